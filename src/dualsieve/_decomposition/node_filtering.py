"""Domain reduction at a node, by block marginals and by activity bounds of the hard linking rows.

A choice is removed if the dual bound plus its regret exceeds the cutoff. In an at-most-one row, forcing one choice bans
the others, so their blocks' regrets add to its regret (Posta, Ferland and Michelon, 2012). Each pass takes O(nonzeros).
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._decomposition.linking_rows import FREE, IN, OUT, LinkingRows, add_activities
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints


class HardSides(NamedTuple):
    """Sides of each linking row, widened by the rounding tolerance. Soft sides are infinite."""

    lower: Floats
    upper: Floats
    #: Whether the row admits at most one choice and contains at most one choice of each block.
    is_exclusive: Bools


def compute_hard_sides(linking: LinkingRows, rows: LinearRows) -> HardSides:
    matrix: Any = rows.matrix
    row_count = len(rows.upper)
    # ``propagate_rows`` adds and may subtract each coefficient, so even an integer row's sums can be rounded.
    magnitudes = abs(matrix) @ np.ones(matrix.shape[1])
    errors = 2 * EPSILON * (np.bincount(linking.rows, minlength=row_count) + 1) * magnitudes
    tolerances = np.where((rows.rounding > 0) | (magnitudes >= EXACT_LIMIT), rows.rounding + errors, 0.0)
    lower = np.where(linking.under == np.inf, rows.lower - tolerances, -np.inf)
    upper = np.where(linking.over == np.inf, rows.upper + tolerances, np.inf)
    is_exclusive = upper == 1
    is_exclusive[linking.rows[linking.coefficients != 1]] = False
    entry_blocks = np.repeat(np.arange(len(linking.block_starts) - 1), np.diff(linking.starts[linking.block_starts]))
    # A key encodes a (block, row) pair. A duplicate key means that the row has two choices of the same block.
    keys = np.sort((entry_blocks * row_count + linking.rows)[is_exclusive[linking.rows]])
    is_exclusive[keys[1:][keys[1:] == keys[:-1]] % max(row_count, 1)] = False
    return HardSides(lower, upper, is_exclusive)


@kernel
def add_conflict_regrets(linking: LinkingRows, sides: HardSides, free: Ints, forced: Floats, banned: Floats) -> None:
    """Add to each ``forced`` regret the finite ``banned`` regrets of the other choices in one exclusive row."""
    row_sums = np.zeros(len(sides.upper))
    finite_banned = np.empty(len(banned))
    for choice in free:
        finite_banned[choice] = banned[choice] if banned[choice] < np.inf else 0.0
    add_activities(linking, free, finite_banned, row_sums)
    for choice in free:
        max_regret = 0.0
        for entry_index in range(linking.starts[choice], linking.starts[choice + 1]):
            if sides.is_exclusive[linking.rows[entry_index]]:
                max_regret = max(
                    max_regret, row_sums[linking.rows[entry_index]] * (1 - linking.margin) - finite_banned[choice]
                )
        forced[choice] += max_regret


@kernel
def fix_by_regret(gap: float, free: Ints, forced: Floats, banned: Floats, domain: AnyArray) -> bool:
    """Fix each choice whose ``forced`` or ``banned`` regret exceeds ``gap``.

    Return ``False`` if both regrets of a choice exceed ``gap``, which prunes the node.
    """
    for choice in free:
        if forced[choice] > gap and banned[choice] > gap:
            return False
        if forced[choice] > gap:
            domain[choice] = OUT
        elif banned[choice] > gap:
            domain[choice] = IN
    return True


@kernel
def propagate_rows(linking: LinkingRows, sides: HardSides, domain: AnyArray) -> bool:
    """Fix choices by the rows' activity bounds until a fixed point. Return ``False`` if a row is infeasible."""
    row_count = len(sides.upper)
    min_activity = np.zeros(row_count)
    max_activity = np.zeros(row_count)
    free = np.empty(len(domain), np.int64)
    free_count = 0
    for choice in range(len(domain)):
        if domain[choice] != OUT:
            free[free_count] = choice
            free_count += domain[choice] == FREE
            for entry_index in range(linking.starts[choice], linking.starts[choice + 1]):
                coefficient = linking.coefficients[entry_index]
                min_activity[linking.rows[entry_index]] += (
                    coefficient if domain[choice] == IN else min(coefficient, 0.0)
                )
                max_activity[linking.rows[entry_index]] += (
                    coefficient if domain[choice] == IN else max(coefficient, 0.0)
                )
    has_changed = True
    while has_changed:
        has_changed = False
        # The range of entries is empty for a choice that an earlier pass has fixed.
        for choice in free[:free_count]:
            for entry_index in range(
                linking.starts[choice], linking.starts[choice + 1] if domain[choice] == FREE else 0
            ):
                row = linking.rows[entry_index]
                magnitude = abs(linking.coefficients[entry_index])
                if min_activity[row] + magnitude > sides.upper[row]:
                    domain[choice] = OUT if linking.coefficients[entry_index] > 0 else IN
                elif max_activity[row] - magnitude < sides.lower[row]:
                    domain[choice] = IN if linking.coefficients[entry_index] > 0 else OUT
                else:
                    continue
                has_changed = True
                for update_index in range(linking.starts[choice], linking.starts[choice + 1]):
                    if (linking.coefficients[update_index] > 0) == (domain[choice] == IN):
                        min_activity[linking.rows[update_index]] += abs(linking.coefficients[update_index])
                    else:
                        max_activity[linking.rows[update_index]] -= abs(linking.coefficients[update_index])
                break
    for row in range(row_count):
        if min_activity[row] > sides.upper[row] or max_activity[row] < sides.lower[row]:
            return False
    return True
