"""Partition cardinality rows on Booleans into two families that form the rows and columns of a matrix.

The rows a + b = 1, c + d = 1, a + c = 1 and b + d = 1 form a 2 by 2 assignment. Two rows that share a variable must be
in different families, so this is a greedy two-colouring: a row that fits neither colour remains a side constraint.
Detection takes O(e log c) for c rows with e nonzeros, apart from sorting them.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._detection.rows import build_decomposition, compute_entry_rows
from dualsieve._model.blocks import BipartiteBlock
from dualsieve._model.decomposition import BlockDecomposition
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.types import Floats, Ints


class _CardinalityRow(NamedTuple):
    variables: Ints
    lower: float
    upper: float
    source_rows: tuple[int, ...] = ()


class _Bipartition:
    """A two-colouring of cardinality rows: a variable is in at most one row per side, and two rows share at most one.

    Rows connected by shared variables form a component, whose two sides may be swapped. When two components merge, only
    the smaller is swapped.
    """

    def __init__(self, variable_count: int, row_count: int) -> None:
        #: Indices of the up to two rows that contain each variable, padded with -1.
        self.rows_of_variable = np.full((variable_count, 2), -1)
        self.component = np.arange(row_count)
        self.side = np.zeros(row_count, np.int64)
        self._members: dict[int, list[int]] = {}

    def try_add_row(self, row_index: int, variables: Ints) -> None:
        """Add the row on ``variables`` if it is compatible with the rows already added."""
        first, second = self.rows_of_variable[variables].T
        if second.max() >= 0:  # A variable is already in two rows.
            return
        intersecting_rows = first[first >= 0]
        if len(set(intersecting_rows.tolist())) < len(intersecting_rows):  # Two variables are shared with one row.
            return
        component_sides = set(
            zip(self.component[intersecting_rows].tolist(), self.side[intersecting_rows].tolist(), strict=True)
        )
        if len(dict(component_sides)) < len(component_sides):  # The row intersects both sides of a component.
            return
        self.rows_of_variable[variables, (first >= 0).astype(np.int64)] = row_index
        self._members[row_index] = [row_index]
        for component, side in component_sides:
            self._merge_components(component, int(self.component[row_index]), swap_sides=side == self.side[row_index])

    def _merge_components(self, first: int, second: int, swap_sides: bool) -> None:
        smaller, larger = sorted((first, second), key=lambda component: len(self._members[component]))
        moved = self._members.pop(smaller)
        self.component[moved] = larger
        self.side[moved] ^= swap_sides
        self._members[larger] += moved


def detect_cardinality(model: LinearModel) -> BlockDecomposition | None:
    """Detect one block, a matrix, in the cardinality rows on the binary columns.

    It keeps the components that have a cost and in which at least half of the variables are in two rows. Exactly-one
    rows are tried first, and then longer rows before shorter ones.
    """
    has_cost = model.costs != 0
    if not has_cost[model.is_binary].any():
        return None
    candidates, values = _read_cardinality_rows(model)
    if not candidates:
        return None
    covered_count = len(np.unique(np.concatenate([row.variables for row in candidates])))
    # A row or column of a matrix with at least two of each contains at most half of the variables, rounded up.
    cardinality_rows = sorted(
        (row for row in candidates if 2 * len(row.variables) <= covered_count + 1),
        key=lambda row: (not row.lower == row.upper == 1, -len(row.variables)),
    )
    bipartition = _Bipartition(len(has_cost), len(cardinality_rows))
    for row_index, cardinality_row in enumerate(cardinality_rows):
        bipartition.try_add_row(row_index, cardinality_row.variables)
    variables = np.flatnonzero(bipartition.rows_of_variable[:, 0] >= 0)
    components = bipartition.component[bipartition.rows_of_variable[variables, 0]]
    doubly_covered_counts = np.bincount(components, bipartition.rows_of_variable[variables, 1] >= 0)
    is_useful = (2 * doubly_covered_counts >= np.bincount(components)) & (
        np.bincount(components, has_cost[variables]) > 0
    )
    variables = variables[is_useful[components]]
    if not variables.size:
        return None
    bounds = np.array([(row.lower, row.upper) for row in cardinality_rows])
    side = _choose_component_sides(bipartition, cardinality_rows)
    first, second = bipartition.rows_of_variable[variables].T
    in_row = np.where(side[first] == 0, first, second)
    in_column = np.where(side[first] == 0, second, first)
    row_indices, row_bounds = _assign_matrix_indices(in_row, in_column, bounds)
    column_indices, column_bounds = _assign_matrix_indices(in_column, in_row, bounds)
    used_rows = np.union1d(first, second)
    is_matching = max(row_bounds.max(), column_bounds.max()) <= 1
    block = BipartiteBlock(
        kind="assignment" if is_matching else "cardinality constraint",
        size_text=f"{len(row_bounds):,} by {len(column_bounds):,}",
        variables=variables,
        values=values[variables],
        rows=row_indices,
        columns=column_indices,
        row_bounds=row_bounds,
        column_bounds=column_bounds,
        source_rows=tuple(
            row for row_index in used_rows[used_rows >= 0].tolist() for row in cardinality_rows[row_index].source_rows
        ),
    )
    return build_decomposition(model, [block])


def _read_cardinality_rows(model: LinearModel) -> tuple[list[_CardinalityRow], Ints]:
    """Return the cardinality rows, merged if they have the same literals, and the value counted for each variable."""
    rows = model.rows
    row_count = rows.row_count
    is_fixed = (model.bounds.lower == model.bounds.upper) & ~model.is_semi
    constants = rows.by_row @ np.where(is_fixed, model.bounds.lower, 0)
    is_unfixed = ~is_fixed[rows.by_row.indices]
    entry_rows = compute_entry_rows(rows.by_row)[is_unfixed]
    variables = rows.by_row.indices[is_unfixed].astype(np.int64)
    coefficients = rows.by_row.data[is_unfixed]
    lengths = np.bincount(entry_rows, minlength=row_count)
    starts = np.cumsum(lengths) - lengths
    # All coefficients of a cardinality row have the same magnitude, so any entry gives the row's ``unit``.
    unit = np.ones(row_count)
    unit[entry_rows] = np.abs(coefficients)
    is_invalid_entry = ~model.is_binary[variables] | (np.abs(coefficients) != unit[entry_rows])
    is_cardinality = (np.bincount(entry_rows, is_invalid_entry, row_count) == 0) & (lengths > 0)
    is_cardinality &= (unit % 1 == 0) & (constants % 1 == 0)  # Otherwise the counts below could round wrongly.
    if not is_cardinality.any():
        return [], np.empty(0, np.int64)
    # Rewrite the bounds as counts of literals, where a negative coefficient negates its variable.
    negative_counts = np.bincount(entry_rows, coefficients < 0, row_count)
    lower = np.maximum(negative_counts - np.floor((constants - rows.lower) / unit), 0)
    upper = np.minimum(negative_counts + np.floor((rows.upper - constants) / unit), lengths)
    # Rows with at most one true (or false) literal vote on which value of a variable represents a selected choice.
    votes = np.where(is_cardinality & (lengths > 2), lengths, 0) * np.subtract(
        upper <= 1, lengths - lower <= 1, dtype=int
    )
    selects_when_true = np.bincount(variables, votes[entry_rows] * np.sign(coefficients), len(is_fixed)) >= 0
    agreeing_counts = np.bincount(entry_rows, selects_when_true[variables] == (coefficients > 0), row_count)
    is_negated = agreeing_counts == 0
    lower, upper = np.where(is_negated, [lengths - upper, lengths - lower], [lower, upper])
    is_cardinality &= (is_negated | (agreeing_counts == lengths)) & ((lower > 0) | (upper < lengths))
    merged: dict[bytes, _CardinalityRow] = {}
    for row in np.flatnonzero(is_cardinality).tolist():
        members = variables[starts[row] : starts[row] + lengths[row]]
        existing = merged.get(members.tobytes(), _CardinalityRow(members, 0, np.inf))
        merged[members.tobytes()] = _CardinalityRow(
            members, max(existing.lower, lower[row]), min(existing.upper, upper[row]), (*existing.source_rows, row)
        )
    return [row for row in merged.values() if row.lower <= row.upper], selects_when_true.astype(np.int64)


def _choose_component_sides(bipartition: _Bipartition, cardinality_rows: list[_CardinalityRow]) -> Ints:
    """Return each cardinality row's side: 0 for matrix rows, 1 for columns.

    In each component, side 0 is the one with more variables in exactly-one rows, which is faster to solve.
    """
    weights = np.array([len(row.variables) * (row.lower == row.upper == 1) for row in cardinality_rows])
    weight_difference = np.bincount(bipartition.component, np.where(bipartition.side == 0, weights, -weights))
    return bipartition.side ^ (weight_difference[bipartition.component] < 0)


def _assign_matrix_indices(side_rows: Ints, opposite_rows: Ints, bounds: Floats) -> tuple[Ints, Floats]:
    """Return each variable's matrix row (or column) index, and the bounds of those rows.

    Variables with -1 in ``side_rows`` are assigned to extra rows with non-binding bounds.
    """
    is_covered = side_rows >= 0
    indices = np.empty(len(side_rows), np.int64)
    used_rows, indices[is_covered] = np.unique(side_rows[is_covered], return_inverse=True)
    uncovered = np.flatnonzero(~is_covered)
    uncovered = uncovered[np.argsort(opposite_rows[uncovered], kind="stable")]
    # The k-th uncovered variable of each opposite row goes to extra row k, so that no cell holds two variables.
    ranks = np.arange(len(uncovered)) - np.searchsorted(opposite_rows[uncovered], opposite_rows[uncovered])
    indices[uncovered] = len(used_rows) + ranks
    trivial_bounds = np.column_stack([np.zeros(ranks.max(initial=-1) + 1), np.bincount(ranks)])
    return indices, np.concatenate([bounds[used_rows], trivial_bounds])
