"""Selection of a landmark (Goldberg and Harrelson, 2005) that is close to most shortest paths.

The closer it is, the more edges are dominated by the path via the landmark. Degree is a poor predictor, since a node of
high degree may be far from all others. But the shortest paths to and from any node cross the central part of the graph,
so the node on most of them is the next candidate. Each candidate costs two Dijkstra searches, O(E log V).
"""

from collections.abc import Iterator

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._engines.graph.dijkstra import compute_nearest_target_distances
from dualsieve._engines.graph.structures import Edges, InEdges, Landmark, build_in_edges
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats, Ints, Nodes


def select_central_landmarks(best: Landmark, candidates: Iterator[tuple[Ints, Landmark]], component: Nodes) -> Landmark:
    """Select per component the landmark of minimum total round-trip distance, from ``best`` and ``candidates``."""
    for attempt, (_, other) in zip(range(1, tuning.MAX_LANDMARK_COUNT), candidates, strict=False):
        best_sums, other_sums = (
            np.bincount(component, landmark.to_landmark + landmark.from_landmark) for landmark in (best, other)
        )
        is_better = (other_sums < best_sums)[component]
        best = Landmark(
            np.where(is_better, other.to_landmark, best.to_landmark),
            np.where(is_better, other.from_landmark, best.from_landmark),
        )
        min_sum = np.minimum(best_sums, other_sums).sum()
        if min_sum == 0 or (attempt > 1 and min_sum >= tuning.LANDMARK_PROGRESS * best_sums.sum()):
            break
    return best


def iter_landmarks(size: int, edges: Edges, component: Nodes) -> Iterator[tuple[Ints, Landmark]]:
    """Yield one node per component, with the distances to and from these nodes.

    The first node maximizes the lesser of its in-degree and out-degree. Each later node is the untried node that lies
    on the most shortest paths to and from the earlier nodes.
    """
    graphs = build_in_edges(size, edges), build_in_edges(size, Edges(edges.heads, edges.tails, edges.weights))
    scores = np.minimum(np.diff(graphs[0].starts), np.diff(graphs[1].starts))
    path_counts = np.zeros(size, np.int64)
    is_tried = np.zeros(size, bool)
    while True:
        centres = _find_component_argmax(component, scores)
        landmark = Landmark(*(compute_nearest_target_distances(graph, centres) for graph in graphs))
        yield centres, landmark
        is_tried[centres] = True
        path_counts += np.minimum(
            *(_count_paths_through(*direction, centres) for direction in zip(graphs, landmark, strict=True))
        )
        scores = np.where(is_tried, 0, path_counts)


def _find_component_argmax(component: Nodes, scores: Ints) -> Ints:
    """Return the node with the maximum score in each component. The key ``score * size + node`` encodes both."""
    size = len(component)
    best = np.zeros(component.max() + 1, np.int64)
    np.maximum.at(best, component, scores * size + np.arange(size))
    return best % size


def _count_paths_through(graph: InEdges, distance: Floats, centres: Ints) -> Ints:
    """Return, for each node, the number of nodes whose shortest path to ``centres`` passes through it."""
    counts, queue, parent = np.zeros((3, len(distance)), np.int64)
    queue[: len(centres)] = centres
    counts[centres] = 1
    _count_descendants(*graph, distance, len(centres), queue, parent, counts)
    return counts


@kernel
def _count_descendants(
    starts: Ints,
    tails: Nodes,
    weights: Floats,
    distance: Floats,
    root_count: int,
    queue: Ints,
    parent: Ints,
    counts: Ints,
) -> None:
    """Fill ``counts`` with the subtree sizes in a breadth-first tree of the edges that lie on shortest paths."""
    queue_size = root_count
    for queue_index in range(len(queue)):
        if queue_index == queue_size:
            break
        node = queue[queue_index]
        for edge in range(starts[node], starts[node + 1]):
            tail = tails[edge]
            if distance[node] + weights[edge] == distance[tail] and counts[tail] == 0:
                counts[tail] = 1
                parent[tail] = node
                queue[queue_size] = tail
                queue_size += 1
    for queue_index in range(queue_size - 1, root_count - 1, -1):
        counts[parent[queue[queue_index]]] += counts[queue[queue_index]]
