"""Random CP-SAT models of knapsacks, automata, intervals, flows, tours and channelled variables, in many encodings.

Each structure takes a random generator and a model, and returns the terms that get a cost and any extra objective
terms.
"""

import itertools

import numpy as np
from ortools.sat.python import cp_model

from support.cpsat_models import (
    LinearExpr,
    add_objective_variable,
    add_side_constraint,
    build_weighted_sum,
    create_booleans,
    draw_literal,
)
from support.number_families import COEFFICIENT_FAMILIES, COST_FAMILIES, LIMIT_KINDS, select_families


def add_knapsacks(rng, model):
    booleans = create_booleans(model, (int(rng.integers(1, 4)), int(rng.integers(3, 9))))
    for row in booleans:
        sizes = rng.integers(rng.choice([1, 1, -5]), 20, len(row))
        capacity = int(np.abs(sizes).sum() * rng.uniform(0.3, 0.9))
        is_open = model.new_bool_var("") if rng.random() < 0.2 else 1
        model.add(build_weighted_sum(row, sizes) <= capacity * is_open) if rng.random() < 0.8 else model.add(
            build_weighted_sum(row, -sizes) >= -capacity
        )
    add = [model.add_exactly_one, model.add_at_most_one][rng.integers(2)]
    for item in booleans.T if len(booleans) > 1 else ():
        add(item.tolist())
    return list(booleans.flat), []


def add_channelled_variable(rng, model, values):
    """Return a new variable and one literal for each of its ``values``."""
    variable = model.new_int_var(min(values), max(values), "")
    style = rng.integers(5)
    literals = [draw_literal(rng, model, 0.15 * (style == 0)) for _ in values]
    for value, literal in zip(values, literals, strict=True):
        if style < 4:
            model.add(variable == value).only_enforce_if(literal)
        if style < 3 and rng.random() < 0.99:
            model.add(variable != value).only_enforce_if(~literal)
    if style > 1:
        (model.add_exactly_one if rng.random() < 0.9 else model.add_at_most_one)(literals)
    if style == 4:
        model.add(variable == LinearExpr.weighted_sum(literals, list(values)))
    return variable, literals


def add_cover_penalty(rng, model, style, coverage, demand):
    shortfall, surplus = (
        model.new_int_var(int(rng.choice([0, 0, 0, -2])), int(rng.choice([9, 9, 1])), "") for _ in "ab"
    )
    if style == 0:
        model.add(coverage + shortfall - surplus == demand)
        return 40 * shortfall + int(rng.choice([3, 3, -1])) * surplus
    if style == 1:
        model.add(coverage + int(rng.choice([1] * 9 + [2])) * shortfall >= demand)
    elif style == 2:
        model.add_max_equality(shortfall, [0, demand - coverage])
    elif style == 3:
        model.add_abs_equality(shortfall, coverage - demand)
    elif style == 4:
        model.add(surplus == coverage)
        model.add(shortfall >= surplus - demand)
        model.add(shortfall >= demand - surplus + int(rng.integers(-1, 2)))
    else:
        model.add(coverage >= demand - 1)
    return 40 * shortfall


def add_roster(rng, model):
    person_count, day_count, value_count, state_count = (
        int(rng.integers(low, high)) for low, high in [(1, 4), (2, 6), (2, 4), (1, 4)]
    )
    labels = range(first := int(rng.choice([0, 0, -1, 5])), first + value_count)
    booleans = np.empty((person_count, day_count, value_count), object)
    for row in booleans:
        word = []
        for day in range(day_count):
            variable, row[day] = add_channelled_variable(rng, model, labels)
            word.append(variable)
        if rng.random() < 0.2:
            word.insert(
                rng.integers(day_count), [labels[0], word[0], 2 * first + value_count - 1 - word[0]][rng.integers(3)]
            )
        pairs = [pair for pair in itertools.product(range(state_count), labels) if rng.random() < 0.85] or [(0, first)]
        transitions = [(3 * state, label, 3 * int(rng.integers(state_count))) for state, label in pairs]
        model.add_automaton(
            word, 0, [3 * state for state in range(state_count) if rng.random() < 0.9] or [0], transitions
        )
        if rng.random() < 0.4:
            flags = create_booleans(model, (2,))
            model.add_max_equality(flags[0], row[:2, 0].tolist())
            model.add_implication(row[-1, 0], flags[1])
            model.add(sum(flags) <= 1)
    covers = booleans[:, :, 0].T
    style = rng.integers(6)
    return list(booleans.flat), [
        add_cover_penalty(rng, model, style, sum(row), int(rng.integers(1, person_count + 1))) for row in covers
    ]


