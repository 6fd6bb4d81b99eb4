"""Plain data by which an engine describes itself to a Dantzig-Wolfe decomposition."""

import math
from dataclasses import dataclass

from dualsieve._model.linear_rows import LinearRows


@dataclass(frozen=True, eq=False)
class BlockStructure:
    """The structure of one block. Its exact type selects the pricer; for this base type, that is the block's engine."""

    #: The block's constraints that the pricer receives as explicit rows.
    rows: LinearRows
    #: Column count of a compact LP that is as strong as pricing the block, or ``inf`` if there is none.
    compact_column_count: float = math.inf
    #: Arc count of the block's layered graph, if it has one.
    arc_count: int = 0


class KnapsackStructure(BlockStructure):
    """A block of 0/1 items that only explicit rows constrain."""
