"""Optimisation over 0/1 points with HiGHS's MIP solver, restricted to models on which it is numerically reliable.

- Every row passed to HiGHS has small integer coefficients, and admits every true solution (``SmallRows``).
- Every returned point is verified. If it satisfies only the rounded row, a cover inequality cuts it off.
- HiGHS's dual bound is reduced by a safety margin (``ScaledObjective``). If the margin prevents a proof of optimality,
  HiGHS searches again with that point and its ties excluded.
- If those cuts do not converge, the violated rows and the cutoff are encoded digit by digit. HiGHS can miss solutions
  on digit rows, so a run with them only supplies solutions. The proof comes from ``branch_and_bound`` or from safe
  runs, which are runs without digit rows.
- HiGHS's dual simplex can cycle at the root on digit rows. A run with them has a timeout, and is restarted with
  another seed.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import highspy
import numpy as np

from dualsieve._engines.exact_solver import Cuts
from dualsieve._engines.lp.branching import branch_and_bound
from dualsieve._engines.lp.feasibility import satisfies_rows, widen_sides
from dualsieve._engines.lp.highs_runner import run_mip
from dualsieve._engines.lp.objective import ScaledObjective
from dualsieve._engines.lp.small_rows import SmallRows, build_cover_cut
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_highs import create_highs, pass_model
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.errors import SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats

#: Callback that offers a 0/1 point to the state if it is a solution, and otherwise may return cuts that exclude it.
CandidateCallback = Callable[[Bools], Cuts | None]

_HIGHS_STATUS = highspy.HighsModelStatus
_INFEASIBLE_STATUSES = (_HIGHS_STATUS.kInfeasible, _HIGHS_STATUS.kObjectiveBound)
#: Up to this many near ties are cut off individually. The cutoff row is long and exact, and slows HiGHS severalfold.
_MAX_TIE_CUTS = 3
_STOPPED_STATUSES = (_HIGHS_STATUS.kTimeLimit, _HIGHS_STATUS.kInterrupt)
#: The number of runs without digit rows that precede the first run with them.
_INITIAL_SAFE_RUNS = 8
#: The initial node limit of ``branch_and_bound``.
_MAX_CHECK_NODES = 1024
#: The initial timeout of a run on digit rows, in seconds: a constant plus a term per matrix entry.
_BASE_TIMEOUT = 0.5
_TIMEOUT_PER_ENTRY = 1e-3
#: Each restart multiplies the timeout by this factor.
_TIMEOUT_GROWTH = 4


def solve_binary_program(system: LinearRows, box: Box, state: SearchState, limits: SolveLimits) -> None:
    """Search the 0/1 points of ``system`` until ``state`` is settled or the time limit expires.

    ``branch_and_bound`` verifies HiGHS's status "infeasible", and replaces HiGHS if HiGHS fails.
    """

    def check_point(point: Bools) -> None:
        if satisfies_rows(system, point.astype(np.float64)):
            state.offer_solution(np.flatnonzero(point))

    widened = widen_sides(system)
    try:
        MipSearch(widened, state.costs, box, state, check_point, checks_infeasibility=True).run(limits)
    except SolverError:
        if branch_and_bound(widened, state.costs, box, state, check_point, limits):
            state.exclude_below(math.inf)


class MipSearch:
    """Searches a subset of the solutions of ``state``. ``outside_bound`` is a lower bound on all the others."""

    def __init__(
        self,
        system: LinearRows,
        costs: Floats,
        box: Box,
        state: SearchState,
        check_point: CandidateCallback,
        outside_bound: float = math.inf,
        checks_infeasibility: bool = False,
    ) -> None:
        self._system = system
        self._costs = costs
        self._box = box
        self._state = state
        self._check_point = check_point
        self._outside_bound = outside_bound
        #: Mask of the rows that a point returned by HiGHS has violated.
        self._needs_exact_row = np.zeros(system.row_count, bool)
        #: Final points of earlier runs that exceeded the cutoff by less than the safety margin.
        self._near_ties: list[Bools] = []
        #: A lower bound on the points of this subset that are within the cutoff.
        self._dual_bound = -math.inf
        #: Whether the model has changed since it was passed to HiGHS.
        self._is_stale = False
        #: The number of runs that timed out at the root node. It is HiGHS's random seed.
        self._restart_count = 0
        #: Whether the last run got past the root node before its timeout, so that the next one needs no timeout.
        self._has_passed_root = False
        self._allows_digit_rows = False
        #: Whether ``_dual_bound`` may depend on a run with digit rows.
        self._has_used_digit_rows = False
        self._checks_infeasibility = checks_infeasibility

    def run(self, limits: SolveLimits) -> None:
        """Search until no point is left within the cutoff or time expires. Raise ``SolverError`` if HiGHS fails."""
        self._run_highs(limits, _INITIAL_SAFE_RUNS)
        self._allows_digit_rows = True
        self._run_highs(limits, math.inf)
        self._allows_digit_rows = False
        if self._has_used_digit_rows:
            # The state already holds the bounds of the safe runs.
            self._dual_bound, self._has_used_digit_rows = -math.inf, False
        work_factor = 1
        while not self._should_stop(limits):
            if self._run_branch_and_bound(limits, work_factor * _MAX_CHECK_NODES):
                self._state.exclude_below(self._outside_bound)
                return
            self._run_highs(limits, work_factor)
            work_factor *= 2
        if self._needs_infeasibility_check():
            is_complete = self._run_branch_and_bound(limits, _MAX_CHECK_NODES)
            if is_complete or self._state.selected is None:
                self._state.exclude_below(self._outside_bound)
        else:
            self._state.exclude_below(min(self._dual_bound, self._outside_bound))

    def _run_highs(self, limits: SolveLimits, max_runs: float) -> None:
        while max_runs > 0 and not self._should_stop(limits):
            max_runs -= 1
            self._run_highs_once(limits)

    def _run_branch_and_bound(self, limits: SolveLimits, max_nodes: int) -> bool:
        return branch_and_bound(self._system, self._costs, self._box, self._state, self._check_point, limits, max_nodes)

    def _needs_infeasibility_check(self) -> bool:
        """Return whether HiGHS's status "infeasible" must be verified before it is applied to the state."""
        return self._checks_infeasibility and self._state.selected is None and self._dual_bound > self._state.cutoff

    def _should_stop(self, limits: SolveLimits) -> bool:
        return self._dual_bound > self._state.cutoff or self._state.is_settled or limits.is_expired()

    def _run_highs_once(self, limits: SolveLimits) -> None:
        cutoff = self._state.cutoff
        box = self._tighten_box(cutoff)
        objective = ScaledObjective(self._costs, self._system, box)
        highs = self._build_model(box, objective, cutoff)
        if highs is None:
            self._raise_bound(math.inf)
            return

        def should_interrupt(progress: Any) -> bool:
            self._raise_bound(objective.from_highs_bound(progress.mip_dual_bound))
            return self._is_stale or self._should_stop(limits)

        self._is_stale = False
        highs.setOptionValue("time_limit", min(limits.get_remaining_seconds(), highs.getOptions().time_limit))
        run_mip(highs, should_interrupt, self._process_candidate)
        has_timed_out = highs.getModelStatus() == _HIGHS_STATUS.kTimeLimit
        self._has_passed_root = has_timed_out and highs.getInfo().mip_node_count > 0
        self._restart_count += has_timed_out and not self._has_passed_root
        self._process_result(highs, objective)

    def _tighten_box(self, cutoff: float) -> Box:
        """Return the box with columns far above ``cutoff`` fixed at 0, so that they do not set the cost scale."""
        lower, upper = self._box
        max_gain = -float(self._costs[(self._costs < 0) & (upper > 0)].sum())
        # Halving the cost leaves a margin for the rounding error of ``max_gain``.
        exceeds_cutoff = (self._costs / 2 > abs(cutoff) + max_gain) & (lower == 0)
        return Box(lower, np.where(exceeds_cutoff, 0.0, upper))

    def _build_model(self, box: Box, objective: ScaledObjective, cutoff: float) -> Any:
        """Build the HiGHS model, or return ``None`` if a lower bound exceeds its upper bound."""
        rows = SmallRows(self._system, box, self._needs_exact_row & self._allows_digit_rows)
        highs_cutoff = objective.to_highs_cutoff(cutoff)
        for point in self._near_ties:
            rows.add_improvement_cut(self._costs, point)
        if self._allows_digit_rows and len(self._near_ties) > _MAX_TIE_CUTS and highs_cutoff < math.inf:
            rows.add_row(
                np.arange(len(box.lower)), objective.shifted_costs, Fraction(cutoff) - objective.offset, is_exact=True
            )
        model = rows.build_model(objective.scaled_costs)
        if model.is_contradictory():
            return None
        highs = create_highs(
            mip_rel_gap=0.0, mip_abs_gap=0.0, objective_bound=highs_cutoff, random_seed=self._restart_count
        )
        if rows.has_digit_rows:
            self._has_used_digit_rows = True
            highs.setOptionValue("presolve", "off")
        if rows.has_digit_rows and not self._has_passed_root:
            highs.setOptionValue(
                "time_limit",
                (_BASE_TIMEOUT + _TIMEOUT_PER_ENTRY * model.rows.by_column.nnz) * _TIMEOUT_GROWTH**self._restart_count,
            )
        pass_model(highs, model)
        return highs

    def _process_result(self, highs: Any, objective: ScaledObjective) -> None:
        """Apply the result of a run, and change the model so that a further run cannot return the same point."""
        status = highs.getModelStatus()
        solution = highs.getSolution()
        values = np.array(solution.col_value) if solution.value_valid else None
        if values is not None:
            self._process_candidate(values)
        if status in _INFEASIBLE_STATUSES:
            self._raise_bound(math.inf)
        elif status == _HIGHS_STATUS.kOptimal and values is not None:
            self._raise_bound(objective.from_highs_bound(highs.getInfo().mip_dual_bound))
            if not self._is_stale and self._dual_bound <= self._state.cutoff:
                self._exclude_point(values[: len(self._costs)] > 0.5)
        elif status not in _STOPPED_STATUSES and not self._is_stale:
            raise SolverError(f"HiGHS's MIP solver failed: {highs.modelStatusToString(status).lower()}")

    def _process_candidate(self, values: Floats) -> None:
        """Pass the point ``values`` to ``check_point``, and add cuts for the rows that it violates."""
        # HiGHS can mark values outside the bounds as valid, as it does for an infeasible model without presolve.
        point = np.clip(values[: len(self._costs)], *self._box) > 0.5
        system = self._system
        cuts = self._check_point(point)
        activity = system.by_column @ (1.0 * point)
        violated = np.flatnonzero((activity < system.lower) | (activity > system.upper))
        self._is_stale |= self._allows_digit_rows and not self._needs_exact_row[violated].all()
        self._needs_exact_row[violated] = True
        for cut in [cuts, *(build_cover_cut(system, row, point) for row in violated.tolist())]:
            if cut is not None:
                self._add_cuts(cut)
                self._is_stale = True

    def _exclude_point(self, point: Bools) -> None:
        """Cut off a ``point`` that has already been checked."""
        if math.fsum(self._costs[point]) > self._state.cutoff:
            self._near_ties.append(point)
        else:
            # A no-good cut: it excludes only ``point``.
            self._add_cuts(Cuts(np.where(point, 1.0, -1.0)[None], np.array([point.sum() - 1.0])))

    def _add_cuts(self, cuts: Cuts) -> None:
        cut_count = len(cuts.upper)
        self._system = self._system.with_rows(cuts.matrix, np.full(cut_count, -np.inf), cuts.upper)
        self._needs_exact_row = np.append(self._needs_exact_row, np.ones(cut_count, bool))

    def _raise_bound(self, dual_bound: float) -> None:
        if dual_bound > self._dual_bound:
            self._dual_bound = dual_bound
            if not (self._has_used_digit_rows or self._needs_infeasibility_check()):
                self._state.exclude_below(min(dual_bound, self._outside_bound))
