"""The concatenated choices of the parts of a stack."""

import math
from typing import Any

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.labels import Labels
from dualsieve._engines.results import MessageItems
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray, Ints


class ConcatenatedChoices(Choices):
    """Choices identified by the label of their part, followed by their labels within that part.

    If ``is_stacked``, the parts share one shape and lie along a new leading axis. Otherwise the choices are a vector.
    """

    def __init__(self, parts: list[Choices], part_labels: Labels, is_stacked: bool) -> None:
        self.parts = parts
        self.part_labels = part_labels
        #: The flat index of each part's first choice, followed by the total number of choices.
        self._offsets = np.cumsum([0, *(math.prod(part.shape) for part in parts)])
        choice_count = int(self._offsets[-1])
        first_part = parts[0]
        # Use the nouns of the parts if all parts agree, and generic nouns otherwise.
        noun, cost_noun = (
            getattr(first_part, attribute) if len({getattr(part, attribute) for part in parts}) == 1 else default
            for attribute, default in (("noun", "choice"), ("cost_noun", "cost"))
        )
        #: A nested stack needs a distinct name for its outer axis.
        self._part_axis_name = "parts" if any(isinstance(part, ConcatenatedChoices) for part in parts) else "part"
        if is_stacked:
            super().__init__(
                (len(parts), *first_part.shape),
                {self._part_axis_name: part_labels} | _find_shared_axes(parts),
                noun,
                cost_noun,
            )
        else:
            super().__init__((choice_count,), {noun: Labels(choice_count)}, noun, cost_noun)

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, ...]:
        return np.unravel_index(flat_indices, self.shape)

    def get_columns(self, flat_indices: Ints) -> dict[str, AnyArray]:
        """Return the union of the parts' columns, with ``None`` where a part does not have a column."""
        part_indices = np.searchsorted(self._offsets, flat_indices, "right") - 1
        order = np.argsort(part_indices, kind="stable")
        columns = {self._part_axis_name: self.part_labels[part_indices]}
        # Each ``positions`` holds the positions in ``flat_indices`` of the choices of one part.
        for positions in np.split(order, np.flatnonzero(np.diff(part_indices[order])) + 1) if len(flat_indices) else ():
            part_index = part_indices[positions[0]]
            for name, values in (
                self.parts[part_index].get_columns(flat_indices[positions] - self._offsets[part_index]).items()
            ):
                key = f"inner {name}" if name == self._part_axis_name else name
                if key not in columns:
                    columns[key] = np.full(len(flat_indices), None)
                columns[key][positions] = values
        return columns

    def format_choice(self, flat_index: int) -> str:
        part_index = int(np.searchsorted(self._offsets, flat_index, "right")) - 1
        return (
            f"{self.parts[part_index].format_choice(flat_index - self._offsets[part_index])} "
            f"of part {self.part_labels.format_label(part_index)}"
        )

    def format_items(self, items: MessageItems) -> str:
        if items.part_path:
            return self.parts[items.part_path[0]].format_items(items._replace(part_path=items.part_path[1:]))
        return (
            self.part_labels.format_list(items.indices)
            if items.kind == "part"
            else self.format_choice(items.indices[0])
        )

    def suggest_choice(self, labels: tuple[Any, ...]) -> str:
        part_indices = self.part_labels.find_indices(labels[0])
        return (
            self.parts[part_indices[0]].suggest_choice(labels[1:])
            if len(part_indices)
            else self.part_labels.suggest_label(labels[0])
        )

    def find_by_labels(self, labels: tuple[Any, ...]) -> Ints:
        if len(labels) < 2:
            raise InvalidInput(f"labels must identify a choice by its part and its labels in that part, got {labels!r}")
        matches = [
            self.parts[part_index].find_by_labels(labels[1:]) + self._offsets[part_index]
            for part_index in self.part_labels.find_indices(labels[0])
        ]
        return np.concatenate([np.empty(0, np.int64), *matches])


def _find_shared_axes(parts: list[Choices]) -> dict[str, Labels]:
    """Return the axes of ``parts``: with their labels where all parts agree, and with default indices otherwise."""
    first_part = parts[0]
    if any(len(part.axes) != len(part.shape) for part in parts) or len(first_part.axes) != len(first_part.shape):
        return {f"axis {dimension}": Labels(length) for dimension, length in enumerate(first_part.shape, 1)}
    axes = {}
    for axis_index, (name, axis) in enumerate(first_part.axes.items()):
        length = first_part.shape[axis_index]
        part_axes = [list(part.axes.values())[axis_index] for part in parts]
        orders = {tuple(part_axis[np.arange(len(part_axis))].tolist()) for part_axis in part_axes}
        if len(orders) > len({frozenset(order) for order in orders}):  # Two orders have the same set of labels.
            raise InvalidInput(f"parts are stacked by position, but two have their {name} labels in different orders")
        is_shared = len(orders) == 1 and len(axis) == length
        axes[f"inner {name}" if name.startswith("part") else name] = axis if is_shared else Labels(length)
    return axes
