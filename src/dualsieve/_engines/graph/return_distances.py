"""The distance from the head of each edge back to its tail, by one of three methods depending on the graph.

A landmark gives lower and upper bounds by the triangle inequality (Goldberg and Harrelson, 2005), which resolves many
edges immediately. For the rest, a sample of Dijkstra searches estimates the total search work. If the estimate is
large, a graph of small envelope is swept by ``envelope``, and one with little fill-in is eliminated by
``factorization``. Both abort at a small multiple of the estimate, so the worst case remains that of the searches, O(V E
log V).
"""

import numpy as np

from dualsieve._engines.graph import tuning
from dualsieve._engines.graph.dijkstra import Queries, QuerySolver
from dualsieve._engines.graph.envelope import compute_envelope_distances
from dualsieve._engines.graph.factorization import factorize
from dualsieve._engines.graph.phast import BatchSolver, get_batch_size
from dualsieve._engines.graph.structures import (
    Edges,
    Landmark,
    build_in_edges,
    merge_parallel_edges,
    select_distance_dtype,
)
from dualsieve._runtime.grouping import concatenate_ranges, group_by
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.threads import open_thread_pool
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints

_UNRESOLVED = -1.0


class ReturnDistances:
    """Head-to-tail distances of ``edges``, which must all lie on cycles.

    Edges that the bounds from ``landmark`` leave undecided become queries, grouped by tail.
    """

    def __init__(self, edges: Edges, landmark: Landmark, limit: float, requested: Bools) -> None:
        tails, heads, weights = edges
        to_landmark, from_landmark = landmark
        self._size = len(to_landmark)
        self._landmark = landmark
        self._upper_bounds = to_landmark[heads] + from_landmark[tails]
        is_undominated = (weights < to_landmark[tails] + from_landmark[heads]) & (tails != heads)
        if limit == np.inf:
            undecided = self._upper_bounds > 0
        else:
            tolerance = compute_tolerance(to_landmark.max() + from_landmark.max(), self._size)
            lower_bounds = np.maximum(
                to_landmark[heads] - to_landmark[tails], from_landmark[tails] - from_landmark[heads]
            )
            is_candidate = weights + lower_bounds - tolerance <= limit
            undecided = is_candidate & (weights + self._upper_bounds > limit)
            is_undominated &= is_candidate
        query_edges = np.flatnonzero(undecided & requested)
        starts, order = group_by(tails[query_edges], self._size)
        self._query_edges = query_edges = query_edges[order]
        self._queries = Queries(
            starts, heads[query_edges], np.minimum(self._upper_bounds[query_edges], limit - weights[query_edges])
        )
        self._results = np.full(len(query_edges), _UNRESOLVED)
        self._edges = edges.select(np.flatnonzero(is_undominated))
        self._query_solver = QuerySolver(build_in_edges(self._size, self._edges), landmark, self._queries)
        self._work_per_target = 0.0

    def get_distances(self) -> Floats:
        """Return the distances by edge. An unresolved edge gets 0, which is a lower bound."""
        distances = self._upper_bounds.copy()
        distances[self._query_edges] = np.minimum(distances[self._query_edges], np.maximum(self._results, 0.0))
        return distances

    def try_sampled_searches(self, limits: SolveLimits) -> bool:
        """Search from growing random samples of the targets.

        Return ``False`` once the estimated remaining work is too high.
        """
        targets = np.random.default_rng(0).permutation(self._find_unresolved_targets())
        max_work = float(tuning.MAX_SEARCH_STEPS_PER_EDGE * (len(self._edges.tails) + len(targets)))
        done_count = 0
        work = 0
        while done_count < len(targets):
            sample = targets[done_count : tuning.INITIAL_SAMPLE_SIZE + 4 * done_count]
            sample.sort()  # Sorted for cache locality.
            count, sample_work = self._query_solver.solve_queries(
                sample, self._results, min(max_work, tuning.SCATTERED_SLICE_STEPS)
            )
            done_count += count
            work += sample_work
            self._work_per_target = work / done_count
            if self._work_per_target * (len(targets) - done_count) > max_work:
                return False
            if limits.is_expired():
                break
        return True

    def try_envelope_sweeps(self, max_edges: float, limits: SolveLimits) -> bool:
        """Answer all queries by two envelope sweeps if that is faster than searching. Return whether it succeeded."""
        starts, sources, _ = self._queries
        targets = np.repeat(np.arange(self._size, dtype=np.int32), np.diff(starts))
        max_work = self._work_per_target * len(self._find_unresolved_targets())
        # A pair stores two distances, so it counts as two edges.
        results = compute_envelope_distances(self._size, self._edges, sources, targets, max_work, max_edges / 2, limits)
        if results is not None:
            self._results = results
        return results is not None

    def try_factorization(self, max_edges: float, is_integral: bool, limits: SolveLimits) -> None:
        """Answer the unresolved queries in batches from the factorized graph, if that is faster than searching."""
        starts, sources, radii = self._queries
        counts = np.diff(starts)
        targets = self._find_unresolved_targets()
        max_distance = radii.max()
        # The number of factor edges at which a batch costs as much as a separate search from each of its targets.
        break_even_edges = (
            self._work_per_target * get_batch_size(select_distance_dtype(max_distance, is_integral)[0]) - 4 * self._size
        )
        if break_even_edges <= len(self._edges.tails):
            return
        max_work = 2 * self._work_per_target * len(targets)
        edges = merge_parallel_edges(self._size, self._edges)
        factors = factorize(
            self._size, edges, self._landmark, max_distance, max_work, min(max_edges, break_even_edges), limits
        )
        if factors is None:
            return
        solver = BatchSolver(factors, self._landmark, max_distance, is_integral)

        def solve_batch(first: int) -> None:
            batch = targets[first : first + solver.batch_size]
            query_indices = concatenate_ranges(starts[batch], counts[batch])
            distances = solver.compute_distances(batch)[
                sources[query_indices], np.repeat(np.arange(len(batch)), counts[batch])
            ]
            self._results[query_indices] = np.where(distances < solver.infinity, distances, np.inf)

        with open_thread_pool(
            len(factors.endpoints) * len(targets) > tuning.MIN_THREADED_EDGES * solver.batch_size
        ) as map_batches:
            for _ in map_batches(solve_batch, range(0, len(targets), solver.batch_size)):
                if limits.is_expired():
                    break

    def search_remaining_targets(self, limits: SolveLimits) -> bool:
        """Search from every unresolved target. Return whether all searches finished before the deadline."""
        targets = self._find_unresolved_targets()
        while targets.size and not limits.is_expired():
            done_count, _ = self._query_solver.solve_queries(targets, self._results, tuning.SCATTERED_SLICE_STEPS)
            targets = targets[done_count:]
        return not targets.size

    def _find_unresolved_targets(self) -> Ints:
        starts = self._queries.starts
        targets = np.flatnonzero(np.diff(starts))
        return targets[self._results[starts[targets]] == _UNRESOLVED]
