"""A relaxation of a CP-SAT model, with the model's remaining rows as optional side constraints."""

from typing import NamedTuple

import numpy as np

from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.results.decomposition import BlockGroup
from dualsieve._model.blocks import BipartiteBlock
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints


class Relaxation(NamedTuple):
    """Each model solution maps to a solution of ``constraint``, whose total plus ``constant`` is no greater."""

    blocks: tuple[BlockGroup, ...]
    constraint: Constraint
    constant: float
    #: Choice i is selected if ``variables[i]`` equals ``values[i]``. A variable of -1 means none.
    variables: Ints
    values: Ints
    #: The model's remaining rows, in terms of the choices.
    rows: LinearRows
    #: The rows that the model may violate at a penalty.
    soft_rows: LinearRows
    #: Whether this appears to cover the full model, except for subtours. A heuristic: correctness never depends on it.
    is_complete: bool
    #: The circuit's arcs, if the relaxation is a single circuit.
    circuit: BipartiteBlock | None = None
    #: Whether it is built from detected blocks. Their rows are all priced at once, and CP-SAT may be the better solver.
    is_block_structured: bool = False

    def to_choice_mask(self, variables: Ints, values: Ints, variable_count: int) -> Bools:
        """Return the mask of the choices selected by a partial assignment of ``values`` to ``variables``."""
        # The extra last entry is never assigned. Choices with the variable -1 read it.
        is_assigned = np.zeros(variable_count + 1, bool)
        is_assigned[variables] = True
        point = np.zeros(variable_count + 1, np.int64)
        point[variables] = values
        return is_assigned[self.variables] & (point[self.variables] == self.values)

    def find_violated_rows(self, chosen: Bools) -> Ints:
        """Return the indices of the ``rows`` that ``chosen`` violates."""
        return np.flatnonzero(self.rows.find_violations(self.rows.matrix @ chosen.astype(float)))

    def build_side_constrained(self, row_indices: Ints) -> Constraint:
        """Return ``constraint`` subject to the rows in ``row_indices`` and to all soft rows."""
        constrained = self.constraint
        for rows in (self.rows.select_rows(row_indices, sparse=True), self.soft_rows):
            if rows.row_count:
                constrained = constrained.subject_to(
                    rows.matrix, rows.lower, rows.upper, under=rows.lower_penalties, over=rows.upper_penalties
                )
        return constrained
