"""Validation of counts: the pairs per row or column, and the capacities of intervals."""

import datetime
from collections import ChainMap
from collections.abc import Hashable
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_numeric, format_element
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import Floats

#: Larger finite counts are clipped to this value, which fits in int64.
_MAX_COUNT = 10**18


def read_counts(values: Any, name: str, allows_infinity: bool) -> Floats:
    """Validate integers >= 0, in any shape, and return them as floats. ``inf`` is accepted if ``allows_infinity``."""
    array = as_numeric(values, name, None)
    # Python integers can overflow float64, so clip them first. A negative count stays negative, and is rejected below.
    counts = np.array(np.clip(array, -1, _MAX_COUNT) if array.dtype == object else array, np.float64)
    is_valid = (counts >= 0) & (counts == np.floor(counts))
    if not allows_infinity:
        is_valid &= np.isfinite(counts)
    if (invalid_indices := np.flatnonzero(~is_valid)).size:
        subject = format_element(name, invalid_indices[0], array.shape)
        raise InvalidInput(f"{subject} is {array.flat[invalid_indices[0]]}, not an integer >= 0")
    return np.where(counts < np.inf, np.minimum(counts, float(_MAX_COUNT)), np.inf)


def read_capacities(capacity: Any, groups: list[Hashable] | None) -> Floats:
    """Return the capacity of each of the distinct ``groups``, or a single capacity if ``groups`` is ``None``."""
    if not hasattr(capacity, "keys"):
        return np.full(1 if groups is None else len(groups), _read_capacity(capacity, "capacity"))
    if groups is None:
        raise InvalidInput("capacity is a mapping by group, but no groups are given")
    if groups and isinstance(groups[0], np.datetime64):
        capacity = _normalize_time_keys(capacity)
        groups = list(map(_normalize_time_key, groups))
    capacities = np.empty(len(groups))
    for group_index, group in enumerate(groups):
        try:
            group_capacity = capacity[group]
        except KeyError:
            raise InvalidInput(f"capacity has no entry for the group {format_label(group)}") from None
        # Fast path for a Python int that float64 represents exactly.
        is_valid_int = type(group_capacity) is int and 0 <= group_capacity < 2**53
        capacities[group_index] = (
            group_capacity if is_valid_int else _read_capacity(group_capacity, f"capacity[{format_label(group)}]")
        )
    return capacities


def _normalize_time_keys(capacity: Any) -> Any:
    """Add normalised time keys to ``capacity``, since equal times of different types or units may hash differently.

    Other lookups fall through to ``capacity``, so a ``defaultdict`` still supplies its default value.
    """
    return ChainMap({_normalize_time_key(key): value for key, value in capacity.items()}, capacity)


def _normalize_time_key(key: Any) -> Any:
    is_time = isinstance(key, datetime.date | np.datetime64)
    return np.datetime64(key, "us") if is_time else key


def _read_capacity(value: Any, name: str) -> float:
    count = read_counts(value, name, allows_infinity=True)
    if count.ndim:
        raise InvalidInput(f"{name} has shape {count.shape}; give one number, or a mapping from each group to one")
    return float(count)
