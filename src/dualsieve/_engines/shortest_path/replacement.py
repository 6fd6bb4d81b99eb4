"""Replacement paths: the shortest path that avoids each arc of a shortest path.

In the source's shortest-path tree, the path to each vertex branches off the shortest path at some index. A path without
arc i must use an arc from a vertex that branches off before i to one that branches off after i, so the best walk
through such an arc is a dual bound. On an undirected graph the bound is exact (Malik, Mittal and Gupta 1989), even with
ties and zero costs: from the second vertex, going back along the tree and then along the path is no longer than any
path through arc i. On a directed graph it is exact if the sink's tree also joins the path after arc i, and an A* search
resolves the other arcs.

O(E log L) for a path of L arcs, plus one search per unresolved arc.
"""

import numpy as np

from dualsieve._engines.graph.dijkstra import ShortestPathTree
from dualsieve._engines.graph.range_minima import push_minima_to_leaves, update_range_min
from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.a_star import AStar
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import loosen_bound
from dualsieve._runtime.types import Floats, Ints, Nodes

#: A finite limit that every path satisfies.
NO_LIMIT = loosen_bound(np.inf, is_integral=True, magnitude=0.0, term_count=0)


def compute_replacement_totals(
    graph: WeightedGraph, limits: SolveLimits, limit: float | None = None
) -> tuple[Floats, bool]:
    """Return the banned totals of the arcs of ``graph.path`` and ``True``, or on timeout lower bounds and ``False``.

    If ``limit`` is given, a total is only guaranteed to be on the same side of ``limit`` as the exact value.
    """
    lower_bounds, upper_bounds = _compute_replacement_bounds(graph)
    unsettled = np.flatnonzero(
        lower_bounds < upper_bounds if limit is None else (lower_bounds <= limit) & (limit < upper_bounds)
    )
    if graph.network.directed and unsettled.size:
        a_star = AStar(graph)
        for index in unsettled.tolist():
            if limits.is_expired():
                return lower_bounds, False
            arc = graph.path[index]
            a_star.costs[arc] = np.inf
            subpath = a_star.find_subpath(
                graph.network.source, graph.network.sink, min(upper_bounds[index], limit or NO_LIMIT)
            )
            a_star.costs[arc] = graph.costs[arc]
            lower_bounds[index] = upper_bounds[index] if subpath is None else subpath.cost
    return lower_bounds, True


def _compute_replacement_bounds(graph: WeightedGraph) -> tuple[Floats, Floats]:
    """Return a lower and an upper bound on the banned total of each arc of ``graph.path``."""
    length = len(graph.path)
    vertices = graph.network.compute_path_vertices(graph.path)
    # Two segment trees, whose second halves hold the leaves.
    lower_bounds, upper_bounds = np.full((2, 2 * length), np.inf)
    _bound_by_crossing_arcs(
        graph.network.forward_star,
        graph.costs,
        graph.from_source.distance,
        graph.to_sink.distance,
        graph.path,
        _compute_branch_indices(graph.from_source, vertices),
        _compute_branch_indices(graph.to_sink, vertices),
        lower_bounds,
        upper_bounds,
    )
    return lower_bounds[length:], upper_bounds[length:]


def _compute_branch_indices(tree: ShortestPathTree, vertices: Ints) -> Nodes:
    """Return, for each vertex, the index in ``vertices`` of its nearest ancestor in ``tree`` on that path, or -1."""
    branch_indices = np.full(len(tree.parent), -1, np.int32)
    branch_indices[vertices] = np.arange(len(vertices))
    _propagate_from_parents(tree.parent, tree.order, branch_indices)
    return branch_indices


@kernel
def _propagate_from_parents(parent: Nodes, order: Nodes, branch_indices: Nodes) -> None:
    for vertex in order:
        if branch_indices[vertex] < 0:
            branch_indices[vertex] = branch_indices[parent[vertex]]


@kernel
def _bound_by_crossing_arcs(
    star: Star,
    costs: Floats,
    from_source: Floats,
    to_sink: Floats,
    path: Ints,
    exit_indices: Nodes,
    entry_indices: Nodes,
    lower_bounds: Floats,
    upper_bounds: Floats,
) -> None:
    """Fill the segment trees ``lower_bounds`` and ``upper_bounds`` from the arcs that bypass a part of ``path``.

    ``exit_indices`` and ``entry_indices`` give the index at which each vertex's tree path from the source leaves
    ``path``, and at which its tree path to the sink joins it.
    """
    starts, ends, arcs = star
    for vertex in range(len(from_source)):
        index = exit_indices[vertex]
        if 0 <= index < len(path):
            for slot in range(starts[vertex], starts[vertex + 1]):
                end = ends[slot]
                if exit_indices[end] > index and arcs[slot] != path[index]:
                    total = from_source[vertex] + costs[arcs[slot]] + to_sink[end]
                    update_range_min(lower_bounds, index, exit_indices[end], total)
                    update_range_min(upper_bounds, index, entry_indices[end], total)
    push_minima_to_leaves(lower_bounds)
    push_minima_to_leaves(upper_bounds)
