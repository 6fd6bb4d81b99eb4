"""Reduce an infeasible set of side rows to a small infeasible subset.

The support of a verified Farkas ray is an infeasible subset (Gleeson and Ryan, 1990). A deletion filter (Chinneck and
Dravnieks, 1991) then removes blocks of rows, and bisects each block that it cannot remove. For k necessary rows among
n, that takes O(k log(n / k)) feasibility searches. Rows are removed only on proof, so the filter may stop at any time.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import MAX_DENSE_ROWS, LinearRows
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Ints
from dualsieve._search.side_constraints.search import solve_state
from dualsieve._search.side_constraints.state import SideConstrainedState

#: ``split_time`` with this job count gives one feasibility search a quarter of the remaining time.
_SEARCH_JOB_COUNT = 8
#: The maximum number of choices for the LP, whose construction cannot be interrupted.
_MAX_LP_CHOICES = 200_000


class Conflict(NamedTuple):
    """A set of rows that is proven infeasible."""

    row_indices: Ints
    #: Whether, for each row, a checked solution satisfies all the other rows.
    is_irreducible: bool


def reduce_conflict(zero_cost_engine: Engine, rows: LinearRows, row_indices: Ints, limits: SolveLimits) -> Conflict:
    """Return an infeasible subset of ``row_indices``, which must be infeasible and sorted by decreasing priority."""
    if len(row_indices) > MAX_DENSE_ROWS and len(zero_cost_engine.costs) <= _MAX_LP_CHOICES and not limits.is_expired():
        row_indices = row_indices[_find_farkas_support(zero_cost_engine, rows.select_rows(row_indices), limits)]
    rows = rows.select_rows(row_indices, sparse=True)
    is_kept = np.ones(len(row_indices), bool)
    # For each solution found, the mask of the rows that it violates.
    violation_masks: list[Bools] = []
    blocks = np.array_split(np.arange(len(row_indices)), 2)
    while blocks and is_kept.sum() > 1 and not limits.is_expired():
        block = blocks.pop()
        is_tested = is_kept.copy()
        is_tested[block] = False
        if is_tested.any() and all((is_violated & is_tested).any() for is_violated in violation_masks):
            state = _search_solution(zero_cost_engine, rows.select_rows(np.flatnonzero(is_tested)), limits)
            if state.selected is not None:
                violation_masks.append(rows.find_violations(rows.compute_activities(state.selected)))
            elif state.is_settled:
                is_kept = is_tested
                continue
        if len(block) > 1:
            blocks += np.array_split(block, 2)
    violated_rows = [np.flatnonzero(is_violated & is_kept) for is_violated in violation_masks]
    necessary_rows = {int(indices[0]) for indices in violated_rows if len(indices) == 1}
    return Conflict(np.sort(row_indices[is_kept]), len(necessary_rows) == is_kept.sum())


def _find_farkas_support(zero_cost_engine: Engine, rows: LinearRows, limits: SolveLimits) -> Bools:
    """Return the mask of the ``rows`` in a verified Farkas ray of the LP relaxation, or of all if none is found."""
    from dualsieve._engines.lp.formulation import Formulation
    from dualsieve._engines.lp.solver import InfeasibleRelaxation, LpSolver
    from dualsieve._search.side_constraints.slack_columns import add_side_rows

    engine, all_rows = _merge_side_rows(zero_cost_engine, rows)
    structure = add_side_rows(engine.get_structure(), all_rows)
    with suppress(Infeasible, TimeLimitReached, SolverError):
        try:
            LpSolver(Formulation.from_structure(structure, engine.costs, engine.required)).solve_root(
                limits.split_time(2)
            )
        except InfeasibleRelaxation as error:
            if (is_in_support := error.ray[-rows.row_count :] != 0).any():
                return is_in_support
    return np.ones(rows.row_count, bool)


def _search_solution(zero_cost_engine: Engine, rows: LinearRows, limits: SolveLimits) -> SideConstrainedState:
    """Return the state after a search for any solution of ``rows``. It is unsettled on a timeout or a solver error."""
    state = SideConstrainedState(*_merge_side_rows(zero_cost_engine, rows), 0.0, SearchGoal.ANY)
    with suppress(TimeLimitReached, SolverError):
        solve_state(state, limits.split_time(_SEARCH_JOB_COUNT), initial_multipliers=None)
    return state


def _merge_side_rows(engine: Engine, rows: LinearRows) -> tuple[Engine, LinearRows]:
    """Return ``engine`` without the side rows of its stack members, and those rows followed by ``rows``."""
    base_engine, row_groups, _ = engine.split_side_rows()
    return base_engine, LinearRows.stack_vertically([*row_groups, rows], len(engine.costs)).drop_soft_sides()
