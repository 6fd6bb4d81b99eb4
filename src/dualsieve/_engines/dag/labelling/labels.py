"""Label extension and dominance (Irnich and Desaulniers, 2005).

A label is a partial path from the start vertex, represented by its cost and resource usage. It dominates another label
at the same vertex if it is componentwise <=: (cost 5, usage 3) dominates (6, 3), but not (6, 2). An equality is two
opposite resources, so it requires equal usage. Keeping a dominated label is safe, so each label is compared only with
the label of equal usage, found by hashing, and with a fixed number of neighbours in cost order. This takes
O(resources) per label and block.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.completion import CompletionBounds
from dualsieve._engines.dag.labelling.core_graph import Links
from dualsieve._runtime.jit import subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints, Nodes

#: The multiplier of Fibonacci hashing: 2**64 divided by the golden ratio.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class LabelPool(NamedTuple):
    #: One row per label: its cost, followed by its usage of each resource.
    values: Floats
    #: The parent label, or -1, and the link along which it was extended.
    parents: Nodes
    links: Nodes
    #: Lower bound on the total of any solution that extends the label.
    bounds: Floats

    @classmethod
    def allocate(cls, count: int, column_count: int) -> "LabelPool":
        return cls(
            np.empty((count, column_count)), np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)
        )


@subroutine_without_refcounts
def copy_label(source: LabelPool, label: int, target: LabelPool, target_index: int) -> None:
    for column in range(source.values.shape[1]):
        target.values[target_index, column] = source.values[label, column]
    target.parents[target_index] = source.parents[label]
    target.links[target_index] = source.links[label]
    target.bounds[target_index] = source.bounds[label]


@subroutine_without_refcounts
def extend_label(
    pool: LabelPool,
    label: int,
    links: Links,
    link: int,
    completion: CompletionBounds,
    cutoff: float,
    batch: LabelPool,
    batch_index: int,
) -> float:
    """Extend ``label`` along ``link`` into ``batch``. Return its bound, or any bound above ``cutoff`` if pruned."""
    vertex = links.heads[link]
    resource_count = len(completion.limits)
    for resource in range(resource_count):
        usage = pool.values[label, resource + 1] + links.weights[link, resource + 1]
        if usage + completion.min_usage[vertex, resource] > completion.limits[resource]:
            return np.inf
        batch.values[batch_index, resource + 1] = usage
    cost = pool.values[label, 0] + links.weights[link, 0]
    bound = -np.inf
    for vector_index in range(len(completion.multipliers)):
        total = cost + completion.cost_to_go[vertex, vector_index]
        for resource in range(resource_count):
            total += completion.multipliers[vector_index, resource] * batch.values[batch_index, resource + 1]
        if total > cutoff:
            return total
        bound = max(bound, total)
    batch.values[batch_index, 0] = cost
    batch.parents[batch_index] = label
    batch.links[batch_index] = link
    batch.bounds[batch_index] = bound
    return bound


@subroutine_without_refcounts
def has_visited(pool: LabelPool, label: int, links: Links, vertex: int, first_label: int) -> tuple[bool, int]:
    """Return whether the path of ``label`` visits ``vertex``, and the number of steps taken.

    ``vertex`` has no label with an index below ``first_label``.
    """
    step_count = 0
    while label >= first_label:
        if links.heads[pool.links[label]] == vertex:
            return True, step_count
        label = pool.parents[label]
        step_count += 1
    return False, step_count


@subroutine_without_refcounts
def deduplicate_labels(batch: LabelPool, count: int, hash_table: Ints, keys: Floats) -> None:
    """Set each label's key to its cost, or to inf if another label with equal usage and no higher cost is kept."""
    slot_count = 2
    while slot_count < 2 * count:
        slot_count *= 2
    for slot_index in range(slot_count):
        hash_table[slot_index] = -1
    for label in range(count):
        hash_value = np.uint64(0)
        for column in range(1, batch.values.shape[1]):
            hash_value ^= np.float64(batch.values[label, column]).view(np.uint64)
            hash_value = np.multiply(hash_value ^ (hash_value >> np.uint64(32)), _HASH_MULTIPLIER)  # Wraps around.
        keys[label] = batch.values[label, 0]
        # The high bits of a multiplicative hash are the best mixed.
        slot = np.int64(hash_value >> np.uint64(40)) & (slot_count - 1)
        other = hash_table[slot]
        while other >= 0 and not _has_equal_usage(batch, label, other):
            slot = (slot + 1) & (slot_count - 1)
            other = hash_table[slot]
        if other >= 0 and batch.values[other, 0] <= batch.values[label, 0]:
            keys[label] = np.inf
            continue
        if other >= 0:
            keys[other] = np.inf
        hash_table[slot] = label


@subroutine_without_refcounts
def _has_equal_usage(batch: LabelPool, label: int, other: int) -> bool:
    is_equal = True
    for column in range(1, batch.values.shape[1]):
        is_equal &= batch.values[label, column] == batch.values[other, column]
    return is_equal


@subroutine_without_refcounts
def is_dominated(batch: LabelPool, label: int, pool: LabelPool, begin: int, end: int) -> bool:
    """Return whether one of the last ``DOMINANCE_WINDOW`` labels of ``pool[begin:end]`` dominates ``label``."""
    for other in range(end - 1, max(begin, end - tuning.DOMINANCE_WINDOW) - 1, -1):
        dominates = True
        for column in range(pool.values.shape[1]):
            dominates &= pool.values[np.uint64(other), column] <= batch.values[np.uint64(label), column]
        if dominates:
            return True
    return False


@subroutine_without_refcounts
def find_cost_end(values: Floats, begin: int, end: int, base_cost: float, max_cost: float) -> int:
    """Return the end of the rows with ``base_cost`` + cost <= ``max_cost`` in ``values[begin:end]``, sorted by cost."""
    while begin < end:
        middle = (begin + end) >> 1
        if base_cost + values[middle, 0] <= max_cost:
            begin = middle + 1
        else:
            end = middle
    return end


@subroutine_without_refcounts
def compute_beam_key(pool: LabelPool, label: int, completion: CompletionBounds, vertex: int) -> float:
    """Return the label's bound plus a small penalty for deviating from ``target_usage``. Lowest keys are kept."""
    squared_norm = 0.0
    for resource in range(len(completion.limits)):
        deviation = pool.values[label, resource + 1] - completion.target_usage[vertex, resource]
        deviation *= completion.excess_penalties[resource] if deviation > 0 else completion.deficit_penalties[resource]
        squared_norm += deviation * deviation
    return pool.bounds[label] + math.sqrt(squared_norm)
