"""Removing the rows that are not data: titles, extra header rows, footnotes and repeated headers."""

import re
from collections.abc import Iterable
from itertools import accumulate, pairwise, zip_longest

import numpy as np

from dualsieve._io.ambiguity import LITERAL_READING, Reading
from dualsieve._io.sheets.lexicon import CURRENCIES, UNITS, WEEKDAYS, find_prefix_matches, fold_text
from dualsieve._io.sheets.number_formats import (
    is_formatted_value,
    is_missing_marker,
    is_number,
    is_number_or_time,
    is_text,
    is_value,
)
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._runtime.text import format_label

#: Maximum number of title lines, and of footnote lines.
_MAX_LINE_COUNT = 20
#: A cell of the line below a Markdown table header.
_HORIZONTAL_RULE = re.compile(r":?[-=]{3,}:?")
#: A cell of a units row: empty, text in brackets, a hyphen or a currency symbol.
_UNIT = re.compile(r"|[(\[]\D+[)\]]|[-$€£¥]")
#: The start of a footnote: a footnote symbol, "# ", a code fence, "1) ", or a key as in "Source: ".
_FOOTNOTE_MARKER = re.compile(r"[*†‡¹²³]|# |```|\(?\d\) |.*[:=](?: |$)")


def drop_titles(sheet: Sheet) -> Sheet:
    """Move the lines above the header to ``source.titles``, and merge a header of two rows into one."""
    title_count = _count_titles(sheet) if sheet.source.options.get("skip") is None else 0
    roles = dict.fromkeys(range(title_count), "title")
    texts = sheet.cells[: title_count + 1].tolist()
    for index in range(max(title_count - 1, 0), min(title_count + 1, len(sheet.line_numbers) - 2)):
        columns = np.flatnonzero([any(column) for column in sheet.cells[index:].T])
        rows = sheet.cells[index : index + 2, columns[0] : columns[-1] + 1]
        if not rows[0, 0].startswith("# ") and (
            merged := _merge_header(rows[0].tolist(), rows[1].tolist(), index == title_count)
        ):
            rows[:], role = merged
            # Both rows now hold the merged header. Drop the lower row if it held units, else the upper row.
            roles[index + (role == "units")] = role
            sheet.row_lengths[index : index + 2] = sheet.row_lengths[index : index + 2].max()
            break
    sheet.source.titles += [cell for index, row in enumerate(texts) if index in roles for cell in row if cell]
    if title_count + 2 < len(sheet.line_numbers) and all(map(_HORIZONTAL_RULE.fullmatch, sheet.cells[title_count + 1])):
        roles[title_count + 1] = "rule"
    return sheet.drop_rows(roles)


def _count_titles(sheet: Sheet) -> int:
    """Count the leading title rows: comments, single text cells, and text rows above a wider row without numbers."""
    rows = [list(filter(None, row)) for row in sheet.cells[: _MAX_LINE_COUNT + 2].tolist()]
    for index, row in enumerate(rows[:-1]):
        is_single_cell = len(row) == 1 and max(map(len, rows)) > (1 if sheet.cells[index, 0] else 2)
        wider_row = next((other for other in rows[index + 1 :] if len(other) > len(row)), [""])
        is_above_header = (
            sheet.cells[index, 0] and all(map(is_text, wider_row)) and not any(map(is_formatted_value, row))
        )
        if not is_text(row[0]) or not (is_single_cell or is_above_header or (row[0].startswith("# ") and len(row) < 3)):
            return index
        if is_single_cell and sheet.source.is_main and _is_like_next_row(sheet, index):
            raise sheet.source.create_ambiguity(
                f'"{format_label(row[0])}" may be a title, or a row with empty cells',
                Reading("it is a title", {"skip": int(sheet.line_numbers[index])}),
                Reading("it is a row of the table", {"skip": int(sheet.line_numbers[index]) - 1}),
                line=sheet.line_numbers[index],
            )
    return len(rows) - 1


def _is_like_next_row(sheet: Sheet, index: int) -> bool:
    """Return whether row ``index`` is one word and empty cells, directly above a label and numbers.

    Ascending numbers are treated as a header.
    """
    label, *values = sheet.cells[index + 1]
    is_adjacent = (
        sheet.line_numbers[index] + 1 == sheet.line_numbers[index + 1]
        and sheet.row_lengths[index] == sheet.row_lengths[index + 1]
    )
    is_data = is_text(label) and all(map(is_number, values)) and values != sorted(values, key=lambda x: (len(x), x))
    return len(sheet.cells[index, 0].split()) == 1 and is_adjacent and is_data


