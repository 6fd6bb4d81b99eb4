"""Reductions over vectors of four floats."""

import numpy as np

from dualsieve._runtime.jit import inline
from dualsieve._runtime.simd import extract_lane, load, minimum, splat
from dualsieve._runtime.types import Floats


@inline
def reduce_min(vector: Floats) -> float:
    return min(
        min(extract_lane(vector, 0), extract_lane(vector, 1)), min(extract_lane(vector, 2), extract_lane(vector, 3))
    )


@inline
def find_first_lane(mask: int) -> int:
    """Return the index of the lowest set bit of a nonzero four-lane ``mask``."""
    if mask & 1:
        return 0
    if mask & 2:
        return 1
    return 2 if mask & 4 else 3


@inline
def find_min(values: Floats) -> float:
    """Return the minimum of ``values``, which must have at least four elements."""
    minima = splat(values, np.inf)
    for offset in range(0, len(values), 4):
        # The last vector overlaps the previous one if the length is not a multiple of 4.
        minima = minimum(load(values, min(offset, len(values) - 4)), minima)
    return reduce_min(minima)
