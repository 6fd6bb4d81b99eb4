"""Engine that adds side constraints to any other engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import Cuts
from dualsieve._engines.incremental import IncrementalFilter
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains, Incumbent, MarginalTable, Usage
from dualsieve._engines.subproblem import SubproblemSolver
from dualsieve._engines.transportation.quota_engine import InfeasibleQuotas, QuotaEngine
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.tolerance import EXACT_LIMIT, compute_cancellation, compute_tolerance
from dualsieve._runtime.types import Bools, Floats, Ints
from dualsieve._search.side_constraints.decomposed_relaxation import DecomposedRelaxation
from dualsieve._search.side_constraints.infeasibility_analysis import explain_infeasibility
from dualsieve._search.side_constraints.marginals import compute_marginal_bounds
from dualsieve._search.side_constraints.propagation import LagrangianFilter
from dualsieve._search.side_constraints.quotas import QuotaReformulation, extract_quotas
from dualsieve._search.side_constraints.ranking import create_no_good_solver
from dualsieve._search.side_constraints.relaxation import solve_relaxation
from dualsieve._search.side_constraints.solver import LagrangianSolver
from dualsieve._search.side_constraints.state import SideConstrainedState

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


def add_side_constraints(engine: Engine, rows: LinearRows, limit_specs: tuple[LimitSpec, ...], unit: float) -> Engine:
    """Return ``engine`` with ``rows`` added to its side constraints.

    ``unit`` is one engine cost unit in user units.
    """
    if not limit_specs:
        return engine
    base_engine, row_groups, stack = engine.split_side_rows()
    return SideConstrainedEngine(base_engine, [*row_groups, rows], engine.limit_specs + limit_specs, unit, stack)


class SideConstrainedEngine(Engine):
    """The solutions of ``base_engine`` that satisfy ``side_rows``. Costs and domains are those of ``base_engine``.

    The rows are dualised. The base engine's marginals under the Lagrangian costs bound every total, and a search over
    the remaining choices closes the gap. The problem is NP-hard, so that search may be slow.

    Rows that a flow can represent as quotas are not dualised. If all rows are quotas, no search is needed.
    """

    has_fast_solve = False
    has_side_constraints = True
    is_relaxed = True

    class Cache(Engine.Cache):
        solver: LagrangianSolver | None = None
        quota_reformulation: QuotaReformulation | None = None
        cancellation: float | None = None

    class SharedCache(Engine.SharedCache):
        rows: LinearRows | None = None
        has_extracted_quotas = False
        quota_reformulation: QuotaReformulation | None = None

    cache: Cache
    shared_cache: SharedCache

    def __init__(
        self,
        base_engine: Engine,
        row_groups: list[LinearRows],
        limit_specs: tuple[LimitSpec, ...],
        unit: float,
        stack: Engine | None = None,
    ) -> None:
        """``limit_specs`` describes the last rows. Any earlier rows belong to the members of ``stack``."""
        super().__init__(base_engine.costs, base_engine.is_integral, base_engine.max_term_count)
        self.required = base_engine.required
        self.min_cost = base_engine.min_cost
        self.params = base_engine.params
        self._base_engine = base_engine
        self._row_groups = row_groups
        self.limit_specs = limit_specs
        self._stack = stack
        self.has_penalties = any(row_group.is_soft for row_group in self._row_groups)
        self._unit = unit
        #: The base engine with the widest domains. Copies share it, and the quotas are extracted from it.
        self._root_engine = base_engine

    @property
    def base_engine(self) -> Engine:
        return self._base_engine

    @property
    def side_rows(self) -> LinearRows:
        """All side rows. The groups are concatenated lazily, so that a long chain of calls copies none."""
        if self.shared_cache.rows is None:
            self.shared_cache.rows = LinearRows.stack_vertically(self._row_groups, len(self.costs))
            self._row_groups[:] = [self.shared_cache.rows]
        return self.shared_cache.rows

    def split_side_rows(self) -> tuple[Engine, list[LinearRows], Engine | None]:
        return self.base_engine, self._row_groups, self._stack

    # Queries.

    def solve(self) -> Ints:
        return self.solve_to_optimality(SolveLimits())

    def solve_to_optimality(self, limits: SolveLimits) -> Ints:
        selected, dual_bound = self.solve_within(limits)
        if dual_bound is not None:
            limits.check_deadline()
        if dual_bound is not None and self.has_penalties:
            raise InvalidInput(
                f"the best solution has a penalty of {abs(self.compute_penalty(selected) * self._unit):g}, "
                "and float64 cannot compare totals above 2**53 exactly; "
                "reduce under and over, or pass time_limit for an unproven solution"
            )
        return selected

    def solve_within(self, limits: SolveLimits) -> Incumbent:
        return self.solve_monitored(limits, None)

    def solve_monitored(self, limits: SolveLimits, monitor: SolveMonitor | None) -> Incumbent:
        if flow := self._get_equivalent_flow():
            with self._translate_quota_errors(limits):
                return flow.solve_within(limits)
        return self._get_incumbent(self._search_optimum(limits, monitor))

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        """Return lower bounds on the marginals. They are exact for a pure flow or a small constraint."""
        if flow := self._get_equivalent_flow():
            with self._translate_quota_errors(limits):
                flow.solve_within(limits.extend_to_hard_deadline())  # ``compute_marginals`` reuses the cached flow.
                return flow.compute_marginals(limits)
        state = self._search_optimum(limits)
        if state.selected is None:  # A table needs a solution, even after the deadline.
            hard_limits = limits.extend_to_hard_deadline()
            self._get_solver().search_feasible(state, hard_limits)
            if state.selected is None:
                raise self._explain_infeasibility(hard_limits)
        incumbent = self._get_incumbent(state)
        return compute_marginal_bounds(self._get_solver(), incumbent, self.compute_total(incumbent.selected), limits)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        if flow := self._get_equivalent_flow():
            return flow.filter_domains(bound, limits)
        return self._get_solver().filter_domains(self.compute_finite_threshold(bound), limits)

    def create_subproblem_solver(self, threshold: float, limits: SolveLimits) -> SubproblemSolver | None:
        if self._get_equivalent_flow():
            return None
        return create_no_good_solver(self._get_solver(), self.solve_to_optimality(limits), threshold, limits)

    def create_incremental_filter(self) -> IncrementalFilter | None:
        if self._get_equivalent_flow():
            return None
        solver = self._get_solver()
        return LagrangianFilter(solver.engine, solver.rows, self.compute_finite_threshold)

    # Limits in user units.

    def compute_usage(self, selected: Ints) -> Usage:
        scales = np.array([limit_spec.scale for limit_spec in self.limit_specs])
        # The limits are the last rows. Adding 0.0 converts -0.0 to 0.0.
        return Usage(
            self.side_rows.compute_activities(selected)[-len(scales) :] / scales + 0.0,
            partial(self._compute_prices, scales),
        )

    def _compute_prices(self, scales: Floats) -> Floats:
        """Return the price of each limit.

        A block row has no multiplier in the decomposition, so a single structure uses the LP multiplier instead.
        """
        multipliers = np.empty(0)
        if not self._get_equivalent_flow():
            solver = self._get_solver()
            relaxation = solver.get_relaxation(SolveLimits())
            if isinstance(relaxation, DecomposedRelaxation) and self._stack is None and not self.has_penalties:
                relaxation = solve_relaxation(
                    SideConstrainedState(solver.engine, solver.rows, solver.max_total), SolveLimits()
                )
            multipliers = relaxation.multipliers
        if reformulation := self._get_quota_reformulation():
            multipliers = reformulation.expand_multipliers(multipliers)
        with np.errstate(over="ignore"):
            return multipliers[-len(scales) :] * scales * abs(self._unit) + 0.0

    # Totals and rounding tolerances.

    def compute_total(self, selected: Ints) -> float:
        return super().compute_total(selected) + self.compute_penalty(selected)

    def compute_total_range(self) -> float:
        """Return the range without penalties, whose rounding ``_get_incumbent`` accounts for."""
        return self.base_engine.compute_total_range()

    def compute_max_penalty(self) -> float:
        return (
            float(
                np.ceil(self.side_rows.get_soft_weights() @ self.side_rows.compute_max_soft_violations() * (1 + 1e-9))
            )
            if self.has_penalties
            else 0.0
        )

    def compute_penalty(self, selected: Ints) -> float:
        return (
            self.side_rows.compute_penalty(self.side_rows.compute_activities(selected)) if self.has_penalties else 0.0
        )

    def compute_finite_threshold(self, bound: float) -> float:
        if self.cache.cancellation is None:
            self.cache.cancellation = 0.0 if self.is_integral else self._compute_cancellation()
        return min(self.loosen_bound(bound, self.cache.cancellation), self._get_solver().max_total)

    def _compute_cancellation(self) -> float:
        """Return the cancellation magnitude, including penalties and the sides of non-integer soft rows.

        A penalty can cancel negative costs, and on a non-integer row it inherits the rounding error of the side.
        """
        if not self.has_penalties:
            return compute_cancellation(self.costs, self.max_term_count)
        rows = self.side_rows
        sides = np.where(rows.rounding > 0, [rows.lower, rows.upper], 0.0)[np.array(rows.get_penalties()) < np.inf]
        summands = np.append(self.costs, self.compute_max_penalty())
        return compute_cancellation(summands, self.max_term_count + 1) + float(rows.get_soft_weights() @ np.abs(sides))

    # Copies and formulations.

    def with_costs(self, costs: Floats, is_integral: bool) -> Self:
        base_engine = self.base_engine.with_costs(costs, is_integral)
        if not self.has_penalties:
            return self._with_base_engine(base_engine)
        return type(self)(base_engine, [self.side_rows.drop_soft_sides()], self.limit_specs, self._unit, self._stack)

    def replace_costs(self, costs: Floats, is_integral: bool) -> Self:
        return self._with_base_engine(self.base_engine.replace_costs(costs, is_integral))

    def rescale(self, multiplier: float, divisor: float, is_integral: bool) -> Self:
        rows = self.side_rows
        if self.has_penalties:
            under, over = (weights * multiplier / divisor for weights in rows.get_penalties())
            rows = rows._replace(lower_penalties=under, upper_penalties=over)
        base_engine = self.base_engine.rescale(multiplier, divisor, is_integral)
        return type(self)(base_engine, [rows], self.limit_specs, self._unit * divisor / multiplier, self._stack)

    def with_domains(self, allowed: Bools | None = None, required: Ints | None = None) -> Self:
        return self._with_base_engine(self.base_engine.with_domains(allowed, required))

    def with_params(self, params: tuple[object, ...]) -> Self:
        stack = self._stack and self._stack.with_params(params)
        return type(self)(self.base_engine.with_params(params), [self.side_rows], self.limit_specs, self._unit, stack)

    def _with_base_engine(self, base_engine: Engine) -> Self:
        clone: Self = self._copy(base_engine.costs, base_engine.is_integral, base_engine.required)
        clone._base_engine = base_engine
        return clone

    def build_structure(self) -> "Structure":
        from dualsieve._search.side_constraints.slack_columns import add_side_rows

        return add_side_rows(self.base_engine.get_structure(), self.side_rows)

    def to_formulation_point(self, selected: Ints) -> Bools:
        if not self.has_penalties:
            return self.base_engine.to_formulation_point(selected)
        from dualsieve._search.side_constraints.slack_columns import encode_slacks

        return np.append(self.base_engine.to_formulation_point(selected), encode_slacks(self.side_rows, selected))

    def compute_proof(self, limits: SolveLimits) -> tuple[Floats, bool]:
        reformulation = self._get_quota_reformulation()
        if reformulation and self._get_equivalent_flow() and (reformulation.flow.quotas.weights == 1).all():
            return reformulation.compute_proof(limits)
        return super().compute_proof(limits)

    def separate_cuts(self, point: Bools) -> Cuts | None:
        return self.base_engine.separate_cuts(point[: self.base_engine.get_structure().system.column_count])

    def compute_dual_magnitude(self) -> float:
        flow = self._get_equivalent_flow()
        return flow.compute_dual_magnitude() if flow else 0.0

    def can_exceed_exact_limit(self) -> bool:
        return self.base_engine.can_exceed_exact_limit()

    # Quotas.

    def _get_quota_reformulation(self) -> QuotaReformulation | None:
        shared = self.shared_cache
        if not shared.has_extracted_quotas:
            shared.quota_reformulation = extract_quotas(self._root_engine, self.side_rows)
            shared.has_extracted_quotas = True
        if shared.quota_reformulation and self.cache.quota_reformulation is None:
            flow = shared.quota_reformulation.flow.with_costs_and_domains_of(self.base_engine)
            self.cache.quota_reformulation = shared.quota_reformulation._replace(flow=flow)
        return self.cache.quota_reformulation

    def _get_equivalent_flow(self) -> QuotaEngine | None:
        """Return the quota flow if it represents all side rows, or else ``None``."""
        reformulation = self._get_quota_reformulation()
        return reformulation.flow if reformulation and not reformulation.row_indices.size else None

    @contextmanager
    def _translate_quota_errors(self, limits: SolveLimits) -> Iterator[None]:
        try:
            yield
        except InfeasibleQuotas as error:
            if not error.limit_indices.size:
                self.base_engine.solve()
            raise explain_infeasibility(
                self.base_engine, self.side_rows, self.limit_specs, np.sort(error.limit_indices), limits
            ) from None

    # Search for the optimum.

    def _get_solver(self) -> LagrangianSolver:
        """Return the solver for this engine's costs and domains, with any quotas moved into its engine."""
        if self.cache.solver is None:
            reformulation = self._get_quota_reformulation()
            engine, rows = (
                (reformulation.flow, reformulation.rows) if reformulation else (self.base_engine, self.side_rows)
            )
            max_total = self.compute_max_total() + self.compute_max_penalty()
            self.cache.solver = LagrangianSolver(engine, rows, max_total, self._unit)
        return self.cache.solver

    def _search_optimum(self, limits: SolveLimits, monitor: SolveMonitor | None = None) -> SideConstrainedState:
        with self._translate_quota_errors(limits):
            state = self._get_solver().search_optimum(limits, monitor)
        if state.is_settled and state.selected is None:
            raise self._explain_infeasibility(limits)
        return state

    def _get_incumbent(self, state: SideConstrainedState) -> Incumbent:
        """Return the incumbent of ``state``, or raise ``TimeLimitReached`` if it has none.

        A penalty of 2**53 user units or more absorbs small cost differences, so the incumbent then stays unproven.
        """
        if state.selected is None:
            raise TimeLimitReached
        if self.has_penalties:
            magnitude = max(state.total, self.compute_penalty(state.selected))
            if magnitude >= EXACT_LIMIT / abs(self._unit) > self.compute_total_range():
                term_count = self.max_term_count + len(self.side_rows.upper)
                return Incumbent(state.selected, state.bound - compute_tolerance(magnitude, term_count))
        return Incumbent(state.selected, None if state.is_settled else state.bound)

    def _explain_infeasibility(self, limits: SolveLimits) -> Infeasible:
        """Return the infeasibility error, testing the rows with the largest multipliers first.

        The limits of stack members count as part of the base engine.
        """
        limit_count = len(self.limit_specs)
        hard_rows = self.side_rows.select_rows(
            np.arange(len(self.side_rows.upper))[-limit_count:], sparse=True
        ).drop_soft_sides()
        base_engine = (
            self.base_engine if self._stack is None else self._stack.with_domains(self.costs < np.inf, self.required)
        )
        relaxation = self._get_solver().relaxation
        priorities = np.zeros(limit_count)
        if reformulation := self._get_quota_reformulation():  # The relaxation has no multipliers for quotas.
            priorities[reformulation.row_indices] = 1.0
        elif isinstance(relaxation, DecomposedRelaxation):
            priorities = np.abs(relaxation.multipliers[-limit_count:])
        return explain_infeasibility(
            base_engine, hard_rows, self.limit_specs, np.argsort(-priorities, kind="stable"), limits
        )
