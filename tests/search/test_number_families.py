"""Every constraint with every number family and limit kind, compared with enumeration."""

import itertools

import numpy as np
import pytest
from support.models import (
    MODELS,
    generate_general_program,
    generate_near_tie_knapsack,
    generate_near_tie_program,
    generate_nonchordal_stable_set,
)
from support.number_families import FIRST_NEAR_TIE_SEED, select_families
from support.oracle import get_seeds
from support.params import HIGHS_ONLY, with_params
from support.side_constraints import generate_family_case

import dualsieve as ds

GENERATORS = [*MODELS, generate_general_program, generate_nonchordal_stable_set]
NEAR_TIE_GENERATORS = [*GENERATORS, generate_near_tie_knapsack, generate_near_tie_program]


def check_case(generate, seed, backend):
    """Check the case for ``seed``, and return whether one was generated."""
    case = generate_family_case(generate, seed)
    if case is None:
        return False
    rng, constraint, oracle = case
    if backend == "highs":
        constraint = with_params(constraint, HIGHS_ONLY)
    if not len(oracle.solutions):
        with pytest.raises(ds.Infeasible):
            constraint.solve()
        return True
    for bound in oracle.draw_bounds(rng)[seed % 3 :: 3][:1]:
        oracle.assert_arc_consistent(constraint.filter(bound), bound)
    solution = constraint.solve()
    assert solution.optimal and oracle.has_solution(solution.chosen)
    oracle.assert_close([solution.total, solution.bound], oracle.get_optimum())
    totals = [oracle.sign * solution.total for solution in itertools.islice(constraint.ranked(), 3)]
    oracle.assert_close(totals, np.sort(oracle.float_totals)[:3])
    return True


@pytest.mark.parametrize("backend", ["native", "highs"])
@pytest.mark.parametrize("generate", GENERATORS)
def test_number_families_match_enumeration(generate, backend):
    count = 36 if backend == "native" else 8
    checked = [check_case(generate, seed + 36 * GENERATORS.index(generate), backend) for seed in get_seeds(count)]
    assert np.mean(checked) > 0.3


@pytest.mark.parametrize("backend", ["native", "highs"])
@pytest.mark.parametrize("generate", NEAR_TIE_GENERATORS)
def test_near_ties_match_enumeration(generate, backend):
    first_seed = FIRST_NEAR_TIE_SEED + 7 * NEAR_TIE_GENERATORS.index(generate)
    assert sum(check_case(generate, first_seed + seed, backend) for seed in get_seeds(7 if backend == "native" else 3))


def test_seeds_cover_all_family_combinations():
    assert len({select_families(FIRST_NEAR_TIE_SEED + seed) for seed in range(40)}) == 2 * 5 * 4
    assert len({select_families(seed) for seed in range(432)}) == 9 * 12 * 4
