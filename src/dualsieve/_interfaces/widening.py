"""The Widening class."""

import math
from dataclasses import dataclass
from typing import Any

from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number


@public
@dataclass(frozen=True, eq=False, repr=False)
class Widening:
    """The result of ``widen`` for the full problem.

    Attributes
    ----------
    status : {"optimal", "infeasible", "unknown"}
        The first two are proven.
    total : float
        The total of the best solution, or an infinity if there is none.
    solution : object
        The solution that ``solve`` returned with that total, or ``None``.
    bound : float
        The dual bound: no solution has a better total.
    kept : list of int
        The number of choices in each round.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> result = ds.widen(jobs, lambda keep: jobs.restrict(keep).solve().total)
    >>> result.status, result.total, result.bound
    ('optimal', 5.0, 5.0)
    """

    status: str
    total: float
    solution: Any
    bound: float
    kept: list[int]

    def __repr__(self) -> str:
        totals = f"total {format_number(self.total)}, bound {format_number(self.bound)}"
        return f"<Widening: {self.status}, {totals}, rounds of {self.kept}>"


def derive_status(incumbent_total: float, dual_bound: float) -> str:
    """Return the status that ``incumbent_total`` and ``dual_bound`` imply, for minimisation."""
    if incumbent_total > dual_bound:
        return "unknown"
    return "optimal" if incumbent_total < math.inf else "infeasible"
