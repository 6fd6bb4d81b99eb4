"""Validation of side constraints. Rows of decimals are scaled to integers, which makes their sums exact."""

import math
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from dualsieve._constraints.axis_sums import SumLayout, build_axis_sum_matrix
from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.coefficient_labels import check_labels, resolve_limit_labels
from dualsieve._constraints.input.alignment import check_broadcast, is_labelled
from dualsieve._constraints.input.checks import as_floats, as_numeric
from dualsieve._constraints.input.labels import Labels
from dualsieve._constraints.input.matrices import is_sparse
from dualsieve._constraints.limit_sides import read_sides, replace_masked_with_nan
from dualsieve._constraints.units import MAX_DECIMALS, Units, detect_decimal_scale
from dualsieve._engines.engine import Engine
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._model.linear_rows import MAX_DENSE_ROWS, LinearRows
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.text import format_label
from dualsieve._runtime.tolerance import EXACT_LIMIT, are_integers, compute_cancellation, compute_tolerance
from dualsieve._runtime.types import Bools, Floats

_MAX_COEFFICIENT = 1e100


def read_limits(
    uses: Any,
    lower: Any,
    upper: Any,
    labels: Iterable[Hashable] | None,
    engine: Engine,
    choices: Choices,
    *,
    axis: Any = None,
    under: Any = None,
    over: Any = None,
) -> tuple[LinearRows, tuple[LimitSpec, ...]]:
    """Validate the arguments of ``subject_to``, and return the rows and their limits.

    Penalties, if any, stay in user units. A sparse matrix stays in CSR format until the rows are stacked.
    """
    matrix: Any
    if axis is None:
        matrix, is_integer_input = _read_uses(uses, choices)
        matrix = _to_storage_format(matrix)
        names, layout = _build_row_labels(uses, lower, upper, labels, matrix.shape[0], choices)
    else:
        if is_labelled(uses) and len(choices.axes) == len(choices.shape) > 1:
            check_broadcast(uses, "uses", choices.axes)
        else:
            check_labels(uses, "uses", choices)
        array = as_numeric(replace_masked_with_nan(uses.toarray() if is_sparse(uses) else uses), "uses", None)
        is_integer_input = array.dtype.kind != "f"
        matrix, layout = build_axis_sum_matrix(
            as_floats(array, "uses", None) if array.dtype == object else array, axis, choices
        )
        names = _build_sum_labels(labels, layout)
    sides = read_sides(lower, upper, under, over, layout)
    _clear_and_check_coefficients(matrix, engine.costs == np.inf, choices)
    rows = LinearRows(matrix, sides[0].copy(), sides[1].copy(), np.zeros(len(names)))
    if (sides[2:] < np.inf).any():
        rows = rows._replace(lower_penalties=sides[2], upper_penalties=sides[3])
    scales = _scale_rows(rows, is_integer_input, engine.max_term_count)
    limits = tuple(map(LimitSpec, names, sides[0].tolist(), sides[1].tolist(), scales.tolist()))
    return rows, limits


def _build_row_labels(
    uses: Any, lower: Any, upper: Any, labels: Any, row_count: int, choices: Choices
) -> tuple[list[Any], SumLayout]:
    axis = Labels(row_count, [labels] if isinstance(labels, str) and row_count == 1 else labels)
    names = [None] * row_count if labels is None else axis[np.arange(row_count)].tolist()
    return names, SumLayout(
        (row_count,), {"limit": resolve_limit_labels(uses, lower, upper, axis, labels is not None, choices)}
    )


def _build_sum_labels(labels: Any, layout: SumLayout) -> list[Any]:
    """Return a label for each sum. A string ``labels`` is a prefix for the labels of the remaining axes."""
    names = layout.get_labels()
    if isinstance(labels, str):
        return [labels if name is None else f"{labels} {format_label(name)}" for name in names]
    return names if labels is None else Labels(len(names), labels)[np.arange(len(names))].tolist()


