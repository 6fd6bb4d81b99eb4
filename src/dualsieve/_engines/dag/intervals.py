"""The engine of ``Intervals``: disjoint intervals as a path in a DAG.

The vertices are the positions on the line. An interval is an arc from its start to its end, and a zero-cost skip arc
joins each position to the next. On positions 0 to 3, the path 0 1 3 uses a skip arc and then the interval (1, 3).
For n intervals, an optimal set takes O(n) and the marginals take O(n log n).
"""

from typing import TYPE_CHECKING

import numpy as np

from dualsieve._engines.dag.base_engine import BaseDagEngine
from dualsieve._engines.dag.passes import LayerArcs
from dualsieve._engines.dag.potentials import compute_potentials
from dualsieve._engines.dag.shortest_paths import DagShortestPaths, find_overlapping_arcs
from dualsieve._engines.results import InfeasibilityCause, MessageItems
from dualsieve._engines.rewards import RewardRelaxation, subtract_reward
from dualsieve._runtime.grouping import concatenate_ranges, group_by
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import Floats, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class IntervalEngine(BaseDagEngine):
    """Disjoint subsets of the intervals from ``starts`` to ``ends``, on a line of ``position_count`` positions.

    Attributes
    ----------
    tails, heads, arc_choices
        The arcs, sorted by tail. All skip arcs map to one zero-cost dummy choice, indexed after the intervals.
    """

    def __init__(self, costs: Floats, is_integral: bool, starts: Nodes, ends: Nodes, position_count: int) -> None:
        super().__init__(costs, is_integral, min(len(starts), position_count))
        self.starts = starts
        self.ends = ends
        self.position_count = position_count
        skip_tails = np.arange(position_count - 1, dtype=np.int32)
        tails = np.concatenate([starts, skip_tails])
        heads = np.concatenate([ends, skip_tails + 1])
        _, order = group_by(tails, position_count)
        self.tails = tails[order]
        self.heads = heads[order]
        self.arc_choices = np.minimum(order, len(starts))

    def build_structure(self) -> "Structure":
        from dualsieve._engines.lp.set_packing import build_packing_structure

        interval_count = len(self.costs)
        spans = (self.ends - self.starts).astype(np.int64)
        require_memory(120 * spans.sum(), f"a linear program of {spans.sum():,} entries")  # Estimated bytes per entry.
        cliques = concatenate_ranges(self.starts.astype(np.int64), spans)
        members = np.repeat(np.arange(interval_count), spans)
        return build_packing_structure(cliques, members, self.position_count - 1, interval_count, is_ideal=True)

    def _solve_relaxation(self, costs: Floats, reward: float) -> RewardRelaxation:
        """Return the duals: for each pair of adjacent positions, the decrease in potential between them."""
        arcs = LayerArcs(self.tails, self.heads, self.arc_choices.astype(np.int32))
        choice_costs = np.append(subtract_reward(self, costs, reward), 0.0)
        potential, magnitude = compute_potentials(
            arcs, choice_costs, self.position_count, 0, np.array([self.position_count - 1])
        )
        total_reward = reward * len(self.required)
        return RewardRelaxation(
            potential[:-1] - potential[1:], float(potential[0]) + total_reward, magnitude + total_reward
        )

    def _compute_paths(self) -> DagShortestPaths:
        costs = np.append(self.costs, 0.0)[self.arc_choices]
        if self.required.size:
            required_arcs = np.flatnonzero(np.append(self.to_mask(self.required), False)[self.arc_choices])
            is_forbidden = find_overlapping_arcs(self.position_count, self.tails, self.heads, required_arcs)
            conflicting = np.sort(self.arc_choices[required_arcs[is_forbidden[required_arcs]]])
            if conflicting.size:
                raise InfeasibilityCause("required intervals overlap: {}", MessageItems("interval", conflicting))
            costs[is_forbidden] = np.inf
        return DagShortestPaths(self.position_count, self.tails, self.heads, costs, 0, self.position_count - 1)
