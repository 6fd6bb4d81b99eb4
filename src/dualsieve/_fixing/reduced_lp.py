"""The LP relaxation restricted to the unfixed columns.

Fixed columns are substituted into the row sides, and redundant rows are removed. A rebuild is linear in the number of
nonzeros but discards the basis, so it is deferred until a fraction of the columns is fixed: O(log n) rebuilds in total.
"""

import numpy as np

from dualsieve._engines.lp.highs import LpResult, WarmStartLp
from dualsieve._fixing import tuning
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints


class ReducedLp:
    """An LP over the unfixed columns, whose methods take and return boxes, points and duals of the full model.

    The caller recomputes each dual bound on the full model, so rounding errors in the reduced sides are safe.
    """

    def __init__(self, system: LinearRows, costs: Floats, box: Box, row_mask: Bools | None = None) -> None:
        """``row_mask`` selects the rows of the LP. The default is the rows that are not redundant in ``box``."""
        self._system = system
        self._costs = costs
        self._build(box, row_mask)

    def shrink(self, box: Box) -> None:
        """Rebuild the LP if ``box`` fixes enough columns to outweigh the loss of the basis."""
        if (
            np.count_nonzero(box.lower < box.upper)
            < tuning.REBUILD_FRACTION * len(self._columns) - tuning.REBUILD_MARGIN
        ):
            self._build(box)

    def set_costs(self, costs: Floats) -> None:
        self._costs = costs
        self._relaxation.set_costs(costs[self._columns])

    def solve(self, box: Box, limits: SolveLimits) -> LpResult:
        status, reduced_point, row_duals = self._relaxation.solve(box.select(self._columns), limits)
        point = _scatter(reduced_point, self._columns, self._fixed_values)
        return LpResult(status, point, _scatter(row_duals, self._rows, np.zeros(self._system.row_count)))

    def _build(self, box: Box, row_mask: Bools | None = None) -> None:
        system = self._system
        is_free = box.lower < box.upper
        if row_mask is None:
            min_activity, max_activity = system.compute_activity_range(box)
            row_mask = (min_activity < system.lower) | (max_activity > system.upper)
        self._columns = np.flatnonzero(is_free)
        self._rows = np.flatnonzero(row_mask)
        self._fixed_values = np.where(is_free, 0.0, box.lower)
        fixed_activity = system.by_column @ self._fixed_values
        lower = (system.lower - fixed_activity)[self._rows]
        upper = (system.upper - fixed_activity)[self._rows]
        reduced_system = LinearRows(system.by_column[:, self._columns][self._rows], lower, upper)
        self._relaxation = WarmStartLp(
            reduced_system, self._costs[self._columns], box.select(self._columns), cost_magnitude=tuning.COST_MAGNITUDE
        )


def _scatter(values: Floats | None, indices: Ints, defaults: Floats) -> Floats | None:
    """Return a copy of ``defaults`` with ``values`` at ``indices``, or None if ``values`` is None."""
    if values is None:
        return None
    result = defaults.copy()
    result[indices] = values
    return result
