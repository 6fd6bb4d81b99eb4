"""The roster command: read the rules, check each person's feasibility, search, and write the report."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dualsieve._applications.loading import load_file
from dualsieve._applications.roster.anytime_search import RosterSearches
from dualsieve._applications.roster.duty_view import DutyView
from dualsieve._applications.roster.infeasibility import check_staff_feasibility
from dualsieve._applications.roster.model import (
    add_cover_rows,
    build_person_constraints,
    build_roster,
    expand_rest_values,
)
from dualsieve._cli.options import OutputOptions, Question, ReadingOptions
from dualsieve._cli.output import write_answer, write_json_on_infeasible
from dualsieve._cli.pipeline import collect_reading_options, prepare_run
from dualsieve._cli.rostering.restrictions import compute_allowed_duties
from dualsieve._cli.rostering.tables import build_roster_tables
from dualsieve._cli.terminal import emit_warning, show_progress
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.checks import as_limit
from dualsieve._constraints.results.solution import Solution
from dualsieve._io.readers.roster import load_roster_rules
from dualsieve._io.roster.rules import RosterRules
from dualsieve._reports.answer import Answer
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_number

#: Heuristic fraction of the time limit for checking each person's rules separately before the search.
_PRECHECK_TIME_FRACTION = 0.05
#: Heuristic number of seconds after its time limit at which a search also stops building its decomposition.
_GRACE_SECONDS = 2.0


def run_roster(file: str, question: Question, output: OutputOptions, reading: ReadingOptions) -> None:
    prepare_run(question, output, file)
    with write_json_on_infeasible(question, output), show_progress("reading") as report_status:
        rules = load_file(
            file,
            collect_reading_options(reading),
            load_roster_rules,
            postprocess=lambda rules, _: rules,
            get_constraint=partial(_build_restricted_roster, question),
        )
        planner = _Planner(rules, question, report_status)
        answer = planner.compute_answer()
    write_answer(answer, output, file)
    if planner.searches.interrupted:
        raise KeyboardInterrupt
    if answer.filtering and answer.bound is not None and not answer.filtering.feasible:
        best_total = format_number(answer.marginals.optimum)
        raise Infeasible(f"no roster meets the bound {format_number(answer.bound)}; the best found has {best_total}")


def _build_restricted_roster(question: Question, rules: RosterRules) -> Constraint:
    return build_roster(rules).restrict(
        expand_rest_values(compute_allowed_duties(rules, question.force or [], question.ban or []))
    )


class _Planner:
    """Runs up to four searches: the restricted optimum, the unrestricted optimum, the marginals and the filtering.

    A search gets half of the remaining time if it reserves time for a later search, and all of it otherwise.
    """

    def __init__(self, rules: RosterRules, question: Question, report_status: Callable[[str], None]) -> None:
        self._rules = rules
        self._question = question
        self._allowed = compute_allowed_duties(rules, question.force or [], question.ban or [])
        report_status("building")
        self._staff_constraints = build_person_constraints(rules)
        self._unrestricted_roster = add_cover_rows(rules, self._staff_constraints)
        self._roster = (
            self._unrestricted_roster.restrict(expand_rest_values(self._allowed))
            if self._question.is_restricted
            else self._unrestricted_roster
        )
        self._time_limit = as_limit(question.time_limit, "--time-limit")
        self._limits = SolveLimits(self._time_limit)
        self.searches = RosterSearches(report_status)

    def compute_answer(self) -> Answer:
        best = self._find_incumbent()
        unrestricted_optimum = self._compute_unrestricted_optimum(best) if self._question.is_restricted else None
        marginals = self.searches.compute_marginals(
            self._roster, best, self._allocate_time(has_next_search=self._question.has_bound)
        )
        duty_view = DutyView(self._rules, self._roster)
        displayed = DisplayedChoices.from_constraint(duty_view.constraint)
        displayed.headers = {"cost": "penalty"}
        displayed.build_plan = partial(build_roster_tables, self._rules)
        answer = Answer(displayed, duty_view.build_marginals(marginals), unrestricted_optimum=unrestricted_optimum)
        answer.is_banned_exact = marginals.is_exact
        answer.bound = self._question.resolve_bound(answer.marginals.optimum, maximize=False)
        if answer.bound is not None:
            domains = self.searches.filter_domains(
                self._roster, answer.bound, marginals, self._allocate_time(has_next_search=False)
            )
            answer.filtering = duty_view.build_filtering(domains)
        return answer

    def _allocate_time(self, has_next_search: bool) -> SolveLimits:
        seconds = self._limits.get_remaining_seconds() / (2 if has_next_search else 1)
        return SolveLimits(seconds, hard_seconds=seconds + _GRACE_SECONDS)

    def _find_incumbent(self) -> Solution:
        """Return the best roster found. Cover is soft, so only an individual's rules can cause infeasibility."""
        check_staff_feasibility(
            self._rules, self._staff_constraints, self._allowed, self._time_limit * _PRECHECK_TIME_FRACTION
        )
        try:
            best = self.searches.find_incumbent(
                self._roster,
                self._allocate_time(has_next_search=self._question.is_restricted or self._question.has_bound),
                self._format_status(),
            )
        except Infeasible:
            # Repeat the check with the full time limit, so that the error can name the person.
            check_staff_feasibility(self._rules, self._staff_constraints, self._allowed, self._time_limit)
            raise
        if best is None and self.searches.interrupted:
            raise KeyboardInterrupt
        if best is None:
            raise SolverError(f"no roster was found within {format_number(self._time_limit)} s; raise --time-limit")
        if not best.optimal:
            subject = "roster that obeys --force and --ban" if self._question.is_restricted else "roster"
            emit_warning(
                f"{self._describe_stop_reason()}; no {subject} has a total penalty below {format_number(best.bound)}"
            )
        return best

    def _compute_unrestricted_optimum(self, best: Solution) -> float | None:
        """Return the optimum without --force and --ban.

        Unless both optima are proven, warn with the range of their difference and return ``None``.
        """
        unrestricted = self.searches.find_incumbent(
            self._unrestricted_roster,
            self._allocate_time(has_next_search=self._question.has_bound),
            self._format_status(" without --force and --ban"),
        )
        lower_bound, total = best.bound, best.total
        # Penalties are nonnegative, and the restricted roster is also feasible without the restrictions.
        unrestricted_bound, unrestricted_total = (
            (0.0, total) if unrestricted is None else (unrestricted.bound, unrestricted.total)
        )
        if lower_bound == total and unrestricted_bound == unrestricted_total:
            return unrestricted_total
        unrestricted_total = min(unrestricted_total, total)
        emit_warning(
            f"{self._describe_stop_reason()}; --force and --ban cost between "
            f"{format_number(max(lower_bound - unrestricted_total, 0.0))} and "
            f"{format_number(total - unrestricted_bound)}, "
            f"and the best roster found without them has {format_number(unrestricted_total)}"
        )
        return None

    def _format_status(self, qualifier: str = "") -> str:
        return f"searching{qualifier}" + (
            f" (up to {format_number(self._time_limit)} s)" if np.isfinite(self._time_limit) else ""
        )

    def _describe_stop_reason(self) -> str:
        if self.searches.interrupted:
            return "stopped by Ctrl-C"
        return f"stopped by the time limit of {format_number(self._time_limit)} s (--time-limit sets it)"
