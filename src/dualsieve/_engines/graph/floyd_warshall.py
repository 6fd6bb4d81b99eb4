"""All-pairs shortest distances of a dense graph by Floyd-Warshall (Floyd, 1962), in O(n^3).

For each pivot node k, every distance d(a, b) is relaxed with d(a, k) + d(k, b). Four pivots are applied per pass over
the matrix, to two rows and one SIMD vector of columns at a time, which avoids most loads and stores.
"""

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.simd import VECTOR_BYTES, count_lanes, load, load_splat, minimum, store
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Narrow


def compute_padded_size(size: int, dtype: type) -> int:
    """Return ``size`` rounded up to a multiple of the SIMD lane count, as ``compute_closure`` requires."""
    lane_count = VECTOR_BYTES // np.dtype(dtype).itemsize
    return -(-size // lane_count) * lane_count


def compute_closure(distances: Narrow, limits: SolveLimits) -> None:
    """Replace the padded weight matrix ``distances``, whose diagonal is zero, by its shortest distances in place."""
    padded_size = len(distances)
    pivots_per_slice = 4 * max(tuning.SLICE_STEPS // max(4 * distances.size, 1), 1)
    for first in range(0, padded_size, pivots_per_slice):
        limits.check_deadline()
        apply_pivots(distances.reshape(-1), padded_size, first, min(first + pivots_per_slice, padded_size))


@kernel
def apply_pivots(matrix: Narrow, size: int, begin: int, end: int) -> None:
    """Relax the flattened ``matrix`` with the pivots ``begin:end``. Both bounds are multiples of four."""
    lane_count = count_lanes(matrix)
    for first in range(begin, end, 4):
        for pivot in range(first, first + 4):
            for row_offset in range(first * size, (first + 4) * size, size):
                to_pivot = load_splat(matrix, row_offset + pivot)
                for column in range(0, size, lane_count):
                    store(
                        matrix,
                        row_offset + column,
                        minimum(to_pivot + load(matrix, pivot * size + column), load(matrix, row_offset + column)),
                    )
        for upper in range(0, size * size, 2 * size):
            if first * size <= upper < (first + 4) * size:
                continue
            lower = upper + size
            upper0, lower0 = load_splat(matrix, upper + first), load_splat(matrix, lower + first)
            upper1, lower1 = load_splat(matrix, upper + first + 1), load_splat(matrix, lower + first + 1)
            upper2, lower2 = load_splat(matrix, upper + first + 2), load_splat(matrix, lower + first + 2)
            upper3, lower3 = load_splat(matrix, upper + first + 3), load_splat(matrix, lower + first + 3)
            for column in range(0, size, lane_count):
                pivot0 = load(matrix, first * size + column)
                pivot1 = load(matrix, (first + 1) * size + column)
                pivot2 = load(matrix, (first + 2) * size + column)
                pivot3 = load(matrix, (first + 3) * size + column)
                best = minimum(minimum(upper0 + pivot0, upper1 + pivot1), minimum(upper2 + pivot2, upper3 + pivot3))
                store(matrix, upper + column, minimum(best, load(matrix, upper + column)))
                best = minimum(minimum(lower0 + pivot0, lower1 + pivot1), minimum(lower2 + pivot2, lower3 + pivot3))
                store(matrix, lower + column, minimum(best, load(matrix, lower + column)))
