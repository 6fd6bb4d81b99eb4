"""Infeasible and edge-case models in each host solver. A failure may crash Python, so this runs as a subprocess."""

import gc
import itertools
import sys
import traceback

import numpy as np
import pyscipopt
import pytest
from ortools.constraint_solver import pywrapcp

import dualsieve as ds
from support.cp import create_first_unbound_phase, enumerate_cp

INF = np.inf
SQUARE = [[4, 1, 3], [2, 0, 5], [3, 2, 2]]


def check_cp_failure_on_search_start():
    solver = pywrapcp.Solver("")
    variables = [solver.IntVar(0, 1) for _ in range(2)]
    solver.Add(variables[0] == 0)
    ds.post_ortools(solver, ds.Assignment([[INF, 1], [1, 1]]), variables)
    assert solver.Solve(create_first_unbound_phase(solver, variables)) is False


def check_cp_sparse_values():
    for values in ([0, 10**10, 2 * 10**10], [2**62, 1, -(2**62)], [7, 2**32 - 9, 0], [0, 1, 10**10]):
        solver = pywrapcp.Solver("")
        variables = [solver.IntVar(min(values), max(values)) for _ in range(3)]
        handle = ds.post_ortools(solver, ds.Assignment(SQUARE), variables, values=values)
        expected = sorted(map(list, itertools.permutations(values)))
        assert enumerate_cp(solver, variables) == enumerate_cp(solver, variables, handle.branching()) == expected


def check_cp_views_repeats_and_holes():
    rng, feasible_count = np.random.default_rng(0), 0
    for _ in range(600):
        solver, scale = pywrapcp.Solver(""), int(rng.choice([1, 1, 3, 10**10]))
        domains = [sorted(rng.permutation(np.arange(-2, 4))[: rng.integers(2, 7)].tolist()) for _ in range(3)]
        bases = [solver.IntVar(domain) for domain in domains]
        views = [
            (rng.choice([index, index, index, 0]), int(rng.choice([1, -1, 2])), int(rng.integers(2)))
            for index in range(3)
        ]
        variables = [(bases[base] * factor + shift) * scale for base, factor, shift in views]
        values = (scale * rng.permutation(np.arange(-2, 4))[:4]).tolist()
        costs = np.where(rng.random((3, 4)) < 0.2, INF, rng.integers(0, 9, (3, 4)))
        totals = sorted(rng.permutation(25)[:18].tolist())
        cost, max_duals = solver.IntVar(totals), rng.choice([None, 1])
        for _ in range(rng.integers(1, 3)):
            handle = ds.post_ortools(solver, ds.Assignment(costs), variables, cost, values=values, max_duals=max_duals)
        expected = []
        for point in itertools.product(*domains):
            assigned = [(point[base] * factor + shift) * scale for base, factor, shift in views]
            if len(set(assigned) & set(values)) == 3:
                total = sum(costs[row, values.index(value)] for row, value in enumerate(assigned))
                expected += [[*point, total]] * (total in totals)
        guided = solver.Compose([handle.branching(), handle.branching(), create_first_unbound_phase(solver, bases)])
        gc.collect(0)
        assert enumerate_cp(solver, [*bases, cost]) == enumerate_cp(solver, [*bases, cost], guided) == expected
        feasible_count += bool(expected)
    assert 100 < feasible_count < 500


def check_cp_repeated_and_negated_booleans():
    solver = pywrapcp.Solver("")
    diagonal = solver.BoolVar()
    ds.post_ortools(solver, ds.Assignment([[1, 2], [3, 9]]), [[diagonal, 1 - diagonal], [1 - diagonal, diagonal]], 5)
    assert enumerate_cp(solver, [diagonal]) == [[0]]
    ds.post_ortools(solver, ds.Assignment([[1, 2], [3, 9]]), [[diagonal] * 2] * 2)
    assert enumerate_cp(solver, [diagonal]) == []


def check_cp_infeasible_models():
    square = ds.Assignment(SQUARE)
    for constraint, domain, totals in [
        (square, (5, 9), (0, 99)),
        (square, (2, 1), (0, 99)),
        (square, (0, 2), (9, 6)),
        (square, (0, 2), (2**62, 2**63 - 1)),
        (square, (0, 2), (-(2**63), -(2**62))),
        (ds.Assignment(np.full((3, 3), INF)), (0, 2), (0, 99)),
        (ds.Assignment([[1, INF, INF]] * 3), (0, 2), (0, 99)),
        (square.restrict(np.eye(3) == 0, np.eye(3) == 1), (0, 2), (0, 99)),
    ]:
        solver = pywrapcp.Solver("")
        handle = ds.post_ortools(solver, constraint, [solver.IntVar(*domain) for _ in range(3)], solver.IntVar(*totals))
        assert solver.Solve(handle.branching()) is False


