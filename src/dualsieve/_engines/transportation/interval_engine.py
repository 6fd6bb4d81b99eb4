"""Engine for ``Intervals`` with capacity above 1, as a min-cost flow (Arkin and Silverberg, 1987).

Each unit of capacity is a unit of flow along the timeline, which at every position either takes an interval or crosses
the *segment* to the next position. With capacity 2 and [0, 3), [1, 4) and [2, 5), only the segment from 2 to 3 is
*contested*: covered by more intervals than its capacity. Only contested segments need an arc, and the timeline splits
into components wherever no interval joins two of them.

With capacity k and n intervals, a cold start takes k shortest paths of O(n log n) per component.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._engines.min_cost_flow.adjacency import Arcs
from dualsieve._engines.min_cost_flow.solver import OptimalFlow, increase_tail_potentials, solve_min_cost_flow
from dualsieve._engines.min_cost_flow.tuning import SAMPLE_DIVISOR
from dualsieve._engines.results import InfeasibilityCause, MessageItems
from dualsieve._engines.transportation import tuning
from dualsieve._engines.transportation.arc_engine import ArcEngine, SolvedNetwork
from dualsieve._engines.transportation.windowed_cycles import compute_two_way_distances, compute_windowed_cycle_lengths
from dualsieve._runtime.grouping import group_by
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints, Nodes

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


class _Timeline(NamedTuple):
    """The unfixed intervals that fit, and their arcs. An interval that covers no contested segment is a self-loop."""

    choices: Ints
    tails: Nodes
    heads: Nodes
    #: Capacity of each segment minus the required intervals that cover it.
    free_capacity: Ints
    #: The contested segments, and the tail node of each. The head is the next node.
    segments: Ints
    segment_tails: Nodes
    #: First node of each component, and the number of nodes.
    component_starts: Ints
    node_count: int


class IntervalFlowEngine(ArcEngine):
    """Intervals from ``first`` to ``last``, of which ``capacity[g]`` may cover the segment from g to g + 1."""

    class Cache(ArcEngine.Cache):
        timeline: _Timeline | None = None
        cycle_potentials: Floats | None = None

    cache: Cache

    def __init__(self, costs: Floats, is_integral: bool, first: Nodes, last: Nodes, capacity: Ints) -> None:
        super().__init__(costs, is_integral, int(min(len(first), capacity.sum())))
        self.first = first
        self.last = last
        self.capacity = capacity

    def build_structure(self) -> "Structure":
        from dualsieve._engines.transportation.formulation import build_intervals_structure

        return build_intervals_structure(self.first, self.last, self.capacity)

    def _count_covering(self, choices: Ints) -> Ints:
        """Return the number of ``choices`` that cover each segment."""
        return _count_overlaps(self.first[choices], self.last[choices], len(self.capacity))

    def _compute_free_capacity(self) -> Ints:
        free_capacity = self.capacity - self._count_covering(self.required)
        if (free_capacity < 0).any():
            segment = np.argmax(free_capacity < 0)
            conflicting = self.required[(self.first[self.required] <= segment) & (segment < self.last[self.required])]
            message = f"required intervals overlap beyond the capacity of {self.capacity[segment]}: {{}}"
            raise InfeasibilityCause(message, MessageItems("interval", conflicting))
        return free_capacity

    def _get_timeline(self) -> _Timeline:
        if self.cache.timeline is None:
            free_capacity = self._compute_free_capacity()
            choices = self._find_unfixed_choices()
            # Drop the intervals that cover a segment without free capacity.
            full_before = np.append(0, np.cumsum(free_capacity == 0))
            choices = choices[full_before[self.first[choices]] == full_before[self.last[choices]]]
            is_contested = self._count_covering(choices) > free_capacity
            segments = np.flatnonzero(is_contested)
            contested_before = np.append(0, np.cumsum(is_contested))
            first = contested_before[self.first[choices]]
            last = contested_before[self.last[choices]]
            spans_contested = last > first
            # A contested segment starts a component if no interval covers both it and the previous contested segment.
            starts_component = _count_overlaps(first[spans_contested] + 1, last[spans_contested], len(segments)) == 0
            # A component with k segments has k + 1 nodes, so each earlier component shifts the node indices by 1.
            segment_tails = (np.arange(len(segments)) + np.cumsum(starts_component) - 1).astype(np.int32)
            node_count = len(segments) + np.count_nonzero(starts_component) + 1
            tails, heads = np.full((2, len(choices)), node_count - 1, np.int32)  # Self-loops share an extra node.
            tails[spans_contested] = segment_tails[first[spans_contested]]
            heads[spans_contested] = segment_tails[last[spans_contested] - 1] + 1
            component_starts = np.append(segment_tails[starts_component], node_count - 1).astype(np.int64)
            self.cache.timeline = _Timeline(
                choices, tails, heads, free_capacity, segments, segment_tails, component_starts, int(node_count)
            )
        return self.cache.timeline

    def _find_flow(self, limits: SolveLimits) -> SolvedNetwork:
        timeline = self._get_timeline()
        intervals = Edges(timeline.tails, timeline.heads, self.costs[timeline.choices])
        return SolvedNetwork(
            timeline.choices,
            *_solve_timeline_flow(
                timeline.node_count,
                intervals,
                timeline.segment_tails,
                timeline.free_capacity[timeline.segments],
                limits,
            ),
        )

    def _get_cycle_potentials(self) -> Floats:
        """Return optimal potentials midway between the maximal and minimal ones.

        At either extreme, reduced costs are zero along the entire timeline in one direction, so searches traverse all
        of it. At the midpoint, distance accumulates in both directions, so each search stays near its interval.
        """
        timeline = self._get_timeline()
        potential = self._get_potentials()
        if len(timeline.segments) < tuning.CENTRING_MIN_SEGMENTS:
            return potential
        if self.cache.cycle_potentials is None:
            edges, _ = self._build_residual_edges(potential, np.inf)
            distance_to_start, distance_from_start = compute_two_way_distances(
                timeline.node_count, edges, edges, timeline.component_starts
            )
            shift = (distance_from_start - distance_to_start) / 2
            self.cache.cycle_potentials = potential + (np.floor(shift) if self.is_integral else shift)
        return self.cache.cycle_potentials

    def _compute_cycle_lengths(
        self, node_count: int, edges: Edges, edge_count: int, limits: SolveLimits, limit: float
    ) -> tuple[Floats, bool]:
        timeline = self._get_timeline()
        is_requested = np.arange(len(edges.tails)) < edge_count
        if timeline.free_capacity[timeline.segments].max(initial=0) <= tuning.FULL_SEARCH_MAX_CAPACITY:
            return compute_shortest_cycles(node_count, edges, self.is_integral, limits, limit, is_requested)
        params = self.get_params(tuning.WindowParams)
        return compute_windowed_cycle_lengths(node_count, edges, self.is_integral, limits, limit, is_requested, params)

    def _compute_row_duals(self) -> Floats:
        """Return the duals. A segment without free capacity gets a dual that prices out every interval."""
        timeline = self._get_timeline()
        duals = np.where(timeline.free_capacity == 0, self.costs.min(initial=0.0), 0.0)
        duals[timeline.segments] = np.minimum(np.diff(self._get_potentials())[timeline.segment_tails], 0.0)
        return duals


def _count_overlaps(first: Ints | Nodes, last: Ints | Nodes, position_count: int) -> Ints:
    """Return the number of ranges [``first``, ``last``) that contain each integer below ``position_count``."""
    changes = np.bincount(first, minlength=position_count + 1) - np.bincount(last, minlength=position_count + 1)
    return np.cumsum(changes[:position_count])


def _solve_timeline_flow(
    node_count: int, intervals: Edges, segment_tails: Nodes, capacities: Ints, limits: SolveLimits
) -> tuple[Arcs, OptimalFlow]:
    """Compute an optimal flow in which ``capacities[k]`` units cross the segment after node ``segment_tails[k]``.

    A cold start takes one search along the timeline per unit of capacity. For large capacities, the initial potentials
    come from a sample of the intervals with proportionally reduced capacity, so the searches only repair the flow
    locally.
    """
    interval_count = len(intervals.tails)
    arcs = Arcs(
        *intervals.concatenate(Edges(segment_tails, segment_tails + 1, np.zeros(len(segment_tails)))),
        # Segment arcs are never saturated, so their reduced costs are duals of the formulation.
        np.concatenate([np.ones(interval_count, np.int32), capacities + 1], dtype=np.int32),
    )
    if capacities.max(initial=0) <= tuning.COLD_START_MAX_CAPACITY:
        potential = _compute_initial_potentials(node_count, arcs)
    else:
        is_sampled = np.random.default_rng(interval_count).random(interval_count) < 1 / SAMPLE_DIVISOR
        sample = intervals.select(np.flatnonzero(is_sampled))
        # ``-(-a // b)`` is a / b rounded up.
        _, sample_flow = _solve_timeline_flow(
            node_count, sample, segment_tails, -(-capacities // SAMPLE_DIVISOR), limits
        )
        potential = sample_flow.potential
    supply = np.zeros(node_count, np.int64)
    supply[segment_tails] = capacities
    supply[segment_tails + 1] -= capacities
    return arcs, solve_min_cost_flow(arcs, supply, potential, limits)


def _compute_initial_potentials(node_count: int, arcs: Arcs) -> Floats:
    """Return the maximum gain of one unit from each node onward, so only self-loops have negative reduced cost."""
    _, order = group_by(arcs.tails, node_count)
    order = order[arcs.tails[order] < node_count - 1][::-1]
    potential = np.zeros(node_count)
    increase_tail_potentials(arcs.tails[order], arcs.heads[order], arcs.costs[order], potential)
    return potential
