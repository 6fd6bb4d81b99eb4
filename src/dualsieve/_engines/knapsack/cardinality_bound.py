"""A cardinality bound for strongly correlated instances, where value = rate * size + intercept.

The LP bound is weak on these, because a fractional item earns a fraction of the intercept. However, no solution has
more items than the lightest items that fit, and no solution within the cutoff has fewer than the most valuable items
that reach it. Dualising this cardinality constraint with the intercept as its multiplier gives a bound that is usually
tight (Martello and Toth, 1997). Any multipliers give a valid bound, so they are taken from the line through a light and
a heavy item. The running time is O(n log n).
"""

from typing import Any

import numpy as np

from dualsieve._engines.knapsack.moves import RELATIVE_TOLERANCE, Moves
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints


def compute_cardinality_bounds(moves: Moves, queried: Ints, is_applied: Bools, cutoffs: Any) -> Floats:
    """For each ``queried`` move, return a lower bound on the solutions that apply it (``is_applied``) or omit it."""
    weights = np.abs(moves.weights)
    gains = np.abs(moves.costs)
    rate, intercept = _estimate_line(weights[moves.is_profitable], gains[moves.is_profitable])
    if not 0 <= rate <= moves.max_rate or intercept == 0:
        return np.full(len(queried), -np.inf)
    # Count the profitable items that use capacity or, if the intercept is negative, those whose gain is forgone.
    is_filled = moves.weights < 0
    if intercept > 0:
        is_counted, sizes, capacities = is_filled, weights, moves.capacity
    else:
        is_counted, sizes, capacities = (
            moves.is_profitable & ~is_filled,
            gains,
            cutoffs - moves.total + gains[moves.is_profitable & ~is_filled].sum(),
        )
    max_count = _compute_max_cardinality(
        sizes, moves.is_profitable, capacities, queried, is_counted[queried] != is_applied
    )
    count_terms = np.where(is_counted, -abs(intercept), abs(intercept)) * moves.is_profitable
    reduced = (
        moves.costs
        + rate * moves.weights
        + count_terms
        - RELATIVE_TOLERANCE / 2 * (gains + rate * weights + abs(intercept))
    )
    # Each sum below has terms of one sign.
    base_change = np.minimum(reduced, 0.0).sum() * (1 + 16 * RELATIVE_TOLERANCE) - rate * moves.slack
    cardinality_term = abs(intercept) * (np.count_nonzero(is_counted) - max_count)
    move_term = np.maximum(np.where(is_applied, reduced[queried], -reduced[queried]), 0.0)
    change = (
        base_change
        + cardinality_term
        + move_term
        - RELATIVE_TOLERANCE * (np.abs(cardinality_term) + move_term - base_change)
    )
    return np.minimum(moves.compute_dual_bound(change), np.nextafter(cutoffs, np.inf))


def _estimate_line(weights: Floats, gains: Floats) -> tuple[float, float]:
    """Return the slope and intercept of gain against weight, through the quartile items for robustness to outliers."""
    if not len(weights):
        return 0.0, 0.0
    quartiles = [len(weights) // 4, 3 * len(weights) // 4]
    low_index, high_index = np.argpartition(weights, quartiles)[quartiles]
    if weights[low_index] == weights[high_index]:
        return 0.0, 0.0
    rate = float(gains[high_index] - gains[low_index]) / float(weights[high_index] - weights[low_index])
    return rate, float(gains[low_index]) - rate * float(weights[low_index])


def _compute_max_cardinality(
    sizes: Floats, is_candidate: Bools, capacities: Any, queried: Ints, is_included: Bools
) -> Ints:
    """Return how many candidate items fit at most, with each ``queried`` item in turn included or excluded."""
    sorted_sizes = np.sort(sizes[is_candidate])
    prefix_sums = np.cumsum(sorted_sizes)
    capacities = capacities + compute_tolerance(prefix_sums[-1], len(prefix_sums))
    size = sizes[queried]
    max_count = np.searchsorted(prefix_sums, capacities, "right")
    count_with = np.searchsorted(prefix_sums, capacities - size, "right") + is_candidate[queried]
    is_needed = is_candidate[queried] & (np.searchsorted(sorted_sizes, size, "right") <= max_count)
    count_without = np.where(is_needed, np.searchsorted(prefix_sums, capacities + size, "right") - 1, max_count)
    return np.minimum(max_count, np.where(is_included, count_with, count_without))
