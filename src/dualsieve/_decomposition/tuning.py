"""Tuning constants of branch and price. They affect speed, never a result.

A work step is about 10 ns. "GAP" refers to the generalised assignment benchmarks, and "rosters" to the rostering
benchmarks. "Not tuned" marks a value that was set by hand and not compared with alternatives.
"""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class BranchAndPriceParams:
    """Parameters that ``decompose`` reads from the base engine and stores in the problem."""

    #: With more violated linking rows than this, the restricted master is slower than the subgradient method.
    max_master_rows: int = 1500
    #: Proof steps before the heuristics start. Not tuned.
    heuristic_delay: float = 1e6
    #: Delay from the root to the first dive, as a multiple of the root's work. Tuned on rosters and GAP.
    dive_delay_factor: int = 3
    #: State limit of the knapsack core DP, beyond which it returns a bound. Not tuned.
    max_knapsack_states: int = 2048
    #: A knapsack with integer sizes uses the table DP if the table has at most this many cells. Tuned on GAP.
    max_knapsack_cells: int = 30_000
    #: A limit is expanded into a block's diagram if that has at most this many arcs. Tuned on rosters.
    max_diagram_arcs: int = 150_000


#: Memory limit of the open nodes. The diagrams use at most the same amount. The manual documents this value.
MAX_MEMORY_BYTES = 2**28

# Tree search.

#: Minimum resolution, which is the smallest increment of a round's target, as a fraction of the cost spread. Not tuned.
RESOLUTION = 1 / 256
#: Target growth factor of the work per round. Tuned on GAP.
ROUND_GROWTH = 4.0
#: Estimated Python overhead in steps, per node and per pricing call for one block.
STEPS_PER_NODE = 6_000
STEPS_PER_CALL = 1_500

# Subgradient method.


class StepParameters(NamedTuple):
    #: Weight of the latest subgradient in the direction, and of the latest solution in the average.
    deflection: float
    averaging: float
    #: Step size, as a multiple of the step that would reach the level if the bound were linear.
    step_factor: float
    #: Lower bound on the direction's squared norm, as a fraction of the subgradient's.
    damping: float
    #: Iterations without improvement after which the level gap is halved.
    max_stall_count: int


#: Tuned on GAP.
KNAPSACK_STEP_PARAMETERS = StepParameters(
    deflection=0.3, averaging=0.1, step_factor=1.7, damping=1.0, max_stall_count=8
)
#: Tuned on rosters 7 and 10, where ties make a single subgradient uninformative.
DEFAULT_STEP_PARAMETERS = StepParameters(
    deflection=0.05, averaging=0.05, step_factor=1.0, damping=0.1, max_stall_count=40
)
#: Iterations per node and per root slice, and a node's initial level gap in resolutions. Tuned on GAP.
NODE_ITERATIONS = 30
ROOT_SLICE_ITERATIONS = 25
NODE_LEVEL_GAP = 2
#: The root terminates once its level gap is below this fraction of the resolution.
ROOT_ACCURACY = 0.05
#: Root iteration limit: a constant plus a term per linking row. Not tuned; GAP takes 300 to 700.
ROOT_BASE_ITERATIONS = 100
ROOT_ITERATIONS_PER_ROW = 10

# Column generation. All tuned on rosters.

#: Weight of the best multipliers so far in dual smoothing.
SMOOTHING = 0.7
#: A node terminates once its bound is within this fraction of the resolution of the master objective.
MASTER_ACCURACY = 0.1
#: Iterations per node in a dive.
DIVE_ITERATIONS = 6
#: The restricted master drops columns once it has more than this many per row, plus a constant.
COLUMNS_PER_ROW = 5
EXTRA_COLUMNS = 200
#: Estimated steps per HiGHS run, and per pivot and row.
STEPS_PER_LP = 40_000
STEPS_PER_PIVOT_AND_ROW = 15

# Primal heuristics.

#: Heuristic steps per proof step: with no incumbent, after each improvement, and at minimum. Not tuned.
NO_INCUMBENT_WORK_RATIO = 2.0
HEURISTIC_WORK_RATIO = 0.5
MIN_HEURISTIC_WORK_RATIO = 0.1
#: Factor applied to the heuristic work ratio after each attempt without improvement. Tuned on GAP.
HEURISTIC_DECAY = 0.8
#: Node limit of one dive. Not tuned.
DIVE_NODES = 60
#: A dive step fixes up to this fraction of the choices still to be selected, and only choices whose relaxation value
#: exceeds the threshold. Tuned on rosters and GAP.
DIVE_FIX_FRACTION = 0.3
DIVE_FIX_THRESHOLD = 0.8
#: With column generation, a proof round also dives, until this many nodes are pruned. Tuned on rosters.
MAX_FAILED_DIVES = 20
#: Maximum steps from the root to the first dive if there is no incumbent. Tuned on rosters and GAP.
NO_INCUMBENT_DIVE_DELAY = 5e6
#: Target of the first dive above the dual bound, in resolutions. Each failure multiplies it by 4. Tuned on GAP.
INITIAL_DIVE_GAP = 12
#: Step limit for solving one block under its own limits. Tuned on rosters.
MAX_BLOCK_WORK = 4e6
#: Knapsack blocks with at least this many choices start the heuristics after the first pricing. Not tuned.
MIN_CHOICES_WITHOUT_DELAY = 5_000
#: ``KnapsackAssignment`` runs one sweep per this many items, up to a maximum. Tuned on GAP and multiple knapsacks.
ITEMS_PER_SWEEP = 4
MAX_SWEEPS = 100
#: Its surcharge on overload: initially in cost spreads per mean size, then the factor for an overloaded block, and the
#: factor for all blocks after a feasible assignment. Tuned on GAP and multiple knapsacks.
INITIAL_SURCHARGE = 0.2
SURCHARGE_GROWTH = 1.7
SURCHARGE_DECAY = 0.3

# Pricers.

#: Maximum total arcs of the diagrams into which limits are expanded. Tuned on rosters.
MAX_TOTAL_ARCS = 6_000_000
#: Blocks without limits use the compact LP up to this many columns. On 4,800 bookings it is 2 times faster.
MAX_COMPACT_LP_COLUMNS = 50_000
#: HiGHS gets no thread if the automata have more arcs than this in total. Not tuned.
MAX_ARCS_FOR_HIGHS = 5_000
#: Number of arcs, or of choices for other engines, above which blocks are priced in parallel. Not tuned.
MIN_PARALLEL_SIZE = 500_000
