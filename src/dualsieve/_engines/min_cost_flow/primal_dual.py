"""Primal-dual phases: many augmenting paths per scan of the *tight* arcs, those with reduced cost 0.

In a phase, all sources run breadth-first search simultaneously, each until it finds a path. No node is visited twice,
so a phase takes O(V + E). If no path is found, the visited nodes' potentials decrease until another arc becomes tight,
as in the Hungarian method (Kuhn, 1955). This helps only with many ties, where single-source searches would rescan the
same tight arcs.
"""

import numpy as np

from dualsieve._engines.min_cost_flow import tuning
from dualsieve._engines.min_cost_flow.adjacency import Arcs, ResidualAdjacency, compute_reduced_cost
from dualsieve._engines.min_cost_flow.scratch import (
    PathScratch,
)
from dualsieve._engines.min_cost_flow.successive_shortest_paths import Pseudoflow, push_flow
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints


def has_many_ties(arcs: Arcs, potential: Floats) -> bool:
    """Return whether there are more tight arcs than a forest can contain."""
    is_tight = arcs.costs + potential[arcs.tails] == potential[arcs.heads]
    return bool(np.count_nonzero(is_tight) > len(potential))


def augment_in_phases(
    adjacency: ResidualAdjacency,
    state: Pseudoflow,
    scratch: PathScratch,
    sources: Ints,
    work_per_source: float,
    limits: SolveLimits,
) -> tuple[Ints, int]:
    """Run phases while they cost less than ``work_per_source``. Return the remaining sources and the work."""
    source_count = len(sources)
    total_work = 0
    phase_count = 0
    while sources.size:
        limits.check_deadline()
        work = _run_phase(adjacency, state, scratch, sources, np.zeros(len(state.excess), bool))
        total_work += work
        phase_count += 1
        sources = sources[state.excess[sources] > 0]
        is_beneficial = total_work <= work_per_source * (source_count - len(sources))
        if work > work_per_source * len(sources) or (phase_count >= tuning.TRIAL_PHASES and not is_beneficial):
            break
    return sources, total_work


@kernel
def _run_phase(
    adjacency: ResidualAdjacency, state: Pseudoflow, scratch: PathScratch, sources: Ints, is_visited: Bools
) -> int:
    """Run one phase and return the work. ``root`` is each node's BFS source, or -1 at a source that has augmented."""
    queue = scratch.queue
    root = scratch.touched
    for index, source in enumerate(sources):
        is_visited[source] = True
        root[source] = source
        queue[index] = source
    queue_end = len(sources)
    queue_start = work = 0
    has_no_path = True
    while queue_start < queue_end:
        node = queue[queue_start]
        queue_start += 1
        source = root[node]
        if root[source] < 0:
            continue
        tail_potential = state.potential[node]
        work += adjacency.ends[node] - adjacency.starts[node] + tuning.NODE_WORK
        for slot in range(adjacency.starts[node], adjacency.ends[node]):
            head = np.int64(adjacency.heads[slot])
            if not is_visited[head] and compute_reduced_cost(adjacency, state.potential, tail_potential, slot) == 0:
                scratch.predecessor_arc[head] = adjacency.arcs[slot]
                scratch.predecessor[head] = node
                if state.excess[head] < 0:
                    push_flow(adjacency, state, scratch, source, int(head))
                    root[source] = -1
                    has_no_path = False
                    break
                is_visited[head] = True
                root[head] = source
                queue[queue_end] = head
                queue_end += 1
    if has_no_path:
        _decrease_visited_potentials(adjacency, state.potential, is_visited)
    return work


@subroutine_without_refcounts
def _decrease_visited_potentials(adjacency: ResidualAdjacency, potential: Floats, is_visited: Bools) -> None:
    """Decrease the visited nodes' potentials by the minimum reduced cost of an arc leaving that set, if any."""
    decrease = np.inf
    for node in range(len(is_visited)):
        if is_visited[node]:
            for slot in range(adjacency.starts[node], adjacency.ends[node]):
                if not is_visited[adjacency.heads[slot]]:
                    decrease = min(decrease, compute_reduced_cost(adjacency, potential, potential[node], slot))
    for node in range(len(is_visited)):
        if is_visited[node] and decrease < np.inf:
            potential[node] -= decrease
            adjacency.rest_bounds[node] -= decrease
