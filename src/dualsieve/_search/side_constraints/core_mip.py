"""Solve the formulation with side rows by HiGHS.

The LP relaxation gives the multipliers when there are many rows. The MIP solver closes the gap on growing cores: the
choices with the lowest Lagrangian bounds. A core is sufficient once the bound of every choice outside it exceeds the
cutoff.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from dualsieve._engines.exact_solver import Cuts
from dualsieve._engines.gap_schedule import compute_core_threshold
from dualsieve._engines.lp.feasibility import satisfies_rows, widen_sides
from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.mip import MipSearch
from dualsieve._engines.lp.solver import LpSolver
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.slack_columns import add_side_rows
from dualsieve._search.side_constraints.state import SideConstrainedState


def solve_lp_relaxation(state: SideConstrainedState, limits: SolveLimits) -> tuple[Floats, Floats, Floats]:
    """Raise the dual bound of ``state``. Return the multipliers, and bounds on the forced and banned totals."""
    base_engine = state.base_engine
    choice_count = len(base_engine.costs)
    row_count = len(state.rows.upper)
    solver = LpSolver(
        Formulation.from_structure(
            add_side_rows(base_engine.get_structure(), state.rows), base_engine.costs, base_engine.required
        )
    )
    try:
        root = solver.solve_root(limits)
    except (Infeasible, SolverError) as error:
        if isinstance(error, Infeasible):
            state.raise_bound(math.inf)
        return np.zeros(row_count), np.full(choice_count, -np.inf), np.full(choice_count, -np.inf)
    dual_bound, forced, banned = solver.compute_bounds(root.prices)
    state.raise_bound(dual_bound)
    if root.selected is not None and base_engine.separate_cuts(root.point > 0.5) is None:
        state.offer_solution(root.selected[root.selected < choice_count])
    # Subtracting from 0.0 negates the duals without producing -0.0.
    return 0.0 - root.prices.duals[-row_count:], forced[:choice_count], banned[:choice_count]


def search_cores(state: SideConstrainedState, forced: Floats, limits: SolveLimits) -> None:
    """Solve the MIP on the choices with the lowest ``forced`` bounds, growing the core until ``state`` is settled."""
    core_mip = _CoreMip(state, forced)
    has_equality = (state.rows.lower == state.rows.upper).any()
    if has_equality and state.selected is None and len(forced) <= tuning.MAX_PRESOLVE_CHOICES:
        # Presolve on the full model detects infeasibility that it misses on a core, such as a parity conflict.
        with suppress(SolverError):
            core_mip.search(
                forced < np.inf, SolveLimits(min(state.params.presolve_seconds, limits.get_remaining_seconds()))
            )
    core_size = tuning.INITIAL_CORE_FACTOR * max(state.base_engine.max_term_count, 1)
    while not (state.is_settled or limits.is_expired()):
        threshold = compute_core_threshold(forced, core_size, state.cutoff, tuning.MAX_CORE_FRACTION)
        keep = forced <= max(threshold, state.dual_bound)
        core_mip.search(keep, limits)
        core_size = tuning.CORE_GROWTH * int(keep.sum()) + 1


class _CoreMip:
    """The formulation with side rows, solved by HiGHS on one subset of columns at a time."""

    def __init__(self, state: SideConstrainedState, forced: Floats) -> None:
        self._state = state
        self._forced = forced
        base_engine = state.base_engine
        base_structure = base_engine.get_structure()
        structure = add_side_rows(base_structure._replace(system=widen_sides(base_structure.system)), state.rows)
        self._base_system = base_structure.system
        self._formulation = Formulation.from_structure(structure, base_engine.costs, base_engine.required)
        self._system = structure.system

    def search(self, keep: Bools, limits: SolveLimits) -> None:
        state = self._state
        formulation = self._formulation
        keep = keep | state.base_engine.to_mask(state.base_engine.required)
        columns = np.append(np.flatnonzero(keep), np.arange(len(keep), self._system.column_count))
        system = LinearRows(self._system.by_column[:, columns], self._system.lower, self._system.upper)
        box = Box(formulation.bounds.lower[columns], formulation.bounds.upper[columns])
        excluded_bound = float(self._forced.min(initial=np.inf, where=~keep))
        process_candidate = partial(self._process_candidate, columns)
        MipSearch(system, formulation.costs[columns], box, state, process_candidate, excluded_bound).run(limits)

    def _process_candidate(self, columns: Ints, candidate: Bools) -> Cuts | None:
        """Return the base engine's cuts that ``candidate`` violates, and add them to the system for later cores.

        If there are none, offer ``candidate`` to the state. Ignore a candidate that violates the base engine's rows.
        """
        formulation = self._formulation
        point = np.zeros(self._system.column_count, bool)
        point[columns[candidate]] = True
        base_point = point[: self._base_system.column_count]
        if not satisfies_rows(self._base_system, 1.0 * base_point):
            return None
        cuts = self._state.base_engine.separate_cuts(base_point)
        if cuts is None:
            self._state.offer_solution(np.flatnonzero(point[: formulation.choice_count]))
            return None
        matrix = csc_array(cuts.matrix, copy=True)
        matrix.resize((len(cuts.upper), len(point)))
        self._system = self._system.with_rows(matrix, np.full(len(cuts.upper), -np.inf), cuts.upper)
        return Cuts(matrix[:, columns], cuts.upper)
