"""``CpSolver`` on models of known structure: recognition, parameters and callbacks."""

import itertools
import math
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from ortools.sat.python import cp_model
from scipy.optimize import linear_sum_assignment
from support.cpsat_models import (
    build_assignment_model,
    build_tour_model,
    build_weighted_sum,
    create_booleans,
    create_single_worker_solver,
    create_solver,
    get_outcome,
    solve_model,
)

import dualsieve as ds
from dualsieve._interfaces.cpsat import core_search, runner
from dualsieve._interfaces.tuning import RoundParams

COSTS = np.random.default_rng(0).integers(1, 1000, (30, 30))
OPTIMUM = COSTS[linear_sum_assignment(COSTS)].sum()


@pytest.fixture
def hard_tour(monkeypatch):
    """A symmetric TSP model, whose assignment bound is weak, with the stronger relaxation disabled."""
    monkeypatch.setattr(core_search, "compute_two_cycle_fraction", lambda *_: 0.0)
    points = np.random.default_rng(0).random((70, 2)) * 1000
    return build_tour_model(np.linalg.norm(points[:, None] - points, axis=2).astype(int))[0]


@pytest.mark.parametrize("encoding", ["exactly_one", "linear", "negated", "two_sided", "tied", "tied_by_row"])
def test_assignment_is_solved_directly_in_any_encoding(encoding):
    model = cp_model.CpModel()
    selected = create_booleans(model, COSTS.shape)
    if encoding == "negated":
        selected = ~selected
    for line in itertools.chain(*zip(selected.tolist(), selected.T.tolist(), strict=True)):
        if encoding == "linear":
            model.add(sum(line) == 1)
        elif encoding == "two_sided":
            model.add_at_most_one(line)
            model.add_bool_or(line)
        else:
            model.add_exactly_one(line)
    objective = build_weighted_sum(selected, COSTS)
    if encoding == "tied_by_row":
        row_totals = [model.new_int_var(0, 1000, "") for _ in selected]
        for row_total, line, costs in zip(row_totals, selected, COSTS, strict=True):
            model.add(row_total == build_weighted_sum(line, costs))
        objective = sum(row_totals)
    if encoding.startswith("tied"):
        total_variable = model.new_int_var(0, 2**60, "")
        model.add(total_variable == objective)
        objective = total_variable
    model.maximize(7 - objective)
    solver = solve_model(model)
    assert (*get_outcome(solver), solver.best_objective_bound) == ("OPTIMAL", 7 - OPTIMUM, 7 - OPTIMUM)
    row_count = 30 if encoding == "tied_by_row" else 0  # The domain of each row total bounds its sum.
    assert solver.decomposition == ds.Decomposition((("assignment", 1, "30 by 30"),), row_count, (30,))
    assert solver.value(objective) == OPTIMUM


@pytest.mark.parametrize("as_tuples", [False, True])
def test_all_different_with_cost_tables_is_recognised(as_tuples):
    model = cp_model.CpModel()
    columns = [model.new_int_var(1, 10**6, "") for _ in COSTS]
    costs = [model.new_int_var(0, 1000, "") for _ in COSTS]
    model.add_all_different(columns)
    for column, cost, line in zip(columns, costs, COSTS.tolist(), strict=True):
        if as_tuples:
            model.add_allowed_assignments([column, cost], list(enumerate(line, start=1)))
        else:
            model.add_element(column - 1, line, cost)
    model.minimize(sum(costs))
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", OPTIMUM)
    assert (str(solver.decomposition), solver.decomposition.core_sizes) == ("all_different of 30 variables", (30,))


def test_cardinality_with_forbidden_pairs_is_recognised():
    model = cp_model.CpModel()
    selected = create_booleans(model, (30, 5))
    for line in selected:
        model.add(sum(line) == 1)
    for line in selected.T:
        model.add(sum(line) <= 6)
    min_cost_columns = COSTS[:, :5].argmin(axis=1)
    for row, column in enumerate(min_cost_columns):
        model.add(selected[row, column] == 0)
    model.minimize(build_weighted_sum(selected, COSTS[:, :5]))
    expanded_costs = np.repeat(np.where(np.arange(5) == min_cost_columns[:, None], np.inf, COSTS[:, :5]), 6, axis=1)
    solver = solve_model(model)
    assert (solver.objective_value, solver.decomposition.core_sizes) == (
        expanded_costs[linear_sum_assignment(expanded_costs)].sum(),
        (30,),
    )
    assert str(solver.decomposition) == "cardinality constraint of 30 by 5"


