"""Topological sort (Kahn, 1962), or a cycle as a certificate that no order exists. O(V + E).

A vertex is enqueued once all its predecessors are dequeued. A vertex that is never enqueued is reachable from a cycle.
"""

import numpy as np

from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Ints, Nodes


def sort_topologically(vertex_count: int, tails: Nodes, heads: Nodes) -> tuple[Nodes, Nodes, Ints]:
    """Return each vertex's position and layer, and the arcs sorted by tail position.

    A vertex's layer is the maximum number of arcs on a path to it. Vertices on a cycle or reachable from one have
    position -1.
    """
    starts, by_tail = group_by(tails, vertex_count)
    positions = np.full(vertex_count, -1, np.int32)
    layers = np.zeros(vertex_count, np.int32)
    arcs = np.empty(len(tails), np.int64)
    _run_kahn(
        starts,
        by_tail,
        heads[by_tail],
        positions,
        layers,
        arcs,
        np.zeros(vertex_count, np.int32),
        np.empty(vertex_count, np.int32),
    )
    return positions, layers, arcs


def find_cycle(positions: Nodes, tails: Nodes, heads: Nodes) -> list[int]:
    """Return a directed cycle among the vertices with position -1, each of which has a predecessor among them."""
    is_unsorted = (positions[tails] < 0) & (positions[heads] < 0)
    predecessor = dict(zip(heads[is_unsorted].tolist(), tails[is_unsorted].tolist(), strict=True))
    visit_order: dict[int, int] = {}
    vertex = next(iter(predecessor))
    while vertex not in visit_order:
        visit_order[vertex] = len(visit_order)
        vertex = predecessor[vertex]
    cycle = list(visit_order)[visit_order[vertex] :][::-1]
    min_index = cycle.index(min(cycle))
    return cycle[min_index:] + cycle[:min_index]


@kernel
def _run_kahn(
    starts: Ints,
    by_tail: Ints,
    heads: Nodes,
    positions: Nodes,
    layers: Nodes,
    arcs: Ints,
    in_degrees: Nodes,
    queue: Nodes,
) -> None:
    for arc in range(len(heads)):
        in_degrees[heads[arc]] += 1
    back = 0
    for vertex in range(len(positions)):
        if in_degrees[vertex] == 0:
            queue[back] = vertex
            back += 1
    front = arc_count = 0
    while front < back:
        vertex = queue[front]
        positions[vertex] = front
        front += 1
        for arc in range(starts[vertex], starts[vertex + 1]):
            arcs[arc_count] = by_tail[arc]
            arc_count += 1
            in_degrees[heads[arc]] -= 1
            if in_degrees[heads[arc]] == 0:
                layers[heads[arc]] = layers[vertex] + 1  # FIFO order: the last predecessor is the deepest.
                queue[back] = heads[arc]
                back += 1
