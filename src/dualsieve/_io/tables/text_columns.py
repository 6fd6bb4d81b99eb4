"""Text in a matrix: label, remark and availability columns, and yes/no grids."""

import re
from dataclasses import replace

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import check_error_values
from dualsieve._io.sheets.lexicon import ZERO_PRICE_WORDS, fold_text, parse_keywords
from dualsieve._io.sheets.number_formats import is_missing_marker, is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables import margins
from dualsieve._io.tables.column_roles import IGNORE, AxisRoles, TableRoles
from dualsieve._io.tables.flags import GRID_YES_WORDS, NO_WORDS, are_flags, is_yes_no_grid, is_yes_no_word
from dualsieve._io.tables.headers import (
    has_final_keyword,
    has_keyword,
    has_majority_match,
    is_numbering_header,
    normalize_header,
    tokenize_header,
)
from dualsieve._io.tables.labels import join_labels
from dualsieve._io.tables.layout import are_names
from dualsieve._io.tables.margins import list_cost_indices
from dualsieve._io.tables.vocabulary import AVAILABILITY, IDENTIFIERS, INACTIVE, NAME_PARTS, NOTES, PEOPLE, ROW
from dualsieve._runtime.text import format_label, format_list
from dualsieve._runtime.types import AnyArray

#: Matches an identifier such as "17", "A-12" or "3.".
CODE_PATTERN = re.compile(r"\w{,4}\W?\d+\.?")


def is_identifier_header(header: str) -> bool:
    return is_numbering_header(header) or has_final_keyword(header, IDENTIFIERS)


def find_label_column(sheet: Sheet) -> int | None:
    """Return the index of the first text column without a remarks header if its cells are distinct, else ``None``."""
    for index, (header, *cells) in enumerate(sheet.cells.T):
        is_text = all(cell[:1].isalpha() and not is_missing_marker(cell) and not is_value(cell) for cell in cells)
        if cells and is_text and not has_keyword(header, NOTES):
            return index if len(set(cells)) == len(cells) else None
    return None


def convert_flags(table_roles: TableRoles, body: Sheet) -> Sheet:
    """Return ``body`` with "1" for each yes, if it is a yes/no grid apart from summaries and text columns."""
    rows, columns = (
        sorted(set(list_cost_indices(axis)) - margins.find_summary_labels(axis.names))
        for axis in (table_roles.rows, table_roles.columns)
    )
    head, headers = body.select(rows[:50]), table_roles.columns.names
    columns = [
        index
        for index in columns
        if not _is_text_column(headers[index], column := head.select(columns=[index]))
        or (_has_yes_no_answers(column) and not has_keyword(headers[index], NOTES))
    ]
    answer_column_count = sum(_has_yes_no_answers(head.select(columns=[index])) for index in columns[:50])
    is_poll = body.source.noun == "cost" and answer_column_count > 1 and 2 * answer_column_count >= len(columns[:50])
    if is_poll:
        rows = [index for index in rows if not _exclude_numbers(table_roles.rows, index, body.cells[index, columns])]
        columns = [
            index for index in columns if not _exclude_numbers(table_roles.columns, index, body.cells[rows, index])
        ]
    if body.source.noun == "cost" and is_yes_no_grid(block := body.select(rows, columns)):
        check_error_values(block)
        body.source.add_note("each yes allows a pair at a cost of 1, and any other cell forbids it")
        affirmatives = [cell for cell in set(block.cells.flat) if fold_text(cell) in GRID_YES_WORDS]
        body = replace(body, cells=body.cells.copy())
        body.cells[np.ix_(rows, columns)] = np.where(np.isin(block.cells, affirmatives), "1", "")
    elif is_poll and (readings := list_text_readings(table_roles.columns, columns, block, is_poll)):
        raise body.source.create_ambiguity("some answers are neither yes nor no; correct them, unless", *readings)
    return body


def _has_yes_no_answers(column: Sheet) -> bool:
    """Return whether at least half of the non-empty cells of ``column`` are yes or no."""
    cells = list(filter(None, column.cells[:, 0]))
    return is_yes_no_grid(column) or 0 < len(cells) <= 2 * sum(
        is_yes_no_word(cell) and not is_missing_marker(cell) for cell in cells
    )


def _exclude_numbers(axis: AxisRoles, index: int, cells: AnyArray) -> bool:
    """Return whether the ``cells`` of a poll row or column are numeric, and if so exclude it from the costs.

    Raise an ``Ambiguity`` if the numbers may be counts and no option set the role of ``index``.
    """
    if are_flags(cells) or not has_majority_match(is_value, cells):
        return False
    if axis.noun == "row" or all(cell.isdecimal() and int(cell) <= len(axis.names) for cell in cells):
        readings = margins.list_count_readings(axis, index, None)
        axis.require_role(index, "holds numbers among yes and no", IGNORE, *readings)
    axis.roles.setdefault(index, "unused")
    return True


