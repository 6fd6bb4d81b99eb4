"""Detect penalised slack variables, and convert their rows to soft limits.

With ``staff + short >= 4`` and ``10 * short`` in the objective, each unit by which ``staff`` is below 4 costs 10. A
slack variable covers one side of one row, or two sides that no solution violates together, as for an absolute value.
Detection is linear in the nonzeros.
"""

import numpy as np

from dualsieve._detection.rows import compute_activity_bounds
from dualsieve._interfaces.cpsat.variable_expansion import VariableExpansion
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Floats


def compute_max_penalty(soft_rows: LinearRows) -> float:
    """Return an upper bound on the penalty of any solution."""
    max_sides = np.nan_to_num(np.abs([soft_rows.lower, soft_rows.upper]), posinf=0).max(axis=0)
    return float(np.add(*soft_rows.get_penalties()) @ (abs(soft_rows.matrix).sum(axis=1) + max_sides))


def detect_penalties(rows: LinearRows, expansion: VariableExpansion, costs: Floats) -> tuple[LinearRows, Bools]:
    """Return the soft rows on the choices, and a mask of the variables that are penalised slacks.

    ``costs`` is indexed by variable, and each slack is measured from its min-cost bound. Each unit of violation adds at
    least the side's penalty to the total. A side without a slack is infinite, and has the penalty 0.
    """
    min_cost_bounds = np.where(costs > 0, *expansion.bounds)
    is_candidate = (costs != 0) & expansion.get_undetermined_mask() & np.isfinite(min_cost_bounds)
    row_indices = np.flatnonzero((abs(rows.matrix) @ is_candidate > 0) & expansion.get_exact_row_mask(rows))
    coefficients = rows.matrix[row_indices] @ expansion.matrix
    coefficients.eliminate_zeros()
    has_choices = np.diff(coefficients.indptr) > 0
    rows = rows.select_rows(row_indices[has_choices], sparse=True)
    coefficients = coefficients[has_choices]
    by_variable = rows.matrix.tocsc()
    min_activities, max_activities = compute_activity_bounds(rows.matrix, expansion.bounds)
    # Indexed by side (0 is lower, 1 is upper) and row: the bound on the choices' activity, and the unit penalty.
    row_bounds = np.array([rows.lower - max_activities, rows.upper - min_activities])
    unit_penalties = np.zeros((2, rows.row_count))
    is_slack = np.zeros(len(costs), bool)
    for variable in np.flatnonzero(is_candidate).tolist():
        column_slice = slice(*by_variable.indptr[variable : variable + 2])
        row_indices = by_variable.indices[column_slice]
        entries = by_variable.data[column_slice] * np.sign(costs[variable])
        sides = (entries < 0).astype(np.int64)
        domain_span = expansion.bounds.upper[variable] - expansion.bounds.lower[variable]
        # The row bounds that apply while the variable is at its min-cost bound.
        soft_bounds = (
            row_bounds[sides, row_indices] + entries * domain_span
            if domain_span < np.inf
            else np.full(len(row_indices), np.inf)
        )
        is_usable = np.isfinite(soft_bounds) & (np.abs(entries) == 1) & (unit_penalties[sides, row_indices] == 0)
        row_indices, entries, sides, soft_bounds = (
            array[is_usable] for array in (row_indices, entries, sides, soft_bounds)
        )
        are_exclusive = (
            len(row_indices) == 2 and not (entries @ coefficients[row_indices]).any() and entries @ soft_bounds <= 0
        )
        if len(row_indices) == 1 or are_exclusive:
            row_bounds[sides, row_indices] = soft_bounds
            unit_penalties[sides, row_indices] = abs(costs[variable])
            is_slack[variable] = True
    lower, upper = np.where(unit_penalties > 0, row_bounds, [[-np.inf], [np.inf]])
    # The sides cross if both slack variables must leave their min-cost bounds. Lowering ``lower`` is a relaxation.
    lower = np.minimum(lower, upper)
    soft_rows = LinearRows(coefficients, lower, upper, None, *unit_penalties)
    return soft_rows.select_rows(np.flatnonzero(unit_penalties.any(axis=0)), sparse=True), is_slack
