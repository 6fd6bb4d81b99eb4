"""Selection of the output destination and format."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from dualsieve._cli.options import OutputOptions, Question, ReportFormat
from dualsieve._cli.terminal import get_base_name, get_recorded_messages, print_stderr, show_progress
from dualsieve._io.atomic import write_atomically
from dualsieve._reports import report
from dualsieve._reports.answer import Answer, Notes
from dualsieve._reports.messages import list_filtering_caveats
from dualsieve._reports.text_summary import format_explanation, write_text_summary
from dualsieve._runtime.errors import Infeasible, InvalidInput

_FORMAT_BY_SUFFIX = {
    ".csv": ReportFormat.csv,
    ".json": ReportFormat.json,
    ".xlsx": ReportFormat.xlsx,
    ".html": ReportFormat.html,
    ".htm": ReportFormat.html,
}
#: File suffixes that imply an unsupported output format.
_UNSUPPORTED_SUFFIXES = {
    ".xls",
    ".xlsm",
    ".ods",
    ".tsv",
    ".xml",
    ".pdf",
    ".docx",
    ".png",
    ".svg",
    ".parquet",
    ".gz",
    ".zip",
}


@contextmanager
def open_output(path: Path | None) -> Iterator[TextIO]:
    """Open ``path`` for an atomic write, or yield standard output if ``path`` is ``None`` or "-"."""
    if path is None or _is_stdout(path):
        if hasattr(sys.stdout, "reconfigure"):  # Redirected output is UTF-8, like file output, in every locale.
            sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
        yield sys.stdout
        return
    with (
        write_atomically(path) as temporary_path,
        temporary_path.open("w", encoding="utf-8", errors="backslashreplace") as stream,
    ):
        yield stream


def _is_stdout(path: Path) -> bool:
    return str(path) == "-"


def resolve_format(output: OutputOptions) -> ReportFormat:
    """Return the format given by --format, or else the one implied by the suffix of the output file."""
    if output.format is not None:
        return output.format
    return (
        ReportFormat.table
        if output.output is None
        else _FORMAT_BY_SUFFIX.get(output.output.suffix.lower(), ReportFormat.table)
    )


def check_format(output: OutputOptions) -> None:
    """Reject a workbook without an output file, and warn if the file suffix implies an unsupported format."""
    if resolve_format(output) is ReportFormat.xlsx and (output.output is None or _is_stdout(output.output)):
        raise InvalidInput("a workbook needs a file: give -o, such as -o plan.xlsx")
    if output.format is None and output.output and output.output.suffix.lower() in _UNSUPPORTED_SUFFIXES:
        print_stderr(
            f"warning: {output.output} gets the text summary; -o knows the endings .csv, .json, .xlsx and .html"
        )


@contextmanager
def write_json_on_infeasible(question: Question, output: OutputOptions) -> Iterator[None]:
    """On ``Infeasible``, write the JSON report if that format is selected, and re-raise."""
    try:
        yield
    except Infeasible as error:
        if resolve_format(output) is ReportFormat.json:
            with open_output(output.output) as stream:
                report.write_infeasible_json(
                    str(error), bool(question.bound or question.gap), stream, Notes(*get_recorded_messages())
                )
        raise


def write_answer(answer: Answer, output: OutputOptions, source: str) -> None:
    """Write ``answer`` in the selected format. ``source`` is the path of the input."""
    report_format = resolve_format(output)
    include_ranges = _should_include_ranges(answer, output)
    answer.notes = Notes(*get_recorded_messages())
    notes = []
    if report_format is ReportFormat.xlsx and output.output:
        from dualsieve._reports.workbook import write_workbook

        with show_progress("writing"), write_atomically(output.output) as temporary_path:
            notes = write_workbook(answer, output.kept_only, include_ranges, temporary_path)
    else:
        with open_output(output.output) as stream:
            if report_format is ReportFormat.html:
                from dualsieve._reports.page.page import write_page

                notes = write_page(answer, output.kept_only, include_ranges, get_base_name(source), stream)
            elif report_format is ReportFormat.json:
                report.write_json_report(answer, output.kept_only, include_ranges, stream)
            elif report_format is ReportFormat.csv:
                report.write_csv_report(answer, output.kept_only, include_ranges, stream)
                notes = list_filtering_caveats(answer) + format_explanation(answer)
            else:
                write_text_summary(answer, output.show, include_ranges, stream)
    for line in notes:
        print_stderr(line)


def _should_include_ranges(answer: Answer, output: OutputOptions) -> bool:
    """Return whether to report cost ranges.

    By default, the text summary and CSV omit them under a bound, and the text summary also omits them for vertices.
    """
    report_format = resolve_format(output)
    if not answer.marginals.optimal and report_format not in (ReportFormat.csv, ReportFormat.json):
        return False  # Text, workbook and HTML reports state that the plan stays optimal within a range.
    if output.ranges is not None:
        return output.ranges
    if report_format is ReportFormat.table and answer.displayed.path:
        return False
    return answer.bound is None or report_format not in (ReportFormat.table, ReportFormat.csv)
