"""Marginals and filtering that return a valid result whenever the solve limits are reached."""

import math

import numpy as np

from dualsieve._engines.engine import Engine, FilteringMethod
from dualsieve._engines.results import Domains, MarginalTable
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached


def compute_marginals_anytime(engine: Engine, method: FilteringMethod, limits: SolveLimits) -> MarginalTable:
    """Return the marginal table, or raise ``Infeasible``.

    On a timeout, return an optimal solution with its total as the bound of every choice. Raise ``TimeLimitReached``
    if there is no solution by the hard deadline.
    """
    engine.check_required()
    try:
        table = engine.compute_lazy_marginals(limits) if method is engine else method.compute_marginals(limits)
    except TimeLimitReached:
        selected = engine.solve_to_optimality(limits.extend_to_hard_deadline())
        total = engine.compute_total(selected)
        forced = np.where(engine.costs < np.inf, total, np.inf)
        return MarginalTable(total, selected, forced, np.full(len(selected), total), is_exact=False)
    return _replace_missing_bounds(engine, table) if table.dual_bound == -math.inf else table


def _replace_missing_bounds(engine: Engine, table: MarginalTable) -> MarginalTable:
    """Raise each bound of ``-inf`` to the sum of the negative costs, since results read any infinity as infeasible."""
    min_total = math.fsum(engine.costs[engine.costs < 0].tolist())
    return table._replace(
        forced=np.fmax(table.forced, min_total),
        selected_banned=np.fmax(table.selected_banned, min_total),
        dual_bound=min_total,
    )


def filter_domains_anytime(engine: Engine, method: FilteringMethod, bound: float, limits: SolveLimits) -> Domains:
    """Return the filtered domains, or the current domains if ``limits`` is exhausted."""
    try:
        engine.check_required()
        if limits.is_exhausted():
            raise TimeLimitReached
        return method.filter_domains(bound, limits)
    except Infeasible:
        return Domains(math.inf, is_exact=method.is_exact)
    except TimeLimitReached:
        return Domains(
            -math.inf,
            engine.costs < np.inf,
            engine.to_mask(engine.required),
            is_complete=False,
            is_exact=method.is_exact,
        )
