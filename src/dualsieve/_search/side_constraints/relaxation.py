"""Root Lagrangian relaxation: multipliers for the side rows, and the bounds that they imply for each choice."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Floats
from dualsieve._search.side_constraints.cutting_plane import CuttingPlaneSolver, DualPoint
from dualsieve._search.side_constraints.state import SideConstrainedState


class ChoiceBounds(NamedTuple):
    """Lower bounds on the forced and banned total of each choice."""

    forced: Floats
    banned: Floats

    def compute_domains(self, cutoff: float) -> tuple[Bools, Bools]:
        """Return the masks of the kept and the mandatory choices under ``cutoff``."""
        return self.forced <= cutoff, self.banned > cutoff


@dataclass(eq=False, repr=False)
class LagrangianRelaxation:
    multipliers: Floats
    #: The subproblem under ``multipliers``, if it was solved.
    point: DualPoint | None = None
    #: Bounds from the reduced costs of the LP relaxation, if it was solved.
    lp_bounds: ChoiceBounds | None = None
    _choice_bounds: ChoiceBounds | None = None

    def evaluate_lazy_fields(self, limits: SolveLimits) -> None:
        """Compute ``multipliers`` and ``point`` within ``limits`` if they are deferred."""

    def compute_choice_bounds(self, state: SideConstrainedState, limits: SolveLimits) -> ChoiceBounds:
        """Return bounds on the marginals from the subproblem's exact marginals, or weaker bounds on a timeout."""
        if self._choice_bounds is not None:
            return self._choice_bounds
        base_engine = state.base_engine
        forced = np.where(base_engine.costs < np.inf, -np.inf, np.inf)
        banned = np.where(base_engine.to_mask(base_engine.required), np.inf, -np.inf)
        if self.lp_bounds is not None:
            np.maximum(forced, self.lp_bounds.forced, out=forced)
            np.maximum(banned, self.lp_bounds.banned, out=banned)
        if self.point is not None:
            lagrangian, subproblem, _, dual_bound = self.point
            try:
                table = subproblem.compute_marginals(limits)
            except TimeLimitReached:
                return ChoiceBounds(np.maximum(forced, dual_bound), np.maximum(banned, dual_bound))
            np.maximum(forced, lagrangian.compute_dual_bound(table.forced), out=forced)
            np.maximum(banned, dual_bound, out=banned)
            banned[table.selected] = np.maximum(
                banned[table.selected], lagrangian.compute_dual_bound(table.selected_banned)
            )
        choice_bounds = (
            ChoiceBounds(np.ceil(forced), np.ceil(banned)) if base_engine.is_integral else ChoiceBounds(forced, banned)
        )
        if not limits.is_expired():
            self._choice_bounds = choice_bounds
        return choice_bounds


class _LazyRelaxation(LagrangianRelaxation):
    """Relaxation that is solved on first use, by prices, marginals or filtering. A direct solve settled its state."""

    def __init__(self, state: SideConstrainedState) -> None:
        self._state = state
        self._relaxation: LagrangianRelaxation | None = None

    def evaluate_lazy_fields(self, limits: SolveLimits) -> None:
        self._get_relaxation(limits)

    def _get_relaxation(self, limits: SolveLimits) -> LagrangianRelaxation:
        if self._relaxation is None:
            self._relaxation = _optimize_multipliers(
                self._state, limits, initial_multipliers=None, max_iterations=math.inf
            )
        return self._relaxation

    @cached_property
    def multipliers(self) -> Floats:  # type: ignore[override]
        return self._get_relaxation(SolveLimits()).multipliers

    @cached_property
    def point(self) -> DualPoint | None:  # type: ignore[override]
        return self._get_relaxation(SolveLimits()).point


def solve_relaxation(
    state: SideConstrainedState,
    limits: SolveLimits,
    initial_multipliers: Floats | None = None,
    max_iterations: float = math.inf,
) -> LagrangianRelaxation:
    """Maximise the dual bound of ``state``, with at most ``max_iterations`` solves after the first.

    Without ``initial_multipliers``, finding a solution does not stop the iteration, because users read the multipliers.
    Raise ``Infeasible`` if the base engine is infeasible.
    """
    state.base_engine.check_required()
    if initial_multipliers is None and not limits.is_expired():
        best = state.base_engine.try_direct_solve(state.rows)
        if best is not None and state.offer_solution(best):
            state.raise_bound(state.total)
            return _LazyRelaxation(state)
    return _optimize_multipliers(state, limits, initial_multipliers, max_iterations)


def _optimize_multipliers(
    state: SideConstrainedState, limits: SolveLimits, initial_multipliers: Floats | None, max_iterations: float
) -> LagrangianRelaxation:
    base_engine = state.base_engine
    should_converge = initial_multipliers is None
    multipliers = np.zeros(len(state.rows.upper)) if initial_multipliers is None else initial_multipliers
    lp_bounds = None
    dual_solver = CuttingPlaneSolver(state, limits)
    try:
        if base_engine.has_fast_solve:
            if should_converge and _try_base_optimum(state, dual_solver, limits):
                max_iterations = 0
            if not should_converge or dual_solver.is_faster_than_lp():
                dual_solver.evaluate_multipliers(multipliers)
                dual_solver.maximize_bound(max_iterations, should_converge)
        if should_converge and max_iterations and not (base_engine.has_fast_solve and dual_solver.is_faster_than_lp()):
            from dualsieve._search.side_constraints.core_mip import solve_lp_relaxation

            multipliers, forced, banned = solve_lp_relaxation(state, limits)
            lp_bounds = ChoiceBounds(forced, banned)
            if base_engine.has_fast_solve:
                dual_solver.evaluate_multipliers(multipliers)
    except TimeLimitReached:
        pass
    point = dual_solver.best
    return LagrangianRelaxation(multipliers if point is None else point.lagrangian.multipliers, point, lp_bounds)


def _try_base_optimum(state: SideConstrainedState, dual_solver: CuttingPlaneSolver, limits: SolveLimits) -> bool:
    """Solve the base engine without the rows, and return whether that proves the incumbent optimal."""
    selected, dual_bound = state.base_engine.solve_within(limits)
    dual_solver.record_solution(selected, np.zeros(len(state.rows.upper)))
    if dual_bound is not None:
        state.raise_bound(dual_bound)
        return state.dual_bound >= state.total
    is_optimal = state.selected is not None and state.total <= state.base_engine.compute_total(selected)
    if is_optimal:
        state.raise_bound(state.total)
    return is_optimal
