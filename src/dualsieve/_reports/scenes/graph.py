"""Scenes for small graphs: a layered layout for paths and a stress layout for stable sets."""

from importlib.util import find_spec

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices, DagChoices
from dualsieve._constraints.choices.vertices import VertexChoices
from dualsieve._reports.answer import Answer
from dualsieve._reports.scenes.layered_layout import compute_layered_layout
from dualsieve._reports.scenes.scene import (
    DEFAULT_STYLE,
    ROUTE_STYLE,
    Box,
    Line,
    Scene,
    Text,
    append_regret,
    estimate_text_width,
    format_compact_number,
)
from dualsieve._reports.scenes.stress_layout import (
    compute_hop_distances,
    compute_stress_layout,
    compute_stress_positions,
    route_edge,
)
from dualsieve._reports.text_tables import truncate_label
from dualsieve._runtime.types import Bools, Floats, Ints

_MARGIN = 12.0
_BOX_HEIGHT = 22.0
_LABEL_HEIGHT = 9.0
_MAX_LABEL_LENGTH = 18
#: A multiplication sign, shown for the infinite cost of a forbidden choice.
_FORBIDDEN_TEXT = "\u00d7"
#: Length of a vertex's side per incident arc, in points.
_PORT_SPACING = 8.0


def build_graph_scene(answer: Answer) -> Scene:
    choices = (answer.displayed.path or answer.displayed.constraint).view.choices
    if isinstance(choices, ArcChoices):
        return _build_path_scene(answer, choices)
    assert isinstance(choices, VertexChoices)
    return _build_stable_set_scene(answer, choices)


def _build_path_scene(answer: Answer, arcs: ArcChoices) -> Scene:
    displayed = answer.displayed
    # If ``displayed.path`` is set, the choices are the vertices of the path, not its arcs.
    vertex_count = displayed.count if displayed.path else len(arcs.vertices)
    drawn_arcs = np.flatnonzero((arcs.tails < vertex_count) & (arcs.heads < vertex_count))
    endpoints = np.c_[arcs.tails[drawn_arcs], arcs.heads[drawn_arcs]].astype(np.int64)
    names = _format_vertex_labels(answer, arcs, vertex_count)
    labels = _format_arc_labels(answer, drawn_arcs)
    is_reversed = _find_reversed_arcs(arcs, endpoints)
    forward_endpoints = np.where(is_reversed[:, None], endpoints[:, ::-1], endpoints)
    port_counts = np.maximum(*(np.bincount(column, minlength=vertex_count) for column in forward_endpoints.T)).tolist()
    boxes = [
        (max(estimate_text_width(name) + 12, _PORT_SPACING * port_count), max(_BOX_HEIGHT, _PORT_SPACING * port_count))
        for name, port_count in zip(names, port_counts, strict=True)
    ]
    sizes = np.array(boxes + [(estimate_text_width(label), _LABEL_HEIGHT) for label in labels])
    layout = (compute_layered_layout if find_spec("fast_sugiyama") else compute_stress_layout)(forward_endpoints, sizes)
    scene, offset = _create_bounding_scene(
        np.vstack([layout.centres - sizes / 2, layout.centres + sizes / 2, *layout.routes])
    )
    centres = (layout.centres + offset).tolist()
    for vertex, ((x, y), (width, height)) in enumerate(zip(centres, boxes, strict=False)):
        choice = vertex if displayed.path else DEFAULT_STYLE
        scene.boxes.append(Box(x - width / 2, y - height / 2, width, height, choice))
        scene.texts.append(Text(x, y, names[vertex], choice=choice))
    style_keys = drawn_arcs
    if displayed.path:
        style_keys = np.where(answer.marginals.chosen[len(arcs.vertices) + drawn_arcs], ROUTE_STYLE, DEFAULT_STYLE)
    for arc_index, route in enumerate(layout.routes):
        points = route[::-1] if is_reversed[arc_index] else route
        scene.lines.append(Line(points + offset, int(style_keys[arc_index]), has_arrow=arcs.directed))
        if labels[arc_index]:
            x, y = centres[vertex_count + arc_index]
            scene.texts.append(Text(x, y, labels[arc_index], has_background=True))
    source, sink = (truncate_label(label, _MAX_LABEL_LENGTH) for label in arcs.vertices[arcs.stops[:2]])
    scene.caption = f"From {source} to {sink}, with costs. In brackets: the regret."
    if displayed.durations is not None:
        scene.caption = (
            "Each task has its duration, and in brackets its "
            f"{'float' if answer.is_unrestricted_project else 'regret'}."
        )
    return scene


