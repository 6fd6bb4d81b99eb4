"""A graph with a source and a sink, with adjacency structures for searching from either."""

import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dualsieve._engines.graph.structures import Star, compress_vertex_ids
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Ints, Nodes


@dataclass(eq=False)
class PathNetwork:
    """Vertices ``0..size-1`` and arcs. If ``directed`` is false, an arc may be traversed in either direction.

    The stars omit what no simple path uses: self-loops, and traversals into the source or out of the sink. A *waypoint*
    is an arc or vertex that a path must contain, encoded as a for arc a and as ~v for vertex v.
    """

    size: int
    tails: Nodes
    heads: Nodes
    source: int
    sink: int
    directed: bool
    #: The original index of each vertex, if the vertices were renumbered.
    original_vertices: Nodes | None = None
    #: The vertices that every path must visit, in increasing order, excluding the source and the sink.
    required_vertices: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def with_required_vertices(self, vertices: Ints | Nodes) -> "PathNetwork":
        """Return a copy of the network in which ``vertices`` are also required."""
        other = copy.copy(self)
        other.required_vertices = np.setdiff1d(np.append(self.required_vertices, vertices), [self.source, self.sink])
        return other

    @cached_property
    def forward_star(self) -> Star:
        return self._build_star(self.tails, self.heads, last=self.sink, first=self.source)

    @cached_property
    def backward_star(self) -> Star:
        return self._build_star(self.heads, self.tails, last=self.source, first=self.sink)

    def to_directed_arcs(self) -> tuple[Nodes, Nodes, Ints]:
        """Return the tail, head and index of each arc, followed by its reverse if the network is undirected."""
        arcs = np.arange(len(self.tails))
        if self.directed:
            return self.tails, self.heads, arcs
        return np.append(self.tails, self.heads), np.append(self.heads, self.tails), np.tile(arcs, 2)

    def find_used_vertices(self) -> Ints:
        return np.unique(np.concatenate([self.tails, self.heads, [self.source, self.sink], self.required_vertices]))

    def list_traversals(self, waypoint: int) -> list[tuple[int, int]]:
        """Return the (start, end) vertex pairs by which a path may traverse ``waypoint``."""
        if waypoint < 0:
            return [(~waypoint, ~waypoint)]
        tail = int(self.tails[waypoint])
        head = int(self.heads[waypoint])
        directions = [(tail, head)] if self.directed else [(tail, head), (head, tail)]
        return [(start, end) for start, end in directions if start not in (end, self.sink) and end != self.source]

    def compute_path_vertices(self, path: Ints) -> Ints:
        """Return the vertices of ``path``, whose arcs are in order.

        Each vertex is tail + head of its entering arc minus the previous vertex, in either direction of traversal. An
        alternating cumulative sum evaluates this recurrence.
        """
        signs = 1 - 2 * (np.arange(len(path) + 1) & 1)
        sums = np.append(self.source, self.tails[path].astype(np.int64) + self.heads[path])
        return signs * np.cumsum(signs * sums)

    def compute_path_waypoints(self, path: Ints) -> Ints:
        """Return the arcs and vertices of ``path``, whose arcs are in order, encoded as waypoints."""
        return np.append(path, ~self.compute_path_vertices(path))

    def count_required_ends(self) -> Ints:
        """Return, for each arc, how many of its two ends are required vertices."""
        return np.isin([self.tails, self.heads], self.required_vertices).sum(axis=0)

    def sort_along_path(self, arcs: Ints) -> Ints:
        """Return the subset of ``arcs`` that forms a path from the source, in order up to the sink.

        Each vertex must be an end of at most two of ``arcs``.
        """
        leaving: dict[int, list[tuple[int, int]]] = {}
        for arc in arcs.tolist():
            for start, end in self.list_traversals(arc):
                leaving.setdefault(start, []).append((arc, end))
        path: list[int] = []
        vertex = self.source
        while successors := [step for step in leaving.pop(vertex, []) if step[0] not in path[-1:]]:
            arc, vertex = successors[0]
            path.append(arc)
        return np.array(path, np.int64)

    def _build_star(self, origins: Nodes, destinations: Nodes, last: int, first: int) -> Star:
        slot_count = len(origins) if self.directed else 2 * len(origins)
        starts = np.zeros(self.size + 2, np.int64)
        ends = np.empty(slot_count, np.int32)
        arcs = np.empty(slot_count, np.int32)
        _fill_star(origins, destinations, 1 if self.directed else 2, last, first, starts, ends, arcs)
        return Star(starts[:-1], ends[: starts[-1]], arcs[: starts[-1]])


def build_compact_network(tails: Nodes, heads: Nodes, terminals: Nodes, directed: bool) -> PathNetwork:
    """Build a network, renumbering sparse vertex indices.

    ``terminals`` is the source, the sink and the required vertices.
    """
    size = 1 + int(max(array.max(initial=0) for array in (tails, heads, terminals)))
    vertices, (tails, heads, terminals) = compress_vertex_ids(size, tails, heads, terminals)
    size = size if vertices is None else len(vertices)
    network = PathNetwork(size, tails, heads, int(terminals[0]), int(terminals[1]), directed, vertices)
    return network.with_required_vertices(terminals[2:]) if len(terminals) > 2 else network


def select_arcs(waypoints: Ints) -> Ints:
    return waypoints[waypoints >= 0]


@kernel
def _fill_star(
    origins: Nodes,
    destinations: Nodes,
    direction_count: int,
    last: int,
    first: int,
    starts: Ints,
    ends: Nodes,
    arcs: Nodes,
) -> None:
    """Counting-sort the arc traversals by origin, omitting those that leave ``last`` or enter ``first``.

    Vertex v is counted at ``starts[v + 2]``, so that ``starts[v + 1]`` serves as its write cursor and finishes as the
    end of its list.
    """
    for _ in range(direction_count):
        for arc in range(len(origins)):
            if origins[arc] != destinations[arc] and origins[arc] != last and destinations[arc] != first:
                starts[np.uint32(origins[arc] + 2)] += 1
        if direction_count == 2:
            origins, destinations = destinations, origins
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for _ in range(direction_count):
        for arc in range(len(origins)):
            if origins[arc] != destinations[arc] and origins[arc] != last and destinations[arc] != first:
                origin = np.uint32(origins[arc] + 1)  # Unsigned, to skip the negative-index check.
                slot = np.uint64(starts[origin])
                starts[origin] += 1
                ends[slot] = destinations[arc]
                arcs[slot] = arc
        origins, destinations = destinations, origins
