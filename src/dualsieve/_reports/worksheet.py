"""Worksheet writer that never lets Excel interpret text as a formula."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from rich.cells import cell_len

from dualsieve._reports.records import Columns, format_times
from dualsieve._runtime.text import escape_control_characters
from dualsieve._runtime.types import AnyArray

_MAX_CELL_LENGTH = 32_767
#: Excel stores 15 significant digits.
_MAX_EXACT_INTEGER = 10**15
#: Minimum width of the merged cells of a paragraph, in characters.
_PARAGRAPH_WIDTH = 90
_DEFAULT_COLUMN_WIDTH = 8.0
_MAX_COLUMN_WIDTH = 40
_COLUMN_PADDING = 3
#: Column widths are estimated from this many leading rows.
_WIDTH_SAMPLE_SIZE = 200
#: Width of a printed page in characters, at about two-thirds scale.
_PRINTED_WIDTH = 190
#: Row heights are in points.
_LINE_HEIGHT = 15
_MAX_ROW_HEIGHT = 409

_font = partial(Font, name="Calibri", size=11)
KEPT_SHADES = ["9DC3E6", "B4D2EC", "CBE0F2", "E2EEF8"]
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "title": {"font": _font(bold=True)},
    "header": {"font": _font(bold=True), "fill": PatternFill("solid", "E7EAEE")},
    "heading": {"font": _font(bold=True, size=14)},
    "aside": {"font": _font(color="5C6670")},
    "total": {"font": _font(bold=True), "border": Border(top=Side("thin"))},
    "marked": {"font": _font(bold=True, color="8A2A1F"), "fill": PatternFill("solid", "FFE9B3")},
    "tick": {"font": _font(size=9), "fill": PatternFill("solid", "E7EAEE")},
    "slack": {"fill": PatternFill("solid", "DDE1E6")},
    "MANDATORY": {"font": _font(bold=True), "fill": PatternFill("solid", "FFD23F")},
    "CHOSEN": {"font": _font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", "1F4E79")},
    "KEPT": {"fill": PatternFill("solid", KEPT_SHADES[0])},
    "REMOVED": {"font": _font(color="9C3B32", strike=True), "fill": PatternFill("solid", "FBE9E7")},
    "FORBIDDEN": {"fill": PatternFill("solid", "A6ADB5")},
} | {shade: {"fill": PatternFill("solid", shade)} for shade in KEPT_SHADES}
_ALIGNMENTS = {
    "left": Alignment(horizontal="left", indent=1),
    "right": Alignment(horizontal="right", indent=1),
    "general": Alignment(),
    "wrapped": Alignment(wrap_text=True, vertical="center"),
}


class Worksheet:
    """An append-only worksheet. One cell object per style is reused, since each cell is serialized immediately."""

    def __init__(self, workbook: Any, title: str) -> None:
        self.sheet = workbook.create_sheet(title)
        self._cells: dict[tuple[str, str], Any] = {}
        self._table_cells: dict[tuple[str, str, bool], Any] = {}
        self._widths: list[float] = []
        self._row_count = 0

    def get_cell(self, value: Any, style: str = "text", bound_prefix: str = "") -> Any:
        """Return the shared cell of ``style`` set to ``value``.

        ``bound_prefix`` precedes a number that is only a bound.
        """
        if (style, bound_prefix) not in self._cells:
            self._cells[style, bound_prefix] = self._create_cell(style, bound_prefix)
        return _set_cell_value(self._cells[style, bound_prefix], value)

    def get_table_cell(self, value: str | float, style: str, alignment: str = "left") -> Any:
        """Return the shared table cell of ``style`` and ``alignment`` (a key of ``_ALIGNMENTS``), set to ``value``."""
        key = style, alignment, isinstance(value, str)
        if key not in self._table_cells:
            cell = self._table_cells[key] = self._create_cell(style, bound_prefix="")
            cell.alignment = _ALIGNMENTS[alignment]
            cell.quotePrefix = isinstance(value, str)
        is_empty = value == "" if isinstance(value, str) else not math.isfinite(value)
        return _set_cell_value(self._table_cells[key], None if is_empty else value)

    def _create_cell(self, style: str, bound_prefix: str) -> Any:
        cell = WriteOnlyCell(self.sheet)
        for name, value in _STYLES[style].items():
            setattr(cell, name, value)
        if style in ("text", "title", "header") and not bound_prefix:
            cell.quotePrefix = True  # Keeps the cell as text when it is edited.
            cell.alignment = Alignment(horizontal="left")
        if bound_prefix:
            cell.number_format = f'"{bound_prefix} "General;"{bound_prefix} -"General'
        return cell

    def append_row(self, cells: Iterable[Any]) -> None:
        self.sheet.append(cell for cell in cells)  # openpyxl accepts a generator but no other iterator.
        self._row_count += 1

    def write_line(self, texts: Iterable[Any] = (), style: str = "text") -> None:
        self.append_row(self.get_cell(text, style) for text in texts)

    def write_paragraph(self, text: str, style: str = "text") -> None:
        """Write ``text`` wrapped in merged cells across the first columns, so that it is fully visible on screen and
        in print.
        """
        cumulative_widths = np.cumsum(self._widths + [_DEFAULT_COLUMN_WIDTH] * _PARAGRAPH_WIDTH)
        column_count = int(np.searchsorted(cumulative_widths, _PARAGRAPH_WIDTH)) + 1
        row = self._row_count + 1
        self.sheet.merged_cells.add(f"A{row}:{get_column_letter(column_count)}{row}")
        # Excel does not fit the row height to merged cells, so estimate it: a heading has a larger font, word wrapping
        # adds about 10% to the length, and the padding is 3 points.
        font_scale = 1.4 if style == "heading" else 1.0
        line_count = math.ceil(1.1 * font_scale * cell_len(text) / _PARAGRAPH_WIDTH)
        self.sheet.row_dimensions[row].height = min(font_scale * _LINE_HEIGHT * line_count + 3, _MAX_ROW_HEIGHT)
        self.append_row([self.get_table_cell(text, style, "wrapped")])

    def configure_printing(self) -> None:
        """Set the page layout. A wide sheet is split across several pages, each repeating the first column."""
        self.sheet.sheet_view.showGridLines = False
        self.sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        self.sheet.page_setup.fitToHeight = 0
        self.sheet.page_setup.fitToWidth = math.ceil(sum(self._widths) / _PRINTED_WIDTH) or 1
        self.sheet.print_title_cols = "A:A" if self.sheet.page_setup.fitToWidth > 1 else None
        self.sheet.page_setup.orientation = "landscape" if sum(self._widths) > _PARAGRAPH_WIDTH else "portrait"

    def set_widths(self, columns: Iterable[list[Any]], min_width: int = 8) -> None:
        for values in columns:
            max_length = max(cell_len(str(value)) for value in values)
            self.add_columns(1, min(max(max_length + _COLUMN_PADDING, min_width), _MAX_COLUMN_WIDTH))

    def add_columns(self, count: int, width: float) -> None:
        for _ in range(count):
            self._widths.append(width)
            self.sheet.column_dimensions[get_column_letter(len(self._widths))].width = width

    def set_widths_from_fields(self, fields: Columns) -> None:
        self.set_widths([name, *to_cell_values(values[:_WIDTH_SAMPLE_SIZE])] for name, values in fields.items())

    def write_rows(self, fields: Columns, bound_prefixes: dict[str, list[str]] | None = None) -> None:
        bound_prefixes = bound_prefixes or {}
        for row_index, row in enumerate(zip(*map(to_cell_values, fields.values()), strict=True)):
            self.append_row(
                self._to_cell(value, bound_prefixes[name][row_index] if name in bound_prefixes else "")
                for name, value in zip(fields, row, strict=True)
            )

    def _to_cell(self, value: Any, bound_prefix: str) -> Any:
        return self.get_cell(value, bound_prefix=bound_prefix) if bound_prefix or isinstance(value, str) else value

    def write_records(self, chunks: Iterator[Columns], max_rows: int) -> None:
        first_chunk = next(chunks)
        self.set_widths_from_fields(first_chunk)
        self.sheet.freeze_panes = "A2"
        self.write_line(first_chunk, "header")
        written_count = 0
        for fields in chain([first_chunk], chunks):
            truncated = {name: values[: max_rows - written_count] for name, values in fields.items()}
            self.write_rows(truncated)
            written_count += len(next(iter(truncated.values())))
        self.sheet.auto_filter.ref = f"A1:{get_column_letter(len(first_chunk))}{written_count + 1}"


def _set_cell_value(cell: Any, value: Any) -> Any:
    if isinstance(value, str):
        cell.value = _sanitize_text(value)
        cell.data_type = "s"  # Prevents interpretation as a formula or an error value.
    else:
        cell.value = value
    return cell


def _sanitize_text(text: str) -> str:
    """Replace characters invalid in XML, escape Excel's ``_xHHHH_`` sequences, and truncate to ``_MAX_CELL_LENGTH``."""
    text = re.sub("[\ufffe\uffff]", "\ufffd", escape_control_characters(text))
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    # Excel counts UTF-16 code units, of 2 bytes each.
    encoded = text.encode("utf-16-le")
    if len(encoded) <= 2 * _MAX_CELL_LENGTH:
        return text
    return encoded[: 2 * (_MAX_CELL_LENGTH - 3)].decode("utf-16-le", "ignore") + "..."


def to_cell_values(values: AnyArray) -> list[Any]:
    """Convert ``values`` to cell values: ``None`` for an infinity, text if Excel cannot represent the value."""
    if values.dtype.kind == "f":
        return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
    if values.dtype.kind == "M":
        years = values.astype("datetime64[Y]").astype(np.int64) + 1970
        is_representable = ((years > 1900) & (years <= 9999)).all()
        return values.astype("datetime64[us]").tolist() if is_representable else format_times(values)
    if values.dtype.kind == "m":
        is_representable = (values.astype(np.int64) >= 0).all()
        return values.astype("timedelta64[us]").tolist() if is_representable else format_times(values)
    if values.dtype.kind == "b":
        return values.tolist()
    return [value if _is_native_value(value) else str(value) for value in values.tolist()]


def _is_native_value(label: Any) -> bool:
    return label is None or (isinstance(label, int | float) and abs(label) < _MAX_EXACT_INTEGER)
