"""``post_choco``: constraints posted to Choco."""

import itertools

import numpy as np
import pychoco
import pytest
from support.models import (
    MODELS,
    generate_assignment,
    generate_cardinality,
    generate_dag_path,
    generate_general_program,
    generate_interval_program,
    generate_regular,
    generate_sparse_assignment,
)
from support.oracle import iter_cases
from support.side_constraints import generate_with_limits

import dualsieve as ds
from dualsieve._interfaces.choco import hooks

INF = np.inf
SQUARE = [[4, 1, 3], [2, 0, 5], [3, 2, 2]]
MAX_DOMAIN_VALUE = 10**7


def enumerate_solutions(model, variables, search=None):
    solver = model.get_solver()
    if search:
        solver.set_custom_search(*search)
    assignments = []
    while solver.solve():
        assignments.append([int(variable.get_value()) for variable in variables])
        assert len(assignments) < 10_000, "search did not terminate within 10,000 solutions"
    return sorted(assignments)


def iter_integral_cases(generate, count):
    """Yield integral cases with the solutions within a random bound, their totals, a model and its cost variable."""
    for rng, constraint, oracle in iter_cases(generate, count):
        if oracle.is_integral and oracle.scale < 1000:
            bound, model = int(oracle.draw_bounds(rng)[2]) if len(oracle.totals) else 0, pychoco.Model()
            cost = (
                model.intvar(bound, MAX_DOMAIN_VALUE) if constraint.maximize else model.intvar(-MAX_DOMAIN_VALUE, bound)
            )
            within_bound = oracle.select_within(bound)
            yield (
                rng,
                constraint,
                oracle,
                within_bound,
                [oracle.model.costs.ravel()[x].sum() for x in within_bound],
                model,
                cost,
            )


@pytest.mark.parametrize("max_duals", [None, 1])
@pytest.mark.parametrize("generate", [*MODELS, generate_general_program, generate_with_limits])
def test_boolean_variables_match_enumeration(generate, max_duals):
    count = 3 if generate in (generate_general_program, generate_interval_program) else 8
    for rng, constraint, _, within_bound, totals, model, cost in iter_integral_cases(generate, count):
        selected = [model.boolvar() for _ in range(within_bound.shape[1])]
        variable_array = np.fromiter(selected, object).reshape(constraint.shape)
        posted = ds.post_choco(model, constraint, variable_array, cost, max_duals=max_duals, kind="boolean")
        expected = sorted([*x, total] for x, total in zip(within_bound.tolist(), totals, strict=True))
        assert (
            enumerate_solutions(model, [*selected, cost], posted.branching() if rng.integers(2) else None) == expected
        )


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize(
    "generate", [generate_assignment, generate_sparse_assignment, generate_cardinality, generate_regular]
)
def test_integer_variables_match_enumeration_without_failures(generate, bounded):
    for _, constraint, _, within_bound, totals, model, cost in iter_integral_cases(generate, 40):
        row_count, column_count = (len(axis) for axis in constraint.view.choices.axes.values())
        if not len(within_bound) or (row_count > column_count and isinstance(constraint, ds.Assignment)):
            continue
        rows, columns = constraint.solve().to_frame().to_numpy()[:, :2].T.astype(int)
        variables = model.intvars(row_count, -5, 50, bounded_domain=bounded)
        posted = ds.post_choco(model, constraint, variables, cost, values=7 * np.arange(column_count) - 2)
        expected = [
            [*(7 * columns[x][rows[x].argsort()] - 2), total] for x, total in zip(within_bound, totals, strict=True)
        ]
        assert enumerate_solutions(model, [*variables, cost], posted.branching()) == sorted(expected)
        assert model.get_solver().get_fail_count() == 0


