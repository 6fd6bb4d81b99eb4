"""Lexicographic assignment: maximum cardinality first, and then the best total."""

import copy
from typing import TypeVar

import numpy as np

from dualsieve._constraints.constraint import Constraint
from dualsieve._engines.transportation.count_bounds import CountBounds
from dualsieve._engines.transportation.row_counts_engine import RowCountsEngine
from dualsieve._runtime.errors import SolverError
from dualsieve._runtime.solve_limits import SolveLimits

_ConstraintT = TypeVar("_ConstraintT", bound=Constraint)


def compute_max_pair_count(constraint: Constraint, time_limit: float | None = None) -> int:
    """Return the greatest number of pairs in any solution, by solving with a cost of -1 for each allowed pair."""
    view = constraint.view
    engine = view.engine.with_costs(np.where(view.engine.costs < np.inf, -1.0, np.inf), is_integral=True)
    solution = view.with_engine(engine).solve(None if time_limit is None else SolveLimits(time_limit))
    if not solution.optimal:
        raise SolverError("the greatest number of pairs was not proven within the time limit")
    return int(solution.chosen.sum())


def require_pair_count(constraint: _ConstraintT, pair_count: int) -> _ConstraintT:
    """Return ``constraint`` restricted to the solutions with at least ``pair_count`` pairs. The costs are unchanged."""
    engine = constraint.view.engine
    if type(engine) is RowCountsEngine and pair_count in (engine.rows.upper.sum(), engine.columns.upper.sum()):
        # One side is saturated, which its lower counts can express. The problem stays a flow, with exact marginals.
        sides = [
            CountBounds(side.kind, side.upper, side.upper) if side.upper.sum() == pair_count else side
            for side in (engine.rows, engine.columns)
        ]
        saturated = copy.copy(constraint)
        saturated.view = constraint.view.with_engine(
            RowCountsEngine(engine.costs, engine.is_integral, engine.pairs, *sides)
        )
        return saturated
    return constraint.subject_to(np.ones(constraint.shape), lower=pair_count, labels=["Pairs"])
