"""Cost validation. Internally costs are flat and minimised, and ``inf`` forbids a choice."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsieve._constraints.input.checks import as_array, as_flag, as_numeric, format_element
from dualsieve._constraints.input.labels import get_series_index, is_pandas
from dualsieve._constraints.input.narrow_floats import widen_floats
from dualsieve._constraints.units import Units, detect_decimal_scale, scale_to_integers
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label
from dualsieve._runtime.tolerance import EXACT_LIMIT, are_integers
from dualsieve._runtime.types import AnyArray, Floats

#: If a magnitude exceeds this threshold, all costs are multiplied by ``_OVERFLOW_SCALE`` so that sums cannot overflow.
_OVERFLOW_THRESHOLD = 2.0**960
_OVERFLOW_SCALE = 2.0**-64


class Costs(NamedTuple):
    """Validated costs, converted to the engine's units."""

    #: The flat costs, in ``units``.
    values: Floats
    shape: tuple[int, ...]
    units: Units
    #: The maximum finite absolute value.
    max_magnitude: float
    #: Every finite entry of ``values`` is an integer. This includes decimal costs after scaling.
    is_integral: bool
    #: The input was integers, so totals must be exact or the input is rejected.
    is_integer_input: bool
    #: The flat costs in user units. Set only if converting ``values`` back is not bit-exact.
    original_costs: Floats | None = None
    #: The pandas index of the costs, if they were a Series.
    table_index: Any = None


def create_exact_limit_error(subject: str, maximize: bool) -> InvalidInput:
    """Create the error for integer costs whose totals could exceed 2**53."""
    return InvalidInput(
        f"{subject}: totals of these integers could exceed 2**53, beyond which float64 is not exact. "
        f"To forbid a choice use {'-inf' if maximize else 'inf'}; to accept rounding, pass floats"
    )


def read_costs(
    costs: Any, name: str, dimension_count: int, maximize: bool, format_location: Callable[[int], str] | None = None
) -> Costs:
    """Copy and validate user costs. Masked entries of a masked array, or of masked rows, are forbidden."""
    maximize = as_flag(maximize, "maximize")
    if dimension_count == 2 and isinstance(costs, list | tuple) and any(hasattr(row, "filled") for row in costs):
        costs = np.ma.array(as_array(widen_floats(costs), name, 2), mask=list(map(np.ma.getmaskarray, costs)))
    masked_indices = np.flatnonzero(costs.mask) if hasattr(costs, "filled") and np.ma.is_masked(costs) else None
    array = as_numeric(costs if masked_indices is None else costs.filled(0), name, dimension_count)
    format_location = format_location or (lambda flat_index: format_element(name, flat_index, array.shape))
    is_integer_input = array.dtype.kind != "f"
    if is_integer_input:
        max_magnitude = float(_measure_integer_costs(array, maximize, format_location))
    values = np.array(array, dtype=np.float64, order="C").ravel()
    if maximize:
        np.subtract(0.0, values, out=values)  # Unlike negation, this does not produce -0.0.
    if masked_indices is not None:
        values[masked_indices] = np.inf
    if not is_integer_input:
        max_magnitude = _measure_float_costs(values, maximize, format_location)
    is_integral = is_integer_input or are_integers(values)
    # One inf converts a list of integers to floats. If totals could be inexact, inspect the types of the elements.
    if (
        is_integral
        and not is_integer_input
        and isinstance(costs, list | tuple)
        and max_magnitude * values.size > EXACT_LIMIT / 2
    ):
        items = np.asarray(costs, dtype=object)
        is_integer_input = all(isinstance(item, numbers.Integral) or math.isinf(item) for item in items.flat)
        if is_integer_input:
            _measure_integer_costs(np.where(np.isinf(array), 0, items), maximize, format_location)
    checked_costs = _rescale_costs(
        Costs(values, array.shape, Units(maximize), max_magnitude, is_integral, is_integer_input)
    )
    return checked_costs._replace(table_index=get_series_index(costs)) if dimension_count == 1 else checked_costs


