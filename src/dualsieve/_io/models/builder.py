"""The mutable model that the LP and MPS readers populate."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from dualsieve._io.models.names import NameGenerator
from dualsieve._model.linear_model import INFINITE_BOUND, INTEGER, SEMI, LinearModel, format_names
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.types import Floats

#: The row index of the objective's entries. Constraints have higher indices, and other free rows have lower ones.
OBJECTIVE_ROW = -1


class LinearModelBuilder:
    """Columns are indexed by first mention. ``bounds`` holds only the bounds that the file states."""

    def __init__(self) -> None:
        self.name = ""
        #: None if the file states no sense.
        self.maximize: bool | None = None
        self.objective_name = ""
        self.offset = 0.0
        self.columns: dict[str, int] = {}
        self.bounds: dict[str, dict[int, float]] = {"lower": {}, "upper": {}}
        self.types: dict[str, set[int]] = {"integer": set(), "semi": set(), "binary": set()}
        #: The name, lower bound and upper bound of each constraint. A name may be empty.
        self.rows: list[tuple[str, float, float]] = []
        #: The row index, column index and value of each entry, flattened.
        self.entries: list[float] = []
        self.notes: list[str] = []
        #: The columns to which each convention was applied. Each key becomes one note.
        self.names_by_note: dict[str, list[str]] = defaultdict(list)

    def add_column(self, name: str) -> int:
        """Return the index of ``name``, which may exist already."""
        return self.columns.setdefault(name, len(self.columns))

    @cached_property
    def entry_arrays(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """``entries`` as row indices, column indices and values. Valid once the file is parsed."""
        rows, columns, values = (self.entries[field::3] for field in range(3))
        return np.array(rows, np.int32), np.array(columns, np.int32), np.array(values, np.float64)

    def build_model(self, maximize: bool) -> LinearModel:
        """Return the ``LinearModel``. Duplicate entries are summed, and unnamed rows are named by their index."""
        rows, columns, values = self.entry_arrays
        is_cost, in_matrix = rows == OBJECTIVE_ROW, rows > OBJECTIVE_ROW
        indices = range(len(self.columns))
        shape = (len(self.rows), len(indices))
        matrix = csc_array((values[in_matrix], (rows[in_matrix], columns[in_matrix])), shape=shape)
        generator = NameGenerator(name for name, _, _ in self.rows)
        row_lower = _normalize_infinities([lower for _, lower, _ in self.rows])
        row_upper = _normalize_infinities([upper for _, _, upper in self.rows])
        is_integer, is_semi = (np.isin(indices, list(self.types[kind])) for kind in ("integer", "semi"))
        return LinearModel(
            costs=np.bincount(columns[is_cost], values[is_cost], len(indices)).astype(np.float64),
            rows=LinearRows(matrix, row_lower, row_upper),
            bounds=Box(
                _normalize_infinities([self.bounds["lower"].get(column, 0.0) for column in indices]),
                _normalize_infinities([self.bounds["upper"].get(column, math.inf) for column in indices]),
            ),
            integrality=INTEGER * is_integer + SEMI * is_semi,
            maximize=maximize,
            offset=self.offset + 0.0,  # Adding 0.0 converts -0.0 to 0.0.
            name=self.name,
            objective_name=self.objective_name,
            column_names=list(self.columns),
            row_names=[name or generator.create_name(f"r{row}") for row, (name, _, _) in enumerate(self.rows)],
            notes=self.notes + [f"{note}: {format_names(names)}" for note, names in self.names_by_note.items()],
        )


def _normalize_infinities(bounds: list[float]) -> Floats:
    values = np.array(bounds, np.float64)
    return np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)
