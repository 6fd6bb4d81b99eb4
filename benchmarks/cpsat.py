"""``CpSolver`` against CP-SAT alone, with the same parameters. Times include parsing the model."""

import itertools
import math
from contextlib import suppress

import numpy as np
from ortools.sat.python import cp_model

import dualsieve as ds
from benchmarks.common import MissingDataError, get_data_path, time_call, time_interleaved
from benchmarks.cpsat_models import (
    build_generalised_assignment_model,
    build_prize_collecting_model,
    build_queens_model,
    build_roster_model,
    build_tour_model,
    build_weighted_sum,
    read_distances,
)
from benchmarks.tables import SEEDED, Summary, Table
from examples.tour import instance

#: Minimum time limit of CP-SAT alone in ``compare_solvers``.
MIN_BASELINE_SECONDS = 15
#: CP-SAT's time limit is this multiple of what the target speedup requires, since it may stop slightly early.
TIME_LIMIT_FACTOR = 1.5
#: Parameter sets, applied to both solvers.
SETTINGS = {"one worker, LP": {"num_workers": 1, "linearization_level": 2}, "defaults": {}}
#: Time limit of ``CpSolver`` in ``compare_settings``. CP-SAT alone gets at least ``MIN_SETTINGS_BASELINE_SECONDS``.
MAX_SECONDS = 15
MIN_SETTINGS_BASELINE_SECONDS = 4


def build_assignment_model(costs):
    model = cp_model.CpModel()
    variables = np.array([[model.new_bool_var("") for _ in line] for line in costs])
    for line in [*variables, *variables.T]:
        model.add_exactly_one(line.tolist())
    model.minimize(build_weighted_sum(variables.flat, costs))
    return model, variables.ravel()


def build_budget_model(size):
    costs, *uses = np.random.default_rng(0).integers(0, 100, (3, size, size))
    model, variables = build_assignment_model(costs)
    for use in uses:
        model.add(build_weighted_sum(variables, use) <= 25 * size)
    return model


def build_conflict_model(size):
    """Build an assignment with conflicts and implications among the lowest-cost pairs, so that they bind."""
    rng = np.random.default_rng(0)
    costs = rng.integers(0, 1000, (size, size))
    model, variables = build_assignment_model(costs)
    low_cost_variables = variables[np.argsort(costs, axis=None, kind="stable")[: 2 * size]]
    for _ in range(200):
        model.add_at_most_one(rng.choice(low_cost_variables, 2, replace=False).tolist())
    for _ in range(10):
        model.add_implication(*rng.choice(low_cost_variables, 2, replace=False))
    return model


