"""Inputs on which a single algorithm would take quadratic time. The tests count work and never measure time."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import shortest_path
from support.oracle import get_seeds

import dualsieve as ds
from dualsieve._engines.assignment import jonker_volgenant
from dualsieve._engines.graph import all_pairs, dijkstra, envelope, return_distances, tuning
from dualsieve._engines.graph.cycles import compute_shortest_cycles
from dualsieve._engines.graph.structures import Edges
from dualsieve._runtime.solve_limits import SolveLimits


def record_results(monkeypatch, owner, name):
    """Patch the function ``name`` of ``owner``, and return the list to which its results are appended."""
    results = []
    function = getattr(owner, name)

    def call_and_record(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(owner, name, call_and_record)
    return results


def draw_sparse_costs(size, high, rng):
    """Return a sparse matrix with the diagonal and five random entries in each row."""
    rows = np.repeat(np.arange(size), 5)
    keys = np.union1d(np.arange(size) * (size + 1), rows * size + rng.integers(0, size, len(rows)))
    return coo_array((rng.integers(0, high, len(keys)), np.divmod(keys, size)))


def generate_banded_graph(size, bandwidth, rng, has_hub=False):
    """Return a banded graph with zero-weight forward edges and permuted vertex IDs."""
    tails = np.repeat(np.arange(size), 2 * bandwidth + 1)
    heads = np.clip(tails + np.tile(np.arange(-bandwidth, bandwidth + 1), size), 0, size - 1)
    weights = np.where(heads > tails, 0, rng.integers(1, 50, len(tails)))
    if has_hub:
        tails = np.concatenate([tails, np.arange(size), np.zeros(size, int)])
        heads = np.concatenate([heads, np.zeros(size, int), np.arange(size)])
        weights = np.append(weights, rng.integers(20, 100, 2 * size))
    vertex_ids = rng.permutation(size).astype(np.int32)
    return Edges(vertex_ids[tails], vertex_ids[heads], 1.0 * weights)


@pytest.mark.parametrize("seed", range(4))
def test_sparse_marginals_factorize_once_with_low_fill(seed, monkeypatch):
    factorizations = record_results(monkeypatch, return_distances, "factorize")
    costs = draw_sparse_costs(6000, 1000, np.random.default_rng(seed))
    ds.Assignment(costs).marginals()
    assert [len(factors.endpoints) < costs.nnz for factors in factorizations] == [True]


@pytest.mark.parametrize("seed", range(6))
def test_filter_with_many_ties_does_linear_work(seed, monkeypatch):
    searches = record_results(monkeypatch, dijkstra.QuerySolver, "solve_queries")
    factorizations = record_results(monkeypatch, return_distances, "factorize")
    costs = draw_sparse_costs(8000, 2, np.random.default_rng(seed))
    assignment = ds.Assignment(costs)
    assert assignment.filter(assignment.solve().total + 1).complete
    assert sum(work for _, work in searches) < 100 * costs.nnz and not factorizations


@pytest.mark.parametrize("has_hub", [False, True])
def test_banded_graph_cycles_take_linear_work(has_hub, monkeypatch):
    searches = record_results(monkeypatch, dijkstra.QuerySolver, "solve_queries")
    factorizations = record_results(monkeypatch, return_distances, "factorize")
    edges = generate_banded_graph(20_000, 2, np.random.default_rng(0), has_hub)
    _, is_complete = compute_shortest_cycles(20_000, edges, True, SolveLimits())
    assert is_complete and sum(work for _, work in searches) < 100 * len(edges.tails) and not factorizations


@pytest.mark.parametrize("seed", get_seeds(8))
def test_envelope_distances_match_scipy(seed, monkeypatch):
    monkeypatch.setattr(tuning, "SLICE_STEPS", 500)
    rng = np.random.default_rng(seed)
    size = 200
    edges = generate_banded_graph(size, 1 + seed % 4, rng, has_hub=seed % 3 == 0)
    subgraph = edges.select(np.flatnonzero(rng.random(len(edges.tails)) < 0.7))
    weights = np.full((size, size), np.inf)
    np.minimum.at(weights, (subgraph.tails, subgraph.heads), subgraph.weights)
    rows, columns = np.nonzero(weights < np.inf)
    expected = shortest_path(csr_array((weights[rows, columns], np.int32([rows, columns])), shape=(size, size)))
    actual = envelope.compute_envelope_distances(
        size, subgraph, edges.heads, edges.tails, np.inf, np.inf, SolveLimits()
    )
    assert np.array_equal(actual, expected[edges.heads, edges.tails])


@pytest.mark.parametrize("high", [1, 3, 1000])
def test_dense_distances_with_ties_match_scipy(high):
    rng = np.random.default_rng(high)
    weights = np.where(rng.random((150, 150)) < 0.03, rng.integers(0, high, (150, 150)), np.inf)
    rows, columns = np.nonzero(weights < np.inf)
    expected = shortest_path(csr_array((weights[rows, columns], np.int32([rows, columns])), shape=weights.shape))
    table, infinity = all_pairs.compute_distance_table(weights, True, SolveLimits())
    assert np.array_equal(np.where(table < infinity, table, np.inf)[:150, :150], expected.T)


def draw_contended_costs(kind, size, rng):
    """Return costs for which all rows prefer the same columns."""
    products = np.outer(rng.permutation(size), rng.permutation(size))
    if kind == "floats":
        return np.outer(rng.random(size), rng.random(size))
    if kind == "large integers":
        return products * 10**6 - rng.integers(0, 10**6, products.shape)
    if kind in ("forbidden", "avoided"):
        return np.where(rng.random(products.shape) < 0.1, np.inf if kind == "forbidden" else 1e18, products / 7)
    return products


@pytest.mark.parametrize("kind", ["integers", "large integers", "floats", "forbidden", "avoided"])
def test_auction_warm_start_gives_exact_result(kind, monkeypatch):
    auctions = record_results(monkeypatch, jonker_volgenant, "compute_auction_potentials")
    costs = draw_contended_costs(kind, 501, np.random.default_rng(0))
    assignment = ds.Assignment(costs)
    marginals = assignment.marginals()
    assert [potential is not None for potential in auctions] == [True]
    tolerance = 0 if costs.dtype.kind == "i" else 1e-13 * marginals.optimum
    assert abs(marginals.optimum - costs[linear_sum_assignment(costs)].sum()) <= tolerance
    optimum = assignment.view.engine.get_optimum(SolveLimits())
    assert ((costs - optimum.compute_row_duals()[:, None]) - optimum.potential[:-1]).min() >= -tolerance
    submatrix = costs[1:, 1:]
    assert marginals.forced[0, 0] == pytest.approx(
        costs[0, 0] + submatrix[linear_sum_assignment(submatrix)].sum(), rel=1e-13
    )


def test_infeasible_auction_is_aborted(monkeypatch):
    auctions = record_results(monkeypatch, jonker_volgenant, "compute_auction_potentials")
    costs = 1.0 * np.outer(np.arange(500), np.arange(500))
    costs[-3:, 2:] = np.inf
    with pytest.raises(ds.Infeasible, match="rows 497, 498, 499 can use only columns 0, 1"):
        ds.Assignment(costs).solve()
    assert auctions == [None]


@pytest.mark.parametrize("has_distant_vertex", [False, True])
def test_short_edge_landmark_is_used_only_if_exact(has_distant_vertex, monkeypatch):
    monkeypatch.setattr(tuning, "MIN_SHORT_EDGE_SIZE", 200)
    landmarks = record_results(monkeypatch, all_pairs, "_compute_landmark_from_short_edges")
    weights = 1.0 * np.random.default_rng(0).integers(1, 10**6, (300, 300))
    weights[:, 7] += 10**5 * has_distant_vertex
    table, _ = all_pairs.compute_distance_table(weights, True, SolveLimits())
    assert [landmark is None for landmark in landmarks] == [has_distant_vertex]
    assert np.array_equal(table[:300, :300], shortest_path(weights).T)


@pytest.mark.parametrize(("scale", "dtype"), [(1, np.int16), (10**4, np.int32), (0.125, np.float64)])
def test_sliced_floyd_warshall_matches_scipy_per_dtype(scale, dtype, monkeypatch):
    monkeypatch.setattr(tuning, "SLICE_STEPS", 300_000)
    weights = 1.0 * scale * np.random.default_rng(0).integers(1, 1000, (157, 157))
    table, _ = all_pairs.compute_distance_table(weights, scale >= 1, SolveLimits())
    assert table.dtype == dtype
    assert np.array_equal(table[:157, :157], shortest_path(weights).T)
