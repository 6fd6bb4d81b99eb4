"""Interpret an uncompiled kernel as Python until its cumulative interpreted time exceeds its estimated compile time.

A small problem calls a dozen kernels for a millisecond each, and each takes about a second to compile. Each kernel
therefore has a quota of CPU time, shared by all runs. This is the ski-rental strategy: the overhead for a kernel that
is eventually compiled is at most its quota.

An interpreted call is speculative. If the quota expires during the call, or Python's result could differ from that of
compiled code, the array arguments are restored and the compiled kernel runs from the start. The usual cause is NumPy's
narrow integers, which overflow where Numba widens them. A kernel that relies on wraparound calls the ufunc, such as
``np.multiply``.

Numba calls ``_compile_for_args`` only if it has no code for the argument types. That method is replaced, so calls to
compiled code bypass this module.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import product
from time import thread_time
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher, OmittedArg

from dualsieve._runtime import clock, tuning
from dualsieve._runtime.cache import KernelCache
from dualsieve._runtime.types import AnyArray


class _InterpretationTimeout(Exception):
    """Raised inside an interpreted kernel when its quota of CPU time expires."""


#: Exceptions that Python raises where compiled code continues. Others, as from a signal handler, propagate.
_FALLBACK_ERRORS = (
    _InterpretationTimeout,
    ArithmeticError,
    AttributeError,
    IndexError,
    NameError,
    TypeError,
    ValueError,
)
#: Whether the main thread is inside an interpreted kernel.
_is_interpreting = False
#: Kernels and their subroutines, keyed by the ``id`` of their code object.
_jit_functions: dict[int, Callable[..., Any]] = {}


def register_jit_function(function: Callable[..., Any]) -> None:
    """Register ``function`` as a kernel or as a subroutine of one."""
    _jit_functions[id(function.__code__)] = function


def find_reachable_functions(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """Return ``function`` and the registered functions that it references transitively, which are compiled with it."""
    scopes = [function.__globals__]
    scopes += [vars(value) for value in function.__globals__.values() if isinstance(value, ModuleType)]
    reachable = {function}
    for scope, name in product(scopes, function.__code__.co_names):
        value = scope.get(name)
        callee = value.py_func if isinstance(value, Dispatcher) else value
        if isinstance(callee, FunctionType) and id(callee.__code__) in _jit_functions and callee not in reachable:
            reachable |= find_reachable_functions(callee)
    return reachable


class Interpreter:
    """Chooses between interpreting and compiling one kernel when Numba has no code loaded for a call."""

    def __init__(self, dispatcher: Any, cache: KernelCache | None) -> None:
        self._dispatcher = dispatcher
        self._cache = cache
        self._compile = dispatcher._compile_for_args  # noqa: SLF001 - Numba has no public hook for this.
        dispatcher._compile_for_args = self._select_implementation  # noqa: SLF001
        register_jit_function(dispatcher.py_func)

    def _select_implementation(self, *arguments: Any) -> Any:
        # Worker threads write to shared arrays, so rolling back one thread's call would undo the writes of another.
        if threading.current_thread() is not threading.main_thread():
            return self._compile(*arguments)
        if _is_interpreting:
            return self._call_python
        start_time = thread_time()
        if _may_interpret(arguments) and not self._is_cached(arguments):
            remaining_seconds = self._estimated_compile_seconds - self._interpreted_seconds
            if remaining_seconds > 0:
                return partial(self._try_python, start_time, start_time + remaining_seconds)
        return self._compile(*arguments)

    @cached_property
    def _estimated_compile_seconds(self) -> float:
        """The estimated compile time in seconds, which is the quota for interpretation."""
        bytecode_size = sum(
            len(callee.__code__.co_code) for callee in find_reachable_functions(self._dispatcher.py_func)
        )
        return tuning.BASE_COMPILE_SECONDS + tuning.COMPILE_SECONDS_PER_BYTE * bytecode_size

    def _is_cached(self, arguments: tuple[Any, ...]) -> bool:
        signature = tuple(map(self._dispatcher.typeof_pyval, arguments))
        return self._cache is not None and signature in self._cache.list_signatures()

    def _call_python(self, *arguments: Any) -> Any:
        values = [argument.value if isinstance(argument, OmittedArg) else argument for argument in arguments]
        return self._dispatcher.py_func(*values)

    def _try_python(self, start_time: float, deadline: float, *arguments: Any) -> Any:
        try:
            # If the error is a genuine kernel error, the compiled kernel raises it again.
            with suppress(*_FALLBACK_ERRORS), global_compiler_lock, clock.exclude_time(), _restore_on_error(arguments):
                with _trace_execution(deadline):
                    result = self._call_python(*arguments)
                return _to_python_scalars(result)
        finally:
            self._add_interpreted_seconds(thread_time() - start_time)
        return self._compile(*arguments)(*arguments)

    @cached_property
    def _interpreted_seconds(self) -> float:
        """The kernel's cumulative interpreted time, including that of earlier processes."""
        return self._cache.read_interpreted_seconds() if self._cache else 0.0

    def _add_interpreted_seconds(self, seconds: float) -> None:
        self._interpreted_seconds += seconds
        if self._cache is not None:
            self._cache.record_interpreted_seconds(self._interpreted_seconds)


def _may_interpret(arguments: tuple[Any, ...]) -> bool:
    if os.environ.get("DUALSIEVE_INTERPRET") == "0":
        return False
    return sum(array.size for array in _iter_arrays(arguments)) <= tuning.MAX_INTERPRETED_ELEMENTS


def _iter_arrays(value: Any) -> Iterator[AnyArray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for member in value:
            yield from _iter_arrays(member)


def _to_python_scalars(value: Any) -> Any:
    """Return ``value`` with NumPy scalars converted to Python scalars, as a compiled kernel does."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_to_python_scalars, value))
    return value.item() if isinstance(value, np.generic) else value


@contextmanager
def _restore_on_error(arguments: tuple[Any, ...]) -> Iterator[None]:
    """Restore the arrays in ``arguments`` on any exception. This includes Ctrl-C, as compiled kernels are atomic."""
    saved = [(array, array.copy()) for array in _iter_arrays(arguments) if array.flags.writeable]
    try:
        yield
    except BaseException:
        for array, snapshot in saved:
            array[...] = snapshot
        raise


@contextmanager
def _trace_execution(deadline: float) -> Iterator[None]:
    """Raise an exception on overflow, or soon after the thread's CPU time exceeds ``deadline``."""
    global _is_interpreting
    remaining_lines = tuning.LINES_BETWEEN_CHECKS

    def check_time(*_: Any) -> Callable[..., Any]:
        nonlocal remaining_lines
        remaining_lines -= 1
        if not remaining_lines:
            remaining_lines = tuning.LINES_BETWEEN_CHECKS
            if thread_time() > deadline:
                raise _InterpretationTimeout
        return check_time

    def trace_kernels(frame: FrameType, *_: Any) -> Callable[..., Any] | None:
        # An exception raised inside Numba or in a finaliser could be lost, so only kernel frames are traced.
        return check_time if id(frame.f_code) in _jit_functions else None

    previous_trace = sys.gettrace()
    try:
        _is_interpreting = True
        sys.settrace(trace_kernels)
        with np.errstate(all="ignore", over="raise"):
            yield
    finally:
        sys.settrace(previous_trace)
        _is_interpreting = False
