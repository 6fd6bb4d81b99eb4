"""``Assignment(unmatched=...)``: validation of the unmatched costs, and their folding into the pair costs.

Charge every row and column its unmatched cost, and subtract both from each pair. A total is then a constant plus the
sum of the pairs' *net costs*. With ``unmatched=3``, a pair of cost 4 in a 1 x 2 matrix has the total 9 + (4 - 6) = 7.
"""

import math
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.input.checks import as_number
from dualsieve._constraints.input.costs import Costs, create_exact_limit_error, read_costs
from dualsieve._constraints.input.narrow_floats import widen_floats
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.units import Units
from dualsieve._constraints.view import View
from dualsieve._engines.transportation.padding import pad_for_maximum_matching, pad_with_dummies, pad_with_side_matched
from dualsieve._engines.transportation.partial_matching_engine import PartialMatchingEngine
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Floats
from dualsieve._search.ranking import iter_solutions_in_order

#: Maximum ratio of an unmatched cost to the largest cost, if totals are rounded. Net costs then keep six digits.
MAX_UNMATCHED_COST_RATIO = 1e9
#: A hard limit, far enough below the largest float that no constant overflows.
_MAX_UNMATCHED_COST = 1e200


class UnmatchedCosts(NamedTuple):
    """The costs of an unmatched row and an unmatched column, in units of ``1 / scale``. Both are 0 for "fewest"."""

    #: The two costs in user units, or "fewest".
    option: Any
    row_cost: float
    column_cost: float
    scale: float
    is_integral: bool

    @property
    def is_max_cardinality(self) -> bool:
        return isinstance(self.option, str)


def read_unmatched(option: Any, maximize: bool) -> UnmatchedCosts:
    if type(option) is float or type(option) is int:
        return _read_unmatched_costs(option, option, bool(maximize))
    if isinstance(option, str) and option == "fewest":
        return UnmatchedCosts(option, row_cost=0.0, column_cost=0.0, scale=1.0, is_integral=True)
    value = widen_floats(option)
    value = value.tolist() if isinstance(value, np.ndarray) else value
    unmatched_costs = value if isinstance(value, tuple | list) else (value, value)
    unmatched_costs = [
        cost.item() if isinstance(cost, np.generic | np.ndarray) and cost.size == 1 else cost
        for cost in unmatched_costs
    ]
    if len(unmatched_costs) != 2 or not all(
        isinstance(cost, Real | Decimal) and not isinstance(cost, bool) for cost in unmatched_costs
    ):
        raise InvalidInput(f'unmatched must be a number, a pair (rows, columns) of them, or "fewest", got {option!r}')
    row_cost, column_cost = (cost if type(cost) is int else as_number(cost, "unmatched") for cost in unmatched_costs)
    return _read_unmatched_costs(row_cost, column_cost, bool(maximize))


@lru_cache(maxsize=64)
def _read_unmatched_costs(row_cost: float, column_cost: float, maximize: bool) -> UnmatchedCosts:
    """Validate the two unmatched costs. Cached, since a tracker passes the same values in every frame."""
    if any(_MAX_UNMATCHED_COST < abs(cost) < math.inf for cost in (row_cost, column_cost)):
        raise InvalidInput(f'unmatched must be within {_MAX_UNMATCHED_COST:g}; for the most pairs use "fewest"')
    unmatched_costs = read_costs(
        np.array([row_cost, column_cost], float), "unmatched", 1, maximize, lambda _: "unmatched"
    )
    if np.isinf(unmatched_costs.values).all():
        raise InvalidInput('unmatched is infinite for both rows and columns; leave it out, or use "fewest"')
    internal_row_cost, internal_column_cost = unmatched_costs.values.tolist()
    return UnmatchedCosts(
        (row_cost, column_cost),
        internal_row_cost,
        internal_column_cost,
        unmatched_costs.units.scale,
        unmatched_costs.is_integral,
    )


