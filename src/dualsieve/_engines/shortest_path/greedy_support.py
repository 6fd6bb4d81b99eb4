"""Greedy search for a simple path through each of many arcs.

For the arc (u, v), find the shortest path from v to the sink that avoids u, and then the shortest path from the source
to u that avoids the first. If that fails, try the opposite order. A path found supports all its arcs, whereas a failure
proves nothing. Each arc takes at most four A* searches.
"""

import numpy as np

from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.a_star import AStar, AStarScratch, run_a_star
from dualsieve._engines.shortest_path.tuning import GREEDY_SLICE
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints


def find_greedy_support(
    graph: WeightedGraph, thresholds: Floats, requested: Bools, limits: SolveLimits, max_slices: float = np.inf
) -> Bools:
    """Return the mask of arcs found on a path within their finite ``thresholds``, in at most ``max_slices`` slices."""
    network = graph.network
    forward_star = network.forward_star
    slots = np.flatnonzero(requested[forward_star.arcs])
    queries = np.column_stack(
        [np.searchsorted(forward_star.starts, slots, "right") - 1, forward_star.ends[slots], forward_star.arcs[slots]]
    )
    stars = (forward_star, network.backward_star)
    heuristics = (graph.to_sink.distance, graph.from_source.distance)
    goals = (network.sink, network.source)
    scratch = AStar(graph).scratch
    # Row 0 holds the vertices, and row 1 the arcs.
    first_subpath = np.empty((2, network.size), np.int64)
    supported = np.zeros(len(thresholds), bool)
    done_count = 0
    while done_count < len(queries) and max_slices > 0 and not limits.is_expired():
        max_slices -= 1
        done_count += _search_greedy_slice(
            stars, heuristics, goals, graph.costs, queries[done_count:], thresholds, supported, scratch, first_subpath
        )
    return supported


@kernel
def _search_greedy_slice(
    stars: tuple[Star, Star],
    heuristics: tuple[Floats, Floats],
    goals: tuple[int, int],
    costs: Floats,
    queries: Ints,
    thresholds: Floats,
    supported: Bools,
    scratch: AStarScratch,
    first_subpath: Ints,
) -> int:
    """Process one slice of ``queries``, each a tail, a head and an arc, and return the number processed.

    Side 0 searches towards the sink, and side 1 towards the source.
    """
    blocked = scratch.blocked
    work = 0
    for query_index in range(len(queries)):
        if work > GREEDY_SLICE:
            return query_index
        arc = queries[query_index, 2]
        for side in range(2):
            if supported[arc]:
                break
            other = 1 - side
            start = queries[query_index, other]
            other_start = queries[query_index, side]
            max_cost = thresholds[arc] - costs[arc]
            blocked[start] = blocked[other_start] = True
            cost, count, visited_count = run_a_star(
                stars[side],
                costs,
                heuristics[side],
                start,
                goals[side],
                max_cost - heuristics[other][other_start],
                scratch,
            )
            work += visited_count
            for rank in range(count):
                first_subpath[0, rank] = scratch.vertices[rank]
                first_subpath[1, rank] = scratch.arcs[rank]
                blocked[first_subpath[0, rank]] = True
            second_cost, second_count, visited_count = run_a_star(
                stars[other], costs, heuristics[other], other_start, goals[other], max_cost - cost, scratch
            )
            work += visited_count
            blocked[start] = blocked[other_start] = False
            total = cost + costs[arc] + second_cost
            supported[arc] = total < np.inf
            for rank in range(count):
                blocked[first_subpath[0, rank]] = False
                supported[first_subpath[1, rank]] |= total <= thresholds[first_subpath[1, rank]]
            for rank in range(second_count):
                supported[scratch.arcs[rank]] |= total <= thresholds[scratch.arcs[rank]]
    return len(queries)
