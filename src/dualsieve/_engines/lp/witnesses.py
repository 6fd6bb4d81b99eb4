"""Solutions that attain the bounds of Algorithm 1, for a formulation that is only declared ideal."""

import math

import numpy as np

from dualsieve._engines.lp.solver import LpSolver, compute_gap_tolerance
from dualsieve._runtime.tolerance import are_integers
from dualsieve._runtime.types import Bools, Floats, Ints


class Witnesses:
    """``totals[value, choice]`` is the minimum total of a verified solution with ``x[choice] == value``."""

    def __init__(self, solver: LpSolver) -> None:
        self._costs = solver.formulation.costs
        root_level = solver.levels[solver.level_index]
        self._is_integral = are_integers(self._costs)
        self._dual_magnitude = float(np.abs(root_level.costs).max(initial=0.0))
        self.totals: Floats = np.full((2, solver.formulation.choice_count), np.inf)
        #: ``totals`` minus the rounding tolerance of a dual bound on each entry.
        self._min_bounds = self.totals.copy()

    def add_solution(self, selected: Ints | None) -> None:
        if selected is None:
            return
        values = np.zeros(len(self._costs), np.int64)
        values[selected] = 1
        columns = np.arange(self.totals.shape[1])
        index = (values[columns], columns)
        total = math.fsum(self._costs[selected]) + 0.0
        tolerance = compute_gap_tolerance(self._costs[selected], self._is_integral, self._dual_magnitude)
        self.totals[index] = np.minimum(self.totals[index], total)
        self._min_bounds[index] = np.minimum(self._min_bounds[index], total - tolerance)

    def find_attained(self, targets: Floats | float) -> Bools:
        """Return a mask of the entries of ``totals`` that are at most ``targets``, up to rounding."""
        return self._min_bounds <= targets
