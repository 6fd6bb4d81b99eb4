"""Enumeration of all simple cycles up to a weight, by depth-first search from each root in turn (Tiernan, 1970).

A root is deleted once its cycles are enumerated, so each cycle is generated once. Unlike Tiernan's, the search is
pruned by the distances d to the root. The *excess* of an edge, weight + d(head) - d(tail), is the amount it adds to the
minimum weight of closing the path. With a remaining excess of 3, a node whose edges have excesses 0, 2 and 5 tries only
the first two.

Each root takes one Dijkstra search, O(E log V). The distances ignore which nodes are on the path, so there can be
exponentially many dead ends. The search counts its work, and the caller decides when to stop.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dualsieve._engines.cycle_exchange import tuning
from dualsieve._engines.cycle_exchange.graph import NONE, WEIGHT, ExchangeGraph
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

#: Indices into ``state``: the current search, the path depth, that search's cycle count, the work at its start, the
#: current work, and the root whose distances are computed.
_SEARCH_INDEX, _DEPTH, _CYCLE_COUNT, _INITIAL_WORK, _WORK, _DISTANCE_ROOT = range(6)
NO_CYCLE_LIMIT = 2**50


class RootedSearches(NamedTuple):
    """Parameters of the depth-first searches, one per element of ``roots``."""

    roots: Ints
    #: Required first edge out of the root, or ``NONE`` for any edge.
    first_edges: Ints
    #: Maximum cycle weight.
    radii: Floats
    #: Per node. Cycles from a root avoid nodes of lower rank.
    rank: Ints
    #: Output: whether the search stopped at its cycle or work limit.
    is_truncated: Bools


def create_rooted_searches(graph: ExchangeGraph, radius: float) -> RootedSearches:
    """Create searches that generate each cycle within ``radius`` once.

    The roots are ordered by decreasing product of in-degree and out-degree.
    """
    node_count = len(graph.out_starts) - 1
    usable = graph.regrets <= radius
    degree_products = np.bincount(graph.tails[usable], minlength=node_count) * np.bincount(
        graph.heads[usable], minlength=node_count
    )
    order = np.argsort(-degree_products)
    count = np.count_nonzero(degree_products)
    return RootedSearches(
        order[:count], np.full(count, NONE), np.full(count, radius), np.argsort(order), np.zeros(count, bool)
    )


class Cycles(NamedTuple):
    """Cycles in CSR form: cycle c has the edges ``edges[offsets[c]:offsets[c + 1]]``."""

    offsets: Ints
    edges: Nodes
    values: Floats

    def get_edges(self, indices: Ints) -> Nodes:
        """Return the concatenated edges of the cycles at ``indices``."""
        starts = self.offsets[indices]
        return self.edges[concatenate_ranges(starts, self.offsets[indices + 1] - starts)]


class _RootDistances(NamedTuple):
    """Distances to the current root, and each node's edges sorted by excess and terminated by an inf sentinel."""

    distance: Floats
    heap: Ints
    heap_index: Ints
    #: Nodes that the last Dijkstra search settled, terminated by ``NONE``.
    visited: Ints
    #: A *step* is an edge in the sorted lists. The steps of node v start at ``first_step[v]``.
    first_step: Ints
    step_edge: Ints
    step_head: Ints
    step_excess: Floats


class _Path(NamedTuple):
    """DFS stack. Per depth: the current step, the remaining excess, and the value sums of the preceding steps."""

    step: Ints
    remaining_excess: Floats
    sums: Floats
    #: Per node.
    is_on_path: Bools


