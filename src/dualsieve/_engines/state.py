"""The state shared by all searches: the incumbent, the dual bound and the cutoff.

A search cannot declare itself complete. It only offers solutions and proves dual bounds, and the state is settled when
the dual bound exceeds the cutoff. A search that stops at an internal limit therefore leaves a weaker bound, never a
false proof of optimality.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any

import numpy as np

from dualsieve._engines.monitor import SolveMonitor
from dualsieve._runtime.progress import Progress
from dualsieve._runtime.tolerance import compute_tolerance, loosen_bound
from dualsieve._runtime.types import Floats, Ints


class SearchGoal(Enum):
    #: Find an optimal solution with total at most ``limit``.
    BEST = auto()
    #: Find any solution with total at most ``limit``.
    ANY = auto()


class SearchState:
    """The state of a search for a solution with total at most ``limit``. It may be shared between threads.

    Attributes
    ----------
    selected, total
        The incumbent: the best solution found, even if its total exceeds ``limit``.
    dual_bound
        A lower bound, up to rounding, on the total of every solution other than the incumbent.
    cutoff
        The maximum total that is within ``limit`` and improves on the incumbent. It is always finite.
    """

    def __init__(
        self, costs: Floats, is_integral: bool, limit: float = math.inf, goal: SearchGoal = SearchGoal.BEST
    ) -> None:
        self.costs = costs
        self.is_integral = is_integral
        self.limit = loosen_bound(limit, is_integral, 0.0, 0) if math.isinf(limit) else limit
        self.goal = goal
        self.progress: Progress | None = None
        self._monitor: SolveMonitor | None = None
        self.selected: Ints | None = None
        self.total = math.inf
        self.dual_bound = -math.inf
        self.cutoff = self.limit
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_monitor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def has_solution(self) -> bool:
        """Whether a solution with total at most ``limit`` is known."""
        return self.total <= self.limit

    @property
    def is_settled(self) -> bool:
        """Whether the search can stop: no solution within ``cutoff`` remains, or any solution suffices and is known."""
        return self.dual_bound > self.cutoff or (self.goal is SearchGoal.ANY and self.has_solution)

    @property
    def bound(self) -> float:
        """A lower bound on the optimum. It equals the incumbent's total once that is proven optimal."""
        return self.total if self.has_solution and self.dual_bound > self.cutoff else min(self.dual_bound, self.total)

    @contextmanager
    def attach_monitor(self, monitor: SolveMonitor | None) -> Iterator[None]:
        """Start from the solution of ``monitor``, and report to it within the block. The goal must be the optimum."""
        self._monitor = monitor
        try:
            if monitor is not None and monitor.selected is not None:
                self.offer_solution(monitor.selected)
            yield
        finally:
            self._monitor = None

    def offer_solution(self, selected: Ints) -> bool:
        """Update the incumbent if ``selected`` improves on it. Return whether ``selected`` is feasible."""
        self._update_incumbent(selected, math.fsum(self.costs[selected].tolist()) + 0.0)
        return True

    def raise_bound(self, dual_bound: float) -> None:
        """Record that no solution has a total below ``dual_bound``."""
        with self._lock:
            if dual_bound > self.dual_bound:
                self.dual_bound = float(np.ceil(dual_bound) if self.is_integral else dual_bound)
        self._report_progress()

    def exclude_below(self, total: float) -> None:
        """Record the lower bound ``total`` from a search that pruned above ``cutoff``, which never increases."""
        self.raise_bound(min(total, math.nextafter(self.cutoff, math.inf)))

    def _update_incumbent(self, selected: Ints, total: float) -> None:
        with self._lock:
            if total >= self.total:
                return
            self.selected = selected
            self.total = total
            if self.has_solution:
                margin = (
                    1.0
                    if self.is_integral
                    else compute_tolerance(max(np.abs(self.costs[selected]).sum(), total), len(selected))
                )
                self.cutoff = min(float(total - margin), math.nextafter(total, -math.inf))
        if self.progress is not None:
            self.progress.report_incumbent(selected)
        self._report_progress()

    def _report_progress(self) -> None:
        if (monitor := self._monitor) is not None:
            with self._lock:
                incumbent = self.selected, self.total, self.bound
            monitor.record(*incumbent)
        if self.progress is not None:
            self.progress.report(self.dual_bound, self.total)
