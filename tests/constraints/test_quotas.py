"""Side constraints that count choices within one row or column, against enumeration and SciPy's ``milp``."""

import pickle
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array, csr_array, eye_array, kron
from support.number_families import COST_FAMILIES

import dualsieve as ds


def generate_quota_rows(rng, shape, planted, allow_crossing):
    """Return coefficients and sides near the activities of ``planted``.

    Unless ``allow_crossing``, the sets within each row or column are laminar.
    """
    uses, lower, upper = [], [], []
    for axis in (0, 1):
        for line_index in range(shape[axis]):
            order = rng.permutation(shape[1 - axis])
            for members in (order, order[:2], order[2:], order[:1], *[order[1:3]] * allow_crossing):
                if rng.random() < 0.35:
                    coefficients = np.zeros(shape)
                    np.moveaxis(coefficients, axis, 0)[line_index, members] = weight = rng.choice(
                        [1, 1, 1, 1, 2, -3, 0.1, 1 / 3]
                    )
                    count = planted[coefficients != 0].sum() + (rng.random() < 0.04)
                    sides = [count - rng.choice([0, 0.5, np.inf]), count + rng.choice([0, 0, 0.5, 1, np.inf])]
                    uses.append(coefficients.ravel())
                    lower.append(min(weight * side for side in sides))
                    upper.append(max(weight * side for side in sides))
    return np.array(uses), np.array(lower), np.array(upper)


def generate_small_case(seed, has_non_quota_rows):
    """Return a constraint, its side-constraint coefficients, its solutions as 0/1 rows, and their totals."""
    rng = np.random.default_rng(seed)
    shape = [(3, 4), (4, 3)][seed % 2]
    costs = list(COST_FAMILIES.values())[seed % len(COST_FAMILIES)](rng, shape)
    points = (np.arange(4096)[:, None] >> np.arange(12) & 1).astype(bool)
    row_lower, row_upper = [(1, 1), (2, 2), (0, 3), (1, 3)][rng.integers(4)]
    lower = int(row_upper > 1) * rng.integers(2)
    row_sums, column_sums = (points.reshape(-1, *shape).sum(axis) for axis in (2, 1))
    points = points[
        ((row_sums >= row_lower) & (row_sums <= row_upper)).all(1)
        & ((column_sums >= lower) & (column_sums <= 3)).all(1)
    ]
    planted = points[rng.integers(len(points))]
    uses, quota_lower, quota_upper = generate_quota_rows(rng, shape, planted.reshape(shape), has_non_quota_rows)
    if has_non_quota_rows:
        budget_row = rng.integers(0, 9, 12)
        uses, quota_lower, quota_upper = (
            np.vstack([budget_row, uses]),
            np.append(-np.inf, quota_lower),
            np.append(budget_row @ planted, quota_upper),
        )
    input_costs = coo_array((costs.ravel(), np.indices(shape).reshape(2, -1))) if seed % 3 == 0 else costs
    model = ds.Cardinality(input_costs, lower, 3, row_lower=row_lower, row_upper=row_upper)
    for row_indices in np.array_split(np.arange(len(uses)), min(len(uses), 1 + seed % 3)):
        model = model.subject_to(csr_array(uses[row_indices]), quota_lower[row_indices], quota_upper[row_indices])
    allowed = planted | (rng.random(12) < 0.85)
    required = planted & (rng.random(12) < 0.2)
    model = model.restrict(allowed.reshape(model.shape), required.reshape(model.shape))
    activities = points @ uses.T
    is_feasible = ((activities >= quota_lower - 1e-9) & (activities <= quota_upper + 1e-9)).all(1)
    points = points[is_feasible & (points <= allowed).all(1) & (points >= required).all(1)]
    return model, uses, points, points @ costs.ravel()


@pytest.mark.parametrize(
    ("seed", "has_non_quota_rows"), [*((seed, False) for seed in range(54)), *((s, True) for s in range(18))]
)
def test_all_methods_match_enumeration(seed, has_non_quota_rows):
    model, uses, points, totals = generate_small_case(seed, has_non_quota_rows)
    if not len(points):
        with pytest.raises(ds.Infeasible, match="limit"):
            model.solve()
        assert not model.filter(np.inf).feasible
        return
    best = model.solve()
    assert best.total == pytest.approx(totals.min(), rel=1e-12)
    assert best.used == pytest.approx(uses @ best.chosen.ravel())
    assert best.prices.shape == (len(uses),)
    model = pickle.loads(pickle.dumps(model))
    marginals = model.marginals()
    assert marginals.exact or has_non_quota_rows
    if marginals.exact:
        assert marginals.forced.ravel() == pytest.approx(np.where(points.T, totals, np.inf).min(1), rel=1e-12)
        assert marginals.banned.ravel() == pytest.approx(np.where(points.T, np.inf, totals).min(1), rel=1e-12)
    assert [solution.total for solution in islice(model.ranked(), 6)] == pytest.approx(np.sort(totals)[:6], rel=1e-12)
    bound = np.quantile(totals, 0.3, method="lower") * (1 + 1e-13) + 1e-9
    keep = points[totals <= bound].any(0)
    assert model.filter(bound).keep.ravel().tolist() == keep.tolist()
    assert model.propagator().propagate(bound).keep.ravel().tolist() == keep.tolist()
    for flat_index in range(seed % 4, 12, 4):
        explanation = model.explain(
            np.unravel_index(flat_index, model.shape) if len(model.shape) > 1 else flat_index, bound
        )
        assert explanation.keep == keep[flat_index]
        assert explanation.by_search or ds.verify(model, explanation)