def list_text_readings(columns: AxisRoles, indices: list[int], block: Sheet, is_poll: bool = False) -> list[Reading]:
    """Return the readings for the unparsable cells of ``block``, which consists of the ``columns`` at ``indices``."""
    recognised_cells = {"", *ZERO_PRICE_WORDS, *map(fold_text, block.source.missing_markers)}
    unparsed_cells = dict.fromkeys(
        cell
        for cell in dict.fromkeys(block.cells.flat)
        if not (
            fold_text(cell) in recognised_cells
            or is_missing_marker(cell)
            or (is_yes_no_word(cell) if is_poll else is_value(cell))
        )
    )
    for index, cells in zip(indices, block.cells.T, strict=True):
        if (
            len(indices) > 1
            and has_majority_match(unparsed_cells.__contains__, cells)
            and len(unparsed_cells.keys() & set(cells)) > 1
        ):
            return [columns.create_reading(index, IGNORE)]
    names = format_list((f'"{format_label(text)}"' for text in unparsed_cells), len(unparsed_cells))
    return (
        [Reading(f"{names} means not available", {"missing": [*unparsed_cells]})]
        if 0 < len(unparsed_cells) <= 8
        else []
    )


def classify_text_columns(table_roles: TableRoles, body: Sheet) -> None:
    """Mark each text column as unused, unless it extends the row labels or specifies row availability."""
    columns, rows = table_roles.columns, list_cost_indices(table_roles.rows)
    indices = [
        index
        for index in columns.list_unassigned()
        if _is_text_column(columns.names[index], body.select(columns=[index]))
    ]
    for index in indices if len(indices) < len(list_cost_indices(columns)) else []:
        columns.roles[index] = "row" if _is_row_label_extension(table_roles, body.cells[rows], index) else "unused"
        absent_lines = [
            str(line)
            for line, cell in zip(body.line_numbers[rows], body.cells[rows, index], strict=True)
            if fold_text(cell) in parse_keywords(INACTIVE)
            or (
                cell
                and has_keyword(columns.names[index], AVAILABILITY)
                and (fold_text(cell) in NO_WORDS or is_missing_marker(cell))
            )
        ]
        if absent_lines and columns.roles[index] != "row" and body.source.noun == "cost":
            columns.require_role(
                index,
                f"says that line {absent_lines[0]} may not take part",
                columns.create_reading(index, IGNORE, "every row takes part"),
                Reading("those rows are left out", {"row_roles": {IGNORE: absent_lines}}),
            )


def _is_row_label_extension(table_roles: TableRoles, cells: AnyArray, index: int) -> bool:
    """Return whether column ``index`` follows the label columns, and holds names or distinguishes duplicate labels."""
    columns = table_roles.columns
    header, label_indices = columns.names[index], columns.get_indices("row")
    if columns.explicit_indices.intersection(label_indices) or not {0, *range(index)} <= {
        *label_indices,
        *columns.get_indices(IGNORE),
    }:
        return False
    has_id = is_identifier_header(columns.names[0]) or has_majority_match(
        CODE_PATTERN.fullmatch, table_roles.rows.names
    )
    name_words = parse_keywords(
        f"{ROW.keywords} {ROW.secondary_keywords} {PEOPLE} {NAME_PARTS} first last full given family"
    )
    header_words = tokenize_header(header)
    has_name_header = bool(header_words) and header_words.issubset(name_words)
    names, labels = list(filter(None, cells[:, index])), join_labels(cells[:, label_indices].T)
    is_first_name_column = not any(label_indices) and len(set(names)) == len(names)
    if (
        (has_id or not label_indices)
        and are_names(header, cells[:, index])
        and (has_name_header or is_first_name_column)
    ):
        return True
    has_name_part = any(
        normalize_header(name) in parse_keywords(NAME_PARTS) for name in columns.names[index - 1 : index + 1]
    )
    is_qualifier = (has_name_header and (has_id or has_name_part)) or len(set(labels)) < len(labels)
    return is_qualifier and not (has_keyword(header, NOTES) or is_free_text(cells[:, index]))


def _is_text_column(header: str, column: Sheet) -> bool:
    """Return whether ``column`` holds text, or is empty and has no ``header`` or a remarks header."""
    cells = column.cells[:, 0]
    is_notes = normalize_header(header) in parse_keywords(NOTES)
    if not is_notes and any(map(is_value, cells)):
        return False
    texts = [
        cell
        for cell in cells
        if cell and not (is_missing_marker(cell) or is_value(cell) or cell in column.source.missing_markers)
    ]
    if not texts:
        return (is_notes or not header) and not any(map(is_value, cells))
    # A phone number has 7 to 15 digits with optional punctuation.
    are_phone_numbers = has_majority_match(re.compile(r"[+(]*\d(?:[ ()/.-]{0,2}\d){6,14}").fullmatch, texts)
    are_numbers = has_majority_match(lambda cell: cell.lstrip("-+$€£(")[:1].isdecimal(), texts)
    return is_notes or has_final_keyword(header, IDENTIFIERS) or are_phone_numbers or not are_numbers


def is_free_text(cells: AnyArray) -> bool:
    """Return whether any of ``cells`` is empty or a sentence.

    Free text must not become a label, because labels appear in reports.
    """
    return any(len(cell.split()) > 4 for cell in cells) or not all(cells)
