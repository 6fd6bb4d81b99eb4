"""Flow engines for bipartite matching, and the factory that selects one.

Sparse costs use the general ``FlowEngine``. Dense matrices are read in place by ``assignment.jonker_volgenant`` and
``assignment.dense_marginals``, or by ``assignment.small_matrix``. The solve and the marginals each take O(n^2 m) in the
worst case, for n <= m.
"""

import math
from collections.abc import Iterator

import numpy as np

from dualsieve._engines.assignment.dense_marginals import compute_dense_marginals, find_moves_within_gap
from dualsieve._engines.assignment.jonker_volgenant import solve_dense_assignment
from dualsieve._engines.assignment.small_matrix import SmallMatching, is_small_matrix
from dualsieve._engines.gap_schedule import compute_core_threshold
from dualsieve._engines.graph.tuning import MAX_SMALL_SIZE
from dualsieve._engines.k_best.dense_matchings import SolvedMatching, iter_next_best_matchings
from dualsieve._engines.k_best.tuning import RankingParams
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._engines.min_cost_flow.residual_graph import compute_move_regrets
from dualsieve._engines.ranking_fallback import CoreEngine, RankingFallback
from dualsieve._engines.results import Domains, MarginalTable
from dualsieve._engines.transportation import tuning
from dualsieve._engines.transportation.engine import FlowEngine
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Floats, Ints


def create_matching_engine(costs: Floats, is_integral: bool, pairs: Pairs) -> FlowEngine:
    """Create an engine that matches each line of the shorter side to a distinct line of the longer side."""
    row_count, column_count = sorted(pairs.shape)
    engine_class = FlowEngine
    if pairs.stored is None and row_count > 0:
        engine_class = SmallMatrixEngine if is_small_matrix(pairs.shape) else DenseEngine
    upper = np.ones(column_count, np.int64)
    lower = upper if row_count == column_count else np.zeros(column_count, np.int64)
    return engine_class(costs, is_integral, pairs, lower, upper, is_transposed=pairs.shape[0] > pairs.shape[1])


