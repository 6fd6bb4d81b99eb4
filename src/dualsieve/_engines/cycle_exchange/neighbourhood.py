"""Neighbourhood of the Lagrangian optimum: its exchange graph and light combinations.

A cycle within a radius uses only choices whose regret is within that radius, so the graph is built on that core. Shared
by ``exact_solver`` and ``witness_search``.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.combinations import Combinations, enumerate_combinations
from dualsieve._engines.cycle_exchange.graph import (
    ACTIVITIES,
    COST,
    NONE,
    WEIGHT,
    ExchangeGraph,
    Exchanges,
    build_exchange_graph,
)
from dualsieve._engines.cycle_exchange.kd_tree import KdTree, TargetBox, build_kd_tree
from dualsieve._engines.cycle_exchange.simple_cycles import Cycles, RootedSearches, iter_cycle_batches
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import MAX_MEMORY_BYTES, LagrangianCosts, SearchAborted, WorkLimit
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats, Ints, Nodes

#: Exceeds any difference of two Lagrangian totals, so this radius covers every solution.
_MAX_WEIGHT = 2.0**52


class LightSets(NamedTuple):
    """Light cycles, their combinations, and a k-d tree on the combinations."""

    cycles: Cycles
    combinations: Combinations
    tree: KdTree

    def get_edges(self, entries: Ints) -> Nodes:
        """Return the concatenated edges of the combinations ``entries``."""
        return self.cycles.get_edges(self.combinations.get_cycles(entries))


class Neighbourhood:
    """Solutions near the Lagrangian optimum. ``build_exchanges`` maps flippable choices to a residual graph.

    Attributes
    ----------
    base
        The optimal solution under the Lagrangian costs.
    regrets
        Per choice: the increase in the Lagrangian total from flipping it.
    """

    def __init__(
        self,
        engine: Engine,
        rows: LinearRows,
        lagrangian: LagrangianCosts,
        subproblem: Engine,
        build_exchanges: Callable[[Ints], Exchanges],
        limits: SolveLimits,
    ) -> None:
        self._engine = engine
        self.rows = rows
        self._lagrangian = lagrangian
        self._build_exchanges = build_exchanges
        table = subproblem.compute_marginals(limits)
        self.base = table.selected
        self._lagrangian_total = table.optimum
        self.regrets: Floats = table.forced - table.optimum
        self.regrets[self.base] = table.selected_banned - table.optimum
        core_size = min(tuning.CORE_PER_CHOICE * len(self.base) + tuning.CORE_EXTRA_CHOICES, len(self.regrets) - 1)
        self._smallest_regrets = np.sort(np.partition(self.regrets, core_size)[: core_size + 1])
        self._covered_radius = -math.inf
        self.exchanges: Exchanges
        self.graph: ExchangeGraph
        self._box = self._compute_base_box()

    def compute_initial_radius(self) -> float:
        """Return a radius that contains only a few cycles."""
        distinct = np.unique(self._smallest_regrets[self._smallest_regrets < np.inf])
        return float(distinct[: tuning.INITIAL_REGRET_COUNT].max(initial=1.0))

    def compute_gap(self, cutoff: float) -> float:
        """Return the maximum cycle weight of a solution within ``cutoff``."""
        return min(self._compute_unclipped_gap(cutoff), _MAX_WEIGHT)

    def compute_bound_beyond(self, radius: float, cutoff: float) -> float:
        """Return a lower bound on the solutions within ``cutoff`` whose cycle weight exceeds ``radius``."""
        if radius >= _MAX_WEIGHT:
            return math.inf
        # Lagrangian costs are integers, so a weight above ``radius`` is at least ``radius + 1``.
        return self._lagrangian.compute_dual_bound_within(self._lagrangian_total + radius + 1, cutoff)

    def _compute_unclipped_gap(self, cutoff: float) -> float:
        """Return the maximum of cycle weight plus multiplier-weighted slack for a solution within ``cutoff``."""
        return self._lagrangian.compute_threshold(cutoff) - self._lagrangian_total

    def ensure_graph_covers(self, radius: float, gap: float, work_limit: WorkLimit) -> None:
        """Rebuild the graph if it does not contain every cycle within ``radius``."""
        if radius <= self._covered_radius:
            return
        limit = min(max(tuning.GRAPH_RADIUS_FACTOR * radius, self._smallest_regrets[-1]), max(gap, radius))
        flippable = np.flatnonzero(self.regrets <= limit)
        # The second factor is the estimated number of bytes per edge.
        if len(flippable) * (200 + 24 * len(self.rows.upper)) > MAX_MEMORY_BYTES / 2:
            raise SearchAborted
        work_limit.add_work(30 * len(flippable))
        self.exchanges = self._build_exchanges(flippable)
        self.graph = build_exchange_graph(self.exchanges, self.regrets, self._engine.costs, self.rows.matrix)
        self._covered_radius = limit

    def enumerate_light_sets(
        self, searches: RootedSearches, light_weight: float, radius: float, work_limit: WorkLimit
    ) -> LightSets:
        """Enumerate the combinations up to ``light_weight``, and the heavy sets of light cycles within ``radius``."""
        light_searches = searches._replace(radii=np.full(len(searches.roots), light_weight))
        # Batches start at 1,024 cycles and grow by a factor of 4, so a small search allocates little memory.
        batch_sizes = (min(1024 << 2 * index, 2**15) for index in itertools.count())
        batches: list[Cycles] = []
        byte_count = 0
        for batch in iter_cycle_batches(self.graph, light_searches, batch_sizes, work_limit):
            batches.append(batch._replace(edges=batch.edges.copy()))  # Releases the unused part of the buffer.
            byte_count += batch.edges.nbytes + 8 * batch.values.nbytes
            if byte_count > MAX_MEMORY_BYTES / 4:
                raise SearchAborted
        cycles = _concatenate_batches(batches)
        combinations = enumerate_combinations(self.graph, cycles, light_weight, radius, work_limit)
        work_limit.add_work(25 * len(combinations.parent))
        max_slack = np.abs(self._box.slack_per_weight[ACTIVITIES:]) * (radius / 4 + 1)
        box_widths = np.minimum(max_slack, self.rows.upper - self.rows.lower)
        return LightSets(cycles, combinations, build_kd_tree(combinations, light_weight, box_widths))

    def compute_target_box(self, cutoff: float) -> TargetBox:
        """Return the bounds on a change to ``base`` that satisfies the rows and ``cutoff``."""
        upper = self._box.upper.copy()
        upper[WEIGHT] = self._compute_unclipped_gap(cutoff)
        upper[COST] = float(upper[COST]) + cutoff
        return self._box._replace(upper=upper)

    def apply_cycles(self, edges: Nodes) -> Ints:
        """Return the solution obtained by applying ``edges`` to ``base``."""
        added = self.exchanges.added[edges]
        removed = set(self.exchanges.removed[edges].tolist())
        kept = [choice for choice in self.base.tolist() if choice not in removed]
        return np.append(np.array(kept, np.int64), added[added != NONE])

    def _compute_base_box(self) -> TargetBox:
        """Return the target box for cutoff 0.

        All values are relative to the sums over ``base``, so the tolerance includes the rounding error of those sums.
        """
        engine = self._engine
        rows = self.rows
        values = np.vstack([np.zeros(len(self.base)), engine.costs[self.base], rows.matrix[:, self.base]])
        is_rounded = np.concatenate([[False, not engine.is_integral], rows.rounding > 0])
        rounding = is_rounded * (engine.max_term_count + 2) * EPSILON * np.abs(values).sum(axis=1)
        totals = values.sum(axis=1)
        lower = np.concatenate([[-np.inf, -np.inf], rows.lower]) - totals - rounding
        upper = np.concatenate([[0.0, 0.0], rows.upper]) - totals + rounding
        scaled_multipliers = (
            multiplier * self._lagrangian.scale for multiplier in self._lagrangian.multipliers.tolist()
        )
        # The two zeros are for ``WEIGHT`` and ``COST``. The factor 1 + 1e-9 widens the box against rounding, and a
        # multiplier of extreme magnitude gives no bound, to avoid overflow and underflow.
        slack_per_weight = [
            (1 + 1e-9) / scaled_multiplier if 1e-200 < abs(scaled_multiplier) < 1e200 else math.inf
            for scaled_multiplier in [0, 0, *scaled_multipliers]
        ]
        return TargetBox(lower, upper, np.array(slack_per_weight), rounding)


def _concatenate_batches(batches: list[Cycles]) -> Cycles:
    if len(batches) == 1:
        return batches[0]
    lengths = np.concatenate([[0], *(np.diff(batch.offsets) for batch in batches)])
    return Cycles(
        np.cumsum(lengths),
        np.concatenate([batch.edges for batch in batches]),
        np.concatenate([batch.values for batch in batches]),
    )
