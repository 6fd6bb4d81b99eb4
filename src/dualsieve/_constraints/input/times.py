"""Coordinate compression of interval endpoints of any ordered type."""

import datetime
from numbers import Integral
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_array, as_numeric
from dualsieve._constraints.input.labels import Labels
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray, Bools, Ints, Nodes


def read_times(values: Any, name: str) -> AnyArray:
    """Return a validated copy of endpoints, in their original dtype so that large integers are not rounded."""
    times = as_array(values, name, 1)
    if times.dtype == object and times.size and all(isinstance(time, datetime.date) for time in times):
        times = np.array([_to_naive_utc(time) for time in times], "datetime64[us]")
    if times.dtype.kind not in "mM":  # Neither timedelta64 nor datetime64.
        times = as_numeric(values, name, 1)
        is_float_list = times.dtype.kind == "f" and isinstance(values, list | tuple)
        if is_float_list and ((np.abs(times) >= 2**53) & np.isfinite(times)).any():  # Large integers mixed with floats.
            times = np.array([int(time) if isinstance(time, Integral) else float(time) for time in values], object)
    if (missing := np.flatnonzero(times != times)).size:  # Only NaN and NaT differ from themselves.
        raise InvalidInput(f"{name}[{missing[0]}] is {'NaT' if times.dtype.kind in 'mM' else 'NaN'}")
    return times.copy()


def _to_naive_utc(time: datetime.date) -> datetime.date:
    is_aware = isinstance(time, datetime.datetime) and time.tzinfo is not None
    return time.astimezone(datetime.UTC).replace(tzinfo=None) if is_aware else time  # type: ignore[attr-defined]


def compress_endpoints(starts: AnyArray, ends: AnyArray, groups: Ints | None) -> tuple[Nodes, Nodes, int]:
    """Return positions first < last for each interval that preserve exactly the overlaps, and the position count.

    A position is created only where an end follows a start, so the gaps between positions are the maximal cliques.
    An empty interval overlaps nothing, and gets a separate gap after all others. ``groups`` holds group indices.
    """
    points = _concatenate_endpoints(starts, ends)
    count = len(starts)
    if (reversed_indices := np.flatnonzero(points[count:] < points[:count])).size:
        index = reversed_indices[0]
        raise InvalidInput(f"interval {index} ends before it starts: [{starts[index]}, {ends[index]})")
    if groups is not None:  # Offset each group's ranks, so that intervals of different groups do not overlap.
        ranks = np.unique(points, return_inverse=True)[1]
        points = ranks + len(points) * np.tile(groups, 2)
    is_nonempty = points[:count] < points[count:]
    sorted_starts = points[:count][is_nonempty]
    sorted_ends = points[count:][is_nonempty]
    start_order = np.argsort(sorted_starts)
    end_order = np.argsort(sorted_ends)
    sorted_starts = sorted_starts[start_order]
    sorted_ends = sorted_ends[end_order]
    started_counts = np.searchsorted(sorted_starts, sorted_ends)  # The number of intervals that start before each end.
    # An end closes a maximal clique if some interval has started since the previous end.
    closes_clique = np.diff(started_counts, prepend=0) > 0
    clique_count = int(closes_clique.sum())
    first, last = np.empty((2, count), np.int32)
    nonempty_indices = np.flatnonzero(is_nonempty)
    # ``last`` counts the cliques closed up to an interval's end; ``first`` is the first clique closed after its start.
    last[nonempty_indices[end_order]] = np.cumsum(closes_clique)
    first[nonempty_indices[start_order]] = np.repeat(
        np.arange(clique_count), np.diff(started_counts[closes_clique], prepend=0)
    )
    first[~is_nonempty] = clique_count + np.arange(count - len(nonempty_indices))
    last[~is_nonempty] = first[~is_nonempty] + 1
    return first, last, clique_count + count - len(nonempty_indices) + 1


def are_empty(starts: AnyArray, ends: AnyArray) -> Bools:
    """Return the mask of the intervals whose start equals their end."""
    points = _concatenate_endpoints(starts, ends)
    return points[: len(starts)] == points[len(starts) :]


def read_groups(groups: Any, count: int) -> AnyArray:
    """Return each interval's group label.

    Nanosecond times stay NumPy scalars, as ``tolist`` would make them integers.
    """
    if isinstance(groups, np.ndarray) and groups.dtype in ("datetime64[ns]", "timedelta64[ns]"):
        groups = list(groups)
    group_labels: AnyArray = Labels(count, groups, "groups")[np.arange(count)]
    return group_labels


def index_groups(groups: AnyArray) -> tuple[Ints, list[Any]]:
    """Return the group index of each interval, and the distinct groups in index order."""
    index_by_group: dict[Any, int] = {}
    try:
        group_indices = np.array([index_by_group.setdefault(group, len(index_by_group)) for group in groups], np.int64)
        nan_indices = [index for group, index in index_by_group.items() if group != group]
    except TypeError as error:
        raise InvalidInput(f"groups must contain comparable labels: {error}") from None
    if nan_indices:
        raise InvalidInput(f"groups[{np.argmax(group_indices == nan_indices[0])}] is NaN")
    return group_indices, list(index_by_group)


def _concatenate_endpoints(starts: AnyArray, ends: AnyArray) -> AnyArray:
    """Concatenate ``starts`` and ``ends`` in a dtype that compares them exactly."""
    kinds = {starts.dtype.kind, ends.dtype.kind}
    if len(kinds) > 1 and kinds & set("mM"):
        raise InvalidInput(f"starts ({starts.dtype}) and ends ({ends.dtype}) cannot be compared")
    points = np.concatenate([starts, ends])
    if len(kinds) > 1 and points.dtype.kind == "f" and np.abs(points[np.isfinite(points)]).max(initial=0) >= 2**53:
        return np.concatenate([starts.astype(object), ends.astype(object)])  # Python compares these exactly.
    return points.view(np.int64) if kinds & set("mM") else points
