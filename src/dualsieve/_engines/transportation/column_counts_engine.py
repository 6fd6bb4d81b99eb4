"""Flow engine with lower and upper column counts, whose infeasibility messages name the violated counts."""

import numpy as np

from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._engines.pair_counts import PairCounts
from dualsieve._engines.results import InfeasibilityCause, MessageItems
from dualsieve._engines.transportation.count_bounds import ROW_LOWER_HINT, CountBounds
from dualsieve._engines.transportation.engine import FlowEngine
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats

_RAISE_UPPER_HINT = f"; raise upper, or {ROW_LOWER_HINT}"
_REDUCE_LOWER_HINT = "; reduce lower, or let rows take several columns with row_upper"


class ColumnCountsEngine(FlowEngine):
    """Assigns each row to one column, and to each column a number of rows within its counts."""

    def __init__(self, costs: Floats, is_integral: bool, pairs: Pairs, columns: CountBounds) -> None:
        super().__init__(costs, is_integral, pairs, *columns.to_integer_counts(pairs.shape[0]))
        self.columns = columns

    def get_pair_counts(self) -> PairCounts:
        ones = np.ones(self.pairs.shape[0])
        return PairCounts(self.pairs, (ones, ones), (self.columns.lower, self.columns.upper))

    def _find_optimum(self, limits: SolveLimits) -> OptimalAssignment:
        self._check_counts()
        return super()._find_optimum(limits)

    def _check_counts(self) -> None:
        self.columns.check_order()
        demand = self.columns.lower.sum()
        capacity = self.columns.upper.sum()
        if demand > self.row_count:
            raise InfeasibilityCause(
                f"the lower counts add up to {demand:.0f}, but there are only {self.row_count} rows"
                + _REDUCE_LOWER_HINT
            )
        if capacity < self.row_count:
            raise InfeasibilityCause(
                f"the upper counts add up to {capacity:.0f}, but there are {self.row_count} rows" + _RAISE_UPPER_HINT
            )

    def _explain_infeasibility(self, rows: Bools, columns: Bools, is_surplus: bool) -> InfeasibilityCause:
        if is_surplus and columns.any():
            return self._describe_hall_violation(
                rows, columns, f", with room for {self.upper[columns].sum()}" + _RAISE_UPPER_HINT
            )
        if is_surplus:
            return self._describe_hall_violation(rows, columns, f"; {ROW_LOWER_HINT}")
        deficit_columns = MessageItems("column", np.flatnonzero(columns))
        message = f"{{}} must get {self.lower[columns].sum()}"
        entries = self._get_entries()
        eligible_rows = np.unique(entries.rows[columns[entries.network.columns]])
        if not eligible_rows.size:
            return InfeasibilityCause(
                message + ", but no row can go there; allow more pairs or reduce lower", deficit_columns
            )
        return InfeasibilityCause(
            message + ", but only {} can go there" + _REDUCE_LOWER_HINT,
            deficit_columns,
            MessageItems("row", eligible_rows),
        )
