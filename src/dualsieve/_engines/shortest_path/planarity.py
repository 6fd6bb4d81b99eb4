"""The left-right planarity test of de Fraysseix and Rosenstiehl (1985), as formulated by Brandes (2009). O(E).

A depth-first search classifies each edge as a tree edge or a back edge. The graph is planar if and only if each back
edge can be assigned to the left or right of the tree so that no two cross. A second search maintains a stack of
conflict pairs, each two sets of back edges that must be on opposite sides, and fails if an edge would have to be on
both.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Ints, Nodes

_NONE = -1
#: Columns of a conflict pair: two intervals of back edges, each given by its lowest and its highest edge.
_LEFT_LOW, _LEFT_HIGH, _RIGHT_LOW, _RIGHT_HIGH = range(4)


class _PalmTree(NamedTuple):
    """A depth-first tree with every edge oriented: tree edges away from the root, and back edges towards it."""

    #: Indexed by vertex.
    height: Ints
    parent_edge: Ints
    #: Indexed by edge: its ends, and the two lowest heights to which it or its descendant edges return.
    tail: Ints
    head: Ints
    lowpoint: Ints
    lowpoint2: Ints


def is_planar(size: int, tails: Nodes, heads: Nodes, root: int) -> bool:
    """Return whether the connected component of ``root`` in a simple graph is planar."""
    star = PathNetwork(size, tails, heads, source=_NONE, sink=_NONE, directed=False).forward_star
    palm = _PalmTree(*np.full((2, size), _NONE), *np.full((4, len(tails)), _NONE))
    _orient_edges(star, root, palm, star.starts.copy())
    edges = np.flatnonzero(palm.tail >= 0)
    # The nesting depth of Brandes, by which the out-edges of each vertex are sorted.
    nesting = 2 * palm.lowpoint[edges] + (palm.lowpoint2[edges] < palm.height[palm.tail[edges]])
    edges = edges[group_by(nesting.astype(np.int32), 2 * size)[1]]
    starts, order = group_by(palm.tail[edges].astype(np.int32), size)
    pairs = np.empty((len(tails) + 1, 4), np.int64)
    return _is_left_right_partitionable(
        palm, root, starts, edges[order], starts.copy(), pairs, *np.full((2, len(tails) + 1), _NONE)
    )


@kernel
def _orient_edges(star: Star, root: int, palm: _PalmTree, cursor: Ints) -> None:
    starts, ends, edges = star
    height, parent_edge, tail, head, lowpoint, lowpoint2 = palm
    height[root] = 0
    vertex = root
    while vertex != root or cursor[root] < starts[root + 1]:
        if cursor[vertex] == starts[vertex + 1]:
            edge = parent_edge[vertex]
            vertex = tail[edge]
        else:
            edge = int(edges[cursor[vertex]])
            end = int(ends[cursor[vertex]])
            cursor[vertex] += 1
            if tail[edge] != _NONE:
                continue
            tail[edge] = vertex
            head[edge] = end
            lowpoint[edge] = lowpoint2[edge] = height[vertex]
            if height[end] == _NONE:
                height[end] = height[vertex] + 1
                parent_edge[end] = edge
                vertex = end
                continue
            lowpoint[edge] = height[end]
        parent = parent_edge[vertex]
        if parent == _NONE:
            continue
        if lowpoint[edge] < lowpoint[parent]:
            lowpoint2[parent] = min(lowpoint[parent], lowpoint2[edge])
            lowpoint[parent] = lowpoint[edge]
        elif lowpoint[edge] > lowpoint[parent]:
            lowpoint2[parent] = min(lowpoint2[parent], lowpoint[edge])
        else:
            lowpoint2[parent] = min(lowpoint2[parent], lowpoint2[edge])


@kernel
def _is_left_right_partitionable(
    palm: _PalmTree, root: int, starts: Ints, edges: Ints, cursor: Ints, pairs: Ints, bottom: Ints, next_lower: Ints
) -> bool:
    """Run the testing phase.

    ``pairs`` is the conflict-pair stack, and ``next_lower`` links the edges of each interval.
    """
    height, parent_edge, tail, head, lowpoint, _ = palm
    depth = 0
    vertex = root
    while vertex != root or cursor[root] < starts[root + 1]:
        if cursor[vertex] == starts[vertex + 1]:
            edge = parent_edge[vertex]
            vertex = tail[edge]
            depth = _trim_back_edges(pairs, depth, next_lower, lowpoint, height[vertex])
        else:
            edge = edges[cursor[vertex]]
            cursor[vertex] += 1
            bottom[edge] = depth
            if parent_edge[head[edge]] == edge:
                vertex = head[edge]
                continue
            pairs[depth, _LEFT_LOW] = pairs[depth, _LEFT_HIGH] = _NONE
            pairs[depth, _RIGHT_LOW] = pairs[depth, _RIGHT_HIGH] = edge
            depth += 1
        if lowpoint[edge] < height[vertex] and edge != edges[starts[vertex]]:
            depth = _merge_conflict_pairs(
                pairs, depth, bottom[edge], next_lower, lowpoint, lowpoint[edge], lowpoint[parent_edge[vertex]]
            )
            if depth < 0:
                return False
    return True


@subroutine_without_refcounts
def _merge_conflict_pairs(
    pairs: Ints, depth: int, bottom: int, next_lower: Ints, lowpoint: Ints, edge_low: int, parent_low: int
) -> int:
    """Merge an edge's return edges into the right interval, and conflicting edges into the left interval.

    Return the new stack depth, or -1 on failure. ``edge_low`` and ``parent_low`` are the lowpoints of the edge and of
    its parent tree edge.
    """
    left_low = left_high = right_low = right_high = np.int64(_NONE)
    while depth:
        left_edge = pairs[depth - 1, _LEFT_HIGH]
        right_edge = pairs[depth - 1, _RIGHT_HIGH]
        is_from_edge = depth > bottom
        on_left = left_edge != _NONE and (is_from_edge or lowpoint[left_edge] > edge_low)
        on_right = right_edge != _NONE and (is_from_edge or lowpoint[right_edge] > edge_low)
        if on_left and on_right:
            return -1
        if not (on_left or on_right):
            break
        depth -= 1
        side = _LEFT_LOW if on_left else _RIGHT_LOW
        # ``_RIGHT_LOW - side`` is the opposite side, and ``side + 1`` is the column of a side's highest edge.
        merged_side = side if is_from_edge else _RIGHT_LOW - side
        if pairs[depth, merged_side] != _NONE and not (
            is_from_edge and lowpoint[pairs[depth, merged_side]] <= parent_low
        ):
            if right_high == _NONE:
                right_high = pairs[depth, merged_side + 1]
            else:
                next_lower[right_low] = pairs[depth, merged_side + 1]
            right_low = pairs[depth, merged_side]
        if not is_from_edge:
            if left_high == _NONE:
                left_high = pairs[depth, side + 1]
            else:
                next_lower[left_low] = pairs[depth, side + 1]
            left_low = pairs[depth, side]
    if left_high == _NONE and right_high == _NONE:
        return depth
    pairs[depth, _LEFT_LOW] = left_low
    pairs[depth, _LEFT_HIGH] = left_high
    pairs[depth, _RIGHT_LOW] = right_low
    pairs[depth, _RIGHT_HIGH] = right_high
    return depth + 1


@subroutine_without_refcounts
def _trim_back_edges(pairs: Ints, depth: int, next_lower: Ints, lowpoint: Ints, height: int) -> int:
    """Remove the back edges that end at ``height``, and return the new stack depth."""
    while depth:
        for side in (_LEFT_LOW, _RIGHT_LOW):
            high = pairs[depth - 1, side + 1]
            while high != _NONE and lowpoint[high] >= height:
                high = next_lower[high]
            pairs[depth - 1, side + 1] = high
            if high == _NONE:
                pairs[depth - 1, side] = _NONE
        if pairs[depth - 1, _LEFT_HIGH] != _NONE or pairs[depth - 1, _RIGHT_HIGH] != _NONE:
            break
        depth -= 1
    return depth
