"""Apply the user's gap limits, ``stop_search`` and callbacks to a native search, and stop it if it stalls."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.fallback import FallbackSchedule
from dualsieve._interfaces.cpsat.runner import CpSatRunner
from dualsieve._runtime.clock import get_time
from dualsieve._runtime.errors import SolverError
from dualsieve._runtime.progress import register_callbacks
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints


class SupervisedLimits(SolveLimits):
    """Solve limits that observe the progress of the search.

    They expire once ``is_gap_limit_reached`` accepts the dual bound and the incumbent's total, or after at least
    ``stall_timeout`` seconds without progress. ``report_bound`` receives each improved dual bound. ``check_solution``
    receives incumbents if the user has a callback, and the latest incumbent before a run of ``fallback`` and if the
    search fails or is interrupted. A run of ``fallback`` suspends the search, and does not count toward ``seconds``.
    """

    def __init__(
        self,
        seconds: float,
        stall_timeout: float,
        is_gap_limit_reached: Callable[[float, float], bool],
        runner: CpSatRunner,
        report_bound: Callable[[float], None],
        check_solution: Callable[[Ints], object],
        fallback: FallbackSchedule | None,
    ) -> None:
        super().__init__(seconds)
        self._stall_timeout = stall_timeout
        self._is_gap_limit_reached = is_gap_limit_reached
        self._runner = runner
        self._report_bound = report_bound
        self._fallback = fallback
        self._check_solution = check_solution
        self._thread = threading.current_thread()
        self._start_time = self._next_check_time = get_time()
        self._stall_deadline = self._start_time + stall_timeout
        self._is_stopped = self._is_suspended = False
        #: Whether a second search, on compressed costs, has started. Its totals and bounds are not the model's.
        self._is_restarted = False
        self._total = math.inf
        self._dual_bound = self._reported_bound = -math.inf
        #: The gap at the last progress.
        self._gap = math.inf
        #: Incumbents not yet passed to ``check_solution``. Any thread may append one.
        self._unchecked_incumbents: list[Ints] = []

    @contextmanager
    def attach_observers(self) -> Iterator[None]:
        try:
            with register_callbacks(self._on_progress, self._unchecked_incumbents.append):
                yield
        except (KeyboardInterrupt, SolverError):
            self._check_latest_incumbent()
            raise

    def get_remaining_seconds(self) -> float:
        return 0.0 if self._should_stop() else super().get_remaining_seconds()

    def is_expired(self) -> bool:
        """Return whether to stop. Searches poll this between steps, so it also serves callbacks and the fallback."""
        if threading.current_thread() is self._thread:
            self._report_progress()
            if self._fallback is not None and self._fallback.is_due() and not self._should_stop():
                self._run_fallback(self._fallback)
        return self._should_stop() or super().is_expired()

    def _report_progress(self) -> None:
        self._report_latest_bound()
        is_due = self._runner.controller.callback is not None and get_time() >= self._next_check_time
        if is_due and self._unchecked_incumbents:
            start_time = get_time()
            self._check_latest_incumbent()
            elapsed = get_time() - start_time
            self._next_check_time = get_time() + tuning.CHECK_INTERVAL_FACTOR * elapsed
            self._stall_deadline += elapsed

    def _run_fallback(self, fallback: FallbackSchedule) -> None:
        start_time = get_time()
        self._is_suspended = True
        self._check_latest_incumbent()
        fallback.run_next()
        elapsed = get_time() - start_time
        self._start_time += elapsed
        self._stall_deadline += elapsed
        self._deadline = min(self._deadline + elapsed, get_time() + self._runner.get_remaining_seconds())
        self._is_suspended = False
        self._is_stopped |= self._runner.is_finished()

    def _report_latest_bound(self) -> None:
        if (dual_bound := self._dual_bound) > self._reported_bound:
            self._reported_bound = dual_bound
            self._report_bound(dual_bound)
            self._is_stopped |= self._runner.is_finished()

    def _should_stop(self) -> bool:
        is_stalled = not self._is_suspended and get_time() >= self._stall_deadline  # HiGHS's thread also polls.
        if is_stalled or self._runner.controller.is_stop_requested:
            self._is_stopped = True
        return self._is_stopped

    def _check_latest_incumbent(self) -> None:
        if unchecked_count := len(self._unchecked_incumbents):
            selected = self._unchecked_incumbents[unchecked_count - 1]
            del self._unchecked_incumbents[:unchecked_count]
            self._report_latest_bound()
            self._check_solution(selected)

    def _on_progress(self, dual_bound: float, total: float) -> None:
        if self._total < total == math.inf or self._dual_bound > dual_bound == -math.inf:
            self._is_restarted = True
        if self._is_restarted:
            return
        self._total = total
        if total < math.inf and self._is_gap_limit_reached(dual_bound, total):
            self._is_stopped = True
        gap = total - dual_bound
        if gap < tuning.PROGRESS_GAP_RATIO * self._gap or (total == math.inf and dual_bound > self._dual_bound):
            self._gap = gap
            self._stall_deadline = (
                get_time() + self._stall_timeout + tuning.STALL_TIMEOUT_FACTOR * (get_time() - self._start_time)
            )
        self._dual_bound = dual_bound
