"""The compiled kernel of a labelling sweep, and the state that persists between work slices."""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.completion import CompletionBounds
from dualsieve._engines.dag.labelling.core_graph import Links
from dualsieve._engines.dag.labelling.labels import (
    LabelPool,
    compute_beam_key,
    copy_label,
    deduplicate_labels,
    extend_label,
    find_cost_end,
    has_visited,
    is_dominated,
)
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Ints, Nodes


class SweepParams(NamedTuple):
    #: Vertex visit order. The start vertex is last, so its single label stays new throughout the first sweep.
    order: Ints
    is_cyclic: bool
    #: True if the core is acyclic or has no negative weight, so that a cycle never improves a path.
    is_dominance_valid: bool
    cutoff: float
    beam_width: int


class LabelBlocks(NamedTuple):
    """Index of each vertex's labels in the pool. A block holds one batch and is identified by its first label."""

    #: By vertex: the label range of its last visit, its first label or a large sentinel, and its last block or -1.
    new_begin: Ints
    new_end: Ints
    first_label: Ints
    last_block: Ints
    #: By block: its end index, and the previous block of the same vertex.
    ends: Nodes
    previous: Nodes


class LabelScratch(NamedTuple):
    batch: LabelPool
    keys: Floats
    hash_table: Ints
    heap: Ints
    heap_indices: Ints


class SweepState(NamedTuple):
    """The resumable state of a sweep."""

    #: The index in ``order``, the current incoming link, and the number of labels extended along that link.
    order_index: int
    link: int
    extended_count: int
    #: The number of labels in the pool, currently and at the start of this sweep.
    label_count: int
    previous_label_count: int
    #: The minimum bound among the labels pruned by the cutoff, and among those dropped by the beam width.
    min_pruned_bound: float
    min_dropped_bound: float
    work: int
    is_done: bool


@kernel
def advance_sweep(
    links: Links,
    completion: CompletionBounds,
    params: SweepParams,
    pool: LabelPool,
    blocks: LabelBlocks,
    scratch: LabelScratch,
    state: SweepState,
    max_work: int,
) -> tuple[int, int, int, int, int, float, float, int, bool]:
    """Process batches until the work reaches ``max_work``, ``pool`` is full or the search is complete."""
    (
        order_index,
        link,
        extended_count,
        label_count,
        previous_label_count,
        min_pruned_bound,
        min_dropped_bound,
        work,
        is_done,
    ) = state
    batch_capacity = len(scratch.keys)
    while not is_done and work < max_work and label_count + batch_capacity <= len(pool.parents):
        vertex = params.order[order_index]
        if link == links.starts[vertex] and extended_count == 0:
            blocks.new_begin[vertex] = label_count
        first_label = min(blocks.first_label[vertex], label_count) if params.is_cyclic else label_count
        batch_size = 0
        batch_max_work = work + tuning.SLICE_WORK
        while link < links.starts[vertex + 1] and batch_size < batch_capacity and work < batch_max_work:
            tail = links.tails[link]
            label = blocks.new_begin[tail] + extended_count
            work += 2
            if label >= blocks.new_end[tail]:
                link += 1
                extended_count = 0
                continue
            extended_count += 1
            bound = extend_label(pool, label, links, link, completion, params.cutoff, scratch.batch, batch_size)
            if bound > params.cutoff:
                min_pruned_bound = min(min_pruned_bound, bound)
                continue
            is_visited, step_count = has_visited(pool, label, links, vertex, first_label)
            work += step_count
            batch_size += not is_visited

        end, lookup_count = _store_undominated(scratch, batch_size, params, pool, label_count, blocks, vertex)
        work += 2 + batch_size * (8 + min(end - label_count, tuning.DOMINANCE_WINDOW) // 3) + lookup_count * 8
        if end - label_count > params.beam_width:
            min_dropped_bound = min(
                min_dropped_bound,
                _truncate_to_beam(pool, label_count, end, params.beam_width, completion, vertex, scratch),
            )
            end = label_count + params.beam_width
        if end > label_count:
            blocks.ends[label_count] = end
            blocks.previous[label_count] = blocks.last_block[vertex]
            blocks.last_block[vertex] = label_count
            blocks.first_label[vertex] = min(blocks.first_label[vertex], label_count)
        label_count = end
        blocks.new_end[vertex] = label_count

        if link == links.starts[vertex + 1]:
            order_index += 1
            if order_index == len(params.order):
                is_done = not params.is_cyclic or label_count == previous_label_count
                previous_label_count = label_count
                order_index = 0
            link = links.starts[params.order[order_index]]
    return (
        order_index,
        link,
        extended_count,
        label_count,
        previous_label_count,
        min_pruned_bound,
        min_dropped_bound,
        work,
        is_done,
    )


@subroutine_without_refcounts
def _store_undominated(
    scratch: LabelScratch,
    batch_size: int,
    params: SweepParams,
    pool: LabelPool,
    begin: int,
    blocks: LabelBlocks,
    vertex: int,
) -> tuple[int, int]:
    """Store the batch's undominated labels in ``pool`` from ``begin``, in increasing order of cost.

    Return the end index and the number of earlier blocks searched.
    """
    batch, keys, hash_table, heap, heap_indices = scratch
    if not params.is_dominance_valid:
        for label in range(batch_size):
            copy_label(batch, label, pool, begin + label)
        return begin + batch_size, 0
    deduplicate_labels(batch, batch_size, hash_table, keys)
    heap_size = 0
    for label in range(batch_size):
        if keys[label] < np.inf:
            heap_indices[label] = -1
            heap_size = push_or_decrease(heap, heap_indices, keys, heap_size, label)
    end = begin
    lookup_count = 0
    for remaining_count in range(heap_size, 0, -1):
        label = pop_min(heap, heap_indices, keys, remaining_count)
        has_dominator = is_dominated(batch, label, pool, begin, end)
        block = blocks.last_block[vertex]
        while block >= 0 and not has_dominator:
            cost_end = find_cost_end(pool.values, block, blocks.ends[block], 0.0, batch.values[label, 0])
            has_dominator = is_dominated(batch, label, pool, block, cost_end)
            block = blocks.previous[block]
            lookup_count += 1
        if not has_dominator:
            copy_label(batch, label, pool, end)
            end += 1
    return end, lookup_count


@subroutine_without_refcounts
def _truncate_to_beam(
    pool: LabelPool,
    begin: int,
    end: int,
    beam_width: int,
    completion: CompletionBounds,
    vertex: int,
    scratch: LabelScratch,
) -> float:
    """Keep the ``beam_width`` best labels of a block, in order. Return the minimum bound of the dropped labels."""
    _, keys, _, heap, heap_indices = scratch
    count = end - begin
    for offset in range(count):
        keys[offset] = compute_beam_key(pool, begin + offset, completion, vertex)
        heap_indices[offset] = -1
        push_or_decrease(heap, heap_indices, keys, offset, offset)
    for popped_count in range(beam_width):
        pop_min(heap, heap_indices, keys, count - popped_count)
    min_dropped_bound = np.inf
    write_index = begin
    for offset in range(count):
        if heap_indices[offset] < 0:  # Popped, so the label is in the beam.
            copy_label(pool, begin + offset, pool, write_index)
            write_index += 1
        else:
            min_dropped_bound = min(min_dropped_bound, pool.bounds[begin + offset])
    return min_dropped_bound
