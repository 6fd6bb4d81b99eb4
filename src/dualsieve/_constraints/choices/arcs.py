"""Choices that are the arcs of a graph."""

from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.labels import Labels
from dualsieve._engines.dag.engine import Dag
from dualsieve._engines.results import MessageItems
from dualsieve._runtime.text import format_list
from dualsieve._runtime.types import AnyArray, Bools, Ints, Nodes


class ArcChoices(Choices):
    """Choices that are arcs, or edges if ``directed`` is false.

    ``stops`` holds the source, the sink, and then the mandatory vertices.
    """

    def __init__(self, tails: Nodes, heads: Nodes, stops: Nodes, vertices: Labels, directed: bool = True) -> None:
        super().__init__((len(tails),), {"tail": vertices, "head": vertices}, "arc" if directed else "edge")
        self.directed = directed
        self.tails = tails
        self.heads = heads
        self.stops = stops
        self.vertices = vertices
        #: Keys that distinguish parallel arcs (a multigraph's keys or a file's ids), and their column name.
        self.keys: Labels | None = None
        self.key_noun = "key"

    @cached_property
    def is_parallel(self) -> Bools:
        """Mask of the choices that share both endpoints with another choice."""
        endpoints = np.array([self.tails, self.heads], np.int64)
        first, second = endpoints if self.directed else np.sort(endpoints, axis=0)
        _, pair_indices, counts = np.unique(
            first * len(self.vertices) + second, return_inverse=True, return_counts=True
        )
        return counts[pair_indices] > 1

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, Any]:
        return self.tails[flat_indices], self.heads[flat_indices]

    def get_columns(self, flat_indices: Ints) -> dict[str, AnyArray]:
        return super().get_columns(flat_indices) | (
            {} if self.keys is None else {self.key_noun: self.keys[flat_indices]}
        )

    def format_choice(self, flat_index: int) -> str:
        name = super().format_choice(flat_index)
        # The key goes inside the closing parenthesis: "arc (tail, head, key)".
        return name if self.keys is None else f"{name[:-1]}, {self.keys.format_label(flat_index)})"

    def trace_path(self, selected: Ints) -> tuple[Ints, Ints]:
        """Follow the ``selected`` arcs from the source.

        Return the traversed arcs in order and the visited vertices.
        """
        outgoing: dict[int, list[tuple[int, int]]] = {}
        for arc, tail, head in np.column_stack([selected, self.tails[selected], self.heads[selected]]).tolist():
            outgoing.setdefault(tail, []).append((arc, head))
            if not self.directed:
                outgoing.setdefault(head, []).append((arc, tail))
        path: list[int] = []
        visited = [int(self.stops[0])]
        # ``path[-1:]`` excludes the edge just traversed, which an undirected graph lists at both endpoints.
        while next_arcs := [(arc, neighbor) for arc, neighbor in outgoing.pop(visited[-1], []) if arc not in path[-1:]]:
            path.append(next_arcs[0][0])
            visited.append(next_arcs[0][1])
        return np.array(path, np.int64), np.array(visited)

    def find_by_labels(self, labels: tuple[Any, ...]) -> Ints:
        if len(labels) == 3 and self.keys is not None:  # (tail, head, key)
            return np.intersect1d(self.find_by_labels(labels[:2]), self.keys.find_indices(labels[2]))
        matches = super().find_by_labels(labels)
        return matches if self.directed else np.union1d(matches, super().find_by_labels(labels[::-1]))

    def get_vertex_columns(self, vertices: Ints) -> dict[str, AnyArray]:
        return {"vertex": self.vertices[vertices]}

    def format_items(self, items: MessageItems) -> str:
        if items.kind == "vertex":
            return self.vertices.format_list(items.indices)
        if items.kind == "stop":
            return self.vertices.format_list(self.stops[items.indices])
        if items.kind == "waypoint":
            return format_list(map(self._format_waypoint, items.indices), len(items.indices))
        return super().format_items(items)

    def _format_waypoint(self, waypoint: int) -> str:
        """Format a ``waypoint``: v >= 0 encodes the mandatory vertex v, and ~a the mandatory arc a."""
        return f"vertex {self.vertices.format_label(waypoint)}" if waypoint >= 0 else self.format_choice(~waypoint)


class DagChoices(ArcChoices):
    """The arcs of an acyclic graph, with its topological order."""

    def __init__(self, dag: Dag, vertices: Labels) -> None:
        super().__init__(dag.tails, dag.heads, dag.terminals, vertices)
        self.dag = dag