def test_successor_variables_match_enumeration():
    for _, constraint, oracle, within_bound, totals, model, cost in iter_integral_cases(generate_dag_path, 100):
        tails, heads, _, sink = oracle.model.arcs
        if not len(within_bound) or (size := len(constraint.successors(np.inf))) > 9:
            continue
        variables = [model.intvar(0) if vertex == sink else model.intvar(0, size) for vertex in range(size)]
        ds.post_choco(model, constraint, variables, cost)
        total_by_path = {}
        for x, total in sorted(zip(within_bound, totals, strict=True), key=lambda pair: oracle.sign * pair[1]):
            successors = dict(zip(tails[x], heads[x], strict=True))
            total_by_path.setdefault(
                tuple(successors.get(vertex, vertex) for vertex in range(size) if vertex != sink), total
            )
        del variables[sink]
        assert enumerate_solutions(model, [*variables, cost]) == sorted(
            [*path, total] for path, total in total_by_path.items()
        )


def test_views_repeats_and_holes_match_enumeration():
    rng, feasible_count = np.random.default_rng(0), 0
    for _ in range(400):
        model = pychoco.Model()
        domains = [sorted(rng.permutation(np.arange(-2, 4))[: rng.integers(2, 7)].tolist()) for _ in range(3)]
        bases = [model.intvar(domain) for domain in domains]
        if rng.integers(2):
            domains[0] = range(-2, 4)
            bases[0].instantiate_to(bases[0].get_lb())
            bases[0] = model.intvar(-2, 3, bounded_domain=True)
        views = [
            (rng.choice([index, index, index, 0]), int(rng.choice([1, -1, 2])), int(rng.integers(2)))
            for index in range(3)
        ]
        variables = [bases[base] * factor + shift for base, factor, shift in views]
        values = rng.permutation(np.arange(-2, 4))[:4].tolist()
        costs = np.where(rng.random((3, 4)) < 0.2, INF, rng.integers(0, 9, (3, 4)))
        totals = sorted(rng.permutation(25)[:18].tolist())
        cost, max_duals = model.intvar(totals), rng.choice([None, 1])
        for _ in range(rng.integers(1, 3)):
            posted = ds.post_choco(model, ds.Assignment(costs), variables, cost, values=values, max_duals=max_duals)
        expected = []
        for point in itertools.product(*domains):
            view_values = [point[base] * factor + shift for base, factor, shift in views]
            if len(set(view_values) & set(values)) == 3:
                total = sum(costs[row, values.index(value)] for row, value in enumerate(view_values))
                expected += [[*point, total]] * (total in totals)
        assert (
            enumerate_solutions(model, [*bases, cost], posted.branching(*bases) if rng.integers(2) else None)
            == expected
        )
        feasible_count += bool(expected)
    assert 60 < feasible_count < 340


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("restarts", [False, True])
def test_optimum_under_budget_matches_enumeration(maximize, restarts):
    costs, uses = np.random.default_rng(1).integers(0, 50, (2, 7, 7))
    permutations = np.array(list(itertools.permutations(range(7))))
    totals = costs[range(7), permutations].sum(axis=1)[uses[range(7), permutations].sum(axis=1) <= 120]
    model = pychoco.Model()
    columns, total = model.intvars(7, 0, 6), model.intvar(0, 1000)
    posted = ds.post_choco(model, ds.Assignment(costs, maximize=maximize), columns, total)
    ds.post_choco(model, ds.Assignment(uses), columns, 120)
    solver = model.get_solver()
    if restarts:
        solver.set_restart_on_solutions()
    else:
        solver.set_custom_search(*posted.branching())
    best = solver.find_optimal_solution(total, maximize).get_int_val(total)
    assert best == (totals.max() if maximize else totals.min())


def test_cost_variable_only_bounds_total_if_not_equal():
    model = pychoco.Model()
    variables, cost = model.intvars(2, 10, 30), model.intvar(0, 8)
    all_different = ds.Assignment.from_domains([{10: 1, 20: 5}, {10: 2, 30: 9}])
    posted = ds.post_choco(model, all_different, variables, cost, equal=False)
    assert enumerate_solutions(model, [*variables, cost], posted.branching()) == [[20, 10, 7], [20, 10, 8]]


