"""Resolution of a limit name to its coefficients: a list column, a workbook sheet, or a file."""

import glob
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dualsieve._applications.loaded_problem import LoadedProblem
from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.ambiguity import Ambiguity
from dualsieve._io.options import to_string_list
from dualsieve._io.readers.assignment import read_cost_table
from dualsieve._io.source import Source, open_source
from dualsieve._io.tables.labels import normalize_label
from dualsieve._io.tables.matrix import CostTable
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_count, format_label, format_list, format_number, suggest_label
from dualsieve._runtime.types import AnyArray, Floats, Ints

#: A trailing unit in brackets, as in "Length (km)".
_UNIT = re.compile(r" [(\[][^()\[\]]{1,20}[)\]]\Z")
#: Options of the main table that also apply to a coefficient table.
_SHARED_OPTIONS = ("report", "encoding", "decimal", "hidden", "struck", "literal", "labels")


def resolve_uses(name: str, flag: str, loaded: LoadedProblem[Constraint]) -> AnyArray:
    """Return the coefficients named ``name``, with the shape of the costs."""
    if name in loaded.uses:
        return loaded.uses[name]
    source = loaded.source
    if source is None:
        raise InvalidInput(f'{flag}: "{format_label(name)}" must be a column of the weights file; give --weights')
    has_matrix = isinstance(loaded.constraint.view.choices, PairChoices | ArcChoices)
    sheet = next((title for title in source.sheets if title.casefold() == name.casefold()), None)
    if not has_matrix or not (sheet or (os.path.exists(name) and not os.path.isdir(name))):
        raise InvalidInput(f"{flag}: {_describe_unknown_name(name, source, has_matrix)}")
    options = {key: source.options.get(key) for key in _SHARED_OPTIONS}
    layout = source.options.get("layout")
    with open_source(source if sheet else name, {**options, "sheet": sheet}) as uses_source:
        uses_source.noun, uses_source.is_main, uses_source.missing_markers = "use", False, source.missing_markers
        if sheet:
            uses_source.name, uses_source.notes = source.file_name, []
        try:
            default_layout = "matrix" if source.headers is None else layout
            table = read_cost_table(uses_source, "matrix" if layout == "matrix" else None, default_layout)
        except Ambiguity as ambiguity:
            if all(reading.keywords.keys() <= {*_SHARED_OPTIONS, "missing"} for reading in ambiguity.readings):
                raise
            raise InvalidInput(f"{ambiguity}; keep only labels and one kind of number in this table") from None
        return _align_uses(table, loaded.constraint, source, uses_source)


def resolve_bounds(name: str, side: str, flag: str, loaded: LoadedProblem[Constraint]) -> Floats:
    """Return the bounds named ``name``, one per row or column according to ``side``. NaN means unbounded."""
    if (name, side) in loaded.bounds:
        return loaded.bounds[name, side]
    headers = loaded.source.headers if loaded.source else None
    axis_name = "row" if side == "column" and headers is None else "column"
    hint = suggest_label(name, headers or [])
    raise InvalidInput(
        f'{flag}: "{format_label(name)}" is no number, and no {axis_name} with a limit for each {side}{hint}'
    )


def _describe_unknown_name(name: str, source: Source, has_matrix: bool) -> str:
    candidates = {"column": list(filter(None, source.headers or [])), "sheet": source.sheets if has_matrix else []}
    locations = [
        f"{location_type} of {source.file_name} ({format_list(map(format_label, names), len(names))})"
        for location_type, names in candidates.items()
        if names
    ] + ["file"] * has_matrix
    if not locations:
        return f'{source.file_name} has no columns with names, so none is "{format_label(name)}"'
    directories = {os.path.dirname(name), os.path.dirname(source.file_name)} if has_matrix else set()
    files = [path for directory in sorted(directories) for path in glob.glob(os.path.join(glob.escape(directory), "*"))]
    hint = suggest_label(name, [*candidates["column"], *candidates["sheet"]]) or suggest_label(name, files)
    return f'"{format_label(name)}" is no {" and no ".join(locations)}{hint}'


