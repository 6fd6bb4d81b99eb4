"""Validation of dense and sparse cost matrices."""

import sys
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_indices
from dualsieve._constraints.input.costs import Costs, read_costs, read_matrix
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import MAX_NODES, AnyArray, Ints

#: Estimated working memory per row and per column of a cost matrix.
_BYTES_PER_ROW_OR_COLUMN = 160


def is_sparse(matrix: Any) -> bool:
    """Return whether ``matrix`` is a SciPy sparse matrix, without importing SciPy."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def read_pairs(matrix: Any, maximize: bool, labels: Any) -> tuple[Costs, Pairs, Any]:
    """Validate a dense, sparse or DataFrame cost ``matrix``. ``labels`` defaults to the axes of a DataFrame."""
    if not is_sparse(matrix):
        costs, labels = read_matrix(matrix, maximize, labels)
        _check_shape(costs.shape)
        return costs, Pairs((costs.shape[0], costs.shape[1]), stored=None), labels
    if matrix.ndim != 2:
        raise InvalidInput(f"costs must have 2 dimension(s), got shape {matrix.shape}")
    _check_shape(matrix.shape)
    rows, columns, values = read_sparse_entries(matrix, "costs")
    pairs = Pairs((int(matrix.shape[0]), int(matrix.shape[1])), (rows.astype(np.int32), columns.astype(np.int32)))
    pairs.check_no_duplicates()
    costs = read_costs(
        values, "costs", 1, maximize, lambda flat_index: f"costs[{rows[flat_index]}, {columns[flat_index]}]"
    )
    return costs, pairs, labels


def read_sparse_entries(matrix: Any, name: str) -> tuple[Ints, Ints, AnyArray]:
    """Return the validated rows and columns, and the values, of the stored entries of ``matrix`` in COO order."""
    try:
        entries = matrix.tocoo()
    except ValueError as error:
        raise InvalidInput(f"{name} is a malformed sparse matrix: {error}") from error
    rows = as_indices(entries.row, f"{name}.row", 1, 0, min(matrix.shape[0], MAX_NODES) - 1)
    columns = as_indices(entries.col, f"{name}.col", 1, 0, min(matrix.shape[1], MAX_NODES) - 1)
    if not len(rows) == len(columns) == len(entries.data):
        raise InvalidInput(f"{name} is a malformed sparse matrix: its row, col and data differ in length")
    return rows, columns, entries.data


def _check_shape(shape: tuple[int, ...]) -> None:
    if max(shape) > MAX_NODES:
        raise InvalidInput(f"costs has shape {shape}; the limit is {MAX_NODES:,} rows or columns")
    require_memory(_BYTES_PER_ROW_OR_COLUMN * sum(shape), f"a cost matrix of shape {shape}")
