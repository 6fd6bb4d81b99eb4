"""The ``ShortestPath`` algorithms on graphs with thousands of paths, compared with NetworkX and SciPy."""

import contextlib
import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph
from scipy.sparse.csgraph import dijkstra
from support.oracle import get_seeds
from support.params import with_params

import dualsieve as ds
from benchmarks.grids import generate_grid
from dualsieve._engines.graph import dijkstra as dijkstra_searches
from dualsieve._engines.shortest_path import a_star, planarity_pruning
from dualsieve._engines.shortest_path.planarity import is_planar
from dualsieve._engines.shortest_path.planarity_pruning import must_cross, must_cross_any
from dualsieve._engines.shortest_path.tuning import PathSearchParams
from dualsieve._runtime.solve_limits import SolveLimits

#: Maximum number of graph searches after the deadline: the shortest-path trees of the step in progress.
MAX_SEARCHES_AFTER_DEADLINE = 6


def iter_simple_paths(adjacency, visited, sink):
    """Yield the arcs of each simple extension of ``visited`` to ``sink``. NetworkX 3.2 is wrong on multigraphs."""
    if visited[-1] == sink:
        yield []
        return
    for arc, head in adjacency[visited[-1]]:
        if head not in visited:
            yield from ([arc, *suffix] for suffix in iter_simple_paths(adjacency, [*visited, head], sink))


def generate_grid_case(seed, directed):
    """Return (rng, constraint, paths, totals) for a 4 x 4 grid with some arcs removed and some random arcs added."""
    rng = np.random.default_rng(seed)
    tails, heads, _ = generate_grid(4, directed)
    present = rng.random(len(tails)) < rng.choice([0.85, 1])
    extra_arcs = rng.integers(16, size=(2, rng.choice([0, 0, 1, 3])))
    tails, heads = np.hstack([[tails[present], heads[present]], extra_arcs])
    costs = [rng.integers(0, 3, len(tails)), rng.integers(1, 30, len(tails)), np.ones(len(tails))][seed % 3]
    source, sink = (0, 15) if seed % 2 else rng.choice(16, 2, replace=False)
    adjacency = [[] for _ in range(16)]
    for arc, (tail, head) in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
        adjacency[tail].append((arc, head))
        if not directed:
            adjacency[head].append((arc, tail))
    arc_lists = list(iter_simple_paths(adjacency, [source], sink))
    paths = np.zeros((len(arc_lists), len(tails)), bool)
    for row, arcs in zip(paths, arc_lists, strict=True):
        row[arcs] = True
    return rng, ds.ShortestPath(tails, heads, costs, source, sink, directed=directed), paths, paths @ costs


def compute_min_totals(totals, mask):
    return np.where(mask, totals[:, None], np.inf).min(axis=0, initial=np.inf)


@pytest.mark.parametrize("uses_default_tuning", [True, False])
@pytest.mark.parametrize("directed", [True, False])
def test_grids_match_enumeration(directed, uses_default_tuning):
    for seed in get_seeds(6):
        rng, constraint, paths, totals = generate_grid_case(seed, directed)
        if not uses_default_tuning:  # Force the methods that are reserved for hard instances.
            constraint = with_params(
                constraint, PathSearchParams(short_search_nodes=0, warmup_nodes=0, max_open_nodes=2)
            )
        for _ in range(3 if len(paths) else 0):
            marginals = constraint.marginals()
            forced = compute_min_totals(totals, paths)
            assert (marginals.forced <= forced).all() and np.array_equal(
                marginals.banned, compute_min_totals(totals, ~paths)
            )
            assert (marginals.forced == forced)[marginals.proven].all()
            assert [path.total for path in itertools.islice(constraint.ranked(), 30)] == sorted(totals)[:30]
            for bound in [*rng.choice(totals, 2), np.inf]:
                filtering = constraint.filter(bound)
                assert filtering.complete
                assert np.array_equal(filtering.keep, paths[totals <= bound].any(axis=0)), seed
                assert np.array_equal(filtering.mandatory, paths[totals <= bound].all(axis=0)), seed
            arc = rng.choice(np.flatnonzero(paths.any(axis=0)))
            constraint = constraint.restrict(required=np.arange(len(forced)) == arc)
            paths, totals = paths[paths[:, arc]], totals[paths[:, arc]]


