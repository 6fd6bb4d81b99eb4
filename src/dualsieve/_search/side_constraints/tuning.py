"""Tuning constants of the side-constraint search. They affect speed and bound strength, never correctness.

A work step is about 10 ns. "Not tuned" marks a value that was set by hand and not compared with alternatives.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SideConstraintParams:
    """Parameters that the search reads from its base engine."""

    #: Maximum and minimum steps of the exact solver before HiGHS starts. A maximum of 0 disables the exact solver. With
    #: these values, HiGHS never starts on the assignment benchmarks that take under a second, and starts within 50 ms
    #: on 160 choices.
    max_highs_delay: float = 1e8
    min_highs_delay: float = 1e6
    #: On one thread: the exact solver's time slice. Tuned on mknapcb1.
    time_slice_seconds: float = 0.03
    #: Time limit of the HiGHS run on the full model; see ``MAX_PRESOLVE_CHOICES``. Not tuned.
    presolve_seconds: float = 0.2
    #: Up to this many choices, the marginals are made exact by one search each. The manual documents this value.
    max_exact_marginal_choices: int = 100


# Multipliers.

#: With more enforced sparse rows than this, one LP computes the multipliers. Not tuned: gap12 has 10, c05100 has 5.
MAX_CUTTING_PLANE_ROWS = 6
#: A wider LP is slower than cutting planes. A one-year Regular with 40 states has 100,000 columns, and took 20 s.
MAX_LP_COLUMNS = 20_000
#: Maximum average density of rows that count as sparse. Not tuned.
MAX_SPARSE_DENSITY = 0.3
#: Stop once the bound can improve by only this fraction of a typical choice's Lagrangian term. Not tuned.
CONVERGENCE_TOLERANCE = 1e-3
#: Lagrangian costs are clipped at this multiple of a solution's magnitude, which only lowers a bound. Not tuned.
COST_CLIP_FACTOR = 2.0**10

# Concurrent solve.

#: Steps per choice that are added to ``SideConstraintParams.min_highs_delay``.
HIGHS_DELAY_PER_CHOICE = 2e4
#: On one thread: the time slice of HiGHS, as a multiple of the exact solver's. Tuned on mknapcb1.
HIGHS_TIME_RATIO = 4.0
#: The same ratio for branch and price, which is usually faster than HiGHS. Not tuned.
DECOMPOSED_HIGHS_TIME_RATIO = 0.5
#: Size of the first core per selected choice, and the growth factor of later cores. Not tuned.
INITIAL_CORE_FACTOR = 4
CORE_GROWTH = 3
#: A core with more than this fraction of the choices within the cutoff saves no time. Not tuned.
MAX_CORE_FRACTION = 0.25
#: With an equality row and at most this many choices, HiGHS first runs on the full model. Not tuned.
MAX_PRESOLVE_CHOICES = 20_000

# K-best enumeration, for an engine without an exact solver.

#: Estimated Python overhead in steps, per solution and per solution and choice.
STEPS_PER_SOLUTION = 10_000
STEPS_PER_SOLUTION_AND_CHOICE = 20
#: Steps after which HiGHS is faster. Not tuned.
MAX_ENUMERATION_STEPS = 2e6

# Exact filtering and marginals.

#: Estimated minimum Python overhead of one witness search, in steps.
STEPS_PER_WITNESS = 3e5
#: Up to this many unresolved choices, one search each is as fast as recomputing the marginals. Not tuned.
TIGHTENING_THRESHOLD = 2
#: A bound is loose if it exceeds the optimum by more than this multiple of the duality gap. Not tuned.
LOOSE_BOUND_FACTOR = 2
#: With a loose bound and more unresolved choices than the threshold, the exact solver first probes under multipliers
#: increased by up to this fraction. It stops after this many probes that resolve under 10% of them. Not tuned.
PROBING_THRESHOLD = 100
MAX_MULTIPLIER_INCREASE = 0.4
MAX_FAILED_PROBES = 4
#: Step limit of a probe, per unresolved choice and per kept choice. Not tuned.
PROBE_STEPS_PER_UNRESOLVED_CHOICE = 300
PROBE_STEPS_PER_KEPT_CHOICE = 100
#: With more rows than this, testing each for redundancy costs more than it saves. Not tuned.
MAX_REDUNDANCY_CHECK_ROWS = 100

# Propagation in a host solver.

#: Number of undecided choices up to which ``propagate`` is complete. The manual documents this value.
MAX_COMPLETE_PROPAGATION_CHOICES = 48
#: Per node: solves to improve the multipliers, and steps to search for an optimal solution. Not tuned.
MAX_NODE_SOLVES = 8
MAX_NODE_WORK = 1e6

# Infeasibility analysis.

#: Time limit of the analysis, and step limit of the search on a single limit. Not tuned.
DIAGNOSIS_SECONDS = 5.0
MAX_DIAGNOSIS_WORK = 1e6
