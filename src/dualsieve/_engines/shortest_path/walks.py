"""Dual bounds on the paths through each arc, from walks, which may repeat vertices.

The shortest walk through (u, v) is the shortest path from the source to u, the arc, and the shortest path from v to the
sink. No path through the arc costs less, and if the walk is simple it is the shortest such path. In the undirected
graph s - a - t with a pendant edge a - b, the arc (a, b) has the walk s a b a t, but is on no simple path.

Two runs of Dijkstra's algorithm give all the bounds, in O(E log V).
"""

import numpy as np

from dualsieve._engines.graph.dijkstra import ShortestPathTree, build_shortest_path_tree
from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path import tuning
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


def compute_walk_totals(graph: WeightedGraph) -> Floats:
    """Return the total of the shortest walk through each arc, in O(E) given the two shortest-path trees."""
    return _compute_arc_totals(graph, graph.from_source.distance, graph.to_sink.distance)


def compute_walk_bounds(graph: WeightedGraph, waypoints: Ints, limits: SolveLimits) -> Floats:
    """Return a bound per arc on the paths through ``waypoints``, from the few waypoints with the longest walks."""
    totals = compute_walk_totals(graph)
    by_vertex = graph.from_source.distance + graph.to_sink.distance
    by_waypoint = np.append(totals, by_vertex[::-1])  # Index ~v counts from the end.
    for waypoint in waypoints[np.argsort(-by_waypoint[waypoints], kind="stable")[: tuning.BOUNDING_ARCS]].tolist():
        if limits.is_expired():
            break
        np.maximum(totals, _compute_walk_totals_via(graph, waypoint), out=totals)
    return totals


def _compute_walk_totals_via(graph: WeightedGraph, waypoint: int) -> Floats:
    """Return the shortest walk total through each other arc and ``waypoint``, in either order. O(E log V)."""
    totals = np.full(len(graph.costs), np.inf)
    for start, end in graph.network.list_traversals(waypoint):
        before, after = compute_totals_around(graph, start, end, graph.get_waypoint_cost(waypoint))
        np.minimum(totals, np.minimum(before, after), out=totals)
    if waypoint >= 0:
        totals[waypoint] = 0.0
    return totals


def compute_totals_around(graph: WeightedGraph, start: int, end: int, cost: float) -> tuple[Floats, Floats]:
    """Return the shortest walk totals through each arc and a step from ``start`` to ``end`` of ``cost``.

    In the first array the arc precedes the step, and in the second array it follows the step.
    """
    from_source = graph.from_source.distance
    to_sink = graph.to_sink.distance
    to_start = build_shortest_path_tree(graph.network.backward_star, graph.costs, start).distance
    from_end = build_shortest_path_tree(graph.network.forward_star, graph.costs, end).distance
    return (
        _compute_arc_totals(graph, from_source, to_start + (cost + to_sink[end])),
        _compute_arc_totals(graph, from_end + (from_source[start] + cost), to_sink),
    )


def find_simple_walks(graph: WeightedGraph, thresholds: Floats) -> Bools:
    """Return the mask of arcs whose walk along the two trees is simple and within their ``thresholds``. O(E log V).

    The walk through (u, v) repeats a vertex if and only if v is a descendant, in the sink's tree, of an ancestor of u
    in the source's tree. So the source's tree is traversed depth first, and a Fenwick tree counts the current ancestors
    above each preorder index of the sink's tree.
    """
    preorder, _ = _compute_preorder(graph.from_source)
    dfs_order = np.empty_like(graph.from_source.order)
    dfs_order[preorder[graph.from_source.order]] = graph.from_source.order
    is_simple = np.zeros(len(thresholds), bool)
    _mark_simple_walks(
        graph.network.forward_star,
        graph.costs,
        graph.from_source,
        graph.to_sink,
        dfs_order,
        *_compute_preorder(graph.to_sink),
        np.zeros(len(graph.to_sink.order) + 2, np.int32),
        thresholds,
        is_simple,
    )
    return is_simple


def _compute_arc_totals(graph: WeightedGraph, prefix_costs: Floats, suffix_costs: Floats) -> Floats:
    """Return ``prefix_costs[start] + cost + suffix_costs[end]`` for each arc, minimized over its directions."""
    totals = np.full(len(graph.costs), np.inf)
    _fill_arc_totals(graph.network.forward_star, graph.costs, prefix_costs, suffix_costs, totals)
    return totals


def _compute_preorder(tree: ShortestPathTree) -> tuple[Nodes, Nodes]:
    """Return the preorder index and the subtree size of each vertex of ``tree``."""
    preorder, subtree_size = np.zeros((2, len(tree.parent)), np.int32)
    _fill_preorder(tree.parent, tree.order, preorder, subtree_size)
    return preorder, subtree_size


@kernel
def _fill_arc_totals(star: Star, costs: Floats, prefix_costs: Floats, suffix_costs: Floats, totals: Floats) -> None:
    starts, ends, arcs = star
    for vertex in range(len(prefix_costs)):
        for slot in range(starts[vertex], starts[vertex + 1]):
            arc = arcs[slot]
            totals[arc] = min(totals[arc], prefix_costs[vertex] + costs[arc] + suffix_costs[ends[slot]])


@kernel
def _fill_preorder(parent: Nodes, order: Nodes, preorder: Nodes, subtree_size: Nodes) -> None:
    for rank in range(len(order) - 1, 0, -1):
        vertex = order[rank]
        subtree_size[vertex] += 1
        preorder[vertex] = 1 + subtree_size[parent[vertex]]
        subtree_size[parent[vertex]] += subtree_size[vertex]
    subtree_size[order[0]] += 1
    for rank in range(1, len(order)):
        preorder[order[rank]] += preorder[parent[order[rank]]]


@subroutine_without_refcounts
def _add_to_range(counts: Nodes, first: int, length: int, delta: int) -> None:
    """Add ``delta`` to ``length`` entries from ``first`` in a Fenwick tree. The two updates cancel once they meet."""
    start_index = np.int64(first) + 1
    stop_index = start_index + length
    while start_index != stop_index and min(start_index, stop_index) < len(counts):
        if start_index < stop_index:
            counts[start_index] += delta
            start_index += start_index & -start_index
        else:
            counts[stop_index] -= delta
            stop_index += stop_index & -stop_index


@kernel
def _mark_simple_walks(
    star: Star,
    costs: Floats,
    from_source: ShortestPathTree,
    to_sink: ShortestPathTree,
    dfs_order: Nodes,
    preorder: Nodes,
    subtree_size: Nodes,
    counts: Nodes,
    thresholds: Floats,
    is_simple: Bools,
) -> None:
    starts, ends, arcs = star
    prefix_costs, predecessor, _, _ = from_source
    suffix_costs, successor, _, _ = to_sink
    deepest = np.int32(-1)
    for vertex in dfs_order:
        while deepest != predecessor[vertex]:
            _add_to_range(counts, preorder[deepest], subtree_size[deepest], -1)
            deepest = predecessor[deepest]
        deepest = vertex
        _add_to_range(counts, preorder[vertex], subtree_size[vertex], 1)
        for slot in range(starts[vertex], starts[vertex + 1]):
            end = ends[slot]
            total = prefix_costs[vertex] + costs[arcs[slot]] + suffix_costs[end]
            if (
                total <= thresholds[arcs[slot]]
                and total < np.inf
                and end != predecessor[vertex]
                and successor[end] != vertex
            ):
                shared_count = 0
                index = np.int64(preorder[end]) + 1
                while index:
                    shared_count += counts[index]
                    index &= index - 1
                is_simple[arcs[slot]] |= shared_count == 0
