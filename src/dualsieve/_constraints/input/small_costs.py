"""Fast path that reads a small cost matrix in one compiled call. Other input falls back to ``read_costs``."""

from typing import Any

import numpy as np

from dualsieve._constraints.input.costs import Costs
from dualsieve._constraints.input.magnitudes import compute_safe_magnitude, measure_costs
from dualsieve._constraints.input.narrow_floats import widen_array, widen_floats
from dualsieve._constraints.units import MAX_SCALED_VALUE, Units, find_decimal_scale
from dualsieve._engines.graph.tuning import MAX_SMALL_SIZE
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Floats

#: The matrix in internal units, the ``maximize`` flag, the scale that makes it integral or ``FRACTIONAL``, and the
#: maximum optimum that needs no cost compression.
SmallCosts = tuple[Floats, bool, float, float]
#: The scale of costs that no supported power of ten converts to integers. It is unrelated to fractional LP solutions.
FRACTIONAL = 0.0
#: The scale of costs that must go through ``read_costs``.
_UNSUPPORTED = -1.0
#: Costs up to this magnitude need no range check of their totals.
_MAX_MAGNITUDE = float(min(MAX_SCALED_VALUE, EXACT_LIMIT // (2 * MAX_SMALL_SIZE)))


def read_small_costs(costs: Any, maximize: bool, max_dimension: int = MAX_SMALL_SIZE) -> SmallCosts | None:
    """Return a validated copy of ``costs``, or ``None`` if the fast path does not support them.

    Invalid ``costs`` also give ``None``: the caller falls back to ``read_costs``, which raises the error.
    """
    if type(costs) is not np.ndarray:
        costs = _convert_nested_lists(costs)
        if costs is None:
            return None
    if costs.ndim != 2 or costs.dtype.kind not in "fiub" or costs.itemsize > 8 or type(maximize) is not bool:
        return None
    row_count, column_count = costs.shape
    if not (0 < row_count <= max_dimension and 0 < column_count <= max_dimension):
        return None
    matrix = costs.astype(float, "C") if costs.itemsize == 8 else widen_array(costs)
    scale, max_total = _convert_to_internal_units(matrix, maximize)
    return None if scale == _UNSUPPORTED else (matrix, maximize, scale, max_total)


def as_costs(small_costs: SmallCosts) -> Costs:
    """Convert to the result of ``read_costs``, except that ``max_magnitude`` is only an upper bound."""
    matrix, _, scale, _ = small_costs
    return Costs(
        matrix.ravel(),
        matrix.shape,
        get_small_units(small_costs),
        _MAX_MAGNITUDE,
        is_integral=scale != FRACTIONAL,
        is_integer_input=False,
    )


def get_small_units(small_costs: SmallCosts) -> Units:
    _, maximize, scale, _ = small_costs
    return Units(maximize, scale or 1.0, is_decimal=scale > 1)


def _convert_nested_lists(costs: Any) -> Any:
    """Return a small list of lists as an array, or ``None`` for any other ``costs``."""
    if type(costs) is not list or not 0 < len(costs) <= MAX_SMALL_SIZE:
        return None
    if set(map(type, costs)) != {list} or len(costs[0]) > MAX_SMALL_SIZE:
        return None
    try:
        return np.asarray(costs if type(costs[0][0]) in (int, float) else widen_floats(costs))
    except (ValueError, IndexError):
        return None


@kernel
def _convert_to_internal_units(matrix: Floats, maximize: bool) -> tuple[float, float]:
    """Negate if ``maximize`` and scale decimals to integers, in place.

    Return the scale (or ``FRACTIONAL``, or ``_UNSUPPORTED``) and the maximum optimum that needs no cost compression.
    """
    values = matrix.reshape(-1)
    is_unsupported = False
    is_integral = True
    for index in range(len(values)):
        value = 0.0 - values[index] if maximize else values[index]
        values[index] = value
        is_unsupported |= not (abs(value) <= _MAX_MAGNITUDE or value == np.inf)
        is_integral &= value == np.rint(value)
    if is_unsupported:
        return _UNSUPPORTED, np.inf
    if is_integral:
        return 1.0, np.inf
    scale = find_decimal_scale(values)
    if scale == FRACTIONAL:
        extremes = measure_costs(values)  # [0] is the most negative cost; [2] is the minimum nonzero magnitude.
        max_total = compute_safe_magnitude(extremes[2], 1.0)  # The costs are unscaled, so the user unit is 1.
        return _UNSUPPORTED if -extremes[0] > max_total else FRACTIONAL, max_total
    for index in range(len(values)):
        scaled_value = np.rint(values[index] * scale)
        is_unsupported |= (scaled_value / scale != values[index]) | (_MAX_MAGNITUDE < abs(scaled_value) < np.inf)
        values[index] = scaled_value
    return _UNSUPPORTED if is_unsupported else scale, np.inf
