"""``Intervals`` with a capacity: instances too large to enumerate, room assignment and invalid input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from support.flows import assert_matches_lp
from support.models import generate_capacitated_intervals
from support.oracle import get_seeds, iter_cases
from support.params import with_params

import dualsieve as ds
from dualsieve._engines.transportation.tuning import WindowParams
from examples import studios


def generate_bookings(rng, count, overlap):
    starts = rng.integers(0, 20 * count // overlap, count)
    return starts, starts + rng.integers(0, 40, count), rng.integers(-50, 1000, count)


@pytest.mark.parametrize("seed", get_seeds(1))
@pytest.mark.parametrize(
    ("overlap", "capacity", "divisor"), [(8, [3], 1), (8, [3], 7), (150, [60], 1), (150, [0, 1, 45, np.inf], 7)]
)
def test_results_match_linear_program(overlap, capacity, divisor, seed):
    rng = np.random.default_rng(seed)
    starts, ends, weights = generate_bookings(rng, 900, overlap)
    groups = rng.choice([2, 2, 2, 0, 1, 3], 900) % len(capacity)
    time_points, row_groups = np.unique([starts, groups], axis=1)[:, :, None]
    matrix = csr_array(1.0 * ((starts <= time_points) & (time_points < ends) & (groups == row_groups)))
    constraint = ds.Intervals(starts, ends, weights / divisor, groups=groups, capacity=dict(enumerate(capacity)))
    assert_matches_lp(rng, constraint, -weights / divisor, matrix, 0, np.array(capacity)[row_groups.ravel()])


@pytest.mark.parametrize("seed", get_seeds(2))
@pytest.mark.parametrize("divisor", [1, 7])
def test_windowing_does_not_change_results(seed, divisor):
    rng = np.random.default_rng(seed)
    starts, ends, weights = generate_bookings(rng, 2500, 25)
    ends[:3] += 700
    constraint = ds.Intervals(starts, ends, weights / divisor, capacity=12, groups=starts > 1700)
    expected = constraint.marginals()
    bound = expected.optimum - 100.5 / divisor
    constraint = with_params(constraint, WindowParams(window_nodes=16, window_edge_lengths=2))
    marginals, filtering = constraint.marginals(), constraint.filter(bound)
    np.testing.assert_allclose([marginals.forced, marginals.banned], [expected.forced, expected.banned], rtol=1e-12)
    np.testing.assert_array_equal(filtering.keep, expected.forced >= bound)
    np.testing.assert_array_equal(filtering.mandatory, expected.banned < bound)
    timed_out = constraint.marginals(time_limit=0)
    assert not timed_out.exact and (timed_out.forced >= expected.forced - 1e-6).all()


def test_rooms_are_assigned_only_for_feasible_selections():
    for rng, constraint, oracle in iter_cases(generate_capacitated_intervals, 40):
        frame = constraint.view.choices.get_columns(np.arange(constraint.shape[0]))
        starts, ends, groups = frame["start"], frame["end"], frame.get("group", 0 * frame["start"])
        overlaps = (np.maximum.outer(starts, starts) < np.minimum.outer(ends, ends)) & np.equal.outer(groups, groups)
        for chosen in rng.random((4, len(starts))) < 0.6:
            if not oracle.model.is_solution(chosen):
                with pytest.raises(ds.InvalidInput, match="finds no room"):
                    constraint.rooms(chosen)
                continue
            room_indices = constraint.rooms(chosen)
            assert (room_indices[~chosen] == -1).all() and (room_indices[chosen & (starts < ends)] >= 0).all()
            assert not np.triu(overlaps & np.equal.outer(room_indices, room_indices) & chosen, 1).any()


def test_solution_frame_has_rooms_unless_capacity_is_1():
    arguments = [0, 1, 2, 4], [3, 4, 5, 7], [2.5, 1, 5, 4]
    constraint = pickle.loads(pickle.dumps(ds.Intervals(*arguments, capacity=2)))
    best, second = list(constraint.ranked())[:2]
    assert pickle.loads(pickle.dumps(best)).to_frame()["room"].tolist() == [0, -1, 1, 0]
    assert second.to_frame()["room"].tolist() == [-1, 0, 1, 0]
    assert "room" not in ds.Intervals(*arguments).solve().to_frame()


@pytest.mark.parametrize(
    ("capacity", "total"),
    [(0, 1), (2, 15), (10**30, 17), (np.inf, 17), ({"a": 0, "b": 1, "c": 5}, 9), (pd.Series({"b": 0, "a": 2}), 7)],
)
def test_capacity_accepts_scalar_or_mapping(capacity, total):
    """The last interval is empty, so it uses no capacity."""
    constraint = ds.Intervals(
        [0, 0, 0, 0, 1], [2, 2, 2, 2, 1], [2, 3, 3, 8, 1], groups=list("aaaba"), capacity=capacity
    )
    assert constraint.solve().total == constraint.marginals().optimum == total


def test_empty_input_is_feasible():
    constraint = ds.Intervals([], [], [], capacity=3)
    assert constraint.marginals().optimum == 0 and constraint.filter(0).feasible
    assert constraint.solve().to_frame().empty


def test_required_intervals_over_capacity_are_named():
    constraint = ds.Intervals([0, 1, 2, 8], [5, 5, 5, 9], [1] * 4, capacity=2, labels=list("abcd"))
    with pytest.raises(ds.Infeasible, match=r"beyond the capacity of 2: a, b, c$"):
        constraint.restrict(required=[True] * 4).solve()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": -1}, "capacity is -1"),
        ({"capacity": 1.5}, "capacity is 1.5"),
        ({"capacity": np.nan}, "capacity is nan"),
        ({"capacity": "two"}, "capacity"),
        ({"capacity": [1, 2]}, "one number, or a mapping"),
        ({"capacity": {"a": 2}}, "no groups"),
        ({"capacity": {"a": 2}, "groups": ["a", "b"]}, "no entry for the group .?b"),
        ({"capacity": {"a": 2, "b": -2}, "groups": ["a", "b"]}, r"capacity\[.?b.?\] is -2"),
    ],
)
def test_invalid_input_is_rejected(options, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Intervals([0, 1], [2, 3], [1, 1], **options)


def test_studios_example_matches_enumeration():
    _, kinds, starts, ends, fees = map(np.array, zip(*studios.REQUESTS, strict=True))
    subsets = np.arange(2 ** len(fees))[:, None] >> np.arange(len(fees)) & 1
    covers = (starts <= starts[:, None]) & (starts[:, None] < ends) & np.equal.outer(kinds, kinds)
    is_feasible = (subsets @ covers.T <= np.where(kinds == "hall", 1, 2)).all(axis=1)
    forced = (subsets[is_feasible] * (subsets[is_feasible] @ fees)[:, None]).max(axis=0)
    np.testing.assert_array_equal(studios.build_bookings(2).marginals().forced, forced)
