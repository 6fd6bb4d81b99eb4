"""The Filtering class."""

from dataclasses import dataclass
from typing import Any

from dualsieve._constraints.results.frames import ChoiceDescriber, build_frame
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools


@public
@dataclass(eq=False, repr=False, slots=True)
class Filtering:
    """The result of filtering: the choices that are in some solution within a bound.

    Attributes
    ----------
    feasible : bool
        False only when it is proven that no solution meets the bound; nothing is kept then.
    keep : bool array
        Some solution within the bound selects the choice.
    mandatory : bool array
        Every solution within the bound selects the choice.
    best_bound : float
        No solution has a better total. A CP solver can use it as the new bound of its objective variable.
    complete : bool
        ``keep`` and ``mandatory`` are proven arc-consistent. If false, ``keep`` may be a superset and
        ``mandatory`` a subset of the exact result, never the reverse.
    duals_used : int
        The number of dual solutions computed.
    exact : bool
        The method reaches arc-consistency on this constraint unless it is stopped early.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> jobs.filter(6).keep
    array([[ True,  True,  True],
           [ True,  True, False],
           [ True, False,  True]])
    """

    feasible: bool
    keep: Bools
    mandatory: Bools
    best_bound: float
    complete: bool
    duals_used: int
    exact: bool
    _describe: ChoiceDescriber

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row per choice: its labels, its cost, ``keep`` and ``mandatory``."""
        return build_frame(self._describe, keep=self.keep, mandatory=self.mandatory)

    def __repr__(self) -> str:
        if not self.feasible:
            return "<Filtering: no solution meets the bound>"
        return (
            f"<Filtering: {self.keep.sum():,} of {self.keep.size:,} kept, {self.mandatory.sum():,} mandatory, "
            f"best bound {format_number(self.best_bound)}{'' if self.complete else ', incomplete'}>"
        )
