"""``CpSolver`` on models for which unmodified CP-SAT 9.15 returns a wrong optimum. The oracle is enumeration."""

import itertools

import numpy as np
import pytest
from ortools.sat.python import cp_model
from scipy.optimize import linear_sum_assignment
from support.cpsat_models import (
    build_assignment_model,
    build_weighted_sum,
    create_booleans,
    create_solver,
    get_outcome,
    solve_model,
)
from support.oracle import get_seeds


class ObjectiveRecorder(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.values = []

    def on_solution_callback(self):
        self.values.append(self.objective_value)


def assert_minimum(model, expected, **parameters):
    """Check the result, and everything that the callbacks receive. ``expected`` is ``None`` for an infeasible model."""
    solver, recorder, bounds = create_solver(**parameters), ObjectiveRecorder(), []
    solver.best_bound_callback = bounds.append
    before = str(model.proto), str(solver.parameters)
    solver.solve(model, recorder)
    assert (str(model.proto), str(solver.parameters)) == before and solver.log_callback is None
    if expected is None:
        assert get_outcome(solver) == ("INFEASIBLE", None) and not recorder.values
        return
    assert get_outcome(solver) == ("OPTIMAL", pytest.approx(expected))
    assert recorder.values == sorted(set(recorder.values), reverse=True)
    assert recorder.values[-1] == pytest.approx(expected) and max(bounds, default=expected) <= expected + 1e-9


def generate_model_with_holes(seed, encoding):
    """Return a model in which a weighted sum must avoid an interval, and its minimum."""
    rng = np.random.default_rng(seed)
    model = cp_model.CpModel()
    variables = create_booleans(model, (6,))
    points = np.array(list(itertools.product((0, 1), repeat=6)))
    weights, costs = rng.integers(0, 4, 6) + np.eye(6, dtype=int)[0] * 3, rng.integers(-20, 20, 6)
    low = int(rng.integers(1, weights.sum() - 1))
    values = [value for value in range(weights.sum() + 1) if value not in (low, low + 1)]
    domain = cp_model.Domain.from_values(values)
    if encoding == "row":
        model.add_linear_expression_in_domain(build_weighted_sum(variables, weights), domain)
    elif encoding == "variable":
        model.add(build_weighted_sum(variables, weights) == model.new_int_var_from_domain(domain, ""))
    else:
        target = model.new_int_var(0, 99, "")
        model.add_allowed_assignments([target], [(value,) for value in values])
        model.add(build_weighted_sum(variables, weights) == target)
    model.minimize(build_weighted_sum(variables, costs))
    return model, (points @ costs)[np.isin(points @ weights, values)].min()


@pytest.mark.parametrize("encoding", ["row", "variable", "table"])
def test_domain_with_holes_matches_enumeration(encoding):
    for seed in [854, *get_seeds(10)]:  # Unmodified CP-SAT fails on seed 854, except with the "row" encoding.
        print(f"seed {seed}")
        assert_minimum(*generate_model_with_holes(seed, encoding))


@pytest.mark.parametrize("worker_count", [1, 4])
def test_feasible_row_with_holes_is_not_infeasible(worker_count):
    model = cp_model.CpModel()
    variables = [model.new_int_var(*bounds, "") for bounds in [(-3, -1), (-2, -1), (1, 6), (1, 4)]]
    domain = cp_model.Domain.from_intervals([[-(10**6), -3], [11, 10**6]])
    model.add_linear_expression_in_domain(build_weighted_sum(variables, [-2, -1, 1, -2]), domain)
    model.minimize(build_weighted_sum(variables, [19, 3, 16, 14]))
    assert_minimum(model, 31, num_workers=worker_count)


def test_recognised_model_with_holes_is_optimal():
    costs = np.array([[7, 2, 4, 3], [1, 3, 2, 17], [8, 17, 1, 10], [11, 18, 2, 4]])
    model = cp_model.CpModel()
    selected = create_booleans(model, costs.shape)
    for row in selected:
        model.add_exactly_one(row.tolist())
    expression = build_weighted_sum(selected.flat[[3, 8, 9, 10, 13]], [3, 1, -2, 2, -1])
    model.add_linear_expression_in_domain(expression, cp_model.Domain.from_values([-3, 0, 4]))
    model.minimize(build_weighted_sum(selected, costs))
    assert_minimum(model, 14)


@pytest.mark.parametrize("has_hint", [False, True])
def test_multiple_circuit_without_route(has_hint):
    model = cp_model.CpModel()
    returns, is_skipped = create_booleans(model, (2,))
    distance = model.new_int_var(1, 6, "")
    model.add_multiple_circuit([(1, 0, returns), (1, 1, is_skipped)])
    model.add_abs_equality(distance, 4 - returns - 2 * is_skipped)
    if has_hint:
        model.add_hint(returns, 1)
    assert solve_model(model).value(distance) == 2
    model.minimize(10 * distance - 4 * returns + 2 * is_skipped - 5)
    assert_minimum(model, 17)
    model.add(is_skipped == 0)
    assert_minimum(model, None)


def generate_model_with_large_enforced_row(seed):
    """Return a model whose enforced row has coefficients near 1e9, and its minimum."""
    rng = np.random.default_rng(seed)
    model = cp_model.CpModel()
    variables = create_booleans(model, (7,))
    points = np.array(list(itertools.product((0, 1), repeat=7)))
    weights, costs = rng.integers(0, 4, 6) * 10**9 + rng.integers(1, 1000, 6), rng.integers(-20, 10, 7)
    capacity = int(weights.sum() * rng.random())
    model.add_at_most_one(variables[:3].tolist())
    model.add(build_weighted_sum(variables[1:], weights) <= capacity).only_enforce_if(~variables[0])
    model.minimize(build_weighted_sum(variables, costs))
    is_feasible = (points[:, :3].sum(axis=1) <= 1) & ((points[:, 0] == 1) | (points[:, 1:] @ weights <= capacity))
    return model, (points @ costs)[is_feasible].min()


def test_large_enforced_row_matches_enumeration():
    for seed in [184, *get_seeds(10)]:  # Unmodified CP-SAT fails on seed 184.
        print(f"seed {seed}")
        assert_minimum(*generate_model_with_large_enforced_row(seed))


def test_objective_above_float_precision_is_exact():
    for seed in get_seeds(20):
        costs = np.random.default_rng(seed).integers(0, 40, (5, 5))
        model, selected = build_assignment_model(2**54 + costs)
        assert (
            solve_model(model).value(build_weighted_sum(selected, costs)) == costs[linear_sum_assignment(costs)].sum()
        )