@pytest.mark.parametrize("has_nonlinear_constraint", [False, True])
def test_budgets_become_side_constraints(has_nonlinear_constraint):
    costs, hours, fuel = np.random.default_rng(1).integers(0, 100, (3, 7, 7))
    model, selected = build_assignment_model(costs)
    model.add(build_weighted_sum(selected, hours) <= 320)
    model.add(build_weighted_sum(selected, fuel) <= 330)
    if has_nonlinear_constraint:
        model.add_max_equality(model.new_int_var(0, 1, ""), selected[0].tolist())
    permutations = np.array(list(itertools.permutations(range(7))))
    totals, hours_used, fuel_used = (amounts[range(7), permutations].sum(axis=1) for amounts in (costs, hours, fuel))
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", totals[(hours_used <= 320) & (fuel_used <= 330)].min())
    assert (
        solver.decomposition.linking_row_count == 2
        and (solver.decomposition.core_sizes == (7,)) != has_nonlinear_constraint
    )


@pytest.mark.parametrize("seed", range(4))
def test_multiple_circuit_optimum_may_have_no_route(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 100, (8, 8))
    costs[0] += 300
    np.fill_diagonal(costs, rng.integers(5, 15, 8))
    model = cp_model.CpModel()
    arcs = [(*pair, model.new_bool_var("")) for pair in np.ndindex(8, 8) if any(pair)]
    model.add_multiple_circuit(arcs)
    model.minimize(build_weighted_sum([arc[2] for arc in arcs], costs.flat[1:]))
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", costs.diagonal()[1:].sum())
    assert all(solver.value(literal) == (tail == head) for tail, head, literal in arcs)


def test_conflicts_become_linking_rows_in_nonlinear_model():
    costs = COSTS[:7, :7]
    model, selected = build_assignment_model(costs)
    _, best_columns = linear_sum_assignment(costs)
    model.add_at_most_one([selected[0, best_columns[0]], selected[1, best_columns[1]]])
    model.add_max_equality(model.new_int_var(0, 1, ""), selected[0].tolist())
    permutations = np.array(
        [order for order in itertools.permutations(range(7)) if order[:2] != tuple(best_columns[:2])]
    )
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", costs[range(7), permutations].sum(axis=1).min())
    assert str(solver.decomposition) == "assignment of 7 by 7 with 1 linking row"


def test_expired_timer_repeats_stop_search():
    solver = create_single_worker_solver()
    stop_requests = threading.Semaphore(0)
    solver.stop_search = stop_requests.release
    with runner._stop_after_timeout(solver, 0) as expired:
        assert stop_requests.acquire(timeout=60) and stop_requests.acquire(timeout=60) and expired.is_set()


def test_circuit_matches_published_optimum(data):
    costs = ds.read_assignment(data / "atsp/ftv33.atsp").costs
    solver = solve_model(build_tour_model(np.nan_to_num(costs, posinf=0).astype(int))[0], linearization_level=2)
    assert (*get_outcome(solver), str(solver.decomposition)) == ("OPTIMAL", 1286, "circuit of 34 nodes")


def test_totals_above_float_precision_fall_back_to_cpsat():
    model, selected = build_assignment_model(2**54 + COSTS[:4, :4])
    solver = solve_model(model)
    best = COSTS[linear_sum_assignment(COSTS[:4, :4])].sum()
    assert (solver.decomposition, solver.value(build_weighted_sum(selected, COSTS[:4, :4]))) == (None, best)


def test_fractional_objective_with_fixed_term_is_optimal():
    model = cp_model.CpModel()
    first, second, third = create_booleans(model, (3,))
    model.add_bool_and([first])
    model.add(second + third >= 1)
    model.minimize(5.5 * first + 1.4 * second + 3.6 * third)
    solver = solve_model(model)
    assert get_outcome(solver) == ("OPTIMAL", pytest.approx(6.9)) and solver.best_objective_bound == pytest.approx(6.9)


def test_unrecognised_or_objective_free_model_has_no_decomposition():
    model = cp_model.CpModel()
    start = model.new_int_var(3, 9, "")
    solver = solve_model(build_assignment_model(COSTS[:3, :3])[0])
    assert repr(solver.decomposition) == "<Decomposition: assignment of 3 by 3>"
    assert (solver.solve(model), solver.decomposition) == (cp_model.OPTIMAL, None)
    model.maximize(2 * start + 1)
    assert (solver.solve(model), solver.objective_value, solver.decomposition) == (cp_model.OPTIMAL, 19, None)
    model.add(start > 9)
    assert (solver.solve(model), solver.decomposition) == (cp_model.INFEASIBLE, None)


