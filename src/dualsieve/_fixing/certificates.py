"""Verification of the duals and rays that HiGHS reports for a relaxation with unbounded columns.

Duals bound the objective only if no reduced cost points toward an infinite bound. A basic column has reduced cost 0,
whose sign floating-point arithmetic cannot decide, so the duals are corrected and verified by ``verify_point``.
"""

import numpy as np

from dualsieve._engines.lp.highs import WarmStartLp
from dualsieve._engines.lp.prices import Prices, price_columns
from dualsieve._fixing.exact import RationalVector, WorkLimitExceeded, verify_point
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats


def collapse_infinite_bounds(box: Box) -> Box:
    """Replace each infinite bound by the opposite bound, or by 0. Dual feasible prices attain their minimum there."""
    finite_lower = np.where(np.isfinite(box.lower), box.lower, np.where(np.isfinite(box.upper), box.upper, 0.0))
    return Box(finite_lower, np.where(np.isfinite(box.upper), box.upper, finite_lower))


def certify_prices(system: LinearRows, costs: Floats, box: Box, prices: Prices) -> Prices | None:
    """Return prices whose bound on ``collapse_infinite_bounds(box)`` is valid on ``box``, or None."""
    is_unbounded_below = np.isinf(box.lower)
    is_unbounded_above = np.isinf(box.upper)
    if not (
        (is_unbounded_above & (prices.reduced < prices.reduced_error))
        | (is_unbounded_below & (prices.reduced > -prices.reduced_error))
    ).any():
        return prices
    columns = np.flatnonzero(is_unbounded_below | is_unbounded_above)
    # Dual feasibility: u A <= c on a column with no upper bound, and u A >= c on a column with no lower bound.
    sides = np.where(is_unbounded_below, costs, -np.inf)[columns], np.where(is_unbounded_above, costs, np.inf)[columns]
    dual_box = Box(np.where(np.isinf(system.upper), 0.0, -np.inf), np.where(np.isinf(system.lower), 0.0, np.inf))
    dual_system = LinearRows(system.by_column[:, columns].T, *sides)
    if (enclosure := _verify_strictly(dual_system, dual_box, prices.duals)) is None:
        return None
    center, radius = enclosure
    duals = np.zeros(system.row_count)
    duals[list(center)] = [float(value) for value in center.values()]
    rounded = price_columns(system, costs, duals)
    side_magnitudes = np.nan_to_num(np.abs([system.lower, system.upper]), posinf=0.0).max(axis=0)
    # The doubled errors include the rounding of the center.
    return rounded._replace(
        row_objective_error=2 * (rounded.row_objective_error + float(side_magnitudes @ radius)),
        reduced_error=2 * (rounded.reduced_error + system.magnitudes.T @ radius),
    )


def _verify_strictly(system: LinearRows, box: Box, point: Floats) -> tuple[RationalVector, Floats] | None:
    """Call ``verify_point`` with zero row tolerance. Also return None if the work limit is exceeded."""
    try:
        return verify_point(system, box, point, np.zeros(system.row_count))
    except WorkLimitExceeded:
        return None


def has_improving_ray(system: LinearRows, costs: Floats, box: Box, limits: SolveLimits) -> bool:
    """Return whether a direction of the recession cone is verified to decrease the objective."""
    row_lower, row_upper, *bounds = (np.where(np.isinf(side), side, 0.0) for side in (system.lower, system.upper, *box))
    # The added row ``costs @ direction <= -1`` requires a strict decrease.
    cone = LinearRows(system.by_column, row_lower, row_upper).with_rows(costs[None], -np.inf, -1.0)
    directions = Box(*bounds)
    ray = WarmStartLp(cone, np.zeros(cone.column_count), directions).solve(directions, limits).point
    return ray is not None and _verify_strictly(cone, directions, np.clip(ray, *directions)) is not None
