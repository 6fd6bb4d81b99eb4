"""Dijkstra's algorithm (1959) on a sparse graph with non-negative weights, in O(E log V) with a binary heap.

The nearest unsettled node has its exact distance, so it is settled and its edges are relaxed. ``run_dijkstra``
processes the entire graph, and computes distances and optionally a shortest-path tree. ``QuerySolver`` runs many
searches, each of which terminates once its queries are answered.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.graph.structures import InEdges, Landmark, Star
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats, Ints, Nodes


class ShortestPathTree(NamedTuple):
    """A tree of shortest paths from a root."""

    #: Indexed by node; ``inf`` for nodes outside the tree.
    distance: Floats
    #: Indexed by node: the next node towards the root and the arc to it, or -1.
    parent: Nodes
    arc: Nodes
    #: The nodes of the tree by increasing distance, each after its parent.
    order: Nodes


class Queries(NamedTuple):
    """Distance queries to each target t: from ``sources[starts[t]:starts[t + 1]]``, up to the matching ``radii``."""

    starts: Ints
    sources: Nodes
    radii: Floats


def compute_nearest_target_distances(graph: InEdges, targets: Ints) -> Floats:
    """Return the distance from each node to the nearest of ``targets``, in O(E log V)."""
    size = len(graph.starts) - 1
    distance = np.full(size, np.inf)
    run_dijkstra(*graph, targets, distance, np.empty(size, np.int64), np.full(size, -1), None, None)
    return distance


def build_shortest_path_tree(star: Star, costs: Floats, root: int) -> ShortestPathTree:
    """Return the shortest-path tree from ``root``. ``costs`` is indexed by arc, and ``inf`` forbids an arc."""
    size = len(star.starts) - 1
    parent, arc, order = np.full((3, size), -1, np.int32)
    tree = ShortestPathTree(np.full(size, np.inf), parent, arc, order)
    heap, heap_positions = np.full((2, size), -1)
    count = run_dijkstra(
        star.starts, star.ends, costs, np.array([root], np.int64), tree.distance, heap, heap_positions, star.arcs, tree
    )
    return tree._replace(order=order[:count])


class QuerySolver:
    """Answers distance queries with one early-terminating Dijkstra search per target."""

    def __init__(self, graph: InEdges, landmark: Landmark, queries: Queries) -> None:
        size = len(graph.starts) - 1
        heap_positions, heap, touched = np.full((3, size), -1)
        self._arguments = (graph, landmark, queries, np.full(size, np.inf), heap_positions, heap, touched)

    def solve_queries(self, targets: Ints, results: Floats, max_work: float) -> tuple[int, int]:
        """Fill ``results`` for as many ``targets`` as ``max_work`` allows. Return their count and the work done."""
        return _search_from_targets(targets, results, max_work, *self._arguments)


@kernel
def run_dijkstra(
    starts: Ints,
    ends: Nodes,
    weights: Floats,
    roots: Ints,
    distance: Floats,
    heap: Ints,
    heap_positions: Ints,
    arcs: Nodes | None = None,
    tree: ShortestPathTree | None = None,
) -> int:
    """Set ``distance`` (initially inf) to the distance from the nearest root, and return the number of nodes reached.

    ``tree`` is filled if given. ``weights`` is indexed by slot, or by arc if ``arcs`` maps slots to arcs. The tests for
    ``None`` are eliminated at compile time.
    """
    heap_size = 0
    for root in roots:
        distance[root] = 0.0
        heap_size = push_or_decrease(heap, heap_positions, distance, heap_size, root)
    settled_count = 0
    while heap_size:
        node = pop_min(heap, heap_positions, distance, heap_size)
        heap_size -= 1
        if tree is not None:
            tree.order[settled_count] = node
        settled_count += 1
        for slot in range(starts[node], starts[node + 1]):
            end = np.int64(ends[slot])
            arc = slot if arcs is None else arcs[slot]
            length = distance[node] + weights[arc]
            if length < distance[end]:
                distance[end] = length
                if tree is not None:
                    tree.parent[end] = node
                    tree.arc[end] = arc
                heap_size = push_or_decrease(heap, heap_positions, distance, heap_size, end)
    return settled_count


@kernel
def _search_from_targets(
    targets: Ints,
    results: Floats,
    max_work: float,
    graph: InEdges,
    landmark: Landmark,
    queries: Queries,
    distance: Floats,
    heap_positions: Ints,
    heap: Ints,
    touched: Ints,
) -> tuple[int, int]:
    """Search backwards from each target until all its sources are settled or beyond their radii.

    Paths that are no shorter than the path via ``landmark`` are pruned. The last four arguments are scratch arrays.
    Between searches ``distance`` is all inf and ``heap_positions`` is all -1.
    """
    starts, tails, weights = graph
    to_landmark, from_landmark = landmark
    query_starts, sources, radii = queries
    work = 0
    for target_index in range(len(targets)):
        if work > max_work:
            return target_index, work
        target = targets[target_index]
        query = query_starts[target]
        query_stop = query_starts[target + 1]
        radius = 0.0
        for other_query in range(query, query_stop):
            radius = max(radius, radii[other_query])
        distance[target] = 0.0
        touched[0] = target
        touched_count = 1
        heap_size = push_or_decrease(heap, heap_positions, distance, 0, target)
        while heap_size:
            node = pop_min(heap, heap_positions, distance, heap_size)
            heap_size -= 1
            node_distance = distance[node]
            while query < query_stop and (distance[sources[query]] <= node_distance or radii[query] < node_distance):
                query += 1
            if query == query_stop:
                break
            # One step per edge, plus a fixed charge for the heap operations of the node.
            work += starts[node + 1] - starts[node] + 16
            for edge in range(starts[node], starts[node + 1]):
                tail = np.int64(tails[edge])
                length = node_distance + weights[edge]
                if length < distance[tail] and length <= radius and length < to_landmark[tail] + from_landmark[target]:
                    if distance[tail] == np.inf:
                        touched[touched_count] = tail
                        touched_count += 1
                    distance[tail] = length
                    heap_size = push_or_decrease(heap, heap_positions, distance, heap_size, tail)
        for query in range(query_starts[target], query_stop):
            results[query] = distance[sources[query]]
        for touched_index in range(touched_count):
            distance[touched[touched_index]] = np.inf
            heap_positions[touched[touched_index]] = -1
    return len(targets), work