def _align_uses(table: CostTable, constraint: Constraint, source: Source, uses_source: Source) -> Floats:
    """Return the value in ``table`` for each pair or arc (row to column) of ``constraint``.

    Forbidden choices need no value.
    """
    choices = constraint.view.choices
    allowed_indices = np.flatnonzero(constraint.view.engine.costs < np.inf)
    choice_rows, choice_columns = choices.to_coordinates(allowed_indices)
    rows, columns = (axis[np.arange(len(axis))].tolist() for axis in choices.axes.values())
    row_indices = _match_labels(table.rows, rows, "row", source, uses_source)
    column_indices = _match_labels(table.columns, columns, "column", source, uses_source)
    values = _gather_cells(table, row_indices[choice_rows], column_indices[choice_columns])
    if isinstance(choices, ArcChoices) and not choices.directed:
        reverse_values = _gather_cells(table, row_indices[choice_columns], column_indices[choice_rows])
        values = np.where(np.isfinite(values), values, reverse_values)
        for index in np.flatnonzero(np.isfinite(reverse_values) & (values != reverse_values)):
            description = f"{format_number(values[index])} one way and {format_number(reverse_values[index])} the other"
            raise uses_source.create_error(
                f"{choices.format_choice(allowed_indices[index])} uses {description}, but --two-way needs one number"
            )
    for index in np.flatnonzero(~np.isfinite(values)):
        row, column = (
            f'row "{format_label(rows[choice_rows[index]])}"',
            f'column "{format_label(columns[choice_columns[index]])}"',
        )
        if row_indices[choice_rows[index]] < 0 or column_indices[choice_columns[index]] < 0:
            raise uses_source.create_error(
                f"has no {row if row_indices[choice_rows[index]] < 0 else column}, which the costs have"
            )
        raise uses_source.create_error(
            f"the use in {row}, {column} is missing, but the costs allow that {choices.noun}"
        )
    uses = np.zeros(constraint.shape)
    uses.flat[allowed_indices] = values
    return uses


def _match_labels(labels: Sequence[Any], expected: list[Any], noun: str, source: Source, uses_source: Source) -> Ints:
    """Return the index in ``labels`` of each label in ``expected``, or -1 if it is absent."""
    texts, names, is_list = list(map(str, labels)), list(map(str, expected)), source.headers is not None
    if isinstance(labels, range) and is_list and not set(names) <= set(texts):
        raise uses_source.create_error(
            f"needs {noun} labels, as the costs are a list; if it has them, give --labels both"
        )
    are_costs_unlabelled = expected == list(range(1, len(expected) + 1)) and set(texts) != set(names)
    if (isinstance(labels, range) and not is_list) or are_costs_unlabelled:
        if len(texts) != len(names):
            raise uses_source.create_error(f"has {format_count(len(texts), noun)}, but the costs have {len(names):,}")
        uses_source.add_note(f"{noun}s in the order of the costs")
        return np.arange(len(names))
    ignored_labels = [
        *to_string_list(source.options.get("ignore")),
        *to_string_list((source.options.get("row_roles") or {}).get("ignore")),
        *(name for name, _ in source.limit_names.bound_names),
    ]
    # In increasing priority, a name matches by its leading identifier ("101" in "101 Ann"), normalized, or exactly.
    key_functions = (lambda name: normalize_label(re.sub(r"^(\S*\d) .*", r"\1", name)), normalize_label, str)
    lookup = {get_key(name): index for get_key in key_functions for index, name in enumerate(names)}
    indices = np.full(len(names), -1)
    for position, text in enumerate(texts):
        index = next(
            (
                lookup[key]
                for key in (text, normalize_label(text), normalize_label(_UNIT.sub("", text)))
                if key in lookup
            ),
            None,
        )
        if index is not None:
            if indices[index] >= 0:
                raise uses_source.create_error(f'has two {noun}s for "{format_label(names[index])}"')
            indices[index] = position
        elif normalize_label(text) not in map(normalize_label, ignored_labels):
            raise uses_source.create_error(
                f'has a {noun} "{format_label(text)}" that the costs do not have{suggest_label(text, names)}'
            )
    return indices


def _gather_cells(table: CostTable, rows: Ints, columns: Ints) -> Floats:
    """Return the entries of ``table`` at ``(rows, columns)``, with NaN for missing entries."""
    if isinstance(table.costs, np.ndarray):
        values = np.ma.filled(table.costs[rows, columns].astype(np.float64), np.nan)
    else:
        # A pair that is not stored has index -1, which selects the appended NaN.
        values = np.append(table.costs.data, np.nan)[
            Pairs(table.costs.shape, table.costs.coords).to_flat_indices(rows, columns)
        ]
    return np.where((rows < 0) | (columns < 0), np.nan, values)
