"""``CpSolver`` suspends a native search that has no good incumbent, and reports its bounds while it runs."""

import itertools
import math

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support.cpsat_models import build_assignment_model, build_weighted_sum, create_solver, get_outcome

from dualsieve._constraints.view import View
from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.runner import CpSatRunner
from dualsieve._interfaces.tuning import RoundParams
from dualsieve._runtime.progress import Progress

PERMUTATIONS = np.array(list(itertools.permutations(range(6))))


class RecordingCallback(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.totals = []

    def on_solution_callback(self):
        self.totals.append(self.objective_value)


def build_budget_model():
    """Return an assignment under a binding budget, and its feasible (total, choice indices) in ascending order."""
    rng = np.random.default_rng(0)
    costs = rng.integers(1, 1000, (6, 6))
    uses = 1000 - costs + rng.integers(0, 200, costs.shape)
    model, selected = build_assignment_model(costs)
    model.add(build_weighted_sum(selected, uses) <= 3500)
    solutions = [indices for indices in PERMUTATIONS + 6 * np.arange(6) if uses.flat[indices].sum() <= 3500]
    return model, sorted((int(costs.flat[indices].sum()), indices.tolist()) for indices in solutions)


def prepend_to_native_search(monkeypatch, action):
    """Call ``action`` with the limits of each side-constraint search, before that search starts."""
    solve = View.solve

    def solve_after_action(view, limits=None):
        if limits is not None:
            action(limits)
        return solve(view, limits)

    monkeypatch.setattr(View, "solve", solve_after_action)


def report_incumbent(dual_bound, total, indices):
    progress = Progress(1.0)
    progress.report_incumbent(np.array(indices))
    progress.report(dual_bound, total)


@pytest.fixture
def hints(monkeypatch):
    """The hinted values of each CP-SAT run that may prove a bound."""
    records = []
    solve_core = CpSatRunner.solve_core

    def record_run(runner, core_model, *arguments):
        records.append(list(core_model.proto.solution_hint.values))
        solve_core(runner, core_model, *arguments)

    monkeypatch.setattr(CpSatRunner, "solve_core", record_run)
    return records


@pytest.mark.parametrize("has_incumbent", [False, True])
def test_cpsat_solves_model_while_native_gap_is_large(monkeypatch, hints, has_incumbent):
    model, solutions = build_budget_model()
    expirations = []

    def poll_limits(limits):
        if has_incumbent:
            report_incumbent(0.0, *solutions[-1])
        expirations.append(limits.is_expired())

    monkeypatch.setattr(tuning, "FALLBACK_DELAY_FRACTION", 0.0)
    prepend_to_native_search(monkeypatch, poll_limits)
    solver = create_solver(max_time_in_seconds=1000)
    solver.solve(model)
    assert expirations == [True] and get_outcome(solver) == ("OPTIMAL", solutions[0][0])
    assert [np.flatnonzero(hint).tolist() for hint in hints] == [solutions[-1][1] if has_incumbent else []]


def test_native_search_with_small_gap_is_not_suspended(monkeypatch, hints):
    model, solutions = build_budget_model()
    optimum = solutions[0][0]
    monkeypatch.setattr(tuning, "FALLBACK_DELAY_FRACTION", 0.0)
    prepend_to_native_search(monkeypatch, lambda _: report_incumbent(optimum - 1, *solutions[0]))
    solver = create_solver(max_time_in_seconds=1000)
    solver.solve(model)
    assert not hints and get_outcome(solver) == ("OPTIMAL", optimum)


@pytest.mark.parametrize(("time_limit", "expected_count"), [(1000, 1), (math.inf, 0)])
def test_native_search_resumes_after_first_solution(monkeypatch, time_limit, expected_count):
    model, solutions = build_budget_model()
    callback, observations = RecordingCallback(), []
    monkeypatch.setattr(tuning, "FIRST_SOLUTION_DELAY", 0.0)
    prepend_to_native_search(
        monkeypatch, lambda limits: observations.append((limits.is_expired(), len(callback.totals)))
    )
    solver = create_solver(RoundParams(min_trial_seconds=100), max_time_in_seconds=time_limit)
    solver.solve(model, callback)
    assert observations == [(False, expected_count)]
    assert get_outcome(solver) == ("OPTIMAL", solutions[0][0]) == ("OPTIMAL", callback.totals[-1])


def test_bound_callback_is_called_during_native_search(monkeypatch):
    model, solutions = build_budget_model()
    optimum = solutions[0][0]
    solver, bounds, observed_bounds = create_solver(), [], []
    solver.best_bound_callback = bounds.append

    def report_bound(limits):
        # One rounding error above an integer must not be rounded up to the next integer.
        Progress(1.0).report(math.nextafter(optimum - 1, math.inf), math.inf)
        limits.is_expired()
        observed_bounds.append(bounds[-1])

    prepend_to_native_search(monkeypatch, report_bound)
    solver.solve(model)
    assert observed_bounds == [optimum - 1] and bounds[-1] == optimum


def test_bounds_of_search_on_compressed_costs_are_ignored(monkeypatch):
    model, solutions = build_budget_model()

    def report_two_searches(limits):
        report_incumbent(0.0, *solutions[-1])
        Progress(1.0).report(1e6, math.inf)
        limits.is_expired()

    prepend_to_native_search(monkeypatch, report_two_searches)
    solver = create_solver()
    solver.solve(model)
    assert get_outcome(solver) == ("OPTIMAL", solutions[0][0])
