"""Dense linear assignment by shortest augmenting paths (Jonker and Volgenant, 1987), in O(n^2 m).

Rows are assigned one at a time. Dijkstra's algorithm on reduced costs finds the shortest alternating path to a free
column, and the potentials then decrease so that all reduced costs stay nonnegative. In [[1, 2], [1, 5]], row 0 takes
column 0. Row 1 then takes that column and moves row 0 to column 1, which adds 1 + (2 - 1) instead of 5.

Rows are scanned with SIMD instructions and no predecessors are stored, which halves the work per scan. The predecessor
of each column on the path is recovered afterwards, by searching the scanned rows backward for one that attains the
column's distance. The total recovery work is at most that of the search.
"""

import numpy as np

from dualsieve._engines.assignment import tuning
from dualsieve._engines.assignment.auction import compute_auction_potentials
from dualsieve._engines.assignment.candidate_lists import assign_by_candidate_lists
from dualsieve._engines.assignment.row_scan import find_column_within
from dualsieve._engines.min_cost_flow.bipartite_network import NoAugmentingPath, OptimalAssignment
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.reductions import reduce_min
from dualsieve._runtime.simd import load, minimum, splat, store
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints

#: Hard limit: rows are read in 4-lane vectors, and the last vector may overlap the previous one.
MIN_COLUMN_COUNT = 4
#: Rows of the workspace: four indexed by column, and two by search step.
_ZEROS, _FREE_MASK, _PRICES, _DISTANCE, _SETTLED_DISTANCE, _DUALS, WORKSPACE_ROW_COUNT = range(7)


def solve_dense_assignment(
    costs: Floats, is_integral: bool, limits: SolveLimits, warm_start: Floats | None = None
) -> OptimalAssignment:
    """Solve ``costs``, which has no more rows than columns, or raise ``NoAugmentingPath``.

    Rows are assigned in order, first on candidate lists, then by full row scans once the lists are ineffective. If the
    estimated remaining work on a square matrix is high, the solve restarts with auction potentials as ``warm_start``.
    """
    row_count, column_count = costs.shape
    max_work = float(tuning.AUCTION_PASSES * costs.size) if row_count == column_count and warm_start is None else np.inf
    # The last element is the hub potential that ``OptimalAssignment`` requires.
    potential = np.zeros(column_count + 1) if warm_start is None else np.append(warm_start, 0.0)
    column = np.full(row_count, -1)
    row_of_column = np.full(column_count, -1)
    workspace = np.empty((WORKSPACE_ROW_COUNT, column_count + 1))
    scanned = np.empty(column_count + 1, np.int64)
    if column_count >= tuning.CANDIDATE_MIN_COLUMNS:
        assign_by_candidate_lists(costs, column, row_of_column, potential, max_work, limits)
    row = int(np.count_nonzero(column >= 0))
    batch_work = min(tuning.FORECAST_PASSES * costs.size, tuning.DENSE_SLICE_WORK)
    while row < row_count:
        limits.check_deadline()
        first_row = row
        row, is_infeasible = assign_rows(
            costs.reshape(-1), first_row, batch_work, column, row_of_column, potential, workspace, scanned
        )
        if is_infeasible:
            raise create_no_path_error(workspace, row, column, column_count)
        if batch_work / (row - first_row) * (row_count - row) > max_work:
            auction_potential = compute_auction_potentials(costs, is_integral, limits)
            if auction_potential is not None:
                return solve_dense_assignment(costs, is_integral, limits, auction_potential)
            max_work = np.inf
    return OptimalAssignment(column, costs[np.arange(row_count), column], potential)


def create_no_path_error(workspace: Floats, row: int, column: Ints, column_count: int) -> NoAugmentingPath:
    """Create the error for ``row`` from the ``workspace`` of its failed search."""
    is_visited = workspace[_PRICES, :column_count] == -np.inf
    row_mask = is_visited[column] & (column >= 0)
    row_mask[row] = True
    return NoAugmentingPath(row_mask, is_visited)


