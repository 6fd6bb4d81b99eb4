"""The rows of a decomposition, with a record of the sides that the pricers enforce."""

import numpy as np

from dualsieve._model.decomposition import MASTER, BlockDecomposition
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Floats, Ints


class BlockRows:
    """All rows, with the choices sorted by block: choice j is column ``order[j]`` of the decomposition.

    A pricer that enforces a side of a row sets that side to infinity in ``rows``. The sides that remain are dualised.
    """

    def __init__(self, rows: LinearRows, decomposition: BlockDecomposition) -> None:
        """The matrix of ``rows`` must be in CSR format, without stored zeros."""
        self.order = np.argsort(decomposition.column_blocks, kind="stable")
        self.block_starts = np.searchsorted(
            decomposition.column_blocks[self.order], np.arange(decomposition.block_count + 1)
        )
        self.rows = rows._replace(matrix=rows.matrix[:, self.order], lower=rows.lower.copy(), upper=rows.upper.copy())
        self._row_blocks = np.where(np.isfinite(rows.lower) | np.isfinite(rows.upper), decomposition.row_blocks, MASTER)

    def get_span(self, block: int) -> slice:
        return slice(*self.block_starts[block : block + 2].tolist())

    def find_rows(self, block: int) -> Ints:
        """Return the indices of the rows of ``block`` that had a finite side initially."""
        return np.flatnonzero(self._row_blocks == block)

    def extract_coefficients(self, row: int, span: slice) -> Floats:
        """Return the dense coefficients of ``row`` over the choices in ``span``, which must contain its nonzeros."""
        matrix = self.rows.matrix
        entry_slice = slice(*matrix.indptr[row : row + 2])
        coefficients = np.zeros(span.stop - span.start)
        coefficients[matrix.indices[entry_slice] - span.start] = matrix.data[entry_slice]
        return coefficients

    def mark_enforced(self, row_indices: Ints | int) -> None:
        """Record that a pricer enforces both sides of the rows at ``row_indices``."""
        self.rows.lower[row_indices] = -np.inf
        self.rows.upper[row_indices] = np.inf
