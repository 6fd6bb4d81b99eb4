"""Conversion between user units and internal units, which are minimised and integral where possible."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EPSILON, compute_tolerance
from dualsieve._runtime.types import Floats

MAX_DECIMALS = 6
#: A cost may differ from its intended decimal by this many rounding errors, as 0.1 + 0.2 does from 0.3.
_MAX_ROUNDING_COUNT = 4
#: The cap on the deviation of a cost from its decimal, which keeps it well below the finest decimal unit.
_MAX_DEVIATION = 0.1 / 10**MAX_DECIMALS
#: Up to this scaled value, scaling and rounding the float of a decimal gives the exact integer.
MAX_SCALED_VALUE = 2.0**51
#: Costs of at least this magnitude are treated as big-M values, and ignored in detecting decimals.
_BIG_M_THRESHOLD = 1e15
_CHUNK_SIZE = 2**15
_MAX_FLOAT = sys.float_info.max


class Units(NamedTuple):
    """One user unit equals ``scale`` internal units, negated when maximising."""

    maximize: bool = False
    #: A power of ten for decimal costs, or a power of two that keeps totals of the largest floats finite.
    scale: float = 1.0
    #: The costs are decimals that were scaled and rounded to integers.
    is_decimal: bool = False
    #: For decimal costs: the maximum number of terms in a total, and their maximum cancellation in internal units.
    max_term_count: int = 0
    cancellation: float = 0.0
    #: The engine has net costs: each total is their sum plus ``constant``, whose error is at most ``rounding_error``.
    has_net_costs: bool = False
    constant: float = 0.0
    rounding_error: float = 0.0

    def with_constant(self, constant: float, is_integral: bool, max_term_count: int) -> "Units":
        """Return units for net costs.

        A user's own sum has up to ``max_term_count`` terms, which may cancel ``constant``.
        """
        rounding_error = 0.0 if is_integral else compute_tolerance(abs(constant), max_term_count)
        cancellation = self.cancellation + 2 * abs(constant)
        return self._replace(
            max_term_count=max_term_count,
            cancellation=cancellation,
            has_net_costs=True,
            constant=constant,
            rounding_error=rounding_error,
        )

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    def to_internal_units(self, value: Any) -> Any:
        """Convert a number or an array from user units to internal units. Adding 0.0 replaces -0.0 by 0.0."""
        return value * (self.sign * self.scale) + 0.0

    def to_user_units(self, value: Any) -> Any:
        """Convert ``value`` to user units.

        A scalar is a total, so ``constant`` is added. An array holds costs or duals, and may be modified in place.
        """
        if type(value) is float and self.scale >= 1:  # Fast path for ranking.
            value += self.constant
            return (-value if self.maximize else value) / self.scale + 0.0
        if not isinstance(value, np.ndarray):
            value = value + self.constant
        if self.scale < 1:
            # Clamp a total that would overflow, since infinity means infeasible.
            max_magnitude = _MAX_FLOAT * self.scale
            value = np.where(np.isinf(value), value, np.clip(value, -max_magnitude, max_magnitude))
            value = value if value.ndim else float(value)
        if not isinstance(value, np.ndarray):
            return self.sign * value / self.scale + 0.0
        if self.scale != 1:
            value /= self.scale
        return np.subtract(0.0, value, out=value) if self.maximize else value

    def to_user_totals(self, totals: Floats) -> Floats:
        """Convert an array of ``totals`` to user units, in place."""
        if self.constant:
            totals += self.constant
        return self.to_user_units(totals)

    def to_internal_bound(self, bound: float) -> float:
        """Convert ``bound`` to internal units.

        If ``bound`` is a floating-point sum of a solution's costs, that solution meets the result despite rounding.
        """
        threshold = self._scale_bound(bound)
        if not self.constant or math.isinf(threshold):
            return threshold
        return (
            threshold - self.constant + self.rounding_error
            if self.rounding_error
            else math.floor(threshold) - self.constant
        )

    def _scale_bound(self, bound: float) -> float:
        if self.scale < 1 and self.sign * bound >= _MAX_FLOAT:
            return math.inf
        threshold = self.sign * bound * self.scale
        if not self.is_decimal or math.isinf(threshold):
            return threshold
        magnitude = abs(threshold) + self.cancellation
        nearest = float(round(threshold))
        if abs(nearest) <= MAX_SCALED_VALUE and nearest / self.scale == self.sign * bound:
            return nearest
        is_near_integer = abs(threshold - nearest) <= 2 * EPSILON * abs(threshold)
        # The typical rounding error of a sum grows with the square root of its term count. It must not exceed one unit.
        if is_near_integer and math.sqrt(self.max_term_count) * EPSILON * magnitude <= 1:
            return nearest
        max_error = (self.max_term_count / 2 + _MAX_ROUNDING_COUNT + 1) * EPSILON * magnitude
        return float(np.floor(threshold + max_error))


def detect_decimal_scale(values: Floats) -> float | None:
    """Return the smallest power of ten that makes all ``values`` integers up to rounding error.

    Return ``None`` if no power up to ``10**MAX_DECIMALS`` does.
    """
    return find_decimal_scale(np.ascontiguousarray(values, float)) or None


@kernel
def find_decimal_scale(values: Floats) -> float:
    """Kernel of ``detect_decimal_scale``. Returns 0 instead of ``None``."""
    scale = 1.0
    max_magnitude = 0.0
    for value in values:
        magnitude = abs(value)
        if magnitude < _BIG_M_THRESHOLD:
            while abs(np.rint(magnitude * scale) / scale - magnitude) > min(
                _MAX_ROUNDING_COUNT * EPSILON * magnitude, _MAX_DEVIATION
            ):
                scale *= 10
                if scale > 10**MAX_DECIMALS:
                    return 0.0
            max_magnitude = max(max_magnitude, magnitude)
    return scale if max_magnitude * scale <= MAX_SCALED_VALUE else 0.0


def scale_to_integers(values: Floats, scale: float) -> Floats | None:
    """Scale and round ``values`` in place. Return the original values if scaling back would not reproduce them."""
    original_values = None
    for start in range(0, len(values), _CHUNK_SIZE):
        chunk = values[start : start + _CHUNK_SIZE]
        rounded = np.rint(chunk * scale)
        if original_values is None and not np.array_equal(rounded / scale, chunk):
            original_values = np.concatenate([values[:start] / scale, values[start:]])
        chunk[:] = rounded
    return original_values
