"""Early incumbents of knapsack blocks that share items. The callback stops each solve, so no test measures time."""

import numpy as np
import pytest
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._decomposition.branch_and_price import BranchAndPrice


@pytest.fixture(autouse=True)
def stop_before_tree(monkeypatch):
    """Fail a solve that gets beyond the root, since only the constructive heuristic is under test."""
    monkeypatch.setattr(BranchAndPrice, "search", lambda *_: pytest.fail("the search continued beyond the root"))


def generate_tight_assignment(job_count, agent_count, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 90, (job_count, agent_count))
    costs = 100 - sizes + rng.integers(-8, 9, sizes.shape)
    return costs, sizes, (0.8 * sizes.sum(axis=0) / agent_count).astype(int)


def build_multiple_knapsack(values, sizes, capacities):
    return ds.stack([ds.Knapsack(values, sizes, capacity) for capacity in capacities]).subject_to(1, upper=1, axis=0)


def collect_solutions(constraint, should_stop):
    """Return the incumbents up to the first for which ``should_stop`` is true."""
    solutions = []
    constraint.solve(callback=lambda solution: solutions.append(solution) or should_stop(solution))
    return solutions


def compute_fractional_bound(values, sizes, capacity):
    order = np.argsort(-values / sizes)
    return np.interp(capacity, sizes[order].cumsum(), values[order].cumsum())


@pytest.mark.parametrize("is_stack", [False, True])
def test_tight_assignment_is_within_one_percent_before_tree(is_stack):
    costs, sizes, capacities = generate_tight_assignment(400, 20, 7)
    if is_stack:
        knapsacks = [ds.Knapsack(-costs[:, agent], sizes[:, agent], capacities[agent]) for agent in range(20)]
        constraint = ds.stack(knapsacks).subject_to(1, lower=1, upper=1, axis=0)
    else:
        constraint = ds.Cardinality(costs, 0, 400).subject_to(sizes, upper=capacities, axis=0)
    max_total = 1.01 * 22_535  # The Dantzig-Wolfe bound.

    solutions = collect_solutions(constraint, lambda solution: abs(solution.total) <= max_total)

    for solution in solutions:
        chosen = solution.chosen.T if is_stack else solution.chosen
        assert (chosen.sum(axis=1) == 1).all() and ((sizes * chosen).sum(axis=0) <= capacities).all()
        assert costs[chosen].sum() == abs(solution.total)
    assert abs(solutions[-1].total) <= max_total


def test_first_assignment_respects_required_and_forbidden_choices():
    for seed in get_seeds(3):
        costs, sizes, capacities = generate_tight_assignment(600, 12, seed)
        allowed = np.random.default_rng(seed).random(costs.shape) < 0.8
        allowed[:20, 0] = True
        required = np.zeros_like(allowed)
        required[:10, 0] = True
        constraint = ds.Cardinality(costs / 7, 0, 600).subject_to(sizes / 3, upper=capacities / 3, axis=0)

        chosen = collect_solutions(constraint.restrict(allowed, required=required), lambda _: True)[0].chosen

        assert (chosen.sum(axis=1) == 1).all() and ((sizes * chosen).sum(axis=0) <= capacities).all()
        assert (required <= chosen).all() and (chosen <= allowed).all()


def test_equal_knapsacks_start_empty_and_then_exceed_first_fit():
    rng = np.random.default_rng(11)
    sizes, values = rng.integers(4, 90, 1000), rng.integers(10, 250, 1000)
    first_fit_total = 100_822
    constraint = build_multiple_knapsack(values, sizes, [sizes.sum() // 20] * 10)

    solutions = collect_solutions(constraint, lambda solution: solution.total > first_fit_total)

    chosen = solutions[-1].chosen
    assert not solutions[0].chosen.any()
    assert (chosen.sum(axis=0) <= 1).all() and (chosen @ sizes <= sizes.sum() // 20).all()
    assert (chosen @ values).sum() > first_fit_total


def test_first_packing_of_large_multiple_knapsack_is_within_one_percent():
    for seed in get_seeds(2):
        rng = np.random.default_rng(seed)
        sizes, capacities = rng.integers(10, 1000, 2000), rng.integers(15_000, 35_000, 20)
        values = sizes + rng.integers(300, size=2000)
        constraint = build_multiple_knapsack(values, sizes, capacities)

        chosen = collect_solutions(constraint, lambda solution: solution.total > 0)[-1].chosen

        assert (chosen.sum(axis=0) <= 1).all() and (chosen @ sizes <= capacities).all()
        assert (chosen @ values).sum() >= 0.99 * compute_fractional_bound(values, sizes, capacities.sum())
