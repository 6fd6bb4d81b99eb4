"""Distances to a batch of targets from a factorized graph, as in PHAST (Delling and others, 2011).

After ``factorize``, a shortest path ascends to nodes eliminated later and then descends. So one upward and one downward
pass over the elimination order, with no priority queue, give the distance from every node to a target, in O(nodes +
edges of the factors). Each SIMD lane holds one target and each node has four vectors, so the two passes handle 16 to 64
targets.
"""

import numpy as np

from dualsieve._engines.graph.factorization import Factors
from dualsieve._engines.graph.structures import Landmark, allocate_aligned, clip_and_cast, select_distance_dtype
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.simd import VECTOR_BYTES, count_lanes, load, load_splat, minimum, splat, store
from dualsieve._runtime.types import Bools, Ints, Narrow


def get_batch_size(dtype: type) -> int:
    """Return the number of targets per batch: one per lane of four SIMD vectors."""
    return 4 * VECTOR_BYTES // np.dtype(dtype).itemsize


class BatchSolver:
    """Computes every distance up to ``max_distance``. A longer distance becomes ``infinity`` or an upper bound."""

    def __init__(self, factors: Factors, landmark: Landmark, max_distance: float, is_integral: bool) -> None:
        self._dtype, self.infinity = select_distance_dtype(max_distance, is_integral)
        self.batch_size = get_batch_size(self._dtype)
        self._factors = factors._replace(weights=clip_and_cast(factors.weights, self._dtype, self.infinity))
        self._to_landmark, self._from_landmark = (
            clip_and_cast(distances, self._dtype, self.infinity) for distances in landmark
        )

    def compute_distances(self, targets: Ints) -> Narrow:
        """Return ``labels`` with ``labels[node, k]`` = d(node, targets[k])."""
        node_count = len(self._to_landmark)
        labels = allocate_aligned(node_count * self.batch_size, self._dtype)
        from_landmark: Narrow = np.zeros(self.batch_size, self._dtype)
        from_landmark[: len(targets)] = self._from_landmark[targets]
        _substitute_batch(
            self._factors,
            self._to_landmark,
            from_landmark,
            float(self.infinity),
            targets,
            labels,
            np.zeros(node_count, bool),
        )
        return labels.reshape(node_count, self.batch_size)


@kernel
def _substitute_batch(
    factors: Factors,
    to_landmark: Narrow,
    from_landmark: Narrow,
    infinity: float,
    targets: Ints,
    labels: Narrow,
    is_reached: Bools,
) -> None:
    """Run forward and back substitution in the min-plus semiring, writing distances to ``targets`` into ``labels``."""
    order, starts, endpoints, weights = factors
    lane_count = count_lanes(labels)
    stride = 4 * lane_count
    infinity_vector = splat(labels, infinity)
    for node in range(len(order)):
        for offset in range(0, stride, lane_count):
            store(
                labels,
                node * stride + offset,
                minimum(load_splat(to_landmark, node) + load(from_landmark, offset), infinity_vector),
            )
    for lane in range(len(targets)):
        labels[targets[lane] * stride + lane] = 0
        is_reached[targets[lane]] = True
    for rank in range(len(order)):
        if is_reached[order[rank]]:
            node_offset = order[rank] * stride
            for edge in range(starts[2 * rank], starts[2 * rank + 1]):
                tail = np.uint32(endpoints[np.uint64(edge)])
                weight = load_splat(weights, edge)
                is_reached[tail] = True
                for offset in range(0, stride, lane_count):
                    other_offset = tail * stride + offset
                    store(
                        labels,
                        other_offset,
                        minimum(load(labels, other_offset), weight + load(labels, node_offset + offset)),
                    )
    for rank in range(len(order) - 1, -1, -1):
        node_offset = order[rank] * stride
        best0 = load(labels, node_offset)
        best1 = load(labels, node_offset + lane_count)
        best2 = load(labels, node_offset + 2 * lane_count)
        best3 = load(labels, node_offset + 3 * lane_count)
        for edge in range(starts[2 * rank + 1], starts[2 * rank + 2]):
            other_offset = endpoints[np.uint64(edge)] * stride
            weight = load_splat(weights, edge)
            best0 = minimum(weight + load(labels, other_offset), best0)
            best1 = minimum(weight + load(labels, other_offset + lane_count), best1)
            best2 = minimum(weight + load(labels, other_offset + 2 * lane_count), best2)
            best3 = minimum(weight + load(labels, other_offset + 3 * lane_count), best3)
        store(labels, node_offset, best0)
        store(labels, node_offset + lane_count, best1)
        store(labels, node_offset + 2 * lane_count, best2)
        store(labels, node_offset + 3 * lane_count, best3)
