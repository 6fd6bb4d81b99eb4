"""Lagrangian multipliers by column generation (Dantzig and Wolfe, 1960).

The restricted master is an LP over convex combinations of known solutions of each block, subject to the linking rows.
Its duals are the multipliers under which the pricers generate columns, until none has a negative reduced cost. The
duals are stabilised by smoothing with the best multipliers so far (Wentges, 1997). Every bound comes from the pricers,
so correctness does not depend on the accuracy of the master.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.dual.dual_solver import DualSolver, NodeType
from dualsieve._decomposition.problem import NodeProblem, RelaxationResult
from dualsieve._decomposition.restricted_master import TOLERANCE, RestrictedMaster
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.types import Floats


@dataclass
class ColumnGeneration(DualSolver):
    solves_master_lp = True
    master: RestrictedMaster
    #: An incumbent whose columns are not yet in the master.
    _pending_incumbent: Floats | None = None

    def record_incumbent(self, solution: Floats) -> None:
        self._pending_incumbent = solution

    def iter_results(
        self, node: NodeProblem, initial_multipliers: Floats, cutoff: float, node_type: NodeType, work_limit: WorkLimit
    ) -> Iterator[RelaxationResult]:
        master = self.master
        best = RelaxationResult(node.solve(initial_multipliers, work_limit), initial_multipliers, node.solution.copy())
        if best.dual_bound <= cutoff:
            master.restrict(node.domain)
            master.add_columns(node.solution, np.ones(len(node.totals), bool))
        remaining_iteration_count = tuning.DIVE_ITERATIONS if node_type is NodeType.DIVE else math.inf
        while best.dual_bound <= cutoff and remaining_iteration_count and master.solve(work_limit):
            remaining_iteration_count -= 1
            fractional_solution = master.compute_fractional_solution()
            best = best._replace(fractional_solution=fractional_solution)
            # If every value is within the tolerance of 0 or 1, the master solution is a candidate incumbent.
            if (np.abs(fractional_solution - 0.5) > 0.5 - TOLERANCE).all() and (
                candidate := master.round_solution()
            ) is not None:
                self.offer_solution(candidate)
            if master.add_violated_rows(fractional_solution):
                continue
            if node_type is NodeType.ROOT and self._pending_incumbent is not None:
                master.add_columns(self._pending_incumbent, np.ones(len(node.totals), bool))
                self._pending_incumbent = None
            gap = master.objective - best.dual_bound
            has_converged = gap < tuning.MASTER_ACCURACY * self.resolution and master.objective <= cutoff
            # If the smoothed duals give no improving column (mispricing), price again with the master's duals.
            for smoothing in () if has_converged else (tuning.SMOOTHING, 0.0):
                multipliers = smoothing * best.multipliers + (1 - smoothing) * master.multipliers
                bound = node.solve(multipliers, work_limit)
                if bound > best.dual_bound:
                    best = best._replace(dual_bound=bound, multipliers=multipliers)
                if bound > cutoff or master.add_columns(node.solution, master.has_negative_reduced_cost(node.solution)):
                    break
            else:
                # The node has converged, or no column improves the master. Continue only with a higher penalty.
                if not master.increase_artificial_penalty():
                    break
            yield best
        yield best
