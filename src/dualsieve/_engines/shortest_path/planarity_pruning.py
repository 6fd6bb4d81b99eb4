"""Planarity proofs that no simple path uses an arc, because the subpaths before and after it would have to cross.

    s - a - b
    |   |   |      A path from s that uses the arc (b, a) reaches b via d, and so
    c - d - t      separates a from t.

Branch and bound needs exponential time to prove this on a large grid. But if the graph has a planar embedding with the
source, the arc's head, its tail and the sink on the outer face in that order, the two subpaths must intersect. Such an
embedding exists if the graph remains planar after adding a wheel whose rim passes through those four vertices, which is
one O(E) test.
"""

import numpy as np

from dualsieve._engines.graph.connectivity import label_components
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._engines.shortest_path.planarity import is_planar
from dualsieve._engines.shortest_path.walks import compute_totals_around
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Ints, Nodes


class OuterFaceTester:
    """Tests planar embeddings of the simple undirected graph that underlies a set of arcs. Each query takes O(E)."""

    def __init__(self, size: int, tails: Nodes, heads: Nodes) -> None:
        self._size = size
        ends = np.sort([tails, heads], axis=0).astype(np.int64)[:, tails != heads]
        self._ends = np.divmod(np.unique(ends[0] * size + ends[1]), size)

    def has_on_outer_face(self, terminals: Ints) -> bool:
        """Return whether ``terminals`` are distinct and some embedding has them on the outer face in this order."""
        if len(np.unique(terminals)) < len(terminals):
            return False
        rim = self._size + np.arange(len(terminals))
        hub = self._size + len(terminals)
        tails = np.concatenate([self._ends[0], terminals, terminals, np.roll(terminals, 1)])
        heads = np.concatenate([self._ends[1], np.full(len(terminals), hub), rim, rim])
        return is_planar(hub + 1, tails.astype(np.int32), heads.astype(np.int32), hub)


class BackwardChainFinder:
    """Finds chains of outer-face arcs directed from the sink's side to the source's. One test excludes a chain."""

    def __init__(self, graph: WeightedGraph) -> None:
        self._network = network = graph.network
        usable = graph.costs < np.inf
        self._tester = OuterFaceTester(network.size, network.tails[usable], network.heads[usable])

    def find_chain(self, arc: int, candidates: Bools, limits: SolveLimits) -> list[int]:
        """Return a chain of ``arc`` and ``candidates`` that no simple path uses, or [] if the test is inconclusive."""
        network = self._network
        chain = [arc]
        if not self._is_backward(chain):
            return []
        candidate_arcs = np.flatnonzero(candidates)
        for start_vertices, end_vertices in ((network.tails, network.heads), (network.heads, network.tails)):
            next_arcs = dict(zip(start_vertices[candidate_arcs].tolist(), candidate_arcs.tolist(), strict=True))
            extension = []
            last_arc = arc
            while (last_arc := next_arcs.pop(int(end_vertices[last_arc]), -1)) >= 0:
                extension.append(last_arc)
            # Try to append the entire extension, then prefixes of halving length.
            count = len(extension)
            while count and not limits.is_expired():
                extended_chain = (
                    [*chain, *extension[:count]]
                    if start_vertices is network.tails
                    else [*extension[:count][::-1], *chain]
                )
                if self._is_backward(extended_chain):
                    chain = extended_chain
                    extension = extension[count:]
                count = min(count // 2, len(extension))
        return chain

    def _is_backward(self, chain: list[int]) -> bool:
        network = self._network
        terminals = [network.source, *network.heads[chain[::-1]], network.tails[chain[0]], network.sink]
        return self._tester.has_on_outer_face(np.array(terminals))


def must_cross_any(graph: WeightedGraph, arc: int, other_arcs: list[int], limits: SolveLimits) -> bool:
    """Return ``True`` only if, for one of ``other_arcs``, no path uses both it and ``arc``. All arcs are directed.

    An added sink-to-source arc closes each path into a cycle, whose two subpaths between the arcs would have to cross.
    """
    network = graph.network
    usable = graph.costs < np.inf
    tails = np.append(network.tails[usable], network.sink)
    tester = OuterFaceTester(network.size, tails, np.append(network.heads[usable], network.source))
    return any(
        not limits.is_expired()
        and tester.has_on_outer_face(np.append(network.heads[[arc, other]], network.tails[[other, arc]]))
        for other in other_arcs
    )


def must_cross(graph: WeightedGraph, arc: int, limit: float) -> bool:
    """Return ``True`` only if no path of cost at most ``limit`` uses the directed ``arc``. O(E log V).

    ``limit`` confines the subpaths before and after the arc to one region each. Each connected component that only one
    of them can reach is contracted to a vertex. This removes irrelevant edge crossings, so the remaining graph is more
    often planar.
    """
    network = graph.network
    tail = int(network.tails[arc])
    head = int(network.heads[arc])
    subgraph = graph.restrict_arcs((network.tails != tail) & (network.heads != head))
    if subgraph.from_source.distance[tail] + graph.costs[arc] + subgraph.to_sink.distance[head] > limit:
        return True
    prefix_totals, suffix_totals = compute_totals_around(subgraph, tail, head, graph.costs[arc])
    return _must_regions_cross(network, tail, head, prefix_totals <= limit, suffix_totals <= limit)


def _must_regions_cross(network: PathNetwork, tail: int, head: int, prefix_arcs: Bools, suffix_arcs: Bools) -> bool:
    """Return whether a source-``tail`` path on ``prefix_arcs`` must meet a ``head``-sink path on ``suffix_arcs``."""
    terminals = np.array([network.source, head, tail, network.sink])
    ends = np.array([network.tails, network.heads])
    # Row 0 marks the vertices that the prefix can reach, and row 1 those that the suffix can reach.
    reached = np.zeros((2, network.size), bool)
    reached[0, ends[:, prefix_arcs]] = reached[0, tail] = True
    reached[1, ends[:, suffix_arcs]] = reached[1, head] = True
    usable = ends[:, prefix_arcs | suffix_arcs]
    is_shared = reached[0] & reached[1]
    is_exclusive = ~is_shared[usable].any(axis=0)
    component = label_components(network.size, usable[0, is_exclusive], usable[1, is_exclusive])
    return OuterFaceTester(network.size, *component[usable]).has_on_outer_face(component[terminals])
