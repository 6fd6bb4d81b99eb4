"""``CpSolver`` as a drop-in replacement for CP-SAT's solver: same statuses and optima, and valid callback data."""

import itertools
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support.cpsat_blocks import STRUCTURES, generate_block_model
from support.cpsat_models import (
    build_assignment_model,
    build_tour_model,
    build_weighted_sum,
    create_booleans,
    create_single_worker_solver,
    create_solver,
    generate_model,
    solve_model,
)
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._interfaces.cpsat.supervised_limits import SupervisedLimits
from dualsieve._interfaces.tuning import RoundParams
from dualsieve._runtime import clock


class SolutionRecorder(cp_model.CpSolverSolutionCallback):
    def __init__(self, action=None):
        super().__init__()
        self.action = action
        self.records = []

    def on_solution_callback(self):
        solution = list(self.response_proto.solution)
        self.records.append((self.objective_value, self.best_objective_bound, self.wall_time, solution))
        if self.action:
            self.action(self)


def evaluate_solution(model, objective, solution):
    """Return the value of ``objective`` at ``solution``, asserting that unmodified CP-SAT finds it feasible."""
    fixed = model.clone()
    for index, value in enumerate(solution):
        fixed.add(fixed.get_int_var_from_proto_index(index) == value)
    checker = create_single_worker_solver(cp_model_presolve=False)
    assert checker.solve(fixed) == cp_model.OPTIMAL
    return checker.float_value(objective)


def assert_matches_cpsat(model, objective, sign, round_params=None):
    reference_solver = create_single_worker_solver(linearization_level=2, max_deterministic_time=0.5)
    expected = reference_solver.solve(model)
    if expected not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        return
    solver = create_solver(round_params, linearization_level=2)
    recorder = SolutionRecorder()
    before = str(model.proto), str(solver.parameters)
    assert solver.solve(model, recorder) == expected
    assert (str(model.proto), str(solver.parameters)) == before and set(vars(recorder)) == {"action", "records"}
    if expected == cp_model.INFEASIBLE:
        assert not recorder.records
        return
    optimum = reference_solver.float_value(objective)
    tolerance = 2e-4 + 1e-13 * abs(optimum)
    assert solver.objective_value == pytest.approx(optimum, abs=tolerance, rel=0)
    assert solver.float_value(objective) == pytest.approx(optimum, abs=tolerance, rel=0)
    assert sign * solver.best_objective_bound <= sign * optimum + tolerance
    totals, bounds, times, solutions = zip(*recorder.records, strict=True)
    assert all(sign * later < sign * earlier for earlier, later in itertools.pairwise(totals))
    assert totals[-1] == pytest.approx(optimum, abs=tolerance, rel=0) and list(times) == sorted(times)
    assert max(sign * bound for bound in bounds) <= sign * optimum + tolerance
    for solution, reported_total in zip(solutions, totals, strict=True):
        assert sign * evaluate_solution(model, objective, solution) <= sign * reported_total + tolerance


@pytest.mark.parametrize("structure", STRUCTURES)
def test_adversarial_costs_match_cpsat(structure):
    recognised = []
    for seed in get_seeds(12):
        print(f"replay with random_piece_model({structure.__name__}, {seed})")
        model, objective, sign = generate_block_model(structure, seed)
        assert_matches_cpsat(model, objective, sign)
        recognised.append(solve_model(model, max_time_in_seconds=0).decomposition is not None)
    assert np.mean(recognised) >= 0.4


@pytest.mark.parametrize("structure", STRUCTURES)
def test_fallback_to_cpsat_loses_no_solution(monkeypatch, structure):
    monkeypatch.setattr(SupervisedLimits, "_should_stop", lambda _: True)
    for seed in get_seeds(4):
        print(f"replay with random_piece_model({structure.__name__}, {1000 + seed})")
        assert_matches_cpsat(*generate_block_model(structure, 1000 + seed))


def test_callback_is_consistent_across_rounds():
    round_params = RoundParams(first_core_factor=1, max_core_fraction=1)
    for seed in get_seeds(8):
        print(f"replay with random_model(numpy.random.default_rng({seed}))")
        model, objective = generate_model(np.random.default_rng(seed))
        text = str(model.proto)
        assert_matches_cpsat(
            model, objective, -1 if "maximize: true" in text or "scaling_factor: -" in text else 1, round_params
        )


def build_slow_model():
    """Return a TSP model that neither solver proves optimal quickly, but for which the engine finds a tour
    immediately.
    """
    points = np.random.default_rng(0).random((150, 2))
    return build_tour_model(np.rint(10**4 * np.hypot(*(points[:, None] - points).T)).astype(int))[0]


def build_trivial_model():
    model = cp_model.CpModel()
    model.maximize(model.new_int_var(0, 9, ""))
    return model


@pytest.mark.parametrize("worker_count", [1, 4])
@pytest.mark.parametrize("build", [build_trivial_model, lambda: build_assignment_model(np.eye(4, dtype=int))[0]])
def test_callback_exception_propagates(build, worker_count):
    def fail(_):
        raise ds.InvalidInput("from the callback")

    solver = create_solver(num_workers=worker_count)
    recorder = SolutionRecorder(fail)
    with pytest.raises(ds.InvalidInput, match="from the callback"):
        solver.solve(build(), recorder)
    assert len(recorder.records) == 1 and solver.solve(build()) == cp_model.OPTIMAL


