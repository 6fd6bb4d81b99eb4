"""Min-cost flow on a general network, by successive shortest paths (Edmonds and Karp, 1972).

The reduced cost of an arc is cost + potential[tail] - potential[head]. Arcs with negative reduced cost start saturated.
Each node's excess is then sent along shortest paths to deficit nodes, in O(E log V) per path. Any initial potentials
are valid, and good ones save time.

Paths come from ``successive_shortest_paths``. If its work predicts a slow solve on a large sparse network, the solver
switches to ``primal_dual`` when costs often tie, and to ``bidirectional_dijkstra`` otherwise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dualsieve._engines.min_cost_flow import tuning
from dualsieve._engines.min_cost_flow.adjacency import Arcs, build_residual_adjacency
from dualsieve._engines.min_cost_flow.bidirectional_dijkstra import BidirectionalSearch
from dualsieve._engines.min_cost_flow.primal_dual import augment_in_phases, has_many_ties
from dualsieve._engines.min_cost_flow.scratch import (
    create_path_scratch,
)
from dualsieve._engines.min_cost_flow.successive_shortest_paths import Pseudoflow, augment_sources
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

_UNLIMITED_DEMAND = 2**62


class OptimalFlow(NamedTuple):
    flow: Nodes
    potential: Floats


@dataclass(eq=False)
class InfeasibleCut(Exception):
    """The nodes in ``node_mask`` have excess that cannot leave if ``is_surplus``, and otherwise an unmet deficit."""

    node_mask: Bools
    is_surplus: bool


class WorkLimitExceeded(Exception):
    """Raised when a solve from the initial potentials exceeds ``max_work``."""


def solve_min_cost_flow(
    arcs: Arcs, supply: Ints, potential: Floats, limits: SolveLimits, hub: int | None = None, max_work: float = math.inf
) -> OptimalFlow:
    """Satisfy ``supply``, which sums to 0, or raise ``InfeasibleCut``. Modifies ``potential`` in place.

    ``hub`` is a high-degree node that no search passes through. It first absorbs any excess, and the remaining deficit
    nodes then search backward for it, so all searches stay local.
    """
    state = Pseudoflow(arcs.capacities, np.zeros(len(arcs.costs), np.int32), supply.copy(), potential)
    _saturate_negative_arcs(arcs, state)
    max_work -= _eliminate_excess(arcs, state, hub, limits, max_work, is_surplus=True)
    if hub is not None:
        backward = state._replace(excess=-state.excess, potential=-potential)
        _eliminate_excess(arcs.reverse(), backward, hub, limits, max_work, is_surplus=False)
        # Subtracting from 0.0 avoids the negative zeros of a unary minus.
        potential = 0.0 - backward.potential
    return OptimalFlow(state.flow, potential)


def _eliminate_excess(
    arcs: Arcs, state: Pseudoflow, hub: int | None, limits: SolveLimits, max_work: float, is_surplus: bool
) -> int:
    """Eliminate the excess of every node except ``hub``, and return the work done."""
    node_count = len(state.excess)
    if hub is not None:
        state.excess[hub] = -_UNLIMITED_DEMAND
    sources = np.flatnonzero(state.excess > 0)
    if not sources.size:
        return 0
    adjacency = build_residual_adjacency(node_count, arcs, state.flow)
    scratch = create_path_scratch(node_count)
    bidirectional = None
    may_try_phases = len(arcs.costs) <= tuning.MAX_SPARSE_DEGREE * node_count
    max_cost = 0.0
    total_work = 0
    shuffle_threshold: float = tuning.SMALL_WORK + len(arcs.costs) + tuning.IN_ORDER_WORK * len(sources)
    while sources.size:
        limits.check_deadline()
        if total_work > max_work:
            raise WorkLimitExceeded
        if total_work > shuffle_threshold:  # In index order, each source on a chain may scan the entire chain.
            np.random.default_rng(0).shuffle(sources)
            shuffle_threshold = math.inf
        slice_work = min(tuning.SPARSE_SLICE_WORK, max_work - total_work, shuffle_threshold - total_work)
        if bidirectional is None:
            done_count, work, max_cost = augment_sources(adjacency, state, scratch, sources, max_cost, int(slice_work))
        else:
            done_count, work = bidirectional.augment_sources(sources, int(slice_work))
        if work < 0:
            raise InfeasibleCut(scratch.distance[:node_count] < np.inf, is_surplus)
        total_work += work
        sources = sources[done_count:]
        if (
            bidirectional is None
            and may_try_phases
            and done_count
            and _is_slower_than_phases(arcs, node_count, sources, work / done_count)
        ):
            may_try_phases = False
            if has_many_ties(arcs, state.potential):
                sources, work = augment_in_phases(adjacency, state, scratch, sources, work / done_count, limits)
                total_work += work
                continue
        may_switch = bidirectional is None and sources.size and work > tuning.SPARSE_SLICE_WORK
        if may_switch and _is_slower_than_bidirectional(arcs, state, done_count, work):
            bidirectional = BidirectionalSearch(arcs, adjacency, state, scratch)
    return total_work


def _is_slower_than_phases(arcs: Arcs, node_count: int, sources: Ints, work_per_source: float) -> bool:
    """Return whether the estimated work for ``sources`` exceeds both the work of primal-dual phases and a slice."""
    phase_work = len(arcs.costs) + tuning.NODE_WORK * node_count
    return work_per_source * len(sources) > max(tuning.EXPECTED_PHASES * phase_work, tuning.SPARSE_SLICE_WORK)


def _is_slower_than_bidirectional(arcs: Arcs, state: Pseudoflow, done_count: int, work: int) -> bool:
    """Return whether the work per source exceeds the cost of starting a backward search from all sinks."""
    node_count = len(state.excess)
    starting_work = tuning.NODE_WORK * (np.count_nonzero(state.excess < 0) + math.sqrt(node_count))
    is_large_and_sparse = (
        node_count >= tuning.BIDIRECTIONAL_MIN_NODES and len(arcs.costs) <= tuning.MAX_SPARSE_DEGREE * node_count
    )
    return is_large_and_sparse and bool(work > done_count * starting_work)


@kernel
def _saturate_negative_arcs(arcs: Arcs, state: Pseudoflow) -> None:
    for arc in range(len(arcs.costs)):
        tail = np.uint32(arcs.tails[arc])
        head = np.uint32(arcs.heads[arc])
        if arcs.costs[arc] + state.potential[tail] < state.potential[head]:
            state.flow[arc] = arcs.capacities[arc]
            state.excess[tail] -= arcs.capacities[arc]
            state.excess[head] += arcs.capacities[arc]


@kernel
def increase_tail_potentials(tails: Nodes, heads: Nodes, costs: Floats, potential: Floats) -> None:
    """For each arc in order, increase the tail's potential until the reduced cost is nonnegative."""
    for arc in range(len(tails)):
        tail = np.uint32(tails[arc])
        potential[tail] = max(potential[tail], potential[np.uint32(heads[arc])] - costs[arc])
