"""Arc consistency: the arcs used by some path within a threshold, and the arcs used by all such paths.

On a directed graph it is NP-complete to decide whether any simple path uses a given arc, since that requires two
disjoint paths (Fortune, Hopcroft and Wyllie 1980). So the polynomial steps run first, and each leaves fewer arcs
undecided:

1. An arc is removed if its shortest walk, or its shortest pair of disjoint paths, exceeds the threshold.
2. An arc is supported (kept permanently) if its shortest walk is simple or a greedy search finds a path through it.
3. Each remaining arc gets a separate branch and bound with planarity tests. This is exponential in the worst case.

On an undirected graph with no waypoint the pair bounds are exact, and step 3 is skipped.
"""

import numpy as np

from dualsieve._engines.shortest_path import tuning
from dualsieve._engines.shortest_path.disjoint_pairs import compute_disjoint_pair_totals
from dualsieve._engines.shortest_path.greedy_support import find_greedy_support
from dualsieve._engines.shortest_path.network import PathNetwork, select_arcs
from dualsieve._engines.shortest_path.path_search import PathSearcher
from dualsieve._engines.shortest_path.planarity_pruning import BackwardChainFinder
from dualsieve._engines.shortest_path.replacement import compute_replacement_totals
from dualsieve._engines.shortest_path.walks import compute_walk_bounds, compute_walk_totals, find_simple_walks
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Ints


