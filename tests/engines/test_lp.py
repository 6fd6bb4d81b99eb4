"""The LP method: HiGHS failures, rounding and larger instances."""

from fractions import Fraction
from operator import mul

import highspy
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import dualsieve as ds
from dualsieve._engines.lp.prices import price_columns
from dualsieve._model.linear_rows import Box, LinearRows

COSTS = np.random.default_rng(0).integers(0, 100, (8, 8))


@pytest.mark.parametrize("unpatched_call_count", [0, 2])
@pytest.mark.parametrize("status", list(highspy.HighsModelStatus.__members__.values()), ids=str)
def test_highs_status_alone_removes_no_choice(status, unpatched_call_count, monkeypatch):
    assignment = ds.Assignment(COSTS)
    bound, calls, original = assignment.solve().total + 60, [], highspy.Highs.getModelStatus

    def get_mock_status(highs):
        calls.append(None)
        return original(highs) if len(calls) <= unpatched_call_count else status

    monkeypatch.setattr(highspy.Highs, "getModelStatus", get_mock_status)
    filtering = assignment.filter(bound, method="lp", time_limit=0.3 if status.name == "kTimeLimit" else None)
    assert filtering.feasible
    assert (filtering.keep >= assignment.filter(bound).keep).all()
    assert filtering.complete == (status.name == "kOptimal")


def test_perturbed_duals_give_valid_bounds(monkeypatch):
    rng, original = np.random.default_rng(1), highspy.Highs.getSolution

    def get_perturbed_solution(highs):
        solution = original(highs)
        solution.row_dual = solution.row_dual * rng.uniform(0.9, 1.1, len(solution.row_dual))
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", get_perturbed_solution)
    assignment = ds.Assignment(COSTS)
    marginals = assignment.marginals("lp")
    assert not marginals.exact
    assert (marginals.forced <= assignment.marginals().forced).all()


@pytest.mark.parametrize(
    "kind", ["whole", "fractions", "avoid", "avoid fractions", "offset", "integer avoid", "spread"]
)
def test_lp_matches_auto_on_larger_instances(kind):
    rng = np.random.default_rng(3)
    small, is_avoided = rng.integers(0, 1000, (18, 21)), rng.random((18, 21)) < 0.6
    assignment = ds.Assignment(
        {
            "whole": small,
            "fractions": rng.normal(size=small.shape),
            "avoid": np.where(is_avoided, 1e18, small),
            "avoid fractions": np.where(is_avoided, 1e9, small / 997),
            "offset": small + 10**12,
            "integer avoid": np.where(is_avoided, 10**14, small),
            "spread": 10 ** rng.uniform(-6, 12, small.shape),
        }[kind]
    )
    auto, lp = assignment.marginals(), assignment.marginals("lp")
    assert lp.exact
    np.testing.assert_allclose(
        [lp.forced, lp.banned],
        [auto.forced, auto.banned],
        rtol=0 if kind in "whole offset integer avoid" and kind != "avoid" else 1e-9,
    )
    for bound in np.quantile(auto.forced, [0.1, 0.3], method="lower"):
        np.testing.assert_array_equal(assignment.filter(bound, method="lp").keep, auto.forced <= bound)


def test_nonchordal_graph_filtering_is_sound():
    rng = np.random.default_rng(2)
    edges, weights = np.argwhere(np.triu(rng.random((18, 18)) < 0.25, 1)), rng.integers(1, 30, 18)
    graph = ds.StableSet(edges, weights)
    with pytest.raises(ds.NotChordal, match='method="lp"'):
        graph.marginals()
    rows = LinearConstraint(np.eye(18)[edges].sum(axis=1), ub=1)
    forced = np.rint(
        [-milp(-weights, constraints=rows, integrality=1, bounds=Bounds(unit, 1)).fun for unit in np.eye(18)]
    )
    marginals, filtering = graph.marginals("lp"), graph.filter(forced.max() - 5, method="lp")
    assert not marginals.exact and not filtering.exact
    assert marginals.optimum == forced.max() and (marginals.forced >= forced).all()
    assert (filtering.keep >= (forced >= forced.max() - 5)).all() and not filtering.keep.all()


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_marginals_after_timeout_are_bounds(method):
    assignment = ds.Assignment(COSTS)
    truncated, full = assignment.marginals(method, time_limit=0), assignment.marginals()
    assert not truncated.exact and truncated.optimum == full.optimum
    assert (truncated.forced <= full.forced).all() and (truncated.banned <= full.banned).all()


def test_huge_costs_with_zeros_do_not_loosen_bound():
    assert not ds.StableSet([(0, 1)], [0.0, -1e18]).filter(0.5, method="lp").feasible


def test_dual_rounding_noise_is_ignored():
    assert ds.Assignment([[0.0, 0.3], [0.7, 0.1]]).dual([0, 0.1, -1e-18, 0]).exact.diagonal().all()


def test_safe_bound_accounts_for_rounding():
    rng = np.random.default_rng(0)
    for _ in range(200):
        matrix, duals = rng.normal(size=(6, 3)), rng.normal(size=6)
        costs, box = duals @ matrix, Box(np.zeros(3), np.ones(3))  # Every reduced cost is rounding error.
        exact = [
            Fraction(cost) - sum(map(mul, map(Fraction, duals), map(Fraction, column)))
            for cost, column in zip(costs, matrix.T, strict=True)
        ]
        assert price_columns(LinearRows(matrix, np.zeros(6), np.zeros(6)), costs, duals).compute_safe_bound(box) <= sum(
            min(reduced_cost, 0) for reduced_cost in exact
        )


@pytest.mark.parametrize("kind", ["whole", "fractions", "avoid", "unsupported", "counts"])
def test_sifting_preserves_marginals(kind):
    rng = np.random.default_rng(4)
    costs = rng.integers(0, 1000, (44, 46)) / (7 if kind == "fractions" else 1)
    costs[22:, :23] = {"avoid": 1e18, "unsupported": np.inf}.get(kind, costs[22:, :23])
    costs = costs[:, 1:-1] if kind in ("avoid", "unsupported") else costs
    constraint = ds.Cardinality(costs, np.arange(46) % 2, 2) if kind == "counts" else ds.Assignment(costs)
    constraint = constraint.restrict(required=np.arange(costs.size).reshape(costs.shape) == 3)
    auto, lp = constraint.marginals(), constraint.marginals("lp")
    assert lp.exact
    np.testing.assert_allclose([lp.forced, lp.banned], [auto.forced, auto.banned], rtol=1e-11)
    bound = auto.optimum + 40.5
    np.testing.assert_array_equal(constraint.filter(bound, method="lp").keep, auto.forced <= bound)
