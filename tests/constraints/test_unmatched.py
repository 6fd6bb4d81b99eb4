"""``Assignment`` with a price for unmatched rows and columns, against enumeration and SciPy."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from support.models import CostKindRng, generate_partial_assignment
from support.oracle import Oracle, enumerate_solutions, get_seeds
from support.side_constraints import add_random_limits

import dualsieve as ds


def generate_priced_case(seed, side_constraint_count=0):
    """Return the generator, a random constraint with prices drawn from its costs, and an oracle whose totals include
    them.
    """
    rng = CostKindRng(seed)

    def draw_prices(costs, infinite_price):
        ordinary_costs = np.append(costs[np.abs(costs) < 1e17], 0.0)
        row, column = (rng.choice(ordinary_costs, 2) * rng.choice([1, 1, 0.5, -1], 2)).tolist()
        return [row, row, (row, column), (row, column), (infinite_price, column), (row, infinite_price)][
            rng.integers(6)
        ]

    model = generate_partial_assignment(rng, draw_prices)
    axis_sizes = [len(axis) for axis in model.constraint.view.choices.axes.values()]
    finite_prices = [price if np.isfinite(price) else 0.0 for price in model.constraint.unmatched]
    model = add_random_limits(rng, model, side_constraint_count) if side_constraint_count else model
    oracle = Oracle(model, enumerate_solutions(model))
    for index, pair_count in enumerate(oracle.solutions.sum(axis=1).tolist()):
        unmatched_cost = sum(
            Fraction(price) * (axis_size - pair_count)
            for price, axis_size in zip(finite_prices, axis_sizes, strict=True)
        )
        oracle.totals[index] += oracle.sign * unmatched_cost
    oracle.float_totals = oracle.totals.astype(float)
    oracle.is_integral &= all(price % 1 == 0 for price in finite_prices)
    return rng, model.constraint, oracle


@pytest.mark.parametrize("side_constraint_count", [0, 1])
@pytest.mark.parametrize("seed", get_seeds(16))
def test_all_methods_match_enumeration(seed, side_constraint_count):
    rng, constraint, oracle = generate_priced_case(seed, side_constraint_count)
    for _ in range(2):
        if len(oracle.solutions):
            best = constraint.solve()
            assert oracle.has_solution(best.chosen)
            oracle.assert_close([best.total, best.bound, constraint.to_lp().solve().total], oracle.get_optimum())
            oracle.assert_marginals(constraint.marginals())
            assert constraint.filter(best.total).feasible
        else:
            with pytest.raises(ds.Infeasible):
                constraint.solve()
        ranked = list(constraint.ranked())
        assert sorted(solution.chosen.ravel().tolist() for solution in ranked) == sorted(oracle.solutions.tolist())
        oracle.assert_close([solution.total for solution in ranked], oracle.sign * np.sort(oracle.float_totals))
        for bound in oracle.draw_bounds(rng):
            oracle.assert_arc_consistent(constraint.filter(bound), bound)
            oracle.assert_sound(constraint.propagator().propagate(bound), bound)
            if oracle.model.costs.size and not side_constraint_count:
                choice = rng.integers(oracle.model.costs.size)
                explanation = constraint.explain(choice, bound)
                oracle.assert_close(explanation.forced, oracle.compute_totals(True).flat[choice])
                assert explanation.keep >= oracle.select_within(bound)[:, choice].any()
                assert ds.verify(constraint, explanation) or abs(explanation.forced - bound) <= oracle.get_tolerance(
                    bound
                )
        allowed, required = rng.random(constraint.shape) < 0.9, rng.random(constraint.shape) < 0.1
        constraint, oracle = constraint.restrict(allowed, required), oracle.restrict(allowed, required)


def compute_padded_optimum(costs, price):
    """Return SciPy's optimum after padding with one dummy per row and column; dummy-dummy pairs cost 0."""
    row_count, column_count = costs.shape
    square = np.full((row_count + column_count, row_count + column_count), np.inf)
    square[:row_count, :column_count] = costs
    square[row_count:, column_count:] = 0
    square[np.arange(row_count), column_count + np.arange(row_count)] = price
    square[row_count + np.arange(column_count), np.arange(column_count)] = price
    return square[linear_sum_assignment(square)].sum()


@pytest.mark.parametrize("shape", [(20, 23), (23, 20), (140, 100), (150, 410)])
@pytest.mark.parametrize("sparse", [False, True])
def test_larger_matrices_match_scipy(shape, sparse):
    rng = np.random.default_rng(shape)
    cents = np.where(rng.random(shape) < 2 / shape[0], rng.integers(1, 1000, shape), np.inf)
    stored_indices = np.nonzero(np.isfinite(cents))
    costs = coo_array((cents[stored_indices] / 100, stored_indices), shape) if sparse else cents / 100
    for time_limit in (None, 60):
        best = ds.Assignment(costs, unmatched=3.125).solve(time_limit=time_limit)
        rows, columns = best.pairs
        assert (np.diff(rows) > 0).all() and len(set(columns)) == len(columns)
        unmatched_count = sum(shape) - 2 * len(rows)
        assert (
            best.total
            == compute_padded_optimum(cents, 312.5) / 100
            == (cents[rows, columns].sum() + 312.5 * unmatched_count) / 100
        )
        max_matching = ds.Assignment(costs, unmatched="fewest").solve(time_limit=time_limit)
        unmatched_count, total = divmod(compute_padded_optimum(cents, 10**6), 10**6)
        assert (max_matching.total, sum(shape) - 2 * len(max_matching.pairs[0])) == (total / 100, unmatched_count)


