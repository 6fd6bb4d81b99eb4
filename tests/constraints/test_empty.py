"""Every constraint with zero choices."""

import numpy as np
import pytest

import dualsieve as ds


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_empty_constraints_have_empty_solution(method):
    constraints = [
        ds.Regular(np.ones((0, 1)), [[0]], 0, [0]),
        ds.Cardinality(np.ones((0, 2)), 0, 1),
        ds.Assignment(np.ones((0, 0))),
        ds.DagPath([], [], [], 0, 0),
        ds.StableSet([], []),
        ds.Intervals([], [], []),
        ds.LinearProgram([], np.ones((0, 0)), [], [], ideal=True),
    ]
    for constraint in constraints:
        assert constraint.marginals(method).optimum == constraint.duals()[0].objective == 0
        assert constraint.filter(0, method=method).feasible and constraint.propagator().propagate(0).feasible
        assert [solution.total for solution in constraint.ranked()] == [0]
    assert not ds.Regular(np.ones((0, 1)), [[0]], 0, []).filter(0, method=method).feasible


def test_empty_graph_and_interval_constraints_are_feasible():
    for constraint in (ds.StableSet([], []), ds.Intervals([], [], []), ds.DagPath([], [], [], 0, 0)):
        assert constraint.marginals().optimum == 0
        assert constraint.filter(0).feasible
