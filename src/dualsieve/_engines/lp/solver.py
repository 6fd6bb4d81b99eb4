"""Solve a formulation's LP relaxation, optionally with modified bounds, and derive safe bounds from the duals."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsieve._engines.lp.cost_levels import CostLevel, build_cost_levels
from dualsieve._engines.lp.feasibility import satisfies_rows
from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.highs import LpResult, LpStatus, WarmStartLp
from dualsieve._engines.lp.mip import solve_binary_program
from dualsieve._engines.lp.prices import Prices, is_farkas_ray, price_columns
from dualsieve._engines.lp.sifting import SiftingLp, should_use_sifting
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Incumbent
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.errors import Infeasible, NotIdealWarning, SolverError
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.text import format_list
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT, are_exact_integers, compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints

#: A point within this distance of 0/1 is rounded, and then verified against the rows and a safe dual bound.
INTEGRALITY_TOLERANCE = 1e-7
_INFEASIBLE_MESSAGE = "no 0/1 point satisfies the rows"


class LpBounds(NamedTuple):
    """Safe lower bounds on the optimum, and on each column's forced and banned totals."""

    optimum: float
    forced: Floats
    banned: Floats


class RootSolution(NamedTuple):
    point: Floats
    prices: Prices
    #: The selected columns, if the point is a 0/1 solution.
    selected: Ints | None


def compute_gap_tolerance(terms: Floats, is_integral: bool, dual_magnitude: float = 0.0) -> float:
    """Return how far a safe dual bound may be below the sum of ``terms`` and still prove it optimal.

    It is 0 if all costs are integers and the sum is exact. Otherwise it covers the rounding of the sum and the duals.
    """
    magnitude = float(np.abs(terms).sum())
    return (
        0.0
        if is_integral and magnitude <= EXACT_LIMIT
        else 16 * compute_tolerance(magnitude + dual_magnitude, len(terms))
    )


