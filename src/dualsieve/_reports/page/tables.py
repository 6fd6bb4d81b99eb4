"""Static HTML rendering of a ``PlanTable``."""

from dataclasses import replace
from html import escape
from itertools import pairwise

import numpy as np

from dualsieve._reports.plan_table import Cell, GanttBar, PlanTable, format_cell
from dualsieve._reports.scenes.axis import TimeAxis

#: A table with more columns than this gets the CSS class "dense".
_DENSE_COLUMN_THRESHOLD = 10
#: Columns per block of a wide table: two roster weeks, which fit a printed page. The last block can have up to
#: ``_MAX_EXTRA_COLUMNS`` more.
_BLOCK_COLUMNS = 14
_MAX_EXTRA_COLUMNS = 4
#: Ticks beyond this fraction of a Gantt chart's width are omitted, because their labels do not fit.
_MAX_TICK_POSITION = 0.93
#: The minimum width of a bar as a fraction of the chart's width, so that a task of duration 0 is visible.
_MIN_BAR_WIDTH = 0.004
#: The row index of the header and of the total, in which no cell is marked.
_NO_ROW = -1


def render_html_table(table: PlanTable) -> str:
    title = f"<h2>{escape(format_cell(table.title))}</h2>"
    if not table.rows:
        return f"<div>{title}<p>None</p></div>"
    grids = "".join(f'<div class="scroll">{_render_grid(block)}</div>' for block in _split_columns(table))
    footnotes = "".join(f'<p class="hint">{escape(format_cell(text))}</p>' for text in table.footnotes)
    css_class = "dense" if len(table.headers) > _DENSE_COLUMN_THRESHOLD else "chart" if table.bars else ""
    return f'<div class="{css_class}">{title}{grids}{footnotes}</div>'


def _split_columns(table: PlanTable) -> list[PlanTable]:
    """Split ``table`` into blocks of columns, each of which repeats the first column."""
    column_count = len(table.headers)
    starts = list(range(1, max(column_count - _MAX_EXTRA_COLUMNS, 2), _BLOCK_COLUMNS))
    return [_extract_columns(table, start, end) for start, end in pairwise([*starts, column_count])]


def _extract_columns(table: PlanTable, start: int, end: int) -> PlanTable:
    marked = {(row, column - start + 1) for row, column in table.marked if start <= column < end}
    return replace(
        table,
        headers=table.headers[:1] + table.headers[start:end],
        rows=[row[:1] + row[start:end] for row in table.rows],
        marked=marked | {(row, column) for row, column in table.marked if column == 0},
        total=table.total and table.total[:1] + table.total[start:end],
    )


def _render_grid(table: PlanTable) -> str:
    column_classes = ["number" if table.is_numeric(column) else "" for column in range(len(table.headers))]
    ticks = [tick for tick in TimeAxis(np.array([0.0, table.horizon])).compute_ticks() if tick[0] <= _MAX_TICK_POSITION]

    def render_row(tag: str, cells: list[Cell], row: int, chart: str = "") -> str:
        parts = []
        for column, cell in enumerate(cells):
            css_class = column_classes[column] + " marked" * ((row, column) in table.marked)
            parts.append(f'<{tag} class="{css_class.strip()}">{escape(format_cell(cell))}</{tag}>')
        if table.bars:
            parts.insert(1, f'<{tag} class="gantt"><svg aria-hidden="true">{chart}</svg></{tag}>')
        return f"<tr>{''.join(parts)}</tr>"

    tick_labels = "".join(f'<text x="{position:.2%}" y="70%">{escape(text)}</text>' for position, text in ticks)
    gridlines = "".join(f'<line x1="{position:.2%}" x2="{position:.2%}" y2="100%"/>' for position, _ in ticks)
    charts = [gridlines + _render_gantt_bar(bar, table.horizon) for bar in table.bars] or [""] * len(table.rows)
    head = render_row("th", list(table.headers), _NO_ROW, tick_labels)
    body = "".join(render_row("td", cells, row, charts[row]) for row, cells in enumerate(table.rows))
    total = f'<tbody class="total">{render_row("td", table.total, _NO_ROW)}</tbody>' if table.total else ""
    return f"<table><thead>{head}</thead><tbody>{body}</tbody>{total}</table>"


def _render_gantt_bar(bar: GanttBar, horizon: float) -> str:
    start, finish, latest = (time / horizon for time in bar)
    css_class = "loose" if latest > finish else "critical"
    slack = f'<rect class="slack" x="{finish:.2%}" width="{latest - finish:.2%}" y="44%" height="12%"/>'
    return (
        f'{slack}<rect class="{css_class}" x="{start:.2%}" '
        f'width="{max(finish - start, _MIN_BAR_WIDTH):.2%}" y="20%" height="60%"/>'
    )
