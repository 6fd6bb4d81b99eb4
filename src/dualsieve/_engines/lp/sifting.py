"""Sifting: solve an LP with many columns on a small working set.

Each HiGHS run takes time proportional to the column count, regardless of the number of pivots. Only columns with a
small reduced cost therefore stay in the model. The others are priced after each solve, and added if their reduced cost
is negative.
"""

import numpy as np

from dualsieve._engines.lp.highs import LpResult, LpStatus, WarmStartLp
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints

#: Size of the working set, which is called the core below, per row.
_CORE_COLUMNS_PER_ROW = 4
_MIN_SIFTING_COLUMNS = 1500


def should_use_sifting(system: LinearRows) -> bool:
    return system.column_count > max(_MIN_SIFTING_COLUMNS, 4 * _CORE_COLUMNS_PER_ROW * system.row_count)


class SiftingLp(WarmStartLp):
    """An LP whose omitted columns are fixed at 0, so lower bounds must be >= 0. The first solve uses all columns."""

    def __init__(self, system: LinearRows, costs: Floats, box: Box) -> None:
        super().__init__(system, costs, box)
        self._transposed = system.by_column.T
        self._in_core = np.zeros(system.column_count, bool)
        self._is_removable = self._in_core.copy()

    def solve(self, box: Box, limits: SolveLimits, duals_only: bool = False) -> LpResult:
        core_size = _CORE_COLUMNS_PER_ROW * self._system.row_count
        entering = box.lower > 0
        self._drop_columns(self._is_removable & ~entering)
        self._is_removable[:] = False
        while True:
            outside = np.ones(len(entering), bool)
            outside[self._columns] = False
            self._add_columns(np.flatnonzero(entering & outside))
            outside &= ~entering & (box.upper > 0)
            result = super().solve(box, limits, duals_only)
            if result.duals is None:
                return result
            is_optimal = result.status is LpStatus.OPTIMAL
            # If the LP is infeasible, the duals are a Farkas ray, which is priced with zero costs.
            reduced = is_optimal * self._costs - self._transposed @ result.duals
            # HiGHS's dual feasibility tolerance, in unscaled costs.
            tolerance = 1e-9 / self._cost_scale if is_optimal else 0.0
            entering = outside & (reduced < -tolerance)
            if not entering.any():
                break
            if entering.sum() > core_size:
                entering &= reduced <= np.partition(reduced[entering], core_size)[core_size]
            self._in_core |= entering
        if is_optimal:
            if not self._in_core.any():
                self._in_core[np.argsort(np.where(box.upper > 0, reduced, np.inf))[:core_size]] = True
            self._is_removable = ~self._in_core & ((reduced > 1e3 * tolerance) | (box.upper == 0))
        return result

    def _add_columns(self, columns: Ints) -> None:
        """Add ``columns`` to the HiGHS model, fixed at 0 until the next solve sets their bounds."""
        if columns.size:
            submatrix = self._system.by_column[:, columns]
            zeros = np.zeros(len(columns))
            values = submatrix.data * self._row_scale[submatrix.indices]
            costs = self._costs[columns] * self._cost_scale
            self._highs.addCols(
                len(columns), costs, zeros, zeros, submatrix.nnz, submatrix.indptr[:-1], submatrix.indices, values
            )
            self._columns = np.append(self._columns, columns)
            self._box = Box(np.append(self._box.lower, zeros), np.append(self._box.upper, zeros))

    def _drop_columns(self, drop_mask: Bools) -> None:
        is_dropped = drop_mask[self._columns]
        if is_dropped.any():
            self._highs.deleteCols(int(is_dropped.sum()), np.flatnonzero(is_dropped).astype(np.int32))
            self._columns = self._columns[~is_dropped]
            self._box = self._box.select(~is_dropped)
