"""Tuning constants for the knapsack engine. A step is the processing of one state for one move."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KnapsackParams:
    """Parameters that the engine passes to the searches with its ``Moves``."""

    #: Maximum length of each of a search's two state lists, per attempt. Heuristic, except the last, which is the
    #: memory limit: a list of 24-byte states is built in two buffers of twice this length.
    list_lengths: tuple[int, ...] = (2**13, 2**17, 2**21)
    #: Number of moves sampled after each attempt. Heuristic: more than two lists can hold when sizes are large.
    search_sample_size: int = 64
    #: A list may grow to this many states before it is first searched for an incumbent. Heuristic.
    min_slice_states: int = 256
    #: Maximum length of a state list for the marginals, which hold one list per recursion level. A memory limit.
    max_table_states: int = 2**19
    #: Work limit after which the marginals are returned as bounds: a constant plus a term per item. Heuristic. On
    #: 10,000 strongly correlated items of nine digits, 10**9 steps took 24 s.
    table_steps: int = 4 * 10**8
    table_steps_per_item: int = 400


#: Maximum number of trails stored by one list, at 8 bytes each. A memory limit.
MAX_TRAIL_COUNT = 2**24
#: Steps per move outside the lists between two lookups of all those moves. Heuristic: the cost of a binary search.
STEPS_PER_LOOKUP = 8
#: Steps charged per call from Python, and per item for sorting. Heuristic.
STEPS_PER_CALL = 3000
STEPS_PER_ITEM = 30
#: Number of core moves in the first round of the marginals. Each later round doubles it. Heuristic.
INITIAL_CORE_SIZE = 16
#: Up to this core size, each round is followed by a round on a sample of all moves. Heuristic.
MAX_SAMPLE_SIZE = 256
#: ``has_fast_solve`` holds with integer sizes and at most this capacity, or with at most this many items, so solves are
#: repeated without deadline checks. Heuristic: the state lists then stay within the second attempt's length.
MAX_FAST_CAPACITY = 2**16
MAX_FAST_ITEM_COUNT = 32
