"""Solve a problem on growing cores, for solvers that accept no propagator.

Each round passes the user's solver a core from ``core_schedule.py``. A solution either lies within the core or selects
a choice outside it, so the minimum of the two bounds is a dual bound. The rounds end when it reaches the incumbent.
This is the core method of Balas and Zemel (1980), with forced totals instead of reduced costs. It costs one table of
forced totals and O(log n) solves on n choices.
"""

import math
from collections.abc import Callable
from typing import Any

from dualsieve._constraints.constraint import Constraint, check_constraint
from dualsieve._constraints.input.checks import as_number, check_callable
from dualsieve._interfaces.attempt import Attempt
from dualsieve._interfaces.core_schedule import CoreSchedule
from dualsieve._interfaces.tuning import RoundParams
from dualsieve._interfaces.widening import Widening, derive_status
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools

#: Relative amount by which a MIP solver's total may be below the true total, due to its integrality tolerance.
_SOLVER_TOLERANCE = 1e-6


@public
def widen(constraint: Constraint, solve: Callable[[Bools], Any]) -> Widening:
    """Solve a problem on the choices with the best forced totals, adding more until the result is proven.

    Every solution of the problem must satisfy ``constraint``, at an objective no better than its total.
    Then a result that is no worse than the forced total of every excluded choice is optimal.

    Parameters
    ----------
    constraint : Constraint
        A relaxation of the problem.
    solve : function
        Takes a bool array shaped like the costs and solves the model on those choices alone. It returns
        an ``Attempt``; or, as a proven result, the total, a pair of total and solution, or ``None``.

    Examples
    --------
    The best assignment in which row 0 takes an earlier column than row 1:

    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> def solve(keep):
    ...     for solution in jobs.restrict(keep).ranked():
    ...         columns = solution.chosen.argmax(axis=1).tolist()
    ...         if columns[0] < columns[1]:
    ...             return solution.total, columns
    >>> result = ds.widen(jobs, solve)
    >>> result.status, result.total, result.solution
    ('optimal', 6.0, [0, 1, 2])
    """
    check_constraint(constraint)
    check_callable(solve, "solve")
    sign = constraint.view.units.sign
    try:
        marginals = constraint.view.compute_marginals(SolveLimits())
    except Infeasible:
        return Widening("infeasible", sign * math.inf, None, sign * math.inf, [])
    schedule = CoreSchedule(constraint.view.choices, sign * marginals.forced, marginals.chosen, RoundParams())
    # ``marginals.optimum`` is a dual bound only if it is proven optimal.
    root_bound = sign * marginals.optimum if marginals.optimal else -math.inf
    tolerance = _SOLVER_TOLERANCE * max(1.0, abs(root_bound))
    if constraint.view.engine.is_integral:
        tolerance = min(tolerance, 0.5 / constraint.view.units.scale)  # A larger error changes the rounded total.
    dual_bound = root_bound
    incumbent_total = math.inf
    solution = None
    core_sizes: list[int] = []
    while True:
        keep, outside_bound = schedule.build_next_core(incumbent_total)
        core_sizes.append(int(keep.sum()))
        attempt = _as_attempt(solve(keep))
        total = math.inf if attempt.total is None else sign * as_number(attempt.total, "the total that solve returned")
        if total < root_bound - tolerance:
            raise InvalidInput(
                f"solve returned {format_number(sign * total)}, better than the constraint's optimum "
                f"{format_number(marginals.optimum)}; the model's objective must include the constraint's total, "
                "and be computed from the rounded solution"
            )
        if total < incumbent_total:
            incumbent_total = total
            solution = attempt.solution
        if attempt.proven or attempt.bound is not None:
            core_bound = total if attempt.proven else sign * as_number(attempt.bound, "bound")
            dual_bound = max(dual_bound, min(core_bound, outside_bound))
        dual_bound = min(dual_bound, incumbent_total)
        if incumbent_total <= dual_bound or not attempt.proven:
            return Widening(
                derive_status(incumbent_total, dual_bound),
                sign * incumbent_total + 0.0,
                solution,
                sign * dual_bound + 0.0,
                core_sizes,
            )


def _as_attempt(result: Any) -> Attempt:
    if isinstance(result, Attempt):
        return result
    return Attempt(*result) if isinstance(result, tuple) and len(result) == 2 else Attempt(result)
