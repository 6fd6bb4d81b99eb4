"""Successive shortest paths (Edmonds and Karp, 1972) by bidirectional Dijkstra, from one source and all sinks.

After a search, every scanned node has reduced distance 0, so on a large random network each late unidirectional search
scans most of the V nodes. Two searches with balanced work meet after about sqrt(V) nodes. The worst case per path
remains O(E log V).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.min_cost_flow import tuning
from dualsieve._engines.min_cost_flow.adjacency import (
    Arcs,
    ResidualAdjacency,
    build_residual_adjacency,
    compute_reduced_cost,
)
from dualsieve._engines.min_cost_flow.scratch import (
    PathScratch,
    clear_label,
    create_path_scratch,
    set_label,
)
from dualsieve._engines.min_cost_flow.successive_shortest_paths import (
    Pseudoflow,
    push_flow,
)
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints

#: Maximum total increase of the sink potentials, which keeps integers exact.
_MAX_POTENTIAL_INCREASE = 2.0**48
#: Indices into ``counters``: nodes touched, enqueued, dequeued and in the heap, and the work.
_TOUCHED, _QUEUED, _DEQUEUED, _HEAP_SIZE, _WORK = range(5)


class _Direction(NamedTuple):
    """State of one search direction. The backward one has reversed arcs and negated excess and potentials."""

    adjacency: ResidualAdjacency
    state: Pseudoflow
    scratch: PathScratch
    counters: Ints


class BidirectionalSearch:
    """Augmentation by bidirectional search.

    This class does not maintain ``adjacency.rest_bounds``, so the unidirectional search cannot resume after it.
    """

    def __init__(self, arcs: Arcs, adjacency: ResidualAdjacency, state: Pseudoflow, scratch: PathScratch) -> None:
        node_count = len(state.excess)
        reversed_state = Pseudoflow(state.capacities, state.flow.copy(), -state.excess, -state.potential)
        reversed_adjacency = build_residual_adjacency(node_count, arcs.reverse(), state.flow)
        self._forward = _Direction(adjacency, state, scratch, np.zeros(5, np.int64))
        self._backward = _Direction(
            reversed_adjacency, reversed_state, create_path_scratch(node_count), np.zeros(5, np.int64)
        )
        self._total_increase = 0.0

    def augment_sources(self, sources: Ints, max_work: int) -> tuple[int, int]:
        """Return the number of balanced ``sources`` and the work (-1 if infeasible). Sink potentials are unchanged."""
        sinks = np.flatnonzero(self._forward.state.excess < 0)
        done_count, work, increase = _augment_sources(
            self._forward, self._backward, sources, sinks, _MAX_POTENTIAL_INCREASE - self._total_increase, max_work
        )
        self._total_increase += increase
        self._forward.state.potential[:] -= increase
        self._backward.state.potential[:] += increase
        return done_count, work


@kernel
def _augment_sources(
    forward: _Direction, backward: _Direction, sources: Ints, sinks: Ints, max_increase: float, max_work: int
) -> tuple[int, int, float]:
    """Return the number of balanced ``sources``, the work, and the sink potential increase (<= ``max_increase``)."""
    work = 0
    increase = 0.0
    for done_count in range(len(sources)):
        source = sources[done_count]
        while forward.state.excess[source] > 0:
            if work > max_work:
                return done_count, work, increase
            _enqueue_root(forward, source)
            for sink in sinks:
                if forward.state.excess[sink] < 0:
                    _enqueue_root(backward, sink)
            meeting_node, best_distance, radius = _find_meeting_node(forward, backward, max_increase - increase)
            if meeting_node < 0:
                return done_count, -1, increase
            work += forward.counters[_WORK] + backward.counters[_WORK]
            increase += radius
            sink = _join_paths(forward, backward, source, meeting_node, best_distance)
            push_flow(forward.adjacency, forward.state, forward.scratch, source, sink)
            push_flow(backward.adjacency, backward.state, backward.scratch, sink, source)
            _update_potentials(forward, backward.state.potential, best_distance - radius)
            _update_potentials(backward, forward.state.potential, radius)
    return len(sources), work, increase


@subroutine_without_refcounts
def _enqueue_root(direction: _Direction, node: int) -> None:
    """Enqueue ``node`` and count its scan in advance, so that with many sinks the forward search runs first."""
    counters = direction.counters
    counters[_TOUCHED] = set_label(direction.scratch, counters[_TOUCHED], node, 0.0, node)
    direction.scratch.queue[counters[_QUEUED]] = node
    counters[_QUEUED] += 1
    counters[_WORK] += direction.adjacency.ends[node] - direction.adjacency.starts[node] + tuning.NODE_WORK


@subroutine_without_refcounts
def _find_meeting_node(forward: _Direction, backward: _Direction, max_increase: float) -> tuple[int, float, float]:
    """Return a node on a shortest path (or -1), the path length, and the radius of the backward search."""
    meeting_node = -1
    best_distance = np.inf
    while True:
        radius = min(_get_radius(backward), max_increase)
        if _get_radius(forward) + radius >= best_distance:
            return meeting_node, best_distance, min(radius, best_distance)
        if radius < max_increase and backward.counters[_WORK] < forward.counters[_WORK]:
            meeting_node, best_distance = _scan_next(backward, forward.scratch.distance, meeting_node, best_distance)
        else:
            meeting_node, best_distance = _scan_next(forward, backward.scratch.distance, meeting_node, best_distance)


@subroutine_without_refcounts
def _get_radius(direction: _Direction) -> float:
    """Return the distance of the next node to scan."""
    scratch = direction.scratch
    if direction.counters[_DEQUEUED] < direction.counters[_QUEUED]:
        return scratch.distance[scratch.queue[direction.counters[_DEQUEUED]]]
    return scratch.distance[scratch.heap[0]] if direction.counters[_HEAP_SIZE] else np.inf


@subroutine_without_refcounts
def _scan_next(
    direction: _Direction, opposite_distance: Floats, meeting_node: int, best_distance: float
) -> tuple[int, float]:
    """Scan one node, and return the updated ``meeting_node`` and ``best_distance``."""
    adjacency, state, scratch, counters = direction
    distance, heap_index, heap, queue, _, predecessor_arc, _, _ = scratch
    if counters[_DEQUEUED] < counters[_QUEUED]:
        node = queue[counters[_DEQUEUED]]
        counters[_DEQUEUED] += 1
    else:
        node = pop_min(heap, heap_index, distance, counters[_HEAP_SIZE])
        counters[_HEAP_SIZE] -= 1
    node_distance = distance[node]
    tail_potential = state.potential[node]
    counters[_WORK] += adjacency.ends[node] - adjacency.starts[node] + tuning.NODE_WORK
    for slot in range(adjacency.starts[node], adjacency.ends[node]):
        length = node_distance + compute_reduced_cost(adjacency, state.potential, tail_potential, slot)
        head = adjacency.heads[slot]
        if length < best_distance and length < distance[head]:
            counters[_TOUCHED] = set_label(scratch, counters[_TOUCHED], head, length, node)
            predecessor_arc[head] = adjacency.arcs[slot]
            if length + opposite_distance[head] < best_distance:
                best_distance = length + opposite_distance[head]
                meeting_node = head
            if length == node_distance and heap_index[head] < 0:
                queue[counters[_QUEUED]] = head
                counters[_QUEUED] += 1
            else:
                counters[_HEAP_SIZE] = push_or_decrease(heap, heap_index, distance, counters[_HEAP_SIZE], head)
    return meeting_node, best_distance


@subroutine_without_refcounts
def _join_paths(forward: _Direction, backward: _Direction, source: int, meeting_node: int, best_distance: float) -> int:
    """Copy the full path to both searches and return its sink.

    The halves are joined at the last node that attains ``best_distance``, so that the path repeats no node.
    """
    sink = meeting_node
    while forward.state.excess[sink] >= 0:
        sink = backward.scratch.predecessor[sink]
        if forward.scratch.distance[sink] + backward.scratch.distance[sink] <= best_distance:
            meeting_node = sink
    _copy_path(backward.scratch, forward.scratch, meeting_node, sink)
    _copy_path(forward.scratch, backward.scratch, meeting_node, source)
    return sink


@subroutine_without_refcounts
def _copy_path(origin: PathScratch, destination: PathScratch, node: int, root: int) -> None:
    while node != root:
        predecessor = origin.predecessor[node]
        destination.predecessor[predecessor] = node
        destination.predecessor_arc[predecessor] = origin.predecessor_arc[node]
        node = predecessor


@subroutine_without_refcounts
def _update_potentials(direction: _Direction, opposite_potential: Floats, radius: float) -> None:
    """Lower the potentials within ``radius`` so that this half of the path is tight, and reset the scratch arrays."""
    scratch = direction.scratch
    potential = direction.state.potential
    for index in range(direction.counters[_TOUCHED]):
        node = scratch.touched[index]
        if scratch.distance[node] < radius:
            potential[node] -= radius - scratch.distance[node]
            opposite_potential[node] = -potential[node]
        clear_label(scratch, node)
    for field in range(len(direction.counters)):
        direction.counters[field] = 0
