"""Linear rows: the constraints of a model or of an LP formulation, or side constraints over the choices.

SciPy is imported on demand, because dense side constraints do not need it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dualsieve._runtime.tolerance import EPSILON, are_integers
from dualsieve._runtime.types import Bools, Floats, Ints

#: Up to this many rows are stored as a dense array, and may be passed to an engine's ``ExactSolver``.
MAX_DENSE_ROWS = 13
#: The maximum feasibility tolerance of a row. It ensures that an integer sum cannot exceed its bound by 1.
_MAX_TOLERANCE = 0.25


class Box(NamedTuple):
    """A lower and an upper bound for each column, or for each row's activity."""

    lower: Floats
    upper: Floats

    def copy(self) -> "Box":
        return Box(self.lower.copy(), self.upper.copy())

    def select(self, columns: Ints | Bools) -> "Box":
        return Box(self.lower[columns], self.upper[columns])

    def with_fixed_column(self, column: int, value: float) -> "Box":
        box = self.copy()
        box.lower[column] = box.upper[column] = value
        return box

    def is_empty(self) -> bool:
        return bool((self.lower > self.upper).any())


class _RowFields(NamedTuple):
    #: Finite coefficients, as a NumPy array or a SciPy sparse array, which is neither copied nor converted. A search
    #: holds a C-contiguous array or a ``csc_array``, and an ``ExactSolver`` always receives the array.
    matrix: Any
    lower: Floats
    upper: Floats
    #: The amount by which each row's bounds were widened; 0 by default, and for an integral row.
    rounding: Floats
    #: Penalty per unit below ``lower`` and above ``upper``, with inf for a hard side. ``None`` if no side is soft.
    lower_penalties: Floats | None
    upper_penalties: Floats | None


