"""Search nodes, and the rules that split a node into children."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from dualsieve._decomposition.linking_rows import IN, OUT
from dualsieve._decomposition.pricing.pricer import Pricer
from dualsieve._decomposition.problem import NodeProblem, RelaxationResult
from dualsieve._runtime.types import AnyArray, Floats, Ints


class Node(NamedTuple):
    domain: AnyArray
    pricers: list[Pricer]
    #: Multipliers of the parent node.
    multipliers: Floats
    dual_bound: float

    def create_child(self, choices: int | Ints, value: int) -> "Node":
        """Return a copy whose domain fixes ``choices`` to ``value``, which is ``IN`` or ``OUT``."""
        domain = self.domain.copy()
        domain[choices] = value
        return self._replace(domain=domain)


class BranchingRule(ABC):
    @abstractmethod
    def create_children(self, node: Node, free: Ints, relaxation: NodeProblem, result: RelaxationResult) -> list[Node]:
        """Return strict restrictions of ``node`` that together contain all its solutions, the most promising last.

        ``free`` lists the free choices of ``node``, and is not empty. ``relaxation`` was last solved under
        ``result.multipliers``.
        """


class VariableBranching(BranchingRule):
    """Branches on a fractional choice whose Lagrangian cost differs strongly from its original cost."""

    def create_children(self, node: Node, free: Ints, relaxation: NodeProblem, result: RelaxationResult) -> list[Node]:
        problem = relaxation.problem
        relaxation_values = result.fractional_solution[free]
        weights = np.abs(relaxation.costs[free] - problem.linking.costs[free]) + problem.resolution
        # The score is the fractionality times the cubed relative weight. If all values are 0 or 1, the small linear
        # term selects a choice with value 1.
        choice = int(
            free[
                np.argmax(
                    (relaxation_values * (1 - relaxation_values) + 1e-3 * relaxation_values)
                    * (weights / weights.max()) ** 3
                )
            ]
        )
        return [node.create_child(choice, OUT), node.create_child(choice, IN)]
