"""``Cardinality`` with row and column counts: instances too large to enumerate, infeasibility causes and invalid
input.
"""

import pickle

import numpy as np
import pytest
from scipy.sparse import coo_array, vstack
from support.flows import assert_matches_lp
from support.oracle import get_seeds

import dualsieve as ds
from examples import reviewers

INF = np.inf


def build_incidence_matrix(rows, columns, shape):
    ones = np.ones(len(rows))
    pair_indices = np.arange(len(rows))
    sides = zip((rows, columns), shape, strict=True)
    return vstack([coo_array((ones, (indices, pair_indices)), shape=(size, len(rows))) for indices, size in sides])


@pytest.mark.parametrize("seed", get_seeds(1))
@pytest.mark.parametrize(
    ("shape", "density", "pairs_per_row", "slack", "family"),
    [
        ((400, 20), 1, 3, 0, "whole"),
        ((400, 20), 1, 1, 2, "fractions"),
        ((15, 450), 0.8, 60, 3, "signed"),
        ((70, 60), 1, 25, 1, "ties"),
        ((300, 300), 0.015, 2, 1, "signed"),
        ((600, 12), 0.9, 2, 0, "avoid"),
    ],
)
def test_results_match_linear_program(shape, density, pairs_per_row, slack, family, seed):
    """Costs have row and column offsets, so that the solver has to sample prices."""
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(rng.random(shape) < density)
    costs = 1.0 * rng.integers(0, 200, len(rows))
    costs += rng.integers(0, 900, shape[0])[rows] + rng.integers(0, 900, shape[1])[columns]
    planted = rng.random(len(rows)) < pairs_per_row / (density * shape[1])
    costs = {
        "whole": costs,
        "fractions": costs / 7,
        "signed": costs - 1000,
        "ties": costs // 300,
        "avoid": np.where(~planted & (rng.random(len(rows)) < 0.3), 1e18, costs / 7),
    }[family]
    matrix = build_incidence_matrix(rows, columns, shape)
    degrees = matrix @ planted
    lower, upper = np.maximum(degrees - slack, 0), degrees + slack
    row_count = shape[0]
    sparse_costs = coo_array((costs, (rows, columns)), shape=shape)
    constraint = ds.Cardinality(
        sparse_costs, lower[row_count:], upper[row_count:], row_lower=lower[:row_count], row_upper=upper[:row_count]
    )
    assert_matches_lp(rng, constraint, costs, matrix, lower, upper)


@pytest.mark.parametrize("order", ["sorted", "reversed", "shuffled"])
def test_banded_matrix_is_solved_in_any_row_order(order):
    size = 20_000
    rows = np.repeat(np.arange(size), 5)
    columns = rows + np.tile(np.arange(-2, 3), size)
    in_range = (columns >= 0) & (columns < size)
    row_permutation = {"sorted": np.arange(size), "reversed": np.arange(size)[::-1]}.get(order)
    if row_permutation is None:
        row_permutation = np.random.default_rng(0).permutation(size)
    costs = coo_array(((columns - rows + 3)[in_range], (row_permutation[rows[in_range]], columns[in_range])))
    assert ds.Assignment(costs).solve().total == 3 * size
    assert ds.Cardinality(costs, 2, 2, row_lower=2, row_upper=2).solve().total == 6 * size


def test_optional_pairs_are_selected_only_if_improving():
    constraint = ds.Cardinality([[-3, 2], [-1, -2], [4, 1]], 0, INF, row_lower=0, row_upper=INF)
    assert constraint.solve().chosen.tolist() == [[True, False], [True, True], [False, False]]
    assert constraint.marginals().regret.tolist() == [[0, 2], [0, 0], [4, 1]]


def test_pickle_round_trip_preserves_marginals():
    constraint = ds.Cardinality([[1.25, 4], [2, 3.1], [5, 9]], 2, 2, row_upper=2)
    forced = constraint.marginals().forced
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(constraint)).marginals().forced, forced)
    assert forced.min() == 13.35


