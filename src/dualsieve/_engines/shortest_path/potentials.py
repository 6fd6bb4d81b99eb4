"""Reweighting of negative costs to non-negative reduced costs by vertex potentials (Johnson 1977).

Let p(v) be the minimum cost of a walk that ends at v. The reduced cost of an arc (u, v) is its cost + p(u) - p(v),
which is non-negative. The potentials telescope along a path, so all source-sink paths shift by the same constant.

The potentials are computed by Bellman-Ford, O(VE) in the worst case, with Tarjan's subtree disassembly: when a vertex
improves, its descendants in the shortest-path tree are stale and are removed from the tree. If the vertex that improved
it is one of them, there is a negative cycle.
"""

from contextlib import suppress

import numpy as np

from dualsieve._engines.exact_solver import Reweighting
from dualsieve._engines.graph.connectivity import build_adjacency_matrix
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

#: Relative amount by which each relaxation on non-integer costs is rounded up, so that rounding alone cannot make a
#: cycle negative.
_MARGIN = 2 * EPSILON
#: The absolute error of a cost such as ``-log(b / a)``, and the maximum fraction of a cost that is attributed to it.
_LOG_ERROR = 2 * EPSILON
_MAX_RELATIVE_ERROR = 2.0**-20


class NegativeCycle(InvalidInput):
    def __init__(self, arcs: list[int]) -> None:
        super().__init__("a cycle has a negative total")
        #: In traversal order.
        self.arcs = arcs


def reweight_costs(network: PathNetwork, costs: Floats, is_integral: bool) -> Reweighting:
    """Return the reduced costs.

    Raises ``NegativeCycle`` if a source-sink walk can include a negative cycle or a negative undirected edge.
    """
    # A negative cycle may be a rounding artefact, or lie on no source-sink walk. The second attempt excludes both.
    if network.directed:
        with suppress(NegativeCycle):
            return _reweight_arcs(network, costs, is_integral, errors=np.zeros(1))
    costs = np.where(_find_arcs_on_walks(network, costs < np.inf), costs, np.inf)
    if not network.directed and costs.min() < 0:
        raise NegativeCycle([int(np.argmax(costs < 0))])
    errors = np.zeros(1) if is_integral else np.minimum(_MAX_RELATIVE_ERROR * np.abs(costs), _LOG_ERROR)
    return _reweight_arcs(network, costs, is_integral, errors)


def _find_arcs_on_walks(network: PathNetwork, allowed: Bools) -> Bools:
    """Return the mask of arcs whose tail the source reaches, and whose head reaches the sink, via ``allowed``."""
    from scipy.sparse.csgraph import breadth_first_order

    graph = build_adjacency_matrix(network.size, network.tails[allowed], network.heads[allowed])
    from_source = breadth_first_order(graph, network.source, network.directed, return_predecessors=False)
    to_sink = breadth_first_order(graph.T, network.sink, network.directed, return_predecessors=False)
    return np.isin(network.tails, from_source) & np.isin(network.heads, to_sink)


def _reweight_arcs(network: PathNetwork, costs: Floats, is_integral: bool, errors: Floats) -> Reweighting:
    """Run Bellman-Ford and reweight. A cycle counts as negative only if it is negative under ``costs + errors``."""
    starts, arcs = group_by(network.tails, network.size)
    potential = np.zeros(network.size)
    parent_arc = np.full(network.size, -1)
    margin = 0.0 if is_integral else _MARGIN
    closing_arc = _lower_potentials(starts, arcs, network.heads, costs + errors, margin, potential, parent_arc)
    if closing_arc >= 0:
        cycle = [int(closing_arc)]
        while network.tails[cycle[-1]] != network.heads[closing_arc]:
            cycle.append(int(parent_arc[network.tails[cycle[-1]]]))
        raise NegativeCycle(cycle[::-1])
    reduced = np.maximum(costs + (potential[network.tails] - potential[network.heads]), 0.0)
    shift = float(potential[network.sink] - potential[network.source])
    return Reweighting(reduced, shift, network.size * float(errors.max() - 4 * margin * potential.min()))


@kernel
def _lower_potentials(
    starts: Ints, arcs: Ints, heads: Nodes, costs: Floats, margin: float, potential: Floats, parent_arc: Ints
) -> int:
    """Compute ``potential``, and return an arc that closes a negative cycle in the tree, or -1.

    The tree is stored as a circular linked list of its vertices in preorder, with their depths. Its root is an
    artificial vertex with the last index.
    """
    size = len(potential)
    successor = np.arange(1, size + 2)
    predecessor = np.arange(-1, size)
    successor[size] = 0
    predecessor[0] = size
    depth = np.ones(size + 1, np.int64)  # -1 outside the tree.
    depth[size] = 0
    queue = np.arange(size)
    is_queued = np.ones(size, np.int64)
    front = 0
    back = size
    while front < back:
        tail = queue[front % size]
        front += 1
        is_queued[tail] = 0
        if depth[tail] < 0:
            continue
        for arc in arcs[starts[tail] : starts[tail + 1]]:
            head = np.int64(heads[arc])
            length = potential[tail] + costs[arc] + margin * (abs(costs[arc]) - potential[tail])
            # Rounding may absorb the improvement of a parent, and its child must still be reattached.
            if not (length < potential[head] or (depth[head] < 0 and parent_arc[head] == arc)):
                continue
            if head == tail:
                return arc
            if depth[head] >= 0:
                descendant = successor[head]
                while depth[descendant] > depth[head]:
                    if descendant == tail:
                        return arc
                    depth[descendant] = -1
                    descendant = successor[descendant]
                successor[predecessor[head]] = descendant
                predecessor[descendant] = predecessor[head]
            potential[head] = min(potential[head], length)
            parent_arc[head] = arc
            depth[head] = depth[tail] + 1
            successor[head] = successor[tail]
            predecessor[successor[tail]] = head
            successor[tail] = head
            predecessor[head] = tail
            if not is_queued[head]:
                is_queued[head] = 1
                queue[back % size] = head
                back += 1
    return -1
