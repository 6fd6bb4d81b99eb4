"""Dantzig-Wolfe reformulation: give each block a pricer, and dualise the rows that no pricer enforces.

A pricer enforces hard limits that lie within one block. A knapsack takes one limit, a diagram takes as many limits as
its maximum arc count allows, and any other block takes all its limits. Every other row is a linking row.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.block_layout import BlockLayout, convert_to_csr, find_layout, label_rows
from dualsieve._decomposition.block_rows import BlockRows
from dualsieve._decomposition.linking_rows import FREE, IN, OUT, build_linking_rows
from dualsieve._decomposition.node_filtering import compute_hard_sides
from dualsieve._decomposition.pricing.diagram_pricer import build_diagram_pricer
from dualsieve._decomposition.pricing.engine_pricer import BlockSolver, EngineBlock, build_engine_pricer
from dualsieve._decomposition.pricing.knapsack_pricer import build_knapsack_pricer
from dualsieve._decomposition.pricing.pricer import Pricer
from dualsieve._decomposition.problem import DecomposedProblem
from dualsieve._engines.block_structure import BlockStructure, KnapsackStructure
from dualsieve._engines.dag.automaton import LayeredStructure
from dualsieve._engines.engine import Engine
from dualsieve._model.decomposition import MASTER
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.granularity import find_common_unit
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import are_exact_integers
from dualsieve._runtime.types import AnyArray, Floats, Ints


def decompose(
    base_engine: Engine, rows: LinearRows, block_solver: BlockSolver, limits: SolveLimits
) -> DecomposedProblem | None:
    """Return the decomposed problem, or ``None`` if the single-engine search is preferable."""
    layout = find_layout(base_engine, rows)
    if layout is None:
        return None
    all_rows = convert_to_csr(LinearRows.stack_vertically([layout.implied, rows], len(base_engine.costs), sparse=True))
    decomposition = label_rows(all_rows, layout.choice_blocks, len(layout.structures))
    block_rows = BlockRows(all_rows, decomposition)
    blocks = _build_engine_blocks(base_engine, layout, block_rows, block_solver)
    params = base_engine.get_params(tuning.BranchAndPriceParams)
    pricers = _build_pricers(layout.structures, block_rows, blocks, params, limits)

    linking_indices = np.flatnonzero(np.isfinite(block_rows.rows.lower) | np.isfinite(block_rows.rows.upper))
    linking_rows = block_rows.rows.select_rows(linking_indices, sparse=True)
    linking_rows = linking_rows._replace(matrix=linking_rows.matrix.tocsc())
    costs = base_engine.costs[block_rows.order]
    linking = build_linking_rows(costs, block_rows.block_starts, linking_rows, base_engine.max_term_count)
    arc_count = sum(structure.arc_count for structure in layout.structures)
    return DecomposedProblem(
        block_rows.order,
        linking,
        compute_hard_sides(linking, linking_rows),
        pricers,
        build_domain(base_engine, block_rows.order),
        layout.implied,
        linking_indices - len(layout.implied.upper),
        blocks,
        decomposition.row_blocks[linking_indices] != MASTER,
        *_compute_cost_scales(costs[costs < np.inf], linking_rows, base_engine.is_integral),
        should_run_highs=arc_count <= tuning.MAX_ARCS_FOR_HIGHS and linking_rows.has_integral_violations(),
        params=params,
    )


def build_domain(base_engine: Engine, order: Ints) -> AnyArray:
    """Return the root domain, permuted by ``order``. No choice may be both required and forbidden."""
    domain = np.where(base_engine.costs < np.inf, FREE, OUT).astype(np.int8)
    domain[base_engine.required] = IN
    return domain[order]


def _build_pricers(
    structures: list[BlockStructure],
    block_rows: BlockRows,
    blocks: list[EngineBlock],
    params: tuning.BranchAndPriceParams,
    limits: SolveLimits,
) -> list[Pricer]:
    """Return one pricer per type of structure. A builder receives the structures of its type, by block index."""
    builders: dict[type[BlockStructure], Callable[[BlockRows, dict[int, Any]], Pricer]] = {
        KnapsackStructure: partial(build_knapsack_pricer, params),
        LayeredStructure: partial(build_diagram_pricer, params, limits),
        BlockStructure: partial(build_engine_pricer, blocks),
    }
    groups: dict[type[BlockStructure], dict[int, BlockStructure]] = {structure_type: {} for structure_type in builders}
    for block, structure in enumerate(structures):
        groups[type(structure)][block] = structure
    return [builders[structure_type](block_rows, group) for structure_type, group in groups.items() if group]


def _build_engine_blocks(
    base_engine: Engine, layout: BlockLayout, block_rows: BlockRows, block_solver: BlockSolver
) -> list[EngineBlock]:
    """Return each block's engine with the user's hard limits on it, or an empty list if all blocks are knapsacks."""
    if all(isinstance(structure, KnapsackStructure) for structure in layout.structures):
        return []
    rows = block_rows.rows
    blocks = []
    for block, engine in enumerate(base_engine.get_blocks()):
        span = block_rows.get_span(block)
        indices = block_rows.find_rows(block)
        indices = indices[indices >= len(layout.implied.upper)]
        limit_rows = LinearRows(
            rows.matrix[indices][:, span].tocsc(), rows.lower[indices], rows.upper[indices], rows.rounding[indices]
        )
        blocks.append(EngineBlock(block, span, engine, limit_rows.select_rows(np.arange(len(indices))), block_solver))
    return blocks


def _compute_cost_scales(costs: Floats, linking_rows: LinearRows, is_integral: bool) -> tuple[float | None, float]:
    """Return the objective unit and the cost spread.

    The spread is the median of the nonzero penalties and the nonzero deviations from the median cost. If there are
    none, the spread is the largest absolute cost, or 1.
    """
    objective_coefficients = np.append(costs, linking_rows.get_soft_weights())
    objective_unit = find_common_unit(objective_coefficients) if linking_rows.has_integral_violations() else None
    if is_integral and not are_exact_integers(
        objective_coefficients
    ):  # ``find_common_unit`` is approximate above 2**53.
        objective_unit = 1.0
    deviations = np.append(np.abs(costs - np.median(costs)) if len(costs) else costs, linking_rows.get_soft_weights())
    deviations = deviations[deviations > 0]
    return objective_unit, float(np.median(deviations)) if len(deviations) else float(
        np.abs(costs).max(initial=0.0)
    ) or 1.0
