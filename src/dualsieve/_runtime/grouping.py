"""Grouping of items by a small integer key, in compressed sparse row (CSR) form."""

import numpy as np

from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Ints, Nodes


def group_by(keys: Nodes, key_count: int) -> tuple[Ints, Ints]:
    """Counting-sort ``keys`` in ``0..key_count-1`` stably.

    The items with key k are ``order[starts[k]:starts[k + 1]]``.
    """
    starts = np.zeros(key_count + 2, np.int64)
    order = np.empty(len(keys), np.int64)
    sort_by_counting(keys, starts, order)
    return starts[:-1], order


def concatenate_ranges(starts: Ints, lengths: Ints) -> Ints:
    """Return the concatenation of ``range(start, start + length)`` over all pairs."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


@kernel
def sort_by_counting(keys: Nodes, starts: Ints, order: Ints) -> None:
    # Key k is counted at k + 2. After the prefix sum, ``starts[k + 1]`` is the start of key k. The last loop advances
    # it to the start of key k + 1, so ``starts`` needs no final shift.
    for item in range(len(keys)):
        starts[keys[item] + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for item in range(len(keys)):
        order[starts[keys[item] + 1]] = item
        starts[keys[item] + 1] += 1
