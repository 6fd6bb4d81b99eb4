"""``StableSet``: chordality, and instances too large to enumerate."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from support.models import draw_chordal_edges

import dualsieve as ds


def test_chordality_check_returns_valid_certificate():
    non_chordal_count = 0
    for seed in range(400):
        graph = nx.gnp_random_graph(4 + seed % 12, [0.15, 0.3, 0.8][seed % 3], seed=seed)
        constraint = ds.StableSet(list(graph.edges), np.ones(len(graph)))
        assert constraint.is_chordal == nx.is_chordal(graph)
        if constraint.is_chordal:
            order = constraint.elimination_order().tolist()
            for position, vertex in enumerate(order):
                later_neighbors = set(graph[vertex]) & set(order[position:])
                assert all(graph.has_edge(*pair) for pair in itertools.combinations(later_neighbors, 2))
            continue
        non_chordal_count += 1
        with pytest.raises(ds.NotChordal) as error:
            constraint.marginals()
        cycle = error.value.cycle
        assert graph.subgraph(cycle).number_of_edges() == len(set(cycle)) == len(cycle) >= 4
        assert all(graph.has_edge(*edge) for edge in itertools.pairwise([*cycle, cycle[0]]))
    assert 100 < non_chordal_count < 300


def test_marginals_match_milp():
    rng = np.random.default_rng(3)
    edges, weights = draw_chordal_edges(rng, 60, edge_probability=0.93), rng.integers(-5, 40, 60)
    rows = LinearConstraint(np.eye(60)[np.array(edges)].sum(axis=1), ub=1)
    marginals = ds.StableSet(edges, weights).marginals()
    for vertex, unit_vector in enumerate(np.eye(60)):
        is_forced = not marginals.chosen[vertex]
        best = milp(
            -weights, constraints=rows, integrality=1, bounds=(unit_vector, 1) if is_forced else (0, 1 - unit_vector)
        )
        assert (marginals.forced if is_forced else marginals.banned)[vertex] == round(-best.fun)
