"""``subject_to`` against general solvers on the complete model."""

import json
from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse import csr_array

import dualsieve as ds
from benchmarks import peers
from benchmarks.common import MissingDataError, compute_geometric_mean, get_data_path, time_call
from benchmarks.tables import SEEDED, Summary, Table

SEEDS = range(5)
#: Number of points sampled from the Pareto front.
FRONT_SAMPLE_COUNT = 12


def build_budgeted_assignment(costs, uses, upper):
    return ds.Assignment(costs).subject_to(uses, upper=upper)


def create_uniform_case(size, count, budget_per_row, seed):
    """Costs and coefficients are in 0..99, and each of the ``count`` budgets is ``budget_per_row * size``."""
    costs, *uses = np.random.default_rng(seed).integers(0, 100, (count + 1, size, size))
    return partial(build_budgeted_assignment, costs, np.array(uses), budget_per_row * size)


def create_anticorrelated_case(size, count, budget_per_row, seed):
    """Costs are anticorrelated with the coefficients, so the Lagrangian costs are nearly all tied."""
    rng = np.random.default_rng(seed)
    uses = rng.integers(0, 100, (count, size, size))
    return partial(
        build_budgeted_assignment,
        100 - uses.sum(axis=0) // count + rng.integers(0, 10, (size, size)),
        uses,
        budget_per_row * size,
    )


def create_zero_one_case(size, count, budget_percent, seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 100, (size, size))
    return partial(
        build_budgeted_assignment, costs, rng.integers(0, 2, (count, size, size)), budget_percent * size // 100
    )


def iter_gap_cases(name):
    """Yield OR-Library's generalised assignments.

    A multi-instance file starts with its instance count, and maximises.
    """
    numbers = np.array(get_data_path(f"gap/{name}").read_text().split(), int)
    is_multi_instance = name.endswith(".txt")
    numbers = numbers[1:] if is_multi_instance else numbers
    while numbers.size:
        agent_count, job_count = numbers[:2]
        tables, capacities, numbers = np.split(
            numbers[2:], [2 * agent_count * job_count, 2 * agent_count * job_count + agent_count]
        )
        costs, sizes = tables.reshape(2, agent_count, job_count).transpose(0, 2, 1)
        uses = csr_array((sizes.ravel(), (np.tile(np.arange(agent_count), job_count), np.arange(sizes.size))))
        yield partial(_build_generalised_assignment, costs, uses, capacities, is_multi_instance)


def _build_generalised_assignment(costs, uses, capacities, maximize):
    return ds.Cardinality(costs, 0, len(costs), maximize=maximize).subject_to(uses, upper=capacities)


def load_knapsack_cases(number):
    """Load problem ``number`` (1-based) of OR-Library's mknapcb1, as side constraints on an unconstrained selection."""
    problems = np.array(get_data_path("knapsack/mknapcb1.txt").read_text().split(), int)[1:].reshape(30, -1)
    (item_count, row_count, _), numbers = np.split(problems[number - 1], [3])
    values, sizes, capacities = np.split(numbers, [item_count, item_count + row_count * item_count])
    build_unconstrained = partial(
        ds.Cardinality, values[:, None], 0, item_count, row_lower=0, row_upper=1, maximize=True
    )
    return [lambda: build_unconstrained().subject_to(sizes.reshape(row_count, item_count, 1), upper=capacities)]


def create_six_budget_case():
    rng = np.random.default_rng(0)
    uses = rng.integers(1, 1000, (6, 20, 8))
    costs = rng.integers(1, 1000, (20, 8))
    return lambda: ds.Cardinality(costs, 0, 25, row_lower=3, row_upper=3).subject_to(uses, upper=28800)


def create_regular_case(count):
    """A sequence of length 364 with upper bounds on the counts of the first ``count`` values.

    The seventh does not bind.
    """
    rng = np.random.default_rng(0)
    costs = rng.integers(0, 9, (364, 8))
    transitions = rng.integers(-8, 40, (40, 8)).clip(-1)
    uses = np.eye(8)[:count, None, :] * np.ones((364, 1))
    upper = [30, 30, 40, 100, 100, 100, 200][:count]
    return lambda: ds.Regular(costs, transitions, 0, range(40)).subject_to(uses, upper=upper)


def generate_cases(generate, *arguments, seeds=SEEDS):
    return [generate(*arguments, seed) for seed in seeds]


def load_kernels():
    for build in (
        create_uniform_case(30, 2, 42, 9),
        create_uniform_case(300, 2, 15, 9),
        create_anticorrelated_case(30, 1, 25, 9),
    ):
        build().solve()


def time_dualsieve(build):
    """Return the minimum time to build and solve to optimality, and the optimum. The first run may compile."""
    seconds, solution = time_call(lambda: build().solve(time_limit=peers.TIME_LIMIT))
    assert solution.optimal, f"no proof within {peers.TIME_LIMIT:g} s"
    for _ in range(2 if seconds < 0.5 else 1):
        seconds = min(seconds, time_call(lambda: build().solve())[0])
    return seconds, solution.total


def check_optimum(build, total, run):
    if run.optimum is not None:
        peer_optimum = -run.optimum if build().maximize else run.optimum
        assert abs(total - peer_optimum) <= 1e-6 * abs(peer_optimum), (total, run)


