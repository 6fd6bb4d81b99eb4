"""Second-best flow of a subproblem, for k-best enumeration by partitioning (Chegireddy and Hamacher, 1987).

The second-best flow is the optimal flow plus the shortest residual cycle. A *move* reassigns a row to another column,
and a short cycle contains only moves of small reduced cost. Dijkstra's algorithm therefore runs from each column on the
moves within a threshold. If the moves within 4 form a cycle of length 5 and the next move costs 6, that cycle is
shortest; otherwise the threshold increases. The worst case is O(V E log V), so after a few steps per move the search
falls back to the marginals.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dualsieve._engines.flow_propagation.decisions import apply_decisions
from dualsieve._engines.flow_propagation.store import Flow, Store, unpack_store
from dualsieve._engines.graph.heap import pop_min, push_or_decrease
from dualsieve._engines.k_best import tuning
from dualsieve._engines.min_cost_flow.bipartite_network import Network
from dualsieve._engines.min_cost_flow.scratch import (
    Scratch,
    clear_label,
    set_label,
)
from dualsieve._engines.subproblem import Subproblem, SubproblemSolver
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats, Ints, Nodes


class _Candidates(NamedTuple):
    #: Each row's choices, sorted by a lower bound on cost minus column potential, and those bounds.
    sorted_choices: Nodes
    lower_bounds: Floats
    #: Buffers for the moves within the threshold.
    heads: Nodes
    weights: Floats


class _WarmStart(NamedTuple):
    """State that a subproblem passes to its two children."""

    store: Store
    threshold: float
    regret: float


def create_second_best_solver(store: Store, params: tuning.RankingParams) -> SubproblemSolver:
    """Sort each row's pairs once by cost minus potential. Potentials only decrease, so these stay lower bounds."""
    network, flow, _, links = unpack_store(*store)
    lower_bounds = network.costs - flow.potential[network.columns]
    order = _argsort_within_rows(lower_bounds, network.starts, links.row[links.choice], params.slice_entries)
    candidates = _Candidates(
        links.choice[order], lower_bounds[order], np.empty(len(order), np.int32), np.empty(len(order))
    )

    def solve_subproblem(decisions: Ints, parent: Subproblem | None, is_unchanged: bool) -> Subproblem:
        """Solve the subproblem with one augmenting path, starting from the flow and duals of ``parent``."""
        parent_state: _WarmStart = parent.warm_start if parent else _WarmStart(store, threshold=0.0, regret=0.0)
        child_store = parent_state.store.copy_flow()
        selected = np.empty(len(network.starts), np.int64)
        regret_lower_bound = parent_state.regret if is_unchanged else 0.0
        arrays = (*child_store, *candidates, decisions, selected)
        total, regret, branching_choice, threshold = _solve_subproblem(
            *arrays, parent_state.threshold, regret_lower_bound
        )
        known_regret = 0.0 if math.isnan(regret) else regret
        # The children's initial threshold affects only speed. It shrinks by 10% per level, down to twice the regret.
        warm_start = _WarmStart(child_store, max(2 * known_regret, 0.9 * threshold), known_regret)
        return Subproblem(decisions, selected, total + regret, branching_choice, warm_start)

    return solve_subproblem


def _argsort_within_rows(values: Floats, starts: Ints, row_of: Nodes, slice_entries: int) -> Ints:
    """Return the permutation that sorts ``values`` within each row, processing one slice of rows at a time."""
    order = np.empty(len(values), np.int64)
    first_rows = np.unique(row_of[::slice_entries])
    for begin, end in pairwise([*starts[first_rows], len(values)]):
        ascending = np.argsort(values[begin:end])
        rows = row_of[begin:end] - row_of[begin]
        _, by_row = group_by(rows[ascending], int(rows[-1]) + 1)
        order[begin:end] = begin + ascending[by_row]
    return order


