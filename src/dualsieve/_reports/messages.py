"""Report text shared by the terminal summary, the workbook and the HTML page."""

import numpy as np

from dualsieve._constraints.results.explanation import Explanation
from dualsieve._reports.answer import Answer
from dualsieve._runtime.text import format_count, format_label, format_list, format_number
from dualsieve._runtime.types import AnyArray, Ints

#: With more limits than this, the headline gives their count and lists only violated and highest-priced limits.
_MAX_LIMIT_LINES = 10
_MAX_WITNESS_NAMES = 8


def format_headline(answer: Answer) -> list[str]:
    """Return the opening lines of the terminal summary and of the worksheet "Plan"."""
    objective = _get_objective_name(answer)
    is_default = objective.casefold() == answer.displayed.choices.cost_noun or answer.displayed.durations is not None
    lines = [format_optimum(answer) + ("" if is_default else f": total {objective}")]
    if answer.is_unrestricted_project:
        critical = f"{answer.schedule['critical'].sum():,} of {format_count(answer.displayed.count, 'task')}"
        lines.append(f"The project takes {format_number(answer.marginals.optimum)}; critical: {critical}")
    lines += format_limits(answer) + describe_adjustments(answer)
    if answer.filtering and answer.bound is not None:
        kept_count = int(answer.keep.sum())
        outcome = (
            f"{kept_count:,} kept, {answer.displayed.count - kept_count:,} removed, "
            f"{answer.mandatory.sum():,} mandatory"
        )
        lines.append(
            f"Bound {format_number(answer.bound)}: {outcome if answer.filtering.feasible else 'no solution meets it'}"
        )
    return lines + list_caveats(answer)


def format_optimum(answer: Answer) -> str:
    count_text = format_count(answer.displayed.count, "choice")
    if forbidden_count := int(answer.forbidden.sum()):
        count_text += f", {forbidden_count:,} forbidden"
    title = "Optimum" if answer.marginals.optimal else "Best found"
    sense = "maximum" if answer.displayed.constraint.maximize else "minimum"
    return f"{title} {format_number(answer.marginals.optimum)} ({sense}), over {count_text}"


def format_result(answer: Answer) -> str:
    """Format the total and the objective sense with the input's header: "Lowest total Expertise score: 12"."""
    displayed = answer.displayed
    total = format_number(answer.marginals.optimum)
    if answer.has_schedule:
        unit = f" ({format_label(displayed.headers['duration'])})" if "duration" in displayed.headers else ""
        return f"The project takes {total}{unit}"
    sense = "Highest" if displayed.constraint.maximize else "Lowest"
    return f"{sense} total {_get_objective_name(answer)}{'' if answer.marginals.optimal else ' found'}: {total}"


def _get_objective_name(answer: Answer) -> str:
    """Return the input's header for the cost column, or else the default name."""
    displayed = answer.displayed
    return format_label(
        displayed.get_header(displayed.choices.cost_noun if displayed.durations is None else "duration")
    )


def list_warnings(answer: Answer) -> list[str]:
    """Return the warnings emitted so far, and a warning if the bound is infeasible (an error only at exit)."""
    lines = list(answer.notes.warnings)
    if answer.filtering and answer.bound is not None and not answer.filtering.feasible:
        lines.append(f"no plan meets the bound {format_number(answer.bound)}, not even this one")
    return lines


def to_sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def describe_adjustments(answer: Answer) -> list[str]:
    """Return lines on the penalties included in the total and on the effect of --force and --ban."""
    lines = (
        [f"Penalties for missed limits make the total worse by {format_number(answer.penalty)}"]
        if answer.penalty
        else []
    )
    lines += [
        f"Left out: {_format_axis_labels(axis, labels)}"
        for axis, labels in answer.excluded_labels.items()
        if len(labels)
    ]
    if answer.unrestricted_optimum is not None:
        lines.append(_describe_restriction_cost(answer, answer.unrestricted_optimum))
    return lines


def get_best_total_name(answer: Answer) -> str:
    return "optimum" if answer.marginals.optimal else "best total found"


def list_filtering_caveats(answer: Answer) -> list[str]:
    if answer.filtering and not answer.filtering.complete:
        return ["The filtering is not complete: all removals are right, but more may be possible"]
    return []


def list_caveats(answer: Answer) -> list[str]:
    lines = list_filtering_caveats(answer)
    if not answer.marginals.exact and not (answer.proven.all() and answer.banned_proven.all()):
        lines.append("Totals marked >= or <= are bounds: the true ones are no better")
    return lines


