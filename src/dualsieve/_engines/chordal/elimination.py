"""Perfect elimination orders, and a chordless cycle if none exists. All functions take O(V + E).

An order is perfect if the later neighbours of each vertex form a clique. A graph has one if and only if it is chordal.
On the path a - b - c the order a b c is perfect, and b a c is not. Maximum cardinality search fills the order from the
end, each time with a vertex that has the most numbered neighbours. The search and the test of its result are from
Tarjan and Yannakakis (1984).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import inline, kernel
from dualsieve._runtime.simd import prefetch
from dualsieve._runtime.types import Index, Ints, Nodes

#: Columns of the ``links`` array of the maximum cardinality search.
_COUNT, _PREVIOUS, _NEXT = range(3)


class Adjacency(NamedTuple):
    """Adjacency lists in CSR format: the list of vertex v is ``neighbours[starts[v]:starts[v + 1]]``."""

    starts: Ints
    neighbours: Nodes

    def get_neighbours(self, vertex: Index) -> Nodes:
        return self.neighbours[self.starts[vertex] : self.starts[vertex + 1]]


class EliminationOrder(NamedTuple):
    """The vertex at each position of an elimination order, and the graph renumbered by position."""

    vertices: Nodes
    #: For each position, the positions of its later neighbours. The minimum, which is the parent, is listed first.
    later_neighbours: Adjacency


def build_adjacency(vertex_count: int, edges: Ints) -> Adjacency:
    """Build adjacency lists from validated ``edges`` of shape (m, 2), dropping duplicates."""
    starts = np.zeros(vertex_count + 2, np.int64)
    neighbours = np.empty(edges.size, np.int32)
    entry_count = _fill_adjacency(edges.reshape(-1), starts, neighbours, np.full(vertex_count, -1, np.int32))
    return Adjacency(starts[:-1], neighbours[:entry_count])


def compute_elimination_order(graph: Adjacency, final_vertices: Nodes) -> EliminationOrder:
    """Return an elimination order that ends with ``final_vertices`` in reverse.

    The order is perfect if ``graph`` is chordal and ``final_vertices`` is a clique (Property 10 of Claus, Cambazard,
    Apeloig and Hoppenot).
    """
    size = len(graph.starts) - 1
    order = np.empty(size, np.int32)
    links = np.zeros((size, 4), np.int32)  # Three columns, padded to 16 bytes per row.
    later = Adjacency(np.empty(size + 1, np.int64), np.empty(len(graph.neighbours) // 2, np.int32))
    _run_max_cardinality_search(*graph, final_vertices, order, *later, links, np.full(size + 1, -1, np.int32))
    return EliminationOrder(order, later)


def build_child_lists(later: Adjacency) -> Adjacency:
    """Return the children of each position in the elimination tree."""
    size = len(later.starts) - 1
    members = np.flatnonzero(np.diff(later.starts))
    starts, order = group_by(later.neighbours[later.starts[members]], size)
    return Adjacency(starts, members[order].astype(np.int32))


def find_imperfect_position(later: Adjacency, children: Adjacency) -> int:
    """Return the last position whose later neighbours are not a clique, or -1 if the order is perfect."""
    return _find_last_imperfect_position(*later, *children, np.full(len(later.starts) - 1, -1, np.int32))


def find_chordless_cycle(elimination: EliminationOrder, position: int) -> list[int]:
    """Return a chordless cycle through the last imperfect vertex v of a maximum cardinality search.

    The vertices after v induce a chordal graph, which becomes non-chordal when v is added. So, with the neighbours of v
    removed, some component is adjacent to two non-adjacent neighbours of v. In a perfect order, the neighbours adjacent
    to a component are a clique if and only if the first is adjacent to the rest. A shortest path through the component
    between the two non-adjacent neighbours closes the cycle.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    later = elimination.later_neighbours
    size = len(elimination.vertices)
    matrix = csr_array(
        (np.ones(len(later.neighbours), bool), later.neighbours, later.starts), shape=(size, size), copy=True
    )
    neighbours = np.sort(later.get_neighbours(position))
    non_neighbours = np.setdiff1d(np.arange(position + 1, size), neighbours)
    component_count, component = connected_components(matrix[non_neighbours][:, non_neighbours], directed=False)
    incidence = (matrix[neighbours][:, non_neighbours] + matrix[non_neighbours][:, neighbours].T).tocoo()
    adjacent_components = component[incidence.col]
    members = neighbours[incidence.row]
    first_neighbour = np.full(component_count, size)
    np.minimum.at(first_neighbour, adjacent_components, members)
    nonadjacent_index = np.flatnonzero(
        (first_neighbour[adjacent_components] != members)
        & ~np.asarray(matrix[first_neighbour[adjacent_components], members]).ravel()
    )[0]
    subgraph_vertices = np.concatenate(
        [
            [first_neighbour[adjacent_components[nonadjacent_index]], members[nonadjacent_index]],
            non_neighbours[component == adjacent_components[nonadjacent_index]],
        ]
    )
    # In the subgraph, the two non-adjacent neighbours have the indices 0 and 1.
    predecessor = breadth_first_order(matrix[subgraph_vertices][:, subgraph_vertices], 0, directed=False)[1]
    path = [1]
    while path[-1] != 0:
        path.append(predecessor[path[-1]])
    return elimination.vertices[[position, *subgraph_vertices[path]]].tolist()


