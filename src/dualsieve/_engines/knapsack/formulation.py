"""The single-row knapsack formulation. Its 0/1 points are the solutions, but its vertices may be fractional."""

import numpy as np
from scipy.sparse import csr_array

from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._model.linear_rows import LinearRows


def build_knapsack_structure(row: LinearRows) -> Structure:
    """Build the structure for ``row``, with one singleton incompatible set per item."""
    item_count = row.matrix.shape[1]
    items = np.arange(item_count)
    system = LinearRows(csr_array(row.matrix), row.lower, row.upper)
    return Structure(system, build_set_matrix(items, items, item_count, item_count), is_ideal=False, is_bounded=False)
