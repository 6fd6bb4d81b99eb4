"""Tuning constants for shortest distances. They affect running time, never results.

The values are heuristic. A quoted speedup refers to the method that the constant enables: the single-threaded CPU
time of ``marginals`` without the method, divided by the time with it. Costs were random, and repeated timings varied by
about a third. A *step* is one relaxation of a distance.

These values are compiled into kernels, so delete the ``__pycache__`` directories after changing one.
"""

# Time limits. A slice is the work that a kernel does between two deadline checks.

#: Steps per slice of Floyd-Warshall or of an envelope sweep.
SLICE_STEPS = 50_000_000
#: Steps per slice of Dijkstra searches or of elimination, whose memory access is random.
SCATTERED_SLICE_STEPS = 2e7

# Dense graphs.

#: Maximum node count for running Floyd-Warshall directly, with no landmark. Matrices up to this size use the flow
#: engine's small-matrix kernels, whose speedup is 11 at 10 rows and 2.3 at 100.
MAX_SMALL_SIZE = 144
#: An edge list counts as dense if the distance table has at most this many entries per edge.
DENSE_ENTRIES_PER_EDGE = 6
#: Minimum node count for trying elimination before Floyd-Warshall. Speedup over a blocked Floyd-Warshall on 2,000 rows:
#: at least 2.5 for uniform costs, and 1.2 to 2.2 for geometric costs.
MIN_ELIMINATION_SIZE = 280
#: Table bytes that Floyd-Warshall updates in the time of one elimination step.
FLOYD_BYTES_PER_STEP = 150
#: Additional landmarks tried if the first leaves many edges. Speedup on uniform costs, by seed: 1 to 2.6.
EXTRA_LANDMARK_COUNT = 3
#: Minimum node count for first trying a landmark on the short edges. Speedup on 2,000 uniform rows, by seed: 0.9 to
#: 1.9.
MIN_SHORT_EDGE_SIZE = 600
#: Edges per node that count as short.
SHORT_EDGES_PER_NODE = 18

# Sparse graphs, measured on 6,000 rows of three to nine entries.

#: Number of targets in the first sample of searches, from which the remaining work is estimated.
INITIAL_SAMPLE_SIZE = 8
#: Maximum estimated steps per edge for continuing with Dijkstra searches.
MAX_SEARCH_STEPS_PER_EDGE = 30
#: Maximum number of landmarks tried. Speedup over one landmark on random entries: above 3 for three of six seeds,
#: otherwise about 1.1.
MAX_LANDMARK_COUNT = 5
#: Another landmark is tried while each reduces the total round-trip distance to at most this fraction.
LANDMARK_PROGRESS = 0.9
#: Edges that elimination may store per edge and node of the graph, which keeps memory linear. Speedup of elimination on
#: random entries: above 4.
FILL_RATIO = 16
#: Multiple of the mean degree above which ``envelope`` treats a node as a hub. Speedup of the sweeps: 2 on a band, 3 on
#: a chain.
HUB_DEGREE = 8

# Threads.

#: Bytes of label updates above which the batches of a dense table run in threads.
MIN_THREADED_BYTES = 2e8
#: Total edge reads above which the batches of a sparse graph run in threads.
MIN_THREADED_EDGES = 4e6
