"""``ranked`` of every constraint, compared with enumeration and the forced totals."""

import itertools
import warnings

import numpy as np
import pytest
from support.large_assignments import generate_large_assignment
from support.models import (
    MODELS,
    generate_capacitated_intervals,
    generate_general_program,
    generate_interval_program,
    generate_intervals,
    generate_row_counts,
    generate_stable_set,
)
from support.oracle import ROUNDS, get_seeds, iter_cases

import dualsieve as ds

SLOW_MODELS = (generate_interval_program, generate_general_program)
#: Fewer cases for models whose solutions are slow to compute or number in the hundreds.
CASE_COUNTS = dict.fromkeys(SLOW_MODELS, 4) | dict.fromkeys(
    [generate_stable_set, generate_intervals, generate_row_counts, generate_capacitated_intervals], 8
)


@pytest.mark.parametrize("generate", [*MODELS, generate_general_program])
def test_ranked_yields_each_solution_once_in_order(generate):
    for rng, constraint, oracle in iter_cases(generate, CASE_COUNTS.get(generate, 24)):
        # An LP model needs several solves per solution, so only a prefix of its ranking is checked.
        max_count = 32 * ROUNDS if generate in SLOW_MODELS else None
        solutions = list(itertools.islice(constraint.ranked(), max_count))
        distinct = {tuple(solution.chosen.flat) for solution in solutions}
        assert len(distinct) == len(solutions) and distinct <= set(map(tuple, oracle.solutions))
        totals = [oracle.sign * solution.total for solution in solutions]
        assert totals == sorted(totals) and len(totals) == len(oracle.solutions[:max_count])
        sorted_totals = np.sort(oracle.float_totals)
        oracle.assert_close(totals, sorted_totals[:max_count])
        oracle.assert_close(
            [solution.total for solution in solutions], [oracle.model.costs[s.chosen].sum() for s in solutions]
        )
        # A bound only truncates the ranking, so low bounds test as much as high ones.
        early_totals = rng.permutation(sorted_totals[: 12 * ROUNDS])[:2]
        for bound in [*oracle.draw_bounds(rng)[:2], *(oracle.sign * early_totals).tolist()]:
            count = len(list(constraint.ranked(bound)))
            assert (
                len(oracle.select_within(bound))
                <= count
                <= len(oracle.select_within(bound, oracle.get_tolerance(bound)))
            )


def test_ranked_is_lazy_and_iterators_are_independent():
    assignment = ds.Assignment(np.zeros((60, 60)))
    pairs = list(itertools.islice(zip(assignment.ranked(), assignment.ranked(), strict=True), 50))
    assert all((first.chosen == second.chosen).all() for first, second in pairs)
    assert len({first.chosen.tobytes() for first, _ in pairs}) == 50


@pytest.mark.parametrize("kind", ["square", "wide", "tall", "sparse", "fractions", "counts"])
def test_large_ranking_matches_forced_totals(kind):
    constraint = generate_large_assignment(kind, np.random.default_rng(0))
    solutions, marginals = list(itertools.islice(constraint.ranked(), 400)), constraint.marginals()
    chosen, regrets = (
        np.array([solution.chosen for solution in solutions]),
        np.abs([solution.total - marginals.optimum for solution in solutions]),
    )
    assert len(np.unique(chosen, axis=0)) == 400 and (np.diff(regrets) >= 0).all()
    seen = chosen.any(axis=0)
    np.testing.assert_allclose(regrets[chosen.argmax(axis=0)][seen], marginals.regret[seen], atol=1e-9)
    assert (marginals.regret[~seen] >= regrets[-1] - 1e-9).all()


@pytest.mark.parametrize("seed", get_seeds(4, always=[0]))
def test_ranked_is_correct_with_false_ideal_flag(seed):
    rng = np.random.default_rng(seed)
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (4, 5), (5, 6), (6, 4)]
    matrix = np.array([[vertex in edge for vertex in range(7)] for edge in edges], int)
    weights = rng.integers(1, 30 if seed else 2, 7)
    program = ds.LinearProgram(weights, matrix, -np.inf, 1, ideal=True, maximize=True)
    with warnings.catch_warnings(record=True, action="always") as caught:
        solutions = list(program.ranked())
    # The warning is raised when a fractional vertex affects the result: immediately, with equal weights.
    assert [warning.category for warning in caught] in ([ds.NotIdealWarning], [] if seed else None)
    points = [x for x in itertools.product([0, 1], repeat=7) if (matrix @ x <= 1).all()]
    assert [solution.total for solution in solutions] == sorted((weights @ x for x in points), reverse=True)
    assert all(solution.total == weights[solution.chosen].sum() for solution in solutions)
