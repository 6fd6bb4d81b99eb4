"""The paper's Algorithm 1 (ACbyLP): one LP for each set of pairwise incompatible columns.

D_I is the dual of the primal with x >= 1/|I| on I, so each step changes a few bounds and re-solves from a warm start.
By Property 7, its solution gives the forced total of every member, and a lower bound for all other columns.

Differences from the paper:

- The relaxation is solved first. This gives z*, whereas the paper's Zlb is not a valid bound after an early stop.
- Assumption 1 is not required. When D_I is unbounded, the costless LP removes the unsupported columns.
- I contains only the undecided members of a set, and the primal point marks further columns as consistent.
- Banned totals are also computed: from the forced totals where the rows allow it, and otherwise by one LP each.
- If the formulation is only declared ideal, a result is exact only if a verified solution attains each entry.
"""

import math
from collections.abc import Callable

import numpy as np

from dualsieve._engines.lp.cliques import derive_banned_totals, with_singletons
from dualsieve._engines.lp.formulation import Formulation, get_members
from dualsieve._engines.lp.highs import LpResult, LpStatus
from dualsieve._engines.lp.incompatibility import IncompatibilityChecker
from dualsieve._engines.lp.prices import Prices, is_farkas_ray
from dualsieve._engines.lp.solver import INTEGRALITY_TOLERANCE, LpBounds, LpSolver, RootSolution
from dualsieve._engines.lp.support import solve_costless_lp
from dualsieve._engines.lp.witnesses import Witnesses
from dualsieve._engines.results import Domains, Incumbent, MarginalTable
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EPSILON, are_integers
from dualsieve._runtime.types import Bools, Floats, Ints

#: Maps the magnitude of the numbers in the computation to the maximum total that filtering keeps.
ThresholdFunction = Callable[[float], float]


def compute_lp_marginals(
    formulation: Formulation, limits: SolveLimits, incumbent: Incumbent | None = None
) -> MarginalTable:
    """Compute all forced and banned totals. ``incumbent`` is an optional known solution over all columns.

    Raise ``TimeLimitReached`` if the root LP is unsolved at the deadline or, without ``incumbent``, the hard deadline.
    """
    solver = LpSolver(formulation)
    root = solver.solve_root_or_relax(limits if incumbent else limits.extend_to_hard_deadline())
    selected, dual_bound = incumbent or solver.find_best_solution(root, limits)
    is_optimal = dual_bound is None
    algorithm = _AcByLp(solver, root, None, limits, natural_order=True)
    algorithm.mark_solution(selected)
    algorithm.run()
    algorithm.verify_with_witnesses()
    total = math.fsum(formulation.costs[selected]) + 0.0
    selected = selected[selected < formulation.choice_count]
    forced = algorithm.forced[: formulation.choice_count]
    selected_banned = algorithm.banned[selected]
    if is_optimal:
        forced = np.maximum(forced, total)
        selected_banned = np.maximum(selected_banned, total)
        forced[selected] = total
    return MarginalTable(
        total,
        selected,
        forced,
        selected_banned,
        solver.is_ideal and is_optimal and algorithm.is_complete(),
        None if is_optimal else algorithm.dual_bound,
    )


def filter_by_lp(
    formulation: Formulation,
    compute_threshold: ThresholdFunction,
    limits: SolveLimits,
    one_dual: bool = False,
    natural_order: bool = False,
) -> Domains:
    solver = LpSolver(formulation)
    choices = slice(formulation.choice_count)
    root = solver.solve_root_or_relax(limits)
    limits.duals_used += 1
    # Duals reach this magnitude, and non-integer duals have rounding error.
    costs = solver.levels[solver.level_index].costs
    max_cost = 0.0 if are_integers(costs) else float(np.abs(costs).max())
    threshold = compute_threshold(
        float(np.abs(formulation.costs) @ root.point + abs(root.prices.row_objective)) + max_cost
    )
    algorithm = _AcByLp(solver, root, threshold, limits, natural_order)
    if algorithm.dual_bound <= threshold and not one_dual:
        algorithm.run()
        algorithm.verify_with_witnesses()
    keep = algorithm.forced[choices] <= threshold
    mandatory = algorithm.banned[choices] > threshold
    if algorithm.dual_bound > threshold or (mandatory & ~keep).any():
        return Domains(max(algorithm.compute_best_bound(), algorithm.dual_bound))
    is_exact = solver.is_ideal and not one_dual
    return Domains(algorithm.compute_best_bound(), keep, mandatory, is_exact and algorithm.is_complete(), is_exact)


