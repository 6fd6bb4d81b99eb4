"""The fix command: read a model, fix variables, and write the reduced model and a report."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from dualsieve._cli.options import Format, parse_number_option
from dualsieve._cli.output import open_output
from dualsieve._cli.terminal import emit_note, get_recorded_messages, print_stderr, record_inputs, show_progress
from dualsieve._constraints.input.gap import Gap
from dualsieve._fixing.cutoff import NO_SOLUTION_CAVEAT, UNVERIFIED_CAVEAT, CutoffOptions
from dualsieve._fixing.fix import fix_model
from dualsieve._fixing.model import NormalizedModel, read_model, write_model
from dualsieve._fixing.result import Fixing, build_bounds_table
from dualsieve._io.atomic import check_output_path
from dualsieve._io.file_identity import get_file_identity
from dualsieve._io.models.writer import detect_output_format
from dualsieve._reports.records import CHUNK_SIZE, Columns, serialize_json_records, write_csv, write_json
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.text import escape_control_characters, format_number

_JSON_FIELDS = (
    "feasible",
    "maximize",
    "cutoff",
    "cutoff_source",
    "lp_bound",
    "binaries",
    "fixed",
    "fixed_by_one_dual",
    "integers",
    "tightened",
    "complete",
    "interrupted",
    "rounds",
    "lps",
    "seconds",
    "notes",
)


def run_fix(
    file: str,
    cutoff: str | None,
    solution: str | None,
    strict: bool,
    time_limit: float,
    reduced_path: Path | None,
    bounds_path: Path | None,
    output_format: Format,
    gap: str | None = None,
    maximize: bool = False,
    minimize: bool = False,
) -> None:
    if maximize and minimize:
        raise InvalidInput("give --maximize or --minimize, not both")
    cutoff_options = CutoffOptions(
        cutoff=None if cutoff is None else parse_number_option(cutoff, "--cutoff"),
        solution=solution,
        gap=None if gap is None else Gap.parse(gap, "--gap"),
        strict=strict,
    )
    inputs = get_file_identity(file), get_file_identity(solution)
    check_output_path("-", *inputs)
    if reduced_path:
        detect_output_format(reduced_path)
        check_output_path(reduced_path, *inputs)
    if bounds_path:
        check_output_path(bounds_path, *inputs, reduced_path)
    record_inputs(file, solution)
    model = read_model(file, lambda line: print_stderr(f"read {line}"), maximize if maximize or minimize else None)
    for text in model.notes:
        emit_note(text)
    if reduced_path:
        write_model(model, reduced_path, dry_run=True)
    with show_progress("solving", show_bar=True) as update:

        def report_round(round_number: int, undecided_count: int, initial_count: int) -> None:
            if round_number:  # Round 0 is the root LP.
                update(
                    f"round {round_number}: {undecided_count:,} undecided bounds",
                    initial_count - undecided_count,
                    max(initial_count, 1),
                )

        fixing = fix_model(model, inputs, cutoff_options, time_limit, report_round)
    _emit_notes(fixing, strict)
    if fixing.feasible and reduced_path:
        fixing.write(reduced_path)
    for text in fixing.notes[len(model.notes) :]:  # The model's notes come first, and were emitted above.
        emit_note(text)
    if fixing.feasible and bounds_path:
        with open_output(bounds_path) as stream:
            write_csv(_iter_bound_chunks(model, fixing), stream)
    with open_output(None) as stream:
        if output_format is Format.json:
            fields = {name: getattr(fixing, name) for name in _JSON_FIELDS}
            warnings, assumptions = get_recorded_messages()
            trailer = {"warnings": warnings, "assumptions": assumptions}
            write_json(
                fields, {"columns": map(serialize_json_records, _iter_bound_chunks(model, fixing))}, stream, trailer
            )
        elif fixing.feasible and output_format is Format.csv:
            emit_note(f"the model {_format_sense(fixing)}")
            write_csv(_iter_bound_chunks(model, fixing), stream)
        elif fixing.feasible:
            _write_summary(fixing, reduced_path, stream)
    if fixing.interrupted:
        raise KeyboardInterrupt
    if not fixing.feasible:
        raise Infeasible(f"{_describe_infeasibility(fixing, strict)} (the model {_format_sense(fixing)})")


def _format_sense(fixing: Fixing) -> str:
    return "maximises" if fixing.maximize else "minimises"


def _describe_infeasibility(fixing: Fixing, strict: bool) -> str:
    if fixing.lp_bound == (-math.inf if fixing.maximize else math.inf):
        return "the model's relaxation has no solution"
    verb = "improves on" if strict else "meets"
    return (
        f"no solution {verb} the cutoff {format_number(fixing.cutoff)}; "
        f"the LP bound is {format_number(fixing.lp_bound)}"
    )


def _iter_bound_chunks(model: NormalizedModel, fixing: Fixing) -> Iterator[Columns]:
    columns = build_bounds_table(model, fixing)
    for start in range(0, len(fixing.lower), CHUNK_SIZE):
        yield {name: values[start : start + CHUNK_SIZE] for name, values in columns.items()}


def _emit_notes(fixing: Fixing, strict: bool) -> None:
    if fixing.cutoff_source != "given":
        emit_note(f"cutoff {format_number(fixing.cutoff)}, from {fixing.cutoff_source}")
    if strict and not fixing.step:
        emit_note("--strict: the objective has no step, so solutions equal to the cutoff are kept too")
    if not fixing.complete:
        emit_note("stopped early: all that is fixed is proven, but more may be possible")


def _write_summary(fixing: Fixing, reduced_path: Path | None, stream: TextIO) -> None:
    lines = [
        f"LP bound {format_number(fixing.lp_bound)}, cutoff {format_number(fixing.cutoff)}",
        f"Binaries: {fixing.fixed:,} of {fixing.binaries:,} fixed (one dual fixes {fixing.fixed_by_one_dual:,})",
    ]
    if fixing.integers:
        lines.append(f"General integers: {fixing.tightened:,} of {fixing.integers:,} tightened")
    state = "Complete" if fixing.complete else "Not complete"
    lines.append(f"{state} after {fixing.lps:,} LPs and {fixing.seconds:.2f} s")
    lines.extend(text.capitalize() for text in (NO_SOLUTION_CAVEAT, UNVERIFIED_CAVEAT) if text in fixing.notes)
    lines.append(f"The model {_format_sense(fixing)} its objective")
    lines.append(
        f"Wrote {escape_control_characters(str(reduced_path))}"
        if reduced_path
        else "Give -o to write the reduced model"
    )
    stream.write("\n".join(lines) + "\n")
