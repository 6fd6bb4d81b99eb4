"""Costs and uses of very different magnitudes give the exact result, or ``InvalidInput``."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from support import models as models
from support.oracle import compute_exact_totals, enumerate_solutions, get_seeds

import dualsieve as ds

#: Each maps small integers and a sparse array of signed counts to costs.
COST_FAMILIES = {
    "integers": lambda small, counts: np.where(counts, 1e18 * counts, small),
    "cents": lambda small, counts: np.where(counts, 1e15 * counts, small / 100),
    "fractions": lambda small, counts: np.where(counts, 1e30 * np.sign(counts), small / 7),
    "tiny": lambda small, counts: np.where(counts, counts, small * 2.0**-70),
    "two_tiers": lambda small, counts: np.choose(np.abs(counts), [small, 1e18 * counts, 1e40 * counts]),
    "offsets": lambda small, counts: 2.0**52 * np.sign(counts) + small,
}


def check_against_enumeration(generate, family, seed, monkeypatch, limit_kind=None):
    """Compare every query with exact totals, and return whether the model is feasible."""
    rng = np.random.default_rng(seed)

    def draw_costs(rng, shape, maximize, forbidden_probability=0.0):
        counts = rng.choice([0, 1, 2, -1], shape, p=[0.6, 0.2, 0.1, 0.1])
        return COST_FAMILIES[family](rng.integers(0, 20, shape), counts).astype(float)

    monkeypatch.setattr(models, "draw_costs", draw_costs)
    model = generate(rng)
    constraint, solutions = model.constraint, enumerate_solutions(model)
    sign = -1 if model.maximize else 1
    totals = compute_exact_totals(sign * model.costs.ravel(), solutions)
    if limit_kind and len(solutions):
        uses = rng.integers(0, 5, solutions.shape[1])
        upper = int(np.median(solutions @ uses))
        excess = np.maximum(solutions @ uses - upper, 0)
        penalty = 3 if limit_kind == "soft" else None
        constraint = constraint.subject_to(uses.reshape(constraint.shape), upper=upper, over=penalty)
        if penalty:
            totals = totals + penalty * excess.astype(object)
        else:
            solutions, totals = solutions[excess == 0], totals[excess == 0]
    if not len(solutions):
        return False
    total_by_mask = {mask.tobytes(): total for mask, total in zip(solutions, totals, strict=True)}
    tolerance = Fraction(1, 10**9) if family in ("cents", "fractions") else 0

    def assert_total(chosen, expected):
        assert abs(total_by_mask[chosen.tobytes()] - expected) <= tolerance

    optimum = totals.min()
    best = constraint.solve()
    assert best.optimal and math.isclose(best.total, sign * optimum, rel_tol=1e-12, abs_tol=tolerance)
    assert_total(best.chosen, optimum)
    marginals = constraint.marginals()
    assert_total(marginals.chosen, optimum)
    forced = [totals[is_selected].min(initial=math.inf) if is_selected.any() else None for is_selected in solutions.T]
    regret = np.array([math.inf if total is None else float(total - optimum) for total in forced])
    proven = marginals.proven.ravel()
    np.testing.assert_allclose(marginals.regret.ravel()[proven], regret[proven], 1e-12, float(tolerance))
    bound = sign * float(optimum)
    for filtering in (constraint.filter(bound), constraint.propagator().propagate(bound)):
        keep = filtering.keep.ravel()
        assert keep[regret == 0].all()
        assert not (filtering.complete and keep[regret > 1e-12 * abs(optimum) + 1e-6].any())
    assert next(constraint.ranked(bound)).optimal
    assert all(constraint.explain(choice, bound).keep for choice in np.flatnonzero(regret == 0)[:2].tolist())
    for solution, expected in zip(constraint.ranked(), sorted(totals)[:4], strict=False):
        assert math.isclose(solution.total, sign * expected, rel_tol=1e-12, abs_tol=tolerance)
        if abs(expected - optimum) < (1e-10 if family == "tiny" else 1e3):
            assert_total(solution.chosen, expected)
    for choice in np.flatnonzero(np.isfinite(regret))[:2].tolist():
        assert_total(constraint.explain(choice, sign * math.inf).solution.chosen, forced[choice])
    return True


@pytest.mark.parametrize("generate", [model for model in models.MODELS if model is not models.generate_signed_path])
def test_mixed_scale_costs_match_enumeration(generate, monkeypatch):
    cases = [(family, seed + offset) for offset, family in enumerate(COST_FAMILIES) for seed in get_seeds(1)]
    assert sum(check_against_enumeration(generate, family, seed, monkeypatch) for family, seed in cases)


@pytest.mark.parametrize("limit_kind", ["hard", "soft"])
@pytest.mark.parametrize("generate", [models.generate_intervals, models.generate_concatenation])
def test_mixed_scale_costs_under_side_constraints_match_enumeration(generate, limit_kind, monkeypatch):
    assert sum(check_against_enumeration(generate, "integers", seed, monkeypatch, limit_kind) for seed in get_seeds(2))


@pytest.mark.parametrize("labels", [None, (None, None)])
@pytest.mark.parametrize(
    ("greater", "smaller"),
    [(1200000000.000001, 1.2e9), (20000000000000.01, 2e13), (1200000.000000001, 1.2e6), (0.1 + 0.2, 0.3)],
)
def test_decimal_scaling_keeps_distinct_costs_distinct(greater, smaller, labels):
    for row in ([greater, smaller], [smaller, greater]):
        best = ds.Assignment([row, [0, 0]], labels=labels).solve()
        assert best.total == smaller and best.chosen[0, row.index(smaller)]


def test_decimal_scaling_keeps_totals_in_order():
    assignment = ds.Assignment([[1200000000.000001, 6e8], [6e8, 0]])
    assert [solution.total for solution in assignment.ranked()] == [1.2e9, 1200000000.000001]
    assert assignment.filter(1.2e9).keep.tolist() == [[False, True], [True, False]]


def test_large_reward_keeps_small_costs():
    assert ds.Intervals([0, 2, 2], [1, 3, 3], [1e18, 1, 9]).solve().chosen.tolist() == [True, False, True]
    marginals = ds.Assignment([[-1e18, 0, 0], [0, 9, 1], [0, 1, 9]]).marginals()
    assert (marginals.optimum, marginals.regret[1, 1], marginals.exact) == (-1e18, 16, True)
    assert (marginals.cost_range[0][1, 1], marginals.cost_range[1][1, 2]) == (-7, 17)
    assert marginals.to_frame()["cost"][0] == -1e18
    assert ds.Intervals([0, 2, 2], [1, 3, 3], [1e18, 1, 9]).propagator().solve().chosen[2]
    path = ds.DagPath([0, 1, 1, 2], [1, 3, 2, 3], [-1e18, 1, 4, 5], 0, 3)
    assert path.vertex_marginals().regret.tolist() == [0, 0, 8, 0]


def test_unusable_large_reward_does_not_hide_solutions():
    costs = [[0.18, 0.16, 0.06, 0.12], [0.19, 0.11, 0.06, 1e15]]
    constraint = ds.Cardinality(costs, [1, 0, 0, 0], [1, 1, 1, 0], maximize=True)
    expected = [[False, True, False, False], [True, False, False, False]]
    assert constraint.filter(0.35).keep.tolist() == constraint.propagator().propagate(0.35).keep.tolist() == expected
    assert [solution.total for solution in constraint.ranked(0.35)] == [0.35]
    assert constraint.explain((0, 1), 0.35).keep


def test_required_big_m_choice_keeps_small_costs():
    assignment = ds.Assignment([[1e18, 0, 0], [0, 9, 1], [0, 1, 9]])
    required = assignment.restrict(required=assignment.costs == 1e18)
    assert required.marginals().regret[1, 1] == 16
    assert not required.propagator().solve().optimal


def test_absorbed_costs_without_common_unit_are_rejected():
    weights = np.array([math.pi * 1e18, math.sqrt(2) * 1e18 + 12345678, 1, 9])
    with pytest.raises(ds.InvalidInput, match=r"weight 1 of interval 2 .* restrict\(required"):
        ds.Intervals([0, 1, 2, 2], [1, 2, 3, 3], weights).solve()
    with pytest.raises(ds.InvalidInput, match="weight 5009 of interval 3 needs a precision of 8"):
        ds.Intervals([0, 1, 2, 2], [1, 2, 3, 3], np.append(weights[:2], [5001, 5009])).solve()
    assert ds.Intervals([0, 1, 2, 2], [1, 2, 3, 3], weights * [-1, -1, 1, 1]).solve().total == 9


def test_random_floats_with_tiny_values_are_accepted():
    rng = np.random.default_rng(0)
    costs = np.where(rng.random((30, 30)) < 0.02, 1e-30, rng.normal(size=(30, 30)))
    assert ds.Assignment(costs).solve().total == pytest.approx(costs[linear_sum_assignment(costs)].sum(), 1e-14)


@pytest.mark.parametrize(("size", "divisor"), [(10**15, 1), (10**15, 100), (10**15, 10**6)])
def test_large_sizes_do_not_exceed_capacity(size, divisor):
    sizes = np.array([size // 2, size // 2 + 1, *[size - 9] * 20]) / divisor
    assert ds.Knapsack([5, 6, *[1] * 20], sizes, size / divisor).solve().total == 6


@pytest.mark.parametrize("sizes", [[1e18, 1, 9], [10**18 + 1, 10**18, 10**18]])
def test_absorbed_sizes_are_rejected_if_capacity_can_bind(sizes):
    with pytest.raises(ds.InvalidInput, match="would not count"):
        ds.Knapsack([1, 1, 1], sizes, 1e18)
    assert ds.Knapsack([1, 1, 1], sizes, 1e19).solve().total == 3
