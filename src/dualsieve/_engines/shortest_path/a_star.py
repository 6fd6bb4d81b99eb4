"""Shortest path between two vertices that avoids blocked vertices, by A* (Hart, Nilsson and Raphael 1968).

The distances in the unrestricted network are the heuristic, so the search expands only as far as the blocked vertices
require. The key of a vertex is its excess: the sum of the reduced costs on the path to it. Arcs of reduced cost 0
bypass the heap and are followed depth first, which makes ties fast. Arcs of cost 0 are followed breadth first, since a
needlessly long subpath would block other subpaths. O(E log V) in the worst case, and often linear in the length of the
subpath.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


class Subpath(NamedTuple):
    cost: float
    arcs: Ints
    #: The end vertex of each arc.
    vertices: Ints


class AStarScratch(NamedTuple):
    """Scratch arrays. Between searches ``excess`` is all inf and ``heap_positions`` is all -1."""

    blocked: Bools
    excess: Floats
    heap_positions: Ints
    heap: Ints
    #: Deque of the vertices whose excess equals that of the last settled vertex. It starts in the middle of the array.
    tie_deque: Ints
    touched: Ints
    parent: Ints
    parent_arc: Nodes
    #: The resulting subpath in reverse: each vertex except the start, and the arc by which it was reached.
    vertices: Ints
    arcs: Ints


class AStar:
    """Finds subpaths one at a time. The caller may set ``blocked``, and increase ``costs``, a copy of the graph's."""

    def __init__(self, graph: WeightedGraph) -> None:
        size = graph.network.size
        self.graph = graph
        self.costs = graph.costs.copy()
        self.blocked = np.zeros(size, bool)
        self.scratch = AStarScratch(
            blocked=self.blocked,
            excess=np.full(size, np.inf),
            heap_positions=np.full(size, -1),
            heap=np.empty(size, np.int64),
            tie_deque=np.empty(2 * size + 2, np.int64),
            touched=np.empty(size, np.int64),
            parent=np.empty(size, np.int64),
            parent_arc=np.empty(size, np.int32),
            vertices=np.empty(size, np.int64),
            arcs=np.empty(size, np.int64),
        )

    def find_subpath(self, start: int, goal: int, limit: float) -> Subpath | None:
        """Return the shortest subpath within the finite ``limit``, or ``None``.

        ``start`` and ``goal`` may be blocked.
        """
        graph = self.graph
        scratch = self.scratch
        if self._should_search_backwards(start, goal):
            cost, count, _ = run_a_star(
                graph.network.backward_star, self.costs, graph.from_source.distance, goal, start, limit, scratch
            )
            subpath = Subpath(cost, scratch.arcs[:count].copy(), np.append(scratch.vertices[:count], goal)[1:])
        else:
            cost, count, _ = run_a_star(
                graph.network.forward_star, self.costs, graph.to_sink.distance, start, goal, limit, scratch
            )
            subpath = Subpath(cost, scratch.arcs[:count][::-1].copy(), scratch.vertices[:count][::-1].copy())
        return subpath if cost < np.inf else None

    def _should_search_backwards(self, start: int, goal: int) -> bool:
        """Return whether the distances from the source bound the subpath at least as tightly as those to the sink."""
        if goal == self.graph.network.sink:
            return False
        from_source = self.graph.from_source.distance
        to_sink = self.graph.to_sink.distance
        return bool(from_source[goal] + to_sink[goal] >= from_source[start] + to_sink[start])


@kernel
def run_a_star(
    star: Star, costs: Floats, heuristic: Floats, start: int, goal: int, limit: float, scratch: AStarScratch
) -> tuple[float, int, int]:
    """Return the cost of the subpath (inf if there is none), its arc count, and the number of vertices visited."""
    starts, ends, arcs = star
    blocked, excess, heap_positions, heap, tie_deque, touched, parent, parent_arc, path_vertices, path_arcs = scratch
    slack = limit - (heuristic[start] - heuristic[goal])
    if heuristic[start] == np.inf or heuristic[goal] == np.inf or slack < 0:
        return np.inf, 0, 1
    excess[start] = 0.0
    touched[0] = start
    visited_count = 1
    back = len(tie_deque) // 2
    front = back + 1
    tie_deque[back] = start
    heap_size = 0
    vertex = start
    while back < front or heap_size:
        if back < front:
            front -= 1
            vertex = tie_deque[front]
        else:
            vertex = pop_min(heap, heap_positions, excess, heap_size)
            heap_size -= 1
        if vertex == goal:
            break
        for slot in range(starts[vertex], starts[vertex + 1]):
            end = np.int64(ends[slot])
            length = excess[vertex] + max(costs[arcs[slot]] + heuristic[end] - heuristic[vertex], 0.0)
            if length < excess[end] and length <= slack and (end == goal or not blocked[end]):
                is_new = excess[end] == np.inf
                excess[end] = length
                parent[end] = vertex
                parent_arc[end] = arcs[slot]
                if is_new:
                    touched[visited_count] = end
                    visited_count += 1
                if not is_new or length > excess[vertex]:
                    heap_size = push_or_decrease(heap, heap_positions, excess, heap_size, end)
                elif costs[arcs[slot]] > 0:
                    tie_deque[front] = end
                    front += 1
                else:
                    back -= 1
                    tie_deque[back] = end
    for rank in range(visited_count):
        excess[touched[rank]] = np.inf
        heap_positions[touched[rank]] = -1
    if vertex != goal:
        return np.inf, 0, visited_count
    cost = 0.0
    count = 0
    while vertex != start:
        path_vertices[count] = vertex
        path_arcs[count] = parent_arc[vertex]
        cost += costs[parent_arc[vertex]]
        count += 1
        vertex = parent[vertex]
    return cost, count, visited_count
