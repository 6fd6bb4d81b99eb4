"""Without a cutoff, ``fix`` keeps every optimum of a big-M model. The oracles solve no model with a big-M row."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from support.mip import INF, build_highs_model
from support.oracle import get_seeds

import dualsieve as ds

CONTINUOUS, INTEGER, SEMI_CONTINUOUS, SEMI_INTEGER = range(4)


class Plants(NamedTuple):
    """Facility location instance: a plant produces only if its switch is 1, and at least ``min_output`` if
    semi-continuous.

    A free column holds the surplus, at ``surplus_cost`` per unit. A shortfall is allowed if ``shortfall_cost`` is
    finite.
    """

    opening_costs: np.ndarray
    unit_costs: np.ndarray
    column_types: np.ndarray
    min_output: np.ndarray
    max_output: np.ndarray
    big_m: np.ndarray
    demand: float
    surplus_cost: float
    shortfall_cost: float
    max_open: int


def generate_plants(rng):
    size = rng.integers(2, 5)
    column_types = rng.choice([CONTINUOUS, CONTINUOUS, SEMI_CONTINUOUS, SEMI_INTEGER], size)
    scale = rng.choice([1, 1, 1, 100, 50_000])
    min_output = np.where(column_types == CONTINUOUS, 0, rng.integers(1, 8, size)) * scale
    return Plants(
        opening_costs=rng.integers(1, 200, size) * rng.choice([1, scale]),
        unit_costs=rng.integers(1, 40, size) / rng.choice([1, 4]),
        column_types=column_types,
        min_output=min_output,
        max_output=min_output + rng.choice([2, 6, 1e6, INF], size) * scale,
        big_m=np.rint(10 ** rng.uniform(3, 9, size)),
        demand=float(rng.integers(1, 12) * scale),
        surplus_cost=rng.choice([0, 3, -0.125]),
        shortfall_cost=rng.choice([50, 500, INF]),
        max_open=rng.integers(1, size + 1),
    )


def compute_oracle_total(plants, switches):
    """Return the minimum total for ``switches``: per subset of running plants, ``min_output`` first, then greedy by
    unit cost.
    """
    best = INF
    max_output = np.minimum(plants.max_output, plants.big_m)
    for running in itertools.product(*[range(switch + 1) for switch in switches]):
        output, remaining_capacity = plants.min_output * running, (max_output - plants.min_output) * running
        if (remaining_capacity < 0).any():
            continue
        unmet_demand = plants.demand - output.sum()
        total = (
            plants.opening_costs @ switches + plants.unit_costs @ output + plants.surplus_cost * max(-unmet_demand, 0)
        )
        for plant in np.argsort(plants.unit_costs):
            extra = np.clip(unmet_demand, 0, remaining_capacity[plant])
            total += extra * plants.unit_costs[plant]
            unmet_demand -= extra
        best = min(best, total + (plants.shortfall_cost * unmet_demand if unmet_demand > 0 else 0))
    return best


def build_plant_model(plants, sign, offset):
    """Build the MIP, whose columns are the switches, the outputs, the shortfall and the surplus."""
    size, allows_shortfall = len(plants.unit_costs), plants.shortfall_cost < INF
    ones, zeros = np.ones(size), np.zeros(size)
    matrix = np.block(
        [
            [-np.diag(plants.big_m), np.eye(size), np.zeros((size, 2))],
            [zeros, ones, 1, 0],
            [zeros, ones, 1, -1],
            [ones, zeros, 0, 0],
        ]
    )
    sides = [*-INF * ones, plants.demand, plants.demand, -INF], [*zeros, INF, plants.demand, plants.max_open]
    box = [*zeros, *plants.min_output, 0, -INF], [*ones, *plants.max_output, INF if allows_shortfall else 0, INF]
    costs = np.array(
        [
            *plants.opening_costs,
            *plants.unit_costs,
            plants.shortfall_cost if allows_shortfall else 0,
            plants.surplus_cost,
        ]
    )
    return build_highs_model(
        sign * costs, matrix, sides, box, [INTEGER] * size + [*plants.column_types, 0, 0], sign, offset
    )


def check_plant_model(seed):
    """Return whether the cutoff equals the optimum, and the number of fixed switches."""
    rng = np.random.default_rng(seed)
    plants, sign, offset = generate_plants(rng), rng.choice([1, -1]), rng.choice([0, 1e6])
    size = len(plants.unit_costs)
    switches = np.array([row for row in itertools.product([0, 1], repeat=size) if sum(row) <= plants.max_open])
    totals = np.array([compute_oracle_total(plants, row) for row in switches])
    optimum = totals.min()
    try:
        fixing = ds.fix(build_plant_model(plants, sign, offset))
    except ds.Infeasible:
        assert optimum == INF, seed
        return True, 0
    cutoff = sign * (fixing.cutoff - offset)
    assert cutoff >= optimum * (1 - 1e-9) - 1e-9, seed
    if optimum < INF:
        within_cutoff = switches[(totals <= max(cutoff, optimum)) & (totals < INF)]
        assert fixing.feasible, seed
        assert ((fixing.lower[:size] <= within_cutoff) & (within_cutoff <= fixing.upper[:size])).all(), seed
    return cutoff <= optimum * (1 + 1e-4), fixing.fixed


def test_big_m_fixing_keeps_all_optima():
    tight_fraction, mean_fixed_count = np.mean([check_plant_model(seed) for seed in get_seeds(40)], axis=0)
    assert tight_fraction > 0.9 and mean_fixed_count > 0.5


def check_disjunctions(seed):
    """Check a model in which each binary relaxes a row on free columns.

    The oracle drops the relaxed rows and solves an LP.
    """
    rng = np.random.default_rng(seed)
    size, free_column_count = rng.integers(2, 5), rng.integers(1, 4)
    rows, sides = rng.integers(-5, 6, (size, free_column_count)), rng.integers(-200, 100, size) / 10
    prices, costs = rng.integers(-10, 60, size), rng.integers(-9, 10, free_column_count) / 2
    big_m, enforcing_value = np.rint(10 ** rng.uniform(3, 9, size)), rng.integers(2, size=size)
    switches, totals = np.array(list(itertools.product([0, 1], repeat=size))), []
    for row in switches:
        lp_result = linprog(costs, rows[row == enforcing_value], sides[row == enforcing_value], bounds=(-20, 20))
        totals.append(prices @ row + lp_result.fun if lp_result.success else INF)
    matrix = np.block(
        [
            [np.diag(big_m * (2 * enforcing_value - 1)), rows],
            [np.zeros((free_column_count, size)), np.eye(free_column_count)],
        ]
    )
    limits = [-INF] * size + [-20] * free_column_count, [*sides + big_m * enforcing_value] + [20] * free_column_count
    box = [0] * size + [-INF] * free_column_count, [1] * size + [INF] * free_column_count
    fixing = ds.fix(
        build_highs_model(
            np.append(prices, costs), matrix, limits, box, [INTEGER] * size + [CONTINUOUS] * free_column_count
        )
    )
    optimum = min(totals)
    optima = switches[np.array(totals) <= optimum + 1e-9]
    assert fixing.feasible and fixing.cutoff >= optimum - 1e-4, seed
    assert ((fixing.lower[:size] <= optima) & (optima <= fixing.upper[:size])).all(), seed
    return fixing.cutoff <= optimum + 0.1, fixing.fixed


def test_disjunction_fixing_keeps_all_optima():
    dual_simplex_failure_seeds = [837, 1079]
    test_seeds = get_seeds(20, always=dual_simplex_failure_seeds)
    tight_fraction, mean_fixed_count = np.mean([check_disjunctions(seed) for seed in test_seeds], axis=0)
    assert tight_fraction > 0.9 and mean_fixed_count > 0.5
