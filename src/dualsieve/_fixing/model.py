"""The minimisation form of a ``LinearModel`` on which fixing works, and its exchange with HiGHS and with files."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dualsieve._io.atomic import PathLike
from dualsieve._io.models.highs import check_highs_input
from dualsieve._io.models.reader import read_linear_model
from dualsieve._io.models.writer import write_linear_model
from dualsieve._io.source import File, open_source
from dualsieve._model.linear_highs import create_highs, from_highs, pass_model
from dualsieve._model.linear_model import INFINITE_BOUND, INTEGER, LinearModel
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.errors import InvalidInput, SolverError

#: Bound violation that solvers tolerate in a solution, and that fixing therefore allows.
FEASIBILITY_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class NormalizedModel(LinearModel):
    """The model ``original`` as a minimisation, with the bounds of integer columns rounded inward.

    A semi-continuous or semi-integer column is relaxed to a continuous column on the hull of its domain.
    """

    original: LinearModel
    #: The factor, 1 or -1, between the objective values of this model and of ``original``.
    sign: float

    @cached_property
    def names(self) -> list[str]:
        """The column names, with a default for each unnamed column."""
        return [name or f"c{column}" for column, name in enumerate(self.original.column_names)]


def normalize_model(model: LinearModel) -> NormalizedModel:
    if not len(model.costs):
        raise InvalidInput("the model has no columns")
    if not np.isfinite(np.concatenate([model.costs, model.rows.by_column.data, [model.offset]])).all():
        raise InvalidInput("the model has a cost or a coefficient that is infinite or NaN")
    is_integer = model.integrality == INTEGER
    lower, upper = model.bounds
    type_masks = [model.is_semi, is_integer]
    lower = np.select(type_masks, [np.minimum(lower, 0.0), np.ceil(lower - FEASIBILITY_TOLERANCE)], lower)
    upper = np.select(type_masks, [np.maximum(upper, 0.0), np.floor(upper + FEASIBILITY_TOLERANCE)], upper)
    sign = -1.0 if model.maximize else 1.0
    # Adding 0.0 converts -0.0 to 0.0.
    return NormalizedModel(
        sign * model.costs + 0.0,
        model.rows,
        Box(lower + 0.0, upper + 0.0),
        is_integer,
        offset=sign * model.offset,
        notes=model.notes,
        original=model,
        sign=sign,
    )


def read_model(
    file: File, report: Callable[[str], object] | None = None, maximize: bool | None = None
) -> NormalizedModel:
    with open_source(file, {"report": report}) as source:
        model = read_linear_model(source, maximize)
        check_highs_input(model)
        return normalize_model(model)


def write_model(model: NormalizedModel, path: PathLike, bounds: Box | None = None, dry_run: bool = False) -> list[str]:
    """Write the original model, with ``bounds`` if given, unless ``dry_run`` is set. Return the notes for the user."""
    output = replace(model.original, bounds=bounds or model.original.bounds, column_names=model.names, notes=[])
    return write_linear_model(output, path, dry_run)


def read_highs_model(highs: Any) -> NormalizedModel:
    if highs.getHessianNumNz():
        raise InvalidInput("the objective has quadratic terms; only linear models are supported")
    if highs.getNumLinearObjectives():
        raise InvalidInput("the model has multiple objectives; only a single objective is supported")
    return normalize_model(from_highs(highs.getLp()))


def build_highs_model(model: LinearModel, **options: Any) -> Any:
    """Return a ``Highs`` that holds ``model``. HiGHS's magnitude limits are disabled if ``model`` reaches them."""
    bounds = np.concatenate([*model.bounds, model.rows.lower, model.rows.upper])
    # For each HiGHS option: the values that it limits, and its default.
    limits = {
        "large_matrix_value": (model.rows.by_column.data, 1e15),
        "infinite_cost": (model.costs, INFINITE_BOUND),
        "infinite_bound": (bounds[np.isfinite(bounds)], INFINITE_BOUND),
    }
    options |= {option: math.inf for option, (values, limit) in limits.items() if (np.abs(values) >= limit).any()}
    highs = create_highs(small_matrix_value=1e-12, **options)
    if not pass_model(highs, model):
        raise SolverError("HiGHS rejected a copy of the model: passModel returned kError")
    return highs
