"""Regrets of all pairs of a dense matrix, computed directly from the costs without per-pair indices.

The regret of a pair is its reduced cost plus the return distance in the residual graph (Régin, 2002; see
``min_cost_flow.residual_graph``). The marginals are thus one all-pairs shortest path problem: O(n^3 + nm)
in the worst case.
"""

import numpy as np

from dualsieve._engines.graph.all_pairs import compute_distance_table
from dualsieve._engines.graph.structures import Edges, allocate_edges
from dualsieve._engines.min_cost_flow.residual_graph import ResidualGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.reductions import find_min
from dualsieve._runtime.simd import compare_less_equal, load, splat
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Narrow, Nodes


def compute_dense_marginals(
    costs: Floats,
    residual: ResidualGraph,
    offset: float,
    is_integral: bool,
    limits: SolveLimits,
) -> tuple[Floats, Floats]:
    """Return ``offset`` plus each pair's regret, and per row the minimum of that sum over its unselected pairs.

    R[i, j] = r[i, j] + d(j, column of row i), where r is the reduced cost and d the residual distance.
    """
    node_count = residual.node_count
    buffer = np.empty(max(costs.size, node_count * node_count))  # Holds the weights, then the result.
    weights = buffer[: node_count * node_count].reshape(node_count, node_count)
    weights[len(costs) :] = np.inf
    if node_count > len(costs):
        weights[:, -1] = np.inf
    weights[residual.hub_edges.tails, residual.hub_edges.heads] = residual.hub_edges.weights
    arguments = costs, residual.column, residual.row_duals, residual.prices, residual.node
    _fill_weights(*arguments, weights)
    distances, infinity = compute_distance_table(weights, is_integral, limits)
    totals = buffer[: costs.size].reshape(costs.shape)
    selected_banned = np.empty(len(costs))
    _fill_totals(*arguments, distances, infinity, offset, totals, selected_banned)
    return totals, selected_banned


def find_moves_within_gap(costs: Floats, residual: ResidualGraph, gap: float, max_move_count: int) -> Edges | None:
    """Return the rows, columns and reduced costs of the moves within ``gap``; ``None`` past ``max_move_count``."""
    moves = allocate_edges(max_move_count + costs.shape[1])
    move_count = _list_moves(costs.reshape(-1), residual.column, residual.row_duals, residual.prices, gap, *moves)
    return None if move_count < 0 else moves.select(slice(move_count))


@kernel
def _fill_weights(costs: Floats, column: Ints, row_duals: Floats, prices: Floats, node: Nodes, weights: Floats) -> None:
    row_count, column_count = costs.shape
    for row in range(row_count):
        row_costs = costs[row]
        dual = row_duals[row]
        out = weights[node[column[row]]]
        if row_count == column_count:
            for head in range(column_count):
                out[head] = max((row_costs[head] - dual) - prices[head], 0.0)
        else:
            for head in range(column_count):
                weight = max((row_costs[head] - dual) - prices[head], 0.0)
                out[node[head]] = weight if node[head] < row_count else min(weight, out[row_count])


@kernel
def _fill_totals(
    costs: Floats,
    column: Ints,
    row_duals: Floats,
    prices: Floats,
    node: Nodes,
    distances: Narrow,
    infinity: float,
    offset: float,
    totals: Floats,
    selected_banned: Floats,
) -> None:
    row_count, column_count = costs.shape
    for row in range(row_count):
        row_costs = costs[row]
        dual = row_duals[row]
        return_distances = distances[node[column[row]]]
        out = totals[row]
        if row_count == column_count:
            for head in range(column_count):
                out[head] = return_distances[head]
        else:
            for head in range(column_count):
                out[head] = return_distances[node[head]]
        for head in range(column_count):
            regret = max((row_costs[head] - dual) - prices[head], 0.0) + out[head]
            out[head] = offset + regret if out[head] < infinity else np.inf
        out[column[row]] = np.inf
        selected_banned[row] = find_min(out)
        out[column[row]] = offset


@kernel
def _list_moves(
    costs: Floats,
    column: Ints,
    row_duals: Floats,
    prices: Floats,
    gap: float,
    rows: Nodes,
    columns: Nodes,
    weights: Floats,
) -> int:
    column_count = len(prices)
    move_count = 0
    limit = splat(costs, gap)
    for row in range(len(column)):
        if move_count + column_count > len(rows):
            return -1
        dual = splat(costs, row_duals[row])
        for block_start in range(0, column_count, 4):
            if block_start + 4 > column_count or compare_less_equal(
                (load(costs, row * column_count + block_start) - dual) - load(prices, block_start), limit
            ):
                for head in range(block_start, min(block_start + 4, column_count)):
                    weight = max((costs[row * column_count + head] - row_duals[row]) - prices[head], 0.0)
                    rows[move_count] = row
                    columns[move_count] = head
                    weights[move_count] = weight
                    move_count += weight <= gap and head != column[row]
    return move_count
