"""Proven column bounds, tightened by reduced-cost fixing.

Any row multipliers give a dual bound and reduced costs. With dual bound 10 and cutoff 17, an integer column with
reduced cost 3 is at most 2 above its lower bound. A dual ray is handled the same way, with zero costs and cutoff 0.
The bound is recomputed with its rounding error (Neumaier and Shcherbina, 2004), so inexact duals only weaken it.
Each tightening is linear in the number of nonzeros.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dualsieve._engines.lp.prices import Prices, price_columns
from dualsieve._fixing import tuning
from dualsieve._fixing.certificates import certify_prices, collapse_infinite_bounds
from dualsieve._fixing.model import FEASIBILITY_TOLERANCE, NormalizedModel
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Floats

#: Computes new column bounds from a dual bound, its prices, and the finite box that it was evaluated on.
_BoundRule = Callable[[float, Prices, Box], Box]
#: The relative and absolute difference up to which a dual bound confirms the objective value of an LP solution.
_VALUE_TOLERANCE = 1e-13


class CutoffInfeasible(Exception):
    """Raised when it is proven that no solution satisfies the cutoff."""


class ColumnDomains:
    """The proven bounds ``box``, which are tightened in place and hold for every solution within ``threshold``."""

    def __init__(self, model: NormalizedModel) -> None:
        self._model = model
        self.threshold = math.inf
        self.box = model.bounds.copy()
        self._implied_box = _compute_implied_box(model.rows, model.bounds)
        #: The violation allowed in each row.
        self.row_slack = _compute_row_tolerances(model)
        #: Estimated objective value with each column at its lower bound plus 1. Used only to order the probes.
        self.forced_bounds = np.full(len(model.costs), -np.inf)
        #: The number of duals and rays that would have tightened a bound, but failed verification.
        self.rejected_count = 0

    def set_threshold(self, threshold: float) -> None:
        """Restrict to ``costs @ x <= threshold``. This row may imply finite bounds for unbounded columns."""
        self.threshold = threshold
        if np.isinf(self._implied_box).any():
            self._implied_box = _compute_implied_box(
                self._model.rows.with_rows(self._model.costs[None], -np.inf, threshold), self._implied_box
            )

    def certify_lp_bound(self, point: Floats, duals: Floats) -> float:
        """Return the objective value of ``point`` if ``duals`` confirm it, else their bound, possibly ``-inf``."""
        system, costs = self._model.rows, self._model.costs
        value = float(costs @ point)
        box = self._intersect_implied()
        # Rounding errors grow with the bounds. The second attempt drops the bounds far from ``point``, and
        # relies on exact verification of the duals instead.
        is_large_bound = np.abs(box) > 10 * (1 + np.abs(point))
        bound = -math.inf
        for relaxed in (box, Box(*np.where(is_large_bound, [[-np.inf], [np.inf]], box))):
            if prices := certify_prices(system, costs, relaxed, price_columns(system, costs, _remove_noise(duals))):
                bound = max(bound, prices.compute_safe_bound(collapse_infinite_bounds(relaxed)))
            if math.isclose(bound, value, rel_tol=_VALUE_TOLERANCE, abs_tol=_VALUE_TOLERANCE):
                return value
        return bound

    def tighten_by_duals(self, duals: Floats) -> None:
        self._tighten(self._model.rows, self._model.costs, duals, partial(self._apply_reduced_costs, self.threshold))

    def tighten_by_ray(self, ray: Floats) -> None:
        self._tighten(self._model.rows, np.zeros_like(self._model.costs), ray, partial(self._apply_reduced_costs, 0))

    def tighten_by_obbt(self, system: LinearRows, column: int, direction: float, duals: Floats) -> None:
        """Bound ``direction * x[column]`` from below by ``duals``. The last row of ``system`` is the cutoff."""

        def bound_column(bound: float, *_: object) -> Box:
            box = self.box.copy()
            side = box.lower if direction > 0 else box.upper
            side[column] = direction * max(direction * side[column], np.ceil(bound - FEASIBILITY_TOLERANCE)) + 0.0
            return box

        costs = np.zeros(system.column_count)
        costs[column] = direction
        self._tighten(system, costs, duals, bound_column)

    def _tighten(self, system: LinearRows, costs: Floats, duals: Floats, rule: _BoundRule) -> None:
        """Tighten ``self.box`` to the bounds that ``rule`` derives from ``duals``, or raise ``CutoffInfeasible``.

        Exact verification is slow, so it runs only if a bound would tighten.
        """
        box = finite_box = self._intersect_implied()
        if np.isinf(box.upper - box.lower).any():
            finite_box = collapse_infinite_bounds(box)
            duals = _remove_noise(duals)
        prices = price_columns(system, costs, duals)
        estimate = self._compute_bound(prices, finite_box)
        if costs is self._model.costs:
            np.maximum(self.forced_bounds, estimate + prices.compute_safe_increases()[0], out=self.forced_bounds)
        tightened = rule(estimate, prices, finite_box)
        if all(map(np.array_equal, tightened, self.box)):
            return
        if (certified := certify_prices(system, costs, box, prices)) is None:
            self.rejected_count += 1
            return
        if certified is not prices:
            tightened = rule(self._compute_bound(certified, finite_box), certified, finite_box)
        if tightened.is_empty():
            raise CutoffInfeasible
        self.box.lower[:], self.box.upper[:] = tightened

    def _apply_reduced_costs(self, threshold: float, bound: float, prices: Prices, box: Box) -> Box:
        """Return the bounds after reduced-cost fixing: an empty box if ``bound`` exceeds ``threshold``."""
        lower, upper = self.box.copy()
        if bound > threshold:
            return Box(np.ones_like(lower), np.zeros_like(upper))
        # ``gap`` and ``distance`` are rounded up, so that rounding errors only weaken the new bounds.
        gap = (threshold - bound) + 4 * EPSILON * (abs(threshold) + abs(bound))
        up_costs, down_costs = prices.compute_safe_increases()
        slope = up_costs + down_costs  # At most one of the two is nonzero.
        columns = np.flatnonzero(self._model.is_integer & (lower < upper) & (slope > 1e-15 * gap))
        # The maximum distance of each column from the bound at which the dual objective is evaluated.
        distance = gap / slope[columns] * (1 + 1e-12) + FEASIBILITY_TOLERANCE
        is_increasing = up_costs[columns] > 0
        upper[columns] = np.minimum(
            upper[columns], np.where(is_increasing, np.floor(box.lower[columns] + distance), np.inf)
        )
        lower[columns] = np.maximum(
            lower[columns], np.where(is_increasing, -np.inf, np.ceil(box.upper[columns] - distance) + 0.0)
        )
        return Box(lower, upper)

    def _compute_bound(self, prices: Prices, box: Box) -> float:
        """Return the dual bound over the points of ``box`` that satisfy the rows within ``row_slack``."""
        return prices.compute_safe_bound(box) - float(np.abs(prices.duals[: len(self.row_slack)]) @ self.row_slack)

    def _intersect_implied(self) -> Box:
        box = Box(
            np.maximum(self.box.lower, self._implied_box.lower), np.minimum(self.box.upper, self._implied_box.upper)
        )
        return self.box if box.is_empty() else box


def _remove_noise(duals: Floats) -> Floats:
    """Return ``duals`` with 0 for each entry that is within rounding error of 0, relative to the largest entry."""
    return np.where(np.abs(duals) > 1e-14 * np.abs(duals).max(initial=0.0), duals, 0.0)


def _compute_row_tolerances(model: NormalizedModel) -> Floats:
    """Return each row's feasibility tolerance: 0 if its coefficients, sides and columns are all integral."""
    system = model.rows
    entries = system.by_row.tocoo()
    is_inexact_entry = (entries.data != np.rint(entries.data)) | ~model.is_integer[entries.col]
    is_inexact = np.bincount(entries.row, is_inexact_entry, system.row_count) > 0
    is_inexact |= (system.lower != np.rint(system.lower)) | (system.upper != np.rint(system.upper))
    return FEASIBILITY_TOLERANCE * np.minimum(system.row_maxima, 1.0) * is_inexact


