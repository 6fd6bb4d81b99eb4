"""Conversion of a kernel's return value to Python objects without executing Python bytecode.

Numba obtains the class of each returned array by calling a Python function that unpickles it, and does not check that
call for failure. A signal that arrived during the kernel is handled there, so ``KeyboardInterrupt`` becomes
``SystemError`` or a segmentation fault. Our kernels read the class from their constant table, as Numba does for dtypes.
Constructing a named tuple also executes bytecode, so a kernel that Python calls returns a plain tuple.
"""

from functools import partial
from typing import Any

from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI


class _ConstantBoxingApi(PythonAPI):  # type: ignore[misc]
    def from_native_return(self, numba_type: Any, value: Any, env_manager: Any) -> Any:
        def load_constant(index: int) -> Any:
            constant = env_manager.read_const(index)
            self.incref(constant)  # ``unserialize`` returns a new reference.
            return constant

        boxing_api = PythonAPI(self.context, self.builder)
        boxing_api.serialize_object = env_manager.add_const
        boxing_api.unserialize = load_constant
        return boxing_api.from_native_return(numba_type, value, env_manager)


class SignalSafeCompiler(Compiler):  # type: ignore[misc]
    """Numba's default pipeline with signal-safe boxing. Only its private copy of the target context is modified."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        context = self.state.targetctx
        context.get_python_api = partial(_ConstantBoxingApi, context)
