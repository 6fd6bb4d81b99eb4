"""A streaming worksheet parser. openpyxl's read-only sheets omit hidden ranges, merged ranges and inline rich text."""

import datetime
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from openpyxl.cell.rich_text import TextBlock
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from dualsieve._io.source import MAX_CELLS, Source

#: The dimensions of an Excel worksheet.
_MAX_ROW_COUNT = 2**20
_MAX_COLUMN_COUNT = 2**14


class CellText(NamedTuple):
    text: str
    #: ``text`` without the parts that are struck through.
    unstruck_text: str


#: The non-empty cells, by row number and then by column number, both from 1.
CellRows = dict[int, dict[int, CellText]]


class WorksheetParser(WorkSheetParser):  # type: ignore[misc]
    def __init__(self, source: Source, sheet: Any, requires_saved_values: bool = True) -> None:
        book = sheet.parent
        super().__init__(
            sheet._get_source(),  # noqa: SLF001
            sheet._shared_strings,  # noqa: SLF001
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,  # noqa: SLF001
            timedelta_formats=book._timedelta_formats,  # noqa: SLF001
            rich_text=True,
        )
        self._input = source
        self._requires_saved_values = requires_saved_values
        self._struck_styles = {i for i, style in enumerate(book._cell_styles) if book._fonts[style.fontId].strike}  # noqa: SLF001

    def parse_cell(self, element: Any) -> Any:
        """Return the parsed cell. Reject a formula without a saved value if ``requires_saved_values`` is true."""
        cell = super().parse_cell(element)
        # A formula that evaluated to "" has the type "str", not "n".
        is_empty = cell["value"] is None and cell["data_type"] == "n"
        if is_empty and self._requires_saved_values and element.find(FORMULA_TAG) is not None:
            message = "has no saved value; open the workbook in a spreadsheet program and save it"
            raise self._input.create_error(f"the formula in {element.get('r', 'a cell')} {message}", cell["row"])
        return cell

    def iter_rows(self) -> Iterator[tuple[int, dict[int, CellText]]]:
        cell_count = 0
        for line, cells in self.parse():
            cell_count += cells[-1]["column"] if cells else 0
            self._input.check_count(line, "rows", None, _MAX_ROW_COUNT)
            self._input.check_count(cell_count, "cells", line, MAX_CELLS // 10)
            if row := {cell["column"]: text for cell in cells if (text := self._split_struck(cell)).text}:
                yield line, row

    def find_hidden(self) -> tuple[set[int], set[int]]:
        """Return the numbers of the hidden rows and columns. Call after exhausting ``iter_rows``."""
        spans = [item for item in self.column_dimensions.values() if _is_hidden(item, "width")]
        return (
            {int(line) for line, item in self.row_dimensions.items() if _is_hidden(item, "ht")},
            {c for item in spans for c in range(int(item["min"]), min(int(item["max"]), _MAX_COLUMN_COUNT) + 1)},
        )

    def _split_struck(self, cell: dict[str, Any]) -> CellText:
        """Return the full text and the text that is not struck through.

        A rich-text run's font overrides the cell's font.
        """
        value, is_struck = cell["value"], cell["style_id"] in self._struck_styles
        text = _format_value(value)
        if not isinstance(value, list):
            return CellText(text, "" if is_struck else text)
        runs = (str(run) for run in value if not (run.font.strike if isinstance(run, TextBlock) else is_struck))
        return CellText(text, _format_value("".join(runs)))


def _is_hidden(dimension: dict[str, str], size_attribute: str) -> bool:
    return dimension.get("hidden") in ("1", "true") or dimension.get(size_attribute) == "0"


def _format_value(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        hours, remainder = divmod(abs(value), datetime.timedelta(hours=1))
        # ``str(remainder)`` is "0:MM:SS", and ``hours`` replaces its leading 0.
        return f"{'-' if value.days < 0 else ''}{hours}{str(remainder)[1:]}"
    if isinstance(value, datetime.date | datetime.time):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()
