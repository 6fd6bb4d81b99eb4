"""Blocks with linking rows, against HiGHS and CP-SAT on the compact model."""

import math
import time
from functools import partial

import numpy as np

import dualsieve as ds
from benchmarks import peers
from benchmarks.common import compute_geometric_mean, get_data_path, time_call
from benchmarks.roster_models import build_compact_model, decode_roster
from benchmarks.roster_rules import compute_verified_total, read_rules
from benchmarks.shortest_path import read_roads, sample_trips
from benchmarks.tables import SEEDED, Speedup, Summary, Table
from dualsieve._runtime.progress import register_callbacks

TIME_LIMIT = 120.0
PEER = "The faster of HiGHS and CP-SAT"
#: Published optima.
ASSIGNMENTS = {"c05100": 1931, "b10200": 2827, "c20100": 1243, "c10200": 2806, "e10100": 11577, "e20100": 8436}
ASSIGNMENTS |= {"e20200": 22379, "d05200": 12742, "d10100": 6347}
LARGE_ASSIGNMENTS = {"c15900": 11340, "c201600": 18802}
ROSTERS = {2: 828, 4: 1716, 6: 1950, 10: 4631}


def read_generalised_assignment(name):
    numbers = np.array(get_data_path(f"gap/{name}").read_text().split(), int)
    agent_count, job_count = numbers[:2]
    costs, sizes = numbers[2:-agent_count].reshape(2, agent_count, job_count).transpose(0, 2, 1)
    return lambda: ds.Cardinality(costs, 0, job_count).subject_to(sizes, upper=numbers[-agent_count:], axis=0)


def get_roster_path(number):
    return get_data_path(f"rostering/Instance{number}.txt")


def load_kernels():
    read_generalised_assignment("e10100")().solve()
    ds.read_roster(get_roster_path(4)).solve()


def time_dualsieve(build, time_limit=TIME_LIMIT):
    """Return the time and solution of the fastest of up to three runs, including building the constraint."""
    runs = [time_call(lambda: build().solve(time_limit=time_limit))]
    runs += [time_call(lambda: build().solve(time_limit=time_limit)) for _ in range(2 if runs[0][0] < 2 else 0)]
    return min(runs, key=lambda run: run[0])


def _compare_proof_times(work, instances, cases):
    """Each of ``cases`` is (name, published optimum, (seconds, solution), compact model)."""
    summary = Summary(work, instances, PEER)
    table = Table("instance", "optimum", "ours, s", "faster peer", "its seconds", "times faster", summaries=[summary])
    for name, optimum, (seconds, solution), model in cases:
        run = peers.find_fastest_run(model, TIME_LIMIT, (peers.solve_with_highs, peers.solve_with_cp_sat))
        assert solution.optimal and solution.total == optimum
        assert run.optimum is None or round(run.optimum) == optimum
        table.add_row(
            name,
            optimum,
            seconds,
            run.solver,
            run.seconds,
            summary.add_speedup(run.seconds / seconds, run.optimum is None),
        )
    ratios, stopped = zip(*summary.speedups, strict=True)
    table.add_row("geometric mean", "", "", "", "", Speedup(compute_geometric_mean(ratios), any(stopped)))
    return table


def measure_assignments():
    load_kernels()
    builders = {name: read_generalised_assignment(name) for name in ASSIGNMENTS}
    cases = (
        (name, ASSIGNMENTS[name], time_dualsieve(build), peers.to_model(build())) for name, build in builders.items()
    )
    return _compare_proof_times("Generalised assignment, proven", "Chu and Beasley; Yagiura et al.", cases)


def measure_rosters():
    def iter_cases():
        for number, optimum in ROSTERS.items():
            rules = read_rules(get_roster_path(number))
            seconds, solution = time_dualsieve(partial(ds.read_roster, get_roster_path(number)))
            assert compute_verified_total(rules, decode_roster(rules, solution.chosen)) == solution.total
            yield f"Instance{number}", optimum, (seconds, solution), build_compact_model(rules)

    load_kernels()
    return _compare_proof_times("Whole rosters, proven", "Curtois and Qu", iter_cases())


def _format_bounds(best, bound):
    incumbent = f"{round(best):,}" if best < math.inf else "none"
    return f"{incumbent}, bound {math.ceil(bound - 1e-6):,}" if bound > -math.inf else f"{incumbent}, no bound"


