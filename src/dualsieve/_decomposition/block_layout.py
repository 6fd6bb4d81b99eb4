"""Find the blocks of an engine under side constraints, and label the rows and choices accordingly.

The blocks are the members of a stack, or the rows or columns (lines) of a Cardinality whose limits each lie within one
line. With a soft limit, any engine is a single block.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._engines.block_structure import BlockStructure, KnapsackStructure
from dualsieve._engines.engine import Engine
from dualsieve._engines.pair_counts import PairCounts
from dualsieve._model.decomposition import MASTER, BlockDecomposition
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Ints


class BlockLayout(NamedTuple):
    #: Block index of each choice.
    choice_blocks: Ints
    structures: list[BlockStructure]
    #: Rows that every solution of the base engine satisfies, but that the ``structures`` alone do not enforce.
    implied: LinearRows


def find_layout(base_engine: Engine, rows: LinearRows) -> BlockLayout | None:
    """Return the blocks, or ``None`` if the single-engine search is preferable."""
    if (line_layout := find_line_layout(base_engine, rows)) is not None:
        return line_layout
    members = base_engine.get_blocks()
    if len(members) < 2 and not rows.is_soft:
        return None
    structures = [member.describe_block() for member in members]
    choice_blocks = np.repeat(np.arange(len(members)), [len(member.costs) for member in members])
    # Unless a limit is soft or lies within a block, a small compact LP is as strong and is faster.
    if (
        not rows.is_soft
        and sum(structure.compact_column_count for structure in structures) <= tuning.MAX_COMPACT_LP_COLUMNS
        and (label_rows(rows, choice_blocks, len(members)).row_blocks == MASTER).all()
    ):
        return None
    implied = LinearRows.stack_diagonally([structure.rows for structure in structures])
    return BlockLayout(choice_blocks, structures, implied)


def find_line_layout(base_engine: Engine, rows: LinearRows) -> BlockLayout | None:
    """Return one knapsack block per column, or else per row, of a Cardinality. Return ``None`` if neither qualifies.

    At least half of the lines, and at least two, must have a limit with unequal coefficients and no fixed cardinality.
    """
    # Return early if there are too few limits to cover half of the lines, or if the limits are mostly nonzero.
    counts = base_engine.get_pair_counts()
    if (
        counts is None
        or 2 * len(rows.upper) < min(counts.pairs.shape)
        or (rows.is_dense and 2 * np.count_nonzero(rows.matrix) > rows.matrix.size)
    ):
        return None
    choice_rows, choice_columns = counts.pairs.get_all_coordinates()
    rows = convert_to_csr(rows)
    nonempty_rows = np.flatnonzero(np.diff(rows.matrix.indptr))
    min_coefficients, max_coefficients = (
        ufunc.reduceat(rows.matrix.data, rows.matrix.indptr[nonempty_rows]) for ufunc in (np.minimum, np.maximum)
    )
    weighted_rows = nonempty_rows[min_coefficients < max_coefficients]
    for lines, (min_counts, max_counts) in ((choice_columns, counts.columns), (choice_rows, counts.rows)):
        choice_blocks = lines.astype(np.int64)
        line_count = len(min_counts)
        limited_lines = np.setdiff1d(label_rows(rows, choice_blocks, line_count).row_blocks[weighted_rows], MASTER)
        # A line with a fixed cardinality is not a knapsack, and the flow engine handles it better.
        if np.count_nonzero(min_counts[limited_lines] < max_counts[limited_lines]) >= max(2, line_count / 2):
            structure = KnapsackStructure(LinearRows.create_empty(0))
            return BlockLayout(choice_blocks, [structure] * line_count, _build_count_rows(counts))
    return None


def convert_to_csr(rows: LinearRows) -> LinearRows:
    """Return ``rows`` with a copy of their matrix, in CSR format and without stored zeros."""
    from scipy.sparse import csr_array

    matrix = csr_array(rows.matrix, copy=True)
    matrix.eliminate_zeros()
    return rows._replace(matrix=matrix)


def label_rows(rows: LinearRows, choice_blocks: Ints, block_count: int) -> BlockDecomposition:
    """Return the decomposition in which each hard row within one block belongs to that block."""
    from scipy.sparse import csr_array

    decomposition = BlockDecomposition.from_column_blocks(csr_array(rows.matrix), choice_blocks, block_count)
    decomposition.row_blocks[~rows.get_hard_mask()] = MASTER
    return decomposition


def _build_count_rows(counts: PairCounts) -> LinearRows:
    """Return one cardinality row per line, matrix rows first. Redundant sides are infinite."""
    from scipy.sparse import csc_array

    choice_rows, choice_columns = counts.pairs.get_all_coordinates()
    lower, upper = np.concatenate([counts.rows, counts.columns], axis=1, dtype=np.float64)
    lines = np.column_stack([choice_rows, counts.pairs.shape[0] + choice_columns]).ravel()
    # Each choice has two entries: one in its matrix row and one in its matrix column.
    incidence = csc_array((np.ones(len(lines)), lines, np.arange(0, len(lines) + 1, 2)), (len(upper), len(choice_rows)))
    upper[upper >= np.bincount(lines, minlength=len(upper))] = np.inf
    return LinearRows(incidence, np.where(lower > 0, lower, -np.inf), upper)
