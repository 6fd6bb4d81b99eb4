"""Pricer for automaton blocks, each represented as a decision diagram that encodes the block's limits.

Pricing takes one pass over the arcs, and the marginals one more. The marginals also identify the arcs on no solution
within the gap, so the diagrams shrink with the depth of the node.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.block_rows import BlockRows
from dualsieve._decomposition.linking_rows import IN, OUT, DomainPartition
from dualsieve._decomposition.pricing.pricer import NodePricer, Pricer
from dualsieve._decomposition.pricing.state_expansion import Diagram, expand_diagram, reduce_diagram
from dualsieve._engines.dag.automaton import LayeredStructure
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.threads import open_thread_pool
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Estimated number of arcs that one pass processes per work step.
_ARCS_PER_STEP = 6

_Value = TypeVar("_Value")


class DiagramBlock(NamedTuple):
    block_index: int
    span: slice
    #: Number of choices at each position.
    value_count: int
    diagram: Diagram


@dataclass
class DiagramPricer(Pricer, NodePricer):
    #: The blocks, by block index.
    blocks: dict[int, DiagramBlock]
    #: Maps each choice to the first choice at its position. A choice of another pricer maps to itself.
    position_starts: Ints
    #: ``inf`` for each choice that the node's domain excludes, and 0 otherwise.
    forbidden_costs: Floats | float = 0.0

    def restrict(self, domain: AnyArray, partition: DomainPartition) -> NodePricer:
        is_required = domain == IN
        required_counts = np.bincount(self.position_starts[is_required], minlength=len(domain))
        # A choice is also excluded if a different choice at the same position is required.
        is_forbidden = (domain == OUT) | (required_counts[self.position_starts] > is_required)
        return DiagramPricer(self.blocks, self.position_starts, np.where(is_forbidden, np.inf, 0.0))

    def try_solve_block(self, block_index: int, costs: Floats, work_limit: WorkLimit) -> Ints | None:
        if (block := self.blocks.get(block_index)) is None:
            return None
        work_limit.add_work(len(block.diagram.arcs.tails) / _ARCS_PER_STEP)
        total, path = block.diagram.find_shortest_path(costs, block.value_count)
        return path if total < np.inf else None

    def solve(self, costs: Floats, solution: Floats, totals: Floats, work_limit: WorkLimit) -> None:
        node_costs = costs + self.forbidden_costs

        def solve_block(block: DiagramBlock) -> None:
            totals[block.block_index], path = block.diagram.find_shortest_path(
                node_costs[block.span], block.value_count
            )
            solution[block.span] = 0.0
            solution[block.span][path] = 1.0

        self._map_blocks(solve_block, pass_count=1, work_limit=work_limit)

    def compute_regrets(
        self, costs: Floats, totals: Floats, gap: float, forced: Floats, banned: Floats, work_limit: WorkLimit
    ) -> Pricer:
        node_costs = costs + self.forbidden_costs

        def compute_block_regrets(block: DiagramBlock) -> DiagramBlock:
            block_index, span, value_count, diagram = block
            optimum = totals[block_index]
            from_source, to_sink, forced_totals = diagram.compute_distances(node_costs[span])
            forced[span] = np.maximum(forced_totals - optimum, 0.0)
            regrets = forced[span].reshape(-1, value_count)
            sorted_regrets = np.sort(regrets)
            second_best = sorted_regrets[:, 1:2] if value_count > 1 else np.inf
            # Banning the best choice at a position forces the second best. Banning any other choice costs nothing.
            banned[span] = np.where(regrets == sorted_regrets[:, :1], second_best, 0.0).ravel()
            is_within_gap = from_source + to_sink <= optimum + gap + 1e-9 * abs(optimum)
            # Rebuild the diagram only if that removes at least half of its vertices.
            if 2 * np.count_nonzero(is_within_gap) > diagram.vertex_count:
                return block
            return block._replace(diagram=diagram.select_arcs(is_within_gap[diagram.arcs.tails]))

        return DiagramPricer(
            self._map_blocks(compute_block_regrets, pass_count=3, work_limit=work_limit), self.position_starts
        )

    def _map_blocks(
        self, function: Callable[[DiagramBlock], _Value], pass_count: int, work_limit: WorkLimit
    ) -> dict[int, _Value]:
        arc_count = sum(len(block.diagram.arcs.tails) for block in self.blocks.values())
        work_limit.add_work(pass_count * (arc_count / _ARCS_PER_STEP + tuning.STEPS_PER_CALL * len(self.blocks)))
        with open_thread_pool(arc_count > tuning.MIN_PARALLEL_SIZE) as mapper:
            return dict(zip(self.blocks, mapper(function, self.blocks.values()), strict=True))


def build_diagram_pricer(
    params: tuning.BranchAndPriceParams,
    limits: SolveLimits,
    block_rows: BlockRows,
    structures: dict[int, LayeredStructure],
) -> Pricer:
    """Build a diagram for each block, which enforces as many of the block's integer rows as the arc limits allow.

    Raise ``TimeLimitReached`` at the hard deadline of ``limits``.
    """
    hard_limits = limits.extend_to_hard_deadline()
    max_arc_count = min(params.max_diagram_arcs, tuning.MAX_TOTAL_ARCS // len(structures))
    position_starts = np.arange(len(block_rows.order))
    blocks = {}
    for block, structure in structures.items():
        hard_limits.check_deadline()
        span = block_rows.get_span(block)
        value_count = structure.is_allowed.shape[1]
        diagram = _build_limited_diagram(structure, block_rows, block, max_arc_count)
        blocks[block] = DiagramBlock(block, span, value_count, diagram)
        position_starts[span] -= np.arange(structure.is_allowed.size) % value_count
    return DiagramPricer(blocks, position_starts)


def _build_limited_diagram(
    structure: LayeredStructure, block_rows: BlockRows, block: int, max_arc_count: int
) -> Diagram:
    """Expand the block's diagram by its rows: ranged rows first, which dualise worst, then by fewest distinct sums."""
    rows = block_rows.rows
    row_coefficients = {
        row: block_rows.extract_coefficients(row, block_rows.get_span(block))
        for row in block_rows.find_rows(block).tolist()
        if not rows.rounding[row]
    }
    is_allowed = structure.is_allowed.flatten()
    for row, coefficients in row_coefficients.items():
        # Without negative coefficients, no solution has a choice whose coefficient exceeds the upper side.
        if coefficients.min() >= 0:
            is_allowed &= coefficients <= rows.upper[row]
    diagram = _build_automaton_diagram(structure, is_allowed)

    def compute_priority(row: int) -> tuple[bool, float]:
        sides = [abs(side) for side in (rows.lower[row], rows.upper[row]) if math.isfinite(side)]
        return len(sides) < 2, max(sides) / np.abs(row_coefficients[row]).max()

    for row in sorted(row_coefficients, key=compute_priority):
        expanded = expand_diagram(diagram, row_coefficients[row], rows.lower[row], rows.upper[row], max_arc_count)
        if expanded is not None:
            diagram = expanded
            block_rows.mark_enforced(row)
    return diagram


def _build_automaton_diagram(structure: LayeredStructure, is_allowed: Bools) -> Diagram:
    """Build the diagram of ``structure``, with the accepting states of the last layer merged into one sink."""
    arcs = structure.arcs.unroll()
    state_count = len(structure.accepting)
    sink = len(structure.is_allowed) * state_count + 1
    # The start state becomes vertex 0, and the other indices shift by 1.
    tails = np.where(arcs.tails == structure.start, 0, arcs.tails + 1).astype(np.int32)
    heads = np.minimum(arcs.heads + 1, sink).astype(np.int32)
    is_usable = is_allowed[arcs.choices] & ((tails == 0) | (arcs.tails >= state_count))
    is_usable &= (heads < sink) | structure.accepting[arcs.heads % state_count]
    order = np.flatnonzero(is_usable)
    order = order[np.argsort(tails[order], kind="stable")]
    diagram = reduce_diagram(sink + 1, tails[order], heads[order], arcs.choices[order])
    from_source, _, _ = diagram.compute_distances(np.zeros(len(is_allowed)))
    return diagram.select_arcs(from_source[diagram.arcs.tails] < np.inf)