def check_cp_huge_domains_and_costs():
    for sign in (1, -1):
        solver = pywrapcp.Solver("")
        *variables, cost = (solver.IntVar(-(2**63), 2**63 - 1) for _ in range(3))
        constraint = ds.Assignment(sign * np.array([[2**51, 1], [2, 2**51 + 1]]), maximize=sign < 0)
        ds.post_ortools(solver, constraint, variables, cost)
        assert enumerate_cp(solver, [*variables, cost]) == [[0, 1, sign * (2**52 + 1)], [1, 0, sign * 3]]


def check_cp_invalid_input():
    solver, other = pywrapcp.Solver(""), pywrapcp.Solver("")
    variables, cost = [solver.IntVar(0, 2) for _ in range(3)], solver.IntVar(0, 99)
    for message, *arguments in [
        ("not a variable of the solver", ds.Assignment(SQUARE), [*variables[:2], other.IntVar(0, 2)]),
        ("not a variable of the solver", ds.Assignment(SQUARE), variables, other.IntVar(0, 99)),
        ("whole-number", ds.Assignment(np.array(SQUARE) / 4), variables, cost),
        ("below 2..53", ds.Assignment(np.array(SQUARE) * 1e19), variables, cost),
        ("below 2..53", ds.Assignment(np.full((3, 3), 4e15)), variables, cost),
        ("too large", ds.Assignment.from_domains([{10**30: 1, 0: 2}]), variables[:1]),
    ]:
        with pytest.raises(ds.InvalidInput, match=message):
            ds.post_ortools(solver, *arguments)

    class Poster(pywrapcp.PyDecisionBuilder):
        def Next(self, _):
            ds.post_ortools(solver, ds.Assignment(SQUARE), variables, 0)

    with pytest.raises(ds.InvalidInput, match="is searching"):
        solver.Solve(Poster())


def check_cp_unfinished_searches():
    for _ in range(20):
        solver = pywrapcp.Solver("")
        handle = ds.post_ortools(solver, ds.Assignment(SQUARE), [solver.IntVar(0, 2) for _ in range(3)])
        solver.NewSearch(handle.branching())
        assert handle.branching() and solver.NextSolution()


def build_scip_assignment(costs):
    model = pyscipopt.Model()
    model.hideOutput()
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    booleans = model.addMatrixVar(np.shape(costs), vtype="B", ub=np.isfinite(costs).astype(float))
    for line in [*booleans, *booleans.T]:
        model.addCons(pyscipopt.quicksum(line) == 1)
    model.setObjective(pyscipopt.quicksum((np.where(np.isfinite(costs), costs, 0) * booleans).flat))
    return model, booleans


def check_scip_infeasible_and_huge():
    for costs, bound, expected in [
        ([[1, INF], [1, INF]], None, None),
        (np.full((2, 2), INF), None, None),
        (SQUARE, -INF, None),
        (SQUARE, 1e300, 5),
        (np.array(SQUARE) * 1e14, None, 5e14),
    ]:
        model, booleans = build_scip_assignment(costs)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        ds.include_scip(model, ds.Assignment(costs), booleans, bound=bound).optimize()
        assert (model.getObjVal() if model.getStatus() != "infeasible" else None) == expected


def check_scip_invalid_input():
    (model, booleans), (_other, other_variables) = build_scip_assignment(SQUARE), build_scip_assignment(SQUARE)
    for variables, message in [(other_variables, "not in the model"), ([list(booleans[0])] * 3, "twice")]:
        with pytest.raises(ds.InvalidInput, match=message):
            ds.include_scip(model, ds.Assignment(SQUARE), variables)
    handle = ds.include_scip(model, ds.Assignment(SQUARE), booleans)
    handle.optimize()
    model.freeTransform()
    model.setObjective(booleans[0, 0] + 0)
    with pytest.raises(ds.InvalidInput, match="coefficient"):
        handle.optimize()
    model.setObjective(pyscipopt.quicksum((np.array(SQUARE) * booleans).flat) + 1)
    handle.optimize()
    assert model.getObjVal() == 6
    model.freeTransform()
    model.chgVarType(booleans[0, 0], "C")
    with pytest.raises(ds.InvalidInput, match="not a binary"):
        handle.optimize()
    with pytest.raises(Exception, match="SCIP"):
        model.optimize()


def check_widen_infeasible_and_empty():
    assert ds.widen(ds.Assignment([[1, INF], [1, INF]]), lambda keep: 0).status == "infeasible"
    assert ds.widen(ds.Assignment(np.array(SQUARE) * 1e300), lambda keep: None).status == "infeasible"
    assert ds.widen(ds.Assignment(np.zeros((0, 0))), lambda keep: 0).status == "optimal"


CASES = {name: case for name, case in globals().items() if name.startswith("check_")}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        try:
            CASES[name]()
        except Exception:
            traceback.print_exc()
            continue
        gc.collect()
        assert len(traceback.extract_stack()) == 1  # A longjmp over Python frames leaves them on the stack.
        print(name, flush=True)