@kernel
def _fill_adjacency(ends: Ints, starts: Ints, neighbours: Nodes, marked_by: Nodes) -> int:
    """Counting-sort the edge ends by vertex, drop duplicates, and return the number of entries.

    ``ends[slot ^ 1]`` is the other end of an edge. Vertex v is counted at ``starts[v + 2]``, so that ``starts[v + 1]``
    serves as its write cursor and finishes as the end of its list.
    """
    for slot in range(len(ends)):
        starts[ends[slot] + 2] += 1
    for vertex in range(2, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for slot in range(len(ends)):
        if slot + 32 < len(ends):
            # Prefetch in two stages: the write cursor 32 slots ahead, and the entry it points to 16 slots ahead.
            prefetch(starts, ends[slot + 32] + 1)
            prefetch(neighbours, starts[ends[slot + 16] + 1])
        neighbours[starts[ends[slot] + 1]] = ends[slot ^ 1]
        starts[ends[slot] + 1] += 1
    count = begin = 0
    for vertex in range(len(marked_by)):
        for slot in range(begin, starts[vertex + 1]):
            if marked_by[neighbours[slot]] != vertex:
                marked_by[neighbours[slot]] = vertex
                neighbours[count] = neighbours[slot]
                count += 1
        begin = starts[vertex + 1]
        starts[vertex + 1] = count
    return count


@kernel
def _run_max_cardinality_search(
    starts: Ints,
    neighbours: Nodes,
    final_vertices: Nodes,
    order: Nodes,
    later_starts: Ints,
    later: Nodes,
    links: Nodes,
    bucket: Nodes,
) -> None:
    """Number the vertices from the end by maximum count of numbered neighbours, which are listed in ``later``.

    ``links[v]`` holds that count (~position once v is numbered) and the pointers of the doubly linked bucket for the
    count. A vertex enters a bucket when its first neighbour is numbered, so untouched vertices cause no memory traffic.
    """
    size = len(order)
    max_count = 0
    first_untouched = 0
    stop = len(later)
    later_starts[size] = stop
    for position in range(size - 1, -1, -1):
        while max_count and bucket[max_count] < 0:
            max_count -= 1
        while links[first_untouched, _COUNT] < 0:
            first_untouched += 1
        step = size - 1 - position
        if step < len(final_vertices):
            vertex = final_vertices[step]
        elif max_count:
            vertex = bucket[max_count]
        else:
            vertex = first_untouched
        begin = stop - links[vertex, _COUNT]
        parent = -1
        _unlink_vertex(links, bucket, vertex)
        order[position] = vertex
        later_starts[position] = begin
        links[vertex, _COUNT] = ~position
        for slot in range(starts[vertex], starts[vertex + 1]):
            prefetch(links[neighbours[slot]], 0)
            prefetch(starts, neighbours[slot])
        for slot in range(starts[vertex], starts[vertex + 1]):
            other = neighbours[slot]
            count = links[other, _COUNT]
            if count < 0:
                stop -= 1
                later[stop] = ~count
                if parent < 0 or ~count < later[parent]:
                    parent = stop
                continue
            prefetch(neighbours, starts[other])
            _unlink_vertex(links, bucket, other)
            links[other, _COUNT] = count + 1
            links[other, _PREVIOUS] = -1
            links[other, _NEXT] = bucket[count + 1]
            if bucket[count + 1] >= 0:
                links[bucket[count + 1], _PREVIOUS] = other
            bucket[count + 1] = other
            max_count = max(max_count, count + 1)
        if parent >= 0:
            later[begin], later[parent] = later[parent], later[begin]


@inline
def _unlink_vertex(links: Nodes, bucket: Nodes, vertex: int) -> None:
    if links[vertex, _COUNT] == 0:
        return
    previous_vertex = links[vertex, _PREVIOUS]
    next_vertex = links[vertex, _NEXT]
    if previous_vertex < 0:
        bucket[links[vertex, _COUNT]] = next_vertex
    else:
        links[previous_vertex, _NEXT] = next_vertex
    if next_vertex >= 0:
        links[next_vertex, _PREVIOUS] = previous_vertex


@kernel
def _find_last_imperfect_position(
    starts: Ints, later: Nodes, child_starts: Ints, children: Nodes, marked_by: Nodes
) -> int:
    last = -1
    for parent in range(len(marked_by)):
        for slot in range(starts[parent], starts[parent + 1]):
            marked_by[later[slot]] = parent
        for child in children[child_starts[parent] : child_starts[parent + 1]]:
            for slot in range(starts[child] + 1, starts[child + 1]):
                if marked_by[later[slot]] != parent:
                    last = max(last, child)
    return last
