"""Detect weighted rows on Booleans as knapsacks with disjoint items.

A row is weighted if its coefficients differ in magnitude. One weighted row is a knapsack problem. One weighted row per
agent, linked by rows that assign each job once, is generalised assignment. Detection is linear in the nonzeros.

A model is rejected, because a general solver is better on it, if an item is in two weighted rows, if a weighted row is
ranged, or if two knapsacks are identical. Identical knapsacks, as in bin packing, make the search tree symmetric.
"""

import numpy as np

from dualsieve._detection.rows import (
    build_decomposition,
    compute_activity_bounds,
    compute_entry_rows,
    count_entries,
    get_boolean_mask,
)
from dualsieve._model.blocks import KnapsackBlock
from dualsieve._model.decomposition import BlockDecomposition
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import Floats, Ints


def detect_knapsacks(model: LinearModel) -> BlockDecomposition | None:
    """Return one block per weighted Boolean row, or ``None`` if any of these rows is unsupported."""
    rows = model.rows
    matrix = rows.by_row
    weights = np.abs(matrix.data)
    # Compare each weight with the first weight of its row.
    is_weighted = count_entries(matrix, weights != weights[matrix.indptr[compute_entry_rows(matrix)]]) > 0
    is_unused_boolean = get_boolean_mask(model)
    is_boolean = count_entries(matrix, ~is_unused_boolean[matrix.indices]) == 0
    activities = compute_activity_bounds(matrix)
    has_lower = rows.lower > activities.lower
    has_upper = rows.upper < activities.upper
    blocks = {}
    for row in np.flatnonzero(is_weighted & is_boolean & (has_lower | has_upper)).tolist():
        row_slice = slice(*matrix.indptr[row : row + 2])
        variables = matrix.indices[row_slice].astype(np.int64)
        sign, side = (1, rows.upper[row]) if has_upper[row] else (-1, rows.lower[row])
        sizes = sign * matrix.data[row_slice]
        key = sizes.tobytes(), model.costs[variables].tobytes(), side
        if not is_unused_boolean[variables].all() or key in blocks or (has_lower[row] and has_upper[row]):
            return None
        is_unused_boolean[variables] = False
        blocks[key] = build_knapsack_block(variables, sizes, sign * side, (row,))
    return build_decomposition(model, blocks.values())


def build_knapsack_block(
    variables: Ints, sizes: Floats, capacity: float, source_rows: tuple[int, ...] = ()
) -> KnapsackBlock:
    return KnapsackBlock(
        kind="knapsack",
        size_text=format_count(len(variables), "item"),
        variables=variables,
        values=np.ones(len(variables), np.int64),
        source_rows=source_rows,
        sizes=sizes,
        capacity=capacity,
    )
