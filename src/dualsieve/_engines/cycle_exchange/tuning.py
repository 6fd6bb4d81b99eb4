"""Tuning constants of the cycle-exchange search. They affect its speed and when it aborts, never a result.

One step is about 10 ns. "Untuned" marks a value that was set by hand and not compared with alternatives.
"""

# Rounds of a solve.

#: Fraction of the radius up to which combinations are light. Must be >= 0.5 for correctness; otherwise untuned.
LIGHT_WEIGHT_FRACTION = 0.55
#: Number of distinct regrets within the initial radius. Untuned.
INITIAL_REGRET_COUNT = 16
#: Target ratio of the work of consecutive rounds. Untuned.
WORK_GROWTH = 5.0
#: Minimum planned steps per round, and additional steps per selected choice. Untuned.
MIN_ROUND_WORK = 3e4
WORK_PER_CHOICE = 300
#: The radius jumps to the gap when that is within this many increments. Untuned.
FINAL_STEP_FACTOR = 1.5
#: A round is aborted at this multiple of its planned work, and retried with a smaller increment. Untuned.
OVERRUN_FACTOR = 8
#: Divisor of the increment after an aborted round. Untuned.
BACKOFF_DIVISOR = 4
#: Aborted rounds before the search aborts; with many ties no increment is small enough. Untuned.
MAX_OVERRUNS = 3

# Rounds of filtering.

#: Cycles tried per choice in the first round. Untuned.
INITIAL_CYCLE_LIMIT = 2
#: Target growth factor per round of that limit and of the number of light combinations. Untuned.
WITNESS_GROWTH = 6
#: Maximum steps per undecided choice in a round; beyond it, one search per choice is as fast. Untuned.
WORK_PER_WITNESS = 1e6
#: Steps allowed to a rooted search per cycle of its cycle limit. Untuned.
WORK_PER_CYCLE = 500

# Graph and k-d tree.

#: Minimum number of choices in the graph per selected choice, plus a constant. Untuned.
CORE_PER_CHOICE = 6
CORE_EXTRA_CHOICES = 64
#: The graph is built for this multiple of the radius, so that the next round can often reuse it. Untuned.
GRAPH_RADIUS_FACTOR = 1.5
#: Hard limit: one kernel call builds the k-d tree and cannot check the deadline.
MAX_COMBINATIONS = 2**21
#: Combinations per k-d tree leaf, and in the sample used to choose the split columns. Untuned.
LEAF_SIZE = 8
SPLIT_SAMPLE_SIZE = 256

# Work slices.

#: Steps between deadline checks. Untuned.
SLICE_WORK = 300_000
#: Steps counted for verifying one candidate solution in Python. Untuned.
CHECK_WORK = 3000
#: Cycles enumerated and looked up per batch. Untuned.
BATCH_CYCLES = 2048
#: Maximum edges per batch. A hard memory limit of 8 MiB.
BATCH_EDGES = 2**21
#: Initial capacity of the combination arrays. Untuned.
INITIAL_CAPACITY = 1024
