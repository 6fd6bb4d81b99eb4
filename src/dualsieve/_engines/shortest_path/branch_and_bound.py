"""Shortest simple path through waypoints (required arcs and vertices), by best-first branch and bound.

A node is a sequence of some of the waypoints, connected by shortest subpaths. Its total is a dual bound. If it misses a
waypoint, there is one child per insertion position. If two subpaths share a vertex (a conflict), there are two
children: the first subpath avoids the vertex, or it alone visits it. A node with no missing waypoint and no conflict is
a solution. Branching on conflicts follows the conflict-based search of Sharon, Stern, Felner and Sturtevant (2015),
with subpaths as agents.

A child costs a few A* searches. The node count is exponential in the worst case: on a directed graph the problem is
NP-hard even for one required arc (Fortune, Hopcroft and Wyllie 1980).
"""

import heapq
import math
import random
from collections.abc import Iterable
from functools import cached_property
from itertools import count

from dualsieve._engines.shortest_path import tuning
from dualsieve._engines.shortest_path.a_star import AStar
from dualsieve._engines.shortest_path.branch_nodes import BranchNode, NodeBuilder, concatenate_arcs, find_conflicts
from dualsieve._engines.shortest_path.heuristics import insert_missing_waypoints, iter_random_detours, iter_rerouted
from dualsieve._engines.state import SearchState
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Ints

#: A queue entry: the dual bound, a tie-breaker that prefers newer nodes, and the node.
_Entry = tuple[float, int, BranchNode]


class WaypointSearch:
    """A resumable search that reports its solutions and its dual bound to a ``SearchState``."""

    def __init__(self, a_star: AStar, waypoints: Ints, state: SearchState, limits: SolveLimits) -> None:
        self._state = state
        self._params = a_star.graph.params
        self._expanded_count = 0
        self._limits = limits
        self._builder = NodeBuilder(a_star, waypoints, state, limits)
        self._tie_breakers = count(0, -1)
        # The empty node is the root, which represents all paths.
        self._open_nodes: list[_Entry] = [(a_star.graph.shortest_distance, next(self._tie_breakers), [])]
        #: Open nodes that are searched depth first, once ``_open_nodes`` has ``max_open_nodes`` entries.
        self._dive_stack: list[_Entry] = []

    def run(self, max_nodes: float) -> None:
        """Expand at most ``max_nodes`` more nodes, stopping when the state is settled or the deadline passes."""
        state = self._state
        max_expanded_count = self._expanded_count + max_nodes
        state.exclude_below(self._get_min_open_bound())
        while not state.is_settled and self._expanded_count < max_expanded_count and not self._limits.is_expired():
            entry = self._dive_stack.pop() if self._dive_stack else heapq.heappop(self._open_nodes)
            total, _, node = entry
            try:
                if total <= state.cutoff:
                    self._expand_node(node)
            except TimeLimitReached:
                self._dive_stack.append(entry)  # Still open: its children may not be queued yet.
                return
            state.exclude_below(self._get_min_open_bound())

    def _get_min_open_bound(self) -> float:
        return min((total for total, _, _ in self._open_nodes[:1] + self._dive_stack), default=math.inf)

    def _expand_node(self, node: BranchNode) -> None:
        builder = self._builder
        if not node:
            self._enqueue_nodes(self._evaluate_nodes(builder.create_initial_nodes()))
            return
        is_warmup = self._expanded_count < self._params.warmup_nodes
        self._expanded_count += 1
        if (waypoint := builder.find_missing_waypoint(node)) is not None:
            self._enqueue_nodes(self._evaluate_nodes(builder.iter_insertions(node, waypoint)))
        elif conflicts := find_conflicts(node, 1 if is_warmup else tuning.BRANCHING_CANDIDATES):
            self._enqueue_nodes(self._run_strong_branching(node, conflicts))
        else:
            self._state.offer_solution(concatenate_arcs(node))
            return
        if (self._expanded_count - 1) % tuning.HEURISTIC_PERIOD == 0 and not is_warmup:
            self._run_heuristics(node, has_all_waypoints=waypoint is None)

    def _run_strong_branching(self, node: BranchNode, conflicts: list[tuple[int, int]]) -> list[_Entry]:
        """Return the children of the conflict that raises the bounds most.

        A conflict with at most one child within the cutoff is selected immediately.
        """
        branchings = []
        for segment_index, vertex in conflicts:
            avoiding_child = [
                segment.forbid_vertex(vertex) if index == segment_index else segment
                for index, segment in enumerate(node)
            ]
            visiting_child = [segment.reset_if_visiting(vertex) for segment in node]
            visiting_child[segment_index : segment_index + 1] = node[segment_index].split_segment(
                vertex, self._builder.a_star.costs
            )
            branchings.append(self._evaluate_nodes([avoiding_child, visiting_child]))
            if len(branchings[-1]) < 2:
                return branchings[-1]
        return max(branchings, key=lambda children: sorted(total for total, _, _ in children))

    def _evaluate_nodes(self, nodes: Iterable[BranchNode]) -> list[_Entry]:
        entries = [(self._builder.compute_subpaths(node), next(self._tie_breakers), node) for node in nodes]
        return [entry for entry in entries if entry[0] <= self._state.cutoff]

    def _enqueue_nodes(self, entries: list[_Entry]) -> None:
        if len(self._open_nodes) >= self._params.max_open_nodes:
            self._dive_stack += sorted(entries, reverse=True)
            return
        for entry in entries:
            heapq.heappush(self._open_nodes, entry)

    @cached_property
    def _rng(self) -> random.Random:
        return random.Random(0)

    def _run_heuristics(self, node: BranchNode, has_all_waypoints: bool) -> None:
        """Run the primal heuristics.

        Waypoint insertion is slow. So if ``node`` misses a waypoint and there is an incumbent, the heuristics run only
        when the node count reaches a power of 2.
        """
        builder = self._builder
        if not (has_all_waypoints or not self._state.has_solution or (self._expanded_count - 1).bit_count() == 1):
            return
        for candidate in [*iter_rerouted(builder, node), *iter_random_detours(builder, node, self._rng)]:
            if solution := insert_missing_waypoints(builder, candidate):
                self._state.offer_solution(concatenate_arcs(solution))
