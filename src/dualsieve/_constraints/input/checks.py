"""Conversion of user arguments to validated arrays that are safe for kernels."""

import math
import numbers
import operator
from collections.abc import Sized
from decimal import Decimal
from typing import Any

import numpy as np

from dualsieve._constraints.input.narrow_floats import is_narrow_float, widen_floats
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints


def format_element(name: str, flat_index: Any, shape: tuple[int, ...]) -> str:
    """Format the element at ``flat_index`` of the array ``name``, as in ``costs[2, 3]``."""
    return f"{name}[{', '.join(str(index) for index in np.unravel_index(flat_index, shape))}]" if shape else name


def is_collection(values: Any) -> bool:
    """Return whether ``values`` is iterable and not a string. A 0-d array is not, although it is an ``Iterable``."""
    return bool(np.iterable(values)) and not isinstance(values, str)


def as_array(values: Any, name: str, dimension_count: int | None) -> AnyArray:
    """Convert ``values`` to an array, which may alias ``values``.

    Reject ragged rows, and a number of dimensions other than ``dimension_count`` unless that is ``None``.
    """
    try:
        array = np.asarray(values)
    except ValueError as error:
        lengths = [len(row) if isinstance(row, Sized) else None for row in values]
        ragged_row = next((row for row, length in enumerate(lengths) if length != lengths[0]), None)
        detail = (
            f": {name}[{ragged_row}] has length {lengths[ragged_row]}, {name}[0] has {lengths[0]}" if ragged_row else ""
        )
        raise InvalidInput(f"{name} is ragged{detail}") from error
    if dimension_count is not None and array.ndim != dimension_count:
        if array.shape == (0,) and dimension_count:
            return array.reshape((0,) * dimension_count)
        raise InvalidInput(f"{name} must have {dimension_count} dimension(s), got shape {array.shape}")
    require_memory(8 * array.size, f"{name} of shape {array.shape}")  # The size of a float64 copy.
    return array


def as_numeric(values: Any, name: str, dimension_count: int | None) -> AnyArray:
    """Convert ``values`` to a real array.

    Narrow floats become float64. The dtype is object only if an integer does not fit in 64 bits.
    """
    array = as_array(values, name, dimension_count)
    if array.dtype.kind == "f" and array.itemsize > 8:
        return _convert_to_floats(array, name)
    if array.dtype.kind == "f" and (widened := widen_floats(values)) is not values:
        return np.reshape(widened, array.shape)
    if is_narrow_float(array.dtype):
        return widen_floats(array)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "mM":
        raise InvalidInput(f"{name} must contain numbers, got dtype {array.dtype}")
    items = np.asarray(values, dtype=object).reshape(array.shape)
    for flat_index, item in enumerate(items.flat):
        if not isinstance(item, numbers.Real | Decimal | np.bool_):
            raise InvalidInput(f"{format_element(name, flat_index, array.shape)} is {item!r}, not a real number")
    if all(isinstance(item, numbers.Integral) for item in items.flat):
        return np.array(items.tolist()).reshape(array.shape)
    return _convert_to_floats(np.array(widen_floats(items.ravel().tolist()), object).reshape(array.shape), name)


def as_floats(values: Any, name: str, dimension_count: int | None) -> Floats:
    """Return a C-contiguous float64 copy of an array of real numbers."""
    return _convert_to_floats(as_numeric(values, name, dimension_count), name)


def _convert_to_floats(array: AnyArray, name: str) -> Floats:
    try:
        with np.errstate(over="raise"):
            return array.astype(np.float64, order="C")
    except (ArithmeticError, ValueError) as error:
        raise InvalidInput(f"{name} contains a number that float64 cannot represent: {error}") from error


