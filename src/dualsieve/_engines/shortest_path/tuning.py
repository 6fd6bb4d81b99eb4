"""Tuning constants for the shortest-path searches. They affect what is tried and when, never correctness.

The values are heuristic. A quoted speedup refers to the entire mechanism. It is the maximum that disabling the
mechanism showed on the Chicago road network and on grids of 144 to 3,600 vertices.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PathSearchParams:
    """Parameters that the engine passes to the searches with its ``WeightedGraph``."""

    #: Node limit of the short search that precedes the planarity tests.
    short_search_nodes: int = 20
    #: Nodes expanded before strong branching and the heuristics start.
    warmup_nodes: int = 6
    #: Number of open nodes at which the search switches to depth first, to limit memory.
    max_open_nodes: int = 20_000
    #: Node limit per undecided arc in the first round of filtering.
    initial_node_limit: int = 100
    #: Label capacity per vertex of the search under a single resource constraint.
    labels_per_vertex: int = 16
    #: Steps per arc and vertex after which the search for completion bounds stops with weaker bounds.
    scans_per_arc: int = 16


# Branch and bound through required arcs.

#: Conflicts that strong branching evaluates per node. Speedup: above 4 on Chicago with costs in integer minutes.
BRANCHING_CANDIDATES = 8
#: Nodes between two runs of the heuristics. Speedup: above 4 on the same input.
HEURISTIC_PERIOD = 8

# Single resource constraint.

#: Total label capacity of the search without multipliers. It bounds the memory, at 56 bytes per label, and the time
#: that the search runs without a deadline check.
MAX_LABELS = 2**19
#: Number of sampled arcs whose median weight is the bucket width of the search for completion bounds.
SAMPLED_ARCS = 128

# Filtering.

#: Growth factor per round of the node limit per undecided arc.
NODE_LIMIT_GROWTH = 4
#: Number of waypoints used to tighten the walk bounds. Each costs two Dijkstra searches per direction.
BOUNDING_ARCS = 4

# Proving forced totals exact. This is NP-hard, so the work limit is fixed.

#: Maximum number of slices of the greedy search.
TIE_SLICES = 16
#: Maximum number of arcs that then get a separate search.
TIE_SEARCHES = 200

# Work between two deadline checks. These are compiled into kernels: after a change, clear this directory's cache.

#: Vertices visited by the greedy search.
GREEDY_SLICE = 2**19
#: Nodes labelled by the search for disjoint pairs.
PAIRS_SLICE = 2**17
