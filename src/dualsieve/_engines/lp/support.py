"""The costless case: one LP, and one dual solution, that identify every unsupported column.

An ideal formulation has a point with value at least 1/n on each supported column. Write x = t + s with t <= 1/(2n), and
maximise the sum of t. The optimal dual has objective zero, and gives a reduced cost of at least 1 to exactly the
unsupported columns (Property 4). The paper adds the missing pairs at cost 1 and averages one dual for each; this method
needs no completion and only one solve.
"""

import numpy as np
from scipy.sparse import hstack

from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.highs import LpResult, WarmStartLp
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.solve_limits import SolveLimits


def solve_costless_lp(formulation: Formulation, limits: SolveLimits) -> LpResult:
    """Solve the costless LP. With zero costs, its duals give each unsupported column a positive forced bound."""
    system = formulation.rows
    lower, upper = formulation.bounds
    scale = 2.0 ** np.ceil(np.log2(2 * system.column_count + 2))  # In these units t <= 1.
    bound_range = upper - lower
    # The columns of t come first, followed by the columns of s.
    doubled = LinearRows(hstack([system.by_column] * 2), scale * system.lower, scale * system.upper)
    lp_upper = np.where(formulation.structure.is_bounded & (bound_range > 0), np.inf, scale * upper - bound_range)
    box = Box(np.append(0 * bound_range, scale * lower), np.append(bound_range, lp_upper))
    return WarmStartLp(doubled, np.append(-bound_range, 0 * bound_range), box, cost_magnitude=1.0).solve(box, limits)
