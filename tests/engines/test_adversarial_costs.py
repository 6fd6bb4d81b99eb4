"""Flow and shortest-path engines are exact on the integer costs of Lagrangian pricing, with totals up to 2**51."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array
from support.oracle import get_seeds
from support.params import with_params

import dualsieve as ds
from benchmarks.grids import generate_grid
from dualsieve._engines.k_best.tuning import RankingParams
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._search.ranking import iter_solutions_in_order


def iter_adversarial_costs(rng, size, max_magnitude):
    """Yield one array per family of integers with magnitude up to ``max_magnitude``."""
    noise = rng.integers(0, 4, size)
    bits = rng.integers(0, 2, size)
    yield np.zeros(size, int)
    yield np.full(size, max_magnitude)
    yield max_magnitude - noise
    yield 10 ** rng.integers(4, 10) + noise
    yield np.where(bits, max_magnitude - noise, noise)
    yield np.where(bits, max_magnitude - noise, noise - max_magnitude)
    yield rng.integers(-3, 4, size) * (max_magnitude // 4) + noise
    yield rng.integers(-max_magnitude, max_magnitude, size) >> rng.integers(0, 48, size)
    yield bits * (2**40 // size) + noise  # Near the magnitude at which ranking stops fractional tie-breaking.


def enumerate_subsets(size, is_solution):
    vectors = np.array(list(itertools.product([0, 1], repeat=size)))
    return vectors[is_solution(vectors)]


def enumerate_matchings(row_count, column_count):
    rows = np.arange(row_count)
    selected = [rows * column_count + columns for columns in itertools.permutations(range(column_count), row_count)]
    return np.eye(row_count * column_count, dtype=int)[selected].sum(axis=1)


def build_square_assignment(rng):
    return ds.Assignment(np.zeros((5, 5))), enumerate_matchings(5, 5)


def build_wide_assignment(rng):
    return ds.Assignment(np.zeros((3, 6))), enumerate_matchings(3, 6)


def build_sparse_assignment(rng):
    stored = np.flatnonzero((rng.random((4, 5)) < 0.7) | np.eye(4, 5, dtype=bool))
    solutions = enumerate_matchings(4, 5)[:, stored]
    return ds.Assignment(coo_array((np.ones(len(stored)), np.divmod(stored, 5)))), solutions[solutions.sum(axis=1) == 4]


def build_cardinality(rng):
    row_upper = int(rng.integers(1, 3))

    def is_solution(vectors):
        rows = vectors.reshape(-1, 4, 3).sum(axis=2)
        columns = vectors.reshape(-1, 4, 3).sum(axis=1)
        return ((rows >= 1) & (rows <= row_upper)).all(axis=1) & ((columns >= 1) & (columns <= 2)).all(axis=1)

    return ds.Cardinality(np.zeros((4, 3)), 1, 2, row_upper=row_upper), enumerate_subsets(12, is_solution)


def build_capacitated_intervals(rng):
    starts = rng.integers(0, 6, 8)
    ends = starts + rng.integers(1, 5, 8)
    covers = (starts[:, None] <= np.arange(10)) & (np.arange(10) < ends[:, None])
    solutions = enumerate_subsets(8, lambda vectors: (vectors @ covers <= 2).all(axis=1))
    return ds.Intervals(starts, ends, np.zeros(8), capacity=2), solutions


def build_grid_path(rng, directed=False):
    tails, heads, costs = generate_grid(3, directed)
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_edges_from((*ends, {"arc": arc}) for arc, ends in enumerate(zip(tails, heads, strict=True)))
    source, sink = rng.choice(9, 2, replace=False)
    paths = [[graph.edges[edge]["arc"] for edge in path] for path in nx.all_simple_edge_paths(graph, source, sink)]
    solutions = np.array([np.bincount(path, minlength=len(costs)) for path in paths])
    return ds.ShortestPath(tails, heads, costs, source, sink, directed=directed), solutions


def build_directed_grid_path(rng):
    return build_grid_path(rng, directed=True)


def assert_exact(rng, engine, solutions, totals):
    assert engine.compute_total(engine.solve()) == totals.min()
    table = engine.compute_marginals(SolveLimits())
    forced = np.where(solutions, totals[:, None], np.inf).min(axis=0)
    banned = np.where(solutions, np.inf, totals[:, None]).min(axis=0)
    proven = np.full(len(forced), table.is_exact) if table.proven is None else table.proven
    assert (table.forced <= forced).all() and (table.forced == forced)[proven].all()
    np.testing.assert_array_equal(table.selected_banned, banned[table.selected])
    bound = float(max(rng.choice(totals) - rng.integers(2), totals.min()))
    domains = engine.filter_domains(bound, SolveLimits())
    assert domains.is_complete
    np.testing.assert_array_equal([domains.keep, domains.mandatory], [forced <= bound, banned > bound])
    ranked = list(iter_solutions_in_order(engine, bound))
    assert [total for total, _ in ranked] == sorted(totals[totals <= bound])
    assert {engine.to_mask(selected).tobytes() for _, selected in ranked} == set(
        map(bytes, solutions[totals <= bound] > 0)
    )


@pytest.mark.parametrize(
    "build",
    [
        build_square_assignment,
        build_wide_assignment,
        build_sparse_assignment,
        build_cardinality,
        build_capacitated_intervals,
        build_grid_path,
        build_directed_grid_path,
    ],
)
def test_solve_marginals_filter_and_ranking_match_enumeration(build):
    for seed in get_seeds(2):
        rng = np.random.default_rng(seed)
        constraint, solutions = build(rng)
        params = RankingParams(base_records=20 if seed % 2 else 20_000)  # 20 forces the fallback.
        engine = with_params(constraint, params).view.engine
        if seed % 2:
            required = rng.choice(np.flatnonzero(solutions.any(axis=0)), 1)
            engine = engine.with_domains(required=required)
            solutions = solutions[solutions[:, required[0]] > 0]
        for costs in iter_adversarial_costs(rng, solutions.shape[1], 2**51 // engine.max_term_count):
            costs = np.abs(costs) if engine.min_cost == 0 else costs
            assert_exact(rng, engine.with_costs(costs.astype(float), True), solutions, solutions @ costs)
