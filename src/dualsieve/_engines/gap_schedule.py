"""Schedules for increasing the gap of a core search from round to round.

Every choice has a lower bound on the solutions that select it. Solutions within a gap of the optimum use only the
choices whose bounds are within that gap, which form a core. A search solves cores of increasing size until its
incumbent is better than the bound of every choice outside the core (Balas and Zemel, 1980). Growth is geometric, so the
total work is a constant multiple of the work of the last round.

``compute_core_threshold`` sizes a round by its number of choices, in O(n). ``GapSchedule`` sizes it by the work of the
previous round.
"""

import math

import numpy as np

from dualsieve._runtime.types import Floats

#: Growth in work below this factor is too small to extrapolate from.
_MIN_GROWTH = 1.1
#: Minimum ratio of a step to the previous step.
_MIN_STEP_RATIO = 0.3
#: A step is at most the current gap, or this multiple of it while growth is at most ``_MIN_GROWTH``.
_MAX_STEP_FACTOR = 8


def compute_core_threshold(bounds: Floats, core_size: float, limit: float, max_fraction: float = 1.0) -> float:
    """Return the maximum bound in a core of about ``core_size`` choices, including ties.

    Return ``limit`` if the core would contain at least ``max_fraction`` of the choices whose bound is within ``limit``.
    """
    if core_size >= max_fraction * np.count_nonzero(bounds <= limit):
        return limit
    return float(np.partition(bounds, int(core_size))[int(core_size)])


class GapSchedule:
    """Chooses integer gap steps so that the work grows by a target factor, if it is exponential in the gap."""

    def __init__(self, first_step: float) -> None:
        self.step = max(first_step, 1.0)
        #: The work of the previous round, or 0 before the first.
        self.work = 0.0

    def record_round(self, gap: float, last_step: float, work: float, target_growth: float) -> None:
        """Update ``step`` after a round that took ``work`` to increase the gap by ``last_step``."""
        growth = work / self.work if self.work else target_growth
        step_ratio = math.log(target_growth) / math.log(max(growth, _MIN_GROWTH))
        max_step = gap * (1 if growth > _MIN_GROWTH else _MAX_STEP_FACTOR) + 1
        self.step = min(max(step_ratio, _MIN_STEP_RATIO) * last_step, max_step)
        self.work = work
