"""Arc arrays of a network, and adjacency lists of its residual graph.

A high-degree node keeps its shortest arcs, the *candidate* arcs, at the front of its list, with a lower bound on the
reduced costs of the rest. Potentials only decrease, so only a decrease of that node's potential lowers the bound.
Adding or removing an arc takes O(1), and selecting the candidates takes O(degree).
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.min_cost_flow import tuning
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Index, Ints, Nodes


class Arcs(NamedTuple):
    tails: Nodes
    heads: Nodes
    costs: Floats
    capacities: Nodes

    def reverse(self) -> "Arcs":
        return Arcs(self.heads, self.tails, self.costs, self.capacities)


class ResidualAdjacency(NamedTuple):
    """Node v has the slots ``starts[v]:ends[v]``; those before ``candidate_ends[v]`` hold its candidate arcs."""

    starts: Ints
    candidate_ends: Ints
    ends: Ints
    #: Per node: lower bound on the reduced costs of its non-candidate arcs.
    rest_bounds: Floats
    #: Per slot. ``arcs`` holds a for arc a, and ~a for its reverse.
    heads: Nodes
    costs: Floats
    arcs: Nodes


def build_residual_adjacency(node_count: int, arcs: Arcs, flow: Nodes) -> ResidualAdjacency:
    """Build the residual adjacency lists of ``flow``, with every arc initially a candidate."""
    candidate_ends, ends = np.empty((2, node_count), np.int64)
    heads, slot_arcs = np.empty((2, 2 * len(flow)), np.int32)
    adjacency = ResidualAdjacency(
        np.zeros(node_count + 1, np.int64),
        candidate_ends,
        ends,
        np.full(node_count, np.inf),
        heads,
        np.empty(len(heads)),
        slot_arcs,
    )
    _fill_adjacency(arcs, flow, adjacency)
    return adjacency


@kernel
def _fill_adjacency(arcs: Arcs, flow: Nodes, adjacency: ResidualAdjacency) -> None:
    starts = adjacency.starts
    for arc in range(len(flow)):
        starts[np.uint32(arcs.tails[arc] + 1)] += 1
        starts[np.uint32(arcs.heads[arc] + 1)] += 1
    for node in range(len(adjacency.ends)):
        starts[node + 1] += starts[node]
        adjacency.ends[node] = adjacency.candidate_ends[node] = starts[node]
    for arc in range(len(flow)):
        tail = np.uint32(arcs.tails[arc])
        head = np.uint32(arcs.heads[arc])
        if flow[arc] < arcs.capacities[arc]:
            add_arc(adjacency, tail, head, arcs.costs[arc], arc)
        if flow[arc] > 0:
            add_arc(adjacency, head, tail, -arcs.costs[arc], ~arc)


@subroutine_without_refcounts
def _swap_slots(adjacency: ResidualAdjacency, first: int, second: int) -> None:
    _, _, _, _, heads, costs, arcs = adjacency
    i, j = np.uint64(first), np.uint64(second)
    heads[i], heads[j] = heads[j], heads[i]
    costs[i], costs[j] = costs[j], costs[i]
    arcs[i], arcs[j] = arcs[j], arcs[i]


@subroutine_without_refcounts
def add_arc(adjacency: ResidualAdjacency, tail: Index, head: Index, cost: float, arc: int) -> None:
    """Insert ``arc`` as a candidate arc of ``tail``."""
    slot = np.uint64(adjacency.ends[tail])
    adjacency.heads[slot] = head
    adjacency.costs[slot] = cost
    adjacency.arcs[slot] = arc
    if adjacency.candidate_ends[tail] < adjacency.ends[tail]:
        _swap_slots(adjacency, adjacency.ends[tail], adjacency.candidate_ends[tail])
    adjacency.ends[tail] += 1
    adjacency.candidate_ends[tail] += 1


@subroutine_without_refcounts
def remove_arc(adjacency: ResidualAdjacency, tail: int, slot: int) -> None:
    if slot < adjacency.candidate_ends[tail]:
        adjacency.candidate_ends[tail] -= 1
        _swap_slots(adjacency, slot, adjacency.candidate_ends[tail])
        slot = adjacency.candidate_ends[tail]
    adjacency.ends[tail] -= 1
    _swap_slots(adjacency, slot, adjacency.ends[tail])


@subroutine_without_refcounts
def compute_candidate_count(degree: int) -> int:
    """Return the target number of candidate arcs. The square root balances scan cost against reselection cost."""
    return tuning.MIN_CANDIDATE_ARCS + int(math.sqrt(degree)) // 4


@subroutine_without_refcounts
def compute_reduced_cost(adjacency: ResidualAdjacency, potential: Floats, tail_potential: float, slot: int) -> float:
    """Return the reduced cost at ``slot``, clipped at 0. The evaluation order keeps integers exact."""
    index = np.uint64(slot)
    return max((adjacency.costs[index] + tail_potential) - potential[np.uint32(adjacency.heads[index])], 0.0)


@subroutine_without_refcounts
def select_candidate_arcs(adjacency: ResidualAdjacency, potential: Floats, excess: Ints, node: int, seed: int) -> None:
    """Move the shortest arcs of ``node`` to the front, using a threshold sampled with ``seed``.

    Only a few of the arcs that tie at the threshold are included, preferring heads with negative ``excess``.
    """
    start = adjacency.starts[node]
    end = adjacency.ends[node]
    tail_potential = potential[node]
    target_count = compute_candidate_count(end - start)
    # The threshold is the second smallest of every ``stride``-th arc, so about 2 * ``stride`` arcs are below it.
    stride = target_count // 2
    min_length = np.inf
    rest_bound = np.inf
    for slot in range(start + seed % stride, end, stride):
        length = compute_reduced_cost(adjacency, potential, tail_potential, slot)
        rest_bound = min(rest_bound, max(min_length, length))
        min_length = min(min_length, length)
    candidate_end = start
    tie_count = 0
    for slot in range(start, end):
        length = compute_reduced_cost(adjacency, potential, tail_potential, slot)
        if length <= rest_bound:
            if length < rest_bound or (candidate_end - start < target_count and excess[adjacency.heads[slot]] < 0):
                _swap_slots(adjacency, slot, candidate_end)
                candidate_end += 1
            else:
                tie_count += 1
    if tie_count > 1:
        for slot in range(candidate_end + seed % (end - candidate_end), end):
            if candidate_end - start > target_count:
                break
            if compute_reduced_cost(adjacency, potential, tail_potential, slot) <= rest_bound:
                _swap_slots(adjacency, slot, candidate_end)
                candidate_end += 1
    adjacency.candidate_ends[node] = candidate_end
    adjacency.rest_bounds[node] = rest_bound
