"""The pricer interface: columns, valid bounds and marginals of blocks, for given costs and domains.

One pricer handles all blocks with one type of ``BlockStructure``. To add a kind of block, subclass ``BlockStructure``,
return an instance from ``Engine.describe_block``, and list the builder of its pricer in ``reformulation``.
"""

from abc import ABC, abstractmethod

from dualsieve._decomposition.linking_rows import DomainPartition, LinkingRows
from dualsieve._decomposition.subgradient_step import SubgradientState
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.types import AnyArray, Floats, Ints


class Pricer(ABC):
    """Pricer for all blocks of one kind, before restriction to a node."""

    @abstractmethod
    def restrict(self, domain: AnyArray, partition: DomainPartition) -> "NodePricer":
        """Return a pricer with its own workspace for a node's ``domain``.

        ``domain`` must be no wider than the domain of the node that produced this pricer.
        """

    def try_solve_block(self, block_index: int, costs: Floats, work_limit: WorkLimit) -> Ints | None:
        """Return an optimum of one block under its own ``costs``, for a heuristic. It may violate dualised rows.

        Return ``None`` if the block belongs to another pricer or is infeasible, or if its engine is equally fast.
        """
        return None


class NodePricer(ABC):
    """Pricer restricted to the domain of one node.

    Arrays are indexed by choice or by block over the full problem, and a pricer accesses only the entries of its
    blocks. ``costs`` is 0 for each fixed choice. Outputs are valid only for free choices.
    """

    @abstractmethod
    def solve(self, costs: Floats, solution: Floats, totals: Floats, work_limit: WorkLimit) -> None:
        """Write a 0/1 ``solution`` for each block, and a lower bound in ``totals`` (``inf`` if it is infeasible)."""

    @abstractmethod
    def compute_regrets(
        self, costs: Floats, totals: Floats, gap: float, forced: Floats, banned: Floats, work_limit: WorkLimit
    ) -> Pricer:
        """Write to ``forced`` and ``banned`` lower bounds on the increase of ``totals`` for each choice.

        Where a regret exceeds ``gap``, any valid bound may be written. Return the pricer for the node's children, which
        may omit the solutions whose regret exceeds ``gap``.
        """

    def try_run_subgradient(
        self,
        linking: LinkingRows,
        state: SubgradientState,
        costs: Floats,
        solution: Floats,
        iteration_count: int,
        work_limit: WorkLimit,
    ) -> bool:
        """Run up to ``iteration_count`` subgradient iterations in one kernel call, or return ``False`` if unsupported.

        It is called only if this pricer has all the blocks.
        """
        return False
