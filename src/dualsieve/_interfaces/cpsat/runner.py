"""Run the user's solver on restrictions of one model, under shared limits, and combine the results.

A run on a core proves the minimum of CP-SAT's bound and the bound outside the core. The incumbent and the dual bound
are not a ``SearchState``, whose totals are floats: an integral objective can exceed 2**53, and is kept exact here.
"""

import copy
import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.gap_limits import GapLimits
from dualsieve._interfaces.cpsat.objective import Objective
from dualsieve._interfaces.cpsat.protos import copy_model, cp_model, to_int_array
from dualsieve._interfaces.cpsat.solve_controller import SolveController
from dualsieve._interfaces.cpsat.solve_log import SolveLog
from dualsieve._runtime.clock import get_time
from dualsieve._runtime.errors import InvalidInput, SolverError
from dualsieve._runtime.progress import format_progress
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints

#: Interval at which a stop request is repeated until the solver stops.
_STOP_RETRY_SECONDS = 0.02
#: The response fields that are summed over the runs.
_COUNTERS = (
    "deterministic_time",
    "num_binary_propagations",
    "num_branches",
    "num_conflicts",
    "num_integer_propagations",
    "num_lp_iterations",
    "num_restarts",
)


class CpSatRunner:
    """Executes the CP-SAT runs of one solve, and tracks the incumbent and the dual bound.

    Totals are in the internal units of ``objective``, and are minimised. Every status is derived from
    ``incumbent_total`` and ``dual_bound``.

    Attributes
    ----------
    incumbent_total, incumbent
        The incumbent's total, or ``inf``, and the values of all its variables.
    gap_limits : GapLimits
    controller : SolveController
    """

    def __init__(
        self,
        model: Any,
        solver: Any,
        objective: Objective,
        start_time: float,
        limits: SolveLimits,
        controller: SolveController,
    ) -> None:
        self.model = model
        self.controller = controller
        self.incumbent_total: float = math.inf
        self.incumbent: Ints | None = None
        self.gap_limits = GapLimits(objective, solver.parameters)
        self._dual_bound = objective.compute_trivial_bound()
        self._solver = solver
        self._user_parameters = solver.parameters
        self._objective = objective
        self._start_time = start_time
        self._limits = limits
        self._log = SolveLog(solver)
        self._statistics: Counter[str] = Counter()
        #: Deterministic time charged to native searches.
        self._native_work = 0.0
        #: Whether a user limit, SIGINT or ``stop_search`` ended a run.
        self._is_stopped = False
        #: Status of the last run, or ``None`` if the solver's response does not contain the current incumbent.
        self._response_status: Any = None

    @property
    def dual_bound(self) -> float:
        """A lower bound on the total of every solution of the full model."""
        return min(self._dual_bound, self.incumbent_total)

    def raise_dual_bound(self, bound: float) -> None:
        """Increase the dual bound to ``bound``. Raise ``SolverError`` if it exceeds the incumbent's total."""
        if self._objective.is_integral and math.isfinite(bound):
            bound = math.ceil(bound)
        self._dual_bound = max(self._dual_bound, bound)
        tolerance = self.gap_limits.get_tolerance(self._objective.max_magnitude)
        if self._dual_bound > self.incumbent_total + tolerance:
            objective_value, bound = map(self._objective.to_user_units, (self.incumbent_total, self._dual_bound))
            raise SolverError(
                f"CP-SAT found the objective {objective_value:.15g}, past the supposed bound {bound:.15g}"
            )

    def report_dual_bound(self, bound: float) -> None:
        """Raise the dual bound between runs, and pass an improvement to the user's ``best_bound_callback``."""
        previous_bound = self.dual_bound
        self.raise_dual_bound(bound)
        if self._solver.best_bound_callback is not None and previous_bound < self.dual_bound < math.inf:
            self._solver.best_bound_callback(self._objective.to_user_units(self.dual_bound))

    def get_remaining_seconds(self) -> float:
        return self._limits.get_remaining_seconds()

    def _get_remaining_work(self) -> float:
        return max(
            self._user_parameters.max_deterministic_time - self._statistics["deterministic_time"] - self._native_work,
            0.0,
        )

    def is_finished(self) -> bool:
        return (
            self._is_stopped
            or self.controller.is_stop_requested
            or not self.get_remaining_seconds()
            or not self._get_remaining_work()
            or self.gap_limits.is_within_limits(self.dual_bound, self.incumbent_total)
        )

    @contextmanager
    def measure_native_search(self, seconds: float) -> Iterator[float]:
        """Yield the time limit of a native search, and charge each second used as one unit of deterministic time."""
        time_limit = min(seconds, tuning.NATIVE_WORK_FRACTION * self._get_remaining_work())
        start_time = get_time()
        try:
            yield time_limit
        finally:
            self._native_work += min(get_time() - start_time, time_limit)

    def compute_relative_gap(self) -> float:
        """Return the gap as a fraction of the incumbent's objective value, or ``inf`` if there is no incumbent."""
        if self.incumbent is None:
            return math.inf
        objective_value, bound = map(self._objective.to_user_units, (self.incumbent_total, self.dual_bound))
        return abs(objective_value - bound) / abs(objective_value) if objective_value else math.inf

    def solve_core(
        self,
        core_model: Any,
        description: str,
        outside_bound: float,
        timeout: float = math.inf,
        stop_after_first_solution: bool = False,
    ) -> None:
        """Solve ``core_model``, outside which no total is below ``outside_bound``.

        After ``timeout`` seconds the run is stopped. Neither that nor ``stop_after_first_solution`` counts as reaching
        a user limit.
        """
        with self._configure_solver(outside_bound) as parameters:
            parameters.max_time_in_seconds = self.get_remaining_seconds()
            parameters.max_deterministic_time = self._get_remaining_work()
            parameters.stop_after_first_solution = stop_after_first_solution
            self._run_and_record(core_model, description, outside_bound, timeout)

    def try_complete_solution(
        self, core_model: Any, description: str, seconds: float, fix_to_hint: bool = False
    ) -> None:
        """Check and complete a solution that ``core_model``, or its hint, nearly fixes. This proves no bound.

        The run gets ``seconds`` even after a limit or a stop request, since the solution would otherwise be lost.
        """
        with self._configure_solver(-math.inf) as parameters:
            parameters.max_time_in_seconds = math.inf
            parameters.max_deterministic_time = math.inf
            parameters.fix_variables_to_their_hinted_value = fix_to_hint
            self._run_and_record(core_model, description, -math.inf, seconds, defer_stop=True)

    def _run_and_record(
        self, core_model: Any, description: str, outside_bound: float, timeout: float, defer_stop: bool = False
    ) -> None:
        self._log.attach(self._solver, is_enabled=outside_bound >= self.incumbent_total)
        callback = self.controller.get_filtered_callback(self._create_improvement_filter(outside_bound))
        with _stop_after_timeout(self.controller.base_solver, timeout) as timed_out:
            status = self._solve(core_model, callback, defer_stop)
            if status == cp_model.INFEASIBLE and self.incumbent_total <= outside_bound and self.incumbent is not None:
                # The core contains the incumbent, so presolve has wrongly removed it.
                self._solver.parameters.cp_model_presolve = False
                status = self._solve(core_model, callback, defer_stop)
        self._record_run(status, outside_bound)
        is_first_solution = status == cp_model.FEASIBLE and self._solver.parameters.stop_after_first_solution
        self._is_stopped |= not (
            status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) or timed_out.is_set() or is_first_solution
        )
        progress = format_progress(
            self._objective.to_user_units(self.dual_bound), self._objective.to_user_units(self.incumbent_total)
        )
        self._log.write(f"dualsieve: after {description}: {progress}")

    def _create_improvement_filter(self, outside_bound: float) -> Callable[[Any], bool]:
        """Return a filter that accepts improving solutions, and writes the solve's statistics to their responses."""
        best_total = self.incumbent_total

        def is_improving(response: Any) -> bool:
            nonlocal best_total
            solution = to_int_array(response.solution)
            total = self._objective.compute_total(solution)
            if total >= best_total:
                return False
            best_total = total
            self._update_response(
                response, total, min(self._compute_running_bound(response.best_objective_bound, outside_bound), total)
            )
            for name in _COUNTERS:
                setattr(response, name, getattr(response, name) + self._statistics[name])
            return True

        return is_improving

    def _compute_running_bound(self, reported_bound: float, outside_bound: float) -> float:
        """Return the full model's dual bound during a run.

        For a floating-point objective ``reported_bound`` can be wrong.
        """
        if not self._objective.is_integral:
            return self.dual_bound
        # Presolve's scaling can put ``reported_bound`` slightly above the integer that it represents.
        return max(
            self.dual_bound,
            min(float(np.rint(self._objective.to_internal_units(reported_bound))), outside_bound, self.incumbent_total),
        )

    def _update_response(self, response: Any, total: float, dual_bound: float) -> None:
        if total < math.inf:
            # Before optimality CP-SAT may report the presolved model's value, which is worse than the solution's.
            response.objective_value = self._objective.to_user_units(total)
        if math.isfinite(dual_bound):
            response.best_objective_bound = self._objective.to_user_units(dual_bound)
            if self._objective.is_integral:
                response.inner_objective_lower_bound = int(dual_bound)
        response.wall_time = time.monotonic() - self._start_time
        response.user_time = response.wall_time  # CP-SAT reads both from the wall clock.

    def _record_run(self, status: Any, outside_bound: float) -> None:
        """Record the solution, bound and statistics of the last run."""
        response = self._solver.response_proto
        self._statistics.update({name: getattr(response, name) for name in _COUNTERS})
        self._response_status = status if self.incumbent is None else None
        solution = to_int_array(response.solution) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
        if solution is not None and (total := self._objective.compute_total(solution)) <= self.incumbent_total:
            self.incumbent_total = total
            self.incumbent = solution
            self._response_status = status
        self.raise_dual_bound(min(self._compute_run_bound(response, status, solution), outside_bound))

    def _compute_run_bound(self, response: Any, status: Any, solution: Ints | None) -> float:
        """Return the bound that a run proved on its core. ``OPTIMAL`` is no proof, since a gap limit also gives it."""
        if status == cp_model.INFEASIBLE:
            return math.inf
        if status != cp_model.OPTIMAL and response.best_objective_bound == 0:
            return -math.inf  # A run that stops early leaves the field unset.
        if self._objective.is_integral:
            return response.inner_objective_lower_bound
        if solution is None:
            return -math.inf  # The reported bound comes from an LP with tolerances, and is no proof.
        parameters = self._solver.parameters
        precision = max(parameters.absolute_gap_limit, parameters.mip_wanted_precision)
        return self._objective.compute_floating_point_bound(solution, response, precision)

    def finalize_response(self) -> None:
        """Store the incumbent, and the status, bound and statistics of the entire solve, in the solver's response."""
        is_infeasible = self.dual_bound == math.inf
        if self._response_status is None or (is_infeasible and self._response_status != cp_model.INFEASIBLE):
            self._reset_response()
        response = self._solver.response_proto
        if self.incumbent is None:
            response.status = cp_model.INFEASIBLE if is_infeasible else cp_model.UNKNOWN
        else:
            is_within_gap = self.gap_limits.is_within_limits(self.dual_bound, self.incumbent_total)
            response.status = cp_model.OPTIMAL if is_within_gap else cp_model.FEASIBLE
        self._update_response(response, self.incumbent_total, self.dual_bound)
        for name in _COUNTERS:
            setattr(response, name, self._statistics[name])
        self._log.finish(self._solver)

    def _reset_response(self) -> None:
        """Reset the solver's response by a trivial run: on the incumbent, on a contradiction, or with no time."""
        core_model = copy_model(self.model, self.incumbent)
        with self._configure_solver(-math.inf):
            parameters = self._solver.parameters = type(self._user_parameters)()
            parameters.num_workers = 1
            if self.incumbent is not None:
                parameters.fix_variables_to_their_hinted_value = True
            elif self.dual_bound == math.inf:
                core_model.add_bool_or([])
            else:
                parameters.max_time_in_seconds = 0.0
            self._solve(core_model, callback=None, defer_stop=True)
        if self.incumbent is not None and not np.array_equal(
            to_int_array(self._solver.response_proto.solution), self.incumbent
        ):
            raise SolverError("CP-SAT rejected a solution that it had found")

    def _solve(self, core_model: Any, callback: Any, defer_stop: bool) -> Any:
        status = self.controller.run_cpsat(core_model, callback, defer_stop)
        if status == cp_model.MODEL_INVALID:
            raise InvalidInput(
                f"CP-SAT rejected the model or the parameters: {self._solver.response_proto.solution_info}"
            )
        return status

    @contextmanager
    def _configure_solver(self, outside_bound: float) -> Iterator[Any]:
        """Give the solver a copy of its parameters for one run, and a bound callback that reports full-model bounds."""
        solver = self._solver
        bound_callback = solver.best_bound_callback
        log_callback = solver.log_callback

        def report_bound(bound: float) -> None:
            assert bound_callback is not None
            bound_callback(self._objective.to_user_units(self._compute_running_bound(bound, outside_bound)))

        try:
            solver.parameters = copy.deepcopy(self._user_parameters)
            self.gap_limits.tighten_parameters(solver.parameters)
            if bound_callback is not None:
                solver.best_bound_callback = report_bound
            yield solver.parameters
        finally:
            solver.parameters = self._user_parameters
            solver.best_bound_callback = bound_callback
            solver.log_callback = log_callback


@contextmanager
def _stop_after_timeout(solver: Any, seconds: float) -> Iterator[threading.Event]:
    """Stop ``solver`` after ``seconds``. Unlike a time limit, the yielded event identifies the cause of the stop."""
    timed_out = threading.Event()
    if seconds == math.inf:
        yield timed_out
        return

    finished = threading.Event()

    def run_timer() -> None:
        delay = seconds
        while not finished.wait(delay):
            timed_out.set()
            solver.stop_search()  # A search that has not started ignores this call.
            delay = _STOP_RETRY_SECONDS

    timer = threading.Thread(target=run_timer)
    timer.start()
    try:
        yield timed_out
    finally:
        finished.set()
        timer.join()