class ArcFilter:
    """One filtering run.

    ``path`` is a solution within ``threshold``. At all times, ``keep`` includes every arc that some path within
    ``threshold`` uses, and ``mandatory`` includes only arcs that every path within ``threshold`` uses.
    """

    def __init__(
        self,
        graph: WeightedGraph,
        is_integral: bool,
        waypoints: Ints,
        path: Ints,
        threshold: float,
        limits: SolveLimits,
    ) -> None:
        self._is_integral = is_integral
        self._threshold = threshold
        self._limits = limits
        self._path = path
        self._supported = np.zeros(len(graph.costs), bool)
        self._supported[path] = True
        self.keep: Bools = (compute_walk_totals(graph) <= threshold) | self._supported
        self.mandatory: Bools = np.zeros(len(graph.costs), bool)
        self.mandatory[select_arcs(waypoints)] = True
        self._graph = graph
        self._waypoints = waypoints

    def enforce_consistency(self) -> bool:
        """Run the filtering steps, and return whether arc consistency was reached before the deadline."""
        try:
            self._mark_unavoidable_arcs()
            if self._waypoints.size:
                bounds = compute_walk_bounds(self._graph, self._waypoints, self._limits)
                self.keep &= (bounds <= self._threshold) | self._supported
                self._find_support_between_waypoints()
            else:
                self._supported |= find_simple_walks(self._graph, np.full(len(self.keep), self._threshold))
            self._filter_by_disjoint_pairs()
            if self._get_undecided().any():
                self._search_undecided_arcs()
            if self._waypoints.size:
                self._find_mandatory_arcs()
        except TimeLimitReached:
            return False
        return True

    def _get_undecided(self) -> Bools:
        return self.keep & ~self._supported

    def _mark_unavoidable_arcs(self) -> None:
        """Mark the arcs on every path within the threshold as mandatory, and drop them from ``_waypoints``."""
        totals, is_finished = compute_replacement_totals(self._graph, self._limits, self._threshold)
        unavoidable = self._graph.path[totals > self._threshold]
        self.mandatory[unavoidable] = True
        if self._waypoints.size:
            self._waypoints = np.setdiff1d(self._waypoints, unavoidable)
        if not is_finished:
            raise TimeLimitReached

    def _filter_by_disjoint_pairs(self) -> None:
        """Remove arcs by the disjoint-pair bound. If that bound is exact, mark all remaining arcs as supported."""
        if self._get_undecided().any():
            self.keep &= (
                compute_disjoint_pair_totals(self._graph.restrict_arcs(self.keep), self._limits) <= self._threshold
            ) | self._supported
            if not (self._graph.network.directed or self._waypoints.size):
                self._supported = self.keep.copy()

    def _find_support_between_waypoints(self) -> None:
        arc_indices = np.flatnonzero(np.isin(self._path, self._waypoints))
        vertex_indices = np.flatnonzero(
            np.isin(~self._graph.network.compute_path_vertices(self._path), self._waypoints)
        )
        starts = sorted([0, *(arc_indices + 1), *vertex_indices])
        stops = sorted([*arc_indices, *vertex_indices, len(self._path)])
        for first, stop in zip(starts, stops, strict=True):
            self._find_support_in_segment(self._path, first, stop)

    def _find_support_in_segment(self, path: Ints, first: int, stop: int) -> None:
        """Find support from paths that differ from ``path`` only in ``path[first:stop]``, which has no waypoint."""
        if first == stop or not self._get_undecided().any():
            return
        self._limits.check_deadline()
        network = self._graph.network
        vertices = network.compute_path_vertices(path)
        is_free = np.ones(network.size, bool)
        is_free[vertices[:first]] = is_free[vertices[stop + 1 :]] = False
        costs = np.where(self.keep & is_free[network.tails] & is_free[network.heads], self._graph.costs, np.inf)
        subnetwork = PathNetwork(
            network.size, network.tails, network.heads, vertices[first], vertices[stop], network.directed
        )
        fixed_cost = self._graph.costs[np.delete(path, slice(first, stop))].sum()
        self._find_heuristic_support(WeightedGraph(subnetwork, costs, self._graph.params), self._threshold - fixed_cost)

    def _find_heuristic_support(self, graph: WeightedGraph, threshold: float) -> None:
        thresholds = np.full(len(self.keep), threshold)
        self._supported |= find_simple_walks(graph, thresholds)
        requested = self._get_undecided() & (compute_walk_totals(graph) <= threshold)
        if requested.any():
            self._supported |= find_greedy_support(graph, thresholds, requested, self._limits)

    def _search_undecided_arcs(self) -> None:
        self._limits.check_deadline()
        graph = self._graph.restrict_arcs(self.keep)
        if not self._waypoints.size:
            self._find_heuristic_support(graph, self._threshold)
        searcher = PathSearcher(graph, self._is_integral)
        chain_finder = BackwardChainFinder(graph) if graph.network.directed else None
        for arc in np.flatnonzero(self._get_undecided()).tolist():
            if self.keep[arc] and not self._supported[arc]:
                state = searcher.run_short_search(np.append(self._waypoints, arc), self._threshold, self._limits)
                self._record_result(searcher, arc, state)
                if chain_finder and not state.is_settled:
                    chain = chain_finder.find_chain(arc, self._get_undecided(), self._limits)
                    self.keep[chain] = False
                    searcher.a_star.costs[chain] = np.inf
        self._search_in_rounds(searcher)

    def _search_in_rounds(self, searcher: PathSearcher) -> None:
        """Search with a growing node limit, so that easy arcs are decided first.

        Removing the easy arcs often decides hard arcs too.
        """
        max_nodes = searcher.graph.params.initial_node_limit
        while (arcs := np.flatnonzero(self._get_undecided())).size:
            for arc in arcs.tolist():
                if not self._supported[arc]:
                    waypoints = np.append(self._waypoints, arc)
                    state = searcher.search(waypoints, self._threshold, self._limits, SearchGoal.ANY, max_nodes)
                    self._record_result(searcher, arc, state)
            max_nodes *= tuning.NODE_LIMIT_GROWTH

    def _record_result(self, searcher: PathSearcher, arc: int, state: SearchState) -> None:
        if state.has_solution:
            self._supported[state.selected] = True
        elif state.is_settled:
            self.keep[arc] = False
            searcher.a_star.costs[arc] = np.inf
        else:
            self._limits.check_deadline()

    def _find_mandatory_arcs(self) -> None:
        """Mark each arc that no path avoids as mandatory.

        A path that avoids one candidate also eliminates every other candidate that it omits.
        """
        searcher = PathSearcher(self._graph.restrict_arcs(self.keep), self._is_integral)
        candidates = self._path[~self.mandatory[self._path]]
        while candidates.size:
            arc = candidates[0]
            state = searcher.search_without_arc(arc, self._waypoints, self._threshold, self._limits, SearchGoal.ANY)
            if not state.is_settled:
                raise TimeLimitReached
            if state.has_solution and state.selected is not None:
                candidates = np.intersect1d(candidates, state.selected)
            else:
                self.mandatory[arc] = True
                candidates = candidates[1:]
