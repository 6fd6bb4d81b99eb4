"""``solve`` with ``relative_gap``, ``initial_solution`` and ``callback``, compared with enumeration."""

import numpy as np
import pytest
from support.linked_blocks import CASE_GENERATORS, generate_linked_case
from support.models import MODELS
from support.oracle import get_seeds, iter_cases
from support.params import HIGHS_ONLY, with_params
from support.side_constraints import generate_with_limits

import dualsieve as ds


def assert_valid(oracle, solution):
    """Assert that ``solution`` is feasible, that its bound is valid, and that ``optimal`` is not claimed falsely."""
    optimum = oracle.get_optimum()
    assert oracle.has_solution(solution.chosen)
    assert oracle.sign * solution.bound <= oracle.sign * optimum + oracle.get_tolerance(optimum)
    if solution.optimal:
        oracle.assert_close(solution.total, optimum)


def check_controls(rng, constraint, oracle):
    random_mask = rng.random(constraint.shape) < 0.3
    if not len(oracle.solutions):
        with pytest.raises(ds.Infeasible):
            constraint.solve(initial_solution=random_mask, callback=pytest.fail)
        return
    index = rng.integers(len(oracle.solutions))
    start = np.reshape(oracle.solutions[index], constraint.shape)
    start_total = oracle.float_totals[index]
    for options in ({"time_limit": 0}, {"callback": lambda _: True}, {"relative_gap": 0.3}):
        result = constraint.restrict().solve(initial_solution=start, **options)
        assert_valid(oracle, result)
        assert oracle.sign * result.total <= start_total + oracle.get_tolerance(start_total)
    assert abs(result.total - result.bound) <= 0.3 * abs(result.total) + oracle.get_tolerance(result.total)
    for initial_solution in (start, random_mask):
        received = []
        best = constraint.restrict().solve(initial_solution=initial_solution, callback=received.append)
        assert best.optimal
        for solution in [*received, best]:
            assert_valid(oracle, solution)
        assert (np.diff([oracle.sign * solution.total for solution in received]) <= 0).all()
        oracle.assert_close(received[-1].total, best.total)


@pytest.mark.parametrize("generate", [*MODELS, generate_with_limits])
def test_controls_match_enumeration(generate):
    for case in iter_cases(generate, 12 if generate is generate_with_limits else 3):
        check_controls(*case)


@pytest.mark.parametrize("params", [(), (HIGHS_ONLY,)], ids=["default", "highs"])
@pytest.mark.parametrize("generate", CASE_GENERATORS)
def test_controls_on_linked_blocks_match_enumeration(generate, params):
    for seed in get_seeds(3):
        rng, case = generate_linked_case(generate, seed)
        if max(case.penalties, default=0) < 2**53:
            check_controls(rng, with_params(case.constraint, *params), case.build_oracle())


def build_hard_assignment():
    """Return a generalised assignment whose proof takes minutes."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 100, (200, 20))
    costs = 111 - sizes + rng.integers(-10, 11, sizes.shape)
    return ds.Cardinality(costs, 0, 200).subject_to(sizes, upper=(0.8 * sizes.sum(axis=0) / 20).astype(int), axis=0)


def build_hard_program():
    """Return a knapsack with ten rows whose proof takes minutes."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 1000, (10, 250))
    values = sizes.sum(axis=0) // 10 + rng.integers(0, 500, 250)
    return ds.LinearProgram(values, sizes, -np.inf, sizes.sum(axis=1) // 4, maximize=True)


@pytest.mark.parametrize("build", [build_hard_assignment, build_hard_program])
def test_gap_and_callback_stop_search_without_proof(build):
    result = build().solve(relative_gap=0.05)
    assert not result.optimal and 0 < abs(result.total - result.bound) <= 0.05 * result.total
    assert not build().solve(callback=lambda _: True).optimal
    with pytest.raises(ZeroDivisionError):
        build().solve(callback=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relative_gap": -0.1}, "relative_gap must be a number >= 0"),
        ({"relative_gap": None}, "relative_gap"),
        ({"relative_gap": np.nan}, "relative_gap"),
        ({"initial_solution": [True, False]}, r"initial_solution .*\(2, 2\)"),
        ({"callback": 3}, "callback must be a function, got 3"),
    ],
)
def test_invalid_control_is_rejected(options, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Assignment([[4, 1], [2, 0]]).solve(**options)
