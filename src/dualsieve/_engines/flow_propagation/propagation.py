"""Propagation of a flow constraint in one compiled call (Régin, 2002).

The decisions are applied and the flow is reoptimized. Its dual solution then removes the pairs whose reduced cost
exceeds the gap, in O(E). The remaining residual graph is searched for the shortest cycle through each pair, as far as
``max_duals`` allows: O(V^3) for arc consistency, on the V columns that still have a move.

At a 50% gap, the stored flow is 4 times faster than solving from scratch on 30 x 30, and 2 times on 100 x 100.
"""

import numpy as np

from dualsieve._engines.flow_propagation.decisions import apply_decisions, swap_entries
from dualsieve._engines.flow_propagation.moves import (
    HUB_EDGE,
    compute_cycle_weights,
    filter_with_extra_duals,
    list_moves,
)
from dualsieve._engines.flow_propagation.store import (
    DomainLinks,
    Flow,
    StoredMoves,
    get_move_views,
    get_row_views,
    unpack_store,
)
from dualsieve._engines.min_cost_flow.bipartite_network import Network
from dualsieve._engines.min_cost_flow.rounding_error import is_error_negligible, measure_rounding_error
from dualsieve._runtime.jit import kernel, subroutine, subroutine_without_refcounts
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

#: Propagation status: no solution within the bound; filtering limited by ``max_duals``; arc consistent; or more than
#: ``_MAX_TABLE_NODES`` nodes, so the caller must finish the filtering.
FAILED, PARTIAL, COMPLETE, TOO_LARGE = range(4)
#: Below this gap, a sum of two distances fits in a signed 16-bit integer.
_MAX_INT16_GAP = 2**14 - 2
#: Cap that keeps the gap finite.
_MAX_GAP = 1e308
#: Maximum residual node count for Floyd-Warshall in the kernel. Larger graphs use ``compute_shortest_cycles``.
_MAX_TABLE_NODES = 240


@kernel
def propagate(
    # Fields of Store.
    dimensions: Ints,
    entry_links: Nodes,
    entry_costs: Floats,
    flow_ints: Ints,
    flow_floats: Floats,
    # Fields of Workspace.
    flags: Bools,
    move_links: Nodes,
    move_weights: Floats,
    decisions: Ints,
    # Query.
    decision_count: int,
    bound: float,
    relative_tolerance: float,
    max_duals: float,
    fixpoint_bound: float,
) -> tuple[int, float, float, int, int, int]:
    """Apply the first ``decision_count`` decisions, filter, and overwrite ``decisions`` with the deduced ones.

    ``relative_tolerance`` converts magnitudes to a rounding tolerance. Filtering is skipped if no active pair was
    removed and ``bound >= fixpoint_bound`` (NaN disables this). Return the status, the optimum, the new
    ``fixpoint_bound``, and the numbers of duals, deduced decisions and moves.
    """
    network, flow, scratch, links = unpack_store(dimensions, entry_links, entry_costs, flow_ints, flow_floats)
    keep, mandatory = flags[0], flags[1]
    if relative_tolerance == 0:
        bound = np.floor(bound)

    old_ends = network.ends.copy()
    is_feasible = apply_decisions(network, flow, scratch, links, decisions[:decision_count])
    has_changed = _clear_removed(old_ends, network.ends, links.choice, keep)
    if not is_feasible:
        return FAILED, np.inf, np.nan, 0, 0, 0

    total, gap = _compute_total_and_gap(network, flow, bound, relative_tolerance)
    if gap < 0:
        return FAILED, total, np.nan, 0, 0, 0
    if has_changed:
        fixpoint_bound = np.nan
    if max_duals == 0 or bound >= fixpoint_bound:
        return COMPLETE, total, fixpoint_bound, 0, 0, 0

    move_buffers = get_move_views(move_links, move_weights, len(move_weights))
    move_count, node_count = list_moves(network, flow, links.choice, links.entry, gap, max_duals > 1, move_buffers)
    moves = get_move_views(move_links, move_weights, move_count)
    status, dual_count, max_weight = _update_move_weights(moves, node_count, bound, gap, relative_tolerance, max_duals)
    _remove_moves_above_gap(network, links, moves, gap)
    deduced_count = _record_deductions(network.starts, old_ends, network.ends, links.choice, keep, mandatory, decisions)
    fixpoint_bound = min(bound, total + max_weight) if status == COMPLETE else bound
    return status, total, fixpoint_bound, dual_count, deduced_count, move_count


@subroutine_without_refcounts
def _clear_removed(old_ends: Ints, ends: Ints, choice: Nodes, keep: Bools) -> bool:
    """Clear ``keep`` for the entries ``ends:old_ends``, set ``old_ends`` to ``ends``, and return whether it changed."""
    has_changed = False
    for row in range(len(ends)):
        for index in range(ends[row], old_ends[row]):
            keep[choice[index]] = False
            has_changed = True
        old_ends[row] = ends[row]
    return has_changed


