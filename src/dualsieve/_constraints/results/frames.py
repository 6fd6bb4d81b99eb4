"""Results as pandas DataFrames."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dualsieve._runtime.extras import import_optional
from dualsieve._runtime.types import AnyArray, Ints

#: Callback that returns the labels and costs of the choices at the given flat indices, as named columns.
ChoiceDescriber = Callable[[Ints], dict[str, AnyArray]]


def build_frame(describe: ChoiceDescriber, **arrays: AnyArray) -> Any:
    """Return a DataFrame with one row per choice: the columns from ``describe``, then the flattened ``arrays``."""
    pandas = import_optional("pandas", "pandas")
    flat_arrays = {name: array.ravel() for name, array in arrays.items()}
    row_count = len(next(iter(flat_arrays.values())))
    columns = describe(np.arange(row_count)) | flat_arrays
    return pandas.DataFrame(columns).infer_objects()
