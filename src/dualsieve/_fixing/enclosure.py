"""Prove in floating-point arithmetic that an exact solution of linear inequalities lies near an approximate one.

The active rows become equations A d = r for a correction d of the interior variables. If R is an approximate right
inverse and E = I - A R has norm below 1, then d = R z solves them for some z with |z| <= |r| + |E| max|r| / (1 - ||E||)
(Rump, 2010). All rounding errors are included. The proof fails if the active rows are linearly dependent.
"""

import numpy as np

from dualsieve._fixing import tuning
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats

#: The relative distance within which a row's side or a variable's bound counts as active.
_ACTIVE_TOLERANCE = 1e-9


def compute_activity(system: LinearRows, point: Floats) -> tuple[Floats, Floats]:
    """Return each row's activity and an error bound that includes the decimal-to-binary conversion of the data."""
    # One ``EPSILON`` per term of the sum, and a margin of 16 for the conversions.
    error = (np.diff(system.by_row.indptr) + 16) * EPSILON * (system.magnitudes @ np.abs(point))
    return system.by_column @ point, error


def compute_radius(system: LinearRows, box: Box, point: Floats) -> Floats | None:
    """Return a radius around ``point`` that contains a point of ``box`` satisfying the affected rows, or None.

    A row is affected if it contains a column with a nonzero radius.
    """
    from scipy.sparse.linalg import splu

    activity, error = compute_activity(system, point)
    is_interior = np.minimum(point - box.lower, box.upper - point) > _ACTIVE_TOLERANCE * (1 + np.abs(point))
    row_norms = system.magnitudes @ (1.0 * is_interior)
    slack = np.minimum(activity - system.lower, system.upper - activity)
    is_active = (row_norms > 0) & (slack <= error + _ACTIVE_TOLERANCE * row_norms)
    rows = np.flatnonzero(is_active)
    columns = np.flatnonzero(is_interior & (system.magnitudes.T @ (1.0 * is_active) > 0))
    if not 0 < len(rows) <= len(columns) or len(rows) * len(columns) > tuning.MAX_INVERSE_ENTRIES:
        return None
    matrix = system.by_row[rows][:, columns].multiply(1 / row_norms[rows, None]).tocsr()
    try:
        inverse = matrix.T @ splu((matrix @ matrix.T).tocsc()).solve(np.eye(len(rows)))
    except RuntimeError:  # The matrix is singular.
        return None
    # ``defects`` bounds the absolute row sums of E, so its maximum bounds ||E||.
    defects = np.abs(np.eye(len(rows)) - matrix @ inverse).sum(axis=1)
    inverse = np.abs(inverse)
    defects += (len(columns) + 16) * EPSILON * (abs(matrix) @ inverse.sum(axis=1))
    if not defects.max() < 0.25:
        return None
    residuals = (np.abs(slack[rows]) + error[rows]) / row_norms[rows]
    # The factors 2 exceed 1 / (1 - ||E||) and the relative rounding error of these sums of nonnegative terms.
    radius = np.zeros(system.column_count)
    radius[columns] = 2 * (inverse @ (residuals + 2 * defects * residuals.max()) + EPSILON * np.abs(point[columns]))
    radius[columns] += 1e-200  # Keeps the radius positive if the products underflow.
    is_row_valid = is_active | (row_norms == 0) | (slack > error + 2 * (system.magnitudes @ radius))
    is_in_box = (box.lower < point - radius) & (point + radius < box.upper)
    if not (is_row_valid.all() and is_in_box[columns].all() and (system.lower <= system.upper).all()):
        return None
    return radius
