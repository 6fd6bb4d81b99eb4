"""``Regular``: infeasibility causes and invalid input."""

import numpy as np
import pytest

import dualsieve as ds


def test_infeasible_error_names_cause():
    with pytest.raises(ds.Infeasible, match="at position 1"):
        ds.Regular(np.ones((3, 1)), [[1], [-1]], 0, [1]).solve()
    with pytest.raises(ds.Infeasible, match="accepting"):
        ds.Regular(np.ones((3, 1)), [[1], [0]], 0, [0]).solve()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ds.Regular(np.eye(2), [[0, 1]], 0, [0]), r"transitions\[0, 1\] is 1"),
        (lambda: ds.Regular(np.eye(2), [[0, 0, 0]], 0, [0]), "3 columns"),
        (lambda: ds.Regular(np.eye(2), [[0, 0]], 1, [0]), "start is 1"),
        (lambda: ds.Regular(np.eye(2), [[0, 0]], 0, {3}), r"accepting\[0\] is 3"),
        (lambda: ds.Regular(np.eye(2), [[0, 0]], 0, [True, False]), "1 states"),
    ],
)
def test_invalid_input_is_rejected(build, message):
    with pytest.raises(ds.InvalidInput, match=message):
        build()
