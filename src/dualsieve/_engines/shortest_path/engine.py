"""The engine for ``ShortestPath``, which dispatches each query to an algorithm in this package.

Forced totals come from ``walks``, banned totals from ``replacement``, k-best paths from ``ranking``,
filtering from ``filtering``, and an optimal path through required arcs and vertices from ``branch_and_bound``. All use
the non-negative reduced costs from ``potentials``.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from dualsieve._engines.dag.labelling.resources import build_min_count_row
from dualsieve._engines.dag.labelling.solver import LabellingSolver
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import Cuts, ExactSolver, LagrangianCosts, Reweighting
from dualsieve._engines.results import (
    Domains,
    Incumbent,
    InfeasibilityCause,
    LazyMarginals,
    MarginalTable,
    MessageItems,
)
from dualsieve._engines.shortest_path.filtering import ArcFilter
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._engines.shortest_path.path_graph import build_path_graph
from dualsieve._engines.shortest_path.path_search import PathSearcher, find_best_path
from dualsieve._engines.shortest_path.potentials import reweight_costs
from dualsieve._engines.shortest_path.ranking import iter_shortest_paths
from dualsieve._engines.shortest_path.replacement import NO_LIMIT, compute_replacement_totals
from dualsieve._engines.shortest_path.resource_constrained import find_resource_constrained_path
from dualsieve._engines.shortest_path.ties import find_attained_bounds
from dualsieve._engines.shortest_path.tuning import PathSearchParams
from dualsieve._engines.shortest_path.walks import compute_walk_bounds, find_simple_walks
from dualsieve._engines.shortest_path.weighted_graph import WeightedGraph
from dualsieve._engines.state import SearchGoal
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class ShortestPathEngine(Engine):
    """Simple paths from the source to the sink. The choices are the arcs, and a solution lists them in path order.

    Forced totals are bounds, some of which are ``proven``. All other results are exact. The initial ``costs`` may be
    negative if there is no negative cycle. The costs passed to ``with_costs`` could create a negative cycle, so they
    must be at least ``min_cost``.
    """

    min_cost = 0.0
    is_relaxed = True

    class Cache(Engine.Cache):
        waypoints: Ints | None = None
        reweighting: Reweighting | None = None
        graph: WeightedGraph | None = None
        #: The best path of the latest search that ended without a proof.
        unproven: Incumbent | None = None

    cache: Cache

    def __init__(self, costs: Floats, is_integral: bool, network: PathNetwork) -> None:
        super().__init__(costs, is_integral, min(network.size - 1, len(costs)))
        self.network = network

    def with_required_vertices(self, vertices: Ints) -> "ShortestPathEngine":
        """Return an engine whose paths must also visit ``vertices``."""
        engine = ShortestPathEngine(self.costs, self.is_integral, self.network.with_required_vertices(vertices))
        return engine.with_params(self.params).with_domains(required=self.required)

    def get_waypoints(self) -> Ints:
        if self.cache.waypoints is None:
            self.cache.waypoints = np.append(self.required, ~self.network.required_vertices)
        return self.cache.waypoints

    def get_reweighting(self) -> Reweighting:
        """Return non-negative reduced costs, or raise ``NegativeCycle``."""
        if self.cache.reweighting is None:
            self.cache.reweighting = (
                reweight_costs(self.network, self.costs, self.is_integral)
                if self.costs.min(initial=0.0) < 0
                else Reweighting(self.costs)
            )
        return self.cache.reweighting

    def get_graph(self) -> WeightedGraph:
        """Return the network with the reduced costs, without the arcs that conflict with the required arcs."""
        if self.cache.graph is None:
            self.cache.graph = self._build_full_graph().remove_conflicting_arcs(self.required)
        return self.cache.graph

    def _build_full_graph(self) -> WeightedGraph:
        return WeightedGraph(self.network, self.get_reweighting().costs, self.get_params(PathSearchParams))

    def solve(self) -> Ints:
        if self.cache.selected is None:
            self.cache.selected = self._find_incumbent(SolveLimits()).selected
        return self.cache.selected

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        if not self.get_waypoints().size or self.cache.selected is not None:
            return Incumbent(self.solve())
        return self._find_incumbent(limits)

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        table = self._compute_forced_table(limits)
        if table.dual_bound is not None:
            return table
        banned_totals, is_finished = self._compute_banned_totals(table.selected, limits)
        return table._replace(selected_banned=banned_totals, is_exact=table.is_exact and is_finished)

    def compute_lazy_marginals(self, limits: SolveLimits) -> MarginalTable:
        if limits.get_remaining_seconds() < math.inf:
            table = self.compute_marginals(limits)
            return table._replace(proven=self._compute_proven(table, limits))
        return self._compute_forced_table(limits)._replace(
            lazy=LazyMarginals(self._compute_optimal_banned_totals, self._compute_proven_without_deadline)
        )

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        limits.duals_used += 1
        reweighting = self.get_reweighting()
        loosened_bound = self.loosen_bound(bound, abs(bound))
        threshold = reweighting.compute_threshold(loosened_bound)
        graph = self.get_graph()
        if graph.shortest_distance > threshold:
            return Domains(reweighting.compute_dual_bound(graph.shortest_distance))
        state = find_best_path(graph, self.is_integral, self.get_waypoints(), threshold, limits)
        if state.is_settled and not state.has_solution:
            return Domains(loosened_bound if threshold < NO_LIMIT else math.inf)
        dual_bound = reweighting.compute_dual_bound(state.bound)
        if state.selected is None or not state.has_solution:
            keep = compute_walk_bounds(graph, self.get_waypoints(), limits) <= threshold
            return Domains(dual_bound, keep, self.to_mask(self.required), is_complete=False)
        arc_filter = ArcFilter(graph, self.is_integral, self.get_waypoints(), state.selected, threshold, limits)
        is_complete = arc_filter.enforce_consistency() and state.is_settled
        return Domains(
            self.compute_total(state.selected) if state.is_settled else dual_bound,
            arc_filter.keep,
            arc_filter.mandatory,
            is_complete,
        )

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]]:
        complete_prefix = partial(self._complete_prefix, limits) if self.get_waypoints().size else None
        for path in iter_shortest_paths(
            self.get_graph(), self.solve(), self.get_reweighting().compute_threshold(threshold), complete_prefix
        ):
            yield self.compute_total(path), path

    def find_second_best(self, selected: Ints, limits: SolveLimits) -> tuple[float, int]:
        """Return the minimum banned total and its arc, since every other path omits an arc of ``selected``."""
        banned_totals, _ = self._compute_banned_totals(selected, limits)
        if not banned_totals.size:
            return math.inf, 0
        return float(banned_totals.min()), int(selected[banned_totals.argmin()])

    def can_exceed_exact_limit(self) -> bool:
        """Bound the total by the sum of each vertex's maximum arc cost, since a path leaves a vertex at most once."""
        network = self.network
        usable = self.costs < np.inf
        # A reduced cost exceeds the cost by a potential difference, which is bounded by the negative costs.
        magnitudes = np.maximum(self.costs[usable], -3 * self.costs[usable])
        max_magnitudes = np.zeros(network.size)
        for ends in [network.tails] if network.directed else [network.tails, network.heads]:
            np.maximum.at(max_magnitudes, ends[usable], magnitudes)
        return bool(min(max_magnitudes.sum(), magnitudes.sum()) >= EXACT_LIMIT)

    def try_direct_solve(self, rows: LinearRows) -> Ints | None:
        if len(rows.upper) != 1 or rows.is_soft or not rows.is_dense or self.get_waypoints().size:
            return None
        if rows.lower[0] > 0 or rows.matrix.min(initial=0.0) < 0 or not 0 <= rows.upper[0] < np.inf:
            return None
        return find_resource_constrained_path(self.get_graph(), rows.matrix[0], float(rows.upper[0]))

    def create_exact_solver(
        self, rows: LinearRows, lagrangian: LagrangianCosts, subproblem: Self
    ) -> ExactSolver | None:
        if visit_count := len(self.network.required_vertices):  # A path has two arcs at each inner vertex.
            rows = LinearRows.stack_vertically(
                [rows, build_min_count_row(self.network.count_required_ends(), 2 * visit_count)], len(self.costs)
            )
            lagrangian = lagrangian._replace(multipliers=np.append(lagrangian.multipliers, 0.0))
        if not rows.is_dense:
            return None
        return LabellingSolver(
            self, build_path_graph(subproblem.get_graph(), self.get_waypoints()), rows, lagrangian, self.required
        )

    # Linear programming formulation.

    def build_structure(self) -> "Structure":
        from dualsieve._engines.shortest_path.formulation import build_path_structure

        return build_path_structure(self.network)

    def to_formulation_point(self, selected: Ints) -> Bools:
        from dualsieve._engines.shortest_path.formulation import to_path_point

        return to_path_point(self.network, selected)

    def iter_vertex_multipliers(self, choice: int, is_ray: bool, limits: SolveLimits) -> Iterator[Floats]:
        from dualsieve._engines.shortest_path.vertex_multipliers import iter_candidate_multipliers

        if not is_ray and self.costs.min() < 0:  # The checker's walks need non-negative costs.
            return iter(())
        graph = self._build_full_graph()
        return iter_candidate_multipliers(graph, choice, is_ray, limits)

    def separate_cuts(self, point: Bools) -> Cuts | None:
        from dualsieve._engines.shortest_path.formulation import separate_subtour_cuts

        return separate_subtour_cuts(self.network, point)

    # Optimal path.

    def _find_incumbent(self, limits: SolveLimits, goal: SearchGoal = SearchGoal.BEST) -> Incumbent:
        state = find_best_path(self.get_graph(), self.is_integral, self.get_waypoints(), NO_LIMIT, limits, goal)
        if state.selected is not None and state.bound >= state.total:
            self.cache.selected = state.selected
            return Incumbent(state.selected)
        if state.selected is not None:
            self.cache.unproven = Incumbent(state.selected, self.get_reweighting().compute_dual_bound(state.bound))
            return self.cache.unproven
        if not state.is_settled:
            raise TimeLimitReached
        source = MessageItems("stop", [0])
        sink = MessageItems("stop", [1])
        network = self.network
        if self.get_waypoints().size and self._build_full_graph().shortest_distance < np.inf:
            required_vertices = (
                network.required_vertices
                if network.original_vertices is None
                else network.original_vertices[network.required_vertices]
            )
            # Message items use the opposite encoding to waypoints: v for vertex v, and ~a for arc a.
            waypoint_items = MessageItems("waypoint", np.append(required_vertices, ~self.required))
            raise InfeasibilityCause(
                "no path from {} to {} takes all of these and no vertex twice: {}", source, sink, waypoint_items
            )
        raise InfeasibilityCause("the sink {} cannot be reached from the source {}", sink, source)

    def _complete_prefix(self, limits: SolveLimits, prefix: Ints, banned_arcs: list[int], limit: float) -> Ints | None:
        """Return the best path within ``limit`` that starts with ``prefix`` and avoids ``banned_arcs``, or ``None``."""
        if np.isin(banned_arcs, self.required).any():
            return None
        reweighted_engine = self.with_costs(self.get_reweighting().costs, self.is_integral)
        restricted_engine = reweighted_engine.with_decisions(np.append(prefix, ~np.array(banned_arcs)))
        state = find_best_path(
            restricted_engine.get_graph(), self.is_integral, restricted_engine.get_waypoints(), limit, limits
        )
        if not state.is_settled:
            raise TimeLimitReached
        return state.selected if state.has_solution else None

    # Marginals.

    def _compute_forced_table(self, limits: SolveLimits) -> MarginalTable:
        """Return the table of forced totals, with the optimum as the lower bound on every banned total."""
        try:
            selected, dual_bound = self.solve_within(limits)
        except TimeLimitReached:  # A table needs a solution, even after the deadline.
            selected, dual_bound = self.cache.unproven or self._find_incumbent(
                limits.extend_to_hard_deadline(), SearchGoal.ANY
            )
        graph = self.get_graph()
        total = self.compute_total(selected)
        lower_bound = total if dual_bound is None else dual_bound
        forced = compute_walk_bounds(graph, self.get_waypoints(), limits)
        proven = np.isinf(forced)
        if not self.get_waypoints().size:
            proven |= find_simple_walks(graph, forced)
        forced += self.get_reweighting().shift
        np.maximum(forced, lower_bound, out=forced)
        forced[selected] = lower_bound
        proven[selected] = dual_bound is None
        return MarginalTable(
            total, selected, forced, np.full(len(selected), lower_bound), bool(proven.all()), dual_bound, proven
        )

    def _compute_banned_totals(self, selected: Ints, limits: SolveLimits) -> tuple[Floats, bool]:
        """Return the banned totals of the optimal path ``selected``, or bounds on timeout, and whether it finished."""
        graph = self.get_graph()
        optimum = self.compute_total(selected)
        shift = self.get_reweighting().shift
        if not self.get_waypoints().size and np.array_equal(selected, graph.path):
            totals, is_finished = compute_replacement_totals(graph, limits)
            return np.maximum(totals + shift, optimum), is_finished
        searcher = PathSearcher(graph, self.is_integral)
        totals = np.where(self.to_mask(self.required)[selected], np.inf, optimum)
        for position in np.flatnonzero(totals < np.inf).tolist():
            state = searcher.search_without_arc(
                selected[position], self.get_waypoints(), NO_LIMIT, limits, SearchGoal.BEST
            )
            totals[position] = max(state.bound + shift, optimum)
            if not state.is_settled:
                return totals, False
        return totals, True

    def _compute_optimal_banned_totals(self) -> Floats:
        return self._compute_banned_totals(self.solve(), SolveLimits())[0]

    def _compute_proven(self, table: MarginalTable, limits: SolveLimits) -> Bools:
        """Return the mask ``table.proven``, extended by the arcs whose forced totals a path is found to attain."""
        assert table.proven is not None
        if table.proven.all() or limits.is_expired():
            return table.proven
        thresholds = np.where(table.forced < np.inf, self.get_reweighting().compute_threshold(table.forced), 0.0)
        if not self.is_integral:
            thresholds *= 1 + compute_tolerance(1.0, self.max_term_count)
        return find_attained_bounds(
            self.get_graph(), self.is_integral, self.get_waypoints(), thresholds, table.proven, limits
        )

    def _compute_proven_without_deadline(self) -> Bools:
        return self._compute_proven(self._compute_forced_table(SolveLimits()), SolveLimits())