def build_partial_view(costs: Costs, pairs: Pairs, labels: Any, unmatched: UnmatchedCosts) -> View:
    choices = PairChoices(pairs, labels, is_one_per_row=False)
    row_cost, column_cost = unmatched.row_cost, unmatched.column_cost
    if unmatched.is_max_cardinality:
        padding = pad_for_maximum_matching(pairs, costs.values < np.inf)
    elif math.inf in (row_cost, column_cost):
        padding = pad_with_side_matched(pairs, is_transposed=column_cost == math.inf)
        # The infinite cost is never incurred. Replace it so that the two costs sum to 0, and no pair cost changes.
        row_cost, column_cost = (row_cost, -row_cost) if column_cost == math.inf else (-column_cost, column_cost)
    else:
        padding = pad_with_dummies(pairs)
    if row_cost or column_cost:
        costs = _compute_net_costs(costs, pairs.shape, unmatched._replace(row_cost=row_cost, column_cost=column_cost))
    engine = PartialMatchingEngine(costs.values, costs.is_integral, pairs, padding, iter_solutions_in_order)
    view = build_checked_view(costs, engine, choices)
    if row_cost or column_cost:
        view.units = view.units.with_constant(costs.units.constant, view.engine.is_integral, sum(pairs.shape))
    return view


def _compute_max_magnitude(costs: Floats) -> float:
    return float(max(costs.max(initial=0.0, where=costs < np.inf), -costs.min(initial=0.0)))


def _compute_net_costs(costs: Costs, shape: tuple[int, int], unmatched: UnmatchedCosts) -> Costs:
    """Return the net costs, in the finer of the two units if every total is exact there, and otherwise as floats."""
    cost_units = costs.units
    original_costs = (
        cost_units.to_user_units(costs.values.copy()) if costs.original_costs is None else costs.original_costs
    )
    max_magnitude = _compute_max_magnitude(costs.values) / cost_units.scale
    max_unmatched = max(abs(unmatched.row_cost), abs(unmatched.column_cost)) / unmatched.scale
    scale = max(cost_units.scale, unmatched.scale)
    is_integral = (
        costs.is_integral and unmatched.is_integral and 4 * max_unmatched * scale * (sum(shape) + 1) < EXACT_LIMIT
    )
    if not is_integral and 0 < max_magnitude < max_unmatched / MAX_UNMATCHED_COST_RATIO:
        detail = (
            f"unmatched is {max_unmatched:g} in magnitude, "
            f"so large that costs of at most {max_magnitude:g} would be rounded away"
        )
        raise InvalidInput(f'{detail}; for the most pairs use unmatched="fewest"')
    if not is_integral:
        if costs.is_integer_input and unmatched.is_integral and unmatched.scale == 1:
            raise create_exact_limit_error(f"unmatched is {max_unmatched:g} in magnitude", cost_units.maximize)
        scale = min(cost_units.scale, 1.0)
    row_cost, column_cost = (
        cost * (scale / unmatched.scale) if is_integral else cost / unmatched.scale * scale
        for cost in (unmatched.row_cost, unmatched.column_cost)
    )
    net_costs = costs.values * (scale / cost_units.scale) if is_integral else original_costs * (cost_units.sign * scale)
    net_costs -= row_cost + column_cost
    units = Units(
        cost_units.maximize, scale, is_decimal=scale > 1, constant=row_cost * shape[0] + column_cost * shape[1]
    )
    max_magnitude = _compute_max_magnitude(net_costs)
    # Half the exact range is left for the constant.
    is_exact = is_integral and 4 * max_magnitude * min(shape) < EXACT_LIMIT
    if is_integral and not is_exact and costs.is_integer_input and scale == 1:
        raise create_exact_limit_error(f"a cost is {max_magnitude:g} in magnitude", cost_units.maximize)
    return Costs(
        net_costs, costs.shape, units, max_magnitude, is_exact, is_integer_input=False, original_costs=original_costs
    )
