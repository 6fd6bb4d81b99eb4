"""Conversion between ``LinearModel`` and HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import Box, LinearRows


def create_highs(**options: Any) -> Any:
    """Return an empty ``Highs`` with logging disabled."""
    highs = highspy.Highs()
    for name, value in {"log_to_console": False, "output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def pass_model(highs: Any, model: LinearModel) -> bool:
    """Load ``model`` into ``highs``, and return whether HiGHS accepts it."""
    rows, matrix = model.rows, model.rows.by_column
    sense = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    header = (rows.column_count, rows.row_count, matrix.nnz, highspy.MatrixFormat.kColwise, sense, model.offset)
    vectors = (model.costs, *model.bounds, rows.lower, rows.upper)
    entries = (matrix.indptr, matrix.indices, matrix.data)
    status = highs.passModel(*header, *vectors, *entries, model.integrality.astype(np.int32))
    if status != highspy.HighsStatus.kError and (model.name or model.column_names or model.row_names):
        lp = highs.getLp()  # The array interface takes no names.
        lp.model_name_ = model.name
        lp.col_names_, lp.row_names_ = (names if any(names) else [] for names in (model.column_names, model.row_names))
        if not model.integrality.any():
            lp.integrality_ = []
        status = highs.passModel(lp)
    return status != highspy.HighsStatus.kError


def from_highs(lp: Any) -> LinearModel:
    """Return the model in a ``HighsLp``. A missing name is empty."""
    entries = lp.a_matrix_
    sparse_type = csc_array if entries.format_ == highspy.MatrixFormat.kColwise else csr_array
    arrays = (np.array(entries.value_, np.float64), np.array(entries.index_, np.int32), entries.start_)
    matrix = sparse_type(arrays, shape=(lp.num_row_, lp.num_col_))
    return LinearModel(
        costs=np.array(lp.col_cost_, np.float64),
        rows=LinearRows(matrix, np.array(lp.row_lower_, np.float64), np.array(lp.row_upper_, np.float64)),
        bounds=Box(np.array(lp.col_lower_, np.float64), np.array(lp.col_upper_, np.float64)),
        integrality=np.array([variable_type.value for variable_type in lp.integrality_] or [0] * lp.num_col_),
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        offset=lp.offset_,
        name=lp.model_name_,
        column_names=_pad_names(lp.col_names_, lp.num_col_),
        row_names=_pad_names(lp.row_names_, lp.num_row_),
    )


def _pad_names(names: list[str], count: int) -> list[str]:
    return names + [""] * (count - len(names))
