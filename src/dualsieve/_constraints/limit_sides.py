"""Validation of the sides and penalties of limits: a scalar for all limits, or one value per limit."""

import math
from typing import Any

import numpy as np

from dualsieve._constraints.axis_sums import SumLayout
from dualsieve._constraints.input.alignment import align_to_axis, check_order
from dualsieve._constraints.input.checks import as_array, as_number
from dualsieve._constraints.input.narrow_floats import widen_floats
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import Floats

_MAX_PENALTY = 1e100


def read_sides(lower: Any, upper: Any, under: Any, over: Any, layout: SumLayout) -> Floats:
    """Return ``lower``, ``upper``, ``under`` and ``over`` as four flat rows.

    A hard or absent side has penalty ``inf``.
    """
    sides = np.array(
        [
            _read_side_values(lower, "lower", layout, -math.inf),
            _read_side_values(upper, "upper", layout, math.inf),
            _read_side_values(under, "under", layout, math.inf),
            _read_side_values(over, "over", layout, math.inf),
        ]
    )
    for name, side_name, side, penalties in (("under", "lower", lower, sides[2]), ("over", "upper", upper, sides[3])):
        is_soft = penalties < math.inf
        if side is None and is_soft.any():
            raise InvalidInput(f"{name} is the penalty for missing {side_name}, which is not given")
        invalid_penalties = penalties[is_soft & ((penalties < 0) | (penalties > _MAX_PENALTY))]
        if invalid_penalties.size:
            raise InvalidInput(
                f"{name} contains {invalid_penalties[0]:g}; a penalty is in 0..1e100, or None or inf for a hard side"
            )
    # Rows 0 and 1 are the sides, and rows 2 and 3 their penalties. An infinite side cannot be violated, so it is hard.
    sides[2:][np.isinf(sides[:2])] = math.inf
    inverted_indices = np.flatnonzero((sides[0] > sides[1]) & (sides[2:] < math.inf).any(axis=0))
    if inverted_indices.size:
        low, high = sides[:2, inverted_indices[0]]
        raise InvalidInput(
            f"soft limit {inverted_indices[0]} has lower {low:g} above upper {high:g}; give them as two limits"
        )
    return sides


def replace_masked_with_nan(values: Any) -> Any:
    """Replace masked entries by NaN, also in arrays nested in lists. NumPy's conversion would drop the mask."""
    if isinstance(values, list | tuple) and values and np.iterable(values[0]):
        return [replace_masked_with_nan(item) for item in values]
    if hasattr(values, "filled") and np.ma.is_masked(values):
        return np.where(values.mask, np.nan, widen_floats(values.data))
    return values


def _read_side_values(values: Any, name: str, layout: SumLayout, default: float) -> Floats:
    limit_count = math.prod(layout.shape)
    if len(layout.axes) == 1:
        ((axis_name, axis),) = layout.axes.items()
        values = align_to_axis(axis, axis_name, values, name, strict=True)
    else:
        check_order(values, name, layout.axes, strict=True)
    values = replace_masked_with_nan(values)
    if not np.iterable(values) or isinstance(values, str):
        return np.full(limit_count, _read_side_value(values, name, default))
    items = as_array(widen_floats(values), name, None)
    if not _is_compatible_shape(items.shape, layout):
        expected = (
            f"{limit_count} of them as in uses"
            if "limit" in layout.axes
            else f"broadcast to the sums' shape {layout.shape}"
        )
        raise InvalidInput(f"{name} must be a number, or {expected}, got shape {items.shape}")
    numbers = [_read_side_value(item, f"{name}[{row}]", default) for row, item in enumerate(items.ravel().tolist())]
    return np.broadcast_to(np.reshape(numbers, items.shape), layout.shape).ravel()


def _is_compatible_shape(shape: tuple[int, ...], layout: SumLayout) -> bool:
    """Return whether ``shape`` is valid: broadcastable for sums along an axis, and otherwise one entry per limit."""
    if "limit" in layout.axes or len(shape) > len(layout.shape):
        return shape == layout.shape
    return all(
        length in (1, expected_length) for length, expected_length in zip(shape[::-1], layout.shape[::-1], strict=False)
    )


def _read_side_value(value: Any, name: str, default: float) -> float:
    limit = default if value is None else as_number(value, name)
    if limit == -default:
        meaning = "a hard side" if name.startswith(("under", "over")) else "no limit"
        raise InvalidInput(f"{name} is {limit}; for {meaning} use None or {default}")
    return limit
