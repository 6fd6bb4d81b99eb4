"""Optimal dual solutions: complete families, the dual for one incompatible set, and the costless dual."""

from dataclasses import replace

import numpy as np

from dualsieve._engines.lp.cliques import with_singletons
from dualsieve._engines.lp.face import RELATIVE_TOLERANCE, Face
from dualsieve._engines.lp.formulation import Formulation, get_members
from dualsieve._engines.lp.highs import LpStatus
from dualsieve._engines.lp.incompatibility import IncompatibilityChecker
from dualsieve._engines.lp.prices import Prices
from dualsieve._engines.lp.solver import LpSolver
from dualsieve._engines.lp.support import solve_costless_lp
from dualsieve._runtime.errors import InvalidInput, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints


def compute_complete_family(formulation: Formulation, forced: Floats) -> list[Face]:
    """Return one solution of D_I^z for each set that still has a member whose reduced cost is not exact."""
    solver = LpSolver(formulation)
    root = solver.solve_root(SolveLimits())
    forced = np.append(forced, np.full(formulation.rows.column_count - len(forced), np.inf))
    is_pending = (forced < np.inf) & (formulation.bounds.upper > 0)
    groups = with_singletons(formulation.structure.groups, is_pending)
    incompatibility = None if formulation.structure.is_certified else IncompatibilityChecker(formulation)
    family: list[Face] = []
    for level in solver.iter_levels(solver.level_index):
        pending = [get_members(groups, group_index) for group_index in reversed(range(groups.shape[0]))]
        while pending:
            members = pending.pop()
            members = members[is_pending[members] & (forced[members] < level.threshold)]
            if incompatibility and not incompatibility.is_incompatible(members, SolveLimits()):
                pending += np.array_split(members, 2)
                continue
            prices = _solve_optimal_dual(solver, members) if members.size else None
            if prices is not None:
                totals = prices.compute_objective(solver.box) + np.maximum(prices.reduced, 0.0) * solver.is_free
                tolerance = 0.0 if prices.is_exact() else RELATIVE_TOLERANCE * np.abs(level.costs).max()
                is_pending &= ~(totals + tolerance >= forced) | (forced >= level.threshold)
                is_pending[members] = False
                family.append(_build_unclipped_face(formulation, prices))
    return family or [_build_unclipped_face(formulation, root.prices)]


def _solve_optimal_dual(solver: LpSolver, members: Ints) -> Prices | None:
    """Solve D_I^z without its explicit row u.b = z*.

    With x >= 1/(2|I|) on I, the optimal primal point is the average of an optimal solution and the point of D_I, so its
    dual is optimal for both. A formulation that is not ideal may need a smaller lower bound.
    """
    _, _, root_duals = solver.solve_with_lower_bound(members, 0.0, SolveLimits())[0]
    if root_duals is None:
        return None
    optimum = solver.price_columns(root_duals).compute_objective(solver.box)
    tolerance = RELATIVE_TOLERANCE * (
        np.abs(solver.levels[solver.level_index].costs).max(initial=0.0) + np.abs(root_duals).sum()
    )
    for divisor in (2.0, 64.0, 4096.0):
        status, _, duals = solver.solve_with_lower_bound(members, 1 / (divisor * len(members)), SolveLimits())[0]
        if status is LpStatus.OPTIMAL and duals is not None:
            prices = solver.price_columns(duals)
            if prices.compute_objective(solver.box) >= optimum - tolerance:
                return prices
    return None


def _build_unclipped_face(formulation: Formulation, prices: Prices) -> Face:
    return Face(formulation, formulation.price_columns(prices.duals))


def compute_set_dual(formulation: Formulation, members: Ints, optimal: bool) -> Face:
    solver = LpSolver(formulation)
    prices: Prices | None = solver.solve_root(SolveLimits()).prices
    if not IncompatibilityChecker(formulation).is_incompatible(members, SolveLimits()):
        raise InvalidInput("the choices are not pairwise incompatible: the relaxation can select two of them")
    if members.size:
        result = solver.solve_with_lower_bound(members, 1 / len(members), SolveLimits())[0]
        ray = result.duals if result.status is LpStatus.INFEASIBLE else None
        is_refuted = ray is not None and solver.compute_ray_bounds(ray).forced[members].max() == np.inf
        if is_refuted or not formulation.bounds.upper[members].all():
            raise InvalidInput("one of the choices is in no solution (Assumption 1); costless_dual() identifies it")
        if optimal:
            prices = _solve_optimal_dual(solver, members)
        else:
            prices = None if result.duals is None or ray is not None else solver.price_columns(result.duals)
    if prices is None:
        raise SolverError("HiGHS could not solve the LP for these choices")
    return _build_unclipped_face(formulation, prices)


def compute_costless_dual(formulation: Formulation) -> Face:
    formulation = replace(formulation, costs=np.zeros(len(formulation.costs)))
    # This raises ``Infeasible`` if the relaxation has no solution.
    LpSolver(formulation).solve_root(SolveLimits())
    status, _, duals = solve_costless_lp(formulation, SolveLimits())
    if status is not LpStatus.OPTIMAL or duals is None:
        raise SolverError(f"HiGHS could not solve the costless LP: its status is {status.name.lower()}")
    # Treat duals at the level of rounding error as zero.
    duals = np.where(np.abs(duals) > 1e-11, duals, 0.0)
    return Face(formulation, formulation.price_columns(duals))
