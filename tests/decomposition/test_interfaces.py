"""Branch and price with a custom branching rule."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from dualsieve._decomposition.branch_and_price import BranchAndPrice
from dualsieve._decomposition.branching import BranchingRule
from dualsieve._decomposition.linking_rows import IN, OUT
from dualsieve._decomposition.reformulation import decompose
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.knapsack.engine import KnapsackEngine
from dualsieve._engines.product import ProductEngine
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints.state import SideConstrainedState


class FirstFreeBranching(BranchingRule):
    call_count = 0

    def create_children(self, node, free, relaxation, result):
        self.call_count += 1
        return [node.create_child(free[0], value) for value in (IN, OUT)]


def test_custom_branching_rule_proves_optimum():
    block_count, item_count = 4, 16
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 60, (block_count, item_count)).astype(float)
    costs = 70 - sizes + rng.integers(10, size=sizes.shape)
    capacities = 0.8 * sizes.sum(axis=1) // block_count
    knapsack_rows = [
        LinearRows(sizes[[block]], np.array([-np.inf]), capacities[[block]]) for block in range(block_count)
    ]
    engine = ProductEngine([KnapsackEngine(costs[block], True, row) for block, row in enumerate(knapsack_rows)], None)
    rows = LinearRows(csr_array(np.tile(np.eye(item_count), block_count)).tocsc(), *np.ones((2, item_count)))
    problem = decompose(engine, rows, None, SolveLimits())
    state, limits, rule = SideConstrainedState(engine, rows), SolveLimits(), FirstFreeBranching()

    BranchAndPrice(problem, state, problem.compute_initial_multipliers(), limits, rule).search(
        WorkLimit(math.inf, limits)
    )

    constraints = [LinearConstraint(*group[:3]) for group in (rows, LinearRows.stack_diagonally(knapsack_rows))]
    expected = milp(costs.ravel(), integrality=1, bounds=Bounds(0, 1), constraints=constraints)
    assert rule.call_count > 0
    assert state.total == state.bound == round(expected.fun)
