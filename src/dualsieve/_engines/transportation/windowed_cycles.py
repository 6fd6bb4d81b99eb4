"""Shortest cycle through each edge of a long, high-capacity timeline, computed in sliding windows.

A cycle that leaves a window must exit and re-enter it, and two Dijkstra searches give a lower bound on that cost for
all edges at once. If the best cycle inside has length 7 and leaving costs at least 9, then 7 is optimal. Undecided
edges move on to wider windows, and finally to the full timeline. For a fixed width, a round is linear in the length of
the timeline.
"""

import numpy as np

from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.dijkstra import compute_nearest_target_distances
from dualsieve._engines.graph.structures import Edges, build_in_edges
from dualsieve._engines.transportation import tuning
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints


def compute_windowed_cycle_lengths(
    node_count: int,
    edges: Edges,
    is_integral: bool,
    limits: SolveLimits,
    limit: float,
    is_requested: Bools,
    params: tuning.WindowParams,
) -> tuple[Floats, bool]:
    """Like ``compute_shortest_cycles``, for nodes indexed in timeline order."""
    lengths = edges.weights.copy()
    is_undecided = is_requested.copy()
    spans = np.abs(edges.tails - edges.heads)[is_requested]
    centre_width = max(params.window_nodes, params.window_edge_lengths * int(spans.sum()) // max(len(spans), 1))
    tail_starts, by_tail = group_by(edges.tails, node_count)
    head_starts, by_head = group_by(edges.heads, node_count)
    # A window is twice as wide as its centre. Stop once it would cover two thirds of the timeline.
    while 3 * centre_width < node_count and np.count_nonzero(is_undecided) > tuning.FULL_SEARCH_MAX_EDGES:
        for begin in range(0, node_count, centre_width):
            low = max(begin - centre_width // 2, 0)
            high = min(begin + centre_width + centre_width // 2, node_count)
            outside_node = high - low
            edge_indices = by_tail[tail_starts[low] : tail_starts[high]]
            leaving = _restrict_to_window(edges.select(edge_indices), low, high)
            is_queried = (
                is_undecided[edge_indices]
                & (edges.tails[edge_indices] // centre_width == begin // centre_width)
                & (leaving.heads < outside_node)
            )
            if not is_queried.any():
                continue
            cycle_lengths, is_complete = compute_shortest_cycles(
                outside_node + 1, leaving, is_integral, limits, limit, is_queried
            )
            if not is_complete or limits.is_expired():
                return lengths, False
            entering = _restrict_to_window(edges.select(by_head[head_starts[low] : head_starts[high]]), low, high)
            to_outside, from_outside = compute_two_way_distances(
                outside_node + 1, leaving, entering, np.array([outside_node])
            )
            # Lower bounds on the cycles that leave the window.
            exit_bounds = leaving.weights + (to_outside[leaving.heads] + from_outside[leaving.tails])
            is_decided = is_queried & (
                cycle_lengths <= exit_bounds if limit == np.inf else (cycle_lengths <= limit) | (exit_bounds > limit)
            )
            lengths[edge_indices[is_decided]] = cycle_lengths[is_decided]
            is_undecided[edge_indices[is_decided]] = False
        centre_width *= tuning.WINDOW_GROWTH
    if not is_undecided.any():
        return lengths, True
    cycle_lengths, is_complete = compute_shortest_cycles(node_count, edges, is_integral, limits, limit, is_undecided)
    return np.where(is_undecided, cycle_lengths, lengths), is_complete


def _restrict_to_window(edges: Edges, low: int, high: int) -> Edges:
    """Reindex the nodes in [``low``, ``high``) from 0, and contract all other nodes into one extra node."""
    tails, heads = (
        np.where((low <= endpoints) & (endpoints < high), endpoints, high) - low
        for endpoints in (edges.tails, edges.heads)
    )
    return Edges(tails, heads, edges.weights)


def compute_two_way_distances(node_count: int, leaving: Edges, entering: Edges, targets: Ints) -> tuple[Floats, Floats]:
    """Return each node's distance to the nearest of ``targets`` over ``leaving``, and from it over ``entering``."""
    backward = Edges(entering.heads, entering.tails, entering.weights)
    return (
        compute_nearest_target_distances(build_in_edges(node_count, leaving), targets),
        compute_nearest_target_distances(build_in_edges(node_count, backward), targets),
    )
