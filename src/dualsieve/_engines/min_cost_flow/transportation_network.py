"""Transportation network: unit-capacity pairs with lower and upper counts on rows and columns.

The nodes are the rows, the columns and a hub, in that order. Each row supplies its lower count and each column demands
its lower count; additional flow comes from the hub and returns to it.

If a cold start is slow, a third of the rows are solved first, recursively, and their column potentials are the warm
start. The samples shrink geometrically, so together they have half as many pairs as the full network.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow import tuning
from dualsieve._engines.min_cost_flow.adjacency import Arcs
from dualsieve._engines.min_cost_flow.solver import (
    InfeasibleCut,
    OptimalFlow,
    WorkLimitExceeded,
    increase_tail_potentials,
    solve_min_cost_flow,
)
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

#: Hard limit on sampled prices, which keeps integer sums exact.
_MAX_EXACT_PRICE = 2.0**48


class Counts(NamedTuple):
    """Lower and upper number of pairs for each line of one side."""

    lower: Ints
    upper: Ints


class TransportationNetwork:
    """Network whose first arcs are the pairs, in input order."""

    def __init__(self, rows: Nodes, columns: Nodes, costs: Floats, row_counts: Counts, column_counts: Counts) -> None:
        self.row_count = len(row_counts.lower)
        self.hub = self.row_count + len(column_counts.lower)
        self._row_counts = row_counts
        self._column_counts = column_counts
        count_ranges = np.concatenate([row_counts.upper - row_counts.lower, column_counts.upper - column_counts.lower])
        lines = np.flatnonzero(count_ranges)
        is_row = lines < self.row_count
        heads = np.concatenate([columns, np.where(is_row, lines, self.hub)], dtype=np.int32)
        heads[: len(costs)] += self.row_count
        capacities = np.ones(len(heads), np.int32)
        capacities[len(costs) :] = count_ranges[lines]
        tails = np.concatenate([rows, np.where(is_row, self.hub, lines)], dtype=np.int32)
        self.arcs = Arcs(tails, heads, np.concatenate([costs, np.zeros(len(lines))]), capacities)
        self._pairs = Edges(tails, heads, self.arcs.costs).select(slice(len(costs)))
        self._inner_node_lines: Nodes = np.empty(0, np.int32)
        balance = column_counts.lower.sum() - row_counts.lower.sum()
        self._supply = np.concatenate([row_counts.lower, -column_counts.lower, [balance]])

    def add_inner_nodes(self, lines: Nodes, arcs: Arcs, lower: Ints, pair_tails: Nodes, pair_heads: Nodes) -> None:
        """Add a node after the hub for each row or column in ``lines``. The node starts with that line's potential.

        The new ``arcs`` carry ``lower`` in addition to their flow. The pairs move to ``pair_tails`` and ``pair_heads``.
        """
        self._inner_node_lines = lines
        self.arcs = Arcs._make(np.append(self.arcs[field], arcs[field]) for field in range(len(arcs)))
        self.arcs.tails[: len(pair_tails)] = pair_tails
        self.arcs.heads[: len(pair_heads)] = pair_heads
        self._supply = np.append(self._supply, np.zeros_like(lower))
        np.subtract.at(self._supply, arcs.tails, lower)
        np.add.at(self._supply, arcs.heads, lower)

    def solve(self, is_integral: bool, limits: SolveLimits) -> OptimalFlow:
        """Return an optimal flow with hub potential 0, or raise ``InfeasibleCut``.

        When many rows prefer the same columns, most would need a long search. The column prices are then initialised
        from a sample of the rows, which leaves few rows to reassign.
        """
        costs = self._pairs.weights
        if self._should_sample():
            try:
                return self._solve_from(limits, max_work=tuning.COLD_START_WORK * len(costs) + tuning.SMALL_WORK)
            except WorkLimitExceeded:
                prices = self._compute_sample_prices(limits)
            optimum = self._solve_from(limits, prices)
            absolute_cost = float(np.abs(costs[np.flatnonzero(optimum.flow[: len(costs)])]).sum())
            if prices is None or np.abs(prices).max() <= (_MAX_EXACT_PRICE if is_integral else absolute_cost):
                return optimum  # Otherwise a huge sampled price would round away the other costs.
        return self._solve_from(limits)

    def split_cut(self, cut: InfeasibleCut) -> tuple[Bools, Bools]:
        """Return the row mask and the column mask of ``cut``."""
        return cut.node_mask[: self.row_count], cut.node_mask[self.row_count : self.hub]

    def _solve_from(self, limits: SolveLimits, prices: Floats | None = None, max_work: float = math.inf) -> OptimalFlow:
        """Solve from the column ``prices`` and the minimum row potentials that keep all reduced costs nonnegative."""
        row_potentials = np.where(self._row_counts.lower > 0, -np.inf, 0.0)
        potential = np.concatenate(
            [row_potentials, np.zeros(self.hub - self.row_count) if prices is None else prices, [0.0]]
        )
        increase_tail_potentials(*self._pairs, potential)
        potential[potential == -np.inf] = 0.0
        potential = np.append(potential, potential[self._inner_node_lines])
        return solve_min_cost_flow(self.arcs, self._supply, potential, limits, self.hub, max_work)

    def _should_sample(self) -> bool:
        """Return whether there are enough rows to sample, and most nonzero upper counts reach ``SAMPLE_DIVISOR``."""
        upper = self._column_counts.upper
        divisible_count = np.count_nonzero(upper >= tuning.SAMPLE_DIVISOR)
        return self.row_count >= tuning.SAMPLE_MIN_ROWS and bool(2 * divisible_count > np.count_nonzero(upper))

    def _compute_sample_prices(self, limits: SolveLimits) -> Floats | None:
        """Return the column potentials for a random sample of the rows, with proportionally scaled column counts."""
        order = np.random.default_rng(0).permutation(self.row_count).astype(np.int32)
        sample_row_count = self.row_count // tuning.SAMPLE_DIVISOR
        tails, heads, costs = self._pairs
        rows = order[tails]
        pairs = np.flatnonzero(rows < sample_row_count)
        sampled_rows = np.argsort(order)[:sample_row_count]
        row_lower, row_upper = self._row_counts
        fraction = row_upper[sampled_rows].sum() / max(row_upper.sum(), 1)
        sample = TransportationNetwork(
            rows[pairs],
            heads[pairs] - self.row_count,
            costs[pairs],
            Counts(row_lower[sampled_rows], row_upper[sampled_rows]),
            _scale_counts(self._column_counts, fraction),
        )
        return sample.compute_prices(limits)

    def compute_prices(self, limits: SolveLimits) -> Floats | None:
        """Return the column potentials, optimal up to rounding if the network is feasible."""
        initial_prices = self._compute_sample_prices(limits) if self._should_sample() else None
        try:
            return self._solve_from(limits, initial_prices).potential[self.row_count : self.hub]
        except InfeasibleCut:
            return initial_prices


def _scale_counts(counts: Counts, fraction: float) -> Counts:
    """Scale ``counts`` by ``fraction``, rounding the cumulative sums so that errors do not accumulate."""
    lower = np.diff(np.floor(fraction * np.cumsum(counts.lower)), prepend=0)
    count_ranges = np.diff(np.floor(fraction * np.cumsum(counts.upper - counts.lower)), prepend=0)
    count_ranges[np.argmax(counts.upper)] += 2  # Compensate for rounding both totals down.
    return Counts(lower.astype(np.int64), (lower + count_ranges).astype(np.int64))
