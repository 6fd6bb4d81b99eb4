"""The engine for ``StableSet`` on a chordal graph, and the filtering method of Claus and others."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dualsieve._engines.chordal.clique_filtering import compute_banned_losses, compute_forced_losses
from dualsieve._engines.chordal.cliques import find_containing_cliques, find_maximal_cliques
from dualsieve._engines.chordal.elimination import Adjacency, EliminationOrder
from dualsieve._engines.chordal.reduced_costs import compute_losses, run_backward_phase, run_forward_phase
from dualsieve._engines.engine import Engine
from dualsieve._engines.results import (
    Certificate,
    Domains,
    InfeasibilityCause,
    MarginalTable,
    MessageItems,
    filter_by_marginals,
)
from dualsieve._engines.rewards import RewardRelaxation, compute_reward_certificate, subtract_reward
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class FrankResult(NamedTuple):
    """Residual weights and stable set from Frank's algorithm, indexed by position in the elimination order."""

    residual: Floats
    is_selected: Bools


class ChordalEngine(Engine):
    """Minimum-cost stable sets, given a perfect elimination order and the child lists of its elimination tree."""

    class Cache(Engine.Cache):
        weights: Floats | None = None
        frank_result: FrankResult | None = None

    cache: Cache

    def __init__(
        self, costs: Floats, is_integral: bool, graph: Adjacency, order: EliminationOrder, children: Adjacency
    ) -> None:
        super().__init__(costs, is_integral, len(costs))
        self.graph = graph
        self.order = order
        self._children = children

    def solve(self) -> Ints:
        return np.concatenate([self.order.vertices[self._get_frank_result().is_selected], self.required])

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        selected = self.solve()
        result = self._get_frank_result()
        total = self.compute_total(selected)
        forced_losses, banned_losses = compute_losses(self.order.later_neighbours, self._children, result.residual)
        forced = np.empty(len(self.costs))
        forced[self.order.vertices] = total + forced_losses
        selected_banned = np.append(total + banned_losses[result.is_selected], np.full(len(self.required), np.inf))
        return self.build_consistent_table(selected, forced, selected_banned)

    def build_structure(self) -> "Structure":
        from dualsieve._engines.lp.set_packing import build_clique_structure

        return build_clique_structure(*find_maximal_cliques(self.order), len(self.costs), is_ideal=True)

    def compute_certificate(self) -> Certificate | None:
        return compute_reward_certificate(self, self._solve_relaxation)

    def _solve_relaxation(self, costs: Floats, reward: float) -> RewardRelaxation:
        """Compute Frank's dual: each red vertex adds its residual weight to a clique with its later neighbours."""
        residual = 0.0 - subtract_reward(self, costs, reward)[self.order.vertices]
        run_forward_phase(*self.order.later_neighbours, residual, len(residual))
        clique_duals = np.bincount(find_containing_cliques(self.order), np.maximum(residual, 0.0))
        total_weight = float(clique_duals.sum())
        total_reward = reward * len(self.required)
        return RewardRelaxation(
            np.subtract(0.0, clique_duals, dtype=np.float64), total_reward - total_weight, total_weight + total_reward
        )

    def compute_dual_magnitude(self) -> float:
        return 2 * float(np.abs(self.costs[self.solve()]).sum())

    def compute_weights(self) -> Floats:
        """Return the weights with the required vertices fixed: 0 for those vertices, and -inf for their neighbours."""
        if self.cache.weights is None:
            starts = self.graph.starts[self.required]
            degrees = self.graph.starts[self.required + 1] - starts
            forbidden = self.graph.neighbours[concatenate_ranges(starts, degrees)]
            conflicting = np.intersect1d(forbidden, self.required)
            if conflicting.size:
                raise InfeasibilityCause("required vertices are adjacent: {}", MessageItems("vertex", conflicting))
            weights = 0.0 - self.costs  # Unlike negation, this gives no -0.0.
            weights[forbidden] = -np.inf
            weights[self.required] = 0.0
            self.cache.weights = weights
        return self.cache.weights

    def run_frank(self, order: EliminationOrder) -> FrankResult:
        """Run Frank's algorithm on the perfect elimination order ``order``."""
        result = FrankResult(self.compute_weights()[order.vertices], np.zeros(len(self.costs), bool))
        run_forward_phase(*order.later_neighbours, result.residual, len(result.residual))
        run_backward_phase(*order.later_neighbours, *result)
        return result

    def _get_frank_result(self) -> FrankResult:
        if self.cache.frank_result is None:
            self.cache.frank_result = self.run_frank(self.order)
        return self.cache.frank_result


class FrankMethod:
    """Filtering by one run of Frank's algorithm per maximal clique (Theorem 4 of Claus and others)."""

    is_exact = True

    def __init__(self, engine: ChordalEngine) -> None:
        self._engine = engine

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        return self._compute_marginals_within_gap(np.inf, limits)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        engine = self._engine
        total = engine.compute_total(engine.solve())
        required_costs = float(np.maximum(engine.costs[engine.required], 0).sum())
        threshold = engine.loosen_bound(bound, engine.compute_dual_magnitude() + 2 * required_costs)
        if total > threshold:
            return Domains(total)
        half_gap = threshold / 2 - total / 2  # Halved to avoid overflow.
        # With non-integer costs the gap is widened slightly, so that rounding cannot make it too small.
        table = self._compute_marginals_within_gap((2 if engine.is_integral else 2.001) * half_gap, limits)
        return filter_by_marginals(table, threshold)._replace(is_complete=table.is_exact)

    def _compute_marginals_within_gap(self, gap: float, limits: SolveLimits) -> MarginalTable:
        engine = self._engine
        selected = engine.solve()
        weights = engine.compute_weights()
        forced_losses, is_complete = compute_forced_losses(
            engine.graph, find_maximal_cliques(engine.order), weights, gap, limits
        )
        banned_losses = compute_banned_losses(engine.graph, weights, forced_losses, selected)
        banned_losses[np.isin(selected, engine.required)] = np.inf
        total = engine.compute_total(selected)
        return engine.build_consistent_table(selected, total + forced_losses, total + banned_losses)._replace(
            is_exact=is_complete
        )