@kernel
def _solve_subproblem(
    # Fields of Store.
    dimensions: Ints,
    entry_links: Nodes,
    entry_costs: Floats,
    flow_ints: Ints,
    flow_floats: Floats,
    # Fields of _Candidates.
    sorted_choices: Nodes,
    lower_bounds: Floats,
    heads: Nodes,
    weights: Floats,
    # Subproblem.
    decisions: Ints,
    selected: Ints,
    threshold: float,
    regret_lower_bound: float,
) -> tuple[float, float, int, float]:
    """Return the optimum, the shortest residual cycle length, a selected pair on that cycle, and the final threshold.

    Only moves with reduced cost at most ``threshold`` are searched. The threshold increases until a cycle is shorter
    than every excluded move. No cycle is shorter than ``regret_lower_bound``. The length is NaN if the step limit is
    exceeded.
    """
    network, flow, scratch, links = unpack_store(dimensions, entry_links, entry_costs, flow_ints, flow_floats)
    starts, ends, columns, costs, _, upper = network
    entry = links.entry
    potential = flow.potential
    load = flow.load
    hub = len(upper)
    row_count = len(selected)
    for row in range(row_count):
        ends[row] = starts[row + 1] if row + 1 < row_count else len(columns)
    apply_decisions(network, flow, scratch, links, decisions)
    move_starts = np.zeros(row_count + 1, np.int64)
    while True:
        min_excluded = np.inf
        total = 0.0
        move_count = 0
        for row in range(row_count):
            assigned_column = flow.column[row]
            selected[row] = -1
            dual = flow.assigned_costs[row] - potential[assigned_column]
            total += flow.assigned_costs[row]
            for rank in range(starts[row], starts[row + 1] if row + 1 < row_count else len(columns)):
                if lower_bounds[rank] - dual > threshold and selected[row] >= 0:
                    min_excluded = min(min_excluded, lower_bounds[rank] - dual)
                    break
                entry_index = entry[sorted_choices[rank]]
                head = columns[entry_index] if load[columns[entry_index]] else hub  # Empty columns map to the hub.
                weight = (costs[entry_index] - dual) - potential[head]
                if entry_index >= ends[row] or upper[columns[entry_index]] == 0:
                    continue
                if head == assigned_column:
                    selected[row] = sorted_choices[rank]
                elif weight > threshold:
                    min_excluded = min(min_excluded, weight)
                else:
                    heads[move_count] = head
                    weights[move_count] = max(weight, 0.0)
                    move_count += 1
            move_starts[row + 1] = move_count
        min_length, row = _find_shortest_cycle(
            network, flow, scratch, move_starts, heads, weights, min_excluded, regret_lower_bound
        )
        if row >= 0 or min_excluded == np.inf or np.isnan(min_length):
            return total, min_length, selected[row] if row >= 0 else -1, threshold
        # Grow geometrically and admit at least one more move. The cap keeps the threshold finite.
        threshold = min(max(4 * threshold, 2 * min_excluded), 1e308)


@kernel
def _find_shortest_cycle(
    network: Network,
    flow: Flow,
    scratch: Scratch,
    move_starts: Ints,
    heads: Nodes,
    weights: Floats,
    min_length: float,
    regret_lower_bound: float,
) -> tuple[float, int]:
    """Return the length of the shortest cycle below ``min_length``, and a row that it moves (or -1).

    The search from a column moves no row of an earlier column, because those cycles have already been searched.
    """
    _, _, _, _, lower_counts, upper_counts = network
    _, _, potential, load, _, first_row, next_row, _ = flow
    distance, heap_index, heap, touched, origin, _ = scratch
    hub = len(load)
    moved_row = -1
    move_count = move_starts[-1] + hub
    extra_steps = tuning.MIN_EXTRA_STEPS + tuning.EXTRA_STEPS_PER_MOVE * move_count
    remaining_steps = tuning.STEPS_PER_MOVE * move_count + min(extra_steps, tuning.MAX_EXTRA_STEPS)
    for start in range(hub):
        if moved_row >= 0 and min_length <= regret_lower_bound:
            break
        if remaining_steps < 0:
            return np.nan, -1
        node = start
        node_distance = 0.0
        heap_size = 0
        touched_count = 0
        while node_distance < min_length:
            # Scan the node's moves row by row, then its hub edges.
            row = first_row[node] if start <= node < hub else -1
            while True:
                if row >= 0:
                    begin, stop = move_starts[row], move_starts[row + 1]
                elif node == hub:
                    begin, stop = 0, hub
                else:
                    # The range holds the single edge to the hub, or is empty if that edge is not usable.
                    begin, stop = hub, hub + (node != start and load[node] < upper_counts[node])
                remaining_steps -= stop - begin + 1
                for edge in range(begin, stop):
                    if row >= 0:
                        head = np.int64(heads[edge])
                        length = node_distance + weights[edge]
                    elif edge == hub or load[edge] > lower_counts[edge]:
                        head = np.int64(edge)
                        length = node_distance + max(potential[node] - potential[edge], 0.0)
                    else:
                        continue
                    if length >= min_length or (head < start and load[head] == upper_counts[head]):
                        continue
                    if head == start:
                        min_length = length
                        moved_row = origin[node]
                    elif length < distance[head]:
                        first_moved_row = row if node == start else origin[node]
                        touched_count = set_label(scratch, touched_count, head, length, first_moved_row)
                        heap_size = push_or_decrease(heap, heap_index, distance, heap_size, head)
                if row < 0:
                    break
                row = next_row[row]
            if not heap_size:
                break
            node = pop_min(heap, heap_index, distance, heap_size)
            heap_size -= 1
            node_distance = distance[node]
        for slot in range(touched_count):
            clear_label(scratch, touched[slot])
    return min_length, moved_row
