"""Paths, rosters and bookings under side constraints. Our time includes building the constraint; a peer's does not."""

import statistics
from functools import partial

import numpy as np

from benchmarks import peers
from benchmarks.common import get_data_path, time_call, time_interleaved
from benchmarks.resource_models import Instance, generate_bookings, generate_roster
from benchmarks.tables import SEEDED, Summary, Table
from dualsieve._applications.path import load_path
from dualsieve._io.source import open_source

SEEDS = range(5)
#: A peer slower than this multiple of the fastest on the first seed is skipped on the other seeds.
MAX_PEER_SLOWDOWN = 2.0
CSPY_TIME_LIMIT = 10.0
PUBLISHED_OPTIMA = {1: 131, 3: 2, 5: 100, 13: 448, 15: 9, 17: 652, 23: 4}
FAMILIES = {
    "10,000 intervals, one budget": generate_bookings,
    "Regular 365 x 4, three counts at most": partial(generate_roster, counts="at most"),
    "the same, exactly": partial(generate_roster, counts="exactly"),
    "the same, exactly, costs 0..3": partial(generate_roster, counts="exactly", cost_levels=4),
}


def time_dualsieve(instance):
    (seconds,), (best,) = time_interleaved(instance.solve, seconds=0.2, max_repeats=3)
    assert best.optimal
    return seconds, best.total


def select_peers(model):
    """Return the fastest run and the peers within ``MAX_PEER_SLOWDOWN`` of it, or only HiGHS if all time out."""
    runs = {}
    time_limit = peers.TIME_LIMIT
    for solve in peers.ALL_SOLVERS:
        run = solve(model, time_limit)
        if run.optimum is not None:
            runs[solve] = run
            time_limit = min(time_limit, MAX_PEER_SLOWDOWN * run.seconds)
    if not runs:
        return peers.Run("none", peers.TIME_LIMIT, None), [peers.solve_with_highs]
    sorted_solvers = sorted(runs, key=lambda solve: runs[solve].seconds)
    return runs[sorted_solvers[0]], [solve for solve in sorted_solvers if runs[solve].seconds <= time_limit]


def measure_general():
    summary = Summary("Intervals and rosters under limits", SEEDED, "The fastest general solver")
    columns = ("work", "ours, median ms", "fastest peer", "its median seconds", "times faster, worst seed")
    table = Table(*columns, summaries=[summary])
    for name, generate in FAMILIES.items():
        solvers = None
        times = []
        runs = []
        for seed in SEEDS:
            instance = generate(seed)
            seconds, total = time_dualsieve(instance)
            constraint = instance.build_constrained()
            model = peers.to_model(constraint)
            if solvers is None:
                run, solvers = select_peers(model)
            else:
                run = peers.find_fastest_run(model, solvers=solvers)
            if run.optimum is not None:
                assert round(run.optimum) == (-total if constraint.maximize else total), (name, seed, run, total)
            times.append(seconds)
            runs.append(run)
        winners = ", ".join(sorted({run.solver for run in runs}))
        peer_seconds = statistics.median(run.seconds for run in runs)
        table.add_row(
            name,
            1e3 * statistics.median(times),
            winners,
            peer_seconds,
            summary.add_speedup(*peers.compute_worst_speedup(runs, times)),
        )
    return table


def load_rcsp_instance(number):
    with open_source(get_data_path(f"dag/rcsp{number}.txt"), {"cycles": True}) as source:
        loaded = load_path(source)
    path = loaded.constraint
    arcs = path.view.choices
    build = partial(type(path), arcs.tails, arcs.heads, path.costs, *arcs.stops.tolist())
    return Instance(build, *loaded.resources)


def solve_with_cspy(instance):
    """Return the seconds of cspy's fastest direction, and the optimum or ``None`` on timeout."""
    import networkx as nx
    from cspy import BiDirectional

    path = instance.build()
    arcs = path.view.choices
    names = dict(zip(arcs.stops.tolist(), ["Source", "Sink"], strict=True))
    graph = nx.DiGraph(n_res=len(instance.uses))
    uses = instance.uses.T.astype(float)
    for tail, head, cost, use in zip(arcs.tails.tolist(), arcs.heads.tolist(), path.costs, uses, strict=True):
        if names.get(tail) != "Sink" and names.get(head) != "Source":
            graph.add_edge(names.get(tail, tail), names.get(head, head), weight=cost, res_cost=use)
    upper = instance.upper.astype(float).tolist()
    lower = np.maximum(instance.lower, 0.0).tolist()
    best = (CSPY_TIME_LIMIT, None)
    for direction in ("forward", "both"):
        search = BiDirectional(graph, upper, lower, direction=direction, time_limit=CSPY_TIME_LIMIT)
        seconds, _ = time_call(search.run)
        if seconds < min(best[0], 0.95 * CSPY_TIME_LIMIT):
            best = (seconds, search.total_cost)
    return best


def measure_rcsp():
    instances = {number: load_rcsp_instance(number) for number in PUBLISHED_OPTIMA}
    summary = Summary("Shortest paths under resource limits", "OR-Library's rcsp", "cspy")
    table = Table("graph", "published optimum", "ours, ms", "cspy, ms", "times faster", summaries=[summary])
    for number, instance in instances.items():
        seconds, total = time_dualsieve(instance)
        peer_seconds, peer_total = solve_with_cspy(instance)
        assert total == PUBLISHED_OPTIMA[number] and peer_total in (None, total)
        speedup = summary.add_speedup(peer_seconds / seconds, timed_out=peer_total is None)
        table.add_row(f"rcsp{number}", PUBLISHED_OPTIMA[number], 1e3 * seconds, 1e3 * peer_seconds, speedup)
    return table
