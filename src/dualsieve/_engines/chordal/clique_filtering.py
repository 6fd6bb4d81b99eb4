"""One run of Frank's algorithm per maximal clique: Theorem 4 of Claus, Cambazard, Apeloig and Hoppenot.

Any clique can end a perfect elimination order. A run in that order gives exact reduced costs for the vertices of the
clique, and bounds for all others. Cliques with no undecided vertex are skipped. O(|Q| |E|) for |Q| cliques.
"""

import numpy as np

from dualsieve._engines.chordal.elimination import Adjacency, EliminationOrder, compute_elimination_order
from dualsieve._engines.chordal.reduced_costs import run_forward_phase
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints


def has_no_later_red_neighbour(order: EliminationOrder, residual: Floats) -> Bools:
    """Return, by position, whether the paper's stronger criterion for an exact reduced cost holds."""
    starts, later = order.later_neighbours
    # Count the red later neighbours of each position, as differences of prefix sums.
    return np.diff(np.append(0, np.cumsum(residual[later] > 0))[starts]) == 0


def compute_forced_losses(
    graph: Adjacency, cliques: Adjacency, weights: Floats, gap: float, limits: SolveLimits
) -> tuple[Floats, bool]:
    """Return lower bounds on the loss from forcing each vertex, and whether all are exact or exceed ``gap``."""
    losses = np.where(weights > -np.inf, 0.0, np.inf)
    undecided = weights > -np.inf
    for clique_index in np.argsort(-np.diff(cliques.starts), kind="stable"):
        clique = cliques.get_neighbours(clique_index)
        if not undecided[clique].any():
            continue
        if limits.is_exhausted():
            return losses, False
        limits.duals_used += 1
        order = compute_elimination_order(graph, clique)
        residual = weights[order.vertices]
        prefix_length = len(weights) - len(clique)
        run_forward_phase(*order.later_neighbours, residual, prefix_length)
        # Eliminate the clique's maximum-weight vertex first, so that no other vertex of the clique can be red.
        max_position = prefix_length + int(np.argmax(residual[prefix_length:]))
        max_residual = residual[max_position]
        residual[prefix_length:] -= max(max_residual, 0.0)
        residual[max_position] = max_residual
        is_exact = has_no_later_red_neighbour(order, residual)
        is_exact[prefix_length:] = True
        vertices = order.vertices
        losses[vertices] = np.where(undecided[vertices], np.maximum(losses[vertices], -residual), losses[vertices])
        undecided[vertices[is_exact]] = False
        undecided &= losses <= gap
    return losses, True


def compute_banned_losses(graph: Adjacency, weights: Floats, forced_losses: Floats, selected: Ints) -> Floats:
    """Return the loss from banning each vertex of the optimal stable set ``selected``.

    An optimal set without the vertex either contains one of its neighbours, or is ``selected`` minus the vertex.
    """
    min_losses = weights.copy()
    np.minimum.at(
        min_losses, np.repeat(np.arange(len(weights)), np.diff(graph.starts)), forced_losses[graph.neighbours]
    )
    return min_losses[selected]
