"""Parsers for OR-Library assignment and resource-constrained shortest path files."""

import re
from math import ceil
from typing import cast

from dualsieve._io.ambiguity import Reading
from dualsieve._io.formats.tokens import convert_to_indices, parse_tokens
from dualsieve._io.source import Source
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.matrix import CostTable, create_numbered_table
from dualsieve._io.tables.pairs import build_sparse_table
from dualsieve._io.tables.resources import Resources
from dualsieve._runtime.text import format_count

_SIZE_LINE = re.compile(r"\s*+(\d{1,30})[ \t]*+\n", re.ASCII)
#: Two numbers on one line.
_ROW_START = re.compile(r"\s*+[-+.\deE]++[ \t]++[-+.\d]", re.ASCII)
#: A line with the vertex, arc and resource counts (groups 1 to 3), then a line of lower limits (group 4).
_PATH_SIZES = re.compile(r"\s*+(\d{1,30}) ++(\d{1,30}) ++(\d{1,30}) *+\n((?: *+\d++)++) *+\n", re.ASCII)


def is_assignment(head: str) -> bool:
    """Return whether ``head`` has a line with only n, followed by rows of numbers or by n * n numbers, one per line."""
    if not (size_match := _SIZE_LINE.match(head)):
        return False
    body = head[size_match.end() :]
    return bool(_ROW_START.match(body)) or len(body.split()) == int(size_match[1]) ** 2 > 0 or not body.strip()


def read_assignment(source: Source, layout: str | None) -> CostTable:
    """Read a dense matrix, or one (row, column, cost) triple per line."""
    header = cast(re.Match[str], _SIZE_LINE.match(source.text))
    size = source.check_count(int(header[1]), "rows", source.get_line_number(header.start(1)))
    tokens = parse_tokens(source, header.end())
    # A list of triples has exactly three numbers on its first line, but so may a complete or truncated 3 x 3 matrix.
    # The slice [:-1] drops the sentinel.
    has_triples = (tokens.lines[:-1][:4] == tokens.lines[0]).sum() == 3 and (size > 3 or len(tokens.values) > size**2)
    if layout is None and has_triples and len(tokens.values) == size**2:
        raise source.create_ambiguity(
            "could be a wrapped matrix or a list of triples",
            Reading("it is a matrix", {"layout": "matrix"}),
            Reading("each line is a row, a column and a cost", {"layout": "list"}),
            line=1,
        )
    if layout == "matrix" or (layout is None and not has_triples):
        source.notes.append(f"OR-Library assignment, a {size:,} x {size:,} matrix")
        return create_numbered_table(tokens.reshape((size, size), f"a {size:,} x {size:,} matrix"))
    source.notes.append("OR-Library sparse assignment")
    entries = tokens.reshape((ceil(len(tokens.values) / 3), 3), "a list of row, column, cost")
    rows, columns = convert_to_indices(source, entries[:, :2], size, "row or column", tokens.lines[::3]).T
    return build_sparse_table(source, rows, columns, entries[:, 2], tokens.lines[::3], (range(1, size + 1),) * 2)


def is_path(head: str, is_expected: bool) -> bool:
    """Return whether ``head`` has the vertex, arc and resource counts, followed by one lower limit per resource.

    A line of three limits is indistinguishable from an arc, so three resources require ``is_expected``.
    """
    sizes = _PATH_SIZES.match(head)
    return sizes is not None and len(sizes[4].split()) == int(sizes[3]) and (is_expected or int(sizes[3]) != 3)


def read_path(source: Source, has_resources: bool) -> ArcList:
    """Parse, in order: three counts, lower limits, upper limits, resource consumption per vertex, and arcs."""
    tokens = parse_tokens(source, 0)
    vertex_count, arc_count, resource_count = (
        source.check_count(int(count), "items", 1) for count in tokens.values[:3]
    )
    # The 3 counts precede 2 rows of limits and one row per vertex. An arc has a tail, a head, a cost and its uses.
    arc_offset, arc_field_count = 3 + (vertex_count + 2) * resource_count, 3 + resource_count
    values = tokens.reshape((arc_offset + arc_count * arc_field_count,), f"a graph of {format_count(arc_count, 'arc')}")
    resource_rows, arc_rows = (
        values[3:arc_offset].reshape(vertex_count + 2, resource_count),
        values[arc_offset:].reshape(-1, arc_field_count),
    )
    tails, heads = convert_to_indices(
        source, arc_rows[:, :2], vertex_count, "vertex", tokens.lines[arc_offset::arc_field_count]
    ).T
    status = "obeyed" if has_resources else "ignored (--resources obeys them)"
    source.notes.append(f"OR-Library resource-constrained path, its resource limits {status}")
    resources = Resources(arc_rows[:, 3:], resource_rows[2:], resource_rows[0], resource_rows[1])
    return ArcList(
        tails,
        heads,
        arc_rows[:, 2].copy(),
        range(1, vertex_count + 1),
        terminals=(0, vertex_count - 1),
        resources=resources,
    )
