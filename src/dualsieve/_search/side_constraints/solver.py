"""Optimisation and filtering for one engine and its dualised rows, with the root relaxation reused between queries."""

import math
from dataclasses import dataclass

from dualsieve._engines.engine import Engine
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints.relaxation import LagrangianRelaxation
from dualsieve._search.side_constraints.search import close_gap, solve_root_relaxation, solve_state
from dualsieve._search.side_constraints.state import SideConstrainedState
from dualsieve._search.side_constraints.support_search import SupportSearch


@dataclass(eq=False)
class LagrangianSolver:
    """Searches the solutions of ``engine`` that satisfy ``rows``."""

    engine: Engine
    rows: LinearRows
    #: An upper bound on every total, including penalties.
    max_total: float
    #: One engine cost unit in user units, for progress reports.
    unit: float
    #: The state of the search for the optimum, once it is settled.
    settled_state: SideConstrainedState | None = None
    #: The latest root relaxation.
    relaxation: LagrangianRelaxation | None = None

    def get_state(self) -> SideConstrainedState:
        """Return ``settled_state``, or else a new state."""
        return self.settled_state or SideConstrainedState(self.engine, self.rows, self.max_total)

    def get_relaxation(self, limits: SolveLimits) -> LagrangianRelaxation:
        """Return the root relaxation. It is cached, so only the hard deadline of ``limits`` stops its solve early."""
        hard_limits = limits.extend_to_hard_deadline()
        if self.relaxation is None:
            self.relaxation = solve_root_relaxation(self.get_state(), hard_limits)
        self.relaxation.evaluate_lazy_fields(hard_limits)
        return self.relaxation

    def search_optimum(self, limits: SolveLimits, monitor: SolveMonitor | None = None) -> SideConstrainedState:
        """Return the state after a search within ``limits``. A settled state without a solution is infeasible."""
        state = self.get_state()
        if not state.is_settled:
            with Progress(self.unit) as state.progress, state.attach_monitor(monitor):
                self.relaxation = solve_root_relaxation(state, limits)
                close_gap(state, self.relaxation, limits)
            state.progress = None
            self.settled_state = state if state.is_settled else None
        return state

    def search_feasible(self, state: SideConstrainedState, limits: SolveLimits) -> None:
        """Offer any feasible solution to ``state``.

        Raise ``TimeLimitReached`` if ``limits`` expires before feasibility is decided.
        """
        feasibility_state = SideConstrainedState(self.engine, self.rows, self.max_total, SearchGoal.ANY)
        relaxation = solve_state(feasibility_state, limits, initial_multipliers=None)
        if feasibility_state.selected is not None:
            self.relaxation = relaxation
            state.offer_solution(feasibility_state.selected)
            state.raise_bound(feasibility_state.dual_bound)
        elif not feasibility_state.is_settled:
            limits.check_deadline()

    def filter_domains(self, threshold: float, limits: SolveLimits) -> Domains:
        """Return the domains of the solutions whose total is at most ``threshold``, which must be finite."""
        state = self.settled_state or SideConstrainedState(self.engine, self.rows, threshold)
        cached_relaxation = self.relaxation if self.settled_state else None
        relaxation = cached_relaxation or solve_root_relaxation(state, limits)
        limits.duals_used += 1
        with Progress(self.unit) as progress:
            if not (state.is_settled or limits.is_exhausted()):
                limits.duals_used += 1
                state.progress = progress
                close_gap(state, relaxation, limits)
                state.progress = None
            if not state.is_settled:
                keep, mandatory = relaxation.compute_choice_bounds(state, limits).compute_domains(threshold)
                return Domains(state.bound, keep, mandatory, is_complete=False)
            if not (state.has_solution and state.total <= threshold):
                return Domains(state.bound if state.bound <= self.max_total else math.inf)
            return SupportSearch(state, relaxation, threshold, limits).compute_domains(progress)
