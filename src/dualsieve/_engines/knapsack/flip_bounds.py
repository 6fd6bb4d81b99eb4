"""Knapsack marginals: for each item, the best total of the solutions that differ in it from a reference solution.

One state list over a core answers the query for every move outside the core, by binary search on the residual capacity.
A move inside the core needs the list of all other core moves. Divide and conquer builds these: add one half of the
moves and recurse on the other half, and vice versa, so that k moves take k log k merges and log k lists.

A total is proven when every move outside the core would cost more, or when it equals a dual bound. The core doubles
until all totals are proven, or until separate searches for the remaining moves would be faster. A sample of all moves
serves as a second core, which finds solutions but proves no bounds.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._engines.knapsack import tuning
from dualsieve._engines.knapsack.cardinality_bound import compute_cardinality_bounds
from dualsieve._engines.knapsack.moves import Moves, sample_moves
from dualsieve._engines.knapsack.search import solve_knapsack
from dualsieve._engines.knapsack.states import CompletionBound, advance_states, create_initial_states, find_best_states
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Maps the best totals found to the cutoff of each move, or to ``-inf`` if the move needs no further search.
CutoffFunction = Callable[[Floats], Floats]


class FlipBounds:
    """Upper and lower bounds on the best total with each move's item flipped. No other item can be flipped.

    Attributes
    ----------
    best_totals
        The best total found with the item flipped.
    dual_bounds
        A lower bound on the total of every solution with the item flipped.
    """

    def __init__(
        self, moves: Moves, selected: Ints, dual_bound: float, compute_cutoffs: CutoffFunction, goal: SearchGoal
    ) -> None:
        self._moves = moves
        self._is_selected = np.bincount(selected, minlength=len(moves.greedy)) > 0
        self._compute_cutoffs = compute_cutoffs
        self._goal = goal
        #: Flipping an item applies its move, unless the reference solution has already applied it.
        self._is_applied = (self._is_selected == moves.greedy)[moves.items]
        self._reduced = moves.reduced * self._is_applied
        #: Identical items with the same value in the reference solution have the same result, so only one is queried.
        self._representatives = _find_first_duplicates(moves.weights, moves.costs, self._is_applied)
        self._distinct = np.flatnonzero(self._representatives == np.arange(len(self._representatives)))
        self.best_totals = np.full(len(moves.items), np.inf)
        self.dual_bounds = np.maximum(moves.compute_dual_bound(moves.min_change + self._reduced), dual_bound)

    def get_open_mask(self) -> Bools:
        """Return a mask of the moves whose dual bound does not exceed their cutoff."""
        return self.dual_bounds <= self._compute_cutoffs(self.best_totals)

    def solve(self, work_limit: WorkLimit) -> None:
        """Tighten the bounds until no move is open or ``work_limit`` is reached."""
        with suppress(SearchAborted):
            self._solve_by_cores(work_limit)
        with suppress(SearchAborted):
            while (queried := self._get_open_moves()).size:
                self._solve_single_move(int(queried[self.dual_bounds[queried].argmin()]), work_limit)
        self.best_totals = self.best_totals[self._representatives]
        self.dual_bounds = self.dual_bounds[self._representatives]

    def _get_open_moves(self) -> Ints:
        return self._distinct[self.get_open_mask()[self._distinct]]

    def _solve_by_cores(self, work_limit: WorkLimit) -> None:
        moves = self._moves
        order = moves.sort_by_reduced_cost(math.inf)
        single_search_work = tuning.STEPS_PER_ITEM * (len(moves.greedy) + tuning.STEPS_PER_CALL)
        core_size = tuning.INITIAL_CORE_SIZE
        while (queried := self._get_open_moves()).size:
            next_reduced = moves.reduced[order[core_size]] if core_size < len(order) else math.inf
            round_limit = WorkLimit(
                min(len(queried) * single_search_work, work_limit.max_work - work_limit.work), work_limit.limits
            )
            try:
                self._solve_core(queried, order[:core_size], next_reduced, round_limit)
                if core_size < len(order):
                    self._apply_cardinality_bounds()
                if core_size < len(order) and core_size <= tuning.MAX_SAMPLE_SIZE:
                    self._solve_core(self._get_open_moves(), sample_moves(order, core_size), 0.0, round_limit)
            finally:
                work_limit.work += round_limit.work
            if core_size >= len(order):
                return
            core_size *= 2

    def _apply_cardinality_bounds(self) -> None:
        queried = self._get_open_moves()
        cutoffs = self._compute_cutoffs(self.best_totals)[queried]
        self._raise_bounds(
            queried, compute_cardinality_bounds(self._moves, queried, self._is_applied[queried], cutoffs)
        )

    def _solve_core(self, queried: Ints, core: Ints, next_reduced: float, work_limit: WorkLimit) -> None:
        """For each ``queried`` move, find the best solution whose other moves are all in ``core``.

        ``next_reduced`` is a lower bound on the reduced cost of every move outside ``core``.
        """
        if not queried.size:
            return
        moves = self._moves
        cutoffs = self._compute_cutoffs(self.best_totals)[queried]
        threshold = float((moves.compute_threshold(cutoffs) - self._reduced[queried]).max())
        core = core[moves.is_profitable[core] & (moves.reduced[core] <= threshold)]
        is_queried = np.isin(core, queried)
        shared_states = self._extend_states(create_initial_states(), core[~is_queried], threshold, work_limit)
        core_queried = core[is_queried]
        self._update_best_totals(
            self._extend_states(shared_states, core_queried, threshold, work_limit),
            np.setdiff1d(queried, core_queried, assume_unique=True),
        )
        self._solve_leave_one_out(shared_states, core_queried, threshold, work_limit)
        outside_bounds = moves.compute_dual_bound(moves.min_change + self._reduced[queried] + next_reduced)
        self._raise_bounds(queried, np.minimum(outside_bounds, np.nextafter(cutoffs, np.inf)))

    def _solve_leave_one_out(self, states: Floats, core_queried: Ints, threshold: float, work_limit: WorkLimit) -> None:
        if len(core_queried) <= 1:
            self._update_best_totals(states, core_queried)
            return
        half = len(core_queried) // 2
        for added, rest in ((core_queried[:half], core_queried[half:]), (core_queried[half:], core_queried[:half])):
            self._solve_leave_one_out(
                self._extend_states(states, added, threshold, work_limit), rest, threshold, work_limit
            )

    def _extend_states(self, states: Floats, pending_moves: Ints, threshold: float, work_limit: WorkLimit) -> Floats:
        while len(pending_moves):
            states, processed_count = advance_states(
                states, self._moves, pending_moves, threshold, CompletionBound(), work_limit
            )
            pending_moves = pending_moves[processed_count:]
            if len(states) > self._moves.params.max_table_states:
                raise SearchAborted
        return states

    def _update_best_totals(self, states: Floats, queried: Ints) -> None:
        """Update ``best_totals`` for the ``queried`` moves from ``states``, which must not include those moves."""
        moves = self._moves
        is_applied = self._is_applied[queried]
        _, costs = find_best_states(states, moves.slack - moves.weights[queried] * is_applied)
        self.best_totals[queried] = np.minimum(
            self.best_totals[queried], moves.total + (costs + moves.costs[queried] * is_applied)
        )

    def _solve_single_move(self, move: int, work_limit: WorkLimit) -> None:
        moves = self._moves
        work_limit.add_work(tuning.STEPS_PER_ITEM * (len(moves.greedy) + tuning.STEPS_PER_CALL))
        item = moves.items[move]
        restricted = moves.with_decisions(np.array([~item if self._is_selected[item] else item]))
        if restricted is None:
            self.dual_bounds[move] = math.inf
            return
        state = SearchState(
            moves.item_costs, moves.is_integral, float(self._compute_cutoffs(self.best_totals)[move]), self._goal
        )
        state.raise_bound(self.dual_bounds[move])
        try:
            solve_knapsack(restricted, state, work_limit)
        finally:
            if state.selected is not None:  # The incumbent is a witness for every item that it flips.
                differing = self._is_selected.copy()
                differing[state.selected] ^= True
                witnessed = self._representatives[differing[moves.items]]
                self.best_totals[witnessed] = np.minimum(self.best_totals[witnessed], state.total)
            self._raise_bounds(np.array([move]), np.array([state.bound]))

    def _raise_bounds(self, queried: Ints, dual_bounds: Floats) -> None:
        """Raise the bounds of the ``queried`` moves. ``dual_bounds`` need not hold for solutions already found."""
        self.dual_bounds[queried] = np.maximum(
            self.dual_bounds[queried], np.minimum(dual_bounds, self.best_totals[queried])
        )


def _find_first_duplicates(*columns: AnyArray) -> Ints:
    """For each row of the table formed by ``columns``, return the index of the first equal row."""
    order = np.lexsort(columns)
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    first_indices = np.empty_like(order)
    first_indices[order] = order[is_new][np.cumsum(is_new) - 1]
    return first_indices
