"""Loading a ``Sheet`` from delimited text or a workbook."""

from dataclasses import replace

import numpy as np

from dualsieve._io.sheets.delimited import find_delimiter, split_rows
from dualsieve._io.sheets.sheet import Sheet, build_sheet, select_columns
from dualsieve._io.sheets.table_bounds import drop_footnotes, drop_repeated_headers, drop_titles
from dualsieve._io.sheets.unsupported_formats import reject_unsupported_format
from dualsieve._io.sheets.workbook import read_worksheet
from dualsieve._io.source import Source


def is_workbook(source: Source) -> bool:
    """Return whether ``source`` starts with the zip signature, as an xlsx file does."""
    return source.data.startswith(b"PK\x03\x04")


def read_text_head(source: Source) -> str:
    """Return the prefix of the text used for format detection, or "" for a workbook."""
    reject_unsupported_format(source)
    return "" if is_workbook(source) else source.text[:200_000]


def open_sheet(source: Source) -> Sheet:
    reject_unsupported_format(source)
    if is_workbook(source):
        sheet = _read_workbook_table(source)
    else:
        delimiter = find_delimiter(source)
        # Estimate 90 bytes per cell, and count each line as its last cell plus one cell of overhead.
        source.check_memory(90 * (source.text.count(delimiter) + 2 * source.text.count("\n")))
        sheet = build_sheet(source, split_rows(source, delimiter), delimiter)
    return drop_repeated_headers(drop_footnotes(drop_titles(sheet)))


def _read_workbook_table(source: Source) -> Sheet:
    rows = read_worksheet(source, require_single_sheet=True)
    columns = [column for column in select_columns(set().union(*rows.values())) if column not in source.skipped_columns]
    source.check_memory(48 * len(columns) * len(rows))  # Estimate 48 bytes per cell.
    sheet = build_sheet(
        source, ((line, [row.get(column, "") for column in columns]) for line, row in rows.items()), ","
    )
    return replace(
        sheet,
        column_numbers=np.array(columns)[sheet.column_numbers - 1],
        row_lengths=np.full_like(sheet.row_lengths, columns[-1]),
    )
