"""The labelling algorithm for resource-constrained paths (Irnich and Desaulniers, 2005), as a beam search.

A sweep visits the vertices in order and extends the newest labels of each vertex's predecessors. One sweep solves an
acyclic core. With cycles, sweeps repeat until one adds no label. Each visit keeps only the ``beam_width`` best labels,
so a narrow beam finds a good path quickly, and a sweep that drops no label is exact. For a fixed number of resources, a
sweep takes O(E w log w) steps, where w is ``beam_width``.
"""

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.completion import CompletionBounds
from dualsieve._engines.dag.labelling.core_graph import CoreGraph
from dualsieve._engines.dag.labelling.labels import LabelPool
from dualsieve._engines.dag.labelling.sweep_kernel import (
    LabelBlocks,
    LabelScratch,
    SweepParams,
    SweepState,
    advance_sweep,
)
from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._engines.graph.parent_pointers import trace_from_root
from dualsieve._runtime.types import MAX_NODES, AnyArray, Ints, Nodes


class Sweep:
    """One labelling search of ``core`` for paths within ``cutoff``, using at most ``max_bytes`` of memory."""

    def __init__(
        self,
        core: CoreGraph,
        completion: CompletionBounds,
        cutoff: float,
        beam_width: int,
        max_bytes: float,
        params: tuning.LabellingParams,
    ) -> None:
        links = core.links
        self.core = core
        self.completion = completion
        is_cyclic = core.order is None
        order = np.argsort(-completion.cost_to_go[:, 0]) if core.order is None else core.order
        order = np.append(order[order != core.start], core.start)
        self._params = SweepParams(
            order,
            is_cyclic,
            is_dominance_valid=not is_cyclic or bool(links.weights.min() >= 0),
            cutoff=cutoff,
            beam_width=beam_width,
        )

        column_count = links.weights.shape[1]
        batch_capacity = min(params.max_batch_size, beam_width * int(np.diff(links.starts).max()))
        self._scratch = LabelScratch(
            batch=LabelPool.allocate(batch_capacity, column_count),
            keys=np.empty(batch_capacity),
            hash_table=np.empty(4 * batch_capacity, np.int64),  # Holds twice the batch, rounded up to a power of 2.
            heap=np.empty(batch_capacity, np.int64),
            heap_indices=np.empty(batch_capacity, np.int64),
        )
        # A label takes 8 bytes per column, and 24 bytes in the other arrays of the pool and the blocks. The factor 1.5
        # covers a resize, during which the old and the new pool are both allocated.
        self._max_label_count = int(max_bytes / (1.5 * (8 * column_count + 24)))
        capacity = max(min(params.initial_pool_capacity, self._max_label_count), 2 * batch_capacity)
        self.pool = LabelPool.allocate(capacity, column_count)
        # Label 0 is the empty path at the start vertex.
        self.pool.values[0] = 0.0
        self.pool.parents[0] = -1
        self._blocks = LabelBlocks(
            new_begin=np.zeros(core.vertex_count, np.int64),
            new_end=(np.arange(core.vertex_count) == core.start).astype(np.int64),
            first_label=np.full(core.vertex_count, MAX_NODES),
            last_block=np.full(core.vertex_count, -1),
            ends=np.empty(capacity, np.int32),
            previous=np.empty(capacity, np.int32),
        )
        self.state = SweepState(
            order_index=0,
            link=int(links.starts[order[0]]),
            extended_count=0,
            label_count=1,
            previous_label_count=1,
            min_pruned_bound=np.inf,
            min_dropped_bound=np.inf,
            work=0,
            is_done=False,
        )

    def run(self, work_limit: WorkLimit) -> None:
        """Run the search to completion, or raise ``SearchAborted``."""
        while not self.state.is_done:
            self._ensure_capacity()
            start_work = self.state.work
            max_work = start_work + int(min(tuning.SLICE_WORK, work_limit.max_work - work_limit.work + 1))
            self.state = SweepState(
                *advance_sweep(
                    self.core.links,
                    self.completion,
                    self._params,
                    self.pool,
                    self._blocks,
                    self._scratch,
                    self.state,
                    max_work,
                )
            )
            work_limit.add_work(self.state.work - start_work)

    def find_best_path(self) -> Ints | None:
        """Return the arcs of the minimum-cost path that reached the sink, in order, or None."""
        pool = self.pool
        sink_labels = []
        block = self._blocks.last_block[self.core.sink]
        while block >= 0:
            sink_labels.append(block + np.argmin(pool.values[block : self._blocks.ends[block], 0]))
            block = self._blocks.previous[block]
        if not sink_labels:
            return None
        best_label = int(min(sink_labels, key=lambda label: pool.values[label, 0]))
        return self.core.expand_links(trace_from_root(pool.parents, pool.links, best_label, self.core.vertex_count))

    def get_label_vertices(self) -> Nodes:
        """Return the vertex of each label."""
        return np.append(np.int32(self.core.start), self.core.links.heads[self.pool.links[1 : self.state.label_count]])

    def _ensure_capacity(self) -> None:
        """Grow the pool if it has no capacity for another batch."""
        label_count = self.state.label_count
        min_capacity = label_count + len(self._scratch.keys)
        if min_capacity <= len(self.pool.parents):
            return
        capacity = 4 * len(self.pool.parents)
        if 2 * capacity > self._max_label_count:
            capacity = self._max_label_count
        if min_capacity > capacity:
            raise SearchAborted
        self.pool = LabelPool._make(_copy_with_capacity(array, label_count, capacity) for array in self.pool)
        self._blocks = self._blocks._replace(
            ends=_copy_with_capacity(self._blocks.ends, label_count, capacity),
            previous=_copy_with_capacity(self._blocks.previous, label_count, capacity),
        )


def _copy_with_capacity(array: AnyArray, count: int, capacity: int) -> AnyArray:
    """Return an array of ``capacity`` rows that starts with the first ``count`` of ``array``."""
    grown = np.empty((capacity, *array.shape[1:]), array.dtype)
    grown[:count] = array[:count]
    return grown
