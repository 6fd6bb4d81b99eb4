"""A segment tree for range updates of minima, read once after all updates. Its second half holds the leaves."""

from dualsieve._runtime.jit import subroutine_without_refcounts
from dualsieve._runtime.types import Floats


@subroutine_without_refcounts
def update_range_min(tree: Floats, first: int, stop: int, value: float) -> None:
    """Apply ``min(., value)`` to the leaves ``first:stop``, in O(log n)."""
    low = first + len(tree) // 2
    high = stop + len(tree) // 2
    while low < high:
        if low & 1:
            tree[low] = min(tree[low], value)
        if high & 1:
            tree[high - 1] = min(tree[high - 1], value)
        low, high = (low + 1) >> 1, high >> 1


@subroutine_without_refcounts
def push_minima_to_leaves(tree: Floats) -> None:
    for node in range(2, len(tree)):
        tree[node] = min(tree[node], tree[node >> 1])
