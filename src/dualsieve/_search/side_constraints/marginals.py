"""Marginals under side constraints: Lagrangian bounds, made exact by one search per entry on small problems."""

import numpy as np

from dualsieve._engines.results import Incumbent, MarginalTable
from dualsieve._model.linear_rows import MAX_DENSE_ROWS
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints.search import solve_state
from dualsieve._search.side_constraints.solver import LagrangianSolver
from dualsieve._search.side_constraints.state import SideConstrainedState
from dualsieve._search.side_constraints.tuning import SideConstraintParams


def compute_marginal_bounds(
    solver: LagrangianSolver, incumbent: Incumbent, total: float, limits: SolveLimits
) -> MarginalTable:
    """Return lower bounds on the marginals, given an ``incumbent`` whose objective value is ``total``."""
    selected, dual_bound = incumbent
    lower_bound = total if dual_bound is None else dual_bound
    choice_bounds = solver.get_relaxation(limits).compute_choice_bounds(solver.get_state(), limits)
    forced = np.maximum(choice_bounds.forced, lower_bound)
    selected_banned = np.maximum(choice_bounds.banned[selected], lower_bound)
    forced[selected] = np.minimum(forced[selected], total)
    table = MarginalTable(total, selected, forced, selected_banned, is_exact=False, dual_bound=dual_bound)
    is_small = (
        len(forced) <= solver.engine.get_params(SideConstraintParams).max_exact_marginal_choices
        and solver.engine.has_fast_solve
        and len(solver.rows.upper) <= MAX_DENSE_ROWS
    )
    return _refine_to_exact(solver, table, limits) if is_small and dual_bound is None else table


def _refine_to_exact(solver: LagrangianSolver, table: MarginalTable, limits: SolveLimits) -> MarginalTable:
    """Replace the bounds in ``table`` by exact totals, in place, until ``limits`` expires."""
    proven = solver.engine.to_mask(table.selected) | (table.forced == np.inf)
    # An entry is the array to update, the index in that array, and the decision whose optimum belongs there.
    entries = [(table.forced, choice, choice) for choice in np.flatnonzero(~proven).tolist()]
    entries += [(table.selected_banned, index, ~choice) for index, choice in enumerate(table.selected.tolist())]
    for totals, index, decision in entries:
        state = SideConstrainedState(solver.engine.with_decisions(np.array([decision])), solver.rows, solver.max_total)
        state.raise_bound(totals[index])
        if not state.is_settled:
            solve_state(state, limits, solver.get_relaxation(limits).multipliers)
        if not state.is_settled:
            return table._replace(proven=proven)
        totals[index] = max(state.total, table.optimum)
        if decision >= 0:
            proven[decision] = True
    table.forced[table.selected] = table.optimum
    return table._replace(is_exact=True)
