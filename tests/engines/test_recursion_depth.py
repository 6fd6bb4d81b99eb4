"""The graph engines are not restricted by the recursion limit."""

import numpy as np
import pytest

import dualsieve as ds


def test_long_chains_need_no_recursion():
    size = 200_001
    steps, ones = np.arange(size - 1), np.ones(size)
    assert ds.DagPath(steps, steps + 1, ones[1:], 0, size - 1).filter(size).mandatory.all()
    assert ds.StableSet(np.c_[steps, steps + 1], ones).filter(size // 2 + 1).keep.sum() == size // 2 + 1
    assert ds.Intervals(steps, steps + 2, ones[1:]).solve().total == size // 2
    with pytest.raises(ds.NotChordal) as caught:
        ds.StableSet(np.c_[np.arange(size), np.roll(np.arange(size), 1)], ones).solve()
    assert len(caught.value.cycle) == size