class LpSolver:
    """A warm-started LP relaxation. ``level_index`` selects the ``CostLevel``, which determines cost clipping."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        self.system = formulation.rows
        self.box = formulation.bounds
        self.ideality_claim = formulation.structure.ideality_claim
        self.is_ideal = formulation.structure.is_ideal and not (self.ideality_claim and self.ideality_claim.is_refuted)
        self.levels = build_cost_levels(formulation.costs)
        self.level_index = 0
        self.is_free: Bools = self.box.lower < self.box.upper
        # With the upper bounds implied by the rows omitted, no reduced cost is negative, as in the paper.
        self.lp_upper = np.where(formulation.structure.is_bounded & self.is_free, np.inf, self.box.upper)
        self._relaxation = (SiftingLp if should_use_sifting(self.system) else WarmStartLp)(
            self.system, self.levels[0].costs, Box(self.box.lower, self.lp_upper)
        )

    def iter_levels(self, start_index: int) -> Iterator[CostLevel]:
        """Activate and yield each cost level from ``start_index`` upwards."""
        for level_index in range(start_index, len(self.levels)):
            if level_index != self.level_index:
                self._relaxation.set_costs(self.levels[level_index].costs)
            self.level_index = level_index
            yield self.levels[level_index]

    def solve_root(self, limits: SolveLimits) -> RootSolution:
        """Solve the relaxation at the lowest cost level whose threshold exceeds its optimum.

        Raises ``Infeasible`` only with a proof. Other failures raise ``TimeLimitReached`` or ``SolverError``.
        """
        if self.formulation.is_contradictory():
            raise Infeasible("a row's lower bound is above its upper bound")
        for level in self.iter_levels(0):
            status, point, duals = self._relaxation.solve(Box(self.box.lower, self.lp_upper), limits)
            if status is LpStatus.INFEASIBLE and duals is not None and is_farkas_ray(self.system, duals, self.box):
                raise InfeasibleRelaxation(self.price_ray(duals).duals)
            if status is LpStatus.STOPPED and limits.is_expired():
                raise TimeLimitReached
            if point is None or duals is None:
                raise SolverError(f"HiGHS could not solve the relaxation: its status is {status.name.lower()}")
            if level.costs @ point < level.threshold:
                break
        assert point is not None and duals is not None
        return RootSolution(point, self.price_columns(duals), self.check_vertex(point))

    def solve_root_or_relax(self, limits: SolveLimits) -> RootSolution:
        """Like ``solve_root``, but if HiGHS returns no usable result, relax all rows: zero duals give valid bounds."""
        try:
            return self.solve_root(limits)
        except SolverError:
            return RootSolution(self.box.lower, self.price_columns(np.zeros(self.system.row_count)), None)

    def get_proven_optimum(self, root: RootSolution) -> float | None:
        """Return the total of the rounded root point, if it is a solution that attains the root's safe dual bound."""
        if root.selected is None:
            return None
        terms = self.formulation.costs[root.selected]
        total = math.fsum(terms) + 0.0
        tolerance = compute_gap_tolerance(terms, self.levels[self.level_index].is_integral)
        return total if total - tolerance <= self.compute_bounds(root.prices).optimum else None

    def solve_with_lower_bound(
        self, members: Ints, min_value: float, limits: SolveLimits, duals_only: bool = False
    ) -> tuple[LpResult, Box]:
        """Solve with ``x >= min_value`` on ``members``. With ``min_value`` = 1/|I|, the duals solve D_I."""
        lower = self.box.lower.copy()
        lower[members] = np.maximum(lower[members], min_value)
        return self._relaxation.solve(Box(lower, self.lp_upper), limits, duals_only), Box(lower, self.box.upper)

    def solve_with_ban(self, column: int, limits: SolveLimits) -> tuple[LpResult, Box]:
        upper = self.lp_upper.copy()
        upper[column] = 0.0
        return self._relaxation.solve(Box(self.box.lower, upper), limits), Box(self.box.lower, np.minimum(upper, 1.0))

    def price_columns(self, duals: Floats) -> Prices:
        level = self.levels[self.level_index]
        return price_columns(self.system, level.costs, duals, level.is_integral)

    def price_ray(self, ray: Floats) -> Prices:
        return price_columns(self.system, np.zeros(self.system.column_count), ray, is_integral=True)

    def compute_bounds(self, prices: Prices) -> LpBounds:
        level = self.levels[self.level_index]
        optimum, forced, banned = self._compute_raw_bounds(prices)
        if level.is_integral:
            optimum, forced, banned = np.ceil(optimum), np.ceil(forced), np.ceil(banned)
        if level.threshold < np.inf:
            forced = forced + (self.formulation.costs - level.costs) * (1 - 8 * EPSILON)
        return LpBounds(float(optimum), forced, banned)

    def compute_ray_bounds(self, ray: Floats) -> LpBounds:
        """Return ``inf`` for each case that ``ray`` proves infeasible, by a positive bound, and else ``-inf``."""
        optimum, forced, banned = (
            np.where(bound > 0, np.inf, -np.inf) for bound in self._compute_raw_bounds(self.price_ray(ray))
        )
        return LpBounds(float(optimum), forced, banned)

    def _compute_raw_bounds(self, prices: Prices) -> LpBounds:
        base = prices.compute_safe_bound(self.box)
        relative_error = 0.0 if prices.is_exact() else 2 * EPSILON
        bounds_at_one, bounds_at_zero = (
            base + increase - relative_error * (abs(base) + increase) for increase in prices.compute_safe_increases()
        )
        forced = np.where(self.is_free, bounds_at_one, np.where(self.box.upper > 0, base, np.inf))
        return LpBounds(
            base, forced, np.where(self.is_free, bounds_at_zero, np.where(self.box.lower > 0, np.inf, base))
        )

    def compute_duality_gap(self, prices: Prices, point: Floats, box: Box) -> float:
        """Return the gap between ``point`` and the dual, as the sum of the complementary slackness violations."""
        priced_rows = np.flatnonzero(prices.duals)
        sides = np.where(prices.duals > 0, self.system.lower, self.system.upper)[priced_rows]
        slack = np.append(
            (self.system.by_column @ point)[priced_rows] - sides, point - np.where(prices.reduced > 0, *box)
        )
        # A slack below 1e-10 of its magnitude is treated as rounding error.
        magnitude = np.append((self.system.magnitudes @ np.abs(point))[priced_rows], np.ones(len(point)))
        return float(
            np.abs(np.append(prices.duals[priced_rows], prices.reduced) * slack)[
                np.abs(slack) > 1e-10 * magnitude
            ].sum()
        )

    def compute_objective_gap(self, prices: Prices, box: Box) -> float:
        """Return the gap from the last objective value. This is faster, but limited by that value's rounding error."""
        objective = self._relaxation.get_objective()
        return abs(objective - prices.compute_objective(box)) + 64 * EPSILON * abs(objective)

    def is_accurate(self, prices: Prices, max_gap: float) -> bool:
        """Return whether totals derived from ``prices``, which are at most ``max_gap`` too low, count as exact."""
        level = self.levels[self.level_index]
        # Integer totals are rounded up, which closes any gap below 1. The limit 0.9 leaves a margin for error.
        if prices.is_exact():
            return max_gap < 0.9
        if level.is_integral and np.abs(level.costs).max(initial=0) * 2 < 2**53:
            estimate = prices.compute_objective(self.box)
            if abs(estimate) < 2**53:
                return (
                    max_gap
                    + (estimate - prices.compute_safe_bound(self.box))
                    + 2 * prices.reduced_error.max(initial=0.0)
                    < 0.9
                )
        return max_gap <= 1e-11 * np.abs(level.costs).max(initial=0.0) * max(np.count_nonzero(prices.duals), 1)

    def check_vertex(self, point: Floats) -> Ints | None:
        """Return the selected columns if ``point`` is a 0/1 solution, else ``None``.

        A fractional ``point`` proves that the formulation is not ideal, which ``disprove_ideal`` then records.
        """
        rounded = np.clip(np.rint(point), *self.box)
        if np.abs(point - rounded).max(initial=0.0) <= INTEGRALITY_TOLERANCE:
            return np.flatnonzero(rounded) if satisfies_rows(self.system, rounded) else None
        column = int(np.argmax(np.abs(point - rounded)))
        self.disprove_ideal(f"a vertex has x[{column}] = {point[column]:.6g}")
        return None

    def disprove_ideal(self, evidence: str) -> None:
        if self.is_ideal:
            self.is_ideal = False
            if self.ideality_claim:
                self.ideality_claim.is_refuted = True
            message = f"the formulation is not ideal: {evidence}. The results are valid bounds, with exact false"
            warnings.warn(message, NotIdealWarning, stacklevel=2)

    def find_best_solution(
        self, root: RootSolution, limits: SolveLimits, needs_solution: bool = True, monitor: SolveMonitor | None = None
    ) -> Incumbent:
        """Return an optimal solution over all columns, or the best one found within ``limits``.

        If none is found in time, raise ``TimeLimitReached``. With ``needs_solution``, first search for any solution
        until the hard deadline.
        """
        formulation = self.formulation
        state = SearchState(formulation.costs, are_exact_integers(formulation.costs))
        state.raise_bound(self.compute_bounds(root.prices).optimum)
        if root.selected is not None:
            if self.get_proven_optimum(root) is not None:
                return Incumbent(root.selected)
            state.offer_solution(root.selected)
        with state.attach_monitor(monitor):
            solve_binary_program(self.system, self.box, state, limits)
        if state.selected is None and needs_solution:
            state.goal = SearchGoal.ANY
            solve_binary_program(self.system, self.box, state, limits.extend_to_hard_deadline())
        if state.selected is not None:
            return Incumbent(state.selected, None if state.bound == state.total else state.bound)
        if state.is_settled:
            raise Infeasible(f"{_INFEASIBLE_MESSAGE}, as branch and bound shows")
        raise TimeLimitReached


class InfeasibleRelaxation(Infeasible):
    """The LP relaxation is infeasible, as proven by the row multipliers ``ray``."""

    def __init__(self, ray: Floats) -> None:
        rows = np.flatnonzero(ray)
        noun = "rows" if len(rows) > 1 else "row"
        super().__init__(f"{_INFEASIBLE_MESSAGE}: see {noun} {format_list(rows, len(rows))}")
        self.ray = ray

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        return InfeasibleRelaxation, (self.ray,)
