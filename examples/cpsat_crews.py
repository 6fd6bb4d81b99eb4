"""Assign crews to sites under two budgets and extra rules, as an ordinary CP-SAT model. `CpSolver` speeds it up."""

import numpy as np
from ortools.sat.python import cp_model

import dualsieve as ds


def build_crew_model(size, seed):
    """Return the model and its Boolean variables, indexed by (crew, site)."""
    costs, hours, fuel = np.random.default_rng(seed).integers(0, 100, (3, size, size))
    model = cp_model.CpModel()
    assigned = np.array([[model.new_bool_var(f"{crew} to {site}") for site in range(size)] for crew in range(size)])
    for line in [*assigned, *assigned.T]:
        model.add_exactly_one(line.tolist())
    model.add((hours * assigned).sum() <= 40 * size)
    model.add((fuel * assigned).sum() <= 40 * size)
    # The first two crews share a van, and so work at neighbouring sites.
    for site in range(size):
        model.add_bool_or(assigned[1, max(site - 1, 0) : site + 2].tolist()).only_enforce_if(assigned[0, site])
    model.minimize((costs * assigned).sum())
    return model, assigned


if __name__ == "__main__":
    model, assigned = build_crew_model(20, seed=0)
    solver = ds.CpSolver()  # Replaces cp_model.CpSolver().
    solver.parameters.max_time_in_seconds = 120
    status = solver.solve(model)
    print(f"{solver.status_name(status).lower()}, total {solver.objective_value:g}, in {solver.wall_time:.2f} s")
    print("The first crews go:", ", ".join(pair.name for pair in assigned[:4].flat if solver.value(pair)))
