"""``dualsieve compile``: compile every kernel into the Numba cache."""

import os
from typing import Any

import numba

from dualsieve._cli.terminal import show_progress
from dualsieve._runtime import signatures
from dualsieve._runtime.cache import KernelCache
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.progress import register_status_display
from dualsieve._runtime.text import escape_control_characters

_CACHE_HINT = "set NUMBA_CACHE_DIR to a writable directory with free space"


def compile_kernels() -> None:
    if numba.config.DISABLE_JIT:
        raise InvalidInput("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    kernel_signatures = signatures.read_signatures()
    cache_directories = []
    compiled_count = 0
    # Suppress the per-kernel compilation status, which would duplicate the progress bar.
    with show_progress("Compiling", show_bar=True) as update, register_status_display(lambda _: None):
        for index, (name, arguments) in enumerate(kernel_signatures):
            update(f"Compiling {index + 1} of {len(kernel_signatures)}", index, len(kernel_signatures))
            kernel = signatures.resolve_name(name)
            compiled_count += _fill_cache(kernel, tuple(map(signatures.parse_numba_type, arguments)))
            cache_directories.append(kernel.stats.cache_path)
    print(f"Kernels: {compiled_count} compiled, {len(kernel_signatures) - compiled_count} already cached")
    print(f"Cache: {escape_control_characters(os.path.commonpath(cache_directories))}")


def _fill_cache(kernel: Any, signature: tuple[Any, ...]) -> bool:
    """Cache ``kernel`` for ``signature``, and return whether it had to be compiled.

    An existing cache entry is loaded, so that a corrupt entry is replaced.
    """
    if kernel.stats.cache_path is None:
        raise OSError(f"there is no cache directory for compiled code; {_CACHE_HINT}")
    kernel.compile(signature)
    if signature not in KernelCache(kernel.py_func).list_signatures():
        raise OSError(f"cannot write compiled code to {kernel.stats.cache_path}; {_CACHE_HINT}")
    return signature in kernel.stats.cache_misses
