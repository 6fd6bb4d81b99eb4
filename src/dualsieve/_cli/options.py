"""Option declarations shared by the commands."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dualsieve._cli.terminal import emit_assumption, option_time_units, strip_directory
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

QUESTION_PANEL = "Question"
INPUT_PANEL = "Reading the file"
OUTPUT_PANEL = "Output"
#: Marks an option of a shared group that only one command offers.
_ASSIGN_ONLY = {"command": "assign"}


def create_option(
    help_text: str, *names: str, panel: str = QUESTION_PANEL, value: str | None = None, **kwargs: Any
) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel=panel, metavar=value, show_default=False, **kwargs)


def normalize_number_option(context: typer.Context, parameter: typer.CallbackParam, text: str | None) -> str | None:
    """Convert a localised number such as 1,000 or 2,5% to Python syntax. A --gap value keeps its percent sign."""
    if text is None:
        return None
    percent = "%" if parameter.name == "gap" and text.endswith("%") else ""
    return _normalize_number(text, percent, parameter.opts[0], context)


def normalize_limit_options(
    context: typer.Context, parameter: typer.CallbackParam, texts: list[str] | None
) -> list[str]:
    """Convert the VALUE of each NAME=VALUE in ``texts`` to Python number syntax."""
    limits = []
    for text in texts or []:
        name, equals, value = text.rpartition("=")
        if name:
            value = _normalize_number(value, "", f"{parameter.opts[0]} {format_label(strip_directory(name))}:", context)
        limits.append(name + equals + value)
    return limits


def _normalize_number(text: str, suffix: str, flag: str, context: typer.Context) -> str:
    number_text = text.removesuffix(suffix).strip()
    with suppress(ValueError):
        float(number_text)
        return text
    from dualsieve._io.sheets.number_formats import parse_formatted_value

    point_value, comma_value, unit = parse_formatted_value(number_text)
    # ``point_value`` and ``comma_value`` are the readings under each decimal mark. --decimal sets the preference.
    normalized = (
        (comma_value or point_value) if context.params.get("decimal") == "comma" else (point_value or comma_value)
    )
    if normalized is None:
        return text
    if unit == "%":
        normalized = repr(float(Decimal(normalized) / 100))
    if ":" in unit:
        option_time_units[unit] = f"{flag} {text}"
    emit_assumption(f"{flag} {text} is read as {normalized}{suffix}")
    return normalized + suffix


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class ReportFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    xlsx = "xlsx"
    html = "html"


Text = str | None
Texts = list[str] | None
File = Annotated[str, typer.Argument(metavar="FILE", help="The input, or - for standard input.", show_default=False)]
Maximize = Annotated[
    bool | None,
    create_option("Highest total, or lowest (the default).", "--maximize/--minimize", "--maximise/--minimise"),
]
Layout = Annotated[Text, create_option("matrix, or list.", panel=INPUT_PANEL, value="KIND")]
MatrixLabels = Annotated[
    Text, create_option("A matrix's labels: none, rows, columns or both.", panel=INPUT_PANEL, value="WHICH")
]
Hidden = Annotated[Text, create_option("Hidden rows and columns: use or skip.", panel=INPUT_PANEL, value="HOW")]
Struck = Annotated[Text, create_option("Rows that are struck through: use or skip.", panel=INPUT_PANEL, value="HOW")]
LiteralOption = Annotated[
    bool | None, create_option("Take what looks like a slip as written.", "--literal/--no-literal", panel=INPUT_PANEL)
]
OutputFormat = Annotated[
    Format, create_option("A summary (the default), or every record.", "--format", panel=OUTPUT_PANEL)
]


@dataclass
class Question:
    bound: Annotated[
        Text, create_option("Keep the choices of solutions this good.", value="B", callback=normalize_number_option)
    ] = None
    gap: Annotated[
        Text,
        create_option("The bound's distance from the optimum: 12 or 5%.", value="G", callback=normalize_number_option),
    ] = None
    force: Annotated[Texts, create_option("What if this choice is taken? May be repeated.", value="CHOICE")] = None
    ban: Annotated[
        Texts, create_option("What if this choice is left? `Ann,*` is a row. Repeatable.", value="CHOICE")
    ] = None
    explain: Annotated[Text, create_option("Say why this choice stays or goes.", value="CHOICE")] = None
    top: Annotated[int | None, create_option("List the K best solutions.", value="K", min=1)] = None
    method: Annotated[
        str, create_option("auto (the default), lp, one-dual, or frank for stable sets.", value="NAME")
    ] = "auto"
    time_limit: Annotated[float | None, create_option("Settle for safe bounds after this long.", value="SECONDS")] = (
        None
    )

    @property
    def is_restricted(self) -> bool:
        return bool(self.force or self.ban)

    @property
    def has_bound(self) -> bool:
        return self.bound is not None or self.gap is not None

    def resolve_bound(self, optimum: float, maximize: bool) -> float | None:
        """Return the bound that --bound or --gap gives, or ``None`` if neither is set."""
        from dualsieve._constraints.input.gap import Gap

        if self.gap is None:
            return None if self.bound is None else parse_number_option(self.bound, "--bound")
        return Gap.parse(self.gap, "--gap").compute_bound(optimum, maximize)


def _create_limit_option(text: str) -> Any:
    return create_option(text, value="NAME=VALUE", callback=normalize_limit_options)


_LowerLimitOption = Annotated[Texts, _create_limit_option("Likewise, from below.")]
_RowLimitOption = Annotated[
    Texts, _create_limit_option("Limit each row's sum. VALUE is a number, or the column that holds each row's.")
]
_ColumnLimitOption = Annotated[
    Texts, _create_limit_option("Limit each column's sum. VALUE is a number, or names each column's.")
]


@dataclass
class LimitOptions:
    at_most: Annotated[
        Texts,
        create_option(
            "Limit the sum of a column, or of a sheet or file shaped like the matrix. Repeatable.",
            value="NAME=VALUE",
            callback=normalize_limit_options,
        ),
    ] = None
    at_least: _LowerLimitOption = None
    row_at_most: _RowLimitOption = field(default=None, metadata=_ASSIGN_ONLY)
    row_at_least: _LowerLimitOption = field(default=None, metadata=_ASSIGN_ONLY)
    column_at_most: _ColumnLimitOption = field(default=None, metadata=_ASSIGN_ONLY)
    column_at_least: _LowerLimitOption = field(default=None, metadata=_ASSIGN_ONLY)


@dataclass
class OutputOptions:
    format: Annotated[
        ReportFormat | None,
        create_option("table, csv, json, xlsx or html; or as -o ends.", "--format", panel=OUTPUT_PANEL, value="NAME"),
    ] = None
    output: Annotated[
        Path | None,
        create_option("Write a .xlsx, .html, .csv, .json or text file.", "--output", "-o", panel=OUTPUT_PANEL),
    ] = None
    kept_only: Annotated[
        bool, create_option("Leave removed choices out of the records.", "--kept-only", panel=OUTPUT_PANEL)
    ] = False
    ranges: Annotated[
        bool | None, create_option("Show how far each cost can move.", "--ranges/--no-ranges", panel=OUTPUT_PANEL)
    ] = None
    show: Annotated[
        int, create_option("Lines in each part of the summary (10).", panel=OUTPUT_PANEL, value="N", min=0)
    ] = 10
    plot: Annotated[
        Path | None, create_option("Draw the answer as .png or .svg.", panel=OUTPUT_PANEL, value="FILE")
    ] = None
    plot_kind: Annotated[
        Text, create_option("auto, heatmap, timeline, graph or curve.", panel=OUTPUT_PANEL, value="KIND")
    ] = None


@dataclass
class ReadingOptions:
    sheet: Annotated[Text, create_option("A workbook's sheet, by name or number.", panel=INPUT_PANEL, value="NAME")] = (
        None
    )
    skip: Annotated[
        int | None, create_option("Lines to pass over before the table.", panel=INPUT_PANEL, value="N", min=0)
    ] = None
    header: Annotated[
        bool | None, create_option("Whether a list has a header.", "--header/--no-header", panel=INPUT_PANEL)
    ] = None
    columns: Annotated[
        Text, create_option("A list's columns to use, by name or number.", panel=INPUT_PANEL, value="A,B,C")
    ] = None
    column: Annotated[
        Texts, create_option("A column's role, as group=Cabin. Repeatable.", panel=INPUT_PANEL, value="ROLE=NAME")
    ] = None
    row: Annotated[
        Texts, create_option("A row's role, as count=Staff. Repeatable.", panel=INPUT_PANEL, value="ROLE=NAME")
    ] = None
    ignore: Annotated[
        Texts, create_option("A column or row to leave out. Repeatable.", panel=INPUT_PANEL, value="NAME")
    ] = None
    missing: Annotated[
        Texts, create_option("A cell that means not available. Repeatable.", panel=INPUT_PANEL, value="TEXT")
    ] = None
    delimiter: Annotated[
        Text, create_option("comma, semicolon, tab, space, or one mark.", panel=INPUT_PANEL, value="MARK")
    ] = None
    decimal: Annotated[
        Text, create_option("The decimal mark: point or comma.", panel=INPUT_PANEL, value="MARK", is_eager=True)
    ] = None
    encoding: Annotated[Text, create_option("For example cp1250.", panel=INPUT_PANEL, value="NAME")] = None
    hidden: Hidden = None
    struck: Struck = None
    literal: LiteralOption = None


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Expand each dataclass parameter of ``command`` into one option per field."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if parameter.annotation in (Question, LimitOptions, OutputOptions, ReadingOptions)
    }

    def list_option_names(group: Any) -> list[str]:
        return [member.name for member in fields(group) if member.metadata.get("command") in (None, command.__name__)]

    def run_command(**arguments: Any) -> None:
        group_values = {
            name: group(**{member: arguments.pop(member) for member in list_option_names(group)})
            for name, group in groups.items()
        }
        command(**arguments, **group_values)

    expanded = [parameter for name, parameter in parameters.items() if name not in groups]
    for group in groups.values():
        field_parameters = inspect.signature(group).parameters
        expanded += [
            field_parameters[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in list_option_names(group)
        ]
    run_command.__name__ = command.__name__
    run_command.__doc__ = command.__doc__
    run_command.__signature__ = inspect.Signature(expanded)  # type: ignore[attr-defined]
    run_command.__annotations__ = {parameter.name: parameter.annotation for parameter in expanded}
    return run_command


def parse_number_option(text: str, flag: str, example: str = "") -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InvalidInput(f'{flag} must be a number{example}, not "{format_label(text)}"')
    return value
