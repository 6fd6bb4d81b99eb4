"""Base engine for a min-cost flow, filtered as in Régin (2002).

Forcing a choice outside the optimal flow, or banning one in it, sends one unit around a residual cycle. The *regret* of
the choice is the length of the shortest such cycle, and filtering keeps the choices whose regret is within the gap.
"""

from abc import abstractmethod

import numpy as np

from dualsieve._engines.cycle_exchange.engine import ExchangeEngine
from dualsieve._engines.results import Domains, Incumbent, MarginalTable
from dualsieve._engines.transportation import tuning
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints


class NetworkEngine(ExchangeEngine):
    """Derives solutions, marginals, filtering and proofs from the flow and regrets that a subclass computes."""

    @abstractmethod
    def _get_selected(self, limits: SolveLimits) -> Ints:
        """Return the choices of the optimal flow. The first call solves, and may raise ``TimeLimitReached``."""

    @abstractmethod
    def _compute_regrets(self, limits: SolveLimits, limit: float) -> tuple[Floats, bool]:
        """Return each choice's regret and ``is_complete``. See ``compute_shortest_cycles`` for that and ``limit``."""

    @abstractmethod
    def _compute_max_regret(self, bound: float, total: float) -> float:
        """Return the gap from the optimum ``total`` to ``bound``, plus the rounding error for non-integer costs."""

    @abstractmethod
    def _compute_row_duals(self) -> Floats:
        """Convert the optimal potentials to the row duals of the LP formulation."""

    def solve(self) -> Ints:
        return self._get_selected(SolveLimits())

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        return Incumbent(self._get_selected(SolveLimits(max(limits.get_remaining_seconds(), tuning.GRACE_SECONDS))))

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        selected = self.solve()
        total = self.compute_total(selected)
        forced, is_complete = self._compute_regrets(limits, np.inf)
        forced += total
        selected_banned = forced[selected]
        forced[selected] = total
        return MarginalTable(total, selected, forced, selected_banned, is_exact=is_complete)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        selected = self._get_selected(limits)
        limits.duals_used += 1
        total = self.compute_total(selected)
        gap = self._compute_max_regret(bound, total)
        return Domains(total) if gap < 0 else self._filter_within_gap(gap, total, selected, limits)

    def compute_proof(self, limits: SolveLimits) -> tuple[Floats, bool]:
        try:
            self.check_required()
            return self._compute_row_duals(), False
        except Infeasible:
            return super().compute_proof(limits)

    def _filter_within_gap(self, gap: float, total: float, selected: Ints, limits: SolveLimits) -> Domains:
        regrets, is_complete = self._compute_regrets(limits, gap)
        keep = regrets <= gap
        mandatory = self.to_mask(selected[~keep[selected]])
        keep[selected] = True
        return Domains(total, keep, mandatory, is_complete)
