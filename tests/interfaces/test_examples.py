"""The models in examples/ give the same results with and without filtering."""

import itertools

import numpy as np
from support.cp import enumerate_cp

import dualsieve as ds
from examples import budgeted_intervals, deliveries, generalised_assignment, resource_assignment, roster, tour


def test_example_resource_assignment():
    problem = resource_assignment.generate_instance(8, seed=1)
    best = [
        resource_assignment.solve_cp(*problem, **options)[0]
        for options in [{"filtering": False}, {}, {"max_duals": 3}, {"guided": True}, {"priced": False}]
    ]
    best += [resource_assignment.solve_scip(*problem, filtering)[0] for filtering in (False, True)]
    assert set(best) == {resource_assignment.build_constraint(*problem).solve().total}
    models = [
        resource_assignment.build_cp_model(*resource_assignment.generate_instance(6, seed=1), filtering)
        for filtering in (False, True)
    ]
    unfiltered, filtered = (enumerate_cp(solver, [*machines, total]) for solver, machines, total, _ in models)
    assert unfiltered == filtered != []


def test_example_tour():
    costs = tour.instance(25, seed=0)
    result = tour.solve_by_widening(costs)
    assert (result.status, result.total) == ("optimal", tour.solve_tour(costs, np.isfinite(costs)).total)
    assert sum(costs[arc] for arc in result.solution.items()) == result.total and result.kept[-1] < 300


def test_example_generalised_assignment():
    problem = generalised_assignment.generate_instance(30, 12, seed=0)
    keep_all = np.ones(problem[0].shape, bool)
    assert (
        generalised_assignment.solve_by_widening(*problem).total
        == generalised_assignment.solve_mip(*problem, keep_all).total
        == generalised_assignment.solve_with_limits(*problem).total
    )


def test_published_tours_and_generalised_assignments(data):
    assert tour.solve_by_widening(ds.read_assignment(data / "atsp/ftv33.atsp").costs).total == 1286
    numbers = np.array((data / "gap/gap1.txt").read_text().split(), int)[3:158]
    assert (
        generalised_assignment.solve_by_widening(
            numbers[:75].reshape(5, 15).T, numbers[75:150].reshape(5, 15).T, numbers[150:]
        ).total
        == 261
    )


def test_example_budgeted_intervals():
    problem = budgeted_intervals.generate_instance(18, seed=0)
    (unfiltered, _), (filtered, _) = (
        budgeted_intervals.search_solutions(*problem, filtering) for filtering in (False, True)
    )
    assert unfiltered[-1][0] == filtered[-1][0] == budgeted_intervals.build_constraint(*problem).solve().total
    unfiltered, filtered = (
        budgeted_intervals.search_solutions(*problem, filtering, unfiltered[-1][0] - 60)[0]
        for filtering in (False, True)
    )
    assert unfiltered == filtered and len(unfiltered) > 1


def test_example_roster():
    for solution in itertools.islice(roster.build_roster().ranked(), 200):
        word = "".join("-EL"[shift] for shift in solution.chosen.argmax(axis=1))
        runs = word.replace("E", "L")
        assert word[9] == "-" and "LE" not in word and "L" * 6 not in runs and "L-L" not in runs and "-L-" not in runs


def test_example_roster_under_contract():
    def is_within_contract(solution):
        return solution.chosen[:, 1:].sum() <= 8 and solution.chosen[:, 2].sum() >= 3

    first = next(filter(is_within_contract, roster.build_roster().ranked()))
    assert roster.build_roster_with_contract().solve().total == first.total > roster.build_roster().solve().total


def test_example_deliveries():
    _, _, *tables = deliveries.read_deliveries()
    permutations = np.array(list(itertools.permutations(range(6))))
    cost, hours, co2 = np.array(tables)[:, np.arange(6), permutations].sum(axis=2).round(6)
    for cap in (140, 120, 100):
        assert (
            deliveries.build_constraint(cap).solve().total == cost[(hours <= deliveries.MAX_HOURS) & (co2 <= cap)].min()
        )
