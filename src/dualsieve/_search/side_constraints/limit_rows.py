"""Operations on side rows."""

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints import tuning


def are_rows_sparse(rows: LinearRows) -> bool:
    """Return whether the rows have low density, as capacity rows do. HiGHS performs best on sparse rows."""
    return not rows.is_dense or bool(np.count_nonzero(rows.matrix) <= tuning.MAX_SPARSE_DENSITY * rows.matrix.size)


def compute_min_activity(engine: Engine, row: LinearRows, sign: float, limits: SolveLimits) -> float:
    """Return the minimum of ``sign`` times the dense ``row`` over all solutions, or ``-inf`` if it is not proven."""
    costs = np.where(engine.costs < np.inf, sign * row.matrix[0], np.inf)
    if costs.min(initial=np.inf) < engine.min_cost:
        return -np.inf
    limits.check_deadline()
    activity_engine = engine.with_costs(costs, is_integral=not row.rounding[0])
    selected, dual_bound = activity_engine.solve_within(limits)
    return activity_engine.compute_total(selected) if dual_bound is None else -np.inf
