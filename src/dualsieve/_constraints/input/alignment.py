"""Alignment checks for labelled arguments, so that values are not paired with the wrong rows or columns."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from dualsieve._constraints.input.labels import Labels, is_pandas
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label


def check_order(values: Any, name: str, axes: dict[str, Labels], strict: bool = False) -> None:
    """Reject a pandas object that is read by position but whose labels are ordered differently from ``axes``.

    A permutation of the default index 0..n-1 counts as labels only if ``strict``.
    """
    if not is_labelled(values) or values.ndim != len(axes):
        return
    if values.ndim == 2 and _is_transposed(values, *axes.values()):
        raise InvalidInput(f"{name} has the rows of the costs as its columns, or the reverse; transpose it")
    for index, (axis_name, axis) in zip(values.axes, axes.items(), strict=True):
        check_index(index, name, axis_name, axis, strict)


def check_index(index: Any, name: str, axis_name: str, axis: Labels, strict: bool = True) -> None:
    """Reject an ``index`` that permutes the labels of ``axis`` or, if ``strict``, the default index."""
    if len(index) != len(axis) or (axis.table_index is not None and index.equals(axis.table_index)):
        return
    index_labels = index.tolist()
    axis_labels = _list_labels(axis)
    if index_labels == axis_labels:
        return
    is_reordered = set(index_labels) == set(axis_labels) and (
        strict or not (_is_default_index(index_labels) or _is_default_index(axis_labels))
    )
    if is_reordered or (strict and _is_permuted_default_index(index_labels)):
        raise InvalidInput(
            f"{name} has its {axis_name} labels in another order than the costs; "
            "align them first, or pass .to_numpy() to match by position"
        )


def check_frame_columns(frame: Any, name: str, axis_name: str, axis: Labels) -> None:
    """Reject a ``frame`` that needs one column per label of ``axis`` but has these labels permuted or in its rows."""
    if (
        len(frame.columns) == len(axis)
        and not _has_labels_of(frame.columns, axis)
        and _has_labels_of(frame.index, axis)
    ):
        raise InvalidInput(f"{name} has a row for each {axis_name}, where it needs a column for each; transpose it")
    check_index(frame.columns, name, axis_name, axis)


def check_broadcast(values: Any, name: str, axes: dict[str, Labels]) -> None:
    """Reject a pandas object whose labels do not match the trailing ``axes``, to which it is broadcast."""
    for index, axis_name in zip(values.axes[::-1], reversed(axes), strict=False):
        check_index(index, name, axis_name, axes[axis_name])
        if _has_labels_of(index, axes[axis_name]) or _is_default_index(index.tolist()):
            continue
        for other_name, axis in axes.items():
            if _has_labels_of(index, axis):
                raise InvalidInput(
                    f"{name} has an entry for each {other_name}, where broadcasting takes one for each {axis_name}; "
                    "pass an array with an axis for each of the costs', such as .to_numpy()[:, None]"
                )


def is_labelled(values: Any) -> bool:
    """Return whether ``values`` is a pandas DataFrame or Series."""
    return is_pandas(values, "DataFrame") or is_pandas(values, "Series")


def align_to_axis(axis: Labels, axis_name: str, values: Any, name: str, strict: bool = False) -> Any:
    """Return the entries of a mapping, or of a misaligned Series, in the label order of ``axis``.

    Other ``values`` are returned unchanged. If ``strict``, a Series read by position must not have a permuted default
    index.
    """
    if is_pandas(values, "Series") and _are_misaligned(values.index.tolist(), _list_labels(axis)):
        if not values.index.is_unique:
            duplicate_label = values.index[values.index.duplicated()][0]
            raise InvalidInput(f"{name} has several entries for the {axis_name} {format_label(duplicate_label)}")
        values = values.to_dict()
    if strict and is_pandas(values, "Series") and _is_permuted_default_index(values.index.tolist()):
        is_same_table = values.index.equals(axis.table_index) or values.index.tolist() == _list_labels(axis)
        if not is_same_table:
            raise InvalidInput(
                f"{name} has a sorted index; use .sort_index(), or pass .to_numpy() to match by position"
            )
    if not isinstance(values, Mapping):
        return values
    entries = []
    for label in _list_labels(axis):
        try:
            entries.append(values[label])
        except (KeyError, TypeError):
            raise InvalidInput(f"{name} has no entry for the {axis_name} {format_label(label)}") from None
    return entries


def _list_labels(axis: Labels) -> list[Any]:
    return list(axis[np.arange(len(axis))].tolist())


def _is_default_index(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _is_permuted_default_index(labels: list[Any]) -> bool:
    """Return whether ``labels`` is a non-identity permutation of 0..n-1, as left by sorting a table."""
    return not _is_default_index(labels) and set(labels) == set(range(len(labels)))


def _has_labels_of(index: Any, axis: Labels) -> bool:
    """Return whether ``index`` has the labels of ``axis``, in any order."""
    if len(index) != len(axis):
        return False
    index_labels = set(index.tolist())
    return index_labels == set(_list_labels(axis)) or (
        axis.table_index is not None and index_labels == set(axis.table_index)
    )


def _is_transposed(frame: Any, rows: Labels, columns: Labels) -> bool:
    """Return whether a square ``frame`` has the row labels of the costs as its columns, or the reverse."""
    if len(rows) != len(columns):
        return False
    return any(
        _has_labels_of(index, other_axis)
        and not _has_labels_of(index, same_axis)
        and not _is_default_index(_list_labels(other_axis))
        for index, same_axis, other_axis in [(frame.index, rows, columns), (frame.columns, columns, rows)]
    )


def _are_misaligned(index_labels: list[Any], axis_labels: list[Any]) -> bool:
    """Return whether pairing the lists by position would mismatch a label that occurs in both.

    A default index is never misaligned.
    """
    if index_labels == axis_labels or _is_default_index(index_labels) or _is_default_index(axis_labels):
        return False
    positions = {label: position for position, label in enumerate(index_labels)}
    shared = [
        (position, label)
        for position, label in enumerate(axis_labels)
        if isinstance(label, Hashable) and label in positions
    ]
    return any(len(index_labels) != len(axis_labels) or index_labels[position] != label for position, label in shared)
