"""Restriction of a constraint on pairs to a subset of its rows and columns."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array

from dualsieve._constraints.assignment import Assignment
from dualsieve._constraints.cardinality import Cardinality
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.view import View
from dualsieve._runtime.types import Bools, Ints


def extract_submatrix(constraint: Constraint, rows: Bools, columns: Bools) -> tuple[Constraint, Ints]:
    """Return ``constraint`` on the masks ``rows`` and ``columns``, and the original flat index of each choice.

    The counts of the kept rows and columns, and all side constraints, are copied. Required choices are not.
    """
    choices = constraint.view.choices
    assert isinstance(choices, PairChoices)
    pair_rows, pair_columns = choices.pairs.get_all_coordinates()
    original_indices = np.flatnonzero(rows[pair_rows] & columns[pair_columns])
    shape = int(rows.sum()), int(columns.sum())
    costs: Any = constraint.view.get_costs(original_indices)
    if choices.pairs.stored is None:
        costs = costs.reshape(shape)
    else:
        # ``np.cumsum(mask) - 1`` maps an original index to its index among the kept rows or columns.
        coordinates = (
            np.cumsum(rows)[pair_rows[original_indices]] - 1,
            np.cumsum(columns)[pair_columns[original_indices]] - 1,
        )
        costs = coo_array((costs, coordinates), shape=shape)
    labels = choices.axes["row"][np.flatnonzero(rows)], choices.axes["column"][np.flatnonzero(columns)]
    options: dict[str, Any] = {"maximize": constraint.maximize, "labels": labels}
    subconstraint: Constraint
    if isinstance(constraint, Assignment):
        subconstraint = Assignment(costs, unmatched=constraint.unmatched, **options)
    else:
        counts = constraint.view.engine.base_engine.get_pair_counts()
        assert counts is not None
        row_lower, row_upper = (bounds[rows] for bounds in counts.rows)
        lower, upper = (bounds[columns] for bounds in counts.columns)
        subconstraint = Cardinality(costs, lower, upper, row_lower=row_lower, row_upper=row_upper, **options)
    if constraint.view.limit_specs:
        subconstraint = _copy_side_constraints(subconstraint, constraint.view, original_indices)
    return subconstraint, original_indices


def _copy_side_constraints(subconstraint: Constraint, original: View, original_indices: Ints) -> Constraint:
    """Return ``subconstraint`` with the limits of ``original`` and their penalties, converted back to user units."""
    labels, lower, upper, scales = zip(*original.limit_specs, strict=True)
    rows = original.engine.side_rows
    coefficients = csr_array(rows.matrix[:, original_indices])
    coefficients.data /= np.repeat(scales, np.diff(coefficients.indptr))
    under, over = (penalties * scales / original.units.scale for penalties in rows.get_penalties())
    return subconstraint.subject_to(coefficients, lower, upper, under=under, over=over, labels=labels)
