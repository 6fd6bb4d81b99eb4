"""Entry points of the search through waypoints: a short search, then the planarity tests, then the full search."""

import math

import numpy as np

from dualsieve._engines.shortest_path.a_star import AStar
from dualsieve._engines.shortest_path.branch_and_bound import WaypointSearch
from dualsieve._engines.shortest_path.network import select_arcs
from dualsieve._engines.shortest_path.planarity_pruning import must_cross, must_cross_any
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints


def find_best_path(
    graph: WeightedGraph,
    is_integral: bool,
    waypoints: Ints,
    limit: float,
    limits: SolveLimits,
    goal: SearchGoal = SearchGoal.BEST,
) -> SearchState:
    """Search for one path and return the final state.

    No search runs if the shortest path already settles the query.
    """
    state = SearchState(graph.costs, is_integral, limit, goal)
    if graph.shortest_distance <= limit:
        if waypoints.size and not np.isin(waypoints, graph.network.compute_path_waypoints(graph.path)).all():
            return PathSearcher(graph, is_integral).search(waypoints, limit, limits, goal)
        state.offer_solution(graph.path)
    state.exclude_below(math.inf)
    return state


class PathSearcher:
    """Answers repeated queries on one graph. ``a_star.costs`` may be increased between queries."""

    def __init__(self, graph: WeightedGraph, is_integral: bool) -> None:
        self.graph = graph
        self.a_star = AStar(graph)
        self._is_integral = is_integral

    def run_short_search(self, waypoints: Ints, limit: float, limits: SolveLimits) -> SearchState:
        """Search for any feasible path, expanding at most ``short_search_nodes`` nodes."""
        state = SearchState(self.graph.costs, self._is_integral, limit, SearchGoal.ANY)
        WaypointSearch(self.a_star, waypoints, state, limits).run(self.graph.params.short_search_nodes)
        return state

    def search(
        self, waypoints: Ints, limit: float, limits: SolveLimits, goal: SearchGoal, max_nodes: float = math.inf
    ) -> SearchState:
        """Search until ``goal`` is met, the deadline passes, or a node limit is reached.

        ``max_nodes`` limits the nodes that are expanded after the short search.
        """
        state = SearchState(self.graph.costs, self._is_integral, limit, goal)
        search = WaypointSearch(self.a_star, waypoints, state, limits)
        search.run(self.graph.params.short_search_nodes)
        if not (state.is_settled or state.has_solution) and self._must_cross(select_arcs(waypoints), limit, limits):
            state.exclude_below(math.inf)
        search.run(max_nodes)
        return state

    def search_without_arc(
        self, arc: int, waypoints: Ints, limit: float, limits: SolveLimits, goal: SearchGoal
    ) -> SearchState:
        cost = self.a_star.costs[arc]
        self.a_star.costs[arc] = np.inf
        state = self.search(waypoints, limit, limits, goal)
        self.a_star.costs[arc] = cost
        return state

    def _must_cross(self, required_arcs: Ints, limit: float, limits: SolveLimits) -> bool:
        """Return ``True`` only if a planarity test proves that no path within ``limit`` uses all ``required_arcs``."""
        network = self.graph.network
        if not (network.directed and required_arcs.size) or limits.is_expired():
            return False
        graph = WeightedGraph(network, self.a_star.costs, self.graph.params).remove_conflicting_arcs(required_arcs)
        *other_arcs, last_arc = required_arcs.tolist()
        if any(not limits.is_expired() and must_cross(graph, arc, limit) for arc in [last_arc, *other_arcs]):
            return True
        return bool(other_arcs) and not limits.is_expired() and must_cross_any(graph, last_arc, other_arcs, limits)
