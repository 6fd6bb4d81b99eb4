"""Detection of *quotas*: hard limits that count pairs of one row or column and form a laminar family there.

For example, "at most one reviewer from each institution" partitions a paper's row into disjoint sets. Such sets form a
tree under their line, so each can be a network node whose arc to its parent carries its count.

Sets are inserted by decreasing size, and each pair records the smallest inserted set that contains it. A set is laminar
with the others if and only if all its pairs record the same set. This takes O(entries + k log k) for k limits.
"""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.min_cost_flow.transportation_network import Counts
from dualsieve._model.linear_rows import LinearRows
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

_NO_PARENT = -1


class Quotas(NamedTuple):
    """Quotas as network nodes. The node order is: the longer (source) side, the other side, the hub, the quotas."""

    #: Per quota: its index among the limits, and the common coefficient of its pairs.
    limit_indices: Ints
    weights: Floats
    #: Sparse 0/1 matrix of quotas by pairs.
    members: Any
    counts: Counts
    #: Per quota: its parent node and the node of its line.
    parents: Nodes
    lines: Nodes
    #: Per pair: the innermost node that contains it on the source side and on the sink side.
    tails: Nodes
    heads: Nodes


def find_quotas(pairs: Pairs, allowed: Bools, rows: LinearRows) -> tuple[Quotas, Ints] | None:
    """Return the quotas and the indices of the remaining limits, or ``None`` if no limit is a quota.

    A count that every solution satisfies is omitted from both results.
    """
    if rows.is_dense and np.count_nonzero(rows.matrix, axis=1).min() > max(pairs.shape):
        return None
    from scipy.sparse import csr_array

    coefficients = csr_array(rows.matrix, copy=True)
    coefficients.data *= allowed[coefficients.indices]
    coefficients.eliminate_zeros()
    sizes = np.diff(coefficients.indptr)
    weights, is_count = _find_common_weights(coefficients)
    is_count &= rows.get_hard_mask()
    counts = _compute_count_bounds(rows, weights, sizes)
    is_redundant = is_count & (counts.lower == 0) & (counts.upper == sizes)
    candidates = np.flatnonzero(is_count & ~is_redundant & (sizes > 0) & (sizes <= max(pairs.shape)))
    candidates = candidates[np.argsort(-sizes[candidates], kind="stable")]

    row_count, column_count = pairs.shape
    # Each pair's node on the longer side, then its node on the shorter side.
    endpoints = np.array(pairs.get_all_coordinates()[:: 1 if row_count >= column_count else -1], np.int32)
    endpoints[1] += max(row_count, column_count)
    parents = np.full(len(candidates), _NO_PARENT, np.int32)
    lines = np.arange(row_count + column_count + 1 + len(candidates), dtype=np.int32)
    _build_laminar_forest(
        coefficients.indptr.astype(np.int64),
        coefficients.indices.astype(np.int32, copy=False),
        candidates,
        endpoints,
        parents,
        lines,
    )
    is_nested = parents != _NO_PARENT
    limit_indices = candidates[is_nested]
    if not limit_indices.size:
        return None
    is_remaining = ~is_redundant
    is_remaining[limit_indices] = False
    members = coefficients[limit_indices]
    members.data[:] = 1.0
    counts = Counts(counts.lower[limit_indices], counts.upper[limit_indices])
    lines = lines[row_count + column_count + 1 :][: len(limit_indices)]
    return Quotas(
        limit_indices, weights[limit_indices], members, counts, parents[is_nested], lines, *endpoints
    ), np.flatnonzero(is_remaining)


def _find_common_weights(coefficients: Any) -> tuple[Floats, Bools]:
    """Return the minimum coefficient of each sparse row (1 if empty), and whether all its coefficients are equal."""
    nonempty_rows = np.flatnonzero(np.diff(coefficients.indptr))
    min_weights, max_weights = np.ones((2, coefficients.shape[0]))
    min_weights[nonempty_rows] = np.minimum.reduceat(coefficients.data, coefficients.indptr[nonempty_rows])
    max_weights[nonempty_rows] = np.maximum.reduceat(coefficients.data, coefficients.indptr[nonempty_rows])
    return min_weights, min_weights == max_weights


def _compute_count_bounds(rows: LinearRows, weights: Floats, sizes: Ints) -> Counts:
    """Convert the bounds of ``rows`` to bounds on the pair count. Infeasible counts keep lower > upper."""
    with np.errstate(over="ignore"):
        lower, upper = np.where(weights > 0, [rows.lower, rows.upper], [rows.upper, rows.lower]) / weights
    lower = np.clip(np.ceil(lower), 0, sizes + 1)
    upper = np.clip(np.floor(upper), -1, sizes)
    return Counts(lower.astype(np.int64), upper.astype(np.int64))


@kernel
def _build_laminar_forest(
    starts: Ints, members: Nodes, candidates: Ints, endpoints: Nodes, parents: Nodes, lines: Nodes
) -> None:
    """Create a node for each candidate whose pairs share an endpoint, and move that endpoint to the new node."""
    node = len(lines) - len(candidates)
    for candidate_index, limit in enumerate(candidates):
        member_pairs = members[starts[limit] : starts[limit + 1]]
        for side in range(2):
            innermost = endpoints[side]
            parent = innermost[member_pairs[0]]
            common_count = 0
            while common_count < len(member_pairs) and innermost[member_pairs[common_count]] == parent:
                common_count += 1
            if common_count == len(member_pairs):
                for pair in member_pairs:
                    innermost[pair] = node
                parents[candidate_index] = parent
                lines[node] = lines[parent]
                node += 1
                break
