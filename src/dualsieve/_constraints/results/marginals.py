"""The Marginals class."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._constraints.results.frames import ChoiceDescriber, build_frame
from dualsieve._constraints.units import Units
from dualsieve._engines.results import LazyMarginals, Usage
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools, Floats, Ints


@public
@dataclass(frozen=True, eq=False, repr=False)
class Marginals:
    """The best total with each choice forced (fixed to 1), and with it banned (fixed to 0).

    Where the fixing leaves no feasible solution, the total is ``inf``, or ``-inf`` when maximising.

    Attributes
    ----------
    optimum : float
        The best total, z* in the paper.
    chosen : bool array
        One solution that attains it.
    forced : float array
        The best total among solutions that select the choice, z*|kl.
    banned : float array
        The best total among solutions that omit it.
    regret : float array
        ``abs(forced - optimum)``, the exact reduced cost R_kl. It stays accurate if a big-M cost rounds both totals.
    proven : bool array
        The choices whose ``forced`` is the true total and not only a bound: all of them, if ``exact``.
    cost_range : pair of float arrays
        The minimum and maximum cost of each choice, changed alone, at which ``chosen`` stays optimal. Where
        totals are only bounds it is safe but may be too narrow. For a forbidden choice both are its infinite cost.
    exact : bool
        If false, ``forced`` and ``banned`` are only bounds: the true totals are no better. The ``banned`` of a
        ``ShortestPath`` with no limits is still exact, unless the time limit was reached.
    optimal : bool
        False only if a time limit stopped the search under side constraints or on a formulation that is not
        ideal: ``optimum`` is then the best total found.
    used : float array
        The activity of ``chosen`` in each limit of ``subject_to``, in input order.
    prices : float array
        Each limit's multiplier: the improvement in the relaxation's bound per unit by which the limit is
        raised. It is negative where a lower limit binds.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> table = jobs.marginals()
    >>> table.optimum
    5.0
    >>> table.forced
    array([[6., 5., 6.],
           [5., 6., 9.],
           [6., 7., 5.]])
    """

    optimum: float
    chosen: Bools
    forced: Floats
    exact: bool
    optimal: bool
    #: The flat indices of the chosen choices, and their banned totals unless ``_lazy`` computes them.
    _selected: Ints
    _selected_banned: Floats
    #: The banned total of every unselected choice.
    _unselected_banned: float
    _describe: ChoiceDescriber
    _proven: Bools | None
    #: If set, it computes the banned totals and the proven mask on first access.
    _lazy: LazyMarginals | None
    #: The engine's costs, shaped like the choices, and their units.
    _costs: Floats
    _units: Units
    _usage: Usage | None = None

    @cached_property
    def banned(self) -> Floats:
        banned = np.full(self.chosen.shape, self._unselected_banned)
        lazy = self._lazy
        banned.flat[self._selected] = (
            self._units.to_user_units(lazy.compute_selected_banned()) if lazy else self._selected_banned
        )
        return banned

    @cached_property
    def regret(self) -> Floats:
        regret = self.forced - self.optimum
        return np.abs(regret, out=regret)

    @cached_property
    def proven(self) -> Bools:
        if self.exact:
            return np.ones(self.chosen.shape, bool)
        proven = np.isinf(self.forced) | (self.chosen & self.optimal)
        proven_mask = self._lazy.compute_proven() if self._lazy else self._proven
        return proven if proven_mask is None else proven | proven_mask.reshape(proven.shape)

    @cached_property
    def cost_range(self) -> tuple[Floats, Floats]:
        units = self._units
        min_costs = self._costs.copy()
        max_costs = self._costs.copy()
        if self.optimal:
            # A selected choice's cost may rise by ``banned - optimum``; an unselected choice's cost may fall
            # by its regret.
            is_unselected = ~self.chosen & (self._costs < np.inf)
            min_costs[is_unselected] -= self._compute_excess(self.forced[is_unselected])
            max_costs[is_unselected] = np.inf
            min_costs[self.chosen] = -np.inf
            max_costs[self.chosen] += self._compute_excess(self.banned[self.chosen])
        if units.maximize:
            min_costs, max_costs = max_costs, min_costs
        return units.to_user_units(min_costs), units.to_user_units(max_costs)

    def _compute_excess(self, totals: Floats) -> Floats:
        """Return ``totals - optimum`` in internal units."""
        excess = self._units.to_internal_units(totals) - self._units.to_internal_units(self.optimum)
        return np.rint(excess) if self._units.is_decimal else excess

    @property
    def used(self) -> Floats:
        return np.empty(0) if self._usage is None else self._usage.activities

    @cached_property
    def prices(self) -> Floats:
        return np.empty(0) if self._usage is None else self._usage.compute_prices()

    def to_frame(self, *, ranges: bool = False) -> Any:
        """Return a pandas DataFrame of each choice's labels, cost, ``chosen``, ``forced``, ``banned`` and ``regret``.

        If some totals are only bounds, a column ``proven`` is added.

        Parameters
        ----------
        ranges : bool
            Add ``cost_range``, as the columns ``lowest_cost`` and ``highest_cost``.

        Examples
        --------
        >>> import dualsieve as ds
        >>> frame = ds.Assignment([[4, 1], [2, 3]]).marginals().to_frame(ranges=True)
        >>> frame[["cost", "chosen", "lowest_cost", "highest_cost"]]
           cost  chosen  lowest_cost  highest_cost
        0   4.0   False          0.0           inf
        1   1.0    True         -inf           5.0
        2   2.0    True         -inf           6.0
        3   3.0   False         -1.0           inf
        """
        arrays: dict[str, Any] = {name: getattr(self, name) for name in ("chosen", "forced", "banned", "regret")}
        if not self.exact:
            arrays["proven"] = self.proven
        if ranges:
            arrays["lowest_cost"], arrays["highest_cost"] = self.cost_range
        return build_frame(self._describe, **arrays)

    def __repr__(self) -> str:
        kind = "exact totals" if self.exact else "bounds"
        return f"<Marginals: optimum {format_number(self.optimum)}, {kind} for {self.chosen.size:,} choices>"
