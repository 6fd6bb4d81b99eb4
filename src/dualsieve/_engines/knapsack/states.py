"""Dynamic programming over non-dominated states (Nemhauser and Ullmann, 1969).

A state is the change in weight and cost due to a set of moves. It is dominated if another state has no greater weight
and no greater cost. A state list is therefore increasing in weight and decreasing in cost, and the best state for a
capacity is the last one that fits. Adding a move merges the list with a shifted copy of itself: (0, 0), (3, -5) and the
move (2, -6) give (0, 0), (2, -6), (5, -11).

Each move takes time linear in the list length, independent of the sizes. States that cannot lead to a solution within
the cutoff are pruned, as in Pisinger (1997).
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.knapsack import tuning
from dualsieve._engines.knapsack.moves import RELATIVE_TOLERANCE, Moves
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats, Ints

#: The columns of a state list, which has one row per state. A trail is the state's row index before the last slice of
#: moves, followed by one bit per move of that slice. A float has 53 bits, which leaves 25 for the row index.
WEIGHT, COST, TRAIL = range(3)
MOVES_PER_SLICE = 28


class CompletionBound(NamedTuple):
    """Minimum reduced cost of the remaining moves: per move, per unit of capacity filled, and per unit released."""

    min_reduced_cost: float = 0.0
    fill_rate: float = 0.0
    release_rate: float = 0.0


def create_initial_states() -> Floats:
    """Return the state list that contains only the greedy solution."""
    return np.zeros((1, 3))


def advance_states(
    states: Floats,
    moves: Moves,
    pending_moves: Ints,
    threshold: float,
    completion: CompletionBound,
    work_limit: WorkLimit,
) -> tuple[Floats, int]:
    """Merge a slice of ``pending_moves`` into ``states``, stopping once the list has grown by over half.

    Return the new state list and the number of moves merged.
    """
    pending_moves = pending_moves[:MOVES_PER_SLICE]
    max_state_count = max(len(states) * 3 // 2, moves.params.min_slice_states)
    # A source list and a target list. One merge at most doubles the length of a list.
    buffers = np.empty((2, 2 * max_state_count, 3))
    buffers[0, : len(states)] = states
    parameters = (moves.rate, moves.slack, moves.capacity, float(threshold), *map(float, completion))
    state_count, processed_count = _merge_moves(
        buffers, len(states), moves.weights[pending_moves], moves.costs[pending_moves], max_state_count, parameters
    )
    work_limit.add_work(processed_count * (len(states) + state_count) + tuning.STEPS_PER_CALL)
    return buffers[processed_count % 2, :state_count], processed_count


def find_best_states(states: Floats, capacities: Any) -> tuple[Any, Any]:
    """For each of ``capacities``, return the row and the cost of the best state that fits (``inf`` if none does)."""
    rows = np.searchsorted(states[:, WEIGHT], capacities, "right") - 1
    if not len(states):
        return rows, np.full(np.shape(capacities), np.inf)
    return rows, np.where(rows < 0, np.inf, states[rows, COST])


@kernel
def _merge_moves(
    buffers: Floats,
    state_count: int,
    weights: Floats,
    costs: Floats,
    max_state_count: int,
    parameters: tuple[float, ...],
) -> tuple[int, int]:
    """Merge each move, alternating between the two ``buffers``.

    Return the state count and the number of moves merged.
    """
    rate, slack, capacity, threshold, min_reduced_cost, fill_rate, release_rate = parameters
    for row in range(state_count):
        buffers[0, row, TRAIL] = row << MOVES_PER_SLICE
    processed_count = 0
    while processed_count < len(weights) and state_count <= max_state_count:
        source = buffers[processed_count % 2]
        target = buffers[1 - processed_count % 2]
        added_weight = weights[processed_count]
        added_cost = costs[processed_count]
        bit = float(1 << processed_count)
        base_row = shifted_row = kept_count = 0
        min_cost = np.inf
        while base_row < state_count or shifted_row < state_count:
            base_weight = source[base_row, WEIGHT] if base_row < state_count else np.inf
            weight = source[shifted_row, WEIGHT] + added_weight if shifted_row < state_count else np.inf
            if base_weight <= weight:
                weight = base_weight
                cost = source[base_row, COST]
                trail = source[base_row, TRAIL]
                base_row += 1
            else:
                cost = source[shifted_row, COST] + added_cost
                trail = source[shifted_row, TRAIL] + bit
                shifted_row += 1
            if weight > capacity:
                break
            if cost >= min_cost:
                continue
            min_cost = cost
            residual = slack - weight
            # The minimum further cost: apply more moves or, if the state fits, leave the residual capacity unused.
            completion_cost = min_reduced_cost
            residual_cost = residual * fill_rate if residual >= 0 else -residual * release_rate
            if residual_cost > completion_cost:
                completion_cost = residual_cost
            if residual >= 0 and rate * residual < completion_cost:
                completion_cost = rate * residual
            if (
                cost
                + rate * weight
                + completion_cost
                - RELATIVE_TOLERANCE * (abs(cost) + rate * abs(weight) + completion_cost)
                > threshold
            ):
                continue
            if kept_count and target[kept_count - 1, WEIGHT] == weight:
                kept_count -= 1
            target[kept_count, WEIGHT] = weight
            target[kept_count, COST] = cost
            target[kept_count, TRAIL] = trail
            kept_count += 1
        state_count = kept_count
        processed_count += 1
    return state_count, processed_count


class TracedStateList:
    """A state list that can reconstruct the moves of each state."""

    def __init__(self, moves: Moves) -> None:
        self.states = create_initial_states()
        self._moves = moves
        self._slices: list[tuple[Ints, Ints]] = []
        self._trail_count = 0

    def is_full(self, max_length: int) -> bool:
        return len(self.states) >= max_length or self._trail_count > tuning.MAX_TRAIL_COUNT

    def extend(self, pending_moves: Ints, threshold: float, completion: CompletionBound, work_limit: WorkLimit) -> int:
        """Apply ``advance_states`` and record the trails. Return the number of moves merged."""
        self.states, processed_count = advance_states(
            self.states, self._moves, pending_moves, threshold, completion, work_limit
        )
        self._slices.append((pending_moves[:processed_count], self.states[:, TRAIL].astype(np.int64)))
        self._trail_count += len(self.states)
        return processed_count

    def trace_moves(self, row: int) -> list[int]:
        applied_moves = []
        for moves, trails in reversed(self._slices):
            row, bits = divmod(int(trails[row]), 1 << MOVES_PER_SLICE)
            if bits:
                applied_moves += [move for bit_index, move in enumerate(moves.tolist()) if bits >> bit_index & 1]
        return applied_moves
