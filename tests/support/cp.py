"""Enumerate the solutions of a model in the CP solver of OR-Tools."""


def create_first_unbound_phase(solver, variables):
    return solver.Phase(variables, solver.CHOOSE_FIRST_UNBOUND, solver.ASSIGN_MIN_VALUE)


def enumerate_cp(solver, variables, builder=None):
    solver.NewSearch(builder or create_first_unbound_phase(solver, variables))
    solutions = []
    while solver.NextSolution():
        solutions.append([variable.Value() for variable in variables])
    solver.EndSearch()
    return sorted(solutions)
