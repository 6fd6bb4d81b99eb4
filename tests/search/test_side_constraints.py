"""``subject_to`` on every constraint and with each exact method, compared with enumeration."""

import copy
import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from support.checks import (
    assert_bounds,
    check_filter_is_arc_consistent_and_idempotent,
    check_propagator_in_random_search,
    check_search_is_backtrack_free,
    check_truncated_filter_is_sound,
)
from support.oracle import ROUNDS, iter_cases
from support.params import HIGHS_ONLY, with_params
from support.side_constraints import generate_program_with_limits, generate_with_limits, generate_with_many_limits

import dualsieve as ds


def generate_for_highs(rng):
    model = generate_with_limits(rng)
    return dataclasses.replace(model, constraint=with_params(model.constraint, HIGHS_ONLY))


SCENARIOS = {
    "native": (generate_with_limits, 32),
    "highs": (generate_for_highs, 8),
    "many": (generate_with_many_limits, 4, range(4)),
    "program": (generate_program_with_limits, 6),
}


@pytest.fixture(params=SCENARIOS)
def scenario(request):
    """A model generator, the number of cases, and optionally seeds that are known to be feasible."""
    return SCENARIOS[request.param]


def test_optimum_is_proven_and_marginals_are_bounds(scenario):
    feasible_count = 0
    for _, constraint, oracle in iter_cases(*scenario):
        if not len(oracle.solutions):
            for call in (constraint.solve, constraint.marginals, lambda c=constraint: c.marginals("lp")):
                with pytest.raises(ds.Infeasible):
                    call()
            continue
        feasible_count += 1
        assert_bounds(oracle, constraint.marginals(time_limit=0))
        solution = constraint.solve()
        assert solution.optimal and oracle.has_solution(solution.chosen)
        oracle.assert_close([solution.total, solution.bound], oracle.get_optimum())
        for method in ("auto", "lp")[: 1 + (feasible_count % 4 == 0)]:
            marginals = constraint.marginals(method)
            assert marginals.optimal
            oracle.assert_close(marginals.optimum, oracle.get_optimum())
            assert_bounds(oracle, marginals)
    assert feasible_count > scenario[1] * ROUNDS / 2


def test_filter_is_arc_consistent(scenario):
    generate, count, *_ = scenario
    check_filter_is_arc_consistent_and_idempotent(generate, "auto", count // 2)


@pytest.mark.parametrize("method", ["auto", "lp", "one-dual"])
def test_truncated_filter_is_sound(method):
    check_truncated_filter_is_sound(generate_with_limits, method, 64 if method == "auto" else 32)


def test_ranked_yields_each_solution_once_in_order(scenario):
    generate, count, *_ = scenario
    for rng, constraint, oracle in iter_cases(generate, count // 2):
        solutions = list(itertools.islice(constraint.ranked(), 12))
        assert len({solution.chosen.tobytes() for solution in solutions}) == len(oracle.solutions[:12])
        assert all(oracle.has_solution(solution.chosen) for solution in solutions)
        oracle.assert_close([oracle.sign * solution.total for solution in solutions], np.sort(oracle.float_totals)[:12])
        bound = oracle.draw_bounds(rng)[0]
        count = len(list(itertools.islice(constraint.ranked(bound), 12)))
        assert (
            len(oracle.select_within(bound)[:12])
            <= count
            <= len(oracle.select_within(bound, oracle.get_tolerance(bound)))
        )


def test_explanation_is_verifiable_or_marked_by_search():
    kinds = set()
    for rng, constraint, oracle in iter_cases(generate_with_limits, 24, always=[10]):
        for bound in oracle.draw_bounds(rng)[:3] * bool(oracle.model.costs.size):
            choice = rng.integers(oracle.model.costs.size)
            explanation = constraint.explain(choice, bound)
            assert explanation.keep >= oracle.select_within(bound)[:, choice].any()
            assert explanation.keep <= oracle.select_within(bound, oracle.get_tolerance(bound))[:, choice].any()
            oracle.assert_close(explanation.forced, oracle.compute_totals(True).flat[choice])
            assert ds.verify(constraint, explanation) != explanation.by_search
            assert ("by search" in repr(explanation)) == explanation.by_search
            kinds.add((explanation.keep, explanation.by_search))
    assert kinds == {(True, False), (False, False), (False, True)}


def test_duals_bound_forced_totals():
    for _, constraint, oracle in iter_cases(generate_with_limits, 8):
        if len(oracle.solutions):
            for dual in constraint.duals():
                bounds = oracle.sign * (dual.objective + dual.reduced_costs)
                expected = oracle.sign * oracle.compute_totals(True)
                assert (bounds <= expected + 1e-6 * (oracle.scale + np.abs(expected)))[np.isfinite(expected)].all()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
def test_copies_filter_correctly(duplicate):
    for rng, constraint, oracle in iter_cases(generate_with_limits, 8):
        bound = oracle.draw_bounds(rng)[2]
        propagator = constraint.propagator()
        propagator.propagate(oracle.sign * np.inf)
        list(itertools.islice(constraint.ranked(), 2))
        constraint.filter(bound)
        oracle.assert_arc_consistent(duplicate(constraint).filter(bound), bound)
        oracle.assert_arc_consistent(duplicate(propagator).propagate(bound), bound)


@pytest.mark.parametrize("max_duals", [None, 1, 3])
def test_propagator_matches_oracle_in_random_search(max_duals):
    check_propagator_in_random_search(generate_with_limits, max_duals, 16)


def test_arc_consistent_search_is_backtrack_free():
    check_search_is_backtrack_free(generate_with_limits, 16)


@pytest.mark.parametrize("max_duals", [None, 1])
@pytest.mark.parametrize(
    ("generate", "count"),
    [(generate_with_limits, 12), (generate_with_many_limits, 3), (generate_program_with_limits, 3)],
)
def test_host_solver_enumerates_exactly_feasible_solutions(generate, count, max_duals):
    from ortools.constraint_solver import pywrapcp
    from support.cp import enumerate_cp

    for rng, constraint, oracle in iter_cases(generate, count):
        if oracle.is_integral and oracle.model.costs.size and oracle.scale < 2**40:
            bound = int(oracle.draw_bounds(rng)[2])
            solver = pywrapcp.Solver("")
            cost = solver.IntVar(bound, 2**50) if constraint.maximize else solver.IntVar(-(2**50), bound)
            variables = [solver.BoolVar() for _ in range(oracle.model.costs.size)]
            shaped = np.fromiter(variables, object).reshape(constraint.shape)
            handle = ds.post_ortools(solver, constraint, shaped, cost, max_duals=max_duals, kind="boolean")
            expected = sorted([*x, oracle.model.costs.ravel()[x].sum()] for x in oracle.select_within(bound))
            assert enumerate_cp(solver, [*variables, cost]) == expected
            assert enumerate_cp(solver, [*variables, cost], handle.branching()) == expected
