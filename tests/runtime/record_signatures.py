"""Regenerate ``signatures.txt`` from the kernel cache of a test run. ``make signatures`` runs both steps."""

import json
from contextlib import suppress

from numba import types
from support.kernels import find_kernels

from dualsieve._runtime import signatures
from dualsieve._runtime.cache import KernelCache


def encode_numba_type(numba_type):
    """Return the JSON form of ``numba_type``: the inverse of ``signatures.parse_numba_type``."""
    if isinstance(numba_type, types.Literal | types.Omitted):
        raise LookupError("literal and omitted types occur only in calls between kernels")
    if isinstance(numba_type, types.BaseNamedTuple):
        module = numba_type.instance_class.__module__.removeprefix("dualsieve.")
        return {f"{module}.{numba_type.instance_class.__name__}": list(map(encode_numba_type, numba_type))}
    if isinstance(numba_type, types.BaseTuple):
        return list(map(encode_numba_type, numba_type))
    if isinstance(numba_type, types.Array):
        return f"{numba_type.dtype} {numba_type.ndim} {numba_type.layout}" + ("" if numba_type.mutable else " readonly")
    return str(numba_type)


def main():
    lines = set()
    for name, kernel in find_kernels().items():
        cached_signatures = []
        for signature in KernelCache(kernel.py_func).list_signatures():
            with suppress(LookupError):
                cached_signatures.append(list(map(encode_numba_type, signature)))
        previous_signatures = [
            arguments for listed_name, arguments in signatures.read_signatures() if listed_name == name
        ]
        lines |= {f"{name} {json.dumps(arguments)}\n" for arguments in cached_signatures or previous_signatures}
    signatures.SIGNATURES_PATH.write_text("".join(sorted(lines)), "utf-8")


if __name__ == "__main__":
    main()
