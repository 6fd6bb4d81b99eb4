"""Anytime roster searches, which return a valid result on completion, timeout or Ctrl-C."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.results.solution import Solution
from dualsieve._engines.results import Domains, Incumbent, MarginalTable
from dualsieve._runtime import progress
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached
from dualsieve._runtime.types import Ints
from dualsieve._search.anytime import filter_domains_anytime

#: Heuristic time limit for the forced and banned totals, so that they do not delay the plan.
_MARGINALS_SECONDS = 2.0

_Result = TypeVar("_Result")


class RosterSearches:
    """Runs the searches of one command. No search starts after Ctrl-C."""

    def __init__(self, report_status: Callable[[str], None]) -> None:
        self.interrupted = False
        self._report_status = report_status

    def find_incumbent(self, roster: Constraint, limits: SolveLimits, status: str) -> Solution | None:
        """Return the best roster found within ``limits``, or ``None``. Raise ``Infeasible`` if none exists."""
        engine = roster.view.engine
        person_count, day_count, _ = roster.shape
        last_solution: list[Ints] = []
        dual_bounds = [0.0]  # Penalties are nonnegative.

        def on_progress(bound: float, total: float) -> None:
            dual_bounds[0] = max(dual_bounds[0], roster.view.units.to_internal_units(bound))
            self._report_status(f"{status}: {progress.format_progress(bound, total)}")

        def on_solution(selected: Ints) -> None:
            """Record ``selected`` if it is feasible.

            The check is needed because infeasibility analysis reports solutions of other problems to this callback.
            """
            if (
                len(selected) == person_count * day_count
                and not engine.side_rows.find_violations(engine.side_rows.compute_activities(selected)).any()
            ):
                last_solution[:] = [selected.copy()]

        with progress.register_callbacks(on_progress, on_solution):
            incumbent = self._run_interruptible(partial(engine.solve_within, limits), status)
        if incumbent is None and last_solution:
            incumbent = Incumbent(
                last_solution[0], float(np.rint(dual_bounds[0])) if engine.is_integral else dual_bounds[0]
            )
        if incumbent is None:
            return None
        selected, dual_bound = incumbent
        if dual_bound is not None:
            dual_bound = min(max(dual_bound, 0.0), engine.compute_total(selected))
        return roster.view.build_solution(selected, dual_bound)

    def compute_marginals(self, roster: Constraint, best: Solution, limits: SolveLimits) -> MarginalTable:
        """Return the marginal table.

        On timeout, or if ``best`` is not proven optimal, every total in the table is the lower bound on the optimum.
        """
        engine = roster.view.engine
        if best.optimal and not limits.is_expired():
            marginals_limits = SolveLimits(min(limits.get_remaining_seconds(), _MARGINALS_SECONDS), hard_seconds=0.0)
            table = self._run_interruptible(
                partial(engine.compute_marginals, marginals_limits), "finding the forced and banned totals"
            )
            if table is not None and table.dual_bound is None:
                return table
        selected = np.flatnonzero(best.chosen)
        total = engine.compute_total(selected)
        lower_bound = total if best.optimal else roster.view.units.to_internal_units(best.bound)
        if engine.is_integral:
            lower_bound = float(np.rint(lower_bound))
        forced = np.where(engine.costs < np.inf, lower_bound, np.inf)
        return MarginalTable(
            total,
            selected,
            forced,
            np.full(len(selected), lower_bound),
            is_exact=False,
            dual_bound=None if best.optimal else lower_bound,
        )

    def filter_domains(self, roster: Constraint, bound: float, table: MarginalTable, limits: SolveLimits) -> Domains:
        """Filter at ``bound``, which is in user units.

        If filtering is incomplete, also remove the choices that the bounds in ``table`` exclude.
        """
        engine = roster.view.engine
        bound = roster.view.units.to_internal_bound(bound)
        with progress.register_callbacks(lambda *_: None):
            domains = self._run_interruptible(
                partial(filter_domains_anytime, engine, engine, bound, limits), "filtering"
            )
        if domains is None:
            domains = Domains(-math.inf, engine.costs < np.inf, engine.to_mask(engine.required), is_complete=False)
        if domains.is_complete or domains.keep is None:
            return domains
        return domains._replace(keep=domains.keep & (table.forced <= engine.compute_finite_threshold(bound)))

    def _run_interruptible(self, search: Callable[[], _Result], status: str) -> _Result | None:
        """Return the result of ``search``, or ``None`` on a timeout or Ctrl-C."""
        try:
            if not self.interrupted:
                self._report_status(status)
                return search()
        except TimeLimitReached:
            pass
        except KeyboardInterrupt:
            self.interrupted = True
        return None
