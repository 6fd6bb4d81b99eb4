"""Detect ``all_different`` on integer variables, and the constant tables that define their costs.

``all_different(x, y)`` is an assignment of variables to values. With ``element(x, [4, 1, 3], cost)`` and ``cost`` in
the objective, the pairs of x cost 4, 1 and 3. Detection takes O(n log n) for n pairs and table entries.
"""

from collections import defaultdict
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.parsed_model import Affine, ParsedCpModel
from dualsieve._interfaces.cpsat.protos import to_int_array
from dualsieve._model.blocks import BipartiteBlock
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import Ints

#: Maximum magnitude of table entries and offsets, above which their differences could overflow.
MAX_TABLE_VALUE = 2**60


class Lookup(NamedTuple):
    """A table lookup: if the index variable equals ``keys[i]``, ``target`` equals ``results[i]``. Keys ascend."""

    keys: Ints
    target: int
    results: Ints


def read_lookups(parsed_model: ParsedCpModel, index_variables: set[int]) -> dict[int, list[Lookup]]:
    """Return lookups by index variable: ``element`` constraints on constants, and tables on ``index_variables``."""
    results = [_read_element(parsed_model, element) for element in parsed_model.constraints["element"]]
    results += [_read_table(parsed_model, table, index_variables) for table in parsed_model.constraints["table"]]
    parsed_model.unparsed_count += results.count(None)
    lookups: dict[int, list[Lookup]] = defaultdict(list)
    for variable, constraint_lookups in filter(None, results):
        lookups[variable] += constraint_lookups
    return dict(lookups)


def _read_table(parsed_model: ParsedCpModel, table: Any, index_variables: set[int]) -> tuple[int, list[Lookup]] | None:
    """Read allowed tuples in which one of ``index_variables`` has distinct values, and so determines the others."""
    terms = [parsed_model.parse_affine(term) for term in table.exprs]
    if table.negated or not any(term and term.variable in index_variables for term in terms):
        return None
    tuples = to_int_array(table.values).reshape(-1, len(terms))
    if ((tuples < -MAX_TABLE_VALUE) | (tuples > MAX_TABLE_VALUE)).any():
        return None
    is_feasible = np.ones(len(tuples), bool)
    columns: dict[int, Ints] = {}
    for term, entries in zip(terms, tuples.T, strict=True):
        if term is None or term.variable in columns or abs(term.offset) > MAX_TABLE_VALUE:
            return None
        if term.variable is None:
            is_feasible &= entries == term.offset
        else:
            columns[term.variable], remainders = np.divmod(entries - term.offset, term.factor)
            is_feasible &= (remainders == 0) & parsed_model.allows_values(term.variable, columns[term.variable])
    for variable, values in columns.items():
        keys, order = np.unique(values[is_feasible], return_index=True)
        if variable in index_variables and len(keys) == is_feasible.sum() and len(columns) > 1:
            targets = [target for target in columns if target != variable]
            return variable, [Lookup(keys, target, columns[target][is_feasible][order]) for target in targets]
    return None


def _read_element(parsed_model: ParsedCpModel, element: Any) -> tuple[int, list[Lookup]] | None:
    index, target = map(parsed_model.parse_affine, (element.linear_index, element.linear_target))
    table = _read_constants(parsed_model, element.exprs)
    if not (index and target and table) or index.variable is None or target.variable is None:
        return None
    if max(map(abs, [*table, index.offset, target.offset])) > MAX_TABLE_VALUE:
        return None
    keys, key_remainders = np.divmod(np.arange(len(table)) - index.offset, index.factor)
    results, result_remainders = np.divmod(np.array(table) - target.offset, target.factor)
    is_feasible = (key_remainders == 0) & (result_remainders == 0)
    is_feasible &= parsed_model.allows_values(index.variable, keys) & parsed_model.allows_values(
        target.variable, results
    )
    order = np.argsort(keys[is_feasible])
    return index.variable, [Lookup(keys[is_feasible][order], target.variable, results[is_feasible][order])]


def _read_constants(parsed_model: ParsedCpModel, expressions: Any) -> list[int] | None:
    table = []
    for expression in expressions:
        entry = parsed_model.parse_affine(expression)
        if entry is None or entry.variable is not None:
            return None
        table.append(entry.offset)
    return table


def read_all_different_terms(parsed_model: ParsedCpModel) -> list[tuple[str, list[Affine | None]]]:
    """Return the constraint kind and the terms of each ``all_different``, and of each side of an ``inverse``."""
    scopes = [("all_different", all_different.exprs) for all_different in parsed_model.constraints["all_diff"]]
    for inverse in parsed_model.constraints["inverse"]:
        scopes += [("inverse", inverse.f_direct), ("inverse", inverse.f_inverse)]
    return [(kind, [parsed_model.parse_affine(term) for term in terms]) for kind, terms in scopes]


def build_all_different_block(
    parsed_model: ParsedCpModel, kind: str, terms: list[Affine | None], lookups: dict[int, list[Lookup]]
) -> BipartiteBlock | None:
    """Build an assignment with one row per variable and one column per value. Unsupported ``terms`` are omitted."""
    constants = [term.offset for term in terms if term and term.variable is None]
    domains: dict[int, Ints] = {}
    images = []
    choice_count = 0
    for term in terms:
        if term is None or term.variable is None or term.variable in domains:
            continue
        values = _get_allowed_values(parsed_model, term.variable, lookups.get(term.variable, []))
        if values is None:
            continue
        image = term.factor * values + term.offset
        is_allowed = ~np.isin(image, constants)
        if kind == "inverse":
            is_allowed &= (image >= 0) & (image < len(terms))
        domains[term.variable] = values[is_allowed]
        images.append(image[is_allowed])
        choice_count += len(images[-1])
        if choice_count > tuning.MAX_CHOICES:
            return None
    if len(domains) < 2:
        return None
    lengths = [len(image) for image in images]
    labels, columns = np.unique(np.concatenate(images), return_inverse=True)
    return BipartiteBlock(
        kind=kind,
        size_text=format_count(len(terms), "variable"),
        variables=np.repeat(list(domains), lengths),
        values=np.concatenate(list(domains.values())),
        rows=np.repeat(np.arange(len(domains)), lengths),
        columns=columns,
        row_bounds=np.ones((len(domains), 2)),
        column_bounds=np.tile([0.0, 1.0], (len(labels), 1)),
        is_value_encoded=True,
        is_equivalent=len(domains) + len(constants) == len(terms),
    )


def _get_allowed_values(parsed_model: ParsedCpModel, variable: int, lookups: list[Lookup]) -> Ints | None:
    if not lookups:
        return parsed_model.enumerate_values(variable, tuning.MAX_DOMAIN_SIZE)
    return reduce(partial(np.intersect1d, assume_unique=True), (lookup.keys for lookup in lookups))
