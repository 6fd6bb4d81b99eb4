"""Reoptimization of a flow during search by one shortest augmenting path (Edmonds and Karp, 1972).

When a row loses its pair, the other rows and the potentials remain optimal. Dijkstra's algorithm on reduced costs finds
the minimum-cost reassignment of that row. Its nodes are the columns and the hub; settling a column scans the rows
assigned to it. One path takes O(E log V) in the worst case and usually visits a small part of the network.
"""

from typing import Any

import numpy as np

from dualsieve._engines.flow_propagation.store import Flow
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.min_cost_flow.bipartite_network import Network
from dualsieve._engines.min_cost_flow.scratch import (
    Scratch,
    clear_label,
    set_label,
)
from dualsieve._runtime.jit import inline, kernel

#: Sentinel row, and predecessor, for an edge from the hub to a column.
FROM_HUB = -1


@inline
def unassign_row(flow: Flow, row: int) -> None:
    """Remove ``row`` from its column, leaving that column a deficit of one unit."""
    column = flow.column[row]
    previous_row = flow.previous_row[row]
    next_row = flow.next_row[row]
    if previous_row < 0:
        flow.first_row[column] = next_row
    else:
        flow.next_row[previous_row] = next_row
    if next_row >= 0:
        flow.previous_row[next_row] = previous_row
    flow.load[column] -= 1
    flow.column[row] = -1


@inline
def assign_row(flow: Flow, row: int, column: int, cost: float) -> None:
    """Assign the unassigned ``row`` to ``column`` at ``cost``."""
    next_row = flow.first_row[column]
    flow.previous_row[row] = -1
    flow.next_row[row] = next_row
    flow.first_row[column] = row
    if next_row >= 0:
        flow.previous_row[next_row] = row
    flow.load[column] += 1
    flow.column[row] = column
    flow.assigned_costs[row] = cost


@kernel
def augment_from_row(network: Network, flow: Flow, scratch: Scratch, source: int) -> bool:
    """Assign row ``source`` along a shortest path to any deficit node. Return False if no path exists."""
    starts, ends, columns, costs, lower_counts, upper_counts = network
    _, assigned_costs, potential, load, hub_flow, first_row, next_row, _ = flow
    distance, heap_index, heap, touched, _, predecessor_cost = scratch
    hub = len(lower_counts)
    head: Any
    heap_size = touched_count = 0
    sink = -1
    best_distance = np.inf
    node = -1
    row = source
    node_distance = 0.0
    row_dual = np.inf
    for entry in range(starts[row], ends[row]):
        row_dual = min(row_dual, costs[entry] - potential[columns[entry]])
    while row_dual < np.inf:
        # One loop scans either the entries of a row or the edges from the hub to the columns.
        begin, stop = (0, hub) if row == FROM_HUB else (starts[row], ends[row])
        for entry in range(begin, stop):
            if row == FROM_HUB:
                if hub_flow[entry] == lower_counts[entry]:
                    continue
                head = entry
                cost = 0.0
            else:
                head = np.int64(columns[np.uint64(entry)])
                cost = costs[np.uint64(entry)]
            length = node_distance + max((cost - row_dual) - potential[np.uint64(head)], 0.0)
            origin = row
            # At most two iterations: the first labels ``head``, and the second labels the hub through ``head``.
            while length < distance[np.uint64(head)] and length < best_distance:
                touched_count = set_label(scratch, touched_count, head, length, origin)
                predecessor_cost[head] = cost
                if hub_flow[head] > (0 if head == hub else load[head]):
                    sink = head
                    best_distance = length
                    break
                heap_size = push_or_decrease(heap, heap_index, distance, heap_size, head)
                if head == hub or hub_flow[head] == upper_counts[head]:
                    break
                # Relax the hub edge immediately, before the column is settled, to terminate early on ties.
                length += max(potential[head] - potential[hub], 0.0)
                origin = head
                head = hub
        row = next_row[row] if 0 <= node < hub else -1
        while row < 0 and heap_size and distance[heap[0]] < best_distance:
            node = pop_min(heap, heap_index, distance, heap_size)
            heap_size -= 1
            node_distance = distance[node]
            if node == hub:
                row_dual = -potential[hub]
                break
            row = first_row[node]
        else:
            if row < 0 or node_distance >= best_distance:
                break
            row_dual = assigned_costs[row] - potential[node]
    for node in touched[:touched_count]:
        if sink >= 0:
            potential[node] -= max(best_distance - distance[node], 0.0)
        clear_label(scratch, node)
    if sink >= 0:
        _push_along_path(flow, scratch, sink)
    return sink >= 0


@inline
def _push_along_path(flow: Flow, scratch: Scratch, sink: int) -> None:
    """Push one unit along the path in ``scratch.predecessor``, from ``sink`` back to the unassigned row."""
    hub = len(flow.load)
    node = sink
    if sink == hub:
        flow.hub_flow[hub] -= 1
    while node >= 0:
        origin = scratch.predecessor[node]
        if node == hub:
            flow.hub_flow[origin] += 1
            node = origin
        elif origin == FROM_HUB:
            flow.hub_flow[node] -= 1
            node = hub
        else:
            previous_column = flow.column[origin]
            if previous_column >= 0:
                unassign_row(flow, origin)
            assign_row(flow, origin, node, scratch.predecessor_cost[node])
            node = previous_column
