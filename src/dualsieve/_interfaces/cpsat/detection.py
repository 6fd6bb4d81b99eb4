"""Detect the structure that contains a model's objective variables, and build a relaxation from it.

Circuits, ``all_different`` and cardinality rows all relax to one form: (row, column) pairs with cardinality bounds on
both. They are combined block-diagonally into one Assignment or Cardinality. Automata, intervals, flows and knapsacks
become one constraint per block instead, and these are stacked.

In both cases the objective and the other linear rows are then rewritten on the choices. A term that cannot be rewritten
is replaced by its minimum, so the result is always a relaxation. The time is about linear in the size of the model.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dualsieve._constraints.results.decomposition import BlockGroup
from dualsieve._constraints.stack import concatenate
from dualsieve._detection.detectors import DETECTORS, detect_structure
from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.block_constraints import build_constraint, concatenate_blocks, split_parallel_choices
from dualsieve._interfaces.cpsat.global_constraints import GlobalConstraints
from dualsieve._interfaces.cpsat.model_rows import MAX_EXACT_SUM, fix_booleans, get_float_bounds, read_rows
from dualsieve._interfaces.cpsat.objective import Objective
from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._interfaces.cpsat.penalties import compute_max_penalty, detect_penalties
from dualsieve._interfaces.cpsat.relaxation import Relaxation
from dualsieve._interfaces.cpsat.substitution import VariableCosts, substitute_sums
from dualsieve._interfaces.cpsat.unassigned_booleans import add_booleans_to_blocks
from dualsieve._interfaces.cpsat.variable_expansion import VariableExpansion
from dualsieve._model.blocks import BipartiteBlock, Block
from dualsieve._model.decomposition import MASTER, BlockDecomposition
from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import Floats

#: Conservative rounding error of a non-integer total, relative to the magnitude of its terms.
_RELATIVE_ROUNDING_ERROR = 1e-13


def detect_relaxation(parsed_model: ParsedCpModel, objective: Objective) -> Relaxation | None:
    """Return a relaxation on the model's choices, or ``None`` if no structure has a variable in the objective."""
    rows = read_rows(parsed_model)
    fix_booleans(parsed_model, rows)
    if (parsed_model.lower_bounds > parsed_model.upper_bounds).any():
        return None
    global_constraints = GlobalConstraints(parsed_model, rows)
    is_replaceable = ~parsed_model.is_boolean & parsed_model.get_unfixed_mask()
    is_replaceable[[lookup.target for lookups in global_constraints.lookups.values() for lookup in lookups]] = False
    is_replaceable[list(global_constraints.index_variables)] = False
    bounds = get_float_bounds(parsed_model)
    costs = substitute_sums(objective, rows, is_replaceable, bounds if parsed_model.constraints["automaton"] else None)
    if costs is None:
        return None
    # Only declared Booleans can be choices of a linear structure, so all other variables are relaxed to continuous.
    model = LinearModel(costs.values, rows, bounds, parsed_model.is_boolean)
    builder = _RelaxationBuilder(parsed_model, global_constraints, rows, costs, objective.is_integral)
    # A variable with no cost of its own may determine one that has a cost. These detectors only test for zero costs.
    unit_costs = global_constraints.extend_cost_mask(costs.values != 0).astype(float)
    detectors = [*global_constraints.get_detectors(), *(detector for detector in DETECTORS if detector.score >= 0)]
    if decomposition := detect_structure(replace(model, costs=unit_costs), detectors):
        return builder.build_relaxation(decomposition)
    # The detectors with a negative score are useful only if the relaxation covers the full model.
    detectors = [detector for detector in DETECTORS if detector.score < 0 and not parsed_model.unparsed_count]
    decomposition = detect_structure(model, detectors)
    relaxation = builder.build_relaxation(decomposition) if decomposition else None
    return relaxation if relaxation and relaxation.is_complete else None


