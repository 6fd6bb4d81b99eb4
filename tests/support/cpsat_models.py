"""CP-SAT models: random structures in many encodings with constraints that a relaxation omits, and basic models."""

import itertools
import math

import numpy as np
from ortools.sat.python import cp_model

import dualsieve as ds

LinearExpr = cp_model.LinearExpr


def draw_literal(rng, model, irregular_probability, existing=()):
    """Return a new Boolean, or with probability ``irregular_probability`` a negated, fixed or repeated literal."""
    kind = (
        rng.choice(["negated", "negated", "false", "true", "repeated"])
        if rng.random() < irregular_probability
        else "plain"
    )
    if kind == "repeated" and len(existing):
        return existing[rng.integers(len(existing))]
    if kind == "false" or (kind == "true" and rng.random() < 0.3):
        return model.new_int_var(int(kind == "true"), int(kind == "true"), "")
    variable = model.new_bool_var("")
    return ~variable if kind == "negated" else variable


def add_circuit(rng, model):
    """Add a random circuit. Like the other structures, return its objective terms and its literals."""
    size, irregular_probability, has_depot = int(rng.integers(3, 13)), rng.choice([0, 0.1]), rng.random() < 0.35
    vertex_ids = list(range(size)) if has_depot else (rng.permutation(size) * rng.choice([1, 7])).tolist()
    density, loop_probability = rng.choice([1, 1, 0.6]), rng.choice([0, 0, 0.4])
    pairs = [
        (i, j) for i in range(size) for j in range(size) if rng.random() < (density if i != j else loop_probability)
    ]
    pairs += [(i, (i + 1) % size) for i in range(size) if (i, (i + 1) % size) not in pairs]
    if has_depot:
        pairs = [pair for pair in pairs if pair != (0, 0)]
    elif rng.random() < 0.3:
        pairs += [pair for pair in pairs if pair[0] != pair[1] and rng.random() < 0.2]
    literals = []
    for _ in pairs:
        literals.append(draw_literal(rng, model, irregular_probability, literals))
    arcs = [(vertex_ids[i], vertex_ids[j], literal) for (i, j), literal in zip(pairs, literals, strict=True)]
    (model.add_multiple_circuit if has_depot else model.add_circuit)(arcs)
    return literals, literals


def add_count_bounds(rng, model, literals, lower, upper):
    style = rng.integers(4)
    if style == 0 and upper == 1:
        (model.add_exactly_one if lower else model.add_at_most_one)(literals)
    elif style == 1:
        model.add(LinearExpr.sum(literals) >= lower)
        model.add(-2 * LinearExpr.sum(literals) >= -2 * upper - 1)
    elif style == 2 and lower == 1:
        model.add_bool_or(literals)
        model.add(LinearExpr.sum(literals) <= upper)
    else:
        model.add_linear_constraint(LinearExpr.sum(literals), lower, upper)


def add_assignment_matrix(rng, model):
    row_count, irregular_probability, density = (
        int(rng.integers(2, 13)),
        rng.choice([0, 0, 0.1]),
        rng.choice([1, 1, 0.7]),
    )
    column_count = row_count + int(rng.choice([0, 0, 2]))
    ones = [(1, 1), (int(column_count == row_count), 1)]
    limits = [ones, ones, ones, [(1, 1), (0, 2)], [(0, 1), (0, 1)], [(1, 3), (1, 2)]][rng.integers(6)]
    literals = []
    lines = {}
    for pair in np.ndindex(row_count, column_count):
        if rng.random() < density:
            literals.append(draw_literal(rng, model, irregular_probability, literals))
            for side in (0, 1):
                lines.setdefault((side, pair[side]), []).append(literals[-1])
    keys = list(lines)
    for key_index in rng.permutation(len(keys)):
        if rng.random() > irregular_probability:
            add_count_bounds(rng, model, lines[keys[key_index]], *limits[keys[key_index][0]])
    return literals, literals