def compare_with_highs(build):
    """Return our seconds, the optimum, and HiGHS's run."""
    seconds, total = time_dualsieve(build)
    run = peers.solve_with_highs(peers.to_model(build()), peers.TIME_LIMIT)
    check_optimum(build, total, run)
    return seconds, total, run


def measure_front():
    """Each Pareto point is nondominated, so its first objective is the optimum with the other two as upper bounds."""
    costs, *uses = np.array(json.loads(get_data_path("assign/kirlik-3x50.dat").read_text().split(maxsplit=2)[2]))
    points = np.loadtxt(get_data_path("assign/kirlik-3x50-front.txt.gz"), int)
    load_kernels()
    summary = Summary("A 50 by 50 assignment under two limits", "Kirlik and Sayın's front", "HiGHS")  # noqa: RUF001
    table = Table("limits", "published optimum", "ours, ms", "HiGHS, ms", "times faster", summaries=[summary])
    for published, *upper in sorted(
        np.random.default_rng(0).choice(points, FRONT_SAMPLE_COUNT, replace=False).tolist()
    ):
        seconds, total, run = compare_with_highs(partial(build_budgeted_assignment, costs, np.array(uses), upper))
        assert total == published
        speedup = summary.add_speedup(run.seconds / seconds, timed_out=run.optimum is None)
        table.add_row("{}, {}".format(*upper), published, 1e3 * seconds, 1e3 * run.seconds, speedup)
    return table


def measure_budgets():
    """To save time, the larger models use only HiGHS of the four peers, and one seed where no peer finishes."""
    load_kernels()
    summary = Summary("Assignments under two or four budgets", SEEDED, "The fastest general solver")
    columns = ("model", "ours, ms", "slowest, ms", "fastest peer", "its seconds", "times faster, worst seed")
    table = Table(*columns, summaries=[summary])
    for name, instances, solvers, peer_seed_count in [
        ("n=30, two budgets of 42n", generate_cases(create_uniform_case, 30, 2, 42), peers.ALL_SOLVERS, 5),
        ("n=100, two of 25n", generate_cases(create_uniform_case, 100, 2, 25), peers.ALL_SOLVERS, 5),
        ("n=50, four of 35n", generate_cases(create_uniform_case, 50, 4, 35), [peers.solve_with_highs], 5),
        ("n=100, four of 30n", generate_cases(create_uniform_case, 100, 4, 30), [peers.solve_with_highs], 1),
        ("n=300, two of 15n", generate_cases(create_uniform_case, 300, 2, 15), [peers.solve_with_highs], 1),
    ]:
        times = []
        runs = []
        for build in instances:
            seconds, total = time_dualsieve(build)
            times.append(seconds)
            if len(runs) < peer_seed_count:
                model = peers.to_model(build(), assignment_size=len(build().solve().chosen))
                runs.append(peers.find_fastest_run(model, solvers=solvers))
                check_optimum(build, total, runs[-1])
        winners = ", ".join(f"{solver} {count}" for solver, count in Counter(run.solver for run in runs).items())
        peer_seconds = compute_geometric_mean([run.seconds for run in runs])
        speedup = summary.add_speedup(*peers.compute_worst_speedup(runs, times[:peer_seed_count]))
        table.add_row(name, 1e3 * compute_geometric_mean(times), 1e3 * max(times), winners, peer_seconds, speedup)
    return table


def measure_hard_models():
    """Measure models on which Lagrangian filtering removes few choices, and performance regression cases."""
    load_kernels()
    public_summary = Summary("Capacities and knapsack rows as limits", "OR-Library's gap and mknapcb1", "HiGHS")
    seeded_summary = Summary("Opposed costs, 0/1 uses, six budgets", SEEDED, "HiGHS")
    columns = ("model", "instances", "ours, ms", "peer", "its ms", "times faster, worst instance")
    table = Table(*columns, summaries=[public_summary, seeded_summary])

    def compare(name, instances, summary):
        times, _, runs = zip(*map(compare_with_highs, instances), strict=True)
        peer_seconds = compute_geometric_mean([run.seconds for run in runs])
        speedup = summary.add_speedup(*peers.compute_worst_speedup(runs, times))
        table.add_row(name, len(runs), 1e3 * compute_geometric_mean(times), "HiGHS", 1e3 * peer_seconds, speedup)

    with suppress(MissingDataError):
        compare("gap12", iter_gap_cases("gap12.txt"), public_summary)
        compare("c05100", iter_gap_cases("c05100"), public_summary)
        compare("mknapcb1, problem 11", load_knapsack_cases(11), public_summary)
    compare(
        "n=100, costs = 100 - use + noise, one budget of 25n",
        generate_cases(create_anticorrelated_case, 100, 1, 25),
        seeded_summary,
    )
    compare(
        "the same, two of 35n", generate_cases(create_anticorrelated_case, 100, 2, 35, seeds=range(3)), seeded_summary
    )
    compare("n=100, 0/1 uses, two of n/4", generate_cases(create_zero_one_case, 100, 2, 25), seeded_summary)
    compare("Cardinality, 20 by 8, six budgets", [create_six_budget_case()], seeded_summary)

    six_row_seconds, optimum = time_dualsieve(create_regular_case(6))
    seven_row_seconds, total = time_dualsieve(create_regular_case(7))
    assert total == optimum
    table.add_row(
        "Regular, six counts and an idle seventh",
        1,
        1e3 * seven_row_seconds,
        "ours, without it",
        1e3 * six_row_seconds,
        six_row_seconds / seven_row_seconds,
    )
    return table
