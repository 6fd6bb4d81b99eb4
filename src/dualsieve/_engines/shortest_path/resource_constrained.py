"""Shortest path under one resource constraint, by A* on (cost, resource) labels.

Labels are expanded in order of cost plus the minimum cost to the sink. So the labels of a vertex arrive by increasing
cost, and a label is dominated unless it consumes less resource than all earlier ones at that vertex. This test takes
O(1), as in the bi-objective A* of Hernández and others (2020). A label is also pruned if it exceeds the limit even with
the minimum resource to the sink. The first label to reach the sink is optimal.

The label count is exponential in the worst case. On road networks it is usually so small that the search ends before
multipliers could be computed. So it runs first, with a fixed label capacity, and the Lagrangian search is the fallback.
"""

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.graph.parent_pointers import trace_from_root
from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path import tuning
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats, Ints, Nodes


def find_resource_constrained_path(graph: WeightedGraph, resources: Floats, limit: float) -> Ints | None:
    """Return the arcs, in order, of the best path whose non-negative ``resources`` sum to at most ``limit``.

    Return ``None`` if there is no such path or the label capacity is exceeded.
    """
    network = graph.network
    cost_to_go = _compute_completion_bounds(graph, graph.costs)
    allowed_resources = np.where(graph.costs < np.inf, resources, np.inf)
    resource_to_go = _compute_completion_bounds(graph, allowed_resources)
    max_labels = min(graph.params.labels_per_vertex * network.size, tuning.MAX_LABELS)
    parent, parent_arc = np.empty((2, max_labels), np.int32)
    label = _run_label_setting(
        network.forward_star,
        graph.costs,
        allowed_resources,
        cost_to_go,
        resource_to_go,
        limit,
        network.source,
        network.sink,
        parent,
        parent_arc,
    )
    return None if label < 0 else trace_from_root(parent, parent_arc, label, network.size)


def _compute_completion_bounds(graph: WeightedGraph, weights: Floats) -> Floats:
    """Return each vertex's distance to the sink, clipped to a radius that is usually just above that of the source."""
    network = graph.network
    sample = np.sort(weights[:: 1 + len(weights) // tuning.SAMPLED_ARCS])
    sample = sample[sample < np.inf]
    bucket_width = float(sample[len(sample) // 2]) if sample.size else 0.0
    distance = np.full(network.size, np.inf)
    max_work = graph.params.scans_per_arc * (len(weights) + network.size)
    radius = _run_delta_stepping(
        network.backward_star, weights, network.sink, network.source, bucket_width, max_work, distance
    )
    return np.minimum(distance, radius, out=distance)


@kernel
def _run_delta_stepping(
    star: Star, weights: Floats, root: int, goal: int, bucket_width: float, max_work: int, distance: Floats
) -> float:
    """Compute distances from ``root``, and return a radius below which they are final.

    Each round scans the queued vertices within ``bucket_width`` of the nearest, in any order, so no heap is needed. A
    vertex whose distance improves after its scan is queued again, which is rare on road networks.
    """
    starts, ends, arcs = star
    queue = np.empty(len(distance) + 1, np.uint32)
    bucket = np.empty(len(distance) + 1, np.uint32)
    is_queued = np.zeros(len(distance), np.uint8)
    distance[root] = 0.0
    queue[0] = root
    queue_size = 1
    work = 0
    while True:
        min_distance = np.inf
        for index in range(queue_size):
            min_distance = min(min_distance, distance[queue[index]])
        work += queue_size
        if min_distance >= distance[goal] or work > max_work:
            return min_distance
        near_count = far_count = 0
        for index in range(queue_size):  # Branch-free: write both lists, and extend one.
            vertex = queue[index]
            is_near = distance[vertex] <= min_distance + bucket_width
            bucket[near_count] = queue[far_count] = vertex
            near_count += is_near
            far_count += not is_near
        queue_size = far_count
        for index in range(near_count):
            vertex = bucket[index]
            is_queued[vertex] = 0
            vertex_distance = distance[vertex]
            work += starts[vertex + 1] - starts[vertex]
            for slot in range(np.uint64(starts[vertex]), np.uint64(starts[vertex + 1])):
                end = np.uint32(ends[slot])
                length = vertex_distance + weights[np.uint32(arcs[slot])]
                is_improved = length < distance[end]
                distance[end] = min(distance[end], length)
                queue[queue_size] = end
                queue_size += is_improved & (is_queued[end] == 0)
                is_queued[end] |= is_improved


@kernel
def _run_label_setting(
    star: Star,
    costs: Floats,
    resources: Floats,
    cost_to_go: Floats,
    resource_to_go: Floats,
    limit: float,
    source: int,
    sink: int,
    parent: Nodes,
    parent_arc: Nodes,
) -> int:
    """Return the first label that reaches ``sink``, or -1."""
    starts, ends, arcs = star
    max_labels = len(parent)
    label_vertex = np.empty(max_labels, np.int64)
    heap = np.empty(max_labels, np.int64)
    heap_positions = np.empty(max_labels, np.int64)
    cost = np.empty(max_labels)
    label_resource = np.empty(max_labels)
    bound = np.empty(max_labels)
    min_resource = np.full(len(cost_to_go), np.inf)
    label_vertex[0] = source
    cost[0] = label_resource[0] = bound[0] = 0.0
    parent[0] = -1
    heap[0] = 0
    label_count = heap_size = 1
    while heap_size:
        label = pop_min(heap, heap_positions, bound, heap_size)
        heap_size -= 1
        vertex = label_vertex[label]
        if vertex == sink:
            return label
        if label_resource[label] >= min_resource[vertex]:
            continue
        min_resource[vertex] = label_resource[label]
        for slot in range(starts[vertex], starts[vertex + 1]):
            end = ends[slot]
            resource = label_resource[label] + resources[arcs[slot]]
            if resource >= min_resource[end] or resource + resource_to_go[end] > limit:
                continue
            if label_count == max_labels:
                return -1
            label_vertex[label_count] = end
            cost[label_count] = cost[label] + costs[arcs[slot]]
            label_resource[label_count] = resource
            bound[label_count] = cost[label_count] + cost_to_go[end]
            parent[label_count] = label
            parent_arc[label_count] = arcs[slot]
            heap_positions[label_count] = -1
            heap_size = push_or_decrease(heap, heap_positions, bound, heap_size, label_count)
            label_count += 1
    return -1