def add_intervals(rng, model):
    count = int(rng.integers(2, 9))
    starts = rng.integers(-5, 15, count).tolist()
    sizes = rng.integers(rng.choice([0, 1]), 7, count).tolist()
    machines = []
    for _ in range(rng.integers(1, 4)):
        literals = []
        for _ in starts:
            literals.append(draw_literal(rng, model, 0.1, literals))
        intervals = [
            model.new_optional_fixed_size_interval_var(*interval, "")
            for interval in zip(starts, sizes, literals, strict=True)
        ]
        if rng.random() < 0.3:
            start = 3 if rng.random() < 0.8 else model.new_int_var(0, 9, "")
            intervals.append(model.new_fixed_size_interval_var(start, 2, ""))
        model.add_no_overlap(intervals)
        machines.append(literals)
    for job in zip(*machines, strict=True):
        model.add_at_most_one(job)
    return [literals for machine in machines for literals in machine], []


def add_flow(rng, model):
    size = int(rng.integers(3, 8))
    iter_pairs = itertools.combinations if rng.random() < 0.5 else itertools.permutations
    arcs = {
        arc: model.new_bool_var("") for arc in iter_pairs(range(size), 2) if arc[1] == arc[0] + 1 or rng.random() < 0.6
    }
    units = int(rng.choice([1, 1, 1, 2]))
    for vertex in range(size - (rng.random() < 0.2)):
        outflow = LinearExpr.sum([literal for (tail, _), literal in arcs.items() if tail == vertex])
        inflow = LinearExpr.sum([literal for (_, head), literal in arcs.items() if head == vertex])
        supply = units * ((vertex == 0) - (vertex == size - 1))
        model.add(outflow - inflow == supply if rng.random() < 0.5 else inflow - outflow == -supply)
    return list(arcs.values()), []


def add_successors(rng, model):
    """Add a circuit or ``all_different`` in the encoding that CPMpy generates."""
    size = int(rng.integers(3, 7))
    variables, literals = zip(*(add_channelled_variable(rng, model, range(size)) for _ in range(size)), strict=True)
    if rng.random() < 0.5:
        model.add_all_different(variables)
    else:
        model.add_circuit([(i, j, literals[i][j]) for i, j in itertools.permutations(range(size), 2)])
    if rng.random() < 0.5:
        return [literal for line in literals for literal in line], []
    costs = [model.new_int_var(0, int(rng.choice([50, 50, 40])), "") for _ in variables]
    for variable, cost in zip(variables, costs, strict=True):
        model.add_element(variable, rng.integers(0, 50, size).tolist(), cost)
    return costs[:2], costs[2:]


def add_symmetric_tour(rng, model):
    """Add a circuit in which each term sums both directions of an edge, so that costs are symmetric."""
    size = int(rng.integers(3, 12))
    edges = [edge for edge in itertools.combinations(range(size), 2) if edge[1] == edge[0] + 1 or rng.random() < 0.8]
    booleans = create_booleans(model, (len(edges), 2))
    model.add_circuit(
        [
            (*edge[::direction], literals[direction < 0])
            for edge, literals in zip(edges, booleans.tolist(), strict=True)
            for direction in (1, -1)
        ]
    )
    return [first + second for first, second in booleans], []


STRUCTURES = [add_knapsacks, add_roster, add_intervals, add_flow, add_successors, add_symmetric_tour]


def generate_block_model(structure, seed):
    """Return (model, objective, sign) with the number families that ``select_families`` returns for ``seed``."""
    rng = np.random.default_rng([seed, STRUCTURES.index(structure)])
    cost_family, coefficient_family, limit_kind = select_families(seed)
    model = cp_model.CpModel()
    terms, extra_terms = structure(rng, model)
    costs = COST_FAMILIES[cost_family](rng, (len(terms),))
    is_integral = (costs == np.rint(costs)).all()
    if rng.random() < 0.4:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        if solver.solve(model) == cp_model.OPTIMAL:
            for coefficients in np.rint(
                COEFFICIENT_FAMILIES[coefficient_family](rng, costs if is_integral else 100 * costs)
            ).astype(int):
                activity = solver.value(build_weighted_sum(terms, coefficients))
                sides = LIMIT_KINDS[limit_kind](activity, *rng.integers(0, abs(activity) // 4 + 1, 2))
                model.add_linear_constraint(
                    build_weighted_sum(terms, coefficients), *np.clip(sides, -(2**50), 2**50).astype(int).tolist()
                )
    if rng.random() < 0.3:
        add_side_constraint(rng, model, terms, [], extra_terms)
    sign = int(rng.choice([1, -1]))
    objective = build_weighted_sum(terms, sign * (costs.astype(int) if is_integral else costs)) + LinearExpr.sum(
        extra_terms
    )
    if cost_family in ("both signs", "heavy ties") and rng.random() < 0.5:
        objective = add_objective_variable(rng, model, objective, 10**6)
    if rng.random() < 0.3:
        model.maximize(-objective)
        return model, -objective, -1
    model.minimize(objective)
    return model, objective, 1
