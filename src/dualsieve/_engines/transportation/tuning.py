"""Tuning constants of the flow engines. They affect running time, never an optimum or a regret.

Units and speedups are as defined in ``min_cost_flow.tuning``.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WindowParams:
    """Parameters of the windowed cycle search on the timeline of intervals."""

    #: Minimum nodes in the centre of a window. Half as many are added on each side.
    window_nodes: int = 2048
    #: Minimum length of the centre, in mean edge lengths.
    window_edge_lengths: int = 8


# Time limits. A slice is the work of a kernel between two deadline checks.

#: Edge pairs joined per slice of ``compute_bipartite_cycle_lengths``.
BIPARTITE_SLICE_STEPS = 50_000_000
#: Minimum seconds for a solve under any time limit, because the flow is infeasible until it is optimal.
GRACE_SECONDS = 0.05

# Filtering and ranking on a dense matrix.

#: Filtering lists the pairs within the gap if they are at most 1 in this many, and otherwise computes all marginals.
#: Speedup on 2,000 x 2,000, uniform and geometric, at gaps up to 1%: 1.4 to 2.8. On 500 x 500: 0.8 to 1.3.
LISTED_PAIRS_DIVISOR = 12
#: Growth factor of the pair count between the cores that ranking partitions.
CORE_GROWTH = 4

# Marginals with two-sided counts. Speedup of ``compute_bipartite_cycle_lengths``: 1.8 to over 3.5 on 5,000 x 300, 1.2
# on 500 x 500.

#: Maximum entries per edge in the smaller side's distance matrix, which keeps memory linear.
TABLE_ENTRIES_PER_EDGE = 12
#: Entries allowed regardless of the edge count.
SMALL_TABLE_ENTRIES = 20_000

# Intervals.

#: Maximum capacity for which intervals always use a cold start.
COLD_START_MAX_CAPACITY = 40
#: Minimum contested segments for centred potentials. Speedup on 50,000 intervals: 1.9 at capacity 20, over 2.6 at 60.
CENTRING_MIN_SEGMENTS = 200
#: Maximum capacity for searching without windows. Their speedup on 50,000 intervals: over 2.7 at capacity 60, 0.4 at
#: 20.
FULL_SEARCH_MAX_CAPACITY = 8
#: Growth factor of the window width per round.
WINDOW_GROWTH = 4
#: With at most this many undecided edges, the rounds stop and the full timeline is searched.
FULL_SEARCH_MAX_EDGES = 32
