"""Proofs that more forced totals are exact when shortest paths tie.

The walk through an arc along the two shortest-path trees may repeat a vertex, while another walk with the same total is
simple. On an undirected graph the disjoint pairs decide this exactly. On a directed graph, greedy and short searches
look for such paths within a fixed work limit, and may miss some.
"""

from contextlib import suppress

import numpy as np

from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path import tuning
from dualsieve._engines.shortest_path.disjoint_pairs import compute_disjoint_pair_totals
from dualsieve._engines.shortest_path.greedy_support import find_greedy_support
from dualsieve._engines.shortest_path.path_search import PathSearcher
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Floats, Ints


def find_attained_bounds(
    graph: WeightedGraph, is_integral: bool, waypoints: Ints, thresholds: Floats, proven: Bools, limits: SolveLimits
) -> Bools:
    """Return the mask ``proven`` extended by the arcs found on a path within their finite ``thresholds``."""
    attained = proven.copy()
    requested = ~proven
    if not waypoints.size:
        requested &= _can_avoid_u_turn(graph)
        if requested.any() and not graph.network.directed:
            with suppress(TimeLimitReached):
                attained |= compute_disjoint_pair_totals(graph, limits) <= thresholds
            return attained
        if requested.any():
            attained |= find_greedy_support(graph, thresholds, requested, limits, tuning.TIE_SLICES)
    searcher = PathSearcher(graph, is_integral)
    for arc in np.flatnonzero(requested & ~attained)[: tuning.TIE_SEARCHES].tolist():
        if not (attained[arc] or limits.is_expired()):
            path = searcher.run_short_search(np.union1d(waypoints, [arc]), thresholds[arc], limits).selected
            if path is not None:
                attained[path] |= graph.costs[path].sum() <= thresholds[path]
    return attained


def _can_avoid_u_turn(graph: WeightedGraph) -> Bools:
    """Return ``False`` for each arc (u, v) whose shortest walks all contain u v u or v u v, and so are not simple."""
    network = graph.network
    successors = _find_unique_successors(network.forward_star, graph.costs, graph.to_sink.distance)
    predecessors = _find_unique_successors(network.backward_star, graph.costs, graph.from_source.distance)
    tails, heads, arcs = network.to_directed_arcs()
    return (
        np.bincount(arcs[(successors[heads] != tails) & (predecessors[tails] != heads)], minlength=len(graph.costs)) > 0
    )


def _find_unique_successors(star: Star, costs: Floats, distance: Floats) -> Ints:
    """Return, for each vertex, its successor on a shortest path if that is unique, and otherwise -1."""
    origins = np.repeat(np.arange(len(distance)), np.diff(star.starts))
    is_tight = costs[star.arcs] + distance[star.ends] == distance[origins]
    successors = np.full(len(distance), -1)
    successors[origins[is_tight]] = star.ends[is_tight]
    return np.where(np.bincount(origins[is_tight], minlength=len(distance)) == 1, successors, -1)
