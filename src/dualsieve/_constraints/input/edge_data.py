"""The edges and attributes of a NetworkX graph, from which costs and coefficients are read by name or by function."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from dualsieve._constraints.input.graphs import index_nodes, is_number, read_attribute
from dualsieve._constraints.input.labels import Labels
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, suggest_label
from dualsieve._runtime.types import Bools

#: An attribute name, or a function of an edge's two endpoints and its data.
Weight = str | Callable[[Any, Any, Any], Any] | None


class EdgeData:
    """A copy of the edges in ``graph.edges`` order, so that later changes to the graph do not affect a constraint."""

    def __init__(self, graph: Any, directed: bool) -> None:
        self.node_indices = index_nodes(graph, directed)
        self._directed = directed
        is_multigraph = graph.is_multigraph()
        edges = list(graph.edges(data=True, keys=True) if is_multigraph else graph.edges(data=True))
        #: (tail, head, attributes) for each edge.
        self._edges = [(edge[0], edge[1], dict(edge[-1])) for edge in edges]
        self.keys = Labels(len(edges), [edge[2] for edge in edges]) if is_multigraph else None

    def __getstate__(self) -> dict[str, Any]:
        """Convert non-numeric attributes to strings, since arbitrary objects may not be picklable."""
        edges = [(tail, head, _to_picklable(data)) for tail, head, data in self._edges]
        return vars(self) | {"_edges": edges}

    def get_endpoints(self) -> tuple[list[int], list[int]]:
        node_indices = self.node_indices
        return [node_indices[edge[0]] for edge in self._edges], [node_indices[edge[1]] for edge in self._edges]

    def find_stop_indices(self, source: Hashable, sink: Hashable, through: Iterable[Hashable]) -> list[int]:
        """Return the indices of ``source``, ``sink`` and the nodes in ``through``."""
        if not np.iterable(through):
            raise InvalidInput(f"through must be a collection of nodes, got {through!r}")
        # A string that names a node is one node, not a collection of characters.
        nodes = [source, sink, *([through] if isinstance(through, str) and through in self.node_indices else through)]
        for node in nodes:
            if not isinstance(node, Hashable) or node not in self.node_indices:
                raise InvalidInput(f"the graph has no node {node!r}{suggest_label(node, self.node_indices)}")
        return [self.node_indices[node] for node in nodes]

    def read_costs(self, weight: Weight, maximize: bool) -> list[Any]:
        """Return the cost of each edge.

        As in NetworkX, a ``weight`` function forbids an edge by returning ``None``.
        """
        if not callable(weight):
            return read_attribute(self._edges, weight, "edge")
        forbidden = -math.inf if maximize else math.inf
        costs = []
        for (tail, head, _), data in zip(self._edges, self._build_weight_arguments(), strict=True):
            cost = weight(tail, head, data)
            if cost is not None and not is_number(cost):
                raise InvalidInput(f"weight gives {cost!r} for the edge {tail!r} -> {head!r}, not a number or None")
            if not self._directed and (reverse_cost := weight(head, tail, data)) != cost:
                raise InvalidInput(
                    f"weight gives {cost!r} for {tail!r} -> {head!r} and {reverse_cost!r} the other way; "
                    "for costs that depend on the direction, pass graph.to_directed()"
                )
            costs.append(forbidden if cost is None else cost)
        return costs

    def read_coefficients(self, name: str, allowed: Bools) -> list[Any]:
        """Return the attribute ``name`` of each edge, or 0 for an edge that is not ``allowed``."""
        if self._edges and not any(name in data for _, _, data in self._edges):
            names = dict.fromkeys(attribute_name for _, _, data in self._edges for attribute_name in data)
            raise InvalidInput(f'no edge has the attribute "{format_label(name)}"{suggest_label(name, names)}')
        edges = (
            edge if is_allowed else (*edge[:2], {name: 0})
            for edge, is_allowed in zip(self._edges, allowed, strict=True)
        )
        return read_attribute(edges, name, "edge")

    def _build_weight_arguments(self) -> list[Any]:
        """Return the data argument that a weight function receives for each edge."""
        if self.keys is None:
            return [data for _, _, data in self._edges]
        keyed_edges = list(zip(self._edges, self.keys[np.arange(len(self.keys))], strict=True))
        edges_by_endpoints: dict[tuple[Any, Any], dict[Any, Any]] = {}
        for (tail, head, data), key in keyed_edges:
            edges_by_endpoints.setdefault((tail, head), {})[key] = data
        return [_ParallelEdgeView(key, edges_by_endpoints[tail, head]) for (tail, head, _), key in keyed_edges]


class _ParallelEdgeView(dict[Any, Any]):
    """The data argument of a weight function for one edge of a multigraph.

    NetworkX passes all parallel edges by key. Here each edge is a choice, so the mapping contains only that edge.
    Lookups of a parallel edge's key, or of an attribute name, still succeed.
    """

    def __init__(self, key: Hashable, parallel_edges: dict[Any, Any]) -> None:
        super().__init__({key: parallel_edges[key]})
        self._fallback = parallel_edges[key] | parallel_edges

    def __missing__(self, name: Hashable) -> Any:
        return self._fallback[name]

    def get(self, name: Hashable, default: Any = None) -> Any:
        return self._fallback.get(name, default)


def _to_picklable(data: dict[Any, Any]) -> dict[Any, Any]:
    return {name: value if is_number(value) else format_label(value) for name, value in data.items()}
