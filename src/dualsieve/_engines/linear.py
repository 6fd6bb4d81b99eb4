"""LP-based filtering: a ``FilteringMethod`` for any engine, and the engine of a general 0/1 linear program."""

from dataclasses import replace

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.lp.ac_by_lp import compute_lp_marginals, filter_by_lp
from dualsieve._engines.lp.formulation import Formulation, Structure, get_members
from dualsieve._engines.lp.solver import LpSolver
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains, Incumbent, MarginalTable
from dualsieve._engines.subproblem import find_second_best_in_table, find_separating_decision
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_cancellation
from dualsieve._runtime.types import Floats, Ints


class LpMethod:
    """The paper's Algorithm 1 on the formulation of ``engine``. With ``one_dual``, it is reduced-cost fixing."""

    def __init__(self, engine: Engine, one_dual: bool = False) -> None:
        self._engine = engine
        self._is_single_dual = one_dual

    @property
    def is_exact(self) -> bool:
        return self._engine.is_exact and not (self._engine.is_relaxed or self._is_single_dual)

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        if self._engine.is_relaxed:
            return self._tighten_marginals(self._engine.compute_marginals(limits), limits)
        try:
            return compute_lp_marginals(self._engine.get_formulation(), limits)
        except Infeasible:
            self._engine.solve()  # The engine's algorithm reports a more specific infeasibility cause than a ray.
            raise

    def _tighten_marginals(self, table: MarginalTable, limits: SolveLimits) -> MarginalTable:
        """Raise the inexact totals of ``table`` to the LP bounds. A relaxed formulation gives only bounds."""
        if table.is_exact or limits.is_expired():
            return table
        incumbent = Incumbent(np.flatnonzero(self._engine.to_formulation_point(table.selected)), table.dual_bound)
        try:
            bounds = compute_lp_marginals(self._engine.get_formulation(), limits, incumbent).forced
        except TimeLimitReached:
            return table
        is_proven = self._engine.to_mask(table.selected) if table.proven is None else table.proven
        return table._replace(forced=np.where(is_proven, table.forced, np.maximum(table.forced, bounds)))

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        engine = self._engine
        cancellation = compute_cancellation(engine.costs, engine.max_term_count)

        def compute_threshold(magnitude: float) -> float:
            return engine.loosen_bound(bound, magnitude + cancellation)

        return filter_by_lp(engine.get_formulation(), compute_threshold, limits, one_dual=self._is_single_dual)


class LinearEngine(Engine):
    """An engine defined only by its formulation. A subclass implements ``build_structure``."""

    has_fast_solve = False

    def solve(self) -> Ints:
        if self.cache.selected is None:
            self.cache.selected = _solve_formulation(self.get_formulation(), SolveLimits())
        return self.cache.selected

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        return self.solve_monitored(limits, None)

    def solve_monitored(self, limits: SolveLimits, monitor: SolveMonitor | None) -> Incumbent:
        solver = LpSolver(self.get_formulation())
        return solver.find_best_solution(
            solver.solve_root_or_relax(limits), limits, needs_solution=False, monitor=monitor
        )

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        return LpMethod(self).compute_marginals(limits)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        return LpMethod(self).filter_domains(bound, limits)

    @property
    def is_exact(self) -> bool:
        structure = self.get_structure()
        return structure.is_ideal and not (structure.ideality_claim and structure.ideality_claim.is_refuted)

    def find_second_best(self, selected: Ints, limits: SolveLimits) -> tuple[float, int]:
        """Read the second-best total from the marginals if they are exact.

        Otherwise, cut off ``selected`` and re-solve.
        """
        structure = self.get_structure()
        table = self.compute_marginals(limits) if self.is_exact else None
        if table is not None and table.is_exact:
            return find_second_best_in_table(table, selected)
        # A no-good cut: it excludes only ``selected``.
        cut = np.where(self.to_mask(selected), -1.0, 1.0)
        system = structure.system.with_rows(cut[None], 1 - len(selected), np.inf)
        formulation = replace(
            self.get_formulation(), rows=system, structure=structure._replace(system=system, is_ideal=False)
        )
        try:
            second_best = _solve_formulation(formulation, limits)
        except Infeasible:
            return np.inf, 0
        return self.compute_total(second_best), find_separating_decision(selected, second_best) or 0

    def can_exceed_exact_limit(self) -> bool:
        """Bound the totals using the certified incompatible sets, without solving."""
        structure = self.get_structure()
        magnitudes = np.where(self.costs < np.inf, np.abs(self.costs), 0.0)
        max_magnitude = 0.0
        for group_index in range(structure.groups.shape[0] if structure.is_certified else 0):
            members = get_members(structure.groups, group_index)
            max_magnitude += magnitudes[members].max(initial=0.0)
            magnitudes[members] = 0.0
        return max_magnitude + magnitudes.sum() >= EXACT_LIMIT


class ProgramEngine(LinearEngine):
    """An engine whose ``Structure`` is passed to the constructor."""

    def __init__(self, costs: Floats, is_integral: bool, max_term_count: int, structure: Structure) -> None:
        super().__init__(costs, is_integral, max_term_count)
        self._structure = structure

    def build_structure(self) -> Structure:
        return self._structure


def _solve_formulation(formulation: Formulation, limits: SolveLimits) -> Ints:
    solver = LpSolver(formulation)
    return solver.find_best_solution(solver.solve_root_or_relax(limits), limits).selected
