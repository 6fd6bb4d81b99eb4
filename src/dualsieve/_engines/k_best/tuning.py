"""Tuning constants of k-best flow enumeration. They affect only its speed and the order of ties.

One step is one edge scan. "Untuned" marks a value that was set by hand and not compared with alternatives.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RankingParams:
    """Parameters that a flow engine passes to its k-best enumeration."""

    #: Maximum pairs in the initial core of a dense matching.
    initial_core_pairs: int = 512
    #: Hard limit on the nodes in a pass: its distances take quadratic memory and cubic time.
    max_node_count: int = 1024
    #: Initial capacity of the search tree, in records. Untuned.
    initial_capacity: int = 4096
    #: Initial record limit and step limit of a pass, beyond which it falls back to partitioning. Untuned.
    base_records: int = 20_000
    base_work: int = 1_000_000
    #: Pairs per row in the first core that ranking partitions.
    core_pairs_per_row: int = 8
    #: A core contains at most 1 in this many pairs. Beyond that, ranking partitions the full matrix.
    core_divisor: int = 8
    #: Pairs sorted per call, which bounds the duration of each sort. Untuned.
    slice_entries: int = 2**16


# Passes over a dense matching.

#: Maximum pairs per row in the initial core. Six per row contain thousands of solutions.
INITIAL_CORE_PAIRS_PER_ROW = 6
#: Growth factor of the core per pass. Untuned.
CORE_GROWTH = 4
#: Matchings returned by the first kernel call, and by each later call. Untuned.
INITIAL_BATCH_SIZE = 32
BATCH_SIZE = 64
#: Steps per kernel call. Untuned.
SLICE_WORK = 20_000_000

# Thresholds for the fallback to partitioning. The per-matching terms estimate the cost of partitioning.

#: Record limit of a pass, beyond ``base_records``: a term per matching found, and one per matching and node. Untuned.
RECORDS_PER_MATCHING = 200
RECORDS_PER_NODE = 2
#: Step limit of a pass, beyond ``base_work``: a term per matching found, and one per matching and edge. Untuned.
WORK_PER_MATCHING = 10_000
WORK_PER_EDGE = 4

# Second-best solution of a subproblem.

#: Steps per move before falling back to the marginals, as on graphs of large diameter. Untuned.
STEPS_PER_MOVE = 4
#: Extra steps, significant on small graphs: per move, minimum and maximum. Untuned.
EXTRA_STEPS_PER_MOVE = 60
MIN_EXTRA_STEPS = 200_000
MAX_EXTRA_STEPS = 2_000_000
