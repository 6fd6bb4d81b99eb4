"""Exact shortest augmenting paths (Jonker and Volgenant, 1987) that scan only each row's lowest-cost columns.

Each row keeps a candidate list of about 20 columns, and a lower bound on cost minus potential for the rest. Potentials
only decrease, so the bound stays valid. Dijkstra's algorithm treats the bound as an extra heap node, and rescans the
full row only if that node is popped before a path is found. With candidates 2 and 3 and a bound of 9, a path of length
5 is shortest.

Building the lists takes O(nm), which dominates on uniform costs. If full rescans are frequent, the unassigned rows are
left to ``jonker_volgenant``.
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.assignment import tuning
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.min_cost_flow.scratch import (
    Scratch,
    clear_label,
    create_scratch,
    set_label,
)
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.simd import compare_less, load, minimum, splat, store
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats, Ints, Nodes


class _CandidateLists(NamedTuple):
    #: Row i has ``length[i]`` candidates, stored in ``columns`` and ``costs`` from i * ``CANDIDATE_LIST_LENGTH``.
    length: Ints
    columns: Nodes
    costs: Floats
    #: Per row: lower bound on cost minus potential over its non-candidate columns.
    rest_bound: Floats
    #: Source row of the search that last scanned the row in full.
    last_scan_source: Ints
    #: Buffer for the 16 group minima of ``_compute_min_and_threshold``.
    minima: Floats


def assign_by_candidate_lists(
    costs: Floats, column: Ints, row_of_column: Ints, potential: Floats, max_work: float, limits: SolveLimits
) -> None:
    """Assign rows in order while candidate lists are effective and paths exist. Requires at least 16 columns.

    Also stop when the estimated work for the remaining rows exceeds ``max_work`` cost reads.
    """
    row_count, column_count = costs.shape
    lists = _CandidateLists(
        np.zeros(row_count, np.int64),
        np.empty(row_count * tuning.CANDIDATE_LIST_LENGTH, np.int32),
        np.empty(row_count * tuning.CANDIDATE_LIST_LENGTH),
        np.empty(row_count),
        np.empty(row_count, np.int64),
        np.empty(16),
    )
    scratch = create_scratch(column_count + row_count)
    duals = np.empty(row_count)
    row = 0
    should_continue = True
    max_scans = max_work / tuning.CANDIDATE_SCAN_WORK
    while should_continue and row < row_count:
        limits.check_deadline()
        row, should_continue = _assign_listed_rows(
            costs.reshape(-1), row, column, row_of_column, potential, duals, lists, scratch, max_scans
        )


@kernel
def _build_candidate_list(
    costs: Floats, column_count: int, row: int, potential: Floats, lists: _CandidateLists
) -> float:
    """List about 20 columns of ``row`` with the lowest cost minus potential, and return the minimum value."""
    offset = row * column_count
    min_value, threshold = _compute_min_and_threshold(costs, offset, column_count, potential, lists.minima)
    rest_bound = threshold
    limit = splat(costs, threshold)
    slot = row * tuning.CANDIDATE_LIST_LENGTH
    for j in range(0, column_count, 4):
        if j + 4 > column_count or compare_less(load(costs, offset + j) - load(potential, j), limit):
            for head in range(j, min(j + 4, column_count)):
                value = costs[offset + head] - potential[head]
                if slot == (row + 1) * tuning.CANDIDATE_LIST_LENGTH:
                    rest_bound = min(rest_bound, value)
                else:
                    lists.columns[slot] = head
                    lists.costs[slot] = costs[offset + head]
                    slot += value < threshold
    lists.length[row] = slot - row * tuning.CANDIDATE_LIST_LENGTH
    # From 2**53 on, the subtraction may have rounded the bound up.
    lists.rest_bound[row] = rest_bound if rest_bound < 2.0**53 else rest_bound * (1 - EPSILON)
    return min_value


@kernel
def _assign_listed_rows(
    costs: Floats,
    first_row: int,
    column: Ints,
    row_of_column: Ints,
    potential: Floats,
    duals: Floats,
    lists: _CandidateLists,
    scratch: Scratch,
    max_scans: float,
) -> tuple[int, bool]:
    """Assign rows from ``first_row``. Return the next row to assign, and whether the caller should continue.

    Heap node ``column_count + row`` represents all non-candidate columns of ``row``. Popping that node is a *miss*.
    """
    column_count = len(row_of_column)
    scan_count = 0
    miss_count = 0
    forecast_row = first_row
    forecast_scan_count = 0
    distance, heap_index, heap, touched, predecessor, _ = scratch
    head: Any
    list_lengths, listed_columns, listed_costs, rest_bounds, last_scan_source, _ = lists
    for source in range(first_row, len(column)):
        # Pause at the end of a slice, or stop if misses are frequent. The extra 32 scans tolerate a few early misses.
        if scan_count > tuning.CANDIDATE_SLICE_SCANS or miss_count * tuning.SCANS_PER_MISS > scan_count + 32:
            return source, scan_count > tuning.CANDIDATE_SLICE_SCANS
        if scan_count - forecast_scan_count > max_scans / tuning.CANDIDATE_FORECASTS:
            # Stop if the scans per row since the last forecast, times the remaining rows, exceed ``max_scans``.
            if (scan_count - forecast_scan_count) * (len(column) - source) > max_scans * (source - forecast_row):
                return source, False
            forecast_row = source
            forecast_scan_count = scan_count
        duals[source] = _build_candidate_list(costs, column_count, source, potential, lists)
        last_scan_source[source] = source
        if duals[source] == np.inf:
            return source, False
        row = source
        node_distance = 0.0
        is_full_scan = False
        heap_size = touched_count = 0
        end = -1
        best_distance = np.inf
        while True:
            scan_count += 1
            dual = duals[row]
            begin = row * tuning.CANDIDATE_LIST_LENGTH
            for entry in range(column_count if is_full_scan else list_lengths[row]):
                if is_full_scan:
                    head = entry
                    cost = costs[row * column_count + entry]
                else:
                    head = np.int64(listed_columns[np.uint64(begin + entry)])
                    cost = listed_costs[np.uint64(begin + entry)]
                length = node_distance + max((cost - dual) - potential[np.uint64(head)], 0.0)
                if length < min(distance[np.uint64(head)], best_distance):
                    touched_count = set_label(scratch, touched_count, head, length, row)
                    if row_of_column[head] < 0:
                        end = head
                        best_distance = length
                    else:
                        heap_size = push_or_decrease(heap, heap_index, distance, heap_size, head)
            length = node_distance + max(rest_bounds[row] - dual, 0.0)
            if length < best_distance and not is_full_scan:
                touched_count = set_label(scratch, touched_count, column_count + row, length, row)
                heap_size = push_or_decrease(heap, heap_index, distance, heap_size, column_count + row)
            if heap_size == 0 or distance[heap[0]] >= best_distance:
                break
            node = pop_min(heap, heap_index, distance, heap_size)
            heap_size -= 1
            row = row_of_column[node] if node < column_count else node - column_count
            node_distance = 0.0 if row == source else distance[column[row]]
            is_full_scan = node >= column_count and last_scan_source[row] == source
            if node >= column_count:
                miss_count += 1
                if not is_full_scan:
                    _build_candidate_list(costs, column_count, row, potential, lists)
                    last_scan_source[row] = source
        if end < 0:
            return source, False
        for node in touched[:touched_count]:
            if node < column_count and distance[node] < best_distance:
                potential[node] -= best_distance - distance[node]
                duals[row_of_column[node]] = costs[row_of_column[node] * column_count + node] - potential[node]
            clear_label(scratch, node)
        while end >= 0:
            row = predecessor[end]
            row_of_column[end] = row
            duals[row] = costs[row * column_count + end] - potential[end]
            column[row], end = end, column[row]
    return len(column), True


@subroutine_without_refcounts
def _compute_min_and_threshold(
    costs: Floats, offset: int, column_count: int, potential: Floats, minima: Floats
) -> tuple[float, float]:
    """Return the row's minimum cost minus potential, and a threshold with about 20 such values below it.

    The columns are interleaved into 16 groups, and the threshold is the 11th smallest group minimum.
    """
    low0 = low1 = low2 = low3 = splat(costs, np.inf)
    for step in range(0, column_count, 16):
        j = min(step, column_count - 16)
        low0 = minimum(load(costs, offset + j) - load(potential, j), low0)
        low1 = minimum(load(costs, offset + j + 4) - load(potential, j + 4), low1)
        low2 = minimum(load(costs, offset + j + 8) - load(potential, j + 8), low2)
        low3 = minimum(load(costs, offset + j + 12) - load(potential, j + 12), low3)
    store(minima, 0, low0)
    store(minima, 4, low1)
    store(minima, 8, low2)
    store(minima, 12, low3)
    min_value = np.inf
    threshold = np.inf
    for value in minima:
        rank = 0
        for other in minima:
            rank += other <= value
        min_value = min(min_value, value)
        threshold = min(threshold, value if rank >= 11 else np.inf)
    return min_value, threshold
