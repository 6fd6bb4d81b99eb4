"""Optimal flow under side constraints, by meet-in-the-middle (Horowitz and Sahni, 1974) on sets of cycles.

Every solution is the Lagrangian optimum plus a set of cycles, whose weight bounds its total. A round finds all
solutions whose cycle weight is at most a radius, and the radius increases until it reaches the gap to the cutoff.

The cycles of a solution are taken by decreasing weight until the remainder is guaranteed to be *light*. With radius 20
and a light weight of at most 11, cycles of weights 7, 6, 4 and 2 split into the *heavy set* 7 + 6 and the light
*complement* 4 + 2. Heavy sets are enumerated, and complements are looked up by their row activities. Their combined
weight may exceed the radius, so a round also finds good solutions well beyond it. The work per round is exponential in
the radius.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.combinations import EMPTY
from dualsieve._engines.cycle_exchange.graph import NONE, WEIGHT
from dualsieve._engines.cycle_exchange.kd_tree import HeavySets, find_complements
from dualsieve._engines.cycle_exchange.neighbourhood import LightSets, Neighbourhood
from dualsieve._engines.cycle_exchange.simple_cycles import create_rooted_searches, iter_cycle_batches
from dualsieve._engines.cycle_exchange.witness_search import WitnessSearch
from dualsieve._engines.exact_solver import ExactSolver, SearchAborted, Support, WorkLimit
from dualsieve._engines.gap_schedule import GapSchedule
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Ints


class _RoundLimitExceeded(Exception):
    """Raised when a round takes far more work than planned."""


@dataclass
class CycleExchangeSolver(ExactSolver):
    create_neighbourhood: Callable[[SolveLimits], Neighbourhood]

    def search(self, state: SearchState, work_limit: WorkLimit) -> None:
        try:
            neighbourhood = self.create_neighbourhood(work_limit.limits)
        except TimeLimitReached:
            raise SearchAborted from None
        _run_rounds(neighbourhood, state, work_limit)

    def find_support(self, cutoff: float, supported: Bools, work_limit: WorkLimit) -> Support | None:
        try:
            neighbourhood = self.create_neighbourhood(work_limit.limits)
            gap = neighbourhood.compute_gap(cutoff)
            neighbourhood.ensure_graph_covers(gap, gap, work_limit)
        except (TimeLimitReached, SearchAborted):
            return None
        return WitnessSearch(neighbourhood, cutoff, supported, work_limit).find_support(gap)


class _RoundWorkLimit(WorkLimit):
    """Work limit of one round, which also counts against the ``parent`` limit."""

    def __init__(self, max_work: float, parent: WorkLimit) -> None:
        super().__init__(max_work, parent.limits)
        self._parent = parent

    def add_work(self, work: float) -> None:
        self._parent.add_work(work)
        self.work += work
        if self.work > self.max_work:
            raise _RoundLimitExceeded


def _run_rounds(neighbourhood: Neighbourhood, state: SearchState, work_limit: WorkLimit) -> None:
    """Search rounds of increasing radius until ``state`` is settled."""
    covered_radius = -1.0  # Every improving solution within this radius has been offered.
    schedule = GapSchedule(neighbourhood.compute_initial_radius())
    overrun_count = 0
    while True:
        state.exclude_below(neighbourhood.compute_bound_beyond(covered_radius, state.cutoff))
        if state.is_settled:
            return
        gap = neighbourhood.compute_gap(state.cutoff)
        if gap <= covered_radius:  # Another thread has lowered the cutoff.
            continue
        is_last = covered_radius + tuning.FINAL_STEP_FACTOR * schedule.step >= gap
        radius = gap if is_last else covered_radius + math.ceil(schedule.step)
        planned_work = max(
            tuning.WORK_GROWTH * schedule.work, tuning.MIN_ROUND_WORK + tuning.WORK_PER_CHOICE * len(neighbourhood.base)
        )
        round_limit = _RoundWorkLimit(tuning.OVERRUN_FACTOR * planned_work * 2**overrun_count, work_limit)
        try:
            _search_radius(neighbourhood, state, radius, round_limit)
        except _RoundLimitExceeded:
            if overrun_count == tuning.MAX_OVERRUNS:
                raise SearchAborted from None
            overrun_count += 1
            schedule.step = (radius - covered_radius) / tuning.BACKOFF_DIVISOR
        else:
            target_growth = max(tuning.WORK_GROWTH, tuning.MIN_ROUND_WORK / max(round_limit.work, 1.0))
            schedule.record_round(radius, radius - covered_radius, round_limit.work, target_growth)
            covered_radius = radius


def _search_radius(neighbourhood: Neighbourhood, state: SearchState, radius: float, work_limit: WorkLimit) -> None:
    """Complete the heavy sets that consist of light cycles, then each single cycle within ``radius``."""
    neighbourhood.ensure_graph_covers(radius, neighbourhood.compute_gap(state.cutoff), work_limit)
    searches = create_rooted_searches(neighbourhood.graph, radius)
    light_weight = float(math.ceil(tuning.LIGHT_WEIGHT_FRACTION * radius))
    light_sets = neighbourhood.enumerate_light_sets(searches, light_weight, radius, work_limit)
    combinations = light_sets.combinations
    is_heavy = combinations.values[combinations.parent, WEIGHT] < radius - light_weight
    is_heavy[EMPTY] = True
    heavy_sets = HeavySets(light_sets.cycles, combinations.values[is_heavy], np.flatnonzero(is_heavy))
    _complete_heavy_sets(neighbourhood, state, light_sets, heavy_sets, work_limit)
    np.minimum(searches.radii, neighbourhood.compute_gap(state.cutoff), out=searches.radii)
    for batch in iter_cycle_batches(neighbourhood.graph, searches, repeat(tuning.BATCH_CYCLES), work_limit):
        _complete_heavy_sets(neighbourhood, state, light_sets, HeavySets(batch, batch.values), work_limit)
        np.minimum(searches.radii, neighbourhood.compute_gap(state.cutoff), out=searches.radii)


def _complete_heavy_sets(
    neighbourhood: Neighbourhood,
    state: SearchState,
    light_sets: LightSets,
    heavy_sets: HeavySets,
    work_limit: WorkLimit,
) -> None:
    """Find complements for ``heavy_sets``, verifying each solution because the kernel's sums are rounded."""
    complements = np.empty(len(heavy_sets.values), np.int64)
    heavy_index = 0
    skip_count = 0
    target = neighbourhood.compute_target_box(state.cutoff)
    while heavy_index < len(complements):
        # ``stop_on_match`` is true, so only the last heavy set searched, ``end - 1``, can have a complement.
        end, work = find_complements(
            neighbourhood.graph, *light_sets, heavy_sets, target, heavy_index, skip_count, True, complements
        )
        if complements[end - 1] == NONE:
            heavy_index = end
            skip_count = 0
        else:
            skip_count = skip_count if end == heavy_index + 1 else 0
            heavy_index = end - 1
            match = np.array([heavy_index])
            heavy_edges = (
                light_sets.get_edges(heavy_sets.entries[match])
                if len(heavy_sets.entries)
                else heavy_sets.cycles.get_edges(match)
            )
            selected = neighbourhood.apply_cycles(np.append(heavy_edges, light_sets.get_edges(complements[match])))
            if _try_improve(state, neighbourhood.rows, selected):
                # ``skip_count`` is valid for only one target, so it is reset with the target.
                target = neighbourhood.compute_target_box(state.cutoff)
                skip_count = 0
            else:
                skip_count += 1
                work += tuning.CHECK_WORK
        work_limit.add_work(work)


def _try_improve(state: SearchState, rows: LinearRows, selected: Ints) -> bool:
    """Offer ``selected`` to ``state`` if it satisfies ``rows``, and return whether the cutoff decreased.

    Raise ``SearchAborted`` if ``state`` rejects ``selected`` as infeasible, or is settled after the offer.
    """
    cutoff = state.cutoff
    if not rows.is_satisfied_by(rows.compute_activities(selected)):
        return False
    if not state.offer_solution(selected) or state.is_settled:
        raise SearchAborted
    return state.cutoff < cutoff
