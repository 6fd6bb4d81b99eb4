"""Choices that pair a row with a column."""

from typing import Any

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.checks import as_choice
from dualsieve._constraints.input.labels import build_matrix_axes
from dualsieve._engines.results import MessageItems
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.errors import InvalidInput


class PairChoices(Choices):
    """The pairs of a dense or sparse matrix. ``is_one_per_row`` is true if every row selects exactly one pair."""

    def __init__(self, pairs: Pairs, labels: Any, is_one_per_row: bool = True) -> None:
        shape = pairs.shape if pairs.stored is None else (len(pairs),)
        super().__init__(shape, build_matrix_axes(pairs.shape, labels, "row", "column"), "pair")
        self.pairs = pairs
        self.is_one_per_row = is_one_per_row

    def to_flat_index(self, choice: Any) -> int:
        """Return the flat index of ``choice``. A stored pair of a sparse matrix may also be given as (row, column)."""
        if self.pairs.stored is None or not np.iterable(choice) or len(tuple(choice)) != 2:
            return as_choice(choice, self.shape)
        row, column = divmod(as_choice(choice, self.pairs.shape), self.pairs.shape[1])
        flat_index = int(self.pairs.to_flat_indices(row, column))
        if flat_index < 0:
            raise InvalidInput(f"choice {choice!r} is not stored in the sparse costs")
        return flat_index

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, Any]:
        return self.pairs.to_coordinates(flat_indices)

    def format_items(self, items: MessageItems) -> str:
        text = super().format_items(items)
        if items.kind not in self.axes:
            return text
        plural = "" if len(items.indices) == 1 else "s"
        return f"{items.kind}{plural} {text}"
