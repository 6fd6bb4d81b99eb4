"""Enumeration of sets of disjoint residual cycles by increasing weight. Each set yields one other matching.

The search is A* (Hart, Nilsson and Raphael, 1968) over partial cycles, with the return distance to the cycle's start as
the heuristic. Each set is generated once: a cycle starts at its highest node, and cycles are ordered by decreasing
first edge. For example, the swaps of rows 0, 1 and of rows 2, 3 appear only as 3-2-3 followed by 1-0-1. A search-tree
record extends its parent by one edge, and generates its first child and next sibling only when it is popped.

The distances take O(V^3); each set then takes a few heap operations per edge. The distances ignore which nodes are in
use, so there can be exponentially many dead ends, and the search limits its work per matching.

``cycle_exchange`` also enumerates cycle sets, but unordered and up to a weight. Ranking with it was 1.4 to 3.6 times
slower on uniform matrices of 20 and 100 rows.
"""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.k_best import tuning
from dualsieve._engines.ranking_fallback import RankingFallback
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.summation import add_compensated
from dualsieve._runtime.types import Floats, Ints

_ROOT = 0
_NONE = -1
#: Indices into ``counters``: records created, records in the heap, and edges scanned.
_RECORDS, _HEAP_SIZE, _WORK = range(3)


class RankingEdges(NamedTuple):
    """Residual edges sorted by tail, then weight. Only the last node may lie on several cycles."""

    tails: Ints
    heads: Ints
    weights: Floats
    #: Resource that the edge consumes: its head, or an index after the nodes for an unassigned column.
    resources: Ints
    #: Row that the edge reassigns (or -1), and that row's new choice.
    rows: Ints
    choices: Ints


class _CycleBounds(NamedTuple):
    #: Index of the first edge of each node.
    starts: Ints
    #: ``return_distances[s, v]`` is the distance from v to s through nodes below s.
    return_distances: Floats
    #: Edges that can start a cycle, sorted by minimum cycle weight, and the rank of each edge in that order.
    first_edges: Ints
    first_edge_rank: Ints


class _SearchTree(NamedTuple):
    """The A* search tree, as parallel arrays indexed by record."""

    parent: Ints
    edge: Ints
    #: First edge of the record's last cycle.
    first_edge: Ints
    length: Floats
    #: ``length`` plus a lower bound on the weight needed to close that cycle.
    estimate: Floats
    heap: Ints
    heap_index: Ints


def iter_matching_batches(
    node_count: int, edges: RankingEdges, limit: float, selected: Ints, costs: Floats, params: tuning.RankingParams
) -> Iterator[tuple[Floats, Ints]]:
    """Yield batches of the totals and choices of the other matchings within ``limit`` of the optimum ``selected``.

    Raise ``RankingFallback`` if the records or the work per matching exceed the estimate for partitioning.
    """
    bounds = _compute_cycle_bounds(node_count, edges, limit)
    resource_stamps = np.zeros(max(node_count, edges.resources.max(initial=0) + 1), np.int64)
    counters = np.zeros(3, np.int64)
    parent, edge, first_edge, heap, heap_index = np.empty((5, params.initial_capacity), np.int64)
    tree = _SearchTree(parent, edge, first_edge, np.empty(len(parent)), np.empty(len(parent)), heap, heap_index)
    max_records = params.base_records
    max_work = params.base_work
    for batch_size in chain([tuning.INITIAL_BATCH_SIZE], repeat(tuning.BATCH_SIZE)):
        if counters[_RECORDS] > max_records or counters[_WORK] > max_work:
            raise RankingFallback
        if counters[_RECORDS] + 4 * node_count > len(tree.parent):
            tree = _SearchTree._make(np.concatenate([array, array]) for array in tree)
        totals = np.empty(batch_size)
        solutions = np.empty((batch_size, len(selected)), np.int64)
        arguments = (*edges, *bounds, limit, selected, costs, *tree, resource_stamps, counters)
        count = _run_a_star(*arguments, totals, solutions)
        yield totals[:count], solutions[:count]
        if counters[_HEAP_SIZE] == 0:
            return
        max_records += count * (tuning.RECORDS_PER_MATCHING + tuning.RECORDS_PER_NODE * node_count)
        max_work += count * (tuning.WORK_PER_MATCHING + tuning.WORK_PER_EDGE * len(edges.tails))


