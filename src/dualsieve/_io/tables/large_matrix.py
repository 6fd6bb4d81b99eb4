"""Fast path for large matrix files: infer the layout from the first rows, and parse the costs with SciPy."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from dualsieve._io.options import TABLE_FLAGS
from dualsieve._io.sheets.delimited import find_delimiter, split_rows
from dualsieve._io.sheets.sheet import build_sheet, normalize_spaces
from dualsieve._io.sheets.sheet_loader import is_workbook
from dualsieve._io.sheets.table_bounds import drop_titles
from dualsieve._io.source import MAX_CELLS, Source
from dualsieve._io.tables.counts import infer_limit_kind
from dualsieve._io.tables.layout import LABEL_LAYOUTS, detect_label_layout, is_pair_list
from dualsieve._io.tables.margins import find_named_limits
from dualsieve._io.tables.matrix import CostTable, build_cost_table, create_table_roles, insert_corner_cell
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import AnyArray

_MIN_BYTE_COUNT = 300_000
_HEAD_ROW_COUNT = 12
#: Matches a point or comma that cannot be a thousands separator.
_DECIMAL_MARK = re.compile(r"(?<=\b0)[.,]|(?<=\d{4})[.,]|[.,](?!\d{3}\b)")


def scan_matrix(source: Source, labels: str | None) -> CostTable | None:
    """Return the table, or ``None`` if the file is small or needs the general reader."""
    has_options = (
        source.missing_markers
        or source.limit_names.per_side_names
        or any(source.options.get(name) for name in TABLE_FLAGS)
    )
    if len(source.data) >= _MIN_BYTE_COUNT and not is_workbook(source) and not has_options:
        with suppress(InvalidInput, ValueError):  # The general reader reports the cause.
            return _read_numeric_matrix(source, labels)
    return None


def _read_numeric_matrix(source: Source, labels: str | None) -> CostTable | None:
    delimiter = find_delimiter(source)
    rows = islice(split_rows(source, delimiter), (source.options.get("skip") or 0) + _HEAD_ROW_COUNT)
    head = insert_corner_cell(drop_titles(build_sheet(source, rows, delimiter)))
    is_large = len(head.line_numbers) >= _HEAD_ROW_COUNT // 2 and len(head.column_numbers) >= 8
    if (
        delimiter not in ",;\t|"
        or not is_large
        or head.column_numbers[0] > 1
        or (delimiter, source.options.get("decimal")) == (",", "comma")
        or is_pair_list(head)
    ):
        return None
    head.check_row_lengths()
    line_texts = source.text.split("\n")
    line_numbers = [
        line for line in range(head.line_numbers[0], len(line_texts) + 1) if line_texts[line - 1].strip(" " + delimiter)
    ]
    has_row_labels, has_header = LABEL_LAYOUTS[labels] if labels else detect_label_layout(head, len(line_numbers))
    line_numbers = line_numbers[int(has_header) :]
    # Group 1 is a quoted row label, and group 2 an unquoted one. Without row labels, both groups are empty.
    label_pattern = re.compile(
        rf' *(?:"((?:[^"]|"")*+)"|([^"{delimiter}]*+))[{delimiter}]' if has_row_labels else "()()"
    )
    matches = [match for line in line_numbers if (match := label_pattern.match(line_texts[line - 1]))]
    if len(matches) < len(line_numbers):
        return None
    column_count = len(head.column_numbers) - has_row_labels
    source.check_count(len(line_numbers) * column_count, "cells", None, MAX_CELLS)
    costs = _parse_costs(source, [match.string[match.end() :] for match in matches], delimiter, column_count)
    is_empty = np.ma.getmaskarray(costs)
    names = np.array([[normalize_spaces((match[1] or match[2] or "").replace('""', '"'))] for match in matches], object)
    label_column = replace(
        head,
        cells=names,
        line_numbers=np.array(line_numbers),
        row_lengths=np.ones(len(line_numbers), int),
        column_numbers=head.column_numbers[:1],
    )
    table_roles = create_table_roles(head, label_column, has_row_labels, has_header)
    has_limits = any(
        find_named_limits(axis) or infer_limit_kind(axis.names[-1]) for axis in (table_roles.rows, table_roles.columns)
    )
    if has_limits or is_empty[-1].all() or is_empty.all(axis=0).any():
        return None
    return build_cost_table(table_roles, head, label_column, costs)


def _parse_costs(source: Source, rows: list[str], delimiter: str, column_count: int) -> AnyArray:
    """Parse ``rows`` of ``column_count`` numeric literals and mask empty cells. Raise ``ValueError`` for other
    content.

    ``mmread`` rounds correctly and is six times as fast as ``np.loadtxt`` on decimals, but ignores trailing text.
    """
    from scipy.io import mmread

    decimal_marks = set(_DECIMAL_MARK.findall(" ".join(rows[:3]).replace(delimiter, " ")))
    detected_style = "comma" if decimal_marks == {","} or (decimal_marks != {"."} and delimiter == ";") else "point"
    decimal = "," if (source.options.get("decimal") or detected_style) == "comma" else "."
    translation = bytes.maketrans(f"{delimiter}{decimal}".encode(), b"\n.")
    chunks = [
        _validate_row(row + delimiter, delimiter, decimal, column_count).translate(translation, b" ") for row in rows
    ]
    is_integral = not any(mark in chunk for chunk in chunks for mark in b".eE")
    # Present the costs to ``mmread`` as a Matrix Market column vector, with one cell per line.
    header = b"%%%%MatrixMarket matrix array real general\n%d 1\n" % (len(rows) * column_count)
    costs = mmread(io.BytesIO(b"".join([header, *map(_fill_empty_lines, chunks)]))).reshape(-1, column_count)
    costs[is_empty := np.isnan(costs)] = 0
    if max(costs.max(), -costs.min()) >= (EXACT_LIMIT if is_integral else np.inf):
        raise ValueError("a cost is too large")
    if decimal == "," and not is_integral:
        source.add_note("decimal comma")
    costs = costs.astype(np.int64) if is_integral else costs
    return np.ma.masked_array(costs, is_empty) if is_empty.any() else costs


def _validate_row(row: str, delimiter: str, decimal: str, column_count: int) -> bytes:
    """Return the ``column_count`` cells of ``row``, each ending in ``delimiter``.

    Raise ``ValueError`` if a cell is neither empty nor a plain number.
    """
    # Fast path: without its digits, a row of unsigned decimals has only decimal marks and delimiters.
    punctuation = (data := row.encode()).translate(None, b"0123456789").decode()
    if punctuation.replace(decimal + delimiter, delimiter) == delimiter * column_count:
        return data
    number_pattern = rf"-?+(?:[0-9]++[{decimal}]?+[0-9]*+|[{decimal}][0-9]++)(?:[eE][-+]?+[0-9]++)?+"
    # Exactly ``column_count`` cells, each empty or a number, then any trailing empty cells.
    if match := re.fullmatch(
        rf"((?: *+(?:{number_pattern} *+)?+[{delimiter}]){{{column_count}}}+)[ {delimiter}]*+", row
    ):
        return match[1].encode()
    raise ValueError("a cell is not a plain number")


def _fill_empty_lines(text: bytes) -> bytes:
    """Write "nan" on each empty line. Matches overlap, so a run of empty lines needs a second replacement."""
    filled = (b"\n" + text).replace(b"\n\n", b"\nnan\n")
    return text if len(filled) == len(text) + 1 else filled.replace(b"\n\n", b"\nnan\n")[1:]
