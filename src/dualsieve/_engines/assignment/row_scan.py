"""SIMD search of one matrix row, shared by the dense assignment solvers."""

from dualsieve._runtime.jit import subroutine_without_refcounts
from dualsieve._runtime.reductions import find_first_lane
from dualsieve._runtime.simd import compare_less_equal, load, splat
from dualsieve._runtime.types import Floats


@subroutine_without_refcounts
def find_column_within(values: Floats, offset: int, prices: Floats, column_count: int, limit: float) -> int:
    """Return the first j with ``values[offset + j] - prices[j] <= limit``, or -1. Requires ``column_count >= 4``."""
    for step in range(0, column_count, 4):
        j = min(step, column_count - 4)
        mask = compare_less_equal(load(values, offset + j) - load(prices, j), splat(values, limit))
        if mask:
            return j + find_first_lane(mask)
    return -1
