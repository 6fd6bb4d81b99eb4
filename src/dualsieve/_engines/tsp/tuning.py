"""Tuning constants for the tour search. They affect running time, and no proof depends on them.

The values are heuristic, and were tested on the tour instances of ``benchmarks/cpsat.py``.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class TourParams:
    """Parameters of ``TourSearch``."""

    #: Rounds at the root, and steps per round. After each round the deadline is checked and edges are filtered.
    root_rounds: int = 6
    root_steps: int = 100


# Local search.

#: Number of nearest successors of a vertex that a move considers.
NEIGHBOUR_COUNT = 8
#: Kicks per vertex.
KICKS_PER_VERTEX = 20
#: Kicks between two deadline checks.
KICKS_PER_SLICE = 500
#: Maximum number of vertices in each of the three segments that a kick reorders.
MAX_SEGMENT_LENGTH = 30

# Subgradient ascent. The step size is a factor times the Polyak step size.

#: The step factor of the first round at the root, and its decay per round.
ROOT_FACTOR = 1.5
ROOT_DECAY = 0.6
#: The step count and the initial step factor at all other nodes.
NODE_STEPS = 40
NODE_FACTOR = 2.0
#: The step factor is halved after this fraction of a round's steps without an improved bound.
STALL_FRACTION = 0.2
#: Weight of the previous direction in the next direction.
DEFLECTION = 0.4

# Branching. On kroA100, ch130 and ftv70, pseudocosts need 3 to 8 times fewer nodes than cost and variance alone.

#: Number of edges per node that strong branching evaluates, unless they already have pseudocosts.
STRONG_BRANCHING_EDGES = 16
#: Offset added to the pseudocost of each branch, as a fraction of the root gap.
PSEUDOCOST_OFFSET = 0.005
