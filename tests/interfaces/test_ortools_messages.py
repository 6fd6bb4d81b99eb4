"""Error messages of ``post_ortools`` for variables that match no supported encoding."""

import pytest
from ortools.constraint_solver import pywrapcp

import dualsieve as ds


@pytest.mark.parametrize(
    ("low", "high", "name", "message"),
    [
        (0, 2, "late", r"variables\[1\] \(late\) has the domain 0\.\.2, not 0\.\.1; give Booleans of shape \(2,\)$"),
        (-1, 1, "", r"variables\[1\] has the domain -1\.\.1"),
    ],
)
def test_non_boolean_variable_among_booleans_is_named(low, high, name, message):
    solver = pywrapcp.Solver("")
    variables = [solver.BoolVar(), solver.IntVar(low, high, name)]
    with pytest.raises(ds.InvalidInput, match=message):
        ds.post_ortools(solver, ds.StableSet([(0, 1)], [1, 2]), variables)


def test_matrix_expression_is_named_by_row_and_column():
    solver = pywrapcp.Solver("")
    variables = [[solver.BoolVar(), solver.BoolVar()], [3 * solver.BoolVar(), solver.BoolVar()]]
    with pytest.raises(ds.InvalidInput, match=r"variables\[1, 0\].* has the domain 0\.\.3.*, or 2 integers"):
        ds.post_ortools(solver, ds.Assignment([[1, 2], [3, 4]]), variables)
