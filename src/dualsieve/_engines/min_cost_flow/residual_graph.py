"""Residual graph of an optimal flow, on the nonempty columns and the hub (Régin, 2002). Built in O(rows + columns).

An edge from a to b moves one row from column a to column b, at the reduced cost of that pair. Forcing a pair adds a
cycle through its edge, so its regret, the exact reduced cost R_kl, is the length of the shortest such cycle. In [[1,
2], [4, 3]] the diagonal is optimal. Forcing (0, 1) moves row 0 right and row 1 left, so its regret is 1 + 1.

The only edge out of an empty column leads to the hub, so empty columns are contracted into the hub.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Nodes


class ResidualGraph(NamedTuple):
    node_count: int
    #: Node of each column. The hub is the last node.
    node: Nodes
    #: Column of each row.
    column: Ints
    #: Moving row i to column j has weight (c[i, j] - row_duals[i]) - prices[j].
    row_duals: Floats
    prices: Floats
    hub_edges: Edges


def build_residual_graph(optimum: OptimalAssignment, lower: Ints, upper: Ints) -> ResidualGraph:
    load = np.bincount(optimum.column, minlength=len(lower))
    is_used = load > 0
    hub = np.count_nonzero(is_used)
    node = np.where(is_used, is_used.cumsum() - 1, hub).astype(np.int32)
    potential = optimum.potential[:-1]
    hub_potential = optimum.potential[-1]
    prices = np.where(is_used, potential, np.where(upper > 0, hub_potential, -np.inf))
    is_below_upper = is_used & (load < upper)
    below_upper_count = np.count_nonzero(is_below_upper)
    is_hub_reachable = below_upper_count > 0 or hub < len(load)
    is_above_lower = (load > lower) & is_hub_reachable
    hub_edges = Edges(
        np.concatenate([node[is_below_upper], np.full(np.count_nonzero(is_above_lower), hub, np.int32)]),
        np.concatenate([np.full(below_upper_count, hub, np.int32), node[is_above_lower]]),
        np.maximum(
            np.concatenate([potential[is_below_upper] - hub_potential, hub_potential - potential[is_above_lower]]), 0.0
        ),
    )
    return ResidualGraph(
        int(hub + is_hub_reachable), node, optimum.column, optimum.compute_row_duals(), prices, hub_edges
    )


def compute_move_regrets(
    residual: ResidualGraph, moves: Edges, is_integral: bool, limits: SolveLimits, limit: float
) -> tuple[Floats, bool]:
    """Return the shortest cycle length through each of ``moves``, which are rows, columns and reduced costs.

    See ``compute_shortest_cycles`` for ``limit`` and the returned ``is_complete``.
    """
    rows, columns, weights = moves
    edges = Edges(residual.node[residual.column][rows], residual.node[columns], weights).concatenate(residual.hub_edges)
    lengths, is_complete = compute_shortest_cycles(residual.node_count, edges, is_integral, limits, limit)
    return lengths[: len(rows)], is_complete
