"""The ShortestPath constraint."""

from collections.abc import Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.input.checks import as_flag, as_index, as_indices
from dualsieve._constraints.input.costs import Costs
from dualsieve._constraints.input.edge_data import EdgeData, Weight
from dualsieve._constraints.input.graphs import build_vertex_labels, read_arcs, read_sparse_arcs, read_stops
from dualsieve._constraints.input.labels import Labels
from dualsieve._constraints.path_constraint import PathConstraint
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.view import View
from dualsieve._engines.shortest_path.engine import ShortestPathEngine
from dualsieve._engines.shortest_path.network import build_compact_network
from dualsieve._engines.shortest_path.potentials import NegativeCycle
from dualsieve._engines.shortest_path.visit_rows import detect_visit_rows
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number


@public
class ShortestPath(PathConstraint):
    """A path from a source to a sink that visits no vertex twice, in any graph. The choices are arcs, or edges.

    ``solve``, ``filter``, ``ranked`` (the k shortest paths) and the banned totals (replacement paths) are exact.
    A forced total is a lower bound, at least the cost of the shortest walk through the choice. ``proven`` marks the
    choices whose bound a path attains.

    Parameters
    ----------
    tails, heads : int arrays
        Arc k leads from vertex ``tails[k]`` to ``heads[k]``, numbered from 0. Arcs may be parallel, or loops.
    costs : array
        ``inf`` forbids an arc. On a directed graph costs may be negative, provided that no cycle between
        the source and the sink has a negative total.
    source, sink : int
        The first and last vertex of the path.
    through : int array
        Vertices that the path must visit, in any order. That is NP-hard: for more than a few, give a ``time_limit``.
    directed : bool
        If false, each choice is an edge, which may be traversed in either direction.
    labels : optional
        A name for each vertex, for messages, ``find``, ``vertices`` and ``to_frame``.

    Examples
    --------
    >>> import dualsieve as ds
    >>> roads = ds.ShortestPath([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], [1, 4, 1, 6, 2], source=0, sink=3, directed=False)
    >>> [(path.total, roads.vertices(path)) for path in roads.ranked(bound=7)]
    [(4.0, [0, 1, 2, 3]), (6.0, [0, 2, 3]), (7.0, [0, 1, 3])]
    >>> roads.marginals().banned
    array([6., 4., 6., 4., 7.])
    """

    def __init__(
        self,
        tails: ArrayLike,
        heads: ArrayLike,
        costs: ArrayLike,
        source: int,
        sink: int,
        *,
        through: ArrayLike = (),
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        directed = as_flag(directed, "directed")
        tail_vertices, head_vertices, checked_costs = read_arcs(tails, heads, costs, maximize=False)
        stops = read_stops(source, sink, through)
        vertices = build_vertex_labels(labels, tail_vertices, head_vertices, stops)
        self._arcs = ArcChoices(tail_vertices, head_vertices, stops, vertices, directed)
        network = build_compact_network(tail_vertices, head_vertices, stops, directed)
        engine = ShortestPathEngine(checked_costs.values, checked_costs.is_integral, network)
        _check_no_negative_cycle(checked_costs, engine, self._arcs)
        super().__init__(build_checked_view(checked_costs, engine, self._arcs))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        source: Hashable,
        sink: Hashable,
        *,
        weight: Weight = "weight",
        through: Iterable[Hashable] = (),
    ) -> Self:
        """Create the constraint from any NetworkX graph or multigraph. The choices are ``graph.edges``, in order.

        Parameters
        ----------
        graph : NetworkX graph
            Its nodes become the labels. A multigraph's keys appear in frames, and ``find`` takes them.
        source, sink : nodes
            The first and last vertex of the path.
        weight : str or function, optional
            The attribute that holds the costs. With ``None``, or if no edge has a numeric attribute, each costs 1.
            A function receives an edge's endpoints and its data, and returns its cost, or ``None`` to forbid it.
        through : nodes
            Nodes that the path must visit, in any order.
        """
        if not hasattr(graph, "is_directed"):
            raise InvalidInput(f"graph must be a NetworkX graph, got {type(graph).__name__}")
        directed = graph.is_directed()
        return cls._from_edge_data(EdgeData(graph, directed), (source, sink, through), weight, directed=directed)

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        source: int,
        sink: int,
        *,
        through: ArrayLike = (),
        directed: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> Self:
        """Create the constraint from a sparse matrix. The choices are its stored entries, in ``tocoo()`` order.

        Parameters
        ----------
        matrix : square SciPy sparse matrix
            Entry (i, j) is the cost of an arc from i to j. A stored zero is an arc.
        source, sink : int
            The first and last vertex of the path.
        through : int array
            Vertices that the path must visit, in any order.
        directed : bool
            If false, entries are edges. An entry below the diagonal that equals its transposed entry is the same
            edge and is omitted, so a symmetric matrix has the choices of its upper triangle.
        labels : optional
            A name for each vertex.
        """
        tails, heads, costs = read_sparse_arcs(matrix, as_flag(directed, "directed"))
        max_index = matrix.shape[0] - 1
        stops = (as_index(source, "source", max_index), as_index(sink, "sink", max_index))
        through_indices = as_indices(read_stops(*stops, through)[2:], "through", 1, 0, max_index)
        if labels is not None:
            labels = Labels(max_index + 1, labels)[np.arange(max_index + 1)]
        return cls(tails, heads, costs, *stops, through=through_indices, directed=directed, labels=labels)

    @property
    def directed(self) -> bool:
        """Whether the choices are directed arcs rather than undirected edges."""
        return self._arcs.directed

    def _fold_side_constraints(self, view: View) -> View:
        """Convert side constraints that only require visits to vertices into waypoints of the base engine."""
        from dualsieve._search.side_constraints.engine import SideConstrainedEngine
        from dualsieve._search.side_constraints.redundant_constraints import RedundantlyConstrainedEngine

        side_engine = view.engine
        if not side_engine.limit_specs or not isinstance(side_engine.base_engine, ShortestPathEngine):
            return view
        has_lower = any(limit.lower > 0 for limit in side_engine.limit_specs)
        visits = detect_visit_rows(side_engine.base_engine, side_engine.side_rows) if has_lower else {}
        if not visits:
            return view
        base_engine = side_engine.base_engine.with_required_vertices(np.concatenate(list(visits.values())))
        engine_class = (
            RedundantlyConstrainedEngine if len(visits) == len(side_engine.limit_specs) else SideConstrainedEngine
        )
        return view.with_engine(
            engine_class(
                base_engine, [side_engine.side_rows], side_engine.limit_specs, view.units.sign / view.units.scale
            )
        )


def _check_no_negative_cycle(costs: Costs, engine: ShortestPathEngine, arcs: ArcChoices) -> None:
    try:
        engine.get_reweighting()
    except NegativeCycle as cycle_error:
        if not arcs.directed:
            cost = format_number(costs.units.to_user_units(float(costs.values[cycle_error.arcs[0]])))
            raise InvalidInput(
                f"{arcs.format_choice(cycle_error.arcs[0])} costs {cost}, so there and back is a negative cycle; "
                "only a directed graph takes negative costs"
            ) from None
        cycle = arcs.tails[cycle_error.arcs]
        cycle = np.roll(cycle, -cycle.argmin())
        total = format_number(costs.units.to_user_units(engine.compute_total(np.array(cycle_error.arcs))))
        message = (
            f"the graph has a negative cycle, of total {total}: {arcs.vertices.format_list([*cycle, cycle[0]], ' -> ')}"
        )
        error = InvalidInput(message)
        # The message truncates the cycle, so attach all of its vertices, as ``NotAcyclic`` does.
        vars(error)["cycle"] = arcs.vertices[cycle].tolist()
        raise error from None
