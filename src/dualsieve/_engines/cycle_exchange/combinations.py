"""Enumeration of *combinations*: sets of cycles that jointly respect the resource capacities.

The enumeration is breadth-first. A combination is extended only by cycles lighter than all of its members, so each is
generated once: a, b and c, by increasing weight, give a, b, c, then ba, ca, cb, then cba. One extension takes time
linear in the edges of the eligible cycles. The number of combinations is exponential in the weight limit.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.graph import NONE, WEIGHT, ExchangeGraph
from dualsieve._engines.cycle_exchange.simple_cycles import Cycles
from dualsieve._engines.exact_solver import MAX_MEMORY_BYTES, SearchAborted, WorkLimit
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints

#: Index of the empty combination, the root of the tree.
EMPTY = 0


class Combinations(NamedTuple):
    """Tree of combinations. Each adds to its parent one cycle, which is no heavier than any cycle of the parent."""

    parent: Ints
    #: Rank of the added cycle by weight.
    rank: Ints
    cycle: Ints
    values: Floats

    def get_cycles(self, entries: Ints) -> Ints:
        """Return the cycles of the combinations ``entries``, with one occurrence per combination."""
        levels = [entries[:0]]
        while (entries := entries[entries != EMPTY]).size:
            levels.append(self.cycle[entries])
            entries = self.parent[entries]
        return np.concatenate(levels)


def enumerate_combinations(
    graph: ExchangeGraph, cycles: Cycles, light_weight: float, radius: float, work_limit: WorkLimit
) -> Combinations:
    """Return all combinations up to ``light_weight``, and the heavy sets of solutions within ``radius``.

    A heavy set is a combination whose parent weighs less than ``radius - light_weight``. Raise ``SearchAborted`` if the
    combinations exceed the memory limit.
    """
    order = np.argsort(cycles.values[:, WEIGHT])
    weights = cycles.values[order, WEIGHT]
    load = np.zeros(len(graph.capacities), np.int64)
    parent, rank, cycle = np.zeros((3, tuning.INITIAL_CAPACITY + 4 * len(order)), np.int64)
    parent[EMPTY] = NONE
    rank[EMPTY] = len(order)
    combinations = Combinations(parent, rank, cycle, np.zeros((len(parent), graph.values.shape[1])))
    extended_count = 0
    count = 1
    while extended_count < count:
        if count + len(order) > len(combinations.parent):
            combinations = Combinations._make(np.concatenate([array, array]) for array in combinations)
        extended_count, count, work = _extend_combinations(
            graph, cycles, order, weights, light_weight, radius, combinations, load, extended_count, count
        )
        work_limit.add_work(work)
        # The divisor is the estimated number of bytes per combination.
        if count > min(tuning.MAX_COMBINATIONS, MAX_MEMORY_BYTES / (200 + 48 * graph.values.shape[1])):
            raise SearchAborted
    return Combinations._make(array[:count] for array in combinations)


@subroutine_without_refcounts
def add_cycle_load(graph: ExchangeGraph, cycles: Cycles, cycle: int, load: Ints, delta: int) -> bool:
    """Add ``delta`` (1 or -1) to ``load`` for each resource of ``cycle``. Return whether the capacities hold."""
    is_feasible = True
    for index in range(cycles.offsets[cycle], cycles.offsets[cycle + 1]):
        resource = graph.resources[cycles.edges[index]]
        load[resource] += delta
        is_feasible &= load[resource] <= graph.capacities[resource]
    return is_feasible


@subroutine_without_refcounts
def add_combination_load(
    graph: ExchangeGraph, cycles: Cycles, combinations: Combinations, entry: int, load: Ints, delta: int
) -> bool:
    is_feasible = True
    while entry != EMPTY:
        is_feasible &= add_cycle_load(graph, cycles, combinations.cycle[entry], load, delta)
        entry = combinations.parent[entry]
    return is_feasible


@subroutine_without_refcounts
def _has_capacity(graph: ExchangeGraph, cycles: Cycles, cycle: int, load: Ints) -> bool:
    """Return whether ``load`` leaves capacity for each resource of ``cycle``."""
    for index in range(cycles.offsets[cycle], cycles.offsets[cycle + 1]):
        resource = graph.resources[cycles.edges[index]]
        if load[resource] == graph.capacities[resource]:
            return False
    return True


@kernel
def _extend_combinations(
    graph: ExchangeGraph,
    cycles: Cycles,
    order: Ints,
    weights: Floats,
    light_weight: float,
    radius: float,
    combinations: Combinations,
    load: Ints,
    entry: int,
    count: int,
) -> tuple[int, int, int]:
    work = 0
    while entry < count and work < tuning.SLICE_WORK and count + len(order) <= len(combinations.parent):
        weight = combinations.values[entry, WEIGHT]
        remaining_weight = (radius if weight < radius - light_weight else light_weight) - weight
        end = 0
        while end < combinations.rank[entry] and weights[end] <= remaining_weight:
            end += 1
        if end:
            add_combination_load(graph, cycles, combinations, entry, load, 1)
            for rank in range(end):
                cycle = order[rank]
                if _has_capacity(graph, cycles, cycle, load):
                    combinations.parent[count] = entry
                    combinations.rank[count] = rank
                    combinations.cycle[count] = cycle
                    for column in range(combinations.values.shape[1]):
                        combinations.values[count, column] = (
                            combinations.values[entry, column] + cycles.values[cycle, column]
                        )
                    count += 1
            add_combination_load(graph, cycles, combinations, entry, load, -1)
            work += 20
        work += 1 + 2 * end
        entry += 1
    return entry, count, work
