"""Side constraints defined by a sum along some axes: one row for each entry of the sum."""

import math
from typing import Any, NamedTuple

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.labels import Labels
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray


class SumLayout(NamedTuple):
    """The shape and labels of the axes that remain after the sum."""

    shape: tuple[int, ...]
    #: The labels of each remaining axis.
    axes: dict[str, Labels]

    def get_labels(self) -> list[Any]:
        """Return a label for each limit: an axis label, or a tuple of them if several axes remain."""
        coordinates = np.unravel_index(np.arange(math.prod(self.shape)), self.shape) if self.shape else ()
        columns = [axis[indices].tolist() for axis, indices in zip(self.axes.values(), coordinates, strict=True)]
        # If no axis remains, there is a single limit, with the label ``None``.
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True)) or [None] * (not self.shape)


def build_axis_sum_matrix(uses: AnyArray, axis: Any, choices: Choices) -> tuple[Any, SumLayout]:
    """Return a sparse matrix with one row per entry of the sum of ``uses`` along ``axis``, and its layout.

    Each choice is in at most one row.
    """
    from scipy.sparse import csr_array

    shape = choices.shape
    summed_axes = _read_axis(axis, len(shape))
    try:
        coefficients = np.broadcast_to(uses, shape)
    except ValueError:
        raise InvalidInput(f"with axis, uses must broadcast to the costs' shape {shape}, got {uses.shape}") from None
    kept_axes = [dimension for dimension in range(len(shape)) if dimension not in summed_axes]
    row_count = math.prod(shape[dimension] for dimension in kept_axes)
    row_length = math.prod(shape[dimension] for dimension in summed_axes)
    # With the summed axes last, each run of ``row_length`` entries in C order is one row of the matrix.
    order = kept_axes + sorted(summed_axes)
    is_nonzero = np.broadcast_to(uses != 0, shape).transpose(order)
    entries = np.flatnonzero(is_nonzero)
    transposed_indices = np.unravel_index(entries, is_nonzero.shape)
    coordinates = tuple(transposed_indices[order.index(dimension)] for dimension in range(len(shape)))
    row_starts = np.searchsorted(entries, row_length * np.arange(row_count + 1))
    columns = np.ravel_multi_index(coordinates, shape)
    matrix = csr_array(
        (coefficients[coordinates].astype(np.float64), columns, row_starts), (row_count, coefficients.size)
    )
    named_axes = list(choices.axes.items())
    if len(named_axes) != len(shape):
        named_axes = [(f"axis {dimension}", Labels(length)) for dimension, length in enumerate(shape)]
    return matrix, SumLayout(
        tuple(shape[dimension] for dimension in kept_axes), dict(named_axes[dimension] for dimension in kept_axes)
    )


def _read_axis(axis: Any, dimension_count: int) -> set[int]:
    """Validate ``axis`` and return the summed axes as non-negative indices."""
    axes = axis if isinstance(axis, tuple | list) else (axis,)
    if not all(isinstance(dimension, int | np.integer) and not isinstance(dimension, bool) for dimension in axes):
        raise InvalidInput(f"axis must be an integer or a tuple of integers, got {axis!r}")
    for dimension in axes:
        if not -dimension_count <= dimension < dimension_count:
            raise InvalidInput(f"axis {dimension} is out of range: the costs have {dimension_count} dimension(s)")
    summed_axes = {int(dimension) % dimension_count for dimension in axes}
    if len(summed_axes) < len(axes):
        raise InvalidInput(f"axis {axis!r} names one axis twice")
    return summed_axes
