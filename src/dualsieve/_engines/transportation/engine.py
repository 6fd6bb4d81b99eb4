"""Engine for ``Assignment`` and ``Cardinality``: each row takes one column, subject to column counts.

A *move* reassigns a row to another column, and is one edge of a residual graph on the columns. After the solve, the
regrets of all moves take at most one Dijkstra search per column, O(columns * E log V).
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.flow_propagation.incremental_filter import IncrementalFlowFilter
from dualsieve._engines.flow_propagation.store import Store, create_store
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.incremental import IncrementalFilter
from dualsieve._engines.k_best.second_best import create_second_best_solver
from dualsieve._engines.k_best.tuning import RankingParams
from dualsieve._engines.min_cost_flow.bipartite_network import Network, NoAugmentingPath, OptimalAssignment
from dualsieve._engines.min_cost_flow.residual_graph import ResidualGraph, build_residual_graph, compute_move_regrets
from dualsieve._engines.min_cost_flow.rounding_error import compute_max_regret
from dualsieve._engines.min_cost_flow.solver import InfeasibleCut
from dualsieve._engines.min_cost_flow.transportation_network import Counts, TransportationNetwork
from dualsieve._engines.results import InfeasibilityCause, MessageItems
from dualsieve._engines.subproblem import SubproblemSolver
from dualsieve._engines.transportation.network_engine import NetworkEngine
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import MAX_NODES, Bools, Floats, Ints, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.cycle_exchange.graph import Exchanges
    from dualsieve._engines.lp.formulation import Structure


class Entries(NamedTuple):
    """The allowed pairs in the order of ``network``: their flat indices and network rows."""

    flat_indices: Ints
    rows: Nodes
    network: Network


class FlowEngine(NetworkEngine):
    """Min-cost flow engine. If ``is_transposed``, the rows of the network are the columns of the costs."""

    class Cache(Engine.Cache):
        optimum: OptimalAssignment | None = None
        entries: Entries | None = None

    cache: Cache

    def __init__(
        self, costs: Floats, is_integral: bool, pairs: Pairs, lower: Ints, upper: Ints, is_transposed: bool = False
    ) -> None:
        self.pairs = pairs
        self.lower = lower
        self.upper = upper
        self.is_transposed = is_transposed
        self.row_count = pairs.shape[is_transposed]
        super().__init__(costs, is_integral, self.row_count)

    def transpose_if_needed(self, pair: tuple[Any, Any]) -> tuple[Any, Any]:
        """Convert a (row, column) ``pair`` between cost and network orientation, in either direction."""
        return (pair[1], pair[0]) if self.is_transposed else pair

    def get_optimum(self, limits: SolveLimits) -> OptimalAssignment:
        """Return an optimal flow and its potentials, solving on the first call."""
        if self.cache.optimum is None:
            try:
                self.cache.optimum = self._find_optimum(limits)
            except NoAugmentingPath as failure:
                raise self._describe_hall_violation(failure.row_mask, failure.column_mask) from None
        return self.cache.optimum

    def build_structure(self) -> "Structure":
        from dualsieve._engines.transportation.formulation import build_flow_structure

        return build_flow_structure(self.pairs, self.lower, self.upper, self.is_transposed)

    def _compute_row_duals(self) -> Floats:
        """Return the optimal potentials as duals, lowering row duals to cover pairs that a required pair excludes."""
        potential = self.get_optimum(SolveLimits()).potential
        rows, columns = self.transpose_if_needed(self.pairs.get_all_coordinates())
        column_duals = potential[:-1] - potential[-1]
        has_no_lower_count = (self.lower == 0) & (self.upper > 0)
        column_duals = np.where(has_no_lower_count, np.minimum(column_duals, 0.0), column_duals)
        row_duals = np.full(self.row_count, np.inf)
        np.minimum.at(row_duals, rows, self.costs - column_duals[columns])
        return np.concatenate(self.transpose_if_needed((row_duals, column_duals)))

    def build_exchanges(self, flippable: Ints) -> "Exchanges":
        """Build the residual graph of the optimal flow, restricted to the unselected pairs in ``flippable``."""
        from dualsieve._engines.cycle_exchange.graph import build_exchanges_from_moves

        selected = self.solve()
        choices = flippable[~self.to_mask(selected)[flippable]]
        moves = Edges(*self.transpose_if_needed(self.pairs.to_coordinates(choices)), self.costs[choices])
        optimum = self.get_optimum(SolveLimits())
        return build_exchanges_from_moves(choices, moves, selected, optimum, self.lower, self.upper)

    def create_incremental_filter(self) -> IncrementalFilter | None:
        try:
            return IncrementalFlowFilter(self._create_store(), self.is_integral)
        except Infeasible:
            return None

    def create_subproblem_solver(self, threshold: float, limits: SolveLimits) -> SubproblemSolver:
        return create_second_best_solver(self._create_store(), self.get_params(RankingParams))

    def can_exceed_exact_limit(self) -> bool:
        allowed = np.flatnonzero(self.costs < np.inf)
        rows, _ = self.transpose_if_needed(self.pairs.to_coordinates(allowed))
        row_maxima = np.zeros(self.row_count)
        row_minima = np.zeros(self.row_count)
        np.maximum.at(row_maxima, rows, self.costs[allowed])
        np.minimum.at(row_minima, rows, self.costs[allowed])
        return sum(map(int, row_maxima)) - sum(map(int, row_minima)) > EXACT_LIMIT

    def _compute_effective_costs(self) -> Floats:
        """Return the costs with all other pairs in the row of each required pair forbidden."""
        if not self.required.size:
            return self.costs
        required_rows, _ = self.transpose_if_needed(self.pairs.to_coordinates(self.required))
        required_counts = np.bincount(required_rows, minlength=self.row_count)
        if required_counts.max() > 1:
            raise InfeasibilityCause(
                "{} has more than one required pair",
                self._create_line_items("row", np.flatnonzero(required_counts > 1)[:1]),
            )
        rows, _ = self.transpose_if_needed(self.pairs.get_all_coordinates())
        costs = np.where(required_counts[rows] > 0, np.inf, self.costs)
        costs[self.required] = self.costs[self.required]
        return costs

    def _get_entries(self) -> Entries:
        if self.cache.entries is None:
            costs = self._compute_effective_costs()
            rows, columns = self.transpose_if_needed(self.pairs.get_all_coordinates())
            flat_indices = np.flatnonzero(costs < np.inf)
            allowed = flat_indices if len(flat_indices) < len(costs) else slice(None)  # A slice avoids copies.
            rows = rows[allowed]
            starts, order = _group_by_row(rows, self.row_count)
            network = Network(
                starts[:-1], starts[1:], columns[allowed][order], costs[allowed][order], self.lower, self.upper
            )
            self.cache.entries = Entries(flat_indices[order], rows[order], network)
        return self.cache.entries

    def _get_selected(self, limits: SolveLimits) -> Ints:
        """Return the flat index of each row's pair."""
        if self.cache.selected is None:
            pairs = np.arange(self.row_count), self.get_optimum(limits).column
            self.cache.selected = self.pairs.to_flat_indices(*self.transpose_if_needed(pairs))
        return self.cache.selected

    def _find_optimum(self, limits: SolveLimits) -> OptimalAssignment:
        _, rows, network = self._get_entries()
        ones = np.ones(self.row_count, np.int64)
        transport = TransportationNetwork(
            rows, network.columns, network.costs, Counts(ones, ones), Counts(self.lower, self.upper)
        )
        try:
            flow, potential = transport.solve(self.is_integral, limits)
        except InfeasibleCut as cut:
            raise self._explain_infeasibility(*transport.split_cut(cut), cut.is_surplus) from None
        selected_entries = np.flatnonzero(flow[: len(rows)])
        return OptimalAssignment(
            network.columns[selected_entries].astype(np.int64),
            network.costs[selected_entries],
            potential[self.row_count :],
        )

    def _create_store(self) -> Store:
        """Create a mutable copy of the network with an optimal flow."""
        self.check_required()
        choice_count = len(self.costs)
        if choice_count > MAX_NODES:
            raise InvalidInput(f"costs has {choice_count:,} entries; the limit for search is {MAX_NODES:,}")
        # Estimated bytes per choice.
        require_memory(120 * choice_count, f"searching among {choice_count:,} pairs")
        flat_indices, _, network = self._get_entries()
        return create_store(network, flat_indices, choice_count, self.get_optimum(SolveLimits()))

    def _create_line_items(self, side: str, indices: Ints) -> MessageItems:
        """Return message items for the network rows or columns ``indices``, in the orientation of the costs."""
        row, column = self.transpose_if_needed(("row", "column"))
        return MessageItems(row if side == "row" else column, indices)

    def _explain_infeasibility(self, rows: Bools, columns: Bools, is_surplus: bool) -> InfeasibilityCause:
        """Describe a cut in which ``columns`` lack capacity for ``rows`` if ``is_surplus``, or else lack rows."""
        return self._describe_hall_violation(rows, columns)

    def _describe_hall_violation(self, rows: Bools, columns: Bools, suffix: str = "") -> InfeasibilityCause:
        row_items = self._create_line_items("row", np.flatnonzero(rows))
        if not columns.any():
            return InfeasibilityCause("{} has no allowed pair" + suffix, row_items)
        return InfeasibilityCause(
            "{} can use only {}" + suffix, row_items, self._create_line_items("column", np.flatnonzero(columns))
        )

    def _compute_max_regret(self, bound: float, total: float) -> float:
        optimum = self.get_optimum(SolveLimits())
        return compute_max_regret(bound, total, optimum, self.is_integral, lambda: self._get_entries().network)

    def _build_residual_graph(self) -> ResidualGraph:
        return build_residual_graph(self.get_optimum(SolveLimits()), self.lower, self.upper)

    def _compute_regrets(self, limits: SolveLimits, limit: float) -> tuple[Floats, bool]:
        residual = self._build_residual_graph()
        flat_indices, rows, (_, _, columns, costs, _, _) = self._get_entries()
        weights = np.maximum((costs - residual.row_duals[rows]) - residual.prices[columns], 0.0)
        entries = np.flatnonzero((weights <= limit) & (weights < np.inf) & (columns != residual.column[rows]))
        moves = Edges(rows, columns, weights).select(entries)
        lengths, is_complete = compute_move_regrets(residual, moves, self.is_integral, limits, limit)
        row_minima = np.full(self.row_count, np.inf)
        np.minimum.at(row_minima, moves.tails, lengths)
        regrets = np.full(len(self.costs), np.inf)
        regrets[flat_indices[entries]] = lengths
        regrets[self.solve()] = row_minima  # A row banned from its column must take another.
        return regrets, is_complete


def _group_by_row(rows: Nodes, row_count: int) -> tuple[Ints, Ints | slice]:
    """Return the row start offsets and the permutation that groups ``rows``; a full slice if already sorted."""
    if (rows[1:] >= rows[:-1]).all():
        return np.searchsorted(rows, np.arange(row_count + 1, dtype=np.int32)), slice(None)
    return group_by(rows, row_count)
