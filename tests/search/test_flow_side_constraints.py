"""The exact solver for flows, on models large enough to use its tables, compared with enumeration and ``milp``."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support.oracle import get_seeds
from support.params import HIGHS_ONLY, with_params

import dualsieve as ds
from dualsieve._search.side_constraints import core_mip
from dualsieve._search.side_constraints.tuning import SideConstraintParams

STARTS = np.array([0, 0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 8, 8, 9, 3])
ENDS = STARTS + np.array([3, 1, 4, 2, 5, 1, 3, 2, 4, 3, 1, 2, 3, 2, 0])
KINDS = {
    "square": ((8, 8), ds.Assignment),
    "wide": ((5, 9), ds.Assignment),
    "tall": ((9, 5), ds.Assignment),
    "counts": ((9, 3), lambda costs: ds.Cardinality(costs, [1, 2, 0], [4, 5, 4])),
    "row counts": ((4, 4), lambda costs: ds.Cardinality(costs, 1, 3, row_lower=0, row_upper=3)),
    "rooms": ((15,), lambda costs: ds.Intervals(STARTS, ENDS, -costs, capacity=3)),
}


@cache
def enumerate_solutions(kind):
    shape, _ = KINDS[kind]
    if kind in ("row counts", "rooms"):
        vectors = np.array(list(itertools.product([False, True], repeat=np.prod(shape)))).reshape(-1, *shape)
    elif kind == "counts":
        vectors = np.eye(3, dtype=bool)[list(itertools.product(range(3), repeat=9))]
    else:
        vectors = np.eye(max(shape), dtype=bool)[np.array(list(itertools.permutations(range(max(shape)), min(shape))))]
        vectors = vectors.transpose(0, 2, 1) if kind == "tall" else vectors
    if kind == "counts":
        vectors = vectors[((vectors.sum(axis=1) >= [1, 2, 0]) & (vectors.sum(axis=1) <= [4, 5, 4])).all(axis=1)]
    elif kind == "row counts":
        vectors = vectors[
            ((vectors.sum(axis=1) >= 1) & (vectors.sum(axis=1) <= 3) & (vectors.sum(axis=2) <= 3)).all(axis=1)
        ]
    elif kind == "rooms":
        time_points = np.arange(13)
        vectors = vectors[
            (vectors @ (1 * ((STARTS[:, None] <= time_points) & (time_points < ENDS[:, None]))) <= 3).all(axis=1)
        ]
    return 1.0 * vectors.reshape(len(vectors), -1)


def draw_sides(rng, coefficients, reference):
    activities = coefficients @ reference
    kinds = rng.choice(["upper", "lower", "window", "equal"], len(coefficients), p=[0.5, 0.2, 0.2, 0.1])
    slack = np.where(kinds == "equal", 0, rng.integers(0, 12, len(coefficients)))
    return np.where(kinds == "upper", -np.inf, activities - slack), np.where(
        kinds == "lower", np.inf, activities + slack
    )


@pytest.mark.parametrize("kind", KINDS)
def test_flows_with_limits_match_enumeration(kind):
    shape, build = KINDS[kind]
    sign = -1 if kind == "rooms" else 1
    solutions = enumerate_solutions(kind)
    for seed in get_seeds(3):
        print("seed", seed)
        rng = np.random.default_rng(seed)
        values = rng.integers(-20, 40, (rng.integers(2, 6), solutions.shape[1])) + 0.0
        values += rng.random(values.shape) * (rng.random((len(values), 1)) < 0.25)
        costs, coefficients = values[0], values[1:]
        lower, upper = draw_sides(rng, coefficients, solutions[rng.integers(len(solutions))])
        activities = solutions @ coefficients.T
        feasible = solutions[((lower - 1e-11 <= activities) & (activities <= upper + 1e-11)).all(axis=1)]
        totals = feasible @ costs
        sorted_totals = np.sort(totals)
        constrained = build(costs.reshape(shape)).subject_to(coefficients.reshape(-1, *shape), lower, upper)
        assert sign * constrained.solve().total == pytest.approx(sorted_totals[0], abs=1e-11)
        ranked = [sign * solution.total for solution in itertools.islice(constrained.ranked(), 4)]
        assert ranked == pytest.approx(sorted_totals[:4].tolist(), abs=1e-11)
        for bound in sorted_totals[np.minimum([2, 40], len(sorted_totals) - 1)]:
            within_bound = feasible[totals <= bound + 1e-11]
            filtering = constrained.filter(sign * bound)
            assert filtering.complete
            np.testing.assert_array_equal(filtering.keep.ravel(), within_bound.any(axis=0))
            np.testing.assert_array_equal(filtering.mandatory.ravel(), within_bound.all(axis=0))


@pytest.mark.parametrize("seed", get_seeds(3))
def test_exact_solver_matches_milp_without_highs(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    size = 14
    costs, *coefficients = rng.integers(0, 100, (3 + seed % 2, size, size))
    constrained = ds.Assignment(costs).subject_to(coefficients, upper=36 * size)
    assignment_matrix = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    rows = [
        LinearConstraint(assignment_matrix, 1, 1),
        LinearConstraint(np.reshape(coefficients, (len(coefficients), -1)), ub=36 * size),
    ]
    expected = milp(costs.ravel(), constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
    monkeypatch.delattr(core_mip, "MipSearch")
    assert constrained.solve().total == round(expected.fun)


@pytest.mark.parametrize(
    ("size", "limit_count", "mean_limit", "optimum"),
    [(30, 2, 42, 206), (100, 2, 25, 420), (50, 4, 35, 297), (300, 2, 15, 936)],
)
def test_optima_match_recorded_mip_results(size, limit_count, mean_limit, optimum):
    """``python -m benchmarks.proofs`` proves these optima with HiGHS after LP reduced-cost fixing."""
    costs, *coefficients = np.random.default_rng(0).integers(0, 100, (limit_count + 1, size, size))
    best = ds.Assignment(costs).subject_to(coefficients, upper=mean_limit * size).solve()
    assert (best.total, best.optimal) == (optimum, True)
    assert costs[best.chosen].sum() == optimum and (best.chosen.sum(axis=0) == 1).all()
    assert (
        best.used.tolist() == [row[best.chosen].sum() for row in coefficients]
        and (best.used <= mean_limit * size).all()
    )


@pytest.mark.parametrize("seed", get_seeds(2))
def test_core_mip_matches_exact_solver(seed):
    costs, *coefficients = np.random.default_rng(seed).integers(-50, 50, (3, 7, 7))

    def build_constraint():
        return ds.Assignment(costs, maximize=bool(seed % 2)).subject_to(coefficients, upper=0)

    optimum = build_constraint().solve().total
    bound = optimum + (-20 if seed % 2 else 20)
    expected = build_constraint().filter(bound)
    actual = with_params(build_constraint(), HIGHS_ONLY).filter(bound)
    assert actual.complete and actual.best_bound == optimum
    np.testing.assert_array_equal([actual.keep, actual.mandatory], [expected.keep, expected.mandatory])


def test_heavily_tied_instance_is_solved_by_fallback():
    rng = np.random.default_rng(0)
    coefficients = rng.integers(0, 100, (40, 40))
    costs = 100 - coefficients + rng.integers(0, 2, coefficients.shape)
    best = ds.Assignment(costs).subject_to(coefficients, upper=1000).solve()
    assert (best.total, best.optimal) == (100 * 40 - 1000, True)


def test_parity_infeasibility_is_detected():
    costs, coefficients = np.random.default_rng(1).integers(0, 100, (2, 50, 50))
    assignment = with_params(ds.Assignment(costs), SideConstraintParams(max_highs_delay=0, presolve_seconds=20))
    with pytest.raises(ds.Infeasible, match="no solution uses such an amount"):
        assignment.subject_to(2 * coefficients + 1, 3001, 3001).solve(time_limit=20)