def add_table(rng, model, index, table, target):
    """Add a table constraint with shuffled tuples, sometimes with a third column, a duplicate index, or negated."""
    third = [1, 1, model.new_int_var(0, 1, ""), index, index + target][rng.integers(5)] if rng.random() < 0.2 else 1
    tuples = [(entry, row_index, 1) for row_index, entry in enumerate(table)]
    tuples += [(1, int(rng.integers(len(table))), int(rng.integers(2)))] * (rng.random() < 0.1)
    add = model.add_allowed_assignments if rng.random() < 0.95 else model.add_forbidden_assignments
    add([target, index, third], rng.permutation(tuples).tolist())


def add_all_different(rng, model):
    size, shift = int(rng.integers(2, 12)), int(rng.choice([0, 0, -3]))
    column_count = size + int(rng.integers(3))
    if is_inverse := rng.random() < 0.15:
        column_count, shift = size, 0
    domains = [(np.flatnonzero(rng.random(column_count + 1) < 0.9) + shift).tolist() or [0] for _ in range(size)]
    variables = [model.new_int_var_from_domain(cp_model.Domain.from_values(domain), "") for domain in domains]
    if is_inverse:
        model.add_inverse(variables, [model.new_int_var(0, size, "") for _ in variables])
    else:
        extra = [[], [], [], [1], [variables[0] + 1], [variables[0] + variables[1]]][rng.integers(6)]
        factor = int(rng.choice([1, 1, 1, -1, 2]))
        model.add_all_different([factor * variables[0] + factor - 1, *variables[1:], *extra])
    terms = []
    for variable in variables:
        cost = model.new_int_var(0, int(rng.choice([30, 30, 25])), "")
        table = rng.integers(0, 30, column_count).tolist()
        if rng.random() < 0.03:
            table[0] = variables[0]
        target = cost if rng.random() < 0.95 else 2 * cost - 1
        if rng.random() < 0.3 and isinstance(table[0], int):
            add_table(rng, model, variable - shift, table, target)
        else:
            model.add_element(variable - shift, table, target)
        terms.append(cost if rng.random() < 0.95 else variable)
        if rng.random() < 0.1:
            model.add(variable != int(rng.integers(column_count)))
    return terms, []


