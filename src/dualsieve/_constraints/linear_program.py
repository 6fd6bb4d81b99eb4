"""The LinearProgram constraint."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.alignment import align_to_axis, check_index
from dualsieve._constraints.input.checks import (
    as_array,
    as_flag,
    as_floats,
    as_indices,
    as_mask,
    as_numeric,
    is_collection,
)
from dualsieve._constraints.input.costs import Costs, read_costs
from dualsieve._constraints.input.labels import Labels, get_series_index, is_pandas
from dualsieve._constraints.knapsack_row import build_knapsack_row
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.view import View
from dualsieve._engines.engine import Engine
from dualsieve._engines.knapsack.engine import KnapsackProgramEngine
from dualsieve._engines.linear import ProgramEngine
from dualsieve._engines.lp.cliques import find_row_cliques, select_greedy_cover, with_singletons
from dualsieve._engines.lp.formulation import IdealityClaim, Structure, build_set_matrix, get_members
from dualsieve._engines.lp.unimodularity import is_provably_ideal
from dualsieve._model.linear_rows import Box, LinearRows
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.naming import public
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Bools, Floats, Ints

_MAX_COEFFICIENT = 1e100


@public
class LinearProgram(Constraint):
    """``lower <= matrix @ x <= upper`` with x in {0, 1}: a propagator from a formulation alone.

    It is filtered by the paper's Algorithm 1, with one LP for each set of incompatible columns. One row with
    one finite side is a knapsack, and gets the algorithms and the exact marginals of ``Knapsack`` instead.

    Parameters
    ----------
    costs : array
        One for each column. ``inf`` forbids a column (``-inf`` when maximising).
    matrix : 2-D array or SciPy sparse matrix
        A row for each constraint, and a column for each cost.
    lower, upper : arrays or numbers
        A value for each row, or a single value for all rows. An infinite value leaves that side unbounded.
    groups : collections of column indices, optional
        No solution selects two columns of one set. By default the sets are derived from the rows. A set is checked
        before it is used, and split if the check fails. Columns in no set become singletons.
    ideal : bool
        Declares that every vertex of the relaxation is 0/1. Without it results are valid bounds with ``exact`` false.
        The declaration is checked: ``exact`` and ``complete`` require a solution that attains each entry.
    maximize : bool
        Whether to maximise the total.
    labels : optional
        A name for each column.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.LinearProgram([3, 1, 2], [[1, 1, 1]], 2, 2, ideal=True).marginals().forced
    array([4., 3., 3.])
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Any,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        groups: Iterable[Iterable[int]] | None = None,
        ideal: bool = False,
        maximize: bool = False,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        checked_costs = read_costs(costs, "costs", 1, maximize)
        column_count = len(checked_costs.values)
        entries = _read_matrix(matrix, column_count)
        columns = Labels(column_count, get_series_index(costs) if labels is None else labels)
        if is_pandas(matrix, "DataFrame"):
            check_index(matrix.columns, "matrix", "column", columns, strict=False)
            rows = Labels(len(matrix), matrix.index)
            lower = align_to_axis(rows, "row", lower, "lower")
            upper = align_to_axis(rows, "row", upper, "upper")
        row_lower = _read_side(lower, "lower", entries, np.inf)
        row_upper = _read_side(upper, "upper", entries, -np.inf)
        system = LinearRows(entries, row_lower, row_upper)
        ideal = as_flag(ideal, "ideal")
        sets = None if groups is None else _read_groups(groups, column_count)
        choices = _build_column_choices(columns)
        super().__init__(
            build_checked_view(checked_costs, _create_engine(checked_costs, system, sets, ideal, choices), choices)
        )

    @property
    def matrix(self) -> Any:
        """A copy of the matrix, as a SciPy ``csr_array``."""
        return self.view.engine.get_structure().system.by_row.copy()

    @property
    def lower(self) -> Floats:
        """A copy of the rows' lower bounds."""
        return self.view.engine.get_structure().system.lower.copy()

    @property
    def upper(self) -> Floats:
        """A copy of the rows' upper bounds."""
        return self.view.engine.get_structure().system.upper.copy()

    @property
    def groups(self) -> list[Ints]:
        """The incompatible sets, which together cover every column."""
        sets = self.view.engine.get_structure().groups
        return [get_members(sets, group_index) for group_index in range(sets.shape[0])]

    @property
    def ideal(self) -> bool:
        """Whether the formulation is declared ideal."""
        return self.view.engine.get_structure().is_ideal

    @property
    def required(self) -> Bools:
        """The columns that ``restrict`` has fixed at 1."""
        return self.view.engine.to_mask(self.view.engine.required)

    def to_lp(self) -> "LinearProgram":
        return build_linear_program(self.view) if self.view.engine.has_penalties else self


