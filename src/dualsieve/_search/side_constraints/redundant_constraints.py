"""Side constraints that every solution of the base engine satisfies."""

from collections.abc import Iterator

from dualsieve._engines.monitor import SolveMonitor
from dualsieve._engines.results import Domains, Incumbent
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Ints
from dualsieve._search.side_constraints.engine import SideConstrainedEngine


class RedundantlyConstrainedEngine(SideConstrainedEngine):
    """Engine that delegates search to ``base_engine``, and keeps the rows only for usage and the formulation."""

    def solve_monitored(self, limits: SolveLimits, monitor: SolveMonitor | None) -> Incumbent:
        return self.base_engine.solve_monitored(limits, monitor)

    def filter_domains(self, bound: float, limits: SolveLimits) -> Domains:
        return self.base_engine.filter_domains(bound, limits)

    def enumerate_solutions(self, threshold: float, limits: SolveLimits) -> Iterator[tuple[float, Ints]] | None:
        return self.base_engine.enumerate_solutions(threshold, limits)
