"""Incremental filtering of a flow constraint during search."""

import math
from typing import Any

import numpy as np

from dualsieve._engines.flow_propagation import propagation
from dualsieve._engines.flow_propagation.propagation import COMPLETE, FAILED, PARTIAL, TOO_LARGE
from dualsieve._engines.flow_propagation.store import (
    Store,
    create_workspace,
    get_move_views,
    unpack_store,
)
from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.incremental import INFEASIBLE_MESSAGE, IncrementalFilter
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._engines.min_cost_flow.rounding_error import compute_max_regret
from dualsieve._engines.results import Domains
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Ints

_NO_FIXPOINT = (math.nan, 0.0, PARTIAL)


class IncrementalFlowFilter(IncrementalFilter):
    """Maintains an optimal flow and its duals, with one augmenting path per removed pair of the flow."""

    def __init__(self, store: Store, is_integral: bool) -> None:
        super().__init__()
        self._store = store
        self._is_integral = is_integral
        network, _, _, links = unpack_store(*store)
        self._relative_tolerance = 0.0 if is_integral else compute_tolerance(1.0, len(network.starts))
        self._workspace = create_workspace(network, links)
        self._decisions = self._workspace.decisions
        self._arrays = (*store, *self._workspace)
        #: Minimum bound for which the current domains are a fixpoint, with its ``max_duals`` and status.
        self._fixpoint = _NO_FIXPOINT

    def filter_domains(self, bound: float) -> tuple[Domains, int]:
        status, total, dual_count, _ = self._run_propagation(bound, self.max_duals)
        if status == FAILED:
            return Domains(total), dual_count
        flags = self._workspace.flags.copy()
        return Domains(total, flags[0], flags[1], status == COMPLETE), dual_count

    def propagate(self, bound: float) -> tuple[float, Ints] | None:
        status, total, _, deduced_count = self._run_propagation(bound, self.max_duals)
        return None if status == FAILED else (total, self._decisions[:deduced_count])

    def solve(self) -> Ints:
        status, _, _, _ = self._run_propagation(math.inf, max_duals=0.0)
        if status == FAILED:
            raise Infeasible(INFEASIBLE_MESSAGE)
        network, flow, _, links = unpack_store(*self._store)
        # A row has at most one entry per column, so the entry in its assigned column is the selected one.
        is_selected = network.columns == flow.column[links.row[links.choice]]
        return links.choice[is_selected].astype(np.int64)

    def _save(self) -> Any:
        return self._store.flow_ints.copy(), self._store.flow_floats.copy(), self._fixpoint

    def _restore(self, snapshot: Any) -> None:
        saved_ints, saved_floats, self._fixpoint = snapshot
        dimensions, entry_links, _, flow_ints, flow_floats = self._store
        flags = self._workspace.flags
        propagation.restore_snapshot(dimensions, entry_links, flow_ints, flow_floats, flags, saved_ints, saved_floats)

    def _run_propagation(self, bound: float, max_duals: float) -> tuple[int, float, int, int]:
        """Return the status, the optimum, the dual count, and the number of deduced decisions in ``_decisions``."""
        fixpoint_bound, fixpoint_max_duals, last_status = self._fixpoint
        pending = self.pending
        self.pending = []
        if last_status == FAILED:
            return last_status, math.inf, 0, 0
        decision_count = len(pending)
        if decision_count == 1:
            self._decisions[0] = pending[0]
        elif decision_count:
            pending = list(set(pending))  # At most two per choice, which is the buffer capacity.
            decision_count = len(pending)
            self._decisions[:decision_count] = pending
        if fixpoint_max_duals < max_duals:
            fixpoint_bound = math.nan
        status, total, fixpoint_bound, dual_count, deduced_count, move_count = propagation.propagate(
            *self._arrays, decision_count, bound, self._relative_tolerance, max_duals, fixpoint_bound
        )
        if status == TOO_LARGE:
            return self._finish_large_graph(bound, total, move_count, self._decisions[:deduced_count].copy())
        if not dual_count and status != FAILED:
            status = last_status
            max_duals = fixpoint_max_duals
        self._fixpoint = (fixpoint_bound, math.inf if status == COMPLETE else max_duals, status)
        return status, total, dual_count, deduced_count

    def _finish_large_graph(
        self, bound: float, total: float, move_count: int, deduced: Ints
    ) -> tuple[int, float, int, int]:
        """Complete a propagation for which the kernel returned ``TOO_LARGE``."""
        network, flow, _, _ = unpack_store(*self._store)
        optimum = OptimalAssignment(flow.column, flow.assigned_costs, flow.potential)
        gap = compute_max_regret(bound, total, optimum, self._is_integral, lambda: network)
        tails, heads, choices, weights = get_move_views(
            self._workspace.move_links, self._workspace.move_weights, move_count
        )
        active_moves = np.flatnonzero(weights < np.inf)
        moves = Edges(tails, heads, weights).select(active_moves)
        lengths, _ = compute_shortest_cycles(int(tails.max()) + 1, moves, self._is_integral, SolveLimits(), gap)
        removed = ~choices[active_moves[(lengths > gap) & (choices[active_moves] >= 0)]].astype(np.int64)
        self.pending = removed.tolist()
        self._fixpoint = _NO_FIXPOINT
        _, _, _, further_count = self._run_propagation(bound, max_duals=1.0)
        deduced = np.concatenate([deduced, removed, self._decisions[:further_count]])
        self._decisions[: len(deduced)] = deduced
        # A tolerance of 0 means integer costs, for which the kernel rounds the bound down.
        self._fixpoint = (bound if self._relative_tolerance else np.floor(bound), math.inf, COMPLETE)
        return COMPLETE, total, 1, len(deduced)
