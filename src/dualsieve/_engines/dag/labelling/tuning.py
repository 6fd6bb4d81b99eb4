"""Tuning constants of the labelling search. They affect speed and bound strength, never correctness.

A step takes about 10 ns. "Hand-tuned" means that the value was not benchmarked against alternatives.
"""

from dataclasses import dataclass

from dualsieve._engines.exact_solver import MAX_MEMORY_BYTES


@dataclass(frozen=True)
class LabellingParams:
    """Parameters that ``LabellingSolver`` reads from its engine."""

    #: Labels kept per vertex in the first round. Hand-tuned. Without a beam, the roster and booking benchmarks took 0.7
    #: to 3.2 times as long.
    initial_beam_width: int = 16
    #: Arcs in the first core, in addition to those on optimal paths under Lagrangian costs. Hand-tuned.
    initial_extra_arcs: int = 128
    #: Labels kept per vertex in the first filtering round. Hand-tuned.
    initial_filter_beam_width: int = 8
    #: Maximum number of labels per batch. A vertex with more candidate labels uses several batches. Hand-tuned.
    max_batch_size: int = 2**17
    #: Initial capacity of the label pool. Hand-tuned.
    initial_pool_capacity: int = 2**14
    #: Memory limit of the core, its completion bounds and the labels.
    max_memory_bytes: int = MAX_MEMORY_BYTES


# Optimisation rounds.

#: If a core would contain this fraction of the arcs within the cutoff, it takes all those arcs. Hand-tuned.
MAX_CORE_FRACTION = 0.5
#: Growth factors of the beam width and the core size. The one that limits the dual bound grows fast, and the other
#: slowly. If both give the same integer bound, they grow evenly. Hand-tuned.
FAST_GROWTH = 4.0
SLOW_GROWTH = 1.2
EVEN_GROWTH = 2.5
#: Steps charged for the setup of a round. Hand-tuned.
ROUND_WORK = 30_000

# Filtering rounds.

#: Growth factor per round of the labels kept per vertex. Hand-tuned.
FILTER_BEAM_GROWTH = 4
#: Estimated steps to decide one choice by a separate search. A wider round must cost less. Hand-tuned.
WORK_PER_CHOICE = 4e5

# Completion bounds.

#: Multiplier perturbations in each direction, in units of the gap divided by the mean detour usage. Hand-tuned. Without
#: them, a DAG of 1,000 layers took 2.5 times as long, and the benchmark models up to 1.3 times.
MULTIPLIER_STEPS = (1 / 8, 1 / 2, 1 / 32)
#: Number of multiplier vectors after which no further step size is added. Hand-tuned.
TARGET_VECTOR_COUNT = 16
#: Fraction of the gap within which two completions are tied. Also the beam's penalty for deviating from the target by
#: one mean detour usage. Hand-tuned. Without the penalty, a roster with 0/1 costs took 3 times as long.
TIE_FRACTION = 1 / 128

# Sweeps.

#: Number of labels with the nearest lower costs against which a new label is tested for dominance. Hand-tuned.
DOMINANCE_WINDOW = 48
#: Steps between deadline checks. Hand-tuned.
SLICE_WORK = 2_000_000
