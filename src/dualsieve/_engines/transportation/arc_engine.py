"""Base engine whose choices are unit-capacity arcs of a network.

Each choice has one residual edge, so its regret is the length of the shortest cycle through that edge. The marginals
take at most one Dijkstra search per node.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.graph.structures import Edges, allocate_edges
from dualsieve._engines.min_cost_flow.adjacency import Arcs
from dualsieve._engines.min_cost_flow.solver import OptimalFlow
from dualsieve._engines.transportation.network_engine import NetworkEngine
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Floats, Ints, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.cycle_exchange.graph import Exchanges


class SolvedNetwork(NamedTuple):
    """An optimal flow whose first arcs correspond to ``choices``. All other choices are required or infeasible."""

    choices: Ints
    arcs: Arcs
    optimum: OptimalFlow


class ArcEngine(NetworkEngine):
    class Cache(Engine.Cache):
        network: SolvedNetwork | None = None

    cache: Cache

    @abstractmethod
    def _find_flow(self, limits: SolveLimits) -> SolvedNetwork:
        """Compute an optimal flow, or raise ``Infeasible`` or ``TimeLimitReached``."""

    @abstractmethod
    def _compute_cycle_lengths(
        self, node_count: int, edges: Edges, edge_count: int, limits: SolveLimits, limit: float
    ) -> tuple[Floats, bool]:
        """Like ``compute_shortest_cycles`` on residual ``edges``; only the first ``edge_count`` lengths are needed."""

    def build_exchanges(self, flippable: Ints) -> "Exchanges":
        from dualsieve._engines.cycle_exchange.graph import build_exchanges_from_arcs

        return build_exchanges_from_arcs(flippable, *self._solve_network(SolveLimits()))

    def compute_dual_magnitude(self) -> float:
        return 2 * float(np.abs(self._get_cycle_potentials()).max(initial=0.0))

    def _solve_network(self, limits: SolveLimits) -> SolvedNetwork:
        if self.cache.network is None:
            self.cache.network = self._find_flow(limits)
        return self.cache.network

    def _get_potentials(self) -> Floats:
        return self._solve_network(SolveLimits()).optimum.potential

    def _find_unfixed_choices(self) -> Ints:
        """Return the choices that are neither forbidden nor required."""
        is_unfixed = self.costs < np.inf
        is_unfixed[self.required] = False
        return np.flatnonzero(is_unfixed)

    def _get_selected(self, limits: SolveLimits) -> Ints:
        if self.cache.selected is None:
            choices, _, optimum = self._solve_network(limits)
            self.cache.selected = np.concatenate([choices[optimum.flow[: len(choices)] > 0], self.required])
        return self.cache.selected

    def _compute_max_regret(self, bound: float, total: float) -> float:
        """Return the gap, widened for non-integer costs by the rounding error and any negative reduced costs."""
        if self.is_integral:
            return self.loosen_bound(bound, 0.0) - total
        _, arcs, optimum = self._solve_network(SolveLimits())
        potential = self._get_cycle_potentials()
        reduced_cost = (arcs.costs + potential[arcs.tails]) - potential[arcs.heads]
        residual_capacity = np.where(reduced_cost < 0, arcs.capacities - optimum.flow, optimum.flow)
        error = float(np.abs(reduced_cost) @ residual_capacity) + compute_tolerance(
            self.compute_dual_magnitude(), self.max_term_count
        )
        absolute_cost = float(np.abs(self.costs[self.solve()]).sum())
        limit = self.loosen_bound(bound, absolute_cost)
        return min(limit - total + error, float(np.finfo(np.float64).max))

    def _compute_regrets(self, limits: SolveLimits, limit: float) -> tuple[Floats, bool]:
        choices, _, optimum = self._solve_network(SolveLimits())
        edges, arc_indices = self._build_residual_edges(self._get_cycle_potentials(), limit)
        choice_edge_count = int(np.searchsorted(arc_indices, len(choices)))
        lengths, is_complete = self._compute_cycle_lengths(
            len(optimum.potential), edges, choice_edge_count, limits, limit
        )
        regrets = np.full(len(self.costs), np.inf)
        regrets[choices[arc_indices[:choice_edge_count]]] = lengths[:choice_edge_count]
        return regrets, is_complete

    def _get_cycle_potentials(self) -> Floats:
        """Return optimal potentials for the cycle searches. Overrides choose ones that shorten the searches."""
        return self._get_potentials()

    def _build_residual_edges(self, potential: Floats, limit: float) -> tuple[Edges, Ints]:
        """Return the residual edges with reduced cost at most ``limit``, and their arc indices, in arc order."""
        choices, arcs, optimum = self._solve_network(SolveLimits())
        # An arc has up to two residual edges, but the unit-capacity arc of a choice has only one.
        max_edge_count = 2 * len(optimum.flow) - len(choices)
        edges = allocate_edges(max_edge_count)
        arc_indices = np.empty(max_edge_count, np.int64)
        edge_count = _list_residual_edges(arcs, optimum.flow, potential, limit, edges, arc_indices)
        return edges.select(slice(edge_count)), arc_indices[:edge_count]


@kernel
def _list_residual_edges(
    arcs: Arcs, flow: Nodes, potential: Floats, limit: float, edges: Edges, arc_indices: Ints
) -> int:
    edge_count = 0
    for arc in range(len(flow)):
        tail = arcs.tails[arc]
        head = arcs.heads[arc]
        reduced_cost = (arcs.costs[arc] + potential[tail]) - potential[head]
        # The forward edge, then the backward edge.
        for residual_capacity in (arcs.capacities[arc] - flow[arc], np.int64(flow[arc])):
            if residual_capacity > 0 and reduced_cost <= limit:
                edges.tails[edge_count] = tail
                edges.heads[edge_count] = head
                edges.weights[edge_count] = max(reduced_cost, 0.0)
                arc_indices[edge_count] = arc
                edge_count += 1
            tail, head = head, tail
            reduced_cost = -reduced_cost
    return edge_count
