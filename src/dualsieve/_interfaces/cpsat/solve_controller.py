"""Control all CP-SAT calls of one solve: the user's callbacks, ``stop_search`` and SIGINT.

Only a CP-SAT run can pass a solution to a callback object, so the user's object is passed to each run. During the
solve, two instance attributes shadow its methods: one filters solutions and catches exceptions, and one records a stop
request. An exception that escaped a callback on a CP-SAT worker thread would abort the process.
"""

import copy
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dualsieve._interfaces.cpsat.protos import cp_model
from dualsieve._interfaces.cpsat.unsound_presolve import find_parameter_overrides
from dualsieve._runtime.interrupts import has_raising_sigint_handler


class SolveController:
    """The solution callback and the stop state of one solve.

    Attributes
    ----------
    base_solver
        A proxy for the user's solver that calls the ``solve`` and ``stop_search`` of CP-SAT's base class.
    callback : cp_model.CpSolverSolutionCallback or None
    is_stop_requested : bool
    is_callback_disabled : bool
        The callback raised, or stopped the search while handling a solution. It receives no further solution.
    """

    def __init__(self, solver: Any, base_solver: Any, callback: Any = None) -> None:
        self.base_solver = base_solver
        self.callback = callback
        self.is_callback_disabled = False
        self._solver = solver
        self._catches_sigint = solver.parameters.catch_sigint_signal
        self.is_stop_requested = False
        self._is_stop_deferred = False
        self._is_in_callback = False
        #: Parameter values for a restart. While it is non-empty, the current run's results are invalid.
        self._overrides: dict[str, int] = {}
        self._error: BaseException | None = None
        self._accept_solution: Callable[[Any], bool] = bool

    def stop(self) -> None:
        """Request a stop. Safe to call from any thread."""
        self.is_stop_requested = True
        self._forward_stop()

    def _forward_stop(self) -> None:
        if self._overrides or (self.is_stop_requested and not self._is_stop_deferred):
            self.base_solver.stop_search()

    def run_cpsat(self, model: Any, callback: Any = None, defer_stop: bool = False) -> Any:
        """Run CP-SAT and return its status. The run is restarted if its presolve has applied an unsound rule.

        With ``defer_stop``, neither ``stop`` nor SIGINT ends the run before it has a solution. That run proves no
        bound, so logging, which costs time, is off. If it returns ``INFEASIBLE``, it is repeated with logging on.
        """
        solver = self._solver
        saved = user_parameters, log_callback, bound_callback = (
            solver.parameters,
            solver.log_callback,
            solver.best_bound_callback,
        )
        parameters = copy.deepcopy(user_parameters)
        parameters.log_search_progress |= not defer_stop
        parameters.log_to_stdout &= user_parameters.log_search_progress
        parameters.log_to_response &= user_parameters.log_search_progress
        parameters.catch_sigint_signal &= not defer_stop
        if model.proto.has_objective() and 0 < parameters.absolute_gap_limit < abs(
            model.proto.objective.scaling_factor
        ):
            # This limit allows no gap on an integer objective, but CP-SAT tests it in floats, which fails above 2**53.
            parameters.absolute_gap_limit = 0.0

        def handle_log_message(message: str) -> None:
            self._overrides |= find_parameter_overrides(message, model, parameters)
            self._forward_stop()  # CP-SAT ignores a stop_search that precedes its run.
            if log_callback is not None and user_parameters.log_search_progress:
                log_callback(message)

        self._is_stop_deferred = defer_stop
        try:
            solver.parameters, solver.log_callback = parameters, handle_log_message
            if bound_callback is not None:
                solver.best_bound_callback = lambda bound: None if self._overrides else bound_callback(bound)
            while True:
                with _set_sigint_handler(None):  # CP-SAT leaves SIG_DFL, under which SIGINT kills the process.
                    status = self.base_solver.solve(model, callback)
                if status == cp_model.INFEASIBLE and not parameters.log_search_progress:
                    self._overrides["log_search_progress"] = True
                if not self._overrides:
                    return status
                while self._overrides:
                    setattr(parameters, *self._overrides.popitem())
                parameters.max_time_in_seconds = max(parameters.max_time_in_seconds - solver.wall_time, 0.0)
                parameters.max_deterministic_time = max(
                    parameters.max_deterministic_time - solver.deterministic_time, 0.0
                )
        finally:
            solver.parameters, solver.log_callback, solver.best_bound_callback = saved

    @contextmanager
    def patch_callback(self) -> Iterator[None]:
        """Shadow the callback's methods for the duration of the solve, and re-raise its exception on exit."""
        attributes = {} if self.callback is None else vars(self.callback)
        user_callback = None if self.callback is None else self.callback.OnSolutionCallback
        patches = {
            "OnSolutionCallback": lambda: self._handle_solution(user_callback),
            "StopSearch": self._handle_stop_search,
        }
        original_attributes = {name: attributes[name] for name in patches if name in attributes}
        attributes.update(patches)
        try:
            with _set_sigint_handler(
                self._handle_sigint if self._catches_sigint or has_raising_sigint_handler() else None
            ):
                yield
        finally:
            for name in patches:
                del attributes[name]
            attributes.update(original_attributes)
        if self._error is not None:
            raise self._error

    def get_filtered_callback(self, accept_solution: Callable[[Any], bool]) -> Any:
        """Return the callback for one run.

        ``accept_solution`` may edit a response, and returns whether to forward it.
        """
        self._accept_solution = accept_solution
        return self.callback

    def _handle_sigint(self, *_: object) -> None:
        """Request a stop, without taking a lock that the interrupted code may hold. A repeated request raises."""
        if self.is_stop_requested:
            raise KeyboardInterrupt
        self.is_stop_requested = True
        if not self._catches_sigint:
            self._error = KeyboardInterrupt()  # Raising it inside a callback would discard the run's response.

    def _handle_solution(self, user_callback: Any) -> None:
        self._is_in_callback = True
        try:
            if not self._overrides and self._error is None and self._accept_solution(self.callback.Response()):
                self._is_stop_deferred = False
                user_callback()
        except BaseException as error:
            self._error = error
            self._handle_stop_search()
        self._is_in_callback = False

    def _handle_stop_search(self) -> None:
        self.is_callback_disabled |= self._is_in_callback
        self.stop()


@contextmanager
def _set_sigint_handler(handler: Callable[..., None] | None) -> Iterator[None]:
    """Install ``handler``, unless it is ``None``, and restore the previous one on exit. Only the main thread can."""
    previous = signal.getsignal(signal.SIGINT)
    if previous is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler or previous)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
