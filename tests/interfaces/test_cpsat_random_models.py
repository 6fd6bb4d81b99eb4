"""``CpSolver`` against unmodified CP-SAT, on random models."""

import math

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support.cpsat_models import create_single_worker_solver, create_solver, generate_model
from support.oracle import get_seeds

from dualsieve._interfaces.tuning import RoundParams

BASE_PARAMETERS = {"cp_model_probing_level": 0, "symmetry_level": 0, "linearization_level": 2}


def is_solution(model, solver):
    fixed = model.clone()
    for index, value in enumerate(list(solver.response_proto.solution)):
        fixed.add(fixed.get_int_var_from_proto_index(index) == value)
    return create_single_worker_solver(**BASE_PARAMETERS).solve(fixed) == cp_model.OPTIMAL


def iter_random_cases(offset, count):
    """Yield the generator, model, objective, sign (-1 if maximising) and unmodified CP-SAT's optimum."""
    for seed in (offset + seed for seed in get_seeds(count)):
        print(f"replay with random_model(numpy.random.default_rng({seed}))")
        rng = np.random.default_rng(seed)
        model, objective = generate_model(rng)
        proto = model.proto
        if "floating_point_objective" in str(proto):
            sign = -1 if proto.floating_point_objective.maximize else 1
        else:
            sign = proto.objective.scaling_factor
            if rng.random() < 0.15:
                proto.objective.domain.extend([-(10**6), 40, 60, 10**6])
            if rng.random() < 0.15:
                proto.objective.scaling_factor *= 0.25
                objective = 0.25 * objective
        reference_solver = create_single_worker_solver(**BASE_PARAMETERS, max_deterministic_time=0.3)
        status = reference_solver.solve(model)
        if status in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            yield (
                rng,
                model,
                objective,
                sign,
                reference_solver.objective_value if status == cp_model.OPTIMAL else sign * math.inf,
            )


def solve_and_check(model, parameters, objective, sign, optimum, round_params=None):
    """Solve ``model``, assert the invariants that hold for any ``parameters``, and return the solver."""
    solver = create_solver(round_params, **BASE_PARAMETERS, **parameters)
    before = str(model.proto), str(solver.parameters)
    status = solver.solve(model)
    assert (str(model.proto), str(solver.parameters)) == before
    if status == cp_model.INFEASIBLE:
        assert math.isinf(optimum)
    elif status == cp_model.UNKNOWN:
        assert not solver.decomposition or sign * solver.best_objective_bound <= sign * optimum + 1e-6
    else:
        value = solver.float_value(objective)
        assert is_solution(model, solver)
        assert sign * solver.best_objective_bound - 1e-6 <= sign * optimum <= sign * value + 1e-6
        assert not solver.decomposition or solver.objective_value == pytest.approx(value)
        if status == cp_model.OPTIMAL and not any("gap" in name for name in parameters):
            assert value == pytest.approx(optimum, abs=1e-6)
            assert not solver.decomposition or solver.best_objective_bound == pytest.approx(optimum, abs=1e-4)
    return solver


def get_status(solver):
    return solver.response_proto.status.name


@pytest.mark.parametrize("has_small_cores", [False, True])
def test_optimum_matches_cpsat(has_small_cores):
    round_params = RoundParams(first_core_factor=1, max_core_fraction=1) if has_small_cores else None
    solvers = [
        solve_and_check(model, {}, *expected, round_params)
        for _, model, *expected in iter_random_cases(10**6 * has_small_cores, 20)
    ]
    statuses = [get_status(solver) for solver in solvers]
    decompositions = [solver.decomposition for solver in solvers if solver.decomposition]
    assert set(statuses) <= {"OPTIMAL", "INFEASIBLE"} and statuses.count("OPTIMAL") > len(solvers) / 2
    assert len(decompositions) > 0.7 * len(solvers)
    assert any(len(decomposition.core_sizes) > 1 for decomposition in decompositions)
    assert any(decomposition.linking_row_count for decomposition in decompositions)


def test_early_termination_is_sound():
    statuses = set()
    for rng, model, *expected in iter_random_cases(2 * 10**6, 40):
        limits = [
            {"max_time_in_seconds": float(rng.choice([0, 0.003, 0.01, 0.02]))},
            {"max_deterministic_time": float(rng.choice([0, 1e-5, 1e-4, 1e-3]))},
            {"max_number_of_conflicts": 1},
            {"relative_gap_limit": 0.3},
            {"absolute_gap_limit": 25.0},
            {"stop_after_first_solution": True},
            {},
        ][rng.integers(7)]
        round_params = RoundParams(
            first_core_factor=2,
            max_core_fraction=1,
            trial_seconds_per_choice=0,
            min_trial_seconds=0.3 if limits else 0.002,
        )
        solver = solve_and_check(model, limits, *expected, round_params)
        statuses.add(get_status(solver))
        assert limits or get_status(solver) in ("OPTIMAL", "INFEASIBLE")
        if "absolute_gap_limit" in limits and get_status(solver) != "INFEASIBLE":
            assert abs(solver.objective_value - solver.best_objective_bound) <= 25 + 1e-6
    assert {"OPTIMAL", "UNKNOWN"} <= statuses
