"""``BlockDecomposition``: the assignment of rows to blocks."""

import numpy as np
from scipy.sparse import csr_array

from dualsieve._model.decomposition import MASTER, BlockDecomposition


def test_row_belongs_to_block_containing_all_nonzeros():
    matrix = csr_array([[1, 0, 2, 0], [0, 0, 0, 0], [1, 1, 0, 0], [0, 3, 0, 0], [0, 1, 0, 1], [0, 0, 0, 1]])
    decomposition = BlockDecomposition.from_column_blocks(matrix, np.array([1, 0, 1, MASTER]), 2)
    assert decomposition.row_blocks.tolist() == [1, MASTER, MASTER, 0, MASTER, MASTER]
