"""Lagrangian costs, rounded down to an integer grid on which an engine's arithmetic is exact.

Every operation rounds down, so a bound proven for the rounded costs is valid for the true costs, and engines need no
tolerance. The grid is as fine as 2**51 allows, for a relative loss of about max_term_count * 2**-50.
"""

import math

import numpy as np

from dualsieve._engines.exact_solver import LagrangianCosts
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats

#: Every total on the grid has a magnitude of at most 2 to this power.
_TOTAL_BITS = 51
#: Number of columns that ``_add_weighted_rows`` processes together.
_BLOCK_SIZE = 1024


def compute_lagrangian_costs(
    costs: Floats,
    rows: LinearRows,
    multipliers: Floats,
    max_term_count: int,
    clip: float = math.inf,
    min_cost: float = -math.inf,
) -> LagrangianCosts | None:
    """Return the rounded Lagrangian costs, or ``None`` on overflow.

    Costs are clamped to at most ``clip``, so that a very large cost does not coarsen the grid.
    """
    values = np.empty(len(costs))
    if rows.is_dense:
        min_value, max_value = _add_weighted_rows(costs, rows.matrix, multipliers, values)
    else:
        error = (len(multipliers) + 2) * EPSILON * (np.abs(multipliers) @ abs(rows.matrix))
        min_value, max_value = _add_weighted_rows(costs, (multipliers @ rows.matrix - error)[None], np.ones(1), values)
    sides = zip(multipliers.tolist(), rows.lower.tolist(), rows.upper.tolist(), strict=True)
    offset_terms = [
        multiplier * (upper if multiplier > 0 else lower) for multiplier, lower, upper in sides if multiplier
    ]
    if min_value < min_cost:
        # Compensates for clamping costs up to ``min_cost``.
        offset_terms.append(max_term_count * (min_cost - min_value))
    offset = sum(offset_terms) + (len(offset_terms) + 2) * EPSILON * sum(map(abs, offset_terms))
    max_magnitude = max(-min_value, min(max_value, clip))
    if not math.isfinite(offset + max_magnitude * max(max_term_count, 1)):
        return None
    _, exponent = math.frexp(max_magnitude * max(max_term_count, 1))
    # The maximum exponent of 1000 keeps ``scale`` finite for very small costs.
    scale = math.ldexp(1.0, min(_TOTAL_BITS - 1 - exponent, 1000))
    _round_down(values, scale, max_magnitude, min_cost)
    return LagrangianCosts(multipliers, values, scale, offset, min_value)


def round_to_grid(costs: Floats, max_term_count: int, min_cost: float) -> LagrangianCosts | None:
    """Like ``compute_lagrangian_costs``, for ``costs`` that already include the multiplier terms."""
    return compute_lagrangian_costs(
        costs, LinearRows.create_empty(len(costs)), np.empty(0), max_term_count, min_cost=min_cost
    )


@kernel
def _add_weighted_rows(costs: Floats, matrix: Floats, multipliers: Floats, values: Floats) -> tuple[float, float]:
    """Write lower bounds on the Lagrangian costs to ``values``. Return their finite range, extended to include 0."""
    margin = (len(multipliers) + 2) * EPSILON
    minima = np.zeros(_BLOCK_SIZE)
    maxima = np.zeros(_BLOCK_SIZE)
    for start in range(0, len(costs), _BLOCK_SIZE):
        block = values[start : start + _BLOCK_SIZE]
        block_costs = costs[start : start + _BLOCK_SIZE]
        for i in range(len(block)):
            block[i] = block_costs[i] * (1 - margin if block_costs[i] > 0 else 1 + margin)
        for row in range(len(multipliers)):
            multiplier = multipliers[row]
            coefficients = matrix[row, start : start + _BLOCK_SIZE]
            for i in range(len(block)):
                term = multiplier * coefficients[i]
                block[i] += term - margin * abs(term)
        for i in range(len(block)):
            value = block[i] if block_costs[i] < np.inf else 0.0
            # NaN, which results from overflow, becomes -inf, so that the caller detects it.
            value = value if value == value else -np.inf
            minima[i] = value if value < minima[i] else minima[i]
            maxima[i] = value if value > maxima[i] else maxima[i]
    min_value = 0.0
    max_value = 0.0
    for i in range(min(len(costs), _BLOCK_SIZE)):
        min_value = min(min_value, minima[i])
        max_value = max(max_value, maxima[i])
    return min_value, max_value


@kernel
def _round_down(values: Floats, scale: float, max_cost: float, min_cost: float) -> None:
    for i in range(len(values)):
        value = values[i]
        clipped = max_cost if value > max_cost else value
        clipped = min_cost if clipped < min_cost else clipped
        values[i] = np.floor(clipped * scale) if value < np.inf else np.inf
