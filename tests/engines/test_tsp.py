"""TSP branch and bound on 1-trees, against enumeration and CP-SAT."""

import itertools
import math

import numpy as np
import pytest
from support.cpsat_models import build_tour_model, create_single_worker_solver
from support.number_families import COST_FAMILIES
from support.oracle import get_seeds

from dualsieve._engines.tsp.branch_and_bound import TourSearch
from dualsieve._engines.tsp.tuning import TourParams
from dualsieve._runtime.solve_limits import SolveLimits


def run_search(costs, has_heuristic, **params):
    tails, heads = np.nonzero(np.isfinite(costs))
    arc_costs = costs[tails, heads]
    search = TourSearch(
        len(costs), tails, heads, arc_costs, bool((arc_costs == np.rint(arc_costs)).all()), TourParams(**params)
    )
    if has_heuristic:
        search.find_tour(SolveLimits())
    search.bound_root(SolveLimits())
    search.run_branch_and_bound(SolveLimits())
    assert search.state.is_settled
    return search


@pytest.mark.parametrize("family", COST_FAMILIES)
def test_optimum_and_forced_bounds_match_enumeration(family):
    for seed in get_seeds(8):
        print(f"seed {seed}")
        rng = np.random.default_rng([seed, list(COST_FAMILIES).index(family)])
        size = int(rng.integers(3, 8))
        costs = COST_FAMILIES[family](rng, (size, size))
        costs[(rng.random(costs.shape) < rng.choice([0, 0.3])) | np.eye(size, dtype=bool)] = np.inf
        costs[0, 1] = costs[1, 0] = 1.0
        if rng.random() < 0.5:
            costs = np.maximum(costs, costs.T)
        forced = np.full(costs.shape, np.inf)
        for permutation in itertools.permutations(range(1, size)):
            arcs = (0, *permutation), (*permutation, 0)
            forced[arcs] = np.minimum(forced[arcs], math.fsum(costs[arcs]))
        search = run_search(costs, has_heuristic=rng.random() < 0.5)
        assert search.state.total == pytest.approx(forced.min(), rel=1e-14)
        assert (search.forced <= forced[np.isfinite(costs)]).all()


@pytest.mark.parametrize("is_symmetric", [False, True])
def test_branching_from_weak_bounds_matches_cpsat(is_symmetric):
    for seed in get_seeds(3):
        costs = np.random.default_rng(seed).integers(-20, 100, (14, 14))
        costs = costs + costs.T if is_symmetric else costs
        solver = create_single_worker_solver(linearization_level=2)
        solver.solve(build_tour_model(costs)[0])
        search = run_search(np.where(np.eye(14), np.inf, costs), has_heuristic=False, root_rounds=1, root_steps=2)
        assert search.state.total == solver.objective_value
