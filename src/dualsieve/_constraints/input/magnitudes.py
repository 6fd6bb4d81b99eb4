"""The range of cost magnitudes, and the threshold above which one cost can absorb others in a sum."""

import numpy as np

from dualsieve._runtime.jit import kernel, subroutine
from dualsieve._runtime.types import Floats

#: A cost may absorb smaller costs in a float64 sum if it exceeds ``_MAX_COST_RATIO`` times the smallest nonzero
#: magnitude, or ``_MAX_COST`` in user units.
_MAX_COST_RATIO = 2.0**40
_MAX_COST = 2.0**29
#: The float64 bit pattern of inf, and the mask that clears the sign bit.
_INFINITY_BITS = 2047 << 52
_MAGNITUDE_MASK = 2**63 - 1


@subroutine
def compute_safe_magnitude(min_magnitude: float, user_unit: float) -> float:
    """Return the maximum cost that needs no compression if the smallest nonzero cost has ``min_magnitude``.

    ``user_unit`` is a user cost of 1 in the units of ``min_magnitude``.
    """
    return min(_MAX_COST_RATIO * min_magnitude, _MAX_COST * user_unit)


@kernel
def measure_costs(costs: Floats) -> Floats:
    """Return the array [most negative cost or 0, maximum finite magnitude, minimum nonzero magnitude].

    The loop compares bit patterns so that it vectorises. Nonnegative floats have the same order as their bit patterns.
    """
    patterns = costs.view(np.int64)
    max_negative_magnitude = 0
    max_magnitude = 0
    min_magnitude = _INFINITY_BITS
    for index in range(len(patterns)):
        magnitude = patterns[index] & _MAGNITUDE_MASK
        max_negative_magnitude = max(max_negative_magnitude, magnitude if patterns[index] < 0 else 0)
        max_magnitude = max(max_magnitude, magnitude if magnitude < _INFINITY_BITS else 0)
        min_magnitude = min(min_magnitude, magnitude if magnitude else _INFINITY_BITS)
    result = np.array([max_negative_magnitude, max_magnitude, min_magnitude]).view(np.float64)
    result[0] = -result[0]
    return result
