"""Tuning constants of the min-cost flow solver. They affect running time, never an optimum or a regret.

All values were set by hand. A quoted speedup is for the method that the constants enable: single-threaded CPU time of a
complete call without the method, divided by the time with it. Costs were random, and repeated timings varied by about a
third. One unit of *work* is reading one cost or one arc.

Kernels compile these values in, so after changing one delete ``__pycache__`` in each package that imports this module.
"""

# Time limits. A slice is the work of a kernel between two deadline checks.

#: Work per slice on a sparse network.
SPARSE_SLICE_WORK = 4_000_000

# Successive shortest paths on a sparse network.

#: Work counted per node scan, in addition to its arcs.
NODE_WORK = 16
#: Work below which the method is never switched.
SMALL_WORK = 100_000
#: Work per source up to which sources are processed in index order, for cache locality. Then they are shuffled.
IN_ORDER_WORK = 200
#: Minimum candidate arcs per node. Speedup of candidate arcs, for counts on 2,000 x 1,000 uniform costs: 6.
MIN_CANDIDATE_ARCS = 6
#: Maximum arcs per node for primal-dual phases and bidirectional search, which scan all arcs of a node.
MAX_SPARSE_DEGREE = 16
#: Minimum node count for bidirectional search. Speedup on 20,000 and 100,000 rows of six entries: 1.9 and 2.2.
BIDIRECTIONAL_MIN_NODES = 20_000
#: Expected number of phases. Speedup on those rows with costs 0 and 1: 1.8 and over 2.5. None with costs 0 to 4.
EXPECTED_PHASES = 12
#: Phases allowed before they must outperform single-source searches.
TRIAL_PHASES = 10

# Warm start from the potentials of a sample. Speedup when some columns cost more for all rows: 2.7 on 2,000 x 1,000,
# and over 5 on 5,000 x 100. On 10,000 intervals with capacity 200: 4.5.

#: A sample has 1 in this many rows or intervals.
SAMPLE_DIVISOR = 3
#: Minimum row count for sampling.
SAMPLE_MIN_ROWS = 100
#: Work per pair allowed to a cold start before a sample is solved.
COLD_START_WORK = 3