def _format_vertex_labels(answer: Answer, arcs: ArcChoices, vertex_count: int) -> list[str]:
    names = [truncate_label(label, _MAX_LABEL_LENGTH) for label in arcs.vertices[np.arange(vertex_count)]]
    if answer.displayed.durations is not None:
        names = [
            f"{name}: {format_compact_number(duration)}"
            for name, duration in zip(names, answer.displayed.durations, strict=True)
        ]
    if answer.displayed.path:
        names = [append_regret(name, answer, vertex) for vertex, name in enumerate(names)]
    return names


def _format_arc_labels(answer: Answer, drawn_arcs: Ints) -> list[str]:
    displayed = answer.displayed
    if displayed.durations is not None:
        return [""] * len(drawn_arcs)
    costs = (displayed.path or displayed.constraint).view.get_costs(drawn_arcs).tolist()
    texts = [format_compact_number(cost) if np.isfinite(cost) else _FORBIDDEN_TEXT for cost in costs]
    if displayed.path:
        return texts
    return [append_regret(text, answer, arc) for text, arc in zip(texts, drawn_arcs.tolist(), strict=True)]


def _find_reversed_arcs(arcs: ArcChoices, endpoints: Ints) -> Bools:
    """Return the mask of arcs directed against the layer order.

    In a graph with cycles, vertices are ordered by distance from the source minus distance from the sink.
    """
    vertex_count = len(arcs.vertices)
    rank = np.zeros(vertex_count, np.int64)
    if isinstance(arcs, DagChoices):
        rank[arcs.dag.sorted_vertices] = np.arange(len(arcs.dag.sorted_vertices))
    else:
        from_source, from_sink = compute_hop_distances(vertex_count, endpoints)[arcs.stops[:2]]
        rank[np.lexsort((from_source, from_source - from_sink))] = np.arange(vertex_count)
    # Compare the endpoints by rank, and then by index.
    return (rank[endpoints[:, 0]] * vertex_count + endpoints[:, 0]) > (
        rank[endpoints[:, 1]] * vertex_count + endpoints[:, 1]
    )


def _build_stable_set_scene(answer: Answer, choices: VertexChoices) -> Scene:
    vertex_count = answer.displayed.count
    endpoints = np.c_[np.repeat(np.arange(vertex_count), np.diff(choices.graph.starts)), choices.graph.neighbours]
    endpoints = endpoints[endpoints[:, 0] < endpoints[:, 1]]
    weights = [
        format_compact_number(weight) if np.isfinite(weight) else _FORBIDDEN_TEXT
        for weight in answer.displayed.constraint.costs
    ]
    names = [
        append_regret(truncate_label(label, _MAX_LABEL_LENGTH), answer, vertex_index)
        for vertex_index, label in enumerate(choices.vertices[np.arange(vertex_count)])
    ]
    radius = max([13.0] + [estimate_text_width(weight) / 2 + 3 for weight in weights])
    half_width = max([radius] + [estimate_text_width(name) / 2 for name in names])
    positions = compute_stress_positions(vertex_count, endpoints, max(2 * radius + 30, 1.5 * half_width))
    half_extent = np.array([half_width, radius + 12])
    routes = [route_edge(positions, edge, radius + 6) for edge in endpoints]
    scene, offset = _create_bounding_scene(np.vstack([positions - half_extent, positions + half_extent, *routes]))
    positions = positions + offset
    scene.lines = [Line(route + offset, DEFAULT_STYLE) for route in routes]
    for vertex, (x, y) in enumerate(positions.tolist()):
        scene.boxes.append(Box(x - radius, y - radius, 2 * radius, 2 * radius, vertex, is_round=True))
        scene.texts.append(Text(x, y, weights[vertex], choice=vertex))
        scene.texts.append(Text(x, y - radius - 8, names[vertex], has_background=True))
    scene.caption = "In each vertex: its weight. In brackets: the regret."
    return scene


def _create_bounding_scene(points: Floats) -> tuple[Scene, Floats]:
    """Return an empty scene and the offset that translates ``points`` into it."""
    if not len(points):
        points = np.zeros((1, 2))
    width, height = (np.ptp(points, axis=0) + 2 * _MARGIN).tolist()
    return Scene(width, height), _MARGIN - points.min(axis=0)
