"""Diving: a short depth-first search that fixes many choices per step, from the root or near the incumbent."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.branching import BranchingRule, Node
from dualsieve._decomposition.dual.dual_solver import NodeType
from dualsieve._decomposition.linking_rows import IN
from dualsieve._decomposition.node_solver import NodeSolver
from dualsieve._decomposition.problem import NodeProblem, RelaxationResult
from dualsieve._runtime.types import Ints

#: Factors for ``Diver.free_fraction`` after a dive that completed its subtree, and after a dive that reached the node
#: limit. The fraction thus tends to the largest neighbourhood that a dive can complete.
_NEIGHBORHOOD_GROWTH, _NEIGHBORHOOD_DECAY = 1.3, 0.8
_MAX_FREE_FRACTION = 0.9


@dataclass
class Diver(BranchingRule):
    """Runs dives, and is their branching rule.

    The rule returns the children from ``base_rule``, plus an extra child that fixes many choices to 1.
    """

    solver: NodeSolver
    base_rule: BranchingRule
    rng: np.random.Generator
    dive_count: int = 0
    #: Fraction of the incumbent's choices that stay free in the next neighbourhood.
    free_fraction: float = 0.3

    def create_children(self, node: Node, free: Ints, relaxation: NodeProblem, result: RelaxationResult) -> list[Node]:
        children = self.base_rule.create_children(node, free, relaxation, result)
        relaxation_values = result.fractional_solution[free]
        if self.solver.dual_solver.solves_master_lp:  # Fixing choices with value 1 would not change the LP solution.
            relaxation_values = np.where(relaxation_values > 1 - 1e-6, 0.0, relaxation_values)
        candidates = np.flatnonzero(relaxation_values > tuning.DIVE_FIX_THRESHOLD)
        max_count = max(int(relaxation_values.sum() * tuning.DIVE_FIX_FRACTION), 1)
        # Take the candidates with the highest values. Noise below 0.1 varies the selection between dives.
        fixed_choices = candidates[
            np.argsort(self.rng.random(len(candidates)) / 10 - relaxation_values[candidates])[:max_count]
        ]
        return [*children, node.create_child(free[fixed_choices], IN)] if len(fixed_choices) > 1 else children

    @property
    def needs_incumbent(self) -> bool:
        """Whether there is no incumbent or, with knapsack blocks, it is above the target of the latest dive.

        A greedy incumbent thus does not displace the dives from the root, which find better solutions.
        """
        return self.solver.state.selected is None or (
            not self.solver.problem.blocks and self.solver.state.total > self._compute_target()
        )

    def _compute_target(self) -> float:
        # The gap quadruples after each dive that finds no solution. The cap on the exponent prevents overflow.
        target_gap = tuning.INITIAL_DIVE_GAP * 4.0 ** min(self.dive_count - 1, 200) * self.solver.problem.resolution
        return self.solver.state.dual_bound + target_gap

    def run_next_dive(self) -> Iterator[None]:
        """Dive from the solved root the first time and while ``needs_incumbent``, or else near the incumbent."""
        is_root_dive = self.dive_count == 0 or self.needs_incumbent
        self.dive_count += 1
        if is_root_dive:
            yield from self._dive(self.solver.create_root_node(), self._compute_target())
        else:
            is_complete = yield from self._dive(self._create_neighborhood_node(), math.inf)
            factor = _NEIGHBORHOOD_GROWTH if is_complete else _NEIGHBORHOOD_DECAY
            self.free_fraction = min(self.free_fraction * factor, _MAX_FREE_FRACTION)

    def _dive(self, start_node: Node, target: float) -> Generator[None, None, bool]:
        """Process up to ``DIVE_NODES`` nodes depth first, and prune those whose bound exceeds ``target``.

        Return whether the subtree was completed in fewer than ``DIVE_NODES`` nodes. The result is ``False`` at the node
        limit, even if the last node completed the subtree.
        """
        open_nodes = [start_node]
        for _ in range(tuning.DIVE_NODES):
            if not open_nodes:
                return True
            open_nodes += yield from self.solver.process_node(open_nodes.pop(), target, NodeType.DIVE, self)
            yield
        return False

    def _create_neighborhood_node(self) -> Node:
        """Return the root with the incumbent's choices fixed to 1, except for ``free_fraction`` of them.

        Choices with a low value in the root relaxation are the most likely to stay free.
        """
        choices = np.flatnonzero(self.solver.get_incumbent_mask())
        block_starts = self.solver.problem.linking.block_starts
        # Half of the dives draw one noise value per block, which tends to free the choices of a block together.
        block_noise = self.rng.random(len(block_starts))[np.searchsorted(block_starts, choices, "right")]
        noise = block_noise if self.rng.random() < 0.5 else self.rng.random(len(choices))
        fixing_scores = self.solver.root.fractional_solution[choices] + noise
        fixed_choices = choices[np.argsort(fixing_scores)[int(self.free_fraction * len(choices)) :]]
        return self.solver.create_root_node().create_child(fixed_choices, IN)
