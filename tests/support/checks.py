"""Checks against enumeration that several test modules run on their own model generators."""

import numpy as np

from support.models import COST_KINDS
from support.oracle import iter_cases


def reduce_case_count(count, divisor):
    """Return ``count // divisor``, but at least the number of cost kinds."""
    return max(count // divisor, len(COST_KINDS))


def assert_bounds(oracle, marginals):
    assert oracle.has_solution(marginals.chosen)
    for actual, expected in [
        (marginals.forced, oracle.compute_totals(True)),
        (marginals.banned, oracle.compute_totals(False)),
    ]:
        assert all(
            oracle.sign * a <= oracle.sign * b + oracle.get_tolerance(b)
            for a, b in zip(actual.flat, expected.flat, strict=True)
        )
        if marginals.exact:
            oracle.assert_close(actual, expected)
    oracle.assert_close(marginals.forced[marginals.proven], oracle.compute_totals(True)[marginals.proven])


def check_filter_is_arc_consistent_and_idempotent(generate, method, count):
    for rng, constraint, oracle in iter_cases(generate, count):
        for bound in oracle.draw_bounds(rng):
            filtering = constraint.filter(bound, method=method)
            oracle.assert_filtering(filtering, bound, method)
            if filtering.feasible and filtering.complete and oracle.is_integral:
                refiltered = constraint.restrict(filtering.keep, filtering.mandatory).filter(bound, method=method)
                np.testing.assert_array_equal(refiltered.keep, filtering.keep)
                np.testing.assert_array_equal(refiltered.mandatory, filtering.mandatory)


def check_truncated_filter_is_sound(generate, method, count):
    for rng, constraint, oracle in iter_cases(generate, reduce_case_count(count, 4)):
        for bound, limits in zip(
            oracle.draw_bounds(rng), [{"time_limit": 0}, *({"max_duals": k} for k in (1, 2, 3, 0))], strict=False
        ):
            filtering = constraint.filter(bound, method=method, **limits)
            assert filtering.duals_used <= limits.get("max_duals", 0)
            (oracle.assert_arc_consistent if filtering.complete else oracle.assert_sound)(filtering, bound)


def check_propagator_in_random_search(generate, max_duals, count):
    for rng, constraint, oracle in iter_cases(generate, count):
        propagator, size, trail = constraint.propagator(max_duals), oracle.model.costs.size, []
        bounds = [*oracle.draw_bounds(rng)[2:], oracle.sign * np.inf]
        for operation in rng.choice(
            ["push", "pop", "remove", "require", "propagate", "solve"],
            25 * bool(size),
            p=[0.2, 0.2, 0.15, 0.1, 0.3, 0.05],
        ):
            choice_mask = np.arange(size) == rng.integers(size)
            if operation == "push" or not trail:
                propagator.push()
                trail.append(oracle)
            elif operation == "pop":
                propagator.pop()
                oracle = trail.pop()
            elif operation == "remove":
                propagator.remove(choice_mask.argmax())
                oracle = oracle.restrict(allowed=~choice_mask)
            elif operation == "require":
                propagator.require(choice_mask.argmax())
                oracle = oracle.restrict(required=choice_mask)
            elif operation == "solve" and len(oracle.solutions):
                assert oracle.has_solution(propagator.solve().chosen)
                oracle.assert_close(propagator.solve().total, oracle.get_optimum())
            else:
                bound = rng.choice(bounds)
                filtering = propagator.propagate(bound)
                assert filtering.complete or max_duals
                assert filtering.duals_used <= (max_duals or np.inf)
                (oracle.assert_arc_consistent if filtering.complete else oracle.assert_sound)(filtering, bound)
                oracle = oracle.restrict(filtering.keep, filtering.mandatory)
                oracle = oracle if filtering.feasible else oracle.restrict(~choice_mask, choice_mask)


def check_search_is_backtrack_free(generate, count):
    for rng, constraint, oracle in iter_cases(generate, count):
        if not (oracle.is_integral and len(oracle.solutions)):
            continue
        propagator, bound = constraint.propagator(), oracle.draw_bounds(rng)[2]

        def count_solutions(propagator=propagator, bound=bound):
            filtering = propagator.propagate(bound)
            assert filtering.feasible
            solution_count = 0
            for choice in np.flatnonzero(filtering.keep & ~filtering.mandatory)[:1]:
                for decide in (propagator.require, propagator.remove):
                    propagator.push()
                    decide(choice)
                    solution_count += count_solutions()
                    propagator.pop()
            return solution_count or 1

        assert count_solutions() == len(oracle.select_within(bound))
