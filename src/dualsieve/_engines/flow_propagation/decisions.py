"""Decisions that remove or require pairs in a stored network.

The active entries of each row form a sparse set: removal swaps an entry past the row's end, so restoring the ends
undoes it. Optimality is restored by one augmenting path per row that loses its pair.
"""

import numpy as np

from dualsieve._engines.flow_propagation.augmenting_path import augment_from_row, unassign_row
from dualsieve._engines.flow_propagation.store import DomainLinks, Flow
from dualsieve._engines.min_cost_flow.bipartite_network import Network
from dualsieve._engines.min_cost_flow.scratch import (
    Scratch,
)
from dualsieve._runtime.jit import kernel, subroutine_without_refcounts
from dualsieve._runtime.types import Floats, Index, Ints, Nodes


@subroutine_without_refcounts
def swap_entries(columns: Nodes, costs: Floats, choice: Nodes, entry: Nodes, first: Index, second: Index) -> None:
    """Swap the entries at indices ``first`` and ``second``."""
    i, j = np.uint64(first), np.uint64(second)
    columns[i], columns[j] = columns[j], columns[i]
    costs[i], costs[j] = costs[j], costs[i]
    choice[i], choice[j] = choice[j], choice[i]
    entry[np.uint32(choice[i])] = first
    entry[np.uint32(choice[j])] = second


@kernel
def apply_decisions(network: Network, flow: Flow, scratch: Scratch, links: DomainLinks, decisions: Ints) -> bool:
    """Require each choice c and remove each ~c in ``decisions``, then reoptimize. Return False if infeasible."""
    starts, ends, columns, costs, _, _ = network
    choice, entry, row_of = links
    for decision in decisions:
        is_removal = decision < 0
        choice_index = max(decision, ~decision)
        entry_index = entry[choice_index]
        row = row_of[choice_index]
        if entry_index < 0 or entry_index >= ends[row]:
            if not is_removal:
                return False
            continue
        is_in_flow = flow.column[row] == columns[entry_index]
        # The row loses its pair if that pair is removed, or if another of its pairs is required.
        if flow.column[row] >= 0 and is_in_flow == is_removal:
            unassign_row(flow, row)
        if is_removal:
            ends[row] -= 1
            destination = ends[row]
        else:
            ends[row] = starts[row] + 1
            destination = starts[row]
        swap_entries(columns, costs, choice, entry, entry_index, destination)
    for row in range(len(starts)):
        if flow.column[row] < 0 and not augment_from_row(network, flow, scratch, row):
            return False
    return True