class LinearRows(_RowFields):
    """``lower <= matrix @ x <= upper``, where a missing bound is infinite.

    The searches compare activities with the bounds without further tolerance. Each of their rows is either integral,
    with exact sums and integer bounds, or has hard bounds already widened by the rounding error of a sum in any order.
    """

    def __new__(
        cls,
        matrix: Any,
        lower: Floats,
        upper: Floats,
        rounding: Floats | None = None,
        lower_penalties: Floats | None = None,
        upper_penalties: Floats | None = None,
    ) -> "LinearRows":
        rounding = np.zeros(len(upper)) if rounding is None else rounding
        return tuple.__new__(cls, (matrix, lower, upper, rounding, lower_penalties, upper_penalties))

    @classmethod
    def stack_vertically(cls, blocks: Sequence["LinearRows"], column_count: int, sparse: bool = False) -> "LinearRows":
        """Concatenate the rows of ``blocks``, which share the same columns."""
        row_count = sum(len(block.upper) for block in blocks)
        if sparse or row_count > MAX_DENSE_ROWS or not all(block.is_dense for block in blocks):
            from scipy.sparse import csr_array, vstack

            sparse_blocks = [
                csr_array(block.matrix) if block.is_dense else block.matrix for block in blocks if len(block.upper)
            ]
            matrix = (
                sparse_blocks[0] if len(sparse_blocks) == 1 else vstack(sparse_blocks or [csr_array((0, column_count))])
            ).tocsc()
        else:
            matrix = np.concatenate([np.empty((0, column_count)), *(block.matrix for block in blocks)])
        return cls._with_sides_of(blocks, matrix)

    @classmethod
    def stack_diagonally(cls, blocks: Sequence["LinearRows"]) -> "LinearRows":
        """Combine ``blocks`` into a block-diagonal system, in which each block has separate columns.

        A sparse block must be in CSC format.
        """
        from scipy.sparse import csc_array

        entries, rows, lengths = [], [], []
        row_count = 0
        for block in blocks:
            if block.is_dense:
                columns, block_rows = np.nonzero(block.matrix.T)
                entries.append(block.matrix[block_rows, columns])
                lengths.append(np.bincount(columns, minlength=block.matrix.shape[1]))
            else:
                block_rows = block.matrix.indices
                entries.append(block.matrix.data)
                lengths.append(np.diff(block.matrix.indptr))
            rows.append(block_rows + row_count)
            row_count += len(block.upper)
        starts = np.cumsum(np.concatenate([[0], *lengths]))
        matrix = csc_array((np.concatenate(entries), np.concatenate(rows), starts), (row_count, len(starts) - 1))
        return cls._with_sides_of(blocks, matrix)

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> "LinearRows":
        """Return these rows followed by the hard rows ``lower <= matrix @ x <= upper``, in CSR format."""
        from scipy.sparse import csr_array, vstack

        added = LinearRows(csr_array(matrix), np.ravel(lower), np.ravel(upper))
        return self._with_sides_of([self, added], vstack([csr_array(self.matrix), added.matrix], format="csr"))

    @classmethod
    def _with_sides_of(cls, blocks: Sequence["LinearRows"], matrix: Any) -> "LinearRows":
        """Return ``matrix`` with the concatenated sides, rounding and penalties of ``blocks``."""
        # Fields 1 to 3 of the tuple are ``lower``, ``upper`` and ``rounding``.
        lower, upper, rounding = (np.concatenate([[], *(block[field] for block in blocks)]) for field in (1, 2, 3))
        if not any(block.is_soft for block in blocks):
            return cls(matrix, lower, upper, rounding)
        return cls(matrix, lower, upper, rounding, *np.concatenate([block.get_penalties() for block in blocks], axis=1))

    @classmethod
    def create_empty(cls, column_count: int) -> "LinearRows":
        return cls(np.empty((0, column_count)), *np.empty((3, 0)))

    @property
    def row_count(self) -> int:
        return len(self.upper)

    @property
    def column_count(self) -> int:
        return self.matrix.shape[1]

    @property
    def is_dense(self) -> bool:
        return isinstance(self.matrix, np.ndarray)

    @property
    def is_soft(self) -> bool:
        return self.lower_penalties is not None

    def select_rows(self, row_indices: Ints, sparse: bool = False) -> "LinearRows":
        """Return the rows at ``row_indices``.

        At most ``MAX_DENSE_ROWS`` rows are made dense, unless ``sparse`` is set.
        """
        matrix = self.matrix[row_indices]
        if not (self.is_dense or sparse) and len(row_indices) <= MAX_DENSE_ROWS:
            matrix = matrix.toarray(order="C")
        subset = LinearRows(matrix, self.lower[row_indices], self.upper[row_indices], self.rounding[row_indices])
        if not self.is_soft or self.get_hard_mask()[row_indices].all():
            return subset
        lower_penalties, upper_penalties = self.get_penalties()
        return subset._replace(
            lower_penalties=lower_penalties[row_indices], upper_penalties=upper_penalties[row_indices]
        )

    def compute_activities(self, selected: Ints) -> Floats:
        """Return each row's activity at the point that is 1 in the columns ``selected`` and 0 elsewhere."""
        if self.is_dense:
            return self.matrix[:, selected].sum(axis=1)
        point = np.zeros(self.matrix.shape[1])
        point[selected] = 1.0
        return self.matrix @ point

    def find_violations(self, activities: Floats) -> Bools:
        """Return a mask of the rows whose hard sides ``activities`` violates.

        This is the definitive feasibility check. It applies the rounding tolerance a second time, so that it agrees
        with a sum in any other order.
        """
        hard_rows = self.drop_soft_sides()
        return np.maximum(hard_rows.lower - activities, activities - hard_rows.upper) > np.minimum(
            self.rounding, _MAX_TOLERANCE
        )

    def is_satisfied_by(self, activities: Floats) -> bool:
        return not self.find_violations(activities).any()

    def compute_activity_range(self, box: Box) -> Box:
        """Return the minimum and maximum activity of each row over ``box``."""
        # A sparse sum stores no zeros, whose product with an infinite bound would be NaN.
        positive, negative = (self.by_column + self.magnitudes) / 2, (self.by_column - self.magnitudes) / 2
        return Box(positive @ box.lower + negative @ box.upper, positive @ box.upper + negative @ box.lower)

    def get_row(self, row: int) -> tuple[Ints, Floats]:
        """Return the columns and the coefficients of the nonzero entries of ``row``."""
        entries = slice(*self.by_row.indptr[row : row + 2])
        return self.by_row.indices[entries], self.by_row.data[entries]

    # Cached forms of the matrix. Neither they nor the fields may be modified once one has been read.

    @cached_property
    def by_column(self) -> Any:
        """The matrix as a float ``csc_array`` with sorted indices and no duplicates or zeros."""
        from scipy.sparse import csc_array

        matrix = csc_array(self.matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def by_row(self) -> Any:
        return self.by_column.tocsr()

    @cached_property
    def magnitudes(self) -> Any:
        return abs(self.by_column)

    @cached_property
    def is_integral(self) -> bool:
        return all(are_integers(values) for values in (self.by_column.data, self.lower, self.upper))

    @cached_property
    def max_entry(self) -> float:
        """The maximum absolute coefficient of the matrix, or 1 if that is greater."""
        return float(np.abs(self.by_column.data).max(initial=1.0))

    @cached_property
    def row_maxima(self) -> Floats:
        """The maximum absolute coefficient of each row, or 0 for an empty row."""
        maxima = np.zeros(self.row_count)
        np.maximum.at(maxima, self.by_column.indices, np.abs(self.by_column.data))
        return maxima

    @cached_property
    def pricing_data(self) -> tuple[Any, Any, Floats]:
        """The transposes of the matrix and of ``magnitudes``, and the relative error of each column's reduced cost."""
        # One ``EPSILON`` per nonzero of the column, and a margin of 3.
        return self.by_column.T, self.magnitudes.T, (np.diff(self.by_column.indptr) + 3) * EPSILON

    # Soft sides.

    def get_penalties(self) -> tuple[Floats, Floats]:
        if self.lower_penalties is None or self.upper_penalties is None:
            return np.full(len(self.upper), np.inf), np.full(len(self.upper), np.inf)
        return self.lower_penalties, self.upper_penalties

    def get_hard_mask(self) -> Bools:
        return np.minimum(*self.get_penalties()) == np.inf

    def drop_soft_sides(self) -> "LinearRows":
        """Return the rows with every soft side replaced by an infinite bound."""
        if not self.is_soft:
            return self
        lower_penalties, upper_penalties = self.get_penalties()
        lower = np.where(lower_penalties < np.inf, -np.inf, self.lower)
        return LinearRows(self.matrix, lower, np.where(upper_penalties < np.inf, np.inf, self.upper), self.rounding)

    def compute_soft_violations(self, activities: Floats) -> Floats:
        """Return the violation of each soft side: lower sides first, then upper sides."""
        violations = np.maximum(np.append(self.lower - activities, activities - self.upper), 0.0)
        return violations[np.concatenate(self.get_penalties()) < np.inf]

    def get_soft_weights(self) -> Floats:
        """Return the unit penalty of each soft side, in the order of ``compute_soft_violations``."""
        weights = np.concatenate(self.get_penalties())
        return weights[weights < np.inf]

    def compute_penalty(self, activities: Floats) -> float:
        return float(self.get_soft_weights() @ self.compute_soft_violations(activities)) if self.is_soft else 0.0

    def compute_max_soft_violations(self) -> Floats:
        """Return an upper bound on the violation of each soft side, over all subsets of choices."""
        ones = np.ones(self.matrix.shape[1])
        # (|A| + A) / 2 keeps the positive entries, and -(|A| - A) / 2 keeps the negative entries.
        max_activities, min_activities = (
            sign * ((abs(self.matrix) + sign * self.matrix) @ ones) / 2 for sign in (1, -1)
        )
        return np.maximum(self.compute_soft_violations(max_activities), self.compute_soft_violations(min_activities))

    def has_integral_violations(self) -> bool:
        return not self.rounding[~self.get_hard_mask()].any()
