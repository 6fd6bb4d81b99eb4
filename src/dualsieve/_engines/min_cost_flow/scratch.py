"""Buffers and label updates that all Dijkstra searches for flows share.

A search lists each node that it labels in ``touched``, so the reset takes time proportional to the search and not to
the network. The caller stores the length of that list.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.jit import subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Index, Ints


class Scratch(NamedTuple):
    """Per-node search buffers. Between searches ``distance`` is all inf and ``heap_index`` all -1."""

    distance: Floats
    heap_index: Ints
    heap: Ints
    touched: Ints
    predecessor: Ints
    predecessor_cost: Floats


class PathScratch(NamedTuple):
    """Like ``Scratch``, for a general network. Between searches ``slack`` is all 0."""

    distance: Floats
    heap_index: Ints
    heap: Ints
    #: FIFO queue of the nodes at the current distance, which bypass the heap.
    queue: Ints
    touched: Ints
    #: Arc into each node on its shortest path, and the tail of that arc.
    predecessor_arc: Ints
    predecessor: Ints
    #: Minimum reduced cost of an arc out of each scanned node.
    slack: Floats


def create_scratch(node_count: int) -> Scratch:
    heap, touched, predecessor = np.empty((3, node_count), np.int64)
    return Scratch(
        np.full(node_count, np.inf), np.full(node_count, -1), heap, touched, predecessor, np.empty(node_count)
    )


def create_path_scratch(node_count: int) -> PathScratch:
    """Create buffers for three heap items per node, as ``successive_shortest_paths`` requires."""
    distance, heap_index, heap, touched, predecessor, _ = create_scratch(3 * node_count)
    queue, predecessor_arc = np.empty((2, node_count), np.int64)
    return PathScratch(distance, heap_index, heap, queue, touched, predecessor_arc, predecessor, np.zeros(node_count))


@subroutine_without_refcounts
def set_label(
    scratch: Scratch | PathScratch, touched_count: int, node: Index, distance: float, predecessor: Index
) -> int:
    """Set the ``distance`` and ``predecessor`` of ``node``, and return the new ``touched_count``."""
    if scratch.distance[node] == np.inf:
        scratch.touched[touched_count] = node
        touched_count += 1
    scratch.distance[node] = distance
    scratch.predecessor[node] = predecessor
    return touched_count


@subroutine_without_refcounts
def clear_label(scratch: Scratch | PathScratch, node: Index) -> None:
    scratch.distance[node] = np.inf
    scratch.heap_index[node] = -1
