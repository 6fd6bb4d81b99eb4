"""Range queries for a light combination that makes a heavy set of cycles satisfy every side constraint.

The weight, cost and activities of the complement must lie in a box: if a row has slack 5 and the heavy set adds 8, the
complement must add at most -3. Slack in a row with a nonzero multiplier counts against the gap, which bounds the box on
the other side. The light combinations are stored in a k-d tree on their activities (Bentley, 1975). For n combinations
and d rows, construction takes O(n log n), and a query takes O(n^(1 - 1/d)) plus the points in the box if the splits are
spread evenly over the rows.

With four to six rows the tree was 1.6 to 2 times faster than sorting on one activity. SciPy's trees have no box queries
and cannot be called from a kernel.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.combinations import Combinations, add_combination_load, add_cycle_load
from dualsieve._engines.cycle_exchange.graph import ACTIVITIES, NONE, WEIGHT, ExchangeGraph
from dualsieve._engines.cycle_exchange.simple_cycles import Cycles
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints

#: Upper bound on the depth of a balanced tree that fits in memory.
_MAX_DEPTH = 64


class KdTree(NamedTuple):
    #: Combination indices and their values, in tree order.
    entries: Ints
    values: Floats
    #: Split column and split value of each range, stored at the range's midpoint.
    split_column: Ints
    split_value: Floats


class TargetBox(NamedTuple):
    """Bounds on the values of a feasible improving change."""

    lower: Floats
    upper: Floats
    #: Slack allowed per unit of weight: the inverse of the row's scaled multiplier, or inf without one. Positive for
    #: slack below an upper bound, negative for slack above a lower bound.
    slack_per_weight: Floats
    #: Rounding tolerance of each column, already included in the bounds.
    rounding: Floats


class HeavySets(NamedTuple):
    """Heavy sets: either each of ``cycles`` alone, or combinations of them."""

    cycles: Cycles
    values: Floats
    #: Index of each combination; empty for single cycles.
    entries: Ints = np.empty(0, np.int64)


def build_kd_tree(combinations: Combinations, light_weight: float, box_widths: Floats) -> KdTree:
    """Index the ``combinations`` up to ``light_weight``. ``box_widths`` estimates the query width per activity."""
    entries = np.flatnonzero(combinations.values[:, WEIGHT] <= light_weight)
    tree = KdTree(entries, combinations.values[entries], np.empty(len(entries), np.int64), np.empty(len(entries)))
    _partition_tree(tree, _choose_split_columns(tree.values, box_widths))
    return tree


def _choose_split_columns(values: Floats, box_widths: Floats) -> Ints:
    """Return each level's split column: the activity in which a cell spans the most ``box_widths``."""
    spreads = np.ptp(values[-tuning.SPLIT_SAMPLE_SIZE :, ACTIVITIES:], axis=0)
    # The cap keeps the span finite for a box of width 0, so that halving it lets other activities be chosen.
    with np.errstate(all="ignore"):
        spans = np.where(spreads > 0, np.minimum(spreads / box_widths, 1e4), 0.0)
    columns = np.empty(len(values).bit_length(), np.int64)
    for level in range(len(columns)):
        widest = spans.argmax()
        columns[level] = ACTIVITIES + widest
        spans[widest] /= 2
    return columns


@kernel
def _partition_tree(tree: KdTree, columns: Ints) -> None:
    ranges = [(0, len(tree.entries), 0)]
    while ranges:
        first, end, level = ranges.pop()
        if end - first <= tuning.LEAF_SIZE:
            continue
        middle = (first + end) // 2
        _select_nth(tree, first, end - 1, middle, columns[level])
        tree.split_column[middle] = columns[level]
        tree.split_value[middle] = tree.values[middle, columns[level]]
        ranges.append((first, middle, level + 1))
        ranges.append((middle, end, level + 1))


@subroutine_without_refcounts
def _select_nth(tree: KdTree, first: int, last: int, middle: int, column: int) -> None:
    """Partition ``first..last`` around index ``middle`` by ``column``, using Hoare's quickselect."""
    values = tree.values
    while first < last:
        pivot = values[middle, column]
        left = first
        right = last
        while left <= right:
            while values[left, column] < pivot:
                left += 1
            while values[right, column] > pivot:
                right -= 1
            if left <= right:
                tree.entries[left], tree.entries[right] = tree.entries[right], tree.entries[left]
                for j in range(values.shape[1]):
                    values[left, j], values[right, j] = values[right, j], values[left, j]
                left += 1
                right -= 1
        first = left if right < middle else first
        last = right if middle < left else last


