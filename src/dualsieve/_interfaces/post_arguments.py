"""Validation and parsing of the arguments that ``post_choco`` and ``post_ortools`` share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.input.checks import as_number, format_element
from dualsieve._interfaces import channeling
from dualsieve._interfaces.channeling import Channel
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label


class Host(NamedTuple):
    """Accessors for one host solver's variables."""

    #: Name of the object that owns the variables, for error messages.
    owner_name: str
    variable_type: type
    is_owner_of: Callable[[Any], bool]
    get_bounds: Callable[[Any], tuple[int, int]]
    get_name: Callable[[Any], str]


class PostArguments(NamedTuple):
    #: The user's constraint, or the reformulation whose choices ``channels`` refers to.
    constraint: Constraint
    channels: list[Channel]
    #: A variable, or a fixed bound as a float.
    cost: Any


def parse_post_arguments(
    host: Host, constraint: Constraint, variables: Any, cost: Any, values: Any, kind: str | None
) -> PostArguments:
    variables = channeling.as_object_array(variables)
    for item in variables.flat:
        if item is not None and not (isinstance(item, host.variable_type) and host.is_owner_of(item)):
            raise InvalidInput(f"variables contains {item!r}, which is not a variable of the {host.owner_name}")
    cost = _parse_cost(host, constraint, cost)
    if _infer_variable_kind(host, constraint, variables, kind) == "boolean":
        channels = [
            Channel(variable, {1: flat_index}, absent_value=0, presence_choice=flat_index)
            for flat_index, variable in channeling.map_choices_to_variables(constraint, variables).items()
        ]
    elif isinstance(constraint, DagPath):
        constraint, channels = channeling.build_successor_channels(constraint, variables)
    else:
        channels = channeling.build_row_channels(constraint, variables, values)
    if any(channel.variable is None for channel in channels):
        raise InvalidInput("variables contains None where an integer variable is needed")
    return PostArguments(constraint, channels, cost)


def _parse_cost(host: Host, constraint: Constraint, cost: Any) -> Any:
    if cost is None:
        return constraint.view.units.sign * math.inf
    if not isinstance(cost, host.variable_type):
        return as_number(cost, "cost")
    if not host.is_owner_of(cost):
        raise InvalidInput(f"cost is {cost!r}, which is not a variable of the {host.owner_name}")
    if not channeling.has_integral_totals(constraint):
        raise InvalidInput(
            "a cost variable needs whole-number costs, with totals below 2**53; "
            "scale them, or give a number as the bound"
        )
    return cost


def _infer_variable_kind(host: Host, constraint: Constraint, variables: Any, kind: str | None) -> str:
    valid_counts = channeling.get_integer_variable_counts(constraint)
    if reason := channeling.explain_unsupported_integers(constraint):
        fits_booleans = kind != "integer" and variables.shape == constraint.shape
        fits_integers = kind != "boolean" and variables.ndim == 1 and len(variables) in valid_counts
        if fits_integers and not (fits_booleans and _find_first_non_boolean(host, variables) is None):
            raise InvalidInput(f"{reason}; post it on Boolean variables of shape {constraint.shape}")
        valid_counts = ()
    non_boolean_index = None if kind == "boolean" else _find_first_non_boolean(host, variables)
    is_valid_by_kind = {
        "boolean": variables.shape == constraint.shape and non_boolean_index is None,
        "integer": variables.ndim == 1 and len(variables) in valid_counts,
    }
    valid_kinds = [name for name, is_valid in is_valid_by_kind.items() if is_valid and kind in (None, name)]
    if len(valid_kinds) > 1:
        raise InvalidInput('the variables could be Booleans or integers; give kind="boolean" or kind="integer"')
    if valid_kinds:
        return valid_kinds[0]
    if non_boolean_index is not None and kind is None and variables.shape == constraint.shape:
        actual = _describe_non_boolean(host, variables, non_boolean_index)
    else:
        actual = f"variables has shape {variables.shape}"
        if kind:
            actual += f" and kind is {kind!r}"
    expected = f"Booleans of shape {constraint.shape}"
    if valid_counts:
        expected += f", or {valid_counts[0]} integers"
    raise InvalidInput(f"{actual}; give {expected}")


def _find_first_non_boolean(host: Host, variables: Any) -> int | None:
    for flat_index, variable in enumerate(variables.flat):
        if variable is not None:
            low, high = host.get_bounds(variable)
            if not 0 <= low <= high <= 1:
                return flat_index
    return None


def _describe_non_boolean(host: Host, variables: Any, flat_index: int) -> str:
    variable = variables.flat[flat_index]
    subject = format_element("variables", flat_index, variables.shape)
    if name := host.get_name(variable):
        subject += f" ({format_label(name)})"
    low, high = host.get_bounds(variable)
    return f"{subject} has the domain {low}..{high}, not 0..1"
