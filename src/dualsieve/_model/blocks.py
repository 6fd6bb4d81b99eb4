"""The combinatorial structures that a block of a decomposition can have, as plain data."""

from dataclasses import dataclass, field

import numpy as np

from dualsieve._runtime.types import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """A structure on choices. Choice i is selected if and only if ``variables[i]`` equals ``values[i]``."""

    #: For display: the kind of structure, such as "knapsack", and its size, such as "12 items".
    kind: str
    size_text: str
    #: The model's column of each choice, or -1 for an auxiliary choice.
    variables: Ints
    values: Ints
    #: Indices of the model's rows that the block represents.
    source_rows: tuple[int, ...] = ()
    #: If the choices form a matrix, the row of each choice in that matrix. These are not rows of the model.
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    #: Whether each row of that matrix contains all values of one variable. Otherwise each choice is a literal.
    is_value_encoded: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class BipartiteBlock(Block):
    """Choices that are (row, column) pairs, with cardinality bounds on both that every solution of the model meets."""

    columns: Ints
    #: Minimum and maximum cardinality of each row or column, with shape (n, 2).
    row_bounds: Floats
    column_bounds: Floats
    #: Whether the bounds are equivalent to the source constraints, and not only a relaxation of them.
    is_equivalent: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class KnapsackBlock(Block):
    """Choices whose ``sizes``, of either sign, sum to at most ``capacity``."""

    sizes: Floats
    capacity: float


@dataclass(frozen=True, kw_only=True, eq=False)
class PathBlock(Block):
    """Choices that are the arcs of an acyclic graph, and form a path from ``source`` to ``sink``."""

    tails: Ints
    heads: Ints
    source: int
    sink: int
    is_forbidden: Bools | bool = False
