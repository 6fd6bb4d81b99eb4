"""Array type aliases. Kernels take C-contiguous, writable arrays of exactly these dtypes, so each compiles once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
#: Vertex, row or column indices, in arrays with one entry per edge.
Nodes = NDArray[np.int32]
#: Distances as int16, int32 or float64, whichever is the narrowest that cannot overflow.
Narrow = NDArray[Any]
#: An index inside a kernel. Unsigned types let Numba omit the check for a negative index.
Index = int | np.integer[Any]
#: An array with a user-defined dtype, such as labels or times.
AnyArray = NDArray[Any]

#: Vertex, row and column indices are int32.
MAX_NODES = 2**31 - 2
