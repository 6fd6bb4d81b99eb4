"""Adapter from branch and price to the ``LagrangianRelaxation`` interface."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dualsieve._decomposition.branch_and_price import BranchAndPrice
from dualsieve._decomposition.linking_rows import IN, OUT
from dualsieve._decomposition.pricing.engine_pricer import BlockSolver
from dualsieve._decomposition.problem import DecomposedProblem, NodeProblem
from dualsieve._decomposition.reformulation import build_domain, decompose
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats
from dualsieve._search.side_constraints.relaxation import ChoiceBounds, LagrangianRelaxation
from dualsieve._search.side_constraints.state import SideConstrainedState


class _CachedProblem(NamedTuple):
    rows: LinearRows
    engine: Engine
    problem: DecomposedProblem


def get_or_build_decomposition(
    state: SideConstrainedState, block_solver: BlockSolver, limits: SolveLimits
) -> DecomposedProblem | None:
    """Return the decomposed problem. Reuse the cached one if rows and costs are equal and the domain is no wider."""
    base_engine = state.base_engine
    cached = base_engine.shared_cache.decomposition
    if (
        isinstance(cached, _CachedProblem)
        and cached.rows is state.rows
        and _is_restriction_of(base_engine, cached.engine)
    ):
        return cached.problem._replace(domain=build_domain(base_engine, cached.problem.order))
    problem = decompose(base_engine, state.rows, block_solver, limits)
    if problem is not None:
        base_engine.shared_cache.decomposition = _CachedProblem(state.rows, base_engine, problem)
    return problem


def _is_restriction_of(engine: Engine, other: Engine) -> bool:
    has_same_costs = ((engine.costs == other.costs) | (engine.costs == np.inf)).all()
    return bool(has_same_costs and engine.to_mask(engine.required)[other.required].all())


class DecomposedRelaxation(LagrangianRelaxation):
    """Dantzig-Wolfe relaxation. ``multipliers`` lists the implied rows first, then the rows of the state."""

    def __init__(
        self,
        problem: DecomposedProblem,
        state: SideConstrainedState,
        initial_multipliers: Floats | None,
        limits: SolveLimits,
        max_steps: float,
    ) -> None:
        """Solve the root node, for at most ``max_steps`` steps of the dual solver."""
        implied_count = len(problem.implied.upper)
        super().__init__(np.zeros(implied_count + len(state.rows.upper)))
        self.problem = problem
        self._linking_indices = problem.source_row_indices + implied_count
        linking_multipliers = (
            initial_multipliers[self._linking_indices]
            if initial_multipliers is not None and len(initial_multipliers) == len(self.multipliers)
            else problem.compute_initial_multipliers()
        )
        self.multipliers[self._linking_indices] = np.clip(
            linking_multipliers, -problem.linking.under, problem.linking.over
        )
        self._tree: BranchAndPrice | None = BranchAndPrice(
            problem, state, self.multipliers[self._linking_indices], limits
        )
        with suppress(SearchAborted):
            self._tree.solve_root(max_steps)
        self.multipliers[self._linking_indices] = self._tree.root.multipliers

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tree": None}

    def search(self, state: SideConstrainedState, work_limit: WorkLimit) -> None:
        """Continue from the root until ``state`` is settled or the search aborts, then release the tree."""
        tree = self._tree
        self._tree = None
        if tree is None or tree.state is not state:
            tree = BranchAndPrice(self.problem, state, self.multipliers[self._linking_indices], work_limit.limits)
        with suppress(SearchAborted):
            tree.search(work_limit)
        self.multipliers[self._linking_indices] = tree.root.multipliers

    def compute_choice_bounds(self, state: SideConstrainedState, limits: SolveLimits) -> ChoiceBounds:
        problem = self.problem
        node = NodeProblem(problem, problem.domain, problem.pricers)
        work_limit = WorkLimit(math.inf, limits)
        # Row 0 holds the forced bounds and row 1 the banned bounds, with the choices in block order.
        bounds = np.full((2, len(problem.order)), -np.inf)
        with suppress(SearchAborted):
            bounds[:] = bound = node.solve(self.multipliers[self._linking_indices], work_limit)
            if math.isfinite(bound):
                bounds += node.compute_regrets(math.inf, work_limit)[:2]
        bounds[0, problem.domain == OUT] = bounds[1, problem.domain == IN] = np.inf
        forced, banned = np.empty_like(bounds)
        forced[problem.order], banned[problem.order] = np.ceil(bounds) if state.is_integral else bounds
        return ChoiceBounds(forced, banned)
