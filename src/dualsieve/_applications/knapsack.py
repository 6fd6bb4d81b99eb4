"""Knapsack constraints from files."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack

import numpy as np

from dualsieve._applications.loaded_problem import load_constraint
from dualsieve._applications.side_constraints import add_side_constraints
from dualsieve._constraints.input.checks import as_number
from dualsieve._constraints.knapsack import Knapsack
from dualsieve._io.options import ReadOptions, collect_options
from dualsieve._io.readers.knapsack import read_knapsack_items
from dualsieve._io.source import File, Source
from dualsieve._io.templates.pack import ItemList
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_label


class LoadedKnapsack(NamedTuple):
    constraint: Knapsack
    #: ``items.limits`` has one limit per constrained column, with its tightest bounds. The first is the capacity.
    items: ItemList


@public
def read_knapsack(
    file: File,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    *,
    maximize: bool | None = None,
    **options: Unpack[ReadOptions],
) -> Knapsack:
    """Read a list of items, or the workbook of ``dualsieve template pack``.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        A table with a header, and a line for each item.
    at_most, at_least : mappings from headers to numbers, optional
        Limits on the sums of columns over the chosen items. A list table needs at least one. The first is the
        knapsack's capacity, and the others are added by ``subject_to``.
    maximize : bool, optional
        Whether to maximise the total. True by default, unless a template specifies otherwise.
    **options
        As for ``read_assignment``. The columns are name and value. Further roles are quantity and require.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_knapsack("examples/data/upgrades.csv", {"Price": 100, "Days": 30}).solve().total
    230.0
    """
    for name, limits in (("at_most", at_most), ("at_least", at_least)):
        if not isinstance(limits, Mapping | None):
            raise InvalidInput(f'{name} must be a mapping such as {{"Weight": 15}}, got {format_label(limits)}')
    requested_limits = [(str(name), -math.inf, as_number(upper, "at_most")) for name, upper in (at_most or {}).items()]
    requested_limits += [
        (str(name), as_number(lower, "at_least"), math.inf) for name, lower in (at_least or {}).items()
    ]
    return load_constraint(
        file, collect_options(options, maximize=maximize), lambda source: load_knapsack(source, requested_limits)
    )


def load_knapsack(source: Source, requested_limits: Sequence[tuple[str, float, float]]) -> LoadedKnapsack:
    """Load a knapsack. ``requested_limits`` has a (column name, lower, upper) tuple for each sum limit."""
    items = read_knapsack_items(source, requested_limits)
    return LoadedKnapsack(_build_knapsack(items), items)


def _build_knapsack(items: ItemList) -> Knapsack:
    """Return a knapsack whose capacity is one bound of the first limit. With no other limit, its marginals are exact.

    If the first limit is infeasible, it becomes a side constraint instead, so that the error message names it.
    """
    sizes, capacity, limits = np.zeros(len(items.names)), math.inf, items.limits
    for first_limit in limits[:1]:
        coefficients = first_limit.uses[np.isfinite(items.values)]
        if (
            coefficients[coefficients < 0].sum() <= first_limit.upper
            and coefficients[coefficients > 0].sum() >= first_limit.lower
        ):
            # A lower bound becomes a capacity by negation.
            sizes, capacity = (
                (-first_limit.uses, -first_limit.lower)
                if first_limit.upper == math.inf
                else (first_limit.uses, first_limit.upper)
            )
            # A two-sided limit is also kept as a side constraint, which enforces its lower bound.
            limits = limits[1:] if math.isinf(first_limit.lower) or math.isinf(first_limit.upper) else limits
    knapsack = Knapsack(items.values, sizes, capacity, maximize=items.maximize, labels=items.names)
    return add_side_constraints(knapsack, limits, items.conflicts)
