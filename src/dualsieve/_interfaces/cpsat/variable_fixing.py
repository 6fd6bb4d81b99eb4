"""Remove choices from a copy of a model, preserving its variable indices."""

from typing import Any

import numpy as np

from dualsieve._interfaces.cpsat.parsed_model import Circuit, ParsedCpModel
from dualsieve._interfaces.cpsat.protos import cp_model, replace_field
from dualsieve._runtime.types import Bools, Ints


def forbid_values(model: Any, parsed_model: ParsedCpModel, variables: Ints, values: Ints) -> None:
    """Add ``variables[i] != values[i]`` to ``model`` for each i."""
    is_boolean = parsed_model.is_boolean[variables]
    _fix_literals_false(
        model, parsed_model, np.where(values[is_boolean] == 1, variables[is_boolean], ~variables[is_boolean])
    )
    values_by_variable: dict[int, list[int]] = {}
    for variable, value in zip(variables[~is_boolean].tolist(), values[~is_boolean].tolist(), strict=True):
        values_by_variable.setdefault(variable, []).append(value)
    for variable, forbidden_values in values_by_variable.items():
        row = model.proto.constraints.add().linear
        row.vars.append(variable)
        row.coeffs.append(1)
        row.domain.extend(cp_model.Domain.from_values(forbidden_values).complement().flattened_intervals())


def _fix_literals_false(model: Any, parsed_model: ParsedCpModel, literals: Ints) -> None:
    if not literals.size:
        return
    model.proto.constraints.add().bool_and.literals.extend((~literals).tolist())
    is_false = np.zeros(2 * len(parsed_model.is_boolean), bool)  # Negated literals index it from the end.
    is_false[literals] = True
    for circuit in parsed_model.circuits:
        _keep_arcs(model, circuit, ~is_false[circuit.literals])


def _keep_arcs(model: Any, circuit: Circuit, keep: Bools) -> None:
    """Delete the arcs outside ``keep`` from ``circuit``, because CP-SAT is slow to remove false arcs.

    A node without arcs would vanish from the circuit, so each retains one incoming and one outgoing arc.
    """
    for endpoints in (circuit.tails, circuit.heads):
        isolated_arcs = np.flatnonzero(~np.isin(endpoints, endpoints[keep]))
        keep[isolated_arcs[np.unique(endpoints[isolated_arcs], return_index=True)[1]]] = True
    arcs = getattr(model.proto.constraints[circuit.constraint_index], circuit.kind)
    for field, values in [(arcs.tails, circuit.tails), (arcs.heads, circuit.heads), (arcs.literals, circuit.literals)]:
        replace_field(field, values[keep])
