"""A Dantzig-Wolfe decomposition of a matrix, as plain data."""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._model.blocks import Block
from dualsieve._runtime.types import Ints

#: Label of a row or column that belongs to no block.
MASTER = -1


class BlockDecomposition(NamedTuple):
    """A label for each row and each column: a block index below ``block_count``, or ``MASTER``.

    All nonzeros of a block's row are in that block's columns. A master (linking) row may contain any column. A block
    may be empty.
    """

    block_count: int
    row_blocks: Ints
    column_blocks: Ints
    #: The structure of each block, if a detector recognised it.
    blocks: tuple[Block, ...] = ()

    @classmethod
    def from_column_blocks(cls, matrix: Any, column_blocks: Ints, block_count: int) -> "BlockDecomposition":
        """Label each row of the CSR ``matrix`` with the block that contains all its stored entries, if there is one."""
        nonempty_rows = np.flatnonzero(np.diff(matrix.indptr))
        min_blocks, max_blocks = (
            ufunc.reduceat(column_blocks[matrix.indices], matrix.indptr[nonempty_rows])
            for ufunc in (np.minimum, np.maximum)
        )
        row_blocks = np.full(matrix.shape[0], MASTER)
        row_blocks[nonempty_rows] = np.where(min_blocks == max_blocks, min_blocks, MASTER)
        return cls(block_count, row_blocks, column_blocks)
