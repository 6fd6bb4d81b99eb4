"""Dual certificates with required choices, from an algorithm that gives duals only when no choice is required.

Relax the requirements, and subtract a reward from the total for each one that is satisfied. If the reward is at least
the joint cost of the requirements, an optimal solution satisfies them all. Its duals are then also optimal with the
requirements, each of which has the reward as its multiplier. If no solution satisfies them all, a reward of 1 with zero
costs gives a Farkas ray.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._engines.results import Certificate
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Floats

#: Above this magnitude no certificate is computed, because sums with the reward could overflow.
_MAX_TOTAL = 1e290


class RewardRelaxation(NamedTuple):
    duals: Floats
    #: The minimum total plus one reward per violated requirement. Any positive value if the relaxation is infeasible.
    dual_bound: float
    #: Every intermediate sum in ``duals`` and ``dual_bound`` has an absolute value of at most twice this.
    magnitude: float


def compute_reward_certificate(
    engine: Engine, solve_relaxation: Callable[[Floats, float], RewardRelaxation]
) -> Certificate | None:
    """Return a certificate for ``engine``, calling ``solve_relaxation(costs, reward)`` at most three times."""
    try:
        engine.check_required()
        total = engine.compute_total(engine.solve())
    except Infeasible:
        relaxation = solve_relaxation(np.where(engine.costs < np.inf, 0.0, np.inf), 1.0)
        return Certificate(relaxation.duals, is_ray=True, dual_bound=relaxation.dual_bound)
    unrewarded = solve_relaxation(engine.costs, 0.0)
    if max(abs(total), unrewarded.magnitude) > _MAX_TOTAL:
        return None
    reward = max(total - unrewarded.dual_bound, 0.0)
    relaxation = solve_relaxation(engine.costs, reward)
    if not engine.is_integral:
        # Sums of costs rounded down to a grid are exact, so these duals have no rounding error.
        grid = max(4 * math.ulp(relaxation.magnitude), math.ulp(0.0))
        relaxation = solve_relaxation(_round_down(engine.costs, grid), math.ceil(reward / grid) * grid)
    elif 2 * relaxation.magnitude > EXACT_LIMIT:
        return None
    return Certificate(relaxation.duals, is_ray=False, dual_bound=relaxation.dual_bound)


def subtract_reward(engine: Engine, costs: Floats, reward: float) -> Floats:
    """Return a copy of ``costs`` with ``reward`` subtracted for each required choice."""
    costs = costs.copy()
    costs[engine.required] -= reward
    return costs


def _round_down(costs: Floats, grid: float) -> Floats:
    rounded = costs.copy()
    needs_rounding = np.abs(costs) < EXACT_LIMIT * grid
    rounded[needs_rounding] = np.floor(costs[needs_rounding] / grid) * grid
    return rounded