def build_linear_program(view: View) -> LinearProgram:
    """Build the formulation of ``view`` under its current domains, without validating it again."""
    source_engine = view.engine
    structure = source_engine.get_structure()
    column_count = structure.system.column_count
    structure = structure._replace(groups=with_singletons(structure.groups, np.ones(column_count, bool)))
    costs = structure.extend_costs(source_engine.costs)
    units, original_costs, required = view.units, view.original_costs, source_engine.required
    if units.has_net_costs:  # Use the net costs, and add the constant to the cost of a column that is fixed at 1.
        column = _find_constant_column(structure.system, len(source_engine.costs))
        costs[column] += units.constant
        units = units._replace(has_net_costs=False, constant=0.0, rounding_error=0.0)
        original_costs, required = None, np.append(required, column)
    auxiliary_costs = costs[len(source_engine.costs) :]
    engine = ProgramEngine(
        costs,
        source_engine.is_integral,
        source_engine.max_term_count + int(np.count_nonzero(auxiliary_costs)),
        structure,
    )
    original_costs = (
        None if original_costs is None else np.append(original_costs, units.to_user_units(auxiliary_costs.copy()))
    )
    program = LinearProgram.__new__(LinearProgram)
    program.view = View(
        engine.with_domains(required=required), _build_column_choices(Labels(column_count)), units, original_costs
    )
    return program


def _find_constant_column(system: LinearRows, choice_count: int) -> int:
    """Return an auxiliary column (index >= ``choice_count``) that a singleton row fixes at 1."""
    matrix = system.by_row
    entries = matrix.indptr[:-1][(np.diff(matrix.indptr) == 1) & (system.lower == 1) & (system.upper == 1)]
    columns = matrix.indices[entries]
    return int(columns[(columns >= choice_count) & (matrix.data[entries] == 1)][0])


def _create_engine(costs: Costs, system: LinearRows, sets: Any, ideal: bool, choices: Choices) -> Engine:
    """Create a knapsack engine if ``system`` is a single row with one finite side, and otherwise an LP engine."""
    build_structure = partial(_build_structure, system, sets, ideal)
    if system.row_count != 1 or np.isfinite(system.lower[0]) == np.isfinite(system.upper[0]):
        return ProgramEngine(costs.values, costs.is_integral, system.column_count, build_structure())
    sign, side = (1.0, system.upper[0]) if np.isfinite(system.upper[0]) else (-1.0, system.lower[0])
    row = build_knapsack_row(costs, sign * system.by_row.toarray()[0], sign * side, choices)
    return KnapsackProgramEngine(costs.values, costs.is_integral, row, build_structure)


def _build_structure(system: LinearRows, sets: Any, ideal: bool) -> Structure:
    """Build the LP structure. ``sets`` are the user's incompatible sets, or ``None`` to derive them from the rows."""
    all_columns = np.ones(system.column_count, bool)
    is_certified = sets is None
    if is_certified:
        sets = select_greedy_cover(
            find_row_cliques(system, Box(np.zeros(system.column_count), np.ones(system.column_count)), all_columns)
        )
    ideality_claim = None if ideal and is_provably_ideal(system) else IdealityClaim()
    return Structure(
        system,
        with_singletons(sets, all_columns),
        ideal,
        is_certified,
        _implies_unit_upper_bounds(system),
        ideality_claim,
    )


