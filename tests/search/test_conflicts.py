"""The conflict that an infeasible model names, checked by enumeration."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import dualsieve as ds
from dualsieve._runtime.errors import SolverError
from dualsieve._search.side_constraints import conflict_reduction, infeasibility_analysis, tuning


@pytest.fixture(autouse=True)
def extend_time_limits(monkeypatch):
    """Make the messages independent of the machine's speed."""
    monkeypatch.setattr(infeasibility_analysis, "_MIN_PHASE_SECONDS", 300.0)
    monkeypatch.setattr(tuning, "DIAGNOSIS_SECONDS", 300.0)


def get_message(constraint):
    with pytest.raises(ds.Infeasible) as error:
        constraint.solve()
    return str(error.value)


def parse_limit_indices(message):
    return [int(index) for index in re.findall(r"limit (\d+)", message)]


def generate_base(kind, rng):
    """Return a constraint on 4 x 3 choices, and all its solutions as flat 0/1 rows."""
    points = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, 4, 3)
    costs = rng.integers(1, 20, (4, 3))
    if kind == "cardinality":
        constraint = ds.Cardinality(costs, 0, 2)
        is_solution = (points.sum(axis=2) == 1).all(axis=1) & (points.sum(axis=1) <= 2).all(axis=1)
    else:
        sizes = rng.integers(1, 6, (4, 3))
        parts = [ds.Knapsack(costs[part], sizes[part], 7) for part in range(4)]
        is_solution = ((points * sizes).sum(axis=2) <= 7).all(axis=1)
        if kind == "stack_with_limits":
            parts = [part.subject_to([1, 1, 0], upper=1) for part in parts]
            is_solution &= (points[:, :, :2].sum(axis=2) <= 1).all(axis=1)
        constraint = ds.stack(parts)
    return constraint, points[is_solution].reshape(-1, 12)


def generate_infeasible_model(kind, seed):
    """Return an infeasible constraint, and a mask by base solution and limit of the satisfied limits."""
    rng = np.random.default_rng(seed)
    while True:
        constraint, solutions = generate_base(kind, rng)
        limit_count = rng.choice([5, 10, 24])
        uses = rng.integers(-2 * (seed % 2), 6, (limit_count, 12)) * (rng.random((limit_count, 12)) < 0.4)
        activities = solutions @ uses.T
        sides = activities[rng.integers(len(solutions), size=limit_count), np.arange(limit_count)]
        lower = np.where(rng.random(limit_count) < 0.3, sides, -np.inf)
        upper = np.where((lower < sides) | (rng.random(limit_count) < 0.3), sides, np.inf)
        is_satisfied = (lower <= activities) & (activities <= upper)
        # A choice that alone exceeds a limit could give a message about a row of the cost matrix instead.
        is_excluded = ((uses > upper[:, None]) & (uses >= 0).all(axis=1, keepdims=True)).any(axis=0)
        if not is_satisfied.all(axis=1).any() and not is_excluded.reshape(4, 3).all(axis=1).any():
            scale = 10 if seed % 3 == 0 else 1
            return constraint.subject_to(uses.reshape(-1, 4, 3) / scale, lower / scale, upper / scale), is_satisfied


@pytest.mark.parametrize("kind", ["cardinality", "stack", "stack_with_limits"])
@pytest.mark.parametrize("seed", range(1, 6))
def test_conflict_is_infeasible_and_irreducible(kind, seed):
    constraint, is_satisfied = generate_infeasible_model(kind, seed)
    message = get_message(constraint)
    conflict = parse_limit_indices(message)
    assert message.startswith("irreducible conflict")
    assert not is_satisfied[:, conflict].all(axis=1).any()
    for omitted in conflict:
        assert is_satisfied[:, [index for index in conflict if index != omitted]].all(axis=1).any()


def test_undecided_searches_remove_no_limit_and_prove_no_irreducibility(monkeypatch):
    def raise_solver_error(*_args, **_kwargs):
        raise SolverError

    monkeypatch.setattr(conflict_reduction, "solve_state", raise_solver_error)
    uses = [[[1, 0], [0, 0]], [[0, 1], [0, 0]], [[0, 0], [1, 0]]]
    constraint = ds.Assignment([[1, 2], [3, 5]]).subject_to(uses, lower=1)
    assert get_message(constraint) == "no solution meets these together: limit 0, limit 1, limit 2"


def test_timetable_conflict_names_only_oversubscribed_track():
    rng = np.random.default_rng(0)
    timetable = ds.Cardinality(rng.integers(1, 30, (60, 15)), 0, 4)
    groups = [rng.choice(60, 3, replace=False) for _ in range(20)]
    groups.insert(7, np.arange(16))
    for talks in groups:
        timetable = timetable.subject_to(np.isin(np.arange(60), talks)[:, None] * 1, upper=1, axis=0)
    message = get_message(timetable)
    assert message.startswith("irreducible conflict")
    assert message.endswith("together: " + ", ".join(f"limit {slot} at index {7 * 15 + slot}" for slot in range(15)))


@pytest.mark.parametrize("sign", [1, -1])
def test_job_exceeding_every_capacity_is_named(sign):
    costs = pd.DataFrame(np.arange(12).reshape(4, 3), ["cut", "weld", "paint", "pack"], ["Ann", "Bo", "Cy"])
    sizes = np.array([[2, 3, 2], [10, 11, 12], [9, 12, 12], [1, 2, 3]])
    side = {"upper" if sign > 0 else "lower": sign * 9}
    message = get_message(ds.Cardinality(costs, 0, 4).subject_to(sign * sizes, axis=0, **side))
    assert message == "row weld has no allowed pair once each choice that alone exceeds a limit is excluded"


def test_choice_offset_by_negative_coefficient_is_not_excluded():
    sizes = [[10, 10], [-5, -5], [8, 8], [8, 8]]
    message = get_message(ds.Cardinality(np.ones((4, 2)), 0, 4).subject_to(sizes, upper=9, axis=0))
    assert message == "irreducible conflict; no solution meets these together: limit 0, limit 1"


def test_quota_conflict_is_found_with_soft_limit():
    uses = np.zeros((3, 4, 2))
    uses[0, :2, 0] = uses[1, :, 0] = uses[2, :, 1] = 1
    constraint = ds.Cardinality(np.arange(8).reshape(4, 2), 0, 4)
    message = get_message(constraint.subject_to(uses, 0, [1, 1, 2], under=[2, np.inf, np.inf]))
    assert message == "irreducible conflict; no solution meets these together: limit 1, limit 2"
