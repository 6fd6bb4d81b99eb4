"""Reformulate a model so that HiGHS, SCIP and CBC read its file identically.

Each change, and each remaining solver limitation, is recorded in a note.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack

from dualsieve._io.models.names import LP, MPS_COLUMNS, MPS_ROWS, NameGenerator, sanitize_names
from dualsieve._io.models.solver_limitations import iter_solver_warnings
from dualsieve._model.linear_model import CONTINUOUS, INFINITE_BOUND, LinearModel, format_names
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import Bools


def make_portable(model: LinearModel, file_format: str) -> LinearModel:
    """Return ``model`` reformulated for ``file_format``, ``MPS`` or ``LP``. Notes are added to a copy of its notes."""
    width = model.rows.upper - model.rows.lower
    # In LP every range is split. MPS can express a range only if its width is nonnegative and finite.
    is_unwritable = width != 0 if file_format == "LP" else (width < 0) | (width >= INFINITE_BOUND)
    model = _split_rows(replace(model, notes=list(model.notes)), np.isfinite(width) & is_unwritable)
    model = _replace_names(model, file_format)
    if file_format == "LP" and model.offset and not model.maximize:
        model = _add_constant_column(model)
    return replace(model, notes=[*model.notes, *iter_solver_warnings(model, file_format)])


def _split_rows(model: LinearModel, is_split: Bools) -> LinearModel:
    """Replace each row in ``is_split`` by one row for each side, and drop the free rows."""
    is_free = np.isneginf(model.rows.lower) & np.isposinf(model.rows.upper)
    if not (is_free | is_split).any():
        return model
    rows = np.repeat(np.arange(len(is_split)), np.where(is_free, 0, 1 + is_split))
    # A split row occurs twice in ``rows``, and its second occurrence takes the upper bound.
    is_upper = np.diff(rows, prepend=-1) == 0
    stems = [name or f"r{row}" for row, name in enumerate(model.row_names)]
    for mask, note in ((is_split, "ranges are written as two rows each"), (is_free, "rows with no bound are left out")):
        if mask.any():
            model.notes.append(f"{note}: {format_names([stems[row] for row in np.flatnonzero(mask)])}")
    generator = NameGenerator(model.row_names)
    return replace(
        model,
        row_names=[
            generator.create_name(stems[row] + suffix) if is_split[row] else model.row_names[row]
            for row, suffix in zip(rows, np.where(is_upper, "up", "lo").tolist(), strict=True)
        ],
        rows=LinearRows(
            model.rows.by_row[rows],
            np.where(is_upper, -np.inf, model.rows.lower[rows]),
            np.where(is_split[rows] & ~is_upper, np.inf, model.rows.upper[rows]),
        ),
    )


def _replace_names(model: LinearModel, file_format: str) -> LinearModel:
    column_rules, row_rules = (LP, LP) if file_format == "LP" else (MPS_COLUMNS, MPS_ROWS)
    columns = sanitize_names(model.column_names, column_rules, "c")
    *rows, objective = sanitize_names([*model.row_names, model.objective_name or "obj"], row_rules, "r")
    for noun, old_names, new_names in (("columns", model.column_names, columns), ("rows", model.row_names, rows)):
        if changes := [(old, new) for old, new in zip(old_names, new_names, strict=True) if old and old != new]:
            model.notes.append(
                f"{noun} are renamed where solvers would misread the name in an {file_format} file: "
                f'{format_names([old for old, _ in changes])} (the first is now "{format_label(changes[0][1])}")'
            )
    (name,) = sanitize_names([model.name or "model"], MPS_ROWS, "")
    return replace(model, name=name, column_names=columns, row_names=rows, objective_name=objective)


def _add_constant_column(model: LinearModel) -> LinearModel:
    """Replace the offset, which CBC drops when minimising, by a column fixed at 1, as Gurobi and OR-Tools do."""
    name = NameGenerator(model.column_names).create_name("Constant")
    return replace(
        model,
        notes=[
            *model.notes,
            f'the objective\'s constant is written as the cost of a last column, "{name}", fixed at 1',
        ],
        offset=0.0,
        column_names=[*model.column_names, name],
        costs=np.append(model.costs, model.offset),
        bounds=Box(*(np.append(side, 1.0) for side in model.bounds)),
        integrality=np.append(model.integrality, CONTINUOUS),
        rows=model.rows._replace(matrix=hstack([model.rows.by_column, csc_array((model.rows.row_count, 1))])),
    )
