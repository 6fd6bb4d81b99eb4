"""``Intervals``: instances too large to enumerate, and endpoint types."""

import numpy as np
import pytest

import dualsieve as ds


def test_marginals_match_stable_set_on_overlap_graph():
    rng = np.random.default_rng(4)
    starts = rng.integers(0, 3000, 1500)
    ends, weights = starts + rng.integers(0, 60, 1500), rng.integers(-3, 50, 1500)
    overlap = np.maximum.outer(starts, starts) < np.minimum.outer(ends, ends)
    expected = ds.StableSet(np.argwhere(np.triu(overlap, 1)), weights).marginals()
    actual = ds.Intervals(starts, ends, weights).marginals()
    np.testing.assert_array_equal(actual.forced, expected.forced)
    np.testing.assert_array_equal(actual.banned, expected.banned)


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: t + 2**60,
        lambda t: [int(v) + 10**30 for v in t],
        lambda t: t / 7,
        lambda t: t.astype("datetime64[D]"),
        lambda t: t.astype("datetime64[D]").tolist(),
        lambda t: t.astype("timedelta64[m]"),
    ],
)
def test_endpoints_of_any_type_compare_exactly(convert):
    starts, ends = np.array([0, 2, 3]), np.array([3, 5, 7])
    assert ds.Intervals(convert(starts), convert(ends), [2, 5, 4]).marginals().forced.tolist() == [6, 5, 6]
