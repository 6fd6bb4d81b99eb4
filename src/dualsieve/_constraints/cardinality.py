"""The Cardinality constraint."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.input.alignment import align_to_axis
from dualsieve._constraints.input.counts import read_counts
from dualsieve._constraints.input.labels import Labels, build_matrix_axes
from dualsieve._constraints.input.matrices import read_pairs
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.structured import Structured
from dualsieve._engines.engine import Engine
from dualsieve._engines.transportation.column_counts_engine import ColumnCountsEngine
from dualsieve._engines.transportation.count_bounds import CountBounds
from dualsieve._engines.transportation.row_counts_engine import RowCountsEngine
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public

Counts = ArrayLike | Mapping[Any, float]


@public
class Cardinality(Structured):
    """Pair rows with columns, so that column j is used between ``lower[j]`` and ``upper[j]`` times.

    By default each row takes one column: the global cardinality constraint with costs. One min-cost flow gives a
    solution and duals, and a pair's exact reduced cost is the shortest cycle through it. No row or column is
    duplicated. With k columns per row, the marginals take O(k * pairs + columns^3) after the solve.

    Parameters
    ----------
    costs : 2-D array, DataFrame or SciPy sparse matrix
        As for ``Assignment``.
    lower, upper : int or collection of ints
        A single count for all columns, or a count for each column: in order, or by label in a mapping or a Series.
        ``upper`` may be ``inf``.
    row_lower, row_upper : int or collection of ints
        Bounds on the number of distinct columns per row, in the same forms. ``row_upper`` may be ``inf``.
        Pairs beyond the lower counts are selected only where they improve the total.
    maximize : bool
        Whether to maximise the total.
    labels : (row labels, column labels), optional
        Names for messages, ``find`` and ``to_frame``. Defaults to a DataFrame's index and columns.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.Cardinality([[1, 4], [2, 3], [1, 9]], lower=1, upper=2).marginals().forced
    array([[ 5.,  7.],
           [ 7.,  5.],
           [ 5., 12.]])

    Three rows and two columns, so one row is unassigned:

    >>> ds.Cardinality([[1, 4], [2, 3], [5, 9]], lower=1, upper=1, row_lower=0).solve().chosen.sum(axis=1)
    array([1, 1, 0])
    """

    def __init__(
        self,
        costs: Any,
        lower: Counts,
        upper: Counts,
        *,
        row_lower: Counts = 1,
        row_upper: Counts = 1,
        maximize: bool = False,
        labels: tuple[Any, Any] | None = None,
    ) -> None:
        checked_costs, pairs, labels = read_pairs(costs, maximize, labels)
        axes = build_matrix_axes(pairs.shape, labels, "row", "column")
        columns = _read_count_bounds("column", axes["column"], lower=lower, upper=upper)
        rows = _read_count_bounds("row", axes["row"], row_lower=row_lower, row_upper=row_upper)
        is_one_per_row = bool(((rows.lower == 1) & (rows.upper == 1)).all())
        choices = PairChoices(pairs, labels, is_one_per_row)
        engine: Engine
        if is_one_per_row:
            engine = ColumnCountsEngine(checked_costs.values, checked_costs.is_integral, pairs, columns)
        else:
            engine = RowCountsEngine(checked_costs.values, checked_costs.is_integral, pairs, rows, columns)
        super().__init__(build_checked_view(checked_costs, engine, choices))


def _read_count_bounds(kind: str, axis: Labels, **named_counts: Counts) -> CountBounds:
    """Validate the count bounds of one axis. ``named_counts`` has the lower and upper counts, by argument name."""
    size = len(axis)
    bounds = []
    for name, values in named_counts.items():
        counts = read_counts(align_to_axis(axis, kind, values, name), name, allows_infinity=name.endswith("upper"))
        if counts.shape not in ((), (size,)):
            raise InvalidInput(f"{name} has shape {counts.shape}, but costs has {size} {kind}s")
        bounds.append(np.full(size, counts))
    return CountBounds(kind, *bounds)