def add_side_constraint(rng, model, terms, literals, extra_terms):
    """Add a random constraint, and sometimes append an objective term to ``extra_terms``."""
    flag = model.new_bool_var("")
    first, second, third = (
        (literals[index] for index in rng.integers(len(literals), size=3)) if literals else [flag] * 3
    )
    coefficients = rng.integers(0, 10, len(terms)).tolist()
    activity = LinearExpr.weighted_sum(terms, coefficients)
    capacity = int(4 * len(terms) ** 0.5) if literals else 45 * len(terms)
    kind = rng.integers(12)
    if kind < 3:
        model.add(activity <= capacity)
    elif kind == 3:
        model.add(activity <= capacity // 2).only_enforce_if(flag)
        extra_terms.append(-15 * flag)
    elif kind == 4:
        excess = model.new_int_var(0, 500, "")
        model.add(activity - excess <= capacity // 2)
        extra_terms.append(excess)
    elif kind == 5:
        model.add_implication(first, second)
    elif kind == 6:
        model.add_bool_or([~first, second, third])
        model.add_at_most_one([first, second, second])
    elif kind == 7:
        max_term = model.new_int_var(-50, 500, "")
        model.add_max_equality(
            max_term, [coefficient * term for coefficient, term in zip(coefficients, terms, strict=True)]
        )
        extra_terms.append(max_term)
    elif kind == 8:
        model.add_assumption(first if rng.random() < 0.7 else ~first)
    elif kind == 9:
        model.add_linear_expression_in_domain(
            activity, cp_model.Domain.from_intervals([[0, capacity - 4], [capacity + 3, 9999]])
        )
    elif kind == 10:
        model.add(first + second == int(rng.integers(2)))
    else:
        model.add_hint(flag, 1)
        model.add_decision_strategy([flag], cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)


def add_objective_variable(rng, model, expression, max_upper_bound):
    """Return a new variable linked to ``expression`` by an equality or a ``>=`` inequality."""
    high = int(rng.choice([10**4, 10**4, max_upper_bound, 150]))
    variable = model.new_int_var(-(10**4), high, "")
    factor = int(rng.choice([1, 1, 1, 2]))
    model.add(factor * variable == expression if rng.random() < 0.7 else factor * variable >= expression)
    return variable


def generate_model(rng):
    """Return a random model and its objective expression."""
    model = cp_model.CpModel()
    terms, literals, costs, extra_terms = [], [], [], []
    for _ in range(rng.choice([1, 1, 1, 2])):
        new_terms, new_literals = (add_circuit, add_assignment_matrix, add_assignment_matrix, add_all_different)[
            rng.integers(4)
        ](rng, model)
        terms += new_terms
        literals += new_literals
        low, high = [(0, 100), (0, 100), (-20, 20), (0, 3)][rng.integers(4)] if new_literals else (1, 3)
        costs += rng.integers(low, high, len(new_terms)).tolist()
    for _ in range(rng.choice([0, 1, 1, 2, 4]) if terms else 0):
        add_side_constraint(rng, model, terms, literals, extra_terms)
    if rng.random() < 0.15:
        for index in {literal.index if literal.index >= 0 else ~literal.index for literal in literals[::2]}:
            model.add_hint(model.get_int_var_from_proto_index(index), int(rng.random() < 0.1))
    objective = LinearExpr.weighted_sum(terms, costs)
    factor = [1, 1, 1, 3, 0.1, 0.375][rng.integers(6)]
    max_upper_bound = 10**15 if factor >= 1 else 10**4  # CP-SAT scales fractions too coarsely on a wide domain.
    for _ in range(rng.choice([0, 0, 1, 2]) if any(costs) else 0):
        objective = add_objective_variable(rng, model, objective, max_upper_bound)
    objective = LinearExpr.sum([objective, *extra_terms, int(rng.choice([0, 0, -70, 1000]))])
    objective = objective * factor
    if rng.random() < 0.4:
        objective = -objective
        model.maximize(objective)
    else:
        model.minimize(objective)
    return model, objective


def build_weighted_sum(variables, coefficients):
    return LinearExpr.weighted_sum(list(np.ravel(variables)), np.ravel(coefficients).tolist())


def create_booleans(model, shape):
    return np.array([model.new_bool_var("") for _ in range(math.prod(shape))]).reshape(shape)


def build_assignment_model(costs):
    model = cp_model.CpModel()
    variables = create_booleans(model, costs.shape)
    for line in [*variables, *variables.T]:
        model.add_exactly_one(line.tolist())
    model.minimize(build_weighted_sum(variables, costs))
    return model, variables


def build_tour_model(costs):
    """Return a circuit model and its matrix of arc variables, whose diagonal is 0."""
    model = cp_model.CpModel()
    variables = np.zeros(costs.shape, object)
    pairs = list(itertools.permutations(range(len(costs)), 2))
    for pair in pairs:
        variables[pair] = model.new_bool_var("")
    model.add_circuit([(*pair, variables[pair]) for pair in pairs])
    model.minimize(build_weighted_sum(variables, costs))
    return model, variables


def create_single_worker_solver(solver_class=cp_model.CpSolver, **parameters):
    solver = solver_class()
    for name, value in {"num_workers": 1, **parameters}.items():
        setattr(solver.parameters, name, value)
    return solver


def create_solver(round_params=None, **parameters):
    """Return a ``ds.CpSolver`` with CP-SAT's ``parameters``, and with ``round_params`` in place of the defaults."""
    solver = create_single_worker_solver(ds.CpSolver, **parameters)
    if round_params is not None:
        solver._round_params = round_params
    return solver


def solve_model(model, **parameters):
    """Return a ``ds.CpSolver`` that has solved ``model``."""
    solver = create_solver(**parameters)
    solver.solve(model)
    return solver


def get_outcome(solver):
    """Return the status name, and the objective value if there is a solution."""
    status = solver.response_proto.status.name
    return status, solver.objective_value if status in ("OPTIMAL", "FEASIBLE") else None
