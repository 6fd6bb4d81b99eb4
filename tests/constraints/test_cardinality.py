"""``Cardinality``: instances too large to enumerate, infeasibility causes and invalid input."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import dualsieve as ds

INF = np.inf


def solve_with_column_copies(costs, lower, upper):
    """Return SciPy's optimum with one column copy per unit of ``upper``; dummy rows take the copies above ``lower``."""
    column_by_copy = np.repeat(np.arange(len(upper)), upper)
    is_required = np.concatenate([np.arange(high) < low for low, high in zip(lower, upper, strict=True)])
    dummy_rows = np.tile(np.where(is_required, INF, 0), (len(column_by_copy) - len(costs), 1))
    square = np.vstack([costs[:, column_by_copy], dummy_rows])
    # Every column is assigned, so column reduction preserves the optimal solutions. It makes SciPy much faster.
    _, copies = linear_sum_assignment(square - costs.min(axis=0)[column_by_copy])
    return costs[np.arange(len(costs)), column_by_copy[copies[: len(costs)]]].sum()


@pytest.mark.parametrize("shape", [(300, 7), (260, 130), (900, 24)])
@pytest.mark.parametrize("slack", [0, 3])
def test_marginals_match_scipy(shape, slack):
    rng = np.random.default_rng(slack)
    costs = rng.integers(0, 500, shape) + rng.integers(0, 300, shape[1]) + np.where(rng.random(shape) < 0.1, INF, 0)
    column_counts = np.bincount(rng.integers(shape[1], size=shape[0]), minlength=shape[1])
    lower, upper = np.maximum(column_counts - slack, 0), column_counts + slack
    marginals = ds.Cardinality(costs, lower, upper).marginals()
    assert marginals.optimum == solve_with_column_copies(costs, lower, upper)
    for row, column in rng.permutation(np.argwhere(np.isfinite(costs) & (upper > 0)))[:4]:
        forced_costs = costs.copy()
        forced_costs[row, np.arange(shape[1]) != column] = INF
        assert marginals.forced[row, column] == solve_with_column_copies(forced_costs, lower, upper)


@pytest.mark.parametrize(
    ("costs", "lower", "upper", "cause"),
    [
        (np.ones((3, 2)), [2, 0], [1, 3], "column 0 has the lower count 2 above its upper count 1"),
        (np.ones((3, 2)), 2, 10**30, "add up to 4"),
        (np.ones((3, 2)), 0, 1, "add up to 2"),
        ([[1, INF]] * 3, 0, 2, "rows 0, 1, 2 can use only column 0, with room for 2"),
        ([[1, INF], [1, INF], [1, 1]], [0, 2], INF, "column 1 must get 2, but only row 2 can go there"),
    ],
)
def test_infeasible_counts_report_cause(costs, lower, upper, cause):
    constraint = ds.Cardinality(costs, lower, upper)
    assert not constraint.filter(INF).feasible and not list(constraint.ranked())
    assert not constraint.propagator().propagate(INF).feasible
    for method in ("auto", "lp"):
        with pytest.raises(ds.Infeasible, match=cause):
            constraint.marginals(method)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ds.Cardinality(np.eye(2), [0, -1], 2), r"lower\[1\] is -1"),
        (lambda: ds.Cardinality(np.eye(2), 0, 1.5), "upper is 1.5"),
        (lambda: ds.Cardinality(np.eye(2), INF, INF), "lower is inf"),
        (lambda: ds.Cardinality(np.eye(2), [0], 2), "2 columns"),
    ],
)
def test_invalid_input_is_rejected(build, message):
    with pytest.raises(ds.InvalidInput, match=message):
        build()
