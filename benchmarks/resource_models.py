"""Rosters and bookings with binding side constraints, whose bounds derive from the unconstrained optimum's usage."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import dualsieve as ds

OFF, EARLY, LATE, NIGHT = range(4)


class Instance(NamedTuple):
    #: Builds the constraint without side constraints.
    build: Callable
    uses: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def build_constrained(self):
        return self.build().subject_to(self.uses, self.lower, self.upper)

    def solve(self):
        return self.build_constrained().solve()


def _compute_unconstrained_usage(build, uses):
    return uses[:, build().solve().chosen].sum(axis=1)


def _create_upper_bounded_instance(build, uses, upper):
    return Instance(build, uses, np.full(len(uses), -np.inf), np.floor(upper))


def generate_bookings(seed, count=10_000):
    """About ten intervals overlap.

    Fees and hours grow with the length. The hours budget is 60% of the unconstrained usage.
    """
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 10 * count, count)
    lengths = rng.integers(10, 200, count)
    fees = np.rint(lengths * rng.uniform(5, 15, count))
    hours = np.rint(lengths * rng.uniform(1, 4, count))[None]

    def build():
        return ds.Intervals(starts, starts + lengths, fees)

    return _create_upper_bounded_instance(build, hours, 0.6 * _compute_unconstrained_usage(build, hours))


def build_shift_transitions():
    """Return an automaton: 2 to 5 working days with non-decreasing shifts, then 2 or 3 days off."""
    states = [(OFF, days) for days in (2, 1, 3)] + [(shift, days) for shift in (1, 2, 3) for days in range(1, 6)]
    transitions = np.full((len(states), 4), -1)
    for state_index, (last, days) in enumerate(states):
        for value in range(4):
            if (last == OFF) != (value == OFF):
                next_state = (value, 1) if days >= 2 else None
            else:
                next_state = (value, days + 1) if value >= last else None
            if next_state in states:
                transitions[state_index, value] = states.index(next_state)
    return transitions


def generate_roster(seed, counts, cost_levels=100, days=365):
    """Generate one person's roster, with costs in ``range(cost_levels)`` and a count constraint per shift type."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, cost_levels, (days, 4))
    transitions = build_shift_transitions()
    uses = np.broadcast_to(np.eye(4)[1:, None], (3, days, 4)).copy()

    def build():
        return ds.Regular(costs, transitions, 0, range(len(transitions)))

    unconstrained_usage = _compute_unconstrained_usage(build, uses)
    if counts == "at most":
        return _create_upper_bounded_instance(build, uses, unconstrained_usage * [0.85, 0.8, 0.5])
    required_counts = np.rint(unconstrained_usage * [1.3, 1.1, 0.5])
    return Instance(build, uses, required_counts, required_counts)
