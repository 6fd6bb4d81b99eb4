"""Checks that HiGHS loses no data of a model that is read from or written to a file."""

from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from dualsieve._io.models.count_check import check_counts
from dualsieve._model.linear_highs import create_highs, from_highs, pass_model
from dualsieve._model.linear_model import INFINITE_BOUND, LinearModel
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

#: HiGHS drops entries up to this magnitude.
_MIN_ENTRY = 1e-12
#: HiGHS rejects entries of at least this magnitude.
_MAX_ENTRY = 1e15


def check_highs_input(model: LinearModel) -> None:
    """Raise ``InvalidInput`` unless HiGHS loads all of ``model``."""
    _check_values(model)
    highs = create_highs(small_matrix_value=_MIN_ENTRY)
    if not pass_model(highs, replace(model, name="", column_names=[], row_names=[])):
        raise InvalidInput("HiGHS does not accept the model")
    matrix = model.rows.by_column
    check_counts((*matrix.shape, matrix.nnz), (highs.getNumRow(), highs.getNumCol(), highs.getNumNz()))


def verify_file(path: Path, model: LinearModel) -> bool:
    """Return whether HiGHS reads ``path`` as ``model``."""
    highs = create_highs(small_matrix_value=_MIN_ENTRY, large_matrix_value=np.inf)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return False
    actual = from_highs(highs.getLp())
    exact_fields = ("maximize", "offset", "costs", "bounds", "is_integer", "is_semi")
    return (
        (actual.column_names, actual.row_names) == (model.column_names, model.row_names)
        and all(np.array_equal(getattr(actual, field), getattr(model, field)) for field in exact_fields)
        and not (actual.rows.by_column != model.rows.by_column).nnz
        # A reader computes one bound of a range from the right side and the width, with a rounding error.
        and np.allclose(actual.rows.lower, model.rows.lower, rtol=1e-15, atol=0)
        and np.allclose(actual.rows.upper, model.rows.upper, rtol=1e-15, atol=0)
    )


def _check_values(model: LinearModel) -> None:
    matrix = model.rows.by_column
    magnitudes = np.abs(matrix.data)
    for entry in np.flatnonzero(~((magnitudes > _MIN_ENTRY) & (magnitudes < _MAX_ENTRY)))[:1]:
        column = model.column_names[np.searchsorted(matrix.indptr, entry, "right") - 1]
        row = model.row_names[matrix.indices[entry]]
        outcome = "ignored" if magnitudes[entry] <= _MIN_ENTRY else "refused"
        raise InvalidInput(
            f'the coefficient {matrix.data[entry]:g} of column "{format_label(column)}" in row '
            f'"{format_label(row)}" would be {outcome} by HiGHS, which takes magnitudes between {_MIN_ENTRY:g} and '
            f"{_MAX_ENTRY:g}; scale the row"
        )
    for noun, names, is_invalid, cause in (
        (
            "column",
            model.column_names,
            ~(np.abs(model.costs) < INFINITE_BOUND),
            f"an infinite cost ({INFINITE_BOUND:g} or more)",
        ),
        (
            "column",
            model.column_names,
            np.isposinf(model.bounds.lower) | np.isneginf(model.bounds.upper),
            "an impossible bound",
        ),
        ("row", model.row_names, ~((model.rows.lower < np.inf) & (model.rows.upper > -np.inf)), "an impossible side"),
    ):
        if is_invalid.any():
            raise InvalidInput(f'{noun} "{format_label(names[is_invalid.argmax()])}" has {cause}')