def build_reviewer_model(seed):
    """Build a reviewer assignment with correlated costs.

    Each paper takes at most 2 per country and 1 per institution.
    """
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 100, (40, 24)) + rng.integers(0, 200, 24)
    groups = np.vstack([np.arange(24) // 3 == np.arange(8)[:, None], np.arange(24) // 12 == np.arange(2)[:, None]])
    upper = np.repeat([1, 2], [8, 2])
    model = ds.Cardinality(costs, 1, 7, row_lower=3, row_upper=3)
    for group, group_upper in zip(groups, upper, strict=True):
        model = model.subject_to(group, upper=group_upper, axis=1)
    uses = np.vstack([kron(eye_array(40), group[None]).toarray() for group in groups])
    degree_constraints = [
        LinearConstraint(kron(eye_array(40), np.ones((1, 24))), 3, 3),
        LinearConstraint(kron(np.ones((1, 40)), eye_array(24)), 1, 7),
    ]
    return model, costs.ravel(), degree_constraints, LinearConstraint(uses, ub=np.repeat(upper, 40))


def solve_with_milp(costs, rows, integrality=1):
    return milp(costs, constraints=rows, integrality=integrality, bounds=(0, 1), options={"mip_rel_gap": 0}).fun


def test_prices_are_optimal_multipliers_and_proofs_need_no_search():
    model, costs, degree_constraints, quotas = build_reviewer_model(0)
    marginals = model.marginals()
    assert marginals.exact
    assert marginals.optimum == pytest.approx(solve_with_milp(costs, [*degree_constraints, quotas]))
    assert marginals.prices.min() == 0
    assert solve_with_milp(
        costs + marginals.prices @ quotas.A, degree_constraints
    ) - marginals.prices @ quotas.ub == pytest.approx(marginals.optimum)
    for pair in np.argwhere(marginals.regret > 0)[::100].tolist():
        explanation = model.explain(tuple(pair), marginals.forced[tuple(pair)] - 1)
        assert not explanation.keep
        assert not explanation.by_search
        assert ds.verify(model, explanation)


def test_budget_row_is_priced_with_quotas():
    model, costs, degree_constraints, quotas = build_reviewer_model(1)
    hours = np.random.default_rng(1).integers(0, 20, (40, 24))
    best = model.subject_to(hours, upper=900).solve()
    rows = [*degree_constraints, quotas, LinearConstraint(hours.ravel(), ub=900)]
    assert best.total == pytest.approx(solve_with_milp(costs, rows))
    lagrangian = solve_with_milp(costs + best.prices @ np.vstack([quotas.A, hours.ravel()]), degree_constraints)
    assert lagrangian - best.prices @ np.append(quotas.ub, 900) == pytest.approx(
        solve_with_milp(costs, rows, 0), rel=1e-4
    )


def test_quotas_combine_with_column_knapsacks():
    model, costs, degree_constraints, quotas = build_reviewer_model(2)
    hours = np.random.default_rng(2).integers(1, 4, (40, 24))
    loads = LinearConstraint(kron(np.ones((1, 40)), eye_array(24)).toarray() * hours.ravel(), ub=14)
    best = model.subject_to(hours, upper=14, axis=0).solve()
    assert best.total == pytest.approx(solve_with_milp(costs, [*degree_constraints, quotas, loads]))


def test_soft_count_is_not_treated_as_quota():
    model = ds.Cardinality([[1, 2, 9, 20]], 0, 1, row_lower=2, row_upper=2).subject_to([[0, 0, 1, 1]], upper=1)
    soft = model.subject_to([[1, 1, 0, 0]], upper=1, over=3).solve()
    assert (soft.total, soft.used.tolist(), soft.prices.shape) == (6, [0, 2], (2,))


def test_restrict_does_not_affect_original_quota_detection():
    model = ds.Cardinality([[1, 2, 9]], 0, 1, row_lower=2, row_upper=2).subject_to([[1, 1, 0]], upper=1)
    assert model.restrict([[False, True, True]]).solve().total == 11
    assert model.solve().total == 10


def test_side_constraints_are_last_rows_of_formulation():
    model = ds.Cardinality([[1, 2, 9]], 0, 1, row_lower=2, row_upper=2).subject_to([[2, 2, 0]], upper=3)
    model.solve()
    assert model.to_lp().matrix.toarray()[-1].tolist() == [2, 2, 0]


def test_infeasible_quotas_are_named():
    papers = ds.Cardinality(np.ones((3, 4)), 0, 2, row_lower=2, row_upper=2, labels=(["P", "Q", "R"], None))
    with pytest.raises(ds.Infeasible, match=r"limit seniors Q \(at least 2\) cannot be met: the most .* is 1"):
        papers.subject_to([1, 0, 0, 0], lower=[0, 2, 0], axis=1, labels="seniors").solve()
    with_local_quota = papers.subject_to([0, 1, 1, 0], upper=1, axis=1, labels="locals")
    with pytest.raises(ds.Infeasible, match=r"together: limit seniors P, limit seniors Q, limit seniors R$"):
        with_local_quota.subject_to([1, 0, 0, 0], lower=1, axis=1, labels="seniors").marginals()
