"""Conversion of per-variable domains to a sparse cost matrix."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_numeric
from dualsieve._constraints.input.costs import create_exact_limit_error
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.tolerance import EXACT_LIMIT


def build_domain_matrix(domains: Iterable[Any], costs: Iterable[Any] | None) -> tuple[Any, list[int | None]]:
    """Return a COO matrix of the variable/value pairs in input order, and the value of each column.

    Empty columns pad the matrix to at least as many columns as rows, so that every variable must be assigned.
    """
    from scipy.sparse import coo_array

    domains = _as_list(domains, "domains")
    cost_lists = None if costs is None else _as_list(costs, "costs")
    if cost_lists is not None and len(cost_lists) != len(domains):
        raise InvalidInput(f"lengths differ: domains has {len(domains)}, costs has {len(cost_lists)}")
    domain_sizes = []
    values = []
    pair_costs = []
    for variable, domain in enumerate(domains):
        domain_values = _read_domain(domain, f"domains[{variable}]")
        if cost_lists is not None:
            domain_costs = _as_list(cost_lists[variable], f"costs[{variable}]")
            if len(domain_costs) != len(domain_values):
                raise InvalidInput(
                    f"domains[{variable}] has {len(domain_values)} values, costs[{variable}] has {len(domain_costs)}"
                )
        else:
            domain_costs = list(domain.values()) if isinstance(domain, Mapping) else [0] * len(domain_values)
        # The dtype is object only if an integer does not fit in 64 bits.
        if as_numeric(domain_costs, f"the costs of domains[{variable}]", 1).dtype == object:
            raise create_exact_limit_error(f"a cost of domains[{variable}] exceeds {EXACT_LIMIT}", maximize=False)
        domain_sizes.append(len(domain_values))
        values += domain_values
        pair_costs += domain_costs
    distinct_values = sorted(set(values))
    column_by_value = {value: index for index, value in enumerate(distinct_values)}
    pairs = (
        np.repeat(np.arange(len(domain_sizes)), domain_sizes),
        np.array([column_by_value[value] for value in values], np.int64),
    )
    shape = len(domain_sizes), max(len(domain_sizes), len(distinct_values))
    matrix = coo_array((as_numeric(pair_costs, "costs", 1), pairs), shape=shape)
    padding = [None] * (shape[1] - len(distinct_values))
    return matrix, [*distinct_values, *padding]


def _as_list(items: Any, name: str) -> list[Any]:
    if not np.iterable(items):
        raise InvalidInput(f"{name} must be a collection, got {items!r}")
    return list(items)


def _read_domain(domain: Any, name: str) -> list[int]:
    values: dict[int, None] = {}  # An insertion-ordered set.
    for value in _as_list(domain, name):
        try:
            integer = operator.index(value)
        except TypeError:
            raise InvalidInput(f"{name} holds {value!r}, not an integer") from None
        if integer in values:
            raise InvalidInput(f"{name} holds {value} twice")
        values[integer] = None
    return list(values)
