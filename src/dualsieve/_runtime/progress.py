"""Progress reporting for long searches, to a callback or else to the terminal's status line."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, Self

from dualsieve._runtime.clock import get_time

#: Receives the dual bound and the incumbent's total, in user units. Each is infinite until it is known.
ProgressCallback = Callable[[float, float], None]

_INITIAL_DELAY_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_progress_callback: ContextVar[ProgressCallback | None] = ContextVar("progress_callback", default=None)
_incumbent_callback: ContextVar[Callable[[Any], None] | None] = ContextVar("incumbent_callback", default=None)


@contextmanager
def register_callbacks(
    on_progress: ProgressCallback, on_incumbent: Callable[[Any], None] | None = None
) -> Iterator[None]:
    """Send this thread's search progress to ``on_progress``, not the terminal, and incumbents to ``on_incumbent``."""
    progress_token = _progress_callback.set(on_progress)
    incumbent_token = _incumbent_callback.set(on_incumbent)
    try:
        yield
    finally:
        _incumbent_callback.reset(incumbent_token)
        _progress_callback.reset(progress_token)


@cache
def _get_live_display() -> Any:
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, markup=False, highlight=False, force_jupyter=False)
    return Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)


def _draw_status_line(text: str) -> None:
    """Show ``text`` on standard error if that is a terminal; only then is rich imported. "" erases the line."""
    with suppress(AttributeError, OSError, ValueError):  # The stream may be missing or closed.
        if sys.stderr.isatty():
            display = _get_live_display()
            display.start()
            display.update(text and f"dualsieve: {text}", refresh=True)
            if not text:
                display.stop()


#: A stack of display functions; the last one shows the status. It is shared by all threads, because a
#: worker thread may compile.
_displays: list[Callable[[str], None]] = [_draw_status_line]


def show_status(text: str) -> None:
    """Replace the status line with ``text``. An empty string clears it."""
    _displays[-1](text)


@contextmanager
def register_status_display(display: Callable[[str], None]) -> Iterator[None]:
    """Send status text to ``display`` within the block, for a command that draws on the terminal itself."""
    _displays.append(display)
    try:
        yield
    finally:
        _displays.remove(display)


def format_progress(bound: float, best_total: float) -> str:
    """Format the dual bound, the incumbent's total and their relative gap as one line."""
    bound_text = f"bound {bound + 0.0:.10g}" if math.isfinite(bound) else "no bound yet"
    if not math.isfinite(best_total):
        return f"{bound_text}, no solution yet"
    text = f"{bound_text}, best {best_total + 0.0:.10g}"
    if not math.isfinite(bound) or best_total == 0:
        return text
    return f"{text}, gap {abs((best_total - bound) / best_total):.2%}"


class Progress:
    """Progress reporter for one search. The status line appears after one second, and is cleared on exit."""

    def __init__(self, unit: float) -> None:
        #: The factor from internal units to user units; negative when maximising.
        self._unit = unit
        self._on_progress = _progress_callback.get()
        self._on_incumbent = _incumbent_callback.get()
        self._next_draw_time = get_time() + _INITIAL_DELAY_SECONDS
        self._has_drawn = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_drawn:
            show_status("")

    def report(self, dual_bound: float, total: float) -> None:
        """Report ``dual_bound`` and the incumbent's ``total``, both in internal units and for minimisation."""
        bound = min(dual_bound, total) * self._unit
        best_total = total * self._unit
        if self._on_progress is not None:
            self._on_progress(bound, best_total)
        elif get_time() >= self._next_draw_time:
            self.report_status(format_progress(bound, best_total))

    def report_incumbent(self, selected: Any) -> None:
        """Pass the ``selected`` choices of a new incumbent to the incumbent callback."""
        if self._on_incumbent is not None:
            self._on_incumbent(selected)

    def report_status(self, text: str) -> None:
        """Show ``text`` on the status line, unless a progress callback is set or the next redraw is not due."""
        if self._on_progress is None and get_time() >= self._next_draw_time:
            self._next_draw_time = get_time() + _REDRAW_SECONDS
            self._has_drawn = True
            show_status(text)
