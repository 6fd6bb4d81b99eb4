"""The number families on models too large to enumerate, compared with an independent CP-SAT model."""

import itertools

import numpy as np
from ortools.sat.python import cp_model
from support.number_families import COEFFICIENT_FAMILIES, COST_FAMILIES, LIMIT_KINDS, select_families
from support.oracle import get_seeds

import dualsieve as ds

TIME_LIMIT_SECONDS = 2
#: Factors that scale each cost family to the integers that CP-SAT requires.
SCALE_FACTORS = {"cents": 200, "minutes": 120}


def build_assignment(rng, draw_costs):
    def post_constraints(model, x):
        for line in [*x, *x.T]:
            model.add_exactly_one(line)

    return ds.Assignment(draw_costs((7, 7)), maximize=bool(rng.integers(2))), post_constraints


def build_cardinality(rng, draw_costs):
    def post_constraints(model, x):
        for row in x:
            model.add_exactly_one(row)
        for column in x.T:
            model.add_linear_constraint(sum(column), 2, 5)

    return ds.Cardinality(draw_costs((11, 3)), 2, 5, maximize=bool(rng.integers(2))), post_constraints


def build_intervals(rng, draw_costs):
    starts = rng.integers(0, 30, 24)
    ends = starts + rng.integers(2, 10, 24)
    capacity = int(rng.integers(1, 4))

    def post_constraints(model, x):
        for start in starts:
            model.add(sum(x[(starts <= start) & (start < ends)]) <= capacity)

    return ds.Intervals(starts, ends, draw_costs(24), capacity=capacity), post_constraints


def build_regular(rng, draw_costs):
    """Build a ``Regular`` that forbids equal consecutive values."""

    def post_constraints(model, x):
        for row in x:
            model.add_exactly_one(row)
        for pair in zip(x[:-1].flat, x[1:].flat, strict=True):
            model.add_at_most_one(pair)

    transitions = np.where(np.eye(4, 3), -1, np.arange(3))
    return ds.Regular(draw_costs((14, 3)), transitions, 3, [0, 1, 2], maximize=bool(rng.integers(2))), post_constraints


def _create_path_poster(tails, heads, sink):
    def post_constraints(model, x):
        self_loops = [(vertex, vertex, model.new_bool_var("")) for vertex in range(1, sink)]
        model.add_circuit([*zip(tails, heads, x, strict=True), (sink, 0, True), *self_loops])

    return post_constraints


def build_dag_path(rng, draw_costs):
    tails, heads = zip(*[(a, b) for a in range(18) for b in range(a + 1, min(a + 4, 18))], strict=True)
    path = ds.DagPath(tails, heads, draw_costs(len(tails)), 0, 17, maximize=bool(rng.integers(2)))
    return path, _create_path_poster(tails, heads, 17)


def build_shortest_path(rng, draw_costs):
    cells = list(itertools.product(range(4), range(5)))
    pairs = itertools.permutations(range(20), 2)
    tails, heads = zip(*[(a, b) for a, b in pairs if np.abs(np.subtract(cells[a], cells[b])).sum() == 1], strict=True)
    return ds.ShortestPath(tails, heads, np.abs(draw_costs(len(tails))), 0, 19), _create_path_poster(tails, heads, 19)


def build_stable_set(rng, draw_costs):
    edges = np.argwhere(np.triu(rng.random((22, 22)) < 0.2, 1))

    def post_constraints(model, x):
        for edge in edges:
            model.add_at_most_one(x[edge])

    return ds.StableSet(edges, draw_costs(22)), post_constraints


BUILDERS = [
    build_assignment,
    build_cardinality,
    build_intervals,
    build_regular,
    build_dag_path,
    build_shortest_path,
    build_stable_set,
]


def solve_with_cpsat(post_constraints, costs, rows, maximize):
    """Return CP-SAT's best solution (``None`` if it finds none), and whether it is proven optimal."""
    model = cp_model.CpModel()
    x = np.array([model.new_bool_var("") for _ in costs.flat]).reshape(costs.shape)
    post_constraints(model, x)
    for coefficients, lower, upper in rows:
        total = cp_model.LinearExpr.weighted_sum(list(x.flat), coefficients.ravel().tolist())
        model.add_linear_constraint(total, int(max(lower, -(2**60))), int(min(upper, 2**60)))
    objective = cp_model.LinearExpr.weighted_sum(list(x.flat), costs.ravel().tolist())
    (model.maximize if maximize else model.minimize)(objective)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = TIME_LIMIT_SECONDS
    status = solver.solve(model)
    assert status in (cp_model.OPTIMAL, cp_model.FEASIBLE, cp_model.UNKNOWN)
    if status == cp_model.UNKNOWN:
        return None, False
    return np.reshape([solver.boolean_value(variable) for variable in x.flat], x.shape), status == cp_model.OPTIMAL


def check_case(seed):
    """Check the case for ``seed``, and return whether dualsieve and CP-SAT each proved optimality."""
    cost_family, coefficient_family, kind = select_families(seed)
    cost_family = cost_family.replace("reals", "wide")
    build = BUILDERS[seed % len(BUILDERS)]
    print(f"seed {seed}: {build.__name__}, {cost_family} costs, {coefficient_family} uses, {kind}")
    rng = np.random.default_rng(seed)
    base_constraint, post_constraints = build(rng, lambda shape: COST_FAMILIES[cost_family](rng, shape))
    cost_scale = SCALE_FACTORS.get(cost_family, 2)
    costs = np.rint(cost_scale * base_constraint.costs).astype(np.int64)
    planted, _ = solve_with_cpsat(post_constraints, rng.integers(-9, 9, costs.shape), [], False)
    rows = []
    constrained = base_constraint
    for coefficients in COEFFICIENT_FAMILIES[coefficient_family](rng, costs.astype(float)):
        row_scale = 100 if coefficient_family == "cents" else 2
        scaled = np.rint(row_scale * coefficients).astype(np.int64)
        lower, upper = LIMIT_KINDS[kind](scaled[planted].sum(), *rng.choice([0, 2, np.ptp(scaled) // 3], 2))
        rows.append((scaled, lower, upper))
        constrained = constrained.subject_to(scaled / row_scale, lower / row_scale, upper / row_scale)
    sign = -1 if base_constraint.maximize else 1
    chosen, is_proven = solve_with_cpsat(post_constraints, costs, rows, base_constraint.maximize)
    cpsat_total = sign * costs[planted if chosen is None else chosen].sum()
    try:
        best = constrained.solve(time_limit=TIME_LIMIT_SECONDS)
    except ds.SolverError as error:
        assert "time limit" in str(error)
        return False, is_proven
    actual_total = sign * costs[best.chosen].sum()
    assert all(lower <= coefficients[best.chosen].sum() <= upper for coefficients, lower, upper in rows)
    assert sign * best.bound * cost_scale <= cpsat_total + 0.01
    assert actual_total <= cpsat_total or not best.optimal
    assert actual_total >= cpsat_total or not is_proven
    return best.optimal, is_proven


def test_large_models_match_cpsat():
    """A case that reaches a time limit checks only bounds, so most cases must be proven by both solvers."""
    is_compared = [all(check_case(seed)) for seed in get_seeds(7)]
    assert np.mean(is_compared) >= 0.7
