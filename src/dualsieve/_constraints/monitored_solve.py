"""``solve`` with a relative gap, an initial solution or a callback."""

import math
from collections.abc import Callable

import numpy as np

from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.view import View
from dualsieve._engines.engine import Engine
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Ints

SolutionCallback = Callable[[Solution], object]


def solve_with_monitor(
    view: View,
    limits: SolveLimits,
    relative_gap: float,
    initial_solution: Bools | None,
    callback: SolutionCallback | None,
) -> Solution:
    """Return the best solution known when the search ends or is stopped. ``initial_solution`` is a flat mask."""
    engine, to_user_units = view.engine, view.units.to_user_units

    def is_within_gap(total: float, dual_bound: float) -> bool:
        user_total = to_user_units(total)
        return relative_gap > 0 and abs(user_total - to_user_units(dual_bound)) <= relative_gap * abs(user_total)

    def build_intermediate_solution(selected: Ints, dual_bound: float) -> Solution:
        # With non-integer totals, only ``View.refine_optimum`` can prove that rounding did not decide the optimum.
        max_bound = engine.compute_total(selected) if engine.is_integral else view.mark_unproven(selected).dual_bound
        assert max_bound is not None
        return view.build_solution(selected, min(dual_bound, max_bound))

    def report_solution(selected: Ints, dual_bound: float) -> object:
        return callback is not None and callback(build_intermediate_solution(selected, dual_bound))

    monitor = SolveMonitor(limits, is_within_gap, report_solution)
    if initial_solution is not None and _is_feasible(engine, initial_solution):
        selected = np.flatnonzero(initial_solution)
        monitor.record(selected, engine.compute_total(selected), -math.inf)
    try:
        solution = view.solve(limits, monitor)
    except SolverError:
        if monitor.selected is None or not limits.is_expired():
            raise
        solution = build_intermediate_solution(monitor.selected, monitor.dual_bound)
    if monitor.error is not None:
        raise monitor.error
    return solution


def _is_feasible(engine: Engine, mask: Bools) -> bool:
    """Return whether the choices in ``mask``, and no others, are a solution."""
    selected, rows = np.flatnonzero(mask), engine.side_rows
    fixed = engine.base_engine.with_domains(mask, selected)
    try:
        fixed.check_required()
        fixed.solve()
    except Infeasible:
        return False
    return rows.is_satisfied_by(rows.compute_activities(selected))
