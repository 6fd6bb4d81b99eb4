"""A CP-SAT model's variable domains, and its constraints grouped by kind."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from dualsieve._interfaces.cpsat.protos import to_int_array
from dualsieve._runtime.types import Bools, Ints

#: The constraint kinds that count true literals.
LITERAL_KINDS = ("exactly_one", "at_most_one", "bool_or", "bool_and")
_OTHER_KINDS = ("linear", "all_diff", "inverse", "element", "table", "automaton", "no_overlap", "lin_max")


class Circuit(NamedTuple):
    #: Index in the model's constraint list.
    constraint_index: int
    #: ``circuit``, or ``routes`` for a multiple circuit.
    kind: str
    tails: Ints
    heads: Ints
    literals: Ints


class Affine(NamedTuple):
    """The expression ``factor * variable + offset``, which is a constant if ``variable`` is ``None``."""

    variable: int | None
    factor: int
    offset: int


class LinearConstraint(NamedTuple):
    """A linear constraint, with the field names of CP-SAT's proto."""

    vars: list[int]
    coeffs: list[int]
    domain: list[float]


class ParsedCpModel:
    """A parsed model. Constraints that no relaxation can use, including most enforced ones, are only counted.

    Attributes
    ----------
    lower_bounds, upper_bounds : int arrays
        Each variable's bounds, possibly tightened by the constraints.
    is_boolean : bool array
        Mask of the variables that were declared 0/1.
    constraints : dict
        The constraints' arguments, by kind.
    circuits : list of Circuit
    clauses : list of lists of literals
        The implications, as clauses.
    conditions : dict
        By literal and variable, the domain that the literal enforces on the variable.
    intervals : dict
        The fixed-time intervals by constraint index: start, end, presence Boolean (or -1) and its value when present.
    unparsed_count : int
        The number of omitted constraints.
    """

    def __init__(self, proto: Any) -> None:
        variable_count = len(proto.variables)
        self.lower_bounds = np.zeros(variable_count, np.int64)
        self.upper_bounds = np.ones(variable_count, np.int64)
        boolean_domain = [0, 1]
        self._domains = {
            index: declaration.domain[:]
            for index, declaration in enumerate(proto.variables)
            if declaration.domain != boolean_domain
        }
        for variable, domain in self._domains.items():
            self.lower_bounds[variable] = domain[0]
            self.upper_bounds[variable] = domain[-1]
        self.is_boolean: Bools = (self.lower_bounds == 0) & (self.upper_bounds == 1)
        self.constraints: dict[str, list[Any]] = defaultdict(list)
        self.unparsed_count = len(proto.assumptions) + bool(proto.objective.domain)
        #: The single-variable linear constraints, by variable.
        self._unary_rows: dict[int, list[Any]] = defaultdict(list)
        self.circuits: list[Circuit] = []
        self.clauses: list[list[int]] = []
        self.conditions: dict[tuple[int, int], list[int]] = {}
        self.intervals: dict[int, tuple[int, int, int, int]] = {}
        for constraint_index, constraint in enumerate(proto.constraints):
            kind = constraint.WhichOneof("constraint")
            if kind == "interval":
                self._add_interval(constraint_index, constraint)
            elif constraint.enforcement_literal:
                self._add_enforced(constraint, kind)
            elif kind in ("circuit", "routes"):
                arcs = getattr(constraint, kind)
                self.circuits.append(
                    Circuit(constraint_index, kind, *map(to_int_array, (arcs.tails, arcs.heads, arcs.literals)))
                )
            elif kind in LITERAL_KINDS or kind in _OTHER_KINDS:
                arguments = getattr(constraint, kind)
                self.constraints[kind].append(arguments)
                if kind == "linear" and len(arguments.vars) == 1:
                    self._unary_rows[arguments.vars[0]].append(arguments)
            else:
                self.unparsed_count += 1
        for maximum in self.constraints["lin_max"]:
            self._add_maximum(maximum)

    def _add_interval(self, constraint_index: int, constraint: Any) -> None:
        start = self.parse_affine(constraint.interval.start)
        end = self.parse_affine(constraint.interval.end)
        literals = constraint.enforcement_literal[:]
        if not (start and end and start.variable is None and end.variable is None) or len(literals) > 1:
            self.unparsed_count += 1
        else:
            boolean, value = (max(literals[0], ~literals[0]), int(literals[0] >= 0)) if literals else (-1, 1)
            self.intervals[constraint_index] = start.offset, end.offset, boolean, value

    def _add_maximum(self, maximum: Any) -> None:
        """Relax a ``lin_max`` to ``target >= term`` for each term, if the model has an automaton.

        There it usually defines a penalty or a flag, for which only these inequalities matter.
        """
        target = self.parse_affine(maximum.target)
        if not self.constraints["automaton"] or target is None or target.variable is None:
            self.unparsed_count += 1
            return
        for term in maximum.exprs:
            row_lower = term.offset - target.offset
            if not term.vars and target.factor == 1 and row_lower <= self.upper_bounds[target.variable]:
                self.lower_bounds[target.variable] = max(int(self.lower_bounds[target.variable]), row_lower)
            coefficients = [target.factor, *(-coefficient for coefficient in term.coeffs)]
            self.constraints["linear"].append(
                LinearConstraint([target.variable, *term.vars], coefficients, [row_lower, math.inf])
            )

    def _add_enforced(self, constraint: Any, kind: str) -> None:
        if kind == "linear" and len(constraint.enforcement_literal) == 1 and constraint.linear.coeffs == [1]:
            row = constraint.linear
            key = constraint.enforcement_literal[0], row.vars[0]
            if key[1] >= 0 and key not in self.conditions:
                self.conditions[key] = row.domain[:]
                return
        if kind not in ("bool_or", "bool_and"):
            self.unparsed_count += 1
            return
        negated_enforcement = [~literal for literal in constraint.enforcement_literal]
        if kind == "bool_or":
            self.clauses.append([*negated_enforcement, *constraint.bool_or.literals])
        else:
            self.clauses += [[*negated_enforcement, literal] for literal in constraint.bool_and.literals]

    def get_unfixed_mask(self) -> Bools:
        return self.lower_bounds < self.upper_bounds

    def may_contain_structure(self) -> bool:
        return bool(self.is_boolean.any()) or any(
            self.constraints[kind] for kind in ("all_diff", "inverse", "automaton")
        )

    def allows_values(self, variable: int, values: Ints) -> Bools:
        """Return a mask of the ``values`` that are in the domain of ``variable`` and satisfy its unary constraints."""
        allowed = (self.lower_bounds[variable] <= values) & (values <= self.upper_bounds[variable])
        if variable in self._domains:
            allowed &= _is_in_domain(self._domains[variable], values)
        for row in self._unary_rows.get(variable, ()):
            allowed &= _is_in_domain(row.domain, row.coeffs[0] * values)
        return allowed

    def enumerate_values(self, variable: int, max_count: int) -> Ints | None:
        """Return the allowed values of ``variable``, or ``None`` if its domain has more than ``max_count``."""
        domain = self._domains.get(variable, [0, 1])
        ranges = list(zip(domain[::2], domain[1::2], strict=True))
        if sum(high - low + 1 for low, high in ranges) > max_count:
            return None
        values = np.concatenate([np.arange(low, high + 1) for low, high in ranges])
        return values[self.allows_values(variable, values)]

    def parse_affine(self, expression: Any) -> Affine | None:
        """Parse a linear expression, or a variable reference of an ``inverse``.

        Return ``None`` for several variables.
        """
        if isinstance(expression, int):
            reference = expression
            factor = 1
            offset = 0
        elif not expression.vars:
            return Affine(None, 0, expression.offset)
        elif len(expression.vars) == 1:
            reference = expression.vars[0]
            factor = expression.coeffs[0]
            offset = expression.offset
        else:
            return None
        variable = max(reference, ~reference)
        if reference < 0:
            factor = -factor
        if not factor or self.lower_bounds[variable] == self.upper_bounds[variable]:
            return Affine(None, 0, factor * int(self.lower_bounds[variable]) + offset)
        return Affine(variable, factor, offset)


def _is_in_domain(domain: Any, values: Ints) -> Bools:
    endpoints = to_int_array(domain)
    # A value is in the domain if more intervals start at or below it than end below it.
    return np.searchsorted(endpoints[::2], values, side="right") > np.searchsorted(endpoints[1::2], values)
