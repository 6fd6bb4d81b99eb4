"""Base class of the engines whose side constraints are solved by cycle exchange."""

from abc import abstractmethod
from functools import partial
from typing import TYPE_CHECKING, Self

from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import ExactSolver, LagrangianCosts
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Ints

if TYPE_CHECKING:  # The solver is imported only for a problem with side constraints.
    from dualsieve._engines.cycle_exchange.graph import Exchanges


class ExchangeEngine(Engine):
    """An engine in which every solution is the optimum plus a set of residual cycles."""

    @abstractmethod
    def build_exchanges(self, flippable: Ints) -> "Exchanges":
        """Build the residual graph of the optimal flow in which only the ``flippable`` choices can change."""

    def create_exact_solver(
        self, rows: LinearRows, lagrangian: LagrangianCosts, subproblem: Self
    ) -> ExactSolver | None:
        from dualsieve._engines.cycle_exchange.exact_solver import CycleExchangeSolver
        from dualsieve._engines.cycle_exchange.neighbourhood import Neighbourhood

        create_neighbourhood = partial(Neighbourhood, self, rows, lagrangian, subproblem, subproblem.build_exchanges)
        return CycleExchangeSolver(create_neighbourhood) if len(self.costs) else None
