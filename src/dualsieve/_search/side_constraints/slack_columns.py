"""Side rows in a 0/1 formulation. The violation of each soft side is binary-encoded in slack columns.

The encoding is exact for an integer row. For a non-integer row, the violation is discretised on a fine grid and the
side is relaxed by one grid step, so the formulation slightly underestimates the penalty and remains a relaxation.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack

from dualsieve._engines.lp.formulation import Structure
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.types import Bools, Floats, Ints

#: The grid step of a non-integer row is about ``2**-_GRID_BITS`` times its maximum violation.
_GRID_BITS = 30


class _SlackEncoding(NamedTuple):
    #: For each soft side: its index among all lower sides followed by all upper sides, and its grid step.
    side_indices: Ints
    grid_steps: Floats
    #: For each slack column: the soft side that it encodes, and its bit position.
    column_sides: Ints
    bit_positions: Ints


def _build_slack_encoding(rows: LinearRows) -> _SlackEncoding:
    side_indices = np.flatnonzero(np.concatenate(rows.get_penalties()) < np.inf)
    max_violations = rows.compute_max_soft_violations()
    _, exponents = np.frexp(max_violations)
    is_integral = np.tile(rows.rounding, 2)[side_indices] == 0
    bit_counts = np.where(is_integral, exponents, (max_violations > 0) * (_GRID_BITS + 1)).astype(np.int64)
    grid_steps = np.where(is_integral, 1.0, np.ldexp(1.0, exponents - _GRID_BITS))
    return _SlackEncoding(
        side_indices,
        grid_steps,
        np.repeat(np.arange(len(side_indices)), bit_counts),
        concatenate_ranges(0 * bit_counts, bit_counts),
    )


def add_side_rows(structure: Structure, rows: LinearRows) -> Structure:
    """Return ``structure`` with ``rows`` and their slack columns appended."""
    base_system = structure.system
    coefficients = csr_array(rows.matrix, copy=True)
    coefficients.resize((len(rows.upper), base_system.column_count))
    if not rows.is_soft:
        return structure._replace(
            system=base_system.with_rows(coefficients, rows.lower, rows.upper), is_ideal=False, ideality_claim=None
        )
    side_indices, grid_steps, column_sides, bit_positions = _build_slack_encoding(rows)
    is_upper, side_rows = np.divmod(side_indices, len(rows.upper))
    bit_values = np.ldexp(grid_steps[column_sides], bit_positions)
    signed_values = np.where(is_upper[column_sides], -bit_values, bit_values)
    slack_matrix = coo_array(
        (signed_values, (side_rows[column_sides], np.arange(len(column_sides)))), (len(rows.upper), len(column_sides))
    )
    margins = np.zeros(2 * len(rows.upper))
    margins[side_indices] = np.where(rows.rounding[side_rows] > 0, grid_steps + rows.rounding[side_rows], 0.0)
    lower_margins, upper_margins = margins.reshape(2, -1)
    matrix, groups = csr_array(base_system.by_row, copy=True), csr_array(structure.groups, copy=True)
    for array in (matrix, groups):
        array.resize((array.shape[0], base_system.column_count + len(column_sides)))
    system = LinearRows(matrix, base_system.lower, base_system.upper).with_rows(
        hstack([coefficients, slack_matrix]), rows.lower - lower_margins, rows.upper + upper_margins
    )
    penalties = np.append(np.zeros(base_system.column_count), rows.get_soft_weights()[column_sides] * bit_values)
    return Structure(
        system, groups, is_ideal=False, is_certified=structure.is_certified, is_bounded=False, penalties=penalties
    )


def encode_slacks(rows: LinearRows, selected: Ints) -> Bools:
    """Return the values of the slack columns for the solution ``selected``."""
    _, grid_steps, column_sides, bit_positions = _build_slack_encoding(rows)
    step_counts = np.floor(rows.compute_soft_violations(rows.compute_activities(selected)) / grid_steps).astype(
        np.int64
    )
    return ((step_counts[column_sides] >> bit_positions) & 1) == 1
