"""Turn the Booleans that no block determines into choices, so that the rows that contain them are not relaxed."""

from collections.abc import Sequence

import numpy as np

from dualsieve._detection.knapsacks import build_knapsack_block
from dualsieve._detection.rows import compute_entry_rows
from dualsieve._interfaces.cpsat.automata import AutomatonBlock
from dualsieve._interfaces.cpsat.variable_expansion import VariableExpansion
from dualsieve._model.blocks import Block
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Ints


def add_booleans_to_blocks(
    blocks: Sequence[Block], booleans: Ints, rows: LinearRows, expansion: VariableExpansion
) -> list[Block]:
    """Return ``blocks`` extended with a choice for each of ``booleans``.

    A Boolean whose rows involve only one block is inserted into it, if the block is an automaton. The others become
    zero-size items of an extra knapsack.
    """
    starts = np.cumsum([0, *(len(block.variables) for block in blocks)])
    rows_by_boolean = abs(rows.matrix[:, booleans]).T.tocsr()
    coefficients = (abs(rows.matrix) @ abs(expansion.matrix)).tocsr()
    # The first and last choice index of each row, and then over all rows of each Boolean.
    first_choices = np.full(len(booleans), starts[-1])
    last_choices = np.full(len(booleans), -1)
    for extreme, reduce in ((first_choices, np.minimum), (last_choices, np.maximum)):
        by_row = np.full(len(rows.lower), extreme[0])
        reduce.at(by_row, compute_entry_rows(coefficients), coefficients.indices)
        reduce.at(extreme, compute_entry_rows(rows_by_boolean), by_row[rows_by_boolean.indices])
    is_unassigned = np.ones(len(booleans), bool)
    extended_blocks: list[Block] = []
    for block, start, stop in zip(blocks, starts, starts[1:], strict=False):
        is_in_block = (start <= first_choices) & (first_choices <= last_choices) & (last_choices < stop)
        if isinstance(block, AutomatonBlock) and is_in_block.any():
            extended_blocks.append(block.insert_booleans(booleans[is_in_block], last_choices[is_in_block] - start))
            is_unassigned &= ~is_in_block
        else:
            extended_blocks.append(block)
    if is_unassigned.any():
        extended_blocks.append(build_knapsack_block(booleans[is_unassigned], np.zeros(is_unassigned.sum()), 0.0))
    return extended_blocks
