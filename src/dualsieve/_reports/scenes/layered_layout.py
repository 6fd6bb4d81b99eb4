"""Layered graph layout in which no arc crosses a vertex and no labels overlap.

fast-sugiyama computes the layers and the order within them (Sugiyama, Tagawa and Toda, 1981). As in Graphviz, each arc
label is a separate node, and an arc has a dummy node in each layer that it crosses, so arcs bend only between layers.
Sweeps then move each node toward its neighbours by an isotonic regression that preserves the order in its layer. A
sweep takes O(L N) for L layers and N nodes, dummy nodes included.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dualsieve._runtime.types import Floats, Ints

_MIN_LAYER_GAP = 20.0
_MAX_LAYER_GAP = 60.0
_NODE_SPACING = 13.0
_SWEEP_COUNT = 30
#: The relative width and height of the page that a layout should fit.
_PAGE_SHAPE = (1.3, 1.0)


class GraphLayout(NamedTuple):
    #: The centres of the vertices, followed by the centres of the arc labels.
    centres: Floats
    #: The polyline of each arc, from its first endpoint to its second.
    routes: list[Floats]


class _Layers(NamedTuple):
    #: The ordered nodes of each layer: vertices, labels and dummy nodes.
    members: list[list[int]]
    #: The sequence of nodes on each arc.
    chains: list[list[int]]
    node_count: int


def compute_layered_layout(endpoints: Ints, sizes: Floats) -> GraphLayout:
    """Return a horizontal or vertical layered layout, whichever fits the page better.

    ``endpoints`` has one row per arc and must be acyclic except for self-loops. ``sizes`` holds the sizes of the
    vertices, followed by the sizes of the arc labels.
    """
    layers = _assign_layers(endpoints, len(sizes) - len(endpoints))
    padded = np.zeros((layers.node_count, 2))
    padded[: len(sizes)] = sizes
    horizontal = _compute_horizontal_layout(layers, padded, len(sizes))
    transposed = _compute_horizontal_layout(layers, padded[:, ::-1], len(sizes))
    vertical = GraphLayout(transposed.centres[:, ::-1], [route[:, ::-1] for route in transposed.routes])
    return min(horizontal, vertical, key=lambda layout: (np.ptp(layout.centres, axis=0) / _PAGE_SHAPE).max())


def _assign_layers(endpoints: Ints, vertex_count: int) -> _Layers:
    from fast_sugiyama import from_edges

    edges = []
    for label, (first, second) in enumerate(endpoints.tolist(), vertex_count):
        edges.append((first, label))
        if first != second:
            edges.append((label, second))
    real_node_count = vertex_count + len(endpoints)
    node_count = real_node_count
    members: dict[int, list[int]] = defaultdict(list)
    predecessors: dict[int, int] = {}
    successors: dict[int, int] = {}
    # Process each component separately: otherwise the ids of fast-sugiyama's dummy nodes can collide with node ids of
    # another component.
    for component_edges in _split_components(np.array(edges, np.int64).reshape(-1, 2), real_node_count):
        nodes, renumbered = np.unique(component_edges, return_inverse=True)
        pairs: list[Any] = [tuple(pair) for pair in renumbered.reshape(-1, 2).tolist()]
        ((positions, _, _, segments),) = from_edges(pairs, dummy_vertices=True)
        layer_ys = sorted({y for _, (_, y) in positions}, reverse=True)
        node_by_id: dict[int | str, int] = dict(enumerate(nodes.tolist()))
        for local_id, (_, y) in sorted(positions, key=lambda position: position[1][0]):
            if local_id not in node_by_id:
                node_by_id[local_id] = node_count
                node_count += 1
            members[layer_ys.index(y)].append(node_by_id[local_id])
        for first, second in segments or []:
            successors[node_by_id[first]] = node_by_id[second]
            predecessors[node_by_id[second]] = node_by_id[first]
    # Isolated vertices go in the first layer.
    members[0] += np.setdiff1d(np.arange(vertex_count), endpoints).tolist()
    chains = [
        _trace_chain(label, predecessors, successors, vertex_count) for label in range(vertex_count, real_node_count)
    ]
    return _Layers([members[layer] for layer in sorted(members)], chains, node_count)


def _split_components(edges: Ints, node_count: int) -> list[Ints]:
    """Return the edges of each connected component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(
        coo_array((np.ones(len(edges)), tuple(edges.T)), (node_count, node_count)), directed=False
    )
    edge_components = component[edges[:, 0]]
    return [edges[edge_components == component_index] for component_index in np.unique(edge_components)]


