"""Rewrite the objective as variable costs, replacing auxiliary variables by the sums that define them.

Minimising z under z >= 3 a + 2 b gives a and b the costs 3 and 2. Each step subtracts a multiple of one row from the
objective, as in Lagrangian relaxation, so the result is a lower bound. No row is used twice, which keeps the time
linear in the nonzeros.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.model_rows import MAX_EXACT_SUM
from dualsieve._interfaces.cpsat.objective import Objective
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.types import Bools, Floats


class VariableCosts(NamedTuple):
    """Costs such that ``values @ x + constant`` is a lower bound on the total of each solution x."""

    values: Floats
    constant: float
    #: Largest magnitude of any intermediate value.
    magnitude: float


def substitute_sums(
    objective: Objective, rows: LinearRows, is_replaceable: Bools, bounds: Box | None = None
) -> VariableCosts | None:
    """Add multiples of ``rows`` that cancel the variables in ``is_replaceable``. Return ``None`` if inexact.

    A variable is cancelled by its longest equality, or else by an inequality if exactly one bounds it in the improving
    direction. A positive multiplier uses the row's lower bound, and a negative one its upper bound.

    If the variables' ``bounds`` are passed, penalty variables are kept: those defined by a short sum that can go beyond
    the variable's min-cost bound.
    """
    coefficients = objective.coefficients.astype(float)
    values = np.bincount(objective.variables, coefficients, len(is_replaceable)).astype(float)
    magnitude = np.bincount(objective.variables, np.abs(coefficients), 1).max()
    constant = 0.0
    is_unused = np.ones(len(rows.lower), bool)
    is_replaceable = is_replaceable.copy()
    by_variable = rows.by_column
    lengths = np.diff(rows.matrix.indptr)
    for _ in range(tuning.SUBSTITUTION_DEPTH):
        for variable in np.flatnonzero(is_replaceable & (values != 0)).tolist():
            is_replaceable[variable] = False
            column_slice = slice(*by_variable.indptr[variable : variable + 2])
            row_indices = by_variable.indices[column_slice]
            multipliers = values[variable] / by_variable.data[column_slice]
            right_hand_sides = np.where(multipliers > 0, rows.lower[row_indices], rows.upper[row_indices])
            is_usable = (
                is_unused[row_indices] & np.isfinite(right_hand_sides) & (lengths[row_indices] > 1) & (multipliers != 0)
            )
            if objective.is_integral:
                is_usable &= values[variable] % by_variable.data[column_slice] == 0
            is_equality = is_usable & (rows.lower[row_indices] == rows.upper[row_indices])
            if not is_equality.any() and is_usable.sum() != 1:
                continue
            pivot_index = np.argmax(lengths[row_indices] * (is_equality if is_equality.any() else is_usable))
            row_slice = slice(*rows.matrix.indptr[row_indices[pivot_index] : row_indices[pivot_index] + 2])
            members = rows.matrix.indices[row_slice]
            scaled_row = multipliers[pivot_index] * rows.matrix.data[row_slice]
            # A sum is short if it contains at most half of the variables.
            if bounds is not None and 2 * len(members) <= len(values):
                is_other = members != variable
                min_sum = np.min([-scaled_row[is_other] * bound[members[is_other]] for bound in bounds], axis=0).sum()
                if min_sum + multipliers[pivot_index] * right_hand_sides[pivot_index] < min(
                    values[variable] * bound[variable] for bound in bounds
                ):
                    continue
            is_unused[row_indices[pivot_index]] = False
            values[members] -= scaled_row
            values[variable] = 0.0
            constant += multipliers[pivot_index] * right_hand_sides[pivot_index]
            magnitude = max(magnitude, np.abs(scaled_row).max(), np.abs(values[members]).max(), abs(constant))
    return VariableCosts(values, float(constant), float(magnitude)) if magnitude < MAX_EXACT_SUM else None
