"""Turn an approximate solution of linear inequalities into an exact one, in rational arithmetic.

The rows that are active within rounding error become equations. Sparse Gaussian elimination solves them for a
correction of the variables that lie strictly between their bounds, and every row and bound is then verified. This is
the basis verification of Dhiflaoui et al. (2003), without a basis. It applies to primal points, duals and rays.
Where elimination is expensive, ``enclosure`` is tried first, so that only degenerate systems need elimination.
"""

from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

import numpy as np

from dualsieve._fixing import tuning
from dualsieve._fixing.enclosure import compute_activity, compute_radius
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.types import Floats

#: The nonzero entries of a vector, by index.
RationalVector = dict[int, Fraction]
#: The index of an equation's constant term.
_CONSTANT = -1


class WorkLimitExceeded(Exception):
    """Rational elimination stopped before it verified or rejected the point."""


@lru_cache(maxsize=4096)
def to_fraction(value: float) -> Fraction:
    """Return the shortest decimal that rounds to ``value``, as written in a model file: 0.1 is 1/10."""
    return Fraction(value) if value == int(value) else Fraction(repr(float(value)))


def verify_point(
    system: LinearRows, box: Box, point: Floats, tolerance: Floats, is_quick: bool = False
) -> tuple[RationalVector, Floats] | None:
    """Return a center and a radius that enclose a result of ``find_exact_point``, or None.

    May raise ``WorkLimitExceeded``. With ``is_quick``, elimination is limited to ``QUICK_ELIMINATION_WORK``.
    """
    try:
        center = find_exact_point(system, box, point, tolerance, tuning.QUICK_ELIMINATION_WORK)
    except WorkLimitExceeded:
        if (radius := compute_radius(system, box, point)) is not None:
            # The radius proves the rows that it affects. The other rows must hold at ``point`` itself.
            remaining_tolerance = np.where(system.magnitudes @ radius > 0, np.inf, tolerance)
            if (center := find_exact_point(system, Box(point, point), point, remaining_tolerance)) is not None:
                return center, radius
        if is_quick:
            raise
        center = find_exact_point(system, box, point, tolerance)
    return None if center is None else (center, np.zeros(system.column_count))


def find_exact_point(
    system: LinearRows, box: Box, point: Floats, row_tolerance: Floats, max_work: int = tuning.MAX_ELIMINATION_WORK
) -> RationalVector | None:
    """Return a point of ``box`` that violates no row by more than ``row_tolerance``, or None.

    ``point`` must be in ``box``.
    """
    point = point.copy()
    exact_point = {index: to_fraction(point[index]) for index in np.flatnonzero(point).tolist()}
    violation_counts: dict[int, int] = defaultdict(int)
    for _ in range(tuning.MAX_CORRECTION_PASSES):
        is_interior = (box.lower < point) & (point < box.upper)
        equations = {}
        is_feasible = True
        activities, error = compute_activity(system, point)
        is_satisfied = (system.lower <= activities - error) & (activities + error <= system.upper)
        rows = np.flatnonzero((~is_satisfied | (system.lower == system.upper)) & np.isfinite(row_tolerance))
        term_counts = np.bincount(system.by_column[:, is_interior].indices, minlength=system.row_count)[rows]
        # Estimate the elimination work, to stop before building equations that would far exceed ``max_work``.
        if np.minimum(term_counts, len(rows)) @ term_counts > 20 * max_work:
            raise WorkLimitExceeded
        for row in rows.tolist():
            columns, coefficients = system.get_row(row)
            is_relevant = is_interior[columns] | (point[columns] != 0)
            values = map(to_fraction, coefficients[is_relevant].tolist())
            terms = dict(zip(columns[is_relevant].tolist(), values, strict=True))
            activity = sum(
                (value * exact_point[column] for column, value in terms.items() if column in exact_point), Fraction()
            )
            # The violation of the nearer side, negative if the row holds. ``sign`` is -1 for the lower side.
            excess, sign = max(
                (sign * (activity - to_fraction(side)), sign)
                for sign, side in ((-1, system.lower[row]), (1, system.upper[row]))
                if np.isfinite(side)
            )
            if excess > float(row_tolerance[row]):
                if not is_interior[columns].any():
                    return None
                violation_counts[row] += 1
                is_feasible = False
            equations[row] = {column: terms[column] for column in terms if is_interior[column]}
            equations[row][_CONSTANT] = sign * excess
        if is_feasible:
            return exact_point
        # Among linearly dependent equations only the earliest are solved, so repeatedly violated rows are sorted first.
        order = sorted(equations, key=lambda row: (-max(violation_counts[row], 1), len(equations[row])))
        if not (corrections := _solve_equations([equations[row] for row in order], max_work)):
            break
        for column, correction in corrections.items():
            value = exact_point.get(column, 0) + correction
            for clip, bound in ((max, box.lower[column]), (min, box.upper[column])):
                value = clip(value, to_fraction(bound)) if np.isfinite(bound) else value
            if value and not 1e-200 < abs(value) < 1e200:  # Its float must keep full relative precision.
                return None
            exact_point[column] = value
            point[column] = float(value)
    return None


def _solve_equations(equations: list[RationalVector], max_work: int) -> RationalVector:
    """Return variable values that make each linearly independent equation sum to 0."""
    occurrences: dict[int, set[int]] = defaultdict(set)
    for index, equation in enumerate(equations):
        for variable in equation:
            occurrences[variable].add(index)
    pivots = []
    work = 0
    for index, equation in enumerate(equations):
        for variable in equation:
            occurrences[variable].discard(index)
        terms = {variable: value for variable, value in equation.items() if value}
        if not (candidates := terms.keys() - {_CONSTANT}):
            continue
        # The variable in the fewest remaining equations causes the least fill-in.
        pivot = min(candidates, key=lambda variable: (len(occurrences[variable]), -abs(terms[variable])))
        pivot_value = terms.pop(pivot)
        pivots.append((pivot, pivot_value, terms))
        for other in occurrences.pop(pivot):
            factor = equations[other].pop(pivot) / pivot_value
            work += len(terms) * (1 + factor.denominator.bit_length() // 128)  # See ``MAX_ELIMINATION_WORK``.
            if work > max_work:
                raise WorkLimitExceeded
            for variable, value in terms.items():
                equations[other][variable] = equations[other].get(variable, 0) - factor * value
                occurrences[variable].add(other)
    solution = {_CONSTANT: Fraction(1)}
    for pivot, pivot_value, terms in reversed(pivots):
        solution[pivot] = -sum(value * solution.get(variable, 0) for variable, value in terms.items()) / pivot_value
    return {variable: value for variable, value in solution.items() if variable != _CONSTANT}
