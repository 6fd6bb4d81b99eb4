"""The shortest cycle through each edge of a sparse graph, in memory linear in the edge count.

Its length is the edge weight plus the distance from the head back to the tail. An edge between two strongly connected
components lies on no cycle. Small or dense graphs use ``all_pairs``, and all others use ``return_distances``. The worst
case is one Dijkstra search per node, O(V E log V).
"""

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._engines.graph.all_pairs import compute_distance_table
from dualsieve._engines.graph.connectivity import label_components
from dualsieve._engines.graph.landmarks import iter_landmarks, select_central_landmarks
from dualsieve._engines.graph.return_distances import ReturnDistances
from dualsieve._engines.graph.structures import Edges
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Floats


def compute_shortest_cycles(
    size: int,
    edges: Edges,
    is_integral: bool,
    limits: SolveLimits,
    limit: float = np.inf,
    requested: Bools | None = None,
) -> tuple[Floats, bool]:
    """Return the length of the shortest cycle through each edge, and whether the computation finished.

    With a finite ``limit``, a length is only guaranteed to be on the same side of ``limit`` as the exact length. On
    timeout, each unresolved edge gets its weight, which is a lower bound. If the mask ``requested`` is given, the
    lengths of the other edges are undefined.
    """
    if size <= tuning.MAX_SMALL_SIZE or size * size <= tuning.DENSE_ENTRIES_PER_EDGE * len(edges.tails):
        try:
            return _compute_cycles_from_table(size, edges, is_integral, limits), True
        except TimeLimitReached:
            return edges.weights, False
    lengths = np.full(len(edges.tails), np.inf)
    component = label_components(size, edges.tails, edges.heads, "strong")
    cyclic_edges = np.flatnonzero(component[edges.tails] == component[edges.heads])
    edges = edges.select(cyclic_edges)
    requested = np.ones(len(cyclic_edges), bool) if requested is None else requested[cyclic_edges]
    max_edges = tuning.FILL_RATIO * (len(cyclic_edges) + size)
    landmarks = iter_landmarks(size, edges, component)
    _, landmark = next(landmarks)
    solver = ReturnDistances(edges, landmark, limit, requested)
    # Try the methods in order. The searches of ``search_remaining_targets`` resolve any queries that remain.
    if (
        not solver.try_sampled_searches(limits)
        and not solver.try_envelope_sweeps(max_edges, limits)
        and not limits.is_expired()
    ):
        solver = ReturnDistances(edges, select_central_landmarks(landmark, landmarks, component), limit, requested)
        if not solver.try_sampled_searches(limits):
            solver.try_factorization(max_edges, is_integral, limits)
    is_complete = solver.search_remaining_targets(limits)
    lengths[cyclic_edges] = edges.weights + solver.get_distances()
    return lengths, is_complete


def _compute_cycles_from_table(size: int, edges: Edges, is_integral: bool, limits: SolveLimits) -> Floats:
    weights = np.full(size * size, np.inf)
    np.minimum.at(weights, edges.tails * np.int64(size) + edges.heads, edges.weights)
    table, infinity = compute_distance_table(weights.reshape(size, size), is_integral, limits)
    return_distances = table.reshape(-1).take(edges.tails * np.int64(len(table)) + edges.heads)
    return np.where(return_distances < infinity, edges.weights + return_distances, np.inf)
