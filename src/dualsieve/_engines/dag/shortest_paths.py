"""Shortest paths in a DAG with each arc or vertex forced or banned. O(E log L) for an optimal path of L arcs.

In topological order, an arc crosses the cuts between its tail and its head, and a path crosses each cut between source
and sink exactly once. So a path avoids an arc if and only if another arc crosses that arc's first cut, and avoids a
vertex if and only if one of its arcs spans the vertex. On vertices 0 to 3, a path without vertex 1 uses (0, 2) or
(0, 3), so its optimal total is the minimum of their forced totals. Required arcs and vertices are enforced the same
way, by forbidding arcs.
"""

from functools import cached_property

import numpy as np

from dualsieve._engines.dag.labelling.core_graph import PathGraph
from dualsieve._engines.dag.passes import LayerArcs, run_backward_pass, run_forward_pass, trace_path
from dualsieve._engines.graph.range_minima import push_minima_to_leaves, update_range_min
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


class DagShortestPaths:
    """Shortest ``source``-``sink`` paths. Vertices are topological positions, and arcs are sorted by tail."""

    def __init__(self, vertex_count: int, tails: Nodes, heads: Nodes, costs: Floats, source: int, sink: int) -> None:
        self._arcs = LayerArcs(tails, heads, np.arange(len(tails), dtype=np.int32))
        self._costs = costs
        self._source = source
        self._sink = sink
        self._from_source = np.full(vertex_count, np.inf)
        self._from_source[source] = 0.0
        run_forward_pass(self._arcs, costs, self._from_source)

    def is_reachable(self, vertex: int) -> bool:
        return bool(self._from_source[vertex] < np.inf)

    @cached_property
    def optimal_arcs(self) -> Ints:
        """The arcs of a shortest path, in order. The sink must be reachable."""
        path = np.empty(len(self._from_source), np.int64)
        count = trace_path(self._arcs, self._costs, self._from_source, self._source, self._sink, path)
        return path[:count][::-1].copy()

    @cached_property
    def _backward_pass(self) -> tuple[Floats, Floats]:
        to_sink = np.full(len(self._from_source), np.inf)
        forced = np.full(len(self._costs), np.inf)
        to_sink[self._sink] = 0.0
        run_backward_pass(self._arcs, self._costs, self._from_source, to_sink, forced)
        return to_sink, forced

    def compute_arc_totals(self) -> tuple[Floats, Floats]:
        """Return each arc's forced total, and the banned total of each arc of the optimal path."""
        _, forced = self._backward_pass
        off_path_totals = forced.copy()
        off_path_totals[self.optimal_arcs] = np.inf
        tails, heads, *_ = self._arcs
        return forced, compute_min_covering(
            len(self._from_source), tails, heads, off_path_totals, tails[self.optimal_arcs], tail_offset=0
        )

    def compute_vertex_totals(self) -> tuple[Floats, Nodes, Floats]:
        """Return each vertex's forced total, the vertices of the optimal path, and their banned totals."""
        to_sink, forced = self._backward_pass
        visited = np.append(self._arcs.tails[self.optimal_arcs], np.int32(self._sink))
        return (
            self._from_source + to_sink,
            visited,
            compute_min_covering(len(to_sink), self._arcs.tails, self._arcs.heads, forced, visited, tail_offset=1),
        )

    def to_path_graph(self, arc_choices: Ints) -> PathGraph:
        to_sink, forced = self._backward_pass
        return PathGraph(
            len(to_sink), self._arcs.tails, self._arcs.heads, arc_choices, self._source, self._sink, forced
        )


def compute_min_covering(
    vertex_count: int, tails: Nodes, heads: Nodes, totals: Floats, positions: Nodes, tail_offset: int
) -> Floats:
    """Return, for each p in the sorted ``positions``, the minimum arc total with tail + tail_offset <= p < head."""
    tree = np.full(2 * len(positions), np.inf)
    prefix_counts = _count_below(positions, vertex_count)
    _apply_range_minima(tails, heads, totals, prefix_counts[tail_offset:], prefix_counts, tree)
    return tree[len(positions) :]


def find_spanning_arcs(vertex_count: int, tails: Nodes, heads: Nodes, vertices: Nodes) -> Bools:
    """Return the mask of arcs with tail < v < head for some v in ``vertices``."""
    prefix_counts = _count_below(vertices, vertex_count)
    return prefix_counts[heads] > prefix_counts[tails + 1]


def find_overlapping_arcs(vertex_count: int, tails: Nodes, heads: Nodes, required: Ints) -> Bools:
    """Return the mask of arcs that cross the same cut as a ``required`` arc other than themselves."""
    cover_counts = np.cumsum(
        np.bincount(tails[required], minlength=vertex_count) - np.bincount(heads[required], minlength=vertex_count)
    )
    prefix_sums = np.append(0, np.cumsum(cover_counts))
    overlap_counts = prefix_sums[heads] - prefix_sums[tails]
    # A required arc does not overlap itself.
    overlap_counts[required] -= heads[required] - tails[required]
    return overlap_counts > 0


def _count_below(positions: Nodes, vertex_count: int) -> Nodes:
    """Return, for each index up to ``vertex_count``, the number of distinct ``positions`` below it."""
    indicators = np.zeros(vertex_count + 1, np.int32)
    indicators[positions + 1] = 1
    return np.cumsum(indicators, out=indicators)


@kernel
def _apply_range_minima(tails: Nodes, heads: Nodes, totals: Floats, starts: Nodes, ends: Nodes, tree: Floats) -> None:
    """For each arc, lower the leaves ``starts[tail]:ends[head]`` of the segment ``tree`` to the arc's total."""
    for arc in range(len(tails)):
        if totals[arc] < np.inf:
            update_range_min(tree, starts[tails[arc]], ends[heads[arc]], totals[arc])
    push_minima_to_leaves(tree)
