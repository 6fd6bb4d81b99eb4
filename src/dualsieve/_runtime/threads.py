"""Multithreaded execution of kernels.

Each thread pool lasts for one computation, so no threads remain to break a fork, and calls from different Python
threads share no state.
"""

import operator
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
_MAX_DEFAULT_THREADS = 8
_thread_count: int | None = None


@public
def set_threads(count: int | None) -> None:
    """Set the number of threads for large computations.

    ``None`` restores the default: ``DUALSIEVE_THREADS`` if set, else the cores available, at most 8.
    Totals do not depend on the count. Among tied optima, a long side-constrained search may return another.

    Parameters
    ----------
    count : int or None
        The number of threads, at least 1.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.set_threads(2)
    >>> ds.get_threads()
    2
    >>> ds.set_threads(None)
    """
    global _thread_count
    if count is not None and (not hasattr(count, "__index__") or count < 1):
        raise InvalidInput(f"the thread count must be an integer >= 1, got {count!r}")
    _thread_count = None if count is None else operator.index(count)


@public
def get_threads() -> int:
    """Return the number of threads for large computations.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.get_threads() >= 1
    True
    """
    if _thread_count is not None:
        return _thread_count
    if setting := os.environ.get("DUALSIEVE_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise InvalidInput(f"DUALSIEVE_THREADS must be an integer >= 1, got {setting!r}")
        return int(setting)
    core_count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(core_count, _MAX_DEFAULT_THREADS)


@contextmanager
def open_thread_pool(is_parallel: bool) -> Iterator[Mapper]:
    """Yield a ``map`` function that uses a thread pool if ``is_parallel``. Pending tasks are cancelled on exit."""
    count = get_threads() if is_parallel else 1
    if count == 1:
        yield map
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
