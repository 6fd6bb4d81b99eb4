"""The formulation of a constraint as a 0/1 linear program."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array

from dualsieve._engines.lp.prices import Prices, price_columns
from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.tolerance import are_integers
from dualsieve._runtime.types import Floats, Ints


def build_set_matrix(sets: Any, members: Any, set_count: int, column_count: int) -> Any:
    """Return a 0/1 matrix with one row per set, in which set ``sets[k]`` contains column ``members[k]``."""
    matrix = csr_array((np.ones(len(members)), (sets, members)), shape=(set_count, column_count))
    matrix.data[:] = 1.0
    return matrix


def get_members(sets: Any, set_index: int) -> Ints:
    return sets.indices[sets.indptr[set_index] : sets.indptr[set_index + 1]].astype(np.int64)


@dataclass
class IdealityClaim:
    """The user's unverified declaration that a formulation is ideal, and whether solving has refuted it."""

    is_refuted: bool = False


class Structure(NamedTuple):
    """The part of a formulation that does not depend on costs or domains."""

    system: LinearRows
    #: Sets of pairwise incompatible columns, as a 0/1 matrix.
    groups: Any
    is_ideal: bool = True
    #: Whether the groups are proven incompatible, rather than only declared so.
    is_certified: bool = True
    #: Whether the rows imply x <= 1 for every column.
    is_bounded: bool = True
    #: Set if ``is_ideal`` is only the user's declaration.
    ideality_claim: IdealityClaim | None = None
    #: With soft side constraints, a cost per column: the penalty of each auxiliary column, and 0 for each choice.
    penalties: Floats | None = None

    def extend_costs(self, costs: Floats) -> Floats:
        """Return the costs of all columns, given the ``costs`` of the choices."""
        auxiliary_costs = np.zeros(self.system.column_count) if self.penalties is None else self.penalties
        return np.append(costs, auxiliary_costs[len(costs) :])


def stack_structures(structures: list[Structure], columns: list[Ints]) -> Structure:
    """Return the block-diagonal combination of ``structures``. ``columns`` holds the new column indices of each."""
    order = np.argsort(np.concatenate(columns))
    systems = [structure.system for structure in structures]
    matrix = block_diag([system.by_column for system in systems], format="csc")[:, order]
    lower, upper = np.concatenate([(system.lower, system.upper) for system in systems], axis=1)
    return Structure(
        LinearRows(matrix, lower, upper),
        csr_array(block_diag([structure.groups for structure in structures], format="csc")[:, order]),
        is_ideal=all(structure.is_ideal for structure in structures),
        is_certified=all(structure.is_certified for structure in structures),
        is_bounded=all(structure.is_bounded for structure in structures),
        ideality_claim=IdealityClaim() if any(structure.ideality_claim for structure in structures) else None,
        penalties=np.concatenate([structure.extend_costs(np.empty(0)) for structure in structures])[order],
    )


@dataclass(frozen=True, kw_only=True)
class Formulation(LinearModel):
    """A 0/1 minimisation problem. The first ``choice_count`` columns are the choices, and the others are auxiliary.

    All costs are finite: a forbidden column has cost 0 and upper bound 0.
    """

    structure: Structure
    choice_count: int

    @classmethod
    def from_structure(cls, structure: Structure, costs: Floats, required: Ints) -> "Formulation":
        column_costs = structure.extend_costs(costs)
        lower = np.zeros(len(column_costs))
        lower[required] = 1.0
        return cls(
            np.where(column_costs < np.inf, column_costs, 0.0),
            structure.system,
            Box(lower, np.where(column_costs < np.inf, 1.0, 0.0)),
            np.ones(len(lower), bool),
            structure=structure,
            choice_count=len(costs),
        )

    def price_columns(self, duals: Floats) -> Prices:
        """Price ``duals`` against the original, unclipped costs."""
        return price_columns(self.rows, self.costs, duals, are_integers(self.costs))