def _rescale_costs(costs: Costs) -> Costs:
    """Scale decimal costs to integers, and scale very large floats down so that their sums cannot overflow."""
    values = costs.values
    units = costs.units
    if costs.max_magnitude > _OVERFLOW_THRESHOLD:
        units = units._replace(scale=_OVERFLOW_SCALE)
        original_costs = units.sign * values + 0.0  # Adding 0.0 converts -0.0 to 0.0.
        return Costs(
            values * _OVERFLOW_SCALE,
            costs.shape,
            units,
            costs.max_magnitude * _OVERFLOW_SCALE,
            is_integral=False,
            is_integer_input=False,
            original_costs=original_costs,
        )
    if costs.is_integral or (scale := detect_decimal_scale(values)) is None:
        return costs
    unrounded = scale_to_integers(values, scale)  # Modifies ``values`` in place.
    if unrounded is not None and _has_merged_values(unrounded, values, scale):
        return costs._replace(values=unrounded)
    units = units._replace(scale=scale, is_decimal=True)
    max_magnitude = float(np.rint(costs.max_magnitude * scale))
    return Costs(
        values,
        costs.shape,
        units,
        max_magnitude,
        is_integral=True,
        is_integer_input=False,
        original_costs=None if unrounded is None else units.sign * unrounded + 0.0,
    )


def _has_merged_values(values: Floats, scaled_values: Floats, scale: float) -> bool:
    """Return whether two distinct ``values`` became equal in ``scaled_values``, which is ``rint(values * scale)``."""
    if np.array_equal(scaled_values * (1 / scale), values):  # Fast path without a sort, as for ``cents * 0.01``.
        return False
    rounded = np.rint(np.unique(values) * scale)
    return bool((rounded[1:] == rounded[:-1]).any())


def read_matrix(matrix: Any, maximize: bool, labels: Any) -> tuple[Costs, Any]:
    """Return validated dense 2-D costs and their labels: ``labels``, which defaults to the axes of a DataFrame."""
    if not is_pandas(matrix, "DataFrame"):
        return read_costs(matrix, "costs", 2, maximize), labels

    def format_location(flat_index: int) -> str:
        row, column = divmod(flat_index, matrix.shape[1])
        return f"costs[{format_label(matrix.index[row])}, {format_label(matrix.columns[column])}]"

    costs = read_costs(np.asarray(widen_floats(matrix)), "costs", 2, maximize, format_location)
    return costs, (matrix.index, matrix.columns) if labels is None else labels


def _measure_integer_costs(array: AnyArray, maximize: bool, format_location: Callable[[int], str]) -> int:
    """Return the maximum magnitude in ``array``. Raises ``InvalidInput`` if it exceeds ``EXACT_LIMIT``."""
    if array.dtype == np.int64:
        # A negative entry is at least 2**63 as uint64, so one pass suffices if no entry is negative.
        max_unsigned = int(array.view(np.uint64).max(initial=0))
        if max_unsigned <= EXACT_LIMIT:
            return max_unsigned
    low = int(array.min(initial=0))
    high = int(array.max(initial=0))
    if max(high, -low) > EXACT_LIMIT:
        flat_index = int(array.argmax() if high > EXACT_LIMIT else array.argmin())
        raise create_exact_limit_error(f"{format_location(flat_index)} is too large", maximize)
    return max(high, -low)


def _measure_float_costs(values: Floats, maximize: bool, format_location: Callable[[int], str]) -> float:
    """Return the maximum finite magnitude in ``values``. Raises ``InvalidInput`` for NaN or ``-inf``."""
    low = values.min(initial=0.0)
    high = values.max(initial=0.0)
    forbidden_text, opposite_text = ("-inf", "inf") if maximize else ("inf", "-inf")
    if not low > -np.inf:  # The negated comparison is also true for NaN.
        flat_index = int(np.flatnonzero(~(values > -np.inf))[0])
        value_text = "NaN" if np.isnan(values[flat_index]) else opposite_text
        raise InvalidInput(f"{format_location(flat_index)} is {value_text}; to forbid a choice use {forbidden_text}")
    if high == np.inf:
        high = values.max(initial=0.0, where=values < np.inf)
    return float(max(high, -low))
