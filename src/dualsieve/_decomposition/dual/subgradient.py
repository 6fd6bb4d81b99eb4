"""Lagrangian multipliers by the deflected subgradient method, in slices of iterations of ``subgradient_step``."""

import math
from collections.abc import Iterator

from dualsieve._decomposition import tuning
from dualsieve._decomposition.dual.dual_solver import DualSolver, NodeType
from dualsieve._decomposition.linking_rows import IN
from dualsieve._decomposition.problem import NodeProblem, RelaxationResult
from dualsieve._decomposition.subgradient_step import (
    BEST_BOUND,
    BEST_TOTAL,
    ITERATION_COUNT,
    LEVEL_GAP,
    SubgradientState,
    update_multipliers,
)
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.types import Floats


class SubgradientSolver(DualSolver):
    def iter_results(
        self, node: NodeProblem, initial_multipliers: Floats, cutoff: float, node_type: NodeType, work_limit: WorkLimit
    ) -> Iterator[RelaxationResult]:
        problem = node.problem
        is_root = node_type is NodeType.ROOT
        level_gap = (
            problem.cost_spread * math.sqrt(len(initial_multipliers))
            if is_root
            else tuning.NODE_LEVEL_GAP * self.resolution
        )
        step_parameters = tuning.DEFAULT_STEP_PARAMETERS if problem.blocks else tuning.KNAPSACK_STEP_PARAMETERS
        state = SubgradientState.create(
            step_parameters, cutoff + self.resolution, cutoff, initial_multipliers, len(node.domain), level_gap
        )
        statistics = state.statistics
        offered_total = math.inf
        while True:
            self._run_iterations(
                node, state, tuning.ROOT_SLICE_ITERATIONS if is_root else tuning.NODE_ITERATIONS, work_limit
            )
            if statistics[BEST_TOTAL] < offered_total and (
                is_root or statistics[BEST_TOTAL] <= cutoff + self.resolution
            ):
                offered_total = statistics[BEST_TOTAL]
                self.offer_solution((state.best_solution > 0) | (node.domain == IN))
            yield RelaxationResult(float(statistics[BEST_BOUND]), state.best_multipliers.copy(), state.average_solution)
            has_converged = statistics[LEVEL_GAP] < tuning.ROOT_ACCURACY * self.resolution
            max_iterations = tuning.ROOT_BASE_ITERATIONS + tuning.ROOT_ITERATIONS_PER_ROW * len(initial_multipliers)
            if not is_root or has_converged or statistics[ITERATION_COUNT] > max_iterations:
                return

    def _run_iterations(
        self, node: NodeProblem, state: SubgradientState, iteration_count: int, work_limit: WorkLimit
    ) -> None:
        linking = node.problem.linking
        if len(node.pricers) == 1 and node.pricers[0].try_run_subgradient(
            linking, state, node.costs, node.solution, iteration_count, work_limit
        ):
            return
        for _ in range(iteration_count):
            if not update_multipliers(
                linking, node.partition, state, node.solution, node.solve(state.multipliers, work_limit)
            ):
                return
