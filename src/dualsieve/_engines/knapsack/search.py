"""Expanding-core knapsack search: the core grows until the next reduced cost exceeds the cutoff.

Moves are merged into a state list in ascending order of reduced cost. Periodically, each move outside the core is
paired with its best state, which finds a full knapsack early (Martello, Pisinger and Toth, 1999). If few states are
dominated, the list doubles with each move. A second list then takes the next moves, and the two lists are joined, so
that 2 x 2**20 states represent 2**40 solutions (Horowitz and Sahni, 1974). If both lists are full, the search branches
on an item, depth first. Its time may be exponential, but its memory is bounded.
"""

import math

import numpy as np

from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.knapsack import tuning
from dualsieve._engines.knapsack.cardinality_bound import compute_cardinality_bounds
from dualsieve._engines.knapsack.moves import RELATIVE_TOLERANCE, Moves, sample_moves
from dualsieve._engines.knapsack.states import COST, WEIGHT, CompletionBound, TracedStateList, find_best_states
from dualsieve._engines.state import SearchState
from dualsieve._runtime.types import Floats, Ints


def solve_knapsack(moves: Moves, state: SearchState, work_limit: WorkLimit) -> None:
    """Search until ``state`` is settled, or raise ``SearchAborted``. In both cases ``state`` has an incumbent."""
    node = _CoreSearch(moves, state, work_limit, is_root=True)
    open_nodes: list[tuple[int, ...]] = []
    decisions: tuple[int, ...] = ()
    while True:
        item = node.run()
        if item is not None:
            flip_decision = ~item if node.moves.greedy[item] else item
            open_nodes += [(*decisions, ~flip_decision), (*decisions, flip_decision)]
        restricted = None
        while open_nodes and restricted is None and not state.is_settled:
            decisions = open_nodes.pop()
            work_limit.add_work(tuning.STEPS_PER_ITEM * len(moves.greedy))
            restricted = moves.with_decisions(np.array(decisions))
        if restricted is None:
            break
        node = _CoreSearch(restricted, state, work_limit, is_root=False)
    if not state.is_settled:  # No open node remains.
        state.exclude_below(math.inf)


