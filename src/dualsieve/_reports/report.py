"""Complete CSV and JSON reports of an ``Answer``."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from dualsieve._constraints.results.explanation import Explanation
from dualsieve._constraints.results.limit_usage import LimitUsage
from dualsieve._reports import messages
from dualsieve._reports.answer import Answer, Notes
from dualsieve._reports.fields import build_swap_fields, iter_choice_chunks, iter_solution_chunks
from dualsieve._reports.records import (
    serialize_json_records,
    serialize_json_values,
    to_json_number,
    write_csv,
    write_json,
)
from dualsieve._runtime.types import Ints


def write_csv_report(answer: Answer, kept_only: bool, include_ranges: bool, stream: TextIO) -> None:
    """Write one record per choice or, with --top, one per selected choice of each solution."""
    if answer.solutions:
        write_csv(iter_solution_chunks(answer), stream)
    else:
        write_csv(
            iter_choice_chunks(answer, answer.select_choices(kept_only, answer.displayed.count), include_ranges), stream
        )


def _serialize_solution(answer: Answer, total: float, selected: Ints) -> str:
    return (
        f'{{"total": {to_json_number(total)}, '
        f'"choices": [{", ".join(serialize_json_records(answer.displayed.describe_solution(selected)))}]}}'
    )


def _build_explanation_fields(answer: Answer, explanation: Explanation) -> dict[str, Any]:
    choice = serialize_json_records(answer.displayed.describe_choices(np.array([explanation.choice])))[0]
    fields = {"choice": json.loads(choice), "keep": explanation.keep}
    fields |= {"bound": to_json_number(explanation.bound), "forced": to_json_number(explanation.forced)}
    if explanation.solution:
        selected = answer.displayed.get_selected(explanation.solution.chosen)
        fields["witness"] = json.loads(_serialize_solution(answer, explanation.forced, selected))
    if explanation.row_duals is not None:
        fields |= {"row_duals": list(map(to_json_number, explanation.row_duals.tolist())), "ray": explanation.ray}
    if explanation.tolls is not None:
        fields["tolls"] = list(map(to_json_number, explanation.tolls.tolist()))
    if answer.limit_usages:
        fields["by_search"] = explanation.by_search
    if answer.swaps:
        fields["swaps"] = list(map(json.loads, serialize_json_records(build_swap_fields(answer))))
    return fields


def _build_limit_fields(usage: LimitUsage) -> dict[str, Any]:
    numbers = {"lower": usage.limit.lower, "upper": usage.limit.upper, "used": usage.activity, "price": usage.price}
    return {"name": usage.limit.label} | {name: to_json_number(value) for name, value in numbers.items()}


def write_json_report(answer: Answer, kept_only: bool, include_ranges: bool, stream: TextIO) -> None:
    displayed = answer.displayed
    filtering = answer.filtering
    summary: dict[str, Any] = {
        "optimum": answer.marginals.optimum,
        "maximize": displayed.constraint.maximize,
        "feasible": filtering is None or filtering.feasible,
        "exact": answer.marginals.exact,
        "optimal": answer.marginals.optimal,
    }
    if answer.limit_usages:
        summary["limits"] = list(map(_build_limit_fields, answer.limit_usages))
    if answer.unrestricted_optimum is not None:
        summary["unrestricted_optimum"] = answer.unrestricted_optimum
    if filtering:
        kept_count = int(answer.keep.sum())
        summary |= {"bound": answer.bound, "kept": kept_count, "removed": displayed.count - kept_count}
        summary["mandatory"] = int(answer.mandatory.sum())
        summary |= {"complete": filtering.complete, "duals_used": filtering.duals_used}
    if answer.explanation:
        summary["explanation"] = _build_explanation_fields(answer, answer.explanation)
    lists: dict[str, Iterator[list[str]]] = {}
    if answer.solutions is not None:
        lists["solutions"] = ([_serialize_solution(answer, *solution)] for solution in answer.solutions)
    lists["choices"] = map(
        serialize_json_records,
        iter_choice_chunks(answer, answer.select_choices(kept_only, displayed.count), include_ranges),
    )
    for state, labels_by_axis in [("unassigned", answer.unassigned), ("left_out", answer.excluded_labels)]:
        for axis, labels in labels_by_axis.items():
            lists[f"{state}_{axis}s"] = iter([serialize_json_values(labels)])
    trailer: dict[str, Any] = {"warnings": messages.list_warnings(answer), "assumptions": answer.notes.assumptions}
    if displayed.view.has_penalties:
        trailer["penalty"] = answer.penalty
    write_json(summary, lists, stream, trailer)


def write_infeasible_json(cause: str, has_bound: bool, stream: TextIO, notes: Notes) -> None:
    summary: dict[str, Any] = {"optimum": None, "feasible": False, "cause": cause}
    if has_bound:
        summary["kept"] = 0
    write_json(summary, {"choices": iter([])}, stream, notes._asdict())
