"""DIMACS files: assignment (asn), shortest path (sp) and undirected graphs (edge, col)."""

import re
from collections import defaultdict
from typing import cast

import numpy as np

from dualsieve._io.cells.numbers import read_cost_cells
from dualsieve._io.formats.tokens import check_count_matches, read_indices
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import MAX_CELLS, Source
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.labels import find_first_duplicate
from dualsieve._io.tables.matrix import CostTable
from dualsieve._io.tables.pairs import build_sparse_table
from dualsieve._runtime.text import format_count, format_label
from dualsieve._runtime.types import AnyArray, Ints

#: Comment lines, then the "p" line. The groups are the problem type, the vertex count and the edge count.
_PROBLEM_LINE = re.compile(
    r"(?:\s*+c(?:[ \t][^\n]*+)?\n)*+\s*+p[ \t]++(asn|sp|edges?|col|min|max|cnf)[ \t]++(\S*+)([^\n]*)", re.IGNORECASE
)
_COMMANDS = {"asn": "assign", "sp": "path", "edge": "stable", "edges": "stable", "col": "stable"}
#: Estimated memory for parsing.
_BYTES_PER_VERTEX = 200
_BYTES_PER_LINE = 350


def is_dimacs(head: str) -> bool:
    return bool(_PROBLEM_LINE.match(head))


def _parse_lines(source: Source, command: str, field_counts: dict[str, int]) -> tuple[int, list[Sheet]]:
    """Return the vertex count and one ``Sheet`` per line type.

    ``field_counts`` maps each line type to its field count.
    """
    problem = cast(re.Match[str], _PROBLEM_LINE.match(source.text))
    first_line = source.get_line_number(problem.end())
    if (expected_command := _COMMANDS.get(problem[1].lower())) != command:
        hint = f"use dualsieve {expected_command}" if expected_command else "only asn, sp and edge are read"
        raise source.create_error(f'is a DIMACS "{problem[1]}" problem; {hint}', first_line)
    vertex_count = source.parse_count(problem[2], "vertices", first_line)
    edge_count = source.parse_count(problem[3].strip(), "edges", first_line, MAX_CELLS)
    source.check_memory(_BYTES_PER_VERTEX * vertex_count + _BYTES_PER_LINE * source.text.count("\n"))
    cells, lines = defaultdict[str, list[str]](list), defaultdict[str, list[int]](list)
    for line, text in enumerate(source.text[problem.end() :].split("\n"), first_line):
        if (fields := text.split()) and (line_type := fields[0].lower()) != "c":
            if field_counts.get(line_type) != len(fields) - 1:
                expected = " or ".join(
                    f'"{line_type}" and {format_count(field_count, "number")}'
                    for line_type, field_count in field_counts.items()
                )
                raise source.create_error(f'expected {expected}, not "{format_label(text.strip())}"', line)
            cells[line_type] += fields[1:]
            lines[line_type].append(line)
    line_type = "e" if "e" in field_counts else "a"
    # Some files list each edge twice and count it once.
    if line_type == "a" or len(lines[line_type]) != 2 * edge_count:
        check_count_matches(source, "the p line", edge_count, len(lines[line_type]), f'"{line_type}" lines', first_line)
    source.notes.append(f"DIMACS {problem[1].lower()}")
    return vertex_count, [
        Sheet(
            source,
            cells=np.array(cells[line_type], object).reshape(-1, field_count),
            line_numbers=np.array(lines[line_type], np.int64),
            row_lengths=np.full(len(lines[line_type]), field_count + 1),
            column_numbers=np.arange(2, field_count + 2),  # Column 1 is the line type.
            delimiter=" ",
        )
        for line_type, field_count in field_counts.items()
    ]


def _read_entries(block: Sheet, vertex_count: int, noun: str, maximize: bool) -> list[AnyArray]:
    """Return the columns of ``block``: vertex indices, then values. ``noun`` names the values in error messages."""
    vertices = read_indices(block.select(columns=slice(-1)), vertex_count, "vertex")
    return [*vertices.T, read_cost_cells(block.select(columns=[-1]), noun, maximize)[:, 0]]


def read_asn(source: Source, maximize: bool) -> CostTable:
    """Read a DIMACS assignment problem. Vertices with an ``n`` line are rows; all others are columns."""
    vertex_count, (nodes, arcs) = _parse_lines(source, "assign", {"n": 1, "a": 3})
    is_row = np.isin(np.arange(vertex_count), read_indices(nodes, vertex_count, "vertex"))
    tails, heads, costs = _read_entries(arcs, vertex_count, "cost", maximize)
    if (invalid := np.flatnonzero(~is_row[tails] | is_row[heads])).size:
        raise source.create_error(
            "an arc must lead from a vertex with an n line to one without", arcs.line_numbers[invalid[0]]
        )
    rows, columns = np.flatnonzero(is_row), np.flatnonzero(~is_row)
    return build_sparse_table(
        source, rows.searchsorted(tails), columns.searchsorted(heads), costs, arcs.line_numbers, (rows + 1, columns + 1)
    )


def read_gr(source: Source, maximize: bool) -> ArcList:
    vertex_count, (arcs,) = _parse_lines(source, "path", {"a": 3})
    tails, heads, costs = _read_entries(arcs, vertex_count, "cost", maximize)
    return ArcList(tails, heads, costs, range(1, vertex_count + 1))


def read_col(source: Source) -> tuple[Ints, range, AnyArray | None]:
    """Return the edges, the labels, and the weights from ``n`` lines (``None`` if there are none).

    The default weight is 1.
    """
    vertex_count, (edge_block, nodes) = _parse_lines(source, "stable", {"e": 2, "n": 2})
    edges = read_indices(edge_block, vertex_count, "vertex")
    if not nodes.line_numbers.size:
        return edges, range(1, vertex_count + 1), None
    vertices, values = _read_entries(nodes, vertex_count, "weight", maximize=True)
    if duplicate := find_first_duplicate(vertices):
        # The flat index of the vertex cell: an n line has two cells.
        raise nodes.create_error(2 * duplicate[0], "the vertex {} has a weight already")
    weights = np.ones(vertex_count, values.dtype)
    weights[vertices] = values
    source.add_note(
        f"weights from {format_count(len(values), 'n line')}{', 1 for the rest' if len(values) < vertex_count else ''}"
    )
    return edges, range(1, vertex_count + 1), weights
