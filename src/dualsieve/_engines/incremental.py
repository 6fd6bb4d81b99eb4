"""The interface for incremental filtering during backtracking search."""

import math
from abc import ABC, abstractmethod
from typing import Any

from dualsieve._engines.results import Domains
from dualsieve._runtime.types import Ints

INFEASIBLE_MESSAGE = "no solution is left under the changes made"


class IncrementalFilter(ABC):
    """Domains that are reduced by decisions and filtering, and restored from a trail on backtracking.

    Decision ``c`` requires choice c, and ``~c`` removes it. After a failure, no choice is kept until ``pop_to``.
    """

    def __init__(self) -> None:
        #: Decisions to apply at the next filtering call. Their choices must be valid indices into the costs.
        self.pending: list[int] = []
        #: The filtering strength: 1 is reduced-cost fixing, and inf is arc-consistency.
        self.max_duals = math.inf
        self._trail: list[tuple[list[int], Any]] = []

    @property
    def depth(self) -> int:
        return len(self._trail)

    def push(self) -> None:
        self._trail.append((self.pending.copy(), self._save()))

    def pop_to(self, depth: int) -> None:
        """Restore the state saved by the ``push`` at ``depth``."""
        self.pending, saved = self._trail[depth]
        del self._trail[depth:]
        self._restore(saved)

    @abstractmethod
    def filter_domains(self, bound: float) -> tuple[Domains, int]:
        """Filter against ``bound``. Return the domains, which the caller may retain, and the number of duals used."""

    @abstractmethod
    def propagate(self, bound: float) -> tuple[float, Ints] | None:
        """Filter against ``bound``. Return the best bound and the newly implied decisions, or ``None`` on failure."""

    @abstractmethod
    def solve(self) -> Ints:
        """Return the selected choices of an optimal solution, or raise ``Infeasible``."""

    @abstractmethod
    def _save(self) -> Any: ...

    @abstractmethod
    def _restore(self, snapshot: Any) -> None: ...
