"""Run HiGHS without leaving scheduler state in the user's process.

HiGHS keeps a scheduler, with worker threads, for each calling thread. A scheduler fixes the thread count of all later
runs on that thread, and a forked child deadlocks waiting for workers that it does not have. Runs therefore use one
thread and reset their scheduler afterwards. If the calling thread already has a scheduler, they run on a new thread.
"""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import highspy
import numpy as np

from dualsieve._runtime.interrupts import has_raising_sigint_handler
from dualsieve._runtime.types import Floats

_Value = TypeVar("_Value")


def run_isolated(highs_method: Callable[[], _Value]) -> _Value:
    """Call ``highs_method``, which may solve a model, with a temporary scheduler."""
    if highspy.Highs.getThreadSchedulerNumThreads():
        with ThreadPoolExecutor(1) as executor:
            return executor.submit(lambda: run_isolated(highs_method)).result()
    try:
        return highs_method()
    finally:
        highspy.Highs.resetThreadScheduler(True)


def run_mip(
    highs: Any,
    should_interrupt: Callable[[Any], bool] | None = None,
    on_solution: Callable[[Floats], None] | None = None,
) -> None:
    """Run the MIP solver until it finishes, Ctrl-C is pressed, or ``should_interrupt`` is true for its progress data.

    HiGHS discards exceptions raised in callbacks, so an exception is stored, stops the run, and is re-raised
    afterwards.
    """
    errors: list[BaseException] = []

    def poll_interrupt(event: Any) -> None:
        try:
            event.interrupt(bool(errors) or (should_interrupt is not None and should_interrupt(event.data_out)))
        except Exception as error:
            errors.append(error)

    def handle_solution(event: Any) -> None:
        try:
            if on_solution is not None:
                on_solution(np.array(event.data_out.mip_solution))
        except Exception as error:
            errors.append(error)

    highs.setOptionValue("threads", 1)
    highs.cbMipInterrupt.subscribe(poll_interrupt)
    highs.cbMipImprovingSolution.subscribe(handle_solution)
    handles_sigint = threading.current_thread() is threading.main_thread() and has_raising_sigint_handler()
    previous_handler = (
        signal.signal(signal.SIGINT, lambda *_: errors.append(KeyboardInterrupt())) if handles_sigint else None
    )
    try:
        run_isolated(highs.run)
    finally:
        if handles_sigint:
            signal.signal(signal.SIGINT, previous_handler)
        highs.cbMipInterrupt.unsubscribe(poll_interrupt)
        highs.cbMipImprovingSolution.unsubscribe(handle_solution)
    if errors:
        raise errors[0]
