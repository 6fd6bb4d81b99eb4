"""A HiGHS run on digit rows supplies solutions but no proof."""

import itertools
import math

import numpy as np
import pytest

import dualsieve as ds
from dualsieve._engines.lp import mip


@pytest.mark.parametrize("initial_safe_runs", [0, 8])
def test_false_infeasible_on_digit_rows_is_not_trusted(monkeypatch, initial_safe_runs):
    run_highs, false_reports = mip.MipSearch._run_highs_once, []

    def report_infeasible(search, limits):
        if not search._allows_digit_rows:
            return run_highs(search, limits)
        search._has_used_digit_rows = True
        false_reports.append(search)
        return search._raise_bound(math.inf)

    monkeypatch.setattr(mip.MipSearch, "_run_highs_once", report_infeasible)
    monkeypatch.setattr(mip, "_MAX_CHECK_NODES", 1)
    monkeypatch.setattr(mip, "_INITIAL_SAFE_RUNS", initial_safe_runs)
    points = np.array(list(itertools.product([0, 1], repeat=8)))
    for seed in range(6):
        rng = np.random.default_rng(seed)
        matrix = rng.choice([-1, 1, 2], (2, 8)) * 10**9 + rng.integers(-9, 10, (2, 8))
        upper = matrix @ rng.integers(0, 2, 8)
        costs = rng.integers(-20, 5, 8)
        expected = (points @ costs)[(points @ matrix.T <= upper).all(axis=1)].min()
        assert ds.LinearProgram(costs, matrix, -np.inf, upper).solve().total == expected
    assert false_reports or initial_safe_runs
