"""One test for each result of the paper. docs/paper.md maps results to tests."""

import itertools

import numpy as np
import pytest
from support.models import draw_chordal_edges
from support.worked_examples import PAPER_CASES, build_constraint, to_cost_array, to_vertex_indices

import dualsieve as ds

SEEDS = pytest.mark.parametrize("seed", range(6))


def draw_costs(seed, size=5):
    return np.random.default_rng(seed).integers(0, 20, (size, size))


def generate_stable_set(seed, size=25):
    rng = np.random.default_rng(seed)
    return ds.StableSet(draw_chordal_edges(rng, size, edge_probability=0.85), rng.integers(1, 20, size))


def build_paper_dual(name):
    case = PAPER_CASES[name]
    duals = case["row_duals"] + case["column_duals"] if "costs" in case else list(case["duals"].values())
    return build_constraint(case).dual(duals)


def test_examples_2_and_3_linear_programs():
    square = ds.Assignment([[1, 2], [3, 4]]).to_lp()
    assert square.matrix.toarray().tolist() == [[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
    assert square.lower.tolist() == square.upper.tolist() == [1] * 4
    path = ds.DagPath([0, 0, 1], [1, 2, 2], [1, 5, 2], 0, 2).to_lp()
    assert path.matrix.toarray().tolist() == [[1, 1, 0], [-1, 0, 1], [0, -1, -1]]
    assert path.lower.tolist() == path.upper.tolist() == [1, 0, -1]


@pytest.mark.parametrize("name", [name for name, case in PAPER_CASES.items() if "reduced_costs" in case])
def test_examples_4_to_6_reduced_costs_and_exactness(name):
    dual, case = build_paper_dual(name), PAPER_CASES[name]
    reduced, forced = to_cost_array(case["reduced_costs"]), to_cost_array(case["forced"])
    np.testing.assert_array_equal(dual.reduced_costs, reduced)
    np.testing.assert_array_equal(dual.exact, (reduced == forced) & np.isfinite(forced))
    assert not dual.exact[np.isfinite(forced)].all()


def test_example_6_witnesses():
    assert np.argwhere(build_paper_dual("assignment_exactness_test").witness((1, 0)).chosen).tolist() == [
        [0, 2],
        [1, 0],
        [2, 1],
    ]
    assert np.flatnonzero(build_paper_dual("path_exactness_test").witness(5).chosen).tolist() == [0, 4, 5]
    assert build_paper_dual("assignment_exactness_test").witness((0, 1)) is None


@SEEDS
def test_properties_1_to_3_and_corollary_2(seed):
    assignment = ds.Assignment(draw_costs(seed))
    marginals = assignment.marginals()
    for pairs in [[(2, 3)], [(1, column) for column in range(5)], [(row, 4) for row in range(5)]]:
        dual, indices = assignment.dual_for(pairs), tuple(zip(*pairs, strict=True))
        assert dual.objective == marginals.optimum
        assert ((dual.reduced_costs >= 0) & (dual.reduced_costs <= marginals.regret)).all()
        np.testing.assert_array_equal(dual.reduced_costs[indices], marginals.regret[indices])
        np.testing.assert_array_equal(
            dual.reduced_costs, assignment.costs - dual.row_duals[:5, None] - dual.row_duals[5:]
        )


@SEEDS
def test_definition_2_modified_problem_preserves_optimum(seed):
    costs = draw_costs(seed)
    marginals = ds.Assignment(costs).marginals()
    modified = costs - marginals.regret * (np.arange(5) == 0)[:, None]
    dual = ds.Assignment(modified).duals()[0]
    assert dual.objective == marginals.optimum
    np.testing.assert_array_equal(ds.Assignment(costs).dual(dual.row_duals).reduced_costs[0], marginals.regret[0])


def test_property_4_one_dual_shows_every_unsupported_pair():
    costs = np.where(np.tri(6) > 0, 0.0, np.inf)
    np.testing.assert_array_equal(ds.Assignment(costs).costless_dual().reduced_costs > 0, ~np.eye(6, dtype=bool))


@SEEDS
def test_theorems_1_and_2_slackness_with_inequality_rows(seed):
    graph = generate_stable_set(seed)
    program, marginals, dual = graph.to_lp(), graph.marginals(), graph.duals()[-1]
    np.testing.assert_array_equal(dual.exact, -dual.reduced_costs == marginals.regret)
    assert not dual.reduced_costs[marginals.chosen].any()
    for vertex in np.flatnonzero(dual.exact):
        witness = dual.witness(vertex)
        assert witness.total == marginals.forced[vertex]
        assert set(np.flatnonzero(witness.chosen * dual.reduced_costs)) <= {vertex}
        assert (program.matrix @ witness.chosen == 1)[dual.row_duals > 0].all()


@SEEDS
def test_theorem_3_pairs_exact_together_are_opt_disjoint(seed):
    costs = draw_costs(seed)
    assignment = ds.Assignment(costs)
    forced = assignment.marginals().forced
    for dual in assignment.duals():
        positive = dual.exact & (dual.reduced_costs > 0)
        assert positive.sum() > 1
        for columns in itertools.permutations(range(5)):
            pairs = range(5), columns
            assert (positive[pairs] & (forced[pairs] == costs[pairs].sum())).sum() <= 1


def test_example_7_layers_need_fewer_duals_than_vertices():
    path = build_constraint(PAPER_CASES["path_one_dual_is_not_enough"])
    assert len(path.duals()) <= len(path.to_lp().groups) == 3


@pytest.mark.parametrize("size", [3, 5, 8])
def test_properties_5_and_6_worst_case_needs_n_duals(size):
    family = ds.Assignment(1 - np.tri(size)).duals()
    cycle = range(size), np.roll(range(size), 1)
    assert [dual.exact[cycle].sum() for dual in family] == [1] * size


@SEEDS
def test_property_7_and_corollary_3(seed):
    assignment = ds.Assignment(draw_costs(seed))
    dual, marginals = assignment.dual_for([(0, column) for column in range(5)], optimal=False), assignment.marginals()
    np.testing.assert_array_equal(dual.objective + dual.reduced_costs[0], marginals.forced[0])
    assert dual.objective + dual.reduced_costs[0].min() == marginals.optimum


@SEEDS
def test_algorithm_1_is_anytime(seed):
    assignment = ds.Assignment(draw_costs(seed, 12) * 7 % 101)
    optimum = assignment.solve().total
    runs = [assignment.filter(optimum + 40, method="lp", max_duals=count) for count in range(1, 14)]
    assert all((later.keep <= earlier.keep).all() for earlier, later in itertools.pairwise(runs))
    assert {run.best_bound for run in runs} == {optimum}
    assert not runs[0].complete and runs[-1].complete
    np.testing.assert_array_equal(runs[0].keep, assignment.filter(optimum + 40, method="one-dual").keep)
    np.testing.assert_array_equal(runs[-1].keep, assignment.filter(optimum + 40).keep)


@SEEDS
def test_property_8_and_theorem_4_one_dual_for_each_clique(seed):
    graph = generate_stable_set(seed)
    bound, cliques = graph.solve().total - 8, len(graph.to_lp().groups)
    for method, extra in [("lp", 1), ("frank", 0)]:
        filtering, expected = graph.filter(bound, method=method), graph.filter(bound)
        assert filtering.complete and filtering.duals_used <= cliques + extra
        np.testing.assert_array_equal([filtering.keep, filtering.mandatory], [expected.keep, expected.mandatory])


def test_examples_9_to_11_franks_algorithm():
    case = PAPER_CASES["stable_set"]
    graph = build_constraint(case)
    run = graph.frank(to_vertex_indices(case["elimination_order"]))
    assert run.red.tolist() == to_vertex_indices(case["red"])
    assert np.flatnonzero(run.chosen).tolist() == to_vertex_indices(case["chosen"])
    assert [set(clique) for clique in run.cliques] == [
        set(to_vertex_indices(q)) for q in ["hce", "efg", "dgi", "abc", "dge"]
    ]
    assert run.clique_duals.tolist() == [5, 5, 1, 6, 4] and run.total == 21
    np.testing.assert_array_equal(run.reduced_costs, to_cost_array(case["frank_reduced_costs"]))
    assert np.flatnonzero(~run.exact).tolist() == to_vertex_indices("bi")
    assert {frozenset(group) for group in graph.to_lp().groups} == {
        frozenset(to_vertex_indices(q)) for q in case["maximal_cliques"]
    }
    np.testing.assert_array_equal(graph.marginals("frank").forced, to_cost_array(case["forced"]))
    with pytest.raises(ds.InvalidInput, match="not perfect"):
        graph.frank(to_vertex_indices("hbfiacdge"))


@SEEDS
def test_lemma_1_and_properties_9_and_10(seed):
    graph = generate_stable_set(seed)
    regret = graph.marginals().regret
    for clique in graph.to_lp().groups:
        order = graph.elimination_order(ending=clique)
        assert order[-len(clique) :].tolist() == clique.tolist()
        run = graph.frank(order)
        assert run.exact[order[order.tolist().index(run.red[-1]) :]].all()
        np.testing.assert_array_equal(-run.reduced_costs[run.exact], regret[run.exact])


# Cases in which a literal implementation of the paper is incorrect.


def test_pairs_without_support_break_assumption_1():
    assignment = ds.Assignment([[1, 2, 3], [np.inf, 4, 5], [np.inf, np.inf, 6]])
    np.testing.assert_array_equal(assignment.filter(99, method="lp").keep, np.eye(3, dtype=bool))
    with pytest.raises(ds.InvalidInput, match="Assumption 1"):
        assignment.dual_for([(0, 0), (0, 1)])


def test_cost_bound_is_not_minimum_over_processed_sets():
    graph = ds.StableSet([(0, 1)], [-3, -4, 9])
    assert [graph.filter(0, method="lp", max_duals=count).best_bound for count in (1, 2, 3)] == [9] * 3
    empty = ds.StableSet([(0, 1)], [-3, -4]).filter(-3, method="lp")
    assert (empty.best_bound, empty.keep.tolist()) == (0, [True, False])


def test_wide_matrix_allows_unassigned_values():
    assert ds.Assignment([[1, 2, 3]]).marginals("lp").forced.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("method", ["auto", "lp", "frank"])
def test_banned_total_is_not_optimum_minus_weight(method):
    assert build_constraint(PAPER_CASES["stable_set"]).marginals(method).banned[to_vertex_indices("d")] == 18 != 21 - 5


def test_invalid_incompatible_set_preserves_correctness():
    square = ds.Assignment([[0, 1], [1, 0]]).to_lp()
    program = ds.LinearProgram(square.costs, square.matrix, 1, 1, groups=[[1, 2]], ideal=True)
    assert program.marginals().exact
    assert program.marginals().forced.tolist() == [0, 2, 2, 0]
    with pytest.raises(ds.InvalidInput, match="not pairwise incompatible"):
        program.dual_for([1, 2])


def test_fractional_vertex_disproves_ideal():
    triangle = ds.LinearProgram([2, 2, 2], 1 - np.eye(3), -np.inf, 1, ideal=True, maximize=True)
    with pytest.warns(ds.NotIdealWarning, match="0.5"):
        marginals, filtering = triangle.marginals(), triangle.filter(2)
    assert (marginals.optimum, marginals.exact, filtering.exact, filtering.keep.all()) == (2, False, False, True)
