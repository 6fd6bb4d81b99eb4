"""The bidirectional and phase-based flow searches, forced on networks small enough for an oracle."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from support.flows import assert_matches_lp
from support.oracle import FIRST_SEED, ROUNDS, get_seeds

import dualsieve as ds
from dualsieve._engines.min_cost_flow import solver, tuning
from dualsieve._runtime.solve_limits import SolveLimits


@pytest.fixture(params=["both ends", "phases"])
def fallback_calls(monkeypatch, request):
    calls = []
    monkeypatch.setattr(tuning, "SPARSE_SLICE_WORK", 30)
    uses_phases = request.param == "phases"
    monkeypatch.setattr(solver, "_is_slower_than_phases", lambda *arguments: uses_phases)
    predicate_name = "has_many_ties" if uses_phases else "_is_slower_than_bidirectional"
    monkeypatch.setattr(solver, predicate_name, lambda *arguments: calls.append(arguments) or True)
    if uses_phases:
        route_flow = solver.augment_in_phases
        monkeypatch.setattr(tuning, "MAX_SPARSE_DEGREE", 1000)
        monkeypatch.setattr(
            solver, "augment_in_phases", lambda *arguments: route_flow(*arguments[:4], 500.0, arguments[5])
        )
    return calls


def draw_costs(kind, shape, rng):
    costs = rng.integers(-500, 500, shape).astype(float)
    if kind == "ties":
        return costs % 2
    if kind == "large":
        return costs * 2**35 + rng.integers(0, 9, shape)
    if kind == "avoided":
        return np.where(rng.random(shape) < 0.1, 1e18, rng.random(shape))
    return costs / 7 if kind == "fractions" else costs


def to_sparse(costs):
    rows, columns = np.nonzero(costs < np.inf)
    return coo_array((costs[rows, columns], (rows, columns)), shape=costs.shape)


@pytest.mark.parametrize("kind", ["whole", "ties", "large", "fractions", "avoided"])
def test_matching_is_optimal_with_feasible_duals(kind, fallback_calls):
    rng = np.random.default_rng(FIRST_SEED)
    for _ in range(40 * ROUNDS):
        row_count = rng.integers(5, 60)
        costs = draw_costs(kind, (row_count, row_count + rng.choice([0, 0, 1, 9])), rng)
        costs[rng.random(costs.shape) > 6 / row_count] = np.inf
        assignment = ds.Assignment(to_sparse(costs))
        try:
            expected = costs[linear_sum_assignment(costs)].sum()
        except ValueError:
            with pytest.raises(ds.Infeasible):
                assignment.solve()
            continue
        tolerance = 0 if kind in ("whole", "ties", "large") else 1e-12 * max(abs(expected), 1000)
        assert abs(assignment.solve().total - expected) <= tolerance
        optimum = assignment.view.engine.get_optimum(SolveLimits())
        assert ((costs - optimum.compute_row_duals()[:, None]) - optimum.potential[:-1]).min() >= -tolerance
        assert optimum.potential[-1] == 0
        if expected < 1e17:
            forced = ds.Assignment(costs).marginals().forced[costs < np.inf]
            np.testing.assert_allclose(assignment.marginals().forced, forced, rtol=1e-12, atol=tolerance)
    assert fallback_calls


@pytest.mark.parametrize("seed", get_seeds(6))
def test_row_and_column_counts_match_lp(seed, fallback_calls):
    rng = np.random.default_rng(seed)
    costs = draw_costs(["whole", "fractions"][seed % 2], (14, 9), rng)
    row_lower = rng.integers(0, 3, 14)
    lower = rng.integers(1, 4, 9)
    constraint = ds.Cardinality(costs, lower, lower + 2, row_lower=row_lower, row_upper=row_lower + 2)
    matrix = np.vstack([np.kron(np.eye(14), np.ones(9)), np.tile(np.eye(9), 14)])
    lower_sides = np.append(row_lower, lower)
    assert_matches_lp(rng, constraint, costs.ravel(), matrix, lower_sides, lower_sides + 2)
    assert fallback_calls


def test_infeasible_error_names_rows(fallback_calls):
    costs = np.outer(np.arange(20.0), np.arange(20.0))
    costs[-3:, 2:] = np.inf
    with pytest.raises(ds.Infeasible, match="rows 17, 18, 19 can use only columns 0, 1"):
        ds.Assignment(to_sparse(costs)).solve()
    assert fallback_calls
