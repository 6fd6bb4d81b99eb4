"""Vertex multipliers that prove a bound on every path through an arc, where the flow formulation gives no proof.

They are Lagrangian multipliers for "visit each vertex at most once". A path incurs each multiplier at most once, so the
shortest penalized walk minus the sum of all multipliers is a dual bound. The optimal multipliers are the duals of the
vertex capacities in one linear program, with one flow to the arc and one flow from it. On an undirected graph a single
flow covers both, and the bound is exact.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, hstack, vstack

from dualsieve._engines.lp.formulation import build_set_matrix
from dualsieve._engines.lp.highs import WarmStartLp
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats


def iter_candidate_multipliers(graph: WeightedGraph, arc: int, is_ray: bool, limits: SolveLimits) -> Iterator[Floats]:
    """Yield multipliers for the used vertices in order: zeros, then optimal ones. If ``is_ray``, costs count as 0.

    Raise ``TimeLimitReached`` if ``limits`` expires before the LP is solved.
    """
    network = graph.network
    vertices = network.find_used_vertices()
    yield np.zeros(len(vertices))
    tails, heads, arcs = network.to_directed_arcs()
    is_usable = graph.costs[arcs] < np.inf
    costs = graph.costs[arcs[is_usable]]
    leaving, entering = (
        build_set_matrix(np.searchsorted(vertices, ends[is_usable]), np.arange(len(costs)), len(vertices), len(costs))
        for ends in (tails, heads)
    )
    source, sink, tail, head = (
        1.0 * (vertices == vertex) for vertex in (network.source, network.sink, network.tails[arc], network.heads[arc])
    )
    supplies = [source - tail, head - sink] if network.directed else [source + sink - tail - head]
    max_inflow = 1 - source - (head if network.directed else sink)
    balances = block_diag([leaving - entering] * len(supplies))
    capacities = hstack([entering] * len(supplies))
    costs = np.tile(costs, len(supplies))
    if is_ray:  # Minimize the capacity violation instead of the cost.
        balances = hstack([balances, csr_array((balances.shape[0], len(vertices)))])
        capacities = hstack([capacities, -eye_array(len(vertices))])
        costs = np.append(np.zeros(len(costs)), np.ones(len(vertices)))
    lower = np.concatenate([*supplies, np.full(len(vertices), -np.inf)])
    system = LinearRows(vstack([balances, capacities]), lower, np.concatenate([*supplies, max_inflow]))
    box = Box(np.zeros(len(costs)), np.full(len(costs), np.inf))
    _, point, duals = WarmStartLp(system, costs, box).solve(box, limits)
    if point is not None and duals is not None:
        yield np.maximum(-duals[-len(vertices) :], 0.0)
    else:
        limits.check_deadline()
