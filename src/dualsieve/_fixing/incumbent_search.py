"""A short run of the HiGHS MIP solver to find an incumbent, which is then verified."""

import math
from dataclasses import replace

import highspy
import numpy as np
from scipy.sparse import coo_array, hstack

from dualsieve._engines.lp.highs_runner import run_mip
from dualsieve._fixing import tuning
from dualsieve._fixing.model import NormalizedModel, build_highs_model
from dualsieve._fixing.solution_checker import SolutionChecker
from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import are_integers

#: Maximum term (coefficient times bound) for which the HiGHS status "infeasible" is accepted. See the module
#: ``_engines.lp.small_rows``.
_MAX_TRUSTED_TERM = 2.0**15
#: The HiGHS options of the first run and of the retry.
_ATTEMPT_OPTIONS: list[dict[str, object]] = [{}, {"mip_feasibility_tolerance": 1e-9}]


def search_incumbent(model: NormalizedModel, checker: SolutionChecker, limits: SolveLimits) -> float:
    """Return the objective value of the best solution that ``checker`` verifies, or ``inf``.

    HiGHS is run again once if its result fails verification. Raise ``Infeasible`` if both runs report
    infeasibility on a model of small integers, the only kind for which that status is trusted.

    Without presolve, HiGHS can crash on mixed-scale input. So presolve is disabled only to confirm, with all costs 0,
    that a model of small integers is infeasible. For other models the retry uses a tolerance suited to big-M rows.
    """
    search_model = _add_indicators(model, checker) if checker.is_semi.any() else model.original
    is_trusted = _has_small_integer_terms(model)
    best_value = math.inf
    infeasible_count = 0
    for options in _ATTEMPT_OPTIONS:
        if is_trusted and infeasible_count:
            search_model, options = replace(search_model, costs=np.zeros(len(model.costs))), {"presolve": "off"}
        highs = build_highs_model(search_model, time_limit=limits.get_remaining_seconds(), **options)
        run_mip(highs)
        infeasible_count += highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        solution = highs.getSolution()
        point = np.array(solution.col_value[: len(model.costs)])
        if solution.value_valid and np.isfinite(point).all():
            check_limits = SolveLimits(max(limits.get_remaining_seconds(), tuning.MIN_CHECK_SECONDS))
            best_value = min(best_value, checker.certify_roundings(point, check_limits))
            reported_value = checker.compute_objective(point)
            if min(best_value, checker.unverified_value) <= reported_value + 1e-6 * (1 + abs(reported_value)):
                break
        if limits.is_expired():
            break
    if is_trusted and infeasible_count == 2 and best_value == math.inf:
        raise Infeasible("the model has no solution, as HiGHS's search proves")
    return best_value


def _has_small_integer_terms(model: NormalizedModel) -> bool:
    entries = model.rows.by_column.tocoo()
    terms = np.abs(entries.data) * np.abs(model.bounds).max(axis=0, initial=1.0)[entries.col]
    return bool(model.is_integer.all() and are_integers(entries.data) and (terms <= _MAX_TRUSTED_TERM).all())


def _add_indicators(model: NormalizedModel, checker: SolutionChecker) -> LinearModel:
    """Add a binary z with l z <= x <= u z for each semi-continuous x, since HiGHS would cap u at 1e5.

    An infinite bound is capped far above the model's finite bounds, which can only exclude solutions from the search.
    """
    columns = np.flatnonzero(checker.is_semi)
    semi_count = len(columns)
    magnitudes = np.abs(np.concatenate([model.rows.lower, model.rows.upper, *checker.on_bounds]))
    # The cap stays below 1e15, HiGHS's default limit on a matrix entry.
    cap = min(100 * magnitudes[np.isfinite(magnitudes)].max(initial=1e4), 1e14)
    rows = model.rows._replace(matrix=hstack([model.rows.by_column, coo_array((model.rows.row_count, semi_count))]))
    indices = np.tile(np.arange(semi_count), 2), np.append(columns, len(model.costs) + np.arange(semi_count))
    for bounds, lower, upper in [(checker.on_bounds.lower, 0.0, np.inf), (checker.on_bounds.upper, -np.inf, 0.0)]:
        values = np.append(np.ones(semi_count), -np.clip(bounds[columns], -cap, cap))
        rows = rows.with_rows(coo_array((values, indices)), np.full(semi_count, lower), np.full(semi_count, upper))
    original = model.original
    lower_bounds, upper_bounds = np.where(checker.is_semi, model.bounds, original.bounds)
    return LinearModel(
        np.append(original.costs, np.zeros(semi_count)),
        rows,
        Box(np.append(lower_bounds, np.zeros(semi_count)), np.append(upper_bounds, np.ones(semi_count))),
        np.append(original.is_integer, np.ones(semi_count, bool)),
        original.maximize,
        original.offset,
    )