@pytest.mark.parametrize("directed", [True, False])
def test_attained_walk_bounds_are_proven(directed):
    for seed in get_seeds(12):
        _, constraint, paths, totals = generate_grid_case(seed, directed)
        if len(paths):
            marginals = constraint.marginals()
            np.testing.assert_array_equal(marginals.proven, marginals.forced == compute_min_totals(totals, paths))


def test_single_arc_crossing_test_is_sound():
    crossing_count = 0
    for seed in get_seeds(4):
        _, constraint, paths, totals = generate_grid_case(seed, True)
        for arc, forced in enumerate(compute_min_totals(totals, paths)):
            assert forced == np.inf or not must_cross(constraint.view.engine.get_graph(), arc, forced)
            crossing_count += must_cross(constraint.view.engine.get_graph(), arc, min(forced - 1, 1e9))
    assert crossing_count > 100


def test_deferred_search_is_resumed():
    for seed in get_seeds(6):
        _, constraint, paths, totals = generate_grid_case(seed, True)
        bound = totals.min(initial=99) + 3
        filtering = with_params(constraint, PathSearchParams(short_search_nodes=0, initial_node_limit=1)).filter(bound)
        assert filtering.complete
        np.testing.assert_array_equal(filtering.keep, paths[totals <= bound].any(axis=0))


def test_arc_pair_crossing_test_is_sound():
    crossing_count = 0
    for seed in get_seeds(3):
        _, constraint, paths, _ = generate_grid_case(seed, True)
        graph = constraint.view.engine.get_graph()
        for pair in itertools.combinations(range(paths.shape[1]), 2):
            if must_cross_any(graph, pair[0], [pair[1]], SolveLimits()):
                crossing_count += 1
                assert not paths[:, pair].all(axis=1).any()
    assert crossing_count > 20


@pytest.mark.parametrize("directed", [True, False])
def test_grids_with_limits_match_enumeration(directed):
    """A lower limit rewards detours, so a disconnected cycle would satisfy it at minimum cost."""
    for seed in get_seeds(6):
        rng, constraint, paths, totals = generate_grid_case(seed, directed)
        if len(paths):
            coefficients = rng.integers(-2 * (seed % 2), 9, paths.shape[1])
            lower, upper = np.sort(rng.choice(paths @ coefficients, 2))
            constrained = constraint.subject_to(coefficients, lower, upper)
            is_feasible = (lower <= paths @ coefficients) & (paths @ coefficients <= upper)
            best = sorted(totals[is_feasible])[:3]
            assert [path.total for path in itertools.islice(constrained.ranked(), 3)] == best
            filtering = constrained.filter(best[-1])
            assert filtering.complete
            np.testing.assert_array_equal(filtering.keep, paths[is_feasible & (totals <= best[-1])].any(axis=0))


def test_planarity_matches_networkx():
    results = set()
    for seed in get_seeds(300):
        size = 5 + seed % 20
        graph = nx.gnm_random_graph(size, size + 3 + seed % 11, seed)
        if seed % 3 == 0:
            graph = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(3, 6))
            size = len(graph)
            graph.add_edge(*np.random.default_rng(seed).choice(size, 2, replace=False))
        edges = np.random.default_rng(seed).permutation(np.array(graph.edges, np.int32))
        expected = nx.is_planar(graph.subgraph(nx.node_connected_component(graph, seed % size)))
        assert is_planar(size, *edges.T.copy(), seed % size) == expected, seed
        results.add(expected)
    assert results == {True, False}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("min_cost", [0, 1])
def test_banned_totals_match_dijkstra_without_arc(directed, min_cost):
    tails, heads, _ = generate_grid(16, directed)
    costs = np.random.default_rng(min_cost).integers(min_cost, 4 + 50 * min_cost, len(tails)).astype(float)
    marginals = ds.ShortestPath(tails, heads, costs, 17, 230, directed=directed).marginals()
    for arc in np.flatnonzero(marginals.chosen):
        other_arcs = np.arange(len(tails)) != arc
        matrix = coo_array((costs[other_arcs], (tails[other_arcs], heads[other_arcs])), (256, 256)).tocsr()
        assert marginals.banned[arc] == dijkstra(matrix, directed, 17)[230]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.skipif(not hasattr(csgraph, "yen"), reason="SciPy has yen from 1.14")
