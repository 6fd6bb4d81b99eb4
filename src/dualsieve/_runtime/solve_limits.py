"""Limits on the running time and on the number of dual solutions."""

import math

from dualsieve._runtime.clock import get_time


class TimeLimitReached(Exception):
    """The time limit expired before any result was available."""


class SolveLimits:
    """A deadline and a maximum number of dual solutions, which long computations poll between slices of work.

    Slicing also returns control to Python often enough to handle Ctrl-C. Compile time is not counted.
    Work that must continue after the deadline, such as finding a first solution, stops after ``hard_seconds``.
    """

    def __init__(self, seconds: float = math.inf, max_duals: float = math.inf, hard_seconds: float = math.inf) -> None:
        start_time = get_time()
        self._deadline = start_time + seconds
        self._hard_deadline = start_time + hard_seconds
        self._max_duals = max_duals
        self.duals_used = 0

    def get_remaining_seconds(self) -> float:
        return max(self._deadline - get_time(), 0.0)

    def extend_to_hard_deadline(self) -> "SolveLimits":
        """Return limits that expire at the hard deadline."""
        seconds = self._hard_deadline - get_time()
        return SolveLimits(seconds, hard_seconds=seconds)

    def split_time(self, job_count: int) -> "SolveLimits":
        """Return limits for the first of ``job_count`` jobs: twice an equal share of the time, and at most half."""
        return (
            self
            if job_count == 1 or self._deadline == math.inf
            else SolveLimits(self.get_remaining_seconds() / max(job_count / 2, 2))
        )

    def cancel(self) -> None:
        """Make the deadline pass now. Any thread may call this."""
        self._deadline = -math.inf

    def is_expired(self) -> bool:
        """Return whether the deadline has passed."""
        return get_time() >= self._deadline

    def is_exhausted(self) -> bool:
        """Return whether the deadline has passed or the limit on dual solutions is reached."""
        return self.duals_used >= self._max_duals or self.is_expired()

    def check_deadline(self) -> None:
        if self.is_expired():
            raise TimeLimitReached
