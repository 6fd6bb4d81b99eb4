"""A network with arc costs, and its shortest-path trees from the source and to the sink."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dualsieve._engines.graph.dijkstra import ShortestPathTree, build_shortest_path_tree
from dualsieve._engines.graph.parent_pointers import trace_from_root
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._engines.shortest_path.tuning import PathSearchParams
from dualsieve._runtime.types import Bools, Floats, Ints


@dataclass(eq=False)
class WeightedGraph:
    """A network with non-negative ``costs``, where ``inf`` forbids an arc.

    The shortest-path trees are built lazily.
    """

    network: PathNetwork
    costs: Floats
    #: The parameters of the searches on this graph.
    params: PathSearchParams

    @cached_property
    def from_source(self) -> ShortestPathTree:
        return build_shortest_path_tree(self.network.forward_star, self.costs, self.network.source)

    @cached_property
    def to_sink(self) -> ShortestPathTree:
        return build_shortest_path_tree(self.network.backward_star, self.costs, self.network.sink)

    @property
    def shortest_distance(self) -> float:
        return float(self.from_source.distance[self.network.sink])

    @cached_property
    def path(self) -> Ints:
        """The arcs of a shortest path, in order. Requires a finite ``shortest_distance``."""
        return trace_from_root(self.from_source.parent, self.from_source.arc, self.network.sink, self.network.size)

    def get_waypoint_cost(self, waypoint: int) -> float:
        return float(self.costs[waypoint]) if waypoint >= 0 else 0.0

    def restrict_arcs(self, allowed: Bools) -> "WeightedGraph":
        return WeightedGraph(self.network, np.where(allowed, self.costs, np.inf), self.params)

    def remove_conflicting_arcs(self, required: Ints) -> "WeightedGraph":
        """Forbid the other arcs at each vertex whose degree limit the ``required`` arcs reach.

        If the ``required`` arcs exceed a degree limit, forbid all arcs.
        """
        if not required.size:
            return self
        network = self.network
        out_degree = np.bincount(network.tails[required], minlength=network.size)
        in_degree = np.bincount(network.heads[required], minlength=network.size)
        if network.directed:
            tail_capacity = 1 - out_degree
            head_capacity = 1 - in_degree
        else:
            tail_capacity = head_capacity = 2 - out_degree - in_degree
            tail_capacity[[network.source, network.sink]] -= 1
        capacity = np.minimum(tail_capacity[network.tails], head_capacity[network.heads])
        allowed = capacity > 0
        allowed[required] = True
        return self.restrict_arcs(allowed & (capacity.min() >= 0))
