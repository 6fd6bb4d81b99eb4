"""Primal heuristic that reoptimises one block at a time, with the other blocks fixed.

The cost of a choice is its original cost plus the change in row penalties from adding it alone. Hard rows get a large
penalty. Sweeps over all blocks repeat until none improves the total. Perturbations then remove a few blocks and
reinsert them in random order, and are accepted unless the total increases. Each step solves one block under its own
limits.
"""

from collections.abc import Iterator

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.linking_rows import add_activities
from dualsieve._decomposition.pricing.engine_pricer import EngineBlock
from dualsieve._decomposition.problem import DecomposedProblem, SolutionCallback
from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._runtime.types import Floats, Ints, Nodes

#: Penalty for violating a hard row by its largest coefficient, in multiples of the cost spread.
_HARD_ROW_PENALTY = 2.0**12
_MAX_REMOVED_BLOCKS = 3


class BlockCoordinateDescent:
    def __init__(self, problem: DecomposedProblem, offer_solution: SolutionCallback, rng: np.random.Generator) -> None:
        self._linking = linking = problem.linking
        self._blocks = [block.restrict(problem.domain) for block in problem.blocks]
        self._pricers = problem.pricers
        self._cost_spread = problem.cost_spread
        self._offer_solution = offer_solution
        self._rng = rng
        hard_penalties = np.where(
            problem.is_block_row, 0.0, _HARD_ROW_PENALTY * problem.cost_spread / linking.row_scales
        )
        self._shortfall_penalties = np.where(linking.under < np.inf, linking.under, hard_penalties)
        self._excess_penalties = np.where(linking.over < np.inf, linking.over, hard_penalties)
        self._solution = np.zeros(len(linking.costs))
        self._activities = np.zeros(len(linking.lower))

    def construct_solution(self, multipliers: Floats, work_limit: WorkLimit) -> Iterator[None]:
        """Construct a solution under ``multipliers``, then sweep. Raise ``Infeasible`` if a block is infeasible."""
        for block in self._rng.permutation(len(self._blocks)).tolist():
            if not self._insert_block(block, multipliers, work_limit):
                self._set_block_solution(block, self._find_feasible_solution(self._blocks[block], work_limit))
            yield
        self._offer_solution(self._solution > 0)
        previous_total = np.inf
        while (total := self._compute_total()) < previous_total:
            previous_total = total
            for block in self._rng.permutation(len(self._blocks)).tolist():
                yield from self._rebuild_blocks([block], work_limit)

    def set_solution(self, solution: Floats) -> None:
        self._solution = solution
        self._activities[:] = 0.0
        add_activities(self._linking, np.flatnonzero(solution), solution, self._activities)

    def run_perturbations(self, work_limit: WorkLimit) -> Iterator[None]:
        """Remove and reinsert a small random set of blocks, as many times as there are blocks."""
        block_count = len(self._blocks)
        for _ in range(block_count):
            blocks = self._rng.permutation(block_count)[: self._rng.integers(_MAX_REMOVED_BLOCKS) + 1].tolist()
            yield from self._rebuild_blocks(blocks, work_limit)

    def _rebuild_blocks(self, blocks: list[int], work_limit: WorkLimit) -> Iterator[None]:
        previous_total = self._compute_total()
        previous_solution = self._solution.copy()
        for block in blocks:
            self._set_block_solution(block, np.empty(0, np.int64))
        for block in blocks:
            if not self._insert_block(block, multipliers=None, work_limit=work_limit):
                self.set_solution(previous_solution)
                return
            yield
        new_total = self._compute_total()
        if new_total > previous_total:
            self.set_solution(previous_solution)
        elif new_total < previous_total:
            self._offer_solution(self._solution > 0)

    def _insert_block(self, block: int, multipliers: Floats | None, work_limit: WorkLimit) -> bool:
        """Solve a removed block and add its choices to the solution. Return ``False`` if no block solution is found.

        If ``multipliers`` is given, the Lagrangian terms are averaged with the penalty changes.
        """
        linking = self._linking
        start, end = linking.block_starts[block : block + 2].tolist()
        entry_slice = slice(linking.starts[start], linking.starts[end])
        rows = linking.rows[entry_slice]
        coefficients = linking.coefficients[entry_slice]
        activities = self._activities[rows]
        penalty_deltas = self._compute_penalties(rows, activities + coefficients) - self._compute_penalties(
            rows, activities
        )
        if multipliers is not None:
            penalty_deltas = (penalty_deltas + multipliers[rows] * coefficients) / 2
        choices = np.repeat(np.arange(end - start), np.diff(linking.starts[start : end + 1]))
        costs = linking.costs[start:end] + np.bincount(choices, penalty_deltas, end - start)
        costs += 1e-3 * self._cost_spread * self._rng.random(len(costs))  # Break ties randomly.
        work_limit.add_work(tuning.STEPS_PER_NODE + 5 * len(coefficients))
        selected = self._solve_block(self._blocks[block], costs, work_limit)
        if selected is not None:
            self._set_block_solution(block, selected)
        return selected is not None

    def _find_feasible_solution(self, block: EngineBlock, work_limit: WorkLimit) -> Ints:
        """Solve ``block`` with zero costs, so that only its limits guide the search."""
        incumbent = block.with_rounded_costs(np.zeros(len(block.engine.costs)))[0].solve(np.inf, work_limit)
        if incumbent is None:
            raise SearchAborted
        return incumbent.selected

    def _solve_block(self, block: EngineBlock, costs: Floats, work_limit: WorkLimit) -> Ints | None:
        """Try the block's pricer, which may be much faster, and search if its solution violates a dualised limit."""
        allowed_costs = np.where(block.engine.costs < np.inf, costs, np.inf)
        # ``try_solve_block`` ignores required choices, so a block that has any skips the pricers.
        for pricer in () if block.engine.required.size else self._pricers:
            selected = pricer.try_solve_block(block.block_index, allowed_costs, work_limit)
            if selected is not None and block.rows.is_satisfied_by(block.rows.compute_activities(selected)):
                return selected
        incumbent = block.with_rounded_costs(costs)[0].solve(tuning.MAX_BLOCK_WORK, work_limit)
        return None if incumbent is None else incumbent.selected

    def _set_block_solution(self, block: int, selected: Ints) -> None:
        choices = np.arange(*self._linking.block_starts[block : block + 2])
        # Negate the block's previous values, so that ``add_activities`` subtracts their coefficients.
        self._solution[choices] *= -1
        add_activities(self._linking, choices, self._solution, self._activities)
        self._solution[choices] = 0.0
        self._solution[choices[selected]] = 1.0
        add_activities(self._linking, choices, self._solution, self._activities)

    def _compute_penalties(self, rows: Nodes | slice, activities: Floats) -> Floats:
        shortfall = np.maximum(self._linking.lower[rows] - activities, 0.0)
        excess = np.maximum(activities - self._linking.upper[rows], 0.0)
        return shortfall * self._shortfall_penalties[rows] + excess * self._excess_penalties[rows]

    def _compute_total(self) -> float:
        return float(
            self._linking.costs @ self._solution + self._compute_penalties(slice(None), self._activities).sum()
        )
