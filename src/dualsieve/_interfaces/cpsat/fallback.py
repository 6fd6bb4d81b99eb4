"""Schedule the runs of CP-SAT on the full model that suspend a native search under a time limit.

A native search may find its first good solution only when it proves it optimal. So if the gap is still large after a
fraction of the time limit, CP-SAT gets about half of that limit in one run, which pays for presolve once. The native
search then resumes. A solution callback also observes when the first solution arrives, so it adds an earlier run that
ends at that solution.
"""

import math
from collections.abc import Callable

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.runner import CpSatRunner
from dualsieve._runtime.clock import get_time


class FallbackSchedule:
    """The pending runs of one solve. ``solve_full_model`` takes a timeout and ``stop_after_first_solution``."""

    def __init__(
        self, runner: CpSatRunner, trial_seconds: float, solve_full_model: Callable[[float, bool], None]
    ) -> None:
        self._runner = runner
        self._trial_seconds = trial_seconds
        self._solve_full_model = solve_full_model
        delay = tuning.FALLBACK_DELAY_FRACTION * runner.get_remaining_seconds()
        #: Start times of the pending runs, in reverse order. All but the entry at index 0 are first-solution runs.
        self._start_times = [get_time() + delay]
        first_delay = tuning.FIRST_SOLUTION_DELAY
        if runner.controller.callback is not None and first_delay < delay < math.inf:
            self._start_times.append(get_time() + first_delay)

    def is_due(self) -> bool:
        return bool(self._start_times) and get_time() >= self._start_times[-1]

    def run_next(self) -> None:
        """Execute the next pending run, unless the incumbent makes it unnecessary."""
        runner = self._runner
        self._start_times.pop()
        if runner.is_finished():
            return
        timeout = tuning.FALLBACK_TIME_FRACTION * runner.get_remaining_seconds()
        if not self._start_times:
            if runner.compute_relative_gap() > tuning.MAX_FALLBACK_GAP:
                self._solve_full_model(timeout, False)
        elif runner.incumbent is None:
            self._solve_full_model(min(timeout, tuning.FIRST_SOLUTION_TIME_FACTOR * self._trial_seconds), True)
