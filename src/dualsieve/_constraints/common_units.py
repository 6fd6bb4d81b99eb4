"""Conversion of differently scaled costs to common units, for the parts of a stack or for costs and penalties."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dualsieve._constraints.units import MAX_DECIMALS, Units, detect_decimal_scale
from dualsieve._constraints.view import View
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_cancellation
from dualsieve._runtime.types import Floats

_EMPTY: Floats = np.empty(0)


def convert_to_common_units(
    views: Sequence[View], extra_costs: Floats = _EMPTY, max_extra_total: float = 0.0
) -> list[View]:
    """Rescale ``views`` to the finest of their units if every total stays an exact integer, and otherwise to floats.

    ``extra_costs`` are additional costs in user units, such as penalties. They add at most ``max_extra_total`` to a
    total.
    """
    scale = _find_exact_scale(views, extra_costs, max_extra_total)
    is_integral = scale is not None
    units = Units(views[0].units.maximize, min(1.0, *(view.units.scale for view in views)) if scale is None else scale)
    # One of the multiplier and the divisor is 1. Dividing avoids an inexact factor such as 0.1.
    engines = [
        view.engine
        if (view.units.scale, view.engine.is_integral) == (units.scale, is_integral)
        else view.engine.rescale(
            max(units.scale / view.units.scale, 1), max(view.units.scale / units.scale, 1), is_integral
        )
        for view in views
    ]
    if units.scale > 1:
        term_count = sum(engine.max_term_count for engine in engines) + len(extra_costs)
        costs = np.concatenate([engine.costs for engine in engines])
        units = units._replace(
            is_decimal=True, max_term_count=term_count, cancellation=compute_cancellation(costs, term_count)
        )
    if any(view.units.has_net_costs for view in views):
        constants = np.array([view.units.constant / view.units.scale * units.scale for view in views])
        term_count = sum(max(view.units.max_term_count, view.engine.max_term_count) for view in views) + len(
            extra_costs
        )
        units = units.with_constant(
            float((np.rint(constants) if is_integral else constants).sum()), is_integral, term_count
        )
    return [replace(view, engine=engine, units=units) for view, engine in zip(views, engines, strict=True)]


def _find_exact_scale(views: Sequence[View], extra_costs: Floats, total_range: float) -> float | None:
    """Return the common scale at which all totals are exact integers, or ``None`` if there is none."""
    min_scale = detect_decimal_scale(extra_costs)
    if min_scale is None or not all(view.engine.is_integral for view in views):
        return None
    scale = max(min_scale, *(view.units.scale for view in views))
    for view in views:
        total_range += (view.engine.compute_total_range() + 4 * abs(view.units.constant)) / view.units.scale
    is_unchanged = len(views) == 1 and not extra_costs.size
    return scale if is_unchanged or (scale <= 10**MAX_DECIMALS and total_range * scale < EXACT_LIMIT) else None
