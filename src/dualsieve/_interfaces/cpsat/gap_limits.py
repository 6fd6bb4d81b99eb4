"""Gap tests between a dual bound and the incumbent: for proven optimality, and for the user's gap limits."""

import math
from typing import Any

import numpy as np

from dualsieve._interfaces.cpsat.objective import Objective

#: CP-SAT's default ``absolute_gap_limit``. A larger gap never counts as optimal, regardless of the user's limits.
_DEFAULT_GAP = 1e-4
#: CP-SAT may use a floating-point objective's gap three times: in its search, and in rounding the costs up and down.
_GAP_DIVISOR = 4


class GapLimits:
    """The gap limits of one solve. Totals are in the internal units of ``objective``, and are minimised."""

    def __init__(self, objective: Objective, parameters: Any) -> None:
        self._objective = objective
        self._absolute_gap = parameters.absolute_gap_limit
        self._relative_gap = parameters.relative_gap_limit
        max_cost = float(np.abs(objective.coefficients).max(initial=0))
        self._optimality_tolerance = min(self._absolute_gap, _DEFAULT_GAP * min(1.0, max_cost))
        if not objective.is_integral and self._absolute_gap <= _DEFAULT_GAP:
            # With costs far below 1, the default gap would accept any solution.
            self._absolute_gap = self._optimality_tolerance

    def get_tolerance(self, total: float) -> float:
        """Return the largest gap that counts as zero at ``total``. It is 0 for an integral objective."""
        if self._objective.is_integral:
            return 0
        return max(self._optimality_tolerance, self._objective.compute_rounding_tolerance(total))

    def is_closed(self, dual_bound: float, total: float) -> bool:
        """Return whether ``dual_bound`` proves ``total`` optimal or, if ``total`` is ``inf``, proves infeasibility."""
        if total == math.inf:
            return dual_bound == math.inf
        return total - dual_bound <= self.get_tolerance(total)

    def is_within_limits(self, dual_bound: float, total: float) -> bool:
        """Return whether the gap satisfies the user's limits, as CP-SAT interprets them."""
        if total == math.inf:
            return self.is_closed(dual_bound, total)
        gap = abs(self._objective.scale) * (total - dual_bound)
        magnitude = max(1.0, abs(self._objective.to_user_units(total)))
        return self.is_closed(dual_bound, total) or gap <= self._absolute_gap or gap < self._relative_gap * magnitude

    def tighten_parameters(self, parameters: Any) -> None:
        """Tighten ``parameters`` so that a run meets the gap on the true costs, not only on CP-SAT's rounded costs.

        CP-SAT rounds non-integer costs to within the larger of ``absolute_gap_limit`` and ``mip_wanted_precision``.
        """
        if self._objective.is_integral:
            return
        parameters.absolute_gap_limit = self._absolute_gap / _GAP_DIVISOR
        parameters.mip_wanted_precision = min(parameters.mip_wanted_precision, parameters.absolute_gap_limit)
