"""Mixed-integer models for ``fix``."""

import highspy
import numpy as np
from scipy.sparse import csc_array

INF = np.inf
SMALL_LP_TEXT = """maximize
 value: 5 pick_a + 4 pick_b + 3 pick_c + 0 idle + 2 count - spare + 10
subject to
 room: 4 pick_a + 3 pick_b + 5 pick_c + 3 count <= 13
 link: spare - pick_c = 0
bounds
 0 <= count <= 1000000000
 spare free
binary
 pick_a pick_b pick_c idle
general
 count
end
"""


def create_highs(path=None):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert path is None or highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def build_highs_model(costs, matrix, sides, box, integrality, sign=1, offset=0.0):
    highs, entries = create_highs(), csc_array(matrix)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.passModel(
        *matrix.shape[::-1],
        entries.nnz,
        1,
        sign,
        offset,
        costs,
        *box,
        *sides,
        entries.indptr,
        entries.indices,
        entries.data,
        integrality,
    )
    return highs