def test_ranked_matches_yen(directed):
    tails, heads, costs = generate_grid(12, directed)
    paths = list(itertools.islice(ds.ShortestPath(tails, heads, costs, 14, 129, directed=directed).ranked(), 200))
    matrix = coo_array((costs, (tails.astype(np.int32), heads.astype(np.int32))), (144, 144)).tocsr()
    assert [path.total for path in paths] == csgraph.yen(matrix, 14, 129, 200, directed=directed).tolist()
    assert len({path.chosen.tobytes() for path in paths}) == 200


def test_filter_removes_only_backward_boundary_arcs():
    side = 30
    tails, heads, costs = generate_grid(side, directed=True)
    filtering = ds.ShortestPath(tails, heads, costs, 0, side**2 - 1).filter(np.inf)
    is_on_boundary = np.zeros(len(tails), bool)
    for tail_coordinate, head_coordinate in zip(np.divmod(tails, side), np.divmod(heads, side), strict=True):
        is_on_boundary |= (tail_coordinate == head_coordinate) & np.isin(tail_coordinate, [0, side - 1])
    assert filtering.complete and not filtering.mandatory.any()
    np.testing.assert_array_equal(~filtering.keep, is_on_boundary & (heads < tails))


class SearchCountLimits(SolveLimits):
    """Limits that expire after a number of graph searches: A* runs, shortest-path trees and planarity tests."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.remaining_searches = 0
        for module, name in [
            (a_star, "run_a_star"),
            (dijkstra_searches, "run_dijkstra"),
            (planarity_pruning, "is_planar"),
        ]:
            monkeypatch.setattr(module, name, self.wrap_search(getattr(module, name)))

    def wrap_search(self, search):
        def run_search(*arguments):
            self.remaining_searches -= 1
            assert self.remaining_searches >= -MAX_SEARCHES_AFTER_DEADLINE, "search continued after the deadline"
            return search(*arguments)

        return run_search

    def is_expired(self):
        return self.remaining_searches <= 0

    def get_remaining_seconds(self):
        return float(max(self.remaining_searches, 0))


def build_grid_with_required_arcs(side, directed, count):
    """Return a path constraint on a grid with costs 1 or 2 and ``count`` required, vertex-disjoint interior arcs."""
    tails, heads, costs = generate_grid(side, directed)
    row, column = np.divmod(tails, side)
    is_candidate = (heads == tails + 1) & (column % 2 == 1) & (column < side - 2) & (row > 0) & (row < side - 1)
    required = np.isin(
        np.arange(len(costs)), np.random.default_rng(0).permutation(np.flatnonzero(is_candidate))[:count]
    )
    return ds.ShortestPath(tails, heads, costs % 2 + 1, 0, side**2 - 1, directed=directed).restrict(required=required)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("count", [0, 2, 12])
def test_work_after_deadline_is_bounded(directed, count, monkeypatch):
    limits = SearchCountLimits(monkeypatch)
    for search_count in [1, 4, 15, 60, 250, 1000]:
        limits.remaining_searches = search_count
        with contextlib.suppress(ds.SolverError):
            build_grid_with_required_arcs(20, directed, count).view.solve(limits)
        for bound in [60, np.inf]:
            limits.remaining_searches = search_count
            build_grid_with_required_arcs(20, directed, count).view.filter(bound, limits)


@pytest.mark.parametrize("directed", [True, False])
def test_interrupted_search_keeps_valid_bound(directed, monkeypatch):
    params = PathSearchParams(warmup_nodes=0)  # Run heuristics first, so a path precedes its proof.
    limits = SearchCountLimits(monkeypatch)
    optimal_flags = set()
    for seed in get_seeds(1, always=[3, 4, 5]):
        rng, constraint, paths, totals = generate_grid_case(seed, directed)
        if not len(paths):
            continue
        required = rng.choice(paths) & (rng.random(paths.shape[1]) < 0.3)
        constraint = with_params(constraint, params).restrict(required=required)
        optimum = totals[paths[:, required].all(axis=1)].min()
        for search_count in range(1, 60):
            limits.remaining_searches = search_count
            filtering = constraint.view.filter(optimum, limits)
            assert filtering.feasible and filtering.best_bound <= optimum
            limits.remaining_searches = search_count
            with contextlib.suppress(ds.SolverError):
                solution = constraint.view.solve(limits)
                optimal_flags.add(solution.optimal)
                assert solution.bound <= optimum <= solution.total
                assert solution.total == optimum or not solution.optimal
    assert optimal_flags == {False, True}
