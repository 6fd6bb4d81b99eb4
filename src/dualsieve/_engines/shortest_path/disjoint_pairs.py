"""The shortest simple path through every edge of an undirected graph, in O(E log^2 V) in total in the worst case.

Such a path is a pair of disjoint paths, from the source and from the sink to the two ends of the edge. So connect a
root to the source and the sink, subdivide each edge with a node, and split each vertex into an in-node and an out-node,
which gives it unit capacity. For a directed graph, treated as undirected, the totals are dual bounds.

Suurballe and Tarjan (1984) find the shortest pair from one root to every node in a single Dijkstra-like pass. The label
of a node is the cost of its pair minus twice its distance. Labelling a node removes it from the shortest-path tree,
which splits into components. Each arc whose ends become separated relaxes its head with that label plus the arc's
reduced cost.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.dijkstra import build_shortest_path_tree
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.graph.structures import Star
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._engines.shortest_path.tuning import PAIRS_SLICE
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Nodes

_LABELLED = -1


class _Forest(NamedTuple):
    """The shortest-path tree with the labelled nodes removed."""

    parent_arc: Nodes
    #: Indexed by node.
    component: Ints
    #: Indexed by component: its node nearest to the root of the tree.
    roots: Ints
    #: Scratch arrays: the roots of the subtrees of one component, and the nodes that change component.
    subtree_roots: Ints
    moved: Ints


def compute_disjoint_pair_totals(graph: WeightedGraph, limits: SolveLimits) -> Floats:
    """Return the total of the best pair for each edge, or ``inf`` for an edge on no path.

    Raises ``TimeLimitReached``.
    """
    limits.check_deadline()
    network = graph.network
    edges = np.flatnonzero((graph.costs < np.inf) & (network.tails != network.heads))
    split_graph, costs = _build_split_graph(network, edges, graph.costs[edges])
    tree = build_shortest_path_tree(split_graph.forward_star, costs, split_graph.source)
    distance = tree.distance
    is_reached = distance[split_graph.tails] < np.inf
    reduced_costs = np.full(len(costs), np.inf)
    reduced_costs[is_reached] = np.maximum(
        (distance[split_graph.tails] + costs)[is_reached] - distance[split_graph.heads[is_reached]], 0.0
    )
    reduced_costs[tree.arc[tree.order[1:]]] = np.inf
    labels = np.full(split_graph.size, np.inf)
    labels[split_graph.source] = 0.0
    component = np.where(distance < np.inf, 0, _LABELLED)
    forest = _Forest(tree.arc, component, *(np.full(split_graph.size + 1, split_graph.source) for _ in range(3)))
    heap = np.full(split_graph.size, split_graph.source)
    heap_positions = np.full(split_graph.size, -1)
    heap_size = component_count = 1
    while heap_size:
        limits.check_deadline()
        heap_size, component_count = _label_nodes(
            split_graph.forward_star,
            split_graph.backward_star,
            reduced_costs,
            forest,
            labels,
            heap,
            heap_positions,
            heap_size,
            component_count,
        )
    totals = np.full(len(graph.costs), np.inf)
    totals[edges] = (2 * distance + labels)[: len(edges)] + graph.costs[edges]
    return totals


def _build_split_graph(network: PathNetwork, edges: Ints, costs: Floats) -> tuple[PathNetwork, Floats]:
    """Build a digraph with one node per edge, then an in-node and an out-node per vertex, and finally the root."""
    edge_nodes = np.arange(len(edges))
    in_nodes = len(edges) + np.arange(network.size)
    out_nodes = in_nodes + network.size
    root = len(edges) + 2 * network.size
    # Each edge in both directions.
    starts = out_nodes[np.append(network.tails[edges], network.heads[edges])]
    ends = in_nodes[np.append(network.heads[edges], network.tails[edges])]
    terminals = in_nodes[[network.source, network.sink]]
    tails = np.concatenate([starts, starts, in_nodes, [root, root]])
    heads = np.concatenate([ends, edge_nodes, edge_nodes, out_nodes, terminals])
    split = PathNetwork(root + 1, tails.astype(np.int32), heads.astype(np.int32), source=root, sink=-1, directed=True)
    return split, np.concatenate([costs, costs, np.zeros(len(tails) - 2 * len(edges))])


@subroutine_without_refcounts
def _collect_subtree(forward_star: Star, forest: _Forest, root: int, first: int, max_work: int) -> int:
    """Write the subtree of ``root`` to ``moved[first:]``. Return the end index, or -1 if ``max_work`` is exceeded."""
    starts, ends, arcs = forward_star
    forest.moved[first] = root
    front = first
    back = first + 1
    while front < back:
        node = forest.moved[front]
        front += 1
        max_work -= 1 + starts[node + 1] - starts[node]
        if max_work < 0:
            return -1
        for slot in range(starts[node], starts[node + 1]):
            if forest.parent_arc[ends[slot]] == arcs[slot] and forest.component[ends[slot]] != _LABELLED:
                forest.moved[back] = ends[slot]
                back += 1
    return back


@subroutine_without_refcounts
def _split_component(forward_star: Star, forest: _Forest, node: int, component_count: int) -> tuple[int, int]:
    """Remove ``node`` from its component, and renumber all resulting subtrees except one large one.

    Return the number of moved nodes and the number of components.
    """
    starts, ends, arcs = forward_star
    parent_arc, component, roots, subtree_roots, moved = forest
    old_component = component[node]
    component[node] = _LABELLED
    subtree_roots[0] = roots[old_component]
    subtree_count = 0 if roots[old_component] == node else 1
    for slot in range(starts[node], starts[node + 1]):
        if parent_arc[ends[slot]] == arcs[slot] and component[ends[slot]] != _LABELLED:
            subtree_roots[subtree_count] = ends[slot]
            subtree_count += 1
    moved_count = 0
    # Traverse the subtrees with a geometrically growing work limit. The last one left is never fully traversed, and
    # keeps the old component number.
    max_work = 4
    while subtree_count > 1:
        for subtree in range(subtree_count - 1, -1, -1):
            stop = (
                _collect_subtree(forward_star, forest, subtree_roots[subtree], moved_count, max_work)
                if subtree_count > 1
                else -1
            )
            if stop >= 0:
                for rank in range(moved_count, stop):
                    component[moved[rank]] = component_count
                roots[component_count] = subtree_roots[subtree]
                component_count += 1
                moved_count = stop
                subtree_count -= 1
                subtree_roots[subtree] = subtree_roots[subtree_count]
        max_work *= 4
    roots[old_component] = subtree_roots[0]
    return moved_count, component_count


@kernel
def _label_nodes(
    forward_star: Star,
    backward_star: Star,
    reduced: Floats,
    forest: _Forest,
    labels: Floats,
    heap: Ints,
    heap_positions: Ints,
    heap_size: int,
    component_count: int,
) -> tuple[int, int]:
    """Label one slice of nodes, and return the heap size and component count. ``reduced`` is inf for tree arcs."""
    component = forest.component
    for _ in range(PAIRS_SLICE):
        if not heap_size:
            break
        cut_node = pop_min(heap, heap_positions, labels, heap_size)
        heap_size -= 1
        old_component = component[cut_node]
        first_new = component_count
        moved_count, component_count = _split_component(forward_star, forest, cut_node, component_count)
        forest.moved[moved_count] = cut_node
        for rank in range(moved_count + 1):
            node = forest.moved[rank]
            for is_outgoing in range(2):
                starts, ends, arcs = forward_star if is_outgoing else backward_star
                for slot in range(starts[node], starts[node + 1]):
                    other_component = component[ends[slot]]
                    if other_component != component[node] and (
                        other_component == old_component or other_component >= first_new
                    ):
                        head = np.int64(ends[slot]) if is_outgoing else node
                        candidate = labels[cut_node] + reduced[arcs[slot]]
                        if candidate < labels[head]:
                            labels[head] = candidate
                            heap_size = push_or_decrease(heap, heap_positions, labels, heap_size, head)
    return heap_size, component_count
