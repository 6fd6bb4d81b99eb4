"""Side constraints, row counts and cyclic graphs in each host solver, and errors for unsupported variable types."""

import itertools

import numpy as np
import pychoco
import pyscipopt
import pytest
from ortools.constraint_solver import pywrapcp
from support.cp import enumerate_cp

import dualsieve as ds


class OrtoolsHost:
    def __init__(self):
        self.model = pywrapcp.Solver("")
        self.create_int_var = self.model.IntVar
        self.post = ds.post_ortools

    def enumerate_solutions(self, variables):
        return enumerate_cp(self.model, variables)


class ChocoHost:
    def __init__(self):
        self.model = pychoco.Model()
        self.create_int_var = self.model.intvar
        self.post = ds.post_choco

    def enumerate_solutions(self, variables):
        solver = self.model.get_solver()
        return sorted([variable.get_value() for variable in variables] for _ in iter(solver.solve, False))


parametrize_hosts = pytest.mark.parametrize("host_class", [OrtoolsHost, ChocoHost])
COSTS, USES = np.random.default_rng(0).integers(0, 20, (2, 5, 5))
FEASIBLE_PERMUTATIONS = [list(order) for order in itertools.permutations(range(5)) if USES[range(5), order].sum() <= 40]


@parametrize_hosts
def test_integer_variables_with_side_constraint(host_class):
    host = host_class()
    variables = [host.create_int_var(0, 4) for _ in range(5)]
    host.post(host.model, ds.Assignment(COSTS).subject_to(USES, upper=40), variables, 55)
    assert (
        host.enumerate_solutions(variables)
        == [order for order in FEASIBLE_PERMUTATIONS if COSTS[range(5), order].sum() <= 55]
        != []
    )


@parametrize_hosts
def test_successor_variables_with_side_constraint(host_class):
    host = host_class()
    path = ds.DagPath([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], [1, 1, 1, 1, 1], 0, 3).subject_to([1, 5, 1, 2, 1], upper=3)
    variables = [host.create_int_var(0, 3) for _ in range(3)]
    host.post(host.model, path, variables)
    assert host.enumerate_solutions(variables) == [[1, 2, 3], [1, 3, 2]]


@parametrize_hosts
@pytest.mark.parametrize(
    ("constraint", "variable_count", "message"),
    [
        (ds.ShortestPath([0, 1, 1, 2], [1, 0, 2, 0], [1, 1, 1, 1], 0, 2), 3, "ShortestPath takes no successor"),
        (ds.ShortestPath([0, 1, 2], [1, 2, 0], [1, 1, 1], 0, 2), 3, "ShortestPath takes no successor"),
        (ds.Cardinality(COSTS, 0, 2, row_upper=2), 5, "row_upper a row need not take exactly one"),
        (ds.DagPath([0, 0, 1], [1, 1, 2], [1, 2, 1], 0, 2).subject_to([5, 1, 1], upper=3), 2, "parallel arc"),
    ],
)
def test_unsupported_integer_variables_report_cause(host_class, constraint, variable_count, message):
    host = host_class()
    with pytest.raises(ds.InvalidInput, match=f"{message}.*Boolean"):
        host.post(host.model, constraint, [host.create_int_var(0, variable_count) for _ in range(variable_count)])


def test_scip_with_side_constraint():
    model = pyscipopt.Model()
    model.hideOutput()
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    selected = model.addMatrixVar(COSTS.shape, vtype="B")
    for line in [*selected, *selected.T]:
        model.addCons(pyscipopt.quicksum(line) == 1)
    model.addCons(pyscipopt.quicksum((USES * selected).flat) <= 40)
    model.setObjective(pyscipopt.quicksum((COSTS * selected).flat))
    propagator = ds.include_scip(model, ds.Assignment(COSTS).subject_to(USES, upper=40), selected)
    propagator.optimize()
    assert (
        round(model.getObjVal()) == min(COSTS[range(5), order].sum() for order in FEASIBLE_PERMUTATIONS)
        and propagator.calls
    )
