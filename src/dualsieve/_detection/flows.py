"""Detect flow conservation rows.

A unit flow on an acyclic graph is a path. Any other flow may contain cycles, so it becomes a cardinality constraint:
each arc is assigned to its head if selected and to its tail otherwise, and flow is conserved at a vertex that receives
its out-degree minus its supply. Detection takes O(m log m) for m arcs.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dualsieve._detection.rows import build_decomposition, count_entries, get_boolean_mask
from dualsieve._model.blocks import BipartiteBlock, PathBlock
from dualsieve._model.decomposition import BlockDecomposition
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import Bools, Floats, Ints


def detect_flow(model: LinearModel) -> BlockDecomposition | None:
    """Detect equalities on Booleans, with coefficients 1 and -1, that are flow conservation rows up to sign."""
    rows = model.rows
    matrix = rows.by_row
    is_invalid_entry = (np.abs(matrix.data) != 1) | ~get_boolean_mask(model)[matrix.indices]
    is_balance = (count_entries(matrix, is_invalid_entry) == 0) & (np.floor(rows.lower) == rows.lower)
    source_rows = np.flatnonzero(is_balance & (rows.lower == rows.upper) & (np.diff(matrix.indptr) > 0))
    has_negative_entry = count_entries(matrix, matrix.data < 0) > 0
    if len(source_rows) < 3 or not has_negative_entry[source_rows].any():
        return None
    source_rows = _select_balance_rows(matrix, source_rows[np.argsort(~has_negative_entry[source_rows], kind="stable")])
    by_arc = matrix[source_rows].tocsc()
    variables = np.flatnonzero(np.diff(by_arc.indptr))
    if not model.costs[variables].any():
        return None
    # An arc with only one endpoint is incident to an extra vertex, whose conservation row the model omits.
    vertex_count = len(source_rows) + 1
    # Each column has one or two entries, at the indices ``first`` and ``last``.
    first = by_arc.indptr[variables]
    last = by_arc.indptr[variables + 1] - 1
    endpoints = np.array(
        [by_arc.indices[first], np.where(first < last, by_arc.indices[last], vertex_count - 1)], np.int64
    )
    signs = _find_row_signs(
        endpoints[:, first < last], (by_arc.data[first] == by_arc.data[last])[first < last], vertex_count
    )
    if signs is None:
        return None
    tails, heads = np.where(signs[endpoints[0]] * by_arc.data[first] > 0, endpoints, endpoints[::-1])
    supplies = signs[:-1] * rows.lower[source_rows]
    supplies = np.append(supplies, -supplies.sum())
    size_text = format_count(len(variables), "arc")
    ones = np.ones(len(variables), np.int64)
    component_count, _ = connected_components(
        coo_array((ones, (tails, heads)), (vertex_count, vertex_count)), connection="strong"
    )
    # The graph is acyclic if each strong component is one vertex. Supplies of 1 and -1 make the flow a unit flow.
    if component_count == vertex_count and np.abs(supplies).sum() == 2:
        path = PathBlock(
            kind="path",
            size_text=size_text,
            variables=variables,
            values=ones,
            source_rows=tuple(source_rows.tolist()),
            tails=tails,
            heads=heads,
            source=int(supplies.argmax()),
            sink=int(supplies.argmin()),
        )
        return build_decomposition(model, [path])
    column_totals = np.bincount(tails, minlength=vertex_count) - supplies
    if column_totals.min() < 0:
        return None
    flow = BipartiteBlock(
        kind="flow",
        size_text=size_text,
        variables=np.repeat(variables, 2),
        values=np.tile([0, 1], len(variables)),
        source_rows=tuple(source_rows.tolist()),
        is_value_encoded=True,
        rows=np.repeat(np.arange(len(variables)), 2),
        columns=np.column_stack([tails, heads]).ravel(),
        row_bounds=np.ones((len(variables), 2)),
        column_bounds=np.column_stack([column_totals, column_totals]),
    )
    return build_decomposition(model, [flow])


def _select_balance_rows(matrix: Any, candidates: Ints) -> Ints:
    """Greedily select ``candidates``, in order, so that no column of the CSR ``matrix`` is in more than two rows."""
    occurrence_counts = np.zeros(matrix.shape[1], np.int64)
    selected_rows = []
    for row in candidates.tolist():
        members = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if occurrence_counts[members].max() < 2:
            occurrence_counts[members] += 1
            selected_rows.append(row)
    return np.array(selected_rows)


def _find_row_signs(endpoints: Ints, has_same_sign: Bools, row_count: int) -> Floats | None:
    """Return a sign per row under which every arc has opposite coefficients, or ``None`` if there is none.

    It uses the connected components of a graph with one vertex for each row and one for its negation.
    """
    partners = endpoints[1] + row_count * has_same_sign
    edges = (
        np.append(endpoints[0], endpoints[0] + row_count),
        np.append(partners, (partners + row_count) % (2 * row_count)),
    )
    _, labels = connected_components(
        coo_array((np.ones(len(edges[0])), edges), (2 * row_count, 2 * row_count)), directed=False
    )
    return (
        None
        if (labels[:row_count] == labels[row_count:]).any()
        else np.where(labels[:row_count] < labels[row_count:], 1.0, -1.0)
    )
