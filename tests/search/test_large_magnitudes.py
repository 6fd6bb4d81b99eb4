"""Limits whose coefficients or penalties approach 2**53, where a relative tolerance exceeds one unit."""

import numpy as np
import pytest

import dualsieve as ds

COSTS = [[0, 1, 9], [1, 0, 5], [7, 5, 0]]
COEFFICIENTS = 10**9 * np.array([[1, 1, 2], [1, 1, 2], [2, 2, 1]])


def test_filter_is_exact_when_only_worse_solutions_have_penalties_above_2_53():
    constrained = ds.Assignment(COSTS).subject_to(COEFFICIENTS, upper=3 * 10**9, over=10**9)
    assert constrained.filter(1).keep.tolist() == np.eye(3, dtype=bool).tolist()
    assert not constrained.filter(-1).feasible
    assert constrained.propagator().propagate(1).keep.sum() == 3
    assert not constrained.explain((0, 2), 100).keep


def test_filter_is_exact_with_unavoidable_penalty_below_2_53():
    constrained = ds.Assignment(COSTS).subject_to(np.full((3, 3), 10**9), upper=10**9, over=4 * 10**6)
    assert constrained.solve().total == 8 * 10**15
    assert constrained.filter(8 * 10**15 + 1).keep.sum() == 3


def test_optimum_with_penalty_above_2_53_is_not_reported_as_proven():
    constrained = ds.Assignment(COSTS).subject_to(COEFFICIENTS, upper=0, over=10**9)
    for solve in (constrained.solve, lambda: next(constrained.ranked())):
        with pytest.raises(ds.InvalidInput, match=r"penalty of 3e\+18"):
            solve()
    solution = constrained.solve(time_limit=60)
    assert not solution.optimal
    assert 2.99e18 < solution.bound < solution.total == 3e18
    assert not constrained.marginals().exact


@pytest.mark.parametrize("magnitude", [10**15, 2 * 10**15])
def test_hard_limit_is_not_exceeded_by_one_unit(magnitude):
    coefficients = magnitude + np.array([[1, 0, 0], [0, 0, 0], [0, 0, 0]])
    assert ds.Assignment(COSTS).subject_to(coefficients, upper=3 * magnitude).solve().total == 2
