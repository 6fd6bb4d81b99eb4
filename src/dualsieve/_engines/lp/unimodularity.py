"""Linear-time sufficient tests for total unimodularity: incidence matrices (Heller and Tompkins), consecutive ones."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dualsieve._model.linear_rows import LinearRows


def is_provably_ideal(system: LinearRows) -> bool:
    """Return whether the bounds are integers and the matrix or its transpose passes a test. False is inconclusive."""
    is_unit = system.is_integral and bool((np.abs(system.by_column.data) == 1).all())
    matrices = (system.by_column, system.by_row.T)
    return is_unit and any(_has_consecutive_ones(matrix) or _is_incidence_matrix(matrix) for matrix in matrices)


def _has_consecutive_ones(matrix: Any) -> bool:
    """Return whether the entries of each column of a CSC matrix are equal and lie in consecutive rows."""
    is_same_column = np.diff(matrix.tocoo().col) == 0
    return bool(((np.diff(matrix.indices) == 1) & (np.diff(matrix.data) == 0))[is_same_column].all())


def _is_incidence_matrix(matrix: Any) -> bool:
    """Return whether negating some rows of a signed unit CSC matrix leaves at most one +1 and one -1 per column."""
    entry_counts = np.diff(matrix.indptr)
    if entry_counts.max(initial=0) > 2:
        return False
    # Nodes 2r and 2r + 1 are row r and its negation. An edge joins two signed rows that must be selected together.
    starts = matrix.indptr[:-1][entry_counts == 2]
    nodes = 2 * matrix.indices.astype(np.int64) + (matrix.data < 0)
    tails, heads = np.append(nodes[starts], nodes[starts] ^ 1), np.append(nodes[starts + 1] ^ 1, nodes[starts + 1])
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(2 * matrix.shape[0],) * 2)
    _, components = connected_components(graph, directed=False)
    return bool((components[::2] != components[1::2]).all())
