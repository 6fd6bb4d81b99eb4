"""The worksheets "Summary" (warnings and plan tables) and "What if" (sensitivity tables)."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

from dualsieve._reports import messages
from dualsieve._reports.answer import Answer
from dualsieve._reports.plan import build_limit_tables, build_plan_tables
from dualsieve._reports.plan_table import Cell, GanttBar, PlanTable, format_cell
from dualsieve._reports.scenes.axis import round_up_step
from dualsieve._reports.worksheet import Worksheet
from dualsieve._runtime.text import format_number

#: Maximum number of periods in a Gantt chart, which has one narrow column per period.
_MAX_PERIOD_COUNT = 60
#: Width of a Gantt chart, in characters.
_CHART_WIDTH = 90
_MAX_PERIOD_WIDTH = 4
_PERIODS_PER_TICK = 5
_RECORDS_NOTE = (
    'The sheet Records has every choice. There "forced" is the best total with it, "banned" the best total without'
    ' it, and "regret" how much worse the total gets if it is taken.'
)


def write_summary_sheet(sheet: Worksheet, answer: Answer, omissions: list[str]) -> None:
    tables = build_plan_tables(answer) + build_limit_tables(answer)
    _configure_layout(sheet, tables)
    for line in messages.list_warnings(answer) + omissions:
        sheet.write_paragraph(f"Warning: {line}", "marked")
    for line in answer.notes.assumptions:
        sheet.write_paragraph(messages.to_sentence_case(line), "aside")
    sheet.write_paragraph(messages.format_result(answer), "heading")
    for line in messages.describe_adjustments(answer):
        sheet.write_paragraph(line)
    for table in tables:
        sheet.write_line()
        _write_table(sheet, table)


def write_sensitivity_sheet(sheet: Worksheet, tables: list[PlanTable]) -> None:
    _configure_layout(sheet, tables)
    for table in tables:
        _write_table(sheet, table)
        sheet.write_line()
    sheet.write_paragraph(_RECORDS_NOTE, "aside")


def _configure_layout(sheet: Worksheet, tables: list[PlanTable]) -> None:
    columns: list[list[str]] = [[] for _ in range(max((len(table.headers) for table in tables), default=0))]
    for table in tables:
        for row in [list[Cell](table.headers), *table.rows, table.total or []]:
            for texts, cell in zip(columns, row, strict=False):
                texts.append(format_cell(cell))
    sheet.set_widths(columns, min_width=4)
    if period_count := max((len(_compute_periods(table)) for table in tables), default=0):
        sheet.add_columns(period_count, min(_CHART_WIDTH / period_count, _MAX_PERIOD_WIDTH))
    sheet.configure_printing()


def _write_table(sheet: Worksheet, table: PlanTable) -> None:
    sheet.write_line([table.title], "title")
    if not table.rows:
        sheet.write_line(["None"])
        return
    alignments = ["right" if table.is_numeric(column) else "left" for column in range(len(table.headers))]
    periods = _compute_periods(table)

    def build_cells(values: list[Cell], style: str, row: int = -1) -> Iterator[Any]:
        styles = ["marked" if (row, column) in table.marked else style for column in range(len(values))]
        return map(sheet.get_table_cell, values, styles, alignments)

    tick_labels = [
        format_number(start) if period_index % _PERIODS_PER_TICK == 0 else ""
        for period_index, (start, _) in enumerate(periods)
    ]
    sheet.append_row(
        chain(
            build_cells(list(table.headers), "header"),
            (sheet.get_table_cell(text, "tick", "general") for text in tick_labels),
        )
    )
    for row, values in enumerate(table.rows):
        chart = (_build_period_cell(sheet, table.bars[row], *period) for period in periods)
        sheet.append_row(chain(build_cells(values, "text", row), chart))
    if table.total:
        sheet.append_row(build_cells(table.total, "total"))
    for line in table.footnotes:
        sheet.write_paragraph(line, "aside")


def _compute_periods(table: PlanTable) -> list[tuple[float, float]]:
    """Return the start and end time of each column of the Gantt chart of ``table``."""
    if not table.bars:
        return []
    period_length = round_up_step(table.horizon / _MAX_PERIOD_COUNT)
    if all(time % 1 == 0 for bar in table.bars for time in bar):
        period_length = max(period_length, 1.0)
    # Rounding to 12 digits removes the error of the product. One extra period can start exactly at the horizon.
    boundaries = [float(f"{period_index * period_length:.12g}") for period_index in range(_MAX_PERIOD_COUNT + 2)]
    return [(start, end) for start, end in pairwise(boundaries) if start <= table.horizon]


def _build_period_cell(sheet: Worksheet, bar: GanttBar, start: float, end: float) -> Any:
    starts_in_period = start <= bar.start < end
    if starts_in_period and bar.start == bar.finish:
        return sheet.get_table_cell("\u25c6", "text", "general")  # A milestone.
    if starts_in_period or bar.start < start < bar.finish:
        return sheet.get_table_cell("", "KEPT" if bar.latest_finish > bar.finish else "CHOSEN")
    return sheet.get_table_cell("", "slack") if bar.finish <= start < bar.latest_finish else None
