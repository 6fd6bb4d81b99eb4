"""``ShortestPath``: input validation, degenerate graphs, proofs and time limits."""

import dataclasses
import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array, csr_array
from support.models import SHORTEST_PATH_MODELS, generate_undirected_path
from support.oracle import iter_cases

import dualsieve as ds
from benchmarks.grids import generate_grid
from dualsieve._engines.shortest_path import engine
from examples import road_closures

INF = np.inf


def build_graph_with_zero_cycle(directed=True):
    """Build the path 0 -> 1 -> 2 with a zero-cost triangle that is connected only to vertex 1."""
    return ds.ShortestPath([0, 1, 1, 3, 4, 5, 3], [1, 2, 3, 4, 5, 3, 1], [1, 1, 5, 0, 0, 0, 5], 0, 2, directed=directed)


@pytest.mark.parametrize("graph_class", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_from_networkx_accepts_all_graph_classes(graph_class):
    graph = graph_class()
    graph.add_nodes_from(["alone", (0, 0)])
    graph.add_weighted_edges_from(
        [((0, 0), "a", 1), ("a", "t", 2), ("t", (0, 0), 1), ("a", "a", 0), ("a", "t", 2)], "km"
    )
    route = ds.ShortestPath.from_networkx(graph, (0, 0), "t", weight="km")
    assert route.directed == graph.is_directed()
    assert route.costs.tolist() == [km for _, _, km in graph.edges(data="km")]
    expected = sorted(nx.all_simple_paths(graph, (0, 0), "t"), key=len)
    assert [route.vertices(path) for path in route.ranked()] == expected


def test_from_sparse_keeps_explicit_zeros_and_order():
    matrix = coo_array(([7, 0, 0, 1], ([0, 1, 0, 1], [2, 2, 1, 0])), (4, 4))
    route = ds.ShortestPath.from_sparse(matrix, 0, 2, labels=list("abcd"))
    assert route.solve().chosen.tolist() == [False, True, True, False]
    assert route.vertices(route.marginals()) == ["a", "b", "c"]


def test_undirected_sparse_input_merges_only_equal_mirrored_entries():
    matrix = csr_array([[1, 2, 9], [2, 0, 3], [8, 0, 0]])
    route = ds.ShortestPath.from_sparse(matrix, 2, 0, directed=False)
    assert route.costs.tolist() == [1, 2, 9, 3, 8]
    assert [path.total for path in route.ranked()] == [5, 8, 9]
    assert route.find(1, 0) == route.find(0, 1) == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ds.ShortestPath([0, 1], [1, 0], [1, -1.25], 0, 1), "negative cycle, of total -0.25: . -> . -> ."),
        (lambda: ds.ShortestPath([0], [1], [-2], 0, 1, directed=False), r"edge \(0, 1\) costs -2.*directed"),
        (lambda: ds.ShortestPath([0], [1], [-INF], 0, 1), "is -inf"),
        (lambda: ds.ShortestPath([0], [1], [np.nan], 0, 1), "NaN"),
        (lambda: ds.ShortestPath([0], [1, 2], [1], 0, 1), "heads"),
        (lambda: ds.ShortestPath([0], [-1], [1], 0, 1), "heads"),
        (lambda: ds.ShortestPath([0], [1], [1], 0, 1, directed="no"), "directed"),
        (lambda: ds.ShortestPath([0], [1], [1], 0, 1, labels=["a"]), "labels"),
        (lambda: ds.ShortestPath([0, 1], [1, 2], [2**53 - 1, 2], 0, 2), r"2\*\*53"),
        (lambda: ds.ShortestPath.from_sparse(np.eye(2), 0, 1), "sparse"),
        (lambda: ds.ShortestPath.from_sparse(csr_array((2, 3)), 0, 1), "square"),
        (lambda: ds.ShortestPath.from_sparse(csr_array((2, 2)), 0, 2), "sink"),
        (lambda: ds.ShortestPath.from_networkx([], 0, 1), "NetworkX"),
        (lambda: ds.ShortestPath.from_networkx(nx.path_graph(["mill", "town"]), "mill", "twon"), "no node 'twon'"),
        (lambda: build_graph_with_zero_cycle().vertices(ds.Assignment(np.ones((1, 1))).solve()), "Solution"),
    ],
)
def test_invalid_input_is_rejected(build, message):
    with pytest.raises(ds.InvalidInput, match=message):
        build()


@pytest.mark.parametrize("directed", [True, False])
def test_equal_or_disconnected_endpoints(directed):
    large_vertex = 2 * 10**9
    trivial_route = ds.ShortestPath(
        [large_vertex, 5], [5, large_vertex], [0, 0], large_vertex, large_vertex, directed=directed
    )
    assert [(path.total, trivial_route.vertices(path)) for path in trivial_route.ranked()] == [(0, [large_vertex])]
    assert trivial_route.marginals().forced.tolist() == [INF, INF] and not trivial_route.filter(0).keep.any()
    assert ds.ShortestPath([], [], [], 0, 0, directed=directed).marginals().banned.size == 0
    disconnected = ds.ShortestPath([large_vertex], [5], [1], 5, 7, directed=directed)
    assert not disconnected.filter(INF).feasible and not list(disconnected.ranked())
    with pytest.raises(ds.Infeasible, match="the sink 7 cannot be reached from the source 5"):
        disconnected.solve()


