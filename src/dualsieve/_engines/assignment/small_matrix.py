"""Small dense matchings: one compiled call for the solution, and one for the marginals.

The algorithms are those of ``jonker_volgenant`` and ``dense_marginals``, with unblocked Floyd-Warshall, in O(n^2 m). At
this size one Python statement costs as much as assigning a row, so the state is packed into two arrays.
"""

from typing import Any

import numpy as np

from dualsieve._engines.assignment.jonker_volgenant import (
    MIN_COLUMN_COUNT,
    WORKSPACE_ROW_COUNT,
    assign_rows,
    create_no_path_error,
)
from dualsieve._engines.graph.floyd_warshall import apply_pivots
from dualsieve._engines.graph.tuning import MAX_SMALL_SIZE
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.summation import add_compensated
from dualsieve._runtime.types import Bools, Floats, Ints

#: Row indices of the integer state, and of the float state after the search workspace.
_COLUMN, _ROW_OF_COLUMN, _SCANNED, _SELECTED, _INT_ROW_COUNT = range(5)
_POTENTIAL, _ASSIGNED_COST, _FLOAT_ROW_COUNT = range(WORKSPACE_ROW_COUNT, WORKSPACE_ROW_COUNT + 3)


def is_small_matrix(shape: tuple[int, ...]) -> bool:
    return 0 < shape[0] <= MAX_SMALL_SIZE and 0 < shape[1] <= MAX_SMALL_SIZE


class SmallMatching:
    """An optimal matching of ``costs``, computed at construction in O(n^2 m).

    Attributes
    ----------
    total : float
        The optimal cost, or ``inf`` if infeasible; then only ``get_optimum`` may be called.
    chosen : bool array
        Mask of the selected pairs, with the shape of ``costs``.
    """

    __slots__ = ("_floats", "_ints", "_matrix", "chosen", "total")

    def __init__(self, costs: Floats) -> None:
        row_count, column_count = shape = costs.shape
        if row_count > column_count or column_count < MIN_COLUMN_COUNT:
            costs = _transpose_and_pad(costs)
            column_count = costs.shape[1]
        self._matrix = costs
        self._ints = np.empty((_INT_ROW_COUNT, column_count + 1), np.int64)
        self._floats = np.empty((_FLOAT_ROW_COUNT, column_count + 1))
        self.chosen = np.zeros(shape, bool)
        self.total = _solve_matching(costs, self._ints, self._floats, self.chosen)

    def get_selected(self) -> Ints:
        """Return the flat index of the selected pair of each row or column on the shorter side."""
        return self._ints[_SELECTED, : len(self._matrix)].copy()

    def get_optimum(self) -> OptimalAssignment:
        """Return the optimum with the shorter side as rows, or raise ``NoAugmentingPath``."""
        row_count = len(self._matrix)
        column_count: int = max(self.chosen.shape)
        column = self._ints[_COLUMN, :row_count]
        if self.total == np.inf:
            raise create_no_path_error(self._floats, int(np.argmin(column)), column, column_count)
        return OptimalAssignment(
            column, self._floats[_ASSIGNED_COST, :row_count], self._floats[_POTENTIAL, : column_count + 1]
        )

    def compute_forced_totals(self, offset: float) -> tuple[Floats, Floats]:
        """Return ``offset`` plus each pair's regret, shaped like the costs, and each selected pair's banned total."""
        row_count = len(self._matrix)
        # One node per row and one for the hub, rounded up to a multiple of 4 SIMD lanes.
        stride = (row_count + 4) & -4
        totals = np.empty(self.chosen.shape)
        selected_banned = np.empty(row_count)
        _fill_totals(self._matrix, self._ints, self._floats, np.empty(stride * stride), offset, totals, selected_banned)
        return totals, selected_banned