class _CoreSearch:
    """The core search at one branch-and-bound node. Only the root's bounds are globally valid."""

    def __init__(self, moves: Moves, state: SearchState, work_limit: WorkLimit, is_root: bool) -> None:
        self.moves = moves
        self._state = state
        self._work_limit = work_limit
        self._is_root = is_root
        self._dual_bound = -math.inf
        self._cardinality_cutoff = math.nan

    def run(self) -> int | None:
        """Return an item to branch on, or ``None`` if the node is solved within the list length limits."""
        moves = self.moves
        self._offer_solution([])
        self._raise_bound(moves.compute_dual_bound(moves.min_change))
        for max_length in moves.params.list_lengths:
            if self._is_settled():
                return None
            order = moves.sort_by_reduced_cost(moves.compute_threshold(self._state.cutoff))
            order = order[moves.is_profitable[order]]
            outside = self._run_attempt(order, max_length, proves_bound=True)
            if len(outside) > moves.params.search_sample_size and not self._is_settled():
                self._run_attempt(sample_moves(order, moves.params.search_sample_size), max_length, proves_bound=False)
        if self._is_settled():
            return None
        assert self._state.selected is not None
        items = moves.items[outside]
        changed_in_incumbent = np.isin(items, self._state.selected) != moves.greedy[items]
        return int(items[changed_in_incumbent.argmax()])

    def _run_attempt(self, order: Ints, max_length: int, proves_bound: bool) -> Ints:
        """Merge moves until both lists reach ``max_length``, and return the moves that were not merged.

        ``proves_bound`` may be set only if ``order`` contains every move within the reduced-cost threshold.
        """
        moves = self.moves
        work_limit = self._work_limit
        # Row i is the ``CompletionBound`` of ``order[i:]``. Column 0 is its minimum reduced cost.
        completions = _compute_completion_bounds(moves, order)
        first = TracedStateList(moves)
        second = TracedStateList(moves)
        processed_count = 0
        last_lookup_work = work_limit.work
        while True:
            next_reduced = completions[processed_count, 0]
            outside_bound = moves.compute_dual_bound(moves.min_change + next_reduced) if len(first.states) else math.inf
            if proves_bound:
                self._raise_bound(outside_bound)
            if outside_bound > self._state.cutoff or self._is_settled() or second.is_full(max_length):
                return order[processed_count:]
            threshold = moves.compute_threshold(self._state.cutoff)
            core_end = processed_count + max(
                int(np.searchsorted(completions[processed_count:-1, 0], threshold, "right")), 1
            )
            pending_moves = order[processed_count:core_end]
            # The first list's moves may complete a state of the second list at zero cost.
            if first.is_full(max_length):
                processed_count += second.extend(pending_moves, threshold, CompletionBound(), work_limit)
            else:
                processed_count += first.extend(
                    pending_moves, threshold, CompletionBound(*completions[processed_count]), work_limit
                )
            self._join_lists(first, second)
            outside = order[processed_count:core_end]
            if len(outside) and work_limit.work - last_lookup_work > tuning.STEPS_PER_LOOKUP * len(outside):
                self._try_outside_moves(first, outside)
                last_lookup_work = work_limit.work
            if work_limit.work > tuning.STEPS_PER_LOOKUP * len(moves.items):
                self._apply_cardinality_bound()

    def _join_lists(self, first: TracedStateList, second: TracedStateList) -> None:
        rows, costs = find_best_states(first.states, self.moves.slack - second.states[:, WEIGHT])
        costs += second.states[:, COST]
        if self.moves.total + costs.min(initial=np.inf) < self._state.total:
            best_index = int(costs.argmin())
            self._offer_solution(first.trace_moves(rows[best_index]) + second.trace_moves(best_index))

    def _try_outside_moves(self, first: TracedStateList, outside: Ints) -> None:
        rows, costs = find_best_states(first.states, self.moves.slack - self.moves.weights[outside])
        costs += self.moves.costs[outside]
        best_index = costs.argmin()
        if self.moves.total + costs[best_index] < self._state.total:
            self._offer_solution([*first.trace_moves(rows[best_index]), outside[best_index]])

    def _apply_cardinality_bound(self) -> None:
        """Apply the cardinality bound, as the minimum over applying and omitting the first move."""
        cutoff = self._state.cutoff
        if cutoff != self._cardinality_cutoff and not self._is_settled():
            self._cardinality_cutoff = cutoff
            self._raise_bound(
                compute_cardinality_bounds(self.moves, np.zeros(2, np.int64), np.array([True, False]), cutoff).min()
            )

    def _offer_solution(self, applied_moves: list[int]) -> None:
        self._state.offer_solution(np.flatnonzero(self.moves.apply_moves(applied_moves)))

    def _raise_bound(self, dual_bound: float) -> None:
        self._dual_bound = max(self._dual_bound, dual_bound)
        if self._is_root:
            self._state.exclude_below(float(dual_bound))

    def _is_settled(self) -> bool:
        return self._state.is_settled or self._dual_bound > self._state.cutoff


def _compute_completion_bounds(moves: Moves, order: Ints) -> Floats:
    """Return an array with the ``CompletionBound`` of each suffix of ``order``, including the empty one."""
    reduced = moves.reduced[order]
    weights = moves.weights[order]
    with np.errstate(over="ignore"):
        unit_costs = np.minimum(reduced / np.abs(weights) * (1 - RELATIVE_TOLERANCE), moves.max_rate)
    rows = np.full((len(order) + 1, 3), np.inf)
    rows[:-1, 0] = reduced
    rows[:-1, 1] = np.where(weights > 0, np.minimum(unit_costs, moves.rate), moves.rate)
    rows[:-1, 2] = np.where(weights < 0, unit_costs, np.inf)
    return np.minimum.accumulate(rows[::-1])[::-1]