def test_one_per_row_flag_follows_row_counts():
    assert ds.Cardinality(np.eye(2), 0, 2, row_lower=[1, 1]).view.choices.is_one_per_row
    assert not ds.Cardinality(np.eye(2), 0, 2, row_lower=[1, 0]).view.choices.is_one_per_row


@pytest.mark.parametrize(
    ("costs", "counts", "cause"),
    [
        (np.ones((8, 4)), (1, 1, 1, 1), "add up to 4, but there are 8 rows; .*row_lower=0"),
        (np.ones((2, 4)), (1, 1, 1, 1), "add up to 4, but there are only 2 rows; .*row_upper"),
        ([[1, 1], [INF, INF]], (0, 2, 1, 1), "row 1 has no allowed pair; .*row_lower=0"),
        (np.ones((2, 3)), (0, 2, 3, 1), "row 0 has the lower count 3 above its upper count 1; raise row_upper"),
        (np.ones((3, 2)), (0, 2, 2, 2), "rows need 6 pairs in all, but the columns have room for 4; raise upper"),
        (np.ones((3, 2)), (2, 2, 0, 1), "columns need 4 pairs in all, but the rows have room for 3; raise row_upper"),
        (np.ones((3, 2)), (0, INF, [1, 9, 1], 9), "row 1 must get 9 pairs, but can get only 2; .*reduce row_lower"),
        (np.ones((2, 3)), ([0, 3, 0], 9, 0, 9), "column 1 must get 3 pairs, but can get only 2; .*reduce lower"),
        (
            [[1, 1, INF], [1, 1, INF], [1, 1, 1]],
            (0, [1, 9, 9], 2, 2),
            "rows 0, 1 must get 4 pairs, but can get only 3 with column 0 full; raise upper or reduce row_lower",
        ),
        (
            [[1, 1, 1], [INF, INF, 1], [INF, INF, 1]],
            (1, 3, 0, 1),
            "columns 0, 1 must get 2 pairs, but can get only 1 with row 0 full; raise row_upper or reduce lower",
        ),
    ],
)
def test_infeasible_counts_report_cause(costs, counts, cause):
    lower, upper, row_lower, row_upper = counts
    constraint = ds.Cardinality(costs, lower, upper, row_lower=row_lower, row_upper=row_upper)
    assert not constraint.filter(INF).feasible and not list(constraint.ranked())
    for method in ("auto", "lp"):
        with pytest.raises(ds.Infeasible, match=cause):
            constraint.marginals(method)


def test_excess_required_pairs_are_named():
    constraint = ds.Cardinality(np.ones((2, 3)), 0, 2, row_upper=2, labels=(["Ann", "Bob"], None))
    with pytest.raises(ds.Infeasible, match="row Bob has 3 required pairs, but its upper count is 2; raise row_upper"):
        constraint.restrict(required=[[False] * 3, [True] * 3]).solve()


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_empty_matrix_has_empty_solution(shape):
    constraint = ds.Cardinality(np.zeros(shape), 0, 2, row_lower=0, row_upper=2)
    assert constraint.marginals().optimum == 0 and constraint.filter(0).feasible
    assert [solution.total for solution in constraint.ranked()] == [0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"row_lower": [0, -1]}, r"row_lower\[1\] is -1"),
        ({"row_lower": INF}, "row_lower is inf"),
        ({"row_upper": 1.5}, "row_upper is 1.5"),
        ({"row_upper": [1, 2, 3]}, r"row_upper has shape \(3,\), but costs has 2 rows"),
        ({"row_upper": None}, "row_upper"),
    ],
)
def test_invalid_input_is_rejected(options, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Cardinality(np.ones((2, 3)), 0, 2, **options)


def test_reviewers_example_matches_linear_program():
    fit, max_loads = reviewers.generate_instance(24, 18, seed=0)
    matrix = build_incidence_matrix(*np.indices(fit.shape).reshape(2, -1), fit.shape)
    counts = np.repeat([3, 2], fit.shape), np.append(np.full(24, 3), max_loads)
    assert_matches_lp(
        np.random.default_rng(0), reviewers.build_constraint(fit, max_loads), -fit.ravel(), matrix, *counts
    )
