"""The Knapsack constraint."""

import math
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.checks import as_number, as_numeric
from dualsieve._constraints.input.costs import Costs, read_costs
from dualsieve._constraints.input.labels import Labels, get_series_index
from dualsieve._constraints.knapsack_row import build_knapsack_row
from dualsieve._constraints.limit_sides import replace_masked_with_nan
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.structured import Structured
from dualsieve._engines.knapsack.engine import KnapsackEngine
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.types import AnyArray

_MAX_SIZE = 1e100


@public
class Knapsack(Structured):
    """A subset of items within a capacity: ``sizes[chosen].sum() <= capacity``.

    A dynamic programme over undominated states runs on the items of small reduced cost, so its work does not grow
    directly with the capacity. Marginals that would take over about ten seconds are bounds, with ``exact`` false.
    ``solve``, ``filter`` and ``ranked`` are exact, in bounded memory, but may take exponential time.

    Parameters
    ----------
    values : array or Series
        One for each item, of any sign. ``-inf`` forbids an item (``inf`` when minimising).
    sizes : array or Series
        One for each item, of any sign. Integers and decimals are summed exactly.
    capacity : float
        The inclusive upper bound on the sum of the chosen sizes.
    maximize : bool
        Whether to maximise the total.
    labels : optional
        A name for each item. Defaults to the index of a Series.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.Knapsack([6, 10, 12], [1, 2, 3], 5).marginals().forced
    array([18., 22., 22.])
    """

    def __init__(
        self,
        values: ArrayLike,
        sizes: ArrayLike,
        capacity: float,
        *,
        maximize: bool = True,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        checked_costs = read_costs(values, "values", 1, maximize)
        index = get_series_index(values, sizes)
        sizes = as_numeric(replace_masked_with_nan(sizes), "sizes", 1)
        if sizes.shape != checked_costs.shape:
            raise InvalidInput(f"sizes has {len(sizes)} entries, but values has {len(checked_costs.values)}")
        items = Labels(len(sizes), index if labels is None else labels)
        choices = Choices(checked_costs.shape, {"item": items}, "item", "value")
        capacity = as_number(capacity, "capacity")
        if capacity == -math.inf:
            raise InvalidInput("capacity is -inf; for no limit use inf")
        _check_sizes(sizes, checked_costs, choices)
        row = build_knapsack_row(checked_costs, sizes, capacity, choices)
        super().__init__(
            build_checked_view(
                checked_costs, KnapsackEngine(checked_costs.values, checked_costs.is_integral, row), choices
            )
        )


def _check_sizes(sizes: AnyArray, values: Costs, choices: Choices) -> None:
    """Reject NaN and magnitudes above ``_MAX_SIZE``. The size of a forbidden item is ignored."""
    invalid_indices = np.flatnonzero(~(np.abs(sizes) <= _MAX_SIZE) & (values.values < np.inf))
    if invalid_indices.size:
        value_text = str(sizes[invalid_indices[0]]).replace("nan", "NaN")
        raise InvalidInput(
            f"the size of {choices.format_choice(invalid_indices[0])} is {value_text}, not a number within 1e100"
        )
