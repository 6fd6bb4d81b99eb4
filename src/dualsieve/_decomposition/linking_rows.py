"""The linking rows in the layout that the kernels use, and the Lagrangian bound of their multipliers.

For multipliers m, a lower bound on every total is the sum of the blocks' optima under the costs c + m A, minus m times
the row sides. A soft row's multiplier is bounded by its penalty. Each term is decreased by more than its rounding
error, so the bound is valid for any summation order. All operations take O(nonzeros).
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints, Nodes

#: Values of a choice in a node's domain: fixed to 0, free, and fixed to 1.
OUT, FREE, IN = -1, 0, 1


class LinkingRows(NamedTuple):
    """Costs and linking rows, stored by column. Block b has the choices ``block_starts[b]:block_starts[b + 1]``."""

    #: Finite cost of each choice.
    costs: Floats
    block_starts: Ints
    #: The ``rows`` and ``coefficients`` of choice j are at ``starts[j]:starts[j + 1]``.
    starts: Ints
    rows: Nodes
    coefficients: Floats
    #: For each row: its sides, then the penalty per unit below ``lower`` and per unit above ``upper``. The penalty is
    #: ``inf`` for a hard side, and 0 for an infinite side.
    lower: Floats
    upper: Floats
    under: Floats
    over: Floats
    #: Largest absolute coefficient of each row.
    row_scales: Floats
    #: Relative amount by which each term is decreased to cover rounding error.
    margin: float


class DomainPartition(NamedTuple):
    """A node's domain split into free and fixed choices, so that iterations process only the free ones."""

    #: The free choices of block b are ``free[starts[b]:starts[b + 1]]``.
    free: Ints
    starts: Ints
    #: For the choices fixed to 1: each row's activity and sum of absolute coefficients, and the total cost.
    fixed_activities: Floats
    fixed_magnitudes: Floats
    fixed_cost: float


def build_linking_rows(costs: Floats, block_starts: Ints, rows: LinearRows, max_term_count: int) -> LinkingRows:
    """Build the linking rows from ``rows``, whose matrix must be in CSC format."""
    matrix: Any = rows.matrix
    under, over = rows.get_penalties()
    row_scales = np.zeros(len(rows.upper))
    np.maximum.at(row_scales, matrix.indices, np.abs(matrix.data))
    return LinkingRows(
        np.where(costs < np.inf, costs, 0.0),
        block_starts,
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32),
        matrix.data,
        rows.lower,
        rows.upper,
        np.where(rows.lower > -np.inf, under, 0.0),
        np.where(rows.upper < np.inf, over, 0.0),
        np.where(row_scales > 0, row_scales, 1.0),
        margin=2 * EPSILON * (max_term_count + len(rows.upper) + len(block_starts)),
    )


def partition_domain(linking: LinkingRows, domain: AnyArray) -> DomainPartition:
    return DomainPartition(*_partition_domain(linking, domain))


@kernel
def _partition_domain(linking: LinkingRows, domain: AnyArray) -> tuple[Ints, Ints, Floats, Floats, float]:
    free = np.empty(len(domain), np.int64)
    starts = np.zeros(len(linking.block_starts), np.int64)
    activities = np.zeros(len(linking.lower))
    magnitudes = np.zeros(len(linking.lower))
    cost = 0.0
    free_count = 0
    for block in range(len(starts) - 1):
        for choice in range(linking.block_starts[block], linking.block_starts[block + 1]):
            if domain[choice] == FREE:
                free[free_count] = choice
                free_count += 1
            elif domain[choice] == IN:
                cost += linking.costs[choice] - linking.margin * abs(linking.costs[choice])
                for entry_index in range(linking.starts[choice], linking.starts[choice + 1]):
                    activities[linking.rows[entry_index]] += linking.coefficients[entry_index]
                    magnitudes[linking.rows[entry_index]] += abs(linking.coefficients[entry_index])
        starts[block + 1] = free_count
    return free[:free_count], starts, activities, magnitudes, cost


@kernel
def compute_lagrangian_costs(
    linking: LinkingRows, partition: DomainPartition, multipliers: Floats, costs: Floats
) -> float:
    """Write the Lagrangian costs of the free choices to ``costs``, and return the constant term of the bound."""
    for choice in partition.free:
        cost = linking.costs[choice]
        magnitude = abs(cost)
        for entry_index in range(linking.starts[choice], linking.starts[choice + 1]):
            term = multipliers[linking.rows[entry_index]] * linking.coefficients[entry_index]
            cost += term
            magnitude += abs(term)
        costs[choice] = cost - linking.margin * magnitude
    constant = partition.fixed_cost
    for row in range(len(multipliers)):
        multiplier = multipliers[row]
        if multiplier != 0:
            side = linking.upper[row] if multiplier > 0 else linking.lower[row]
            constant += multiplier * (partition.fixed_activities[row] - side)
            constant -= linking.margin * abs(multiplier) * (partition.fixed_magnitudes[row] + abs(side))
    return constant


@kernel
def add_activities(linking: LinkingRows, choices: Ints, values: Floats, activities: Floats) -> None:
    """Add to ``activities`` the coefficients of ``choices`` times ``values``, which is indexed by choice."""
    for choice in choices:
        if values[choice] != 0:
            for entry_index in range(linking.starts[choice], linking.starts[choice + 1]):
                activities[linking.rows[entry_index]] += values[choice] * linking.coefficients[entry_index]


def find_violated_rows(linking: LinkingRows, solution: Floats, tolerance: float) -> Bools:
    """Return a mask of the hard or soft rows that ``solution`` violates by over ``tolerance`` times their scale."""
    activities = np.zeros(len(linking.lower))
    add_activities(linking, np.flatnonzero(solution), solution, activities)
    return np.maximum(linking.lower - activities, activities - linking.upper) > tolerance * linking.row_scales
