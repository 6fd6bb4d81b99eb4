"""The Attempt class."""

from dataclasses import dataclass
from typing import Any

from dualsieve._runtime.naming import public


@public
@dataclass(frozen=True)
class Attempt:
    """The result of a solver's run on a subset of the choices.

    Parameters
    ----------
    total : float or None
        The objective value of its best solution, or ``None`` if it found none.
    solution : object
        Any object. ``widen`` returns the one with the best total.
    proven : bool
        Whether ``total`` is optimal on these choices or, if it is ``None``, they are proven infeasible.
    bound : float, optional
        If ``proven`` is false, the solver's dual bound on these choices.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> def give_up(keep):
    ...     return ds.Attempt(9, "a first plan", proven=False, bound=6)
    >>> result = ds.widen(jobs, give_up)
    >>> result.status, result.total, result.bound
    ('unknown', 9.0, 6.0)
    """

    total: float | None
    solution: Any = None
    proven: bool = True
    bound: float | None = None
