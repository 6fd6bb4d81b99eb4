"""Checks of the pandas labels on ``uses`` against the labels of the choices and of the limits."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.input.alignment import check_frame_columns, check_index, check_order, is_labelled
from dualsieve._constraints.input.labels import Labels, get_series_index, is_pandas
from dualsieve._runtime.errors import InvalidInput


def check_labels(uses: Any, name: str, choices: Choices) -> None:
    """Reject pandas objects in ``uses`` whose labels are ordered differently from ``choices``.

    Coefficients are matched to choices by position, not by label.
    """
    if isinstance(uses, list | tuple) and uses and np.iterable(uses[0]):
        for row, row_uses in enumerate(uses):
            if is_labelled(row_uses):
                check_labels(row_uses, f"{name}[{row}]", choices)
    elif is_pandas(uses, "DataFrame") and _has_cost_shape(uses, choices):
        check_order(uses, name, choices.axes, strict=True)
    elif is_pandas(uses, "DataFrame"):
        check_frame_columns(uses, name, choices.noun, _build_choice_labels(uses.columns, choices))
    elif is_pandas(uses, "Series") and len(choices.shape) == 2 and len(uses) == choices.shape[1]:
        check_index(uses.index, name, *list(choices.axes.items())[1])  # One row of a matrix.
    elif is_pandas(uses, "Series") and not uses.index.equals(choices.table_index):
        check_index(uses.index, name, choices.noun, _build_choice_labels(uses.index, choices))


def resolve_limit_labels(uses: Any, lower: Any, upper: Any, axis: Labels, has_labels: bool, choices: Choices) -> Labels:
    """Return the labels with which ``lower`` and ``upper`` are aligned.

    These are ``axis``, unless ``has_labels`` is false, a side is a Series and ``uses`` names its limits.
    """
    inferred_names = _infer_limit_names(uses, len(axis), choices)
    if has_labels:
        labels = axis[np.arange(len(axis))].tolist()
        if inferred_names is not None and inferred_names != labels and set(inferred_names) == set(labels):
            raise InvalidInput("uses names its limits in another order than labels; align them first")
        return axis
    if inferred_names is None:
        get_series_index(lower, upper)  # Without labels to align to, two Series must share their index.
    elif is_pandas(lower, "Series") or is_pandas(upper, "Series"):
        return Labels(len(axis), inferred_names)
    return axis


def _has_cost_shape(frame: Any, choices: Choices) -> bool:
    """Return whether ``frame`` has the shape of the cost matrix, rather than one row per limit."""
    return bool(frame.shape == (choices.pairs.shape if isinstance(choices, PairChoices) else choices.shape))


def _build_choice_labels(index: Any, choices: Choices) -> Labels:
    """Return the choice labels to compare ``index`` with.

    A pair or an arc has two labels, which needs a MultiIndex.
    """
    axes = list(choices.axes.values())
    size = math.prod(choices.shape)
    if len(axes) == 1:
        return axes[0]
    if index.nlevels != len(axes):
        return Labels(size, choices.table_index)
    coordinates = choices.to_coordinates(np.arange(size))
    return Labels(
        size, zip(*(axis[indices].tolist() for axis, indices in zip(axes, coordinates, strict=True)), strict=True)
    )


def _infer_limit_names(uses: Any, limit_count: int, choices: Choices) -> list[Hashable] | None:
    """Return the index of a frame with one row per limit, or the distinct names of a list of Series, or ``None``."""
    if is_pandas(uses, "DataFrame") and not _has_cost_shape(uses, choices):
        names = uses.index.tolist()
    elif isinstance(uses, list | tuple) and all(is_pandas(row_uses, "Series") for row_uses in uses):
        names = [row_uses.name for row_uses in uses]
    else:
        return None
    return (
        names if len(names) == len(set(names) - {None}) == limit_count and names != list(range(limit_count)) else None
    )
