"""Reader for weighted intervals in a NumPy array."""

from dualsieve._io.formats.npy import read_npy
from dualsieve._io.source import Source
from dualsieve._io.tables.interval_groups import resolve_capacity
from dualsieve._io.tables.interval_list import IntervalList


def read_interval_array(source: Source) -> IntervalList:
    """Read a .npy array with the columns start, end and weight."""
    starts, ends, weights = read_npy(source, ndim=2, column_counts=(3,)).T
    is_inclusive, capacity = bool(source.options.get("inclusive")), resolve_capacity(source, [], [])
    return IntervalList(starts, ends + is_inclusive, is_inclusive, weights, range(1, len(starts) + 1), capacity)
