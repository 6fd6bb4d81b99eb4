"""Assign jobs to machines at least cost, within two resource budgets.

`subject_to` solves that by itself. If the model has further rules, the same constraint goes into OR-Tools' CP solver or
SCIP, where its propagator prices the budgets at every node.
"""

import numpy as np

import dualsieve as ds


def generate_instance(size, seed):
    """Return the costs, the usage of two resources, and the capacity of each."""
    costs, *uses = np.random.default_rng(seed).integers(0, 100, (3, size, size))
    return costs, uses, 42 * size


def build_constraint(costs, uses, capacity):
    return ds.Assignment(costs).subject_to(uses, upper=capacity)


def build_cp_model(costs, uses, capacity, filtering=True, max_duals=None, priced=True):
    """Build the model. If ``priced`` is false, each budget filters alone as a separate assignment, which is far
    weaker.
    """
    from ortools.constraint_solver import pywrapcp

    solver = pywrapcp.Solver("resources")
    machines = [solver.IntVar(0, len(costs) - 1) for _ in costs]
    total = solver.IntVar(0, int(costs.sum()))
    if filtering and priced:
        propagator = ds.post_ortools(
            solver, build_constraint(costs, uses, capacity), machines, total, max_duals=max_duals
        )
        return solver, machines, total, propagator
    if filtering:
        propagator = ds.post_ortools(solver, ds.Assignment(costs), machines, total, max_duals=max_duals)
        for use in uses:
            ds.post_ortools(solver, ds.Assignment(use), machines, capacity, max_duals=max_duals)
        return solver, machines, total, propagator

    def sum_elements(table):
        return solver.Sum([solver.Element(row, machine) for row, machine in zip(table.tolist(), machines, strict=True)])

    solver.Add(solver.AllDifferent(machines))
    solver.Add(sum_elements(costs) == total)
    for use in uses:
        solver.Add(sum_elements(use) <= capacity)
    return solver, machines, total, None


def create_min_cost_phase(solver, machines, costs):
    """Branch on the job with the smallest domain, lowest cost first. Rank variables avoid Python callbacks."""
    ranks = [solver.IntVar(0, len(costs) - 1) for _ in machines]
    for rank, machine, line in zip(ranks, machines, costs, strict=True):
        solver.Add(solver.AllowedAssignments([rank, machine], list(enumerate(line.argsort(kind="stable").tolist()))))
    return solver.Phase(ranks, solver.CHOOSE_MIN_SIZE, solver.ASSIGN_MIN_VALUE)


def solve_cp(costs, uses, capacity, filtering=True, max_duals=None, guided=False, seconds=60, priced=True):
    """Return the best total found, and the solver with its statistics."""
    solver, machines, total, propagator = build_cp_model(costs, uses, capacity, filtering, max_duals, priced)
    solver.NewSearch(
        propagator.branching() if guided else create_min_cost_phase(solver, machines, costs),
        [solver.Minimize(total, 1), solver.TimeLimit(1000 * seconds)],
    )
    best = None
    while solver.NextSolution():
        best = total.Value()
    solver.EndSearch()
    return best, solver


def solve_scip(costs, uses, capacity, filtering=True):
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    variables = model.addMatrixVar(costs.shape, vtype="B")
    for line in [*variables, *variables.T]:
        model.addCons(quicksum(line) == 1)
    for use in uses:
        model.addCons(quicksum((use * variables).flat) <= capacity)
    model.setObjective(quicksum((costs * variables).flat))
    (ds.include_scip(model, build_constraint(costs, uses, capacity), variables) if filtering else model).optimize()
    return round(model.getObjVal()), model


if __name__ == "__main__":
    problem = generate_instance(30, seed=0)
    best = build_constraint(*problem).solve()
    print(f"subject_to: optimum {best.total:g}, using {best.used} of {problem[2]} at prices {best.prices.round(3)}")
    total, solver = solve_cp(*problem, guided=True)
    print(f"in OR-Tools CP: optimum {total}, {solver.Failures()} failures")
