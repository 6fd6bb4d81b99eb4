"""The primal face defined by an optimal dual solution.

By complementary slackness, a solution on this face is tight on every row with a nonzero multiplier, and selects no
column with a positive reduced cost. A choice's reduced cost is exact if and only if some solution selects it and
satisfies the conditions of all other columns (Corollary 1 of the paper). Each test is one feasibility problem.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._engines.lp.feasibility import satisfies_rows
from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.highs import LpStatus, WarmStartLp
from dualsieve._engines.lp.mip import solve_binary_program
from dualsieve._engines.lp.prices import Prices, is_farkas_ray
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EXACT_LIMIT, are_integers
from dualsieve._runtime.types import Bools, Floats, Ints

#: Rounding tolerance of a dual value, relative to the largest dual value.
RELATIVE_TOLERANCE = 1e-13


class Face:
    """The complementary slackness conditions of a dual whose objective is at most ``max_gap`` below the optimum."""

    def __init__(self, formulation: Formulation, prices: Prices, max_gap: float = 0.0) -> None:
        self.formulation = formulation
        self.prices = prices
        self._max_gap = max_gap
        row_norms = np.where(formulation.rows.row_maxima > 0, formulation.rows.row_maxima, 1.0)
        tolerance = (
            0.0
            if prices.is_exact()
            else RELATIVE_TOLERANCE * np.abs(prices.duals * row_norms).max(initial=0.0) + max_gap
        )
        #: The tolerances within which each dual value and each reduced cost is treated as 0.
        self._dual_tolerances = tolerance / row_norms
        self._reduced_tolerances = prices.reduced_error + formulation.rows.magnitudes.T @ self._dual_tolerances

    def compute_reduced_costs(self) -> Floats:
        """Return the reduced costs of the choices, including the multipliers of their bounds."""
        lower, upper = self.formulation.bounds
        reduced = self.prices.reduced
        reduced_costs = np.where((reduced > self._reduced_tolerances) & (lower == 0), reduced, 0.0)
        reduced_costs[upper == 0] = np.inf
        return reduced_costs[: self.formulation.choice_count]

    def find_support(self, choice: int) -> Ints | None:
        """Return a solution that selects ``choice`` and satisfies all other conditions, or ``None``."""
        if self.formulation.bounds.upper[choice] == 0:
            return None
        tight_system, box, relaxation = self._conditions
        point = self._find_point(tight_system, box.with_fixed_column(choice, 1.0), relaxation)
        if point is None or not self.is_attained_by(choice, point):
            return None
        return np.flatnonzero(point[: self.formulation.choice_count])

    def is_attained_by(self, choice: int, point: Bools) -> bool:
        """Return whether the total of ``point`` equals the dual objective plus the reduced cost of ``choice``.

        The tolerance covers the error of the duals. With integer costs it never admits the next greater total.
        """
        costs = self.formulation.costs
        magnitude = np.abs(costs[point]).sum()
        tolerance = RELATIVE_TOLERANCE * magnitude + self._max_gap + self._reduced_tolerances.sum()
        if magnitude <= EXACT_LIMIT and are_integers(costs):
            tolerance = min(tolerance, 0.5)
        bound = self.prices.compute_objective(self.formulation.bounds) + self.compute_reduced_costs()[choice]
        return bool(math.fsum(costs[point]) - bound <= tolerance)

    def _find_point(self, tight_system: LinearRows, box: Box, relaxation: WarmStartLp) -> Bools | None:
        """Return a 0/1 point of ``tight_system``, or ``None``.

        One LP suffices if it gives a 0/1 point or a Farkas ray.
        """
        status, point, ray = relaxation.solve(box, SolveLimits())
        if status is LpStatus.INFEASIBLE and is_farkas_ray(tight_system, ray, box):
            return None
        if point is not None and satisfies_rows(tight_system, rounded := np.clip(np.rint(point), *box)):
            return rounded > 0
        state = SearchState(np.zeros(tight_system.column_count), is_integral=True)
        solve_binary_program(tight_system, box, state, SolveLimits())
        return None if state.selected is None else np.isin(np.arange(tight_system.column_count), state.selected)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_conditions"}

    @cached_property
    def _conditions(self) -> tuple[LinearRows, Box, WarmStartLp]:
        """The face's rows, box and LP: rows with a multiplier are tight, and columns with a reduced cost are fixed."""
        system = self.formulation.rows
        lower, upper = self.formulation.bounds
        duals, reduced = self.prices.duals, self.prices.reduced
        tight_system = LinearRows(
            system.by_column,
            np.where(duals < -self._dual_tolerances, system.upper, system.lower),
            np.where(duals > self._dual_tolerances, system.lower, system.upper),
        )
        box = Box(
            np.where(reduced < -self._reduced_tolerances, upper, lower),
            np.where(reduced > self._reduced_tolerances, lower, upper),
        )
        return tight_system, box, WarmStartLp(tight_system, np.zeros(system.column_count), box)
