"""Run the engine's exact solver and HiGHS concurrently on one ``SideConstrainedState``.

Either solver can be much faster than the other, unpredictably. The exact solver starts alone and finishes most
instances. HiGHS then starts on a second thread, and the two share incumbents. If only one thread is allowed, they
alternate in time slices and keep their progress while paused.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager

from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._runtime.clock import get_time
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.threads import get_threads
from dualsieve._search.side_constraints.state import SideConstrainedState


class ConcurrentSolve(WorkLimit, AbstractContextManager["ConcurrentSolve"]):
    """Work limit of the exact solver that starts ``run_highs`` after ``start_delay`` steps, and stops it on exit."""

    def __init__(
        self,
        state: SideConstrainedState,
        run_highs: Callable[[SolveLimits], None],
        start_delay: float,
        limits: SolveLimits,
        time_ratio: float,
    ) -> None:
        """On one thread, ``time_ratio`` is the time slice of HiGHS divided by the time slice of the exact solver."""
        super().__init__(math.inf, limits)
        self._state = state
        self._run_highs = run_highs
        self._start_delay = start_delay
        self._time_ratio = time_ratio
        self._highs_limits = _TimeSlicedLimits(limits)
        self._executor = ThreadPoolExecutor(1)
        self._future: Future[None] | None = None
        #: Start time of the exact solver's current time slice, or ``inf`` while the solvers do not alternate.
        self._slice_start = math.inf

    def __exit__(self, *_: object) -> None:
        self._highs_limits.stop()
        self._executor.shutdown()

    def add_work(self, work: float) -> None:
        super().add_work(work)
        if self._future is None and self.work > self._start_delay:
            if get_threads() == 1:
                # HiGHS pauses at its first poll. The backdated start then gives it the first time slice below.
                self._highs_limits.slice_end = -math.inf
                self._slice_start = get_time() - self._state.params.time_slice_seconds
            self._future = self._executor.submit(self._highs_limits.run, self._run_highs)
            self._highs_limits.wait_for_pause()
        if (elapsed := get_time() - self._slice_start) >= self._state.params.time_slice_seconds:
            self._highs_limits.resume(get_time() + self._time_ratio * elapsed)
            self._highs_limits.wait_for_pause()
            self._slice_start = get_time()
        if self._state.is_settled:
            raise SearchAborted

    def finish_with_highs(self) -> None:
        """Run HiGHS to completion after the exact solver has aborted, and propagate its exceptions."""
        if self._future is None:
            self._run_highs(self.limits)
        else:
            self._highs_limits.resume(math.inf)
            self._future.result()


class _TimeSlicedLimits(SolveLimits):
    """Solve limits for HiGHS. The search polls ``is_expired`` often, so that call blocks until the next time slice."""

    def __init__(self, limits: SolveLimits) -> None:
        super().__init__()
        self._parent_limits = limits
        self._condition = threading.Condition()
        #: End time of the current HiGHS time slice, or ``inf`` if HiGHS runs without pauses.
        self.slice_end = math.inf
        self._is_paused = False
        self._is_stopped = False

    def run(self, run_highs: Callable[[SolveLimits], None]) -> None:
        try:
            if not self.is_expired():
                run_highs(self)
        finally:
            self.stop()

    def get_remaining_seconds(self) -> float:
        return self._parent_limits.get_remaining_seconds()

    def is_expired(self) -> bool:
        if get_time() > self.slice_end:
            with self._condition:
                self._is_paused = True
                self._condition.notify_all()
                self._condition.wait_for(lambda: self._is_stopped or not self._is_paused)
        return self._is_stopped or self._parent_limits.is_expired()

    def wait_for_pause(self) -> None:
        with self._condition:
            self._condition.wait_for(lambda: self._is_paused or self._is_stopped or self.slice_end == math.inf)

    def resume(self, slice_end: float) -> None:
        with self._condition:
            self.slice_end = slice_end
            self._is_paused = False
            self._condition.notify_all()

    def stop(self) -> None:
        with self._condition:
            self._is_stopped = True
            self._condition.notify_all()
