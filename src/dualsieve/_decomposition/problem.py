"""A decomposed problem, and the Lagrangian subproblem at one node."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.linking_rows import IN, OUT, LinkingRows, compute_lagrangian_costs, partition_domain
from dualsieve._decomposition.node_filtering import HardSides, add_conflict_regrets
from dualsieve._decomposition.pricing.engine_pricer import EngineBlock
from dualsieve._decomposition.pricing.pricer import Pricer
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Callback that receives a candidate solution as a 0/1 vector.
SolutionCallback = Callable[[Bools], None]


class DecomposedProblem(NamedTuple):
    """Blocks and linking rows. Choices are indexed block by block: choice j is the engine's choice ``order[j]``."""

    order: Ints
    linking: LinkingRows
    sides: HardSides
    pricers: list[Pricer]
    domain: AnyArray
    #: Rows that every solution of the base engine satisfies, but that block solutions may violate.
    implied: LinearRows
    #: For each linking row, its index among the user's rows, or a negative value if it is implied.
    source_row_indices: Ints
    #: For the heuristic: the blocks with all their hard limits (empty if all are knapsacks), and a mask of the linking
    #: rows that are hard limits within one block.
    blocks: list[EngineBlock]
    is_block_row: Bools
    #: Every total is a multiple of ``objective_unit``, unless it is ``None``. ``cost_spread`` is a typical cost
    #: difference.
    objective_unit: float | None
    cost_spread: float
    #: Whether the compact formulation is small and exact enough to justify a thread for HiGHS.
    should_run_highs: bool
    params: tuning.BranchAndPriceParams

    @property
    def resolution(self) -> float:
        """The smallest significant difference between totals: a multiple of ``objective_unit``, if there is one."""
        objective_unit = self.objective_unit
        min_resolution = tuning.RESOLUTION * self.cost_spread
        return min_resolution if objective_unit is None else objective_unit * math.ceil(min_resolution / objective_unit)

    def compute_initial_multipliers(self) -> Floats:
        """Return minus the minimum cost in each exactly-one row, and 0 for the other rows."""
        linking = self.linking
        costs = np.where(self.domain == OUT, np.inf, linking.costs)
        min_costs = np.full(len(linking.lower), np.inf)
        np.minimum.at(min_costs, linking.rows, np.repeat(costs, np.diff(linking.starts)))
        return np.where(self.sides.is_exclusive & (linking.lower == 1) & (min_costs < np.inf), -min_costs, 0.0)


class NodeProblem:
    """The pricing problems under one node's domain, and their latest solution.

    Attributes
    ----------
    costs, solution
        For each choice: its Lagrangian cost, and 1 if its block selects it.
    totals
        For each block: its total over the free choices.
    """

    def __init__(self, problem: DecomposedProblem, domain: AnyArray, pricers: list[Pricer]) -> None:
        self.problem = problem
        self.domain = domain
        self.partition = partition_domain(problem.linking, domain)
        self.pricers = [pricer.restrict(domain, self.partition) for pricer in pricers]
        self.costs = np.zeros(len(domain))
        self.solution = (domain == IN).astype(np.float64)
        self.totals = np.zeros(len(problem.linking.block_starts) - 1)

    def solve(self, multipliers: Floats, work_limit: WorkLimit) -> float:
        """Price all blocks under ``multipliers``, and return the dual bound."""
        constant = compute_lagrangian_costs(self.problem.linking, self.partition, multipliers, self.costs)
        for pricer in self.pricers:
            pricer.solve(self.costs, self.solution, self.totals, work_limit)
        bound = constant + float(self.totals.sum())
        return -math.inf if math.isnan(bound) else bound

    def compute_regrets(self, gap: float, work_limit: WorkLimit) -> tuple[Floats, Floats, list[Pricer]]:
        """Return the forced and banned regrets relative to the latest bound, and the pricers reduced to ``gap``."""
        forced, banned = np.zeros((2, len(self.domain)))
        child_pricers = [
            pricer.compute_regrets(self.costs, self.totals, gap, forced, banned, work_limit) for pricer in self.pricers
        ]
        # A regret is a difference of two totals, so its rounding error can exceed the margin of the smaller total.
        forced *= 1 - self.problem.linking.margin
        banned *= 1 - self.problem.linking.margin
        add_conflict_regrets(self.problem.linking, self.problem.sides, self.partition.free, forced, banned)
        return forced, banned, child_pricers


class RelaxationResult(NamedTuple):
    """Result of solving a node's relaxation."""

    dual_bound: float
    multipliers: Floats
    #: Value of each choice in the relaxation.
    fractional_solution: Floats