def format_limits(answer: Answer) -> list[str]:
    usages = answer.non_conflict_usages
    lines = ["No conflict is broken"] if len(usages) < len(answer.limit_usages) else []
    if len(usages) > _MAX_LIMIT_LINES:
        if answer.displayed.build_plan is not None:  # The ``build_plan`` callback reports the limits.
            return []
        violated_count = sum(usage.is_violated for usage in usages)
        lines.append(
            f"{len(usages):,} limits, {f'{violated_count:,} missed' if violated_count else 'all met'} "
            "(--format json lists all)"
        )
        binding_usages = [usage for usage in usages if usage.is_violated or usage.price]
        usages = sorted(binding_usages, key=lambda usage: (not usage.is_violated, -abs(usage.price)))[:_MAX_LIMIT_LINES]
    for usage in usages:
        price_text = format_number(float(f"{usage.price:.4g}"))
        lines.append(
            f"Limit {usage.name} ({usage.limit.format_bounds()}): "
            f"{format_number(usage.activity)} used, price {price_text}"
        )
    if any(usage.price for usage in usages):
        lines.append("A price estimates what the total gains for each unit that its limit is raised")
    return lines


def _describe_restriction_cost(answer: Answer, unrestricted_optimum: float) -> str:
    if np.isinf(unrestricted_optimum):
        return "Without --force and --ban there is no solution"
    restriction_cost = answer.displayed.view.units.sign * (answer.marginals.optimum - unrestricted_optimum)
    difference = format_number(
        answer.round_for_display(answer.round_to_cost_scale(np.array([abs(restriction_cost)])))[0]
    )
    if not answer.marginals.optimal:
        return f"Without --force and --ban it is {format_number(unrestricted_optimum)}"
    verb = "cost" if restriction_cost >= 0 else "gain"
    return f"Without --force and --ban it is {format_number(unrestricted_optimum)}: they {verb} {difference}"


def _format_axis_labels(axis: str, labels: AnyArray) -> str:
    plural = "" if len(labels) == 1 else "s"
    return f"{axis}{plural} {format_list(map(format_label, labels), len(labels))}"


def format_unassigned(answer: Answer) -> list[str]:
    return [
        f"Unassigned: {_format_axis_labels(axis, labels)}" for axis, labels in answer.unassigned.items() if len(labels)
    ]


def describe_difference(answer: Answer, selected: Ints, max_names: int) -> str:
    """Describe how ``selected`` differs from the best solution, with at most ``max_names`` choices per list."""
    best = np.flatnonzero(answer.chosen)
    parts = []
    for verb, flat_indices in [("takes", selected[~answer.chosen[selected]]), ("drops", np.setdiff1d(best, selected))]:
        if flat_indices.size:
            parts.append(
                f"{verb} "
                f"{format_list(answer.displayed.format_names(flat_indices[:max_names]), len(flat_indices), ' + ')}"
            )
    if len(answer.displayed.key_fields) > 1:  # The added choices imply the dropped ones.
        parts = parts[:1]
    return "; ".join(parts) or ("the best solution" if answer.marginals.optimal else "the plan above")


def format_verdict(answer: Answer, explanation: Explanation) -> str:
    name = answer.displayed.format_names([explanation.choice])[0]
    total = format_number(explanation.forced)
    bound = f"the {get_best_total_name(answer) if answer.bound is None else 'bound'} {format_number(explanation.bound)}"
    if answer.is_unrestricted_project and answer.bound is None and np.isfinite(explanation.forced):
        task = {field: format_number(float(values[explanation.choice])) for field, values in answer.schedule.items()}
        if explanation.keep:
            return f"{name} is critical: it must start at {task['earliest_start']}, or the project takes longer"
        starts = f"it can start from {task['earliest_start']} to {task['latest_start']}"
        return f"{name} has a float of {task['float']}: {starts}, as the longest chain through it takes {total}"
    if explanation.solution:
        return f"{name} stays: a solution of total {total} takes it and meets {bound}"
    if np.isinf(explanation.forced):
        return f"{name} goes: no solution takes it"
    return f"{name} goes: the best total with it is {total}, past {bound}"


def format_evidence(answer: Answer, explanation: Explanation) -> str:
    if explanation.solution:
        selected = np.flatnonzero(answer.displayed.extract_displayed(explanation.solution.chosen))
        return f"Witness: {describe_difference(answer, selected, _MAX_WITNESS_NAMES)}"
    if explanation.by_search:
        return "No dual bound shows this under the limits: it took a search"
    if explanation.row_duals is None and explanation.tolls is not None:
        vertices = format_count(np.count_nonzero(explanation.tolls), "vertex", "vertices")
        return f"Proof: tolls at {vertices} (--format json lists them)"
    if explanation.row_duals is None:
        return "The relaxation is too weak for a dual proof; a search found this"
    multipliers = format_count(np.count_nonzero(explanation.row_duals), "multiplier")
    return f"Proof: a dual solution with {multipliers} (--format json lists them)"
