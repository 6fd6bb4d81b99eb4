"""Reader for NumPy .npy files, with unpickling disabled."""

import io
import warnings

import numpy as np

from dualsieve._io.source import Source
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import AnyArray


def is_npy(source: Source) -> bool:
    return source.data.startswith(b"\x93NUMPY")


def read_npy(source: Source, ndim: int, column_counts: tuple[int, ...] = ()) -> AnyArray:
    stream = io.BytesIO(source.data)
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.load(stream, allow_pickle=False)
    except Exception as error:  # The header is a Python literal, and NumPy propagates any exception from parsing it.
        raise source.create_error(
            f"the .npy file is corrupt, cut short or not numeric ({format_label(error)})"
        ) from None
    if array.dtype.kind not in "biuf":
        raise source.create_error(f"holds {format_label(array.dtype)}, not real numbers")
    if array.ndim != ndim or (column_counts and array.shape[-1] not in column_counts):
        expected = f" with {' or '.join(map(str, column_counts))} columns" if column_counts else ""
        raise source.create_error(f"has shape {array.shape}; an array of {ndim} dimension(s){expected} is needed")
    source.check_count(max(array.shape), "rows or columns", line=None)
    if stream.read(1):
        raise source.create_error(f"has more data than the shape {array.shape} in its header")
    source.notes.append(f".npy, {' x '.join(f'{size:,}' for size in array.shape)} {array.dtype.name}")
    return array
