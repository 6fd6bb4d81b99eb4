"""The adapter between an engine and the public API."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.cost_compression import Compression, compress_costs
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.frames import ChoiceDescriber
from dualsieve._constraints.results.limit_usage import LimitUsage
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.results.solution import Solution, create_solution
from dualsieve._constraints.units import Units
from dualsieve._engines.engine import Engine, FilteringMethod
from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains, Incumbent, InfeasibilityCause, MarginalTable, Usage
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.tolerance import compute_tolerance
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints, Nodes
from dualsieve._search.anytime import compute_marginals_anytime, filter_domains_anytime
from dualsieve._search.ranking import iter_solutions_in_order


@dataclass(eq=False, repr=False, slots=True)
class View:
    """Combines an engine with the user's labels, shapes and units, and converts its output to public results.

    Arguments are assumed to be validated. ``method`` defaults to the engine's own method, which always applies.
    """

    engine: Engine
    choices: Choices
    units: Units
    #: The flat costs in user units. Set only if converting the engine's costs back is not bit-exact.
    original_costs: Floats | None = None

    def with_engine(self, engine: Engine) -> "View":
        return replace(self, engine=engine)

    def find_compression(self, optimum: float = 0.0) -> Compression | None:
        """See ``compress_costs``. Without an ``optimum``, only large negative costs need compression."""
        return compress_costs(self.engine, self.units, self.choices, optimum)

    def apply_compression(self, compression: Compression) -> "View":
        view = View(compression.engine, self.choices, compression.units)
        if self.original_costs is not None:  # Net costs differ from the original costs by the ``unmatched`` costs.
            changed = np.flatnonzero(view.engine.costs != self.engine.costs)
            original_costs = self.original_costs.copy()
            original_costs[changed] = (
                original_costs[changed] - self.units.to_user_units(self.engine.costs[changed]) + view.get_costs(changed)
            )
            view.original_costs = original_costs
        return view

    # Plain data about the engine.

    @property
    def has_side_constraints(self) -> bool:
        return self.engine.has_side_constraints

    @property
    def has_penalties(self) -> bool:
        return self.engine.has_penalties

    @property
    def limit_specs(self) -> tuple[LimitSpec, ...]:
        return self.engine.limit_specs

    @property
    def forbidden(self) -> Bools:
        """The flat mask of the forbidden choices."""
        return np.isinf(self.engine.costs)

    def get_limit_coefficients(self, limit_indices: list[int]) -> Floats:
        """Return a dense row of coefficients in user units for each limit, with ``inf`` for a forbidden choice."""
        from scipy.sparse import csr_array

        # The rows of the limits are the last rows of ``side_rows``.
        rows = csr_array(self.engine.side_rows.matrix)[-len(self.limit_specs) :][limit_indices].toarray()
        return np.where(self.forbidden, np.inf, rows / [[self.limit_specs[index].scale] for index in limit_indices])

    def list_limit_usages(self, marginals: Marginals) -> list[LimitUsage]:
        """Return each limit with its activity in the best solution of ``marginals``, and its dual price."""
        if not self.limit_specs:
            return []
        return list(map(LimitUsage, self.limit_specs, marginals.used.tolist(), marginals.prices.tolist()))

    def compute_bound_tolerance(self, bound: float) -> float:
        """Return the amount by which a forced total may be worse than ``bound`` and still meet it, in user units."""
        threshold = self.units.to_internal_units(bound)
        return (
            self.engine.loosen_bound(threshold, self.engine.compute_dual_magnitude()) - threshold
        ) / self.units.scale

    # Queries.

    def solve(self, limits: SolveLimits | None = None, monitor: SolveMonitor | None = None) -> Solution:
        """Return the best solution found. A ``monitor`` needs ``limits``, and receives the result too."""
        try:
            self.engine.check_required()
            incumbent = (
                Incumbent(self.engine.solve()) if limits is None else self.engine.solve_monitored(limits, monitor)
            )
            selected, dual_bound = self.refine_optimum(incumbent, limits)
            if monitor is not None:
                total = self.engine.compute_total(selected)
                monitor.record(selected, total, total if dual_bound is None else dual_bound)
                if dual_bound is not None and monitor.selected is not None and monitor.total < total:
                    selected, dual_bound = monitor.selected, min(dual_bound, monitor.total)
        except Infeasible as cause:
            raise self.to_public_error(cause) from None
        except TimeLimitReached:
            raise SolverError("no solution was found within the time limit") from None
        return self.build_solution(selected, dual_bound=dual_bound)

    def solve_to_optimality(self, limits: SolveLimits) -> Solution:
        """Like ``solve``, but raise ``TimeLimitReached`` if ``limits`` expires before the search ends."""
        with self.open_engine():
            return self.build_solution(*self.find_refined_optimum(limits))

    def find_refined_optimum(self, limits: SolveLimits) -> Incumbent:
        """Solve and call ``refine_optimum``. Raise ``TimeLimitReached`` if ``limits`` expires before the proof."""
        incumbent = self.refine_optimum(Incumbent(self.engine.solve_to_optimality(limits)), limits)
        if incumbent.dual_bound is not None:
            limits.check_deadline()
        return incumbent

    def refine_optimum(self, incumbent: Incumbent, limits: SolveLimits | None = None) -> Incumbent:
        """Solve again on compressed costs if rounding may have decided the engine's optimum."""
        if self.engine.is_integral:
            return incumbent
        total = self.engine.compute_total(incumbent.selected)
        is_proven = incumbent.dual_bound is None or total <= incumbent.dual_bound
        if not is_proven or not (compression := self.find_compression(self.units.to_user_units(total))):
            return incumbent
        engine = compression.engine
        with suppress(TimeLimitReached):
            refined = Incumbent(engine.solve()) if limits is None else engine.solve_within(limits)
            refined = self.apply_compression(compression).refine_optimum(refined, limits)
            if refined.dual_bound is None or engine.compute_total(refined.selected) <= refined.dual_bound:
                return Incumbent(refined.selected)
        return self.mark_unproven(incumbent.selected)

    def mark_unproven(self, selected: Ints) -> Incumbent:
        """Return ``selected`` as optimal only up to rounding, with a dual bound lowered by the rounding tolerance."""
        total = self.engine.compute_total(selected)
        return Incumbent(
            selected,
            total - compute_tolerance(abs(total) + self.engine.compute_total_range(), self.engine.max_term_count),
        )

    def compute_marginals(self, limits: SolveLimits, method: FilteringMethod | None = None) -> Marginals:
        """Compute the marginals, or bounds on them if ``limits`` expires.

        Raise ``TimeLimitReached`` only if no solution is found by the hard deadline of ``limits``.
        """
        try:
            table = compute_marginals_anytime(self.engine, method or self.engine, limits)
        except Infeasible as cause:
            raise self.to_public_error(cause) from None
        if compression := self.find_compression(self.units.to_user_units(table.optimum)):
            compressed = self.apply_compression(compression).compute_marginals(limits)
            usage = self.engine.compute_usage(np.flatnonzero(compressed.chosen))
            return compression.expand_marginals(compressed, _describe=self.describe, _usage=usage)
        costs = self.engine.costs
        if self.units.has_net_costs:
            costs = self.units.to_internal_units(self.get_costs(slice(None)))
            costs = np.rint(costs) if self.units.is_decimal else costs
        usage = self.engine.compute_usage(table.selected)
        return self.build_marginals(table, costs.reshape(self.choices.shape), self.describe, usage)

    def filter(self, bound: float, limits: SolveLimits, method: FilteringMethod | None = None) -> Filtering:
        is_exact = method is None or method is self.engine or method.is_exact
        if not (compression := self.find_compression() if is_exact else None):
            domains = filter_domains_anytime(
                self.engine, method or self.engine, self.units.to_internal_bound(bound), limits
            )
            filtering = self.build_filtering(domains, limits.duals_used)
            is_feasible_and_complete = filtering.feasible and filtering.complete
            if not is_feasible_and_complete or not (compression := self.find_compression(filtering.best_bound)):
                return filtering
            limits.duals_used = 0
        filtering = self.apply_compression(compression).filter(compression.compress_bound(bound), limits)
        return compression.expand_filtering(filtering, self.describe)

    def tighten_filtering(self, filtering: Filtering, marginals: Marginals, bound: float) -> Filtering:
        """Remove from an incomplete ``filtering`` the choices whose forced bounds in ``marginals`` miss ``bound``."""
        units = self.units
        threshold = units.to_user_units(self.engine.compute_finite_threshold(units.to_internal_bound(bound)))
        keep = filtering.keep & (units.sign * marginals.forced <= units.sign * threshold)
        return replace(filtering, keep=keep) if keep.any() and keep[filtering.mandatory].all() else filtering

    def iter_ranked_solutions(self, bound: float | None, limits: SolveLimits | None = None) -> Iterator[Solution]:
        if not (compression := self.find_compression()):
            solutions = self._rank_solutions(bound, limits)
            if (best_solution := next(solutions, None)) is None:
                return
            if not (compression := self.find_compression(best_solution.total)):
                yield best_solution
                yield from solutions
                return
        for solution in self.apply_compression(compression).iter_ranked_solutions(
            None if bound is None else compression.compress_bound(bound), limits
        ):
            total, dual_bound = compression.expand_totals(np.array([solution.total, solution.bound])).tolist()
            describe = partial(self.describe_solution, solution.chosen)
            usage = self.engine.compute_usage(np.flatnonzero(solution.chosen))
            yield replace(solution, total=total, bound=dual_bound, _describe=describe, _usage=usage)

    def _rank_solutions(self, bound: float | None, limits: SolveLimits | None) -> Iterator[Solution]:
        threshold = np.inf if bound is None else self.units.to_internal_bound(bound)
        # Inlines ``build_solution`` with its lookups hoisted, since an engine may yield a solution per microsecond.
        shape = self.choices.shape
        to_user_units = self.units.to_user_units
        describe = self.describe_solution
        compute_usage = self.engine.compute_usage
        has_penalties = self.engine.has_penalties
        stored_pairs = self._get_stored_pairs()
        optimum = user_optimum = np.inf
        for total, selected in iter_solutions_in_order(self.engine, threshold, limits):
            if total < optimum:
                optimum = total
                user_optimum = to_user_units(total)
            chosen = np.zeros(shape, bool)
            chosen.ravel()[selected] = True
            is_optimal = bool(total <= optimum)
            penalty = self.compute_penalty(selected) if has_penalties else 0.0
            describe_chosen = partial(describe, chosen)
            yield create_solution(
                to_user_units(total),
                chosen,
                describe_chosen,
                is_optimal,
                user_optimum,
                compute_usage(selected),
                penalty,
                stored_pairs,
            )

    # Conversion to user labels and units.

    def get_costs(self, flat_indices: Any) -> Floats:
        costs = self.units.to_user_units(np.array(self.engine.costs[flat_indices]))
        if self.original_costs is None:
            return costs
        return np.where(np.isinf(costs), costs, self.original_costs[flat_indices])

    def describe(self, flat_indices: Ints) -> dict[str, AnyArray]:
        """Return the labels and costs of the choices at ``flat_indices``, as named columns."""
        return self.choices.get_columns(flat_indices) | {self.choices.cost_noun: self.get_costs(flat_indices)}

    def describe_solution(self, chosen: Bools, flat_indices: Ints) -> dict[str, AnyArray]:
        """Return the columns of ``describe``, plus the columns specific to the solution ``chosen``."""
        extra_columns = self.choices.get_solution_columns(chosen.ravel())
        return self.describe(flat_indices) | {name: column[flat_indices] for name, column in extra_columns.items()}

    @contextmanager
    def open_engine(self) -> Iterator[Engine]:
        """Check the required choices and yield the engine. Convert ``Infeasible`` in the block to the public error."""
        try:
            self.engine.check_required()
            yield self.engine
        except Infeasible as cause:
            raise self.to_public_error(cause) from None

    def to_public_error(self, cause: Infeasible) -> Infeasible:
        """Convert an engine's error to the public ``Infeasible``, with the user's labels."""
        if isinstance(cause, InfeasibilityCause):
            return Infeasible(cause.format_message(self.choices.format_items))
        return Infeasible(str(cause))

    # Results.

    def build_solution(self, selected: Ints, dual_bound: float | None = None) -> Solution:
        """Build the public ``Solution``. ``dual_bound`` bounds the optimum if ``selected`` is not proven optimal."""
        total = self.engine.compute_total(selected)
        if dual_bound is None:
            dual_bound = total
        chosen = np.zeros(self.choices.shape, bool)
        chosen.ravel()[selected] = True
        describe = partial(self.describe_solution, chosen)
        to_user_units = self.units.to_user_units
        usage = self.engine.compute_usage(selected)
        return create_solution(
            to_user_units(total),
            chosen,
            describe,
            bool(total <= dual_bound),
            to_user_units(dual_bound),
            usage,
            self.compute_penalty(selected),
            self._get_stored_pairs(),
        )

    def _get_stored_pairs(self) -> tuple[Nodes, Nodes] | None:
        return self.choices.pairs.stored if isinstance(self.choices, PairChoices) else None

    def compute_penalty(self, selected: Ints) -> float:
        """Return the penalty of the solution ``selected`` for violated soft limits, in user units."""
        return self.engine.compute_penalty(selected) / self.units.scale

    def build_marginals(
        self, table: MarginalTable, costs: Floats, describe: ChoiceDescriber, usage: Usage | None = None
    ) -> Marginals:
        """Build the public ``Marginals``. ``costs`` are the engine's costs, in the shape of the result."""
        chosen = np.zeros(costs.shape, bool)
        chosen.flat[table.selected] = True
        return build_marginals_in_units(self.units, table, chosen, costs, describe, usage)

    def build_filtering(self, domains: Domains, duals_used: int) -> Filtering:
        best_bound, keep, mandatory, is_complete, is_exact = domains
        shape = self.choices.shape
        is_feasible = keep is not None
        if keep is None or mandatory is None:
            keep, mandatory = np.zeros((2, *shape), bool)
        return Filtering(
            is_feasible,
            keep.reshape(shape),
            mandatory.reshape(shape),
            float(self.units.to_user_units(best_bound)),
            bool(is_complete),
            duals_used,
            bool(is_exact),
            self.describe,
        )


def build_marginals_in_units(
    units: Units,
    table: MarginalTable,
    chosen: Bools,
    costs: Floats,
    describe: ChoiceDescriber,
    usage: Usage | None = None,
) -> Marginals:
    """Convert ``table`` to ``Marginals`` in user units. ``chosen`` is the mask of its solution."""
    to_user_units = units.to_user_units
    return Marginals(
        optimum=to_user_units(table.optimum),
        chosen=chosen,
        forced=units.to_user_totals(table.forced).reshape(costs.shape),
        exact=bool(table.is_exact),
        optimal=table.dual_bound is None,
        _selected=table.selected,
        _selected_banned=units.to_user_totals(table.selected_banned),
        _unselected_banned=to_user_units(table.optimum if table.dual_bound is None else table.dual_bound),
        _describe=describe,
        _proven=table.proven,
        _lazy=table.lazy,
        _costs=costs,
        _units=units,
        _usage=usage,
    )
