"""The engine of ``DagPath``.

The graph is sorted topologically once. ``shortest_paths`` then computes the optimal path and the marginals in two
passes, and ``compute_potentials`` computes the duals. A required vertex forbids the arcs that span it in topological
order.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dualsieve._engines.dag.base_engine import BaseDagEngine
from dualsieve._engines.dag.passes import LayerArcs
from dualsieve._engines.dag.potentials import compute_potentials
from dualsieve._engines.dag.shortest_paths import DagShortestPaths, find_overlapping_arcs, find_spanning_arcs
from dualsieve._engines.dag.topological_sort import find_cycle, sort_topologically
from dualsieve._engines.graph.structures import compress_vertex_ids
from dualsieve._engines.results import InfeasibilityCause, MarginalTable, MessageItems
from dualsieve._engines.rewards import RewardRelaxation, subtract_reward
from dualsieve._runtime.types import Floats, Ints, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class CycleFound(Exception):
    def __init__(self, vertices: list[int]) -> None:
        super().__init__(vertices)
        self.vertices = vertices


class Dag:
    """A graph with its ``allowed_arcs`` in topological order. Raises ``CycleFound`` if they contain a cycle.

    Attributes
    ----------
    tails, heads, terminals
        The constructor arguments. ``terminals`` contains the source, the sink, and then the required vertices.
    sorted_vertices, layers
        By topological position: the vertex, and the maximum number of arcs on a path to it.
    sorted_arcs, tail_positions, head_positions
        The arcs sorted by tail position, and the topological positions of their endpoints.
    terminal_positions
        The topological positions of ``terminals``.
    """

    def __init__(self, vertex_count: int, tails: Nodes, heads: Nodes, terminals: Nodes, allowed_arcs: Ints) -> None:
        self.vertex_count = vertex_count
        self.tails = tails
        self.heads = heads
        self.terminals = terminals
        are_all_allowed = len(allowed_arcs) == len(tails)
        if not are_all_allowed:
            tails = tails[allowed_arcs]
            heads = heads[allowed_arcs]
        used_vertices, (tails, heads, terminals) = compress_vertex_ids(vertex_count, tails, heads, terminals)
        vertices = np.arange(vertex_count, dtype=np.int32) if used_vertices is None else used_vertices
        positions, layers, order = sort_topologically(len(vertices), tails, heads)
        if positions.min() < 0:
            raise CycleFound(vertices[find_cycle(positions, tails, heads)].tolist())
        self.sorted_vertices = np.empty_like(vertices)
        self.sorted_vertices[positions] = vertices
        self.layers = np.empty_like(layers)
        self.layers[positions] = layers
        self.sorted_arcs = order if are_all_allowed else allowed_arcs[order]
        self.tail_positions = positions[tails[order]]
        self.head_positions = positions[heads[order]]
        self.terminal_positions = positions[terminals]

    @cached_property
    def used_vertices(self) -> Nodes:
        """The terminals and the endpoints of all arcs, sorted."""
        return np.unique(np.concatenate([self.tails, self.heads, self.terminals]))


class DagEngine(BaseDagEngine):
    """Source-sink paths through all required vertices. The choices are the arcs."""

    def __init__(self, costs: Floats, is_integral: bool, dag: Dag) -> None:
        super().__init__(costs, is_integral, int(dag.layers.max()))
        self.dag = dag
        self.arc_choices = dag.sorted_arcs

    def compute_vertex_marginals(self) -> MarginalTable:
        """Return the marginals with the vertices as choices."""
        dag = self.dag
        totals, visited, banned = self.get_paths().compute_vertex_totals()
        optimum = self.compute_total(self.solve())
        selected = dag.sorted_vertices[visited].astype(np.int64)
        forced = np.full(dag.vertex_count, np.inf)
        forced[dag.sorted_vertices] = np.maximum(totals, optimum)
        forced[selected] = optimum
        return MarginalTable(optimum, selected, forced, np.maximum(banned, optimum))

    def build_structure(self) -> "Structure":
        from dualsieve._engines.dag.path_formulation import build_path_structure

        dag = self.dag
        return build_path_structure(
            dag.used_vertices, dag.tails, dag.heads, dag.terminals, dag.sorted_arcs, dag.layers[dag.tail_positions]
        )

    def _solve_relaxation(self, costs: Floats, reward: float) -> RewardRelaxation:
        """Return the duals: the potentials, followed by ``reward`` for each required vertex."""
        dag = self.dag
        source, sink = dag.terminal_positions[:2].tolist()
        waypoints = np.setdiff1d(dag.terminal_positions[2:], source)
        arc_costs = subtract_reward(self, costs, reward)[dag.sorted_arcs]
        arc_costs[np.isin(dag.head_positions, waypoints)] -= reward
        arcs = LayerArcs(dag.tail_positions, dag.head_positions, np.arange(len(arc_costs), dtype=np.int32))
        potential, magnitude = compute_potentials(arcs, arc_costs, len(dag.sorted_vertices), source, np.array([sink]))
        vertices = dag.used_vertices
        # The formulation has a row only for each used vertex. ``is_used`` excludes the other vertices.
        rows = np.minimum(np.searchsorted(vertices, dag.sorted_vertices), len(vertices) - 1)
        is_used = vertices[rows] == dag.sorted_vertices
        duals = np.append(np.zeros(len(vertices)), np.full(len(waypoints), reward))
        duals[rows[is_used]] = potential[is_used]
        total_reward = reward * (len(self.required) + len(waypoints))
        return RewardRelaxation(
            duals, float(potential[source] - potential[sink]) + total_reward, magnitude + total_reward
        )

    def _compute_paths(self) -> DagShortestPaths:
        dag = self.dag
        vertex_count = len(dag.sorted_vertices)
        costs = self.costs[dag.sorted_arcs]
        source, sink = dag.terminal_positions[:2].tolist()
        required_arcs = (
            np.flatnonzero(self.to_mask(self.required)[dag.sorted_arcs]) if self.required.size else self.required
        )
        waypoints = np.concatenate(
            [dag.terminal_positions[2:], dag.tail_positions[required_arcs], dag.head_positions[required_arcs]]
        )
        if waypoints.size:
            costs[find_spanning_arcs(vertex_count, dag.tail_positions, dag.head_positions, waypoints)] = np.inf
            costs[find_overlapping_arcs(vertex_count, dag.tail_positions, dag.head_positions, required_arcs)] = np.inf
        paths = DagShortestPaths(vertex_count, dag.tail_positions, dag.head_positions, costs, source, sink)
        if paths.is_reachable(sink) and ((source <= waypoints) & (waypoints <= sink)).all():
            return paths
        source_item = MessageItems("vertex", dag.terminals[:1])
        sink_item = MessageItems("vertex", dag.terminals[1:2])
        if waypoints.size and DagShortestPaths(
            vertex_count, dag.tail_positions, dag.head_positions, self.costs[dag.sorted_arcs], source, sink
        ).is_reachable(sink):
            # The items encode vertex v as v, and arc a as ~a.
            waypoint_items = MessageItems("waypoint", np.append(dag.terminals[2:], ~self.required))
            raise InfeasibilityCause(
                "no path from {} to {} passes through all of: {}", source_item, sink_item, waypoint_items
            )
        raise InfeasibilityCause("the sink {} cannot be reached from the source {}", sink_item, source_item)
