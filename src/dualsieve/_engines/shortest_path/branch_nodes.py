"""The nodes of the search tree of ``branch_and_bound``.

A node is a sequence of waypoints connected by subpaths. With one required arc (u, v) it has two segments: the subpath
from the source to u, and the arc followed by the subpath from v to the sink. It represents a walk, which is a simple
path if no two subpaths share a vertex. No subpath may pass through an endpoint of a segment.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dualsieve._engines.shortest_path.a_star import AStar, Subpath
from dualsieve._engines.state import SearchState
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints

NO_ARCS: Ints = np.empty(0, np.int64)


class Segment(NamedTuple):
    """A subpath from ``start`` to ``goal`` that avoids the vertices in ``forbidden``."""

    start: int
    goal: int
    forbidden: tuple[int, ...] = ()
    #: The required arc that ends at ``start``. Empty at the source, at a required vertex, and at a branching vertex.
    entry_arc: Ints = NO_ARCS
    #: ``None`` until it is computed.
    subpath: Subpath | None = None

    def reset_if_visiting(self, vertex: int) -> "Segment":
        """Return the segment with ``subpath`` reset to ``None`` if it visits ``vertex``."""
        return self._replace(subpath=None) if self.subpath and vertex in self.subpath.vertices else self

    def forbid_vertex(self, vertex: int) -> "Segment":
        return self._replace(forbidden=(*self.forbidden, vertex)).reset_if_visiting(vertex)

    def split_segment(self, vertex: int, costs: Floats) -> "list[Segment]":
        """Split the segment in two at ``vertex``, which lies on its subpath."""
        assert self.subpath is not None
        _, arcs, vertices = self.subpath
        split_index = int(np.argmax(vertices == vertex)) + 1
        first, second = (
            Subpath(float(costs[arcs[span]].sum()), arcs[span], vertices[span])
            for span in np.s_[:split_index, split_index:]
        )
        return [self._replace(goal=vertex, subpath=first), Segment(vertex, self.goal, self.forbidden, subpath=second)]


BranchNode = list[Segment]


class NodeBuilder:
    """Builds search nodes for ``waypoints``, and prunes the nodes above the cutoff of ``state``."""

    def __init__(self, a_star: AStar, waypoints: Ints, state: SearchState, limits: SolveLimits) -> None:
        self.a_star = a_star
        self.waypoints = waypoints
        self._state = state
        self._limits = limits

    def create_initial_nodes(self) -> Iterable[BranchNode]:
        """Return a node with one source-sink segment.

        A single waypoint is inserted immediately, which saves one A* search.
        """
        network = self.a_star.graph.network
        root = [Segment(network.source, network.sink)]
        return self.iter_insertions(root, int(self.waypoints[0])) if len(self.waypoints) == 1 else [root]

    def find_missing_waypoint(self, node: BranchNode) -> int | None:
        """Return the waypoint missing from ``node`` whose shortest walk is longest, or ``None`` if none is missing."""
        if sum(segment.entry_arc.size for segment in node) == len(self.waypoints):
            return None
        visited = set(self.a_star.graph.network.compute_path_waypoints(concatenate_arcs(node)).tolist())
        missing = (waypoint for waypoint in self.waypoints.tolist() if waypoint not in visited)
        return max(missing, key=self._compute_walk_total, default=None)

    def _compute_walk_total(self, waypoint: int) -> float:
        graph = self.a_star.graph
        from_source = graph.from_source.distance
        to_sink = graph.to_sink.distance
        totals = (from_source[start] + to_sink[end] for start, end in graph.network.list_traversals(waypoint))
        return float(min(totals, default=math.inf) + graph.get_waypoint_cost(waypoint))

    def iter_insertions(self, node: BranchNode, waypoint: int) -> Iterator[BranchNode]:
        """Yield ``node`` with ``waypoint`` inserted at each feasible position and direction.

        The subpaths that the insertion invalidates are ``None``.
        """
        arcs = np.array([waypoint]) if waypoint >= 0 else NO_ARCS
        endpoints = set(list_endpoints(node))
        for tail, head in self.a_star.graph.network.list_traversals(waypoint):
            cleared = [segment.reset_if_visiting(tail).reset_if_visiting(head) for segment in node]
            for index, (start, goal, forbidden, entry_arc, _) in enumerate(node):
                is_feasible = (tail == start or tail not in endpoints) and (head == goal or head not in endpoints)
                if is_feasible and start != goal and tail not in forbidden and head not in forbidden:
                    halves = [Segment(start, tail, forbidden, entry_arc), Segment(head, goal, forbidden, arcs)]
                    yield cleared[:index] + halves + cleared[index + 1 :]

    def compute_subpaths(
        self, node: BranchNode, disjoint_order: list[int] | None = None, cutoff: float = math.inf
    ) -> float:
        """Compute the unset subpaths of ``node``. Return its total, or inf if that exceeds either cutoff.

        The cutoffs are ``cutoff`` and the cutoff of the state. If ``disjoint_order`` is given, the segments are
        processed in that order, and each new subpath avoids all other subpaths.

        Raises ``TimeLimitReached``. The search and the heuristics compute all subpaths here, so the deadline is checked
        before each one.
        """
        limit = min(self._state.cutoff, cutoff)
        a_star = self.a_star
        blocked = a_star.blocked
        subpaths = [segment.subpath for segment in node if segment.subpath]
        blocked_groups: list[list[int] | Ints] = [
            list_endpoints(node),
            *(subpath.vertices for subpath in subpaths if disjoint_order),
        ]
        for vertices in blocked_groups:
            blocked[vertices] = True
        total = sum(float(a_star.costs[segment.entry_arc[0]]) for segment in node if segment.entry_arc.size)
        total += sum(subpath.cost for subpath in subpaths)
        try:
            for index in disjoint_order or range(len(node)):
                if node[index].subpath is None and total < math.inf:
                    self._limits.check_deadline()
                    subpath = self._find_subpath(node[index], limit - total)
                    node[index] = node[index]._replace(subpath=subpath)
                    total += math.inf if subpath is None else subpath.cost
                    if subpath and disjoint_order:
                        blocked_groups.append(subpath.vertices)
                        blocked[subpath.vertices] = True
        finally:
            for vertices in blocked_groups:
                blocked[vertices] = False
        return total if total <= limit else math.inf

    def _find_subpath(self, segment: Segment, limit: float) -> Subpath | None:
        blocked = self.a_star.blocked
        newly_blocked = [vertex for vertex in segment.forbidden if not blocked[vertex]]
        blocked[newly_blocked] = True
        subpath = self.a_star.find_subpath(segment.start, segment.goal, limit)
        blocked[newly_blocked] = False
        return subpath


def strip_branching(node: BranchNode, waypoints: Ints) -> BranchNode:
    """Return the waypoint sequence of ``node`` without its subpaths and branching decisions."""
    stripped: BranchNode = []
    for segment in node:
        if segment.entry_arc.size or not stripped or ~segment.start in waypoints:
            stripped.append(Segment(segment.start, segment.goal, entry_arc=segment.entry_arc))
        else:
            stripped[-1] = stripped[-1]._replace(goal=segment.goal)
    return stripped


def list_endpoints(node: BranchNode) -> list[int]:
    return [vertex for segment in node for vertex in (segment.start, segment.goal)]


def concatenate_arcs(node: BranchNode) -> Ints:
    return np.concatenate(
        [part for segment in node if segment.subpath for part in (segment.entry_arc, segment.subpath.arcs)]
    )


def find_conflicts(node: BranchNode, max_count: int) -> list[tuple[int, int]]:
    """Return up to ``max_count`` evenly spaced vertices shared by two subpaths, as (earlier segment index, vertex)."""
    subpaths = [segment.subpath.vertices for segment in node if segment.subpath]
    vertices = np.concatenate(subpaths)
    order = np.argsort(vertices, kind="stable")
    # The indices in ``vertices`` whose vertex occurs again later, in decreasing order.
    repeated = np.sort(order[:-1][vertices[order[:-1]] == vertices[order[1:]]])[::-1]
    if len(repeated) > max_count:
        repeated = repeated[np.arange(max_count) * (len(repeated) - 1) // max(max_count - 1, 1)]
    segment_indices = np.searchsorted(np.cumsum([len(subpath) for subpath in subpaths]), repeated, "right")
    return list(zip(segment_indices.tolist(), vertices[repeated].tolist(), strict=True))
