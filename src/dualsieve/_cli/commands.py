"""Implementations of the commands assign, path, stable and intervals. Each imports only its reader."""

import re
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from dualsieve._applications.loaded_problem import LoadedProblem
from dualsieve._cli.counts import parse_counts, to_flag
from dualsieve._cli.limits import apply_limits
from dualsieve._cli.options import LimitOptions, OutputOptions, Question, ReadingOptions, Texts
from dualsieve._cli.pipeline import collect_reading_options, run_pipeline
from dualsieve._cli.scenario import build_scenario
from dualsieve._cli.terminal import emit_note
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.max_cardinality import compute_max_pair_count, require_pair_count
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._runtime.errors import Infeasible, InvalidInput


def _list_choices(loaded: LoadedProblem[Any], options: Mapping[str, Any]) -> DisplayedChoices:
    return replace(DisplayedChoices.from_constraint(apply_limits(loaded, options)), headers=loaded.headers)


def run_assign(
    file: str,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    counts: dict[str, Texts],
    **keywords: Any,
) -> None:
    from dualsieve._applications.assignment import load_pairs

    def list_pairs(loaded: LoadedProblem[Any], options: Mapping[str, Any]) -> DisplayedChoices:
        displayed = _list_choices(loaded, options)
        if not options["partial"]:
            return displayed
        scenario = build_scenario(displayed, question.force or [], question.ban or []).displayed.constraint
        pair_count = compute_max_pair_count(scenario, question.time_limit)
        return replace(displayed, constraint=require_pair_count(displayed.constraint, pair_count))

    keywords |= {name: parse_counts(texts, to_flag(name)) if texts else None for name, texts in counts.items()}
    options = collect_reading_options(reading, **asdict(limits), **keywords)
    try:
        run_pipeline(file, load_pairs, list_pairs, question, output, options)
    except Infeasible as error:
        # The pattern matches a message about rows or columns that cannot be matched, unless it has a hint after ";".
        if not options["partial"] and re.fullmatch(
            r"(rows?|columns?) [^;]* (can use only|has no|have no)[^;]*", str(error)
        ):
            error.args = (f"{error}; for as many pairs as possible, give --partial",)
        raise


def run_path(
    file: str, question: Question, limits: LimitOptions, output: OutputOptions, reading: ReadingOptions, **keywords: Any
) -> None:
    from dualsieve._applications.path import load_path

    options = collect_reading_options(reading, cycles=True, **asdict(limits), **keywords)
    run_pipeline(file, load_path, _list_path_choices, question, output, options)


def _list_path_choices(loaded: LoadedProblem[Any], options: Mapping[str, Any]) -> DisplayedChoices:
    constraint = apply_limits(loaded, options)
    if options["resources"] and loaded.resources is not None:
        names = [f"resource {index + 1}" for index in range(len(loaded.resources.lower))]
        constraint = constraint.subject_to(*loaded.resources, labels=names)
    if options["vertices"] is False or (options["vertices"] is None and loaded.durations is None):
        return replace(DisplayedChoices.from_constraint(constraint), headers=loaded.headers)
    if not isinstance(constraint, DagPath):
        raise InvalidInput("--vertices needs a graph without cycles")
    if loaded.durations is not None and constraint.maximize:
        return replace(DisplayedChoices.from_project(constraint, loaded.durations), headers=loaded.headers)
    return replace(DisplayedChoices.from_vertices(constraint), headers=loaded.headers)


def run_stable(
    file: str,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    weights: str | None,
) -> None:
    from dualsieve._applications.stable_set import load_stable_set

    has_limits = bool(limits.at_most or limits.at_least)
    if has_limits and question.method == "frank":
        raise InvalidInput("--method frank cannot obey --at-most or --at-least; leave it out")

    def list_vertices(loaded: LoadedProblem[Any], options: Mapping[str, Any]) -> DisplayedChoices:
        if not has_limits and not loaded.constraint.is_chordal:
            emit_note("the graph is not chordal, so totals are bounds: all that is removed is right, but more may stay")
        return _list_choices(loaded, options)

    options = collect_reading_options(reading, weights=weights, **asdict(limits))
    run_pipeline(file, load_stable_set, list_vertices, question, output, options)


def run_intervals(
    file: str,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    capacity: Texts,
    **keywords: Any,
) -> None:
    from dualsieve._applications.intervals import load_intervals

    counts = parse_counts(capacity, "--capacity") if capacity else None
    if isinstance(counts, list):
        raise InvalidInput("--capacity must be one number, or GROUP=COUNT pairs")
    options = collect_reading_options(reading, capacity=counts, **asdict(limits), **keywords)
    run_pipeline(file, load_intervals, _list_choices, question, output, options)
