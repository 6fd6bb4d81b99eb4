"""The StableSet constraint."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.vertices import VertexChoices
from dualsieve._constraints.input.checks import as_indices
from dualsieve._constraints.input.costs import read_costs
from dualsieve._constraints.input.graphs import index_nodes, read_attribute
from dualsieve._constraints.input.labels import Labels, get_series_index
from dualsieve._constraints.monitored_solve import SolutionCallback
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.results.frank_run import FrankRun
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.structured import Structured
from dualsieve._engines.chordal import elimination
from dualsieve._engines.chordal.clique_filtering import has_no_later_red_neighbour
from dualsieve._engines.chordal.engine import ChordalEngine, FrankMethod
from dualsieve._engines.engine import Engine, FilteringMethod
from dualsieve._runtime.errors import InvalidInput, NotChordal
from dualsieve._runtime.naming import public
from dualsieve._runtime.types import Ints


@public
class StableSet(Structured):
    """Pairwise non-adjacent vertices of greatest weight in a chordal graph: the paper's MaxWIS.

    Frank's algorithm and one more pass give every total in linear time, where the paper needs one run
    for each maximal clique.

    Parameters
    ----------
    edges : (m, 2) int array
        Vertices are numbered from 0. A repeated edge counts once; a self-loop is rejected.
    weights : array
        One for each vertex, of any sign. ``-inf`` forbids a vertex.
    labels : optional
        A name for each vertex, for messages, ``find`` and ``to_frame``. Defaults to the index of a Series.

    Raises
    ------
    NotChordal
        From the methods that need a chordal graph, not from the constructor. On any other graph
        ``method="lp"`` still gives valid bounds from a clique cover, with ``exact`` false.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.StableSet([(0, 1), (1, 2)], [2, 5, 4]).marginals().banned
    array([5., 6., 5.])
    """

    _method_names = ("auto", "lp", "frank")

    def __init__(self, edges: ArrayLike, weights: ArrayLike, *, labels: Iterable[Hashable] | None = None) -> None:
        checked_costs = read_costs(weights, "weights", 1, maximize=True)
        vertex_count = len(checked_costs.values)
        self._vertices = Labels(vertex_count, get_series_index(weights) if labels is None else labels)
        pairs = as_indices(edges, "edges", 2, 0, vertex_count - 1)
        if len(pairs) and pairs.shape[1] != 2:
            raise InvalidInput(f"edges must have shape (m, 2), got {pairs.shape}")
        pairs = pairs.reshape(-1, 2)
        if (loops := np.flatnonzero(pairs[:, 0] == pairs[:, 1])).size:
            raise InvalidInput(
                f"edges[{loops[0]}] is a self-loop at vertex {self._vertices.format_label(pairs[loops[0], 0])}"
            )
        self._graph = elimination.build_adjacency(vertex_count, pairs)
        self._order = elimination.compute_elimination_order(self._graph, np.empty(0, np.int32))
        children = elimination.build_child_lists(self._order.later_neighbours)
        self._imperfect_position = elimination.find_imperfect_position(self._order.later_neighbours, children)
        engine: Engine
        if self.is_chordal:
            engine = ChordalEngine(checked_costs.values, checked_costs.is_integral, self._graph, self._order, children)
        else:
            from dualsieve._engines.chordal.clique_cover import CliqueCoverEngine

            engine = CliqueCoverEngine(checked_costs.values, checked_costs.is_integral, self._graph)
        super().__init__(build_checked_view(checked_costs, engine, VertexChoices(self._vertices, self._graph)))

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> Self:
        """Create the constraint from an undirected NetworkX graph. The choices are ``graph.nodes``, in order."""
        node_indices = index_nodes(graph, directed=False)
        edges = [(node_indices[first], node_indices[second]) for first, second in graph.edges()]
        return cls(edges, read_attribute(graph.nodes(data=True), weight, "node"), labels=node_indices)

    @property
    def is_chordal(self) -> bool:
        """Whether every cycle of four or more vertices has a chord."""
        return self._imperfect_position < 0

    def solve(
        self,
        *,
        time_limit: float | None = None,
        relative_gap: float = 0.0,
        initial_solution: ArrayLike | None = None,
        callback: SolutionCallback | None = None,
    ) -> Solution:
        self._check_solvable()
        return super().solve(
            time_limit=time_limit, relative_gap=relative_gap, initial_solution=initial_solution, callback=callback
        )

    def ranked(self, bound: float | None = None) -> Iterator[Solution]:
        self._check_solvable()
        return super().ranked(bound)

    def elimination_order(self, ending: ArrayLike = ()) -> Ints:
        """Return a perfect elimination order, in which each vertex's later neighbours form a clique.

        The order ends with the vertices of ``ending``, which may be any clique (Property 10).
        """
        self._check_chordal()
        clique = as_indices(ending, "ending", 1, 0, len(self._vertices) - 1)
        for vertex in clique:
            if np.isin(self._graph.get_neighbours(vertex), clique).sum() != len(clique) - 1:
                raise InvalidInput(
                    f"ending is not a clique: {self.view.choices.format_choice(vertex)} "
                    "is not adjacent to all the others"
                )
        return elimination.compute_elimination_order(self._graph, clique[::-1].astype(np.int32)).vertices.astype(
            np.int64
        )

    def frank(self, order: ArrayLike | None = None) -> FrankRun:
        """Run Frank's algorithm on a perfect elimination order, by default ``elimination_order()``.

        Required vertices are preselected: in the run their weight is 0, and their neighbours have weight ``-inf``.
        """
        engine = self._get_chordal_engine()
        ordering = self._order if order is None else self._read_order(order)
        with self.view.open_engine():
            run = engine.run_frank(ordering)
        residual = run.residual / self.view.units.scale
        vertices = ordering.vertices.astype(np.int64)
        position = np.argsort(vertices)
        # Frank's algorithm colours a vertex red if its residual weight is positive.
        red = np.flatnonzero(residual > 0)
        solution = self.view.build_solution(np.append(vertices[run.is_selected], engine.required))
        return FrankRun(
            order=vertices,
            red=vertices[red],
            chosen=solution.chosen,
            total=solution.total,
            cliques=[vertices[np.append(index, ordering.later_neighbours.get_neighbours(index))] for index in red],
            clique_duals=residual[red],
            reduced_costs=np.minimum(residual, 0.0)[position],
            exact=has_no_later_red_neighbour(ordering, residual)[position],
        )

    def _read_order(self, order: ArrayLike) -> elimination.EliminationOrder:
        vertex_count = len(self._vertices)
        vertices = as_indices(order, "order", 1, 0, vertex_count - 1)
        if len(vertices) != vertex_count or len(np.unique(vertices)) != vertex_count:
            raise InvalidInput(f"order must contain each of the {vertex_count} vertices once")
        ordering = elimination.compute_elimination_order(self._graph, vertices[::-1].astype(np.int32))
        if (
            index := elimination.find_imperfect_position(
                ordering.later_neighbours, elimination.build_child_lists(ordering.later_neighbours)
            )
        ) >= 0:
            raise InvalidInput(
                f"order is not perfect: the later neighbours of {self.view.choices.format_choice(vertices[index])} "
                "are not a clique"
            )
        return ordering

    def _check_chordal(self) -> None:
        if not self.is_chordal:
            cycle = elimination.find_chordless_cycle(self._order, self._imperfect_position)
            message = f"the graph is not chordal: the cycle {self._vertices.format_list(cycle, ' - ')} has no chord"
            message += '. method="lp" (--method lp) still filters it validly, though not exactly'
            raise NotChordal(message, self._vertices[cycle].tolist())

    def _check_solvable(self) -> None:
        """Require a chordal graph, except under side constraints, whose search accepts any graph."""
        if not self.view.has_side_constraints:
            self._check_chordal()

    def _get_chordal_engine(self) -> ChordalEngine:
        self._check_chordal()
        if not isinstance(self.view.engine, ChordalEngine):
            raise InvalidInput("Frank's algorithm does not support the limits of subject_to; run it without them")
        return self.view.engine

    def _get_native_method(self, name: str) -> FilteringMethod:
        self._check_solvable()
        return FrankMethod(self._get_chordal_engine()) if name == "frank" else self.view.engine
