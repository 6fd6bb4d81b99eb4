"""Shortest cycle through each edge of a bipartite graph, from the distances within the smaller side.

No edge joins two nodes of the larger side, so all of them can be eliminated (Carré, 1971): a -> v -> b becomes the edge
a -> b. The shortest cycle through a -> v is then the minimum over b of a -> v -> b plus the distance from b to a. With
k pairs selected per line of the larger side, this takes O(k * edges) in addition to the distance matrix.
"""

from itertools import pairwise

import numpy as np

from dualsieve._engines.graph.all_pairs import compute_distance_table
from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.transportation import tuning
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Floats, Ints, Nodes


def compute_bipartite_cycle_lengths(
    eliminated_count: int, node_count: int, edges: Edges, is_integral: bool, limits: SolveLimits, limit: float
) -> tuple[Floats, bool]:
    """Like ``compute_shortest_cycles``, for edges incident to the larger side: the first ``eliminated_count`` nodes."""
    remaining_count = node_count - eliminated_count
    if remaining_count**2 > max(tuning.TABLE_ENTRIES_PER_EDGE * len(edges.tails), tuning.SMALL_TABLE_ENTRIES):
        return compute_shortest_cycles(node_count, edges, is_integral, limits, limit)
    try:
        return _compute_from_distance_matrix(eliminated_count, remaining_count, edges, is_integral, limits), True
    except TimeLimitReached:
        return edges.weights, False


def _compute_from_distance_matrix(
    eliminated_count: int, remaining_count: int, edges: Edges, is_integral: bool, limits: SolveLimits
) -> Floats:
    """Compute the cycle lengths from the distance matrix of the last ``remaining_count`` nodes."""
    tails, heads, _ = edges
    # Group 2v holds the edges into eliminated node v, group 2v + 1 those out of it, and the last group the rest.
    groups = np.minimum(np.minimum(2 * tails + 1, 2 * heads), 2 * eliminated_count)
    starts, order = group_by(groups, 2 * eliminated_count + 1)
    endpoints = (np.maximum(tails, heads) - eliminated_count)[order]
    weights = edges.weights[order]
    degrees = np.diff(starts[:-1])
    work = np.cumsum(degrees[::2] * degrees[1::2])
    boundaries = [0, *(np.flatnonzero(np.diff(work // tuning.BIPARTITE_SLICE_STEPS)) + 1), eliminated_count]
    slices = [starts[2 * first : 2 * last + 1] for first, last in pairwise(boundaries)]

    matrix = np.full((remaining_count, remaining_count), np.inf)
    direct = order[starts[-2] :]
    matrix[tails[direct] - eliminated_count, heads[direct] - eliminated_count] = edges.weights[direct]
    for group_starts in slices:
        limits.check_deadline()
        _eliminate_nodes(group_starts, endpoints, weights, matrix)
    narrow_distances, infinity = compute_distance_table(matrix, is_integral, limits)
    np.copyto(matrix, narrow_distances[:remaining_count, :remaining_count])
    matrix[matrix >= infinity] = np.inf
    return_distances = np.full(len(order), np.inf)
    for group_starts in slices:
        limits.check_deadline()
        _compute_return_distances(group_starts, endpoints, weights, matrix, return_distances)
    lengths = np.empty(len(order))
    lengths[order] = weights + return_distances
    return lengths


@kernel
def _eliminate_nodes(starts: Ints, endpoints: Nodes, weights: Floats, matrix: Floats) -> None:
    """Relax ``matrix[a, b]`` with every path a -> v -> b through an eliminated node v."""
    for group in range(0, len(starts) - 1, 2):
        for entering in range(starts[group], starts[group + 1]):
            matrix_row = matrix[endpoints[entering]]
            entering_weight = weights[entering]
            for leaving in range(np.uint64(starts[group + 1]), np.uint64(starts[group + 2])):
                head = np.uint32(endpoints[leaving])
                matrix_row[head] = min(matrix_row[head], entering_weight + weights[leaving])


@kernel
def _compute_return_distances(
    starts: Ints, endpoints: Nodes, weights: Floats, distances: Floats, return_distances: Floats
) -> None:
    """Relax each edge's head-to-tail distance in ``return_distances``. ``distances[a, b]`` is from b to a."""
    for group in range(0, len(starts) - 1, 2):
        for entering in range(starts[group], starts[group + 1]):
            distances_to_tail = distances[endpoints[entering]]
            entering_weight = weights[entering]
            min_length = np.inf
            for leaving in range(np.uint64(starts[group + 1]), np.uint64(starts[group + 2])):
                distance = distances_to_tail[np.uint32(endpoints[leaving])]
                return_distances[leaving] = min(return_distances[leaving], distance + entering_weight)
                min_length = min(min_length, weights[leaving] + distance)
            return_distances[entering] = min_length
