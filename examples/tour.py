"""The asymmetric travelling salesman: CP-SAT on the arcs that the assignment relaxation cannot rule out."""

import sys

import numpy as np
from ortools.sat.python import cp_model

import dualsieve as ds


def instance(size, seed):
    return np.where(np.eye(size), np.inf, np.random.default_rng(seed).integers(0, 1000, (size, size)))


def solve_tour(costs, keep, seconds=120):
    """Solve for the best circuit on the arcs in ``keep``. The solution maps each city to its successor."""
    arcs = np.argwhere(keep).tolist()
    model = cp_model.CpModel()
    literals = [model.new_bool_var("") for _ in arcs]
    model.add_circuit([(*arc, literal) for arc, literal in zip(arcs, literals, strict=True)])
    model.minimize(cp_model.LinearExpr.weighted_sum(literals, costs[keep].astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return ds.Attempt(None, proven=status == cp_model.INFEASIBLE)
    successor = {tail: head for (tail, head), literal in zip(arcs, literals, strict=True) if solver.value(literal)}
    return ds.Attempt(solver.objective_value, successor, status == cp_model.OPTIMAL, solver.best_objective_bound)


def solve_by_widening(costs):
    return ds.widen(ds.Assignment(costs), lambda keep: solve_tour(costs, keep))


if __name__ == "__main__":
    print(solve_by_widening(ds.read_assignment(sys.argv[1]).costs if sys.argv[1:] else instance(60, seed=0)))
