"""Residual graph of an optimal flow, with the effect of each edge on the solution and the row activities.

Any other flow is the optimal one plus a set of cycles in this graph, and its extra cost is the sum of their reduced
costs, or *weights*. Each edge consumes one unit of a *resource*: a row, which can move once, or the residual capacity
of an arc. Building the graph takes O(E log E).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow.adjacency import Arcs
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._engines.min_cost_flow.residual_graph import build_residual_graph
from dualsieve._engines.min_cost_flow.solver import OptimalFlow
from dualsieve._runtime.types import Floats, Ints

NONE = -1
#: Columns of ``values`` for an edge, cycle or combination. From ``ACTIVITIES`` on, one per side constraint.
WEIGHT, COST, ACTIVITIES = range(3)


class Exchanges(NamedTuple):
    """Residual edges. A set of cycles yields a solution if no resource is used beyond its capacity."""

    node_count: int
    tails: Ints
    heads: Ints
    #: Reduced Lagrangian costs.
    weights: Floats
    #: Resources 2k and 2k + 1 are the two directions of one arc. An arc followed by its reverse is not a cycle.
    resources: Ints
    capacities: Ints
    #: Choice that the edge adds and choice that it removes, or ``NONE``.
    added: Ints
    removed: Ints


def build_exchanges_from_moves(
    choices: Ints, moves: Edges, selected: Ints, optimum: OptimalAssignment, lower: Ints, upper: Ints
) -> Exchanges:
    """Build the exchanges for one column per row: nodes are the columns and the hub, and an edge moves a row.

    ``moves`` has the network rows, columns and costs of the unselected pairs ``choices``.
    """
    rows, columns, costs = moves
    residual = build_residual_graph(optimum, lower, upper)
    hub = len(lower)
    load = np.bincount(optimum.column, minlength=hub)
    below_upper = np.flatnonzero(load < upper)
    above_lower = np.flatnonzero(load > lower)
    to_hub = residual.prices - optimum.potential[hub]
    weights = (costs - residual.row_duals[rows]) - residual.prices[columns]
    # Resources 2j and 2j + 1 are the edges of column j to and from the hub. Row i is resource 2 * (hub + i).
    capacities = np.ones(2 * (hub + len(selected)), np.int64)
    capacities[0 : 2 * hub : 2] = upper - load
    capacities[1 : 2 * hub : 2] = load - lower
    hub_choices = np.full(len(below_upper) + len(above_lower), NONE)
    return Exchanges(
        node_count=hub + 1,
        tails=np.concatenate([optimum.column[rows], below_upper, np.full(len(above_lower), hub)]),
        heads=np.concatenate([columns, np.full(len(below_upper), hub), above_lower]),
        weights=np.maximum(np.concatenate([weights, to_hub[below_upper], -to_hub[above_lower]]), 0.0),
        resources=np.concatenate([2 * (np.int64(hub) + rows), 2 * below_upper, 2 * above_lower + 1]),
        capacities=capacities,
        added=np.concatenate([choices, hub_choices]),
        removed=np.concatenate([selected[rows], hub_choices]),
    )


def build_exchanges_from_arcs(flippable: Ints, choices: Ints, arcs: Arcs, optimum: OptimalFlow) -> Exchanges:
    """Build the exchanges for a network whose first arcs are ``choices``, of which only ``flippable`` may change."""
    arc_indices = np.append(np.flatnonzero(np.isin(choices, flippable)), np.arange(len(choices), len(optimum.flow)))
    choice = np.append(choices, NONE)[np.minimum(arc_indices, len(choices))]
    tails = arcs.tails[arc_indices].astype(np.int64)
    heads = arcs.heads[arc_indices].astype(np.int64)
    flow = optimum.flow[arc_indices].astype(np.int64)
    reduced = (arcs.costs[arc_indices] + optimum.potential[tails]) - optimum.potential[heads]
    capacities = np.column_stack([arcs.capacities[arc_indices] - flow, flow]).ravel()
    resources = np.flatnonzero(capacities)
    arc, is_backward = np.divmod(resources, 2)
    return Exchanges(
        node_count=len(optimum.potential),
        tails=np.where(is_backward, heads[arc], tails[arc]),
        heads=np.where(is_backward, tails[arc], heads[arc]),
        weights=np.maximum(np.where(is_backward, -reduced[arc], reduced[arc]), 0.0),
        resources=resources,
        capacities=capacities,
        added=np.where(is_backward, NONE, choice[arc]),
        removed=np.where(is_backward, choice[arc], NONE),
    )


class ExchangeGraph(NamedTuple):
    """``Exchanges`` in the adjacency form used by the kernels."""

    tails: Ints
    heads: Ints
    resources: Ints
    capacities: Ints
    #: Lower bound on the weight of any cycle through the edge.
    regrets: Floats
    #: One row per edge, with the columns ``WEIGHT``, ``COST`` and then the activities.
    values: Floats
    #: The edges out of node v are ``out_edges[out_starts[v]:out_starts[v + 1]]``, sorted by regret; likewise
    #: ``in_edges``.
    out_starts: Ints
    out_edges: Ints
    in_starts: Ints
    in_edges: Ints


def build_exchange_graph(exchanges: Exchanges, regrets: Floats, costs: Floats, coefficients: Floats) -> ExchangeGraph:
    """Build the kernel graph. ``regrets``, ``costs`` and the columns of ``coefficients`` are indexed by choice."""
    node_count, tails, heads, weights, resources, capacities, added, removed = exchanges
    values = np.zeros((len(tails), ACTIVITIES + len(coefficients)))
    values[:, WEIGHT] = weights
    for sign, changed in ((1.0, added), (-1.0, removed)):
        edges = np.flatnonzero(changed != NONE)
        values[edges, COST] += sign * costs[changed[edges]]
        values[edges, ACTIVITIES:] += sign * coefficients[:, changed[edges]].T
    flipped = np.where(added == NONE, removed, added)
    edge_regrets = np.where(flipped == NONE, weights, regrets[flipped])
    order = np.argsort(edge_regrets)
    out_starts, out_edges = _build_adjacency(node_count, tails, order)
    in_starts, in_edges = _build_adjacency(node_count, heads, order)
    return ExchangeGraph(
        tails, heads, resources, capacities, edge_regrets, values, out_starts, out_edges, in_starts, in_edges
    )


def _build_adjacency(node_count: int, endpoints: Ints, order: Ints) -> tuple[Ints, Ints]:
    edges = order[np.argsort(endpoints[order], kind="stable")]
    return np.searchsorted(endpoints[edges], np.arange(node_count + 1)), edges
