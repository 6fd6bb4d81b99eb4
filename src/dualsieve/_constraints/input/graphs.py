"""Graph input. NetworkX graphs and SciPy matrices are read through their methods, without importing either library."""

from collections.abc import Hashable, Iterable, Sized
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_array, as_indices, check_same_length, is_collection
from dualsieve._constraints.input.costs import Costs, read_costs
from dualsieve._constraints.input.labels import Labels, get_series_index
from dualsieve._constraints.input.matrices import is_sparse, read_sparse_entries
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_list
from dualsieve._runtime.types import MAX_NODES, AnyArray, Ints, Nodes


def read_vertex_indices(values: Any, name: str, dimension_count: int) -> Nodes:
    """Validate vertex indices. If ``values`` look like names or large external ids, the error suggests labels."""
    try:
        return as_indices(values, name, dimension_count, 0, MAX_NODES - 1).astype(np.int32)
    except InvalidInput as error:
        array = as_array(values, name, dimension_count)
        if array.dtype.kind in "biuf" and not (array >= MAX_NODES).any():
            raise
        hint = "number the vertices from 0 and give their names as labels, or use from_networkx"
        raise InvalidInput(f"{error}; {hint}") from None


def read_stops(source: Any, sink: Any, through: Any) -> Nodes:
    """Return the source, the sink, and then the mandatory vertices, as one array."""
    if isinstance(through, set | frozenset):
        through = sorted(through, key=str)
    endpoints = np.array([read_vertex_indices(source, "source", 0), read_vertex_indices(sink, "sink", 0)])
    is_empty = isinstance(through, tuple) and not through
    return endpoints if is_empty else np.append(endpoints, read_vertex_indices(through, "through", 1))


def read_arcs(tails: Any, heads: Any, costs: Any, maximize: bool) -> tuple[Nodes, Nodes, Costs]:
    """Validate ``tails``, ``heads`` and ``costs``. They are matched by position, so Series must share their index."""
    checked_costs = read_costs(costs, "costs", 1, maximize)
    tail_vertices = read_vertex_indices(tails, "tails", 1)
    head_vertices = read_vertex_indices(heads, "heads", 1)
    check_same_length(tails=tail_vertices, heads=head_vertices, costs=checked_costs.values)
    get_series_index(tails, heads, costs)  # Raises ``InvalidInput`` if the indexes differ.
    return tail_vertices, head_vertices, checked_costs


def build_vertex_labels(labels: Iterable[Hashable] | None, *vertex_arrays: Nodes) -> Labels:
    """Build the vertex labels.

    The vertex count covers every index in ``vertex_arrays`` and every entry of ``labels``.
    """
    vertex_count = 1 + int(max(vertices.max(initial=0) for vertices in vertex_arrays))
    if labels is not None and is_collection(labels):
        labels = labels if isinstance(labels, Sized) else list(labels)
        vertex_count = max(vertex_count, len(labels))
    return Labels(vertex_count, labels)


def index_nodes(graph: Any, directed: bool) -> dict[Hashable, int]:
    """Return a mapping from each node to its index, in the graph's iteration order."""
    if not hasattr(graph, "is_directed") or graph.is_directed() != directed:
        kind = "a directed" if directed else "an undirected"
        raise InvalidInput(f"graph must be {kind} NetworkX graph, got {type(graph).__name__}")
    return {node: index for index, node in enumerate(graph)}


def is_number(value: Any) -> bool:
    """Return whether ``value`` is a real number other than NaN."""
    return isinstance(value, Real | Decimal | np.bool_) and bool(value == value)


def read_attribute(items: Iterable[tuple[Any, ...]], name: str | None, noun: str) -> list[Any]:
    """Return the attribute ``name`` of nodes or edges, given as tuples that end in their data.

    All values are 1 if ``name`` is ``None``, or if it is "weight" and there are no numeric attributes.
    """
    if callable(name) or not isinstance(name, Hashable):
        raise InvalidInput(f"weight must be the name of an attribute of each {noun}, not a {type(name).__name__}")
    items = list(items)
    if name is None:
        return [1] * len(items)
    if name == "weight" and not any(name in item[-1] for item in items):
        _check_no_numeric_attributes(items, noun)
        return [1] * len(items)
    for *endpoints, data in items:
        if not is_number(value := data.get(name)):
            raise InvalidInput(f"{noun} {' -> '.join(map(repr, endpoints))} has {value!r} for {name!r}, not a number")
    return [item[-1][name] for item in items]


def _check_no_numeric_attributes(items: list[tuple[Any, ...]], noun: str) -> None:
    """Raise ``InvalidInput`` if any attribute is a number or a numeric string, and so could be the intended weight."""
    names = dict.fromkeys(
        name for item in items for name, value in item[-1].items() if _is_number_or_numeric_string(value)
    )
    if names:
        formatted_names = format_list((f'"{format_label(name)}"' for name in names), len(names))
        raise InvalidInput(
            f'no {noun} has a "weight"; pass weight= one of {formatted_names}, or weight=None to count {noun}s'
        )


def _is_number_or_numeric_string(value: Any) -> bool:
    """Return whether ``value`` is a number or a numeric string."""
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return is_number(value)
    return True


def read_sparse_arcs(matrix: Any, directed: bool) -> tuple[Ints, Ints, AnyArray]:
    """Return the tails, heads and costs of a square matrix's stored entries, in ``tocoo()`` order.

    Unless ``directed``, an entry below the diagonal is omitted if its transposed entry is equal.
    """
    if not is_sparse(matrix):
        raise InvalidInput(f"matrix must be a SciPy sparse matrix, got {type(matrix).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InvalidInput(f"matrix must be square, got shape {matrix.shape}")
    tails, heads, costs = read_sparse_entries(matrix, "matrix")
    is_kept = slice(None) if directed else ~_find_symmetric_duplicates(tails, heads, costs)
    return tails[is_kept], heads[is_kept], costs[is_kept]


def _find_symmetric_duplicates(tails: Ints, heads: Ints, costs: AnyArray) -> AnyArray:
    """Return the mask of the entries below the diagonal whose transposed entry is equal."""
    is_below_diagonal = tails > heads
    pair_keys = np.minimum(tails, heads) * MAX_NODES + np.maximum(tails, heads)
    # Group the entries by vertex pair and cost. Within a group, entries above the diagonal sort first.
    order = np.lexsort((is_below_diagonal, costs, pair_keys))
    is_group_start = np.ones(len(order), bool)
    is_group_start[1:] = (np.diff(pair_keys[order]) != 0) | (costs[order[1:]] != costs[order[:-1]])
    first_in_group = order[is_group_start][np.cumsum(is_group_start) - 1]
    is_duplicate = np.empty_like(is_below_diagonal)
    is_duplicate[order] = is_below_diagonal[order] & ~is_below_diagonal[first_in_group]
    return is_duplicate
