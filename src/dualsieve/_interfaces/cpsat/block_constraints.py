"""Build the minimising constraint of a detected block."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from dualsieve._constraints.assignment import Assignment
from dualsieve._constraints.cardinality import Cardinality
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.knapsack import Knapsack
from dualsieve._constraints.regular import Regular
from dualsieve._interfaces.cpsat.automata import AutomatonBlock
from dualsieve._model.blocks import BipartiteBlock, Block, KnapsackBlock, PathBlock
from dualsieve._runtime.types import Floats


def concatenate_blocks(blocks: list[BipartiteBlock]) -> BipartiteBlock:
    """Combine ``blocks`` block-diagonally, with no row or column in common."""
    row_starts = np.cumsum([0, *(len(block.row_bounds) for block in blocks)])
    column_starts = np.cumsum([0, *(len(block.column_bounds) for block in blocks)])
    return replace(
        blocks[0],
        variables=np.concatenate([block.variables for block in blocks]),
        values=np.concatenate([block.values for block in blocks]),
        rows=np.concatenate([block.rows + row_starts[index] for index, block in enumerate(blocks)]),
        columns=np.concatenate([block.columns + column_starts[index] for index, block in enumerate(blocks)]),
        row_bounds=np.concatenate([block.row_bounds for block in blocks]),
        column_bounds=np.concatenate([block.column_bounds for block in blocks]),
    )


def split_parallel_choices(block: BipartiteBlock) -> BipartiteBlock:
    """Replace each duplicate (row, column) choice by a path of three choices, through a new column and a new row.

    These two are matched to each other if and only if the choice is not selected. Existing choice indices are
    preserved.
    """
    keys = block.rows * len(block.column_bounds) + block.columns
    order = np.argsort(keys, kind="stable")
    duplicates = order[1:][keys[order[1:]] == keys[order[:-1]]]
    if not duplicates.size:
        return block
    new_rows = len(block.row_bounds) + np.arange(len(duplicates))
    new_columns = len(block.column_bounds) + np.arange(len(duplicates))
    columns = block.columns.copy()
    columns[duplicates] = new_columns
    placeholders = np.full(2 * len(duplicates), -1)
    unit_bounds = np.ones((len(duplicates), 2))
    return replace(
        block,
        variables=np.append(block.variables, placeholders),
        values=np.append(block.values, placeholders),
        rows=np.concatenate([block.rows, new_rows, new_rows]),
        columns=np.concatenate([columns, new_columns, block.columns[duplicates]]),
        row_bounds=np.concatenate([block.row_bounds, unit_bounds]),
        column_bounds=np.concatenate([block.column_bounds, unit_bounds]),
    )


def build_constraint(block: Block, costs: Floats) -> Constraint:
    """Return the constraint of ``block``. ``costs`` is flat, with one entry per choice."""
    if isinstance(block, KnapsackBlock):
        return Knapsack(costs, sizes=block.sizes, capacity=block.capacity, maximize=False)
    if isinstance(block, PathBlock):
        return DagPath(block.tails, block.heads, np.where(block.is_forbidden, np.inf, costs), block.source, block.sink)
    if isinstance(block, AutomatonBlock):
        costs = np.where(block.allowed, costs.reshape(block.allowed.shape), np.inf)
        return Regular(costs, block.transitions, block.start, block.accepting)
    assert isinstance(block, BipartiteBlock)
    row_count = len(block.row_bounds)
    column_count = len(block.column_bounds)
    matrix = coo_array((costs, (block.rows, block.columns)), shape=(row_count, column_count))
    lower, upper = block.column_bounds.T
    if (
        (block.row_bounds == 1).all()
        and (upper == 1).all()
        and (row_count == column_count or (row_count < column_count and not lower.any()))
    ):
        return Assignment(matrix)
    return Cardinality(matrix, lower, upper, row_lower=block.row_bounds[:, 0], row_upper=block.row_bounds[:, 1])
