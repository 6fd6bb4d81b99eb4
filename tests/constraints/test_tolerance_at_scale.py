"""The tolerance must not grow with the problem size enough to hide a real cost difference."""

import numpy as np
from scipy.sparse import coo_array

import dualsieve as ds


def test_large_banded_matrix_in_cents_filters_exactly():
    size = 50_000
    rows = np.repeat(np.arange(size), 5)
    columns = rows + np.tile(np.arange(-2, 3), size)
    in_range = (columns >= 0) & (columns < size)
    coordinates = (rows[in_range], columns[in_range])
    cents = (rows - columns + 2)[in_range] * 10_000 + np.random.default_rng(0).integers(0, 1001, in_range.sum())
    integral = ds.Assignment(coo_array((cents, coordinates)))
    decimal = ds.Assignment(coo_array((cents / 100, coordinates)))
    optimum = decimal.solve().total
    filtering = decimal.filter(optimum)
    assert filtering.complete
    assert size <= filtering.keep.sum() < 1.01 * size
    np.testing.assert_array_equal(filtering.keep, integral.filter(integral.solve().total).keep)
    assert not decimal.filter(optimum - 5).feasible