@subroutine
def _compute_total_and_gap(
    network: Network, flow: Flow, bound: float, relative_tolerance: float
) -> tuple[float, float]:
    """Return the cost of ``flow`` and the maximum reduced cost that ``bound`` admits, including the tolerance."""
    total = absolute_cost = dual_magnitude = 0.0
    for row in range(len(flow.assigned_costs)):
        total += flow.assigned_costs[row]
        absolute_cost += abs(flow.assigned_costs[row])
        dual_magnitude += 2 * abs(flow.potential[flow.column[row]])
    error = relative_tolerance * dual_magnitude
    if not is_error_negligible(dual_magnitude, absolute_cost, relative_tolerance):
        error = measure_rounding_error(network, flow.column, flow.assigned_costs, flow.potential)
    gap = bound
    if abs(bound) < np.inf:
        gap = (bound + relative_tolerance * abs(bound) + relative_tolerance * absolute_cost) - total + error
    return total, min(gap, _MAX_GAP)


@subroutine
def _update_move_weights(
    moves: StoredMoves, node_count: int, bound: float, gap: float, relative_tolerance: float, max_duals: float
) -> tuple[int, int, float]:
    """Increase above ``gap`` the weight of each move that ``max_duals`` duals exclude.

    Return the status, the dual count, and an upper bound on the exact reduced costs within ``gap``.
    """
    if len(moves.tails) > 0 and max_duals <= max(node_count, 1):
        if max_duals <= 1:
            return PARTIAL, 1, gap
        dual_count = int(max_duals)
        filter_with_extra_duals(moves, node_count, gap, relative_tolerance, dual_count - 1)
        return PARTIAL, dual_count, gap
    if node_count > _MAX_TABLE_NODES:
        return TOO_LARGE, 1, gap
    if bound == np.inf:  # Only reachability matters.
        infinity = 1.0
        scale = 0.0
    elif relative_tolerance == 0 and gap < _MAX_INT16_GAP:
        infinity = gap + 1
        scale = 1.0
    else:
        # Table rows are padded to a multiple of the SIMD lane count: 4 for float64, and 16 for int16.
        float_table = np.empty(node_count * ((node_count + 3) & -4))
        return COMPLETE, 1, compute_cycle_weights(moves, node_count, gap, float_table, np.inf, 1.0)
    int16_table = np.empty(node_count * ((node_count + 15) & -16), np.int16)
    return COMPLETE, 1, compute_cycle_weights(moves, node_count, gap, int16_table, infinity, scale)


@subroutine_without_refcounts
def _remove_moves_above_gap(network: Network, links: DomainLinks, moves: StoredMoves, gap: float) -> None:
    _, ends, columns, costs, _, _ = network
    choice, entry, row_of = links
    _, _, move_choices, weights = moves
    for edge in range(len(move_choices)):
        if weights[edge] > gap and move_choices[edge] != HUB_EDGE:
            row = row_of[move_choices[edge]]
            ends[row] -= 1
            swap_entries(columns, costs, choice, entry, entry[move_choices[edge]], ends[row])


@subroutine_without_refcounts
def _record_deductions(
    starts: Ints, old_ends: Ints, ends: Ints, choice: Nodes, keep: Bools, mandatory: Bools, decisions: Ints
) -> int:
    """Record removed and newly mandatory pairs in the masks and in ``decisions``, and return their number."""
    deduced_count = 0
    for row in range(len(starts)):
        for index in range(ends[row], old_ends[row]):
            keep[choice[index]] = False
            decisions[deduced_count] = ~choice[index]
            deduced_count += 1
        if ends[row] - starts[row] == 1 and not mandatory[choice[starts[row]]]:
            mandatory[choice[starts[row]]] = True
            decisions[deduced_count] = choice[starts[row]]
            deduced_count += 1
    return deduced_count


@kernel
def restore_snapshot(
    dimensions: Ints,
    entry_links: Nodes,
    flow_ints: Ints,
    flow_floats: Floats,
    flags: Bools,
    saved_ints: Ints,
    saved_floats: Floats,
) -> None:
    """Restore ``flow_ints`` and ``flow_floats`` from ``saved_ints`` and ``saved_floats``, and update ``flags``."""
    starts, ends, choice = get_row_views(dimensions, entry_links, flow_ints)
    _, saved_ends, _ = get_row_views(dimensions, entry_links, saved_ints)
    keep, mandatory = flags[0], flags[1]
    for row in range(len(starts)):
        if saved_ends[row] > max(ends[row], starts[row] + 1):
            mandatory[choice[starts[row]]] = False
        for index in range(ends[row], saved_ends[row]):
            keep[np.uint32(choice[np.uint64(index)])] = True
    for index in range(len(flow_ints)):
        flow_ints[index] = saved_ints[index]
    for index in range(len(flow_floats)):
        flow_floats[index] = saved_floats[index]
