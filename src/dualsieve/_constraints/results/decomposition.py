"""The Decomposition class."""

from dataclasses import dataclass
from typing import NamedTuple

from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_count


class BlockGroup(NamedTuple):
    """The blocks of one kind."""

    kind: str
    multiplicity: int
    #: The dimensions of each block, such as "6 items". It is ``None`` if they differ.
    size: str | None

    def __str__(self) -> str:
        prefix = f"{self.multiplicity:,} x " if self.multiplicity > 1 else ""
        return prefix + (f"{self.kind} of {self.size}" if self.size else self.kind)


@public
@dataclass(frozen=True, repr=False)
class Decomposition:
    """The structure that was detected in a model. ``str`` gives a one-line summary.

    Attributes
    ----------
    blocks : tuple of named tuples
        One for each kind of block: its ``kind``, such as "knapsack"; its ``multiplicity``, which is the number of
        blocks of that kind; and their ``size``, such as "6 items", or ``None`` if their sizes differ.
    linking_row_count : int
        The number of linear rows on the blocks' choices that belong to no block: both hard and soft rows.
    core_sizes : tuple of int
        The number of choices in each restricted model that was passed to the general solver.

    Examples
    --------
    >>> import dualsieve as ds
    >>> from ortools.sat.python import cp_model
    >>> model = cp_model.CpModel()
    >>> tent, stove, boat = (model.new_bool_var(name) for name in ("tent", "stove", "boat"))
    >>> _ = model.add(tent + 2 * stove + 3 * boat <= 5)
    >>> model.maximize(6 * tent + 10 * stove + 12 * boat)
    >>> solver = ds.CpSolver()
    >>> _ = solver.solve(model)
    >>> print(solver.decomposition)
    knapsack of 3 items
    >>> solver.decomposition.blocks
    (BlockGroup(kind='knapsack', multiplicity=1, size='3 items'),)
    """

    blocks: tuple[BlockGroup, ...]
    linking_row_count: int
    core_sizes: tuple[int, ...] = ()

    def __str__(self) -> str:
        text = " and ".join(map(str, self.blocks))
        return f"{text} with {format_count(self.linking_row_count, 'linking row')}" if self.linking_row_count else text

    def __repr__(self) -> str:
        return f"<Decomposition: {self}>"
