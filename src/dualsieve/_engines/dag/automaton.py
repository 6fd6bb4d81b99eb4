"""The engine of ``Regular``: accepted words as paths in the layered graph of an automaton (Pesant 2004).

There is one vertex per state and layer, and one arc per transition and position. The forced total of a value at a
position is the minimum over the arcs labelled with it, and its banned total is the minimum forced total of the other
values. Two passes compute all totals in O(length x transitions).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from dualsieve._engines.block_structure import BlockStructure
from dualsieve._engines.dag.labelling.core_graph import PathGraph
from dualsieve._engines.dag.labelling.solver import LabellingSolver
from dualsieve._engines.dag.passes import LayerArcs, run_backward_pass, run_forward_pass, trace_path
from dualsieve._engines.dag.potentials import compute_potentials
from dualsieve._engines.engine import Engine
from dualsieve._engines.exact_solver import MAX_MEMORY_BYTES, ExactSolver, LagrangianCosts
from dualsieve._engines.results import Certificate, InfeasibilityCause, MarginalTable, MessageItems
from dualsieve._engines.rewards import RewardRelaxation, compute_reward_certificate, subtract_reward
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from dualsieve._engines.lp.formulation import Structure


def build_repeated_arcs(transitions: Ints, length: int) -> LayerArcs:
    """Return the layered arcs of an automaton with the same ``transitions`` at every position."""
    state_count, value_count = transitions.shape
    # Arc order within a layer is arbitrary. Sorted by value, consecutive arcs rarely share a state.
    choices, tails = (indices.astype(np.int32) for indices in np.nonzero(transitions.T >= 0))
    heads = (state_count + transitions[tails, choices]).astype(np.int32)
    return LayerArcs(tails, heads, choices, length, state_count, value_count)


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredStructure(BlockStructure):
    """A block whose solutions are the paths from ``start`` to an ``accepting`` state of the last layer."""

    arcs: LayerArcs
    start: int
    accepting: Bools
    #: Mask of the allowed choices, by position and value.
    is_allowed: Bools


class AutomatonEngine(Engine):
    """Accepted words of ``length`` values. The choices are the (position, value) pairs in row-major order.

    With s entries in ``accepting``, state q after p positions is vertex ``p * s + q``.
    """

    class Cache(Engine.Cache):
        restricted_costs: Floats | None = None
        from_source: Floats | None = None

    cache: Cache

    def __init__(
        self, costs: Floats, is_integral: bool, shape: tuple[int, ...], arcs: LayerArcs, start: int, accepting: Bools
    ) -> None:
        self.length, self.value_count = shape
        super().__init__(costs, is_integral, self.length)
        self.arcs = arcs
        self.start = start
        self.accepting = accepting

    @property
    def arc_count(self) -> int:
        return self.arcs.repeat_count * len(self.arcs.tails)

    def solve(self) -> Ints:
        if self.cache.selected is None:
            from_source = self._run_forward_pass()
            last_state = int(np.argmin(np.where(self.accepting, from_source[-1], np.inf)))
            # The vertex of ``last_state`` in the last layer.
            sink = from_source.size - from_source.shape[1] + last_state
            path = np.empty(self.length, np.int64)
            trace_path(self.arcs, self._compute_restricted_costs(), from_source.reshape(-1), self.start, sink, path)
            self.cache.selected = path[::-1].copy()
        return self.cache.selected

    def compute_marginals(self, limits: SolveLimits) -> MarginalTable:
        selected = self.solve()
        _, forced = self._run_backward_pass()
        unselected_totals = forced.copy()
        unselected_totals[selected] = np.inf
        banned = unselected_totals.reshape(self.length, self.value_count).min(axis=1, initial=np.inf)
        return self.build_consistent_table(selected, forced, banned)

    def describe_block(self) -> BlockStructure:
        if not len(self.costs):
            return super().describe_block()
        return LayeredStructure(
            LinearRows.create_empty(len(self.costs)),
            compact_column_count=self.arc_count,
            arc_count=self.arc_count,
            arcs=self.arcs,
            start=self.start,
            accepting=self.accepting,
            is_allowed=(self.costs < np.inf).reshape(self.length, self.value_count),
        )

    def build_structure(self) -> "Structure":
        from dualsieve._engines.dag.automaton_formulation import build_layered_structure

        return build_layered_structure(self.arcs, (self.length, self.value_count), self.start, self.accepting)

    def to_formulation_point(self, selected: Ints) -> Bools:
        arcs = self.arcs.unroll()
        matching_arcs = np.flatnonzero(self.to_mask(selected)[arcs.choices])
        arc_by_tail = dict(zip(arcs.tails[matching_arcs].tolist(), matching_arcs.tolist(), strict=True))
        is_used = np.zeros(len(arcs.tails), bool)
        vertex = self.start
        for _ in range(self.length):
            is_used[arc_by_tail[vertex]] = True
            vertex = int(arcs.heads[arc_by_tail[vertex]])
        return np.append(self.to_mask(selected), is_used)

    def compute_certificate(self) -> Certificate | None:
        return compute_reward_certificate(self, self._solve_relaxation)

    def create_exact_solver(
        self, rows: LinearRows, lagrangian: LagrangianCosts, subproblem: Self
    ) -> ExactSolver | None:
        # The unrolled graph takes an estimated 64 bytes per arc.
        if 64 * self.arc_count > MAX_MEMORY_BYTES:
            return None
        return LabellingSolver(self, subproblem.build_path_graph(), rows, lagrangian)

    def build_path_graph(self) -> PathGraph:
        """Return the unrolled graph, with an artificial sink after the accepting states of the last layer."""
        tails, heads, choices, *_ = self.arcs.unroll()
        from_source = self._run_forward_pass()
        to_sink, _ = self._run_backward_pass()
        totals = from_source.take(tails) + self._compute_restricted_costs()[choices] + to_sink.take(heads)
        final_vertices = (self.length * len(self.accepting) + np.flatnonzero(self.accepting)).astype(np.int32)
        sink = from_source.size
        return PathGraph(
            sink + 1,
            np.append(tails, final_vertices),
            np.append(heads, np.full_like(final_vertices, sink)),
            np.append(choices, np.full(len(final_vertices), len(self.costs), np.int64)),
            self.start,
            sink,
            np.append(totals, from_source.take(final_vertices)),
        )

    def _solve_relaxation(self, costs: Floats, reward: float) -> RewardRelaxation:
        """Return the duals by row type: 0 for a position, the potential for a state, and the cost for a choice.

        A choice's row equates it to the sum of its arcs. Its dual is capped at the range of the potentials, which keeps
        it finite for a forbidden choice.
        """
        choice_costs = subtract_reward(self, costs, reward)
        state_count = len(self.accepting)
        final_vertices = self.length * state_count + np.flatnonzero(self.accepting)
        potential, magnitude = compute_potentials(
            self.arcs, choice_costs, (self.length + 1) * state_count, self.start, final_vertices
        )
        duals = np.concatenate([np.zeros(self.length), potential, np.minimum(choice_costs, np.ptp(potential))])
        total_reward = reward * len(self.required)
        return RewardRelaxation(duals, float(potential[self.start]) + total_reward, magnitude + total_reward)

    def _run_backward_pass(self) -> tuple[Floats, Floats]:
        """Return the minimum cost to an accepting final state by layer and state, and the forced totals."""
        from_source = self._run_forward_pass()
        to_sink = np.full(from_source.shape, np.inf)
        to_sink[-1, self.accepting] = 0.0
        forced = np.full(len(self.costs), np.inf)
        run_backward_pass(
            self.arcs, self._compute_restricted_costs(), from_source.reshape(-1), to_sink.reshape(-1), forced
        )
        return to_sink, forced

    def _compute_restricted_costs(self) -> Floats:
        """Return the costs, with ``inf`` for the other values at each position that has a required value."""
        if not self.required.size:
            return self.costs
        if self.cache.restricted_costs is None:
            required_counts = np.bincount(self.required // self.value_count, minlength=self.length)
            if required_counts.max() > 1:
                raise InfeasibilityCause(
                    "position {} has more than one required value", MessageItems("position", [required_counts.argmax()])
                )
            is_forbidden = np.repeat(required_counts > 0, self.value_count) & ~self.to_mask(self.required)
            self.cache.restricted_costs = np.where(is_forbidden, np.inf, self.costs)
        return self.cache.restricted_costs

    def _run_forward_pass(self) -> Floats:
        """Return the minimum cost from the start state, by layer and state."""
        if self.cache.from_source is not None:
            return self.cache.from_source
        from_source = np.full((self.length + 1, len(self.accepting)), np.inf)
        from_source[0, self.start] = 0.0
        run_forward_pass(self.arcs, self._compute_restricted_costs(), from_source.reshape(-1))
        if (from_source[-1, self.accepting] < np.inf).any():
            self.cache.from_source = from_source
            return from_source
        unreachable_layers = np.flatnonzero(from_source.min(axis=1) == np.inf)
        if unreachable_layers.size:
            raise InfeasibilityCause(
                "no allowed value can follow at position {}", MessageItems("position", unreachable_layers[:1] - 1)
            )
        raise InfeasibilityCause(f"no allowed word of length {self.length} ends in an accepting state")
