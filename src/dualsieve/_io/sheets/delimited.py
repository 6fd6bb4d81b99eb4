"""Delimiter detection and splitting of delimited text."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import islice

from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.source import Source

_DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
#: A first line such as "sep=;", which declares the delimiter to Excel.
_SEP_DIRECTIVE = re.compile(r'"?sep=([\t;|, ])"?[,;\t]*\n', re.IGNORECASE)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


def find_delimiter(source: Source) -> str:
    """Return the delimiter from the option, else from a "sep=" line, else the highest-scoring one.

    Add the delimiter to ``source.notes``.
    """
    if option := source.options.get("delimiter"):
        delimiter = {name: character for character, name in _DELIMITER_NAMES.items()}.get(
            option, option.replace("\\t", "\t")
        )
        if len(delimiter) != 1 or delimiter in '"\r\n.+-' or delimiter.isalnum():
            names = ", ".join(_DELIMITER_NAMES.values())
            raise source.create_error(f"the delimiter must be one punctuation mark or {names}, not {option!r}")
    elif directive := _SEP_DIRECTIVE.match(source.text):
        delimiter = directive[1]
    else:
        lines = (match[0][:1000] for match in islice(_LINE.finditer(source.text), source.options.get("skip"), None))
        sample = list(islice((line for line in lines if not line.isspace()), 40))
        delimiter = max(" \t;|,", key=lambda candidate: _compute_delimiter_score(sample, candidate))
    source.add_note(f"{_DELIMITER_NAMES.get(delimiter, delimiter)}-separated")
    return delimiter


def _compute_delimiter_score(sample: list[str], delimiter: str) -> float:
    """Return the number of numeric cells in the last rows, minus the number of other cells that hold a delimiter.

    The score is ``-inf`` if ``delimiter`` splits neither the last row nor most rows. A space always scores ``-inf``,
    and is the fallback because it is the first candidate.
    """
    rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True)) if delimiter != " " else []
    if not rows or (2 * sum(len(row) > 1 for row in rows) <= len(rows) and len(rows[-1]) < 2):
        return -math.inf
    return sum(
        is_value(cell) or -bool(re.search("[\t;|,]", cell)) for row in rows[-12:] for cell in map(str.strip, row)
    )


def split_rows(source: Source, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the number of its first line."""
    lines = (match[0] for match in _LINE.finditer(source.text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line_number = 1
    try:
        for row in reader:
            if line_number > 1 or not _SEP_DIRECTIVE.match(source.text):
                yield line_number, row
            line_number = reader.line_num + 1
    except csv.Error as error:
        cause = "a quotation mark is never closed; the file may be cut short" if "end of data" in str(error) else error
        raise source.create_error(f"cannot be split into cells: {cause}", line_number) from None
