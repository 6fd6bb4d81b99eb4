"""Detect indicators: Booleans that are true if and only if an integer variable has a specific value.

Under ``b => x == 2`` and ``not b => x != 2``, the Boolean b indicates x = 2. In an exactly-one group, ``b => x == 2``
suffices if each literal implies a different value. Under ``x == 1 a + 2 b``, a and b are indicators if at most one of
them is true. Detection is linear in the size of the model.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsieve._detection.rows import count_entries
from dualsieve._interfaces.cpsat.parsed_model import ParsedCpModel
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Ints


class _AtMostOneGroup(NamedTuple):
    """An at-most-one or exactly-one constraint on ``booleans``."""

    booleans: set[int]
    is_exactly_one: bool


class Indicators:
    """A model's indicators: ``literals[i]`` is true if and only if ``variables[i]`` equals ``values[i]``.

    Attributes
    ----------
    unparsed_count : int
        The number of the model's conditional domains that define no indicator.
    """

    def __init__(self, parsed_model: ParsedCpModel, rows: LinearRows, target_variables: set[int]) -> None:
        """Detect the indicators. Boolean groups are read only if a structure supplies ``target_variables``."""
        self._parsed_model = parsed_model
        self._assignment_by_literal: dict[int, tuple[int, int]] = {}
        #: By literal, the value that it implies for each variable.
        self._implied_values: dict[int, dict[int, int]] = defaultdict(dict)
        self._read_conditions()
        if target_variables:
            self._read_groups(rows, target_variables)
        self.unparsed_count = sum(
            self._assignment_by_literal.get(literal, self._assignment_by_literal.get(~literal, (None,)))[0] != variable
            for literal, variable in parsed_model.conditions
        )
        self.literals = np.array(list(self._assignment_by_literal), np.int64)
        self.variables, self.values = np.array(list(self._assignment_by_literal.values()), np.int64).reshape(-1, 2).T
        self.booleans = np.maximum(self.literals, ~self.literals)
        self._order = np.argsort(self.variables, kind="stable")
        self._sorted_variables = self.variables[self._order]

    def get_indices(self, variable: int) -> Ints:
        """Return the indices of the indicators of ``variable``."""
        return self._order[slice(*np.searchsorted(self._sorted_variables, [variable, variable + 1]))]

    def get_assignments(self, booleans: Ints, values: Ints) -> tuple[Ints, Ints]:
        """Return the variable, or -1, and the value that each assignment ``booleans[i] == values[i]`` indicates."""
        literals = np.where(values == 1, booleans, ~booleans).tolist()
        variables, indicated_values = (
            np.array([self._assignment_by_literal.get(literal, (-1, 0)) for literal in literals]).reshape(-1, 2).T
        )
        return variables, indicated_values

    def _add_indicator(self, literal: int, variable: int, value: int) -> None:
        if self._parsed_model.is_boolean[max(literal, ~literal)] and ~literal not in self._assignment_by_literal:
            self._assignment_by_literal.setdefault(literal, (variable, value))

    def _read_conditions(self) -> None:
        conditions = self._parsed_model.conditions
        lower_bounds = self._parsed_model.lower_bounds.tolist()
        upper_bounds = self._parsed_model.upper_bounds.tolist()
        for (literal, variable), domain in conditions.items():
            ranges = [
                (max(low, lower_bounds[variable]), min(high, upper_bounds[variable]))
                for low, high in _iter_intervals(domain)
            ]
            ranges = [(low, high) for low, high in ranges if low <= high]
            if len(ranges) != 1 or ranges[0][0] != ranges[0][1]:
                continue
            value = self._implied_values[literal][variable] = ranges[0][0]
            # The default contains ``value``, so a literal without a condition on its negation is no indicator.
            negated_domain = conditions.get((~literal, variable), [value, value])
            if not any(low <= value <= high for low, high in _iter_intervals(negated_domain)):
                self._add_indicator(literal, variable, value)

    def _read_groups(self, rows: LinearRows, target_variables: set[int]) -> None:
        groups_by_boolean: dict[int, list[_AtMostOneGroup]] = defaultdict(list)
        for group in _iter_at_most_one_groups(self._parsed_model, rows):
            for boolean in group.booleans:
                groups_by_boolean[boolean].append(group)
            if group.is_exactly_one:
                self._read_implications(group.booleans)
        is_target = np.zeros(rows.matrix.shape[1])
        is_target[list(target_variables)] = ~self._parsed_model.is_boolean[list(target_variables)]
        for row in np.flatnonzero((abs(rows.matrix) @ is_target == 1) & (rows.lower == rows.upper)).tolist():
            terms = _get_terms(rows, row)
            variable = next(member for member in terms if is_target[member])
            sign = int(terms.pop(variable))
            if not terms or len(set(terms.values())) < len(terms):
                continue
            base = sign * int(rows.lower[row])
            for booleans, is_exactly_one in groups_by_boolean[min(terms)]:
                if booleans >= terms.keys():
                    # A term with coefficient 0 is not stored, and can only be inferred from its group.
                    has_implicit_zero_term = is_exactly_one and len(booleans) == len(terms) + 1
                    for boolean in booleans if has_implicit_zero_term else terms:
                        self._add_indicator(boolean, variable, base - sign * int(terms.get(boolean, 0)))

    def _read_implications(self, booleans: set[int]) -> None:
        """Add the indicators of an exactly-one group whose ``booleans`` imply distinct values of one variable."""
        for variable in self._implied_values.get(min(booleans), ()):
            values = {self._implied_values.get(boolean, {}).get(variable) for boolean in booleans}
            if len(values - {None}) == len(booleans):
                for boolean in booleans:
                    self._add_indicator(boolean, variable, self._implied_values[boolean][variable])


def _iter_at_most_one_groups(parsed_model: ParsedCpModel, rows: LinearRows) -> Iterator[_AtMostOneGroup]:
    is_invalid_entry = (rows.matrix.data != 1) | ~parsed_model.is_boolean[rows.matrix.indices]
    is_cardinality = count_entries(rows.matrix, is_invalid_entry) == 0
    for row in np.flatnonzero(is_cardinality & (rows.upper == 1) & (np.diff(rows.matrix.indptr) > 1)).tolist():
        yield _AtMostOneGroup(set(_get_terms(rows, row)), rows.lower[row] == 1)


def _get_terms(rows: LinearRows, row: int) -> dict[int, float]:
    """Return the coefficients of ``row``, by variable."""
    row_slice = slice(*rows.matrix.indptr[row : row + 2])
    return dict(zip(rows.matrix.indices[row_slice].tolist(), rows.matrix.data[row_slice].tolist(), strict=True))


def _iter_intervals(domain: list[int]) -> Iterator[tuple[int, int]]:
    return zip(domain[::2], domain[1::2], strict=True)
