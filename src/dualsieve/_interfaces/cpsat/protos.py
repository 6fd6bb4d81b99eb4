"""Read and copy a ``CpModel``, whose ``proto`` wraps a C++ message."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from dualsieve._runtime.extras import import_optional
from dualsieve._runtime.types import Ints

cp_model = import_optional("ortools.sat.python.cp_model", "cpsat")


def export_proto(model: Any) -> Any:
    """Return a copy of ``model`` as a protobuf message, for reading only.

    The wrapper takes microseconds per field, and merely reading ``linear`` on another kind of constraint erases that
    constraint. It cannot be serialised in memory, so the fast path uses a temporary file.
    """
    message = import_optional("ortools.sat.cp_model_pb2", "cpsat").CpModelProto()
    with suppress(OSError), tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "model.pb")
        if model.export_to_file(str(path)):
            message.ParseFromString(path.read_bytes())
            return message
    return import_optional("google.protobuf.text_format", "cpsat").Parse(str(model.proto), message)


def to_int_array(field: Any) -> Ints:
    return np.fromiter(field, np.int64, len(field))


def replace_field(field: Any, values: Ints) -> None:
    field.clear()
    field.extend(values.tolist())


def copy_model(model: Any, hint: Ints | None = None) -> Any:
    """Return a clone of ``model``. ``hint`` has a value for every variable, and replaces the user's hint."""
    copy = model.clone()
    if hint is not None:
        copy.clear_hints()
        copy.proto.solution_hint.vars.extend(list(range(len(hint))))
        copy.proto.solution_hint.values.extend(hint.tolist())
    return copy
