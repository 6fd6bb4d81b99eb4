"""Ranking of dense matchings by cycle enumeration, and its fallbacks."""

import itertools

import numpy as np
import pytest
from scipy.sparse import coo_array, diags_array
from support.oracle import FIRST_SEED, ROUNDS
from support.params import with_params

import dualsieve as ds
from dualsieve._engines.k_best import dense_matchings
from dualsieve._engines.k_best.tuning import RankingParams
from dualsieve._engines.transportation import matching_engines
from dualsieve._engines.transportation.engine import FlowEngine
from dualsieve._runtime.solve_limits import SolveLimits


def enumerate_totals(costs):
    costs = costs if costs.shape[0] <= costs.shape[1] else costs.T
    columns = np.array(list(itertools.permutations(range(costs.shape[1]), len(costs))))
    totals = np.sort(costs[np.arange(len(costs)), columns].sum(axis=1))
    return totals[totals < np.inf]


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"initial_core_pairs": 2},
        {"initial_core_pairs": 2, "max_node_count": 4},
        {"base_records": -4000},
        {"base_work": -1},
    ],
    ids=["one pass", "many passes", "fallback between passes", "early fallback", "immediate fallback"],
)
def test_ranked_yields_each_matching_once_in_order(overrides):
    params = RankingParams(initial_capacity=32, **overrides)
    rng = np.random.default_rng(FIRST_SEED + len(overrides))
    for _ in range(25 * ROUNDS):
        shape = rng.integers(2, 7, 2)
        costs = rng.integers(-2, rng.choice([1, 4, 1000]), shape) / rng.choice([1, 7, 100])
        costs[rng.random(shape) < rng.choice([0, 0.3])] = np.inf
        expected = enumerate_totals(costs)
        solutions = list(with_params(ds.Assignment(costs), params).ranked())
        assert len({solution.chosen.tobytes() for solution in solutions}) == len(solutions) == len(expected)
        np.testing.assert_allclose([solution.total for solution in solutions], expected, atol=1e-9)
        np.testing.assert_allclose([costs[solution.chosen].sum() for solution in solutions], expected, atol=1e-9)
        assert all(solution.chosen.sum(axis=axis).max() == 1 for solution in solutions for axis in (0, 1))
        for bound in rng.permutation(expected)[:1]:
            assert len(list(with_params(ds.Assignment(costs), params).ranked(bound))) == np.count_nonzero(
                expected <= bound + 1e-9
            )


@pytest.mark.parametrize("shape", [(30, 30), (20, 45), (150, 150), (160, 12)])
@pytest.mark.parametrize("high", [4, 300, 10**13])
def test_cycle_enumeration_matches_partitioning(shape, high):
    costs = np.random.default_rng(high).integers(1, high, shape)
    from_dense, from_sparse = (
        itertools.islice(ds.Assignment(matrix).ranked(), 150) for matrix in (costs, coo_array(costs))
    )
    assert [solution.total for solution in from_dense] == [solution.total for solution in from_sparse]


def build_tridiagonal_assignment(size, subdiagonal_cost):
    """Return an assignment in which row i prefers column i + 1, but ``subdiagonal_cost`` keeps it on the diagonal."""
    return ds.Assignment(diags_array([2.0, 1.0, subdiagonal_cost], offsets=[0, 1, -1], shape=(size, size)).tocoo())


def test_first_solution_needs_only_solve(monkeypatch):
    monkeypatch.setattr(FlowEngine, "create_subproblem_solver", None)
    monkeypatch.setattr(dense_matchings, "iter_matching_batches", None)
    assert next(build_tridiagonal_assignment(50, 9.0).ranked()).total == 100
    assert next(ds.Assignment(np.ones((5, 5))).ranked()).total == 5


def test_long_chain_ranking_uses_marginals():
    size = 3000
    rows = np.concatenate([np.arange(size), np.arange(size - 1)])
    columns = np.concatenate([np.arange(size), np.arange(1, size)])
    bidiagonal = ds.Assignment(coo_array((1.0 * (rows == columns), (rows, columns))))
    assert np.isnan(
        bidiagonal.view.engine.create_subproblem_solver(np.inf, SolveLimits())(
            np.empty(0, np.int64), None, False
        ).second_best_total
    )
    assert [solution.total for solution in bidiagonal.ranked()] == [size]
    assert [solution.total for solution in itertools.islice(build_tridiagonal_assignment(size, 9.0).ranked(), 3)] == [
        6000,
        6006,
        6006,
    ]


def test_ties_beyond_node_limit_need_no_partitioning(monkeypatch):
    monkeypatch.setattr(FlowEngine, "create_subproblem_solver", None)
    constraint = with_params(ds.Assignment(np.ones((100, 120))), RankingParams(max_node_count=32))
    solutions = list(itertools.islice(constraint.ranked(), 200))
    assert len({solution.chosen.tobytes() for solution in solutions}) == 200
    assert {solution.total for solution in solutions} == {100}


def test_sliced_row_sort_preserves_ranking():
    costs = np.random.default_rng(0).integers(1, 50, (5, 6))
    constraint = with_params(ds.Assignment(coo_array(costs)), RankingParams(slice_entries=7))
    assert [solution.total for solution in constraint.ranked()] == enumerate_totals(costs).tolist()


@pytest.mark.parametrize("core_divisor", [1, 2])
def test_partitioning_on_growing_core_yields_each_matching_once(core_divisor):
    params = RankingParams(base_work=-1, core_pairs_per_row=1, core_divisor=core_divisor)
    rng = np.random.default_rng(FIRST_SEED + core_divisor)
    for _ in range(25 * ROUNDS):
        shape = rng.integers(3, 7, 2)
        costs = rng.integers(-2, rng.choice([4, 1000]), shape) / rng.choice([1, 7, 100])
        costs[rng.random(shape) < rng.choice([0, 0.4])] = np.inf
        expected = enumerate_totals(costs)
        for bound in [np.inf, *expected[:4]]:
            solutions = list(with_params(ds.Assignment(costs), params).ranked(bound))
            assert len({solution.chosen.tobytes() for solution in solutions}) == len(solutions)
            totals = [costs[solution.chosen].sum() for solution in solutions]
            np.testing.assert_allclose(totals, expected[expected <= bound + 1e-9], atol=1e-9)


def test_large_matrix_is_partitioned_on_sparse_core(monkeypatch):
    monkeypatch.setattr(matching_engines.DenseEngine, "create_subproblem_solver", None)
    costs = np.random.default_rng(0).integers(1, 10**6, (200, 190))
    from_dense, from_sparse = (
        itertools.islice(with_params(ds.Assignment(matrix), RankingParams(base_work=-1)).ranked(), 100)
        for matrix in (costs, coo_array(costs))
    )
    assert [solution.total for solution in from_dense] == [solution.total for solution in from_sparse]