@dataclass(frozen=True)
class _RelaxationBuilder:
    parsed_model: ParsedCpModel
    global_constraints: GlobalConstraints
    rows: LinearRows
    costs: VariableCosts
    is_objective_integral: bool

    def build_relaxation(self, decomposition: BlockDecomposition) -> Relaxation | None:
        linking_rows = self.rows.select_rows(np.flatnonzero(decomposition.row_blocks == MASTER), sparse=True)
        graphs = [block for block in decomposition.blocks if isinstance(block, BipartiteBlock) and block.kind != "flow"]
        try:
            if graphs:
                return self._build_combined(graphs, linking_rows)
            return self._build_stacked(decomposition.blocks, linking_rows)
        except InvalidInput:  # The relaxation exceeds a size limit.
            return None

    def _build_combined(self, blocks: list[BipartiteBlock], rows: LinearRows) -> Relaxation | None:
        """Build one Assignment or Cardinality from all ``blocks``. ``rows`` are the linking rows."""
        combined = concatenate_blocks(blocks)
        graph = split_parallel_choices(combined)
        expansion = VariableExpansion(self.parsed_model, self.global_constraints, blocks, len(graph.variables))
        constant = self._compute_constant(expansion, min(len(graph.variables), graph.row_bounds[:, 1].sum()))
        if constant is None:
            return None
        circuit_count = sum(block.kind.endswith("circuit") for block in blocks)
        detected_count = circuit_count + sum(block.is_equivalent and block.is_value_encoded for block in blocks)
        is_tour = circuit_count == len(blocks) == 1
        return Relaxation(
            blocks=_group_blocks(blocks),
            constraint=build_constraint(graph, expansion.matrix.T @ self.costs.values),
            constant=constant,
            variables=graph.variables,
            values=graph.values,
            rows=expansion.rewrite_rows(rows),
            soft_rows=LinearRows.create_empty(len(graph.variables)),
            is_complete=(is_tour or not circuit_count)
            and self._is_fully_detected(detected_count, expansion)
            and not self.costs.values[expansion.get_undetermined_mask()].any(),
            circuit=combined if is_tour else None,
        )

    def _build_stacked(self, blocks: Sequence[Block], rows: LinearRows) -> Relaxation | None:
        """Build a stack with one constraint for each of ``blocks``. ``rows`` are the linking rows.

        Booleans that the blocks do not determine become choices, but stay unfixed in the model for CP-SAT to complete.
        """
        parsed_model = self.parsed_model
        costs = self.costs.values
        block_groups = _group_blocks(blocks)
        variables = np.concatenate([block.variables for block in blocks])
        detected_count = sum(block.kind in ("automaton", "no_overlap") for block in blocks)
        expansion, extended_rows = self._build_expansion(blocks, rows)
        is_used = (np.diff(rows.matrix.tocsc().indptr) > 0) | (costs != 0)
        is_unassigned = expansion.get_undetermined_mask() & parsed_model.is_boolean & is_used
        if is_unassigned.sum() > len(variables):
            return None
        if is_unassigned.any():
            blocks = add_booleans_to_blocks(blocks, np.flatnonzero(is_unassigned), rows, expansion)
            variables = np.concatenate([block.variables for block in blocks])
            variables[is_unassigned[variables]] = -1
            expansion, extended_rows = self._build_expansion(blocks, rows)
        soft_rows, is_slack = detect_penalties(extended_rows, expansion, costs)
        constant = self._compute_constant(expansion, len(variables), compute_max_penalty(soft_rows))
        side_rows = expansion.rewrite_rows(extended_rows)
        if constant is None or side_rows.row_count > tuning.MAX_SIDE_ROWS:
            return None
        is_constrained = (np.diff(extended_rows.matrix.tocsc().indptr) > 0) | self._has_unparsed_constraints()
        is_undetermined = expansion.get_undetermined_mask() & is_constrained & ~is_slack
        choice_costs: Floats = expansion.matrix.T @ costs
        # A bound that omits a cost is usually too weak to be useful.
        if not (choice_costs[variables >= 0].any() or is_slack.any()) or costs[is_undetermined].any():
            return None
        values = np.concatenate([block.values for block in blocks])
        is_outside = (values < parsed_model.lower_bounds[variables]) | (values > parsed_model.upper_bounds[variables])
        choice_costs[is_outside & (variables >= 0)] = np.inf
        starts = np.cumsum([len(block.variables) for block in blocks])[:-1]
        constraints = list(map(build_constraint, blocks, np.split(choice_costs, starts)))
        # A variable that links two rows on the choices implies more than each row does separately.
        has_choices = abs(extended_rows.matrix) @ np.diff(expansion.matrix.indptr) > 0
        is_linking = np.diff(extended_rows.matrix[has_choices].tocsc().indptr) > 1
        return Relaxation(
            blocks=block_groups,
            constraint=constraints[0] if len(constraints) == 1 else concatenate(constraints),
            constant=constant,
            variables=variables,
            values=values,
            rows=side_rows,
            soft_rows=soft_rows,
            is_complete=self._is_fully_detected(detected_count, expansion) and not (is_undetermined & is_linking).any(),
            is_block_structured=True,
        )

    def _build_expansion(self, blocks: Sequence[Block], rows: LinearRows) -> tuple[VariableExpansion, LinearRows]:
        """Return the expansion over ``blocks``, and ``rows`` followed by the bounds of the sums that it defines."""
        choice_count = sum(len(block.variables) for block in blocks)
        expansion = VariableExpansion(self.parsed_model, self.global_constraints, blocks, choice_count)
        return expansion, expansion.define_sums(rows)

    def _has_unparsed_constraints(self) -> bool:
        return bool(self.parsed_model.unparsed_count or self.global_constraints.indicators.unparsed_count)

    def _is_fully_detected(self, detected_count: int, expansion: VariableExpansion) -> bool:
        """Return whether all global constraints are among the ``detected_count``, and no constraint is unparsed."""
        return (
            detected_count == self.global_constraints.count
            and not self._has_unparsed_constraints()
            and not expansion.get_undetermined_mask()[self.global_constraints.indicators.variables].any()
        )

    def _compute_constant(
        self, expansion: VariableExpansion, term_count: float, max_penalty: float = 0.0
    ) -> float | None:
        """Return a lower bound on the part of the total that the choices' costs omit.

        Return ``None`` if a sum of ``term_count`` of those costs plus ``max_penalty`` may be inexact.
        """
        costs = self.costs.values
        min_remainders = costs[costs != 0] * np.where(costs > 0, *expansion.bounds)[costs != 0]
        magnitude = term_count * (abs(expansion.matrix).T @ np.abs(costs)).max() + np.abs(min_remainders).sum()
        magnitude += abs(self.costs.constant) + max_penalty
        if not magnitude < MAX_EXACT_SUM:
            return None
        error = 0.0 if self.is_objective_integral else _RELATIVE_ROUNDING_ERROR * (magnitude + self.costs.magnitude)
        return self.costs.constant + float(min_remainders.sum()) - error


def _group_blocks(blocks: Sequence[Block]) -> tuple[BlockGroup, ...]:
    sizes_by_kind = defaultdict(list)
    for block in blocks:
        sizes_by_kind[block.kind].append(block.size_text)
    return tuple(
        BlockGroup(kind, len(sizes), sizes[0] if len(set(sizes)) == 1 else None)
        for kind, sizes in sizes_by_kind.items()
    )
