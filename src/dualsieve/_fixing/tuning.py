"""Tuning constants of ``fix``. They control the amount of work; no proof depends on them.

Each is hand-tuned unless its comment cites a measurement. ``benchmarks/fixing.py`` measures the effect of a change.
Tolerances that affect soundness are defined next to the code that uses them.
"""

# The HiGHS run that finds a cutoff when none is specified.

#: Maximum duration of the run.
MAX_SEARCH_SECONDS = 10.0
#: Maximum fraction of ``time_limit`` used by the run.
MAX_SEARCH_FRACTION = 1 / 3
#: Minimum time limit for the LPs that verify its solution, even if the run has reached its own limit.
MIN_CHECK_SECONDS = 2.0

# Probing rounds. A large integer domain can shrink by only 1 per round for very many rounds.

#: A round is slow if no domain shrinks by this fraction of its width.
MIN_SHRINK_FRACTION = 0.05
#: Number of consecutive slow rounds after which the run stops as incomplete.
MAX_SLOW_ROUNDS = 3
#: Number of consecutive rounds without a fixed column after which the run stops as incomplete.
MAX_IDLE_ROUNDS = 20

# Clique probing continues while its credit, counted in decided bounds, is nonnegative.
# With cliques, 500 binaries of MIPLIB 3's 10teams were fixed in 0.4 s instead of 9.7 s. Eight others gained little.

#: Initial credit.
INITIAL_CLIQUE_CREDIT = 8
#: Maximum accumulated credit.
MAX_CLIQUE_CREDIT = 16
#: Credit subtracted per clique LP.
CLIQUE_LP_COST = 2

# LP solves.

#: The LP is rebuilt without its fixed columns when less than this fraction of its columns is unfixed. This measured 2.2
#: to 3.4 times faster than never rebuilding on MIPLIB 3's mod010, air03 and cap6000, at their optima.
REBUILD_FRACTION = 0.75
#: Number of additional columns that must be fixed before a rebuild, which discards the basis.
REBUILD_MARGIN = 10
#: Magnitude to which the largest cost is scaled for HiGHS.
COST_MAGNITUDE = 2.0**10
#: Maximum number of passes over the rows to derive finite bounds for unbounded columns.
MAX_IMPLIED_BOUND_PASSES = 20

# Verification of points and duals.

#: The maximum number of verification passes, each but the first after a correction.
MAX_CORRECTION_PASSES = 6
#: The maximum number of rational updates in one elimination, each weighted by its length in units of 128 bits.
MAX_ELIMINATION_WORK = 200_000
#: The number of rational updates beyond which a floating-point proof is tried first.
QUICK_ELIMINATION_WORK = 1_000
#: The maximum number of entries of the dense approximate inverse in a floating-point proof.
MAX_INVERSE_ENTRIES = 10_000_000