@pytest.mark.parametrize("stop_method", ["callback", "solver", "thread"])
def test_stop_search_stops_engine_search(stop_method):
    def stop(recorder):
        if stop_method == "thread":
            thread = threading.Thread(target=recorder.stop_search)
            thread.start()
            thread.join()
        else:
            (solver if stop_method == "solver" else recorder).stop_search()

    solver = create_solver()
    recorder = SolutionRecorder(stop)
    assert solver.solve(build_slow_model(), callback=recorder) == cp_model.FEASIBLE
    assert solver.best_objective_bound < solver.objective_value == recorder.records[-1][0]
    assert stop_method == "solver" or len(recorder.records) == 1


def test_unrecognised_model_behaves_as_in_cpsat():
    model = cp_model.CpModel()
    model.add_exactly_one(create_booleans(model, (3,)).tolist())
    recorder = SolutionRecorder()
    solver = create_solver(enumerate_all_solutions=True)
    assert solver.solve(model, solution_callback=recorder) == cp_model.OPTIMAL and len(recorder.records) == 3
    model.minimize(model.new_int_var(5, 2, ""))
    assert solver.status_name(solver.solve(model)) == "MODEL_INVALID"
    for parameter in ({"num_workers": -3}, {"max_time_in_seconds": -1}, {"max_deterministic_time": -1}):
        assert (
            create_solver(**parameter).solve(build_assignment_model(np.eye(3, dtype=int))[0]) == cp_model.MODEL_INVALID
        )
    with pytest.raises(ds.InvalidInput, match="the callback must be"):
        solver.solve(model, print)


def test_wrong_cpsat_bound_on_fractional_costs_is_not_forwarded(monkeypatch):
    model = build_assignment_model(np.array([[0.5, 1.25], [2.5, 0.75]]))[0]
    solve = cp_model.CpSolver.solve

    def solve_with_wrong_bound(solver, *arguments):
        if solver.best_bound_callback:
            solver.best_bound_callback(3.0)
        return solve(solver, *arguments)

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve_with_wrong_bound)
    solver, bounds = create_solver(), []
    solver.best_bound_callback = bounds.append
    assert solver.solve(model) == cp_model.OPTIMAL
    assert max(bounds) <= solver.objective_value == 1.25


def test_loading_time_is_excluded_from_time_limit(monkeypatch):
    def load_slowly(*_):
        with clock.exclude_time():
            time.sleep(0.6)

    monkeypatch.setattr("dualsieve._interfaces.cpsat.solver.create_core_search", load_slowly)
    assert (
        create_solver(max_time_in_seconds=0.5).solve(build_assignment_model(np.eye(2, dtype=int))[0])
        == cp_model.OPTIMAL
    )


def test_assignment_with_task_sizes_is_solved_directly():
    costs, sizes = np.random.default_rng(0).integers(1, 20, (2, 3, 6))
    model = cp_model.CpModel()
    selected = create_booleans(model, costs.shape)
    for agent_variables, agent_sizes in zip(selected, sizes, strict=True):
        model.add(build_weighted_sum(agent_variables, agent_sizes) <= 22)
    for task in selected.T:
        model.add_exactly_one(task.tolist())
    model.minimize(build_weighted_sum(selected, costs))
    assignments = np.array(list(itertools.product(range(3), repeat=6)))[:, None] == np.arange(3)[:, None]
    best = (assignments * costs).sum(axis=(1, 2))[((assignments * sizes).sum(axis=2) <= 22).all(axis=1)].min()
    solver = solve_model(model)
    assert (solver.objective_value, solver.decomposition.core_sizes) == (best, (6,))
    assert str(solver.decomposition) == "3 x knapsack of 6 items with 6 linking rows"


@pytest.mark.parametrize("use_element", [False, True])
@pytest.mark.parametrize("is_circuit", [False, True])
def test_cpmpy_models_are_recognised(is_circuit, use_element):
    cp = pytest.importorskip("cpmpy")
    costs = np.random.default_rng(0).integers(1, 100, (8, 8))
    values = cp.intvar(0, 7, shape=8)
    model = cp.Model(cp.Circuit(values) if is_circuit else cp.AllDifferent(values))
    if use_element:
        model.minimize(cp.sum(cp.cpm_array(line)[value] for line, value in zip(costs, values, strict=True)))
    else:
        model.minimize(cp.sum(int(cost) * (values[i] == j) for (i, j), cost in np.ndenumerate(costs)))
    reference_solver, dualsieve_solver = (cp.SolverLookup.get("ortools", model) for _ in range(2))
    dualsieve_solver.ort_solver = ds.CpSolver()
    assert reference_solver.solve(num_workers=1) and dualsieve_solver.solve(num_workers=1)
    assert (
        reference_solver.objective_value()
        == dualsieve_solver.objective_value()
        == costs[range(8), values.value()].sum()
    )
    decomposition = dualsieve_solver.ort_solver.decomposition
    assert str(decomposition) == ("circuit of 8 nodes" if is_circuit else "all_different of 8 variables")
    assert decomposition.core_sizes == (8,)


def test_package_imports_without_ortools():
    program = """
import sys, dualsieve as ds
assert "ortools" not in sys.modules
sys.modules["ortools"] = None
assert "widen" in ds.__all__ and "CpSolver" not in ds.__all__
try:
    ds.CpSolver
except ModuleNotFoundError as error:
    print(error)
"""
    assert "dualsieve[cpsat]" in subprocess.check_output([sys.executable, "-c", program], text=True)