def _merge_header(upper_row: list[str], lower_row: list[str], allow_units: bool) -> tuple[list[str], str] | None:
    """Merge a two-row header: names and units, weekdays and dates, or groups and subheaders.

    Return the merged row and the role of the extra row, or ``None`` if no pattern matches.
    """
    has_units = all(
        _UNIT.fullmatch(cell) or fold_text(cell) in UNITS or fold_text(cell) in CURRENCIES for cell in lower_row
    )
    if allow_units and has_units and not lower_row[0] and not any(map(is_value, upper_row)):
        return _join_rows(upper_row, [unit.strip("-") and f"({unit.strip('()[]')})" for unit in lower_row]), "units"
    for names, dates in ((upper_row, lower_row), (lower_row, upper_row)):
        if (dates is upper_row or not lower_row[0]) and _are_calendar_days(names[1:], dates[1:]):
            return _join_rows(names, ["", *dates[1:]]), "upper header"
    starts = [index for index in range(1, len(upper_row)) if upper_row[index] not in ("", upper_row[index - 1])]
    subheaders = [tuple(lower_row[start:end]) for start, end in pairwise([*starts, len(upper_row)]) if end - start > 1]
    has_groups = subheaders and all(len(set(subheader) - {""}) == len(subheader) for subheader in subheaders)
    # Numbers in ``lower_row`` are subheaders only if two or more groups all repeat the same ones.
    has_data = any(map(_is_data, upper_row)) or (
        any(map(is_number, lower_row)) and not len(subheaders) > len(set(subheaders)) == 1
    )
    if not has_groups or has_data or (upper_row[0] and lower_row[0] not in ("", upper_row[0])):
        return None
    needs_groups = len(set(lower_row[1:]) - {""}) < len(lower_row) - 1
    groups: Iterable[str] = accumulate(upper_row[1:], lambda previous, cell: cell or previous)
    return _join_rows([upper_row[0], *groups] if needs_groups else upper_row[:1], lower_row), "upper header"


def _join_rows(upper_row: list[str], lower_row: list[str]) -> list[str]:
    return [" ".join(dict.fromkeys(filter(None, pair))) for pair in zip_longest(upper_row, lower_row)]


def _are_calendar_days(names: list[str], dates: list[str]) -> bool:
    """Return whether ``names`` are weekdays and ``dates`` are successive days of the month."""
    days = [(name, date) for name, date in zip(names, dates, strict=True) if name and date]
    are_named = all(find_prefix_matches(name, WEEKDAYS) and re.fullmatch(r"[0-3]?\d", date) for name, date in days)
    steps = (int(next_date) - int(date) for (_, date), (_, next_date) in pairwise(days))
    # A step of up to 3 days may skip a weekend, and a step below -24 starts the next month.
    return len(days) > 2 and are_named and all(1 <= step <= 3 or step < -24 for step in steps)


def _is_data(cell: str) -> bool:
    return is_value(cell) or is_missing_marker(cell)


def drop_footnotes(sheet: Sheet) -> Sheet:
    """Remove the footnotes from the trailing rows that hold no data.

    The footnotes start at the first row that has a footnote marker, is a sentence, or is one cell after a blank line.
    """
    has_numbers = any(map(is_value, sheet.cells[-_MAX_LINE_COUNT:].flat))
    first_footnote_index = len(sheet.line_numbers)
    for index in reversed(range(len(sheet.line_numbers))[-_MAX_LINE_COUNT:][2:]):
        row = list(filter(None, sheet.cells[index]))
        if sheet.delimiter == " " and has_numbers and not any(map(is_value, row[1:2])):
            row = [" ".join(row)]
        is_after_gap = (
            sheet.line_numbers[index] - sheet.line_numbers[index - 1]
            > np.diff(sheet.line_numbers[-_MAX_LINE_COUNT:]).min()
        )
        is_key_value = is_after_gap and len(row) == 2 < len(sheet.column_numbers) and row[0].endswith(":")
        has_data = any(is_number_or_time(cell) or is_value(cell) for cell in row) or (
            row[1:] and all(map(is_missing_marker, row[1:]))
        )
        if (has_data and not is_key_value) or (row[1:] and not has_numbers):
            break
        if _FOOTNOTE_MARKER.match(row[0]) or (len(row) == 1 and is_after_gap) or _is_sentence(sheet, index):
            first_footnote_index = index
        elif len(row) > 2:
            break
    # A legend such as "5 = best" is used, like a title, to infer the objective sense.
    sheet.source.titles += [cell for cell in sheet.cells[first_footnote_index:].flat if re.search(r"\d\s*=", cell)]
    return sheet.drop_rows(dict.fromkeys(range(first_footnote_index, len(sheet.line_numbers)), "footnote"))


def _is_sentence(sheet: Sheet, index: int) -> bool:
    """Return whether row ``index`` has more words than a label.

    If an earlier label has at least as many words, raise ``Ambiguity`` unless ``literal`` or ``row_roles`` is set.
    """
    words = " ".join(sheet.cells[index]).split()
    if sheet.row_lengths[index] < sheet.row_lengths[0] or len(words) < 4 or any(sheet.cells[index, 1:]):
        return len(words) >= (3 if sheet.row_lengths[index] < sheet.row_lengths[0] else 4)
    has_long_labels = any(len(row[0].split()) >= len(words) and any(row[1:]) for row in sheet.cells[:index][-100:])
    if has_long_labels and not (sheet.source.options.get("literal") or sheet.source.options.get("row_roles")):
        raise sheet.source.create_ambiguity(
            f'"{format_label(sheet.cells[index, 0])}" may be a footnote, or a row with empty cells',
            Reading("it is a footnote", {"row_roles": {"ignore": str(sheet.line_numbers[index])}}),
            LITERAL_READING._replace(description="it is a row of the table"),
            line=sheet.line_numbers[index],
        )
    return not has_long_labels


def drop_repeated_headers(sheet: Sheet) -> Sheet:
    """Remove repetitions of the header row, as in a paginated table."""
    header = sheet.cells[0]
    is_header = len(header) > 2 and not any(is_number_or_time(cell) or _is_data(cell) for cell in header[:50])
    indices: Iterable[int] = np.flatnonzero(sheet.cells[:, 1] == header[1])[1:] if is_header else []
    return sheet.drop_rows({index: "repeated header" for index in indices if (sheet.cells[index] == header).all()})
