"""Distances between neighbours in a graph of small envelope, by P3C (Planken, de Weerdt and van der Krogt, 2008).

The nodes are ordered so that every edge joins nodes of similar rank. The *front* of a node is the set of later nodes
with an edge to it or to an earlier node: on a path, only the next node. A forward sweep connects the nodes of each
front by the paths via its node, and a backward sweep makes those distances exact. With fronts of w nodes this takes O(n
w^2), whereas a search from each node could traverse the entire graph.
"""

from itertools import pairwise

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._engines.graph.connectivity import build_adjacency_matrix
from dualsieve._engines.graph.structures import Edges
from dualsieve._runtime.grouping import concatenate_ranges, group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Nodes

#: The two distances stored per pair: from the later node to the earlier node, and the reverse.
_DOWN, _UP = range(2)


def compute_envelope_distances(
    size: int, edges: Edges, sources: Nodes, targets: Nodes, max_work: float, max_pairs: float, limits: SolveLimits
) -> Floats | None:
    """Return the distance from each of ``sources`` to the corresponding entry of ``targets``.

    Return ``None`` if the envelope exceeds ``max_work`` or ``max_pairs``, or on timeout.
    """
    tails = np.append(edges.tails, sources)
    heads = np.append(edges.heads, targets)
    rank = _compute_envelope_ranks(size, tails, heads)
    later = np.maximum(rank[tails], rank[heads])
    earlier = np.minimum(rank[tails], rank[heads])
    # By rank: the lowest rank of the node and its neighbours. The node is in the fronts of the ranks from there up to
    # its own rank, exclusive.
    first_rank = np.arange(size)
    np.minimum.at(first_rank, later, earlier)
    span = np.arange(size) - first_rank
    front_size = np.cumsum(np.bincount(first_rank, minlength=size) - 1)
    work = np.cumsum(np.square(front_size, dtype=float))
    if span.sum() > max_pairs or work[-1] > max_work:
        return None

    base = np.cumsum(span) - np.arange(size)  # Pair (a, b), b < a, has index base[a] + b.
    starts, order = group_by(concatenate_ranges(first_rank, span).astype(np.int32), size)
    fronts = np.repeat(np.arange(size, dtype=np.int32), span)[order]
    distances = np.full((len(fronts) + 1, 2), np.inf)
    # The extra last row is the pair of a node with itself.
    distances[-1] = 0.0
    pair = np.where(later == earlier, len(fronts), base[later] + earlier)
    cell = 2 * pair + np.where(rank[tails] > rank[heads], _DOWN, _UP)
    np.minimum.at(distances.reshape(-1), cell[: len(edges.tails)], edges.weights)

    work_checkpoints = np.arange(tuning.SLICE_STEPS, work[-1], tuning.SLICE_STEPS)
    slices = list(pairwise([0, *np.searchsorted(work, work_checkpoints).tolist(), size]))
    for sweep, ordered_slices in ((_sweep_forward, slices), (_sweep_back, slices[::-1])):
        for begin, end in ordered_slices:
            if limits.is_expired():
                return None
            sweep(starts, fronts, base, distances, begin, end)
    return distances.reshape(-1)[cell[len(edges.tails) :]]


def _compute_envelope_ranks(size: int, tails: Nodes, heads: Nodes) -> Ints:
    """Return the rank of each node in reverse Cuthill-McKee order, with hubs last so that they are in every front."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    degree = np.bincount(tails, minlength=size) + np.bincount(heads, minlength=size)
    is_hub = degree > tuning.HUB_DEGREE * degree[degree > 0].mean()
    is_non_hub_edge = ~(is_hub[tails] | is_hub[heads])
    order = reverse_cuthill_mckee(build_adjacency_matrix(size, tails[is_non_hub_edge], heads[is_non_hub_edge]))
    rank = np.empty(size, np.int64)
    rank[order[np.argsort(is_hub[order], kind="stable")]] = np.arange(size)
    return rank


@kernel
def _sweep_forward(starts: Ints, fronts: Nodes, base: Ints, distances: Floats, begin: int, end: int) -> None:
    for node in range(begin, end):
        for slot in range(starts[node], starts[node + 1]):
            row_offset = base[fronts[slot]]
            down = distances[row_offset + node, _DOWN]
            up = distances[row_offset + node, _UP]
            for other in range(starts[node], slot):
                pair = np.uint64(row_offset + fronts[other])
                node_pair = np.uint64(base[fronts[other]] + node)
                distances[pair, _DOWN] = min(distances[pair, _DOWN], down + distances[node_pair, _UP])
                distances[pair, _UP] = min(distances[pair, _UP], distances[node_pair, _DOWN] + up)


@kernel
def _sweep_back(starts: Ints, fronts: Nodes, base: Ints, distances: Floats, begin: int, end: int) -> None:
    for node in range(end - 1, begin - 1, -1):
        for slot in range(starts[node], starts[node + 1]):
            row_offset = base[fronts[slot]]
            down = distances[row_offset + node, _DOWN]
            up = distances[row_offset + node, _UP]
            for other in range(starts[node], slot):
                pair = np.uint64(row_offset + fronts[other])
                node_pair = np.uint64(base[fronts[other]] + node)
                down = min(down, distances[pair, _DOWN] + distances[node_pair, _DOWN])
                up = min(up, distances[node_pair, _UP] + distances[pair, _UP])
                distances[node_pair, _DOWN] = min(distances[node_pair, _DOWN], distances[pair, _UP] + down)
                distances[node_pair, _UP] = min(distances[node_pair, _UP], up + distances[pair, _DOWN])
            distances[row_offset + node, _DOWN] = down
            distances[row_offset + node, _UP] = up