@pytest.mark.parametrize("directed", [True, False])
def test_detached_cycle_is_not_solution(directed):
    route = build_graph_with_zero_cycle(directed)
    on_cycle = np.arange(7) == 3
    assert route.filter(INF).keep.tolist() == [True, True] + [False] * 5
    for query in (route.restrict(required=on_cycle).solve, lambda: route.restrict(required=on_cycle).marginals("lp")):
        with pytest.raises(ds.Infeasible, match=r"no vertex twice: \w+ \(3, 4\)"):
            query()
    assert not route.to_lp().ideal and route.duals()[0].witness(3) is None
    flow = route.to_lp().explain(3, 2)
    tampered = dataclasses.replace(flow, solution=dataclasses.replace(flow.solution, chosen=flow.point[:7]))
    assert ds.verify(route.to_lp(), flow) and not ds.verify(route, tampered)
    assert route.view.engine.separate_cuts(flow.point).upper.tolist() == [2]


@pytest.mark.parametrize("directed", [True, False])
def test_vertex_multipliers_prove_removal_beyond_flow_bound(directed):
    route = build_graph_with_zero_cycle(directed)
    proof = route.explain(3, 1000)
    assert proof.row_duals is None and proof.ray and ds.verify(route, proof)
    tampered_fields = [{"choice": 0}, {"tolls": -proof.tolls}, {"tolls": 0 * proof.tolls}, {"tolls": proof.tolls[1:]}]
    assert not any(ds.verify(route, dataclasses.replace(proof, **changes)) for changes in tampered_fields)


def test_undirected_removals_have_proofs():
    for rng, route, oracle in iter_cases(generate_undirected_path, 25):
        if oracle.is_integral and not route.view.engine.required.size:
            for choice, bound in zip(rng.integers(route.shape[0], size=6), oracle.draw_bounds(rng), strict=False):
                assert ds.verify(route, route.explain(choice, bound))


@pytest.mark.parametrize("generate", SHORTEST_PATH_MODELS)
def test_duals_bound_totals_and_witnesses_are_paths(generate):
    for _, route, oracle in iter_cases(generate, 10):
        if len(oracle.solutions) and oracle.is_integral:
            forced = oracle.compute_totals(True)
            assert not (route.costless_dual().reduced_costs > 0)[forced < INF].any()
            for dual in route.duals():
                bounds = dual.objective + dual.reduced_costs
                assert (bounds <= forced + 1e-11 * oracle.scale).all()
                for choice in np.flatnonzero(dual.exact):
                    witness = dual.witness(choice)
                    assert oracle.has_solution(witness.chosen) and witness.total == pytest.approx(bounds[choice])


def test_banned_totals_stay_lazy_after_pickling(monkeypatch):
    tails, heads, costs = generate_grid(40, directed=True)
    route = ds.ShortestPath(tails, heads, costs / 100, 0, 1599)
    with monkeypatch.context() as patch:
        patch.setattr(engine, "compute_replacement_totals", None)
        pickled = pickle.dumps(route.marginals())
    lazy = pickle.loads(pickled)
    eager = route.marginals(time_limit=600)
    assert not lazy.exact and 0 < lazy.proven.sum() < len(costs)
    for name in ("forced", "banned", "proven", "cost_range"):
        np.testing.assert_array_equal(getattr(lazy, name), getattr(eager, name))


def test_large_acyclic_graph_has_exact_marginals():
    arcs = generate_grid(60, directed=False)
    marginals = ds.ShortestPath(*arcs, 0, 3599).marginals()
    expected = ds.DagPath(*arcs, 0, 3599).marginals()
    assert marginals.exact
    np.testing.assert_array_equal([marginals.forced, marginals.banned], [expected.forced, expected.banned])


@pytest.mark.parametrize("required", [[], [40, 72]])
def test_timed_out_results_are_sound(required, monkeypatch):
    tails, heads, costs = generate_grid(6, directed=True)
    route = ds.ShortestPath(tails, heads, costs, 0, 35).restrict(required=np.isin(np.arange(120), required))
    bound = 1.5 * route.solve().total
    complete = route.filter(bound)
    marginals = route.marginals()
    timeout_count = 0
    for tick_count in [1, 2, 3, 5, 9, 20, 45, 100]:
        monkeypatch.setattr("dualsieve._runtime.solve_limits.get_time", itertools.count().__next__)
        partial = route.filter(bound, time_limit=tick_count)
        assert (partial.keep >= complete.keep).all() and (partial.mandatory <= complete.mandatory).all()
        assert partial.best_bound <= complete.best_bound and (
            np.array_equal(partial.keep, complete.keep) or not partial.complete
        )
        bounds = route.marginals(time_limit=tick_count)
        assert (bounds.banned <= marginals.banned).all() and (bounds.forced <= marginals.forced).all()
        timeout_count += not partial.complete
    assert timeout_count > 2


def test_example_road_closures():
    drive, names = road_closures.read_road_network()
    assert drive.vertices(drive.solve()) == ["Depot", "Mill Cross", "Old Bridge", "Market", "Station", "Hospital"]
    assert names[drive.filter(40).mandatory].tolist() == ["Old Bridge - Market", "Station - Hospital"]
