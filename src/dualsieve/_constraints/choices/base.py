"""Conversion between a choice's labels or coordinates and its index in the flat costs."""

import math
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_choice
from dualsieve._constraints.input.labels import Labels
from dualsieve._engines.results import MessageItems
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray, Bools, Ints


class Choices:
    """The layout and labels of the choices. The choices have the shape of their costs: a vector or a dense matrix.

    Attributes
    ----------
    shape
        The shape of every input and output array that has one entry per choice.
    axes
        The labels that together identify a choice, such as its row and its column.
    noun, cost_noun
        The terms for a choice and for its cost in messages and tables.
    """

    def __init__(self, shape: tuple[int, ...], axes: dict[str, Labels], noun: str, cost_noun: str = "cost") -> None:
        self.shape = shape
        self.axes = axes
        self.noun = noun
        self.cost_noun = cost_noun
        #: The pandas index of the costs, if they were a Series.
        self.table_index: Any = None

    def to_flat_index(self, choice: Any) -> int:
        """Validate ``choice`` and return its flat index."""
        return as_choice(choice, self.shape)

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, ...]:
        """Return the index on each axis for ``flat_indices``."""
        if len(self.shape) == 1:
            return (flat_indices,)
        return np.divmod(flat_indices, max(self.shape[1], 1))  # A matrix may have no columns.

    def get_columns(self, flat_indices: Ints) -> dict[str, AnyArray]:
        """Return the table columns that describe the choices at ``flat_indices``, excluding their costs."""
        return {
            name: axis[indices]
            for (name, axis), indices in zip(self.axes.items(), self.to_coordinates(flat_indices), strict=True)
        }

    def get_solution_columns(self, chosen: Bools) -> dict[str, AnyArray]:
        """Return additional table columns, over all choices, for the solution with the flat mask ``chosen``."""
        return {}

    def format_choice(self, flat_index: int) -> str:
        """Format the choice at ``flat_index`` for a message."""
        names = [
            axis.format_label(index)
            for axis, index in zip(self.axes.values(), self.to_coordinates(flat_index), strict=True)
        ]
        if len(names) == 1:
            return f"{self.noun} {names[0]}"
        return f"{self.noun} ({', '.join(names)})"

    def format_items(self, items: MessageItems) -> str:
        """Format the ``items`` of an engine's message with the user's labels: one choice, or entries of an axis."""
        if items.kind == "choice":
            return self.format_choice(items.indices[0])
        return self.axes[items.kind].format_list(items.indices)

    def suggest_choice(self, labels: tuple[Any, ...]) -> str:
        """Return a message suffix that suggests the closest match to the first unknown label in ``labels``."""
        hints = (axis.suggest_label(label) for axis, label in zip(self.axes.values(), labels, strict=False))
        return next(filter(None, hints), "")

    def find_by_labels(self, labels: tuple[Any, ...]) -> Ints:
        """Return the flat indices of the choices that match ``labels``, which has one label per axis."""
        if len(labels) != len(self.axes):
            raise InvalidInput(f"labels must identify a choice by its {' and its '.join(self.axes)}, got {labels!r}")
        flat_indices = np.arange(math.prod(self.shape))
        for axis_index, (axis, label) in enumerate(zip(self.axes.values(), labels, strict=True)):
            indices = axis.find_indices(label)
            flat_indices = (
                flat_indices[np.isin(self.to_coordinates(flat_indices)[axis_index], indices)]
                if indices.size
                else indices
            )
        return flat_indices
