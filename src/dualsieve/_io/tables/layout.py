"""Layout detection: cost matrix or list of pairs, and which row and column of a matrix hold labels."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

from dualsieve._io.ambiguity import Reading
from dualsieve._io.sheets.lexicon import parse_keywords
from dualsieve._io.sheets.number_formats import (
    is_formatted_value,
    is_missing_marker,
    is_number,
    is_text,
    is_value,
    parse_formatted_value,
    parse_nonnegative_integers,
)
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.counts import infer_limit_kind
from dualsieve._io.tables.flags import are_flags, is_yes_no_grid
from dualsieve._io.tables.headers import (
    has_keyword,
    has_majority_match,
    is_numbering_header,
    match_roles,
    normalize_header,
    tokenize_header,
)
from dualsieve._io.tables.vocabulary import COLUMN, CORNER, DAY, LENGTHS, NOTES, PAIR_COST, ROW, TIME
from dualsieve._runtime.types import AnyArray

_PAIR_ROLES = [ROW, COLUMN, PAIR_COST]
_MEASURE_WORDS = (
    f"{PAIR_COST.keywords} {PAIR_COST.secondary_keywords} {LENGTHS} "
    "eur usd gbp chf kg days tage jours días giorni dagen dni"
)
#: ``(has_row_labels, has_column_labels)`` for each value of the option ``labels``.
LABEL_LAYOUTS = {"none": (False, False), "rows": (True, False), "columns": (False, True), "both": (True, True)}
_LABEL_DESCRIPTIONS = {
    "none": "all cells are costs",
    "rows": "only the first column holds labels",
    "columns": "only the first row holds labels",
    "both": "the first row and the first column hold labels",
}


def is_pair_list(sheet: Sheet, default_layout: str | None = None) -> bool:
    """Return whether ``sheet`` has one row per pair.

    If both layouts match, use ``default_layout``, or raise an ``Ambiguity`` if it is ``None``.
    """
    header = sheet.cells[0].tolist()
    if not 3 <= len(header) <= 200:
        return False
    is_list_layout = _has_list_header(sheet) or (
        _is_wide_list(sheet) if len(header) > 3 else _is_three_column_list(sheet)
    )
    if is_list_layout is None and default_layout is None:
        raise sheet.source.create_ambiguity(
            "the table could be a matrix or a list of row, column, cost",
            Reading("it has a line for each pair", {"layout": "list"}),
            Reading("it has a cell for each pair", {"layout": "matrix"}),
            line=sheet.line_numbers[0],
        )
    return default_layout == "list" if is_list_layout is None else is_list_layout


def _has_list_header(sheet: Sheet) -> bool:
    """Return whether the header names the roles of a list.

    "Staff, Early shift, Late shift, Total hours" matches the keywords, but is the header of a matrix.
    """
    header = sheet.cells[0].tolist()
    if _is_series(header[1:]):
        return False
    if (
        len(header) == 3
        and header[0]
        and not any(map(is_value, header))
        and match_roles(header[2:], _PAIR_ROLES).keys() == {"cost"}
    ):
        return True
    if len(index_by_role := match_roles(header, _PAIR_ROLES)) < 3:
        return False
    rows = sheet.cells[1:, index_by_role["row"]].tolist()
    is_role_name = normalize_header(header[index_by_role["column"]]).rstrip("s") in parse_keywords(COLUMN.keywords)
    has_costs = (
        len(header) > 3
        and not is_role_name
        and has_majority_match(is_value, sheet.cells[1:50, index_by_role["column"]])
    )
    return not (has_costs and _is_all_text(rows) and not _has_duplicates(rows))


def _is_three_column_list(sheet: Sheet) -> bool | None:
    """Return whether the second column holds labels, or ``None`` if that is ambiguous.

    Integers may be labels if the first column has duplicates.
    """
    has_header = not any(map(is_value, sheet.cells[0]))
    rows, columns, costs = sheet.cells[int(has_header) :].T.tolist()
    if not sheet.cells[0, 0] or not rows or is_yes_no_grid(sheet.select(slice(1, None), slice(1, None))):
        return False
    if _is_all_text(columns):
        # Cells such as 80% and n/a are costs, but 9:00 and 3 days may be slot labels.
        unmarked = [cell for cell in columns if cell and not is_missing_marker(cell)]
        may_be_slots = any(":" in cell or cell[-1].isalpha() for cell in unmarked) or len(columns) == 1 > len(unmarked)
        return not (
            all(map(is_value, unmarked)) and (any(map(is_formatted_value, costs)) or (has_header and not may_be_slots))
        )
    has_names = _is_all_text(rows)
    has_duplicates = [_has_duplicates(rows), _has_duplicates(columns) and not has_names]
    has_unique_pairs = len(set(zip(rows, columns, strict=True))) == len(rows)
    is_ambiguous = any(has_duplicates) if len(rows) > 3 or has_names else all(has_duplicates) and has_unique_pairs
    return (
        None
        if is_ambiguous and parse_nonnegative_integers(columns) and (has_names or parse_nonnegative_integers(rows))
        else False
    )


def _is_wide_list(sheet: Sheet) -> bool | None:
    """Return whether ``sheet`` is a list with extra columns, or ``None`` if that is ambiguous.

    A list has two label columns, which either repeat their values or have headers such as "Worker" and "Task".
    """
    header = sheet.cells[0].tolist()
    sample = sheet.cells[1:50]
    if len(header) > 50 or not _is_all_text(header):
        return False
    numeric_indices = [
        i
        for i, cells in enumerate(sample.T)
        if has_majority_match(lambda cell: is_value(cell) or is_missing_marker(cell), cells)
    ]
    text_indices = [
        i for i, cells in enumerate(sample.T) if i not in numeric_indices and has_majority_match(is_text, cells)
    ]
    has_duplicates = [_has_duplicates(list(filter(None, sheet.cells[1:, index]))) for index in text_indices]
    index_by_role = match_roles(header, _PAIR_ROLES, sample)
    measures = [
        tokenize_header(header[index], min_length=2)
        .intersection(parse_keywords(_MEASURE_WORDS))
        .union(re.findall("[€$£%]", header[index]))
        for index in numeric_indices
        if not is_numbering_header(header[index])
    ]
    # The numeric headers name different measures, such as "Cost" and "Hours", unlike the columns of a matrix.
    has_measures = len(measures) > 1 and all(measures) and not set.intersection(*measures)
    has_keys = bool(numeric_indices and any(has_duplicates)) and find_key_pairs(
        header, sheet.cells[1:], text_indices if len(text_indices) > 1 else text_indices + numeric_indices[:1]
    )
    if len(text_indices) < 2:
        return (len(index_by_role) == 3 and any(has_duplicates)) or (None if has_measures or has_keys else False)
    has_pair_header = (
        "cost" in index_by_role
        and index_by_role.get("column") in text_indices
        and (has_duplicates[0] or len(numeric_indices) <= 2)
    )
    has_one_cost = numeric_indices == [index_by_role.get("cost")] or (
        all(has_duplicates[:2]) and ("cost" in index_by_role or len(numeric_indices) == 1)
    )
    has_days = len(text_indices) == 2 and any(
        has_keyword(header[index], f"{DAY.keywords} {DAY.secondary_keywords}") for index in text_indices
    )
    if has_pair_header or has_one_cost or (has_keys and (has_measures or (len(measures) == 1 and all(measures)))):
        return True
    has_row_per_person = (
        index_by_role.get("row") == text_indices[0] and not has_duplicates[0] and len(numeric_indices) > 2
    )
    is_matrix = ((has_days and len(numeric_indices) > 1) or has_row_per_person) and not any(measures)
    return None if has_measures or ((has_keys or all(has_duplicates[:2])) and not is_matrix) else False


def find_key_pairs(header: Sequence[str], cells: AnyArray, indices: Iterable[int]) -> list[tuple[int, int]]:
    """Return the column pairs among ``indices`` that form a composite key, while each column has repeated values.

    Among columns that partition the rows identically, such as an identifier and a name, the first without digits is
    used.
    """
    groupings: dict[tuple[int, ...], int] = {}
    for index in sorted(indices, key=lambda index: has_majority_match(re.compile(r"\d").search, cells[:50, index])):
        column = cells[:, index].tolist()
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
        may_be_key_part = 1 < len(codes) < len(column) and column.count("") <= len(column) // 5
        if may_be_key_part and not are_flags(codes) and not has_keyword(header[index], NOTES):
            groupings.setdefault(tuple(map(codes.__getitem__, column)), index)
    return [
        (first, second)
        for first, second in combinations(sorted(groupings.values()), 2)
        if not _has_duplicates([(a, b) for a, b in zip(cells[:, first], cells[:, second], strict=True) if a and b])
    ]


def are_names(header: str, cells: Iterable[str]) -> bool:
    """Return whether few ``cells`` are empty, and the non-empty cells are short, capitalized and not remarks."""
    texts = list(filter(None, cells := list(cells)))
    are_short = all(text[0].isalpha() and not text[0].islower() and len(text.split()) <= 4 for text in texts)
    is_filled = len(cells) - len(texts) <= min(3, len(texts) // 2)
    return (
        are_short
        and is_filled
        and not (has_keyword(header, NOTES) or are_flags(texts) or has_majority_match(is_missing_marker, texts))
    )


def detect_label_layout(sheet: Sheet, row_count: int) -> tuple[bool, bool]:
    """Return whether the first column and the first row are labels.

    ``sheet`` may be a prefix of ``row_count`` rows.
    """
    if len(layouts := _list_label_layouts(sheet, row_count)) > 1:
        readings = (Reading(_LABEL_DESCRIPTIONS[layout], {"labels": layout}) for layout in layouts)
        question = "the first row or column could be numeric labels or costs"
        raise sheet.source.create_ambiguity(question, *readings, line=sheet.line_numbers[0])
    return LABEL_LAYOUTS[layouts[0]]


def _list_label_layouts(sheet: Sheet, row_count: int) -> list[str]:
    """Return the keys of ``LABEL_LAYOUTS`` that match ``sheet``, most likely first."""
    is_corner_label = not sheet.cells[0, 0] or has_keyword(sheet.cells[0, 0], f"{CORNER} {TIME} {DAY.keywords}")
    units = {
        parse_formatted_value(cell).unit
        for cell in sheet.cells[1:6, 1:20].flat
        if is_formatted_value(cell) and not is_corner_label
    }
    # Treat cells such as 80% as numbers if the costs have the same unit. "0.5" stands for any non-integer number.
    (corner, *first_row), first_column = (
        [
            "0.5" if units and is_formatted_value(cell) and parse_formatted_value(cell).unit in units else cell
            for cell in cells
        ]
        for cells in (sheet.cells[0], sheet.cells[1:, 0])
    )
    has_text_row, has_text_column = _is_all_text(first_row), _is_all_text(first_column)
    if (
        units
        and _is_all_text([corner, *first_row])
        and first_column
        and all(":" in cell and is_formatted_value(cell) for cell in sheet.cells[1:, 0])
    ):
        return ["both", "columns"]
    if (has_text_row and has_text_column) or (
        not corner
        and all(first_row + first_column)
        and (has_majority_match(is_text, first_row) or has_majority_match(is_text, first_column))
    ):
        return ["both"]
    if not (is_text(corner) and (has_text_row or has_text_column or not first_row or not first_column)):
        return [*_list_numeric_layouts(sheet, row_count, corner, first_row, first_column)[:1], "none"]
    is_header = has_text_row or not (first_row or has_text_column)
    labels, others = (first_row, first_column) if is_header else (first_column, first_row)
    is_named = normalize_header(corner) in parse_keywords(CORNER) or re.search(r"[\\/]", corner)
    numbers = _parse_distinct_integers(others[:-1] if any(map(is_text, others[-1:])) else others)
    has_id = (
        normalize_header(corner) in ("no", "number")
        or is_numbering_header(corner)
        or (is_named and numbers and not is_header)
    )
    has_key = first_row and (has_id or (has_text_row and _has_identifiers_before_names(sheet)))
    codes = [cell for cell in others if is_text(cell) and not is_missing_marker(cell)]  # For example 4, 7A, 16, X26.
    if (
        has_key
        or len(set(codes)) > 2
        or has_majority_match(is_text, [cell for cell in others if not is_missing_marker(cell)])
    ):
        return ["both"]
    # Ascending numbers suggest labels, unless the costs form a square matrix when these numbers are included.
    is_ascending = len(numbers) > 1 and numbers == sorted(numbers) and row_count != len(first_row) + 2 * is_header
    may_be_both = codes not in ([], others[-1:]) or (
        numbers and (is_named or is_ascending) and not _is_series([corner, *labels])
    )
    return [
        *(["both"] if labels and may_be_both else []),
        "columns" if is_header and (first_row or first_column) else "rows",
    ]


def _has_identifiers_before_names(sheet: Sheet) -> bool:
    """Return whether the first column holds row numbers or distinct integers >= 100, and the second holds names."""
    numbers = _parse_distinct_integers([cell.rstrip(".") for cell in sheet.cells[1:, 0] if cell[:1].isdecimal()])
    are_identifiers = len(numbers) > 1 and (_is_range(numbers) or min(numbers) >= 100)
    return (
        are_identifiers and not infer_limit_kind(sheet.cells[0, 0]) and are_names(sheet.cells[0, 1], sheet.cells[1:, 1])
    )


def _list_numeric_layouts(
    sheet: Sheet, row_count: int, corner: str, first_row: list[str], first_column: list[str]
) -> list[str]:
    """Return the keys of ``LABEL_LAYOUTS`` under which integers in the first row or column are plausible labels."""
    top_numbers, left_numbers = _parse_distinct_integers(first_row), _parse_distinct_integers(first_column)
    is_top_range, is_left_range = (
        _is_range(_parse_distinct_integers([corner, *cells])) for cells in (first_row, first_column)
    )
    if not corner or is_missing_marker(corner):  # Without labels, this cell is a forbidden pair or on the diagonal.
        digit_count = max((len(re.split(r"[.,]", cell)[0]) for cell in sheet.cells[1:20, 1:].flat), default=0)
        are_codes = (top_numbers == sorted(top_numbers) and left_numbers == sorted(left_numbers)) or min(
            top_numbers, default=0
        ) >= 10**digit_count
        has_corner = (are_codes or corner.isalpha()) and all(
            cell and not is_missing_marker(cell) for cell in sheet.cells.diagonal()[1:20]
        )
    else:
        has_corner = is_text(corner) or (corner == "0" and len(first_row) > 1 and is_top_range and is_left_range)
    # The table has ``len(first_row) + 1`` columns. If it is square, labels on only one side are implausible.
    is_plausible = {
        "both": has_corner
        and ((top_numbers and left_numbers) or (corner in ("x", "X") and first_row and first_column)),
        "columns": row_count != len(first_row) + 1
        and is_top_range
        and (row_count == len(first_row) + 2 > 3 or len(first_row) > 3),
        "rows": row_count != len(first_row) + 1
        and is_left_range
        and (row_count == len(first_row) > 2 or len(first_column) > 3),
    }
    return [layout for layout in is_plausible if is_plausible[layout]]


def _is_all_text(cells: list[str]) -> bool:
    """Return whether ``cells`` has a non-empty cell and no number."""
    return any(cells) and not any(map(is_number, cells))


def _has_duplicates(cells: Sequence[object]) -> bool:
    return len(set(cells)) < len(cells)


def _is_series(labels: list[str]) -> bool:
    """Return whether ``labels`` differ only in a number or a letter, as "Task 1" and "Task 2" do."""
    return len({"letter" if len(label) == 1 else re.sub(r"\d+|(?<=[ _])\w$", "#", label) for label in labels}) == 1


def _parse_distinct_integers(cells: list[str]) -> list[int]:
    """Return ``cells`` as integers if they are distinct integers, and else an empty list."""
    return [] if _has_duplicates(cells) else parse_nonnegative_integers(cells) or []


def _is_range(numbers: list[int]) -> bool:
    """Return whether ``numbers`` are consecutive from 0 or 1."""
    return bool(numbers) and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