def measure_large_assignments():
    load_kernels()
    columns = ("ours", "our seconds", "within 0.1% after", "HiGHS", "its seconds", "CP-SAT", "its seconds")
    table = Table("instance", *columns)
    for name, optimum in LARGE_ASSIGNMENTS.items():
        build = read_generalised_assignment(name)
        incumbents = []
        start_time = time.perf_counter()
        with register_callbacks(lambda _, best, incumbents=incumbents: incumbents.append((time.perf_counter(), best))):
            seconds, solution = time_call(lambda build=build: build().solve(time_limit=TIME_LIMIT))
        assert solution.bound <= optimum <= solution.total
        near_optimal_seconds = min(
            (timestamp - start_time for timestamp, best in incumbents if best <= 1.001 * optimum), default="never"
        )
        runs = [
            solve(peers.to_model(build()), TIME_LIMIT) for solve in (peers.solve_with_highs, peers.solve_with_cp_sat)
        ]
        peer_cells = [cell for run in runs for cell in (_format_bounds(run.best, run.bound), run.seconds)]
        table.add_row(name, _format_bounds(solution.total, solution.bound), seconds, near_optimal_seconds, *peer_cells)
    return table


def measure_open_rosters():
    load_kernels()
    table = Table("instance", "staff, days, shifts", "ours", "our seconds", "HiGHS", "CP-SAT")
    for number in (7, 13, 22):
        rules = read_rules(get_roster_path(number))
        build_seconds, roster = time_call(partial(ds.read_roster, get_roster_path(number)))
        seconds, solution = time_call(partial(roster.solve, time_limit=60 - build_seconds))
        assert compute_verified_total(rules, decode_roster(rules, solution.chosen)) == solution.total
        runs = [solve(build_compact_model(rules), 60) for solve in (peers.solve_with_highs, peers.solve_with_cp_sat)]
        assert all(solution.bound <= run.best + 1e-6 and run.bound <= solution.total + 1e-6 for run in runs)
        size = f"{len(rules.staff)}, {rules.days}, {len(rules.minutes)}"
        peer_cells = [_format_bounds(run.best, run.bound) for run in runs]
        table.add_row(
            f"Instance{number}",
            size,
            _format_bounds(solution.total, solution.bound),
            build_seconds + seconds,
            *peer_cells,
        )
    return table


def create_unequal_rooms_case(seed, count=600, rooms=8):
    """A booking's weight grows with people and hours, less a charge per empty seat.

    Undersized rooms get weight -1e4.
    """
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, count // 2, count)
    hours = rng.integers(2, 17, count)
    people = rng.integers(5, 100, count)
    seats = np.linspace(20, 100, rooms).round()[:, None]
    weights = np.where(people <= seats, hours * (5 * people - (seats - people)), -1e4)
    return lambda: ds.stack(ds.Intervals(starts, starts + hours, room_weights) for room_weights in weights).subject_to(
        1, upper=1, axis=0
    )


def create_orders_case(count=50, capacity=2):
    times, _, _ = read_roads()
    trips = list(sample_trips(times, count))
    return lambda: ds.stack(ds.ShortestPath.from_sparse(times, *trip) for trip in trips).subject_to(
        1, upper=capacity, axis=0
    )


def create_fair_reviews_case(min_affinity):
    scores = np.load(get_data_path("reviewers/midl-scores.npy")).T
    row_demand, lower, upper = (
        np.load(get_data_path(f"reviewers/midl-{name}.npy")) for name in ("covs", "loads-lb", "loads")
    )
    options = {"row_lower": row_demand, "row_upper": row_demand, "maximize": True}
    return lambda: ds.Cardinality(scores, lower, upper, **options).subject_to(scores, lower=min_affinity, axis=1)


def measure_other_models():
    load_kernels()
    rooms = Summary("Bookings in unequal rooms", SEEDED, "HiGHS")
    roads = Summary("50 orders on roads with capacities", "Chicago's roads", "HiGHS")
    reviews = Summary("Reviewers, with a least affinity for each paper", "MIDL 2018", "HiGHS")
    table = Table("model", "ours, s", "proven", "HiGHS, s", "proven", "times faster", summaries=[roads, reviews, rooms])
    cases = [(f"600 bookings in 8 rooms, seed {seed}", create_unequal_rooms_case(seed), rooms) for seed in range(3)]
    cases.append(("50 orders, at most 2 on a road", create_orders_case(), roads))
    cases += [
        (f"MIDL, at least {min_affinity}", create_fair_reviews_case(min_affinity), reviews)
        for min_affinity in (0.35, 0.6)
    ]
    for name, build, summary in cases:
        seconds, solution = time_dualsieve(build)
        run = peers.solve_with_highs(peers.to_model(build()), TIME_LIMIT)
        if solution.optimal and run.optimum is not None:
            assert math.isclose(abs(solution.total), abs(run.optimum), rel_tol=1e-6)
        proven = ["yes" if flag else "no" for flag in (solution.optimal, run.optimum is not None)]
        table.add_row(
            name,
            seconds,
            proven[0],
            run.seconds,
            proven[1],
            summary.add_speedup(run.seconds / seconds, run.optimum is None),
        )
    return table
