"""The fast path for small matrices gives the same results as the general path."""

import copy
import pickle

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support.oracle import FIRST_SEED, ROUNDS

import dualsieve as ds


def generate_costs(rng):
    shape = rng.integers(1, rng.choice([5, 12, 30]), 2)
    integers = rng.integers(-50, 50, shape)
    variants = [
        integers,
        integers > 0,
        integers.astype(np.int8),
        integers / 100,
        integers * 0.1,
        integers / 7,
        integers * 1e17,
        integers * 10**11,
    ]
    variants += [rng.random(shape), rng.random(shape, np.float32), np.asfortranarray(integers / 4), integers / 10**6]
    return variants[rng.integers(len(variants))]


def test_fast_path_matches_general_path():
    rng = np.random.default_rng(FIRST_SEED)
    for _ in range(300 * ROUNDS):
        costs = generate_costs(rng)
        maximize = bool(rng.integers(2))
        if rng.random() < 0.3:
            costs = np.where(rng.random(costs.shape) < 0.4, -np.inf if maximize else np.inf, costs)
        float_costs = (costs.astype(str) if costs.dtype == np.float32 else costs).astype(float)
        fast = ds.Assignment(
            (float_costs if costs.dtype == np.float32 else costs).tolist() if rng.random() < 0.2 else costs,
            maximize=maximize,
        )
        general = ds.Assignment(costs, maximize=maximize, labels=(None, None))
        if not general.filter(-np.inf if maximize else np.inf).feasible:
            with pytest.raises(ds.Infeasible):
                fast.solve()
            continue
        solution = fast.solve()
        actual, expected = fast.marginals(), general.marginals()
        assert solution.total == solution.bound == actual.optimum == expected.optimum == general.solve().total
        assert solution.total == pytest.approx(
            float_costs[linear_sum_assignment(float_costs, maximize)].sum(), 1e-12, 1e-12
        )
        assert np.array_equal(solution.chosen, expected.chosen)
        for name in ("chosen", "forced", "banned", "cost_range"):
            assert np.array_equal(getattr(actual, name), getattr(expected, name))
        assert np.array_equal(fast.costs, float_costs)
        assert np.array_equal(fast.filter(solution.total).keep, general.filter(solution.total).keep)


def test_small_matrix_is_copied_and_view_is_lazy():
    costs = np.array([[4.0, 1, 3], [2, 0, 5], [3, 2, 2]])
    jobs = ds.Assignment(costs)
    costs[:] = 0
    solution = jobs.solve()
    assert (solution.total, jobs.marginals().optimum) == (5, 5) and "view" not in vars(jobs)
    assert pickle.loads(pickle.dumps(solution)).to_frame()["cost"].sum() == 22
    assert copy.deepcopy(jobs).restrict(~solution.chosen).solve().total == 6
    assert jobs.solve().total == 5


@pytest.mark.parametrize(("value", "maximize"), [(np.nan, False), (-np.inf, False), (np.inf, True), (2**53, False)])
def test_invalid_small_costs_are_rejected_by_constructor(value, maximize):
    with pytest.raises(ds.InvalidInput, match=r"1, 0"):
        ds.Assignment(np.array([[1, 2], [value, 3]]), maximize=maximize)
