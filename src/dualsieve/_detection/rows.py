"""Operations on a model's rows and columns that the detectors share. Each is linear in the nonzeros."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dualsieve._model.blocks import Block
from dualsieve._model.decomposition import MASTER, BlockDecomposition
from dualsieve._model.linear_model import INTEGER, LinearModel
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.types import Bools, Ints


def compute_entry_rows(matrix: Any) -> Ints:
    """Return the row index of each stored entry of the CSR ``matrix``."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def count_entries(matrix: Any, entry_mask: Bools) -> Ints:
    """Return, for each row of the CSR ``matrix``, the number of its stored entries that are set in ``entry_mask``."""
    return np.diff(np.searchsorted(np.flatnonzero(entry_mask), matrix.indptr))


def compute_activity_bounds(matrix: Any, box: Box | tuple[float, float] = (0.0, 1.0)) -> Box:
    """Return the minimum and maximum activity of each row of the CSR ``matrix``, which stores no zero, over ``box``.

    ``LinearRows.compute_activity_range`` is slower on a small model, where its matrix conversions dominate the time.
    """
    entry_rows = compute_entry_rows(matrix)
    terms = [matrix.data * np.full(matrix.shape[1], bound)[matrix.indices] for bound in box]
    return Box(
        np.bincount(entry_rows, np.minimum(*terms), matrix.shape[0]).astype(float),
        np.bincount(entry_rows, np.maximum(*terms), matrix.shape[0]).astype(float),
    )


def get_boolean_mask(model: LinearModel) -> Bools:
    """Return a mask of the binary columns and of the integer columns that are fixed to 0 or 1."""
    return (model.integrality == INTEGER) & (model.bounds.lower >= 0) & (model.bounds.upper <= 1)


def build_decomposition(model: LinearModel, blocks: Iterable[Block]) -> BlockDecomposition | None:
    """Label the rows and columns of each of ``blocks``, or return ``None`` if there is no block.

    A fixed column is a constant, so it may occur in a block's rows without belonging to the block.
    """
    blocks = tuple(blocks)
    row_blocks = np.full(model.rows.row_count, MASTER)
    column_blocks = np.full(len(model.costs), MASTER)
    for index, block in enumerate(blocks):
        row_blocks[list(block.source_rows)] = index
        column_blocks[block.variables[block.variables >= 0]] = index
    return BlockDecomposition(len(blocks), row_blocks, column_blocks, blocks) if blocks else None
