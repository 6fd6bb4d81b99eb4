"""Format a result of ``make_portable`` as LP or free MPS, without relying on solver-specific defaults."""

import math
from collections.abc import Iterable, Iterator
from itertools import compress, groupby, pairwise
from typing import Any

import numpy as np

from dualsieve._io.models.names import NameGenerator
from dualsieve._model.linear_model import LinearModel
from dualsieve._runtime.types import Floats

#: An LP line ends with the first term that exceeds this width, to stay within CPLEX's limit of 560.
_LINE_WIDTH = 100
#: HiGHS reads this as infinite, where an MPS record needs a value.
_MPS_INFINITY = 1e30


def format_lp(model: LinearModel) -> Iterator[str]:
    names = model.column_names
    yield "Maximize" if model.maximize else "Minimize"
    # An LP file orders columns by first mention, so the objective lists them all, zeros included.
    costs = map("{} {}".format, _format_numbers(model.costs, "+"), names)
    constant = [_format_number(model.offset, "+")] if model.offset else []
    yield from _wrap_tokens([f"{model.objective_name}:", *costs, *constant])
    yield "Subject To"
    matrix = model.rows.by_row
    pairs = zip(_format_numbers(matrix.data, "+"), [names[column] for column in matrix.indices.tolist()], strict=True)
    row_terms = _group_entries(matrix, map(" ".join, pairs))
    for (name, row_type, rhs, _), terms in zip(_classify_rows(model), row_terms, strict=True):
        relation = {"E": "=", "L": "<=", "G": ">="}[row_type]
        yield from _wrap_tokens([f"{name}:", *(terms or [f"+0 {names[0]}"]), f"{relation} {_format_number(rhs)}"])
    yield "Bounds"
    for column in np.flatnonzero(~model.is_binary & ((model.bounds.lower != 0) | (model.bounds.upper < math.inf))):
        yield _format_lp_bound(names[column], model.bounds.lower[column], model.bounds.upper[column])
    for heading, mask in (
        ("Binaries", model.is_binary),
        ("Generals", model.is_integer & ~model.is_binary),
        ("Semi-Continuous", model.is_semi),
    ):
        if mask.any():
            yield from (heading, *_wrap_tokens(compress(names, mask)))
    yield "End"


def format_mps(model: LinearModel) -> Iterator[str]:
    # HiGHS parses a set name that equals a row or column name as that row or column.
    generator = NameGenerator([model.objective_name, *model.row_names, *model.column_names])
    marker, rhs_set, range_set, bound_set = map(generator.create_name, ["MARKER", "RHS_V", "RANGE", "BOUND"])
    rows = [(model.objective_name, "N", -model.offset, 0.0), *_classify_rows(model)]
    # Without FREE, CBC splits short lines at the columns of the fixed format.
    yield f"NAME {model.name} FREE"
    if model.maximize:
        yield "OBJSENSE\n    MAX"
    yield "ROWS"
    yield from (f" {row_type}  {name}" for name, row_type, _, _ in rows)
    yield "COLUMNS"
    block_start, block_end = f"    {marker}  'MARKER'  'INTORG'", f"    {marker}  'MARKER'  'INTEND'"
    columns = zip(model.is_integer.tolist(), _format_mps_columns(model), strict=True)
    for is_integer, group in groupby(columns, lambda column: column[0]):
        lines = [text for _, text in group]
        yield from [block_start, *lines, block_end] if is_integer else lines
    yield "RHS"
    yield from (f"    {rhs_set}  {name}  {_format_number(rhs)}" for name, _, rhs, _ in rows if rhs)
    if ranges := [f"    {range_set}  {name}  {_format_number(width)}" for name, _, _, width in rows if width]:
        yield from ("RANGES", *ranges)
    yield "BOUNDS"
    domains = (vector.tolist() for vector in (*model.bounds, model.is_integer, model.is_semi))
    for name, *domain in zip(model.column_names, *domains, strict=True):
        for bound_type, *values in _iter_mps_bounds(*domain):
            yield "  ".join([f" {bound_type} {bound_set}", name, *map(_format_number, values)])
    yield "ENDATA"


def _classify_rows(model: LinearModel) -> Iterator[tuple[str, str, float, float]]:
    """Yield each row's name, type, right side and range.

    The right side is the bound of smaller magnitude, which limits the rounding error in the other bound.
    """
    for name, lower, upper in zip(model.row_names, model.rows.lower.tolist(), model.rows.upper.tolist(), strict=True):
        width = upper - lower if math.isfinite(upper - lower) else 0.0
        if abs(lower) < abs(upper):
            yield name, "G", lower, width
        else:
            yield name, "E" if lower == upper else "L", upper, width


def _group_entries(matrix: Any, entries: Iterable[str]) -> Iterator[list[str]]:
    """Split ``entries``, one for each stored value, by row if ``matrix`` is CSR or by column if it is CSC."""
    texts = list(entries)
    return (texts[start:end] for start, end in pairwise(matrix.indptr.tolist()))


def _format_mps_columns(model: LinearModel) -> Iterator[str]:
    """Yield the lines of each column as one string. An empty column is declared by its cost of 0."""
    rows = [model.row_names[row] for row in model.rows.by_column.indices.tolist()]
    pairs = zip(rows, _format_numbers(model.rows.by_column.data), strict=True)
    column_entries = _group_entries(model.rows.by_column, map("  ".join, pairs))
    for name, cost, entries in zip(model.column_names, _format_numbers(model.costs), column_entries, strict=True):
        if cost != "0" or not entries:
            entries.insert(0, f"{model.objective_name}  {cost}")
        yield f"    {name}  " + f"\n    {name}  ".join(entries)


def _iter_mps_bounds(lower: float, upper: float, is_integer: bool, is_semi: bool) -> Iterator[tuple[Any, ...]]:
    """Yield the type of each bound record, with its value if it has one."""
    if not is_semi and lower == upper:
        yield "FX", lower
    elif not is_semi and is_integer and (lower, upper) == (0, 1):
        yield ("BV",)
    elif not is_semi and (lower, upper) == (-math.inf, math.inf):
        yield ("FR",)
    else:
        if lower or upper < 0:
            yield ("MI",) if lower == -math.inf else ("LO", lower)
        if is_semi:
            yield "SI" if is_integer else "SC", min(upper, _MPS_INFINITY)
        elif is_integer or upper < math.inf:
            yield ("PL",) if upper == math.inf else ("UP", upper)


def _format_lp_bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {_format_number(lower)}"
    if upper < math.inf:
        return f" {_format_number(lower)} <= {name} <= {_format_number(upper)}"
    return f" {name} free" if lower == -math.inf else f" {name} >= {_format_number(lower)}"


def _wrap_tokens(tokens: Iterable[str]) -> Iterator[str]:
    line = ""
    for token in tokens:
        if len(line) > _LINE_WIDTH:
            yield line
            line = ""
        line += " " + token
    yield line


def _format_number(value: float, format_spec: str = "") -> str:
    """Return the shortest text that parses back to ``value`` exactly."""
    return format(float(value) + 0.0, format_spec).removesuffix(".0")  # Adding 0.0 converts -0.0 to 0.0.


def _format_numbers(values: Floats, format_spec: str = "") -> list[str]:
    """Format ``values``. Models repeat few values many times, so each distinct value is formatted once."""
    distinct, indices = np.unique(values, return_inverse=True)
    return np.array([_format_number(value, format_spec) for value in distinct.tolist()], object)[indices].tolist()
