"""Primal heuristics for ``branch_and_bound``: greedy repairs that make the subpaths of a node vertex-disjoint.

Subpaths are computed sequentially, each avoiding the previous ones, with one A* search each. This may fail. It may also
drop a waypoint that a subpath visited incidentally, which ``insert_missing_waypoints`` then inserts.
"""

import math
import random
from collections.abc import Iterator

from dualsieve._engines.shortest_path.branch_nodes import (
    BranchNode,
    NodeBuilder,
    Segment,
    list_endpoints,
    strip_branching,
)


def iter_rerouted(builder: NodeBuilder, node: BranchNode) -> Iterator[BranchNode]:
    """Yield ``node`` with its subpaths recomputed to be disjoint, first in forward and then in reverse order."""
    indices = list(range(len(node)))
    for order in (indices, indices[::-1]):
        candidate = [segment._replace(subpath=None) for segment in node]
        if builder.compute_subpaths(candidate, order) < math.inf:
            yield candidate


def iter_random_detours(builder: NodeBuilder, node: BranchNode, rng: random.Random) -> Iterator[BranchNode]:
    """Yield ``node`` with one segment routed first, via a random vertex.

    This finds long detours, and non-planar crossings at which subpaths can pass each other.
    """
    node = strip_branching(node, builder.waypoints)
    reached = builder.a_star.graph.from_source.order
    vertex = int(reached[rng.randrange(len(reached))])
    index = rng.randrange(len(node))
    start, goal, _, entry_arc, _ = node[index]
    if start == goal or vertex in list_endpoints(node):
        return
    candidate = node.copy()
    candidate[index : index + 1] = [Segment(start, vertex, entry_arc=entry_arc), Segment(vertex, goal)]
    order = rng.sample(range(len(candidate)), len(candidate))
    # Route the two halves of the detour first.
    order.sort(key=lambda segment_index: segment_index not in (index, index + 1))
    if builder.compute_subpaths(candidate, order) < math.inf:
        yield candidate


def insert_missing_waypoints(builder: NodeBuilder, node: BranchNode) -> BranchNode | None:
    """Insert each missing waypoint into ``node`` at minimum cost, keeping the subpaths disjoint.

    Return ``None`` if a waypoint cannot be inserted.
    """
    while (waypoint := builder.find_missing_waypoint(node)) is not None:
        min_total = math.inf
        for child in list(builder.iter_insertions(node, waypoint)):
            indices = list(range(len(child)))
            for order in (indices, indices[::-1]):
                candidate = child.copy()
                if (total := builder.compute_subpaths(candidate, order, cutoff=min_total)) < min_total:
                    min_total = total
                    node = candidate
        if min_total == math.inf:
            return None
    return node