def _clear_and_check_coefficients(matrix: Any, forbidden: Bools, choices: Choices) -> None:
    """Zero the coefficients of ``forbidden`` choices, and check that all others are within ``_MAX_COEFFICIENT``."""
    is_dense = isinstance(matrix, np.ndarray)
    values = matrix if is_dense else matrix.data
    values[..., forbidden if is_dense else forbidden[matrix.indices]] = 0.0
    if not max(values.max(initial=0.0), -values.min(initial=0.0)) <= _MAX_COEFFICIENT:
        entry_index = int(np.argmax(~(np.abs(values) <= _MAX_COEFFICIENT)))
        row, choice = (
            divmod(entry_index, len(forbidden))
            if is_dense
            else (matrix.tocoo().row[entry_index], matrix.indices[entry_index])
        )
        row_text = f" in row {row} of uses" if matrix.shape[0] > 1 else ""
        value_text = str(values.flat[entry_index]).replace("nan", "NaN")
        raise InvalidInput(
            f"the use of {choices.format_choice(choice)}{row_text} is {value_text}, not a number within 1e100"
        )


def _to_storage_format(matrix: Any) -> Any:
    """Return ``matrix`` as a dense array if it has at most ``MAX_DENSE_ROWS`` rows, and otherwise as CSR."""
    if matrix.shape[0] <= MAX_DENSE_ROWS:
        return matrix if isinstance(matrix, np.ndarray) else matrix.toarray(order="C")
    from scipy.sparse import csr_array

    return csr_array(matrix)


def _scale_rows(rows: LinearRows, is_integer_input: bool, max_term_count: int) -> Floats:
    """Scale rows of decimals to integers and adjust their sides, in place. Return the scale of each row."""
    scales = np.ones(len(rows.upper))
    values = rows.matrix.ravel() if rows.is_dense else rows.matrix.data
    max_magnitude = max(values.max(initial=0.0), -values.min(initial=0.0))
    has_integral_sides = not rows.is_soft or are_integers(np.append(rows.lower, rows.upper))
    if (
        has_integral_sides
        and 4 * max_magnitude * max_term_count <= EXACT_LIMIT
        and (is_integer_input or are_integers(values))
    ):
        np.ceil(rows.lower, out=rows.lower)
        np.floor(rows.upper, out=rows.upper)
        return scales
    is_soft = np.array(rows.get_penalties()) < np.inf
    for row in range(len(scales)):
        row_values = (
            rows.matrix[row] if rows.is_dense else values[rows.matrix.indptr[row] : rows.matrix.indptr[row + 1]]
        )
        scales[row] = _scale_row(rows, row, row_values, is_soft[:, row], max_term_count, is_integer_input)
    return scales


def _scale_row(
    rows: LinearRows, row: int, values: Floats, is_soft: Bools, max_term_count: int, is_integer_input: bool
) -> float:
    """Scale one row in place, and return its scale.

    A hard side is rounded inwards, or widened by a tolerance if the sums of the row are not exact integers. A soft side
    is not moved, since it determines a penalty.
    """
    # The lower side is negated, so that both sides are rounded and widened as upper bounds.
    sides = np.array([-rows.lower[row], rows.upper[row]])
    values_and_sides = np.append(values, sides[is_soft]) if is_soft.any() else values
    scale = 1.0 if are_integers(values_and_sides) else detect_decimal_scale(values_and_sides)
    max_cancellation = compute_cancellation(values, max_term_count)
    magnitudes = np.where(np.isfinite(sides), np.abs(sides) + max_cancellation, 0.0)
    is_exact = (
        scale is not None
        and 4 * scale * np.abs(values).max(initial=0.0) * min(max_term_count, len(values)) <= EXACT_LIMIT
    )
    # With larger coefficients, the sums near a side can still be exact.
    is_exact_at_sides = scale is not None and scale * magnitudes.max() < EXACT_LIMIT
    if scale is not None and (is_exact or is_exact_at_sides):
        units = Units()
        if scale > 1:
            np.rint(values * scale, out=values)
            units = Units(
                scale=scale,
                is_decimal=True,
                max_term_count=max_term_count,
                cancellation=compute_cancellation(values, max_term_count),
            )
        sides = np.where(
            is_soft, np.rint(sides * scale), np.floor([units.to_internal_bound(side) for side in sides.tolist()])
        )
    else:
        scale = 1.0
    if not is_exact:
        tolerances = compute_tolerance(scale, max_term_count) / 2 * magnitudes
        rows.rounding[row] = max(tolerances.min() or tolerances.max(), sys.float_info.min)
        if not is_exact_at_sides:
            _check_no_absorbed_coefficients(values, sides, tolerances, is_integer_input)
        # Where sums are exact integers, a tolerance of at most 0.25 cannot admit the next integer.
        sides += np.where(is_soft, 0.0, np.minimum(tolerances, 0.25) if is_exact_at_sides else tolerances)
    rows.lower[row] = 0.0 - sides[0]  # Unlike negation, this never gives -0.0.
    rows.upper[row] = sides[1]
    return scale


