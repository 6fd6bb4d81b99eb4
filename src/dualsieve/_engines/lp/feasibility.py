"""Exact feasibility check of a 0/1 point, for rows whose sides are as the user gave them."""

import math
from decimal import MAX_PREC, Decimal, localcontext

import numpy as np

from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT, are_integers, compute_tolerance
from dualsieve._runtime.types import Floats


def satisfies_rows(rows: LinearRows, point: Floats) -> bool:
    """Return whether the 0/1 ``point`` satisfies the rows.

    A sum of integers or of decimals is compared exactly. Any other sum is compared within its rounding error.
    """
    activity = rows.by_column @ point
    magnitude = rows.magnitudes @ point
    if rows.is_integral and magnitude.max(initial=0.0) < EXACT_LIMIT:
        return bool(((rows.lower <= activity) & (activity <= rows.upper)).all())
    margin = np.minimum(activity - rows.lower, rows.upper - activity)
    near_rows = np.flatnonzero(margin < compute_tolerance(1.0, rows.column_count) * magnitude)
    return all(_satisfies_row(rows, row, point) for row in near_rows.tolist())


def _satisfies_row(rows: LinearRows, row: int, point: Floats) -> bool:
    columns, coefficients = rows.get_row(row)
    terms = coefficients[point[columns] > 0]
    lower, upper = float(rows.lower[row]), float(rows.upper[row])
    # A number of up to 15 digits is taken as an exact decimal. A longer one is taken as a computed value.
    if not are_integers(terms) and all(float(f"{value:.15g}") == value for value in (lower, upper, *terms)):
        with localcontext(prec=MAX_PREC):
            return Decimal(repr(lower)) <= sum(map(Decimal, map(repr, terms.tolist()))) <= Decimal(repr(upper))
    tolerance = 0.0 if are_integers(terms) else compute_tolerance(np.abs(terms).sum(), len(terms))
    # ``fsum`` rounds once, so the sign of each difference is exact.
    return math.fsum([*terms, -lower]) >= -tolerance and math.fsum([*terms, -upper]) <= tolerance


def widen_sides(rows: LinearRows) -> LinearRows:
    """Return rows that admit, in exact arithmetic, every point that ``satisfies_rows`` accepts.

    Integer rows are unchanged.
    """
    if rows.is_integral:
        return rows
    entries = rows.by_row.tocoo()
    values = entries.data
    non_integer_count, term_count, positive_sum, negative_sum = (
        np.bincount(entries.row, weights, rows.row_count)
        for weights in (values != np.rint(values), None, np.maximum(values, 0.0), np.maximum(-values, 0.0))
    )
    sides = np.array([rows.lower, rows.upper])
    magnitude = np.where(np.isfinite(sides), np.abs(sides), 0.0) + 2 * np.minimum(positive_sum, negative_sum)
    lower_margin, upper_margin = (non_integer_count > 0) * 2 * (term_count + 3) * EPSILON * magnitude
    return LinearRows(rows.by_column, rows.lower - lower_margin, rows.upper + upper_margin)
