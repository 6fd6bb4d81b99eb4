"""Computation of the ``Answer`` for a ``Question``."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from dualsieve._cli.options import Question
from dualsieve._cli.scenario import build_scenario
from dualsieve._cli.terminal import emit_note, emit_warning
from dualsieve._constraints.constraint import Constraint, compute_marginals_within
from dualsieve._constraints.explanation_builder import build_explanation
from dualsieve._constraints.input.checks import as_limit
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.verify import verify_with_polling
from dualsieve._reports.answer import Answer
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.swaps import compute_swaps
from dualsieve._runtime.errors import Infeasible, InvalidInput, SolverError
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.text import format_number

#: With side constraints, the minimum time for each follow-up query, even after the time limit.
_MIN_QUERY_SECONDS = 1.0
#: Extra seconds beyond the time limit for finding a first solution.
_GRACE_SECONDS = 5.0


def validate_question(question: Question) -> None:
    """Raise ``InvalidInput`` for invalid or conflicting options, before the file is read."""
    if question.bound is not None and question.gap is not None:
        raise InvalidInput("give --bound or --gap, not both")
    if question.resolve_bound(optimum=0.0, maximize=False) is None and question.method == "one-dual":
        raise InvalidInput("--method one-dual only filters; give --bound or --gap")
    as_limit(question.time_limit, "--time-limit")


def compute_answer(displayed: DisplayedChoices, question: Question, report_status: Callable[[str], None]) -> Answer:
    limits = SolveLimits(as_limit(question.time_limit, "--time-limit"))
    scenario = build_scenario(displayed, question.force or [], question.ban or [])
    constraint = scenario.displayed.constraint
    explained_index = None
    if question.explain is not None:
        explained_index = scenario.map_index(
            int(displayed.resolve_choice(question.explain, "--explain")[0]), "--explain"
        )
    report_status("solving")
    has_side_constraints = constraint.view.has_side_constraints
    solve_unrestricted = partial(_compute_unrestricted_optimum, displayed.constraint, bool(scenario.excluded_labels))
    unrestricted_optimum = None
    if question.is_restricted and not has_side_constraints:
        unrestricted_optimum = solve_unrestricted(SolveLimits())
    marginals = _compute_marginals(constraint, question, limits.get_remaining_seconds())
    if not marginals.optimal:
        emit_warning(
            "the search was cut short: this plan is the best that was found, and a better one may exist"
            + _describe_dual_bound(marginals, constraint.maximize)
        )
    bound = question.resolve_bound(marginals.optimum, constraint.maximize)
    answer = Answer(
        scenario.displayed,
        marginals,
        bound,
        unrestricted_optimum=unrestricted_optimum,
        excluded_labels=scenario.excluded_labels,
    )
    answer.is_banned_exact = marginals.exact or _has_exact_banned_totals(constraint, question)
    if bound is not None:
        report_status("filtering")
        answer.filtering = _compute_filtering(constraint, bound, question.method, limits.get_remaining_seconds())
        if has_side_constraints and question.method == "auto" and not answer.filtering.complete:
            answer.filtering = constraint.view.tighten_filtering(answer.filtering, marginals, bound)

    @contextmanager
    def open_query(status: str, timeout_message: str) -> Iterator[SolveLimits]:
        """Yield the limits of a follow-up query. On a timeout, skip the rest of the block and emit a note."""
        report_status(status)
        seconds = max(limits.get_remaining_seconds(), _MIN_QUERY_SECONDS) if has_side_constraints else math.inf
        try:
            yield SolveLimits(seconds, hard_seconds=seconds)
        except TimeLimitReached:
            emit_note(f"the time limit came first: {timeout_message}")

    if explained_index is not None:
        with open_query("explaining", "--explain is left out") as query_limits:
            _add_explanation(answer, explained_index, query_limits)
    if question.top:
        answer.solutions = []
        with open_query("ranking", "--top lists only what was found") as query_limits:
            for solution in constraint.view.iter_ranked_solutions(bound, query_limits):
                answer.solutions.append((solution.total, answer.displayed.get_selected(solution.chosen)))
                if len(answer.solutions) == question.top:
                    break
                limits.check_deadline()
    if question.is_restricted and has_side_constraints:
        with open_query(
            "solving without --force and --ban", "the optimum without --force and --ban is left out"
        ) as query_limits:
            answer.unrestricted_optimum = solve_unrestricted(query_limits)
    return answer


def _describe_dual_bound(marginals: Marginals, maximize: bool) -> str:
    """Return a message suffix with the dual bound, or "" if the bound is not finite.

    Every solution selects or omits a choice, so the better of its forced and banned totals bounds the optimum.
    """
    sign = -1 if maximize else 1
    bound = np.minimum(sign * marginals.forced, sign * marginals.banned).max(initial=-np.inf)
    return f"; no total is better than {format_number(sign * bound)}" if np.isfinite(bound) else ""


def _add_explanation(answer: Answer, choice: int, limits: SolveLimits) -> None:
    constraint = answer.displayed.constraint
    bound = answer.marginals.optimum if answer.bound is None else answer.bound
    is_valid = partial(verify_with_polling, constraint, poll=limits.check_deadline)
    explanation = build_explanation(constraint.view, choice, bound, is_valid, limits)
    if not explanation.keep and math.isfinite(explanation.forced):
        answer.swaps = compute_swaps(answer.displayed, answer.marginals.chosen, choice, limits)
    answer.explanation = explanation


def _compute_unrestricted_optimum(constraint: Constraint, allow_infeasible: bool, limits: SolveLimits) -> float | None:
    """Return the proven optimum without --force and --ban, or ``None`` if it is unproven.

    With ``allow_infeasible``, return infinity for an infeasible problem: removing a row can make it feasible.
    """
    try:
        solution = constraint.view.solve_to_optimality(limits)
    except Infeasible:
        if not allow_infeasible:
            raise
        return math.inf
    if solution.optimal:
        return solution.total
    emit_note(
        f"without --force and --ban the optimum is unproven; the best total found is {format_number(solution.total)}"
    )
    return None


def _has_exact_banned_totals(constraint: Constraint, question: Question) -> bool:
    """Return whether ``constraint`` is a ``ShortestPath`` with no side constraints or time limit, run by "auto"."""
    from dualsieve._constraints.shortest_path import ShortestPath

    is_unconstrained_path = isinstance(constraint, ShortestPath) and not constraint.view.has_side_constraints
    return is_unconstrained_path and question.method == "auto" and question.time_limit is None


def _compute_marginals(constraint: Constraint, question: Question, seconds: float) -> Marginals:
    """Compute the marginals in ``seconds``, or in half of them if filtering follows.

    With side constraints a first solution may never be found, so that search has a hard deadline.
    """
    hard_seconds = seconds + _GRACE_SECONDS if constraint.view.has_side_constraints else math.inf
    limits = SolveLimits(seconds / 2 if question.has_bound else seconds, hard_seconds=hard_seconds)
    try:
        if question.method in ("auto", "one-dual"):  # The view's own method gives bounds for a non-chordal graph.
            return constraint.view.compute_marginals(limits)
        return compute_marginals_within(constraint, question.method, limits)
    except TimeLimitReached:
        raise SolverError(
            "no solution was found within the time limit; raise --time-limit, or ease the limits"
        ) from None


def _compute_filtering(constraint: Constraint, bound: float, method: str, seconds: float) -> Filtering:
    if method == "auto":
        return constraint.view.filter(bound, SolveLimits(seconds))
    return constraint.filter(bound, method=method, time_limit=seconds)
