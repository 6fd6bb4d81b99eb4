"""Dual proofs that no solution within a bound selects a given choice."""

import numpy as np

from dualsieve._engines.lp.formulation import Formulation
from dualsieve._engines.lp.solver import InfeasibleRelaxation, LpSolver
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats


def compute_lp_proof(formulation: Formulation, limits: SolveLimits) -> tuple[Floats, bool]:
    """Return the optimal multipliers of a ``formulation`` that requires the choice, and whether they are a ray.

    If HiGHS cannot solve the relaxation, the multipliers are zero and prove nothing. The verdict does not depend on
    them.
    """
    try:
        return LpSolver(formulation).solve_root(limits).prices.duals, False
    except InfeasibleRelaxation as error:
        return error.ray, True
    except (Infeasible, SolverError) as error:
        return np.zeros(formulation.rows.row_count), isinstance(error, Infeasible)
