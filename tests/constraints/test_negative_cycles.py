"""A negative cycle is rejected only if a source-sink walk can include it."""

import math

import networkx as nx
import numpy as np
import pytest
from support.oracle import get_seeds

import dualsieve as ds


def test_disconnected_negative_cycle_is_ignored():
    assert ds.ShortestPath([0, 1, 3, 4], [1, 2, 4, 3], [6, -2, -7, 5], 0, 2).solve().total == 4
    assert ds.ShortestPath([0, 1, 3], [1, 2, 4], [6, 2, -7], 0, 2, directed=False).solve().total == 8


@pytest.mark.parametrize("seed", get_seeds(6))
def test_negative_cycles_outside_source_sink_walks_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    inner = [(tail, head) for tail in range(5) for head in range(5) if tail != head and rng.random() < 0.6]
    inner = sorted({*inner, (0, 2), (2, 4)})
    outer = [(5, 6), (6, 5), (6, seed % 5), (seed % 4 + 1, 7), (7, 8), (8, 7)]
    arcs = inner + outer
    costs = np.append(rng.integers(1, 9, len(inner)), [-5] * len(outer))
    paths = [list(map(arcs.index, path)) for path in nx.all_simple_edge_paths(nx.DiGraph(arcs), 0, 4)]
    totals = sorted(costs[path].sum() for path in paths)
    route = ds.ShortestPath(*zip(*arcs, strict=True), costs, 0, 4)
    assert [path.total for path in route.ranked()] == totals
    assert np.isinf(route.marginals().forced[len(inner) :]).all()
    expected = {arc for path in paths if costs[path].sum() <= totals[0] + 3 for arc in path}
    for method in ("auto", "lp"):
        assert expected <= set(np.flatnonzero(route.filter(totals[0] + 3, method=method).keep))
    short_total = min(costs[path].sum() for path in paths if len(path) <= 2)
    assert route.subject_to(np.ones(len(arcs)), upper=2).solve().total == short_total


@pytest.mark.parametrize("spread", [1e-6, 1e-2, 5])
def test_consistent_exchange_rates_have_no_negative_cycle(spread):
    tails, heads = np.nonzero(1 - np.eye(6))
    for seed in get_seeds(10):
        prices = np.exp(spread * np.random.default_rng(seed).normal(size=6))
        costs = -np.log(prices[heads] / prices[tails])
        total = ds.ShortestPath(tails, heads, costs, 0, 5).solve().total
        assert total == pytest.approx(-math.log(prices[5] / prices[0]), abs=1e-13)
        costs[7] -= 1e-12
        with pytest.raises(ds.InvalidInput, match="negative cycle"):
            ds.ShortestPath(tails, heads, costs, 0, 5)
