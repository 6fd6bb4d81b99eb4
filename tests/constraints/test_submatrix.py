"""Extraction of a submatrix, as --ban does for a whole row or column."""

import itertools

import numpy as np
import pytest

import dualsieve as ds
from dualsieve._constraints.submatrix import extract_submatrix


@pytest.mark.parametrize("sign", [1, -1])
def test_submatrix_keeps_penalties_of_soft_limits(sign):
    costs, hours = np.random.default_rng(0).integers(1, 100, (2, 4, 4)) / 10
    constraint = ds.Assignment(sign * costs, maximize=sign < 0).subject_to(
        [hours, hours, hours], [-np.inf, 40, 0], [0.5, np.inf, 15], over=[0.25, np.inf, np.inf], under=[1, 3, np.inf]
    )
    submatrix, _ = extract_submatrix(constraint, np.arange(4) < 3, np.ones(4, bool))
    sums = [(costs[range(3), p].sum(), hours[range(3), p].sum()) for p in itertools.permutations(range(4), 3)]
    expected = min(cost + 0.25 * max(used - 0.5, 0) + 3 * (40 - used) for cost, used in sums if used <= 15)
    assert submatrix.solve().total == pytest.approx(sign * expected)
