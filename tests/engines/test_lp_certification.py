"""No optimum, infeasibility or exact entry depends on a tolerance, a HiGHS status or ``ideal=True``."""

import itertools

import highspy
import numpy as np
import pytest
from support import models as models
from support.oracle import get_seeds, iter_cases

import dualsieve as ds
from dualsieve._engines.lp import mip
from dualsieve._engines.lp.branching import branch_and_bound
from dualsieve._engines.lp.unimodularity import is_provably_ideal
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits


def build_program(values, sizes, capacity):
    matrix = [sizes, [1] * len(sizes)]
    return ds.LinearProgram(values, matrix, -np.inf, [capacity, len(sizes)], maximize=True)


@pytest.mark.parametrize(
    ("values", "sizes", "capacity", "expected"),
    [
        ([1000000005, 1000000006], [1000000002, 1000000006], 1000000008, 1000000006),
        (10**7 + np.array([7, 9, 10, 13]), 10**7 + np.array([4, 6, 7, 6]), 30000017, 30000030),
    ],
)
def test_rounded_root_point_is_not_certified(values, sizes, capacity, expected):
    program = build_program(values, sizes, capacity)
    solution = program.solve()
    assert (solution.total, solution.optimal) == (expected, True)
    assert next(program.ranked()).total == expected
    for method in ("auto", "lp"):
        marginals = program.marginals(method)
        assert marginals.optimum == expected and (marginals.forced[solution.chosen] >= expected).all()
    for method in ("auto", "lp", "one-dual"):
        filtering = program.filter(expected, method=method)
        assert filtering.keep[solution.chosen].all() and filtering.best_bound >= expected
        assert ds.stack([program, program]).filter(2 * expected, method=method).keep[:, solution.chosen].all()
    assert all(program.explain(column, expected).keep for column in np.flatnonzero(solution.chosen))


def test_farkas_ray_on_large_entries_is_not_rounded_to_zero():
    program = build_program([1, 2], [10000001, 10000008], 0)
    with pytest.raises(ds.Infeasible, match="row 0"):
        program.restrict(required=[False, True]).solve()
    explanation = program.explain(1, 0)
    assert not explanation.keep and ds.verify(program, explanation)


@pytest.mark.parametrize(
    ("sizes", "capacity", "expected"),
    [
        ([10**10 + 0.5, 10**10 + 0.5], 2 * 10**10, 1),
        ([10**10, 10**10 + 1], 2 * 10**10 + 0.5, 1),
        ([2**53, 1], 2**53, 1),
        ([0.1, 0.2], 0.3, 2),
        ([10**6 + 0.1, -(10**6) + 0.2], 0.3, 2),
    ],
)
def test_row_tolerance_covers_only_rounding_error(sizes, capacity, expected):
    assert build_program([1, 1], sizes, capacity).solve().total == expected


def test_matrix_entry_inexact_in_float64_is_rejected():
    with pytest.raises(ds.InvalidInput, match="matrix holds 9007199254740993"):
        build_program([1, 1], [2**53 + 1, 1], 2**53)


@pytest.mark.filterwarnings("ignore::dualsieve.NotIdealWarning")
@pytest.mark.parametrize("padding", [0, 60])
def test_declared_ideal_needs_witnesses(padding):
    rows = [[0, 1, 0, 1, 1], [1, 0, 1, 0, 1], [0, 1, 1, 1, 0], [1, 1, 0, 1, 0]]
    matrix = np.pad(rows, ((0, 0), (0, padding)))
    program = ds.LinearProgram([-3, 6, -5, 1, -2] + [0] * padding, matrix, -np.inf, 1, ideal=True)
    marginals = program.marginals()
    assert marginals.forced[1] == 6 or (marginals.forced[1] < 6 and not marginals.proven[1])
    filtering = ds.LinearProgram(program.costs, matrix, -np.inf, 1, ideal=True).filter(5)
    assert not (filtering.keep[1] and filtering.complete)


@pytest.mark.parametrize("status", ["kInfeasible", "kSolveError"])
def test_false_highs_status_falls_back_to_branching(status, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: getattr(highspy.HighsModelStatus, status))
    solution = build_program([6, 10, 12, 1], [1, 2, 3, 4], 5).solve()
    assert (solution.total, solution.optimal) == (22, True)


def run_branch_and_bound(formulation, state, **options):
    def offer_point(point):
        state.offer_solution(np.flatnonzero(point))

    return branch_and_bound(
        formulation.rows, state.costs, formulation.bounds, state, offer_point, SolveLimits(), **options
    )


def test_branch_and_bound_matches_enumeration():
    for _, program, oracle in iter_cases(models.generate_near_tie_program, 16, cost_kind=models.NEAR_TIES):
        formulation = program.view.engine.get_formulation()
        if not formulation.is_contradictory():
            state = SearchState(formulation.costs, is_integral=True)
            assert run_branch_and_bound(formulation, state)
            assert oracle.sign * state.total == oracle.get_optimum()


