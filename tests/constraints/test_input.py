"""Invalid input is rejected with its index; valid input gives the same result for any dtype and memory layout."""

import pickle

import numpy as np
import pytest
from scipy.sparse import coo_array

import dualsieve as ds

inf, nan = np.inf, np.nan
SQUARE = np.random.default_rng(0).integers(0, 100, (9, 9))


def build_small_assignment():
    return ds.Assignment([[1, 2], [3, 5]])


INVALID_CALLS = [
    (lambda: ds.Assignment([[1, 2], [nan, 4]]), r"costs\[1, 0\] is NaN"),
    (lambda: ds.Assignment([[1, -inf]]), r"costs\[0, 1\] is -inf; to forbid a choice use inf"),
    (lambda: ds.Assignment([[1, inf]], maximize=True), r"costs\[0, 1\] is inf; to forbid a choice use -inf"),
    (lambda: ds.Assignment([[1, 2], [3]]), r"ragged: costs\[1\] has length 1"),
    (lambda: ds.Assignment([1, 2]), "2 dimension"),
    (lambda: ds.Assignment(None), "2 dimension"),
    (lambda: ds.Assignment([[1, "x"]]), r"costs\[0, 1\] is 'x'"),
    (lambda: ds.Assignment([[1, None]]), r"costs\[0, 1\] is None"),
    (lambda: ds.Assignment([[1j]]), "not a real number"),
    (lambda: ds.Assignment([[1]], maximize="no"), "True or False"),
    (lambda: ds.Assignment([[1, 10**18]]), r"costs\[0, 1\].*2\*\*53.*inf"),
    (lambda: ds.Assignment([[1, -(10**30)]]), r"costs\[0, 1\].*2\*\*53"),
    (lambda: ds.Assignment([[2**53 + 1, inf]]), r"costs\[0, 0\].*2\*\*53"),
    (lambda: ds.Assignment(np.full((3, 3), 2**52)), r"pair \(0, 0\).*2\*\*53"),
    (lambda: ds.Assignment(np.full((2, 2), 2**64 - 1, np.uint64)), r"2\*\*53"),
    (lambda: ds.Assignment(np.full((2, 2), 1.7e308)), "overflow"),
    (lambda: ds.Assignment(np.broadcast_to(1, (10**6, 10**6))), "too large"),
    (lambda: ds.Assignment(coo_array((10**12, 10**12))), "limit"),
    (lambda: ds.Assignment(coo_array(([1, 2], ([1, 1], [0, 0])))), r"costs\[1, 0\] is stored twice"),
    (lambda: ds.Assignment(coo_array(([1, nan], ([0, 3], [0, 2])))), r"costs\[3, 2\] is NaN"),
    (lambda: ds.Assignment.from_domains([[1, 1]]), r"domains\[0\] holds 1 twice"),
    (lambda: ds.Assignment.from_domains([[1], [2.5]]), r"domains\[1\] holds 2.5"),
    (lambda: ds.Assignment.from_domains([[1], [2]], [[1], [2, 3]]), r"costs\[1\] has 2"),
    (lambda: ds.DagPath([0, 1], [1], [1, 1], 0, 1), "tails has 2, heads has 1"),
    (lambda: ds.DagPath([0, -1], [1, 2], [1, 1], 0, 1), r"tails\[1\] is -1"),
    (lambda: ds.DagPath([0], [1.5], [1], 0, 1), r"heads\[0\] is 1.5, not a whole"),
    (lambda: ds.DagPath([0], [nan], [1], 0, 1), r"heads\[0\] is nan"),
    (lambda: ds.DagPath([0], [10**12], [1], 0, 1), r"heads\[0\] is 1000000000000, outside"),
    (lambda: ds.DagPath([0], [1], [1], -1, 1), "source is -1"),
    (lambda: ds.DagPath([0, 1, 2], [1, 2, 3], [2**52] * 3, 0, 3), r"2\*\*53"),
    (lambda: ds.StableSet([(0, 2)], [1, 1]), r"edges\[0, 1\] is 2, outside 0..1"),
    (lambda: ds.StableSet([(0, 1), (1, 1)], [1, 1]), r"edges\[1\] is a self-loop"),
    (lambda: ds.StableSet([(0, 1, 2)], [1, 1, 1]), r"shape \(m, 2\)"),
    (lambda: ds.StableSet([], [2**52] * 3), r"2\*\*53"),
    (lambda: ds.Intervals([0, 5], [1, 4], [1, 1]), "interval 1 ends before it starts"),
    (lambda: ds.Intervals([0, nan], [1, 4], [1, 1]), r"starts\[1\] is NaN"),
    (lambda: ds.Intervals([0], [1], [1, 1]), "weights has 2"),
    (lambda: ds.Intervals([0], np.array(["2020"], "datetime64[Y]"), [1]), "cannot be compared"),
    (lambda: build_small_assignment().filter(nan), "bound is NaN"),
    (lambda: build_small_assignment().filter("7"), "bound must be a number"),
    (lambda: build_small_assignment().filter(7, time_limit=-1), "time_limit"),
    (lambda: build_small_assignment().filter(7, max_duals=1.5), "max_duals"),
    (lambda: build_small_assignment().marginals("frank"), "method must be one of"),
    (lambda: build_small_assignment().restrict(allowed=[True, False]), "shaped like the costs"),
    (lambda: build_small_assignment().restrict(required=[[2, 0], [0, 0]]), r"required\[0, 0\] is 2"),
    (lambda: ds.set_threads(0), "thread count"),
]


