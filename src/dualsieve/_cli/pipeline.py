"""The pipeline shared by the constraint commands: read the input, compute the answer, write the report."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from dualsieve._applications.loading import load_file
from dualsieve._cli.compute_answer import compute_answer, validate_question
from dualsieve._cli.counts import translate_keywords_to_flags
from dualsieve._cli.limits import collect_limit_names, parse_limit_specs
from dualsieve._cli.options import OutputOptions, Question, ReadingOptions, Texts
from dualsieve._cli.output import check_format, write_answer, write_json_on_infeasible
from dualsieve._cli.scenario import build_scenario
from dualsieve._cli.terminal import emit_warning, option_time_units, print_stderr, record_inputs, show_progress
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.atomic import check_output_path
from dualsieve._io.cells.numbers import UNIT_NOTES
from dualsieve._io.options import collect_options
from dualsieve._io.source import Source
from dualsieve._io.template_marker import EXAMPLE_NOTE
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.messages import get_best_total_name
from dualsieve._reports.plots import plot as plots
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.progress import format_progress, register_callbacks
from dualsieve._runtime.text import format_label, format_number


def collect_reading_options(reading: ReadingOptions, **keywords: Any) -> dict[str, Any]:
    """Return the reader options from the shared options ``reading`` and the command-specific ``keywords``."""
    options: Any = asdict(reading)
    options["roles"] = _parse_roles(options.pop("column"), "--column")
    options["row_roles"] = _parse_roles(options.pop("row"), "--row")
    options["columns"] = reading.columns and [name.strip() for name in reading.columns.split(",")]
    options["report"] = _report_reading
    return collect_options(options, **keywords)


def _report_reading(line: str) -> None:
    """Print ``line``, which describes how a file was read.

    Reject an option whose time unit differs from the file's.
    """
    print_stderr(f"read {line}")
    if EXAMPLE_NOTE in line:
        emit_warning(EXAMPLE_NOTE)
    for unit, option in option_time_units.items():
        other_unit_note = UNIT_NOTES["h:mm:ss" if unit == "h:mm" else "h:mm"]
        if other_unit_note in line and UNIT_NOTES[unit] not in line:
            example = "2:00:00" if unit == "h:mm" else "2:00"
            raise InvalidInput(
                f"{option} has another unit than the file, which has {other_unit_note}; write it as {example}"
            )


def _parse_roles(texts: Texts, flag: str) -> dict[str, list[str]]:
    roles: dict[str, list[str]] = {}
    for text in texts or []:
        role, equals, name = text.partition("=")
        if not equals:
            raise InvalidInput(f'{flag} must be ROLE=NAME, such as cost=Fee, not "{format_label(text)}"')
        roles.setdefault(role.strip().lower(), []).append(name.strip())
    return roles


def prepare_run(question: Question, output: OutputOptions, *inputs: str | None) -> None:
    """Validate the options and the output paths before any input is read, and record the input names."""
    validate_question(question)
    check_format(output)
    check_output_path(output.output or "-", *inputs, output.plot)
    if output.plot:
        plots.check_plot_file(output.plot, *inputs)
    record_inputs(*inputs)


def run_pipeline(
    file: str,
    load_problem: Callable[[Source], Any],
    list_choices: Callable[[Any, Mapping[str, Any]], DisplayedChoices],
    question: Question,
    output: OutputOptions,
    options: dict[str, Any],
) -> None:
    """Read ``file``, compute the answer to ``question`` and write the report.

    ``load_file`` calls ``load_problem`` to parse the input, and ``list_choices`` to convert the parsed problem.
    ``options`` includes the fields of ``LimitOptions``.
    """

    def load_with_limits(source: Source) -> Any:
        source.limit_names = collect_limit_names(parse_limit_specs(source.options))
        return load_problem(source)

    def get_constraint(displayed: DisplayedChoices) -> Constraint:
        return build_scenario(displayed, question.force or [], question.ban or []).displayed.constraint

    weights = options.get("weights")
    prepare_run(
        question, output, file, weights, *filter(os.path.exists, collect_limit_names(parse_limit_specs(options)))
    )
    with (
        write_json_on_infeasible(question, output),
        translate_keywords_to_flags(),
        show_progress("reading") as report_status,
    ):
        if weights is not None:
            options["weights"] = Source(weights, {})
        displayed = load_file(file, options, load_with_limits, list_choices, get_constraint)
        plot_kind = plots.choose_plot_kind(displayed, output.plot_kind or "auto")
        with register_callbacks(lambda bound, best: report_status(f"searching: {format_progress(bound, best)}")):
            answer = compute_answer(displayed, question, report_status)
        if output.plot:
            report_status("drawing")
            plots.draw_plot(answer, plot_kind, output.plot, emit_warning)
    write_answer(answer, output, file)
    if answer.filtering and answer.bound is not None and not answer.filtering.feasible:
        best_text = f"{get_best_total_name(answer)} is {format_number(answer.marginals.optimum)}"
        raise Infeasible(f"no solution meets the bound {format_number(answer.bound)}; the {best_text}")
