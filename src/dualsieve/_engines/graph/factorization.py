"""Gaussian elimination in the min-plus semiring (Carré, 1971), which replaces each node by shortcuts.

Eliminating v from a -> v -> b, with weights 2 and 3, leaves a -> b with weight 5. Afterwards every shortest path
ascends along edges that nodes had when eliminated and then descends along such edges, as in a contraction hierarchy
(Geisberger and others, 2008). A node creates up to in-degree times out-degree shortcuts, so nodes with the minimum
product are eliminated first.

Residual graphs of assignments are nearly trees once the edges dominated via a landmark are dropped, so there is little
fill-in. The worst case is O(n^3), so the elimination aborts at the caller's limits on work and memory.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._engines.graph.structures import Edges, Landmark
from dualsieve._runtime.grouping import concatenate_ranges, group_by
from dualsieve._runtime.jit import inline, kernel
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Index, Ints, Nodes

_FINISHED, _PAUSED, _POOL_FULL = range(3)


class Factors(NamedTuple):
    """The edges that each node had when it was eliminated.

    Node ``order[k]`` has the in-edges ``starts[2k]:starts[2k + 1]`` and out-edges ``starts[2k + 1]:starts[2k + 2]``.
    """

    order: Ints
    starts: Ints
    endpoints: Nodes
    weights: Floats


class _AdjacencyPool(NamedTuple):
    """Growable lists in one pool. List v holds the out-edges of v, and list size + v the tails of its in-edges."""

    first: Ints
    length: Ints
    capacity: Ints
    endpoints: Nodes
    weights: Floats


def factorize(
    size: int,
    edges: Edges,
    landmark: Landmark,
    max_distance: float,
    max_work: float,
    max_edges: float,
    limits: SolveLimits,
) -> Factors | None:
    """Eliminate all nodes, dropping shortcuts longer than ``max_distance``.

    Return ``None`` if that would exceed ``max_work`` or ``max_edges``, or on timeout.
    """
    starts, order = group_by(np.concatenate([edges.tails, edges.heads + np.int32(size)]), 2 * size)
    length = np.diff(starts)
    endpoints = np.concatenate([edges.heads, edges.tails])[order]
    pool = _AdjacencyPool(starts[:-1].copy(), length, length.copy(), endpoints, np.tile(edges.weights, 2)[order])
    in_degree = length[size:].copy()
    factors = Factors(np.arange(size), np.zeros(2 * size + 1, np.int64), endpoints[:0], edges.weights[:0])
    out_weights = np.full(size, np.inf)
    marked_by = np.full(size, -1)
    removed_count = cursor = pool_end = work = required_capacity = 0
    status = _POOL_FULL  # So that the first iteration allocates the pool and the factors.
    max_degree_product = 2.0
    while removed_count < size:
        if status == _FINISHED:
            # After a full scan, raise the limit geometrically, and far enough to admit at least one node.
            max_degree_product = max(
                1.4 * max_degree_product, (length[:size] * in_degree)[factors.order[removed_count:]].min()
            )
        stored_count = factors.starts[2 * removed_count] + length[:size].sum()
        if (
            work + (size - removed_count) * max_degree_product > max_work
            or stored_count > max_edges
            or limits.is_expired()
        ):
            return None
        if status == _POOL_FULL:
            pool, pool_end = _rebuild_pool(pool, required_capacity)
            factor_capacity = 2 * (stored_count + size)
            factors = factors._replace(
                endpoints=np.resize(factors.endpoints, factor_capacity),
                weights=np.resize(factors.weights, factor_capacity),
            )
        status, removed_count, cursor, pool_end, work, required_capacity = _eliminate_low_degree_nodes(
            pool,
            in_degree,
            factors,
            landmark,
            float(max_distance),
            float(max_degree_product),
            out_weights,
            marked_by,
            removed_count,
            cursor,
            pool_end,
            work,
        )
    return factors._replace(
        endpoints=factors.endpoints[: factors.starts[-1]], weights=factors.weights[: factors.starts[-1]]
    )


def _rebuild_pool(pool: _AdjacencyPool, required_capacity: int) -> tuple[_AdjacencyPool, int]:
    """Copy the lists to a new pool with spare capacity. Return it and the number of entries allocated."""
    capacity = pool.length + pool.length // 2 + 2
    first = np.cumsum(capacity) - capacity
    pool_end = int(capacity.sum())
    endpoints = np.empty(2 * pool_end + required_capacity, np.int32)
    weights = np.empty(2 * pool_end + required_capacity)
    old_slots = concatenate_ranges(pool.first, pool.length)
    new_slots = concatenate_ranges(first, pool.length)
    endpoints[new_slots] = pool.endpoints[old_slots]
    weights[new_slots] = pool.weights[old_slots]
    return _AdjacencyPool(first, pool.length, capacity, endpoints, weights), pool_end


@inline
def _reserve_capacity(
    first: Ints,
    length: Ints,
    capacity: Ints,
    endpoints: Nodes,
    weights: Floats,
    list_index: Index,
    extra_count: int,
    pool_end: int,
) -> int:
    """Ensure capacity for ``extra_count`` more items in a list, moving it to the end of the pool if necessary.

    Return the new ``pool_end``.
    """
    if length[list_index] + extra_count <= capacity[list_index]:
        return pool_end
    for slot in range(length[list_index]):
        endpoints[pool_end + slot] = endpoints[first[list_index] + slot]
        weights[pool_end + slot] = weights[first[list_index] + slot]
    first[list_index] = pool_end
    capacity[list_index] = 2 * (length[list_index] + extra_count)
    return pool_end + capacity[list_index]


@kernel
def _eliminate_low_degree_nodes(
    pool: _AdjacencyPool,
    in_degree: Ints,
    factors: Factors,
    landmark: Landmark,
    max_distance: float,
    max_degree_product: float,
    out_weights: Floats,
    marked_by: Ints,
    removed_count: int,
    cursor: int,
    pool_end: int,
    work: int,
) -> tuple[int, int, int, int, int, int]:
    """Scan the remaining nodes once, and eliminate each with in-degree times out-degree <= ``max_degree_product``.

    Eliminated nodes have in-degree -1, and remain in the in-lists of other nodes. The scan resumes at
    ``order[cursor]``, with ``pool_end`` pool entries allocated. Return the status, the last four arguments updated, and
    the pool capacity that the next elimination requires.
    """
    first, length, capacity, endpoints, weights = pool
    order, starts, factor_endpoints, factor_weights = factors
    to_landmark, from_landmark = landmark
    size = len(order)
    status = _FINISHED
    max_work = work + tuning.SCATTERED_SLICE_STEPS
    required_capacity = 0
    while cursor < size:
        node = order[cursor]
        fan_in = in_degree[node]
        fan_out = length[node]
        if fan_in * fan_out > max_degree_product:
            cursor += 1
            continue
        # The factors store the in-edges of ``node`` at ``begin:middle``, and its out-edges at ``middle:end``.
        begin = starts[2 * removed_count]
        middle = begin + fan_in
        end = begin + fan_in + fan_out
        # In the worst case, the list of every neighbour moves and gets twice its new length as capacity.
        required_capacity = 0
        for slot in range(first[size + node], first[size + node] + length[size + node]):
            required_capacity += 2 * (length[endpoints[slot]] + fan_out)
        for slot in range(first[node], first[node] + fan_out):
            required_capacity += 2 * (length[size + endpoints[slot]] + fan_in)
        if work > max_work or pool_end + required_capacity > len(endpoints) or end > len(factor_endpoints):
            status = _PAUSED if work > max_work else _POOL_FULL
            break
        for rank in range(fan_out):
            head = np.int64(endpoints[first[node] + rank])
            weight = weights[first[node] + rank]
            factor_endpoints[middle + rank] = head
            factor_weights[middle + rank] = weight
            out_weights[head] = weight
            in_degree[head] -= 1
            pool_end = _reserve_capacity(first, length, capacity, endpoints, weights, size + head, fan_in, pool_end)
        for slot in range(first[size + node], first[size + node] + length[size + node]):
            tail = np.int64(endpoints[slot])
            if in_degree[tail] < 0:
                continue
            pool_end = _reserve_capacity(first, length, capacity, endpoints, weights, tail, fan_out, pool_end)
            edge_slot = first[tail]
            stop = first[tail] + length[tail] - 1
            while endpoints[edge_slot] != node:
                edge_slot += 1
            in_weight = weights[edge_slot]
            endpoints[edge_slot] = endpoints[stop]
            weights[edge_slot] = weights[stop]
            factor_endpoints[begin] = tail
            factor_weights[begin] = in_weight
            begin += 1
            work += 2 * length[tail] + fan_out + 8
            # ``work`` increases with each tail, so it is a unique mark. Shorten and mark the existing out-edges of
            # ``tail``, then add a shortcut to each unmarked head of ``node``.
            marked_by[tail] = work
            for edge in range(np.uint64(first[tail]), np.uint64(stop)):
                other = np.uint32(endpoints[edge])
                weights[edge] = min(weights[edge], in_weight + out_weights[other])
                marked_by[other] = work
            for edge in range(np.uint64(middle), np.uint64(end)):
                other = np.uint32(factor_endpoints[edge])
                weight = in_weight + factor_weights[edge]
                if (
                    (marked_by[other] != work)
                    & (weight < to_landmark[tail] + from_landmark[other])
                    & (weight <= max_distance)
                ):
                    endpoints[stop] = other
                    weights[stop] = weight
                    stop += 1
                    endpoints[first[size + other] + length[size + other]] = tail
                    length[size + other] += 1
                    in_degree[other] += 1
            length[tail] = stop - first[tail]
        for rank in range(middle, end):
            out_weights[factor_endpoints[rank]] = np.inf
        in_degree[node] = -1
        length[node] = 0
        length[size + node] = 0
        order[cursor] = order[removed_count]
        order[removed_count] = node
        starts[2 * removed_count + 1] = middle
        starts[2 * removed_count + 2] = end
        removed_count += 1
        cursor += 1
    return status, removed_count, removed_count if status == _FINISHED else cursor, pool_end, work, required_capacity
