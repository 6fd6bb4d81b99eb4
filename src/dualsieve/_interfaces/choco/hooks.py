"""Features that pychoco lacks: detecting clause learning, and propagating an exception out of a callback."""

import sys
import threading
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any, TypeVar

from dualsieve._interfaces.post_arguments import Host
from dualsieve._runtime.extras import import_optional

pychoco = import_optional("pychoco", "choco")
Contradiction = import_optional("pychoco.exceptions", "choco").Contradiction
_backend = import_optional("pychoco.backend", "choco")

_Result = TypeVar("_Result")
#: Choco's lowest propagator priority, so the native constraints reach their fixpoint first.
_VERY_SLOW_PRIORITY = 7
#: IDs of the threads whose running call into Choco will raise an exception when it returns.
_failing_thread_ids: set[int] = set()
_previous_unraisable_hook = sys.unraisablehook


def create_host(model: Any) -> Host:
    return Host(
        owner_name="model",
        variable_type=import_optional("pychoco.variables.intvar", "choco").IntVar,
        is_owner_of=lambda variable: variable.model is model,
        get_bounds=lambda variable: (variable.get_lb(), variable.get_ub()),
        get_name=lambda variable: variable.name,
    )


def has_clause_learning(model: Any) -> bool:
    """Return whether ``model`` uses lazy clause generation.

    The setting is not readable. If it is on, Choco turns 9 = 3 * 3 into clauses and returns a constraint named "void".
    """
    tautology = model.square(model.intvar(9), model.intvar(3))
    name = _backend.get_constraint_name(tautology._handle)  # noqa: SLF001 (pychoco has no public way to the name)
    tautology.post()  # Choco warns about a constraint that is never posted.
    return name == "void"


class ChocoHook(pychoco.Propagator):  # type: ignore[misc,name-defined]
    """A pychoco propagator that calls ``filter_domains`` after each domain change, including its own changes.

    ctypes would print a callback's exception and continue the search without the constraint. Instead, every node fails
    after an exception, and the exception is raised when Choco returns.
    """

    def __init__(self, variables: Sequence[Any], filter_domains: Callable[[], None]) -> None:
        super().__init__(variables, _VERY_SLOW_PRIORITY)
        self._filter_domains = filter_domains
        self._has_failed = False

    def propagate(self) -> None:
        self._has_failed |= threading.get_ident() in _failing_thread_ids
        if not self._has_failed:
            self.call_guarded(self._filter_domains)
        if self._has_failed:
            raise Contradiction

    def call_guarded(self, callback: Callable[[], _Result]) -> _Result | None:
        """Call ``callback``, deferring any exception except ``Contradiction`` until Choco returns."""
        try:
            return callback()
        except Contradiction:
            raise
        except BaseException as error:
            if not self._has_failed:
                self._has_failed = True
                _raise_after_search(error)
            return None


def _find_choco_frame() -> FrameType | None:
    """Return the frame of the running call into Choco, if there is one."""
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    while frame is not None and frame.f_globals is not vars(_backend):
        frame = frame.f_back
    return frame


def _raise_after_search(error: BaseException) -> None:
    """Raise ``error`` when the running call into Choco returns. A profile function is Python's only hook there."""
    choco_frame = _find_choco_frame()
    if choco_frame is None:
        raise error

    def raise_on_return(frame: FrameType, event: str, _: Any) -> None:
        if frame is choco_frame and event == "return":
            _failing_thread_ids.discard(threading.get_ident())
            raise error  # This also unsets the profile function.

    _failing_thread_ids.add(threading.get_ident())
    sys.setprofile(raise_on_return)


def handle_unraisable(unraisable: Any) -> None:
    """Abort the search if a ``KeyboardInterrupt`` left one of pychoco's callbacks, which skips a propagation.

    A SIGINT that arrives while Choco's native code runs is raised on entry to the next callback, before our code.
    """
    if isinstance(unraisable.exc_value, KeyboardInterrupt) and _find_choco_frame() is not None:
        _raise_after_search(unraisable.exc_value)
    else:
        _previous_unraisable_hook(unraisable)


sys.unraisablehook = handle_unraisable
