"""Search state for an engine with side constraints."""

import math

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.state import SearchGoal, SearchState
from dualsieve._model.linear_rows import MAX_DENSE_ROWS, LinearRows
from dualsieve._runtime.types import Bools, Floats, Ints
from dualsieve._search.side_constraints.tuning import SideConstraintParams


class SideConstrainedState(SearchState):
    """Search state with lazy side rows.

    A row is enforced once a solution of ``base_engine`` violates it, or once it has a nonzero multiplier. Searches omit
    the other rows, and restart when ``enforced_rows`` grows. A non-binding limit therefore costs only its feasibility
    check.
    """

    def __init__(
        self, base_engine: Engine, rows: LinearRows, threshold: float = math.inf, goal: SearchGoal = SearchGoal.BEST
    ) -> None:
        super().__init__(base_engine.costs, base_engine.is_integral, threshold, goal)
        self.base_engine = base_engine
        self.rows = rows
        self.params = base_engine.get_params(SideConstraintParams)
        #: Sorted indices of the enforced rows. Growth replaces the array, so callers detect it with ``is``.
        self.enforced_rows: Ints = np.empty(0, np.int64)
        self._is_enforced = np.zeros(len(rows.upper), bool)
        #: The latest argument and result of ``select_rows``.
        self._cached_rows: tuple[Ints, LinearRows] | None = None

    def offer_solution(self, selected: Ints, activities: Floats | None = None) -> bool:
        """Return whether the base engine's solution ``selected`` satisfies the rows.

        If it does, it replaces a worse incumbent. Otherwise, the rows that it violates become enforced.
        """
        activities = self.rows.compute_activities(selected) if activities is None else activities
        is_violated = self.rows.find_violations(activities)
        if is_violated.any():
            self.enforce_rows(is_violated)
            return False
        self._update_incumbent(
            selected, self.base_engine.compute_total(selected) + self.rows.compute_penalty(activities)
        )
        return True

    def enforce_rows(self, row_mask: Bools) -> None:
        if (row_mask & ~self._is_enforced).any():
            self._is_enforced = self._is_enforced | row_mask
            self.enforced_rows = np.flatnonzero(self._is_enforced)

    def select_rows(self, row_indices: Ints) -> LinearRows:
        """Return the rows at ``row_indices``, caching the latest result."""
        # Selecting all rows needs no copy, unless the rows are sparse and few enough to be converted to dense.
        if len(row_indices) == len(self.rows.upper) and (self.rows.is_dense or len(row_indices) > MAX_DENSE_ROWS):
            return self.rows
        if self._cached_rows is None or self._cached_rows[0] is not row_indices:
            self._cached_rows = row_indices, self.rows.select_rows(row_indices)
        return self._cached_rows[1]
