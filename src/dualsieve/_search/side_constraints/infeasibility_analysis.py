"""Identify the limits, or the rows or columns of the cost matrix, that make a problem infeasible."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._engines.results import InfeasibilityCause
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import MAX_DENSE_ROWS, LinearRows
from dualsieve._runtime.clock import get_time
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.text import format_list, format_number
from dualsieve._runtime.types import Ints
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.conflict_reduction import reduce_conflict
from dualsieve._search.side_constraints.limit_rows import compute_min_activity
from dualsieve._search.side_constraints.search import run_exact_solver, solve_root_relaxation, solve_state
from dualsieve._search.side_constraints.state import SideConstrainedState

#: The time limit of a phase with many searches: a constant, plus a multiple of the base engine's solve time.
_MIN_PHASE_SECONDS = 0.5
_BASE_SOLVES_PER_PHASE = 10
#: A conflict of up to this many limits is listed in full.
_MAX_LISTED_LIMITS = 40


def explain_infeasibility(
    base_engine: Engine, rows: LinearRows, limit_specs: Sequence[LimitSpec], order: Ints, limits: SolveLimits
) -> Infeasible:
    """Return the error for the jointly infeasible ``rows`` at the indices ``order``, testing them in that order.

    If ``base_engine`` is infeasible, return its error. Otherwise the error names the first of these that is proven
    within ``limits``: a limit that is infeasible alone, a row or column whose choices each exceed a limit, or an
    infeasible subset of the limits.
    """
    limits = SolveLimits(min(limits.get_remaining_seconds(), tuning.DIAGNOSIS_SECONDS))
    zero_cost_engine = base_engine.with_costs(np.where(base_engine.costs < np.inf, 0.0, np.inf), is_integral=True)
    rows = rows.drop_soft_sides()
    is_hard = np.isfinite(rows.lower) | np.isfinite(rows.upper)
    candidate_rows = hard_rows = order[is_hard[order]]
    start_time = get_time()
    try:
        with suppress(TimeLimitReached, SolverError):
            activities = rows.compute_activities(zero_cost_engine.solve_within(limits).selected)
            candidate_rows = order[((activities < rows.lower) | (activities > rows.upper))[order]]
    except Infeasible as cause:
        return cause
    phase_seconds = _MIN_PHASE_SECONDS + _BASE_SOLVES_PER_PHASE * (get_time() - start_time)
    labels = [str(index if spec.label is None else spec.label) for index, spec in enumerate(limit_specs)]
    label_counts = Counter(labels)

    def create_phase_limits() -> SolveLimits:
        return SolveLimits(min(phase_seconds, limits.get_remaining_seconds() / 2))

    def format_name(row: int) -> str:
        """Append the index if the label is ambiguous, as after several calls with the same ``axis``."""
        return limit_specs[row].format_name(row) + (f" at index {row}" if label_counts[labels[row]] > 1 else "")

    def explain_row(row: int, is_infeasible: bool, row_limits: SolveLimits) -> Infeasible | None:
        spec = limit_specs[row]
        single_row = rows.select_rows(np.array([row]))
        reason = _explain_infeasible_row(zero_cost_engine, single_row, spec, is_infeasible, row_limits)
        subject = f"{format_name(row)} ({spec.format_bounds()})"
        return Infeasible(f"{subject} cannot be met: {reason}") if reason else None

    exclusion_cause = _explain_excluded_choices(zero_cost_engine, rows, limits) if len(hard_rows) > 1 else None
    scan_limits = limits if len(candidate_rows) <= MAX_DENSE_ROWS else create_phase_limits()
    for row in candidate_rows.tolist():
        if error := explain_row(row, len(hard_rows) == 1, scan_limits):
            return error
        if scan_limits.is_expired():
            break
    if exclusion_cause:
        return exclusion_cause
    conflict, is_irreducible = reduce_conflict(zero_cost_engine, rows, hard_rows, create_phase_limits())
    if len(conflict) == 1 and (error := explain_row(int(conflict[0]), True, limits)):
        return error
    names = (format_name(row) for row in conflict.tolist())
    name_list = ", ".join(names) if len(conflict) <= _MAX_LISTED_LIMITS else format_list(names, len(conflict))
    prefix = "irreducible conflict; " if is_irreducible else ""
    return Infeasible(f"{prefix}no solution meets these together: {name_list}")


def _explain_excluded_choices(zero_cost_engine: Engine, rows: LinearRows, limits: SolveLimits) -> Infeasible | None:
    """Return an error for the rows or columns of the cost matrix that lack choices after propagation, if any do.

    If a side has no negative coefficient when written as an upper bound, it excludes each choice that exceeds it.
    """
    if limits.is_expired() or not zero_cost_engine.has_fast_solve:
        return None
    entries = rows.by_column.tocoo()
    is_allowed = np.ones(rows.column_count, bool)
    for uses, sides in ((entries.data, rows.upper), (-entries.data, -rows.lower)):
        thresholds = sides + rows.rounding
        thresholds[entries.row[uses < 0]] = np.inf
        is_allowed[entries.col[uses > thresholds[entries.row]]] = False
    if is_allowed.all():
        return None
    engine = zero_cost_engine.with_domains(is_allowed)
    with suppress(Infeasible, TimeLimitReached, SolverError):
        try:
            engine.check_required()
            engine.solve_within(limits)
        except InfeasibilityCause as cause:
            if [items.kind for items in cause.items if items.kind != "part"] in (["row"], ["column"]):
                # The text after a semicolon is a hint about the base constraint's arguments.
                template = cause.template.partition(";")[0]
                return InfeasibilityCause(
                    f"{template} once each choice that alone exceeds a limit is excluded", *cause.items
                )
    return None


def _explain_infeasible_row(
    zero_cost_engine: Engine, row: LinearRows, limit_spec: LimitSpec, is_infeasible: bool, limits: SolveLimits
) -> str | None:
    """Return why ``row`` alone is infeasible, or ``None`` if its infeasibility is not proven within ``limits``.

    ``is_infeasible`` is set if the caller has already proven the infeasibility, and needs only the reason.
    """
    if limit_spec.lower > limit_spec.upper:
        return "its lower side is above its upper side"
    with suppress(TimeLimitReached, SolverError):
        for sign, side, extreme in ((1.0, row.upper[0], "least"), (-1.0, -row.lower[0], "most")):
            if side < np.inf and (min_activity := compute_min_activity(zero_cost_engine, row, sign, limits)) > side:
                return f"the {extreme} that a solution uses is {format_number(sign * min_activity / limit_spec.scale)}"
        state = SideConstrainedState(zero_cost_engine, row, 0.0, SearchGoal.ANY)
        if not is_infeasible and zero_cost_engine.has_fast_solve:
            run_exact_solver(
                state, solve_root_relaxation(state, limits), WorkLimit(tuning.MAX_DIAGNOSIS_WORK, SolveLimits())
            )
        elif not (is_infeasible or zero_cost_engine.has_side_constraints):
            solve_state(state, limits, initial_multipliers=None)
        is_infeasible |= state.is_settled and not state.has_solution
    return "no solution uses such an amount" if is_infeasible else None
