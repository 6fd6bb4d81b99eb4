"""Ideal LP formulations of the flow constraints. A *set* is a row of ``Structure.groups``: incompatible choices."""

from typing import Any

import numpy as np

from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._engines.min_cost_flow.transportation_network import Counts
from dualsieve._model.linear_rows import LinearRows
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import Ints, Nodes


def build_flow_structure(pairs: Pairs, lower: Ints, upper: Ints, is_transposed: bool) -> Structure:
    """Build the structure for one column per row, with one set per network row: the pairs of that row.

    The columns have lower and upper counts. The paper's P_WAD has equalities on both sides, which needs square costs.
    """
    ones = np.ones(pairs.shape[is_transposed], np.int64)
    sides = [Counts(ones, ones), Counts(lower, upper)]
    if is_transposed:
        sides.reverse()
    matrix, system = _build_pair_system(pairs, *sides)
    row_count = pairs.shape[0]
    return Structure(system, matrix[row_count:] if is_transposed else matrix[:row_count])


def build_counts_structure(pairs: Pairs, row_counts: Counts, column_counts: Counts) -> Structure:
    """Build the structure whose sets are the rows and columns with an upper count of at most 1."""
    return _build_packing_structure(*_build_pair_system(pairs, row_counts, column_counts))


def build_intervals_structure(first: Nodes, last: Nodes, capacity: Ints) -> Structure:
    """Build one LP row per segment. The sets are the segments with ``capacity`` at most 1."""
    spans = (last - first).astype(np.int64)
    require_memory(120 * spans.sum(), f"a linear program of {spans.sum():,} entries")
    members = np.repeat(np.arange(len(first)), spans)
    matrix = build_set_matrix(concatenate_ranges(first.astype(np.int64), spans), members, len(capacity), len(first))
    return _build_packing_structure(
        matrix, LinearRows(matrix, np.full(len(capacity), -np.inf), capacity.astype(np.float64))
    )


def _build_pair_system(pairs: Pairs, row_counts: Counts, column_counts: Counts) -> tuple[Any, LinearRows]:
    """Build one LP row per row of the costs, followed by one per column."""
    rows, columns = pairs.get_all_coordinates()
    pair_count = len(rows)
    lines = np.append(rows, columns + np.int64(pairs.shape[0]))
    matrix = build_set_matrix(lines, np.tile(np.arange(pair_count), 2), sum(pairs.shape), pair_count)
    lower, upper = np.concatenate([row_counts, column_counts], axis=1).astype(np.float64)
    return matrix, LinearRows(matrix, np.where((lower > 0) | (upper == 0), lower, -np.inf), upper)


def _build_packing_structure(matrix: Any, system: LinearRows) -> Structure:
    sets = matrix[np.flatnonzero(system.upper <= 1)]
    return Structure(system, sets, is_bounded=len(np.unique(sets.indices)) == system.column_count)
