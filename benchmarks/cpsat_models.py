"""CP-SAT models of public instances, in the style of OR-Tools' samples."""

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.common import get_data_path
from benchmarks.roster_models import compute_request_costs
from benchmarks.roster_rules import read_rules


def build_weighted_sum(variables, coefficients):
    return cp_model.LinearExpr.weighted_sum(list(variables), coefficients.astype(int).ravel().tolist())


def build_tour_model(costs):
    """Build a circuit model. A diagonal entry of ``costs`` is the cost of skipping that city."""
    model = cp_model.CpModel()
    allowed = np.isfinite(costs)
    arcs = [(tail, head, model.new_bool_var("")) for tail, head in np.argwhere(allowed).tolist()]
    model.add_circuit(arcs)
    model.minimize(build_weighted_sum([arc[2] for arc in arcs], costs[allowed]))
    return model


def read_distances(name):
    """Return TSPLIB's rounded Euclidean distances."""
    lines = [line.split() for line in get_data_path(f"tsp/{name}.tsp").read_text().splitlines()]
    points = np.array([line[1:] for line in lines if line and line[0].isdigit()], float)
    costs = np.floor(np.hypot(*(points[:, None] - points).T) + 0.5)
    np.fill_diagonal(costs, np.inf)
    return costs


def build_prize_collecting_model(name, size):
    """Build a tour of the first ``size`` cities, in which each but the first may be skipped at a seeded cost."""
    costs = read_distances(name)[:size, :size]
    others = np.arange(1, size)
    costs[others, others] = np.random.default_rng(0).integers(1, 30, size - 1)
    return build_tour_model(costs)


def build_generalised_assignment_model(name):
    numbers = np.array(get_data_path(f"gap/{name}").read_text().split(), int)
    agent_count, job_count = numbers[:2]
    costs, sizes = numbers[2 : 2 + 2 * agent_count * job_count].reshape(2, agent_count, job_count)
    model = cp_model.CpModel()
    variables = np.array([[model.new_bool_var("") for _ in range(job_count)] for _ in range(agent_count)])
    for agent_variables, agent_sizes, capacity in zip(variables, sizes, numbers[-agent_count:].tolist(), strict=True):
        model.add(build_weighted_sum(agent_variables, agent_sizes) <= capacity)
    for job in variables.T:
        model.add_exactly_one(job.tolist())
    model.minimize(build_weighted_sum(variables.flat, costs))
    return model


def build_roster_model(name, counts_weekends=True):
    """Build the model of a Curtois and Qu instance. The last value of each day denotes rest."""
    rules = read_rules(get_data_path(f"rostering/{name}.txt"))
    shifts = list(rules.minutes)
    rest = len(shifts)
    costs = compute_request_costs(rules, rest + 1)
    model = cp_model.CpModel()
    variables = np.array([model.new_bool_var("") for _ in range(costs.size)]).reshape(costs.shape)
    for person, person_variables in zip(rules.staff, variables, strict=True):
        days = [model.new_int_var(0, rest, "") for _ in person_variables]
        for (day, value), literal in np.ndenumerate(person_variables):
            model.add(days[day] == value).only_enforce_if(literal)
            model.add(days[day] != value).only_enforce_if(~literal)
        model.add_automaton(days, *_build_automaton(rules, person))
        for day in person.days_off:
            model.add(days[day] == rest)
        for shift_index, shift in enumerate(shifts):
            model.add(sum(person_variables[:, shift_index]) <= person.max_shift_counts[shift])
        minutes = build_weighted_sum(person_variables[:, :rest].flat, np.tile(list(rules.minutes.values()), rules.days))
        model.add_linear_constraint(minutes, person.min_minutes, person.max_minutes)
        weekends = [model.new_bool_var("") for _ in range(rules.days // 7 * counts_weekends)]
        for week, worked in enumerate(weekends):
            model.add_max_equality(worked, [1 - person_variables[7 * week + day, rest] for day in (5, 6)])
        model.add(sum(weekends) <= person.max_weekends)
    penalties = []
    for day, shift, demand, under, over in rules.cover:
        shortfall = model.new_int_var(0, demand, "")
        surplus = model.new_int_var(0, len(variables), "")
        model.add(sum(variables[:, day, shifts.index(shift)]) + shortfall - surplus == demand)
        penalties += [under * shortfall, over * surplus]
    model.minimize(build_weighted_sum(variables.flat, costs) + sum(penalties))
    return model


def _build_automaton(rules, person):
    """Return the start state, final states and transitions.

    A state is (last value, run length, run began on day 0).
    """
    shifts = list(rules.minutes)
    rest = len(shifts)
    state_indices = {(rest, person.min_rest_run, True): 0}
    states = list(state_indices)
    transitions = []
    for state in states:
        last, run, is_first = state
        for value in range(rest + 1):
            if (last == rest) != (value == rest):
                is_allowed = is_first or run >= (person.min_rest_run if last == rest else person.min_work_run)
                next_state = value, 1, state_indices[state] == 0
            elif value == rest:
                is_allowed = True
                next_state = rest, min(run + 1, person.min_rest_run), False
            else:
                is_allowed = run < person.max_work_run and shifts[value] not in rules.cannot_follow[shifts[last]]
                next_state = value, run + 1, is_first
            if is_allowed:
                if next_state not in state_indices:
                    state_indices[next_state] = len(states)
                    states.append(next_state)
                transitions.append((state_indices[state], value, state_indices[next_state]))
    return 0, list(range(len(states))), transitions


def build_queens_model(size):
    model = cp_model.CpModel()
    rows = [model.new_int_var(0, size - 1, "") for _ in range(size)]
    for slope in (-1, 0, 1):
        model.add_all_different([row + slope * column for column, row in enumerate(rows)])
    return model
