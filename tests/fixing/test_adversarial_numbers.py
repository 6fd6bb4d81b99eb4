"""``fix`` against exact integer enumeration, with clustered coefficients and rows correlated with the costs."""

import itertools

import highspy
import numpy as np
import pytest
from support.mip import INF, build_highs_model
from support.oracle import get_seeds

import dualsieve as ds

SIZE = 8
POINTS = np.array(list(itertools.product([0, 1], repeat=SIZE)))
BOX = [0] * SIZE, [1] * SIZE
NUMBER_FAMILIES = {
    "clustered": lambda rng: 10 ** rng.integers(4, 10) + rng.integers(0, 30, SIZE),
    "ties": lambda rng: rng.integers(1, 4, SIZE),
    "mixed scales": lambda rng: rng.integers(1, 10, SIZE) * 10 ** rng.integers(0, 10, SIZE),
}


def assert_points_kept(fixing, points, seed):
    assert fixing.feasible, seed
    assert ((fixing.lower <= points) & (points <= fixing.upper)).all(), seed


@pytest.mark.parametrize("family", NUMBER_FAMILIES)
def test_cost_correlated_rows_keep_optima(family):
    for seed in get_seeds(10):
        rng = np.random.default_rng(seed)
        costs, unit, sign = NUMBER_FAMILIES[family](rng), rng.choice([1, 100]), rng.choice([1, -1])
        row = rng.choice([costs, 3 * costs, costs.max() + costs.min() - costs, costs + rng.integers(0, 2, SIZE)])
        side = rng.choice(POINTS) @ row
        lower, upper = [(-INF, side), (side, INF), (side, side), (side - 5, side + 1)][rng.integers(4)]
        points = POINTS[(lower <= POINTS @ row) & (POINTS @ row <= upper)]
        totals = sign * points @ costs
        model = build_highs_model(
            costs / unit, row[None] / unit, ([lower / unit], [upper / unit]), BOX, [1] * SIZE, sign
        )
        for cutoff in [None, sign * totals.min() / unit]:
            assert_points_kept(ds.fix(model, cutoff), points[totals == totals.min()], seed)


def test_cancelling_large_decimal_costs_keep_optima():
    """Two positive and two negative costs near 1e10 sum to a few cents, with the rounding error of the large terms."""
    rows = np.repeat(np.eye(2), SIZE // 2, axis=1)
    points = POINTS[(POINTS @ rows.T == 2).all(axis=1)]
    for seed in get_seeds(8):
        rng = np.random.default_rng(seed)
        cents = (10**12 + rng.integers(0, 30, SIZE)) * np.repeat([1, -1], SIZE // 2)
        best = points[points @ cents == (points @ cents).min()]
        model = build_highs_model(cents / 100, rows, ([2, 2], [2, 2]), BOX, [1] * SIZE)
        for cutoff in [None, best[0] @ cents / 100, best[0] @ (cents / 100)]:
            assert_points_kept(ds.fix(model, cutoff), best, seed)


@pytest.mark.parametrize("weights", [[40028, 40023, 40015], [1000028, 1000023, 1000015], [1.0028, 1.0023, 1.0015]])
def test_infeasible_status_is_untrusted_on_clustered_coefficients(monkeypatch, weights):
    def patch_infeasible_status(highs):
        highs.getModelStatus = lambda: highspy.HighsModelStatus.kInfeasible

    monkeypatch.setattr("dualsieve._fixing.incumbent_search.run_mip", patch_infeasible_status)
    side = [weights[0] + weights[2]]
    fixing = ds.fix(build_highs_model([1, 1, 1], np.array([weights]), (side, side), ([0] * 3, [1] * 3), [1] * 3))
    assert_points_kept(fixing, np.array([1, 0, 1]), weights)
    assert "infeasibility is unproven" in fixing.notes[0]
