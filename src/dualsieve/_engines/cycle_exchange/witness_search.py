"""Filtering of a side-constrained flow: find a witness for each choice, or prove that none exists.

A witness is a solution within the cutoff that flips the choice. It consists of a cycle through the choice's edge and a
light combination, looked up as in ``exact_solver``. For example, with gap 10, regret 7 and all combinations up to
weight 3 enumerated, the lookup is exhaustive, so a choice without a witness is removed. Each round retries the
undecided choices with a higher combination weight and cycle limit. Its work is exponential in that weight.
"""

from contextlib import suppress
from itertools import repeat

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.graph import NONE
from dualsieve._engines.cycle_exchange.kd_tree import HeavySets, find_complements
from dualsieve._engines.cycle_exchange.neighbourhood import LightSets, Neighbourhood
from dualsieve._engines.cycle_exchange.simple_cycles import (
    NO_CYCLE_LIMIT,
    RootedSearches,
    create_rooted_searches,
    iter_cycle_batches,
)
from dualsieve._engines.exact_solver import SearchAborted, Support, WorkLimit
from dualsieve._engines.gap_schedule import GapSchedule
from dualsieve._runtime.types import Bools, Ints


class WitnessSearch:
    def __init__(self, neighbourhood: Neighbourhood, cutoff: float, supported: Bools, work_limit: WorkLimit) -> None:
        self._neighbourhood = neighbourhood
        self._target = neighbourhood.compute_target_box(cutoff)
        self._work_limit = work_limit
        exchanges = neighbourhood.exchanges
        self._needs_witness = (exchanges.added != NONE) | (exchanges.removed != NONE)
        self._needs_witness &= (exchanges.added == NONE) | ~supported[exchanges.added]
        #: Per edge: witness count, whether rounding makes a witness uncertain, and whether none can exist.
        self._edge_counts = np.zeros(len(exchanges.tails), np.int64)
        self._is_uncertain = np.zeros(len(exchanges.tails), bool)
        self._is_forbidden = neighbourhood.graph.regrets > neighbourhood.compute_gap(cutoff)
        self._witness_count = 0

    def find_support(self, gap: float) -> Support:
        """Search until every edge is decided or a limit is reached. The graph must cover ``gap``."""
        with suppress(SearchAborted):
            self._run_rounds(gap)
        return self._build_support()

    def _run_rounds(self, gap: float) -> None:
        neighbourhood = self._neighbourhood
        work_limit = self._work_limit
        max_work = work_limit.max_work
        graph = neighbourhood.graph
        weight = neighbourhood.compute_initial_radius()
        schedule = GapSchedule(weight)
        schedule.work = 1.0  # Work is measured in combinations, including the empty one.
        cycle_limit = tuning.INITIAL_CYCLE_LIMIT
        while (first_edges := self._find_undecided_edges()).size:
            work_limit.max_work = min(max_work, work_limit.work + tuning.WORK_PER_WITNESS * len(first_edges))
            weight = min(float(np.ceil(weight)), gap - graph.regrets[first_edges].min())
            light_sets = neighbourhood.enumerate_light_sets(
                create_rooted_searches(graph, weight), weight, weight, work_limit
            )
            self._search_edges(first_edges, light_sets, weight, gap, cycle_limit)
            schedule.record_round(weight, schedule.step, len(light_sets.tree.entries), tuning.WITNESS_GROWTH)
            weight += schedule.step
            cycle_limit = min(tuning.WITNESS_GROWTH * cycle_limit, NO_CYCLE_LIMIT)

    def _build_support(self) -> Support:
        exchanges = self._neighbourhood.exchanges
        choice_count = len(self._neighbourhood.regrets)
        flip_counts = np.zeros(choice_count + 1, np.int64)  # The last element receives ``NONE``.
        np.add.at(flip_counts, exchanges.added, self._edge_counts)
        np.add.at(flip_counts, exchanges.removed, self._edge_counts)
        can_select = flip_counts[:-1] > 0
        can_omit = flip_counts[:-1] < self._witness_count
        base = self._neighbourhood.base
        can_select[base], can_omit[base] = can_omit[base], can_select[base]  # Flipping a selected choice omits it.
        forbidden = np.zeros(choice_count + 1, bool)
        forbidden[exchanges.added[self._is_forbidden]] = True
        return Support(can_select, can_omit, forbidden[:-1], np.zeros(choice_count, bool))

    def _find_undecided_edges(self) -> Ints:
        """Return the undecided edges sorted by tail, so that distances are computed once per root."""
        is_undecided = self._needs_witness & (self._edge_counts == 0) & ~(self._is_forbidden | self._is_uncertain)
        out_edges = self._neighbourhood.graph.out_edges
        return out_edges[is_undecided[out_edges]]

    def _search_edges(
        self, first_edges: Ints, light_sets: LightSets, weight: float, gap: float, cycle_limit: int
    ) -> None:
        graph = self._neighbourhood.graph
        target = self._target
        searches = RootedSearches(
            roots=graph.tails[first_edges],
            first_edges=first_edges,
            radii=np.full(len(first_edges), gap),
            rank=np.zeros(len(graph.out_starts) - 1, np.int64),
            is_truncated=np.zeros(len(first_edges), bool),
        )
        for batch in iter_cycle_batches(
            graph, searches, repeat(tuning.BATCH_CYCLES), self._work_limit, cycle_limit, weight
        ):
            complements = np.empty(len(batch.values), np.int64)
            heavy_index = 0
            while heavy_index < len(complements):
                # ``skip_count`` is 0 and ``stop_on_match`` is false: find the first complement of every cycle.
                heavy_index, work = find_complements(
                    graph, *light_sets, HeavySets(batch, batch.values), target, heavy_index, 0, False, complements
                )
                self._work_limit.add_work(work)
            is_matched = complements != NONE
            values = batch.values + light_sets.combinations.values[complements]
            # The box was widened by ``rounding``, so twice that margin gives a box that is feasible despite rounding.
            margin = 2 * target.rounding
            is_certain = is_matched & ((target.lower + margin <= values) & (values <= target.upper - margin)).all(
                axis=1
            )
            witnesses = np.flatnonzero(is_certain)
            edges = np.append(batch.get_edges(witnesses), light_sets.get_edges(complements[witnesses]))
            np.add.at(self._edge_counts, edges, 1)
            self._witness_count += len(witnesses)
            self._is_uncertain[batch.edges[batch.offsets[:-1][is_matched & ~is_certain]]] = True
        exhausted_edges = first_edges[~searches.is_truncated & (graph.regrets[first_edges] + weight >= gap)]
        self._is_forbidden[exhausted_edges] = (self._edge_counts[exhausted_edges] == 0) & ~self._is_uncertain[
            exhausted_edges
        ]
