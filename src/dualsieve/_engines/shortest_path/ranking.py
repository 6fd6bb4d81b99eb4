"""The k shortest simple paths, by the algorithm of Yen (1971) with the partition of Lawler (1972).

The remaining paths are partitioned into classes: those that share a prefix with a yielded path and then deviate from
it. After s a b t, they deviate at s, at a or at b. The distances to the sink give each class a dual bound, and a class
is solved only when its bound is the minimum. So a path costs about one A* search, which usually follows the
shortest-path tree to the sink. In the worst case it costs one search per arc.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.a_star import AStar
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints

#: Callback ``(prefix, banned_arcs, limit)`` that returns the arcs, in order, of the best path within ``limit`` that
#: starts with ``prefix`` and avoids ``banned_arcs``.
PrefixCompleter = Callable[[Ints, list[int], float], Ints | None]


class _Candidate(NamedTuple):
    """The best path of a class. The rest of that class deviates from it at ``deviation_index`` or later."""

    arcs: Ints
    vertices: Ints
    deviation_index: int
    #: The arcs that earlier paths use at ``deviation_index``.
    banned_arcs: list[int]


def iter_shortest_paths(
    graph: WeightedGraph, best: Ints, threshold: float, complete_prefix: PrefixCompleter | None = None
) -> Iterator[Ints]:
    """Yield paths by increasing total up to ``threshold``, starting with the optimal path ``best``.

    With waypoints, ``complete_prefix`` replaces A*.
    """
    partition = _LawlerPartition(graph, threshold, complete_prefix)
    tie_breakers = count(0, -1)
    # An entry holds a path to yield, or a yielded path and the bounds of the classes that deviate from it. Its fields
    # are the total or minimum bound, whether it holds bounds (so paths win ties), a tie-breaker, the path and the
    # bounds.
    queue: list[tuple[float, bool, int, _Candidate, Floats | None]] = [
        (0.0, False, next(tie_breakers), _Candidate(best, graph.network.compute_path_vertices(best), 0, []), None)
    ]
    while queue:
        total, _, _, path, bounds = heapq.heappop(queue)
        if bounds is None:
            yield path.arcs
            bounds = np.maximum(partition.bound_classes(path), total)
        elif candidate := partition.solve_best_class(path, bounds):
            heapq.heappush(
                queue, (float(graph.costs[candidate.arcs].sum()), False, next(tie_breakers), candidate, None)
            )
        if (bound := float(bounds.min())) <= threshold:
            heapq.heappush(queue, (bound, True, next(tie_breakers), path, bounds))


class _LawlerPartition:
    def __init__(self, graph: WeightedGraph, threshold: float, complete_prefix: PrefixCompleter | None) -> None:
        self._graph = graph
        self._a_star = AStar(graph)
        self._threshold = threshold
        self._complete_prefix = complete_prefix

    def bound_classes(self, path: _Candidate) -> Floats:
        """Return a lower bound for the class that deviates from ``path`` at each index."""
        graph = self._graph
        a_star = self._a_star
        bounds = np.full(len(path.vertices), np.inf)
        a_star.costs[path.banned_arcs] = np.inf
        _bound_deviations(
            graph.network.forward_star, a_star.costs, graph.to_sink.distance, *path[:3], a_star.blocked, bounds
        )
        a_star.costs[path.banned_arcs] = graph.costs[path.banned_arcs]
        return bounds

    def solve_best_class(self, path: _Candidate, bounds: Floats) -> _Candidate | None:
        """Solve the class of minimum bound, and set that bound to inf. Ties go to the latest deviation index."""
        index = len(path.arcs) - int(bounds[::-1].argmin())
        bounds[index] = np.inf
        prefix = path.arcs[:index]
        banned_arcs = [int(path.arcs[index]), *(path.banned_arcs if index == path.deviation_index else [])]
        if self._complete_prefix is not None:
            arcs = self._complete_prefix(prefix, banned_arcs, self._threshold)
            return (
                None
                if arcs is None
                else _Candidate(arcs, self._graph.network.compute_path_vertices(arcs), index, banned_arcs)
            )
        a_star = self._a_star
        costs = self._graph.costs
        visited = path.vertices[: index + 1]
        a_star.costs[banned_arcs] = np.inf
        a_star.blocked[visited] = True
        subpath = a_star.find_subpath(int(visited[-1]), self._graph.network.sink, self._threshold - costs[prefix].sum())
        a_star.blocked[visited] = False
        a_star.costs[banned_arcs] = costs[banned_arcs]
        if subpath is None:
            return None
        return _Candidate(
            np.concatenate((prefix, subpath.arcs)), np.concatenate((visited, subpath.vertices)), index, banned_arcs
        )


@kernel
def _bound_deviations(
    star: Star,
    costs: Floats,
    to_sink: Floats,
    path: Ints,
    vertices: Ints,
    deviation_index: int,
    blocked: Bools,
    bounds: Floats,
) -> None:
    """For each index from ``deviation_index``, set ``bounds`` to the best walk that deviates to an unvisited vertex."""
    starts, ends, arcs = star
    prefix_cost = 0.0
    for index in range(len(path)):
        vertex = vertices[index]
        blocked[vertex] = True
        if index >= deviation_index:
            for slot in range(starts[vertex], starts[vertex + 1]):
                if arcs[slot] != path[index] and not blocked[ends[slot]]:
                    bounds[index] = min(bounds[index], prefix_cost + costs[arcs[slot]] + to_sink[ends[slot]])
        prefix_cost += costs[path[index]]
    for vertex in vertices:
        blocked[vertex] = False