def _compute_cycle_bounds(node_count: int, edges: RankingEdges, limit: float) -> _CycleBounds:
    return_distances = np.full((node_count, node_count), np.inf)
    _compute_return_distances(edges.tails, edges.heads, edges.weights, limit, return_distances)
    descending_edges = np.flatnonzero(edges.heads < edges.tails)
    min_weights = (
        edges.weights[descending_edges] + return_distances[edges.tails[descending_edges], edges.heads[descending_edges]]
    )
    first_edges = descending_edges[min_weights.argsort(kind="stable")]
    first_edge_rank = np.empty(len(edges.tails), np.int64)
    first_edge_rank[first_edges] = np.arange(len(first_edges))
    return _CycleBounds(
        edges.tails.searchsorted(np.arange(node_count + 1)), return_distances, first_edges, first_edge_rank
    )


@kernel
def _compute_return_distances(
    tails: Ints, heads: Ints, weights: Floats, limit: float, return_distances: Floats
) -> None:
    """Run Floyd-Warshall in which each row uses only lower-indexed pivots, in O(V^3)."""
    node_count = len(return_distances)
    for edge in range(len(tails)):
        return_distances[heads[edge], tails[edge]] = min(return_distances[heads[edge], tails[edge]], weights[edge])
    for pivot in range(node_count):
        return_distances[pivot, pivot] = 0.0
        pivot_row = return_distances[pivot]
        for start in range(pivot + 1, node_count):
            start_row = return_distances[start]
            step = start_row[pivot]
            if step <= limit:
                for node in range(node_count):
                    start_row[node] = min(start_row[node], step + pivot_row[node])


@kernel
def _run_a_star(
    # Fields of RankingEdges.
    tails: Ints,
    heads: Ints,
    weights: Floats,
    resources: Ints,
    rows: Ints,
    choices: Ints,
    # Fields of _CycleBounds.
    starts: Ints,
    return_distances: Floats,
    first_edges: Ints,
    first_edge_rank: Ints,
    # Query.
    limit: float,
    selected: Ints,
    costs: Floats,
    # Fields of _SearchTree.
    parent: Ints,
    edge: Ints,
    first_edge: Ints,
    length: Floats,
    estimate: Floats,
    heap: Ints,
    heap_index: Ints,
    # Remaining state and outputs.
    resource_stamps: Ints,
    counters: Ints,
    totals: Floats,
    solutions: Ints,
) -> int:
    edges = RankingEdges(tails, heads, weights, resources, rows, choices)
    bounds = _CycleBounds(starts, return_distances, first_edges, first_edge_rank)
    tree = _SearchTree(parent, edge, first_edge, length, estimate, heap, heap_index)
    heap_size = counters[_HEAP_SIZE]
    max_work = counters[_WORK] + tuning.SLICE_WORK
    count = 0
    if counters[_RECORDS] == 0:
        length[_ROOT] = 0.0
        first_edge[_ROOT] = len(tails)
        counters[_RECORDS] = 1
        heap[0] = _ROOT
        heap_size = 1
    while heap_size and count < len(totals) and counters[_WORK] < max_work:
        # Return if the tree could overflow: a descent adds a sibling and a child per node of one cycle.
        if counters[_RECORDS] + 2 * len(return_distances) + 2 > len(parent):
            break
        record = pop_min(heap, heap_index, estimate, heap_size)
        heap_size -= 1
        # A resource is in use if its stamp equals ``stamp``, which is unique per popped record and never 0.
        stamp = record + 1
        ancestor = _ROOT if record == _ROOT else parent[record]
        while ancestor != _ROOT:
            resource_stamps[resources[edge[ancestor]]] = stamp
            ancestor = parent[ancestor]
            counters[_WORK] += 1
        while record != _NONE:  # Descend while the heap has no better record.
            is_closed = _is_closed(edges, tree, record)
            if record != _ROOT:
                sibling = _add_child(
                    edges, bounds, tree, resource_stamps, stamp, limit, counters, parent[record], record
                )
                if sibling != _NONE:
                    heap_size = push_or_decrease(heap, heap_index, estimate, heap_size, sibling)
                resource_stamps[resources[edge[record]]] = stamp
                if is_closed:
                    totals[count] = _write_matching(edges, tree, record, selected, costs, solutions, count)
                    count += 1
            record = _add_child(edges, bounds, tree, resource_stamps, stamp, limit, counters, record, _NONE)
            if record != _NONE and (is_closed or (heap_size and estimate[record] > estimate[heap[0]])):
                heap_size = push_or_decrease(heap, heap_index, estimate, heap_size, record)
                break
    counters[_HEAP_SIZE] = heap_size
    return count