class _AcByLp:
    """One run of Algorithm 1: lower bounds on all forced and banned totals, and masks of the entries still open.

    An entry is open while it is undecided against ``threshold`` or, if ``threshold`` is ``None``, not exact.
    """

    def __init__(
        self, solver: LpSolver, root: RootSolution, threshold: float | None, limits: SolveLimits, natural_order: bool
    ) -> None:
        self._solver = solver
        self._threshold = threshold
        self._limits = limits
        self._formulation = solver.formulation
        self._natural_order = natural_order
        #: An entry whose lower bound exceeds this is closed.
        self._max_total = np.finfo(np.float64).max if threshold is None else threshold
        self.dual_bound, self.forced, self.banned = solver.compute_bounds(root.prices)
        is_free_choice = solver.is_free & (np.arange(len(self.forced)) < self._formulation.choice_count)
        self._open_forced = is_free_choice
        self._open_banned = is_free_choice.copy()
        self._groups = with_singletons(self._formulation.structure.groups, is_free_choice)
        self._incompatibility = (
            None if self._formulation.structure.is_certified else IncompatibilityChecker(self._formulation)
        )
        self._root_level = solver.level_index
        self._optimum = solver.get_proven_optimum(root)
        self._witnesses = Witnesses(solver) if solver.ideality_claim and solver.is_ideal else None
        self._is_certified = root.selected is not None and solver.is_accurate(
            root.prices, solver.compute_duality_gap(root.prices, np.rint(root.point), solver.box)
        )
        self._is_support_known = False
        self._has_tried_support = False
        self._add_witness(root.selected)
        if threshold is not None:
            self._open_forced &= root.point < 1 - INTEGRALITY_TOLERANCE
            self._open_banned &= root.point > INTEGRALITY_TOLERANCE
            self._merge_bounds(LpBounds(self.dual_bound, self.forced, self.banned))

    def mark_solution(self, selected: Ints) -> None:
        """Close the entries that the solution ``selected`` attains."""
        is_selected = np.zeros(len(self.forced), bool)
        is_selected[selected] = True
        self._open_forced &= ~is_selected
        self._open_banned &= is_selected
        self._add_witness(selected)

    def is_complete(self) -> bool:
        return self._is_certified and not (self._open_forced.any() or self._open_banned.any())

    def compute_best_bound(self) -> float:
        if self._optimum is not None:
            return self._optimum
        return max(self.dual_bound, float(np.minimum(self.forced, self.banned).max(initial=-np.inf)))

    def run(self) -> None:
        solver = self._solver
        for _ in solver.iter_levels(self._root_level):
            is_pending = self._open_forced.copy()
            while not self._limits.is_exhausted() and (members := self._select_next_set(is_pending)).size:
                is_pending[members] = False
                self._process_set(members)
        self._derive_banned_from_cliques()
        for _ in solver.iter_levels(self._root_level):
            for column in np.flatnonzero(self._open_banned).tolist():
                if self._open_banned[column] and not self._limits.is_exhausted():
                    self._solve_banned(column)

    def verify_with_witnesses(self) -> None:
        """For a formulation only declared ideal, find a witness for each kept value or each finite table entry.

        The primal points of D_I are fractional, so an entry that no earlier solution attains takes one more LP.
        """
        solver = self._solver
        if self._witnesses is None or not self.is_complete():
            return
        for _ in solver.iter_levels(self._root_level):
            pending = self._find_unattained(self._witnesses)
            while pending.any() and solver.is_ideal and not self._limits.is_expired():
                value, column = divmod(int(np.argmax(pending)), self._formulation.choice_count)
                result, box = (
                    solver.solve_with_lower_bound(np.array([column]), 1.0, self._limits)
                    if value
                    else solver.solve_with_ban(column, self._limits)
                )
                if result.status is LpStatus.INFEASIBLE and is_farkas_ray(solver.system, result.duals, box):
                    solver.disprove_ideal(f"column {column} can be fractional but never {value}")
                self._apply_duals(result, box, 1)
                pending[value, column] = False
                pending &= self._find_unattained(self._witnesses)
        self._is_certified = not self._find_unattained(self._witnesses).any()
        if self._is_certified and self._threshold is None:
            self.banned, self.forced = self._witnesses.totals

    def _find_unattained(self, witnesses: Witnesses) -> Bools:
        """Return a mask, by value and column, of the bounds within the threshold that have no witness."""
        bounds = np.array([self.banned, self.forced])[:, : self._formulation.choice_count]
        is_attained = witnesses.find_attained(bounds if self._threshold is None else self._threshold)
        return (bounds <= self._max_total) & ~is_attained

    def _add_witness(self, selected: Ints | None) -> None:
        if self._witnesses is not None:
            self._witnesses.add_solution(selected)

    def _select_next_set(self, is_pending: Bools) -> Ints:
        """Return the pending members of the set with the most open columns, weighted by closeness to the threshold."""
        is_pending &= self._open_forced
        weights = 1.0 * is_pending
        if not self._natural_order and self._threshold is not None and self._threshold > self.dual_bound:
            # Halving the terms prevents overflow, and 1e-300 prevents division by zero.
            span = self._threshold / 2 - self.dual_bound / 2 + 1e-300
            # The cube favours bounds near the threshold, and 0.001 keeps the weight of each pending column positive.
            weights *= (
                0.001 + np.clip((np.minimum(self.forced, self._threshold) / 2 - self.dual_bound / 2) / span, 0, 1) ** 3
            )
        scores = self._groups @ weights
        if not scores.any():
            return np.empty(0, np.int64)
        members = get_members(self._groups, int(np.argmax(scores > 0 if self._natural_order else scores)))
        return members[is_pending[members]]

    def _process_set(self, members: Ints) -> None:
        """Solve D_I, and retry on subsets of ``members`` if some are unsupported or incompatibility is not proven."""
        pending = [members]
        while pending and not self._limits.is_exhausted():
            members = pending.pop()
            members = members[self._open_forced[members]]
            if not members.size:
                continue
            is_incompatible = self._incompatibility is None or self._incompatibility.is_incompatible(
                members, self._limits
            )
            if is_incompatible and self._solve_set(members):
                continue
            if not self._open_forced[members].all():
                pending.append(members)
            elif len(members) > 1:
                pending += np.array_split(members, 2)

    def _solve_set(self, members: Ints) -> bool:
        """Solve D_I for ``members``, tighten all bounds, and return whether the duals were accurate."""
        solver = self._solver
        member_count = len(members)
        duals_only = self._threshold is None and member_count > 1  # Marginals do not need the primal point.
        result, box = solver.solve_with_lower_bound(members, 1 / member_count, self._limits, duals_only)
        self._limits.duals_used += 1
        if result.status is LpStatus.INFEASIBLE:
            self._remove_unsupported(result, members)
        prices = self._apply_duals(result, box, member_count)
        if prices is None and duals_only and result.status is LpStatus.OPTIMAL:
            prices = self._apply_duals(
                solver.solve_with_lower_bound(members, 1 / member_count, self._limits)[0], box, member_count
            )
        if prices is None:
            return False
        totals = prices.compute_objective(solver.box) + np.maximum(prices.reduced[members], 0.0)
        self._close_members(self._open_forced, self.forced, members, totals, result.point)
        return True

    def _remove_unsupported(self, result: LpResult, members: Ints) -> None:
        if self._is_support_known:
            self._solver.disprove_ideal(f"one of the columns {members[:10].tolist()} can be positive but never 1")
        self._apply_ray(result.duals)
        if not self._has_tried_support and self._open_forced.sum() > 1 and not self._limits.is_exhausted():
            status, _, duals = solve_costless_lp(self._formulation, self._limits)
            self._limits.duals_used += 1
            self._has_tried_support = True
            self._is_support_known = status is LpStatus.OPTIMAL
            self._apply_ray(duals)

    def _apply_ray(self, ray: Floats | None) -> None:
        if ray is not None:
            self._merge_bounds(self._solver.compute_ray_bounds(ray))

    def _solve_banned(self, column: int) -> None:
        result, box = self._solver.solve_with_ban(column, self._limits)
        self._limits.duals_used += 1
        if result.status is LpStatus.INFEASIBLE:
            self._apply_ray(result.duals)
        prices = self._apply_duals(result, box, 1)
        if prices is not None:
            self._close_members(
                self._open_banned,
                self.banned,
                np.array([column]),
                np.array([prices.compute_objective(box)]),
                result.point,
            )

    def _apply_duals(self, result: LpResult, box: Box, member_count: int) -> Prices | None:
        """Tighten all bounds with the optimal duals of ``result``.

        Return their prices if the duality gap is negligible.
        """
        solver = self._solver
        status, point, duals = result
        if status is not LpStatus.OPTIMAL or duals is None:
            return None
        if member_count == 1 and point is not None:
            self._add_witness(solver.check_vertex(point))
        prices = solver.price_columns(duals)
        self._merge_bounds(solver.compute_bounds(prices))
        gap = (
            solver.compute_objective_gap(prices, box)
            if point is None
            else solver.compute_duality_gap(prices, point, box)
        )
        return prices if solver.is_accurate(prices, member_count * gap) else None

    def _merge_bounds(self, bounds: LpBounds) -> None:
        np.maximum(self.forced, bounds.forced, out=self.forced)
        np.maximum(self.banned, bounds.banned, out=self.banned)
        self._open_forced &= self.forced <= self._max_total
        self._open_banned &= self.banned <= self._max_total

    def _close_members(
        self, is_open: Bools, bounds: Floats, members: Ints, totals: Floats, point: Floats | None
    ) -> None:
        """Close the ``members`` whose ``totals`` are exact at the current cost level."""
        level = self._solver.levels[self._solver.level_index]
        is_resolved = is_open[members] & (totals < level.threshold)
        if self._threshold is None and self._solver.is_ideal and self._witnesses is None and not level.is_integral:
            bounds[members[is_resolved]] = totals[is_resolved]  # The safe bound is a few rounding errors lower.
        is_open[members[is_resolved]] = False
        if self._threshold is not None and self._solver.is_ideal and point is not None:
            # The point averages one optimal solution per member, and this fraction of them is within the threshold.
            fraction = np.count_nonzero(is_resolved) / len(members)
            self._open_forced &= point <= 1 - fraction + INTEGRALITY_TOLERANCE
            self._open_banned &= point >= fraction - INTEGRALITY_TOLERANCE

    def _derive_banned_from_cliques(self) -> None:
        best_bound = self.compute_best_bound()
        if best_bound == np.inf:
            return
        costs = self._formulation.costs
        is_integral = self._solver.levels[-1].is_integral and abs(best_bound) + np.abs(costs).max(initial=0.0) <= 2**53
        isolated_bounds = (
            best_bound
            - costs
            - (0.0 if is_integral or self._threshold is None else 4 * EPSILON * (abs(best_bound) + np.abs(costs)))
        )
        banned, is_covered = derive_banned_totals(
            self._formulation.rows, self._formulation.choice_count, self.forced, isolated_bounds
        )
        self._merge_bounds(LpBounds(best_bound, self.forced, banned))
        if not self._open_forced.any():
            # A total this far below the cost has lost digits in the subtraction, so its entry stays open.
            has_cancellation = (np.abs(banned) < 1e-3 * np.abs(costs)) & (banned == isolated_bounds) & (not is_integral)
            self._open_banned &= ~is_covered | has_cancellation
            if self._threshold is not None and self._incompatibility is None:
                is_kept = (self.forced <= self._threshold) & self._solver.is_free
                is_kept[self._formulation.choice_count :] = False
                has_multiple_kept = self._groups @ (1.0 * is_kept) > 1
                # If a set has two kept members, each has a solution without it, so no member is mandatory.
                self._open_banned &= self._groups.T @ (1.0 * has_multiple_kept) == 0
