"""``Knapsack``: input validation, instances too large to enumerate, every search stage, and early termination."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from support.models import generate_knapsack
from support.oracle import get_seeds, iter_cases
from support.params import with_params

import dualsieve as ds
from dualsieve._engines.knapsack.tuning import KnapsackParams

FAMILIES = {
    "unrelated": lambda rng, sizes: rng.integers(-10, 60, len(sizes)),
    "strongly correlated": lambda rng, sizes: sizes + 6,
    "inversely correlated": lambda rng, sizes: sizes - 6,
    "subset sum": lambda rng, sizes: 3 * sizes,
    "rounded rate": lambda rng, sizes: np.rint(1.37 * sizes),
}


def compute_reference_marginals(values, sizes, capacity):
    """Return forced and banned totals by forward and backward DP over the capacity. ``sizes`` must be positive."""

    def compute_dp_rows(order):
        rows = [np.zeros(capacity + 1)]
        for item in order:
            with_item = np.append(np.full(sizes[item], -np.inf), rows[-1] + values[item])[: capacity + 1]
            rows.append(np.maximum(rows[-1], with_item))
        return rows

    items = range(len(values))
    prefix_rows, suffix_rows = compute_dp_rows(items), compute_dp_rows(reversed(items))[::-1]

    def compute_best_without(item, residual_capacity):
        return (
            (prefix_rows[item][: residual_capacity + 1] + suffix_rows[item + 1][residual_capacity::-1]).max()
            if residual_capacity >= 0
            else -np.inf
        )

    forced = [values[item] + compute_best_without(item, capacity - sizes[item]) for item in items]
    return np.array(forced), np.array([compute_best_without(item, capacity) for item in items])


def generate_instance(family, seed, item_count=150):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, rng.choice([12, 60, 300]), item_count) + rng.choice([0, 7])
    return FAMILIES[family](rng, sizes), sizes, int(sizes.sum() * rng.choice([0.03, 0.5, 0.9]))


@pytest.mark.parametrize("family", FAMILIES)
def test_marginals_match_reference_dp(family):
    for seed in get_seeds(3):
        values, sizes, capacity = generate_instance(family, seed)
        forced, banned = compute_reference_marginals(values, sizes, capacity)
        unit = [1, 10**9, 0.01][seed % 3]
        constraint = ds.Knapsack(values, sizes * unit, capacity * unit)
        marginals = constraint.marginals()
        assert marginals.exact and sizes[marginals.chosen].sum() <= capacity
        np.testing.assert_array_equal([marginals.forced, marginals.banned], [forced, banned])
        bound = marginals.optimum - 2 * (seed % 4)
        filtering = constraint.filter(bound)
        assert filtering.complete
        np.testing.assert_array_equal([filtering.keep, filtering.mandatory], [forced >= bound, banned < bound])


@pytest.mark.parametrize("list_length", [1, 3])  # At length 1, enough moves remain for an attempt on a sample.
def test_search_stages_match_enumeration(list_length):
    params = KnapsackParams(list_lengths=(list_length,), min_slice_states=1, max_table_states=2, search_sample_size=2)
    for rng, original, oracle in iter_cases(generate_knapsack, 32):
        constraint = with_params(original, params)
        if len(oracle.solutions):
            oracle.assert_marginals(constraint.marginals())
            bound = oracle.draw_bounds(rng)[2]
            oracle.assert_arc_consistent(constraint.filter(bound), bound)
            totals = [oracle.sign * solution.total for solution in itertools.islice(constraint.ranked(), 3)]
            oracle.assert_close(totals, np.sort(oracle.float_totals)[:3])


def test_marginals_over_work_limit_are_inexact_bounds():
    values, sizes, capacity = generate_instance("unrelated", 1)
    forced, banned = compute_reference_marginals(values, sizes, capacity)
    constraint = with_params(
        ds.Knapsack(values, sizes, capacity), KnapsackParams(table_steps=10**4, table_steps_per_item=0)
    )
    marginals = constraint.marginals()
    assert marginals.optimal and not marginals.exact and not marginals.proven.all()
    assert (marginals.forced >= forced).all() and (marginals.banned >= banned).all()
    np.testing.assert_array_equal(marginals.forced[marginals.proven], forced[marginals.proven])
    np.testing.assert_array_equal(constraint.filter(marginals.optimum - 9).keep, forced >= marginals.optimum - 9)


def test_planted_large_subset_sum_is_solved():
    sizes = np.random.default_rng(0).integers(1, 10**12, 32)
    capacity = sizes[::2].sum()
    assert ds.Knapsack(sizes, sizes, capacity).solve().total == capacity


def test_hard_instance_respects_time_limit():
    """The capacity cannot be filled, but the only proof is the parity of the sizes, which the factor pi hides."""
    units = 2 * np.random.default_rng(0).integers(1, 10**8, 80)
    optimum = units[::2].sum()
    constraint = ds.Knapsack(units, units * np.pi, (optimum + 1.5) * np.pi)
    best = constraint.solve(time_limit=0.05)
    assert not best.optimal and best.total <= optimum <= best.bound
    assert not constraint.marginals(time_limit=0.05).exact
    filtering = constraint.filter(optimum, time_limit=0.05)
    assert not filtering.complete and filtering.keep[::2].all()


def test_huge_sizes_do_not_absorb_small_sizes():
    marginals = ds.Knapsack([-100, 5, 4], [-1e18, 3, 3], 5).marginals()
    np.testing.assert_array_equal(marginals.forced, [-91, 5, 4])
    np.testing.assert_array_equal(ds.Knapsack([9, 5, 4], [1e30, 3, 3], 5).marginals().forced, [-np.inf, 5, 4])
    assert ds.Knapsack([1, -2, 3], [5, 5, 5], np.inf).solve().total == 4
    assert ds.Knapsack([], [], 0).marginals().optimum == 0


@pytest.mark.parametrize(("value", "size"), [(1e280, 1e-60), (1e-280, 1e60)])
def test_value_density_outside_float_range(value, size):
    marginals = ds.Knapsack(np.array([6, 10, 12]) * value, np.array([1, 2, 3]) * size, 5.5 * size).marginals()
    np.testing.assert_allclose(marginals.forced, np.array([18, 22, 22]) * value)


def test_series_index_provides_labels():
    items = pd.DataFrame({"value": [6, 10, -np.inf], "size": [0.1, 0.2, np.nan]}, index=["lamp", "tent", "stove"])
    constraint = ds.Knapsack(items["value"], items["size"], 0.3)
    assert constraint.find("tent") == 1 and constraint.solve().total == 16


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"values": [1, np.inf]}, r"values\[1\] is inf"),
        ({"sizes": [1]}, "sizes has 1 entries"),
        ({"sizes": [1, np.nan], "labels": ["lamp", "tent"]}, "size of item .?tent.? is NaN"),
        ({"sizes": np.ma.array([1, 2], mask=[0, 1])}, "size of item 1 is NaN"),
        ({"values": pd.Series([1, 2]), "sizes": pd.Series([1, 2], [1, 0])}, "different indexes"),
        ({"capacity": np.nan}, "capacity is NaN"),
        ({"capacity": -np.inf}, "capacity is -inf"),
        ({"capacity": [1, 2]}, "capacity must be a number"),
        ({"values": [2**53, 2**53]}, r"2\*\*53"),
    ],
)
def test_invalid_input_is_rejected(overrides, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Knapsack(**{"values": [1, 2], "sizes": [1, 1], "capacity": 2} | overrides)


@pytest.mark.parametrize("sign", [1, -1])
def test_single_row_program_has_exact_marginals(sign):
    values, sizes, capacity = generate_instance("strongly correlated", 0)
    sides = sorted([sign * capacity, -sign * np.inf])
    program = pickle.loads(pickle.dumps(ds.LinearProgram(values, [sign * sizes], *sides, maximize=True)))
    marginals = program.marginals()
    assert marginals.exact
    np.testing.assert_array_equal(
        [marginals.forced, marginals.banned], compute_reference_marginals(values, sizes, capacity)
    )
    np.testing.assert_array_equal(program.matrix.toarray(), [sign * sizes])
