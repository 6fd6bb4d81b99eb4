"""``Assignment`` against SciPy, at sizes that cover every fast path."""

import itertools
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall
from scipy.spatial.distance import cdist
from support.oracle import get_seeds

import dualsieve as ds


def solve_with_scipy(costs):
    try:
        return costs[linear_sum_assignment(costs)].sum()
    except ValueError:
        return np.inf


def compute_forced_with_scipy(costs):
    """Return forced totals from all-pairs shortest paths in the exchange graph of ``costs``, padded to a square.

    ``test_marginals_and_filter_match_scipy`` checks this oracle by re-solving.
    """
    size = max(costs.shape)
    square = np.zeros((size, size))
    square[: costs.shape[0], : costs.shape[1]] = costs
    rows, columns = linear_sum_assignment(square)
    exchange = square[:, columns] - square[rows, columns][:, None]
    distances = floyd_warshall(csgraph_from_dense(exchange, null_value=np.inf))
    forced = np.empty_like(square)
    forced[:, columns] = square[rows, columns].sum() + exchange + distances.T
    return forced[: costs.shape[0], : costs.shape[1]]


def generate_costs(family, rng, shape):
    rows, columns = np.indices(shape)
    uniform = rng.integers(0, 1000, shape).astype(float)
    return {
        "ties": lambda: uniform % 5,
        "uniform": lambda: uniform,
        "wide range": lambda: rng.integers(-(10**7), 10**7, shape).astype(float),
        "huge range": lambda: rng.integers(0, 10**12, shape).astype(float),
        "fractions": lambda: uniform / 1024,
        "geometric": lambda: np.rint(1e4 * cdist(rng.random((shape[0], 2)), rng.random((shape[1], 2)))),
        "product": lambda: (rows * columns).astype(float),
        "thin": lambda: np.where((rng.random(shape) < 0.02) | (rows == columns), uniform, np.inf),
        "banded": lambda: np.where(abs(rows - columns) <= 2, uniform, np.inf),
        "blocks": lambda: np.where(rows // 40 <= columns // 40, uniform, np.inf),
        "far blocks": lambda: uniform + 10**6 * (rows // 60 != columns // 60),
    }[family]()


COST_FAMILY_NAMES = [
    "ties",
    "uniform",
    "wide range",
    "huge range",
    "fractions",
    "geometric",
    "product",
    "thin",
    "banded",
    "blocks",
    "far blocks",
]


@pytest.mark.parametrize("shape", [(23, 23), (163, 163), (150, 190), (180, 147), (330, 330), (300, 340)])
@pytest.mark.parametrize("family", COST_FAMILY_NAMES)
@pytest.mark.parametrize("seed", get_seeds(1))
def test_marginals_and_filter_match_scipy(family, shape, seed):
    rng = np.random.default_rng(seed)
    costs = generate_costs(family, rng, shape)
    forced, optimum = compute_forced_with_scipy(costs), solve_with_scipy(costs)
    for row, column in zip(rng.integers(shape[0], size=3), rng.integers(shape[1], size=3), strict=True):
        submatrix = np.delete(np.delete(costs, row, 0), column, 1)
        assert forced[row, column] == costs[row, column] + solve_with_scipy(submatrix)
    stored_indices = np.nonzero(np.isfinite(costs))
    for matrix, selector in [
        (costs, ...),
        (sparse.coo_array((costs[stored_indices], stored_indices), shape=shape), stored_indices),
    ]:
        assignment = ds.Assignment(matrix)
        marginals = assignment.marginals()
        assert marginals.optimum == optimum
        np.testing.assert_array_equal(marginals.forced, forced[selector])
        chosen = np.zeros(shape, bool)
        chosen[selector] = marginals.chosen
        banned_costs = costs.copy()
        banned_costs[tuple(np.argwhere(chosen)[0])] = np.inf
        assert marginals.banned[marginals.chosen][0] == solve_with_scipy(banned_costs)
        for bound in np.quantile(forced[np.isfinite(forced)], [0, 0.02, 0.05, 0.3, 0.9], method="lower"):
            filtering = assignment.filter(bound)
            np.testing.assert_array_equal(filtering.keep, forced[selector] <= bound)
            np.testing.assert_array_equal(filtering.mandatory, marginals.banned > bound)


@pytest.mark.parametrize("family", ["uniform", "geometric", "thin"])
def test_threads_do_not_change_results(family):
    costs = generate_costs(family, np.random.default_rng(1), (640, 640))
    expected = compute_forced_with_scipy(costs)
    try:
        for count in (1, 3):
            ds.set_threads(count)
            np.testing.assert_array_equal(ds.Assignment(costs).marginals().forced, expected)
    finally:
        ds.set_threads(None)


@pytest.mark.parametrize("size", [40, 150])
def test_big_m_keeps_small_costs_exact(size):
    rng = np.random.default_rng(size)
    costs, is_big_m = generate_costs("uniform", rng, (size, size)), rng.random((size, size)) < 0.7
    expected = compute_forced_with_scipy(np.where(is_big_m, np.inf, costs))
    assignment = ds.Assignment(np.where(is_big_m, 1e18, costs))
    np.testing.assert_array_equal(assignment.marginals().forced[~is_big_m], expected[~is_big_m])
    for bound in np.quantile(expected[~is_big_m], [0.1, 0.8], method="lower"):
        np.testing.assert_array_equal(assignment.filter(bound).keep, expected <= bound)


def test_decimal_costs_filter_exactly_on_large_matrix():
    rng = np.random.default_rng(5)
    tenths = rng.integers(-40, 60, (200, 200))
    exact = compute_forced_with_scipy(tenths.astype(float))
    assignment = ds.Assignment(tenths / 10)
    for bound in np.unique(exact)[[0, 1, 2, 5, 40]]:
        np.testing.assert_array_equal(assignment.filter(bound / 10).keep, exact <= bound)


@pytest.mark.parametrize("size", [2, 4, 5])
def test_totals_are_exact_up_to_integer_limit(size):
    rng = np.random.default_rng(size)
    max_cost = 2**53 // size
    for _ in range(60):
        costs = rng.choice([0, max_cost // 2, max_cost - 3], (size, size)) + rng.integers(0, 4, (size, size))
        costs -= rng.choice([0, max_cost // 2, max_cost], (size, 1))
        expected = np.full((size, size), 2**62)
        for columns in itertools.permutations(range(size)):
            pairs = range(size), columns
            expected[pairs] = np.minimum(expected[pairs], costs[pairs].sum())
        assignment = ds.Assignment(costs)
        assert assignment.marginals().forced.astype(np.int64).tolist() == expected.tolist()
        for bound in (int(expected[0, 0]), int(expected[0, 0]) - 1):
            np.testing.assert_array_equal(assignment.filter(bound).keep, expected <= bound)


@pytest.mark.parametrize("sparse_format", ["csr", "csc", "lil", "dok", "coo"])
def test_sparse_results_follow_tocoo_order(sparse_format):
    costs = np.random.default_rng(0).integers(1, 20, (5, 7))
    matrix = sparse.csr_matrix(costs).asformat(sparse_format)
    entries = matrix.tocoo()
    expected = compute_forced_with_scipy(costs.astype(float))[entries.row, entries.col]
    np.testing.assert_array_equal(ds.Assignment(matrix).marginals().forced, expected)


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0)])
def test_empty_matrix_has_empty_solution(shape):
    for matrix in (np.zeros(shape), sparse.coo_array(shape)):
        assignment = ds.Assignment(matrix)
        assert assignment.marginals().optimum == 0
        assert assignment.filter(0).feasible
        assert not assignment.filter(-1).feasible


@pytest.mark.parametrize("padding", [0, 4])
def test_infeasible_error_names_hall_set(padding):
    costs = np.ones((3 + padding, 3 + padding))
    costs[[0, 2], 1:] = np.inf
    with pytest.raises(ds.Infeasible, match="rows 0, 2 can use only column 0"):
        ds.Assignment(costs).solve()
    with pytest.raises(ds.Infeasible, match="columns 0, 2 can use only row 0"):
        ds.Assignment(costs[:-1].T if padding else np.vstack([costs.T, [np.inf, 1, np.inf]])).solve()
    costs[0, 0] = np.inf
    with pytest.raises(ds.Infeasible, match="row 0 has no allowed pair"):
        ds.Assignment(costs).solve()


def test_domains_accept_arbitrary_integers():
    large_value = 10**30
    all_different = ds.Assignment.from_domains(
        [[-5, large_value], [large_value, -5], [7, -5, large_value]], [[1, 2], [0, 4], [3, 0, 0]]
    )
    assert all_different.domains() == [[-5, large_value], [-5, large_value], [-5, 7, large_value]]
    assert all_different.domains(all_different.filter(np.inf).keep) == [[-5, large_value], [-5, large_value], [7]]
    assert all_different.domains(all_different.filter(8).keep) == [[-5], [large_value], [7]]


def test_more_variables_than_values_is_infeasible():
    all_different = ds.Assignment.from_domains([{1, 2}] * 3)
    assert all_different.domains(all_different.filter(0).keep) == [[], [], []]
    with pytest.raises(ds.Infeasible, match="rows 0, 1, 2"):
        all_different.solve()


def test_sparse_choice_accepts_index_or_pair():
    assignment = ds.Assignment(sparse.coo_array(([5, 1, 2], ([1, 0, 1], [1, 0, 0]))))
    assert assignment.explain((1, 1), 9).choice == assignment.explain(0, 9).choice == 0
    with pytest.raises(ds.InvalidInput, match="not stored"):
        assignment.propagator().remove((0, 1))


def _compute_large_forced_table(seed):
    return ds.Assignment(generate_costs("blocks", np.random.default_rng(seed), (640, 640)) / 8).marginals().forced


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_threads_and_forks_give_identical_marginals():
    expected = [_compute_large_forced_table(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(_compute_large_forced_table, range(3))), expected)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_array_equal(_compute_large_forced_table(0), expected[0])
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0
