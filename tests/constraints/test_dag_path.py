"""``DagPath``: vertex marginals, successor domains, cycle detection and rounding error along a path."""

import itertools

import networkx as nx
import numpy as np
import pytest
from support.models import generate_dag_path
from support.oracle import iter_cases
from support.params import with_params
from support.side_constraints import add_random_limits

import dualsieve as ds
from dualsieve._constraints.vertex_splitting import split_vertices
from dualsieve._interfaces.channeling import build_successor_channels
from dualsieve._search.side_constraints.tuning import SideConstraintParams


def generate_constrained_path(rng):
    return add_random_limits(rng, generate_dag_path(rng), rng.integers(1, 3))


def generate_heavily_constrained_path(rng):
    return add_random_limits(rng, generate_dag_path(rng), rng.choice([1, 2, 2, 15]))


@pytest.mark.parametrize(("generate", "count"), [(generate_dag_path, 40), (generate_constrained_path, 16)])
def test_vertex_totals_and_successor_domains_match_enumeration(generate, count):
    for rng, path, oracle in iter_cases(generate, count):
        tails, heads, source, sink = oracle.model.arcs
        if not len(oracle.solutions):
            assert not any(path.successors(oracle.sign * np.inf))
            continue
        marginals = path.vertex_marginals()
        vertices = {*tails, *heads, source, sink, len(marginals.forced) // 2}
        visits = {v: oracle.solutions[:, heads == v].any(axis=1) | (v == source) for v in vertices}
        for vertex, visited in visits.items():
            oracle.assert_close(marginals.forced[vertex], oracle.get_optimum(visited))
            oracle.assert_close(marginals.banned[vertex], oracle.get_optimum(~visited))
        for bound in oracle.draw_bounds(rng)[:4] if oracle.is_integral else []:
            domains = path.successors(bound)
            for vertex in vertices:
                expected = {next(iter(heads[x & (tails == vertex)]), vertex) for x in oracle.select_within(bound)}
                assert domains[vertex] == ([] if vertex == sink else sorted(expected))


def test_vertex_marginals_under_side_constraints_are_inexact_bounds():
    params = SideConstraintParams(max_exact_marginal_choices=0)
    for _, original, oracle in iter_cases(generate_heavily_constrained_path, 60):
        path = with_params(original, params)
        tails, heads, source, _ = oracle.model.arcs
        if not len(oracle.solutions):
            continue
        marginals = path.vertex_marginals()
        assert not marginals.exact
        assert (marginals.used == path.solve().used).all()
        for vertex in {*tails, *heads}:
            visited = oracle.solutions[:, heads == vertex].any(axis=1) | (vertex == source)
            for actual, solution_mask in [(marginals.forced[vertex], visited), (marginals.banned[vertex], ~visited)]:
                assert oracle.sign * actual <= oracle.sign * oracle.get_optimum(solution_mask) + oracle.get_tolerance(
                    oracle.get_optimum(solution_mask)
                )
            if marginals.proven[vertex]:
                oracle.assert_close(marginals.forced[vertex], oracle.get_optimum(visited))


@pytest.mark.parametrize("row_count", [1, 15])
def test_vertex_arcs_preserve_side_constraints(row_count):
    path = ds.DagPath([0, 0, 1], [1, 2, 2], [1, 5, 2], 0, 2).subject_to([[0.3, 0.1, 0.3]] * row_count, upper=0.5)
    best = split_vertices(path).solve()
    assert (best.total, best.used.tolist()) == (5, [0.1] * row_count)


@pytest.mark.parametrize("seed", range(40))
def test_directed_cycle_is_reported(seed):
    graph = nx.gnm_random_graph(12, 30, seed=seed, directed=True)
    graph.add_edges_from([(3, 3)] if seed % 5 == 0 else [(0, 1), (1, 2), (2, 0)])
    tails, heads = np.array(graph.edges).T
    with pytest.raises(ds.NotAcyclic) as error:
        ds.DagPath(tails, heads, np.ones(len(tails)), 0, 11)
    cycle = error.value.cycle
    assert len(set(cycle)) == len(cycle) > 0
    assert all(graph.has_edge(*arc) for arc in itertools.pairwise([*cycle, cycle[0]]))


def test_infeasible_error_names_cause():
    with pytest.raises(ds.Infeasible, match="sink 0 cannot be reached from the source 1"):
        ds.DagPath([0], [1], [1], 1, 0).solve()
    with pytest.raises(ds.Infeasible, match="passes through all of: vertex 1, vertex 2"):
        ds.DagPath([0, 0, 1, 2], [1, 2, 3, 3], [1, 1, 1, 1], 0, 3, through={1, 2}).solve()


def test_long_decimal_path_is_kept_by_exact_bound():
    tails = np.arange(100_000)
    assert ds.DagPath(tails, tails + 1, np.full(len(tails), 0.1), 0, len(tails)).filter(10_000).keep.all()


def test_cancelling_costs_do_not_remove_solution():
    path = ds.DagPath([0, 1, 2, 0], [1, 2, 3, 3], [1e18, -100.5, -1e18, -100.0], 0, 3)
    assert path.filter(-100.5).keep[:3].all()


def test_successor_variables_reject_parallel_arcs_under_side_constraints():
    path = ds.DagPath([0, 0], [1, 1], [1, 2], 0, 1).subject_to([5, 1], upper=3)
    with pytest.raises(ds.InvalidInput, match="parallel arc"):
        build_successor_channels(path, [None, None])