def _check_no_absorbed_coefficients(values: Floats, sides: Floats, tolerances: Floats, is_integer_input: bool) -> None:
    """Raise ``InvalidInput`` if the tolerance of a side that can bind absorbs an integer or decimal coefficient."""
    can_bind = np.array([-values[values < 0].sum(), values[values > 0].sum()]) >= sides - tolerances
    tolerance = tolerances[can_bind].max(initial=0.0)
    absorbed = values[(np.abs(values) >= 10.0**-MAX_DECIMALS) & (np.abs(values) <= tolerance)]
    if (is_integer_input and tolerance >= 1) or (absorbed.size and detect_decimal_scale(absorbed)):
        absorbed_text = f"a use of {absorbed[0]:g}" if absorbed.size else "a difference of 1"
        raise InvalidInput(
            f"sums of uses or sizes up to {np.abs(values).max():g} are exact only to {tolerance:.2g} in float64, so "
            f"{absorbed_text} would not count. Use a larger unit, or restrict() to forbid or require a choice"
        )


def _read_uses(uses: Any, choices: Choices) -> tuple[Any, bool]:
    if isinstance(uses, Mapping | Iterator):
        raise InvalidInput(
            f"uses must be an array or a list of arrays, not a {type(uses).__name__}; names go in labels"
        )
    if is_sparse(uses):
        return _read_sparse(uses, choices)
    if isinstance(uses, list | tuple) and len(uses) and is_sparse(uses[0]):
        from scipy.sparse import csr_array, vstack

        blocks = [_read_uses(block, choices) for block in uses]
        matrix = vstack([csr_array(block) for block, _ in blocks], format="csr")
        return matrix, all(is_integer_input for _, is_integer_input in blocks)
    return _read_dense(uses, choices)


def _read_dense(uses: Any, choices: Choices) -> tuple[Floats, bool]:
    """Return a copy of ``uses`` with one row per limit, and whether its dtype was integer."""
    check_labels(uses, "uses", choices)
    array = as_numeric(replace_masked_with_nan(uses), "uses", None)
    shape = choices.shape
    size = math.prod(shape)
    if array.shape == shape:
        row_count = 1
    elif array.shape[1:] in (shape, (size,)):
        row_count = len(array)
    elif isinstance(choices, PairChoices) and array.ndim <= 3 and array.shape[-2:] == choices.pairs.shape:
        row_count = math.prod(array.shape[:-2])
        array = array[(..., *choices.pairs.get_all_coordinates())]
    else:
        raise InvalidInput(
            f"uses must be shaped like the costs, {shape}, or be a stack of such arrays, got {array.shape}"
        )
    return as_floats(array, "uses", None).reshape(row_count, size), array.dtype.kind != "f"


def _read_sparse(uses: Any, choices: Choices) -> tuple[Any, bool]:
    from scipy.sparse import csr_array

    size = math.prod(choices.shape)
    entries = uses.tocoo()
    values = as_numeric(entries.data, "uses.data", 1)
    if uses.ndim == 2 and uses.shape[1] == size:
        row_count = uses.shape[0]
        rows, flat_indices = entries.coords
    elif uses.shape == choices.shape:
        row_count = 1
        flat_indices = np.ravel_multi_index(entries.coords, uses.shape)
        rows = np.zeros_like(flat_indices)
    elif isinstance(choices, PairChoices) and uses.shape == choices.pairs.shape:
        row_count = 1
        flat_indices = choices.pairs.to_flat_indices(*entries.coords)
        values = values[flat_indices >= 0]
        flat_indices = flat_indices[flat_indices >= 0]
        rows = np.zeros_like(flat_indices)
    else:
        raise InvalidInput(f"sparse uses must have a column for each of the {size:,} choices, got shape {uses.shape}")
    require_memory(400 * row_count, f"uses of shape {uses.shape}")
    return csr_array(
        (values.astype(np.float64), (rows, flat_indices)), shape=(row_count, size)
    ), values.dtype.kind != "f"
