"""Successive shortest paths (Edmonds and Karp, 1972): send each node's excess to the nearest deficit nodes.

Each search is Dijkstra's algorithm on reduced costs, O(E log V) in the worst case, and stops at the first deficit node.
It scans only a node's candidate arcs (see ``adjacency``) until the distance reaches the lower bound on the others. Node
v therefore re-enters the heap: as v + V to reselect its candidates, then as v + 2V to scan all its arcs.
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.min_cost_flow import tuning
from dualsieve._engines.min_cost_flow.adjacency import (
    ResidualAdjacency,
    add_arc,
    compute_candidate_count,
    compute_reduced_cost,
    remove_arc,
    select_candidate_arcs,
)
from dualsieve._engines.min_cost_flow.scratch import (
    PathScratch,
    clear_label,
    set_label,
)
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints, Nodes

#: Optional decreases stop at this potential, which keeps integers exact.
_MIN_POTENTIAL = -(2.0**48)
#: Multiplicative hash that turns the work counter into a pseudorandom sampling seed.
_HASH_MULTIPLIER = 2654435761


class Pseudoflow(NamedTuple):
    """A flow that may violate conservation, with potentials under which all residual reduced costs are nonnegative."""

    capacities: Nodes
    flow: Nodes
    excess: Ints
    potential: Floats


@kernel
def augment_sources(
    adjacency: ResidualAdjacency, state: Pseudoflow, scratch: PathScratch, sources: Ints, max_cost: float, max_work: int
) -> tuple[int, int, float]:
    """Eliminate the excess of ``sources`` in order, stopping after about ``max_work``.

    Return the number of balanced sources, the work, and ``max_cost``, the maximum absolute cost of any arc used. The
    work is -1 if the next source reaches no deficit node; ``scratch.distance`` is then finite at its reachable nodes.
    """
    work = 0
    for done_count in range(len(sources)):
        source = sources[done_count]
        while state.excess[source] > 0:
            if work > max_work:
                return done_count, work, max_cost
            sink, touched_count, work = _find_path(adjacency, state, scratch, source, work)
            if sink < 0:
                return done_count, -1, max_cost
            max_cost = max(max_cost, push_flow(adjacency, state, scratch, source, sink))
            _update_potentials(adjacency, state.potential, scratch, touched_count, scratch.distance[sink], max_cost)
    return len(sources), work, max_cost


@subroutine_without_refcounts
def _find_path(
    adjacency: ResidualAdjacency, state: Pseudoflow, scratch: PathScratch, source: int, work: int
) -> tuple[int, int, int]:
    """Return the nearest deficit node (or -1), the number of heap items touched, and the cumulative work."""
    distance, heap_index, heap, queue, _, predecessor_arc, _, slack = scratch
    _, _, excess, potential = state
    node_count = len(excess)
    touched_count = set_label(scratch, 0, source, 0.0, source)
    queue[0] = source
    queue_end = 1
    queue_start = heap_size = 0
    radius = 0.0
    best_distance = np.inf
    sink: Any = -1
    while radius < best_distance:
        if queue_start < queue_end:
            item = queue[queue_start]
            queue_start += 1
        elif heap_size and distance[heap[0]] < best_distance:
            item = pop_min(heap, heap_index, distance, heap_size)
            heap_size -= 1
            radius = distance[item]
        else:
            break
        node = item % node_count if item >= node_count else item
        start = adjacency.starts[node]
        stop = adjacency.ends[node]
        min_reduced_cost = np.inf
        if item < 2 * node_count:
            candidate_count = adjacency.candidate_ends[node] - start
            # Reselect if the search reached the bound on the other arcs, or if the candidates far exceed their target.
            if item >= node_count or (
                candidate_count > 16 and candidate_count > 4 * compute_candidate_count(stop - start)
            ):
                select_candidate_arcs(adjacency, potential, excess, node, (work * _HASH_MULTIPLIER >> 16) & 0xFFFFFFF)
                work += (stop - start) // 2
            stop = adjacency.candidate_ends[node]
            min_reduced_cost = adjacency.rest_bounds[node]
        node_distance = distance[node]
        rest_distance = max(node_distance + min_reduced_cost, radius)
        tail_potential = potential[node]
        work += stop - start + tuning.NODE_WORK
        for slot in range(start, stop):
            arc_length = compute_reduced_cost(adjacency, potential, tail_potential, slot)
            min_reduced_cost = min(min_reduced_cost, arc_length)
            length = max(node_distance + arc_length, radius)
            head = np.uint32(adjacency.heads[np.uint64(slot)])
            if length < best_distance and length < distance[head]:
                touched_count = set_label(scratch, touched_count, head, length, node)
                predecessor_arc[head] = adjacency.arcs[np.uint64(slot)]
                if excess[head] < 0:
                    sink = np.int64(head)
                    best_distance = length
                elif length == radius and heap_index[head] < 0:
                    queue[queue_end] = head
                    queue_end += 1
                else:
                    heap_size = push_or_decrease(heap, heap_index, distance, heap_size, np.int64(head))
        slack[node] = min_reduced_cost
        if rest_distance < best_distance:
            touched_count = set_label(scratch, touched_count, item + node_count, rest_distance, node)
            heap_size = push_or_decrease(heap, heap_index, distance, heap_size, item + node_count)
    return sink, touched_count, work


@subroutine_without_refcounts
def _get_residual_capacity(state: Pseudoflow, arc: int) -> int:
    return state.capacities[arc] - state.flow[arc] if arc >= 0 else state.flow[~arc]


@subroutine_without_refcounts
def push_flow(adjacency: ResidualAdjacency, state: Pseudoflow, scratch: PathScratch, source: int, sink: int) -> float:
    """Push the bottleneck amount from ``source`` to ``sink``. Return the maximum absolute arc cost on the path."""
    capacities, flow, excess, _ = state
    amount = min(excess[source], -excess[sink])
    head = sink
    while head != source:
        amount = min(amount, _get_residual_capacity(state, scratch.predecessor_arc[head]))
        head = scratch.predecessor[head]
    excess[source] -= amount
    excess[sink] += amount
    max_cost = 0.0
    head = sink
    while head != source:
        arc = scratch.predecessor_arc[head]
        tail = scratch.predecessor[head]
        slot = adjacency.starts[tail]
        while adjacency.arcs[slot] != arc:
            slot += 1
        cost = adjacency.costs[slot]
        max_cost = max(max_cost, abs(cost))
        residual_capacity = _get_residual_capacity(state, arc)
        # A reverse arc is stored as ~a, so ``max(arc, ~arc)`` is the arc index a in either direction.
        flow[max(arc, ~arc)] += amount if arc >= 0 else -amount
        if residual_capacity == amount:
            remove_arc(adjacency, tail, slot)
        if residual_capacity == capacities[max(arc, ~arc)]:
            add_arc(adjacency, head, tail, -cost, ~arc)
        head = tail
    return max_cost


@subroutine_without_refcounts
def _update_potentials(
    adjacency: ResidualAdjacency,
    potential: Floats,
    scratch: PathScratch,
    touched_count: int,
    best_distance: float,
    max_cost: float,
) -> None:
    """Decrease the potentials so that the path is tight, and reset ``scratch``.

    A potential may decrease further, by the minimum reduced cost of the node's arcs, so that later searches visit the
    node less often. That decrease is capped at ``max_cost``, because a huge potential would round away small costs.
    """
    for index in range(touched_count):
        item = scratch.touched[index]
        if item < len(potential):
            extra_decrease = min(scratch.slack[item], max_cost, potential[item] - _MIN_POTENTIAL)
            decrease = max(best_distance - scratch.distance[item], extra_decrease, 0.0)
            potential[item] -= decrease
            adjacency.rest_bounds[item] -= decrease
            scratch.slack[item] = 0.0
        clear_label(scratch, item)
