"""Cliques implied by single rows over 0/1 columns, and the banned totals that follow from them.

Two columns are incompatible if selecting both violates a row for all values of the other columns. For example, x and y
are incompatible in 3 x + 2 y + z <= 4.
"""

from typing import Any

import numpy as np
from scipy.sparse import vstack

from dualsieve._engines.lp.formulation import build_set_matrix, get_members
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.types import Bools, Floats


def find_row_cliques(system: LinearRows, box: Box, is_binary: Bools) -> Any:
    """For each side of each row, return the binary columns that each use over half of its slack, if two or more do."""
    min_activities, max_activities = system.compute_activity_range(box)
    with np.errstate(invalid="ignore"):
        slack = np.append(system.upper - min_activities, max_activities - system.lower)
    magnitude = np.tile(
        system.magnitudes @ np.where(np.isfinite(box.upper - box.lower), np.maximum(-box.lower, box.upper), 0), 2
    )
    entries = vstack([system.by_row, -system.by_row]).tocoo()
    # The margin of 1e-8 covers the rounding error of ``slack``.
    in_clique = (2 * entries.data > np.maximum(slack + 1e-8 * magnitude, 0)[entries.row]) & is_binary[entries.col]
    cliques = build_set_matrix(entries.row[in_clique], entries.col[in_clique], len(slack), system.column_count)
    return cliques[np.diff(cliques.indptr) > 1]


def select_greedy_cover(cliques: Any) -> Any:
    """Return ``cliques`` in decreasing order of size, omitting those that cover no new column."""
    is_covered = np.zeros(cliques.shape[1], bool)
    selected_cliques = []
    for clique_index in np.argsort(-np.diff(cliques.indptr), kind="stable"):
        members = get_members(cliques, clique_index)
        if not is_covered[members].all():
            is_covered[members] = True
            selected_cliques.append(clique_index)
    return cliques[np.array(selected_cliques, np.int64)]


def with_singletons(groups: Any, is_needed: Bools) -> Any:
    """Return ``groups`` plus a singleton for each column in ``is_needed`` that belongs to no group."""
    is_uncovered = is_needed.copy()
    is_uncovered[groups.indices] = False
    singleton_count = int(is_uncovered.sum())
    return vstack(
        [
            groups,
            build_set_matrix(np.arange(singleton_count), np.flatnonzero(is_uncovered), singleton_count, len(is_needed)),
        ],
        format="csr",
    )


def derive_banned_totals(
    system: LinearRows, choice_count: int, forced: Floats, isolated_bounds: Floats
) -> tuple[Floats, Bools]:
    """Return lower bounds on the banned totals, and the mask of those that are exact if ``forced`` is exact.

    ``forced`` bounds the forced totals from below, and ``isolated_bounds`` the optimum minus each column's cost.

    A solution without column j selects another column from each exactly-one row of j. If all rows of j are at-most-one
    rows, the solution either selects a column from one of them or can be extended with j. The second rule is step 3 of
    the paper's MaxWIS outline, corrected to give the banned total on the unfiltered graph.
    """
    entries = system.by_row.tocoo()
    is_unit_row = np.bincount(entries.row, (entries.data != 1) | (entries.col >= choice_count), system.row_count) == 0
    is_clique_entry = (is_unit_row & (system.upper >= 1) & (system.upper < 2))[entries.row]
    is_at_most_one = is_clique_entry & (system.lower <= 0)[entries.row]
    is_packing_column = np.bincount(entries.col, ~is_at_most_one, system.column_count) == 0
    rows, columns = entries.row[is_clique_entry], entries.col[is_clique_entry]
    is_exactly_one = system.lower[rows] > 0
    entry_totals = forced[columns]
    best, second_best = np.full((2, system.row_count), np.inf)
    np.minimum.at(best, rows, entry_totals)
    is_best = entry_totals == best[rows]
    np.minimum.at(second_best, rows[~is_best], entry_totals[~is_best])
    has_unique_best = np.bincount(rows[is_best], minlength=system.row_count) == 1
    best_other = np.where(is_best & has_unique_best[rows], second_best[rows], best[rows])
    banned = np.where(is_packing_column, isolated_bounds, -np.inf)
    np.minimum.at(banned, columns[~is_exactly_one], best_other[~is_exactly_one])
    np.maximum.at(banned, columns[is_exactly_one], best_other[is_exactly_one])
    return banned, is_packing_column | (np.bincount(columns, is_exactly_one, system.column_count) > 0)
