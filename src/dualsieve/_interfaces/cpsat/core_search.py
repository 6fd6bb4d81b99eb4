"""The search of ``CpSolver`` on a model with a detected relaxation.

The relaxation's optimum is the first dual bound. If the relaxation and the linear rows cover the full model,
dualsieve's native search solves it, adding violated rows lazily, and CP-SAT only checks the solution. Otherwise CP-SAT
solves copies of the model on growing cores, as in ``widen``. Small cores are trials under a time limit. The final core
contains every choice that could improve the incumbent, which is cost-based filtering (Focacci, Lodi and Milano, 1999).

The assignment bound of a circuit is weak if the assignment has many two-cycles. A tour is then bounded by 1-trees,
and any other circuit goes directly to CP-SAT. If the native search stalls, CP-SAT solves the remaining problem.
Under a time limit, ``fallback`` suspends a native search that has no good incumbent.

Apart from that last run, the cost is one table of forced totals, the trial time, and a copy of the model for each of
O(log n) rounds on n choices.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from dualsieve._constraints.results.decomposition import Decomposition
from dualsieve._engines.tsp.branch_and_bound import TourSearch
from dualsieve._interfaces import tuning
from dualsieve._interfaces.core_schedule import CoreSchedule
from dualsieve._interfaces.cpsat.circuits import compute_two_cycle_fraction, create_tour_search
from dualsieve._interfaces.cpsat.fallback import FallbackSchedule
from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._interfaces.cpsat.protos import copy_model, to_int_array
from dualsieve._interfaces.cpsat.relaxation import Relaxation
from dualsieve._interfaces.cpsat.runner import CpSatRunner
from dualsieve._interfaces.cpsat.supervised_limits import SupervisedLimits
from dualsieve._interfaces.cpsat.variable_fixing import forbid_values
from dualsieve._runtime.errors import Infeasible, InvalidInput, SolverError
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_count
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints
from dualsieve._search.side_constraints.relaxation import solve_relaxation
from dualsieve._search.side_constraints.search import solve_root_relaxation
from dualsieve._search.side_constraints.state import SideConstrainedState


class CoreSearch:
    """Schedules native searches and CP-SAT runs until the full model is solved or a limit is reached."""

    def __init__(
        self,
        relaxation: Relaxation,
        runner: CpSatRunner,
        parsed_model: ParsedCpModel,
        hint: Any,
        params: tuning.RoundParams,
    ) -> None:
        #: The number of choices in each run.
        self._core_sizes: list[int] = []
        self._is_model_unchanged = False
        self._relaxation = relaxation
        self._view = relaxation.constraint.view
        self._runner = runner
        self._params = params
        self._parsed_model = parsed_model
        #: Mask of the choices that represent a model variable. The others are auxiliary arcs of the relaxation.
        self._is_model_choice = relaxation.variables >= 0
        references = to_int_array(hint.vars)
        variables = np.maximum(references, ~references)
        values = np.where(references < 0, -1, 1) * to_int_array(hint.values)
        self._hint_mask = relaxation.to_choice_mask(variables, values, len(parsed_model.is_boolean))
        self._is_hint_complete = bool(np.isin(relaxation.variables[self._is_model_choice], variables).all())
        self._trial_seconds = max(
            params.trial_seconds_per_choice * len(self._is_model_choice), params.min_trial_seconds
        )
        self._fallback = FallbackSchedule(runner, self._trial_seconds, self._solve_full_model)
        #: Indices of the rows that are enforced as side constraints.
        self._side_row_indices: Ints = np.empty(0, np.int64)

    def solve(self, catches_sigint: bool) -> Decomposition | None:
        """Search, and store the result in the solver. Return ``None`` if CP-SAT received the model unchanged."""
        try:
            self._search()
        except KeyboardInterrupt:
            if not catches_sigint:
                self._runner.finalize_response()
                raise
        self._runner.finalize_response()
        if self._is_model_unchanged:
            return None
        relaxation = self._relaxation
        linking_row_count = relaxation.rows.row_count + relaxation.soft_rows.row_count
        return Decomposition(relaxation.blocks, linking_row_count, tuple(self._core_sizes))

    def _search(self) -> None:
        runner = self._runner
        if self._is_hint_complete:
            self._try_hint()
        if runner.is_finished():
            return
        try:
            root_solution = self._view.solve()
            self._raise_dual_bound(root_solution.bound)
            chosen = root_solution.chosen.ravel()
            # A partial hint may list only the selected choices.
            if not self._is_hint_complete and self._hint_mask.sum() >= max((chosen & self._is_model_choice).sum(), 1):
                self._try_hint()
            if self._relaxation.is_block_structured:
                self._side_row_indices = np.arange(self._relaxation.rows.row_count)
            self._add_long_rows(chosen)
            if self._relaxation.circuit is not None:
                if not runner.is_finished():
                    self._solve_circuit(chosen)
                return
            if self._relaxation.is_complete:
                self._solve_by_row_generation(chosen)
            self._solve_cores(
                chosen, has_trials=not (self._relaxation.is_block_structured and self._relaxation.is_complete)
            )
        except Infeasible:
            runner.raise_dual_bound(math.inf)

    def _solve_circuit(self, chosen: Bools) -> None:
        relaxation = self._relaxation
        assert relaxation.circuit is not None
        two_cycle_fraction = compute_two_cycle_fraction(relaxation.circuit, chosen)
        engine = self._view.engine
        search = create_tour_search(
            relaxation.circuit, engine.costs, engine.is_integral, two_cycle_fraction, relaxation.is_complete
        )
        if search is not None:
            self._solve_tour(search, chosen)
        elif two_cycle_fraction < tuning.NO_TRIAL_TWO_CYCLE_FRACTION or self._runner.incumbent is not None:
            self._solve_cores(chosen, has_trials=two_cycle_fraction < tuning.NO_TRIAL_TWO_CYCLE_FRACTION)
        else:
            self._is_model_unchanged = True
            self._runner.solve_core(self._runner.model, "a round on all choices", math.inf)

    def _solve_tour(self, search: TourSearch, chosen: Bools) -> None:
        """Run the 1-tree search, then the cores. Trials are skipped if its tour satisfies a fully covered model."""
        relaxation = self._relaxation
        units = self._view.units
        state = search.state
        time_fraction = tuning.NATIVE_TIME_FRACTION if relaxation.is_complete else tuning.TRIAL_TIME_FRACTION
        seconds = min(
            tuning.TOUR_TIME_FACTOR * self._trial_seconds, time_fraction * self._runner.get_remaining_seconds()
        )
        with self._start_native_search(seconds) as limits, Progress(1 / units.scale) as state.progress:
            search.find_tour(limits)
            search.bound_root(limits)
            if (
                relaxation.is_complete
                and state.selected is not None
                and not relaxation.find_violated_rows(self._view.engine.to_mask(state.selected)).size
            ):
                search.run_branch_and_bound(limits)
        self._raise_dual_bound(
            math.inf if state.is_settled and state.selected is None else units.to_user_units(state.bound)
        )
        is_feasible = state.selected is not None and self._submit_solution(self._view.engine.to_mask(state.selected))
        self._solve_cores(
            chosen,
            has_trials=not (is_feasible and relaxation.is_complete),
            forced_bounds=units.to_user_totals(search.forced),
        )

    def _submit_solution(self, chosen: Bools) -> bool:
        """Have CP-SAT check and complete ``chosen`` on the full model, and return whether it is then the incumbent."""
        runner = self._runner
        if runner.controller.is_callback_disabled or self._relaxation.find_violated_rows(chosen).size:
            return False
        if runner.incumbent is None or (self._get_incumbent_mask() != chosen)[self._is_model_choice].any():
            seconds = self._trial_seconds * (tuning.CHECK_TIME_FACTOR if self._relaxation.is_complete else 1)
            runner.try_complete_solution(self._build_core_model(chosen), "the relaxation's solution", seconds)
        return runner.incumbent is not None and bool(
            (self._get_incumbent_mask() == chosen)[self._is_model_choice].all()
        )

    @contextmanager
    def _start_native_search(
        self, seconds: float, stall_timeout: float = math.inf, fallback: FallbackSchedule | None = None
    ) -> Iterator[SolveLimits]:
        with self._runner.measure_native_search(seconds) as time_limit:
            limits = SupervisedLimits(
                time_limit,
                stall_timeout,
                self._is_gap_limit_reached,
                self._runner,
                self._report_native_bound,
                lambda selected: self._submit_solution(self._view.engine.to_mask(selected)),
                fallback,
            )
            with limits.attach_observers():
                yield limits

    def _report_native_bound(self, dual_bound: float) -> None:
        """Report the dual bound of a running search, less the rounding error of its sum and its unit conversion."""
        engine = self._view.engine
        if math.isfinite(dual_bound):
            dual_bound -= compute_tolerance(abs(dual_bound), 0)
            if not engine.is_integral:
                magnitude = np.abs(engine.costs).sum(where=engine.costs < np.inf) / self._view.units.scale
                dual_bound -= compute_tolerance(float(magnitude) + abs(dual_bound), engine.max_term_count)
        self._raise_dual_bound(dual_bound)

    def _solve_full_model(self, timeout: float, stop_after_first_solution: bool) -> None:
        core_model = self._build_core_model(self._is_model_choice)
        self._runner.solve_core(core_model, "a round on all choices", math.inf, timeout, stop_after_first_solution)

    def _try_hint(self) -> None:
        """Make the user's hint the incumbent, if it is feasible."""
        self._runner.try_complete_solution(self._runner.model, "the hint", self._trial_seconds, fix_to_hint=True)

    def _add_long_rows(self, chosen: Bools) -> bool:
        """Add the long rows that ``chosen`` violates, such as budgets, as side constraints.

        Return whether any was added.
        """
        lengths = np.diff(self._relaxation.rows.matrix.indptr)
        violated_rows = np.setdiff1d(self._relaxation.find_violated_rows(chosen), self._side_row_indices)
        violated_rows = violated_rows[lengths[violated_rows] > tuning.LONG_ROW_FRACTION * len(self._is_model_choice)]
        violated_rows = violated_rows[: max(tuning.MAX_LONG_ROWS - len(self._side_row_indices), 0)]
        self._side_row_indices = np.append(self._side_row_indices, violated_rows)
        return bool(violated_rows.size)

    def _add_short_rows(self, chosen: Bools) -> bool:
        """Add all rows as side constraints if ``chosen`` violates an unenforced row.

        Return whether the rows were added.
        """
        row_count = self._relaxation.rows.row_count
        if (
            row_count > tuning.MAX_SIDE_ROWS
            or not np.setdiff1d(self._relaxation.find_violated_rows(chosen), self._side_row_indices).size
        ):
            return False
        self._side_row_indices = np.arange(row_count)
        return True

    def _solve_by_row_generation(self, chosen: Bools) -> None:
        """Solve the relaxation, adding violated rows until none remains, and have CP-SAT check the solution."""
        relaxation = self._relaxation
        row_count = relaxation.rows.row_count
        if row_count <= tuning.MAX_LONG_ROWS and relaxation.find_violated_rows(chosen).size:
            self._side_row_indices = np.arange(row_count)
        has_unpriced_penalties = relaxation.soft_rows.is_soft
        while has_unpriced_penalties or relaxation.find_violated_rows(chosen).size:
            solution_mask = (
                self._solve_under_side_rows() if has_unpriced_penalties or self._side_row_indices.size else chosen
            )
            if solution_mask is None:
                if self._runner.incumbent is not None:
                    return
                break
            chosen = solution_mask
            has_unpriced_penalties = False
            if relaxation.find_violated_rows(chosen).size and not (
                self._add_long_rows(chosen) or self._add_short_rows(chosen)
            ):
                return
        self._submit_solution(chosen)

    def _solve_under_side_rows(self) -> Bools | None:
        """Return the solution under the enforced side constraints, or ``None`` to fall back to CP-SAT.

        It returns ``None`` if the search fails, runs out of time or memory, or does not improve on the incumbent.
        """
        runner = self._runner
        if runner.is_finished():
            return None
        max_preferred_rows = max(tuning.ROWS_PER_TERM * self._view.engine.max_term_count, tuning.MAX_LONG_ROWS)
        time_limit = (
            tuning.NATIVE_TIME_FRACTION * runner.get_remaining_seconds()
            if len(self._side_row_indices) <= max_preferred_rows
            else self._get_trial_time_limit()
        )
        stall_timeout = (
            max(tuning.MIN_STALL_TIMEOUT, self._trial_seconds) if self._relaxation.is_block_structured else math.inf
        )
        try:
            with self._start_native_search(time_limit, stall_timeout, self._fallback) as limits:
                solution = self._relaxation.build_side_constrained(self._side_row_indices).view.solve(limits)
        except (SolverError, InvalidInput):
            return None
        self._raise_dual_bound(solution.bound)
        is_improving = solution.total + self._relaxation.constant < runner.incumbent_total
        return solution.chosen.ravel() if is_improving else None

    def _is_gap_limit_reached(self, dual_bound: float, total: float) -> bool:
        """Return whether the user's gap limits stop a search of the relaxation.

        Return false if the gap is closed, because the search then stops by itself.
        """
        gap_limits = self._runner.gap_limits
        dual_bound += self._relaxation.constant
        total += self._relaxation.constant
        return not gap_limits.is_closed(dual_bound, total) and gap_limits.is_within_limits(
            dual_bound, min(total, self._runner.incumbent_total)
        )

    def _get_trial_time_limit(self) -> float:
        return min(self._trial_seconds, tuning.TRIAL_TIME_FRACTION * self._runner.get_remaining_seconds())

    def _solve_cores(self, chosen: Bools, has_trials: bool, forced_bounds: Floats | float = -math.inf) -> None:
        """Run CP-SAT on growing cores. ``forced_bounds`` are additional lower bounds on the forced totals."""
        runner = self._runner
        if runner.is_finished():
            return
        constant = self._relaxation.constant
        self._add_short_rows(chosen)
        forced = np.maximum(self._compute_forced_bounds(), forced_bounds)
        schedule = CoreSchedule(self._view.choices, forced, chosen, self._params, start_small=True)
        trial_limits = SolveLimits(self._get_trial_time_limit() if has_trials else 0.0)
        while not runner.is_finished():
            incumbent_total = runner.incumbent_total - constant
            keep, outside_bound = (
                schedule.build_final_core(incumbent_total)
                if trial_limits.is_expired()
                else schedule.build_next_core(incumbent_total)
            )
            keep |= self._hint_mask if runner.incumbent is None else self._get_incumbent_mask()
            is_last = outside_bound >= incumbent_total
            core_model = self._build_core_model(keep)
            seconds = math.inf if is_last else trial_limits.get_remaining_seconds()
            runner.solve_core(
                core_model,
                f"a round on {format_count(self._core_sizes[-1], 'choice')}",
                outside_bound + constant,
                seconds,
            )
            if is_last:
                return

    def _compute_forced_bounds(self) -> Floats:
        """Return lower bounds on the forced totals.

        Side constraints enter through Lagrangian costs, without branching.
        """
        forced = self._view.compute_marginals(
            SolveLimits(tuning.TRIAL_TIME_FRACTION * self._runner.get_remaining_seconds())
        ).forced.ravel()
        if not self._side_row_indices.size and not self._relaxation.soft_rows.is_soft:
            return forced
        dual_bound = -math.inf
        with (
            suppress(SolverError, InvalidInput),
            self._runner.measure_native_search(self._get_trial_time_limit()) as seconds,
        ):
            view = self._relaxation.build_side_constrained(self._side_row_indices).view
            engine = view.engine
            limits = SolveLimits(seconds)
            state = SideConstrainedState(
                engine.base_engine, engine.side_rows, engine.compute_finite_threshold(math.inf)
            )
            lagrangian = (
                solve_root_relaxation(state, limits)
                if self._relaxation.is_block_structured
                else solve_relaxation(state, limits)
            )
            choice_bounds = lagrangian.compute_choice_bounds(state, limits)
            forced = np.maximum(forced, view.units.to_user_units(choice_bounds.forced))
            dual_bound = view.units.to_user_units(state.bound)
        self._raise_dual_bound(dual_bound)
        return forced

    def _get_incumbent_mask(self) -> Bools:
        solution = self._runner.incumbent
        assert solution is not None
        return self._relaxation.to_choice_mask(np.arange(len(solution)), solution, len(solution))

    def _build_core_model(self, keep: Bools) -> Any:
        """Return a copy of the model restricted to the choices in ``keep``, with the incumbent as its hint."""
        self._core_sizes.append(int(np.count_nonzero(keep & self._is_model_choice)))
        core_model = copy_model(self._runner.model, self._runner.incumbent)
        banned = self._is_model_choice & ~keep
        forbid_values(
            core_model, self._parsed_model, self._relaxation.variables[banned], self._relaxation.values[banned]
        )
        return core_model

    def _raise_dual_bound(self, relaxation_bound: float) -> None:
        self._runner.report_dual_bound(relaxation_bound + self._relaxation.constant)
