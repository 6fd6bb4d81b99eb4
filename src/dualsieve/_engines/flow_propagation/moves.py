"""Moves of a stored flow within the gap, and the shortest cycles through them.

A *move* reassigns a row to another column, and is an edge of the residual graph. For arc consistency, all distances are
computed by Floyd-Warshall (Floyd, 1962) in O(V^3), in 16-bit integers if the gap fits. With a limited number of duals,
each extra dual is one O(E log V) Dijkstra search, which is exact for the rows of one column and gives a lower bound for
the rest.
"""

import numpy as np

from dualsieve._engines.flow_propagation.decisions import swap_entries
from dualsieve._engines.flow_propagation.store import Flow, StoredMoves
from dualsieve._engines.graph.dijkstra import run_dijkstra
from dualsieve._engines.min_cost_flow.bipartite_network import Network
from dualsieve._runtime.grouping import sort_by_counting
from dualsieve._runtime.jit import subroutine, subroutine_without_refcounts
from dualsieve._runtime.simd import count_lanes, load, load_splat, minimum, splat, store
from dualsieve._runtime.types import Index, Narrow, Nodes

#: Sentinel choice of an edge to or from the hub.
HUB_EDGE = -1


@subroutine
def list_moves(
    network: Network, flow: Flow, choice: Nodes, entry: Nodes, gap: float, should_prune: bool, moves: StoredMoves
) -> tuple[int, int]:
    """Remove the pairs whose reduced cost exceeds ``gap``, and write the rest to ``moves``.

    If ``should_prune``, moves into a node without outgoing edges get weight inf. Return the move and node counts.
    """
    starts, ends, columns, costs, lower, upper = network
    tails, heads, _, weights = moves
    potential = flow.potential
    column_load = flow.load
    hub = len(lower)
    move_count = 0
    for row in range(len(starts)):
        assigned_column = flow.column[row]
        dual = flow.assigned_costs[row] - potential[assigned_column]
        for index in range(ends[row] - 1, starts[row] - 1, -1):
            column = np.uint32(columns[np.uint64(index)])
            # The only edge out of an empty column leads to the hub.
            head = np.int64(column) if column_load[column] else hub
            weight = max((costs[np.uint64(index)] - dual) - potential[np.uint64(head)], 0.0)
            if column == assigned_column:
                continue
            if weight > gap or upper[column] == 0:
                ends[row] -= 1
                swap_entries(columns, costs, choice, entry, index, ends[row])
            else:
                move_count = _append_move(moves, move_count, assigned_column, head, choice[np.uint64(index)], weight)
    if move_count == 0:
        return 0, 0
    for column_index in range(hub):
        for tail, head, has_capacity in (
            (column_index, hub, 0 < column_load[column_index] < upper[column_index]),
            (hub, column_index, column_load[column_index] > lower[column_index]),
        ):
            weight = max(potential[tail] - potential[head], 0.0)
            if has_capacity and weight <= gap:
                move_count = _append_move(moves, move_count, tail, head, HUB_EDGE, weight)
    # Renumber the nodes that have an outgoing edge. An edge into any other node becomes a self-loop.
    node = np.full(hub + 1, -1, np.int32)
    node_count = 0
    for edge in range(move_count):
        if node[np.uint32(tails[edge])] < 0:
            node[tails[edge]] = node_count
            node_count += 1
    for edge in range(move_count):
        tails[edge], heads[edge] = node[np.uint32(tails[edge])], node[np.uint32(heads[edge])]
        if heads[edge] < 0:
            heads[edge] = tails[edge]
            if should_prune:
                weights[edge] = np.inf
    return move_count, node_count


@subroutine_without_refcounts
def _append_move(moves: StoredMoves, move_count: int, tail: Index, head: Index, choice: Index, weight: float) -> int:
    slot = np.uint64(move_count)
    moves.tails[slot] = tail
    moves.heads[slot] = head
    moves.choices[slot] = choice
    moves.weights[slot] = weight
    return move_count + 1


@subroutine_without_refcounts
def compute_cycle_weights(
    moves: StoredMoves, node_count: int, gap: float, table: Narrow, infinity: float, scale: float
) -> float:
    """Replace each weight by that of the shortest cycle through its edge. Return the maximum within ``gap``.

    ``table`` holds distances multiplied by ``scale`` and capped at ``infinity``.
    """
    tails, heads, _, weights = moves
    lane_count = count_lanes(table)
    stride = len(table) // max(node_count, 1)
    for index in range(0, len(table), lane_count):
        store(table, index, splat(table, infinity))
    for edge in range(len(tails)):
        cell = np.uint64(tails[edge] * stride + heads[edge])
        table[cell] = min(table[cell], infinity if weights[edge] > gap else scale * weights[edge])
    for pivot in range(node_count):
        table[pivot * stride + pivot] = 0
        for column in range(0, stride, lane_count):
            pivot_values = load(table, pivot * stride + column)
            for row_offset in range(0, node_count * stride, stride):
                store(
                    table,
                    row_offset + column,
                    minimum(load_splat(table, row_offset + pivot) + pivot_values, load(table, row_offset + column)),
                )
    max_weight = 0.0
    for edge in range(len(tails)):
        return_distance = table[np.uint64(heads[edge] * stride + tails[edge])]
        weights[edge] = weights[edge] + return_distance if return_distance < infinity else np.inf
        max_weight = max(max_weight, weights[edge] if weights[edge] <= gap else 0.0)
    return max_weight if scale else np.inf


@subroutine
def filter_with_extra_duals(
    moves: StoredMoves, node_count: int, gap: float, relative_tolerance: float, dual_count: int
) -> None:
    """Search toward the ``dual_count`` nodes with the most remaining moves, and set excluded moves to inf."""
    tails, heads, _, weights = moves
    starts = np.zeros(node_count + 2, np.int64)
    order = np.empty(len(tails), np.int64)
    sort_by_counting(heads, starts, order)
    sorted_tails = np.empty(len(tails), np.int32)
    lengths = np.empty(len(tails))
    degree = np.zeros(node_count, np.int64)
    for edge in range(len(tails)):
        sorted_tails[edge] = tails[order[edge]]
        lengths[edge] = weights[order[edge]]
        degree[tails[edge]] += weights[edge] <= gap
    distance = np.empty(node_count)
    heap = np.empty(node_count, np.int64)
    heap_index = np.full(node_count, -1)
    target = np.zeros(1, np.int64)
    for _ in range(dual_count):
        for node in range(node_count):
            distance[node] = np.inf
            target[0] = node if degree[node] > degree[target[0]] else target[0]
        degree[target[0]] = -1
        run_dijkstra(starts, sorted_tails, lengths, target, distance, heap, heap_index)
        for edge in range(len(tails)):
            # NaN if both endpoints are unreachable, which excludes nothing.
            return_distance = distance[heads[edge]] * (1 - relative_tolerance) - distance[tails[edge]] * (
                1 + relative_tolerance
            )
            if gap < weights[edge] + return_distance and weights[edge] <= gap:
                weights[edge] = np.inf
                degree[tails[edge]] -= 1
