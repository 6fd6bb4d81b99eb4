"""The clock for time limits. It is paused while a kernel is compiled, loaded or interpreted.

The clock is process-wide, because a search may wait for a worker thread that is compiling. Any thread may read it. It
is stopped and resumed only under Numba's compiler lock, and therefore by one thread at a time.
"""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

#: The total paused seconds, the time of the current stop (``inf`` while running), and the owner of that stop. A single
#: tuple makes updates atomic.
_state: tuple[float, float, object] = (0.0, math.inf, None)


def get_time() -> float:
    """Return the seconds since an arbitrary origin, excluding pauses."""
    paused_seconds, stop_time, _ = _state
    current_time = time.monotonic()
    return (current_time if current_time < stop_time else stop_time) - paused_seconds


def stop(owner: object) -> bool:
    """Stop the clock and return whether it was running. In nested calls, the outermost ``owner`` is kept."""
    global _state
    paused_seconds, _, current_owner = _state
    if current_owner is not None:
        return False
    _state = (paused_seconds, time.monotonic(), owner)
    return True


def resume(owner: object) -> bool:
    """Resume the clock if ``owner`` stopped it, and return whether it was resumed."""
    global _state
    paused_seconds, stop_time, current_owner = _state
    if current_owner is None or current_owner is not owner:
        return False
    _state = (paused_seconds + time.monotonic() - stop_time, math.inf, None)
    return True


@contextmanager
def exclude_time() -> Iterator[None]:
    """Exclude the duration of a ``with`` block from the clock."""
    owner = object()
    try:
        stop(owner)
        yield
    finally:
        resume(owner)


if hasattr(os, "register_at_fork"):  # A compiling thread does not exist in a forked child.
    os.register_at_fork(after_in_child=lambda: resume(_state[2]))