def _build_column_choices(names: Labels) -> Choices:
    return Choices((len(names),), {"column": names}, "column")


def _read_exact_floats(values: Any, name: str, dimensions: int) -> Floats:
    """Convert ``values`` to float64, and reject an integer that the conversion would round."""
    array = as_numeric(values, name, dimensions)
    floats = as_floats(array, name, dimensions)
    if array.dtype.kind != "f":
        for value in array[np.abs(floats) >= EXACT_LIMIT].tolist():
            if value != float(value):
                raise InvalidInput(f"{name} holds {value}, an integer above 2**53 that float64 would round")
    return floats


def _read_matrix(matrix: Any, column_count: int) -> Any:
    if issparse(matrix):
        if matrix.ndim != 2:
            raise InvalidInput(f"matrix must have 2 dimension(s), got shape {matrix.shape}")
        try:
            entries = matrix.tocoo()
            values = _read_exact_floats(entries.data, "matrix.data", 1)
            require_memory(64 * sum(matrix.shape), f"a matrix of shape {matrix.shape}")
            rows = csr_array((values, (entries.row, entries.col)), shape=matrix.shape)
        except ValueError as error:
            raise InvalidInput(f"matrix cannot be used: {error}") from error
    else:
        dense = _read_exact_floats(matrix, "matrix", 2)
        rows = csr_array(dense.reshape(0, column_count) if dense.shape == (0, 0) else dense)
    if rows.shape[1] != column_count:
        raise InvalidInput(f"matrix has {rows.shape[1]} columns, but costs has {column_count} entries")
    if (invalid_indices := np.flatnonzero(~(np.abs(rows.data) <= _MAX_COEFFICIENT))).size:
        entries = rows.tocoo()
        entry = invalid_indices[0]
        raise InvalidInput(
            f"matrix[{entries.row[entry]}, {entries.col[entry]}] is {entries.data[entry]}, not a number within 1e100"
        )
    return rows


def _read_side(values: ArrayLike, name: str, matrix: Any, infeasible_value: float) -> Floats:
    side = as_floats(values, name, None)
    if side.shape not in ((), matrix.shape[:1]):
        raise InvalidInput(f"{name} has shape {side.shape}, but matrix has {matrix.shape[0]} rows")
    side = np.broadcast_to(side, matrix.shape[:1]).copy()
    if (invalid_indices := np.flatnonzero(np.isnan(side) | (side == infeasible_value))).size:
        raise InvalidInput(
            f"{name}[{invalid_indices[0]}] is {side[invalid_indices[0]]}; for no bound use {-infeasible_value}".replace(
                "nan", "NaN"
            )
        )
    return side


def _read_groups(groups: Iterable[Iterable[int]], column_count: int) -> Any:
    if not is_collection(groups):
        raise InvalidInput(f"groups must be a collection of collections of columns, got {groups!r}")
    sets = [np.empty(0, np.int64)]  # An empty sentinel with index -1, since ``np.concatenate`` needs an array.
    for group_index, group in enumerate(groups):
        group_columns = group if isinstance(group, np.ndarray) or not is_collection(group) else list(group)
        if as_array(group_columns, f"groups[{group_index}]", 1).dtype == bool:
            sets.append(np.flatnonzero(as_mask(group_columns, f"groups[{group_index}]", (column_count,))))
        else:
            sets.append(as_indices(group_columns, f"groups[{group_index}]", 1, 0, column_count - 1))
    group_indices = np.repeat(np.arange(-1, len(sets) - 1), [len(members) for members in sets])
    return build_set_matrix(group_indices, np.concatenate(sets), len(sets) - 1, column_count)


def _implies_unit_upper_bounds(system: LinearRows) -> bool:
    """Return whether the rows imply x <= 1: each column alone reaches the upper side of a nonnegative row."""
    entries = system.by_row.tocoo()
    has_negative_entry = np.bincount(entries.row, entries.data < 0, system.row_count) > 0
    saturates_row = ~has_negative_entry[entries.row] & (entries.data >= system.upper[entries.row])
    return len(np.unique(entries.col[saturates_row])) == system.column_count
