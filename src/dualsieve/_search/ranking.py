"""K-best enumeration by binary partitioning, as Chegireddy and Hamacher (1987) do for matchings.

A subproblem stores its best solution, its second-best total, and a choice on which the two solutions differ. If the
best is {a, b} and the second best {a, c}, the first is optimal in the child that forces b, and the second in the child
that bans b. A heap orders the subproblems by second-best total. No child is infeasible: each solution takes one solve
and two second-best searches, and k solutions need O(k) subproblems.
"""

import heapq
import math
from collections.abc import Collection, Iterator
from itertools import count

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.ranking_fallback import RankingFallback
from dualsieve._engines.subproblem import Subproblem
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import compute_cancellation
from dualsieve._runtime.types import Ints


def iter_solutions_in_order(
    engine: Engine, bound: float, limits: SolveLimits | None = None
) -> Iterator[tuple[float, Ints]]:
    """Yield the total and the selected choices of each solution within ``bound``, best first.

    Raise ``TimeLimitReached`` if ``limits`` expires during the search for the next solution.
    """
    limits = limits or SolveLimits()
    try:
        engine.check_required()
        best = engine.solve_to_optimality(limits)
    except Infeasible:
        return
    previous_total = engine.compute_total(best)
    threshold = _compute_threshold(engine, bound)
    solutions = engine.enumerate_solutions(threshold, limits)
    solutions = solutions or _iter_unseen_solutions(engine, best, threshold, (), limits)
    while True:
        try:
            for total, selected in solutions:
                if total > bound and total > engine.loosen_bound(bound, _compute_magnitude(engine, selected)):
                    continue
                if total < previous_total <= engine.loosen_bound(total, _compute_magnitude(engine, selected)):
                    total = previous_total  # Keep the totals non-decreasing despite rounding.
                previous_total = total
                yield total, selected
            return
        except RankingFallback as fallback:
            solutions = _iter_fallback_solutions(engine, best, threshold, fallback, limits)


def _compute_threshold(engine: Engine, bound: float) -> float:
    """Return ``bound``, loosened by the maximum rounding error of a total in the search."""
    if engine.is_integral or math.isinf(bound):
        return engine.loosen_bound(bound, 0.0)
    return engine.loosen_bound(
        bound, engine.compute_dual_magnitude() + compute_cancellation(engine.costs, engine.max_term_count)
    )


def _compute_magnitude(engine: Engine, selected: Ints) -> float:
    return float(np.abs(engine.costs[selected]).sum())


def _iter_fallback_solutions(
    engine: Engine, best: Ints, threshold: float, fallback: RankingFallback, limits: SolveLimits
) -> Iterator[tuple[float, Ints]]:
    seen = set(fallback.seen_solutions)
    for core in fallback.cores:
        for core_selected in _iter_best_first(core.engine, core.engine.solve(), core.threshold, limits):
            selected = core.choices[core_selected]
            if selected.tobytes() not in seen:
                seen.add(selected.tobytes())
                yield engine.compute_total(selected), selected
        if core.threshold >= threshold:
            return
    yield from _iter_unseen_solutions(engine, best, threshold, seen, limits)


def _iter_unseen_solutions(
    engine: Engine, best: Ints, threshold: float, seen: Collection[bytes], limits: SolveLimits
) -> Iterator[tuple[float, Ints]]:
    for selected in _iter_best_first(engine, best, threshold, limits):
        if not seen or selected.tobytes() not in seen:
            yield engine.compute_total(selected), selected


def _iter_best_first(engine: Engine, best: Ints, threshold: float, limits: SolveLimits) -> Iterator[Ints]:
    """Yield ``best``, then the selected choices of each other solution whose total is within ``threshold``."""
    yield best
    subproblem_solver = engine.create_subproblem_solver(threshold, limits)

    def solve_subproblem(decisions: Ints, parent: Subproblem | None, selected: Ints | None) -> Subproblem:
        """Solve the subproblem under ``decisions``. ``selected`` is its best solution, if known."""
        warm_start = None
        if subproblem_solver is not None:
            subproblem = subproblem_solver(decisions, parent, parent is not None and selected is not None)
            # NaN means that the engine's solver left the second-best search to the generic code below.
            if not math.isnan(subproblem.second_best_total):
                return subproblem
            selected = subproblem.selected
            warm_start = subproblem.warm_start
        restricted_engine = engine.with_decisions(decisions) if decisions.size else engine
        if selected is None:
            selected = restricted_engine.solve_to_optimality(limits)
        second_best = restricted_engine.find_second_best(selected, limits)
        limits.check_deadline()
        return Subproblem(decisions, selected, *second_best, warm_start)

    heap: list[tuple[float, int, Subproblem]] = []
    # Among equal totals, the newest subproblem is popped first.
    tie_breakers = count(0, -1)
    new_subproblems = [solve_subproblem(np.empty(0, np.int64), parent=None, selected=best)]
    while True:
        for subproblem in new_subproblems:
            if subproblem.second_best_total < math.inf and subproblem.second_best_total <= threshold:
                heapq.heappush(heap, (subproblem.second_best_total, next(tie_breakers), subproblem))
        if not heap:
            return
        _, _, parent = heapq.heappop(heap)
        ban_decisions = np.concatenate((parent.decisions, [~parent.branching_decision]))
        force_decisions = ban_decisions.copy()
        force_decisions[-1] = parent.branching_decision
        new_subproblems = [solve_subproblem(ban_decisions, parent, selected=None)]
        yield new_subproblems[0].selected
        new_subproblems.append(solve_subproblem(force_decisions, parent, parent.selected))
