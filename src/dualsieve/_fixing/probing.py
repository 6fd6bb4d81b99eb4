"""Probing of every integer bound on the LP relaxation of a MIP, with far fewer LPs than bounds.

A probe fixes a binary and solves the LP. If the dual bound exceeds the cutoff, the binary is fixed to its other value
(Savelsbergh, 1994). A general integer is instead minimised and maximised subject to the cutoff: optimisation-based
bound tightening (OBBT). Most probes are skipped:

- the duals of each LP tighten all columns by reduced-cost fixing;
- a bound attained by a point within the cutoff cannot be tightened (Gleixner, Berthold, Mueller and Weltge, 2017);
- one LP bounds all members of a clique, by the dual D_I of Claus, Cambazard, Apeloig and Hoppenot.

A round solves at most two LPs per integer column, plus the clique LPs. Rounds repeat until no bound changes.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dualsieve._engines.lp.cliques import find_row_cliques, select_greedy_cover
from dualsieve._engines.lp.formulation import get_members
from dualsieve._engines.lp.highs import LpResult, LpStatus
from dualsieve._fixing import tuning
from dualsieve._fixing.certificates import has_improving_ray
from dualsieve._fixing.domains import ColumnDomains, CutoffInfeasible
from dualsieve._fixing.model import NormalizedModel
from dualsieve._fixing.reduced_lp import ReducedLp
from dualsieve._fixing.witnesses import Witnesses
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached

#: Called with the round number, the count of undecided bounds, and that count at the start of the round.
ProgressCallback = Callable[[int, int, int], object]
#: The index of each side in a ``Box`` and in the mask of undecided bounds.
_LOWER, _UPPER = range(2)


class UnsolvedRelaxation(Exception):
    """Raised when the relaxation yields neither an optimum nor a certificate that none exists."""


class Prober:
    """Tightens ``domains`` by probing. Call ``solve_root``, then ``run``."""

    def __init__(self, model: NormalizedModel, limits: SolveLimits, progress: ProgressCallback | None) -> None:
        self._model = model
        self._limits = limits
        self._progress = progress
        self.domains = ColumnDomains(model)
        self._box = self.domains.box
        self._witnesses = Witnesses(self._box, model.is_integer)
        self.lp_bound = -math.inf
        self.fixed_by_one_dual = 0
        self.round_count = 0
        #: Number of LPs that HiGHS failed to solve, or reported infeasible without a valid certificate.
        self._failure_count = 0
        self._initial_undecided_count = 0

    def solve_root(self, compute_threshold: Callable[[float], float]) -> None:
        """Solve the root relaxation and apply reduced-cost fixing. ``compute_threshold`` receives the LP bound."""
        if self._model.is_contradictory():
            self.lp_bound = math.inf
            raise CutoffInfeasible
        self._lp = ReducedLp(self._model.rows, self._model.costs, self._box)
        result = self._solve(self._lp, self._box)
        if result.status is LpStatus.UNBOUNDED and has_improving_ray(
            self._model.rows, self._model.costs, self._box, self._limits
        ):
            raise InvalidInput("the relaxation is unbounded, so it has no dual bound; set finite column bounds")
        if result.point is None or result.duals is None:
            try:
                self._apply_result(result)
            except CutoffInfeasible:
                self.lp_bound = math.inf
                raise
            raise UnsolvedRelaxation(f"the relaxation has HiGHS status {result.status.name}, with no valid certificate")
        self.lp_bound = self.domains.certify_lp_bound(result.point, result.duals)
        self.domains.set_threshold(compute_threshold(self.lp_bound))
        self._apply_result(result)
        self.fixed_by_one_dual = int((self._model.is_binary & (self._box.lower == self._box.upper)).sum())

    def run(self) -> bool:
        """Run probing rounds, and return whether a fixpoint was reached with no failed LP or rejected certificate."""
        lower, upper = self._box
        idle_round_count = slow_round_count = 0
        while idle_round_count < tuning.MAX_IDLE_ROUNDS and slow_round_count < tuning.MAX_SLOW_ROUNDS:
            self.round_count += 1
            previous = self._box.copy()
            self._witnesses.drop_outside(self._box)
            self._initial_undecided_count = int(self._witnesses.get_undecided_mask(self._box).sum())
            self._probe(self._box)
            if self.round_count == 1:
                self._probe_cliques()
            self._probe_binaries()
            self._probe_general_integers()
            self._probe(self._box)
            is_changed = (lower > previous.lower) | (upper < previous.upper)
            if not is_changed.any():
                return not (self._failure_count or self.domains.rejected_count)
            idle_round_count = 0 if (is_changed & (lower == upper)).any() else idle_round_count + 1
            has_shrunk = upper - lower < (1 - tuning.MIN_SHRINK_FRACTION) * (previous.upper - previous.lower)
            slow_round_count = 0 if has_shrunk.any() else slow_round_count + 1
        return False

    def _probe_cliques(self) -> None:
        """Solve one LP per clique, with its k members at least 1/k each.

        Stop when too few bounds are decided per LP.
        """
        free_binaries = self._model.is_binary & (self._box.lower < self._box.upper)
        cliques = select_greedy_cover(find_row_cliques(self._model.rows, self._box, free_binaries))
        credit = tuning.INITIAL_CLIQUE_CREDIT
        for clique_index in range(cliques.shape[0]):
            members = get_members(cliques, clique_index)
            is_undecided = self._witnesses.get_undecided_mask(self._box)
            members = members[is_undecided[_UPPER, members]]
            if len(members) > 2:
                lower = self._box.lower.copy()
                lower[members] = 1 / len(members)
                self._probe(Box(lower, self._box.upper))
                decided_count = is_undecided.sum() - self._witnesses.get_undecided_mask(self._box).sum()
                credit = min(credit + decided_count - tuning.CLIQUE_LP_COST, tuning.MAX_CLIQUE_CREDIT)
                if credit < 0:
                    return

    def _probe_binaries(self) -> None:
        """Probe in decreasing order of ``forced_bounds``: a high bound's duals fix the most other columns."""
        is_two_valued = self._model.is_integer & (self._box.upper - self._box.lower == 1)
        for side in (_LOWER, _UPPER):
            columns = np.flatnonzero(self._witnesses.get_undecided_mask(self._box)[side] & is_two_valued)
            for column in columns[np.argsort(-self.domains.forced_bounds[columns], kind="stable")].tolist():
                if self._witnesses.is_undecided(side, column, self._box):
                    status = self._probe(self._box.with_fixed_column(column, self._box[side][column]))
                    if status is LpStatus.INFEASIBLE and self._witnesses.is_undecided(side, column, self._box):
                        self._failure_count += 1

    def _probe_general_integers(self) -> None:
        """Tighten each undecided bound of a general integer by OBBT: one LP per bound, for any domain size."""
        is_multivalued = self._model.is_integer & (self._box.upper - self._box.lower > 1)
        for side, column in np.argwhere(self._witnesses.get_undecided_mask(self._box) & is_multivalued).tolist():
            if not self._witnesses.is_undecided(side, column, self._box):
                continue
            system, obbt_lp = self._obbt_relaxation
            costs = np.zeros(system.column_count)
            direction = 1.0 if side == _LOWER else -1.0
            costs[column] = direction
            obbt_lp.shrink(self._box)
            obbt_lp.set_costs(costs)
            status, point, duals = self._solve(obbt_lp, self._box)
            if status is LpStatus.INFEASIBLE:
                self._failure_count += 1
            if point is not None and duals is not None:
                self.domains.tighten_by_obbt(system, column, direction, duals)
                if self._box.lower[column] - 1e-7 <= point[column] <= self._box.upper[column] + 1e-7:
                    self._witnesses.add(point, self._box)

    @cached_property
    def _obbt_relaxation(self) -> tuple[LinearRows, ReducedLp]:
        system = self._model.rows.with_rows(self._model.costs[None], -np.inf, self.domains.threshold)
        return system, ReducedLp(system, np.zeros(system.column_count), self._box)

    def _probe(self, box: Box) -> LpStatus:
        """Solve the relaxation over ``box``, and apply the result to the domains and the witnesses."""
        self._lp.shrink(self._box)
        result = self._solve(self._lp, box)
        self._apply_result(result)
        return result.status

    def _solve(self, lp: ReducedLp, box: Box) -> LpResult:
        if self._progress:
            self._progress(
                self.round_count,
                int(self._witnesses.get_undecided_mask(self._box).sum()),
                self._initial_undecided_count,
            )
        result = lp.solve(box, self._limits)
        if result.status is LpStatus.STOPPED and self._limits.is_expired():
            raise TimeLimitReached
        self._limits.duals_used += 1
        if result.status in (LpStatus.FAILED, LpStatus.STOPPED):
            self._failure_count += 1
        return result

    def _apply_result(self, result: LpResult) -> None:
        """Tighten the domains by the duals or ray of ``result``, and add its point as a witness."""
        if result.duals is not None:
            if result.status is LpStatus.INFEASIBLE:
                self.domains.tighten_by_ray(result.duals)
            else:
                self.domains.tighten_by_duals(result.duals)
        if result.point is not None and self._model.costs @ result.point <= self.domains.threshold:
            self._witnesses.add(result.point, self._box)
