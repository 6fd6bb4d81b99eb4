"""Reformulation of rows over 0/1 columns with small integer coefficients, which HiGHS's tolerances cannot affect.

A row whose coefficients are small after division by their common unit is used directly. Any other row is relaxed by
rounding, so that it admits every feasible point and a few infeasible ones. If that is insufficient, it is also encoded
digit by digit, with an integer carry variable between consecutive digit rows. In base 10, 47 x + 35 y <= 81 would be

    4 x + 3 y + k <= 8    and    7 x + 5 y - 10 k <= 1.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import coo_array

from dualsieve._engines.exact_solver import Cuts
from dualsieve._model.linear_model import INTEGER, LinearModel
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.granularity import UNIT_TOLERANCE, find_common_unit
from dualsieve._runtime.tolerance import are_exact_integers
from dualsieve._runtime.types import Bools, Floats, Ints

#: Coefficients are at most 2**15. Checked by enumeration, HiGHS was always correct near 10**4, but not near 10**5.
_COEFFICIENT_BITS = 15
_MAX_COEFFICIENT = 2.0**_COEFFICIENT_BITS
#: Bits per digit, and the maximum number of digits. Lower-order bits are rounded so as to relax the row.
_DIGIT_BITS = 10
_MAX_DIGIT_COUNT = 9


def sum_exactly(values: Floats) -> Fraction:
    return sum(map(Fraction, values.tolist()), Fraction(0))


def build_cover_cut(system: LinearRows, row: int, point: Bools) -> Cuts | None:
    """Return an extended minimal cover inequality that cuts off ``point``, or ``None`` if it satisfies ``row``."""
    entries = system.by_row[[row]].toarray()[0]
    for values, side in ((entries, system.upper[row]), (-entries, -system.lower[row])):
        if side < math.inf and (excess := sum_exactly(values[point]) - Fraction(side)) > 0:
            # A column with a negative entry is complemented.
            weights = np.abs(values)
            in_cover = np.where(point, values > 0, values < 0)
            for column in sorted(np.flatnonzero(in_cover), key=weights.__getitem__):
                excess -= Fraction(weights[column])
                in_cover[column] = excess <= 0
            cut = np.sign(values) * (in_cover | (weights >= weights[in_cover].max(initial=0.0)))
            return Cuts(cut[None], np.array([in_cover.sum() - 1.0 - (cut < 0).sum()]))
    return None


class SmallRows:
    """Builds a model for HiGHS. Its columns are those of ``box``, followed by carry and indicator variables."""

    def __init__(self, system: LinearRows, box: Box, needs_exact_row: Bools) -> None:
        """Rows marked in ``needs_exact_row`` are encoded digit by digit, unless their coefficients are small."""
        self._box = box
        entries = system.by_row.tocoo()
        is_large = system.row_maxima > _MAX_COEFFICIENT
        is_large[entries.row[entries.data != np.rint(entries.data)]] = True
        self._small_rows = LinearRows(
            system.by_row[np.flatnonzero(~is_large)],
            np.ceil(system.lower[~is_large]),
            np.floor(system.upper[~is_large]),
        )
        #: The columns, coefficients and upper bound of each generated row.
        self._added_rows: list[tuple[Ints, Floats, float]] = []
        #: The bound on the absolute value of each carry variable.
        self._carry_bounds: list[float] = []
        self.has_digit_rows = False
        for row in np.flatnonzero(is_large).tolist():
            columns, values = system.get_row(row)
            for sign, side in ((1.0, system.upper[row]), (-1.0, -system.lower[row])):
                if side < math.inf:
                    self.add_row(columns, sign * values, Fraction(side), bool(needs_exact_row[row]))

    def add_row(self, columns: Ints, values: Floats, side: Fraction, is_exact: bool) -> None:
        """Add the row ``values @ x[columns] <= side``."""
        lower, upper = self._box
        side -= sum_exactly(values[lower[columns] == 1])
        is_free = (lower[columns] < upper[columns]) & (values != 0)
        columns = columns[is_free]
        values = _clip_coefficients(values[is_free], float(side))
        is_integral = are_exact_integers(values)
        unit = find_common_unit(values) if is_integral or not is_exact else None
        if unit is not None and np.abs(values).max(initial=0.0) <= _MAX_COEFFICIENT * unit:
            unit_error = 0.0 if is_integral else 2 * UNIT_TOLERANCE * float(np.abs(values).sum())
            self._append_row(
                columns, np.rint(values / unit), math.floor((side + Fraction(unit_error)) / Fraction(unit))
            )
            return
        _, exponent = math.frexp(np.abs(values).max())
        rounded = np.floor(np.ldexp(values, _COEFFICIENT_BITS - exponent))
        self._append_row(columns, rounded, math.floor(side * Fraction(2) ** (_COEFFICIENT_BITS - exponent)))
        if is_exact:
            self._append_digit_rows(columns, np.ldexp(values, -exponent), side * Fraction(2) ** -exponent)

    def add_improvement_cut(self, costs: Floats, point: Bools) -> None:
        """Add a cut that excludes ``point`` and admits every point of lower cost.

        Such a point selects fewer columns of some positive cost, or more of some negative cost. A group of equal-cost
        columns that can change in both directions gets an indicator variable, which counts only if the group's net
        change improves. Swaps between equal costs are therefore cut off together with ``point``.
        """
        columns = np.flatnonzero((self._box.lower < self._box.upper) & (costs != 0))
        values, group_indices = np.unique(costs[columns], return_inverse=True)
        is_selected = point[columns]
        signs = np.where(costs[columns] < 0, 1.0, -1.0)
        can_improve = is_selected == (signs < 0)
        worsening_counts = np.bincount(group_indices, ~can_improve, len(values))
        has_indicator = (
            (worsening_counts > 0)
            & (worsening_counts < _MAX_COEFFICIENT)
            & (np.bincount(group_indices, can_improve, len(values)) > 0)
        )
        indicators = []
        for group in np.flatnonzero(has_indicator).tolist():
            in_group = group_indices == group
            indicators.append(len(self._box.lower) + len(self._carry_bounds))
            self._carry_bounds.append(1.0)
            entries = np.append(-signs[in_group], worsening_counts[group] + 1)
            self._append_row(
                np.append(columns[in_group], indicators[-1]),
                entries,
                int(worsening_counts[group] - signs[in_group] @ is_selected[in_group]),
            )
        is_direct = can_improve & ~has_indicator[group_indices]
        entries = np.append(-signs[is_direct], np.full(len(indicators), -1.0))
        self._append_row(
            np.append(columns[is_direct], np.array(indicators, int)), entries, int(is_selected[is_direct].sum()) - 1
        )

    def build_model(self, costs: Floats) -> LinearModel:
        """Return the integer program with ``costs`` on the columns of ``box``."""
        # HiGHS needs at least one column, so the last one is fixed at 0.
        carry_bounds = np.array([*self._carry_bounds, 0.0])
        box = Box(np.append(self._box.lower, -carry_bounds), np.append(self._box.upper, carry_bounds))
        rows = self._small_rows._replace(matrix=self._small_rows.matrix.copy())
        rows.matrix.resize((rows.row_count, len(box.lower)))
        if self._added_rows:
            columns, values, sides = zip(*self._added_rows, strict=True)
            row_indices = np.repeat(np.arange(len(sides)), [len(row_columns) for row_columns in columns])
            entries = (np.concatenate(values), (row_indices, np.concatenate(columns)))
            rows = rows.with_rows(coo_array(entries, (len(sides), len(box.lower))), np.full(len(sides), -np.inf), sides)
        return LinearModel(np.pad(costs, (0, len(carry_bounds))), rows, box, np.full(len(box.lower), INTEGER))

    def _append_digit_rows(self, columns: Ints, remainders: Floats, side: Fraction) -> None:
        """Append one row per digit. All ``|remainders|`` must be below 1. Each step is exact in floating point."""
        self.has_digit_rows = True
        base = 2**_DIGIT_BITS
        carry_out: list[int] = []
        for digit_index in range(_MAX_DIGIT_COUNT):
            digits = np.rint(remainders * base)
            remainders = remainders * base - digits
            is_last = not remainders.any() or digit_index == _MAX_DIGIT_COUNT - 1
            side = side * base - (sum_exactly(remainders[remainders < 0]) if is_last else 0)
            carry_in = [] if is_last else [len(self._box.lower) + len(self._carry_bounds)]
            # Each remainder has a magnitude of at most 1/2, so a carry is at most about half the column count.
            self._carry_bounds += [len(columns) / 2 // 1 + 2] * len(carry_in)
            entries = [-base] * len(carry_out) + [1] * len(carry_in)
            self._append_row(
                np.append(columns, np.array(carry_out + carry_in, int)), np.append(digits, entries), side // 1
            )
            if is_last:
                return
            side %= 1
            carry_out = carry_in

    def _append_row(self, columns: Ints, values: Floats, side: int) -> None:
        """Append a row, clamping ``side`` to just outside the activity range, which preserves the feasible set."""
        max_side = int(_MAX_COEFFICIENT + 1) * (len(columns) + 4)
        self._added_rows.append((columns, values, float(min(max(side, -max_side), max_side))))


def _clip_coefficients(values: Floats, side: float) -> Floats:
    """Clip each coefficient that decides the row by itself, so that it does not set the scale.

    Feasibility is unchanged.
    """
    min_magnitude = np.abs(values).min(initial=np.inf)
    violating_magnitude = max(2 * (abs(side) - values[values < 0].sum()), min_magnitude)
    values = np.minimum(values, np.ceil(violating_magnitude) if min_magnitude >= 1 else violating_magnitude)
    satisfying_magnitude = max(2 * (abs(side) + values[values > 0].sum()), min_magnitude)
    return np.maximum(values, -(np.ceil(satisfying_magnitude) if min_magnitude >= 1 else satisfying_magnitude))
