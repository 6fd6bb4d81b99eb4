"""A linear or mixed-integer program."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import Bools, Floats, Ints

#: Solvers treat a bound of this magnitude as infinite.
INFINITE_BOUND = 1e20
#: The flags of ``LinearModel.integrality``. A semi-continuous or semi-integer column is either 0 or within its bounds.
CONTINUOUS, INTEGER, SEMI = 0, 1, 2


@dataclass(frozen=True)
class LinearModel:
    """Minimise or maximise ``costs @ x + offset`` subject to ``rows`` and ``bounds``. No array is copied."""

    costs: Floats
    rows: LinearRows
    bounds: Box
    #: The type of each column, coded as in HiGHS and ``scipy.optimize.milp``. A mask of integer columns is also valid.
    integrality: Ints | Bools
    maximize: bool = False
    offset: float = 0.0
    name: str = ""
    objective_name: str = ""
    #: Either no names, or one for each column or row. A name may be empty.
    column_names: list[str] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)
    #: Notes for the user on how the model was read or is written.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def is_integer(self) -> Bools:
        """The mask of integer and semi-integer columns."""
        return np.isin(self.integrality, [INTEGER, INTEGER | SEMI])

    @cached_property
    def is_semi(self) -> Bools:
        return np.isin(self.integrality, [SEMI, INTEGER | SEMI])

    @cached_property
    def is_binary(self) -> Bools:
        return (self.integrality == INTEGER) & (self.bounds.lower == 0) & (self.bounds.upper == 1)

    def is_contradictory(self) -> bool:
        """Return whether the lower bound of a row or of a column exceeds its upper bound."""
        return bool((self.rows.lower > self.rows.upper).any()) or self.bounds.is_empty()


def format_names(names: list[str]) -> str:
    """Return the first name and the count of the others, for a note."""
    first = f'"{format_label(names[0])}"'
    return first if len(names) == 1 else f"{first} and {len(names) - 1:,} more"