@pytest.mark.parametrize("unmatched", [20, "fewest"])
@pytest.mark.parametrize("seed", get_seeds(2))
def test_side_constraint_results_match_ranking(seed, unmatched):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((9, 8)) < 0.35, rng.integers(1, 60, (9, 8)), np.inf)
    uses = rng.integers(1, 30, (9, 8))
    jobs = ds.Assignment(costs, unmatched=unmatched)
    top_solutions = list(itertools.islice(jobs.ranked(), 300))
    upper = min(uses[solution.chosen].sum() for solution in top_solutions[:40])
    constrained = jobs.subject_to(uses, upper=upper)
    bound = top_solutions[-1].total - 1
    valid = [solution for solution in top_solutions if uses[solution.chosen].sum() <= upper]
    assert constrained.solve().total == valid[0].total
    expected = np.any(
        [np.zeros((9, 8), bool), *(solution.chosen for solution in valid if solution.total <= bound)], axis=0
    )
    np.testing.assert_array_equal(constrained.filter(bound).keep, expected)


def test_stacks_and_soft_limits_preserve_unmatched_prices():
    first = ds.Assignment([[1, 9], [8, 7]], unmatched=3)
    second = ds.Assignment([[0.5, 2], [4, 0.1]], unmatched=(0.25, 1))
    unpriced = ds.Assignment([[1, 2], [3, 5]])
    stacked = ds.stack([first, second, unpriced])
    np.testing.assert_array_equal(stacked.costs, [first.costs, second.costs, unpriced.costs])
    combinations = list(itertools.product(first.ranked(), second.ranked(), unpriced.ranked()))
    totals = np.round([sum(solution.total for solution in combination) for combination in combinations], 2)
    pair_counts = np.array([sum(solution.chosen.sum() for solution in combination) for combination in combinations])
    assert [solution.total for solution in stacked.ranked()] == sorted(totals)
    ones = np.ones(stacked.shape)
    assert stacked.subject_to(ones, upper=3).solve().total == totals[pair_counts <= 3].min()
    soft = stacked.subject_to(ones, upper=2, over=0.125)
    assert soft.solve().total == soft.to_lp().solve().total == (totals + 0.125 * (pair_counts - 2)).min()
    assert ds.verify(stacked, stacked.explain((0, 0, 1), 13))


def test_formulation_arrays_include_unmatched_prices():
    jobs = ds.Assignment([[1, 9, 4], [8, 7, 9]], unmatched=3)
    program = jobs.to_lp()
    rebuilt = ds.LinearProgram(program.costs, program.matrix, program.lower, program.upper, ideal=True)
    np.testing.assert_array_equal(rebuilt.marginals().forced[:6], jobs.marginals().forced.ravel())
    assert {dual.objective for dual in jobs.duals()} == {10}


def test_cost_ranges_refer_to_original_costs():
    lowest, highest = ds.Assignment([[1, 9], [8, 7]], unmatched=3).marginals().cost_range
    assert (highest[0, 0], lowest[1, 1]) == (6, 6)


def test_ortools_total_includes_unmatched_prices():
    pywrapcp = pytest.importorskip("ortools.constraint_solver.pywrapcp")
    jobs = ds.Assignment([[1, 9], [8, 7]], unmatched=3)
    solver = pywrapcp.Solver("")
    selected = [[solver.BoolVar() for _ in range(2)] for _ in range(2)]
    total = solver.IntVar(0, 14)
    ds.post_ortools(solver, jobs, selected, total)
    solver.NewSearch(solver.Phase([*selected[0], *selected[1]], solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MIN_VALUE))
    totals = []
    while solver.NextSolution():
        totals.append(total.Min())
    solver.EndSearch()
    assert sorted(totals) == [7, 8, 12, 13, 14]
    with pytest.raises(ds.InvalidInput, match="with unmatched some rows may take no value"):
        ds.post_ortools(solver, jobs, [solver.IntVar(0, 5) for _ in range(2)], total)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 1)])
def test_no_allowed_pairs_leaves_all_unmatched(shape):
    for unmatched, total in ((2, 2 * sum(shape)), ("fewest", 0)):
        for costs in (np.full(shape, np.inf), coo_array(shape)):
            jobs = pickle.loads(pickle.dumps(ds.Assignment(costs, unmatched=unmatched)))
            assert [jobs.solve().total, jobs.marginals().optimum] == [solution.total for solution in jobs.ranked()] * 2
            assert jobs.solve().total == total and [len(indices) for indices in jobs.solve().pairs] == [0, 0]


@pytest.mark.parametrize(
    ("unmatched", "message"),
    [
        ("most", "a number, a pair"),
        (True, "a number, a pair"),
        ([1, 2, 3], "a number, a pair"),
        ((1, None), "a number, a pair"),
        (np.nan, "unmatched is NaN"),
        (-np.inf, "unmatched is -inf"),
        (np.inf, "infinite for both"),
        (1e18, "rounded away"),
        (10**400, "must be within"),
    ],
)
def test_invalid_prices_are_rejected(unmatched, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Assignment([[1, 2], [3, 4]], unmatched=unmatched)


def test_errors_refer_to_original_rows_and_columns():
    jobs = ds.Assignment([[1, 2], [3, np.inf]], unmatched="fewest", labels=(["a", "b"], ["x", "y"]))
    with pytest.raises(ds.Infeasible, match=r"column .?x.? has more than one required pair"):
        jobs.restrict(required=[[True, False], [True, False]]).solve()
    with pytest.raises(ds.Infeasible, match="a matching of size 2"):
        jobs.restrict([[True, False], [True, True]]).solve()
    with pytest.raises(AttributeError, match="matrix of costs"):
        _ = ds.Knapsack([1], [1], 1).solve().pairs
