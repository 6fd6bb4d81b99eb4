"""The interface between the side-constraint search and an engine-specific exact solver that closes the duality gap.

With multipliers m on the rows A, a solution x that satisfies them has

    total(x) = (costs + m.A).x - m.sides + m.(sides - A.x),

where a row's side is its upper bound if m > 0 and its lower bound otherwise. The last term, the weighted slack, is
non-negative. A solution within a cutoff is therefore near-optimal under the Lagrangian costs, and an ``ExactSolver``
searches only such solutions.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.state import SearchState
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Bools, Floats

#: Memory limit of an ``ExactSolver``, excluding a few arrays the size of the row matrix. Above it, the search aborts.
MAX_MEMORY_BYTES = 2**29


class LagrangianCosts(NamedTuple):
    """Lagrangian costs, scaled and rounded down to integers so that every sum is exact and is a valid lower bound."""

    #: One per row: positive only if the row has an upper bound, and negative only if it has a lower bound.
    multipliers: Floats
    #: Integers at most ``scale * (costs + multipliers @ matrix)``; ``inf`` forbids a choice.
    #: The magnitude of every total is at most 2**51.
    costs: Floats
    #: A power of two.
    scale: float
    #: An upper bound on ``multipliers @ sides``.
    offset: float
    #: The minimum Lagrangian cost, before it was rounded or clamped to the engine's ``min_cost``.
    min_unrounded_cost: float = 0.0

    def compute_threshold(self, cutoff: float) -> float:
        """Return the maximum Lagrangian total plus weighted slack of a solution within ``cutoff``."""
        if math.isinf(cutoff):
            return cutoff
        threshold = (cutoff + self.offset + 4 * EPSILON * (abs(cutoff) + abs(self.offset))) * self.scale
        return float(np.floor(threshold))

    def compute_dual_bound(self, total: Any) -> Any:
        """Convert a Lagrangian ``total`` (scalar or array) to a lower bound on a feasible solution's true total."""
        bound = total / self.scale - self.offset
        return bound * (1 - 2 * EPSILON * np.sign(bound))

    def compute_dual_bound_within(self, total: float, cutoff: float) -> float:
        """Like ``compute_dual_bound``, but return ``inf`` if ``total`` exceeds the threshold for ``cutoff``."""
        return math.inf if total > self.compute_threshold(cutoff) else float(self.compute_dual_bound(total))


class Reweighting(NamedTuple):
    """Equivalent costs, under which every solution's total is lower by ``shift``, up to a rounding ``error``."""

    costs: Floats
    shift: float = 0.0
    error: float = 0.0

    def compute_threshold(self, cutoff: Any) -> Any:
        """Return the maximum reweighted total of a solution within ``cutoff`` (scalar or array)."""
        return cutoff - self.shift + self.error

    def compute_dual_bound(self, total: Any) -> Any:
        """Convert a reweighted ``total`` (scalar or array) to a lower bound on the true total."""
        return total + (self.shift - self.error)


class Support(NamedTuple):
    """Boolean masks over the choices that record what is proven about the solutions within a cutoff."""

    #: Some solution selects the choice; some solution omits it.
    can_select: Bools
    can_omit: Bools
    #: No solution selects the choice; no solution omits it.
    forbidden: Bools
    mandatory: Bools


class SearchAborted(Exception):
    """A search exceeded its work, time or memory limit, or cannot make further progress."""


class WorkLimit:
    """Counts search steps of about 10 ns each. Raises ``SearchAborted`` after ``max_work`` or the deadline."""

    def __init__(self, max_work: float, limits: SolveLimits) -> None:
        self.max_work = max_work
        self.limits = limits
        self.work = 0.0

    def add_work(self, work: float) -> None:
        self.work += work
        if self.work > self.max_work or self.limits.is_expired():
            raise SearchAborted


class ExactSolver(ABC):
    """Best-first exact search on one engine, for fixed Lagrangian costs and side-constraint rows."""

    @abstractmethod
    def search(self, state: SearchState, work_limit: WorkLimit) -> None:
        """Offer solutions to ``state`` and raise its dual bound until it is settled, or raise ``SearchAborted``.

        ``state`` may reject a solution that violates a row unknown to this solver. The search then aborts.
        """

    @abstractmethod
    def find_support(self, cutoff: float, supported: Bools, work_limit: WorkLimit) -> Support | None:
        """Search for a witness within ``cutoff`` for each choice not in ``supported``, up to ``work_limit``."""


class Cuts(NamedTuple):
    """Cutting planes ``matrix @ x <= upper``, over all columns of a formulation."""

    matrix: Any
    upper: Floats
