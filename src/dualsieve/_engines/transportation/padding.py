"""Bijective reduction of partial matchings to full matchings, so that the full-matching engines apply.

If any line may be unmatched, each line of the shorter side gets a private zero-cost dummy partner: the costs [[1, 2],
[3, 4]] become [[1, 2, 0, inf], [3, 4, inf, 0]].

Maximum-cardinality matchings need no dummies (Dulmage and Mendelsohn, 1958). A row is *surplus* if some maximum
matching leaves it unmatched, and a column is *scarce* if it is adjacent to a surplus row. Each scarce column is always
matched to a surplus row, and every other row to a non-scarce column. The scarce columns and non-surplus rows are thus
the rows of a full matching. Finding them takes O(E sqrt(V)).
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._model.pairs import Pairs
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import Bools, Ints

#: Sentinel for a padded pair that corresponds to no choice.
PADDING = -1
_NO_LINES: Ints = np.empty(0, np.int64)


class Padding(NamedTuple):
    """A padded matrix with no more rows than columns, in which only the choices and dummy pairs are allowed."""

    pairs: Pairs
    #: Padded flat index of each choice. Choices that are in no solution all map to ``forbidden_indices``.
    padded_indices: Ints
    dummy_indices: Ints
    forbidden_indices: Ints
    #: Choice at each padded flat index, or ``PADDING``.
    choices: Ints
    #: Number of pairs in every solution, or ``None`` if it varies.
    matching_size: int | None


def pad_with_dummies(pairs: Pairs) -> Padding:
    """Build the padding that represents all matchings."""
    is_transposed = pairs.shape[0] > pairs.shape[1]
    row_count, column_count = sorted(pairs.shape)
    lines = np.arange(row_count)
    return _build_padding(
        pairs,
        (row_count, column_count + row_count),
        _get_endpoints(pairs, is_transposed),
        dummy_pairs=(lines, column_count + lines),
        matching_size=None,
    )


def pad_with_side_matched(pairs: Pairs, is_transposed: bool) -> Padding:
    """Build the padding for matchings that cover every row, or every column if ``is_transposed``."""
    row_count = pairs.shape[is_transposed]
    return _build_padding(
        pairs, (row_count, max(pairs.shape)), _get_endpoints(pairs, is_transposed), (_NO_LINES, _NO_LINES), row_count
    )


def pad_for_maximum_matching(pairs: Pairs, allowed: Bools) -> Padding:
    """Build the padding for maximum matchings of ``allowed`` pairs. A last dummy row holds the forbidden index."""
    rows, columns = pairs.get_all_coordinates()
    is_surplus, is_scarce = _find_surplus_and_scarce(pairs.shape, rows[allowed], columns[allowed])
    is_always_matched = np.append(~is_surplus, is_scarce)
    matching_size = int(np.count_nonzero(is_always_matched))
    other_count = len(is_always_matched) - matching_size
    # Always-matched lines become padded rows and the other lines padded columns, each numbered from 0.
    line_indices = np.where(is_always_matched, np.cumsum(is_always_matched), np.cumsum(~is_always_matched)) - 1
    usable = np.flatnonzero(allowed & (is_surplus[rows] == is_scarce[columns]))
    row_indices = line_indices[rows[usable]]
    column_indices = line_indices[pairs.shape[0] :][columns[usable]]
    is_swapped = is_surplus[rows[usable]]
    endpoints = (
        np.append(np.where(is_swapped, column_indices, row_indices), matching_size),
        np.append(np.where(is_swapped, row_indices, column_indices), other_count),
    )
    dummy_pair = np.array([matching_size]), np.array([other_count + 1])
    padding = _build_padding(pairs, (matching_size + 1, other_count + 2), endpoints, dummy_pair, matching_size)
    forbidden_indices = padding.padded_indices[-1:]
    padded_indices = np.full(len(pairs), forbidden_indices[0])
    padded_indices[usable] = padding.padded_indices[:-1]
    # The first ``PADDING`` is for the forbidden pair, and the second is the element that index -1 selects.
    choices = np.append(usable, [PADDING, PADDING])[padding.choices]
    return padding._replace(padded_indices=padded_indices, forbidden_indices=forbidden_indices, choices=choices)


def _get_endpoints(pairs: Pairs, is_transposed: bool) -> tuple[Any, Any]:
    """Return each pair's row and column in the padded matrix; for dense costs, as broadcastable arrays."""
    rows, columns = pairs.stored or np.indices(pairs.shape, sparse=True)
    return (columns, rows) if is_transposed else (rows, columns)


def _build_padding(
    pairs: Pairs,
    shape: tuple[int, int],
    endpoints: tuple[Any, Any],
    dummy_pairs: tuple[Ints, Ints],
    matching_size: int | None,
) -> Padding:
    """Build a padding that is dense or sparse according to ``pairs``."""
    if pairs.stored is None:
        require_memory(24 * shape[0] * shape[1], f"a partial matching of shape {pairs.shape}")
        padded = Pairs(shape, stored=None)
        padded_indices = padded.to_flat_indices(*endpoints).ravel()
        dummy_indices = padded.to_flat_indices(*dummy_pairs)
    else:
        rows, columns = (
            np.append(original, added).astype(np.int32) for original, added in zip(endpoints, dummy_pairs, strict=True)
        )
        padded = Pairs(shape, (rows, columns))
        padded_indices, dummy_indices = np.split(np.arange(len(rows)), [len(endpoints[0])])
    choices = np.full(len(padded), PADDING)
    choices[padded_indices] = np.arange(len(padded_indices))
    return Padding(padded, padded_indices, dummy_indices, _NO_LINES, choices, matching_size)


def _find_surplus_and_scarce(shape: tuple[int, int], rows: Any, columns: Any) -> tuple[Bools, Bools]:
    """Return masks of the rows and columns reachable by alternating paths from a maximum matching's unmatched rows."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

    row_count, column_count = shape
    row_of_column = maximum_bipartite_matching(csr_array((np.ones(len(rows), bool), (rows, columns)), shape))
    unmatched_rows = np.setdiff1d(np.arange(row_count), row_of_column, assume_unique=True)
    root = row_count  # Points to the unmatched rows, and acts as the mate of each free column.
    tails = np.append(rows, np.full(len(unmatched_rows), root)).astype(np.int32)
    heads = np.append(np.where(row_of_column < 0, root, row_of_column)[columns], unmatched_rows).astype(np.int32)
    graph = csr_array((np.ones(len(tails)), (tails, heads)), (row_count + 1, row_count + 1))
    is_surplus = np.zeros(row_count + 1, bool)
    is_surplus[breadth_first_order(graph, root, return_predecessors=False)] = True
    return is_surplus[:row_count], np.bincount(columns[is_surplus[rows]], minlength=column_count) > 0
