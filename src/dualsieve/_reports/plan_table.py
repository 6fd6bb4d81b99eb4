"""A plan table, independent of the output format (terminal, HTML or worksheet)."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from dualsieve._runtime.text import escape_control_characters, format_number

Cell = str | float


class GanttBar(NamedTuple):
    start: float
    finish: float
    #: The latest finish time that does not delay the project.
    latest_finish: float


@dataclass(frozen=True)
class PlanTable:
    title: str
    headers: list[str]
    rows: list[list[Cell]]
    #: The (row, column) indices of highlighted cells, such as shortfalls.
    marked: set[tuple[int, int]] = field(default_factory=set)
    #: The total row, which includes the omitted rows.
    total: list[Cell] | None = None
    #: The number of rows truncated from ``rows``.
    omitted_row_count: int = 0
    #: For a Gantt chart, one bar per row.
    bars: list[GanttBar] = field(default_factory=list)
    #: Explanatory text displayed below the table.
    caption: str = ""

    def is_numeric(self, column: int) -> bool:
        """Return whether more than half of the nonempty cells of ``column`` are numbers."""
        nonempty_cells = [row[column] for row in self.rows if row[column] != ""]
        return 2 * sum(not isinstance(cell, str) for cell in nonempty_cells) > len(nonempty_cells)

    @property
    def horizon(self) -> float:
        """The end of the Gantt chart's time axis."""
        return max((bar.latest_finish for bar in self.bars), default=0.0) or 1.0

    @property
    def footnotes(self) -> list[str]:
        truncation_note = f"... and {self.omitted_row_count:,} more; CSV has all" if self.omitted_row_count else ""
        return [line for line in (truncation_note, self.caption) if line]


def format_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return escape_control_characters(cell)
    return format_number(cell) if math.isfinite(cell) else "-"
