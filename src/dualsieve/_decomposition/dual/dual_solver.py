"""The interface for optimising a node's Lagrangian multipliers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

from dualsieve._decomposition.problem import NodeProblem, RelaxationResult, SolutionCallback
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.types import Floats


class NodeType(Enum):
    """Role of a node in the search, which determines the work spent on its bound."""

    ROOT = auto()
    PROOF = auto()
    DIVE = auto()


@dataclass
class DualSolver(ABC):
    """Maximises the Lagrangian bound of a node. Every bound comes from the pricers, and is valid at any accuracy."""

    #: Whether results approach an optimal vertex of the master LP. Its bounds are then accurate enough to order nodes.
    solves_master_lp: ClassVar[bool] = False
    #: Smallest significant difference between totals.
    resolution: float
    #: Receives candidate solutions, which may be infeasible.
    offer_solution: SolutionCallback

    def record_incumbent(self, solution: Floats) -> None:  # noqa: B027 - Only column generation overrides it.
        """Record a new incumbent, given as a 0/1 vector."""

    @abstractmethod
    def iter_results(
        self, node: NodeProblem, initial_multipliers: Floats, cutoff: float, node_type: NodeType, work_limit: WorkLimit
    ) -> Iterator[RelaxationResult]:
        """Yield at least one result, with non-decreasing dual bounds. Stop early once the bound exceeds ``cutoff``."""
