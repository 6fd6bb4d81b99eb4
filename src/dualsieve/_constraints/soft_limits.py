"""Conversion of the penalties of soft limits to internal units."""

import numpy as np

from dualsieve._constraints.common_units import convert_to_common_units
from dualsieve._constraints.view import View
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._model.linear_rows import LinearRows

#: Conversion to decimal units cannot overflow a weight up to this value.
_MAX_INTEGRAL_WEIGHT = 1e100


def scale_penalties(view: View, rows: LinearRows, limits: tuple[LimitSpec, ...]) -> tuple[View, LinearRows]:
    """Convert the penalties of ``rows`` from user units, refining the units of ``view`` so that totals stay exact."""
    scales = np.array([limit.scale for limit in limits])
    under, over = (weights / scales for weights in rows.get_penalties())
    rows = rows._replace(lower_penalties=under, upper_penalties=over)
    # A penalty above 2**53 is rounded, but it is exact in every solution whose total is below 2**53.
    is_integral = rows.has_integral_violations() and rows.get_soft_weights().max(initial=0.0) <= _MAX_INTEGRAL_WEIGHT
    (view,) = convert_to_common_units([view], rows.get_soft_weights(), 0.0 if is_integral else np.inf)
    under, over = (weights * view.units.scale for weights in (under, over))
    if view.engine.is_integral:
        under, over = np.rint(under), np.rint(over)
    return view, rows._replace(lower_penalties=under, upper_penalties=over)
