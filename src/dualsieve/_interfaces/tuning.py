"""Tuning constants for widening and the CP-SAT rounds. They affect running time only, never correctness.

Each is an estimate unless its comment cites a measurement. ``benchmarks/cpsat.py`` shows the effect of a change.
"Native search" means dualsieve's search, as opposed to CP-SAT's.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoundParams:
    """Parameters that ``CpSolver`` and ``widen`` pass to their rounds."""

    #: Size of the first core, as a multiple of the number of choices in the relaxation's best solution.
    first_core_factor: int = 4
    #: A core with more than this fraction of all choices saves too little, and is replaced by the final core.
    max_core_fraction: float = 0.4
    #: Total seconds for all trial rounds, per choice of the model.
    trial_seconds_per_choice: float = 1e-4
    #: Minimum total seconds for the trial rounds.
    min_trial_seconds: float = 0.3


# Core sizes.

#: Size of a smaller core that CP-SAT tries first, as a multiple of the number of choices in tied best solutions.
#: Measured on random tours, most of which it solves several times faster.
SMALL_CORE_FACTOR = 2
#: The smaller core is skipped if it exceeds this fraction of the first core.
MAX_SMALL_CORE_FRACTION = 0.7
#: Growth factor of the core between rounds.
CORE_GROWTH = 2.5
#: The final core, which can prove the incumbent optimal, comes next if it is at most this multiple of the previous.
MAX_FINAL_GROWTH = 6

# Time limits for trials: runs that may end without a proof.

#: Maximum fraction of the remaining time limit for the trial rounds.
TRIAL_TIME_FRACTION = 0.3

# A model's linear rows as side constraints.

#: A row is long, like a budget constraint, if it contains more than this fraction of the choices.
LONG_ROW_FRACTION = 0.25
#: Maximum number of long rows that become side constraints before the short rows do.
MAX_LONG_ROWS = 12
#: If a model has more rows than this, the short rows are left to CP-SAT.
MAX_SIDE_ROWS = 5000
#: The native search is preferred to CP-SAT up to this many side constraints per selected choice.
ROWS_PER_TERM = 4
#: Fraction of the remaining time limit for a preferred native search. Otherwise it gets only the trial time.
NATIVE_TIME_FRACTION = 0.75
#: Maximum fraction of the remaining deterministic time for a native search.
NATIVE_WORK_FRACTION = 0.3

#: Seconds without progress after which the native search on blocks falls back to CP-SAT, or the trial time if larger.
MIN_STALL_TIMEOUT = 1.0
#: The stall timeout is extended by this multiple of the time elapsed at the last progress.
STALL_TIMEOUT_FACTOR = 10
#: The search has made progress when its gap falls below this fraction of the gap at the last progress.
PROGRESS_GAP_RATIO = 0.9
#: Multiple of the trial time for CP-SAT to check a native solution that is expected to satisfy the full model.
CHECK_TIME_FACTOR = 10
#: Interval between two solution checks for a callback, as a multiple of the duration of the last check.
CHECK_INTERVAL_FACTOR = 2

# Runs of CP-SAT on the full model that suspend a native search under a time limit.

#: Seconds after which a solution callback that has received no solution gets CP-SAT's first.
FIRST_SOLUTION_DELAY = 0.2
#: Timeout of that run, as a multiple of the trial time.
FIRST_SOLUTION_TIME_FACTOR = 3
#: Fraction of the time limit after which CP-SAT runs, unless the relative gap is at most ``MAX_FALLBACK_GAP``.
FALLBACK_DELAY_FRACTION = 0.2
MAX_FALLBACK_GAP = 0.01
#: Fraction of the remaining time limit for that run.
FALLBACK_TIME_FRACTION = 0.65

# Circuits. The two-cycle fraction is that of the assignment's arcs in cycles of length 2. Measured: 0.57 to 0.82 on
# TSPLIB's st70, kroA100, eil101 and ch130, 0.09 to 0.14 on ftv33, ftv70 and ftv170, and at most 0.04 on rbg323 and
# random costs.

#: Minimum two-cycle fraction at which a pure TSP model is solved with 1-trees.
ONE_TREE_TWO_CYCLE_FRACTION = 0.08
#: Minimum two-cycle fraction at which no trial rounds are run on the assignment's marginals alone.
NO_TRIAL_TWO_CYCLE_FRACTION = 0.3
#: A tour of at most this many nodes is solved with 1-trees at any two-cycle fraction. On random costs, rounds
#: measured faster at 30 and 40 nodes.
SMALL_TOUR_NODES = 20
#: Maximum node count for the 1-tree search, which stores several node-by-node matrices.
MAX_TOUR_NODES = 1000
#: Time limit of the 1-tree search, as a multiple of the trial time.
TOUR_TIME_FACTOR = 2

# Structure detection.

#: Maximum nesting depth of the sums that are substituted into the objective.
SUBSTITUTION_DEPTH = 4
#: A variable of an ``all_different`` is omitted if its domain is larger than this and no table restricts it.
MAX_DOMAIN_SIZE = 10_000
#: An ``all_different`` or an automaton is omitted if it has more (variable, value) or (state, value) pairs than this.
MAX_CHOICES = 10_000_000

# OR-Tools' CP solver.

#: Up to this many variables are polled for their domain size; more get a callback per change. On random assignments,
#: polling measured up to 1.5 times faster on 20 variables, and callbacks up to 4 times faster on 3,600 Booleans.
MAX_POLLED_VARIABLES = 64
