"""The engine for ``StableSet`` on a non-chordal graph."""

import numpy as np

from dualsieve._engines.chordal.cliques import find_clique_cover
from dualsieve._engines.chordal.elimination import Adjacency
from dualsieve._engines.linear import LinearEngine
from dualsieve._engines.lp.formulation import Structure
from dualsieve._engines.lp.set_packing import build_clique_structure
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Floats


class CliqueCoverEngine(LinearEngine):
    """Computes valid bounds from a greedy clique cover, which is built lazily."""

    def __init__(self, costs: Floats, is_integral: bool, graph: Adjacency) -> None:
        super().__init__(costs, is_integral, len(costs))
        self._graph = graph

    @property
    def is_exact(self) -> bool:
        return False

    def build_structure(self) -> Structure:
        return build_clique_structure(*find_clique_cover(self._graph), len(self.costs), is_ideal=False)

    def can_exceed_exact_limit(self) -> bool:
        return np.abs(self.costs[self.costs < np.inf]).sum() >= EXACT_LIMIT
