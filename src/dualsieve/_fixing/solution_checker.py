"""Repair and verification of a candidate solution.

A solver accepts y = 5e-7 as 0, which with x <= 1e7 y allows x = 5 at no cost. So the integer columns are rounded,
each semi-continuous column is set off or on, and the LP over the continuous columns is re-solved. This takes at most
two LPs. The result is then verified by ``verify_point``.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._fixing.exact import WorkLimitExceeded, find_exact_point, to_fraction, verify_point
from dualsieve._fixing.model import FEASIBILITY_TOLERANCE, NormalizedModel
from dualsieve._fixing.reduced_lp import ReducedLp
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_label
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Bools, Floats

#: Relative row or domain violation above which a point from a file is rejected without repair.
_MAX_REPAIRABLE_VIOLATION = 1e-4
#: The relative violation of a row up to which a point is corrected directly, without solving an LP.
_MAX_CORRECTABLE_VIOLATION = 1e-9
#: The violation of an equality, relative to its continuous terms, that rounded data can explain.
_ROUNDING_TOLERANCE = 1e-12
#: Relative margin on the objective value of a point that is feasible to rounding error but is not verified.
_UNVERIFIED_MARGIN = 1e-7
#: Magnitudes below which a value in an LP solution may be a zero with rounding error.
_ZERO_TOLERANCES = (0.0, 1e-13, 1e-11, 1e-9)


class SolutionChecker:
    """Checks points against the rows and the exact domains. ``NormalizedModel.bounds`` is only the domains' hull."""

    def __init__(self, model: NormalizedModel) -> None:
        self._model = model
        #: Best objective value, plus a margin, among the unverified points that are feasible to rounding error.
        self.unverified_value = math.inf
        self._has_exceeded_work_limit = False
        self.is_semi: Bools = model.original.is_semi
        self.is_integer: Bools = model.original.is_integer
        #: The bounds of each column. A semi-continuous column may also be 0 (off).
        self.on_bounds = Box(
            np.where(self.is_integer, np.ceil(model.original.bounds.lower), model.original.bounds.lower),
            np.where(self.is_integer, np.floor(model.original.bounds.upper), model.original.bounds.upper),
        )

    def compute_objective(self, point: Floats) -> float:
        """Return the objective value of ``point``, including the offset, in the minimisation sense."""
        return math.fsum(self._model.costs * point) + self._model.offset

    def round_to_nearest(self, point: Floats) -> Floats:
        """Return the value nearest to ``point`` in each column's domain."""
        on_values = np.clip(np.where(self.is_integer, np.rint(point), point), *self.on_bounds)
        is_off = (np.abs(point) <= np.abs(point - on_values)) | (self.on_bounds.lower > self.on_bounds.upper)
        return np.where(self.is_semi & is_off, 0.0, on_values)

    def round_away_from_zero(self, point: Floats) -> Floats:
        """Like ``round_to_nearest``, but round a tiny nonzero integer or semi-continuous value away from 0."""
        is_tiny = (
            (np.abs(point) > _ZERO_TOLERANCES[1])
            & (self.round_to_nearest(point) == 0)
            & (self.is_integer | self.is_semi)
        )
        targets = np.where(self.is_integer, np.sign(point), point)
        on_values = np.clip(targets, *self.on_bounds)
        return np.where(
            is_tiny & (self.on_bounds.lower <= self.on_bounds.upper), on_values, self.round_to_nearest(point)
        )

    def certify_value(self, point: Floats) -> float:
        """Return an upper bound on the objective value of an exact solution near ``point``, or ``inf``.

        ``point`` must be a result of ``round_to_nearest``. If verification fails but ``point`` is feasible to rounding
        error, ``unverified_value`` is updated.
        """
        model = self._model
        is_off = self.is_semi & (point == 0)
        if ((self.on_bounds.lower > self.on_bounds.upper) & ~is_off).any() or self.find_violated_row(point):
            return math.inf
        box = Box(*np.where(self.is_integer | is_off, point, self.on_bounds))
        tolerance = self._compute_data_tolerance(point)
        is_continuous = box.lower < box.upper
        magnitudes = model.rows.magnitudes
        try:
            if enclosure := verify_point(model.rows, box, point, tolerance, is_quick=self._has_exceeded_work_limit):
                center, radius = enclosure
                total = sum(to_fraction(model.costs[column]) * value for column, value in center.items())
                return float(total + to_fraction(model.offset) + to_fraction(float(np.abs(model.costs) @ radius)))
            relative_tolerance = np.where(model.rows.lower == model.rows.upper, _ROUNDING_TOLERANCE, 4 * EPSILON)
            rounding = relative_tolerance * (magnitudes @ np.abs(point * is_continuous))
        except WorkLimitExceeded:
            self._has_exceeded_work_limit = True
            rounding = (
                _MAX_CORRECTABLE_VIOLATION * (magnitudes @ np.abs(point)) * (magnitudes @ (1.0 * is_continuous) > 0)
            )
        tolerance += np.minimum(rounding, FEASIBILITY_TOLERANCE)
        if rounding.any() and find_exact_point(model.rows, Box(point, point), point, tolerance) is not None:
            margin = _UNVERIFIED_MARGIN * float(np.abs(model.costs * point) @ is_continuous)
            self.unverified_value = min(self.unverified_value, self.compute_objective(point) + margin)
        return math.inf

    def has_violated_fixed_row(self, box: Box, row_slack: Floats) -> bool:
        """Return whether a row that ``box`` fixes entirely is violated beyond ``row_slack``, in exact arithmetic."""
        system = self._model.rows
        point = np.clip(0.0, *box)  # The point of ``box`` nearest to zero. Only its fixed columns matter.
        has_unfixed = system.magnitudes @ (1.0 * (box.lower < box.upper)) > 0
        tolerance = np.where(has_unfixed, np.inf, self._compute_data_tolerance(point) + row_slack)
        return find_exact_point(system, Box(point, point), point, tolerance) is None

    def _compute_data_tolerance(self, point: Floats) -> Floats:
        """Return the violation of each row at ``point`` that rounded coefficients and sides can explain."""
        entry_errors, side_errors = self._data_errors
        return np.asarray(entry_errors @ np.abs(point) + side_errors)

    def find_violated_row(self, point: Floats) -> str | None:
        """Describe the first row violation that is too large to correct without an LP, or return None."""
        return self._find_row_violation(
            point, _MAX_CORRECTABLE_VIOLATION * (self._model.rows.magnitudes @ np.abs(point))
        )

    @cached_property
    def _data_errors(self) -> tuple[Any, Floats]:
        """The rounding errors of the matrix entries, and of each row's sides."""
        system = self._model.rows
        entry_errors = system.magnitudes.copy()
        entry_errors.data = _estimate_rounding_errors(entry_errors.data)
        return entry_errors, _estimate_rounding_errors(system.lower) + _estimate_rounding_errors(system.upper)

    def find_large_violation(self, point: Floats, is_listed: Bools) -> str | None:
        """Describe a violation too large to result from solver tolerances or print rounding, or return None.

        Rows with a continuous column outside ``is_listed`` are skipped, since its value may still change.
        """
        if (is_infinite := ~np.isfinite(point)).any():
            return self._format_domain_violation(point, is_infinite)
        tolerance = _MAX_REPAIRABLE_VIOLATION * np.where(self.is_integer, 1.0, 1 + np.abs(point))
        if (is_outside := np.abs(point - self.round_to_nearest(point)) > tolerance).any():
            return self._format_domain_violation(point, is_outside)
        magnitudes = self._model.rows.magnitudes
        has_unlisted_continuous = magnitudes @ (1.0 * (self._get_continuous_mask() & ~is_listed)) > 0
        return self._find_row_violation(
            point,
            np.where(has_unlisted_continuous, np.inf, _MAX_REPAIRABLE_VIOLATION * (1 + magnitudes @ np.abs(point))),
        )

    def certify_roundings(self, point: Floats, limits: SolveLimits) -> float:
        """Return the best certified value among the roundings of a finite ``point``, or ``inf``. At most two LPs."""
        roundings = [self.round_to_nearest(point)]
        if not np.array_equal(rounded_away := self.round_away_from_zero(point), roundings[0]):
            roundings.append(rounded_away)
        return min(self._certify_completion(rounded, limits) for rounded in roundings)

    def _certify_completion(self, rounded: Floats, limits: SolveLimits) -> float:
        """Return the certified value of ``rounded`` with its continuous columns re-solved, or else unchanged."""
        solved = self._solve_continuous(rounded, limits)
        points = [rounded] if solved is None else [solved, rounded]
        denoised = (
            self.round_to_nearest(np.where(np.abs(point) <= tolerance, 0.0, point))
            for point in points
            for tolerance in _ZERO_TOLERANCES
        )
        distinct = {point.tobytes(): point for point in denoised}
        return next(filter(math.isfinite, map(self.certify_value, distinct.values())), math.inf)

    def _solve_continuous(self, rounded: Floats, limits: SolveLimits) -> Floats | None:
        """Re-solve the continuous columns. The others are substituted out, with any big-M coefficients."""
        is_off = self.is_semi & (rounded == 0) & ((self.on_bounds.lower > 0) | (self.on_bounds.upper < 0))
        is_free = self._get_continuous_mask() & ~is_off
        if not is_free.any():
            return None
        rows = self._model.rows
        has_free_column = rows.magnitudes @ (1.0 * is_free) > 0
        box = Box(*np.where(is_free, self.on_bounds, rounded))
        return ReducedLp(rows, self._model.costs, box, has_free_column).solve(box, limits).point

    def _get_continuous_mask(self) -> Bools:
        return ~self.is_integer & (self.on_bounds.lower < self.on_bounds.upper)

    def _format_domain_violation(self, point: Floats, is_outside: Bools) -> str:
        column = int(np.argmax(is_outside))
        return f"{format_label(self._model.names[column])} is {point[column]:g}, outside its domain"

    def _find_row_violation(self, point: Floats, tolerance: Floats) -> str | None:
        system = self._model.rows
        activity = system.by_column @ point
        is_satisfied = (system.lower - tolerance <= activity) & (activity <= system.upper + tolerance)
        if is_satisfied.all():
            return None
        row = int(np.argmin(is_satisfied))
        return f"it breaks row {format_label(self._model.original.row_names[row]) or row}"


def _estimate_rounding_errors(values: Floats) -> Floats:
    """Return the rounding error of each value.

    Integers and decimals of up to 15 digits are exact. Any other value, such as 1/3, is assumed to be rounded.
    """
    distinct, indices = np.unique(np.abs(values), return_inverse=True)
    is_exact = [value.is_integer() or float(f"{value:.15g}") == value for value in distinct.tolist()]
    return np.where(is_exact, 0.0, 4 * EPSILON * distinct)[indices]
