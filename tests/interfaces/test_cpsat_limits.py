"""``CpSolver`` on adversarial costs, and under gap limits, hints and time limits. The oracle is enumeration."""

import itertools
import math

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support.cpsat_models import (
    build_assignment_model,
    build_tour_model,
    build_weighted_sum,
    create_solver,
    get_outcome,
    solve_model,
)
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._constraints.view import View
from dualsieve._interfaces.cpsat import core_search
from dualsieve._interfaces.tuning import RoundParams

#: Each maps a random generator and a shape to costs.
COST_FAMILIES = {
    "plain": lambda rng, shape: rng.integers(1, 1000, shape),
    "ties": lambda rng, shape: rng.integers(0, 3, shape),
    "clustered": lambda rng, shape: 10 ** rng.integers(4, 10) + rng.integers(0, 30, shape),
    "mixed scales": lambda rng, shape: rng.integers(1, 10, shape) * 10 ** rng.integers(0, 9, shape),
    "cents": lambda rng, shape: rng.integers(1, 10**4, shape) / 100,
    "clustered cents": lambda rng, shape: 10 ** rng.integers(4, 8) + rng.integers(0, 30, shape) / 100,
    "near ties": lambda rng, shape: rng.integers(1, 3, shape) + 1e-6 * rng.random(shape),
    "tiny": lambda rng, shape: 1e-7 * rng.random(shape),
    "signed": lambda rng, shape: rng.normal(0, 30, shape),
}
#: Each maps a random generator and integer costs to integer coefficients.
COEFFICIENT_FAMILIES = {
    "equal": lambda rng, costs: costs,
    "proportional": lambda rng, costs: 3 * costs + rng.integers(0, 2, costs.shape),
    "opposed": lambda rng, costs: costs.max() - costs + rng.integers(0, 3, costs.shape),
    "unrelated": lambda rng, costs: rng.integers(0, 100, costs.shape),
}
GAPS = [{}, {"absolute_gap_limit": 0.0}, {"absolute_gap_limit": 20.0}, {"relative_gap_limit": 0.1}]


def compute_totals(amounts, permutations):
    return np.array([math.fsum(line) for line in amounts[np.arange(len(amounts)), permutations].tolist()])


def is_tour(successors):
    city = successors[0]
    length = 1
    while city:
        city = successors[city]
        length += 1
    return length == len(successors)


@pytest.mark.parametrize("family", COST_FAMILIES)
def test_adversarial_costs_match_enumeration(family):
    for seed in get_seeds(4):
        print(f"seed {seed}")
        rng = np.random.default_rng([seed, list(COST_FAMILIES).index(family)])
        costs = COST_FAMILIES[family](rng, (6, 6))
        sign = int(rng.choice([1, -1]))
        permutations = np.array(list(itertools.permutations(range(6))))
        if rng.random() < 0.4:
            model, selected = build_tour_model(costs)
            permutations = np.array([permutation for permutation in permutations if is_tour(permutation)])
        else:
            model, selected = build_assignment_model(costs)
        if sign < 0:
            model.maximize(build_weighted_sum(selected, costs))
        integer_costs = costs if costs.dtype.kind == "i" else np.rint(100 * costs).astype(int)
        for name in rng.choice(list(COEFFICIENT_FAMILIES), rng.integers(3)):
            uses = COEFFICIENT_FAMILIES[name](rng, integer_costs)
            activities = compute_totals(uses, permutations)
            low, high = sorted(rng.choice(activities, 2).astype(int).tolist())
            low, high = [(low, 2**50), (-(2**50), high), (low, high), (low, low)][rng.integers(4)]
            model.add_linear_constraint(build_weighted_sum(selected, uses), low, high)
            permutations = permutations[(low <= activities) & (activities <= high)]
        totals = sign * compute_totals(costs, permutations)
        hint_index = rng.integers(len(permutations)) if rng.random() < 0.3 else None
        if hint_index is not None:
            add_hint(model, selected, permutations[hint_index])
        solver = create_solver(**GAPS[rng.integers(len(GAPS))])
        parameters = solver.parameters
        solver.solve(model)
        actual = sign * solver.objective_value
        tolerance = 1e-14 * abs(actual)
        gap = actual - sign * solver.best_objective_bound
        assert sign * solver.best_objective_bound <= totals.min() + tolerance
        assert np.abs(totals - actual).min() <= tolerance
        assert hint_index is None or actual <= totals[hint_index] + tolerance
        assert solver.response_proto.status == cp_model.OPTIMAL
        assert gap <= max(
            parameters.absolute_gap_limit, parameters.relative_gap_limit * max(1, abs(actual)), 1e-11 * abs(actual)
        )
        if parameters.absolute_gap_limit < 1 and not parameters.relative_gap_limit:
            assert actual - totals.min() <= parameters.absolute_gap_limit + 1e-11 * abs(actual)


def add_hint(model, selected, permutation, only_selected=False):
    for (row, column), variable in np.ndenumerate(selected):
        if not isinstance(variable, int) and (permutation[row] == column or not only_selected):
            model.add_hint(variable, int(permutation[row] == column))


