"""Fallback exact solver: enumerate the base engine's solutions by increasing Lagrangian total.

Each solution that satisfies the rows is a candidate incumbent, and the current Lagrangian total bounds all later
solutions. The gap closes after exponentially many solutions in the worst case. Each solution takes one iteration of
``_search.ranking``.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import ExactSolver, SearchAborted, Support, WorkLimit
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints
from dualsieve._search.ranking import iter_solutions_in_order
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.cutting_plane import DualPoint


@dataclass(eq=False)
class EnumerationSolver(ExactSolver):
    _base_engine: Engine
    _rows: LinearRows
    _point: DualPoint

    def search(self, state: SearchState, work_limit: WorkLimit) -> None:
        for lagrangian_total, selected in self._iter_solutions(state.cutoff, work_limit):
            state.offer_solution(selected)
            state.exclude_below(self._point.lagrangian.compute_dual_bound_within(lagrangian_total, state.cutoff))
            if state.is_settled:
                return
        state.exclude_below(math.inf)

    def find_support(self, cutoff: float, supported: Bools, work_limit: WorkLimit) -> Support:
        base_engine = self._base_engine
        can_select, can_omit, empty_mask = np.zeros((3, len(base_engine.costs)), bool)
        with suppress(SearchAborted):
            for _, selected in self._iter_solutions(cutoff, work_limit):
                if base_engine.compute_total(selected) <= cutoff and self._rows.is_satisfied_by(
                    self._rows.compute_activities(selected)
                ):
                    is_selected = base_engine.to_mask(selected)
                    can_select |= is_selected
                    can_omit |= ~is_selected
            return Support(can_select, can_omit, ~can_select, ~can_omit)
        return Support(can_select, can_omit, empty_mask, empty_mask)

    def _iter_solutions(self, cutoff: float, work_limit: WorkLimit) -> Iterator[tuple[float, Ints]]:
        """Yield every solution that may be within ``cutoff``, or raise ``SearchAborted``."""
        steps_per_solution = tuning.STEPS_PER_SOLUTION + tuning.STEPS_PER_SOLUTION_AND_CHOICE * len(
            self._base_engine.costs
        )
        solutions = iter_solutions_in_order(self._point.subproblem, self._point.lagrangian.compute_threshold(cutoff))
        # The count includes the next solution, so the search aborts before it would exceed the step limit.
        for next_solution_count, solution in enumerate(solutions, 2):
            yield solution
            work_limit.add_work(steps_per_solution)
            if next_solution_count * steps_per_solution > tuning.MAX_ENUMERATION_STEPS:
                raise SearchAborted
