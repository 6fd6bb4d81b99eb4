"""The argument types of each kernel, for ahead-of-time compilation.

They are listed in ``signatures.txt``, which ``make signatures`` generates. Each line has a kernel's name and its types
in JSON: ``"int64"`` is a scalar, ``"float64 2 C"`` is an array with its dimension count and layout, a list is a tuple,
and ``{"module.Class": [...]}`` is a named tuple. A kernel that is called only by other kernels is compiled with them,
and needs no line.
"""

import json
from importlib import import_module
from pathlib import Path
from typing import Any

from numba import types

SIGNATURES_PATH = Path(__file__).with_suffix(".txt")


def read_signatures() -> list[tuple[str, list[Any]]]:
    """Return the kernel name and the JSON-decoded argument types of each line."""
    lines = [line.split(" ", 1) for line in SIGNATURES_PATH.read_text("utf-8").splitlines()]
    return [(name, json.loads(arguments)) for name, arguments in lines]


def resolve_name(name: str) -> Any:
    """Return the kernel or class with the dotted ``name``, relative to the package."""
    module, _, member = name.rpartition(".")
    return getattr(import_module(f"dualsieve.{module}"), member)


def parse_numba_type(encoded_type: Any) -> Any:
    if isinstance(encoded_type, list):
        return types.BaseTuple.from_types([parse_numba_type(member) for member in encoded_type])
    if isinstance(encoded_type, dict):
        ((name, members),) = encoded_type.items()
        return types.BaseTuple.from_types([parse_numba_type(member) for member in members], resolve_name(name))
    name, *shape = encoded_type.split()
    if not shape:
        return getattr(types, name)
    dimensions, layout, *flags = shape
    return types.Array(getattr(types, name), int(dimensions), layout, readonly="readonly" in flags)
