"""Graph layout by stress majorisation: Euclidean distances approximate shortest-path distances.

Vertices start on a spiral. Each iteration moves every vertex halfway to the weighted mean of the positions that would
match its shortest-path distance to each other vertex. This is a damped form of the localised update of Gansner, Koren
and North (2004). An iteration takes O(V^2).
"""

from collections import Counter

import numpy as np

from dualsieve._reports.scenes.layered_layout import GraphLayout
from dualsieve._runtime.types import Floats, Ints

_ITERATION_COUNT = 300
#: In radians. Successive points of a spiral with this angle are evenly spread.
_GOLDEN_ANGLE = 2.4
#: The smallest vertex distance, in hops, that is scaled up to the requested spacing. It limits the layout's size.
_MIN_SCALED_DISTANCE = 0.15
#: Candidate lateral offsets of an edge's midpoint, in multiples of its clearance, by increasing magnitude.
_CURVE_OFFSETS = (0, 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2, 3, -3)


def compute_hop_distances(vertex_count: int, endpoints: Ints) -> Floats:
    """Return the all-pairs hop distances; for a disconnected pair, the maximum finite distance plus 1."""
    from scipy.sparse.csgraph import shortest_path

    adjacency = np.zeros((vertex_count, vertex_count))
    adjacency[endpoints[:, 0], endpoints[:, 1]] = 1.0
    hop_counts = shortest_path(adjacency, directed=False)
    hop_counts[np.isinf(hop_counts)] = hop_counts[np.isfinite(hop_counts)].max(initial=0) + 1
    return hop_counts


def compute_stress_positions(vertex_count: int, endpoints: Ints, spacing: float) -> Floats:
    """Return the vertex positions, scaled so that the closest two are ``spacing`` apart, unless they nearly meet."""
    if vertex_count < 2:
        return np.zeros((vertex_count, 2))
    target_distances = compute_hop_distances(vertex_count, endpoints)
    weights = np.where(target_distances > 0, 1 / np.maximum(target_distances, 1) ** 2, 0.0)
    angles = _GOLDEN_ANGLE * np.arange(vertex_count)
    positions = np.c_[np.cos(angles), np.sin(angles)] * np.sqrt(1 + np.arange(vertex_count))[:, None]
    for _ in range(_ITERATION_COUNT):
        displacements = positions[:, None] - positions
        target_positions = (
            positions + displacements * (target_distances / np.maximum(np.hypot(*displacements.T), 1e-9))[..., None]
        )
        positions = (positions + (weights[..., None] * target_positions).sum(axis=1) / weights.sum(axis=1)[:, None]) / 2
    min_distance = np.hypot(*(positions[:, None] - positions).T)[target_distances > 0].min()
    return positions * spacing / max(min_distance, _MIN_SCALED_DISTANCE)


def _sample_parabola(start: Floats, end: Floats, offset: float) -> Floats:
    """Sample a parabola from ``start`` to ``end`` whose midpoint is ``offset`` from the chord, or twice that for a
    self-loop.
    """
    t = np.linspace(0.0, 1.0, 61)[:, None]
    chord = end - start
    normal = np.array([-chord[1], chord[0]]) / np.hypot(*chord) if chord.any() else np.array([0.0, -2.0])
    return start + t * chord + 4 * t * (1 - t) * offset * normal


def route_edge(positions: Floats, edge: Ints, clearance: float) -> Floats:
    """Return the flattest curve for ``edge`` that stays ``clearance`` from all other vertices.

    If no candidate curve does, return the curve that stays farthest from them.
    """
    other_positions = np.delete(positions, edge, axis=0)
    curves = [_sample_parabola(positions[edge[0]], positions[edge[1]], offset * clearance) for offset in _CURVE_OFFSETS]
    return max(curves, key=lambda curve: np.hypot(*(curve[:, None] - other_positions).T).min(initial=clearance))


def compute_stress_layout(endpoints: Ints, sizes: Floats) -> GraphLayout:
    """Lay out a graph like ``compute_layered_layout``, without fast-sugiyama.

    Parallel arcs get different curvatures.
    """
    vertex_count = len(sizes) - len(endpoints)
    positions = compute_stress_positions(vertex_count, endpoints, 2 * sizes.max() + 20)
    parallel_counts: Counter[tuple[int, int]] = Counter()
    label_positions = []
    routes = []
    for first, second in endpoints.tolist():
        offset = 20.0 * (parallel_counts[first, second] + int(first == second))
        parallel_counts[first, second] += 1
        route = _sample_parabola(positions[first], positions[second], offset)
        label_positions.append(route[len(route) // 2])
        outside = [(np.abs(route - positions[end]) > sizes[end] / 2).any(axis=1) for end in (first, second)]
        routes.append(route[outside[0] & outside[1]])
    return GraphLayout(np.vstack([positions, *label_positions]), routes)
