"""Every constraint, compared with enumeration."""

import itertools

import numpy as np
import pytest
from support import models as models
from support.checks import (
    assert_bounds,
    check_filter_is_arc_consistent_and_idempotent,
    check_truncated_filter_is_sound,
    reduce_case_count,
)
from support.models import COST_KINDS, MODELS, NEAR_TIES, generate_interval_program, generate_stable_set
from support.oracle import ROUNDS, iter_cases

import dualsieve as ds

RUNS = [(generate, "auto", 64) for generate in MODELS if generate is not generate_interval_program]
RUNS += [(generate, "lp", 8) for generate in MODELS] + [(generate_stable_set, "frank", 32)]
parametrize_methods = pytest.mark.parametrize(("generate", "method", "count"), RUNS)


@parametrize_methods
def test_marginals_match_enumeration(generate, method, count):
    count = max(count, 2 * len(COST_KINDS))
    feasible_count = 0
    kinds = set()
    for rng, constraint, oracle in iter_cases(generate, count):
        if not len(oracle.solutions):
            for call in (constraint.solve, lambda c=constraint: c.marginals(method)):
                with pytest.raises(ds.Infeasible):
                    call()
            continue
        feasible_count += 1
        kinds.add(rng.first_kind)
        solution, marginals = constraint.solve(), constraint.marginals(method)
        for total, chosen in [(solution.total, solution.chosen), (marginals.optimum, marginals.chosen)]:
            assert chosen.shape == oracle.model.costs.shape
            assert oracle.has_solution(chosen)
            oracle.assert_close([total, oracle.model.costs[chosen].sum()], oracle.get_optimum())
        oracle.assert_marginals(marginals, method)
        # ``regret`` is exact even where a large cost rounds both totals.
        difference = np.abs(marginals.forced - marginals.optimum)
        rounding = 2 * np.spacing(abs(marginals.optimum))
        np.testing.assert_allclose(marginals.regret, difference, rtol=1e-15, atol=rounding)
    assert feasible_count > count * ROUNDS / 2
    assert method == "lp" or kinds == set(COST_KINDS)


@parametrize_methods
def test_filter_is_arc_consistent_and_idempotent(generate, method, count):
    check_filter_is_arc_consistent_and_idempotent(generate, method, count)


@parametrize_methods
def test_filter_keeps_choice_when_bound_equals_forced_total(generate, method, count):
    for rng, constraint, oracle in iter_cases(generate, reduce_case_count(count, 2)):
        if len(oracle.solutions):
            marginals = constraint.marginals(method)
            forced = np.where(marginals.proven, marginals.forced, np.inf).ravel()
            for choice in rng.permutation(np.flatnonzero(np.isfinite(forced)))[:3]:
                assert constraint.filter(forced[choice], method=method).keep.ravel()[choice]


@parametrize_methods
def test_truncated_filter_is_sound(generate, method, count):
    check_truncated_filter_is_sound(generate, method, count)


@parametrize_methods
def test_proven_and_optimal_flags_are_correct(generate, method, count):
    for _, constraint, oracle in iter_cases(generate, reduce_case_count(count, 4)):
        if not len(oracle.solutions):
            continue
        solution = constraint.solve(time_limit=60)
        assert solution.optimal is True and solution.bound == solution.total
        oracle.assert_close(solution.total, oracle.get_optimum())
        for marginals in (constraint.marginals(method), constraint.marginals(method, time_limit=0)):
            assert marginals.proven.all() or not marginals.exact
            oracle.assert_close(marginals.forced[marginals.proven], oracle.compute_totals(True)[marginals.proven])


@pytest.mark.parametrize("generate", MODELS)
def test_cost_ranges_are_valid_and_tight(generate):
    for _, constraint, oracle in iter_cases(generate, 24):
        if not (len(oracle.solutions) and oracle.is_integral):
            continue
        marginals = constraint.marginals()
        costs = constraint.costs.ravel()
        for end, direction in zip(marginals.cost_range, (-1, 1), strict=True):
            for choice in np.flatnonzero(np.isfinite(costs)):
                limit = end.flat[choice]
                if np.isinf(limit):
                    assert is_optimal_after_change(oracle, marginals.chosen, choice, direction * 2**60)
                    continue
                change = int(limit - costs[choice])
                assert is_optimal_after_change(oracle, marginals.chosen, choice, change)
                assert not (
                    marginals.exact and is_optimal_after_change(oracle, marginals.chosen, choice, change + direction)
                )


def is_optimal_after_change(oracle, chosen, choice, change):
    totals = oracle.totals + oracle.sign * change * oracle.solutions[:, choice].astype(object)
    return totals[(oracle.solutions == chosen.ravel()).all(axis=1)][0] == min(totals)


NEAR_TIE_RUNS = [
    (generate, 1) for generate in [*MODELS, models.generate_general_program, models.generate_nonchordal_stable_set]
]
NEAR_TIE_RUNS += [
    (models.generate_near_tie_program, 13),
    (models.generate_near_tie_knapsack, 4),
    (models.generate_near_tie_product, 3),
    (models.generate_near_tie_declared_ideal, 4),
    (models.generate_packing_declared_ideal, 4),
]


@pytest.mark.filterwarnings("ignore::dualsieve.NotIdealWarning")
@pytest.mark.parametrize(("generate", "count"), NEAR_TIE_RUNS)
def test_near_ties_match_enumeration(generate, count):
    for rng, constraint, oracle in iter_cases(generate, count, cost_kind=NEAR_TIES):
        check_all_methods(generate, rng, constraint, oracle)


def check_all_methods(generate, rng, constraint, oracle):
    """Check every bound and every claim of exactness or completeness. ``MODELS`` must make those claims."""
    methods = {generate_stable_set: ["auto", "lp", "frank"], models.generate_nonchordal_stable_set: ["lp"]}.get(
        generate, ["auto", "lp"]
    )
    best_totals = [oracle.sign * total for total in np.sort(oracle.float_totals)[:4]]
    bounds = [*best_totals[:2], *(total - oracle.sign for total in best_totals[:2]), oracle.sign * np.inf]
    for method, bound in itertools.product([*methods, "one-dual"], bounds):
        filtering = constraint.filter(bound, method=method)
        if generate in MODELS and method != "one-dual":
            oracle.assert_filtering(filtering, bound, method)
        else:
            (oracle.assert_arc_consistent if filtering.complete else oracle.assert_sound)(filtering, bound)
    for method in methods:
        if best_totals:
            check_marginals(constraint.marginals(method), oracle)
        else:
            with pytest.raises(ds.Infeasible):
                constraint.marginals(method)
    if "auto" not in methods:
        return
    oracle.assert_close([solution.total for solution in itertools.islice(constraint.ranked(), 4)], best_totals)
    if best_totals:
        solution = constraint.solve()
        assert solution.optimal and oracle.has_solution(solution.chosen)
        oracle.assert_close(solution.total, best_totals[0])
    for choice in rng.permutation(oracle.model.costs.size)[:2]:
        explanation = constraint.explain(choice, bounds[0])
        oracle.assert_close(explanation.forced, oracle.compute_totals(True).flat[choice])
        assert explanation.keep >= oracle.select_within(bounds[0])[:, choice].any()
        assert explanation.keep <= oracle.select_within(bounds[0], oracle.get_tolerance(bounds[0]))[:, choice].any()
        if explanation.keep or explanation.row_duals is not None:
            assert ds.verify(constraint, explanation)


def check_marginals(marginals, oracle):
    assert marginals.optimal
    oracle.assert_close(marginals.optimum, oracle.get_optimum())
    assert_bounds(oracle, marginals)
