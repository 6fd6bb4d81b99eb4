"""Branch and price on the original choices: the scheduler of the optimality proof and the primal heuristics.

Only the last round of the proof finds a solution, so primal heuristics are interleaved with the rounds: dives, and
``BlockCoordinateDescent`` or ``KnapsackAssignment``. Scheduling uses work steps, not wall-clock time.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.branching import BranchingRule, VariableBranching
from dualsieve._decomposition.heuristics.block_coordinate_descent import BlockCoordinateDescent
from dualsieve._decomposition.heuristics.diving import Diver
from dualsieve._decomposition.heuristics.knapsack_assignment import KnapsackAssignment
from dualsieve._decomposition.node_solver import NodeSolver
from dualsieve._decomposition.problem import DecomposedProblem, RelaxationResult
from dualsieve._decomposition.proof_tree import search_in_rounds
from dualsieve._engines.exact_solver import SearchAborted, WorkLimit
from dualsieve._engines.state import SearchState
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats


class BranchAndPrice:
    """Resumable branch and price. ``rule`` defaults to ``VariableBranching``."""

    def __init__(
        self,
        problem: DecomposedProblem,
        state: SearchState,
        initial_multipliers: Floats,
        limits: SolveLimits,
        rule: BranchingRule | None = None,
    ) -> None:
        self.state = state
        self._work_limit = WorkLimit(math.inf, limits)
        self._solver = NodeSolver(problem, state, initial_multipliers, self._work_limit)
        self._diver = Diver(self._solver, rule or VariableBranching(), np.random.default_rng(0))
        self._is_root_solved = False
        #: The heuristics run while ``_heuristic_work`` is below ``_proof_work``. Their work is divided by the ratio,
        #: which is the heuristic work allowed per step of proof work.
        self._proof_work = 0.0
        self._heuristic_work = problem.params.heuristic_delay
        self._heuristic_work_ratio = tuning.HEURISTIC_WORK_RATIO
        self._proof = self._prove_optimality()
        self._heuristics = self._run_heuristics()

    @property
    def root(self) -> RelaxationResult:
        """The best result of the root relaxation so far."""
        return self._solver.root

    def solve_root(self, max_steps: float) -> None:
        """Call ``_run_step`` until the root is solved, at most ``max_steps`` times. May raise ``SearchAborted``."""
        problem = self._solver.problem
        if max_steps == math.inf and not problem.blocks and len(problem.domain) >= tuning.MIN_CHOICES_WITHOUT_DELAY:
            self._heuristic_work = 0.0
        while max_steps > 0 and not self._is_root_solved and not self.state.is_settled:
            self._run_step()
            max_steps -= 1

    def search(self, work_limit: WorkLimit) -> None:
        """Search until ``state`` is settled, or raise ``SearchAborted``."""
        self._work_limit.limits = work_limit.limits
        while not self.state.is_settled:
            work_limit.add_work(self._run_step())

    def _run_step(self) -> float:
        """Advance either the proof or the heuristics to the next yield, and return the work done."""
        previous_work = self._work_limit.work
        is_heuristic = self._heuristic_work < self._proof_work
        try:
            next(self._heuristics if is_heuristic else self._proof)
        except Infeasible:  # A block is infeasible.
            self.state.raise_bound(math.inf)
        except StopIteration:  # The generator raised an exception in an earlier call.
            raise SearchAborted from None
        if is_heuristic:
            work_ratio = tuning.NO_INCUMBENT_WORK_RATIO if self._diver.needs_incumbent else self._heuristic_work_ratio
            self._heuristic_work += (self._work_limit.work - previous_work) / work_ratio
        else:
            self._proof_work += self._work_limit.work - previous_work
        return self._work_limit.work - previous_work

    def _prove_optimality(self) -> Iterator[None]:
        yield from self._solver.solve_root()
        self._is_root_solved = True
        max_delay = tuning.NO_INCUMBENT_DIVE_DELAY if self._diver.needs_incumbent else math.inf
        delay = min(self._solver.problem.params.dive_delay_factor * self._proof_work, max_delay)
        self._heuristic_work = max(self._heuristic_work, self._proof_work + delay)
        yield
        yield from search_in_rounds(self._solver, self._diver.base_rule, self._diver, lambda: self._proof_work)

    def _run_heuristics(self) -> Iterator[None]:
        state, solver, diver = self.state, self._solver, self._diver
        descent = None
        if len(solver.problem.blocks) > 1:
            descent = BlockCoordinateDescent(solver.problem, solver.offer_solution, diver.rng)
            yield from descent.construct_solution(solver.root.multipliers, self._work_limit)
        assignment = KnapsackAssignment.try_create(solver.problem)
        if assignment is not None:
            yield from assignment.search(
                assignment.estimate_prices(), solver.offer_solution, diver.rng, self._work_limit
            )
        for attempt in count():
            previous_total = state.total
            # Run only the descent until the root is solved. Then run two dives, and alternate from there on.
            if descent is not None and ((attempt % 2 and diver.dive_count > 1) or not self._is_root_solved):
                if state.selected is not None:
                    descent.set_solution(solver.get_incumbent_mask().astype(np.float64))
                yield from descent.run_perturbations(self._work_limit)
            elif self._is_root_solved and assignment is not None:
                prices = assignment.compute_prices(solver.root.multipliers, self._work_limit)
                yield from assignment.search(prices, solver.offer_solution, diver.rng, self._work_limit)
                assignment = None  # Dives improve on it more than further attempts do.
            elif self._is_root_solved:
                yield from diver.run_next_dive()
            else:
                self._heuristic_work = self._proof_work
                yield
                continue
            decayed_ratio = max(self._heuristic_work_ratio * tuning.HEURISTIC_DECAY, tuning.MIN_HEURISTIC_WORK_RATIO)
            self._heuristic_work_ratio = tuning.HEURISTIC_WORK_RATIO if state.total < previous_total else decayed_ratio
            yield
