"""Cliques that cover the edges and vertices of a graph, as one vertex list per clique."""

from itertools import chain

import numpy as np

from dualsieve._engines.chordal.elimination import Adjacency, EliminationOrder
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.types import Ints


def find_maximal_cliques(order: EliminationOrder) -> Adjacency:
    """Return the maximal cliques of a chordal graph, in O(V + E).

    A vertex and its later neighbours form a maximal clique, unless they are all later neighbours of a single child.
    """
    starts, later = order.later_neighbours
    sizes = np.diff(starts)
    representatives = np.flatnonzero(_find_covering_children(order) == np.arange(len(sizes)))
    members = np.insert(
        later[concatenate_ranges(starts[representatives], sizes[representatives])],
        np.cumsum(sizes[representatives]) - sizes[representatives],
        representatives,
    )
    return Adjacency(np.append(0, np.cumsum(sizes[representatives] + 1)), order.vertices[members])


def find_containing_cliques(order: EliminationOrder) -> Ints:
    """Return, by position, the index of a maximal clique containing the vertex and its later neighbours.

    O(V log V).
    """
    representatives = _find_covering_children(order)
    clique_indices = np.cumsum(representatives == np.arange(len(representatives))) - 1
    # Pointer jumping: each iteration doubles the distance followed along the covering children.
    while not np.array_equal(next_representatives := representatives[representatives], representatives):
        representatives = next_representatives
    return clique_indices[representatives]


def _find_covering_children(order: EliminationOrder) -> Ints:
    """Return, by position, a child whose later neighbours are the vertex and the vertex's later neighbours.

    If there is no such child, the entry is the position itself.
    """
    starts, later = order.later_neighbours
    sizes = np.diff(starts)
    children = np.flatnonzero(sizes)
    parents = later[starts[children]]
    is_covering = sizes[children] == sizes[parents] + 1
    covering = np.arange(len(sizes))
    covering[parents[is_covering]] = children[is_covering]
    return covering


def find_clique_cover(graph: Adjacency) -> Adjacency:
    """Cover the edges of any graph greedily: grow a maximal clique from each uncovered edge.

    A clique grows by a vertex whose edge to the clique's first vertex is uncovered, if there is one.
    """
    neighbour_sets = [set(graph.get_neighbours(vertex).tolist()) for vertex in range(len(graph.starts) - 1)]
    uncovered = [set(neighbours) for neighbours in neighbour_sets]
    cliques = [[vertex] for vertex, neighbours in enumerate(neighbour_sets) if not neighbours]
    for first in range(len(neighbour_sets)):
        while uncovered[first]:
            clique = [first]
            candidates = neighbour_sets[first]
            while candidates:
                clique.append(min(candidates & uncovered[first] or candidates))
                candidates = candidates & neighbour_sets[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            cliques.append(clique)
    return Adjacency(np.cumsum([0, *map(len, cliques)]), np.fromiter(chain.from_iterable(cliques), np.int32))
