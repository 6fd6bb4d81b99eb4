"""Choices that are intervals."""

import heapq

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.labels import Labels
from dualsieve._constraints.input.times import are_empty
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints, Nodes


class IntervalChoices(Choices):
    """The input endpoints and groups of intervals, and their coordinate-compressed positions.

    Attributes
    ----------
    first, last
        The positions from ``compress_endpoints``: each interval is the half-open range [``first``, ``last``).
        Different groups occupy disjoint ranges of positions.
    capacity
        The maximum number of overlapping intervals in each interval's group, or ``None`` if it is 1 everywhere.
    is_inclusive
        Whether the input had inclusive ends (the last day or number). ``get_columns`` then reports inclusive ends.
    """

    def __init__(
        self,
        labels: Labels,
        starts: AnyArray,
        ends: AnyArray,
        groups: AnyArray | None,
        first: Nodes,
        last: Nodes,
        capacity: Floats | None,
    ) -> None:
        super().__init__((len(labels),), {"interval": labels}, "interval", "weight")
        self.starts = starts
        self.ends = ends
        self.groups = groups
        self.first = first
        self.last = last
        self.capacity = capacity
        self.is_inclusive = False

    def get_columns(self, flat_indices: Ints) -> dict[str, AnyArray]:
        columns = super().get_columns(flat_indices)
        if self.groups is not None:
            columns["group"] = self.groups[flat_indices]
        ends = self.ends[flat_indices]
        if self.is_inclusive:
            ends = ends - (np.timedelta64(1, "D") if ends.dtype.kind == "M" else 1)
        return columns | {"start": self.starts[flat_indices], "end": ends}

    def get_solution_columns(self, chosen: Bools) -> dict[str, AnyArray]:
        return {} if self.capacity is None else {"room": self.assign_rooms(chosen)}

    def assign_rooms(self, chosen: Bools) -> Ints:
        """Assign each chosen interval the lowest free room index, in order of start, in O(n log n).

        Unchosen intervals get -1, as does an empty interval in a group of capacity 0.
        """
        selected = np.flatnonzero(chosen)
        selected = selected[np.lexsort((self.starts[selected], self.first[selected]))]
        rooms = np.full(len(chosen), -1)
        rooms[selected] = _assign_lowest_free_rooms(self.first[selected].tolist(), self.last[selected].tolist())
        capacity = np.ones(len(chosen)) if self.capacity is None else self.capacity
        rooms[(capacity == 0) & are_empty(self.starts, self.ends)] = -1
        over_capacity = selected[rooms[selected] >= capacity[selected]]
        if over_capacity.size:
            cause = (
                f"{self.format_choice(over_capacity[0])} finds no room, "
                f"with a capacity of {capacity[over_capacity[0]]:.0f}"
            )
            raise InvalidInput(f"chosen is infeasible: {cause}")
        return rooms


def set_inclusive_ends(choices: Choices, is_inclusive: bool) -> None:
    """Record whether a reader added one unit to the ends of ``choices``."""
    assert isinstance(choices, IntervalChoices)
    choices.is_inclusive = is_inclusive


def _assign_lowest_free_rooms(start_positions: list[int], end_positions: list[int]) -> list[int]:
    """Return the lowest free room index for each interval (greedy colouring). The input must be sorted by start."""
    free_rooms: list[int] = []
    occupied_rooms: list[tuple[int, int]] = []  # A min-heap of (end position, room).
    rooms = []
    for first, last in zip(start_positions, end_positions, strict=True):
        while occupied_rooms and occupied_rooms[0][0] <= first:
            heapq.heappush(free_rooms, heapq.heappop(occupied_rooms)[1])
        room = heapq.heappop(free_rooms) if free_rooms else len(occupied_rooms)
        heapq.heappush(occupied_rooms, (last, room))
        rooms.append(room)
    return rooms
