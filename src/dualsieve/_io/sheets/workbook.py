"""Reading a sheet of an xlsx workbook as text cells."""

import io
import re
import warnings
import zipfile
from itertools import islice
from typing import TYPE_CHECKING, Any

from dualsieve._io.ambiguity import Reading
from dualsieve._io.options import to_string_list
from dualsieve._io.sheets.number_formats import is_number, is_value
from dualsieve._io.source import MAX_CELLS, Source
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_count, format_label, format_list, suggest_label

if TYPE_CHECKING:
    from dualsieve._io.sheets.worksheet_parser import CellRows, CellText

#: Number of rows sampled to distinguish a data sheet from an instruction sheet.
_SAMPLE_ROW_COUNT = 50
_INSTRUCTIONS_TITLE = re.compile(
    r"(?i)read ?me|instructions?|notes?|about|info|help|how to.*|anleitung|hinweise|key|l[eé]gende?|legenda|leyenda"
)

#: The text of each non-empty cell, by row number and then by column number, both from 1.
SparseRows = dict[int, dict[int, str]]
#: New cells, by row number and column number.
_Replacements = dict[tuple[int, int], "CellText"]


def read_worksheet(source: Source, require_single_sheet: bool = False, is_matrix: bool = False) -> SparseRows:
    """Read the non-empty cells of the selected sheet, applying the ``hidden`` and ``struck`` options.

    A formula is read as its saved value, and a merged cell's value is copied to each cell that it covers.
    With ``require_single_sheet``, a second data sheet is an ambiguity.
    With ``is_matrix``, a struck entry is skipped without its row.
    """
    from openpyxl.reader.excel import ExcelReader

    from dualsieve._io.sheets.worksheet_parser import WorksheetParser

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            source.check_expansion(sum(member.file_size for member in archive.infolist()), len(source.data))
        with warnings.catch_warnings(action="ignore"):
            reader = ExcelReader(io.BytesIO(source.data), read_only=True, keep_links=False, rich_text=True)
            reader.read()
            source.sheets = [sheet.title for sheet in reader.wb.worksheets]
            title = _select_sheet(source, reader.wb, require_single_sheet)
            parser = WorksheetParser(source, reader.wb[title])
            rows = dict(parser.iter_rows())
            _expand_merged_cells(source, rows, parser.merged_cells.mergeCell if parser.merged_cells else [])
            hidden_ranges = parser.find_hidden()
    except (InvalidInput, MemoryError):
        raise
    except Exception as error:  # openpyxl propagates whatever its zip and XML parsers raise.
        raise source.create_error(f"not a readable xlsx workbook ({format_label(error)})") from None
    source.notes.append("xlsx")
    source.titles.append(title)
    if len(source.sheets) > 1:
        source.name += f', sheet "{format_label(title)}" (of {len(source.sheets)}; --sheet picks another)'
    rows = _apply_skip_option(source, rows, "hidden", *hidden_ranges, replacements={})
    if any(cell.text != cell.unstruck_text for row in rows.values() for cell in row.values()):
        rows = _apply_skip_option(source, rows, "struck", *_find_struck(source, rows, is_matrix))
    return {line: {column: cell.text for column, cell in row.items()} for line, row in rows.items() if row}


def _apply_skip_option(
    source: Source, rows: "CellRows", option: str, lines: set[int], columns: set[int], replacements: _Replacements
) -> "CellRows":
    """Return ``rows`` after applying the value of ``option``, which is the name "hidden" or "struck".

    The value "skip" removes ``lines`` and ``columns`` and applies ``replacements``, and "use" changes nothing. If the
    option is unset and would affect a cell, raise ``Ambiguity``.
    """
    from openpyxl.utils import get_column_letter

    names = [
        *(f"row {line}" for line in sorted(rows.keys() & lines)),
        *(f"column {get_column_letter(column)}" for column in sorted(set().union(*rows.values()) & columns)),
        *(f"cell {get_column_letter(column)}{line}" for line, column in replacements),
    ]
    if not names:
        return rows
    subject, ranges = f"what is {option.replace('struck', 'struck through')}", format_list(names, len(names))
    if source.options.get(option) is None:
        raise source.create_ambiguity(
            f"does {subject} count ({ranges})?",
            # Listed first, so it is used if the readings are equivalent.
            Reading(f"{subject} is left out", {option: "skip"}),
            Reading(f"{subject} counts", {option: "use"}),
        )
    source.add_note(f"{subject} {'counted' if source.options[option] == 'use' else 'left out'} ({ranges})")
    if source.options[option] == "use":
        return rows
    source.skipped_columns |= columns
    return {
        line: {column: replacements.get((line, column), cell) for column, cell in row.items() if column not in columns}
        for line, row in rows.items()
        if line not in lines
    }


