"""A model's objective, normalized to a sum to minimise."""

import math
from typing import Any

import numpy as np

from dualsieve._interfaces.cpsat.protos import to_int_array
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import AnyArray, Ints

#: Caps on the assumed error from rounding the costs: relative to the total, and absolute.
_MAX_RELATIVE_ERROR = 1e-9
_MAX_ABSOLUTE_ERROR = 1e-6
#: Allowance for the summation error of a total and its bound, in units in the last place.
_ROUNDING_ULPS = 8


class Objective:
    """The user's objective is ``scale * (total + offset)``. Integral totals are Python integers, and never rounded."""

    def __init__(self, proto: Any, lower_bounds: Ints, upper_bounds: Ints) -> None:
        self._lower_bounds = lower_bounds
        self._upper_bounds = upper_bounds
        self.is_integral = not proto.HasField("floating_point_objective")
        self.coefficients: AnyArray
        if self.is_integral:
            objective_proto = proto.objective
            self.scale = objective_proto.scaling_factor or 1.0
            self.offset = objective_proto.offset
            self.coefficients = to_int_array(objective_proto.coeffs)
        else:
            objective_proto = proto.floating_point_objective
            self.scale = -1.0 if objective_proto.maximize else 1.0
            self.offset = self.scale * objective_proto.offset
            self.coefficients = self.scale * np.array(objective_proto.coeffs, float)
        references = to_int_array(objective_proto.vars)
        self.coefficients[references < 0] *= -1
        self.variables = np.maximum(references, ~references)
        max_abs_values = np.maximum(np.abs(lower_bounds), np.abs(upper_bounds))[self.variables]
        #: Upper bound on the magnitude of any partial sum of the terms.
        self.max_magnitude = float((np.abs(self.coefficients.astype(float)) * max_abs_values).sum())

    def to_user_units(self, total: float) -> float:
        # Adding 0.0 converts -0.0 to 0.0.
        return float(self.scale * (total + self.offset)) + 0.0

    def to_internal_units(self, user_value: float) -> float:
        return user_value / self.scale - self.offset

    def compute_total(self, solution: Ints) -> float:
        return self._sum_terms(solution[self.variables])

    def compute_trivial_bound(self) -> float:
        """Return the lower bound that the variables' domains imply."""
        return self._sum_terms(
            np.where(self.coefficients > 0, self._lower_bounds[self.variables], self._upper_bounds[self.variables])
        )

    def compute_floating_point_bound(self, solution: Ints, response: Any, precision: float) -> float:
        """Return the bound that CP-SAT proved on its rounding of a floating-point objective, minus the error.

        The bound that CP-SAT reports ignores the variables that it fixed, and can be far below a proven optimum. It
        also comes from an LP with tolerances. ``precision`` is the rounding error that the run was allowed.
        """
        integer_objective = response.integer_objective
        variables = to_int_array(integer_objective.vars)
        integer_coefficients = to_int_array(integer_objective.coeffs)
        granularity = abs(integer_objective.scaling_factor) or 1.0
        gap = granularity * (int(integer_coefficients @ solution[variables]) - response.inner_objective_lower_bound)
        costs = np.bincount(self.variables, self.coefficients, len(solution))
        # A cost that is absent from ``integer_objective`` was rounded to zero, or belongs to a fixed variable.
        may_vanish = np.abs(costs) <= min(granularity / 2, max(precision, EPSILON * self.max_magnitude))
        errors = np.where(may_vanish, costs, 0.0)
        errors[variables] = costs[variables] - granularity * integer_coefficients
        worst_values = np.where(errors > 0, self._lower_bounds, self._upper_bounds)
        return self.compute_total(solution) - max(gap, 0.0) - float(errors @ (solution - worst_values.astype(float)))

    def compute_rounding_tolerance(self, total: float) -> float:
        """Return the smallest difference that float64 and CP-SAT's 53-bit rounding resolve near ``total``."""
        cost_rounding_error = len(self.coefficients) * EPSILON * self.max_magnitude
        error = min(cost_rounding_error, _MAX_RELATIVE_ERROR * abs(total), _MAX_ABSOLUTE_ERROR)
        return error + _ROUNDING_ULPS * EPSILON * abs(total)

    def _sum_terms(self, values: Ints) -> float:
        terms = self.coefficients * values  # The objective of a valid model fits in 64 bits.
        return int(terms.sum()) if self.is_integral else math.fsum(terms[terms != 0].tolist())
