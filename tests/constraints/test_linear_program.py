"""``LinearProgram``: input validation, incompatible sets, and a wrong ``ideal=True``."""

import numpy as np
import pytest

import dualsieve as ds


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"matrix": [[1, 1, 1]]}, "3 columns"),
        ({"matrix": [[1, np.nan]]}, r"matrix\[0, 1\]"),
        ({"lower": [0, 0]}, "1 rows"),
        ({"lower": np.inf}, r"lower\[0\] is inf"),
        ({"upper": [np.nan]}, r"upper\[0\] is NaN"),
        ({"groups": [[0, 2]]}, r"groups\[0\]\[1\] is 2"),
        ({"groups": [0, 1]}, r"groups\[0\]"),
        ({"ideal": "yes"}, "ideal"),
        ({"costs": [2**53, 2**53], "upper": 2}, r"2\*\*53"),
    ],
)
def test_invalid_input_is_rejected(overrides, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.LinearProgram(**{"costs": [1, 2], "matrix": [[1, 1]], "lower": 0, "upper": 1} | overrides)


@pytest.mark.parametrize(
    ("matrix", "lower", "upper"), [([[0, 0]], 1, 2), ([[1, 1]], 2, 1), ([[1, 1], [0, 0]], 1, 2), ([[1, 1]], 3, 4)]
)
def test_infeasible_rows_are_reported(matrix, lower, upper):
    program = ds.LinearProgram([1, 2], matrix, lower, upper)
    assert not program.filter(np.inf).feasible
    assert ds.verify(program, program.explain(0, np.inf))
    with pytest.raises(ds.Infeasible, match="row"):
        program.solve()


def test_groups_are_inferred_from_rows():
    program = ds.LinearProgram(np.ones(5), [[3, 3, 1, 0, 0], [0, 0, -1, -1, 0]], [0, -1], [4, 0])
    assert sorted(group.tolist() for group in program.groups) == [[0, 1], [2, 3], [4]]


@pytest.mark.parametrize("run", [lambda program: program.marginals(), lambda program: program.filter(2)])
def test_wrong_ideal_flag_is_detected_despite_integral_root(run):
    matrix = [[1, 1, 0, 1], [0, 1, 1, 1], [1, 0, 1, 1]]
    program = ds.LinearProgram([2, 2, 2, 9], matrix, -np.inf, 1, ideal=True, maximize=True)
    with pytest.warns(ds.NotIdealWarning):
        assert not run(program).exact
    assert not run(program).exact


def test_time_limit_applies_without_incumbent():
    """Uses a market split instance, where finding any solution would take hours."""
    matrix = np.random.default_rng(0).integers(0, 100, (6, 50))
    halves = matrix.sum(axis=1) // 2
    program = ds.LinearProgram(np.ones(50), matrix, halves, halves)
    for constraint in (program, ds.StableSet([], np.ones(50)).subject_to(matrix, halves, halves)):
        with pytest.raises(ds.SolverError, match="time limit"):
            constraint.solve(time_limit=0.2)


@pytest.mark.parametrize(
    ("matrix", "upper", "expected"),
    [
        ([[5e10] * 20 + [0.01] * 3, [1] * 23], [1e12 + 0.02, 31], 22),
        ([[1e13, 0.01, 0], [0, 1, 1]], [1e13, 2], 2),
        ([[0.1, 0.2, 0.3], [1, 1, 1]], [0.6, 3], 3),
    ],
)
def test_decimal_rows_are_summed_exactly(matrix, upper, expected):
    program = ds.LinearProgram([1] * len(matrix[0]), matrix, -np.inf, upper, maximize=True)
    assert program.solve().total == expected
    assert not list(program.ranked(expected + 1))
