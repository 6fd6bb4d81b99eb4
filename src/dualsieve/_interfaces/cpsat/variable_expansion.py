"""Express a model's variables, and hence its rows, as linear functions of the choices.

An integer x with the values 2 and 5 is 2 a + 5 b, where a and b are its choices. A variable in no block keeps its
bounds. Rewriting the rows is then one sparse matrix product.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, eye_array

from dualsieve._detection.rows import compute_activity_bounds, compute_entry_rows, count_entries
from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.global_constraints import GlobalConstraints
from dualsieve._interfaces.cpsat.model_rows import (
    MAX_EXACT_SUM,
    MAX_FINITE_BOUND,
    get_float_bounds,
)
from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._model.blocks import BipartiteBlock, Block
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints


class VariableExpansion:
    """Each variable as ``matrix @ x``, for choices x, plus a remainder within ``bounds``.

    A variable that occurs in several choices or blocks is defined by the first.
    """

    def __init__(
        self,
        parsed_model: ParsedCpModel,
        global_constraints: GlobalConstraints,
        blocks: Sequence[Block],
        choice_count: int,
    ) -> None:
        self.bounds = get_float_bounds(parsed_model)
        self._lookups = global_constraints.lookups
        self._indicators = global_constraints.indicators
        self._is_defined = np.zeros(len(self.bounds.lower), bool)
        self._entries: list[tuple[Ints, ...]] = [tuple(np.empty((3, 0), np.int64))]
        start = 0
        for block in blocks:
            if block.is_value_encoded:
                self._add_values(block.variables, block.values, block.rows, start)
            else:
                self._add_literals(block, start)
            if isinstance(block, BipartiteBlock) and not block.is_value_encoded and len(self._indicators.literals):
                self._add_indicated_variables(block, start)
            start += len(block.variables)
        variables, choices, factors = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = csr_array(
            (factors.astype(float), (variables, choices)), shape=(len(self.bounds.lower), choice_count)
        )

    def _add_literals(self, block: Block, start: int) -> None:
        variables, first = np.unique(block.variables, return_index=True)
        first = first[(variables >= 0) & ~self._is_defined[variables]]
        values = block.values[first]
        # The Boolean equals the choice x if its value is 1, and 1 - x if its value is 0.
        self._define_variables(block.variables[first], start + first, 2 * values - 1, 1 - values)

    def _add_indicated_variables(self, block: BipartiteBlock, start: int) -> None:
        """Define each variable whose indicators form an exactly-one row of ``block``."""
        variables, values = self._indicators.get_assignments(block.variables, block.values)
        row_variables = np.zeros(len(block.row_bounds), np.int64)
        row_variables[block.rows] = variables
        is_mixed = np.bincount(block.rows, variables != row_variables[block.rows], len(row_variables)) > 0
        is_usable = ~is_mixed & (block.row_bounds == 1).all(axis=1)
        self._add_values(np.where(is_usable[block.rows], variables, -1), values, block.rows, start)

    def _add_values(self, variables: Ints, values: Ints, rows: Ints, start: int) -> None:
        """Define the variable of each row, its lookup targets and its indicators."""
        choices = np.flatnonzero(variables >= 0)
        choices = choices[np.argsort(rows[choices], kind="stable")]
        for row_choices in np.split(choices, np.flatnonzero(np.diff(rows[choices])) + 1) if choices.size else ():
            variable = int(variables[row_choices[0]])
            functions = [(variable, values[row_choices])]
            for keys, target, results in self._lookups.get(variable, []):
                # A value that is not in ``keys`` is infeasible, so its result is arbitrary.
                functions.append((target, np.append(results, 0)[np.searchsorted(keys, values[row_choices])]))
            for target, results in functions:
                if not self._is_defined[target]:
                    self._define_variables(np.full(len(row_choices), target), start + row_choices, results, 0)
            self._add_indicators(variable, values[row_choices], start + row_choices)

    def _add_indicators(self, variable: int, values: Ints, choices: Ints) -> None:
        """Define the indicators of ``variable``. The indicator of a value that has no choice is false."""
        indicators = self._indicators
        indicator_indices = indicators.get_indices(variable)
        indicator_indices = indicator_indices[~self._is_defined[indicators.booleans[indicator_indices]]]
        if not indicator_indices.size:
            return
        booleans = indicators.booleans[indicator_indices]
        is_negated = indicators.literals[indicator_indices] < 0
        boolean_indices, value_indices = np.nonzero(indicators.values[indicator_indices, None] == values)
        self._define_variables(
            booleans[boolean_indices], choices[value_indices], 1 - 2 * is_negated[boolean_indices], 0
        )
        self._is_defined[booleans] = True
        self.bounds.lower[booleans] = self.bounds.upper[booleans] = is_negated

    def _define_variables(self, variables: Ints, choices: Ints, factors: Ints, constants: Ints | int) -> None:
        self._entries.append((variables, choices, factors))
        self._is_defined[variables] = True
        self.bounds.lower[variables] = self.bounds.upper[variables] = constants

    def get_undetermined_mask(self) -> Bools:
        """Return a mask of the variables that the choices do not determine."""
        return self.bounds.lower < self.bounds.upper

    def define_sums(self, rows: LinearRows) -> LinearRows:
        """Define each variable that an equality links to determined variables.

        Return ``rows`` followed by one row for the bounds of each such variable.
        """
        lower_bounds, upper_bounds = np.array(self.bounds)
        was_undetermined = self.get_undetermined_mask()
        equalities = rows.select_rows(np.flatnonzero(rows.lower == rows.upper), sparse=True)
        matrix = equalities.matrix
        entry_rows = compute_entry_rows(matrix)
        for _ in range(tuning.SUBSTITUTION_DEPTH):
            is_undetermined = self.get_undetermined_mask()[matrix.indices]
            constants = equalities.lower - matrix @ np.where(self.get_undetermined_mask(), 0, self.bounds.lower)
            is_sum = (count_entries(matrix, is_undetermined) == 1) & self.get_exact_row_mask(equalities)
            is_sum &= np.abs(constants) < MAX_FINITE_BOUND
            entries = np.flatnonzero(is_undetermined & is_sum[entry_rows] & (np.abs(matrix.data) == 1))
            variables, first = np.unique(matrix.indices[entries], return_index=True)
            if not variables.size:
                break
            signs = matrix.data[entries[first]]
            defining_rows = entry_rows[entries[first]]
            self.matrix -= (
                csr_array((signs, (variables, defining_rows)), shape=matrix.shape[::-1]) @ matrix @ self.matrix
            )
            self.bounds.lower[variables] = self.bounds.upper[variables] = signs * constants[defining_rows]
        is_sum = was_undetermined & ~self.get_undetermined_mask()
        return rows.with_rows(eye_array(len(is_sum), format="csr")[is_sum], lower_bounds[is_sum], upper_bounds[is_sum])

    def get_exact_row_mask(self, rows: LinearRows) -> Bools:
        """Return a mask of the ``rows`` whose activities on the choices are exact in float64."""
        return abs(rows.matrix) @ abs(self.matrix).sum(axis=1) < MAX_EXACT_SUM

    def rewrite_rows(self, rows: LinearRows) -> LinearRows:
        """Return ``rows`` in terms of the choices, with each variable's remainder at the bound that relaxes the row."""
        min_remainders, max_remainders = compute_activity_bounds(rows.matrix, self.bounds)
        coefficients = rows.matrix @ self.matrix
        coefficients.eliminate_zeros()
        rewritten = LinearRows(coefficients, rows.lower - max_remainders, rows.upper - min_remainders)
        min_activities, max_activities = compute_activity_bounds(coefficients)
        can_bind = (min_activities < max_activities) & (
            (min_activities < rewritten.lower) | (max_activities > rewritten.upper)
        )
        return rewritten.select_rows(np.flatnonzero(self.get_exact_row_mask(rows) & can_bind), sparse=True)
