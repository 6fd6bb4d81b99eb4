"""Depth-first branch and bound in which every pruned node has a checked certificate.

HiGHS only proposes multipliers and points. A node is pruned by a safe dual bound or a safe Farkas bound (``prices``),
and a leaf is checked against the rows. There are no cuts and no presolve, so the node count can be exponential.
"""

import math
from collections.abc import Callable

import numpy as np

from dualsieve._engines.lp.feasibility import satisfies_rows
from dualsieve._engines.lp.highs import LpStatus, WarmStartLp
from dualsieve._engines.lp.prices import is_farkas_ray, price_columns
from dualsieve._engines.state import SearchState
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats


def branch_and_bound(
    system: LinearRows,
    costs: Floats,
    box: Box,
    state: SearchState,
    check_point: Callable[[Bools], object],
    limits: SolveLimits,
    max_nodes: float = math.inf,
) -> bool:
    """Search ``box`` for solutions within the cutoff, and return whether every node was processed.

    ``check_point`` offers solutions to ``state``. ``max_nodes`` no longer applies once the search improves the
    incumbent.
    """
    relaxation = WarmStartLp(system, costs, box)
    open_nodes = [box]
    while open_nodes and max_nodes > 0 and not (state.is_settled or limits.is_expired()):
        max_nodes -= 1
        lower, upper = node = open_nodes.pop()
        status, point, duals = relaxation.solve(node, limits)
        if status is LpStatus.INFEASIBLE and is_farkas_ray(system, duals, node):
            continue
        point = lower if point is None else np.clip(point, lower, upper)
        rounded = np.rint(point)
        if satisfies_rows(system, rounded):
            previous_total = state.total
            check_point(rounded > 0)
            max_nodes = math.inf if state.total < previous_total else max_nodes
        is_pruned = duals is not None and price_columns(system, costs, duals).compute_safe_bound(node) > state.cutoff
        if not is_pruned and (lower < upper).any():
            column = int(np.argmax(np.where(lower < upper, np.abs(point - rounded), -1.0)))
            open_nodes += [node.with_fixed_column(column, value) for value in (1 - rounded[column], rounded[column])]
    return not open_nodes
