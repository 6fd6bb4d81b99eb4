"""Shortest path under side constraints, by beam search with a growing beam and core until the gap is closed.

As in Beasley and Christofides (1989), Lagrangian costs bound the paths through each arc. A round sweeps the core: the
arcs with the lowest bounds. If the excluded arcs have bounds >= 50 and the dropped labels have bounds >= 47, every
unexplored path costs at least 47, and the beam grows faster than the core. Growth is geometric, so the last rounds
dominate the running time. The problem is NP-hard, and the required beam width can be exponential.
"""

import math
import sys

import numpy as np

from dualsieve._engines.dag.labelling import tuning
from dualsieve._engines.dag.labelling.completion import CompletionBounds, compute_completion_bounds, count_max_passes
from dualsieve._engines.dag.labelling.core_graph import CoreGraph, PathGraph
from dualsieve._engines.dag.labelling.resources import build_resources
from dualsieve._engines.dag.labelling.support import compute_choice_support, compute_link_support
from dualsieve._engines.dag.labelling.sweep import Sweep
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import ExactSolver, LagrangianCosts, SearchAborted, Support, WorkLimit
from dualsieve._engines.gap_schedule import compute_core_threshold
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints

_MAX_FLOAT = sys.float_info.max


class LabellingSolver(ExactSolver):
    """Exact solver. Each round proves a dual bound: the minimum bound of an excluded arc or a dropped label.

    ``required`` lists the choices that every solution must select, if ``graph`` does not enforce them.
    """

    def __init__(
        self,
        engine: Engine,
        graph: PathGraph,
        rows: LinearRows,
        lagrangian: LagrangianCosts,
        required: Ints | None = None,
    ) -> None:
        self._engine = engine
        self._params = engine.get_params(tuning.LabellingParams)
        self._graph = graph
        self._lagrangian = lagrangian
        #: Label costs, bounds and cutoffs are expressed in these reweighted costs.
        self._reweighting = engine.get_reweighting()
        self._costs = np.append(self._reweighting.costs, 0.0)
        self._resources = build_resources(
            rows, lagrangian.multipliers, np.empty(0, np.int64) if required is None else required
        )
        self._min_total = 0.0 if graph.source == graph.sink else float(graph.totals.min())
        self._beam_width: float = self._params.initial_beam_width
        self._extra_arc_count: float = self._params.initial_extra_arcs

    def search(self, state: SearchState, work_limit: WorkLimit) -> None:
        state.raise_bound(float(self._lagrangian.compute_dual_bound(self._min_total)))
        try:
            while not state.is_settled:
                self._run_round(state, work_limit)
        except (FloatingPointError, MemoryError):
            raise SearchAborted from None

    def find_support(self, cutoff: float, supported: Bools, work_limit: WorkLimit) -> Support | None:
        cutoff = min(cutoff, _MAX_FLOAT)
        arcs, _ = self._select_core_arcs(cutoff, len(self._graph.totals))
        try:
            core = self._build_core(arcs, work_limit)
            completions = (
                self._compute_completion(core, cutoff, work_limit),
                self._compute_completion(core.reverse, cutoff, work_limit),
            )
        except (FloatingPointError, MemoryError, SearchAborted):
            return None
        link_masks = compute_link_support(
            core,
            completions,
            self._reweighting.compute_threshold(cutoff),
            self._compute_label_memory(arcs),
            self._params,
            work_limit,
        )
        return compute_choice_support(self._graph, core, link_masks, len(self._engine.costs))

    def _run_round(self, state: SearchState, work_limit: WorkLimit) -> None:
        """Sweep one core, and update the beam width and the core size for the next round."""
        cutoff = state.cutoff
        arcs, excluded_bound = self._select_core_arcs(cutoff, int(self._extra_arc_count))
        core = self._build_core(arcs, work_limit)
        completion = self._compute_completion(core, min(cutoff, excluded_bound), work_limit)
        sweep = Sweep(
            core,
            completion,
            self._reweighting.compute_threshold(cutoff),
            int(self._beam_width),
            self._compute_label_memory(arcs),
            self._params,
        )
        try:
            sweep.run(work_limit)
        finally:
            is_accepted = self._offer_path(sweep.find_best_path(), state)
        if not is_accepted:  # The rejected path may have dominated feasible solutions.
            raise SearchAborted
        dropped_bound = self._reweighting.compute_dual_bound(sweep.state.min_dropped_bound)
        pruned_bound = max(
            self._reweighting.compute_dual_bound(sweep.state.min_pruned_bound), math.nextafter(cutoff, math.inf)
        )
        state.raise_bound(min(excluded_bound, pruned_bound, dropped_bound))
        if dropped_bound <= state.cutoff:
            self._beam_width *= self._choose_growth_factor(dropped_bound, excluded_bound)
        if excluded_bound <= state.cutoff:
            self._extra_arc_count *= self._choose_growth_factor(excluded_bound, dropped_bound)

    def _choose_growth_factor(self, dual_bound: float, other_dual_bound: float) -> float:
        """Return the growth factor of the beam or the core, whichever limits the proof to ``dual_bound``."""
        if self._engine.is_integral and np.ceil(dual_bound) == np.ceil(other_dual_bound):
            return tuning.EVEN_GROWTH
        return tuning.FAST_GROWTH if dual_bound <= other_dual_bound else tuning.SLOW_GROWTH

    def _compute_label_memory(self, arcs: Ints) -> float:
        """Return the bytes available for labels, after the core of ``arcs`` and its completion bounds."""
        # The estimate is four floats per arc and backward pass.
        return self._params.max_memory_bytes - 32 * count_max_passes(self._resources) * len(arcs)

    @np.errstate(over="raise")
    def _build_core(self, arcs: Ints, work_limit: WorkLimit) -> CoreGraph:
        if self._compute_label_memory(arcs) < self._params.max_memory_bytes / 4:
            raise MemoryError
        work_limit.add_work(tuning.ROUND_WORK + len(self._graph.totals) / 2 + 10 * len(arcs))
        return CoreGraph(self._graph, arcs, self._costs, self._resources)

    @np.errstate(over="raise", invalid="raise")
    def _compute_completion(self, core: CoreGraph, max_total: float, work_limit: WorkLimit) -> CompletionBounds:
        """Return completion bounds that are tightest for paths of cost up to about ``max_total``."""
        work_limit.add_work(
            count_max_passes(self._resources) * len(core.links.tails) * (2 if core.order is None else 0.5)
        )
        max_path_cost = float(core.magnitudes[0])
        gap = min(max_total - float(self._lagrangian.compute_dual_bound(self._min_total)), max_path_cost + 1)
        return compute_completion_bounds(
            core, self._resources, max(gap, 0.5 if self._engine.is_integral else 1e-9 * max_path_cost)
        )

    def _select_core_arcs(self, cutoff: float, extra_arc_count: int) -> tuple[Ints, float]:
        """Return the arcs of the next core, and a lower bound on the solutions that use any other arc."""
        totals = self._graph.totals
        threshold = _MAX_FLOAT if cutoff == _MAX_FLOAT else min(self._lagrangian.compute_threshold(cutoff), _MAX_FLOAT)
        suboptimal_totals = totals[totals > self._min_total]
        in_core = totals <= compute_core_threshold(
            suboptimal_totals, extra_arc_count, threshold, tuning.MAX_CORE_FRACTION
        )
        min_excluded_total = float(np.where(in_core, np.inf, totals).min(initial=np.inf))
        if min_excluded_total == math.inf:
            return np.flatnonzero(in_core), math.inf
        excluded_bound = float(self._lagrangian.compute_dual_bound(min_excluded_total))
        if min_excluded_total > threshold:
            excluded_bound = max(excluded_bound, math.nextafter(cutoff, math.inf))
        return np.flatnonzero(in_core), excluded_bound

    def _offer_path(self, arcs: Ints | None, state: SearchState) -> bool:
        """Offer the path ``arcs``, if any, to ``state``. Return False only if ``state`` rejects it."""
        if arcs is None:
            return True
        selected = self._graph.choices[arcs]
        return state.offer_solution(selected[selected < len(self._engine.costs)])
