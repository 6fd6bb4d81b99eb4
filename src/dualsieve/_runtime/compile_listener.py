"""Pause the clock and show a status message while a dualsieve kernel compiles."""

from typing import Any
from weakref import WeakSet

from numba.core import event

from dualsieve._runtime import clock
from dualsieve._runtime.progress import show_status

_STATUS_MESSAGE = "compiling for this machine; later runs start at once"
_dispatchers: WeakSet[Any] = WeakSet()


def register_dispatcher(dispatcher: Any) -> None:
    """Register ``dispatcher`` as a dualsieve kernel.

    Other Numba functions neither pause the clock nor show a status.
    """
    _dispatchers.add(dispatcher)


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Numba passes the same ``data`` to the start and end events, and emits neither for a cache hit."""

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in _dispatchers and clock.stop(compilation.data):
            show_status(_STATUS_MESSAGE)

    def on_end(self, compilation: Any) -> None:
        if clock.resume(compilation.data):
            show_status("")


event.register("numba:compile", _CompileListener())
