"""The capacity row of a Knapsack, or of a LinearProgram that is a knapsack."""

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.costs import Costs
from dualsieve._constraints.side_constraints import read_limits
from dualsieve._engines.knapsack.engine import KnapsackEngine
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import AnyArray


def build_knapsack_row(costs: Costs, sizes: AnyArray, capacity: float, choices: Choices) -> LinearRows:
    """Convert validated ``sizes`` and ``capacity`` to an engine's row, scaled like any other side constraint."""
    # ``read_limits`` needs an engine, so build a temporary engine whose row has no finite side.
    free_row = LinearRows(np.zeros((1, len(sizes))), np.array([-np.inf]), np.array([np.inf]), np.zeros(1))
    row, _ = read_limits(
        sizes,
        lower=None,
        upper=capacity,
        labels=None,
        engine=KnapsackEngine(costs.values, costs.is_integral, free_row),
        choices=choices,
    )
    return row
