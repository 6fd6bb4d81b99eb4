"""``CpSolver`` keeps its incumbent however it is stopped, and validates parameters as CP-SAT does."""

import itertools
import math
import signal
import threading

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support.cpsat_models import (
    build_assignment_model,
    build_weighted_sum,
    create_booleans,
    create_single_worker_solver,
    create_solver,
    get_outcome,
    solve_model,
)

from dualsieve._constraints.view import View
from dualsieve._interfaces.cpsat import runner


class NoOpCallback(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self):
        pass


def build_generalised_assignment():
    """Return a model of 7 jobs and 3 capacities, and its minimum by enumeration."""
    costs, sizes = np.random.default_rng(0).integers(1, 20, (2, 3, 7))
    capacities = sizes.sum(axis=1) * 4 // 15 + 3
    model = cp_model.CpModel()
    selected = create_booleans(model, costs.shape)
    for variables, row, capacity in zip(selected, sizes, capacities.tolist(), strict=True):
        model.add(build_weighted_sum(variables, row) <= capacity)
    for job in selected.T:
        model.add_exactly_one(job.tolist())
    model.minimize(build_weighted_sum(selected, costs))
    assignments = np.array(list(itertools.product(range(3), repeat=7)))[:, None] == np.arange(3)[:, None]
    return model, (assignments * costs).sum(axis=(1, 2))[
        ((assignments * sizes).sum(axis=2) <= capacities).all(axis=1)
    ].min()


def build_assignment():
    return build_assignment_model(np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]]))[0], 5


def stop_from_thread(solver):
    thread = threading.Thread(target=solver.stop_search)
    thread.start()
    thread.join()


STOP_METHODS = {
    "stop_search": lambda solver: solver.stop_search(),
    "thread": stop_from_thread,
    "sigint": lambda _: signal.raise_signal(signal.SIGINT),
}


@pytest.mark.parametrize("build", [build_generalised_assignment, build_assignment])
@pytest.mark.parametrize("method", STOP_METHODS)
@pytest.mark.parametrize("has_solution_callback", [False, True])
def test_stop_at_optimal_bound_keeps_incumbent(build, method, has_solution_callback):
    model, optimum = build()
    solver, stops = create_solver(), []

    def stop_at_optimum(bound):
        if bound == optimum and not (method == "sigint" and stops):
            stops.append(STOP_METHODS[method](solver))

    solver.best_bound_callback = stop_at_optimum
    solver.solve(model, NoOpCallback() if has_solution_callback else None)
    assert stops and get_outcome(solver) == ("OPTIMAL", optimum)


@pytest.mark.parametrize("is_recognised", [False, True])
def test_uncaught_sigint_raises_and_keeps_incumbent(is_recognised):
    class InterruptingCallback(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            self.last_objective = self.objective_value
            signal.raise_signal(signal.SIGINT)

    solver = create_solver(catch_sigint_signal=False, stop_after_first_solution=not is_recognised)
    callback = InterruptingCallback()
    with pytest.raises(KeyboardInterrupt):
        solver.solve(build_generalised_assignment()[0], callback)
    assert get_outcome(solver)[1] == callback.last_objective


def test_stop_from_log_callback_keeps_incumbent():
    model, optimum = build_generalised_assignment()
    solver = create_solver(log_search_progress=True, log_to_stdout=False)
    solver.log_callback = lambda _: solver.stop_search()
    solver.best_bound_callback = lambda bound: solver.stop_search() if bound == optimum else None
    solver.solve(model)
    assert get_outcome(solver) == ("OPTIMAL", optimum)


def test_callback_stop_search_outside_callback_keeps_later_incumbent():
    model, selected = build_assignment_model(np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]]))
    for variable, value in zip(selected.flat, np.eye(3, dtype=int).flat, strict=True):
        model.add_hint(variable, int(value))
    solver, callback = create_solver(), NoOpCallback()
    solver.best_bound_callback = lambda bound: callback.stop_search() if bound == 5 else None
    solver.solve(model, callback)
    assert get_outcome(solver) == ("OPTIMAL", 5)


def test_timeout_after_relaxation_keeps_incumbent(monkeypatch):
    solve = View.solve

    def solve_and_expire(*arguments):
        monkeypatch.setattr(runner.CpSatRunner, "get_remaining_seconds", lambda _: 0.0)
        return solve(*arguments)

    monkeypatch.setattr(View, "solve", solve_and_expire)
    assert get_outcome(solve_model(build_assignment()[0])) == ("OPTIMAL", 5)


def test_stop_during_final_run_keeps_incumbent(monkeypatch):
    """The final run restores the incumbent to the solver's response."""
    model, optimum = build_assignment()
    solver = create_solver()
    finalize_response = runner.CpSatRunner.finalize_response

    def stop_and_finalize(self):
        self._response_status = None
        solver.best_bound_callback = lambda _: solver.stop_search()
        solver.stop_search()
        finalize_response(self)

    monkeypatch.setattr(runner.CpSatRunner, "finalize_response", stop_and_finalize)
    solver.solve(model)
    assert get_outcome(solver) == ("OPTIMAL", optimum)


@pytest.mark.parametrize(
    "parameters", [{"stop_after_first_solution": True}, {"relative_gap_limit": 0.9}, {"absolute_gap_limit": 500.0}]
)
def test_early_termination_parameter_keeps_incumbent(parameters):
    model, optimum = build_generalised_assignment()
    solver = solve_model(model, **parameters)
    assert solver.best_objective_bound <= optimum <= get_outcome(solver)[1]


@pytest.mark.parametrize("is_feasible", [False, True])
@pytest.mark.parametrize(
    "parameters",
    [
        {"num_workers": -1},
        {"max_time_in_seconds": -1.0},
        {"max_time_in_seconds": math.nan},
        {"max_deterministic_time": math.nan},
        {"absolute_gap_limit": math.inf},
        {"relative_gap_limit": math.nan},
        {"linearization_level": -1},
        {"solution_pool_size": 0},
        {"mip_max_valid_magnitude": 1.0},
    ],
    ids=str,
)
def test_invalid_parameter_gives_model_invalid(parameters, is_feasible):
    model, selected = build_assignment_model(np.array([[4.5, 1, 3], [2, 0, 5], [3, 2, 2]]))
    if not is_feasible:
        model.add_bool_and((~selected[:2, 1:]).ravel().tolist())
    solver, bounds = create_solver(**parameters), []
    solver.best_bound_callback = bounds.append
    assert solver.solve(model) == create_single_worker_solver(**parameters).solve(model) == cp_model.MODEL_INVALID
    assert solver.solution_info() and solver.decomposition is None and not bounds
