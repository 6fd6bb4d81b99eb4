"""Graph data structures for shortest-path searches, and the dtypes that store distances."""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.types import Floats, Ints, Narrow, Nodes


class Edges(NamedTuple):
    tails: Nodes
    heads: Nodes
    weights: Floats

    def select(self, indices: Ints | slice) -> "Edges":
        return Edges(self.tails[indices], self.heads[indices], self.weights[indices])

    def concatenate(self, other: "Edges") -> "Edges":
        if not len(other.tails):
            return self
        return Edges(*(np.append(self[i], other[i]) for i in range(3)))  # type: ignore[arg-type]


def allocate_edges(count: int) -> Edges:
    return Edges(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))


class InEdges(NamedTuple):
    """Edges grouped by head: the edges into node k have the indices ``starts[k]:starts[k + 1]``."""

    starts: Ints
    tails: Nodes
    weights: Floats


class Star(NamedTuple):
    """A forward or backward star.

    Node v has the slots ``starts[v]:starts[v + 1]``, each with an arc and its other end.
    """

    starts: Ints
    ends: Nodes
    arcs: Nodes


class Landmark(NamedTuple):
    """Exact distances to and from a landmark h, so that d(a, b) <= to_landmark[a] + from_landmark[b].

    A search initialized with these bounds can ignore a *dominated* edge, whose weight is at least its bound: a path
    over that edge is no shorter than the path via h. With many ties this drops every edge of a zero-cost cycle through
    h, which is equivalent to contracting the cycle.
    """

    to_landmark: Floats
    from_landmark: Floats


def build_in_edges(size: int, edges: Edges) -> InEdges:
    starts, order = group_by(edges.heads, size)
    return InEdges(starts, edges.tails[order], edges.weights[order])


def compress_vertex_ids(size: int, tails: Nodes, heads: Nodes, terminals: Nodes) -> tuple[Nodes | None, list[Nodes]]:
    """Renumber the vertices consecutively if most of ``0..size-1`` are unused, which saves memory.

    Return the original index of each vertex, or ``None`` if none was renumbered, and the three renumbered arrays.
    """
    arrays = [tails, heads, terminals]
    if size <= 4 * (len(tails) + len(terminals)):
        return None, arrays
    vertices = np.unique(np.concatenate(arrays))
    return vertices, [np.searchsorted(vertices, array).astype(np.int32) for array in arrays]


def merge_parallel_edges(size: int, edges: Edges) -> Edges:
    """Return ``edges`` with each set of parallel edges reduced to the one of minimum weight."""
    keys, inverse = np.unique(edges.tails * np.int64(size) + edges.heads, return_inverse=True)
    weights = np.full(len(keys), np.inf)
    np.minimum.at(weights, inverse, edges.weights)
    return Edges((keys // size).astype(np.int32), (keys % size).astype(np.int32), weights)


def select_distance_dtype(max_distance: float, is_integral: bool) -> tuple[type, float]:
    """Return the narrowest dtype for a sum of two distances, and the sentinel that means above ``max_distance``."""
    for dtype in (np.int16, np.int32):
        if is_integral and 2 * (max_distance + 1) <= np.iinfo(dtype).max:
            return dtype, max_distance + 1
    return np.float64, np.inf


def clip_and_cast(values: Floats, dtype: type, infinity: float) -> Narrow:
    return np.minimum(values, infinity).astype(dtype, copy=False)


def allocate_aligned(size: int, dtype: type) -> Narrow:
    """Return an uninitialized array aligned to a 64-byte cache line, so that no SIMD vector spans two lines."""
    itemsize = np.dtype(dtype).itemsize
    raw = np.empty(size * itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size * itemsize].view(dtype)