def _compute_implied_box(system: LinearRows, box: Box) -> Box:
    """Return ``box`` with each infinite bound replaced by a conservative finite bound, if the rows imply one."""
    lower, upper = box = box.copy()
    entries = system.by_row.tocoo()
    rows, columns = entries.row, entries.col
    for _ in range(tuning.MAX_IMPLIED_BOUND_PASSES):
        if not (infinite_bound_count := np.isinf(box).sum()):
            break
        for coefficients, side in [(entries.data, system.upper), (-entries.data, -system.lower)]:
            min_terms = coefficients * np.where(coefficients > 0, lower[columns], upper[columns])
            is_infinite = np.isinf(min_terms)
            min_terms[is_infinite] = 0.0
            min_activity = np.bincount(rows, min_terms, system.row_count)[rows]
            magnitude = np.bincount(rows, np.abs(min_terms), system.row_count)[rows]
            infinite_counts = np.bincount(rows, is_infinite, system.row_count)[rows]
            # The upper bound on each term, given the row's other terms, plus a margin for tolerances and rounding.
            residual = side[rows] - (min_activity - min_terms) + 1e-5 * (1 + magnitude + np.abs(side[rows]))
            # An entry implies a bound only if all other terms of its row are finite. Very large bounds are skipped.
            is_usable = (infinite_counts == is_infinite) & (np.abs(residual) < 1e12 * np.abs(coefficients))
            for bounds, tighten, has_sign in [
                (upper, np.minimum, coefficients > 0),
                (lower, np.maximum, coefficients < 0),
            ]:
                mask = is_usable & has_sign & np.isinf(bounds[columns])
                tighten.at(bounds, columns[mask], residual[mask] / coefficients[mask])
        if np.isinf(box).sum() == infinite_bound_count:
            break
    return box
