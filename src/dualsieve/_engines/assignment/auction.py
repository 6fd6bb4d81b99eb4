"""Near-optimal column potentials of a square matrix, by the auction algorithm with epsilon-scaling (Bertsekas, 1988).

An unassigned row bids for its minimum-cost column, displacing any assigned row, and raises the price until it exceeds
the row's second best by epsilon: with prices 3 and 7, the first rises by 4 + epsilon. A phase ends when every row is
assigned, and the next uses a smaller epsilon. The number of bids is capped, so all phases take O(n^2 log n).

When all rows prefer the same columns, each shortest augmenting path visits every assigned row; from near-optimal
potentials the paths are short. Any potentials are a valid start for a square matrix, so the result need not be exact
and a failed auction is discarded.
"""

import numpy as np

from dualsieve._engines.assignment import tuning
from dualsieve._engines.assignment.row_scan import find_column_within
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.reductions import reduce_min
from dualsieve._runtime.simd import extract_lane, load, maximum, minimum, splat
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Floats, Ints


def compute_auction_potentials(costs: Floats, is_integral: bool, limits: SolveLimits) -> Floats | None:
    """Return nonpositive column potentials, integral if ``is_integral``, or ``None`` if the auction fails."""
    size = len(costs)
    spread = _estimate_cost_spread(costs)
    if spread == 0 or (is_integral and 8 * size * np.abs(costs).max(initial=0.0, where=costs < np.inf) > EXACT_LIMIT):
        return None
    potential = np.zeros(size)
    # Integer potentials are rounded at the end, so their epsilon need not be much smaller than 0.5.
    min_epsilon = max(spread / size**2, 0.5 * is_integral)
    epsilon = spread / tuning.EPSILON_DIVISOR
    accepted_potential = None
    while epsilon > min_epsilon / tuning.EPSILON_DIVISOR:
        row_of_column = _run_scaling_phase(costs, potential, epsilon, spread, limits)
        if row_of_column is None:
            break
        potential -= potential.max()
        # Potentials much larger than the assigned costs would add their rounding error to every total.
        is_well_scaled = -potential.min() <= 4 * np.abs(costs[row_of_column, np.arange(size)]).sum()
        accepted_potential = potential.copy() if is_well_scaled else None
        epsilon /= tuning.EPSILON_DIVISOR
    return np.rint(accepted_potential) if is_integral and accepted_potential is not None else accepted_potential


def _estimate_cost_spread(costs: Floats) -> float:
    """Return the median over sampled rows of upper quartile minus minimum. The quartile ignores big-M costs."""
    sample = costs[:: max(len(costs) // tuning.SAMPLED_ROWS, 1)]
    allowed = (np.sort(row_costs[row_costs < np.inf]) for row_costs in sample)
    spreads = sorted(row_costs[3 * len(row_costs) // 4] - row_costs[0] for row_costs in allowed if len(row_costs))
    return float(spreads[len(spreads) // 2]) if spreads else 0.0


def _run_scaling_phase(
    costs: Floats, potential: Floats, epsilon: float, max_increment: float, limits: SolveLimits
) -> Ints | None:
    """Return the row of each column in an ``epsilon``-optimal assignment, or ``None`` if the bid limit is reached."""
    size = len(costs)
    row_of_column = np.full(size, -1)
    unassigned_rows = np.random.default_rng(0).permutation(size)  # Avoid dependence on row order.
    unassigned_count = size
    remaining_bids = tuning.MAX_BIDS_PER_ROW * size
    while unassigned_count > 0 and remaining_bids > 0:
        limits.check_deadline()
        bid_count = min(remaining_bids, tuning.DENSE_SLICE_WORK // size + 1)
        unassigned_count = _process_bids(
            costs.reshape(-1),
            potential,
            row_of_column,
            unassigned_rows,
            unassigned_count,
            epsilon,
            max_increment,
            bid_count,
        )
        remaining_bids -= bid_count
    return row_of_column if unassigned_count == 0 else None


@kernel
def _process_bids(
    costs: Floats,
    potential: Floats,
    row_of_column: Ints,
    unassigned_rows: Ints,
    unassigned_count: int,
    epsilon: float,
    max_increment: float,
    bid_count: int,
) -> int:
    """Process up to ``bid_count`` bids, each by the last row on the ``unassigned_rows`` stack.

    A bid raises the row's best column to its second-best value plus ``epsilon``. Return the number of unassigned rows,
    or -1 if a row has no allowed column.
    """
    size = len(row_of_column)
    # The SIMD loop reads 4 columns at a time, up to ``size`` rounded down to a multiple of 4.
    vector_end = size & -4
    for _ in range(bid_count):
        if unassigned_count == 0:
            break
        row = unassigned_rows[unassigned_count - 1]
        offset = row * size
        lane_minima = lane_second_minima = splat(costs, np.inf)
        for column in range(0, vector_end, 4):
            values = load(costs, offset + column) - load(potential, column)
            lane_second_minima = minimum(lane_second_minima, maximum(lane_minima, values))
            lane_minima = minimum(lane_minima, values)
        min_value = np.inf
        second_min_value = reduce_min(lane_second_minima)
        # The first 4 iterations merge the lane minima, and the rest read the columns after ``vector_end``.
        for column in range(vector_end - 4, size):
            value = (
                extract_lane(lane_minima, column & 3)
                if column < vector_end
                else costs[offset + column] - potential[column]
            )
            second_min_value = min(second_min_value, max(min_value, value))
            min_value = min(min_value, value)
        if min_value == np.inf:
            return -1
        best_column = find_column_within(costs, offset, potential, size, min_value)
        potential[best_column] -= min(second_min_value - min_value, max_increment) + epsilon
        # The displaced row replaces the bidder on the stack. If the column was free, the stack shrinks.
        unassigned_rows[unassigned_count - 1] = row_of_column[best_column]
        unassigned_count -= row_of_column[best_column] < 0
        row_of_column[best_column] = row
    return unassigned_count
