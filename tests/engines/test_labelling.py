"""The labelling algorithm with arbitrary multipliers, compared with enumeration."""

import itertools
import math

import numpy as np
import pytest
from support.models import draw_costs
from support.oracle import get_seeds
from support.params import with_params

import dualsieve as ds
from dualsieve._engines.dag.labelling.tuning import LabellingParams
from dualsieve._engines.exact_solver import LagrangianCosts, SearchAborted, WorkLimit
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints.state import SideConstrainedState

#: Forces many rounds, batches and pools on small instances.
SMALL_BUFFERS = LabellingParams(
    initial_beam_width=1, initial_extra_arcs=1, initial_filter_beam_width=1, max_batch_size=5, initial_pool_capacity=2
)


def iter_simple_paths(arcs, vertex, sink, visited=()):
    """Yield the choices of each simple path from ``vertex`` to ``sink``. ``arcs`` holds (tail, head, choice)."""
    if vertex == sink:
        yield []
        return
    for tail, head, choice in arcs:
        if tail == vertex and head != vertex and head not in visited:
            for suffix in iter_simple_paths(arcs, head, sink, (*visited, vertex)):
                yield [choice, *suffix]


def generate_dag_path(rng):
    size = 10
    tails = np.append(np.arange(size - 1), rng.integers(0, size - 1, 20))
    heads = np.minimum(tails + np.append(np.ones(size - 1, int), rng.integers(1, 4, 20)), size - 1)
    through = rng.integers(0, size, rng.choice([0, 0, 1]))
    sink = rng.choice([size - 1, size - 1, size - 1, size - 2, 0])
    paths = iter_simple_paths(list(zip(tails, heads, itertools.count())), 0, sink)
    solutions = [path for path in paths if set(through) <= {0, *heads[path]}]
    return ds.DagPath(tails, heads, draw_costs(rng, len(tails), False, 0.05), 0, sink, through=through), solutions


def generate_shortest_path(rng):
    """Return a ``ShortestPath`` on a graph with many cycles, some of zero cost, and its solutions."""
    tails, heads = rng.integers(0, 8, (2, 26))
    directed = bool(rng.integers(2))
    count = 26 if directed else 17
    arcs = list(zip(tails, heads, range(count), strict=False))
    arcs += [] if directed else [(head, tail, choice) for tail, head, choice in arcs]
    costs = np.abs(draw_costs(rng, count, False, 0.05))
    sink = 0 if rng.random() < 0.05 else 7
    path = ds.ShortestPath(tails[:count], heads[:count], costs, 0, sink, directed=directed)
    return path, list(iter_simple_paths(arcs, 0, sink))


def generate_regular(rng):
    transitions = np.where(rng.random((3, 3)) < 0.1, -1, rng.integers(3, size=(3, 3)))
    solutions = []
    for word in itertools.product(range(3), repeat=6):
        states = list(itertools.accumulate(word, lambda state, value: transitions[state, value], initial=0))
        if min(states) >= 0 and states[-1] < 2:
            solutions.append(3 * np.arange(6) + word)
    return ds.Regular(draw_costs(rng, (6, 3), False, 0.05), transitions, 0, [0, 1]), solutions


def generate_intervals(rng):
    starts = rng.integers(0, 14, 12)
    ends = starts + rng.integers(1, 4, 12)
    solutions = [[]]
    for interval in np.argsort(starts):
        solutions += [
            [*selected, interval] for selected in solutions if not selected or ends[selected[-1]] <= starts[interval]
        ]
    return ds.Intervals(starts, ends, draw_costs(rng, 12, True, 0.05)), solutions


def draw_rows(rng, solutions):
    """Return rows with sides at or near one solution's activity, so that they bind and are often tight."""
    row_count = rng.integers(1, 5)
    shape = (row_count, solutions.shape[1])
    kind = rng.choice(["counts", "whole", "signed", "fractions", "budgets"])
    coefficients = {
        "counts": rng.integers(0, 2, shape),
        "whole": rng.integers(0, 20, shape),
        "signed": rng.integers(-9, 10, shape),
        "fractions": rng.integers(-3, 9, shape) / 7,
        "budgets": rng.integers(0, 20, shape),
    }[kind].astype(float)
    activities = coefficients @ solutions[rng.integers(len(solutions))]
    rounding = np.full(row_count, 1e-13 if kind == "fractions" else 0.0)
    lower = activities - rng.choice([0, 0, 2, -1, np.inf, np.inf], row_count) - rounding
    upper = activities + rng.choice([0, 0, 2, np.inf], row_count) + rounding
    return LinearRows(coefficients, np.full(row_count, -np.inf) if kind == "budgets" else lower, upper, rounding)


def build_lagrangian(engine, rows, multipliers):
    has_finite_side = np.isfinite(np.where(multipliers > 0, rows.upper, rows.lower))
    multipliers = np.where(has_finite_side, multipliers, 0.0)
    costs = engine.costs + multipliers @ rows.matrix
    if costs.min() < engine.min_cost:
        return build_lagrangian(engine, rows, np.where(rows.matrix.min(axis=1) < 0, 0.0, np.maximum(multipliers, 0.0)))
    scale = 2.0 ** (30 - np.ceil(np.log2(1 + np.abs(costs[np.isfinite(costs)]).max())))
    offset = multipliers @ np.where(has_finite_side, np.where(multipliers > 0, rows.upper, rows.lower), 0.0)
    return LagrangianCosts(multipliers, np.maximum(np.floor(scale * costs) - 1, engine.min_cost), scale, offset + 1e-9)


