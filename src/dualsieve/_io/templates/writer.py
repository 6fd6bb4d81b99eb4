"""Template writer: the empty sheets, followed by the example sheets."""

import math
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from dualsieve._io.atomic import PathLike, write_atomically
from dualsieve._io.template_marker import TEMPLATE_MARKER
from dualsieve._io.templates.spec import EXAMPLE_PREFIX, HELP_PREFIX, VERSION, TemplateSpec

_HEADER_ROW = 2
_FONT = "Calibri"
#: Minimum widths, in characters, of a column and of the wrapped help line.
_COLUMN_WIDTH = 12
_HELP_WIDTH = 80
#: In characters.
_COLUMN_PADDING = 3
#: In points.
_LINE_HEIGHT = 15


def write_template(spec: TemplateSpec, path: PathLike) -> None:
    settings = spec.settings_sheet
    setting_rows: list[Sequence[object]] = [
        settings.columns,
        *([setting.name, None, setting.description] for setting in spec.settings),
        [TEMPLATE_MARKER, spec.job, "Leave this as it is."],
        ["Version", VERSION, "Leave this as it is."],
    ]
    workbook = Workbook()
    workbook.remove(workbook.active)
    for sheet in [settings, *spec.sheets]:
        _write_sheet(
            workbook.create_sheet(sheet.name), sheet.help, setting_rows if sheet is settings else sheet.blank_rows
        )
    for sheet in [settings, *spec.sheets]:
        _write_sheet(
            workbook.create_sheet(EXAMPLE_PREFIX + sheet.name),
            f'An example for sheet "{sheet.name}". It is read only while your own sheets have no rows.',
            sheet.example_rows,
        )
    for row_number, setting in enumerate(spec.settings, _HEADER_ROW + 1):
        if setting.choices:
            validation = DataValidation(
                type="list", formula1=f'"{",".join(setting.choices)}"', allow_blank=True, sqref=f"B{row_number}"
            )
            workbook.worksheets[0].add_data_validation(validation)
    with write_atomically(path) as temporary_path:
        workbook.save(temporary_path)


def _write_sheet(sheet: Any, help_text: str, rows: Sequence[Sequence[object]]) -> None:
    """Write ``help_text`` and ``rows`` to ``sheet``. ``rows[0]`` is the header."""
    for row in [[f"{HELP_PREFIX} {help_text}"], *rows]:
        sheet.append(row)
    for cell in chain.from_iterable(sheet.iter_rows(min_row=_HEADER_ROW)):
        cell.alignment = Alignment(horizontal="left")
    for cell in sheet[_HEADER_ROW]:
        cell.font = Font(_FONT, 11, bold=True)
        cell.fill = PatternFill("solid", "E7EAEE")
    widths = [
        max(_COLUMN_WIDTH, *(len(str(value)) + _COLUMN_PADDING for value in column)) for column in zip_longest(*rows)
    ]
    widths += [_COLUMN_WIDTH] * math.ceil((_HELP_WIDTH - sum(widths)) / _COLUMN_WIDTH)
    for index, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(index)].width = width
    sheet["A1"].font = Font(_FONT, 11, italic=True, color="44505C")
    sheet["A1"].alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=1, end_row=1, start_column=1, end_column=len(widths))
    # Add one line to round up, and one because words wrap before the line is full.
    sheet.row_dimensions[1].height = _LINE_HEIGHT * (len(sheet["A1"].value) // sum(widths) + 2)
    sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0  # Fit the width only, on any number of pages.
