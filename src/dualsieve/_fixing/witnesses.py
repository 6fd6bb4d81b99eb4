"""Witnesses: LP points that satisfy the cutoff. No probe can tighten a bound that a witness attains.

For three binaries, the point (0, 1, 0.5) eliminates two of the six probes, until a tightened bound cuts it off. This is
the bound filtering of Gleixner, Berthold, Mueller and Weltge (2017). Adding a point is linear in the number of columns.
"""

import numpy as np

from dualsieve._model.linear_rows import Box
from dualsieve._runtime.types import Bools, Floats, Ints

#: A point within this distance of a bound attains it.
_BOUND_TOLERANCE = 1e-7
_NO_WITNESS = -1


class Witnesses:
    """For each lower and upper column bound, a point that attains it. Points are stored in sparse form."""

    def __init__(self, box: Box, is_tracked: Bools) -> None:
        self._is_tracked = is_tracked
        #: The point of ``box`` nearest to zero. A witness stores only the entries that differ from this point.
        self._base_point = np.clip(0.0, *box)
        self._points: list[tuple[Ints, Floats]] = []
        self._witness_indices = np.full((2, len(is_tracked)), _NO_WITNESS)

    def get_undecided_mask(self, box: Box) -> Bools:
        """Return the mask of the bounds with no witness: row 0 for lower bounds, row 1 for upper bounds."""
        return (self._witness_indices == _NO_WITNESS) & (self._is_tracked & (box.lower < box.upper))

    def is_undecided(self, side: int, column: int, box: Box) -> bool:
        return bool(self._witness_indices[side, column] == _NO_WITNESS and box.lower[column] < box.upper[column])

    def add(self, point: Floats, box: Box) -> None:
        is_attained = self.get_undecided_mask(box) & [
            point <= box.lower + _BOUND_TOLERANCE,
            point >= box.upper - _BOUND_TOLERANCE,
        ]
        if is_attained.any():
            self._witness_indices[is_attained] = len(self._points)
            columns = np.flatnonzero(point != self._base_point)
            self._points.append((columns, point[columns]))

    def drop_outside(self, box: Box) -> None:
        """Discard the witnesses that lie outside ``box``."""
        is_base_outside = (self._base_point < box.lower) | (self._base_point > box.upper)
        outside_count = np.count_nonzero(is_base_outside)
        # The extra last entry stays False, and is the one that ``_NO_WITNESS`` indexes.
        is_cut_off = np.zeros(len(self._points) + 1, bool)
        for point_index in np.setdiff1d(self._witness_indices, [_NO_WITNESS]):
            columns, values = self._points[point_index]
            is_inside = (box.lower[columns] - _BOUND_TOLERANCE <= values) & (
                values <= box.upper[columns] + _BOUND_TOLERANCE
            )
            # A column that the witness does not store has its base value, which may also be outside ``box``.
            is_cut_off[point_index] = not is_inside.all() or np.count_nonzero(is_base_outside[columns]) < outside_count
        self._witness_indices[is_cut_off[self._witness_indices]] = _NO_WITNESS
