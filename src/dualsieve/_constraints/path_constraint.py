"""The base class of DagPath and ShortestPath."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.input.alignment import check_index
from dualsieve._constraints.input.edge_data import EdgeData, Weight
from dualsieve._constraints.input.labels import Labels, is_pandas
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.structured import Structured
from dualsieve._constraints.view import View
from dualsieve._runtime.errors import InvalidInput


class PathConstraint(Structured):
    """A constraint whose solutions are paths from a source to a sink."""

    _arcs: ArcChoices
    #: Set only by ``from_networkx``.
    _edge_data: EdgeData | None = None

    def vertices(self, solution: Solution) -> list[Any]:
        """Return the labels of the vertices that ``solution`` visits, from the source to the sink.

        Parameters
        ----------
        solution : Solution
            A solution of this constraint, or its ``Marginals``.
        """
        chosen = getattr(solution, "chosen", ())
        if not isinstance(chosen, np.ndarray) or chosen.shape != self.shape:
            raise InvalidInput(f"solution must be a Solution of this constraint, got {solution!r}")
        selected = np.flatnonzero(chosen)
        path, visited = self._arcs.trace_path(selected)
        if len(path) != len(selected) or visited[-1] != self._arcs.stops[1]:
            raise InvalidInput("solution is not a path from this constraint's source to its sink")
        return self._arcs.vertices[visited].tolist()

    def subject_to(
        self,
        uses: Any,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        axis: int | tuple[int, ...] | None = None,
        under: ArrayLike | None = None,
        over: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> Self:
        """See ``Constraint.subject_to``.

        After ``from_networkx``, ``uses`` may be an edge attribute name or a list of them.
        """
        names = [uses] if isinstance(uses, str) else uses
        if isinstance(names, list | tuple) and names and all(isinstance(name, str) for name in names):
            if self._edge_data is None:
                raise InvalidInput("uses can name an edge attribute only after from_networkx; give an array")
            uses = [self._edge_data.read_coefficients(name, self.view.engine.costs < np.inf) for name in names]
            labels = names if labels is None else labels
        self._check_keys(uses)
        constrained = super().subject_to(uses, lower, upper, axis=axis, under=under, over=over, labels=labels)
        constrained.view = self._fold_side_constraints(constrained.view)
        return constrained

    def _check_keys(self, uses: Any) -> None:
        """Check that a Series indexed by (tail, head, key), as from OSMnx, is in edge order; ``uses`` is read by
        position.
        """
        if self._arcs.keys is not None and is_pandas(uses, "Series") and uses.index.nlevels == 3:
            columns = self._arcs.get_columns(np.arange(self.shape[0])).values()
            check_index(uses.index, "uses", self._arcs.noun, Labels(self.shape[0], zip(*columns, strict=True)))

    def _fold_side_constraints(self, view: View) -> View:
        """Return ``view`` with the side constraints that the path structure can express moved into its base engine."""
        return view

    @classmethod
    def _from_edge_data(cls, edge_data: EdgeData, stops: tuple[Any, Any, Any], weight: Weight, **options: bool) -> Self:
        """Create the constraint for the source, sink and ``through`` nodes in ``stops``, and keep ``edge_data``."""
        source, sink, *through = edge_data.find_stop_indices(*stops)
        costs = edge_data.read_costs(weight, options.get("maximize", False))
        constructor: Callable[..., Self] = cls
        path: Self = constructor(
            *edge_data.get_endpoints(), costs, source, sink, through=through, labels=edge_data.node_indices, **options
        )
        path._edge_data = edge_data
        path._arcs.keys = edge_data.keys
        return path
