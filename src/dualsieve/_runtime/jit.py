"""The decorators through which all kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from dualsieve._runtime.boxing import SignalSafeCompiler
from dualsieve._runtime.cache import enable_cache
from dualsieve._runtime.compile_listener import register_dispatcher
from dualsieve._runtime.interpreter import Interpreter, register_jit_function

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile ``function`` when its interpretation quota expires, release the GIL, and cache the code if possible."""
    return _create_dispatcher(function, is_cached=True, nogil=True)


def inline(function: _Function) -> _Function:
    """Compile a small helper inline into the kernels that call it."""
    return _create_dispatcher(function, is_cached=False, forceinline=True)


def subroutine(function: _Function, **options: bool) -> _Function:
    """Mark a subroutine of a kernel, with additional Numba ``options``.

    It compiles faster than ``inline``, because a call from Python runs uncompiled.
    """
    register_jit_function(function)
    register = register_jitable(error_model="numpy", forceinline=True, no_cfunc_wrapper=True, **options)
    return cast(_Function, register(function))


def subroutine_without_refcounts(function: _Function) -> _Function:
    """Mark a subroutine that neither allocates nor returns an array, and compile it without reference counting."""
    return subroutine(function, _nrt=False)


def _create_dispatcher(function: _Function, is_cached: bool, **options: bool) -> _Function:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(
        function, error_model="numpy", no_cfunc_wrapper=True, pipeline_class=SignalSafeCompiler, **options
    )
    Interpreter(dispatcher, enable_cache(dispatcher, function) if is_cached else None)
    register_dispatcher(dispatcher)
    return cast(_Function, dispatcher)
