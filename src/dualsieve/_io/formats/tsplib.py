"""Parser for TSPLIB files with explicit weights, giving the assignment relaxation of the TSP."""

import re

import numpy as np

from dualsieve._io.formats.tokens import parse_tokens
from dualsieve._io.source import Source
from dualsieve._io.tables.matrix import CostTable, create_numbered_table
from dualsieve._runtime.text import format_label

_FLAGS = re.MULTILINE | re.IGNORECASE | re.ASCII
#: EOF, or the name of a section.
_KEYWORD = re.compile(r"^[ \t]*+(?:EOF|[A-Z_]++(?<=_SECTION))", _FLAGS)
_WEIGHT_SECTION = re.compile(r"^[ \t]*+EDGE_WEIGHT_SECTION[ \t]*+:?", _FLAGS)
#: A "NAME : value" line.
_FIELD = re.compile(r"^[ \t]*+(\w++)[ \t]*+:[ \t]*+(\S*)", _FLAGS)
#: Index function and diagonal offset per format. A column-major triangle equals the opposite row-major triangle.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def is_tsplib(head: str) -> bool:
    names = {name.upper() for name, _ in _FIELD.findall(head)}
    return "DIMENSION" in names and not names.isdisjoint(["TYPE", "EDGE_WEIGHT_TYPE"])


def read_tsplib(source: Source) -> CostTable:
    """Read the weight matrix with its diagonal forbidden. Off-diagonal zeros are valid costs."""
    section = _WEIGHT_SECTION.search(source.text)
    fields = {field[1].upper(): field for field in _FIELD.finditer(source.text, 0, section.start() if section else 0)}
    if section is None or "DIMENSION" not in fields:
        raise source.create_error(
            "has no EDGE_WEIGHT_SECTION after its DIMENSION; only explicit TSPLIB matrices are read"
        )
    city_count = source.parse_count(
        fields["DIMENSION"][2], "cities", source.get_line_number(fields["DIMENSION"].start())
    )
    next_keyword = _KEYWORD.search(source.text, section.end())
    tokens = parse_tokens(source, section.end(), next_keyword.start() if next_keyword else None)
    weight_format = fields["EDGE_WEIGHT_FORMAT"][2].upper() if "EDGE_WEIGHT_FORMAT" in fields else "FULL_MATRIX"
    if weight_format == "FULL_MATRIX":
        costs = tokens.reshape((city_count, city_count), f"a matrix of {city_count:,} cities")
    elif weight_format in _TRIANGLES:
        get_indices, offset = _TRIANGLES[weight_format]
        values = tokens.reshape(
            (city_count * (city_count - 1) // 2 + city_count * (offset == 0),),
            f"{weight_format} for {city_count:,} cities",
        )
        costs = np.zeros((city_count, city_count), values.dtype)
        rows, columns = get_indices(city_count, offset)
        costs[rows, columns] = costs[columns, rows] = values
    else:
        raise source.create_error(f'the EDGE_WEIGHT_FORMAT "{format_label(weight_format)}" is unknown')
    source.notes.append(f"TSPLIB {weight_format}, {city_count:,} cities, the diagonal forbidden")
    return create_numbered_table(np.ma.masked_array(costs, np.eye(city_count, dtype=bool)))
