"""Conversion of float16 and float32 values to the float64 of their shortest decimal, so that float32(0.1) is 0.1."""

import operator
from functools import cache
from typing import Any

import numpy as np

from dualsieve._constraints.input.labels import is_pandas
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import AnyArray, Floats

_PYTHON_NUMBERS = {float, int, bool}
#: A float64 has a 52-bit mantissa below an 11-bit exponent field with bias 1023. The field is all ones for inf and NaN.
_MANTISSA_MASK = 2**52 - 1
_EXPONENT_MASK = 2**11 - 1


def is_narrow_float(dtype: Any) -> bool:
    return getattr(dtype, "kind", "") == "f" and getattr(dtype, "itemsize", 8) < 8


def widen_floats(values: Any) -> Any:
    """Convert the narrow floats in a scalar, an array, a DataFrame or nested lists. Other values are unchanged."""
    if isinstance(values, list | tuple):
        if set(map(type, values)) <= _PYTHON_NUMBERS:
            return values
        widened = [widen_floats(item) for item in values]
        return values if all(map(operator.is_, widened, values)) else widened
    if is_pandas(values, "DataFrame") and any(map(is_narrow_float, values.dtypes)):
        return np.column_stack([widen_floats(column) for _, column in values.items()])
    if is_narrow_float(getattr(values, "dtype", None)) and (array := np.asarray(values)).dtype != object:
        return widen_array(array)
    return values


def widen_array(array: AnyArray) -> AnyArray:
    """Return a C-contiguous float64 copy of a float ``array``. Distinct values stay distinct and in order."""
    wide = array.astype(np.float64, order="C")
    if is_narrow_float(array.dtype):
        _round_to_shortest_decimals(wide.reshape(-1), _build_grid_table(array.dtype))
    return wide


@cache
def _build_grid_table(dtype: Any) -> Floats:
    """Return the rounding radius and decimal grid of ``dtype`` for each float64 exponent field.

    The radius is half the spacing of ``dtype``. The grid is the smallest power of ten above the spacing, stored as its
    reciprocal if it is at most 1.
    """
    type_info = np.finfo(dtype)
    spacing = 2.0 ** (
        np.clip(np.arange(_EXPONENT_MASK + 1) - 1023, type_info.minexp, type_info.maxexp) - type_info.nmant
    )
    powers = np.abs(np.floor(np.log10(spacing)) + 1).astype(int)
    # The smallest float32 spacing is about 1e-45, so 50 powers of ten suffice.
    return np.column_stack([spacing / 2, np.array([float(10**power) for power in range(50)])[powers]])


@kernel
def _round_to_shortest_decimals(values: Floats, grids: Floats) -> None:
    """Replace each of ``values``, in place, by the shortest decimal that rounds to it in the narrow type.

    At most one multiple of the grid rounds to a value. If none does, a multiple of a tenth of the grid does.
    An integer is replaced only by a decimal with fewer significant digits than the narrow type guarantees:
    float32(3e10) becomes exactly 3e10, but 2**30 is unchanged.
    """
    bits = values.view(np.int64)
    for index in range(len(values)):
        value = values[index]
        exponent = (bits[index] >> 52) & _EXPONENT_MASK
        if exponent == _EXPONENT_MASK:
            continue
        radius = grids[exponent, 0]
        grid = grids[exponent, 1]
        if radius < 0.5:  # The spacing is below 1, so ``grid`` holds the reciprocal.
            coarse = np.rint(value * grid) / grid
            fine = np.rint(value * (10 * grid)) / (10 * grid)
        else:
            coarse = np.rint(value / (10 * grid)) * (10 * grid)
            fine = value
            radius += 0.5 if value % (4 * radius) == 0 else 0.0  # A tie rounds to the even mantissa.
        if bits[index] & _MANTISSA_MASK == 0:  # The spacing below a power of two is half of that above it.
            radius /= 2
        fine = fine if abs(fine - value) < radius else value
        values[index] = coarse if abs(coarse - value) < radius else fine
