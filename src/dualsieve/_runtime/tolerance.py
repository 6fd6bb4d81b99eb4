"""Rounding tolerances for comparing a computed total with a bound, when costs are not integers.

The error of summing n numbers in any order is below ``n * EPSILON / 2`` times the sum of their magnitudes. The
tolerance is four times that, to cover the library's sum, the user's sum and the dual values.
"""

import math

import numpy as np

from dualsieve._runtime.types import Floats

EPSILON = 2.0**-52
#: float64 represents every integer up to this value exactly.
EXACT_LIMIT = 2**53
_CHUNK_SIZE = 2**15


def compute_tolerance(magnitude: float, term_count: int) -> float:
    """Return the rounding tolerance for a sum of ``term_count`` numbers whose absolute values sum to ``magnitude``."""
    return 2 * (term_count + 2) * EPSILON * magnitude


def compute_cancellation(costs: Floats, term_count: int) -> float:
    """Return an upper bound on how much a solution's sum of absolute costs can exceed its absolute total.

    Only costs of opposite signs cancel, so a very large cost of one sign alone does not increase the result.
    """
    negative = -costs[costs < 0]
    if not negative.size:
        return 0.0
    positive = costs[(costs > 0) & (costs < np.inf)]
    # The cancelled amount occurs once among the positive costs and once among the negative costs.
    return 2 * float(min(min(side.sum(), term_count * side.max(initial=0.0)) for side in (negative, positive)))


def loosen_bound(bound: float, is_integral: bool, magnitude: float, term_count: int) -> float:
    """Return the threshold for comparing computed totals with ``bound``. It is finite, so ``inf`` never passes."""
    max_float = float(np.finfo(np.float64).max)
    if math.isinf(bound):
        return math.copysign(max_float, bound)
    return (
        float(math.floor(bound))
        if is_integral
        else min(bound + compute_tolerance(abs(bound) + magnitude, term_count), max_float)
    )


def are_integers(values: Floats) -> bool:
    chunks = (values[start : start + _CHUNK_SIZE] for start in range(0, len(values), _CHUNK_SIZE))
    return all(np.array_equal(chunk, np.rint(chunk)) for chunk in chunks)


def are_exact_integers(values: Floats) -> bool:
    """Return whether all ``values`` are integers of magnitude at most ``EXACT_LIMIT``."""
    return are_integers(values) and bool(np.abs(values).max(initial=0.0) <= EXACT_LIMIT)
