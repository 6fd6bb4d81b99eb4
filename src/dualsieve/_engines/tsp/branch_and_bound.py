"""Shortest tour: local search for an incumbent, then branch and bound on 1-trees (Held and Karp, 1971).

A node runs subgradient ascent from its parent's multipliers, removes the edges whose forced totals exceed the cutoff,
and branches by pseudocosts on an edge that was in only some of its trees. The time is exponential in the worst case,
and the memory is O(n²) plus O(m) per level.

Asymmetric costs are made symmetric on twice as many vertices (Jonker and Volgenant, 1983): each vertex has a copy that
receives its incoming arcs, and a required edge to that copy.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.state import SearchState
from dualsieve._engines.tsp import tuning
from dualsieve._engines.tsp.local_search import iter_improving_tours
from dualsieve._engines.tsp.one_tree import TourEdges, compute_regrets, run_subgradient_ascent
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Floats, Ints


class _TourNode(NamedTuple):
    bound: float
    edges: TourEdges
    multipliers: Floats
    #: The branching decision that created the node: 1 if an edge was required or 0 if it was removed, and its two ends.
    decision: tuple[int, int, int] | None = None

    def split(self, edge: int) -> list["_TourNode"]:
        edges = self.edges
        is_branching_edge = np.arange(len(edges.costs)) == edge
        ends = int(edges.firsts[edge]), int(edges.seconds[edge])
        banned_child = self._replace(edges=edges.select(~is_branching_edge), decision=(0, *ends))
        return [
            banned_child,
            self._replace(edges=edges._replace(required=edges.required | is_branching_edge), decision=(1, *ends)),
        ]


class TourSearch:
    """Branch and bound for tours. The choices are arcs on at least three vertices, with no self-loops or duplicates.

    Attributes
    ----------
    state : SearchState
    forced : array
        For each arc, a lower bound on the tours that use it.
    """

    def __init__(
        self, size: int, tails: Ints, heads: Ints, costs: Floats, is_integral: bool, params: tuning.TourParams
    ) -> None:
        self._params = params
        #: By tail and head: the index of the arc, or -1 if there is none.
        self._arc_indices = np.full((size, size), -1)
        self._arc_indices[tails, heads] = np.arange(len(costs))
        self._cost_matrix = np.append(costs, np.inf)[self._arc_indices]
        self.is_symmetric = np.array_equal(self._cost_matrix, self._cost_matrix.T)
        # A tour leaves each vertex once, so the sum of these maxima is a limit that every tour satisfies.
        max_out_costs = np.full(size, costs.min())
        np.maximum.at(max_out_costs, tails, costs)
        self.state = SearchState(
            costs, is_integral, max_out_costs.sum() + compute_tolerance(np.abs(max_out_costs).sum(), size)
        )
        self.forced = np.full(len(costs), -np.inf)
        if self.is_symmetric:
            edges = TourEdges(tails, heads, costs, np.zeros(len(costs), bool)).select(tails < heads)
            multipliers = np.zeros(size)
        else:
            vertices = np.arange(size)
            required = np.arange(len(costs) + size) >= len(costs)
            edges = TourEdges(
                np.append(tails, vertices),
                size + np.append(heads, vertices),
                np.append(costs, 0.0 * vertices),
                required,
            )
            # Start from the row and column reductions of the assignment relaxation.
            row_minima = np.minimum(self._cost_matrix.min(axis=1), max_out_costs)
            column_minima = (self._cost_matrix - row_minima[:, None]).min(axis=0)
            multipliers = -np.append(row_minima, np.nan_to_num(column_minima, posinf=0.0))
        self._open_nodes = [_TourNode(-math.inf, edges, multipliers)]
        self._root_gap = math.inf
        #: Pseudocosts by decision: the sum of the bound gains, as fractions of the root gap, and their count.
        self._gains, self._trial_counts = np.zeros((2, 2, size, len(multipliers)), np.float32)

    def find_tour(self, limits: SolveLimits) -> None:
        """Offer the tours of the local search to ``state``, until the search ends or the deadline passes."""
        for order in iter_improving_tours(self._cost_matrix, self.is_symmetric):
            self._offer_tour(order)
            if limits.is_expired():
                return

    def bound_root(self, limits: SolveLimits) -> None:
        """Fill ``forced``, and raise the dual bound by subgradient ascent at the root."""
        _, all_edges, multipliers, _ = self._open_nodes.pop()
        edges = all_edges
        for round_index in range(self._params.root_rounds):
            step_factor = tuning.ROOT_FACTOR * tuning.ROOT_DECAY**round_index
            bound, forced, _ = self._run_ascent(edges, multipliers, self._params.root_steps, step_factor)
            self.state.exclude_below(bound)
            edges = edges.select((forced <= self.state.cutoff) | edges.required)
            if self.state.is_settled or limits.is_expired():
                break
        # Compute the forced totals over all edges, so that they are valid for any cutoff.
        forced_matrix = np.full(self._arc_indices.shape, -np.inf)
        # The modulus maps the copy of a vertex back to the vertex. A single step leaves the multipliers unchanged.
        _, forced_matrix[all_edges.firsts, all_edges.seconds % len(forced_matrix)], _ = self._run_ascent(
            all_edges, multipliers, step_count=1, step_factor=0.0
        )
        if self.is_symmetric:
            forced_matrix = np.maximum(forced_matrix, forced_matrix.T)
        self.forced[self._arc_indices[self._arc_indices >= 0]] = forced_matrix[self._arc_indices >= 0]
        if self.state.is_integral:
            self.forced = np.ceil(self.forced)
        self._root_gap = self._get_target() - bound
        self._open_nodes.append(_TourNode(bound, edges, multipliers))

    def run_branch_and_bound(self, limits: SolveLimits) -> None:
        """Search depth first until the state is settled or the deadline passes."""
        while not (self.state.is_settled or limits.is_expired()):
            self._open_nodes += self._expand_node(self._open_nodes.pop())
            self.state.exclude_below(min((node.bound for node in self._open_nodes), default=math.inf))

    def _expand_node(self, node: _TourNode) -> list[_TourNode]:
        """Bound ``node`` and return its children. The last child is searched first."""
        if node.bound > self.state.cutoff:
            return []
        edges = _propagate_degrees(node.edges, len(node.multipliers))
        if edges is None:
            self._update_pseudocost(node, math.inf)
            return []
        multipliers = node.multipliers.copy()
        bound, forced, frequencies = self._run_ascent(edges, multipliers, tuning.NODE_STEPS, tuning.NODE_FACTOR)
        self._update_pseudocost(node, bound)
        keep = forced <= self.state.cutoff
        # Prune the node if a required edge exceeds the cutoff, or if no edge remains to branch on.
        if (edges.required & ~keep).any() or not (keep & ~edges.required).any():
            return []
        node = _TourNode(max(bound, node.bound), edges.select(keep), multipliers)
        return node.split(self._select_branching_edge(node, (frequencies * (1 - frequencies))[keep]))

    def _select_branching_edge(self, node: _TourNode, variances: Floats) -> int:
        """Select an edge by pseudocosts, weighted by the ``variances`` of the edges' indicators over the node's trees.

        Strong branching initializes the pseudocosts of the edges with the highest product of variance and cost.
        """
        edges = node.edges
        variances[edges.required] = 0.0
        # The costs are shifted to be positive, so that a minimum-cost edge can also have a positive score.
        scores = variances * (edges.costs - edges.costs.min() + np.ptp(edges.costs) / len(node.multipliers))
        for edge in np.argsort(-scores)[: tuning.STRONG_BRANCHING_EDGES].tolist():
            if scores[edge] > 0 and not self._trial_counts[0, edges.firsts[edge], edges.seconds[edge]]:
                for child in node.split(edge):
                    bound, _, _ = run_subgradient_ascent(
                        child.edges,
                        node.multipliers.copy(),
                        self.state.cutoff,
                        self._get_target(),
                        tuning.NODE_STEPS,
                        tuning.NODE_FACTOR,
                    )
                    self._update_pseudocost(child, bound)
        indices = slice(None), edges.firsts, edges.seconds
        gains = self._gains[indices] / np.maximum(self._trial_counts[indices], 1) + tuning.PSEUDOCOST_OFFSET
        return int(np.argmax(np.where(edges.required, -1.0, gains[0] * gains[1] * variances)))

    def _update_pseudocost(self, node: _TourNode, bound: float) -> None:
        if node.decision is not None:
            self._gains[node.decision] += max(min(bound, self._get_target()) - node.bound, 0.0) / self._root_gap
            self._trial_counts[node.decision] += 1

    def _get_target(self) -> float:
        """Return the upper bound that the subgradient steps aim at."""
        return min(self.state.total, self.state.limit + 1)

    def _run_ascent(
        self, edges: TourEdges, multipliers: Floats, step_count: int, step_factor: float
    ) -> tuple[float, Floats, Floats]:
        """Return the bound, and the forced totals and tree frequencies of ``edges``.

        Offer the tree if it is a tour.
        """
        state = self.state
        bound, tree, frequencies = run_subgradient_ascent(
            edges, multipliers, state.cutoff, self._get_target(), step_count, step_factor
        )
        if bound == math.inf:
            return bound, np.full(len(frequencies), np.inf), frequencies
        ends = np.append(edges.firsts[tree], edges.seconds[tree])
        if np.bincount(ends).max() == 2:  # A 1-tree in which every degree is 2 is a tour.
            order = _trace_cycle(ends)
            self._offer_tour(order[order < len(self._arc_indices)])
        return bound, bound + compute_regrets(edges, multipliers, tree), frequencies

    def _offer_tour(self, order: Ints) -> None:
        """Offer the tour ``order`` in both directions, since a cycle in the symmetrized graph is undirected."""
        successors = np.roll(order, -1)
        for selected in (self._arc_indices[order, successors], self._arc_indices[successors, order]):
            if selected.min() >= 0:
                self.state.offer_solution(np.sort(selected))


def _propagate_degrees(edges: TourEdges, size: int) -> TourEdges | None:
    """Propagate the degree-2 constraints to a fixed point, or return ``None`` if they are infeasible.

    A vertex with two required edges loses its other edges, and a vertex with exactly two edges requires both.
    """
    while True:
        required_degree = edges.compute_degrees(edges.required, size)
        total_degree = required_degree + edges.compute_degrees(~edges.required, size)
        if required_degree.max() > 2 or total_degree.min() < 2:
            return None
        is_removed = ((required_degree == 2)[edges.firsts] | (required_degree == 2)[edges.seconds]) & ~edges.required
        is_implied = ((total_degree == 2)[edges.firsts] | (total_degree == 2)[edges.seconds]) & ~edges.required
        if not (is_removed | is_implied).any():
            return edges
        edges = edges._replace(required=edges.required | is_implied).select(~is_removed)


def _trace_cycle(ends: Ints) -> Ints:
    """Return the vertices of a cycle in order.

    ``ends`` holds the first ends of all its edges, then the second ends.
    """
    size = len(ends) // 2
    neighbours = np.roll(ends, size)[np.argsort(ends, kind="stable")].reshape(size, 2).tolist()
    order = [0, neighbours[0][0]]
    while len(order) < size:
        order.append(sum(neighbours[order[-1]]) - order[-2])  # The neighbour other than the previous vertex.
    return np.array(order)
