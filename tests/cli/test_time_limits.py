"""The searches of a command stop at their limits. The limits are zero or infinite, so no test depends on speed."""

import math
from functools import partial

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds
from dualsieve._cli import compute_answer
from dualsieve._constraints.verify import verify_with_polling
from dualsieve._decomposition.pricing import diagram_pricer
from dualsieve._engines import linear
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._search.side_constraints import relaxation


class ManualLimits(SolveLimits):
    """Limits that expire when the test sets ``has_expired``."""

    has_expired = False

    def get_remaining_seconds(self):
        return 0.0 if self.has_expired else math.inf

    def is_expired(self):
        return self.has_expired


@pytest.fixture
def command(tmp_path):
    """An assignment with an equality limit, for which any solution takes a search."""
    rng = np.random.default_rng(0)
    costs, hours = rng.integers(1, 100, (2, 8, 8))
    np.savetxt(tmp_path / "costs.csv", costs, "%d", ",")
    np.savetxt(tmp_path / "hours.csv", hours, "%d", ",")
    limit = f"{tmp_path / 'hours.csv'}={hours.trace()}"
    return ["assign", tmp_path / "costs.csv", "--labels", "none", "--at-most", limit, "--at-least", limit]


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_search_for_first_solution_stops_at_hard_deadline(command, method, monkeypatch):
    monkeypatch.setattr(compute_answer, "_GRACE_SECONDS", 0.0)
    result = run_cli(*command, "--method", method, "--time-limit", 0, status=2)
    assert "no solution was found within the time limit; raise --time-limit" in result.stderr


@pytest.mark.parametrize(
    ("options", "omission", "field"),
    [
        (["--explain", "#2"], "--explain is left out", "explanation"),
        (["--top", 3], "--top lists only what was found", "solutions"),
        (["--ban", "#2"], "the optimum without --force and --ban is left out", "unrestricted_optimum"),
    ],
)
def test_follow_up_query_is_omitted_on_timeout(command, options, omission, field, monkeypatch):
    monkeypatch.setattr(compute_answer, "_GRACE_SECONDS", math.inf)
    monkeypatch.setattr(compute_answer, "_MIN_QUERY_SECONDS", 0.0)
    report = run_cli_json(*command, *options, "--time-limit", 0)
    assert f"the time limit came first: {omission}" in report["warnings"]
    assert not report.get(field)
    assert sum(choice["chosen"] for choice in report["choices"]) == 8
    assert run_cli_json(*command, *options)[field]


def build_limited_assignment():
    costs, hours = np.random.default_rng(0).integers(1, 100, (2, 8, 8))
    return ds.Assignment(costs).subject_to(hours, hours.trace(), hours.trace())


def build_path_with_visits():
    tails, heads = np.nonzero(~np.eye(12, dtype=bool))
    path = ds.ShortestPath(tails, heads, np.random.default_rng(0).integers(1, 100, len(tails)), 0, 11)
    return path.subject_to([heads == vertex for vertex in range(1, 9)], lower=1)


def build_assignment_with_quota():
    """The limit is a quota, so the engine is a min-cost flow."""
    quota = np.zeros((8, 8), int)
    quota[0, :4] = 1
    return ds.Assignment(np.random.default_rng(0).integers(1, 100, (8, 8))).subject_to(quota, lower=1)


@pytest.mark.parametrize(
    "build_constraint", [build_limited_assignment, build_path_with_visits, build_assignment_with_quota]
)
def test_ranking_stops_in_search_for_next_solution(build_constraint):
    limits = ManualLimits()
    solutions = build_constraint().view.iter_ranked_solutions(None, limits)
    assert next(solutions).optimal
    limits.has_expired = True
    with pytest.raises(TimeLimitReached):
        next(solutions)


def test_decomposition_stops_at_hard_deadline(monkeypatch):
    rng = np.random.default_rng(0)
    parts = [ds.Regular(rng.integers(1, 9, (6, 2)), [[0, 1], [0, -1]], 0, [0, 1]) for _ in range(4)]
    constraint = ds.stack(parts).subject_to([0, 1], 1, 1, axis=(0, 2))
    monkeypatch.setattr(diagram_pricer, "_build_limited_diagram", None)
    with pytest.raises(TimeLimitReached):
        constraint.view.solve_to_optimality(SolveLimits(0.0, hard_seconds=0.0))
    monkeypatch.undo()
    assert constraint.view.solve_to_optimality(SolveLimits()).optimal


