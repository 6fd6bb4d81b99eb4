"""Handling of totals that float64 cannot represent exactly. Their range depends on the costs and the structure."""

import math

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.costs import Costs, create_exact_limit_error
from dualsieve._constraints.view import View
from dualsieve._engines.engine import Engine
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_cancellation


def build_checked_view(costs: Costs, engine: Engine, choices: Choices) -> View:
    """Combine ``engine`` with ``choices`` and the units of ``costs`` in a ``View``, after checking the range of totals.

    The view may hold a copy of ``engine``; see ``_adapt_to_total_range``. Also sets ``choices.table_index``.
    """
    units = costs.units
    if units.is_decimal:
        units = units._replace(
            max_term_count=engine.max_term_count, cancellation=compute_cancellation(costs.values, engine.max_term_count)
        )
    # This cheap bound on the difference of two totals usually avoids the tighter test, which may need a solve.
    if 2 * costs.max_magnitude * max(engine.max_term_count, 1) > EXACT_LIMIT:
        engine = _adapt_to_total_range(costs, engine, choices)
    choices.table_index = costs.table_index
    return View(engine, choices, units, costs.original_costs)


def _adapt_to_total_range(costs: Costs, engine: Engine, choices: Choices) -> Engine:
    """Return ``engine``, or a copy with ``is_integral`` false if its integer totals can exceed 2**53.

    Raise ``InvalidInput`` instead if the user passed those costs as integers, or if the optimum overflows float64.
    """
    units = costs.units
    choice_name = choices.format_choice(int(np.argmax(np.abs(engine.costs) == costs.max_magnitude)))
    message_prefix = f"the cost of {choice_name} is {costs.max_magnitude / units.scale:g} in magnitude"
    # The scale is below 1 only if the costs were scaled down to keep the internal totals finite.
    if units.scale < 1 and _is_optimum_overflowing(engine, units.scale):
        forbidden_cost = units.sign * math.inf
        raise InvalidInput(f"{message_prefix}: the best total would overflow. To forbid a choice use {forbidden_cost}")
    if not engine.is_integral or not engine.can_exceed_exact_limit():
        return engine
    if costs.is_integer_input:
        raise create_exact_limit_error(message_prefix, units.maximize)
    return engine.with_costs(engine.costs, is_integral=False)


def _is_optimum_overflowing(engine: Engine, scale: float) -> bool:
    try:
        return math.isinf(engine.compute_total(engine.solve()) / scale)
    except Infeasible:
        return False
