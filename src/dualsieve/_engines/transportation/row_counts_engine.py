"""Engine for ``Cardinality`` with counts on both rows and columns (bipartite b-matching)."""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow.solver import InfeasibleCut
from dualsieve._engines.min_cost_flow.transportation_network import Counts, TransportationNetwork
from dualsieve._engines.pair_counts import PairCounts
from dualsieve._engines.transportation.arc_engine import ArcEngine, SolvedNetwork
from dualsieve._engines.transportation.bipartite_cycles import compute_bipartite_cycle_lengths
from dualsieve._engines.transportation.count_bounds import CountBounds, CutSide, check_totals, describe_shortage
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure

_Value = TypeVar("_Value")


class RowCountsEngine(ArcEngine):
    """Selects for each row and column a number of pairs within its counts, each pair at most once.

    The rows of the network are the longer side of the costs.
    """

    def __init__(self, costs: Floats, is_integral: bool, pairs: Pairs, rows: CountBounds, columns: CountBounds) -> None:
        row_count, column_count = pairs.shape
        self.pairs = pairs
        self.rows = rows
        self.columns = columns
        self._row_counts = rows.to_integer_counts(column_count)
        self._column_counts = columns.to_integer_counts(row_count)
        max_term_count = min(self._row_counts.upper.sum(), self._column_counts.upper.sum(), len(costs))
        super().__init__(costs, is_integral, int(max_term_count))

    def get_pair_counts(self) -> PairCounts | None:
        return PairCounts(self.pairs, (self.rows.lower, self.rows.upper), (self.columns.lower, self.columns.upper))

    def build_structure(self) -> "Structure":
        from dualsieve._engines.transportation.formulation import build_counts_structure

        return build_counts_structure(self.pairs, self._row_counts, self._column_counts)

    def _transpose_if_needed(self, first: _Value, second: _Value) -> tuple[_Value, _Value]:
        """Convert (rows, columns) between cost and network orientation, in either direction."""
        row_count, column_count = self.pairs.shape
        return (first, second) if row_count >= column_count else (second, first)

    def _build_network(self) -> tuple[Ints, TransportationNetwork]:
        """Return the unfixed pairs and their network."""
        require_memory(120 * len(self.costs), f"a flow on {len(self.costs):,} pairs")
        check_totals(self.rows, self.columns)
        rows, columns = self.pairs.get_all_coordinates()
        row_counts = self._subtract_required(self.rows, self._row_counts, rows)
        column_counts = self._subtract_required(self.columns, self._column_counts, columns)
        choices = self._find_unfixed_choices()
        selector = choices if len(choices) < len(self.costs) else slice(None)
        endpoints = self._transpose_if_needed(rows[selector], columns[selector])
        return choices, TransportationNetwork(
            *endpoints, self.costs[selector], *self._transpose_if_needed(row_counts, column_counts)
        )

    def _find_flow(self, limits: SolveLimits) -> SolvedNetwork:
        choices, network = self._build_network()
        try:
            return SolvedNetwork(choices, network.arcs, network.solve(self.is_integral, limits))
        except InfeasibleCut as cut:
            rows, columns = self.pairs.get_all_coordinates()
            usable = self.costs < np.inf
            marked_rows, marked_columns = self._transpose_if_needed(*network.split_cut(cut))
            source_lines, sink_lines = self._transpose_if_needed(
                CutSide(self.rows, marked_rows, rows[usable]), CutSide(self.columns, marked_columns, columns[usable])
            )
            deficit_lines, saturated_lines = (
                (source_lines, sink_lines) if cut.is_surplus else (sink_lines, source_lines)
            )
            raise describe_shortage(deficit_lines, saturated_lines, self.to_mask(self.required)[usable]) from None

    def _subtract_required(self, side: CountBounds, counts: Counts, lines: Nodes) -> Counts:
        """Return ``counts`` minus the required pairs."""
        required_counts = np.bincount(lines[self.required], minlength=len(counts.lower))
        side.check_required(required_counts)
        lower = np.maximum(counts.lower - required_counts, 0)
        return Counts(lower, np.maximum(counts.upper - required_counts, lower))

    def _compute_cycle_lengths(
        self, node_count: int, edges: Edges, edge_count: int, limits: SolveLimits, limit: float
    ) -> tuple[Floats, bool]:
        return compute_bipartite_cycle_lengths(
            max(self.pairs.shape), node_count, edges, self.is_integral, limits, limit
        )

    def _compute_row_duals(self) -> Floats:
        """Return the duals. A line with lower count 0 has no lower bound in the formulation, so its dual is <= 0."""
        sources, sinks, _ = np.split(self._get_potentials(), [max(self.pairs.shape), sum(self.pairs.shape)])
        duals = np.concatenate(self._transpose_if_needed(-sources, sinks))
        lower, upper = np.concatenate([self._row_counts, self._column_counts], axis=1)
        return np.where((lower == 0) & (upper > 0), np.minimum(duals, 0.0), duals)
