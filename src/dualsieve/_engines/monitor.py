"""The caller's controls on one search for an optimum: an initial solution, a stop criterion and a callback."""

import math
import threading
from collections.abc import Callable

from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints


class SolveMonitor:
    """Keeps the best solution and dual bound of a solve, and cancels its ``limits`` when the caller asks to stop.

    Stopping works like a timeout, so it can never produce a proof. Totals are in engine units. The methods may be
    called from any search thread, and never call ``on_solution`` concurrently.
    """

    def __init__(
        self,
        limits: SolveLimits,
        is_within_gap: Callable[[float, float], bool],
        on_solution: Callable[[Ints, float], object],
    ) -> None:
        """``is_within_gap`` takes a total and a dual bound. ``on_solution`` takes a solution and a dual bound."""
        self._limits = limits
        self._is_within_gap = is_within_gap
        self._on_solution: Callable[[Ints, float], object] | None = on_solution
        self._lock = threading.Lock()
        self.selected: Ints | None = None
        self.total = math.inf
        self.dual_bound = -math.inf
        #: What ``on_solution`` raised. It cannot propagate through HiGHS or a worker thread, so the caller raises it.
        self.error: BaseException | None = None

    def record(self, selected: Ints | None, total: float, dual_bound: float) -> None:
        """Record a feasible solution, if there is one, and a lower bound on the optimum."""
        with self._lock:
            self.dual_bound = max(self.dual_bound, dual_bound)
            if selected is not None and total < self.total:
                self.selected, self.total = selected, total
                self._report_solution(selected)
            if self.selected is not None and self._is_within_gap(self.total, self.dual_bound):
                self._limits.cancel()

    def _report_solution(self, selected: Ints) -> None:
        try:
            should_stop = self._on_solution is not None and bool(self._on_solution(selected, self.dual_bound))
        except BaseException as error:
            self.error, should_stop = error, True
        if should_stop:
            self._on_solution = None
            self._limits.cancel()