def _transpose_and_pad(costs: Floats) -> Floats:
    """Return a copy of ``costs`` with no more rows than columns, padded with inf to ``MIN_COLUMN_COUNT`` columns."""
    if costs.shape[0] > costs.shape[1]:
        costs = costs.T
    row_count, column_count = costs.shape
    if column_count >= MIN_COLUMN_COUNT:
        return costs.copy()
    padded = np.full((row_count, MIN_COLUMN_COUNT), np.inf)
    padded[:, :column_count] = costs
    return padded


@kernel
def _solve_matching(matrix: Floats, ints: Ints, floats: Floats, chosen: Bools) -> float:
    row_count, column_count = matrix.shape
    column = ints[_COLUMN][:row_count]
    row_of_column = ints[_ROW_OF_COLUMN][:column_count]
    potential = floats[_POTENTIAL]
    for index in range(column_count + 1):
        ints[_COLUMN, index] = -1
        ints[_ROW_OF_COLUMN, index] = -1
        potential[index] = 0.0
    first_row: Any = np.int64(0)  # A literal would compile the search a second time.
    _, is_infeasible = assign_rows(
        matrix.reshape(-1),
        first_row,
        2 * row_count * row_count * column_count,  # A ``max_work`` that no search reaches.
        column,
        row_of_column,
        potential,
        floats,
        ints[_SCANNED],
    )
    if is_infeasible:
        return np.inf
    is_transposed = chosen.shape[0] > chosen.shape[1]
    total = 0.0
    error = 0.0
    for row in range(row_count):
        original_row, original_column = (column[row], row) if is_transposed else (row, column[row])
        chosen[original_row, original_column] = True
        ints[_SELECTED, row] = original_row * chosen.shape[1] + original_column
        floats[_ASSIGNED_COST, row] = matrix[row, column[row]]
        total, error = add_compensated(total, error, floats[_ASSIGNED_COST, row])
    return total + error


@kernel
def _fill_totals(
    matrix: Floats,
    ints: Ints,
    floats: Floats,
    distances: Floats,
    offset: float,
    totals: Floats,
    selected_banned: Floats,
) -> None:
    """Compute R[i, j] = r[i, j] + d(j, column of row i), in O(n^3 + nm).

    The residual graph has one node per row and its assigned column, then a hub for all free columns. ``distances[b *
    stride + a]`` is the distance from a to b.
    """
    row_count = len(matrix)
    column_count = max(totals.shape[0], totals.shape[1])
    is_transposed = totals.shape[0] > totals.shape[1]
    # The node count, rounded up to a multiple of 4 SIMD lanes.
    stride = (row_count + (column_count > row_count) + 3) & -4
    column = ints[_COLUMN]
    potential = floats[_POTENTIAL]
    node = ints[_SCANNED]
    for head in range(column_count):
        node[head] = ints[_ROW_OF_COLUMN, head] if ints[_ROW_OF_COLUMN, head] >= 0 else row_count
    for index in range(stride * stride):
        distances[index] = np.inf
    for row in range(row_count):
        dual = floats[_ASSIGNED_COST, row] - potential[column[row]]
        for head in range(column_count):
            cell = np.uint64(node[head] * stride + row)
            distances[cell] = min(distances[cell], max((matrix[row, head] - dual) - potential[head], 0.0))
        distances[row * stride + row] = 0.0
        if column_count > row_count:
            distances[row * stride + row_count] = max(-potential[column[row]], 0.0)
    if column_count > row_count:
        distances[row_count * stride + row_count] = 0.0
    first_pivot: Any = np.int64(0)  # A literal would compile the kernel a second time.
    apply_pivots(distances, stride, first_pivot, stride)
    for row in range(row_count):
        dual = floats[_ASSIGNED_COST, row] - potential[column[row]]
        min_total = np.inf
        for head in range(column_count):
            regret = max((matrix[row, head] - dual) - potential[head], 0.0)
            total = offset + (regret + distances[np.uint64(row * stride + node[head])])
            if head == column[row]:
                total = offset
            else:
                min_total = min(min_total, total)
            if is_transposed:
                totals[head, row] = total
            else:
                totals[row, head] = total
        selected_banned[row] = min_total
