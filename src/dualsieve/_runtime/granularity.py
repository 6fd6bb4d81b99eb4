"""Greatest common divisor of floats: 25 for fees by the hour, or 1/60 for minutes expressed in hours."""

from fractions import Fraction

import numpy as np

from dualsieve._runtime.tolerance import EPSILON, are_exact_integers
from dualsieve._runtime.types import Floats

#: Relative tolerance within which a non-integer value is a multiple of a unit, up to ``_MAX_MULTIPLE`` times the unit.
UNIT_TOLERANCE = 4 * EPSILON
_MAX_MULTIPLE = 2**21


def find_common_unit(values: Floats) -> float | None:
    """Return the greatest common divisor of ``values`` (up to rounding for non-integers), or ``None``."""
    magnitudes = np.abs(values[values != 0])
    if not magnitudes.size:
        return 1.0
    if are_exact_integers(magnitudes):
        return float(np.gcd.reduce(magnitudes.astype(np.int64)))
    min_magnitude = float(magnitudes.min())
    # The unit divides the smallest magnitude. Each pass refines it by the denominator of a non-integer multiple.
    divisor = 1
    while magnitudes.max() <= _MAX_MULTIPLE * (unit := min_magnitude / divisor):
        multiples = magnitudes / unit
        non_integer_multiples = multiples[np.abs(multiples - np.rint(multiples)) > UNIT_TOLERANCE * multiples]
        if not non_integer_multiples.size:
            return unit
        denominator = (
            Fraction(float(non_integer_multiples.min())).limit_denominator(_MAX_MULTIPLE // divisor).denominator
        )
        if denominator == 1:
            break
        divisor *= denominator
    return None
