"""Conversion of a ``WeightedGraph`` to the graph of the labelling algorithm for side constraints."""

import numpy as np

from dualsieve._engines.dag.labelling.core_graph import PathGraph
from dualsieve._engines.shortest_path.walks import compute_walk_bounds
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints


def build_path_graph(graph: WeightedGraph, waypoints: Ints) -> PathGraph:
    """Build one arc per direction of each choice, with the total of the shortest walk through it as its dual bound."""
    network = graph.network
    tails, heads, choices = network.to_directed_arcs()
    totals = graph.from_source.distance[tails] + graph.costs[choices] + graph.to_sink.distance[heads]
    if waypoints.size:
        totals = np.maximum(totals, compute_walk_bounds(graph, waypoints, SolveLimits())[choices])
    return PathGraph(network.size, tails, heads, choices, network.source, network.sink, totals)