def _find_struck(source: Source, rows: "CellRows", is_matrix: bool) -> tuple[set[int], set[int], _Replacements]:
    """Return the rows, columns and cell replacements that remove struck-through text.

    A struck header removes its column, a struck matrix entry only itself, and any other struck cell its row.
    """
    max_width = max(map(len, rows.values()))
    # The header is the first row with more than half as many cells as the widest row.
    header_line, header = next(item for item in rows.items() if 2 * len(item[1]) > max_width)
    columns = {column for column, cell in header.items() if not cell.unstruck_text}
    if len(columns) == len(header) or all(is_value(cell.text) for cell in header.values()):
        body = [row for line, row in rows.items() if line >= header_line]  # The table has no header row.
        columns = {column for column in columns if not any(row[column].unstruck_text for row in body if column in row)}
    lines = set()
    replacements: _Replacements = {}
    for line, full_row in rows.items():
        row = {column: cell for column, cell in full_row.items() if column not in columns}
        struck_columns = [column for column, cell in row.items() if not cell.unstruck_text]
        has_values = bool(struck_columns) and any(is_value(cell.text) for cell in row.values())
        # Only readers that accept a matrix have the ``layout`` option. "n/a" forbids a choice in their list layout too.
        are_entries = is_matrix or (
            "layout" in source.options
            and len(struck_columns) < len(row) - 1
            and all(is_value(row[column].text) == has_values for column in struck_columns)
        )
        if struck_columns and (line < header_line or struck_columns[0] == min(row) or not are_entries):
            lines.add(line)
        else:
            replacements |= {
                (line, column): cell._replace(
                    text=cell.unstruck_text or ("n/a" if has_values and not is_matrix else "")
                )
                for column, cell in row.items()
                if cell.text != cell.unstruck_text
            }
    return lines, columns, replacements


def _expand_merged_cells(source: Source, rows: "CellRows", ranges: list[Any]) -> None:
    """Copy each merged cell to the cells that it covers.

    Text alone in its row is a title or footnote and is not copied across columns.
    """
    last_column = max(map(max, rows.values()), default=0)
    merged = [
        (cell, range(top, bottom + 1), range(left, min(right, last_column) + 1))
        for left, top, right, bottom in (item.bounds for item in ranges)
        if (cell := rows.get(top, {}).get(left)) and (len(rows[top]) > 1 or right == left or is_number(cell.text))
    ]
    source.check_count(
        sum(len(lines) * len(columns) for _, lines, columns in merged), "merged cells", None, MAX_CELLS // 100
    )
    for cell, lines, columns in merged:
        for row in filter(None, map(rows.get, lines)):
            row |= dict.fromkeys(columns, cell)
    if merged:
        source.add_note(f"{format_count(len(merged), 'merged cell')} repeated in the cells covered")


def _select_sheet(source: Source, workbook: Any, require_single_sheet: bool) -> str:
    titles = source.sheets
    if (requested := source.options.get("sheet")) is not None:
        by_name = {str(number): title for number, title in enumerate(titles, 1)}
        by_name |= {title.casefold(): title for title in titles}
        if str(requested).casefold() not in by_name:
            title_list = format_list(map(format_label, titles), len(titles))
            raise source.create_error(
                f'has no sheet "{format_label(requested)}", only {title_list}{suggest_label(requested, titles)}'
            )
        return by_name[str(requested).casefold()]
    excluded = {name.casefold() for name in source.limit_names} - {"cost", "costs"}
    excluded |= {name.casefold() for name in to_string_list(source.options.get("ignore"))}
    # The smallest rank wins: data sheets, then sheets named as a limit or in ``ignore``, then instructions.
    ranks = {
        sheet.title: (_is_instructions(sheet.title, sample), sheet.title.casefold() in excluded)
        for sheet in workbook.worksheets
        if sheet.sheet_state == "visible" and (sample := _read_sample(source, sheet))
    }
    candidates = [title for title, rank in ranks.items() if not any(rank)]
    if require_single_sheet and len(candidates) > 1 and (source.is_main or not source.options.get("literal")):
        readings = [Reading(f'only sheet "{format_label(title)}" counts', {"sheet": title}) for title in candidates]
        raise source.create_ambiguity(
            f"which of {format_count(len(candidates), 'sheet')} with data is meant? To use several, copy them into one",
            *(readings if source.is_main else [readings[0]._replace(keywords={"literal": True})]),
        )
    return str(min(ranks, key=ranks.__getitem__, default=titles[0]))


def _read_sample(source: Source, sheet: Any) -> list[list[str]]:
    from dualsieve._io.sheets.worksheet_parser import WorksheetParser

    rows = WorksheetParser(source, sheet, requires_saved_values=False).iter_rows()
    return [[cell.text for cell in row.values()] for _, row in islice(rows, _SAMPLE_ROW_COUNT)]


def _is_instructions(title: str, sample: list[list[str]]) -> bool:
    """Return whether a sheet is one column of text, or has an instructions title and few numbers or two columns."""
    number_count, width = sum(is_number(cell) for row in sample for cell in row), max(map(len, sample))
    if _INSTRUCTIONS_TITLE.fullmatch(title):
        return 2 * number_count < len(sample) or (width == 2 and number_count <= len(sample))
    return not number_count and width == 1
