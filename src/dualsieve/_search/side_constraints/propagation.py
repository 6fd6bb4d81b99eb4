"""Propagation of side constraints: Lagrangian filtering at every node, warm-started from the parent."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.incremental import INFEASIBLE_MESSAGE
from dualsieve._engines.results import Domains
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints
from dualsieve._search.propagation import RecomputingFilter
from dualsieve._search.side_constraints import tuning
from dualsieve._search.side_constraints.relaxation import LagrangianRelaxation
from dualsieve._search.side_constraints.search import close_gap, run_exact_solver, solve_root_relaxation
from dualsieve._search.side_constraints.state import SideConstrainedState
from dualsieve._search.side_constraints.support_search import SupportSearch


class _WarmStart(NamedTuple):
    """Data that a node passes to its children."""

    multipliers: Floats | None = None
    #: Lower bound on the total of every remaining solution.
    dual_bound: float = -math.inf
    #: A solution that satisfies the rows. Later decisions may have excluded it.
    selected: Ints | None = None


class LagrangianFilter(RecomputingFilter):
    """Filter by Lagrangian marginals. The result is marked complete only if few choices are undecided.

    Complete filtering would need one search per choice at each node. Host solvers, which call ``propagate``, get
    complete filtering only when all choices are decided.
    """

    def __init__(self, base_engine: Engine, rows: LinearRows, compute_threshold: Callable[[float], float]) -> None:
        """``compute_threshold`` maps a bound to the maximum total that satisfies it, which is finite."""
        super().__init__(base_engine)
        self._rows = rows
        self._compute_threshold = compute_threshold
        self._warm_start = _WarmStart()
        self._max_undecided_count = tuning.MAX_COMPLETE_PROPAGATION_CHOICES

    def filter_domains(self, bound: float) -> tuple[Domains, int]:
        self._max_undecided_count = tuning.MAX_COMPLETE_PROPAGATION_CHOICES if self.max_duals == math.inf else 0
        return super().filter_domains(bound)

    def propagate(self, bound: float) -> tuple[float, Ints] | None:
        self._max_undecided_count = 0
        return super().propagate(bound)

    def _solve_engine(self, restricted_engine: Engine) -> Ints:
        state = self._create_search_state(restricted_engine, self._compute_threshold(math.inf))
        if not state.is_settled:
            relaxation = solve_root_relaxation(state, SolveLimits(), self._get_initial_multipliers())
            close_gap(state, relaxation, SolveLimits())
            self._update_warm_start(state, relaxation)
        if state.selected is None:
            raise Infeasible(INFEASIBLE_MESSAGE)
        return state.selected

    def _save(self) -> Any:
        return super()._save(), self._warm_start

    def _restore(self, snapshot: Any) -> None:
        filter_state, warm_start = snapshot
        super()._restore(filter_state)
        self._warm_start = (
            warm_start
            if warm_start.multipliers is not None
            else warm_start._replace(multipliers=self._warm_start.multipliers)
        )

    def _filter_engine(self, restricted_engine: Engine, bound: float, limits: SolveLimits) -> Domains:
        threshold = self._compute_threshold(bound)
        state = self._create_search_state(restricted_engine, threshold)
        if state.is_settled and not state.has_solution:
            return Domains(state.bound)
        limits.duals_used += 1
        initial_multipliers = self._get_initial_multipliers()
        max_iterations = math.inf if initial_multipliers is None else min(tuning.MAX_NODE_SOLVES, self.max_duals - 1)
        try:
            relaxation = solve_root_relaxation(
                state, SolveLimits(), initial_multipliers, 0 if state.is_settled else max_iterations
            )
        except Infeasible:
            return Domains(math.inf)
        if self.max_duals == math.inf:
            run_exact_solver(state, relaxation, WorkLimit(tuning.MAX_NODE_WORK, SolveLimits()))
        domains = self._compute_domains(state, relaxation, threshold, limits)
        self._update_warm_start(state, relaxation)
        return domains

    def _compute_domains(
        self, state: SideConstrainedState, relaxation: LagrangianRelaxation, threshold: float, limits: SolveLimits
    ) -> Domains:
        if state.is_settled and not state.has_solution:
            return Domains(state.bound)
        keep, mandatory = relaxation.compute_choice_bounds(state, limits).compute_domains(threshold)
        # Inexact marginals may leave choices undecided although the required choices form a complete solution.
        point = relaxation.point
        is_decided = point is not None and len(point.selected) == len(state.base_engine.required) > 0
        if np.count_nonzero(keep & ~mandatory) > self._max_undecided_count and not is_decided:
            return Domains(state.bound, keep, mandatory, is_complete=False)
        close_gap(state, relaxation, SolveLimits())
        if not state.has_solution:
            return Domains(state.bound)
        support_search = SupportSearch(state, relaxation, threshold, limits)
        if support_search.count_unresolved() > self._max_undecided_count:
            return Domains(state.total, support_search.keep, support_search.mandatory, is_complete=False)
        with Progress(1.0) as progress:
            return support_search.compute_domains(progress)

    def _create_search_state(self, restricted_engine: Engine, threshold: float) -> SideConstrainedState:
        state = SideConstrainedState(restricted_engine, self._rows, threshold)
        _, dual_bound, selected = self._warm_start
        state.raise_bound(dual_bound)
        # Reuse the stored solution if it has no removed choice and has every required choice.
        if (
            selected is not None
            and self._state.allowed[selected].all()
            and self._state.required[selected].sum() == len(restricted_engine.required)
        ):
            state.offer_solution(selected)
        return state

    def _get_initial_multipliers(self) -> Floats | None:
        """Return the stored multipliers, or ``None`` if the engine is slow to solve and therefore uses the LP bound."""
        return self._warm_start.multipliers if self._engine.has_fast_solve else None

    def _update_warm_start(self, state: SideConstrainedState, relaxation: LagrangianRelaxation) -> None:
        self._warm_start = _WarmStart(relaxation.multipliers, min(state.dual_bound, state.total), state.selected)
