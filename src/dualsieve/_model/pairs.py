"""Mapping between (row, column) pairs and flat cost indices, for dense and sparse input."""

from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import Ints, Nodes


class Pairs:
    """The (row, column) pairs of a cost matrix, in the order of its costs.

    ``stored`` holds the rows and the columns of a sparse matrix's entries, and is ``None`` for a dense matrix.
    """

    def __init__(self, shape: tuple[int, int], stored: tuple[Nodes, Nodes] | None) -> None:
        self.shape = shape
        self.stored = stored

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1] if self.stored is None else len(self.stored[0])

    def to_coordinates(self, flat_indices: Any) -> tuple[Any, Any]:
        """Return the rows and columns of ``flat_indices``."""
        if self.stored is None:
            return np.divmod(flat_indices, max(self.shape[1], 1))
        return self.stored[0][flat_indices], self.stored[1][flat_indices]

    def get_all_coordinates(self) -> tuple[Nodes, Nodes]:
        """Return the row and column of every pair."""
        if self.stored is not None:
            return self.stored
        rows, columns = (np.arange(size, dtype=np.int32) for size in self.shape)
        return np.repeat(rows, len(columns)), np.tile(columns, len(rows))

    def to_flat_indices(self, rows: Any, columns: Any) -> Any:
        """Return the flat index of each in-range pair, or -1 if it is not stored."""
        query_keys = np.asarray(rows, np.int64) * self.shape[1] + columns
        if self.stored is None:
            return query_keys
        keys, order = self._sorted_keys
        positions = np.searchsorted(keys, query_keys)
        if not len(keys):
            return np.full_like(positions, -1)
        return np.where(keys.take(positions, mode="clip") == query_keys, order.take(positions, mode="clip"), -1)

    def check_no_duplicates(self) -> None:
        keys, order = self._sorted_keys
        duplicates = np.flatnonzero(keys[1:] == keys[:-1])
        if duplicates.size:
            first, second = order[duplicates[0] : duplicates[0] + 2]
            row, column = self.to_coordinates(first)
            raise InvalidInput(f"costs[{row}, {column}] is stored twice, as entries {first} and {second}")

    @cached_property
    def _sorted_keys(self) -> tuple[Ints, Ints]:
        rows, columns = self.get_all_coordinates()
        keys = rows * np.int64(self.shape[1]) + columns
        order = np.argsort(keys, kind="stable")
        return keys[order], order
