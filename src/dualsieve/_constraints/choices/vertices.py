"""Choices that are the vertices of a graph."""

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.labels import Labels
from dualsieve._engines.chordal.elimination import Adjacency


class VertexChoices(Choices):
    """One choice per vertex of ``graph``, labelled by ``vertices``."""

    def __init__(self, vertices: Labels, graph: Adjacency) -> None:
        super().__init__((len(vertices),), {"vertex": vertices}, "vertex", "weight")
        self.vertices = vertices
        self.graph = graph
