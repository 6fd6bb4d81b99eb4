"""Exact filtering under side constraints.

A choice is kept if and only if it has a witness: a solution within the bound that selects it. The Lagrangian marginals
remove most choices. The exact solver then searches for witnesses of all remaining choices at once, and each choice that
is still unresolved gets its own search. A witness supports every choice that it selects or omits. The worst case is one
NP-hard search per choice.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.results import Domains
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import MAX_DENSE_ROWS
from dualsieve._runtime.errors import SolverError
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Bools, Ints
from dualsieve._search.side_constraints import search, tuning
from dualsieve._search.side_constraints.limit_rows import compute_min_activity
from dualsieve._search.side_constraints.relaxation import LagrangianRelaxation
from dualsieve._search.side_constraints.state import SideConstrainedState


class SupportSearch:
    """Computes the domains within ``threshold``, given a ``state`` whose incumbent is within it.

    Attributes
    ----------
    keep, mandatory
        Masks of the choices that are not yet removed, and that are proven mandatory. They are valid even if the search
        stops early.
    """

    def __init__(
        self, state: SideConstrainedState, relaxation: LagrangianRelaxation, threshold: float, limits: SolveLimits
    ) -> None:
        assert state.selected is not None
        self._state = state
        self._relaxation = relaxation
        self._threshold = threshold
        self._limits = limits
        self._choice_bounds = relaxation.compute_choice_bounds(state, limits)
        #: Masks of the choices that some known witness selects, and that some known witness omits.
        self._can_select = state.base_engine.to_mask(state.selected)
        self._can_omit = ~self._can_select
        keep, mandatory = self._choice_bounds.compute_domains(threshold)
        self.keep: Bools = keep | self._can_select
        self.mandatory: Bools = mandatory & self._can_select

    def count_unresolved(self) -> int:
        return int(
            np.count_nonzero(self.keep & ~self._can_select) + np.count_nonzero(~(self.mandatory | self._can_omit))
        )

    def compute_domains(self, progress: Progress) -> Domains:
        """Resolve every choice. The result is incomplete if the solve limits are reached first."""
        if self._relaxation.multipliers.any() and self._is_threshold_loose():
            self._probe_with_scaled_multipliers()
        if self.count_unresolved() and not self._limits.is_exhausted():
            self._find_supports(self._relaxation, tuning.STEPS_PER_WITNESS * self.count_unresolved())
        # Highest bounds first: they shrink the domains, and their witnesses also support choices with lower bounds.
        force_candidates = np.flatnonzero(self.keep & ~self._can_select)
        self._resolve_decisions(force_candidates[np.argsort(-self._choice_bounds.forced[force_candidates])], progress)
        if self.count_unresolved() > tuning.TIGHTENING_THRESHOLD and not self._limits.is_exhausted():
            self._tighten_mandatory()
        ban_candidates = np.flatnonzero(~(self.mandatory | self._can_omit))
        self._resolve_decisions(~ban_candidates[np.argsort(-self._choice_bounds.banned[ban_candidates])], progress)
        return Domains(self._state.total, self.keep, self.mandatory, is_complete=not self.count_unresolved())

    def _resolve_decisions(self, decisions: Ints, progress: Progress) -> None:
        for done_count, decision in enumerate(decisions.tolist()):
            if self._limits.is_exhausted():
                break
            if not (self._can_select[decision] if decision >= 0 else self._can_omit[~decision]):
                progress.report_status(f"{len(decisions) - done_count:,} choices left to settle")
                self._resolve_decision(decision)

    def _is_threshold_loose(self) -> bool:
        """Return whether the threshold is far above the optimum, relative to the duality gap."""
        point = self._relaxation.point
        total = self._state.total
        return point is not None and self._threshold - total > tuning.LOOSE_BOUND_FACTOR * (total - point.dual_bound)

    def _restrict_engine(self) -> Engine:
        return self._state.base_engine.with_domains(self.keep, np.flatnonzero(self.mandatory))

    def _tighten_mandatory(self) -> None:
        """Recompute the marginals on the reduced domains, to find choices whose alternatives were all removed."""
        state = SideConstrainedState(self._restrict_engine(), self._state.rows, self._threshold)
        self._limits.duals_used += 1
        relaxation = search.solve_root_relaxation(state, self._limits, self._relaxation.multipliers, max_iterations=0)
        _, mandatory = relaxation.compute_choice_bounds(state, self._limits).compute_domains(self._threshold)
        self.mandatory |= mandatory & ~self._can_omit

    def _probe_with_scaled_multipliers(self) -> None:
        """Search for witnesses under increased multipliers.

        With a loose threshold, witnesses are easiest to find near solutions that have slack in every row.
        """
        best_multipliers = self._relaxation.multipliers
        rng = np.random.default_rng(0)
        failure_count = 0
        while (
            failure_count < tuning.MAX_FAILED_PROBES
            and (unresolved_count := self.count_unresolved()) > tuning.PROBING_THRESHOLD
            and not self._limits.is_exhausted()
        ):
            state = SideConstrainedState(self._state.base_engine, self._state.rows, self._threshold)
            scaled_multipliers = best_multipliers * (
                1 + rng.random() * tuning.MAX_MULTIPLIER_INCREASE * rng.uniform(0.5, 1, len(best_multipliers))
            )
            max_work = (
                tuning.PROBE_STEPS_PER_UNRESOLVED_CHOICE * unresolved_count
                + tuning.PROBE_STEPS_PER_KEPT_CHOICE * int(np.count_nonzero(self.keep))
            )
            if not self._find_supports(
                search.solve_root_relaxation(state, self._limits, scaled_multipliers, max_iterations=0), max_work
            ):
                return
            # A probe fails if it resolves under 10% of the unresolved choices.
            failure_count += self.count_unresolved() > 0.9 * unresolved_count

    def _find_supports(self, relaxation: LagrangianRelaxation, max_work: float) -> bool:
        """Run the exact solver's support search, and return whether it can resolve many choices at once."""
        if relaxation.point is None or not self._state.params.max_highs_delay:
            return False
        self._limits.duals_used += 1
        violable_rows = np.union1d(self._violable_rows, np.flatnonzero(relaxation.multipliers))
        exact_solver = search.select_exact_solver(self._state, relaxation.point, violable_rows)
        support = exact_solver.find_support(self._threshold, self._can_select, WorkLimit(max_work, self._limits))
        if support is None:
            return False
        self._can_select |= support.can_select
        self._can_omit |= support.can_omit
        self.keep &= self._can_select | ~support.forbidden
        self.mandatory |= support.mandatory & ~self._can_omit
        return True

    @cached_property
    def _violable_rows(self) -> Ints:
        """Indices of the rows that a solution over the remaining choices may violate.

        Witness searches omit the others.
        """
        state = self._state
        rows = state.rows
        is_violable = np.ones(len(rows.upper), bool)
        if len(state.enforced_rows) <= MAX_DENSE_ROWS and len(rows.upper) <= tuning.MAX_REDUNDANCY_CHECK_ROWS:
            restricted_engine = self._restrict_engine()
            with suppress(TimeLimitReached):
                for row_index in np.setdiff1d(np.arange(len(rows.upper)), state.enforced_rows).tolist():
                    row = rows.select_rows(np.array([row_index]))
                    sides = ((1.0, row.lower[0]), (-1.0, -row.upper[0]))
                    is_violable[row_index] = any(
                        side > -np.inf
                        and compute_min_activity(restricted_engine, row, sign, self._limits) < side + row.rounding[0]
                        for sign, side in sides
                    )
        return np.flatnonzero(is_violable)

    def _resolve_decision(self, decision: int) -> None:
        restricted_engine = self._restrict_engine().with_decisions(np.array([decision]))
        state = SideConstrainedState(restricted_engine, self._state.rows, self._threshold, SearchGoal.ANY)
        self._limits.duals_used += 1
        try:
            search.solve_state(state, self._limits, self._relaxation.multipliers)
        except SolverError:
            return
        if state.has_solution and state.selected is not None:
            is_selected = restricted_engine.to_mask(state.selected)
            self._can_select |= is_selected
            self._can_omit |= ~is_selected
        elif state.is_settled and decision >= 0:
            self.keep[decision] = False
        elif state.is_settled:
            self.mandatory[~decision] = True
