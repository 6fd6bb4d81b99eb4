"""Defer Ctrl-C while ``KeyboardInterrupt`` would be lost or converted to another exception.

An import may report it as ``ImportError`` or ``RuntimeError``. A finaliser or an LLVM callback prints the traceback and
continues.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.01
_INTERRUPT_UNSAFE_MODULES = ("importlib._bootstrap", "_frozen_importlib", "llvmlite")


@contextmanager
def install_interrupt_handler() -> Iterator[None]:
    """Install the deferring SIGINT handler for the lifetime of a command. After the block, SIGINT is ignored."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _handle_sigint)
    sys.unraisablehook = _retry_if_lost
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def has_raising_sigint_handler() -> bool:
    """Return whether SIGINT raises ``KeyboardInterrupt`` instead of calling a user-defined handler."""
    return signal.getsignal(signal.SIGINT) in (signal.default_int_handler, _handle_sigint)


def _handle_sigint(_: int, frame: FrameType | None) -> None:
    while frame is not None:
        if frame.f_code is _retry_if_lost.__code__ or str(frame.f_globals.get("__name__")).startswith(
            _INTERRUPT_UNSAFE_MODULES
        ):
            _retry_sigint()
            return
        frame = frame.f_back
    raise KeyboardInterrupt


def _retry_if_lost(unraisable: Any) -> None:
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        _retry_sigint()
    else:
        sys.__unraisablehook__(unraisable)


def _retry_sigint() -> None:
    timer = threading.Timer(_RETRY_SECONDS, _send_sigint)
    timer.daemon = True
    timer.start()


def _send_sigint() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # Only a real signal interrupts a blocking read.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
