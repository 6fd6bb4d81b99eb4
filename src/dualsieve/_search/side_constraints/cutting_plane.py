"""Maximise the Lagrangian bound by a stabilised cutting-plane method.

The bound is concave in the multipliers. Each solve of the base engine gives its value at one point, and a cut that
overestimates it everywhere. The next point maximises the cutting-plane model (Kelley, 1960) within a box around the
best point so far (Marsten, Hogan and Blankenship, 1975).

Two rows take about 15 solves, and four about 35. Only enforced rows have a multiplier.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import LagrangianCosts
from dualsieve._engines.lagrangian import compute_lagrangian_costs
from dualsieve._model.linear_rows import MAX_DENSE_ROWS
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.cutting_plane_master import solve_master_lp
from dualsieve._search.side_constraints.limit_rows import are_rows_sparse
from dualsieve._search.side_constraints.state import SideConstrainedState

#: Relative positions at which to sample the choices: a low-discrepancy sequence, aligned with no array shape.
_SAMPLE_POSITIONS = np.arange(128) * (math.sqrt(5) - 1) / 2 % 1


class DualPoint(NamedTuple):
    """The Lagrangian subproblem and its solution under one multiplier vector."""

    lagrangian: LagrangianCosts
    subproblem: Engine
    selected: Ints
    dual_bound: float


class CuttingPlaneSolver:
    """Improves the dual bound of a state, and offers it each solution found.

    Methods that solve the subproblem may raise ``Infeasible`` or ``TimeLimitReached``.

    Each finite side has a non-negative weight. A row's multiplier is its upper side's weight minus its lower side's.
    """

    def __init__(self, state: SideConstrainedState, limits: SolveLimits) -> None:
        self._state = state
        self._limits = limits
        #: Each cut is the coefficient of z, the intercept, then the activity of every side row. ``_maximize_on_rows``
        #: converts the activities to the slopes that ``solve_master_lp`` takes. The array doubles when it is full.
        self._cuts = np.empty((32, len(state.rows.upper) + 2))
        self._cut_count = 0
        self._max_cost = math.inf
        self.best: DualPoint | None = None

    def is_faster_than_lp(self) -> bool:
        """Return whether the enforced rows are few enough for cutting planes to be faster than one LP."""
        state = self._state
        if not tuning.MAX_CUTTING_PLANE_ROWS < len(state.enforced_rows) <= MAX_DENSE_ROWS:
            return len(state.enforced_rows) <= tuning.MAX_CUTTING_PLANE_ROWS
        base_engine = state.base_engine
        if len(base_engine.costs) > tuning.MAX_LP_COLUMNS or not are_rows_sparse(
            state.select_rows(state.enforced_rows)
        ):
            return True
        return base_engine.get_structure().system.column_count > tuning.MAX_LP_COLUMNS

    @np.errstate(over="ignore", invalid="ignore")
    def evaluate_multipliers(self, multipliers: Floats) -> bool:
        """Solve the subproblem under ``multipliers``, and return whether that improved the best bound."""
        state = self._state
        base_engine = state.base_engine
        state.enforce_rows(multipliers != 0)
        enforced_rows = state.enforced_rows
        rows = state.select_rows(enforced_rows)
        costs, shift, error = base_engine.get_reweighting()
        rounded = compute_lagrangian_costs(
            costs, rows, multipliers[enforced_rows], base_engine.max_term_count, self._max_cost, base_engine.min_cost
        )
        if rounded is None:
            return False
        lagrangian = rounded._replace(multipliers=multipliers)
        if shift or error:
            lagrangian = lagrangian._replace(offset=math.nextafter(lagrangian.offset - (shift - error), math.inf))
        if rounded.min_unrounded_cost < base_engine.min_cost:
            self._add_feasibility_cut(int(np.argmin(costs + multipliers[enforced_rows] @ rows.matrix)))
        engine = base_engine.with_costs(lagrangian.costs, is_integral=True)
        selected, subproblem_bound = engine.solve_within(self._limits)
        total = engine.compute_total(selected) if subproblem_bound is None else subproblem_bound
        point = DualPoint(lagrangian, engine, selected, float(lagrangian.compute_dual_bound(total)))
        self.record_solution(selected, multipliers)
        state.raise_bound(point.dual_bound)
        if self.best is not None and point.dual_bound <= self.best.dual_bound:
            return False
        self.best = point
        return True

    def record_solution(self, selected: Ints, multipliers: Floats) -> None:
        """Offer the solution ``selected`` to the state, and add its cut."""
        state = self._state
        costs = state.base_engine.costs[selected]
        activities = state.rows.compute_activities(selected)
        state.offer_solution(selected, activities)
        self._add_cut(1.0, costs.sum(), activities)
        magnitude = float(
            np.abs(state.base_engine.get_reweighting().costs[selected]).sum() + np.abs(multipliers) @ np.abs(activities)
        )
        self._max_cost = tuning.COST_CLIP_FACTOR * magnitude or math.inf

    @np.errstate(over="ignore", invalid="ignore")
    def maximize_bound(self, max_iterations: float, should_converge: bool) -> None:
        """Iterate from the best point. Unless ``should_converge`` is set, stop as soon as the state is settled."""
        state = self._state
        previous_enforced_rows = None
        while (
            self.best is not None
            and previous_enforced_rows is not state.enforced_rows
            and len(state.enforced_rows)
            and self.is_faster_than_lp()
        ):
            previous_enforced_rows = state.enforced_rows
            max_iterations -= self._maximize_on_rows(
                previous_enforced_rows, int(min(max_iterations, 40 + 20 * len(previous_enforced_rows))), should_converge
            )

    def _maximize_on_rows(self, enforced_rows: Ints, max_iterations: int, should_converge: bool) -> int:
        """Iterate until convergence, or until another row is enforced. Return the number of solves."""
        state = self._state
        assert self.best is not None
        if not max_iterations:
            return 0
        rows = state.select_rows(enforced_rows)
        side_values = np.concatenate([rows.upper, rows.lower])
        # Indices of the finite sides, among all upper sides followed by all lower sides.
        sides = np.flatnonzero(np.isfinite(side_values))
        side_rows = enforced_rows[sides % len(enforced_rows)]
        signs = np.where(sides < len(enforced_rows), 1.0, -1.0)
        side_values = side_values[sides]
        cost_spread, row_spreads = self._estimate_spreads(rows.matrix)
        row_spreads = row_spreads[sides % len(enforced_rows)]
        centre = np.maximum(signs * self.best.lagrangian.multipliers[side_rows], 0.0)
        multiplier_scales = cost_spread / row_spreads
        # The half-width of the box is a fraction of each weight, or of its estimated scale if the weight is 0.
        radius = np.where(centre > 0, centre / 8, multiplier_scales / (16 if centre.any() else 4))
        weights = np.empty(len(centre))
        columns = np.append([0, 1], 2 + side_rows)
        for iteration in range(max_iterations):
            is_finished = state.is_settled and not (should_converge and state.has_solution)
            if is_finished or self._limits.is_expired() or state.enforced_rows is not enforced_rows:
                return iteration
            cuts = self._cuts[: self._cut_count].take(columns, axis=1)
            cuts[:, 2:] = signs * (cuts[:, 2:] - cuts[:, :1] * side_values)
            # With a ``min_cost``, the box starts at 0, because ``lower`` must satisfy the feasibility cuts.
            lower = np.maximum(centre - radius, 0.0) if state.base_engine.min_cost == -math.inf else 0 * centre
            master_objective = solve_master_lp(cuts, lower, centre + radius, weights)
            is_on_boundary = np.abs(weights - centre) > 0.999 * radius
            tolerance = tuning.CONVERGENCE_TOLERANCE * float(weights @ row_spreads)
            # A maximum on the boundary of the box does not bound the gain outside it, so the tolerance is tighter.
            if not master_objective - self.best.dual_bound > (1e-3 * tolerance if is_on_boundary.any() else tolerance):
                return iteration
            multipliers = np.zeros(len(state.rows.upper))
            np.add.at(multipliers, side_rows, signs * weights)
            # After an improvement, move the box and widen it where it was binding. Otherwise shrink it.
            if self.evaluate_multipliers(multipliers):
                centre = weights.copy()
                radius[is_on_boundary] *= 2.5
            else:
                radius *= 0.7
        return max_iterations

    def _estimate_spreads(self, coefficients: Floats) -> tuple[float, Floats]:
        """Return the interquartile range of a sample of the costs, and of each row of ``coefficients``."""
        costs = self._state.base_engine.costs
        sample = (
            (_SAMPLE_POSITIONS * len(costs)).astype(np.int64)
            if len(costs) > len(_SAMPLE_POSITIONS)
            else np.arange(len(costs))
        )
        allowed = sample[costs[sample] < np.inf]
        # If the sample contains too few allowed choices, use all allowed choices.
        if len(allowed) < len(sample) / 8:
            allowed = np.flatnonzero(costs < np.inf)
        if not allowed.size:
            return 1.0, np.ones(len(coefficients))
        sorted_samples = np.sort(np.vstack([costs[allowed], coefficients[:, allowed]]))
        quartile = len(allowed) // 4
        spreads = (sorted_samples[:, -1 - quartile] - sorted_samples[:, quartile]).tolist()
        cost_spread = spreads[0] or float(np.abs(sorted_samples[0]).max()) or 1.0
        row_spreads = [
            spread or np.abs(row).max() or 1.0 for spread, row in zip(spreads[1:], coefficients, strict=True)
        ]
        return cost_spread, np.array(row_spreads)

    def _add_feasibility_cut(self, choice: int) -> None:
        """Cut off the multipliers under which the cost of ``choice`` is below the engine's ``min_cost``."""
        base_engine = self._state.base_engine
        slack = base_engine.get_reweighting().costs[choice] - base_engine.min_cost
        self._add_cut(0.0, slack, self._state.rows.compute_activities(np.array([choice])))

    def _add_cut(self, z_coefficient: float, intercept: float, activities: Floats) -> None:
        if self._cut_count == len(self._cuts):
            self._cuts = np.concatenate([self._cuts, self._cuts])
        cut = self._cuts[self._cut_count]
        cut[0] = z_coefficient
        cut[1] = intercept
        cut[2:] = activities
        self._cut_count += 1