def _trace_chain(label: int, predecessors: dict[int, int], successors: dict[int, int], vertex_count: int) -> list[int]:
    """Return the nodes of the arc through ``label``, from vertex to vertex.

    The label of a self-loop has no successor.
    """
    chain = [label]
    while chain[0] >= vertex_count:
        chain.insert(0, predecessors[chain[0]])
    if label not in successors:
        return chain + chain[-2::-1]  # A self-loop returns through the same nodes.
    while chain[-1] >= vertex_count:
        chain.append(successors[chain[-1]])
    return chain


def _compute_horizontal_layout(layers: _Layers, sizes: Floats, real_node_count: int) -> GraphLayout:
    """Return the layout with the layers ordered from left to right."""
    segments = np.array([link for chain in layers.chains for link in pairwise(chain)], np.int64).reshape(-1, 2)
    y_coordinates = _compute_y_coordinates(layers, segments, sizes[:, 1])
    max_rise = np.zeros(layers.node_count)
    np.maximum.at(max_rise, segments[:, 1], np.abs(np.diff(y_coordinates[segments], axis=1)[:, 0]))
    lefts, rights = np.zeros((2, layers.node_count))
    previous_right = 0.0
    for members in layers.members:
        # The gap before a layer grows with the largest vertical distance that an arc covers in that gap.
        lefts[members] = previous_right + np.clip(
            max_rise[members].max(initial=0.0) / 3, _MIN_LAYER_GAP, _MAX_LAYER_GAP
        )
        rights[members] = lefts[members] + sizes[members, 0].max(initial=0.0)
        previous_right = rights[members].max(initial=0.0)
    centres = np.c_[(lefts + rights) / 2, y_coordinates]
    ports = _compute_ports(layers.chains, centres, sizes)
    routes = []
    for chain, (start, end) in zip(layers.chains, ports, strict=True):
        levels = [start[1], *y_coordinates[chain[1:-1]], end[1]]
        parts = [start[None]]
        for (first, second), (level, next_level) in zip(pairwise(chain), pairwise(levels), strict=True):
            xs = (rights[first], lefts[second]) if lefts[first] < lefts[second] else (lefts[first], rights[second])
            parts.append(_sample_bezier(xs, (level, next_level)))
        routes.append(np.concatenate([*parts, end[None]]))
    return GraphLayout(centres[:real_node_count], routes)


def _compute_y_coordinates(layers: _Layers, segments: Ints, sizes: Floats) -> Floats:
    """Place each node as near the mean of its neighbours as the order and ``sizes`` in its layer allow."""
    from scipy.optimize import isotonic_regression

    y_coordinates = np.zeros(layers.node_count)
    adjacent_pairs = np.concatenate([segments, segments[:, ::-1]])
    degrees = np.maximum(np.bincount(adjacent_pairs[:, 0], minlength=layers.node_count), 1)
    nonempty_layers = [members for members in layers.members if members]
    for members in (nonempty_layers + nonempty_layers[::-1]) * _SWEEP_COUNT:
        neighbour_means = (
            np.bincount(adjacent_pairs[:, 0], y_coordinates[adjacent_pairs[:, 1]], layers.node_count) / degrees
        )
        offsets = np.cumsum(sizes[members] + _NODE_SPACING) - sizes[members] / 2
        y_coordinates[members] = (
            offsets + isotonic_regression(neighbour_means[members] - offsets, weights=degrees[members]).x
        )
    return y_coordinates


def _compute_ports(chains: list[list[int]], centres: Floats, sizes: Floats) -> Floats:
    """Return each arc's two attachment points, evenly spaced on the vertex's side, by the adjacent node's y."""
    sides = defaultdict(list)
    for arc, chain in enumerate(chains):
        # The first two and the last two nodes of the chain, each pair with the vertex first.
        for end, (vertex, neighbour) in enumerate([chain[:2], chain[:-3:-1]]):
            side = np.sign(centres[neighbour, 0] - centres[vertex, 0])
            sides[vertex, side].append((centres[neighbour, 1], arc, end))
    ports = np.zeros((len(chains), 2, 2))
    for (vertex, side), incident_arcs in sides.items():
        for port_index, (_, arc, end) in enumerate(sorted(incident_arcs)):
            ports[arc, end] = centres[vertex] + sizes[vertex] * [
                side / 2,
                (port_index + 0.5) / len(incident_arcs) - 0.5,
            ]
    return ports


def _sample_bezier(xs: tuple[float, float], ys: tuple[float, float]) -> Floats:
    """Sample a cubic Bezier curve with horizontal tangents at both ends."""
    t = np.linspace(0.0, 1.0, 13)
    # In the unit square, the control points are (0, 0), (0.5, 0), (0.5, 1) and (1, 1).
    y_fraction = t**2 * (3 - 2 * t)
    x_fraction = 1.5 * t * (1 - t) + t**3
    return np.c_[xs[0] + (xs[1] - xs[0]) * x_fraction, ys[0] + (ys[1] - ys[0]) * y_fraction]
