"""Detect optional fixed-time intervals under ``no_overlap``.

Disjoint intervals form a path along the time axis, whose arcs are the intervals and the steps between end points.
Detection takes O(n log n) for n intervals.
"""

from collections.abc import Iterator

import numpy as np

from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._model.blocks import PathBlock
from dualsieve._runtime.text import format_count


def iter_interval_blocks(parsed_model: ParsedCpModel) -> Iterator[PathBlock]:
    """Yield a block for each ``no_overlap`` whose literals are in no earlier block. Empty intervals are omitted."""
    is_free = parsed_model.get_unfixed_mask() & parsed_model.is_boolean
    for no_overlap in parsed_model.constraints["no_overlap"]:
        intervals = [parsed_model.intervals.get(position) for position in no_overlap.intervals]
        if not intervals or None in intervals or not is_free.any():
            continue
        starts, ends, variables, values = np.array(intervals, np.int64).T
        is_decided = (variables < 0) | (parsed_model.lower_bounds[variables] == parsed_model.upper_bounds[variables])
        is_optional = ~is_decided & (starts < ends)
        is_mandatory = (
            is_decided & (starts < ends) & ((variables < 0) | (parsed_model.lower_bounds[variables] == values))
        )
        if not is_optional.any() or not is_free[variables[is_optional]].all():
            continue
        is_free[variables[is_optional]] = False
        # An optional interval overlaps a mandatory interval if more mandatory intervals start before its end than end
        # by its start.
        started_counts = np.searchsorted(np.sort(starts[is_mandatory]), ends[is_optional])
        is_blocked = started_counts > np.searchsorted(np.sort(ends[is_mandatory]), starts[is_optional], side="right")
        points, point_indices = np.unique([starts[is_optional], ends[is_optional]], return_inverse=True)
        steps = np.arange(len(points) - 1)
        tails, heads = np.hstack([point_indices.reshape(2, -1), [steps, steps + 1]])
        yield PathBlock(
            kind="no_overlap",
            size_text=format_count(len(intervals), "interval"),
            variables=np.append(variables[is_optional], np.full(len(steps), -1)),
            values=np.append(values[is_optional], steps),
            tails=tails,
            heads=heads,
            source=0,
            sink=len(steps),
            is_forbidden=np.pad(is_blocked, (0, len(steps))),
        )
