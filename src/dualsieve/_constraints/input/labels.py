"""User labels for rows, columns, vertices and intervals."""

import sys
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_list, suggest_label
from dualsieve._runtime.types import AnyArray, Ints


def is_pandas(value: Any, class_name: str) -> bool:
    """Return whether ``value`` is an instance of the pandas class ``class_name``, without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], class_name))


class AliasedLabel(str):
    """A label built from several strings, which also matches each of its ``aliases``: "B12 Smith" matches "B12"."""

    aliases: tuple[str, ...] = ()


def add_aliases(text: str, aliases: Iterable[str]) -> AliasedLabel:
    label = AliasedLabel(text)
    label.aliases = tuple(aliases)
    return label


class Labels:
    """A label for each of ``count`` items. A range, including the default 0..count-1, takes constant memory."""

    def __init__(self, count: int, names: Iterable[Hashable] | None = None, argument_name: str = "labels") -> None:
        self._names: range | AnyArray
        #: The index of the pandas table that ``names`` is a column of, if any. Its other columns have the same order.
        self.table_index: Any = getattr(names, "index", None) if is_pandas(names, "Series") else None
        if names is None or isinstance(names, range):
            self._names = range(count) if names is None else names
        elif np.iterable(names) and not isinstance(names, str):
            self._names = np.fromiter(names.tolist() if isinstance(names, np.ndarray) else names, object)
        else:
            raise InvalidInput(f"{argument_name} must be a collection, got {names!r}")
        if len(self._names) != count:
            raise InvalidInput(f"{argument_name} has {len(self._names)} entries, where {count} are needed")

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, indices: Any) -> Any:
        if isinstance(self._names, range):
            return self._names.start + self._names.step * np.asarray(indices, np.int64)
        return self._names[indices]

    def format_label(self, index: Any) -> str:
        """Format the label at ``index`` for a message."""
        return format_label(self._names[int(index)])

    def format_list(self, indices: Any, separator: str = ", ") -> str:
        return format_list(map(self.format_label, indices), len(indices), separator)

    def suggest_label(self, label: Any) -> str:
        """Return a message suffix that suggests the closest label, or "" if ``label`` exists or none is close."""
        if isinstance(self._names, range) or self.find_indices(label).size:
            return ""
        return suggest_label(label, self._names)

    def find_indices(self, label: Any) -> Ints:
        """Return the indices that have ``label``. A string also matches a label's ``str`` or one of its aliases."""
        if isinstance(self._names, range):
            # An int64 has at most 19 digits, so longer strings are not parsed.
            if isinstance(label, str) and label.removeprefix("-").isdecimal() and len(label) < 20:
                label = int(label)
            is_present = isinstance(label, int | np.integer) and int(label) in self._names
            return np.array([self._names.index(int(label))] if is_present else [], np.int64)
        # ``==`` can return a non-boolean, such as an array, so test the result explicitly.
        exact_matches = np.flatnonzero([(name == label) in (True, np.True_) for name in self._names])
        if exact_matches.size or not isinstance(label, str):
            return exact_matches
        return np.flatnonzero([label in (str(name), *getattr(name, "aliases", ())) for name in self._names])


def get_series_index(*arrays: Any) -> Any:
    """Return the index of the first pandas Series in ``arrays``, if any.

    Raises ``InvalidInput`` if another Series of the same length has a different index.
    """
    indexes = [array.index for array in arrays if is_pandas(array, "Series")]
    if any(len(index) == len(indexes[0]) and not index.equals(indexes[0]) for index in indexes):
        raise InvalidInput("the Series have different indexes; align them first")
    return indexes[0] if indexes else None


def build_matrix_axes(
    shape: tuple[int, ...], labels: Any, row_axis_name: str, column_axis_name: str
) -> dict[str, Labels]:
    """Build the two axes of a matrix from ``labels``, a pair of collections of which either may be ``None``."""
    if labels is not None and not (isinstance(labels, tuple | list) and len(labels) == 2):
        raise InvalidInput(f"labels must be a pair: the {row_axis_name} labels and the {column_axis_name} labels")
    names = labels or (None, None)
    return {
        row_axis_name: Labels(shape[0], names[0], "labels[0]"),
        column_axis_name: Labels(shape[1], names[1], "labels[1]"),
    }