def test_infeasible_model_reports_sufficient_assumptions():
    model, selected = build_assignment_model(COSTS)
    model.add_assumptions([selected[0, 0], selected[1, 0], selected[5, 5]])
    solver = create_solver()
    assert solver.solve(model) == cp_model.INFEASIBLE
    assert {selected[0, 0].index, selected[1, 0].index} <= set(solver.sufficient_assumptions_for_infeasibility())


@pytest.mark.parametrize(
    "name", ["enumerate_all_solutions", "fill_tightened_domains_in_response", "stop_after_first_solution"]
)
def test_full_model_parameters_fall_back_to_cpsat(name):
    solver = solve_model(build_assignment_model(COSTS[:3, :3])[0], **{name: True})
    assert solver.decomposition is None and get_outcome(solver)[1] is not None


def test_bound_callback_receives_only_global_bounds():
    model, selected = build_assignment_model(COSTS)
    max_cost_literal = selected.flat[COSTS.argmax()]
    penalty = model.new_int_var(0, 10**5, "")
    model.add(penalty == 10**5).only_enforce_if(~max_cost_literal)
    model.minimize(build_weighted_sum(selected, COSTS) + penalty)
    solver, bounds = create_solver(linearization_level=2), []
    solver.best_bound_callback = callback = bounds.append
    solver.solve(model)
    assert (
        solver.value(max_cost_literal)
        and len(solver.decomposition.core_sizes) > 1
        and solver.best_bound_callback is callback
    )
    assert OPTIMUM <= min(bounds) <= max(bounds) <= solver.objective_value < 10**5


def test_time_limit_covers_all_rounds(monkeypatch, hard_tour):
    solver = create_solver(max_time_in_seconds=0.4)
    limits = []
    solve = cp_model.CpSolver.solve

    def record_limit(running_solver, *arguments):
        if running_solver is solver:
            limits.append(solver.parameters.max_time_in_seconds)
        return solve(running_solver, *arguments)

    monkeypatch.setattr(cp_model.CpSolver, "solve", record_limit)
    assert solver.solve(hard_tour) in (cp_model.FEASIBLE, cp_model.UNKNOWN)
    assert solver.parameters.max_time_in_seconds == 0.4
    finite_limits = [limit for limit in limits if limit < math.inf]
    assert finite_limits == sorted(set(finite_limits), reverse=True) and all(limit < 0.4 for limit in finite_limits)


def test_stop_search_ends_all_rounds(monkeypatch, hard_tour):
    solver = create_solver(RoundParams(min_trial_seconds=100))
    ban = core_search.forbid_values

    def stop_before_run(*arguments):
        solver.stop_search()
        ban(*arguments)

    monkeypatch.setattr(core_search, "forbid_values", stop_before_run)
    assert (solver.solve(hard_tour), len(solver.decomposition.core_sizes)) == (cp_model.UNKNOWN, 1)


@pytest.mark.parametrize("catch_sigint", [True, False])
def test_sigint_between_rounds_stops_solve(monkeypatch, catch_sigint):
    def raise_sigint(*_):
        # This kills the process if CP-SAT's last run did not restore the SIGINT handler.
        signal.raise_signal(signal.SIGINT)

    model = build_tour_model(COSTS)[0]
    solve_model(build_assignment_model(COSTS)[0])
    monkeypatch.setattr(core_search, "forbid_values", raise_sigint)
    solver = create_solver(catch_sigint_signal=catch_sigint)
    if catch_sigint:
        assert solver.solve(model) == cp_model.UNKNOWN
    else:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(model)
    assert solver.best_objective_bound >= OPTIMUM and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_solve_works_without_temporary_directory(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    assert solve_model(build_assignment_model(COSTS)[0]).decomposition.core_sizes == (30,)


def test_non_model_argument_is_rejected():
    with pytest.raises(ds.InvalidInput, match=r"model must be a cp_model\.CpModel"):
        ds.CpSolver().solve(None)


def test_simple_model_imports_neither_pywrapcp_nor_numba():
    program = """
import sys, dualsieve as ds
from ortools.sat.python import cp_model
model = cp_model.CpModel()
model.minimize(model.new_int_var(2, 5, ""))
assert ds.CpSolver().solve(model) == cp_model.OPTIMAL and "numba" not in sys.modules
import dualsieve._interfaces.cpsat.core_search, dualsieve._interfaces.cpsat.detection
assert "ortools.constraint_solver.pywrapcp" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