def iter_cycle_batches(
    graph: ExchangeGraph,
    searches: RootedSearches,
    batch_sizes: Iterable[int],
    work_limit: WorkLimit,
    cycle_limit: int = NO_CYCLE_LIMIT,
    max_excess: float = np.inf,
) -> Iterator[Cycles]:
    """Yield the cycles of ``searches`` in one or more batches, of at most the successive ``batch_sizes``.

    Each search stops after ``cycle_limit`` cycles or a proportional amount of work, and skips any cycle that exceeds
    the minimum cycle weight through its first edge by more than ``max_excess``. Between batches, the caller may
    decrease ``searches.radii`` for the searches that have not started.
    """
    node_count = len(searches.rank)
    column_count = graph.values.shape[1]
    max_radius = float(searches.radii.max(initial=0.0))
    heap, heap_index, visited, first_step, step = np.full((5, node_count + 1), NONE)
    step_edge, step_head = np.empty((2, len(graph.tails) + node_count + 2), np.int64)
    to_root = _RootDistances(
        np.full(node_count, np.inf),
        heap,
        heap_index,
        visited,
        first_step,
        step_edge,
        step_head,
        np.empty(len(step_edge)),
    )
    path = _Path(step, np.empty(node_count + 1), np.zeros((node_count + 1, column_count)), np.zeros(node_count, bool))
    state = np.array([0, NONE, 0, 0, 0, NONE])
    for batch_size in batch_sizes:
        # Estimate the mean cycle length; a full buffer only ends the batch early. The longest cycle always fits.
        max_edge_count = min(batch_size * min(node_count, 24 + node_count // 8), tuning.BATCH_EDGES) + node_count
        batch = Cycles(
            np.zeros(batch_size + 1, np.int64), np.empty(max_edge_count, np.int32), np.empty((batch_size, column_count))
        )
        initial_work = state[_WORK]
        count = _enumerate_cycles(graph, searches, max_radius, max_excess, cycle_limit, to_root, path, state, batch)
        work_limit.add_work(int(state[_WORK] - initial_work))
        yield Cycles(batch.offsets[: count + 1], batch.edges[: batch.offsets[count]], batch.values[:count])
        if state[_SEARCH_INDEX] == len(searches.roots):
            return


@subroutine_without_refcounts
def _compute_root_distances(
    root: int, graph: ExchangeGraph, rank: Ints, max_radius: float, max_excess: float, to_root: _RootDistances
) -> int:
    """Run Dijkstra backward from ``root``, sort each node's edges by excess, and return the work done."""
    distance, heap, heap_index, visited, first_step, step_edge, step_head, step_excess = to_root
    count = 0
    while visited[count] != NONE:
        distance[visited[count]] = np.inf
        count += 1
    work = 0
    count = 0
    distance[root] = 0.0
    heap_size = push_or_decrease(heap, heap_index, distance, 0, root)
    while heap_size:
        node = pop_min(heap, heap_index, distance, heap_size)
        heap_size -= 1
        visited[count] = node
        count += 1
        for index in range(graph.in_starts[node], graph.in_starts[node + 1]):
            edge = graph.in_edges[index]
            if graph.regrets[edge] > max_radius:
                break
            tail = graph.tails[edge]
            length = distance[node] + graph.values[edge, WEIGHT]
            work += 1
            if length < distance[tail] and length <= max_radius and rank[tail] >= rank[root]:
                distance[tail] = length
                heap_size = push_or_decrease(heap, heap_index, distance, heap_size, tail)
    visited[count] = NONE
    step_count = 2  # Slots 0 and 1 are reserved for a required first edge.
    for node in visited[:count]:
        first_step[node] = step_count
        for index in range(graph.out_starts[node], graph.out_starts[node + 1]):
            edge = graph.out_edges[index]
            if graph.regrets[edge] > max_radius:
                break
            edge_excess = graph.values[edge, WEIGHT] + distance[graph.heads[edge]] - distance[node]
            if edge_excess <= min(max_radius - distance[node], max_excess):
                slot = step_count
                while slot > first_step[node] and step_excess[slot - 1] > edge_excess:
                    step_edge[slot] = step_edge[slot - 1]
                    step_excess[slot] = step_excess[slot - 1]
                    slot -= 1
                step_edge[slot] = edge
                step_excess[slot] = edge_excess
                work += 1 + (step_count - slot) // 8
                step_count += 1
        for slot in range(first_step[node], step_count):
            step_head[slot] = graph.heads[step_edge[slot]]
        step_excess[step_count] = np.inf
        step_count += 1
    return work + 4 * count


@kernel
def _enumerate_cycles(
    graph: ExchangeGraph,
    searches: RootedSearches,
    max_radius: float,
    max_excess: float,
    cycle_limit: int,
    to_root: _RootDistances,
    path: _Path,
    state: Ints,
    batch: Cycles,
) -> int:
    step_head = to_root.step_head
    step_excess = to_root.step_excess
    step, remaining_excess, _, is_on_path = path
    depth = state[_DEPTH]
    work = state[_WORK]
    slice_end = work + tuning.SLICE_WORK
    count = 0
    while state[_SEARCH_INDEX] < len(searches.roots):
        search_index = state[_SEARCH_INDEX]
        root = searches.roots[search_index]
        if depth == NONE:
            if state[_DISTANCE_ROOT] != root:
                work += _compute_root_distances(root, graph, searches.rank, max_radius, max_excess, to_root)
                state[_DISTANCE_ROOT] = root
            _start_search(search_index, graph, searches, max_excess, to_root, path)
            state[_CYCLE_COUNT] = 0
            state[_INITIAL_WORK] = work
            depth = 0
        summed_depth = 0  # ``path.sums`` is valid up to this depth.
        abort_work = state[_INITIAL_WORK] + tuning.WORK_PER_CYCLE * cycle_limit
        stop = min(slice_end, abort_work)
        while depth >= 0 and work < stop:
            index = step[depth]
            if step_excess[index] > remaining_excess[depth]:
                depth -= 1
                if depth >= 0:
                    is_on_path[step_head[step[depth]]] = False
                    step[depth] += 1
                    summed_depth = min(summed_depth, depth)
                continue
            work += 1
            head = step_head[index]
            if head == root:
                if count == len(batch.values) or batch.offsets[count] + depth >= len(batch.edges):
                    break
                if _write_cycle(graph, to_root.step_edge, path, summed_depth, depth, batch, count):
                    count += 1
                    state[_CYCLE_COUNT] += 1
                    stop = 0 if state[_CYCLE_COUNT] == cycle_limit else stop
                work += 2 + depth // 8
                summed_depth = depth
                step[depth] += 1
            elif is_on_path[head]:
                step[depth] += 1
            else:
                is_on_path[head] = True
                remaining_excess[depth + 1] = remaining_excess[depth] - step_excess[index]
                depth += 1
                step[depth] = to_root.first_step[head]
        if depth >= 0 and state[_CYCLE_COUNT] < cycle_limit and work < abort_work:
            break
        searches.is_truncated[search_index] = depth >= 0
        for level in range(depth):
            is_on_path[step_head[step[level]]] = False
        depth = NONE
        state[_SEARCH_INDEX] += 1
    state[_DEPTH] = depth
    state[_WORK] = work
    return count


@subroutine_without_refcounts
def _start_search(
    search_index: int,
    graph: ExchangeGraph,
    searches: RootedSearches,
    max_excess: float,
    to_root: _RootDistances,
    path: _Path,
) -> None:
    first_edge = searches.first_edges[search_index]
    path.remaining_excess[0] = searches.radii[search_index]
    path.step[0] = to_root.first_step[searches.roots[search_index]]
    if first_edge != NONE:
        min_weight = graph.values[first_edge, WEIGHT] + to_root.distance[graph.heads[first_edge]]
        to_root.step_edge[0] = first_edge
        to_root.step_head[0] = graph.heads[first_edge]
        to_root.step_excess[0] = min_weight
        to_root.step_excess[1] = np.inf
        path.remaining_excess[0] = min(searches.radii[search_index], min_weight + max_excess)
        path.step[0] = 0


@subroutine_without_refcounts
def _write_cycle(
    graph: ExchangeGraph, step_edge: Ints, path: _Path, summed_depth: int, depth: int, batch: Cycles, slot: int
) -> bool:
    """Append the closed ``path`` to ``batch``, unless it is an arc followed by its reverse."""
    column_count = graph.values.shape[1]
    for level in range(summed_depth, depth + 1):
        edge = step_edge[path.step[level]]
        for column in range(column_count):
            path.sums[level + 1, column] = path.sums[level, column] + graph.values[edge, column]
    # The two directions of an arc are resources 2k and 2k + 1, which differ only in the lowest bit.
    if depth == 1 and graph.resources[step_edge[path.step[0]]] ^ graph.resources[step_edge[path.step[1]]] == 1:
        return False
    offset = batch.offsets[slot]
    for level in range(depth + 1):
        batch.edges[offset + level] = step_edge[path.step[level]]
    batch.offsets[slot + 1] = offset + depth + 1
    for column in range(column_count):
        batch.values[slot, column] = path.sums[depth + 1, column]
    return True
