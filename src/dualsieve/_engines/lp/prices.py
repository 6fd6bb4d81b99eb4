"""Safe dual pricing: the bound that a vector of multipliers proves for linear rows, despite rounding errors.

Let u be positive only on rows with a lower bound and negative only on rows with an upper bound, and let r = c - uA.
Every feasible x in a box then has c.x >= u.b + min r.x, where b holds the corresponding row bounds and the minimum is
over the box. This holds for any u, so the solver that found u need not be trusted. The rounding error of each step is
bounded and subtracted (Neumaier and Shcherbina, 2004). Pricing takes O(nonzeros).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats


class Prices(NamedTuple):
    """Row duals, their objective term u.b and the reduced costs, with bounds on the rounding errors."""

    duals: Floats
    row_objective: float
    row_objective_error: float
    reduced: Floats
    reduced_error: Floats

    def compute_objective(self, box: Box) -> float:
        """Return the dual objective over a finite ``box``, ignoring rounding errors."""
        return self.row_objective + float((self.reduced * np.where(self.reduced > 0, *box)).sum())

    def compute_safe_bound(self, box: Box) -> float:
        """Return a safe lower bound on the objective over a finite ``box``."""
        if self.is_exact():
            return self.compute_objective(box)
        side = np.where(self.reduced > 0, *box)
        has_certain_sign = np.abs(self.reduced) >= self.reduced_error
        terms = self.reduced * side - self.reduced_error * np.where(
            has_certain_sign, np.abs(side), 2 * np.maximum(-box.lower, box.upper)
        )
        rounding_error = _bound_sum_error(terms) + 2 * EPSILON * abs(self.row_objective)
        return self.row_objective + float(terms.sum()) - self.row_objective_error - rounding_error

    def compute_safe_increases(self) -> tuple[Floats, Floats]:
        """Return the safe bound increase per unit above each column's lower bound, and per unit below its upper."""
        return np.maximum(self.reduced - self.reduced_error, 0.0), np.maximum(-self.reduced - self.reduced_error, 0.0)

    def is_exact(self) -> bool:
        """Return whether there is no rounding error, which requires integer prices on a 0/1 box."""
        return self.row_objective_error == 0


def _bound_sum_error(terms: Floats) -> float:
    """Bound the error of ``terms.sum()``.

    NumPy sums a contiguous array pairwise, in blocks of 128 with eight lanes.
    """
    depth = min(np.count_nonzero(terms), 20 + np.log2(len(terms) + 1))
    return float((depth + 2) * EPSILON * np.abs(terms).sum())


def price_columns(rows: LinearRows, costs: Floats, duals: Floats, is_integral: bool = False) -> Prices:
    """Compute reduced costs for finite ``costs``.

    If ``is_integral``, integer duals on a 0/1 box are priced exactly.
    """
    is_usable = np.isfinite(duals) & np.isfinite(np.where(duals > 0, rows.lower, rows.upper))
    duals = np.where(is_usable, duals, 0.0)
    rounded = np.rint(duals)
    # Duals that are integers up to rounding error are rounded. The bound is valid for any duals.
    is_integral = is_integral and rows.is_integral and np.abs(duals - rounded).max(initial=0.0) * rows.max_entry < 1e-7
    duals = rounded if is_integral else duals
    terms = duals * np.where(duals > 0, rows.lower, np.where(duals < 0, rows.upper, 0.0))
    columns, magnitudes, relative_errors = rows.pricing_data
    reduced = costs - columns @ duals
    column_magnitudes = np.abs(costs) + magnitudes @ np.abs(duals)
    if (
        is_integral
        and np.abs(terms).sum() + np.abs(reduced).sum(where=reduced < 0) + column_magnitudes.max(initial=0.0) < 2**53
    ):
        return Prices(duals, float(terms.sum()), 0.0, reduced, np.zeros(rows.column_count))
    # The smallest positive float, 5e-324, keeps the error nonzero, so that ``is_exact`` is false.
    return Prices(
        duals, float(terms.sum()), _bound_sum_error(terms) + 5e-324, reduced, relative_errors * column_magnitudes
    )


def is_farkas_ray(rows: LinearRows, ray: Floats | None, box: Box) -> bool:
    """Return whether ``ray`` is a Farkas certificate that no point of the 0/1 ``box`` satisfies the rows."""
    return (
        ray is not None
        and price_columns(rows, np.zeros(rows.column_count), ray, is_integral=True).compute_safe_bound(box) > 0
    )