@pytest.mark.parametrize("sign", [1, -1])
def test_values_and_totals_above_32_bits(sign):
    model = pychoco.Model()
    variables, cost = (
        model.intvars(2, -MAX_DOMAIN_VALUE, MAX_DOMAIN_VALUE),
        model.intvar(-MAX_DOMAIN_VALUE, MAX_DOMAIN_VALUE),
    )
    costs = [[sign * 2**40, 1, 0], [2, sign * 2**40, 0]]
    ds.post_choco(model, ds.Assignment(costs), variables, cost, values=[-MAX_DOMAIN_VALUE, MAX_DOMAIN_VALUE, 2**40])
    assert enumerate_solutions(model, [*variables, cost]) == [[MAX_DOMAIN_VALUE, -MAX_DOMAIN_VALUE, 3]]


def test_empty_constraint_respects_bound():
    for bound, count in [(0, 1), (-1, 0)]:
        model = pychoco.Model()
        ds.post_choco(model, ds.Assignment(np.zeros((0, 0))), np.empty((0, 0), object), bound)
        assert len(enumerate_solutions(model, [])) == count


def test_invalid_arguments_are_rejected():
    model, other_model, lcg_model, started_model = (
        pychoco.Model(),
        pychoco.Model(),
        pychoco.Model(lcg=True),
        pychoco.Model(),
    )
    variables, square = model.intvars(3, 0, 2), ds.Assignment(SQUARE)
    started_variables = started_model.intvars(3, 0, 2)
    started_model.get_solver().solve()
    for message, *arguments in [
        ("lcg=True", lcg_model, square, lcg_model.intvars(3, 0, 2)),
        ("has begun", started_model, square, started_variables),
        ("must be a pychoco.Model", None, square, variables),
        ("not a variable of the model", model, square, [*variables[:2], other_model.intvar(0, 2)]),
        ("not a variable of the model", model, square, variables, other_model.intvar(0, 99)),
        ("whole-number", model, ds.Assignment(np.array(SQUARE) / 4), variables, model.intvar(0)),
        (r"variables\[0\] .* has the domain 0\.\.2", model, ds.StableSet([(0, 1)], [1, 2, 3]), variables),
    ]:
        with pytest.raises(ds.InvalidInput, match=message):
            ds.post_choco(*arguments)
    with pytest.raises(ds.InvalidInput, match="branching was given 3"):
        ds.post_choco(model, square, variables).branching(3)
    assert len(enumerate_solutions(model, variables)) == 6


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
@pytest.mark.parametrize("method", ["propagate", "solve"])
def test_callback_exception_propagates(monkeypatch, method, error):
    def raise_error(*_):
        raise error

    model = pychoco.Model()
    variables = model.intvars(3, 0, 2)
    posted = ds.post_choco(model, ds.Assignment(SQUARE), variables)
    monkeypatch.setattr(type(posted._propagator), method, raise_error)
    with pytest.raises(error):
        enumerate_solutions(model, variables, posted.branching())


def test_keyboard_interrupt_outside_guard_aborts_search(monkeypatch):
    """ctypes reports an exception at the entry of a callback as unraisable, and the propagation is skipped."""
    model = pychoco.Model()
    variables = model.intvars(3, 0, 2)
    posted = ds.post_choco(model, ds.Assignment(SQUARE), variables)

    def interrupt_once():
        del posted._hook.propagate
        raise KeyboardInterrupt

    posted._hook.propagate = interrupt_once
    monkeypatch.setattr("sys.unraisablehook", hooks.handle_unraisable)  # pytest replaces this hook.
    with pytest.raises(KeyboardInterrupt):
        enumerate_solutions(model, variables)
    assert not hooks._failing_thread_ids