@kernel
def find_complements(
    graph: ExchangeGraph,
    cycles: Cycles,
    combinations: Combinations,
    tree: KdTree,
    heavy_sets: HeavySets,
    target: TargetBox,
    first_heavy_index: int,
    skip_count: int,
    stop_on_match: bool,
    complements: Ints,
) -> tuple[int, int]:
    """Set ``complements`` to a completing combination, or ``NONE``, for each heavy set from ``first_heavy_index``.

    The first heavy set skips ``skip_count`` of its complements. Return the next heavy index and the work done.
    """
    column_count = len(target.lower)
    box_lower = np.empty(column_count)
    box_upper = np.empty(column_count)
    ranges = np.empty((_MAX_DEPTH, 2), np.int64)
    load = np.zeros(len(graph.capacities), np.int64)
    values = tree.values
    work = 0
    for heavy_index in range(first_heavy_index, len(complements)):
        complements[heavy_index] = NONE
        _compute_query_box(heavy_sets.values, heavy_index, target, box_lower, box_upper)
        is_loaded = False
        work += 2
        ranges[0, 0] = 0
        ranges[0, 1] = len(values)
        stack_size = 1
        while stack_size and complements[heavy_index] == NONE:
            stack_size -= 1
            first = ranges[stack_size, 0]
            end = ranges[stack_size, 1]
            while end - first > tuning.LEAF_SIZE:
                middle = (first + end) // 2
                column = tree.split_column[middle]
                work += 1
                if box_lower[column] > tree.split_value[middle]:
                    first = middle
                    continue
                if box_upper[column] >= tree.split_value[middle]:
                    ranges[stack_size, 0] = middle
                    ranges[stack_size, 1] = end
                    stack_size += 1
                end = middle
            work += 3
            for i in range(first, end):
                is_inside = True
                for column in range(column_count):
                    is_inside &= (values[i, column] >= box_lower[column]) & (values[i, column] <= box_upper[column])
                if not is_inside:
                    continue
                if not is_loaded:
                    # A heavy set respects the capacities on its own, so this call returns True.
                    is_loaded = _add_heavy_set_load(graph, combinations, heavy_sets, heavy_index, load, 1)
                is_feasible = add_combination_load(graph, cycles, combinations, tree.entries[i], load, 1)
                add_combination_load(graph, cycles, combinations, tree.entries[i], load, -1)
                work += 20
                if is_feasible and skip_count == 0:
                    complements[heavy_index] = tree.entries[i]
                    break
                skip_count -= is_feasible
        if is_loaded:
            _add_heavy_set_load(graph, combinations, heavy_sets, heavy_index, load, -1)
        skip_count = 0
        if work > tuning.SLICE_WORK or (stop_on_match and complements[heavy_index] != NONE):
            return heavy_index + 1, work
    return len(complements), work


@subroutine_without_refcounts
def _compute_query_box(
    values: Floats, heavy_index: int, target: TargetBox, box_lower: Floats, box_upper: Floats
) -> None:
    """Write the bounds on the complement of ``heavy_index`` to ``box_lower`` and ``box_upper``."""
    remaining_weight = target.upper[WEIGHT] - values[heavy_index, WEIGHT] + 1
    for column in range(len(box_lower)):
        low = target.lower[column]
        high = target.upper[column]
        slack_per_weight = target.slack_per_weight[column]
        if slack_per_weight < 0:
            high = min(high, low - remaining_weight * slack_per_weight + 2 * target.rounding[column])
        elif slack_per_weight < np.inf:
            low = max(low, high - remaining_weight * slack_per_weight - 2 * target.rounding[column])
        box_lower[column] = low - values[heavy_index, column]
        box_upper[column] = high - values[heavy_index, column]


@subroutine_without_refcounts
def _add_heavy_set_load(
    graph: ExchangeGraph, combinations: Combinations, heavy_sets: HeavySets, heavy_index: int, load: Ints, delta: int
) -> bool:
    if len(heavy_sets.entries):
        return add_combination_load(
            graph, heavy_sets.cycles, combinations, heavy_sets.entries[heavy_index], load, delta
        )
    return add_cycle_load(graph, heavy_sets.cycles, heavy_index, load, delta)
