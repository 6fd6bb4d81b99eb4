"""The master LP of Kelley's cutting-plane method, solved by the simplex method on a dense tableau.

Any multipliers give a valid bound, so correctness does not depend on its accuracy. Importing HiGHS would take longer
than a complete search.
"""

import numpy as np

from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Floats

_PIVOT_TOLERANCE = 1e-11


@kernel
def solve_master_lp(cuts: Floats, lower: Floats, upper: Floats, point: Floats) -> float:
    """Maximise z over ``lower <= point <= upper``, subject to ``cut[0] * z <= cut[1] + cut[2:] @ point`` for each cut.

    ``cut[0]`` is 1 for an optimality cut, or 0 for a feasibility cut, which ``lower`` must satisfy.
    Write the maximiser to ``point``, and return z.
    """
    cut_count = len(cuts)
    dimension = len(point)
    width = upper - lower
    initial_objective = np.inf
    corner_values = np.empty(cut_count)
    objective_scale = 0.0
    for cut in range(cut_count):
        corner_values[cut] = cuts[cut, 1]
        for variable in range(dimension):
            corner_values[cut] += cuts[cut, 2 + variable] * lower[variable]
            objective_scale = max(objective_scale, cuts[cut, 0] * abs(cuts[cut, 2 + variable]) * width[variable])
        if cuts[cut, 0] > 0:
            initial_objective = min(initial_objective, corner_values[cut])
    objective_scale = objective_scale if objective_scale > 0 else 1.0
    # The variables are ``point`` scaled to the unit box, and the scaled increase of z. The last row is the objective.
    tableau = np.zeros((cut_count + dimension + 1, dimension + 2))
    for cut in range(cut_count):
        for variable in range(dimension):
            tableau[cut, variable] = -cuts[cut, 2 + variable] * width[variable] / objective_scale
        tableau[cut, dimension] = cuts[cut, 0]
        tableau[cut, dimension + 1] = max(corner_values[cut] - cuts[cut, 0] * initial_objective, 0.0) / objective_scale
    for variable in range(dimension):
        tableau[cut_count + variable, variable] = 1.0
        tableau[cut_count + variable, dimension + 1] = 1.0
    tableau[cut_count + dimension, dimension] = -1.0
    # The variable of each tableau row and column. -1 stands for a slack variable.
    basic = np.full(cut_count + dimension, -1)
    nonbasic = np.arange(dimension + 1)
    # The pivot limit guards against cycling. Every intermediate basis is feasible.
    for _ in range(20 * dimension + 50):
        column = 0
        for other in range(dimension + 1):
            if tableau[-1, other] < tableau[-1, column]:
                column = other
        row = _find_leaving_row(tableau, column)
        if tableau[-1, column] > -_PIVOT_TOLERANCE or row < 0:
            break
        _pivot_tableau(tableau, row, column)
        basic[row], nonbasic[column] = nonbasic[column], basic[row]
    for variable in range(dimension):
        point[variable] = lower[variable]
    for row in range(cut_count + dimension):
        variable = basic[row]
        if 0 <= variable < dimension and tableau[row, -1] > 0:
            point[variable] += min(tableau[row, -1], 1.0) * width[variable]
    return initial_objective + objective_scale * tableau[-1, -1]


@kernel
def _find_leaving_row(tableau: Floats, column: int) -> int:
    leaving_row = -1
    min_ratio = np.inf
    for row in range(len(tableau) - 1):
        if tableau[row, column] > _PIVOT_TOLERANCE and tableau[row, -1] < min_ratio * tableau[row, column]:
            min_ratio = tableau[row, -1] / tableau[row, column]
            leaving_row = row
    return leaving_row


@kernel
def _pivot_tableau(tableau: Floats, row: int, column: int) -> None:
    pivot = tableau[row, column]
    tableau[row, column] = 1.0
    for column_index in range(tableau.shape[1]):
        tableau[row, column_index] /= pivot
    for other in range(len(tableau)):
        if other != row:
            factor = tableau[other, column]
            tableau[other, column] = 0.0
            for column_index in range(tableau.shape[1]):
                tableau[other, column_index] -= factor * tableau[row, column_index]