@subroutine_without_refcounts
def _is_closed(edges: RankingEdges, tree: _SearchTree, record: int) -> bool:
    return record == _ROOT or edges.heads[tree.edge[record]] == edges.tails[tree.first_edge[record]]


@subroutine_without_refcounts
def _add_child(
    edges: RankingEdges,
    bounds: _CycleBounds,
    tree: _SearchTree,
    resource_stamps: Ints,
    stamp: int,
    limit: float,
    counters: Ints,
    record: int,
    previous_sibling: int,
) -> int:
    """Create the child after ``previous_sibling``, or the first child. Return ``_NONE`` if it exceeds ``limit``."""
    tails, heads, weights, resources, _, _ = edges
    path_length = tree.length[record]
    first_edge = tree.first_edge[record]
    best_edge = _NONE
    min_estimate = np.inf
    scan_count = 0
    if _is_closed(edges, tree, record):
        first = 0 if previous_sibling == _NONE else bounds.first_edge_rank[tree.edge[previous_sibling]] + 1
        for rank in range(first, len(bounds.first_edges)):
            edge = bounds.first_edges[rank]
            scan_count += 1
            if (
                edge < first_edge
                and resource_stamps[tails[edge]] != stamp
                and resource_stamps[resources[edge]] != stamp
            ):
                best_edge = first_edge = edge
                min_estimate = path_length + (weights[edge] + bounds.return_distances[tails[edge], heads[edge]])
                break
    else:
        start = tails[first_edge]
        node = heads[tree.edge[record]]
        previous_estimate = -np.inf if previous_sibling == _NONE else tree.estimate[previous_sibling]
        for edge in range(bounds.starts[node], bounds.starts[node + 1]):
            if path_length + weights[edge] >= min_estimate:
                break
            scan_count += 1
            if heads[edge] <= start and resource_stamps[resources[edge]] != stamp:
                estimate = (path_length + weights[edge]) + bounds.return_distances[start, heads[edge]]
                if estimate < min_estimate and (
                    estimate > previous_estimate
                    or (estimate == previous_estimate and edge > tree.edge[previous_sibling])
                ):
                    best_edge = edge
                    min_estimate = estimate
    counters[_WORK] += scan_count
    if min_estimate > limit:
        return _NONE
    child = counters[_RECORDS]
    counters[_RECORDS] += 1
    tree.parent[child] = record
    tree.edge[child] = best_edge
    tree.first_edge[child] = first_edge
    tree.length[child] = path_length + weights[best_edge]
    tree.estimate[child] = min_estimate
    tree.heap_index[child] = -1
    return child


@subroutine_without_refcounts
def _write_matching(
    edges: RankingEdges, tree: _SearchTree, record: int, selected: Ints, costs: Floats, solutions: Ints, slot: int
) -> float:
    """Write the matching of ``record`` to ``solutions[slot]`` and return its total."""
    for row in range(len(selected)):
        solutions[slot, row] = selected[row]
    while record != _ROOT:
        edge = tree.edge[record]
        if edges.rows[edge] >= 0:
            solutions[slot, edges.rows[edge]] = edges.choices[edge]
        record = tree.parent[record]
    total = 0.0
    error = 0.0
    for row in range(len(selected)):
        total, error = add_compensated(total, error, costs[solutions[slot, row]])
    return total + error
