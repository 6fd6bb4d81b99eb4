"""The Solution class."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._constraints.results.frames import ChoiceDescriber, build_frame
from dualsieve._engines.results import Usage
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


@public
@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One solution.

    Attributes
    ----------
    total : float
        The sum of the selected costs and any ``unmatched`` costs, worsened by ``penalty``.
    chosen : bool array
        The selected choices.
    pairs : two int arrays
        For a matrix of costs, dense or sparse: the selected rows, ascending, and their columns, as in SciPy.
    optimal : bool
        It is proven that no solution is better. For the witness of an ``Explanation``, the comparison covers only
        the solutions that select the explained choice.
    bound : float
        No solution is better than this. It is ``total`` if the solution is optimal.
    penalty : float
        The amount, >= 0, by which violated soft limits worsen the total.
    used : float array
        The activity of each limit of ``subject_to``, in input order.
    prices : float array
        Each limit's multiplier: the improvement in the relaxation's bound per unit by which the limit is
        raised. It is negative where a lower limit binds.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> best = jobs.solve()
    >>> best.total, best.optimal
    (5.0, True)
    >>> best.chosen.argmax(axis=1)  # each row's column
    array([1, 0, 2])
    >>> best.pairs
    (array([0, 1, 2]), array([1, 0, 2]))
    """

    total: float
    chosen: Bools
    _describe: ChoiceDescriber
    optimal: bool
    bound: float
    _usage: Usage | None = None
    penalty: float = 0.0
    #: For sparse costs, the row and the column of each choice.
    _stored: tuple[Nodes, Nodes] | None = None

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        if self._stored is not None:
            rows, columns = (indices[self.chosen].astype(np.int64) for indices in self._stored)
            order = np.lexsort((columns, rows))
            return rows[order], columns[order]
        if self.chosen.ndim != 2:
            raise AttributeError("only a solution for a matrix of costs has pairs; use chosen.nonzero()")
        return np.divmod(self.chosen.ravel().nonzero()[0], max(self.chosen.shape[1], 1))

    @property
    def used(self) -> Floats:
        return np.empty(0) if self._usage is None else self._usage.activities

    @cached_property
    def prices(self) -> Floats:
        return np.empty(0) if self._usage is None else self._usage.compute_prices()

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row per choice: its labels, its cost, and ``chosen``."""
        return build_frame(self._describe, chosen=self.chosen)

    def __repr__(self) -> str:
        return f"<Solution: total {format_number(self.total)}, {self.chosen.sum():,} of {self.chosen.size:,} chosen>"


def create_solution(
    total: float,
    chosen: Bools,
    describe: ChoiceDescriber,
    optimal: bool,
    bound: float,
    usage: Usage | None = None,
    penalty: float = 0.0,
    stored_pairs: tuple[Nodes, Nodes] | None = None,
) -> Solution:
    """Create a ``Solution`` twice as fast as its frozen-dataclass constructor. Unset fields keep their defaults."""
    solution = object.__new__(Solution)
    fields = solution.__dict__
    fields["total"] = total
    fields["chosen"] = chosen
    fields["_describe"] = describe
    fields["optimal"] = optimal
    fields["bound"] = bound
    if usage is not None:
        fields["_usage"] = usage
    if penalty:
        fields["penalty"] = penalty
    if stored_pairs is not None:
        fields["_stored"] = stored_pairs
    return solution