class DenseEngine(FlowEngine):
    """Matching engine that reads a dense matrix in place, without per-pair indices."""

    class Cache(FlowEngine.Cache):
        matrix: Floats | None = None

    cache: Cache

    def _get_matrix(self) -> Floats:
        """Return the effective cost matrix, transposed if it has more rows than columns."""
        if self.cache.matrix is None:
            matrix = self._compute_effective_costs().reshape(self.pairs.shape)
            self.cache.matrix = np.ascontiguousarray(matrix.T) if self.is_transposed else matrix
        return self.cache.matrix

    def _find_optimum(self, limits: SolveLimits) -> OptimalAssignment:
        return solve_dense_assignment(self._get_matrix(), self.is_integral, limits)

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        selected = self.solve()
        total = self.compute_total(selected)
        return MarginalTable(total, selected, *self._compute_forced_totals(total, limits))

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]]:
        selected = self.solve()
        total = self.compute_total(selected)
        yield total, selected
        optimum = self.get_optimum(SolveLimits())
        regret, _ = self._compute_forced_totals(0.0, SolveLimits())
        limit = self._compute_max_regret(threshold, total)
        solved = SolvedMatching(
            self.pairs,
            self.is_transposed,
            self.costs,
            self.is_integral,
            optimum,
            selected,
            self.get_params(RankingParams),
        )
        try:
            yield from iter_next_best_matchings(solved, regret, limit)
        except RankingFallback as fallback:
            raise RankingFallback(fallback.seen_solutions, self._iter_core_engines(regret, limit, threshold)) from None

    def _iter_core_engines(self, regret: Floats, limit: float, threshold: float) -> Iterator[CoreEngine]:
        """Yield sparse engines on growing cores of minimum-regret pairs, until a core is too dense."""
        selected = self.solve()
        regret[selected] = 0.0
        params = self.get_params(RankingParams)
        max_pair_count = len(regret) // params.core_divisor
        target_count = params.core_pairs_per_row * self.row_count
        while target_count < max_pair_count:
            gap = compute_core_threshold(regret, target_count, limit)
            choices = np.flatnonzero(regret <= gap)
            if len(choices) > max_pair_count:
                return
            rows, columns = self.pairs.to_coordinates(choices)
            pairs = Pairs(self.pairs.shape, (rows.astype(np.int32), columns.astype(np.int32)))
            engine = create_matching_engine(self.costs[choices], self.is_integral, pairs).with_params(self.params)
            core_limit = min(self.compute_total(selected) + gap, math.nextafter(threshold, -math.inf))
            yield CoreEngine(engine, choices, threshold if gap == limit else core_limit)
            target_count = tuning.CORE_GROWTH * len(choices)

    def _compute_forced_totals(self, offset: float, limits: SolveLimits) -> tuple[Floats, Floats]:
        """Return ``offset`` plus each pair's regret, and per row the minimum of that sum over its unselected pairs."""
        row_count, column_count = self.pairs.shape
        require_memory(32 * len(self.costs), f"the table of a {row_count} x {column_count} matrix")
        totals, selected_banned = compute_dense_marginals(
            self._get_matrix(), self._build_residual_graph(), offset, self.is_integral, limits
        )
        return (totals.T if self.is_transposed else totals).ravel(), selected_banned

    def _filter_within_gap(self, gap: float, total: float, selected: Ints, limits: SolveLimits) -> Domains:
        if self.row_count > MAX_SMALL_SIZE:
            residual = self._build_residual_graph()
            max_move_count = len(self.costs) // tuning.LISTED_PAIRS_DIVISOR
            moves = find_moves_within_gap(self._get_matrix(), residual, gap, max_move_count)
            if moves is not None:
                lengths, is_complete = compute_move_regrets(residual, moves, self.is_integral, limits, gap)
                rows, columns, _ = moves.select(np.flatnonzero(lengths <= gap))
                kept = self.pairs.to_flat_indices(*self.transpose_if_needed((rows, columns)))
                # A row without a remaining move must keep its selected pair.
                mandatory = self.to_mask(np.delete(selected, rows))
                return Domains(total, self.to_mask(np.append(selected, kept)), mandatory, is_complete)
        try:
            regret, selected_banned = self._compute_forced_totals(0.0, limits)
        except TimeLimitReached:
            residual = self._build_residual_graph()
            is_within_gap = (self._get_matrix() - residual.row_duals[:, None]) - residual.prices <= gap
            keep = (is_within_gap.T if self.is_transposed else is_within_gap).ravel() | self.to_mask(selected)
            return Domains(total, keep, self.to_mask(self.required), is_complete=False)
        return Domains(total, regret <= gap, self.to_mask(selected[selected_banned > gap]))


class SmallMatrixEngine(DenseEngine):
    """Matching engine for matrices so small that Python overhead would exceed the kernel time."""

    class Cache(DenseEngine.Cache):
        matching: SmallMatching | None = None

    cache: Cache

    def _get_matching(self) -> SmallMatching:
        if self.cache.matching is None:
            self.cache.matching = SmallMatching(self._compute_effective_costs().reshape(self.pairs.shape))
        return self.cache.matching

    def _find_optimum(self, limits: SolveLimits) -> OptimalAssignment:
        limits.check_deadline()
        return self._get_matching().get_optimum()

    def solve(self) -> Ints:
        matching = self._get_matching()
        return matching.get_selected() if matching.total < np.inf else super().solve()

    def _get_selected(self, limits: SolveLimits) -> Ints:
        self.get_optimum(limits)  # Raises if the matching is infeasible.
        return self._get_matching().get_selected()

    def _compute_forced_totals(self, offset: float, limits: SolveLimits) -> tuple[Floats, Floats]:
        limits.check_deadline()
        totals, selected_banned = self._get_matching().compute_forced_totals(offset)
        return totals.ravel(), selected_banned
