"""Generic pricer, which calls each block engine's ``solve`` and ``compute_marginals``."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.block_rows import BlockRows
from dualsieve._decomposition.linking_rows import IN, OUT, DomainPartition
from dualsieve._decomposition.pricing.pricer import NodePricer, Pricer
from dualsieve._engines.block_structure import BlockStructure
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import LagrangianCosts, SearchAborted, WorkLimit
from dualsieve._engines.lagrangian import round_to_grid
from dualsieve._engines.results import Incumbent
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import TimeLimitReached
from dualsieve._runtime.threads import open_thread_pool
from dualsieve._runtime.types import AnyArray, Floats

#: Takes ``(engine, rows, max_work, work_limit)``. Returns the best solution found in ``max_work`` steps, or ``None``.
BlockSolver = Callable[[Engine, LinearRows, float, WorkLimit], Incumbent | None]


class EngineBlock(NamedTuple):
    """An engine together with the hard limits that involve only its choices."""

    block_index: int
    #: Range of the block's choices among all choices.
    span: slice
    engine: Engine
    rows: LinearRows
    block_solver: BlockSolver

    def restrict(self, domain: AnyArray) -> "EngineBlock":
        block_domain = domain[self.span]
        return self._replace(engine=self.engine.with_domains(block_domain != OUT, np.flatnonzero(block_domain == IN)))

    def with_rounded_costs(self, costs: Floats) -> tuple["EngineBlock", LagrangianCosts]:
        """Return the block with finite ``costs`` rounded down to an integer grid, and the conversion of its totals."""
        engine = self.engine
        rounded = round_to_grid(np.where(engine.costs < np.inf, costs, np.inf), engine.max_term_count, engine.min_cost)
        if rounded is None:
            raise SearchAborted
        return self._replace(engine=engine.with_costs(rounded.costs, is_integral=True)), rounded

    def solve(self, max_work: float, work_limit: WorkLimit) -> Incumbent | None:
        """Return the best solution found. Raise ``Infeasible``, or ``SearchAborted`` on a timeout."""
        try:
            self.engine.check_required()
            if self.rows.row_count:
                return self.block_solver(self.engine, self.rows, max_work, work_limit)
            return self.engine.solve_within(work_limit.limits)
        except TimeLimitReached:
            raise SearchAborted from None


def build_engine_pricer(
    blocks: list[EngineBlock], block_rows: BlockRows, structures: dict[int, BlockStructure]
) -> Pricer:
    """Return a pricer for the ``blocks`` whose index is in ``structures``. It enforces all their rows."""
    block_rows.mark_enforced(np.concatenate([block_rows.find_rows(block) for block in structures]))
    return EnginePricer([blocks[block] for block in structures])


@dataclass
class EnginePricer(Pricer, NodePricer):
    blocks: list[EngineBlock]

    def restrict(self, domain: AnyArray, partition: DomainPartition) -> NodePricer:
        return EnginePricer([block.restrict(domain) for block in self.blocks])

    def solve(self, costs: Floats, solution: Floats, totals: Floats, work_limit: WorkLimit) -> None:
        def solve_block(block: EngineBlock) -> None:
            block, rounded = block.with_rounded_costs(costs[block.span])
            try:
                incumbent = block.solve(math.inf, work_limit)
            except Infeasible:
                totals[block.block_index] = math.inf
                return
            if incumbent is None:
                raise SearchAborted
            selected, dual_bound = incumbent
            totals[block.block_index] = rounded.compute_dual_bound(
                block.engine.compute_total(selected) if dual_bound is None else dual_bound
            )
            solution[block.span] = block.engine.to_mask(selected)

        self._map_blocks(solve_block, work_limit)

    def compute_regrets(
        self, costs: Floats, totals: Floats, gap: float, forced: Floats, banned: Floats, work_limit: WorkLimit
    ) -> Pricer:
        """Write lower bounds on the regrets: the engine's marginals ignore the block's own limits."""

        def compute_block_regrets(block: EngineBlock) -> None:
            block, rounded = block.with_rounded_costs(costs[block.span])
            optimum = totals[block.block_index]
            try:
                table = block.engine.compute_marginals(work_limit.limits)
            except TimeLimitReached:
                raise SearchAborted from None
            forced[block.span] = np.maximum(rounded.compute_dual_bound(table.forced) - optimum, 0.0)
            banned[block.span][table.selected] = np.maximum(
                rounded.compute_dual_bound(table.selected_banned) - optimum, 0.0
            )

        self._map_blocks(compute_block_regrets, work_limit)
        return self

    def _map_blocks(self, function: Callable[[EngineBlock], None], work_limit: WorkLimit) -> None:
        choice_count = sum(len(block.engine.costs) for block in self.blocks)
        with open_thread_pool(choice_count > tuning.MIN_PARALLEL_SIZE) as mapper:
            list(mapper(function, self.blocks))
        work_limit.add_work(5 * choice_count + 10 * tuning.STEPS_PER_CALL * len(self.blocks))
