"""Expanding-core dynamic program for many small knapsacks (Pisinger, 1997).

With items sorted by decreasing efficiency (profit per size), the greedy solution stops at the break item, and an
optimal solution differs from it only near that item. The algorithm starts from the greedy solution and alternately
considers adding the next item and removing the previous one. It keeps the undominated states whose LP bound exceeds the
incumbent, and terminates when none remains. Sizes need not be integers. It takes O(items x states), typically a few
microseconds.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats, Ints

#: Maximum number of core items: a state stores its flipped items as the bits of one integer.
_MAX_CORE_SIZE = 62


class KnapsackItems(NamedTuple):
    """The profitable items, and the workspace of the dynamic programs."""

    #: Choice of each item. For a choice of negative size, the item stands for deselecting it.
    choices: Ints
    profits: Floats
    sizes: Floats
    efficiencies: Floats
    #: Item of each bit in a flip mask.
    core: Ints
    #: Two state lists, each sorted by increasing size and profit.
    state_sizes: Floats
    state_profits: Floats
    state_flip_masks: Ints
    #: Tables for ``knapsack_table_dp``.
    prefix_table: Floats
    suffix_table: Floats

    @classmethod
    def allocate(cls, item_count: int, max_state_count: int, max_cell_count: int) -> "KnapsackItems":
        item_count += 1
        profits, sizes, efficiencies = np.empty((3, item_count))
        state_sizes, state_profits = np.empty((2, 2 * max_state_count))
        choices, core, state_flip_masks = (
            np.empty(length, np.int64) for length in (item_count, _MAX_CORE_SIZE, 2 * max_state_count)
        )
        return cls(
            choices,
            profits,
            sizes,
            efficiencies,
            core,
            state_sizes,
            state_profits,
            state_flip_masks,
            *np.empty((2, max_cell_count)),
        )


@kernel
def sort_items(items: KnapsackItems, item_count: int) -> None:
    """Shell sort the items by decreasing efficiency. For up to 16 items, this is an insertion sort."""
    for item in range(item_count):
        items.efficiencies[item] = items.profits[item] / items.sizes[item]
    stride = 1
    while 16 * stride < item_count:
        stride = 3 * stride + 1
    while stride:
        for item in range(stride, item_count):
            index = item
            while index >= stride and items.efficiencies[index - stride] < items.efficiencies[index]:
                _swap_items(items, index, index - stride)
                index -= stride
        stride //= 3


@subroutine_without_refcounts
def _swap_items(items: KnapsackItems, first: int, second: int) -> None:
    items.choices[first], items.choices[second] = items.choices[second], items.choices[first]
    items.profits[first], items.profits[second] = items.profits[second], items.profits[first]
    items.sizes[first], items.sizes[second] = items.sizes[second], items.sizes[first]
    items.efficiencies[first], items.efficiencies[second] = items.efficiencies[second], items.efficiencies[first]


@kernel
def solve_knapsack(
    items: KnapsackItems, item_count: int, capacity: float, excluded_item: int, min_profit: float
) -> tuple[float, int, int, int]:
    """Return an upper bound on the profit without ``excluded_item``: the greater of the optimum and ``min_profit``.

    Also return the work, and the best solution found, as the break item and the mask of flipped core items.
    ``excluded_item`` is -1 to exclude no item. If the core or the state list overflows, the bound is the LP bound.
    """
    profits = items.profits
    sizes = items.sizes
    efficiencies = items.efficiencies
    size = 0.0
    profit = 0.0
    break_item = 0
    while break_item < item_count and (break_item == excluded_item or size + sizes[break_item] <= capacity):
        if break_item != excluded_item:
            size += sizes[break_item]
            profit += profits[break_item]
        break_item += 1
    if break_item == item_count:
        return profit * (1 + 2 * item_count * EPSILON), item_count, break_item, 0
    lp_bound = profit + (capacity - size) * efficiencies[break_item]
    rounding_error = 4 * (item_count + 2) * EPSILON * (lp_bound + profits[break_item])
    best_profit = max(profit, min_profit)
    best_mask = 0
    max_state_count = len(items.state_sizes) // 2
    # The current states are at ``begin:end``. The two state lists start at 0 and at ``max_state_count``.
    begin = 0
    end = 1
    items.state_sizes[0] = size
    items.state_profits[0] = profit
    items.state_flip_masks[0] = 0
    # The next item to remove, and the next item to add.
    left = break_item - 1
    right = break_item
    core_size = 0
    work = item_count
    while begin < end and (left >= 0 or right < item_count):
        is_addition = right < item_count and (left < 0 or right - break_item <= break_item - 1 - left)
        item = right if is_addition else left
        right += is_addition
        left -= not is_addition
        work += 1
        if (
            item == excluded_item
            or lp_bound - abs(profits[item] - efficiencies[break_item] * sizes[item]) <= best_profit
        ):
            continue
        if core_size == _MAX_CORE_SIZE or 2 * (end - begin) > max_state_count:
            return max(lp_bound, best_profit) + rounding_error, work, break_item, best_mask
        items.core[core_size] = item
        size_delta = sizes[item] if is_addition else -sizes[item]
        profit_delta = profits[item] if is_addition else -profits[item]
        gain_rate = efficiencies[right] if right < item_count else 0.0
        loss_rate = efficiencies[left] if left >= 0 else np.inf
        # Merge the states with and without ``item`` flipped into the other list.
        output_start = max_state_count - begin
        output_end = output_start
        kept = begin
        flipped = begin
        last_profit = -np.inf
        while flipped < end or kept < end:
            if flipped == end or (kept < end and items.state_sizes[kept] <= items.state_sizes[flipped] + size_delta):
                size = items.state_sizes[kept]
                profit = items.state_profits[kept]
                flip_mask = items.state_flip_masks[kept]
                kept += 1
            else:
                size = items.state_sizes[flipped] + size_delta
                profit = items.state_profits[flipped] + profit_delta
                flip_mask = items.state_flip_masks[flipped] | 1 << core_size
                flipped += 1
            if profit <= last_profit:
                continue
            last_profit = profit
            if size <= capacity and profit > best_profit:
                best_profit = profit
                best_mask = flip_mask
            if profit + (capacity - size) * (gain_rate if size <= capacity else loss_rate) > best_profit:
                # Overwrite the previous state if it has the same size, because its profit is lower.
                output_end -= output_end > output_start and items.state_sizes[output_end - 1] == size
                items.state_sizes[output_end] = size
                items.state_profits[output_end] = profit
                items.state_flip_masks[output_end] = flip_mask
                output_end += 1
        work += 2 * (end - begin)
        begin = output_start
        end = output_end
        core_size += 1
    return best_profit + rounding_error, work, break_item, best_mask
