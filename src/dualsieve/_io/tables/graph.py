"""Readers for graph tables: arc lists, distance matrices, edge lists and vertex weights."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dualsieve._io.ambiguity import LITERAL_READING, Reading
from dualsieve._io.cells.numbers import read_cost_column
from dualsieve._io.sheets.number_formats import is_missing_marker, is_number, is_value
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.source import Source
from dualsieve._io.tables import directions
from dualsieve._io.tables.headers import Role, has_final_keyword, has_keyword, has_majority_match
from dualsieve._io.tables.labels import (
    encode_labels,
    has_variation_within_key,
    merge_spellings,
    normalize_label,
    read_unique_labels,
)
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.matrix import insert_corner_cell, read_matrix
from dualsieve._io.tables.resources import Resources
from dualsieve._io.tables.vocabulary import ARC_ROLES, EDGE_ROLES, VERTEX, VERTEX_WEIGHT
from dualsieve._runtime.text import format_label, suggest_label
from dualsieve._runtime.types import AnyArray, Ints

_ARC_ID = Role("id", "id key ref name gid fid osmid edge link road", "", is_required=False)
#: Endpoint headers that imply directed arcs.
_DIRECTED_WORDS = "tail head predecessor successor"


class ArcList(NamedTuple):
    tails: Ints
    heads: Ints
    costs: AnyArray
    labels: Sequence[Any]
    #: Source and sink, if the format defines them.
    terminals: tuple[int, int] | None = None
    #: Task durations of a project. Tasks are the leading vertices, and any further vertices are artificial.
    durations: AnyArray | None = None
    #: Per-arc values of the columns with the role "use", by requested name.
    uses: Mapping[str, AnyArray] = {}
    resources: Resources | None = None
    #: The identifier of each arc in the file.
    ids: list[str] | None = None
    #: Number of leading vertices that are zones. A zone may be a terminal of a path, but not an interior vertex.
    zone_count: int = 0
    #: Endpoints of each record, if the table has a direction column.
    record_endpoints: Ints | None = None
    #: Whether the table is also consistent with an undirected graph.
    may_be_undirected: bool = False
    #: Whether the arcs come from one triangle of a distance matrix.
    is_triangular: bool = False


class VertexWeights(NamedTuple):
    source: Source
    values: AnyArray
    #: Vertex names, or ``None`` if ``values`` is in vertex order.
    names: list[str] | None = None
    uses: Mapping[str, AnyArray] = {}


def read_arcs(sheet: Sheet, maximize: bool) -> ArcList:
    table = ListTable(sheet, ARC_ROLES, [_ARC_ID, *map(Role, directions.ROLES)])
    table.resolve_roles()
    endpoint_labels = zip(table.read_labels("tail"), table.read_labels("head"), strict=True)
    vertices, labels = encode_labels(
        merge_spellings(sheet.source, [label for pair in endpoint_labels for label in pair])
    )
    endpoints, costs = vertices.reshape(-1, 2), read_cost_column(table.get_column("cost"), "cost", maximize)
    direction_role = directions.find_direction_role(table)
    table.columns.roles |= dict.fromkeys(_find_id_columns(table, endpoints)[:1], "id")
    table.finish_reading(flag_roles=[] if direction_role else ["one-way", "two-way"])
    is_directed = direction_role or any(
        has_keyword(table.columns.names[table.get_index(role)], _DIRECTED_WORDS) for role in ("tail", "head")
    )
    arcs, costs = (
        directions.expand_directions(table, direction_role, endpoints, costs, maximize)
        if direction_role
        else (endpoints, costs)
    )
    return ArcList(
        arcs[:, 0],
        arcs[:, 1],
        costs,
        labels,
        uses=table.read_uses(costs),
        ids=table.read_labels("id") if table.has_role("id") else None,
        record_endpoints=endpoints if direction_role else None,
        # An undirected edge list seldom repeats an edge in reverse: here, fewer than half of the records do.
        may_be_undirected=not is_directed and 2 * directions.find_antiparallel_arcs(endpoints).sum() < len(endpoints),
    )


def _find_id_columns(table: ListTable, endpoints: Ints) -> list[int]:
    """Return the unassigned columns that have an ID header and distinguish parallel arcs.

    Return an empty list if a column already has the role "id".
    """
    pairs = list(map(frozenset, endpoints.tolist()))
    return [
        index
        for index in ([] if table.has_role("id") else table.list_unassigned())
        if has_final_keyword(table.columns.names[index], _ARC_ID.keywords) and all(table.body.cells[:, index])
        if has_variation_within_key(table.body.cells[:, index].tolist(), pairs)
    ]


def detect_distance_labels(sheet: Sheet) -> str | None:
    """Return the ``labels`` option for ``sheet`` if it is a vertex-by-vertex matrix, or else ``None``."""
    cells = insert_corner_cell(sheet).cells
    column_labels = list(filter(None, cells[0, 1:]))
    if len(column_labels) < 2 or not 3 <= len(cells) <= 4 * len(column_labels) + 10:
        return None
    row_labels, sample = cells[1:, 0].tolist(), cells[1:20, 1]
    shared_labels = set(map(normalize_label, column_labels)).intersection(map(normalize_label, row_labels))
    has_same_labels = column_labels == row_labels or (
        not any(map(is_number, column_labels)) and 2 * len(shared_labels) >= len(column_labels)
    )
    has_values = not any(sample) or has_majority_match(lambda cell: is_value(cell) or is_missing_marker(cell), sample)
    if has_same_labels and has_values and not is_number(cells[0, 0]) and len(set(row_labels)) == len(row_labels):
        return "both"
    is_numeric = all(not cell or is_value(cell) or is_missing_marker(cell) for cell in [*cells[0], *row_labels])
    has_zero_diagonal = all(cell in ("", "0", "0.0", "inf") or is_missing_marker(cell) for cell in cells.diagonal())
    return "none" if is_numeric and has_zero_diagonal and len(cells) == cells.shape[1] > 3 else None


def read_distance_matrix(sheet: Sheet, maximize: bool, labels: str | None) -> ArcList:
    """Return one arc per finite off-diagonal cell. In an undirected graph, symmetric cells give one edge."""
    source, table = sheet.source, read_matrix(sheet, maximize, labels)
    if table.counts:
        raise source.create_error("has counts, which a path cannot obey; leave them out with --ignore")
    values = np.ma.filled(table.costs.astype(np.float64), np.inf)
    vertices, names = encode_labels(_match_labels(source, [*map(str, table.rows), *map(str, table.columns)], values))
    tails, heads = np.split(vertices, [len(values)])
    rows, columns = np.nonzero(np.isfinite(values) & (tails[:, None] != heads))
    endpoints, costs = np.column_stack([tails[rows], heads[columns]]), np.asarray(table.costs)[rows, columns]
    source.notes.append("an arc from each row to each other column")
    if not (costs.all() or source.options.get("literal")):
        raise source.create_ambiguity(
            "is a 0 between two different places no link, or a free one?",
            Reading("0 means that there is no link", {"missing": ["0"]}),
            LITERAL_READING,
        )
    if source.options.get("directed") is False:
        edges, first_indices = np.unique(np.column_stack([np.sort(endpoints), costs]), axis=0, return_index=True)
        if len(np.unique(edges[:, :2], axis=0)) < len(edges):
            raise source.create_error("the matrix is not symmetric, so its arcs cannot be taken either way")
        endpoints, costs = endpoints[np.sort(first_indices)], costs[np.sort(first_indices)]
    return ArcList(
        endpoints[:, 0],
        endpoints[:, 1],
        costs,
        names,
        may_be_undirected=not directions.find_antiparallel_arcs(endpoints).any(),
        is_triangular=len(np.unique(endpoints[:, 0] < endpoints[:, 1])) == 1,
    )


def _match_labels(source: Source, labels: list[str], values: AnyArray) -> list[str]:
    """Return the row and column ``labels`` with unified spellings.

    An unmatched row and column at the same index are one vertex if their diagonal value is 0.
    """
    labels = merge_spellings(source, labels)
    row_labels, column_labels = labels[: len(values)], labels[len(values) :]
    for index, (row, column) in enumerate(zip(row_labels, column_labels, strict=False)):
        if not (row in column_labels or column in row_labels or source.options.get("literal")):
            pair = f'row "{format_label(row)}" and column "{format_label(column)}"'
            if values[index, index] != 0 and normalize_label(row) != normalize_label(column):
                raise source.create_ambiguity(
                    f"{pair} are two places; if they are one, spell them alike", LITERAL_READING
                )
            column_labels[index] = row
            source.add_note(f"{pair} are one place")
    return row_labels + column_labels


def read_edges(sheet: Sheet, weights: VertexWeights | None) -> tuple[Ints, Sequence[Any]]:
    """Return the edges and the vertex labels. If not ``None``, ``weights`` defines the vertices and their order."""
    if weights and weights.names and sheet.source.options.get("header") is None and len(sheet.column_numbers) == 2:
        sheet.source.options["header"] = set(sheet.cells[0]).isdisjoint(weights.names)
    table = ListTable(sheet, EDGE_ROLES)
    table.resolve_roles()
    table.finish_reading()
    block = table.body.select(columns=sorted([table.get_index("first"), table.get_index("second")]))
    block.check_nonempty("vertex")
    cells = block.cells.ravel().tolist()
    labels: Sequence[Any]
    if weights is None:
        vertices, labels = encode_labels(merge_spellings(sheet.source, cells))
    else:
        first_vertex = 0 if "0" in cells else 1
        labels = weights.names or range(first_vertex, first_vertex + len(weights.values))
        if weights.names is None:
            sheet.source.notes.append(f"weights in vertex order from {first_vertex}")
        vertices = find_vertex_indices(cells, labels, block)
    block.reject_where(np.repeat(vertices[::2] == vertices[1::2], 2), "the edge is a self-loop at {}")
    return vertices.reshape(-1, 2), labels


def find_vertex_indices(vertices: Sequence[Any], names: Sequence[Any], origin: Sheet | Source) -> Ints:
    """Return the index in ``names`` (from the weights file) of each of ``vertices``. Errors refer to ``origin``."""
    indices_by_name = {str(name): index for index, name in enumerate(names)}
    indices = np.array([indices_by_name.get(str(vertex), -1) for vertex in vertices], np.int64)
    for position in np.flatnonzero(indices < 0).tolist():
        hint = suggest_label(vertices[position], indices_by_name)
        message = f'the vertex "{format_label(vertices[position])}" has no weight in the weights file{hint}'
        raise origin.create_error(position, message) if isinstance(origin, Sheet) else origin.create_error(message)
    return indices


def read_vertex_weights(sheet: Sheet) -> VertexWeights:
    """Read one weight per row, optionally preceded by the vertex name."""
    table = ListTable(sheet, [VERTEX, VERTEX_WEIGHT] if len(sheet.column_numbers) > 1 else [VERTEX_WEIGHT])
    if (
        table.has_header
        and len(sheet.column_numbers) > 2
        and not table.has_role("vertex")
        and (indices := table.list_unassigned())
    ):
        text_indices = [
            index for index in table.list_text_columns() if len(set(table.sample[:, index])) == len(table.sample)
        ]
        table.columns.roles[(text_indices or indices)[0]] = "vertex"
    table.resolve_roles()
    values = read_cost_column(table.get_column("weight"), "weight", maximize=True)
    names = read_unique_labels(table.get_column("vertex"), "vertex") if table.has_role("vertex") else None
    table.finish_reading()
    return VertexWeights(sheet.source, values, names, table.read_uses(values))