@kernel
def assign_rows(
    costs: Floats,
    first_row: int,
    max_work: int,
    column: Ints,
    row_of_column: Ints,
    potential: Floats,
    workspace: Floats,
    scanned: Ints,
) -> tuple[int, bool]:
    """Assign the rows from ``first_row``. Return the next row, and whether it has no augmenting path.

    ``free_mask`` is 0 at free columns and -inf at assigned columns, so subtracting it excludes the assigned columns
    from a minimum. Likewise, ``prices`` holds the potentials, with -inf at settled columns.
    """
    column_count = len(row_of_column)
    zeros = workspace[_ZEROS]
    free_mask = workspace[_FREE_MASK]
    prices = workspace[_PRICES]
    distance = workspace[_DISTANCE]
    settled_distance = workspace[_SETTLED_DISTANCE]
    duals = workspace[_DUALS]
    for j in range(column_count):
        zeros[j] = 0.0
        free_mask[j] = -np.inf if row_of_column[j] >= 0 else 0.0
    last_block = column_count - 4
    work = 0
    infinity = splat(costs, np.inf)
    for source in range(first_row, len(column)):
        if work > max_work:
            return source, False
        lane_min = infinity
        lane_min_free = infinity
        for step in range(0, column_count, 4):
            j = min(step, last_block)
            length = load(costs, source * column_count + j) - load(potential, j)
            store(distance, j, length)
            lane_min = minimum(length, lane_min)
            lane_min_free = minimum(length - load(free_mask, j), lane_min_free)
        row = source
        row_dual = reduce_min(lane_min)
        if row_dual < np.inf and reduce_min(lane_min_free) == row_dual:  # Most rows need no search.
            column[source] = find_column_within(distance, 0, free_mask, column_count, row_dual)
            row_of_column[column[source]] = source
            free_mask[column[source]] = -np.inf
            work += column_count
            continue
        for step in range(0, column_count, 4):
            j = min(step, last_block)
            store(prices, j, load(potential, j))
            store(distance, j, infinity)
        radius = 0.0
        scanned_count = 0
        if row_dual == np.inf:
            return source, True
        while True:
            scanned[scanned_count] = row
            duals[scanned_count] = row_dual
            settled_distance[scanned_count] = radius
            scanned_count += 1
            dual = splat(costs, row_dual)
            base = splat(costs, radius)
            lane_min = infinity
            lane_min_free = infinity
            offset = row * column_count
            for j in range(0, last_block, 4):
                length = minimum(((load(costs, offset + j) - dual) - load(prices, j)) + base, load(distance, j))
                store(distance, j, length)
                lane_min = minimum(length, lane_min)
                lane_min_free = minimum(length - load(free_mask, j), lane_min_free)
            length = minimum(
                ((load(costs, offset + last_block) - dual) - load(prices, last_block)) + base,
                load(distance, last_block),
            )
            store(distance, last_block, length)
            radius = reduce_min(minimum(length, lane_min))
            if radius == np.inf:
                return source, True
            # Break ties in favour of a free column, which ends the search.
            is_finished = reduce_min(minimum(length - load(free_mask, last_block), lane_min_free)) <= radius
            end = find_column_within(distance, 0, free_mask if is_finished else zeros, column_count, radius)
            if is_finished:
                break
            prices[end] = -np.inf
            distance[end] = np.inf
            row = row_of_column[end]
            row_dual = costs[row * column_count + end] - potential[end]
        work += (scanned_count + 1) * column_count
        free_mask[end] = -np.inf
        for step in range(1, scanned_count):
            prices[column[scanned[step]]] = potential[column[scanned[step]]]
            potential[column[scanned[step]]] -= radius - settled_distance[step]
        # Recover the path backward and augment: the predecessor of ``end`` is a row that attains its distance.
        for step in range(scanned_count - 1, -1, -1):
            row = scanned[step]
            if (
                step == 0
                or ((costs[row * column_count + end] - duals[step]) - prices[end]) + settled_distance[step] == radius
            ):
                row_of_column[end] = row
                column[row], end = end, column[row]
                radius = settled_distance[step]
    return len(column), False
