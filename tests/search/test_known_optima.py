"""Instances with known optima whose coefficients correlate with the costs, or whose values are clustered."""

import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support.params import HIGHS_ONLY, with_params

import dualsieve as ds
from dualsieve._engines.cycle_exchange import neighbourhood
from dualsieve._engines.exact_solver import SearchAborted
from dualsieve._search.side_constraints import concurrent_solve, core_mip
from dualsieve._search.side_constraints.tuning import SideConstraintParams

SQUARE = [[16, 7, 9], [15, 3, 6], [3, 9, 19]]


@pytest.mark.parametrize("lower", [None, 16])
def test_limit_on_objective_gives_known_optimum(lower):
    constrained = ds.Assignment(SQUARE, maximize=True).subject_to(SQUARE, lower, 18)
    best = constrained.solve()
    assert (best.total, best.optimal) == (16, True)
    assert constrained.filter(16).feasible
    assert [solution.total for solution in constrained.ranked()] == [16, 15][: 1 if lower else 2]


def test_weights_proportional_to_coefficients():
    hours = np.array([869, 423, 273, 827])
    bookings = ds.Intervals([1, 1, 2, 2], [2, 2, 5, 5], 25 * hours, capacity=2)
    assert bookings.subject_to(hours, upper=1288).solve().total == 31_250


@pytest.mark.parametrize("seed", range(30))
def test_costs_linear_in_coefficients(seed):
    u, v = np.random.default_rng(seed).integers(1, 50, (2, 5, 5))
    permutations = np.array(list(itertools.permutations(range(5))))
    activities = np.array([coefficients[range(5), permutations].sum(axis=1) for coefficients in (u, v)])
    upper = np.median(activities, axis=1)
    expected = ([2, 3] @ activities)[(upper >= activities.T).all(axis=1)].max()
    assert ds.Assignment(2 * u + 3 * v, maximize=True).subject_to([u, v], upper=upper).solve().total == expected


@pytest.mark.parametrize("base", [10**4, 10**5, 10**6, 10**9, 10**12])
def test_clustered_weights_on_nonchordal_graph(base):
    weights = base + np.array([28, 23, 15, 3, 29, 14, 8, 24, 28])
    graph = ds.StableSet([(vertex, (vertex + 1) % 5) for vertex in range(5)], weights)
    best = graph.subject_to(weights, upper=4 * base + 84).solve()
    assert (best.total, best.optimal) == (4 * base + 84, True)


@pytest.mark.parametrize("seed", range(2))
def test_large_weight_bound_admits_planted_solution(seed):
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 1000, 150)
    weights = rng.integers(1, 10**6, 150)
    ends = starts + rng.integers(10, 100, 150)
    planted = ds.Intervals(starts, ends, rng.normal(size=150), capacity=5).solve().chosen
    total = weights[planted].sum()
    intervals = ds.Intervals(starts, ends, weights, capacity=5)
    constrained = intervals.subject_to([-3 * weights, np.ones(150)], lower=[-3 * total, planted.sum()])
    assert constrained.filter(total, time_limit=0.5).best_bound >= total


def test_highs_tolerance_does_not_violate_knapsack_capacity():
    items = ds.Knapsack([5, 3, 1], np.pi * np.array([3e9, 5e9, 2]), np.pi * 8e9).subject_to([1, 1, 1], lower=2)
    assert [solution.total for solution in with_params(items, HIGHS_ONLY).ranked()] == [8, 6, 4]


def test_fractional_cost_ties_are_pruned_together():
    costs = -np.repeat(np.sqrt([2, 3, 5]), 12)
    best = ds.LinearProgram(costs, [np.repeat([4, 6, 8], 12), np.repeat([3, 1, 2], 12)], -np.inf, [103, 45]).solve()
    counts = np.array(list(itertools.product(range(13), repeat=3)))
    is_feasible = (counts @ [4, 6, 8] <= 103) & (counts @ [3, 1, 2] <= 45)
    assert best.optimal and best.total == pytest.approx(-(counts[is_feasible] @ np.sqrt([2, 3, 5])).max(), rel=1e-14)


def test_aborted_search_proves_nothing(monkeypatch):
    def raise_search_aborted(*_):
        raise SearchAborted

    def wait_for_deadline(state, forced, limits):
        while not limits.is_expired():
            pass

    monkeypatch.setattr(neighbourhood.Neighbourhood, "enumerate_light_sets", raise_search_aborted)
    monkeypatch.setattr(core_mip, "search_cores", wait_for_deadline)
    constrained = ds.Assignment(SQUARE, maximize=True).subject_to(SQUARE, upper=18)
    best = constrained.solve(time_limit=0.05)
    assert not best.optimal and best.bound >= 16
    filtering = constrained.filter(16, time_limit=0.05)
    assert filtering.feasible and not filtering.complete


@pytest.mark.parametrize("nonbinding_count", [1, 20])
def test_nonbinding_limits_need_no_highs(nonbinding_count, monkeypatch):
    rng = np.random.default_rng(0)
    regular = ds.Regular(rng.integers(0, 9, (364, 8)), rng.integers(-8, 40, (40, 8)).clip(-1), 0, range(40))
    counts = np.eye(8)[:, None, :] * np.ones((364, 1))
    with_six_limits = regular.subject_to(counts[:6], upper=[30, 30, 40, 100, 100, 100])
    monkeypatch.delattr(core_mip, "solve_lp_relaxation")
    monkeypatch.delattr(core_mip, "MipSearch")
    best = with_six_limits.subject_to(counts[[6] * nonbinding_count], upper=200).solve()
    assert best.optimal and best.total == with_six_limits.solve().total
    assert not best.prices[6:].any()


@pytest.mark.parametrize("thread_count", [1, 2])
def test_concurrent_solve_matches_milp(thread_count, monkeypatch):
    monkeypatch.setattr(concurrent_solve, "get_threads", lambda: thread_count)
    params = SideConstraintParams(max_highs_delay=1, time_slice_seconds=0.001)
    for seed in range(3):
        costs, *coefficients = np.random.default_rng(seed).integers(0, 100, (4, 10, 10))
        assignment_matrix = np.vstack([np.kron(np.eye(10), np.ones(10)), np.kron(np.ones(10), np.eye(10))])
        rows = [LinearConstraint(assignment_matrix, 1, 1), LinearConstraint(np.reshape(coefficients, (3, -1)), ub=400)]
        expected = milp(costs.ravel(), constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
        best = with_params(ds.Assignment(costs), params).subject_to(coefficients, upper=400).solve()
        assert (best.total, best.optimal) == (round(expected.fun), True)
