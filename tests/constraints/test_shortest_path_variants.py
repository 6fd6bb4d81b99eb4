"""``ShortestPath`` with ``through`` vertices, negative costs or one side constraint, against NetworkX and SciPy."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import NegativeCycleError, bellman_ford
from support.oracle import get_seeds
from support.params import with_params

import dualsieve as ds
from benchmarks.grids import generate_grid
from dualsieve._engines.shortest_path.tuning import PathSearchParams
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.side_constraints import solver as side_solver

GRID_SIZE = 4
SINK = GRID_SIZE**2 - 1


def generate_grid_case(seed, directed):
    """Return the generator, a grid's arcs, and its simple paths as vertex lists and as arc masks.

    An odd ``seed`` gives many ties and, if ``directed``, costs shifted by vertex potentials.
    """
    rng = np.random.default_rng(seed)
    tails, heads, costs = generate_grid(GRID_SIZE, directed, seed)
    if seed % 2:
        potentials = rng.integers(9, size=GRID_SIZE**2) * directed
        costs = costs % 3 + potentials[heads] - potentials[tails]
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_weighted_edges_from(zip(tails, heads, itertools.count()), "number")
    walks = list(nx.all_simple_paths(graph, 0, SINK))
    paths = np.zeros((len(walks), len(costs)), bool)
    for path, walk in zip(paths, walks, strict=True):
        path[[graph.edges[step]["number"] for step in itertools.pairwise(walk)]] = True
    return rng, (tails, heads, costs), walks, paths


def assert_solves(route, paths, costs):
    if not len(paths):
        with pytest.raises(ds.Infeasible):
            route.solve()
        return
    totals = paths @ costs
    best = route.solve()
    assert best.total == totals.min() and (paths == best.chosen).all(axis=1).any()
    assert [path.total for path in itertools.islice(route.ranked(), 4)] == sorted(totals)[:4]
    bound = np.sort(totals)[len(totals) // 8]
    filtering = route.filter(bound)
    np.testing.assert_array_equal(filtering.keep, paths[totals <= bound].any(axis=0))
    np.testing.assert_array_equal(filtering.mandatory, paths[totals <= bound].all(axis=0))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("seed", get_seeds(8))
def test_through_vertices_match_enumeration(seed, directed):
    rng, arcs, walks, paths = generate_grid_case(seed, directed)
    through_vertices = rng.choice(np.arange(1, SINK), 1 + seed // 2 % 4, replace=False)
    paths = paths[[set(through_vertices) <= set(walk) for walk in walks]]
    route = ds.ShortestPath(*arcs, 0, SINK, through=through_vertices, directed=directed)
    assert_solves(route, paths, arcs[2])
    banned = np.where(paths, np.inf, (paths @ arcs[2])[:, None]).min(axis=0)
    np.testing.assert_array_equal(route.marginals().banned, banned)
    uses = rng.integers(9, size=len(arcs[2]))
    upper = np.quantile(paths @ uses, 0.2)
    assert_solves(route.subject_to(uses, upper=upper), paths[paths @ uses <= upper], arcs[2])


@pytest.mark.parametrize("directed", [True, False])
def test_visit_rows_bypass_side_constraint_search(directed, monkeypatch):
    _, (tails, heads, costs), _, paths = generate_grid_case(0, directed)
    route = ds.ShortestPath(tails, heads, costs, 0, SINK, directed=directed)
    incident_masks = [(tails == vertex) | (heads == vertex) for vertex in (3, 9)]
    rows = [(incident_masks, 1), (incident_masks, 2)]
    if directed:
        rows += [([heads == 3, tails == 9], 1), ([np.isin(heads, [3, 9])], 2)]
    monkeypatch.setattr(side_solver, "close_gap", None)
    for uses, lower in rows:
        constrained = route.subject_to(uses, lower=lower)
        assert_solves(constrained, paths[(paths @ (1 * np.transpose(uses)) >= lower).all(axis=1)], costs)
        best = constrained.solve()
        np.testing.assert_array_equal(best.used, np.array(uses)[:, best.chosen].sum(axis=1))


def test_non_visit_rows_match_enumeration():
    _, (tails, heads, costs), _, paths = generate_grid_case(0, directed=True)
    route = ds.ShortestPath(tails, heads, costs, 0, SINK)
    enters_either = 1 * np.isin(heads, [3, 12])
    for uses, lower, upper in [
        (enters_either, 1, 2),
        (enters_either, 1, 1),
        ((heads == 6) * (1 + tails), 8, 99),
        (enters_either, 3, 9),
    ]:
        activities = paths @ uses
        assert_solves(route.subject_to(uses, lower, upper), paths[(lower <= activities) & (activities <= upper)], costs)
    assert route.subject_to(heads == 3, lower=1, under=0).solve().total == route.solve().total


def test_through_search_timeout_is_not_optimal(monkeypatch):
    route = ds.ShortestPath(*generate_grid(20, True), 0, 399, through=np.arange(25, 375, 17))
    call_counter = itertools.count()
    monkeypatch.setattr(SolveLimits, "is_expired", lambda _: next(call_counter) > 3000)
    best = route.solve(time_limit=60)
    assert not best.optimal and best.bound < best.total
    assert set(range(25, 375, 17)) <= set(route.vertices(best))


def test_unreachable_through_vertex_is_named():
    large_vertex = 10**6
    with pytest.raises(ds.Infeasible, match=f"vertex {large_vertex}"):
        ds.ShortestPath(
            [0, 1, 1], [1, 2, large_vertex], [1, 1, 1], 0, 2, through={large_vertex}, directed=False
        ).solve()
    with pytest.raises(ds.InvalidInput, match="through"):
        ds.ShortestPath.from_sparse(csr_array((3, 3)), 0, 1, through=[3])


@pytest.mark.parametrize("search_limits", [(1, 1), (16, 0), (16, 16)])
@pytest.mark.parametrize("seed", get_seeds(6))
def test_single_resource_is_exact_for_any_label_limit(seed, search_limits):
    params = PathSearchParams(labels_per_vertex=search_limits[0], scans_per_arc=search_limits[1])
    rng, arcs, _, paths = generate_grid_case(seed, directed=seed % 3 > 0)
    route = with_params(ds.ShortestPath(*arcs, 0, SINK, directed=seed % 3 > 0), params)
    uses = rng.integers(9, size=len(arcs[2]))
    for upper in (paths @ uses).min() + np.array([-1, 0, 4]):
        assert_solves(route.subject_to(uses, upper=upper), paths[paths @ uses <= upper], arcs[2])


@pytest.mark.parametrize("seed", get_seeds(40))
def test_negative_costs_match_bellman_ford(seed):
    rng = np.random.default_rng(seed)
    tails, heads = np.divmod(rng.choice(30 * 30, 120, replace=False), 30)
    costs = rng.integers(1, 40, 120) - 3.5 - seed % 4
    matrix = csr_array((costs, (tails, heads)), shape=(30, 30))
    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph)
    walk_vertices = sorted(nx.descendants(graph, 0) & nx.ancestors(graph, 29) | {0, 29})
    try:
        expected = bellman_ford(matrix[walk_vertices][:, walk_vertices])[0, -1] if nx.has_path(graph, 0, 29) else np.inf
    except NegativeCycleError:
        with pytest.raises(ds.InvalidInput, match="negative cycle") as error:
            ds.ShortestPath(tails, heads, costs, 0, 29)
        cycle_costs = matrix.toarray()[error.value.cycle, np.roll(error.value.cycle, -1)]
        assert cycle_costs.all() and cycle_costs.sum() < 0
    else:
        assert next((path.total for path in ds.ShortestPath(tails, heads, costs, 0, 29).ranked()), np.inf) == expected


def test_rounding_error_is_not_negative_cycle():
    tails, heads, _ = generate_grid(30, True)
    potentials = np.random.default_rng(0).normal(size=900)
    route = ds.ShortestPath(tails, heads, potentials[heads] - potentials[tails], 0, 899)
    assert route.solve().total == pytest.approx(potentials[899] - potentials[0])


def build_street_graph(graph_class=nx.MultiDiGraph):
    graph = graph_class()
    graph.add_edge("gate", "yard", minutes=2, toll=3)
    graph.add_edge("gate", "yard", minutes=5, toll=0)
    graph.add_edge("yard", "dock", minutes=1, toll=1, paint=lambda: None)
    graph.add_edge("gate", "dock", minutes=9, toll=0)
    return graph


@pytest.mark.parametrize("path_class", [ds.ShortestPath, ds.DagPath])
def test_multigraph_attributes_and_keys(path_class):
    graph = build_street_graph()
    route = path_class.from_networkx(graph, "gate", "dock", weight="minutes")
    graph["gate"]["yard"][1]["toll"] = 99
    best = pickle.loads(pickle.dumps(route)).subject_to("toll", upper=2).solve()
    assert best.total == 6 and route.vertices(best) == ["gate", "yard", "dock"]
    assert best.chosen[route.find("gate", "yard", 1)] and not best.chosen[route.find("gate", "yard", 0)]
    assert list(best.to_frame()[["tail", "head", "key"]].itertuples(index=False)) == list(graph.edges)
    assert route.subject_to(["toll", "minutes"], upper=[0, 9]).solve().used.tolist() == [0, 9]
    with pytest.raises(ds.Infeasible, match="limit toll"):
        route.subject_to("toll", upper=-1).solve()
    with pytest.raises(ds.InvalidInput, match='did you mean "toll"'):
        route.subject_to("tolls", upper=2)
    with pytest.raises(ds.InvalidInput, match="'gate' -> 'yard' has None for 'paint'"):
        route.subject_to("paint", upper=2)
    with pytest.raises(ds.InvalidInput, match="only after from_networkx"):
        path_class([0], [1], [1], 0, 1).subject_to("toll", upper=2)
    with pytest.raises(ds.InvalidInput, match='"minutes", "toll"'):
        path_class.from_networkx(graph, "gate", "dock")


@pytest.mark.parametrize(
    ("graph_class", "weight"),
    [
        (nx.Graph, lambda u, v, data: data["minutes"] + 2 * data["toll"]),
        (nx.DiGraph, lambda u, v, data: None if v == "yard" else data["minutes"]),
        (nx.MultiGraph, lambda u, v, data: min(edge["minutes"] + 2 * edge["toll"] for edge in data.values())),
        (nx.MultiDiGraph, lambda u, v, data: data[0]["minutes"]),
    ],
)
def test_weight_function_matches_networkx(graph_class, weight):
    graph = build_street_graph(graph_class)
    route = ds.ShortestPath.from_networkx(graph, "gate", "dock", weight=weight)
    assert route.solve().total == nx.dijkstra_path_length(graph, "gate", "dock", weight)


def test_uses_indexed_by_edge_key_must_be_in_order():
    graph = build_street_graph()
    route = ds.ShortestPath.from_networkx(graph, "gate", "dock", weight="minutes")
    tolls = pd.Series(nx.get_edge_attributes(graph, "toll"))
    assert route.subject_to(tolls, upper=2).solve().total == 6
    with pytest.raises(ds.InvalidInput, match="order"):
        route.subject_to(tolls[::-1], upper=2)


def test_invalid_weight_function_is_rejected():
    for weight, message in [(lambda *_: "far", "gives 'far'"), (lambda u, v, _: ord(u[0]), "to_directed")]:
        with pytest.raises(ds.InvalidInput, match=message):
            ds.ShortestPath.from_networkx(build_street_graph(nx.Graph), "gate", "dock", weight=weight)