def test_large_total_does_not_widen_gap():
    distances = np.random.default_rng(15).integers(1, 100, (12, 12))
    distances = np.minimum(distances, distances.T) / 64
    distances[0] += 1e9
    solver = solve_model(build_tour_model(distances)[0])
    assert get_outcome(solver) == ("OPTIMAL", 1000000001.671875)


@pytest.mark.parametrize("seed", range(3))
def test_zero_gap_holds_for_fractional_costs(seed):
    noise = np.random.default_rng(seed).random((8, 8))
    distances = 1 + 1e-6 * np.minimum(noise, noise.T)
    permutations = np.array([permutation for permutation in itertools.permutations(range(8)) if is_tour(permutation)])
    solver = solve_model(build_tour_model(distances)[0], absolute_gap_limit=0)
    assert solver.response_proto.status == cp_model.OPTIMAL
    assert solver.objective_value == pytest.approx(compute_totals(distances, permutations).min(), abs=1e-13, rel=0)


def test_bound_includes_costs_rounded_to_zero():
    costs = 1000.0 * np.eye(2)
    model, selected = build_assignment_model(costs)
    model.minimize(build_weighted_sum(selected, costs) - 0.3 * sum(model.new_int_var(0, 2, "") for _ in range(3)))
    solver = solve_model(model, absolute_gap_limit=100)
    assert solver.decomposition and solver.best_objective_bound <= -1.8 + 1e-12


def build_anticorrelated_budget_model():
    """Return a model that is slow to solve, its variables, and the total of a hard-to-find solution: the diagonal."""
    rng = np.random.default_rng(0)
    costs = rng.integers(1, 1000, (20, 20))
    model, selected = build_assignment_model(costs)
    for uses in 1000 - costs + rng.integers(0, 200, (5, 20, 20)):
        model.add(build_weighted_sum(selected, uses) <= int(uses.trace()))
    return model, selected, costs.trace()


@pytest.fixture
def searches(monkeypatch):
    """The time limit in seconds and the solution (or ``None``) of each side-constraint search."""
    records = []
    solve = View.solve

    def record_solve(view, limits=None):
        if limits is None:
            return solve(view)
        records.append([limits.get_remaining_seconds(), None])
        records[-1][1] = solve(view, limits)
        return records[-1][1]

    monkeypatch.setattr(View, "solve", record_solve)
    return records


@pytest.mark.parametrize("only_selected", [False, True])
@pytest.mark.parametrize("limit", [{"max_time_in_seconds": 0.2}, {"max_deterministic_time": 0.001}])
def test_result_is_no_worse_than_feasible_hint(only_selected, limit):
    model, selected, hinted_total = build_anticorrelated_budget_model()
    add_hint(model, selected, range(20), only_selected)
    solver = create_solver(RoundParams(min_trial_seconds=100), **limit)
    solver.solve(model)
    assert solver.best_objective_bound <= solver.objective_value <= hinted_total


@pytest.mark.parametrize("value", [1, 7])
def test_infeasible_hint_does_not_affect_optimum(value):
    model, selected = build_assignment_model(np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]]))
    for variable in selected.flat:
        model.add_hint(variable, value)
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", 5)


@pytest.mark.parametrize("limit", [{"relative_gap_limit": 0.05}, {"absolute_gap_limit": 500.0}])
def test_gap_limit_stops_side_constraint_search(searches, limit):
    solver = create_solver(**limit)
    solver.solve(build_anticorrelated_budget_model()[0])
    assert searches and not searches[-1][1].optimal
    assert solver.response_proto.status == cp_model.OPTIMAL
    assert (
        0
        < solver.objective_value - solver.best_objective_bound
        <= limit.get("absolute_gap_limit", 0.05 * solver.objective_value)
    )


def test_deterministic_limit_covers_side_constraint_search(searches):
    solver = create_solver(max_deterministic_time=0.02)
    solver.solve(build_anticorrelated_budget_model()[0])
    assert searches and sum(seconds for seconds, _ in searches) < 0.02
    assert solver.response_proto.status in (cp_model.FEASIBLE, cp_model.UNKNOWN)


def test_bound_above_incumbent_raises_solver_error(monkeypatch):
    monkeypatch.setattr(core_search.CoreSearch, "_raise_dual_bound", lambda self, _: self._runner.raise_dual_bound(6))
    with pytest.raises(ds.SolverError, match="past the supposed bound"):
        solve_model(build_assignment_model(np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]]))[0])


def test_log_and_statistics_cover_entire_solve(capsys):
    costs = np.random.default_rng(0).integers(1, 1000, (20, 20))
    model, selected = build_assignment_model(costs)
    # Only a high-cost pair satisfies this constraint, so the first rounds are infeasible.
    model.add_max_equality(1, selected[costs > 980].tolist())
    solver = create_solver(log_search_progress=True, log_to_response=True)
    lines = []
    solver.log_callback = callback = lines.append
    solver.solve(model)
    log = "".join(f"{line}\n" for line in lines)
    assert (
        solver.response_proto.status == cp_model.OPTIMAL
        and "no solution yet" in log
        and solver.log_callback is callback
    )
    assert log == solver.response_proto.solve_log == capsys.readouterr().out
    assert "INFEASIBLE" not in log and log.count("\nstatus:") == 1
    assert f"status: OPTIMAL\nobjective: {solver.objective_value:g}\n" in lines[-1]
    assert solver.user_time == solver.wall_time
