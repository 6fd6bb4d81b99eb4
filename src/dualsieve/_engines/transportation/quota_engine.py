"""Engine for ``Cardinality`` with quotas: one min-cost flow with a node per quota.

The arc of a pair joins the innermost quotas that contain it, and each quota has an arc to its parent quota or line.
That arc's capacity is the quota's upper count minus its lower count, and the lower count becomes a supply at its
endpoints. A quota starts with the potential of its line, so the warm start of ``TransportationNetwork`` applies.
"""

from typing import TYPE_CHECKING

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow.adjacency import Arcs
from dualsieve._engines.min_cost_flow.solver import InfeasibleCut
from dualsieve._engines.min_cost_flow.transportation_network import Counts
from dualsieve._engines.pair_counts import PairCounts
from dualsieve._engines.transportation.arc_engine import SolvedNetwork
from dualsieve._engines.transportation.count_bounds import CountBounds
from dualsieve._engines.transportation.quotas import Quotas
from dualsieve._engines.transportation.row_counts_engine import RowCountsEngine
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class InfeasibleQuotas(Infeasible):
    """The limits at ``limit_indices`` are jointly infeasible. If it is empty, the row and column counts are."""

    def __init__(self, limit_indices: Ints) -> None:
        super().__init__("no solution meets the quotas")
        self.limit_indices = limit_indices


class QuotaEngine(RowCountsEngine):
    """Engine for the solutions of ``base_engine`` that satisfy ``quotas``."""

    def __init__(self, base_engine: Engine, counts: PairCounts, quotas: Quotas) -> None:
        rows, columns = CountBounds("row", *counts.rows), CountBounds("column", *counts.columns)
        super().__init__(base_engine.costs, base_engine.is_integral, counts.pairs, rows, columns)
        self.quotas = quotas
        self.params = base_engine.params
        self._first_node = sum(counts.pairs.shape) + 1
        self._is_source_side = quotas.lines < max(counts.pairs.shape)

    def get_pair_counts(self) -> None:
        """Return ``None``, because the counts omit the quotas."""

    def with_costs_and_domains_of(self, other: Engine) -> "QuotaEngine":
        """Return a copy with the costs and domains of ``other``, an engine on the same pairs."""
        return self._copy(other.costs, other.is_integral, other.required)

    def build_structure(self) -> "Structure":
        structure = super().build_structure()
        lower, upper = np.array(self.quotas.counts, np.float64)
        return structure._replace(system=structure.system.with_rows(self.quotas.members, lower, upper))

    def compute_quota_duals(self) -> Floats:
        """Return the optimal dual of each quota, per additional pair in it."""
        return self._compute_row_duals()[self._first_node - 1 :]

    def _compute_remaining_counts(self) -> Counts:
        """Return the quota counts minus the required pairs."""
        lower, upper = self.quotas.counts
        required_counts = (
            (self.quotas.members @ self.to_mask(self.required)).astype(np.int64) if self.required.size else 0
        )
        return Counts(np.maximum(lower - required_counts, 0), upper - required_counts)

    def _find_flow(self, limits: SolveLimits) -> SolvedNetwork:
        quotas = self.quotas
        choices, network = self._build_network()
        lower, upper = self._compute_remaining_counts()
        if (lower > upper).any():
            raise InfeasibleQuotas(quotas.limit_indices[lower > upper].min(keepdims=True))
        nodes = self._first_node + np.arange(len(lower), dtype=np.int32)
        tails, heads = np.where(self._is_source_side, [quotas.parents, nodes], [nodes, quotas.parents])
        quota_arcs = Arcs(tails, heads, np.zeros(len(lower)), (upper - lower).astype(np.int32))
        network.add_inner_nodes(quotas.lines, quota_arcs, lower, quotas.tails[choices], quotas.heads[choices])
        try:
            return SolvedNetwork(choices, network.arcs, network.solve(self.is_integral, limits))
        except InfeasibleCut as cut:
            # The side of the cut with excess: ``node_mask`` if ``is_surplus``, and otherwise its complement.
            has_excess = cut.node_mask == cut.is_surplus
            is_upper_binding = has_excess[tails] & ~has_excess[heads]
            is_lower_binding = has_excess[heads] & ~has_excess[tails] & (lower > 0)
            raise InfeasibleQuotas(quotas.limit_indices[is_upper_binding | is_lower_binding]) from None

    def _compute_cycle_lengths(
        self, node_count: int, edges: Edges, edge_count: int, limits: SolveLimits, limit: float
    ) -> tuple[Floats, bool]:
        return compute_shortest_cycles(
            node_count, edges, self.is_integral, limits, limit, np.arange(len(edges.tails)) < edge_count
        )

    def _compute_row_duals(self) -> Floats:
        """Return the duals. A redundant count gets none, because the variable bounds of its pairs imply it."""
        quotas = self.quotas
        potential = self._get_potentials()
        potential_difference = potential[self._first_node :] - potential[quotas.parents]
        min_duals = np.where(quotas.counts.upper < np.diff(quotas.members.indptr), -np.inf, 0.0)
        max_duals = np.where(self._compute_remaining_counts().lower > 0, np.inf, 0.0)
        duals = np.clip(
            np.where(self._is_source_side, -potential_difference, potential_difference), min_duals, max_duals
        )
        return np.append(super()._compute_row_duals(), duals)