def as_indices(values: Any, name: str, dimension_count: int, low: int, high: int) -> Ints:
    """Validate integers in ``low..high`` and return a contiguous int64 array, which may alias ``values``."""
    array = as_numeric(values, name, dimension_count)
    if array.size and not (low <= array.min() and array.max() <= high):
        flat_index = np.flatnonzero(~((array >= low) & (array <= high)))[0]
        range_text = f"outside {low}..{high}" if low <= high else "but the valid range is empty"
        raise InvalidInput(f"{format_element(name, flat_index, array.shape)} is {array.flat[flat_index]}, {range_text}")
    indices = np.require(array, np.int64, ["C_CONTIGUOUS", "WRITEABLE"])
    if array.dtype.kind == "f" and (non_integer_indices := np.flatnonzero(indices != array)).size:
        raise InvalidInput(
            f"{format_element(name, non_integer_indices[0], array.shape)} "
            f"is {array.flat[non_integer_indices[0]]}, not a whole number"
        )
    return indices


def as_index(value: Any, name: str, high: int) -> int:
    """Validate one integer in ``0..high``."""
    return int(as_indices(value, name, 0, 0, high))


def as_mask(values: Any, name: str, shape: tuple[int, ...]) -> Bools:
    """Convert ``values``, which must have the given ``shape``, to a flat bool array."""
    array = as_array(values, name, None)
    if array.shape != shape:
        raise InvalidInput(f"{name} must be shaped like the costs, {shape}, got {array.shape}")
    if array.dtype != bool:
        array = as_indices(array, name, len(shape), 0, 1).astype(bool)
    return array.ravel()


def as_number(value: Any, name: str) -> float:
    """Convert ``value`` to a float. Infinities are accepted and NaN is rejected."""
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**63):  # Fast path for search.
        value = float(value)
    else:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if not isinstance(value, numbers.Real | Decimal):
            raise InvalidInput(f"{name} must be a number, got {value!r}")
        try:
            value = float(widen_floats(value))
        except OverflowError:
            value = math.inf if value > 0 else -math.inf
        except ValueError:  # A signalling NaN.
            value = math.nan
    if value != value:
        raise InvalidInput(f"{name} is NaN")
    return value


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InvalidInput(f"{name} must be True or False, got {value!r}")
    return bool(value)


def as_limit(value: Any, name: str, is_integral: bool = False) -> float:
    """Validate a resource limit >= 0, such as a time limit. ``None`` means no limit and gives ``inf``."""
    if value is None:
        return math.inf
    limit = as_number(value, name)
    if limit < 0 or (is_integral and limit != np.floor(limit)):
        raise InvalidInput(f"{name} must be {'an integer' if is_integral else 'a number'} >= 0, got {value!r}")
    return limit


def as_max_duals(max_duals: Any) -> float:
    """Validate ``max_duals``, the maximum number of duals per propagation."""
    if max_duals is not None and as_number(max_duals, "max_duals") == 0:
        raise InvalidInput("max_duals must be an integer >= 1, got 0")
    return as_limit(max_duals, "max_duals", is_integral=True)


def as_choice(choice: Any, shape: tuple[int, ...]) -> int:
    """Return the flat index of ``choice``, which is ``(row, column)`` or already a flat index."""
    if type(choice) is tuple and len(choice) == 2 == len(shape):  # Fast path for search.
        row, column = choice
        if type(row) is type(column) is int and 0 <= row < shape[0] and 0 <= column < shape[1]:
            return row * shape[1] + column
    try:
        indices = [operator.index(index) for index in (choice if np.iterable(choice) else [choice])]
    except (TypeError, ValueError):
        raise InvalidInput(f"choice must be an integer or a pair of integers, got {choice!r}") from None
    sizes = (math.prod(shape),) if len(indices) == 1 else shape
    if len(indices) != len(sizes) or not all(0 <= index < size for index, size in zip(indices, sizes, strict=True)):
        raise InvalidInput(f"choice {choice!r} is outside the costs, whose shape is {shape}")
    return int(np.ravel_multi_index(indices, sizes))


def check_same_length(**arrays: Sized) -> None:
    """Raise ``InvalidInput`` if the parallel ``arrays`` differ in length."""
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise InvalidInput(f"lengths differ: {lengths}")


def check_callable(function: Any, name: str) -> None:
    if not callable(function):
        raise InvalidInput(f"{name} must be a function, got {function!r}")
