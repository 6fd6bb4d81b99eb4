"""Close the duality gap with the engine's exact solver, and with HiGHS where that is too slow."""

import math
from contextlib import suppress

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import ExactSolver, SearchAborted, WorkLimit
from dualsieve._engines.results import Incumbent
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.concurrent_solve import ConcurrentSolve
from dualsieve._search.side_constraints.cutting_plane import DualPoint
from dualsieve._search.side_constraints.decomposed_relaxation import DecomposedRelaxation, get_or_build_decomposition
from dualsieve._search.side_constraints.k_best_enumeration import EnumerationSolver
from dualsieve._search.side_constraints.relaxation import LagrangianRelaxation, solve_relaxation
from dualsieve._search.side_constraints.state import SideConstrainedState


def solve_root_relaxation(
    state: SideConstrainedState,
    limits: SolveLimits,
    initial_multipliers: Floats | None = None,
    max_iterations: float = math.inf,
) -> LagrangianRelaxation:
    """Solve the Dantzig-Wolfe relaxation if the problem decomposes, or else call ``solve_relaxation``."""
    state.base_engine.check_required()
    problem = get_or_build_decomposition(state, _solve_block, limits)
    if problem is None:
        return solve_relaxation(state, limits, initial_multipliers, max_iterations)
    # ``max_iterations`` excludes the first solve, but ``max_steps`` includes it.
    return DecomposedRelaxation(problem, state, initial_multipliers, limits, max_iterations + 1)


def _solve_block(base_engine: Engine, rows: LinearRows, max_work: float, work_limit: WorkLimit) -> Incumbent | None:
    """Return the best solution found in ``max_work`` steps, or ``None``. An infinite ``max_work`` also runs HiGHS."""
    state = SideConstrainedState(base_engine, rows, base_engine.compute_max_total())
    relaxation = solve_root_relaxation(
        state, work_limit.limits, np.zeros(len(rows.upper)) if base_engine.has_fast_solve else None
    )
    block_work_limit = WorkLimit(max_work, work_limit.limits)
    if max_work < math.inf:
        run_exact_solver(state, relaxation, block_work_limit)
    else:
        block_work_limit.work = close_gap(state, relaxation, work_limit.limits)
    work_limit.add_work(tuning.STEPS_PER_WITNESS * (1 + len(state.enforced_rows) / 2) + block_work_limit.work)
    if state.selected is None and state.is_settled:
        raise Infeasible("a block is infeasible")
    return None if state.selected is None else Incumbent(state.selected, state.bound)


def solve_state(
    state: SideConstrainedState, limits: SolveLimits, initial_multipliers: Floats | None
) -> LagrangianRelaxation | None:
    """Solve the root relaxation and close the gap within ``limits``. Infeasibility is recorded in ``state``."""
    try:
        relaxation = solve_root_relaxation(state, limits, initial_multipliers)
    except Infeasible:
        state.raise_bound(math.inf)
        return None
    close_gap(state, relaxation, limits)
    return relaxation


def select_exact_solver(state: SideConstrainedState, point: DualPoint, row_indices: Ints) -> ExactSolver:
    """Return an exact solver for the rows at ``row_indices``, which must cover every nonzero multiplier."""
    rows = state.select_rows(row_indices)
    engine_solver = None
    if rows.is_dense and len(row_indices):
        lagrangian = point.lagrangian._replace(multipliers=point.lagrangian.multipliers[row_indices])
        engine_solver = state.base_engine.create_exact_solver(rows, lagrangian, point.subproblem)
    return engine_solver or EnumerationSolver(state.base_engine, rows, point)


def close_gap(state: SideConstrainedState, relaxation: LagrangianRelaxation, limits: SolveLimits) -> float:
    """Search until ``state`` is settled or ``limits`` expires, and return the exact solver's work.

    Errors from HiGHS propagate.
    """
    if state.is_settled or limits.is_expired():
        return 0.0

    def run_highs(highs_limits: SolveLimits) -> None:
        from dualsieve._search.side_constraints.core_mip import search_cores

        search_cores(state, relaxation.compute_choice_bounds(state, limits).forced, highs_limits)

    start_delay = min(
        state.params.max_highs_delay,
        state.params.min_highs_delay + tuning.HIGHS_DELAY_PER_CHOICE * len(state.base_engine.costs),
    )
    time_ratio = tuning.HIGHS_TIME_RATIO
    if isinstance(relaxation, DecomposedRelaxation):
        time_ratio = tuning.DECOMPOSED_HIGHS_TIME_RATIO
        start_delay = start_delay if relaxation.problem.should_run_highs else math.inf
    with ConcurrentSolve(state, run_highs, start_delay, limits, time_ratio) as concurrent_solve:
        if start_delay:
            run_exact_solver(state, relaxation, concurrent_solve)
        if not (state.is_settled or limits.is_expired()):
            concurrent_solve.finish_with_highs()
    return concurrent_solve.work


def run_exact_solver(state: SideConstrainedState, relaxation: LagrangianRelaxation, work_limit: WorkLimit) -> None:
    """Run the exact solver without HiGHS, and restart it whenever a new row is enforced."""
    if isinstance(relaxation, DecomposedRelaxation):
        relaxation.search(state, work_limit)
    previous_enforced_rows = None
    while relaxation.point is not None and not state.is_settled and previous_enforced_rows is not state.enforced_rows:
        previous_enforced_rows = state.enforced_rows
        with suppress(SearchAborted):
            work_limit.add_work(0)  # Raises ``SearchAborted`` if a limit is already reached.
            select_exact_solver(state, relaxation.point, previous_enforced_rows).search(state, work_limit)
