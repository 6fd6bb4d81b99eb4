"""Dynamic program for knapsacks with small integer sizes, over the size to remove.

Packing all profitable items exceeds the capacity by some excess. Entry (k, e) is the minimum profit lost by removing a
size of at least e from the first k items. Combined with the table in reverse item order, it gives every item's regret.
It takes O(items x excess), in a loop that the compiler vectorises.
"""

import numpy as np

from dualsieve._decomposition.pricing.knapsack_core_dp import KnapsackItems
from dualsieve._runtime.jit import subroutine_without_refcounts
from dualsieve._runtime.types import Floats


@subroutine_without_refcounts
def fill_loss_table(items: KnapsackItems, item_count: int, width: int, is_reversed: bool, table: Floats) -> None:
    """Fill ``table``, whose row k is ``table[k * width : (k + 1) * width]``. ``width`` is the maximum excess plus 1."""
    table[0] = 0.0
    for removed_size in range(1, width):
        table[removed_size] = np.inf
    for row in range(item_count):
        item = item_count - 1 - row if is_reversed else row
        profit = items.profits[item]
        size = min(int(items.sizes[item]), width)
        previous = table[row * width : (row + 1) * width]
        current = table[(row + 1) * width : (row + 2) * width]
        for removed_size in range(size):
            current[removed_size] = previous[removed_size] if previous[removed_size] < profit else profit
        previous_tail = previous[size:]
        current_tail = current[size:]
        for removed_size in range(width - size):
            loss = previous[removed_size] + profit
            current_tail[removed_size] = previous_tail[removed_size] if previous_tail[removed_size] < loss else loss


@subroutine_without_refcounts
def compute_min_loss_without(
    item: int, item_count: int, width: int, excess: int, prefix_table: Floats, suffix_table: Floats
) -> float:
    """Return the minimum profit lost by removing a size of at least ``excess`` from the items other than ``item``."""
    prefix_row = prefix_table[item * width :]
    suffix_row = suffix_table[(item_count - 1 - item) * width :]
    min_loss = np.inf if excess > 0 else 0.0
    for removed_size in range(excess + 1):
        # An unsigned index skips Numba's check for a negative index.
        loss = prefix_row[removed_size] + suffix_row[np.uint64(excess - removed_size)]
        min_loss = loss if loss < min_loss else min_loss
    return min_loss