@pytest.mark.parametrize(("call", "message"), INVALID_CALLS)
def test_invalid_input_is_rejected(call, message):
    with pytest.raises(ds.InvalidInput, match=message):
        call()


def test_large_mutually_exclusive_integers_are_accepted():
    assert ds.StableSet([(0, 1), (0, 2), (1, 2)], [2**52 + 1] * 3).solve().total == 2**52 + 1
    assert ds.DagPath([0] * 3, [1] * 3, [2**52 + 1] * 3, 0, 1).solve().total == 2**52 + 1


@pytest.mark.parametrize("dtype", [*np.typecodes["AllInteger"], *np.typecodes["Float"], ">i4", ">f8", object])
@pytest.mark.parametrize("maximize", [False, True])
def test_result_is_independent_of_dtype_and_layout(dtype, maximize):
    expected = ds.Assignment(SQUARE.tolist(), maximize=maximize).marginals().forced
    typed = SQUARE.astype(dtype)
    read_only = typed.copy()
    read_only.flags.writeable = False
    for costs in (
        typed,
        read_only,
        np.asfortranarray(typed),
        typed.repeat(2, axis=1)[:, ::2],
        typed[::-1].copy()[::-1],
    ):
        forced = ds.Assignment(costs, maximize=maximize).marginals().forced
        assert forced.dtype == np.float64
        np.testing.assert_array_equal(forced, expected)
    tails, heads, costs = (np.array(values, dtype) for values in ([0, 0, 1], [1, 2, 2], [100, 127, 100]))
    assert ds.DagPath(tails, heads, costs, 0, 2).marginals().forced.tolist() == [200, 127, 200]
    assert ds.Intervals(tails, heads, costs).marginals().forced.tolist() == [200, 127, 200]
    assert ds.StableSet(np.array([[0, 1], [1, 2]], dtype).T, costs).marginals().forced.tolist() == [200, 127, 200]


def test_masked_entries_are_forbidden():
    assert ds.Assignment(np.ma.masked_equal([[1, 9], [9, 2]], 1)).solve().total == 18


@pytest.mark.parametrize("first_row", [[1, 9], np.ma.array([1, 9])])
def test_list_of_masked_rows_keeps_masks(first_row):
    rows = [first_row, np.ma.masked_equal([9, 2], 2)]
    assert ds.Assignment(rows).solve().total == ds.Cardinality(rows, 1, 1).solve().total == 18
    with pytest.raises(ds.InvalidInput, match="ragged"):
        ds.Assignment([*rows, [1]])


def test_constraint_shares_no_array_with_caller():
    costs = SQUARE.astype(float)
    assignment = ds.Assignment(costs, maximize=True)
    before = assignment.marginals()
    expected = before.forced.copy()
    np.testing.assert_array_equal(costs, SQUARE)
    for array in (costs, assignment.costs, before.forced, before.chosen, assignment.solve().chosen):
        array[...] = 0
    assignment.restrict(required=np.eye(9, dtype=bool)).solve()
    np.testing.assert_array_equal(assignment.marginals().forced, expected)


def test_constraints_results_and_errors_can_be_pickled():
    assert pickle.loads(pickle.dumps(build_small_assignment())).solve().total == 5
    assert pickle.loads(pickle.dumps(build_small_assignment().marginals())).banned.tolist() == [[5, 6], [6, 5]]
    assert pickle.loads(pickle.dumps(ds.NotChordal("no", [1, 2, 3, 4]))).cycle == [1, 2, 3, 4]
