"""Chunked writers for records in CSV and strict JSON."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any, TextIO

import numpy as np

from dualsieve._runtime.text import escape_control_characters
from dualsieve._runtime.types import AnyArray

Columns = dict[str, AnyArray]
CHUNK_SIZE = 20_000
#: Matches text that a spreadsheet may evaluate: optional whitespace, then one of = + - @ or its full-width form.
#: The lookbehind exempts a negative integer.
_FORMULA_PREFIX = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20](?<!-(?=[0-9]+\Z))")


def format_times(times: AnyArray) -> list[str]:
    """Format datetimes as ISO 8601 and timedeltas as clock times, omitting trailing zero components."""
    if times.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(times, unit="auto").tolist()]
    return list(map(_format_clock_time, (times / np.timedelta64(1, "s")).tolist()))


def _format_clock_time(seconds: float) -> str:
    if seconds < 0:
        return "-" + _format_clock_time(-seconds)
    text = f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}"
    if seconds % 60:
        text += f":{seconds % 60:09.6f}".rstrip("0").rstrip(".")
    return text


def _serialize_values(values: AnyArray, quote: Callable[[str], str], missing: str) -> list[str]:
    if values.dtype.kind == "b":
        return np.where(values, "true", "false").tolist()
    if values.dtype.kind in "mM":
        return list(map(quote, format_times(values)))
    if values.dtype.kind in "OU":
        text_by_label = {label: str(label) if isinstance(label, Real) else quote(str(label)) for label in set(values)}
        text_by_label[None] = missing
        return list(map(text_by_label.__getitem__, values))
    distinct_values, inverse = np.unique(values, return_inverse=True)
    texts = [
        missing if (number := to_json_number(value)) is None else repr(number) for value in distinct_values.tolist()
    ]
    return np.array(texts, object)[inverse].tolist()


def to_json_number(value: Any) -> Any:
    """Convert a float to ``int`` if it is integral, or to ``None`` if it is not finite. Other types are unchanged."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return int(value) if value.is_integer() and abs(value) <= 2**53 else float(value)


def _escape_csv_field(text: str) -> str:
    """Quote ``text`` for CSV, with a leading apostrophe if a spreadsheet would evaluate it as a formula."""
    text = "'" + escape_control_characters(text) if _FORMULA_PREFIX.match(text) else escape_control_characters(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;]', text) else text


def write_csv(chunks: Iterable[Columns], stream: TextIO) -> None:
    """Write ``chunks`` as CSV. An infinity is written as an empty cell, like a forbidden pair in the input."""
    for chunk_index, columns in enumerate(chunks):
        if chunk_index == 0:
            stream.write(",".join(columns) + "\n")
        cells = [_serialize_values(values, _escape_csv_field, "") for values in columns.values()]
        stream.write("".join(",".join(row) + "\n" for row in zip(*cells, strict=True)))


def serialize_json_values(values: AnyArray) -> list[str]:
    return _serialize_values(values, json.dumps, "null")


def serialize_json_records(columns: Columns) -> list[str]:
    template = "{" + ", ".join(f'"{name}": %s' for name in columns) + "}"
    cells = map(serialize_json_values, columns.values())
    return [template % row for row in zip(*cells, strict=True)]


def write_json(
    summary: dict[str, Any],
    lists: dict[str, Iterator[list[str]]],
    stream: TextIO,
    trailer: dict[str, Any] | None = None,
) -> None:
    """Write one JSON object: the fields of ``summary``, then ``lists``, then the fields of ``trailer``.

    Each value of ``lists`` yields chunks of serialized JSON items.
    """
    stream.write("{\n" + ",\n".join(_serialize_json_fields(summary)))
    for name, chunks in lists.items():
        stream.write(f',\n  "{name}": [')
        separator = ""
        for items in filter(None, chunks):
            stream.write(separator + "\n    " + ",\n    ".join(items))
            separator = ","
        stream.write("\n  ]")
    stream.write("".join(",\n" + text for text in _serialize_json_fields(trailer or {})))
    stream.write("\n}\n")


def _serialize_json_fields(fields: dict[str, Any]) -> list[str]:
    return [
        f'  "{name}": {json.dumps(to_json_number(value), allow_nan=False, default=str)}'
        for name, value in fields.items()
    ]
