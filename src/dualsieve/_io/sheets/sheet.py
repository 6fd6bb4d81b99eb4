"""A grid of text cells with their line and column numbers in the file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dualsieve._io.source import MAX_CELLS, Source
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.text import format_count, format_label
from dualsieve._runtime.types import AnyArray, Bools, Ints

_NO_BREAK_SPACE = re.compile(" *[\xa0\u2007\u202f][ \xa0\u2007\u202f]*")
_ZERO_WIDTH_SPACE = re.compile("[\u200b\u2060\ufeff]")
#: Longer runs of empty columns are truncated to this length, so that a distant cell does not widen every row.
_MAX_EMPTY_COLUMNS = 64
#: A padded table may have this many cells, plus ``_MAX_PADDING_RATIO`` for each cell in the file.
_BASE_PADDING_LIMIT = 10**6
_MAX_PADDING_RATIO = 20
#: Memory estimate for one cell of the padded table.
_BYTES_PER_CELL = 40


@dataclass(frozen=True)
class Sheet:
    source: Source
    #: Stripped text, padded with "" to a rectangle.
    cells: AnyArray
    #: Line number of each row, and its cell count before padding.
    line_numbers: Ints
    row_lengths: Ints
    #: One-based number of each column in the file.
    column_numbers: Ints
    delimiter: str
    #: The role, such as "title", of each line excluded from the table.
    skipped_lines: Mapping[int, str] = field(default_factory=dict)

    def select(self, rows: Any = slice(None), columns: Any = slice(None)) -> "Sheet":
        return replace(
            self,
            cells=self.cells[rows][:, columns],
            line_numbers=self.line_numbers[rows],
            row_lengths=self.row_lengths[rows],
            column_numbers=self.column_numbers[columns],
        )

    def drop_rows(self, roles: Mapping[int, str]) -> "Sheet":
        """Remove the rows whose indices are keys of ``roles``, then any leading and trailing empty columns."""
        sheet = self.select(np.delete(np.arange(len(self.line_numbers)), list(roles))) if roles else self
        nonempty_columns = [index for index, column in enumerate(sheet.cells.T) if any(column)]
        skipped_lines = {**self.skipped_lines, **{int(self.line_numbers[index]): role for index, role in roles.items()}}
        return replace(
            sheet.select(columns=slice(nonempty_columns[0], nonempty_columns[-1] + 1)), skipped_lines=skipped_lines
        )

    def with_column(self, column: Sequence[str]) -> "Sheet":
        """Return a copy whose cells are the single column ``column``."""
        return replace(self, cells=np.fromiter(column, object, len(column))[:, None])

    def create_error(self, flat_index: Any, message: str) -> InvalidInput:
        """Return an error located at the cell ``flat_index``, whose text replaces ``{}`` in ``message``."""
        row, column = divmod(int(flat_index), len(self.column_numbers))
        message = message.replace("{}", f'"{format_label(self.cells[row, column])}"', 1)
        return self.source.create_error(message, f"{self.line_numbers[row]}, column {self.column_numbers[column]}")

    def create_error_for_text(self, cell: str, message: str) -> InvalidInput:
        """Return an error located at the first cell equal to ``cell``."""
        return self.create_error(np.argmax(self.cells == cell), message)

    def reject_where(self, is_invalid: Bools, message: str) -> None:
        """Raise ``InvalidInput`` at the first cell in the mask ``is_invalid``, as ``create_error`` formats it."""
        if is_invalid.any():
            raise self.create_error(is_invalid.argmax(), message)

    def check_nonempty(self, noun: str) -> None:
        self.reject_where(self.cells == "", f"the {noun} is missing")

    def check_row_lengths(self) -> None:
        """Raise ``InvalidInput`` if a row is shorter than the table. Absent cells are not treated as empty."""
        if (short_rows := np.flatnonzero(self.row_lengths < self.column_numbers.max(initial=0))).size:
            full_row = np.argmax(self.row_lengths >= self.column_numbers.max())
            # Report the minority: the first full row if most rows are short, else the first short row.
            row, other_row = (
                (full_row, short_rows[0]) if 2 * len(short_rows) > len(self.row_lengths) else (short_rows[0], full_row)
            )
            cause = (
                "the file may be cut short"
                if row == short_rows[0] == len(self.line_numbers) - 1
                else "rows must be equally long"
            )
            raise self.source.create_error(
                f"has {format_count(self.row_lengths[row], 'cell')}, "
                f"but line {self.line_numbers[other_row]} has {self.row_lengths[other_row]}; {cause}",
                self.line_numbers[row],
            )


def normalize_spaces(cell: str) -> str:
    """Replace no-break spaces, remove zero-width ones, and strip ``cell``."""
    return _NO_BREAK_SPACE.sub(" ", _ZERO_WIDTH_SPACE.sub("", cell)).strip()


def select_columns(nonempty_columns: Iterable[int]) -> list[int]:
    """Return the one-based ``nonempty_columns``, each preceded by at most ``_MAX_EMPTY_COLUMNS`` empty ones."""
    return sorted(
        {column - offset for column in nonempty_columns for offset in range(min(column, _MAX_EMPTY_COLUMNS + 1))}
    )


def build_sheet(source: Source, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str) -> Sheet:
    """Build a sheet from pairs of a line number and its cells. Blank rows and the ``skip`` first lines are dropped."""
    flat_cells: list[str] = []
    lines_and_lengths = []
    for line, row in rows:
        cells = list(map(str.strip if "".join(row).isascii() else normalize_spaces, row))
        if line > (source.options.get("skip") or 0) and any(cells):
            flat_cells += cells
            lines_and_lengths.append((line, len(cells)))
    if not lines_and_lengths:
        raise source.create_error("holds no table")
    line_numbers, row_lengths = np.array(lines_and_lengths).T.copy()
    texts = np.fromiter(flat_cells, object, len(flat_cells))
    is_nonempty = texts.astype(bool)
    columns = concatenate_ranges(np.ones_like(row_lengths), row_lengths)[is_nonempty]
    column_numbers = np.array(select_columns(np.flatnonzero(np.bincount(columns)).tolist()))
    cell_count = len(line_numbers) * len(column_numbers)
    if cell_count > _BASE_PADDING_LIMIT + _MAX_PADDING_RATIO * len(flat_cells):
        raise source.create_error(
            f"has {row_lengths.max():,} cells, far more than the other lines", line_numbers[row_lengths.argmax()]
        )
    source.check_memory(_BYTES_PER_CELL * source.check_count(cell_count, "cells", None, MAX_CELLS))
    table = np.full((len(line_numbers), len(column_numbers)), "", object)
    table[
        np.repeat(np.arange(len(line_numbers)), row_lengths)[is_nonempty], np.searchsorted(column_numbers, columns)
    ] = texts[is_nonempty]
    # ``drop_rows({})`` only trims the leading and trailing empty columns.
    return Sheet(source, table, line_numbers, row_lengths, column_numbers, delimiter).drop_rows({})
