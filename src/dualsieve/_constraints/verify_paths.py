"""Verification of the path conditions that flow rows cannot express. Shares no logic with the rest of the library."""

import heapq
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

Exact = int | Fraction
#: A callback that long loops call periodically. It may raise an exception to abort the verification.
Poll = Callable[[], None]
_AdjacencyLists = dict[int, list[tuple[int, Exact]]]


def is_path(arcs: Any, selected: list[int]) -> bool:
    """Return whether the ``selected`` arcs form exactly one simple path from the source to the sink."""
    source, sink = arcs.stops[:2].tolist()
    successors: dict[int, set[int]] = {}
    for arc in selected:
        for tail, head in _list_orientations(arcs, arc):
            successors.setdefault(tail, set()).add(head)
    visited = {source}
    vertex = source
    while unvisited := successors.get(vertex, set()) - visited:
        vertex = unvisited.pop()
        visited.add(vertex)
    return vertex == sink and len(visited) == len(selected) + 1


def compute_lagrangian_bound(
    arcs: Any, costs: dict[int, Exact], choice: int, multipliers: list[Exact], poll: Poll
) -> Exact | None:
    """Return a lower bound on the paths through the arc ``choice``, or ``None`` if no walk uses it.

    ``costs`` and ``multipliers`` must be non-negative. A walk incurs a vertex's multiplier at each visit. A path incurs
    each multiplier at most once, so its cost is at least the shortest walk's cost minus the sum of all multipliers.
    """
    source, sink = arcs.stops[:2].tolist()
    multiplier_by_vertex = dict(zip(list_used_vertices(arcs), multipliers, strict=True))
    outgoing: _AdjacencyLists = {}
    incoming: _AdjacencyLists = {}
    choice_arcs = []
    for arc, cost in costs.items():
        poll()
        for tail, head in _list_orientations(arcs, arc):
            if tail not in (head, sink) and head != source:
                outgoing.setdefault(tail, []).append((head, cost + multiplier_by_vertex[head]))
                incoming.setdefault(head, []).append((tail, cost + multiplier_by_vertex[head]))
                if arc == choice:
                    choice_arcs.append((tail, head, cost + multiplier_by_vertex[head]))
    from_source = _compute_distances(outgoing, source, poll)
    to_sink = _compute_distances(incoming, sink, poll)
    walk_costs = [
        from_source[tail] + cost + to_sink[head]
        for tail, head, cost in choice_arcs
        if tail in from_source and head in to_sink
    ]
    return min(walk_costs) + multiplier_by_vertex[source] - sum(multipliers) if walk_costs else None


def list_used_vertices(arcs: Any) -> list[int]:
    return sorted({*arcs.tails.tolist(), *arcs.heads.tolist(), *arcs.stops.tolist()})


def _list_orientations(arcs: Any, arc: int) -> list[tuple[int, int]]:
    endpoints = (int(arcs.tails[arc]), int(arcs.heads[arc]))
    return [endpoints] if arcs.directed else [endpoints, (endpoints[1], endpoints[0])]


def _compute_distances(adjacency: _AdjacencyLists, root: int, poll: Poll) -> dict[int, Exact]:
    """Return the exact distance from ``root`` to each reachable vertex, by Dijkstra's algorithm."""
    settled: dict[int, Exact] = {}
    tentative: dict[int, Exact | float] = {}
    heap: list[tuple[Exact, int]] = [(0, root)]
    while heap:
        distance, vertex = heapq.heappop(heap)
        if vertex not in settled:
            poll()
            settled[vertex] = distance
            for head, cost in adjacency.get(vertex, []):
                if distance + cost < tentative.get(head, math.inf):
                    tentative[head] = distance + cost
                    heapq.heappush(heap, (distance + cost, head))
    return settled
