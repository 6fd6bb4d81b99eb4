"""Stacks, soft limits and branch-and-price with every number family, compared with enumeration."""

import itertools
import pickle

import numpy as np
import pytest
from support.checks import (
    assert_bounds,
)
from support.linked_blocks import CASE_GENERATORS, generate_knapsacks_case, generate_linked_case
from support.number_families import FIRST_NEAR_TIE_SEED
from support.oracle import get_seeds
from support.params import HIGHS_ONLY, with_params

import dualsieve as ds
from dualsieve._decomposition.tuning import BranchAndPriceParams
from dualsieve._search.side_constraints.tuning import SideConstraintParams

#: Parameters that force small instances onto the code paths of large ones.
SCENARIOS = {
    "tree": SideConstraintParams(max_highs_delay=1e18, min_highs_delay=1e18),
    "heuristics": BranchAndPriceParams(heuristic_delay=-1.0, dive_delay_factor=0, max_knapsack_cells=4),
    "large": BranchAndPriceParams(max_diagram_arcs=12, max_master_rows=2, max_knapsack_states=2, max_knapsack_cells=4),
    "highs": HIGHS_ONLY,
}


def is_rejected_for_penalty(case, oracle):
    """Return whether the optimum's penalty is too large for exact totals, and if so assert that ``solve`` raises."""
    if case.penalties[np.argmin(oracle.float_totals)] < 2**53:
        return False
    with pytest.raises(ds.InvalidInput, match="reduce under and over"):
        case.constraint.solve()
    return True


def check_case(generate, seed, *params):
    """Check the case for ``seed``, and return whether it was solved."""
    rng, case = generate_linked_case(generate, seed)
    case.constraint = with_params(case.constraint, *params)
    constraint, oracle = case.constraint, case.build_oracle()
    if not len(oracle.solutions):
        with pytest.raises(ds.Infeasible):
            constraint.solve()
        return False
    if is_rejected_for_penalty(case, oracle):
        return False
    bound = oracle.draw_bounds(rng)[seed % 5]
    filtering = constraint.filter(bound)
    (oracle.assert_arc_consistent if filtering.exact else oracle.assert_sound)(filtering, bound)
    best = constraint.solve()
    assert best.optimal and oracle.has_solution(best.chosen)
    oracle.assert_close([best.total, best.bound], oracle.get_optimum())
    oracle.assert_close(best.total - oracle.sign * best.penalty, case.costs[best.chosen].sum())
    ranked = list(itertools.islice(constraint.ranked(), 3))
    assert len({solution.chosen.tobytes() for solution in ranked}) == len(ranked)
    oracle.assert_close([oracle.sign * solution.total for solution in ranked], np.sort(oracle.float_totals)[:3])
    if seed % 3 == 0:
        assert_bounds(oracle, constraint.marginals())
    return True


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("generate", CASE_GENERATORS)
def test_linked_blocks_match_enumeration(generate, scenario):
    first_seed = 20 * list(SCENARIOS).index(scenario) + 80 * CASE_GENERATORS.index(generate)
    assert (
        np.mean(
            [
                check_case(generate, first_seed + seed, SCENARIOS[scenario])
                for seed in get_seeds(5 if scenario == "tree" else 3)
            ]
        )
        > 0.2
    )


def check_other_methods(generate, seed):
    rng, case = generate_linked_case(generate, seed)
    constraint, oracle = case.constraint, case.build_oracle()
    if not len(oracle.solutions) or is_rejected_for_penalty(case, oracle):
        return False
    bound = oracle.draw_bounds(rng)[2]
    oracle.assert_sound(constraint.filter(bound, method="lp"), bound)
    oracle.assert_sound(constraint.filter(bound, max_duals=1), bound)
    oracle.assert_sound(constraint.propagator().propagate(bound), bound)
    assert_bounds(oracle, constraint.marginals(time_limit=0))
    choice = rng.integers(case.costs.size)
    explanation = constraint.explain(choice, bound)
    assert (
        oracle.select_within(bound)[:, choice].any()
        <= explanation.keep
        <= oracle.select_within(bound, oracle.get_tolerance(bound))[:, choice].any()
    )
    assert not explanation.keep or ds.verify(constraint, explanation)
    assert explanation.row_duals is None or ds.verify(constraint, explanation)
    best = pickle.loads(pickle.dumps(constraint.solve()))
    assert best.prices.shape == best.used.shape
    allowed = rng.random(case.costs.shape) < 0.9
    restricted = oracle.restrict(allowed)
    if abs(restricted.get_optimum()) < 2**53:
        restricted.assert_close(
            pickle.loads(pickle.dumps(constraint)).restrict(allowed).solve().total, restricted.get_optimum()
        )
    return True


def test_marginals_without_dual_bound_are_finite():
    _, case = generate_linked_case(generate_knapsacks_case, 1503)
    marginals = case.constraint.marginals(time_limit=0)
    assert_bounds(case.build_oracle(), marginals)
    assert np.isfinite(marginals.banned).all()


@pytest.mark.parametrize("generate", CASE_GENERATORS)
def test_other_methods_match_enumeration(generate):
    assert sum(bool(check_other_methods(generate, 500 + seed)) for seed in get_seeds(4))


@pytest.mark.parametrize("generate", CASE_GENERATORS)
def test_near_ties_match_enumeration(generate):
    first_seed = FIRST_NEAR_TIE_SEED + 8 * CASE_GENERATORS.index(generate)
    assert sum(check_case(generate, first_seed + seed) for seed in get_seeds(3))
    assert sum(check_other_methods(generate, first_seed + 4 + seed) for seed in get_seeds(2))
