"""The DagPath constraint."""

import copy
from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.arcs import DagChoices
from dualsieve._constraints.input.edge_data import EdgeData, Weight
from dualsieve._constraints.input.graphs import build_vertex_labels, read_arcs, read_stops
from dualsieve._constraints.path_constraint import PathConstraint
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._engines.dag.engine import CycleFound, Dag, DagEngine
from dualsieve._engines.dag.vertex_marginals import derive_vertex_marginals, find_mandatory_vertices
from dualsieve._engines.results import Incumbent
from dualsieve._runtime.errors import NotAcyclic
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits


@public
class DagPath(PathConstraint):
    """A path from a source to a sink in an acyclic graph: the paper's ShortestPath. The choices are arcs.

    One forward and one backward pass give every forced total in O(V + E); banned totals take at worst
    O((V + E) log L), for a best path of L arcs. The paper omits mandatory vertices and the
    dummy values of its successor variables; here they are ``through`` and ``successors``.

    Parameters
    ----------
    tails, heads : int arrays
        Arc k leads from vertex ``tails[k]`` to ``heads[k]``, numbered from 0. Arcs may be parallel.
    costs : array
        Any sign. ``inf`` forbids an arc (``-inf`` when maximising).
    source, sink : int
        The first and last vertex of the path.
    through : int array
        Vertices that the path must visit, in any order.
    maximize : bool
        Find longest paths.
    labels : optional
        A name for each vertex, for messages, ``find`` and ``to_frame``.

    Raises
    ------
    NotAcyclic
        If the arcs that are not forbidden contain a directed cycle.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.DagPath([0, 0, 1], [1, 2, 2], [1, 5, 2], source=0, sink=2).marginals().forced
    array([3., 5., 3.])
    """

    _arcs: DagChoices

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        costs: ArrayLike,
        source: int,
        sink: int,
        *,
        through: ArrayLike = (),
        maximize: bool = False,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        tail_vertices, head_vertices, checked_costs = read_arcs(tails, heads, costs, maximize)
        stops = read_stops(source, sink, through)
        vertices = build_vertex_labels(labels, tail_vertices, head_vertices, stops)
        try:
            dag = Dag(len(vertices), tail_vertices, head_vertices, stops, np.flatnonzero(checked_costs.values < np.inf))
        except CycleFound as error:
            cycle = error.vertices
            message = f"the graph has a cycle: {vertices.format_list([*cycle, cycle[0]], ' -> ')}"
            raise NotAcyclic(message, vertices[cycle].tolist()) from None
        self._arcs = DagChoices(dag, vertices)
        super().__init__(
            build_checked_view(
                checked_costs, DagEngine(checked_costs.values, checked_costs.is_integral, dag), self._arcs
            )
        )

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        source: Hashable,
        sink: Hashable,
        *,
        weight: Weight = "weight",
        through: Iterable[Hashable] = (),
        maximize: bool = False,
    ) -> Self:
        """Create the constraint from a NetworkX ``DiGraph`` or ``MultiDiGraph``.

        See ``ShortestPath.from_networkx``.
        """
        return cls._from_edge_data(EdgeData(graph, directed=True), (source, sink, through), weight, maximize=maximize)

    def vertex_marginals(self) -> Marginals:
        """Return the best total with each vertex visited and with it avoided, in arrays indexed by vertex.

        Under side constraints the totals may be bounds, as for arcs; see ``exact`` and ``proven``.
        """
        dag = self._arcs.dag
        require_memory(40 * dag.vertex_count, f"a table of {dag.vertex_count:,} vertices")
        with self.view.open_engine() as engine:
            table = (
                engine.compute_vertex_marginals()
                if isinstance(engine, DagEngine)
                else derive_vertex_marginals(dag, engine.compute_marginals(SolveLimits()))
            )
        usage = engine.compute_usage(self.view.refine_optimum(Incumbent(engine.solve())).selected)
        if compression := self.view.find_compression(self.view.units.to_user_units(table.optimum)):
            compressed = copy.copy(self)
            compressed.view = self.view.apply_compression(compression)
            return compression.expand_marginals(compressed.vertex_marginals(), _usage=usage)
        return self.view.build_marginals(table, np.zeros(dag.vertex_count), self._arcs.get_vertex_columns, usage)

    def successors(self, bound: float) -> list[list[int]]:
        """Return the arc-consistent domains of the paper's successor variables; all empty if ``bound`` is infeasible.

        The domain of vertex i contains each vertex that can follow it, and i itself if a path within ``bound``
        avoids it. The sink has no variable, so its domain is empty.
        """
        dag = self._arcs.dag
        require_memory(80 * dag.vertex_count, f"a domain for each of {dag.vertex_count:,} vertices")
        filtering = self.filter(bound)
        domains: list[set[int]] = [set() for _ in range(dag.vertex_count)]
        if filtering.feasible:
            for tail, head in zip(dag.tails[filtering.keep].tolist(), dag.heads[filtering.keep].tolist(), strict=True):
                domains[tail].add(head)
            unavoidable = find_mandatory_vertices(dag, filtering.keep)
            for vertex in np.setdiff1d(np.arange(dag.vertex_count), unavoidable).tolist():
                domains[vertex].add(vertex)
        return [sorted(domain) for domain in domains]
