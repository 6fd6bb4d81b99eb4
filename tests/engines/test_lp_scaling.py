"""HiGHS results on 0/1 programs with badly scaled rows are verified or corrected."""

import itertools

import numpy as np
import pytest
from support.oracle import get_seeds

import dualsieve as ds


def test_false_infeasible_status_is_corrected():
    assert ds.LinearProgram([-15, 10, 17], [[4, 9999999991, 10**10]], 10**10, 10**10).solve().total == 17


def test_integer_infeasible_program_with_feasible_relaxation():
    with pytest.raises(ds.Infeasible, match="branch and bound"):
        ds.LinearProgram([1, 1, 1], [[2, 2, 2]], 3, 3).solve()


def check_seed(seed, digits=(6, 13)):
    rng = np.random.default_rng(seed)
    column_count, row_count, magnitude = rng.integers(3, 9), rng.integers(1, 3), 10 ** rng.integers(*digits)
    matrix = magnitude * rng.choice([0, 1, 1, 2, -1], (row_count, column_count)) + rng.integers(
        -9, 10, (row_count, column_count)
    )
    points = np.array(list(itertools.product([0, 1], repeat=column_count)))
    upper = matrix @ points[rng.integers(len(points))] + rng.choice([0, 0, 1], row_count)
    lower = upper - rng.choice([0, 3, np.inf], row_count)
    costs = rng.integers(-20, 20, column_count)
    totals = points[((lower <= points @ matrix.T) & (points @ matrix.T <= upper)).all(axis=1)] @ costs
    try:
        total = ds.LinearProgram(costs, matrix, lower, upper).solve().total
    except ds.Infeasible:
        total = None
    assert total == min(totals, default=None), seed


def test_optima_match_enumeration():
    for seed in get_seeds(100):
        check_seed(seed)
