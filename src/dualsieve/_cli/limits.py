"""Translation of --at-most, --row-at-most and the related options into ``subject_to`` calls."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from dualsieve._applications.loaded_problem import LoadedProblem
from dualsieve._cli.counts import to_flag
from dualsieve._cli.options import LimitOptions, parse_number_option
from dualsieve._cli.terminal import strip_directory
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.options import LimitNames
from dualsieve._io.sheets.number_formats import is_number
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import AnyArray


class ParsedLimit(NamedTuple):
    """One parsed limit option."""

    flag: str
    name: str
    lower: float
    upper: float
    #: "row" or "column" for one limit per row or column; empty for a single limit over all choices.
    axis_name: str = ""
    #: The name of the input column or row that holds the bounds, if VALUE is not a number.
    bound_source: str = ""


def parse_limit_specs(options: Mapping[str, Any]) -> list[ParsedLimit]:
    """Parse the limit options. ``options`` must include the fields of ``LimitOptions``."""
    return [_parse_limit(text, field.name) for field in fields(LimitOptions) for text in options[field.name] or []]


def _parse_limit(text: str, keyword: str) -> ParsedLimit:
    """Parse NAME=VALUE in ``text``. ``keyword`` is a field of ``LimitOptions``, such as "row_at_most"."""
    flag = to_flag(keyword)
    axis_name = keyword.rpartition("at_")[0].removesuffix("_")
    name, _, value_text = text.rpartition("=")
    spec = ParsedLimit(flag, name.strip(), -math.inf, math.inf, axis_name)
    if not spec.name:
        raise InvalidInput(f'{flag} must be NAME=VALUE, such as hours=40, not "{format_label(text)}"')
    if axis_name and value_text.strip() and not is_number(value_text.strip()):
        return spec._replace(bound_source=value_text.strip())
    value = parse_number_option(value_text, f"{flag} {format_label(spec.name)}")
    spec = spec._replace(upper=value) if keyword.endswith("most") else spec._replace(lower=value)
    if spec.upper == -math.inf or spec.lower == math.inf:
        raise InvalidInput(f"{flag} {format_label(spec.name)} cannot be {value}")
    return spec


def collect_limit_names(specs: list[ParsedLimit]) -> LimitNames:
    names = LimitNames(dict.fromkeys(spec.name for spec in specs))
    names.per_side_names = [(spec.name, spec.axis_name) for spec in specs if spec.axis_name]
    names.bound_names = [(spec.bound_source, spec.axis_name) for spec in specs if spec.bound_source]
    return names


def apply_limits(loaded: LoadedProblem[Constraint], options: Mapping[str, Any]) -> Constraint:
    """Return the loaded constraint with the limits in ``options``.

    Limits on the same name are merged to the tightest bounds.
    """
    specs = parse_limit_specs(options)
    constraint = loaded.constraint
    if total_specs := [spec for spec in specs if not spec.axis_name]:
        constraint = _apply_total_limits(loaded, total_specs)
    for name, axis_name in dict.fromkeys(collect_limit_names(specs).per_side_names):
        matching_specs = [spec for spec in specs if (spec.name, spec.axis_name) == (name, axis_name)]
        constraint = _apply_axis_limits(constraint, loaded, matching_specs)
    return constraint


def _apply_axis_limits(
    constraint: Constraint, loaded: LoadedProblem[Constraint], specs: list[ParsedLimit]
) -> Constraint:
    """Add one limit per row or per column, from ``specs`` that share a name."""
    from scipy.sparse import csr_array

    from dualsieve._applications.uses import resolve_bounds, resolve_uses

    flag, name, _, _, axis_name, _ = specs[0]
    coefficients = resolve_uses(name, flag, loaded)
    choices = constraint.view.choices
    axis = ("row", "column").index(axis_name)
    names = list(choices.axes.values())[axis]
    lower = np.full(len(names), max(spec.lower for spec in specs))
    upper = np.full(len(names), min(spec.upper for spec in specs))
    for spec in specs:
        if spec.bound_source and spec.flag.endswith("most"):
            upper = np.fmin(upper, resolve_bounds(spec.bound_source, axis_name, spec.flag, loaded))
        elif spec.bound_source:
            lower = np.fmax(lower, resolve_bounds(spec.bound_source, axis_name, spec.flag, loaded))
    limit_labels = [f"{strip_directory(name)} of {names.format_label(index)}" for index in range(len(names))]
    # A limit per row sums over the columns, and vice versa.
    if coefficients.ndim == 2:
        return constraint.subject_to(coefficients, lower, upper, axis=1 - axis, labels=limit_labels)
    # In list layout the choices are a 1-D array of pairs, with no axis to sum over.
    pairs = np.arange(len(coefficients))
    sums = csr_array((coefficients, (choices.to_coordinates(pairs)[axis], pairs)), (len(names), len(coefficients)))
    return constraint.subject_to(sums, lower, upper, labels=limit_labels)


def _apply_total_limits(loaded: LoadedProblem[Constraint], specs: list[ParsedLimit]) -> Constraint:
    from dualsieve._applications.uses import resolve_uses

    uses: dict[str, AnyArray] = {}
    specs_by_row: dict[str, list[ParsedLimit]] = {}
    for spec in specs:
        if spec.name not in uses:
            uses[spec.name] = resolve_uses(spec.name, spec.flag, loaded)
        # Names that differ only in case share a row if their coefficients are equal.
        row_name = next(
            name
            for name in uses
            if name.casefold() == spec.name.casefold() and np.array_equal(uses[name], uses[spec.name], equal_nan=True)
        )
        specs_by_row.setdefault(row_name, []).append(spec)
    return loaded.constraint.subject_to(
        np.stack([uses[name] for name in specs_by_row]),
        [max(spec.lower for spec in row_specs) for row_specs in specs_by_row.values()],
        [min(spec.upper for spec in row_specs) for row_specs in specs_by_row.values()],
        labels=list(map(strip_directory, specs_by_row)),
    )
