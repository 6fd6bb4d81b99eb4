"""``propagator`` of every constraint, compared with enumeration and from-scratch filtering."""

import copy
import pickle

import numpy as np
import pytest
from support.checks import (
    check_propagator_in_random_search,
    check_search_is_backtrack_free,
)
from support.large_assignments import generate_large_assignment
from support.models import MODELS, generate_general_program, generate_interval_program
from support.oracle import get_seeds, iter_cases

import dualsieve as ds

SLOW_MODELS = (generate_interval_program, generate_general_program)


@pytest.mark.parametrize("max_duals", [None, 1, 2])
@pytest.mark.parametrize("generate", MODELS)
def test_propagator_matches_oracle_in_random_search(generate, max_duals):
    check_propagator_in_random_search(generate, max_duals, 4 if generate in SLOW_MODELS else 16)


@pytest.mark.parametrize("generate", MODELS)
def test_arc_consistent_search_is_backtrack_free(generate):
    check_search_is_backtrack_free(generate, 4 if generate in SLOW_MODELS else 16)


@pytest.mark.parametrize("seed", get_seeds(1))
@pytest.mark.parametrize("kind", ["square", "wide", "tall", "sparse", "fractions", "counts", "large"])
def test_incremental_filter_matches_filter_from_scratch(kind, seed):
    rng = np.random.default_rng(seed)
    constraint = generate_large_assignment(kind, rng)
    propagator, sign = constraint.propagator(), -1 if constraint.maximize else 1
    bound, trail = constraint.solve().total + sign * (9.1 if kind in ("fractions", "large") else 70), []
    for _ in range(25 if kind == "large" else 120):
        expected = constraint.filter(bound)
        keep_counts = []
        for propagator.max_duals in (1, 4, None):
            filtering = propagator.propagate(bound)
            keep_counts.append(filtering.keep.sum())
            assert (filtering.keep >= expected.keep).all()
        assert keep_counts == sorted(keep_counts, reverse=True) and filtering.feasible and filtering.complete
        np.testing.assert_array_equal([filtering.keep, filtering.mandatory], [expected.keep, expected.mandatory])
        assert filtering.best_bound == pytest.approx(expected.best_bound, rel=1e-13)
        assert propagator.propagate(bound).duals_used == 0
        undecided = np.flatnonzero(filtering.keep & ~filtering.mandatory)
        if trail and (not undecided.size or rng.random() < 0.3):
            propagator.pop()
            constraint = trail.pop()
            continue
        propagator.push()
        trail.append(constraint)
        choice_mask = np.arange(filtering.keep.size).reshape(constraint.shape) == rng.choice(undecided)
        required = rng.random() < 0.5
        (propagator.require if required else propagator.remove)(choice_mask.argmax())
        constraint = (
            constraint.restrict(required=choice_mask) if required else constraint.restrict(allowed=~choice_mask)
        )


@pytest.mark.parametrize("gap", [16_000, 16_381, 16_382, 30_000])
def test_gaps_near_int16_limit_match_filter(gap):
    assignment = ds.Assignment(np.random.default_rng(gap).integers(0, 200_000, (25, 25)))
    bound = assignment.solve().total + gap
    np.testing.assert_array_equal(assignment.propagator().propagate(bound).keep, assignment.filter(bound).keep)


def test_more_duals_remove_more_choices():
    assignment = generate_large_assignment("square", np.random.default_rng(0))
    keep_counts = [
        assignment.propagator(count).propagate(assignment.solve().total + 40).keep.sum() for count in (1, 2, 8, None)
    ]
    assert keep_counts[0] > keep_counts[1] > keep_counts[2] > keep_counts[3]


@pytest.mark.parametrize(
    "call", [lambda p: p.pop(), lambda p: p.remove((2, 0)), lambda p: p.require(-1), lambda p: p.propagate(np.nan)]
)
def test_invalid_calls_raise(call):
    with pytest.raises(ds.InvalidInput):
        call(ds.Assignment(np.eye(2)).propagator())


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
@pytest.mark.parametrize("generate", MODELS)
def test_propagator_copy_is_independent(generate, duplicate):
    for rng, constraint, oracle in iter_cases(generate, 2 if generate in SLOW_MODELS else 8):
        if not oracle.model.costs.size:
            continue
        original, bound = constraint.propagator(), oracle.draw_bounds(rng)[2]
        first_choice_mask = np.arange(oracle.model.costs.size) == 0
        original.propagate(oracle.sign * np.inf)
        original.push()
        original.remove(0)
        other = duplicate(original)
        oracle.restrict(allowed=~first_choice_mask).assert_arc_consistent(other.propagate(bound), bound)
        other.pop()
        oracle.assert_arc_consistent(other.propagate(bound), bound)
        oracle.restrict(allowed=~first_choice_mask).assert_arc_consistent(
            original.propagate(oracle.sign * np.inf), oracle.sign * np.inf
        )
