"""Prove the optima in tests/search/test_flow_side_constraints.py with SciPy's HiGHS, and with no code of dualsieve.

Run it with ``python -m benchmarks.proofs``. For each pair, the LP duals give a lower bound on every solution that
selects it. A solution with total <= ``expected_optimum`` selects only pairs whose bound is <= that value, so the MIP on
those pairs has that optimum if and only if the full model does.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

#: Each case is (size, budget count, budget per row, expected optimum).
CASES = [(30, 2, 42, 206), (100, 2, 25, 420), (50, 4, 35, 297), (300, 2, 15, 936)]
#: Far above the rounding error of a bound, in cost units.
TOLERANCE = 1e-6


def prove_optimum(size, budget_count, budget_per_row, expected_optimum):
    samples = np.random.default_rng(0).integers(0, 100, (budget_count + 1, size, size)).reshape(budget_count + 1, -1)
    costs, uses = samples[0], samples[1:]
    budgets = np.full(budget_count, budget_per_row * size)
    identity, ones = sparse.eye(size), np.ones((1, size))
    assignment_rows = sparse.vstack([sparse.kron(identity, ones), sparse.kron(ones, identity)], format="csc")
    relaxed = linprog(costs, uses, budgets, assignment_rows, np.ones(2 * size))

    # The bounds hold for any multipliers of the correct sign, so they do not depend on the LP's tolerances.
    duals = relaxed.eqlin.marginals
    prices = np.maximum(-relaxed.ineqlin.marginals, 0)
    reduced_costs = costs + prices @ uses - assignment_rows.T @ duals
    dual_bound = duals.sum() - prices @ budgets + size * min(reduced_costs.min(), 0)
    core = np.flatnonzero(dual_bound + reduced_costs <= expected_optimum + TOLERANCE)

    rows = [LinearConstraint(assignment_rows[:, core], 1, 1), LinearConstraint(uses[:, core], ub=budgets)]
    best = milp(costs[core], constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
    assert best.status == 0, best.message
    selected = core[best.x > 0.5]
    assert (assignment_rows[:, selected].sum(axis=1) == 1).all() and (uses[:, selected].sum(axis=1) <= budgets).all()
    assert costs[selected].sum() == expected_optimum and best.mip_dual_bound > expected_optimum - 1 + TOLERANCE
    print(
        f"n = {size}: the LP's bound is {dual_bound:.2f}, {len(core):,} pairs are left, "
        f"and HiGHS proves {expected_optimum}"
    )


if __name__ == "__main__":
    for case in CASES:
        prove_optimum(*case)
