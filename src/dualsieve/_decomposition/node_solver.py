"""Bounding, filtering and branching at one node. The proof and the dives share this solver, and its incumbent."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.branching import BranchingRule, Node
from dualsieve._decomposition.dual.dual_solver import DualSolver, NodeType
from dualsieve._decomposition.dual.subgradient import SubgradientSolver
from dualsieve._decomposition.linking_rows import FREE, IN, OUT, find_violated_rows
from dualsieve._decomposition.node_filtering import fix_by_regret, propagate_rows
from dualsieve._decomposition.problem import DecomposedProblem, NodeProblem, RelaxationResult
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.state import SearchState
from dualsieve._runtime.types import Bools, Floats


class NodeSolver:
    """Solves nodes, and offers their solutions to ``state``. ``root`` holds the best root multipliers so far.

    Its generators yield wherever the caller may suspend the search.
    """

    def __init__(
        self, problem: DecomposedProblem, state: SearchState, initial_multipliers: Floats, work_limit: WorkLimit
    ) -> None:
        self.problem = problem
        self.state = state
        self.work_limit = work_limit
        self.root = RelaxationResult(-math.inf, initial_multipliers, np.zeros(len(problem.domain)))
        self.dual_solver: DualSolver = SubgradientSolver(problem.resolution, self.offer_solution)

    def solve_root(self) -> Iterator[None]:
        """Select the dual solver and run it at the root, raising the dual bound of ``state``."""
        problem = self.problem
        domain = problem.domain.copy()
        initial_cutoff = self.compute_cutoff()
        if not problem.blocks and (problem.sides.lower <= 0).all():  # Knapsack blocks may be empty.
            self.offer_solution(domain == IN)
        node_problem = NodeProblem(problem, domain, problem.pricers)
        initial_bound = node_problem.solve(self.root.multipliers, self.work_limit)
        is_feasible = propagate_rows(problem.linking, problem.sides, domain.copy())
        self._update_root(self.root._replace(dual_bound=initial_bound if is_feasible else math.inf))
        if initial_bound < math.inf:
            self.offer_solution(node_problem.solution > 0)
        yield
        self.dual_solver = self._select_dual_solver(node_problem)
        # On multiple knapsacks, a near-optimal cutoff shortens the subgradient steps, which then stall at a weak bound.
        cutoff = self.compute_cutoff() if problem.blocks else initial_cutoff
        for result in self.dual_solver.iter_results(
            node_problem, self.root.multipliers, cutoff, NodeType.ROOT, self.work_limit
        ):
            self._update_root(result)
            yield

    def _update_root(self, result: RelaxationResult) -> None:
        self.root = result
        self.state.raise_bound(self.round_up_total(result.dual_bound))

    def _select_dual_solver(self, node_problem: NodeProblem) -> DualSolver:
        """Select column generation, unless all blocks are knapsacks or the restricted master would be too large.

        Small knapsacks price so fast that many subgradient iterations outperform a few master iterations.
        """
        is_enforced = find_violated_rows(self.problem.linking, node_problem.solution, 0.0)
        # If all linking rows fit in the master, enforce them all. Otherwise start with the violated rows.
        is_enforced |= len(is_enforced) <= self.problem.params.max_master_rows
        if not self.problem.blocks or np.count_nonzero(is_enforced) > self.problem.params.max_master_rows:
            return self.dual_solver
        from dualsieve._decomposition.dual.column_generation import ColumnGeneration
        from dualsieve._decomposition.restricted_master import RestrictedMaster

        return ColumnGeneration(
            self.problem.resolution, self.offer_solution, RestrictedMaster(self.problem, is_enforced)
        )

    def create_root_node(self) -> Node:
        return Node(self.problem.domain.copy(), self.problem.pricers, self.root.multipliers, self.root.dual_bound)

    def process_node(
        self, node: Node, target: float, node_type: NodeType, rule: BranchingRule
    ) -> Generator[None, None, list[Node]]:
        """Bound, filter and branch on ``node``. Return its children, with the most promising last."""
        problem = self.problem
        domain = node.domain
        self.work_limit.add_work(tuning.STEPS_PER_NODE + len(domain) / 2)
        cutoff = min(target, self.compute_cutoff())
        if node.dual_bound > cutoff or not propagate_rows(problem.linking, problem.sides, domain):
            return []
        node_problem = NodeProblem(problem, domain, node.pricers)
        if not len(node_problem.partition.free):
            if node_problem.solve(node.multipliers, self.work_limit) < math.inf:
                self.offer_solution(domain == IN)
            return []
        results = self.dual_solver.iter_results(node_problem, node.multipliers, cutoff, node_type, self.work_limit)
        # Only the last result is used. A proof node may be suspended between results, but a dive node may not.
        for result in results:  # noqa: B007
            if node_type is NodeType.PROOF:
                yield
        cutoff = min(target, self.compute_cutoff())
        if result.dual_bound > cutoff or (bound := node_problem.solve(result.multipliers, self.work_limit)) > cutoff:
            return []
        # Widen the gap by more than the rounding error of the subtraction.
        gap = (cutoff - bound) * (1 + 1e-12)
        forced, banned, pricers = node_problem.compute_regrets(gap, self.work_limit)
        if not fix_by_regret(gap, node_problem.partition.free, forced, banned, domain):
            return []
        if not propagate_rows(problem.linking, problem.sides, domain):
            return []
        node = Node(domain, pricers, result.multipliers, bound)
        free = node_problem.partition.free[domain[node_problem.partition.free] == FREE]
        return rule.create_children(node, free, node_problem, result) if len(free) else [node]

    # Solutions and totals.

    def get_incumbent_mask(self) -> Bools:
        solution = np.zeros(len(self.problem.order), bool)
        solution[self.state.selected] = True
        return solution[self.problem.order]

    def offer_solution(self, solution: Bools) -> None:
        """Offer ``solution`` to ``state``, unless it violates the root domain or an implied row."""
        implied = self.problem.implied
        selected = np.sort(self.problem.order[solution])
        is_allowed = not (self.problem.domain == np.where(solution, OUT, IN)).any()
        if is_allowed and implied.is_satisfied_by(implied.compute_activities(selected)):
            previous_total = self.state.total
            self.state.offer_solution(selected)
            if self.state.total < previous_total:
                self.dual_solver.record_incumbent(solution.astype(np.float64))

    def compute_cutoff(self) -> float:
        """Return the state's cutoff, rounded down to an attainable total."""
        objective_unit = self.problem.objective_unit
        cutoff = self.state.cutoff
        if objective_unit is None or abs(cutoff) > 2**50 * objective_unit:
            return cutoff
        # A non-integer total has rounding error, so the cutoff stays 1% of an objective unit above the multiple.
        return min(
            cutoff, (math.floor(cutoff / objective_unit) + (0 if self.state.is_integral else 0.01)) * objective_unit
        )

    def round_up_total(self, bound: float) -> float:
        """Return the smallest attainable total that is at least ``bound``."""
        objective_unit = self.problem.objective_unit
        if objective_unit is None or not self.state.is_integral or not abs(bound) < 2**50:
            return bound
        # ``-(-a // b)`` is ceiling division, which is exact on integers.
        return float(-(-math.ceil(bound) // int(objective_unit)) * int(objective_unit))