def expire_before_call(monkeypatch, owner, name, limits):
    """Patch the function ``owner.name`` so that ``limits`` expires when it is called."""
    function = getattr(owner, name)

    def call_after_expiry(*args):
        limits.has_expired = True
        return function(*args)

    monkeypatch.setattr(owner, name, call_after_expiry)


def build_path_with_dead_end():
    """Arc 4 is on no path, but on a cycle that the LP admits, so its proof needs vertex multipliers."""
    return ds.ShortestPath([0, 1, 1, 3, 3, 4], [1, 2, 3, 1, 4, 3], [1] * 6, 0, 2)


def test_verifier_stops_at_deadline():
    assignment = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    path = build_path_with_dead_end()
    path_explanation = path.explain(4, 10)
    assert path_explanation.tolls is not None
    for constraint, explanation in [(assignment, assignment.explain((1, 2), 5)), (path, path_explanation)]:
        assert not explanation.keep
        assert verify_with_polling(constraint, explanation, SolveLimits().check_deadline)
        with pytest.raises(TimeLimitReached):
            verify_with_polling(constraint, explanation, SolveLimits(0.0).check_deadline)


def test_explanation_is_omitted_on_timeout_in_verifier(tmp_path, monkeypatch):
    arcs = tmp_path / "arcs.csv"
    arcs.write_text("from,to,cost,fuel\nA,B,1,1\nB,C,1,1\nB,D,1,1\nD,B,1,1\nD,E,1,1\nE,D,1,1\n")
    command = ["path", arcs, "--source", "A", "--sink", "C", "--one-way", "--at-most", "fuel=9", "--explain", "D,E"]
    command += ["--bound", 10]  # The LP bound of the arc is 4, so its duals are inconclusive and the verifier runs.
    assert run_cli_json(*command)["explanation"]
    limits = ManualLimits()
    monkeypatch.setattr(compute_answer, "SolveLimits", lambda *_, **__: limits)

    def verify_after_expiry(*args, **kwargs):
        limits.has_expired = True
        verify_with_polling(*args, **kwargs)
        pytest.fail("the verifier ignored the deadline")

    monkeypatch.setattr(compute_answer, "verify_with_polling", verify_after_expiry)
    report = run_cli_json(*command)
    assert "the time limit came first: --explain is left out" in report["warnings"]
    assert not report.get("explanation")


def test_vertex_multiplier_lp_stops_at_deadline():
    iter_multipliers = partial(build_path_with_dead_end().view.engine.iter_vertex_multipliers, 4, True)
    assert len(list(iter_multipliers(SolveLimits()))) == 2
    with pytest.raises(TimeLimitReached):
        list(iter_multipliers(SolveLimits(0.0)))


def test_lp_method_returns_lagrangian_bounds_on_timeout_in_root_lp(monkeypatch):
    costs, hours = np.random.default_rng(0).integers(1, 100, (2, 30, 30))
    engine = ds.Assignment(costs).subject_to(hours, upper=900).view.engine
    expected = engine.compute_marginals(SolveLimits())
    assert not expected.is_exact
    limits = ManualLimits()
    expire_before_call(monkeypatch, linear, "compute_lp_marginals", limits)
    monkeypatch.setattr(linear.LpSolver, "compute_bounds", lambda *_: pytest.fail("the root LP ignored the deadline"))
    table = linear.LpMethod(engine).compute_marginals(limits)
    assert limits.has_expired
    assert np.array_equal(table.forced, expected.forced)


@pytest.mark.parametrize("hard_seconds", [0.0, math.inf])
def test_lazy_root_relaxation_uses_hard_deadline(hard_seconds, monkeypatch):
    tails, heads = np.nonzero(~np.eye(12, dtype=bool))
    costs = np.random.default_rng(0).integers(1, 100, len(tails))
    path = ds.ShortestPath(tails, heads, costs, 0, 11).subject_to(100 - costs, upper=120)
    optimize_multipliers = relaxation._optimize_multipliers
    remaining_seconds = []

    def record_limits(state, limits, *args, **kwargs):
        remaining_seconds.append(limits.get_remaining_seconds())
        return optimize_multipliers(state, limits, *args, **kwargs)

    monkeypatch.setattr(relaxation, "_optimize_multipliers", record_limits)
    optimum = path.solve().total
    assert not remaining_seconds
    marginals = path.view.compute_marginals(SolveLimits(0.0, hard_seconds=hard_seconds))
    assert marginals.optimum == optimum
    assert np.isfinite(marginals.prices).all()
    assert remaining_seconds[0] == hard_seconds