def create_exact_solver(engine, rows, multipliers):
    lagrangian = build_lagrangian(engine, rows, multipliers)
    subproblem = engine.with_costs(lagrangian.costs, True)
    subproblem.solve()
    return engine.create_exact_solver(rows, lagrangian, subproblem)


@pytest.mark.parametrize("has_small_buffers", [False, True])
@pytest.mark.parametrize("build", [generate_dag_path, generate_shortest_path, generate_regular, generate_intervals])
def test_labelling_matches_enumeration(build, has_small_buffers):
    for seed in get_seeds(20):
        rng = np.random.default_rng([seed, has_small_buffers])
        constraint, solutions = build(rng)
        engine = with_params(constraint, SMALL_BUFFERS if has_small_buffers else LabellingParams()).view.engine
        engine = engine.with_domains(required=rng.integers(len(engine.costs), size=rng.choice([0, 0, 1])))
        solutions = [np.array(selected, int) for selected in solutions if set(engine.required) <= set(selected)]
        solutions = [selected for selected in solutions if engine.compute_total(selected) < np.inf]
        if not solutions:
            continue
        rows = draw_rows(rng, np.array([engine.to_mask(selected) for selected in solutions]))
        totals = {
            tuple(selected): engine.compute_total(selected)
            for selected in solutions
            if rows.is_satisfied_by(rows.compute_activities(selected))
        }
        optimum = min(totals.values(), default=math.inf)
        padded_optimum = optimum if engine.is_integral or not totals else optimum + 1e-13 * abs(optimum)
        exact_solver = create_exact_solver(engine, rows, rng.normal(size=len(rows.lower)) * rng.choice([0, 0.3, 2]))
        for cutoff, goal in [
            (optimum - 1 - 1e-9 * abs(optimum) if totals else 0.0, SearchGoal.BEST),
            (rng.choice([padded_optimum, padded_optimum + 5, math.inf]), SearchGoal.ANY),
            (rng.choice([padded_optimum, math.inf]), SearchGoal.BEST),
        ]:
            if rng.integers(2):
                exact_solver = create_exact_solver(engine, rows, rng.normal(size=len(rows.lower)))
            state = SideConstrainedState(engine, rows, cutoff, goal)
            exact_solver.search(state, WorkLimit(math.inf, SolveLimits()))
            assert state.is_settled, seed
            assert state.bound <= padded_optimum, seed
            total = math.inf if state.selected is None else totals[tuple(state.selected)]
            if optimum <= cutoff:
                assert total <= (padded_optimum if goal is SearchGoal.BEST else cutoff), seed
                assert (state.selected is None) == (not totals), seed
        if totals:
            cutoff = rng.choice([padded_optimum, math.inf, sorted(totals.values())[len(totals) // 3]])
            cutoff += 0 if engine.is_integral else 1e-13 * abs(cutoff)
            within_cutoff = np.array(
                [engine.to_mask(list(selected)) for selected, total in totals.items() if total <= cutoff]
            )
            empty_mask = np.zeros(len(engine.costs), bool)
            can_select, can_omit, forbidden, mandatory = exact_solver.find_support(
                cutoff, empty_mask, WorkLimit(math.inf, SolveLimits())
            )
            is_complete = (can_select | forbidden).all() and (can_omit | mandatory).all()
            assert not (mandatory & ~within_cutoff.all(axis=0)).any(), seed
            assert not (forbidden & within_cutoff.any(axis=0)).any(), seed
            assert not (can_select & ~within_cutoff.any(axis=0)).any(), seed
            assert not (can_omit & within_cutoff.all(axis=0)).any(), seed
            assert is_complete or build is generate_shortest_path, seed
            if is_complete:
                assert (can_select == within_cutoff.any(axis=0)).all() and (
                    can_omit != within_cutoff.all(axis=0)
                ).all(), seed


def build_constant_cost_regular(length, targets):
    """Return an engine in which all words have equal cost, and rows that fix the value counts to ``targets``."""
    engine = ds.Regular(np.ones((length, 4)), [[0, 0, 0, 0]], 0, [0]).view.engine
    coefficients = np.tile(np.eye(4)[:3], length)
    return engine, LinearRows(coefficients, np.array(targets, float), np.array(targets, float), np.zeros(3))


def test_dive_finds_solution_among_many_ties():
    engine, rows = build_constant_cost_regular(365, [20, 150, 101])
    state = SideConstrainedState(engine, rows)
    create_exact_solver(engine, rows, np.zeros(3)).search(state, WorkLimit(2e6, SolveLimits()))
    assert state.is_settled
    assert rows.compute_activities(state.selected).tolist() == [20, 150, 101]


def test_tied_fractional_weights_saturate_limit():
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 3000, 300)
    lengths = rng.integers(10, 200, 300)
    best = ds.Intervals(starts, starts + lengths, lengths / 7).subject_to(lengths, upper=1201).solve()
    assert (best.used[0], best.optimal) == (1201, True)


@pytest.mark.parametrize("limit", ["effort", "time", "memory"])
def test_search_aborts_on_resource_limit(limit):
    engine, rows = build_constant_cost_regular(365, [121, 121, 121])
    rows = rows._replace(matrix=2 * rows.matrix)  # Infeasible by parity, which no bound detects.
    if limit == "memory":
        engine = engine.with_params((LabellingParams(max_memory_bytes=2**23),))
    max_work = 1e6 if limit == "effort" else math.inf
    limits = SolveLimits(0.02 if limit == "time" else math.inf)
    state = SideConstrainedState(engine, rows)
    work_limit = WorkLimit(max_work, limits)
    with pytest.raises(SearchAborted):
        create_exact_solver(engine, rows, np.zeros(3)).search(state, work_limit)
    assert not state.is_settled
    assert state.selected is None
    assert work_limit.work < 1.1 * max_work
