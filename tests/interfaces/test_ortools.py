"""``post_ortools``: constraints posted to the OR-Tools CP solver."""

import itertools

import numpy as np
import pytest
from ortools.constraint_solver import pywrapcp
from support.cp import enumerate_cp
from support.models import (
    MODELS,
    generate_assignment,
    generate_cardinality,
    generate_dag_path,
    generate_general_program,
    generate_interval_program,
    generate_regular,
    generate_sparse_assignment,
)
from support.oracle import iter_cases
from support.side_constraints import generate_with_limits

import dualsieve as ds
from examples import resource_assignment


def iter_integral_cases(generate, count):
    """Yield integral cases with the solutions within a random bound, their totals, a solver and its cost variable."""
    for rng, constraint, oracle in iter_cases(generate, count):
        if oracle.is_integral:
            bound, solver = int(oracle.draw_bounds(rng)[2]), pywrapcp.Solver("")
            cost = solver.IntVar(bound, 2**50) if constraint.maximize else solver.IntVar(-(2**50), bound)
            within_bound = oracle.select_within(bound)
            yield (
                constraint,
                oracle,
                within_bound,
                [oracle.model.costs.ravel()[x].sum() for x in within_bound],
                solver,
                cost,
            )


@pytest.mark.parametrize("max_duals", [None, 1])
@pytest.mark.parametrize("generate", [*MODELS, generate_general_program, generate_with_limits])
def test_boolean_variables_match_enumeration(generate, max_duals):
    for constraint, _, within_bound, totals, solver, cost in iter_integral_cases(
        generate, 3 if generate in (generate_general_program, generate_interval_program) else 8
    ):
        selected = [solver.BoolVar() for _ in range(within_bound.shape[1])]
        variable_array = np.fromiter(selected, object).reshape(constraint.shape)
        posted = ds.post_ortools(solver, constraint, variable_array, cost, max_duals=max_duals, kind="boolean")
        expected = sorted([*x, total] for x, total in zip(within_bound.tolist(), totals, strict=True))
        assert enumerate_cp(solver, [*selected, cost]) == expected
        assert enumerate_cp(solver, [*selected, cost], posted.branching()) == expected


@pytest.mark.parametrize(
    "generate", [generate_assignment, generate_sparse_assignment, generate_cardinality, generate_regular]
)
def test_integer_variables_match_enumeration_without_failures(generate):
    for constraint, _, within_bound, totals, solver, cost in iter_integral_cases(generate, 32):
        if not len(within_bound):
            continue
        rows, columns = constraint.solve().to_frame().to_numpy()[:, :2].T.astype(int)
        row_count, column_count = (len(axis) for axis in constraint.view.choices.axes.values())
        variables = [solver.IntVar(-5, 50) for _ in range(row_count)]
        if row_count > column_count and isinstance(constraint, ds.Assignment):
            with pytest.raises(ds.InvalidInput, match="Boolean"):
                ds.post_ortools(solver, constraint, variables, cost)
            continue
        ds.post_ortools(solver, constraint, variables, cost, values=7 * np.arange(column_count) - 2)
        expected = [
            [*(7 * columns[x][rows[x].argsort()] - 2), total] for x, total in zip(within_bound, totals, strict=True)
        ]
        assert enumerate_cp(solver, [*variables, cost]) == sorted(expected)
        assert solver.Branches() == 2 * (len(expected) - 1)


def test_successor_variables_match_enumeration():
    for constraint, oracle, within_bound, totals, solver, cost in iter_integral_cases(generate_dag_path, 48):
        tails, heads, _, sink = oracle.model.arcs
        if not len(within_bound) or (size := len(constraint.successors(np.inf))) > 9:
            continue
        variables = [solver.IntVar(0, size) for _ in range(size)]
        ds.post_ortools(solver, constraint, variables, cost)
        total_by_path = {}
        for x, total in sorted(zip(within_bound, totals, strict=True), key=lambda pair: oracle.sign * pair[1]):
            successors = dict(zip(tails[x], heads[x], strict=True))
            total_by_path.setdefault(
                tuple(successors.get(vertex, vertex) for vertex in range(size) if vertex != sink), total
            )
        del variables[sink]
        assert enumerate_cp(solver, [*variables, cost]) == sorted(
            [*path, total] for path, total in total_by_path.items()
        )
        assert solver.Branches() == 2 * (len(total_by_path) - 1)


def test_many_booleans_with_side_constraints():
    costs, solver = np.random.default_rng(0).integers(0, 50, (9, 9)), pywrapcp.Solver("")
    selected, constraint = [[solver.BoolVar() for _ in row] for row in costs], ds.Assignment(costs)
    bound = constraint.solve().total + 25
    solver.Add(solver.Sum([selected[i][i] for i in range(9)]) == 1)
    ds.post_ortools(solver, constraint, selected, bound)
    expected = [
        solution.chosen.ravel().tolist() for solution in constraint.ranked(bound) if solution.chosen.trace() == 1
    ]
    assert enumerate_cp(solver, list(itertools.chain(*selected))) == sorted(expected) != []


def test_cost_variable_only_bounds_total_if_not_equal():
    solver = pywrapcp.Solver("")
    variables, cost = [solver.IntVar(10, 30), solver.IntVar(10, 30)], solver.IntVar(0, 8)
    ds.post_ortools(solver, ds.Assignment.from_domains([{10: 1, 20: 5}, {10: 2, 30: 9}]), variables, cost, equal=False)
    assert enumerate_cp(solver, [*variables, cost]) == [[20, 10, 7], [20, 10, 8]]


def test_shared_variables_are_consistent_across_searches():
    solver, machines, total, posted = resource_assignment.build_cp_model(
        *resource_assignment.generate_instance(7, seed=3), priced=False
    )
    reference_solver, *variables, _ = resource_assignment.build_cp_model(
        *resource_assignment.generate_instance(7, seed=3), filtering=False
    )
    expected = enumerate_cp(reference_solver, [*variables[0], variables[1]])
    for builder in (
        None,
        posted.branching(),
        solver.Phase(machines[::-1], solver.CHOOSE_RANDOM, solver.ASSIGN_RANDOM_VALUE),
    ):
        assert enumerate_cp(solver, [*machines, total], builder) == expected != []


def test_widely_spaced_values():
    solver, large_value = pywrapcp.Solver(""), 10**6
    variables = [solver.IntVar(-large_value, large_value) for _ in range(2)]
    ds.post_ortools(
        solver,
        ds.Assignment.from_domains([{-large_value: 1, large_value: 5}, {-large_value: 2, 0: 9, large_value: 0}]),
        variables,
        7,
    )
    assert enumerate_cp(solver, variables) == [[-large_value, large_value], [large_value, -large_value]]