def test_mip_input_stays_in_safe_range(monkeypatch):
    calls, pass_model = [], mip.pass_model

    def check_model(highs, model):
        costs, matrix = model.costs, model.rows.by_column
        calls.append(None)
        assert np.abs(costs).max() <= 2**10 and np.abs(matrix.data).max() <= 2**15 and not (matrix.data % 1).any()
        pass_model(highs, model)

    monkeypatch.setattr(mip, "pass_model", check_model)
    values = 10**9 + np.array([7, 9, 10, 13, 4])
    program = build_program(values, values / 7, 3 * 10**9 / 7)
    cycle = ds.StableSet([(vertex, (vertex + 1) % 5) for vertex in range(5)], values)
    for run in (program.solve, lambda: cycle.marginals("lp"), cycle.subject_to(values, upper=2 * 10**9 + 20).solve):
        calls.clear()
        run()
        assert calls


def test_node_limit_proves_nothing():
    formulation = ds.LinearProgram([1] * 9, [[2] * 9], 9, 9).view.engine.get_formulation()
    state = SearchState(formulation.costs, is_integral=True)
    assert not run_branch_and_bound(formulation, state, max_nodes=5)
    assert run_branch_and_bound(formulation, state)


def test_dual_witness_attains_bound_on_near_ties():
    witness_count = 0
    for _, program, oracle in iter_cases(models.generate_near_tie_program, 12, cost_kind=models.NEAR_TIES):
        if len(oracle.solutions):
            dual = program.dual_for([])
            bounds = dual.objective + dual.reduced_costs
            np.testing.assert_allclose(bounds[dual.exact], oracle.compute_totals(True)[dual.exact], rtol=0, atol=0.5)
            witness_count += dual.exact.sum()
    assert witness_count


def is_totally_unimodular(matrix):
    subsets = [list(itertools.combinations(range(4), size)) for size in (2, 3, 4)]
    minors = [
        matrix[np.ix_(rows, columns)]
        for equal_size_subsets in subsets
        for rows in equal_size_subsets
        for columns in equal_size_subsets
    ]
    return all(abs(np.linalg.det(minor)) < 1.5 for minor in minors)


def test_unimodularity_test_matches_determinants():
    results = set()
    for seed in get_seeds(60):
        rng = np.random.default_rng(seed)
        incidence = rng.permuted(np.vstack([rng.choice([-1, 1], (2, 4)), np.zeros((2, 4))]), axis=0)
        dense = rng.choice([0, 1, -1], (4, 4), p=[0.25, 0.7, 0.05])
        for matrix in (incidence, incidence.T, dense):
            actual, expected = (
                is_provably_ideal(LinearRows(matrix, np.zeros(4), np.ones(4))),
                is_totally_unimodular(matrix),
            )
            assert actual <= expected if matrix is dense else actual == expected
            results.add((matrix is dense, actual))
    assert len(results) == 4


def test_mip_root_cycling_triggers_restart():
    """HiGHS 1.16.1 cycles on the exact rows of this program under its default seed."""
    signs = np.array([[-1, 1, 1, 1, 0, 0, -1, -1, 1], [1, 1, 1, -1, 0, 1, -1, 0, 0]])
    matrix = signs * (10**9 - np.array([[2, 3, 2, 2, 0, 0, 3, 5, 5], [13, 6, 4, 10, 0, 2, 4, 0, 0]]))
    costs = -matrix[0] - [4, 4, 1, 0, 2, 2, 0, 0, 3]
    lower, upper = np.array([-np.inf, 999999993]), np.array([-1, 999999993])
    points = np.array(list(itertools.product([0, 1], repeat=9)))
    activity = points @ np.transpose(matrix)
    expected = (points[((lower <= activity) & (activity <= upper)).all(axis=1)] @ costs).min()
    solution = ds.LinearProgram(costs, matrix, lower, upper).solve(time_limit=30)
    assert (solution.total, solution.optimal) == (expected, True)


@pytest.mark.parametrize(
    ("offsets", "lower", "upper", "values", "expected"),
    [
        (
            [[9, 11, 6, 10, 10, 10, 15, 7, 6, 15, 7, 12], [13, 9, 14, 15, 2, 8, 10, 14, 6, 8, 6, 7]],
            [2999999970, 2999999968],
            [2999999973, 2999999971],
            10**4 + np.array([13, 6, 15, 14, 0, 8, 9, 6, 0, 15, 12, 1]),
            30036,
        ),
        (
            [
                [15, 6, 0, 10, 6, 15, 2, 3, 5, 15, 4],
                [1, 11, 12, 14, 1, 3, 0, 2, 7, 0, 5],
                [7, 11, 7, 11, 11, 11, 4, 15, 11, 9, 5],
            ],
            [-np.inf, 5999999964, -np.inf],
            [5999999959, 5999999964, 5999999941],
            10**9 - np.array([15, 3, -4, 9, 2, 12, 1, 1, 4, 13, 2]),
            5999999971,
        ),
    ],
)
def test_highs_result_on_exact_rows_is_checked(offsets, lower, upper, values, expected):
    """HiGHS 1.16.1 loses the first optimum with presolve, and reports the second program infeasible without it."""
    matrix = 10**9 - np.array(offsets)
    assert ds.LinearProgram(values, matrix, lower, upper, maximize=True).solve().total == expected
    unconstrained = ds.LinearProgram(values, np.ones((2, len(values))), 0, np.inf, maximize=True)
    assert unconstrained.subject_to(matrix, lower, upper).solve().total == expected
