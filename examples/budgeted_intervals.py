"""Select disjoint bookings of maximum value whose staff hours stay within a budget.

`subject_to` finds the best selection of thousands. OR-Tools' CP solver takes the same constraint among others.
"""

import numpy as np

import dualsieve as ds


def generate_instance(size, seed):
    """Return the starts, ends, values, staff hours and budget."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 2 * size, size)
    return starts, starts + rng.integers(2, 12, size), rng.integers(10, 100, size), rng.integers(1, 10, size), size


def build_constraint(starts, ends, values, hours, budget):
    return ds.Intervals(starts, ends, values).subject_to(hours, upper=budget, labels=["staff hours"])


def search_solutions(starts, ends, values, hours, budget, filtering=True, min_value=None):
    """Return improving solutions (or all with value >= ``min_value``, if given) and the solver's failure count."""
    from ortools.constraint_solver import pywrapcp

    solver = pywrapcp.Solver("bookings")
    variables = [solver.BoolVar() for _ in starts]
    total = solver.IntVar(min_value or 0, int(values.sum()))
    if filtering:
        ds.post_ortools(solver, build_constraint(starts, ends, values, hours, budget), variables, total)
    else:
        solver.Add(solver.ScalProd(variables, hours.tolist()) <= budget)
        solver.Add(solver.ScalProd(variables, values.tolist()) == total)
        for start in starts:
            solver.Add(
                solver.Sum([variables[index] for index in np.flatnonzero((starts <= start) & (start < ends))]) <= 1
            )
    phase = solver.Phase(variables, solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MAX_VALUE)
    solver.NewSearch(phase, [] if min_value else [solver.Maximize(total, 1)])
    solutions = []
    while solver.NextSolution():
        solutions.append((total.Value(), [index for index, variable in enumerate(variables) if variable.Value()]))
    solver.EndSearch()
    return solutions, solver.Failures()


if __name__ == "__main__":
    for filtering in (False, True):
        solutions, failures = search_solutions(*generate_instance(24, seed=0), filtering)
        print(f"24 bookings in OR-Tools CP, filtering {filtering}: optimum {solutions[-1][0]}, {failures} failures")
    best = build_constraint(*generate_instance(5000, seed=0)).solve()
    print(f"5,000 bookings: optimum {best.total:g} from {best.chosen.sum()} of them, in {best.used[0]:g} hours")
    print(f"one more hour is worth about {best.prices[0]:.1f}")
