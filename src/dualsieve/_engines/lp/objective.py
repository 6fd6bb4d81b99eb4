"""Scaling of a 0/1 program's objective for HiGHS's MIP solver, and conversion of its dual bound to true totals.

Once it has an incumbent, HiGHS prunes each node whose bound is more than 1e-6 above the next better integer total. With
large costs, its rounding error can exceed that margin. Costs are therefore shifted, divided by their granularity (the
greatest common divisor) and scaled to at most 2**10. HiGHS's dual bound is reduced by 2**-11, or about 2**-21 of the
largest cost.
"""

import math
from fractions import Fraction

import numpy as np

from dualsieve._engines.lp.small_rows import sum_exactly
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.granularity import find_common_unit
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT, are_exact_integers
from dualsieve._runtime.types import Floats

#: The scaled costs have a magnitude of at most 2 to this power.
_COST_BITS = 10
#: Allowance for HiGHS's rounding error in a scaled total.
_SAFETY_MARGIN = 2.0**-11


class ScaledObjective:
    """The objective that HiGHS minimises, which is ``scaled_costs @ x``.

    For x that satisfies ``box`` and ``system``, the true total is ``offset + shifted_costs @ x``.
    """

    def __init__(self, costs: Floats, system: LinearRows, box: Box) -> None:
        self.shifted_costs = np.where(box.lower < box.upper, costs, 0.0)
        self.offset = sum_exactly(costs[box.lower == 1])
        if np.abs(self.shifted_costs).max(initial=0.0) > 2**_COST_BITS and are_exact_integers(self.shifted_costs):
            self._subtract_common_costs(system, box)
        #: The greatest common divisor of the shifted costs, or ``None`` if they have none.
        self._granularity = find_common_unit(self.shifted_costs)
        normalized_costs = (
            self.shifted_costs if self._granularity is None else np.rint(self.shifted_costs / self._granularity)
        )
        _, exponent = math.frexp(np.abs(normalized_costs).max(initial=0.0))
        #: The normalized costs are scaled down by this many bits. Small integers are not scaled.
        self._shift_bits = exponent - _COST_BITS if self._granularity is None else max(exponent - _COST_BITS, 0)
        self.scaled_costs: Floats = np.ldexp(normalized_costs, -self._shift_bits)

    def to_highs_cutoff(self, cutoff: float) -> float:
        """Return an upper bound on the scaled total of any point within ``cutoff``, valid in HiGHS's arithmetic."""
        # A cutoff above the sum of the positive costs excludes no point. The factor 2 covers the rounding error of the
        # sum.
        if cutoff >= self.offset + Fraction(2 * self.shifted_costs[self.shifted_costs > 0].sum()):
            return math.inf
        normalized_cutoff = (Fraction(cutoff) - self.offset) / Fraction(self._granularity or 1)
        # This value is below every scaled total. Clamping to it keeps the conversion to float from overflowing.
        infeasible_cutoff = 2 * self.scaled_costs[self.scaled_costs < 0].sum() - 1
        return float(max(normalized_cutoff / Fraction(2) ** self._shift_bits, infeasible_cutoff)) + _SAFETY_MARGIN

    def from_highs_bound(self, highs_bound: float) -> float:
        """Convert HiGHS's bound on the scaled totals to a lower bound on the true totals."""
        if not math.isfinite(highs_bound):
            return math.inf if highs_bound > 0 else -math.inf
        normalized_bound = Fraction(highs_bound - _SAFETY_MARGIN) * Fraction(2) ** self._shift_bits
        if self._granularity is None:
            return float(self.offset + normalized_bound)
        bound = float(self.offset + math.ceil(normalized_bound) * Fraction(self._granularity))
        return bound if abs(bound) < EXACT_LIMIT else bound - EPSILON * abs(bound)

    def _subtract_common_costs(self, system: LinearRows, box: Box) -> None:
        """For each cardinality equality, move the cost common to its columns into ``offset``."""
        is_free = box.lower < box.upper
        for row in np.flatnonzero((system.lower == system.upper) & (system.upper > 0)).tolist():
            columns, coefficients = system.get_row(row)
            free_columns = columns[is_free[columns]]
            if free_columns.size and (coefficients == 1).all():
                # The value nearest zero between the minimum and the maximum cost. It is 0 if their signs differ.
                common_cost = np.clip(
                    0.0, self.shifted_costs[free_columns].min(), self.shifted_costs[free_columns].max()
                )
                self.shifted_costs[free_columns] -= common_cost
                self.offset += Fraction(common_cost) * Fraction(system.upper[row] - box.lower[columns].sum())
