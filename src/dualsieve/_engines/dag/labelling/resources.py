"""Side constraints in the form that labelling requires: each row side is a resource with an upper limit."""

from typing import NamedTuple

import numpy as np

from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Floats, Ints


class Resources(NamedTuple):
    """``usage @ x <= limits``. A lower side is negated, so a two-sided row gives two resources."""

    #: One row per resource, and one column per choice followed by a column of zeros.
    usage: Floats
    limits: Floats
    #: Nonnegative Lagrange multipliers.
    multipliers: Floats


def build_min_count_row(counts: Ints, min_count: int) -> LinearRows:
    """Return the row ``counts @ x >= min_count``."""
    return LinearRows(counts[None].astype(np.float64), np.array([float(min_count)]), np.array([np.inf]), np.zeros(1))


def build_resources(rows: LinearRows, multipliers: Floats, required: Ints) -> Resources:
    """Return a resource per nonredundant side of ``rows``, plus one that counts any ``required`` choices."""
    row_count, choice_count = rows.matrix.shape
    max_activity = np.maximum(rows.matrix, 0.0).sum(axis=1)
    min_activity = np.minimum(rows.matrix, 0.0).sum(axis=1)
    limits = np.append(rows.upper, -rows.lower)
    nonredundant_sides = np.flatnonzero(np.append(max_activity, -min_activity) > limits)
    row_indices = nonredundant_sides % max(row_count, 1)
    signs = np.where(nonredundant_sides < row_count, 1.0, -1.0)
    usage = np.zeros((len(nonredundant_sides) + bool(required.size), choice_count + 1))
    np.multiply(rows.matrix[row_indices], signs[:, None], out=usage[: len(nonredundant_sides), :-1])
    # The last resource is -sum(x[required]) <= -len(required).
    usage[len(nonredundant_sides) :, required] = -1.0
    resources = Resources(usage, limits[nonredundant_sides], np.maximum(signs * multipliers[row_indices], 0.0))
    if not required.size:
        return resources
    return Resources(usage, np.append(resources.limits, -len(required)), np.append(resources.multipliers, 0.0))
