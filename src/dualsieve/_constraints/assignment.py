"""The Assignment constraint."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.input.checks import as_mask
from dualsieve._constraints.input.domains import build_domain_matrix
from dualsieve._constraints.input.matrices import read_pairs
from dualsieve._constraints.input.small_costs import read_small_costs
from dualsieve._constraints.matching import Matching, build_matching_view
from dualsieve._constraints.small_partial import MAX_PARTIAL_DIMENSION, build_small_partial
from dualsieve._constraints.unmatched import build_partial_view, read_unmatched
from dualsieve._runtime.naming import public


@public
class Assignment(Matching):
    """Match rows with distinct columns: the paper's MinWAllDiff.

    A solution has ``min(rows, columns)`` pairs, as in SciPy. One shortest-augmenting-path solve gives a
    matching and duals; a pair's exact reduced cost is then the shortest cycle through it in the residual
    graph. Both take O(n^3) at worst. This replaces the n linear programs of the paper's Algorithm 1.

    Parameters
    ----------
    costs : 2-D array, DataFrame or SciPy sparse matrix
        ``inf`` forbids a pair (``-inf`` when maximising). In a sparse matrix a stored zero is a pair and
        an absent entry is forbidden; input and output arrays are then vectors in ``costs.tocoo()`` order.
    unmatched : number, pair of numbers or "fewest", optional
        Any row or column may be unmatched, and then adds this cost to the total. A pair is the row cost and the
        column cost; one may be ``inf`` (``-inf`` when maximising). With ``"fewest"`` the solutions are the
        maximum-cardinality matchings, and the total is the cost of their pairs.
    maximize : bool
        Whether to maximise the total.
    labels : (row labels, column labels), optional
        Names for messages, ``find`` and ``to_frame``. Defaults to a DataFrame's index and columns.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]]).marginals().regret
    array([[1., 0., 1.],
           [0., 1., 4.],
           [1., 2., 0.]])
    >>> best = ds.Assignment([[1, 9], [8, 7]], unmatched=3).solve()
    >>> best.total, best.pairs
    (7.0, (array([0]), array([0])))
    """

    def __init__(
        self,
        costs: Any,
        *,
        unmatched: float | tuple[float, float] | Literal["fewest"] | None = None,
        maximize: bool = False,
        labels: tuple[Any, Any] | None = None,
    ) -> None:
        if unmatched is None:
            small_costs = read_small_costs(costs, maximize) if labels is None else None
            if small_costs is None:
                self.view = build_matching_view(*read_pairs(costs, maximize, labels))
        else:
            self._unmatched = read_unmatched(unmatched, maximize)
            small_costs = read_small_costs(costs, maximize, MAX_PARTIAL_DIMENSION) if labels is None else None
            self._small_partial = None if small_costs is None else build_small_partial(small_costs, self._unmatched)
            if self._small_partial is None:
                self.view = build_partial_view(*read_pairs(costs, maximize, labels), self._unmatched)
        if small_costs is not None:
            self._small_costs = small_costs

    @property
    def unmatched(self) -> tuple[float, float] | Literal["fewest"] | None:
        """The costs of an unmatched row and an unmatched column, or ``"fewest"``, or ``None``."""
        return None if self._unmatched is None else self._unmatched.option

    @classmethod
    def from_domains(
        cls,
        domains: Iterable[Mapping[int, float] | Iterable[int]],
        costs: Iterable[Iterable[float]] | None = None,
        *,
        maximize: bool = False,
    ) -> Self:
        """Create a weighted all-different constraint from the integer domain of each variable.

        Every variable must be assigned a value, so more variables than values is infeasible. The choices are the
        variable/value pairs in input order.

        Parameters
        ----------
        domains
            For each variable, a mapping from value to cost, or its values.
        costs : optional
            For each variable, the costs of its values in order. If no costs are given, all are 0.
        maximize : bool
            Whether to maximise the total.

        Examples
        --------
        >>> import dualsieve as ds
        >>> different = ds.Assignment.from_domains([{10: 1, 20: 5}, {10: 2, 30: 9}])
        >>> different.domains(different.filter(8).keep)
        [[20], [10]]
        """
        matrix, values = build_domain_matrix(domains, costs)
        return cls(matrix, maximize=maximize, labels=(None, values))

    def domains(self, keep: ArrayLike | None = None) -> list[list[Any]]:
        """Return each row's values, in column order, among the choices in ``keep`` (default: all allowed choices).

        The values are the column labels: those passed to ``from_domains``, in ascending order, or else column indices.
        """
        choices = self.view.choices
        allowed = self.view.engine.costs < np.inf
        if keep is not None:
            allowed &= as_mask(keep, "keep", self.shape)
        rows, columns = choices.to_coordinates(np.flatnonzero(allowed))
        order = np.argsort(columns, kind="stable")
        values = choices.axes["column"][columns[order]]
        domains: list[list[Any]] = [[] for _ in range(len(choices.axes["row"]))]
        for row, value in zip(rows[order].tolist(), values.tolist(), strict=True):
            domains[row].append(value)
        return domains
