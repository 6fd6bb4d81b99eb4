"""Verification that user-supplied sets of columns are pairwise incompatible."""

from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._engines.lp.cliques import find_row_cliques
from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.highs import WarmStartLp
from dualsieve._engines.lp.prices import price_columns
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints


class IncompatibilityChecker:
    def __init__(self, formulation: Formulation) -> None:
        self._system = formulation.rows
        self._box = formulation.bounds

    def is_incompatible(self, members: Ints, limits: SolveLimits) -> bool:
        """Return whether a row clique contains all ``members``, or an LP proves that their sum is below 2."""
        if len(members) < 2 or np.bincount(self._cliques[:, members].indices).max(initial=0) == len(members):
            return True
        costs = np.zeros(self._system.column_count)
        costs[members] = -1.0
        self._relaxation.set_costs(costs)
        duals = self._relaxation.solve(self._box, limits).duals
        return duals is not None and price_columns(self._system, costs, duals).compute_safe_bound(self._box) > -2

    @cached_property
    def _cliques(self) -> Any:
        return find_row_cliques(self._system, self._box, self._box.lower < self._box.upper).tocsc()

    @cached_property
    def _relaxation(self) -> WarmStartLp:
        return WarmStartLp(self._system, np.zeros(self._system.column_count), self._box)
