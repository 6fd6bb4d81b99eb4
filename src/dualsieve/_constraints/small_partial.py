"""Fast path for a small partial matching: one compiled call pads the matrix, and another solves it."""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._constraints.input.small_costs import FRACTIONAL, SmallCosts
from dualsieve._constraints.unmatched import MAX_UNMATCHED_COST_RATIO, UnmatchedCosts
from dualsieve._engines.assignment.small_matrix import SmallMatching
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Bools, Floats

#: Maximum row or column count. A heuristic limit: the solve cannot be interrupted, and larger matrices benefit from
#: candidate lists.
MAX_PARTIAL_DIMENSION = 400
#: Costs and unmatched costs up to this magnitude need no range check of their totals.
_MAX_MAGNITUDE = EXACT_LIMIT / (16 * MAX_PARTIAL_DIMENSION)


class SmallPartial(NamedTuple):
    #: The costs with the shorter side as rows, then dummy columns that cost one unmatched row plus one unmatched
    #: column.
    padded: Floats
    shape: tuple[int, ...]
    #: The total unmatched cost of the surplus rows or columns of the longer side.
    surplus_cost: float
    #: Internal units per user unit; negative when maximising.
    scale: float

    def solve(self) -> tuple[float, Bools]:
        """Return the optimal total in user units, and the mask of selected pairs."""
        matching = SmallMatching(self.padded)
        row_count, column_count = self.shape
        chosen = matching.chosen[:, :column_count] if row_count <= column_count else matching.chosen[:, :row_count].T
        return (matching.total + self.surplus_cost) / self.scale + 0.0, chosen.copy()  # + 0.0 avoids -0.0.


def build_small_partial(small_costs: SmallCosts, unmatched: UnmatchedCosts) -> SmallPartial | None:
    """Build the padded problem, or return ``None`` if a value is so large that ``build_partial_view`` must check it."""
    matrix, maximize, cost_scale, _ = small_costs
    _, row_cost, column_cost, unmatched_scale, is_integral = unmatched
    shape = row_count, column_count = matrix.shape
    if row_count > column_count:
        matrix = matrix.T.copy()
    is_integral = is_integral and cost_scale != FRACTIONAL
    cost_scale = cost_scale or 1.0  # ``FRACTIONAL`` is 0: non-decimal costs are not scaled.
    scale = max(cost_scale, unmatched_scale) if is_integral else 1.0
    row_cost = row_cost * scale / unmatched_scale
    column_cost = column_cost * scale / unmatched_scale
    padded = np.empty((len(matrix), row_count + column_count))
    max_magnitude = _pad_matrix(matrix, scale, cost_scale, row_cost + column_cost, padded)
    unmatched_magnitude = abs(row_cost) + abs(column_cost)
    if max_magnitude + unmatched_magnitude > _MAX_MAGNITUDE or unmatched_magnitude > (
        math.inf if is_integral else MAX_UNMATCHED_COST_RATIO * max_magnitude
    ):
        return None
    # A solve with pair cost 0 and dummy cost 1 counts the rows that must stay unmatched. All rows then share that many
    # dummy columns of cost 0.
    if unmatched.is_max_cardinality:
        _pad_matrix(np.where(matrix < np.inf, 0.0, np.inf), 1.0, 1.0, 1.0, padded)
        dummy_columns = np.zeros((len(matrix), int(SmallMatching(padded).total)))
        padded = np.concatenate((matrix, dummy_columns), axis=1)
    surplus_cost = (row_cost if row_count > column_count else column_cost) * abs(row_count - column_count)
    return SmallPartial(padded, shape, surplus_cost, -scale if maximize else scale)


@kernel
def _pad_matrix(matrix: Floats, multiplier: float, divisor: float, dummy_cost: float, padded: Floats) -> float:
    """Write the rescaled ``matrix`` and one dummy column per row to ``padded``.

    Return the maximum finite magnitude.
    """
    row_count, column_count = matrix.shape
    max_magnitude = 0.0
    for row in range(row_count):
        for column in range(column_count):
            cost = matrix[row, column] if multiplier == divisor else matrix[row, column] * multiplier / divisor
            padded[row, column] = cost
            max_magnitude = max(max_magnitude, abs(cost) if cost < np.inf else 0.0)
        for column in range(row_count):
            padded[row, column_count + column] = dummy_cost if column == row else np.inf
    return max_magnitude