def build_job_shop_model(jobs, machines):
    rng = np.random.default_rng(0)
    durations = rng.integers(1, 100, (jobs, machines))
    horizon = int(durations.sum())
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, horizon, "")
    tasks = [[] for _ in range(machines)]
    for job_durations in durations.tolist():
        end = 0
        for machine, duration in zip(rng.permutation(machines), job_durations, strict=True):
            start = model.new_int_var(0, horizon, "")
            model.add(start >= end)
            tasks[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            end = start + duration
        model.add(makespan >= end)
    for machine_tasks in tasks:
        model.add_no_overlap(machine_tasks)
    model.minimize(makespan)
    return model


def compare_solvers(model, target_speedup):
    """Time both solvers.

    ``target_speedup`` sets CP-SAT's time limit; if it times out, the speedup is a lower bound.
    """
    our_seconds, our_solver = time_solver(ds.CpSolver, model, {}, math.inf)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(TIME_LIMIT_FACTOR * target_speedup * our_seconds, MIN_BASELINE_SECONDS)
    baseline_seconds, status = time_call(lambda: solver.solve(model))
    assert is_proven(our_solver)
    if status == cp_model.OPTIMAL:
        assert our_solver.objective_value == solver.objective_value
    elif status == cp_model.FEASIBLE:
        assert solver.best_objective_bound <= our_solver.objective_value <= solver.objective_value
    return our_solver, baseline_seconds, our_seconds, status != cp_model.OPTIMAL


def measure_overhead(model):
    """Time both solvers with one worker, whose deterministic search makes a small overhead measurable."""
    solver, our_solver = cp_model.CpSolver(), ds.CpSolver()
    solver.parameters.num_workers = our_solver.parameters.num_workers = 1
    (baseline_seconds, our_seconds), statuses = time_interleaved(
        lambda: solver.solve(model), lambda: our_solver.solve(model), seconds=3
    )
    assert list(statuses) == [cp_model.OPTIMAL] * 2 and solver.objective_value == our_solver.objective_value
    assert our_solver.decomposition is None
    return our_solver, baseline_seconds, our_seconds, False


def load_atsp_model(name):
    return build_tour_model(ds.read_assignment(get_data_path(f"atsp/{name}.atsp")).costs)


def measure_models():
    public_summary = Summary("`CpSolver` on asymmetric tours", "TSPLIB", "CP-SAT alone")
    seeded_summary = Summary("`CpSolver` on a tour, assignments and a job shop", SEEDED, "CP-SAT alone")
    columns = ("model", "optimum", "CP-SAT alone, s", "CpSolver, s", "times faster", "choices in each round")
    table = Table(*columns, summaries=[public_summary, seeded_summary])

    def add_result_row(name, summary, our_solver, baseline_seconds, our_seconds, timed_out):
        core_sizes = our_solver.decomposition.core_sizes if our_solver.decomposition else ()
        rounds = ", ".join(f"{count:,}" for count in core_sizes) or "none"
        table.add_row(
            name,
            int(our_solver.objective_value),
            baseline_seconds,
            our_seconds,
            summary.add_speedup(baseline_seconds / our_seconds, timed_out),
            rounds,
        )

    for model in (build_tour_model(instance(300, seed=1)), build_budget_model(40)):  # Load the kernels.
        ds.CpSolver().solve(model)
    with suppress(MissingDataError):
        ds.CpSolver().solve(load_atsp_model("rbg323"))  # Load the kernels for costs with many ties.
        for name, target_speedup in [("rbg323", 15), ("rbg403", 15), ("ftv70", 2)]:
            add_result_row(name, public_summary, *compare_solvers(load_atsp_model(name), target_speedup))
    add_result_row(
        "tour of 300 random cities",
        seeded_summary,
        *compare_solvers(build_tour_model(instance(300, seed=0)), target_speedup=15),
    )
    add_result_row(
        "assignment, n = 100, two budgets", seeded_summary, *compare_solvers(build_budget_model(100), target_speedup=30)
    )
    add_result_row(
        "assignment, n = 200, 200 conflicts, 10 implications",
        seeded_summary,
        *compare_solvers(build_conflict_model(200), target_speedup=5),
    )
    add_result_row("job shop, 10 by 10, one worker", seeded_summary, *measure_overhead(build_job_shop_model(10, 10)))
    return table


def time_solver(solver_class, model, settings, seconds):
    """Return the elapsed seconds and the solver."""
    solver = solver_class()
    for name, value in {**settings, "max_time_in_seconds": seconds}.items():
        setattr(solver.parameters, name, value)
    return time_call(lambda: solver.solve(model))[0], solver


def is_proven(solver):
    return solver.response_proto.status == cp_model.OPTIMAL


def format_outcome(solver):
    if solver.response_proto.status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return "none"
    objective = f"{solver.objective_value:,.0f}"
    return objective if is_proven(solver) else f"{objective}, bound {solver.best_objective_bound:,.0f}"


def compare_settings(cases, target_speedup, summary):
    """Compare under all ``SETTINGS``. ``cases`` maps names to models; the first also loads the kernels.

    Runs of at most one second report the minimum of five.
    """
    columns = ("model", "parameters", "CP-SAT's total", "CpSolver's total", "CP-SAT, s", "CpSolver, s", "times faster")
    table = Table(*columns, summaries=[summary])
    ds.CpSolver().solve(next(iter(cases.values())))
    for (name, model), (label, settings) in itertools.product(cases.items(), SETTINGS.items()):
        our_seconds = baseline_seconds = math.inf
        for _ in range(5):
            seconds, our_solver = time_solver(ds.CpSolver, model, settings, MAX_SECONDS)
            our_seconds = min(our_seconds, seconds)
            time_limit = (
                max(TIME_LIMIT_FACTOR * target_speedup * our_seconds, MIN_SETTINGS_BASELINE_SECONDS)
                if is_proven(our_solver)
                else MAX_SECONDS
            )
            seconds, baseline_solver = time_solver(cp_model.CpSolver, model, settings, time_limit)
            baseline_seconds = min(baseline_seconds, seconds)
            if baseline_seconds > 1:
                break
        if format_outcome(baseline_solver) != "none":
            assert baseline_solver.best_objective_bound <= our_solver.objective_value
            assert our_solver.best_objective_bound <= baseline_solver.objective_value
        speedup = (
            summary.add_speedup(baseline_seconds / our_seconds, not is_proven(baseline_solver))
            if is_proven(our_solver)
            else "both open"
        )
        assert is_proven(our_solver) or not is_proven(baseline_solver)
        table.add_row(
            name,
            label,
            format_outcome(baseline_solver),
            format_outcome(our_solver),
            baseline_seconds,
            our_seconds,
            speedup,
        )
    return table


def measure_capacities():
    cases = {name: build_generalised_assignment_model(name) for name in ("c20100", "c10200", "e10100")}
    return compare_settings(cases, 30, Summary("`CpSolver` on generalised assignment", "OR-Library", "CP-SAT alone"))


def measure_tours():
    cases = {name: build_tour_model(read_distances(name)) for name in ("st70", "kroA100", "eil101", "ch130")}
    return compare_settings(cases, 8, Summary("`CpSolver` on symmetric tours", "TSPLIB", "CP-SAT alone"))


def measure_rosters():
    cases = {f"Instance{number}": build_roster_model(f"Instance{number}") for number in (4, 6, 7)}
    cases["Instance7, any weekends"] = build_roster_model("Instance7", counts_weekends=False)
    return compare_settings(cases, 10, Summary("`CpSolver` on rosters as automata", "Curtois and Qu", "CP-SAT alone"))


def measure_weak_bounds():
    cases = {name: load_atsp_model(name) for name in ("ftv33", "ftv70")}
    cases["prize-collecting, 40 cities of st70"] = build_prize_collecting_model("st70", 40)
    cases["job shop, 10 by 10"] = build_job_shop_model(10, 10)
    cases["30 queens, no objective"] = build_queens_model(30)
    return compare_settings(
        cases, 4, Summary("`CpSolver` where an assignment bounds little or nothing", SEEDED, "CP-SAT alone")
    )
