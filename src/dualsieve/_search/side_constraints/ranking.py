"""K-best subproblems under side constraints: the second best is the optimum under a no-good cut on the best."""

import math

import numpy as np

from dualsieve._engines.subproblem import Subproblem, SubproblemSolver, find_separating_decision
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints
from dualsieve._search.side_constraints.search import solve_state
from dualsieve._search.side_constraints.solver import LagrangianSolver
from dualsieve._search.side_constraints.state import SideConstrainedState


def create_no_good_solver(
    solver: LagrangianSolver, optimal_solution: Ints, threshold: float, limits: SolveLimits
) -> SubproblemSolver:
    """Return a subproblem solver whose ``warm_start`` is the second-best solution within ``threshold``."""
    choice_count = len(solver.engine.costs)
    # The appended 0 is the multiplier of the no-good cut.
    initial_multipliers = np.append(solver.get_relaxation(limits).multipliers, 0.0)

    def solve_subproblem(decisions: Ints, parent: Subproblem | None, keeps_best: bool) -> Subproblem:
        best = optimal_solution if parent is None else parent.selected if keeps_best else parent.warm_start
        rows = LinearRows.stack_vertically([solver.rows, _build_no_good_cut(best, choice_count)], choice_count)
        state = SideConstrainedState(solver.engine.with_decisions(decisions), rows, min(threshold, solver.max_total))
        with Progress(solver.unit) as state.progress:
            solve_state(state, limits, initial_multipliers)
        if not state.is_settled:
            limits.check_deadline()
        if state.selected is None or not state.has_solution:
            return Subproblem(decisions, best, second_best_total=math.inf, branching_decision=0)
        decision = find_separating_decision(best, state.selected) or 0
        return Subproblem(decisions, best, state.total, decision, state.selected)

    return solve_subproblem


def _build_no_good_cut(selected: Ints, column_count: int) -> LinearRows:
    """Return the row that cuts off exactly the 0/1 point ``selected``."""
    coefficients: Floats = np.full((1, column_count), -1.0)
    coefficients[0, selected] = 1.0
    return LinearRows(coefficients, np.array([-np.inf]), np.array([len(selected) - 1.0]), np.zeros(1))
