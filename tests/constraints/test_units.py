"""Decimal costs behave as integers, other floats get a tight tolerance, and the largest floats act as big-M costs."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from support import models as models
from support.oracle import get_seeds

import dualsieve as ds


def generate_scaled_constraint(generate, seed, scale, monkeypatch):
    """Return the random constraint for ``seed``, with each cost divided by ``scale``."""

    def generate_costs(rng, shape, maximize, forbidden_probability=0.1):
        integers = rng.integers(-20, 100, shape) + rng.choice([0, 10**9]) * rng.integers(2, size=shape)
        return np.where(rng.random(shape) < forbidden_probability, -np.inf if maximize else np.inf, integers / scale)

    monkeypatch.setattr(models, "draw_costs", generate_costs)
    return generate(np.random.default_rng(seed)).constraint


def assert_same_filtering(decimal, integral, scale):
    assert (decimal.feasible, decimal.complete, decimal.exact) == (integral.feasible, integral.complete, integral.exact)
    assert type(decimal.feasible) is type(decimal.complete) is type(decimal.exact) is bool
    assert decimal.best_bound == integral.best_bound / scale
    np.testing.assert_array_equal([decimal.keep, decimal.mandatory], [integral.keep, integral.mandatory])


@pytest.mark.parametrize("generate", [*models.MODELS, models.generate_general_program])
def test_decimal_costs_match_integer_costs(generate, monkeypatch):
    feasible_count = 0
    case_seeds = get_seeds(3 if generate in (models.generate_interval_program, models.generate_general_program) else 6)
    for seed in case_seeds:
        scale = [10, 100, 1000][seed % 3]
        decimal, integral = (generate_scaled_constraint(generate, seed, divisor, monkeypatch) for divisor in (scale, 1))
        np.testing.assert_array_equal(decimal.costs, integral.costs / scale)
        if generate is models.generate_knapsack and (decimal.to_lp().matrix != integral.to_lp().matrix).nnz:
            continue  # The knapsack's sizes depend on its values, so the two models differ.
        if (
            not integral.filter(-np.inf if integral.maximize else np.inf).feasible
            or next(integral.ranked(), None) is None
        ):
            continue
        feasible_count += 1
        ranking = [solution.total for solution in itertools.islice(integral.ranked(), 6)]
        assert [solution.total for solution in itertools.islice(decimal.ranked(), 6)] == [
            total / scale for total in ranking
        ]
        for method in ("auto", "lp"):
            actual, expected = decimal.marginals(method), integral.marginals(method)
            assert actual.exact is expected.exact
            for name in ("forced", "banned"):
                np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name) / scale)
        for bound in (ranking[0] - 1, ranking[0] + 1, ranking[-1]):
            for method in ("auto", "lp"):
                actual, expected = decimal.filter(bound / scale, method=method), integral.filter(bound, method=method)
                assert_same_filtering(actual, expected, scale)
            assert_same_filtering(
                decimal.propagator().propagate(bound / scale), integral.propagator().propagate(bound), scale
            )
            if not integral.costs.size:
                continue
            explanation, expected = decimal.explain(0, bound / scale), integral.explain(0, bound)
            assert (explanation.keep, explanation.forced) == (expected.keep, expected.forced / scale)
            assert (explanation.row_duals is None) == (expected.row_duals is None)
            assert ds.verify(decimal, explanation) == (explanation.keep or explanation.row_duals is not None)
    assert feasible_count > len(case_seeds) / 3


def build_banded_matrix(size, offsets):
    rows = np.repeat(np.arange(size), 5)
    columns = rows + np.tile(np.arange(-2, 3), size)
    in_range = (columns >= 0) & (columns < size)
    rows, columns = rows[in_range], columns[in_range]
    return coo_array(((rows - columns + 2) * 100 + offsets[: len(rows)], (rows, columns)))


def test_cents_stay_exact_on_large_banded_matrix():
    cents = np.random.default_rng(0).integers(0, 1001, 25_000)
    decimal_costs = build_banded_matrix(5000, cents / 100)
    cent_costs = coo_array((np.rint(100 * decimal_costs.data), decimal_costs.coords))
    decimal, integral = ds.Assignment(decimal_costs), ds.Assignment(cent_costs)
    optimum = decimal.solve().total
    assert_same_filtering(decimal.filter(optimum), integral.filter(integral.solve().total), 100)
    assert not decimal.filter(optimum - 0.01).feasible
    np.testing.assert_array_equal(decimal.costs, decimal_costs.data)
    np.testing.assert_array_equal(decimal.to_lp().costs, decimal_costs.data)


def test_float_tolerance_does_not_grow_with_potentials():
    assignment = ds.Assignment(build_banded_matrix(5000, 10 * np.random.default_rng(0).random(25_000)))
    marginals = assignment.marginals()
    for run_filter in (assignment.filter, lambda bound: assignment.propagator().propagate(bound)):
        assert not run_filter(marginals.optimum - 1e-4).feasible
        for choice in np.argsort(marginals.regret)[[5000, 5100, 6000]]:
            assert run_filter(marginals.forced[choice]).keep[choice]
            assert not run_filter(marginals.forced[choice] - 1e-4).keep[choice]


@pytest.mark.parametrize("price", [0.1, 1000.1, 0.07, -19.99])
def test_bound_with_summation_error_keeps_solution(price):
    size = 400_000
    path = ds.DagPath(np.arange(size), np.arange(1, size + 1), np.full(size, price), 0, size)
    summed = np.cumsum(np.full(size, price))[-1]
    assert summed != path.solve().total
    assert path.filter(summed).keep.all()
    assert not path.filter(path.solve().total - 0.1).feasible


@pytest.mark.parametrize("difference", [0.01, np.pi / 300])
def test_small_reduced_costs_are_accurate_with_large_costs(difference):
    assignment = ds.Assignment([[1e7, 1e7 + difference], [1e7, 1e7]])
    max_reduced_costs = np.zeros((2, 2))
    for dual in assignment.duals():
        max_reduced_costs = np.maximum(max_reduced_costs, dual.reduced_costs)
        np.testing.assert_allclose(dual.reduced_costs[dual.exact], (difference * (1 - np.eye(2)))[dual.exact], 1e-5)
    np.testing.assert_allclose(max_reduced_costs, difference * (1 - np.eye(2)), rtol=1e-5)


@pytest.mark.parametrize("method", ["auto", "lp"])
@pytest.mark.parametrize("sign", [1, -1])
def test_max_float_acts_as_big_m(sign, method):
    rng = np.random.default_rng(0)
    costs = sign * np.where(rng.random((7, 7)) < 0.3, np.inf, rng.integers(1, 5000, (7, 7)) / 100)
    with_big_m, with_infinity = (ds.Assignment(matrix, maximize=sign < 0) for matrix in (np.nan_to_num(costs), costs))
    actual, expected = with_big_m.marginals(method), with_infinity.marginals()
    assert actual.optimum == pytest.approx(costs[linear_sum_assignment(costs, maximize=sign < 0)].sum())
    is_supported = np.isfinite(expected.forced)
    np.testing.assert_allclose(actual.forced[is_supported], expected.forced[is_supported], rtol=1e-12)
    assert np.isfinite(actual.forced).all() and (sign * actual.forced[~is_supported] > 1e308).all()
    bound = expected.optimum + sign * 20.005
    np.testing.assert_array_equal(with_big_m.filter(bound, method=method).keep, with_infinity.filter(bound).keep)
    assert with_big_m.filter(sign * np.finfo(float).max, method=method).keep.all()
    np.testing.assert_array_equal(with_big_m.costs, np.nan_to_num(costs))


def test_inexact_method_reports_inexact_with_zero_time_limit():
    assert ds.Assignment(np.eye(2)).filter(1, method="one-dual", time_limit=0).exact is False
    assert ds.LinearProgram([1, 1], [[2, 3]], 1, 4).filter(1, time_limit=0).exact is False
