"""The operations shared by the engines whose solutions are the paths of an explicit DAG."""

from abc import abstractmethod
from typing import Self

import numpy as np

from dualsieve._engines.dag.labelling.solver import LabellingSolver
from dualsieve._engines.dag.shortest_paths import DagShortestPaths
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import ExactSolver, LagrangianCosts
from dualsieve._engines.results import Certificate, MarginalTable
from dualsieve._engines.rewards import RewardRelaxation, compute_reward_certificate
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints


class BaseDagEngine(Engine):
    """A subclass provides the shortest paths under its domains, and the duals of its formulation."""

    class Cache(Engine.Cache):
        paths: DagShortestPaths | None = None

    cache: Cache
    #: For the arcs sorted by tail: the choice that each represents, or the number of choices if it represents none.
    arc_choices: Ints

    def solve(self) -> Ints:
        selected = self.arc_choices[self.get_paths().optimal_arcs]
        return selected[selected < len(self.costs)]

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        totals, banned = self.get_paths().compute_arc_totals()
        forced = np.full(len(self.costs) + 1, np.inf)  # The last entry is for the arcs that represent no choice.
        forced[self.arc_choices] = totals
        is_choice = self.arc_choices[self.get_paths().optimal_arcs] < len(self.costs)
        return self.build_consistent_table(self.solve(), forced[:-1], banned[is_choice])

    def compute_certificate(self) -> Certificate | None:
        return compute_reward_certificate(self, self._solve_relaxation)

    def create_exact_solver(
        self, rows: LinearRows, lagrangian: LagrangianCosts, subproblem: Self
    ) -> ExactSolver | None:
        return LabellingSolver(self, subproblem.get_paths().to_path_graph(subproblem.arc_choices), rows, lagrangian)

    def get_paths(self) -> DagShortestPaths:
        if self.cache.paths is None:
            self.cache.paths = self._compute_paths()
        return self.cache.paths

    @abstractmethod
    def _compute_paths(self) -> DagShortestPaths:
        """Return the shortest paths through the required choices, or raise ``InfeasibilityCause``."""

    @abstractmethod
    def _solve_relaxation(self, costs: Floats, reward: float) -> RewardRelaxation:
        """Return the duals under ``costs``, with ``reward`` subtracted for each required choice."""
