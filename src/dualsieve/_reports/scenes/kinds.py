"""Selection of the plot kind that matches the structure of the input."""

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.choices.intervals import IntervalChoices
from dualsieve._constraints.choices.vertices import VertexChoices
from dualsieve._reports.displayed_choices import DisplayedChoices

MAX_VERTEX_COUNT = 60
MAX_EDGE_COUNT = 200


def get_native_plot_kind(displayed: DisplayedChoices) -> str | None:
    choices = (displayed.path or displayed.constraint).view.choices
    if isinstance(choices, IntervalChoices):
        return "timeline"
    if isinstance(choices, ArcChoices | VertexChoices):
        edge_count = len(choices.tails) if isinstance(choices, ArcChoices) else len(choices.graph.neighbours) // 2
        vertex_count = displayed.count if displayed.path else len(choices.vertices)
        return "graph" if vertex_count <= MAX_VERTEX_COUNT and edge_count <= MAX_EDGE_COUNT else None
    return "heatmap" if displayed.is_matrix else None
