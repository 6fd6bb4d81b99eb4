"""Iterated local search for a short tour (Martin, Otto and Felten, 1991).

A move swaps two consecutive segments, which preserves their direction, or on symmetric costs reverses one segment
(2-opt). A double-bridge kick turns the segments A B C D into A D C B. Moves are then tried around its endpoints, and
the result is accepted unless it is longer. Finding a move takes O(k²) for k neighbours, and applying it takes O(n).
"""

from collections.abc import Iterator

import numpy as np

from dualsieve._engines.tsp import tuning
from dualsieve._runtime.jit import kernel, subroutine
from dualsieve._runtime.types import Bools, Floats, Ints

#: Minimum gain of a move, as a fraction of the removed cost, so that rounding errors cannot cause cycling.
_MIN_RELATIVE_GAIN = 1e-13


def iter_improving_tours(costs: Floats, is_symmetric: bool) -> Iterator[Ints]:
    """Yield the best vertex order after each slice of the search.

    A missing arc (``inf``) is used only as a last resort.
    """
    size = len(costs)
    is_arc = costs < np.inf
    costs = costs - costs.min()
    # A missing arc costs more than any tour of existing arcs.
    costs[~is_arc] = size * costs[is_arc].max() + 1
    np.fill_diagonal(costs, np.inf)
    neighbours = np.argsort(costs, axis=1)[:, : min(tuning.NEIGHBOUR_COUNT, size - 1)].copy()
    # Start from the nearest-neighbour tour.
    order = np.zeros(size, np.int64)
    visited_penalty = np.zeros(size)
    for position in range(1, size):
        visited_penalty[order[position - 1]] = np.inf
        order[position] = np.argmin(costs[order[position - 1]] + visited_penalty)
    rng = np.random.default_rng(0)
    max_segment_length = max(min(tuning.MAX_SEGMENT_LENGTH, (size - 1) // 3), 1)
    for remaining_kicks in range(tuning.KICKS_PER_VERTEX * size, 0, -tuning.KICKS_PER_SLICE):
        kick_count = min(remaining_kicks, tuning.KICKS_PER_SLICE) if size > 3 else 0
        # Each row holds a position and three segment lengths.
        kicks = rng.integers(
            [0, 1, 1, 1],
            [size, max_segment_length + 1, max_segment_length + 1, max_segment_length + 1],
            (kick_count, 4),
        )
        order = _run_iterated_search(costs, neighbours, is_symmetric, order, kicks)
        yield order


@kernel
def _run_iterated_search(costs: Floats, neighbours: Ints, is_symmetric: bool, best_order: Ints, kicks: Ints) -> Ints:
    """Apply ``kicks`` with local search, and return the best order. A kick is a position and three segment lengths."""
    size = len(best_order)
    is_active = np.ones(size, np.bool_)
    positions = np.empty(size, np.int64)
    best_length = np.inf
    for kick_index in range(-1, len(kicks)):  # Iteration -1 runs the local search without a kick.
        order = best_order.copy()
        if kick_index >= 0:
            if is_symmetric and kick_index % 2:  # Moves only search forwards.
                order = best_order[::-1].copy()
            start, first, second, third = kicks[kick_index]
            for offset in (0, first, first + second, first + second + third):
                is_active[order[(start + offset) % size]] = is_active[order[(start + offset + 1) % size]] = True
            _swap_segments(order, positions, start, first + second, first + second + third)
            _swap_segments(order, positions, start + third, first, first + second)
        for position in range(size):
            positions[order[position]] = position
        has_moved = True
        while has_moved:
            has_moved = False
            for vertex in range(size):
                if is_active[vertex]:
                    is_active[vertex] = False
                    has_moved |= _apply_improving_move(
                        costs, neighbours, is_symmetric, order, positions, is_active, vertex
                    )
        length = 0.0
        for position in range(size):
            length += costs[order[position - 1], order[position]]
        if length <= best_length:
            best_length = length
            best_order = order
    return best_order


@subroutine
def _apply_improving_move(
    costs: Floats, neighbours: Ints, is_symmetric: bool, order: Ints, positions: Ints, is_active: Bools, vertex: int
) -> bool:
    """Apply the first improving move that gives ``vertex`` a nearer successor. Return whether one was found."""
    size = len(order)
    start = positions[vertex]
    successor = order[start + 1 - size]  # The negative index wraps around the tour without a modulus.
    for candidate in neighbours[vertex]:
        if costs[vertex, candidate] >= costs[vertex, successor]:
            break
        offset = (positions[candidate] - start) % size
        candidate_next = order[positions[candidate] + 1 - size]
        if is_symmetric and _is_improvement(
            costs[vertex, successor] + costs[candidate, candidate_next],
            costs[vertex, candidate] + costs[successor, candidate_next],
        ):
            _reverse_segment(order, positions, start + 1, start + offset)
            for end in (vertex, successor, candidate, candidate_next):
                is_active[end] = True
            return True
        # Try to swap the segments ``successor`` to ``candidate_prev`` and ``candidate`` to ``segment_end``.
        candidate_prev = order[positions[candidate] - 1]
        removed_cost = costs[vertex, successor] + costs[candidate_prev, candidate]
        for after_segment in neighbours[candidate_prev]:
            added_cost = costs[vertex, candidate] + costs[candidate_prev, after_segment]
            if added_cost >= removed_cost:
                break
            segment_end = order[positions[after_segment] - 1]
            stop = (positions[segment_end] - start) % size
            if stop >= offset and _is_improvement(
                removed_cost + costs[segment_end, after_segment], added_cost + costs[segment_end, successor]
            ):
                _swap_segments(order, positions, start, offset - 1, stop)
                for endpoint in (vertex, successor, candidate_prev, candidate, segment_end, after_segment):
                    is_active[endpoint] = True
                return True
    return False


@subroutine
def _is_improvement(removed_cost: float, added_cost: float) -> bool:
    return removed_cost - added_cost > _MIN_RELATIVE_GAIN * removed_cost


@kernel
def _reverse_segment(order: Ints, positions: Ints, first: int, last: int) -> None:
    """Reverse ``order`` from ``first`` to ``last`` inclusive. Positions wrap around the tour."""
    for step in range((last - first + 1) // 2):
        left = (first + step) % len(order)
        right = (last - step) % len(order)
        order[left], order[right] = order[right], order[left]
        positions[order[left]] = left
        positions[order[right]] = right


@subroutine
def _swap_segments(order: Ints, positions: Ints, start: int, middle: int, stop: int) -> None:
    """Swap the two consecutive segments after ``start`` that end at the offsets ``middle`` and ``stop``."""
    _reverse_segment(order, positions, start + 1, start + middle)
    _reverse_segment(order, positions, start + middle + 1, start + stop)
    _reverse_segment(order, positions, start + 1, start + stop)
