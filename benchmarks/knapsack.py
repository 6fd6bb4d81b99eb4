"""Knapsacks against OR-Tools' knapsack solver, and marginals against one solve per item."""

import time
from functools import partial

import numpy as np
from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType

import dualsieve as ds
from benchmarks.common import get_data_path, time_call, time_interleaved
from benchmarks.tables import Summary, Table

#: OR-Tools' basic dynamic program is omitted: it is far slower on these instances and ignores the time limit.
ALGORITHMS = {
    "branch and bound": SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER,
    "divide and conquer": SolverType.KNAPSACK_DIVIDE_AND_CONQUER_SOLVER,
}
PEER_SECONDS = 2
LOOP_SECONDS = 10


def read_instance(name):
    count, capacity, *numbers = map(int, get_data_path(f"knapsack/{name}").read_text().split())
    return np.array(numbers[0 : 2 * count : 2]), np.array(numbers[1 : 2 * count : 2]), capacity


def solve_with_ortools(algorithm, values, sizes, capacity):
    """Return the optimum, or ``None`` if it is not proven within ``PEER_SECONDS``."""
    solver = KnapsackSolver(ALGORITHMS[algorithm], "")
    solver.set_time_limit(PEER_SECONDS)
    solver.init(values, [sizes], [capacity])
    total = solver.solve()
    return total if solver.is_solution_optimal() else None


def verify_by_resolving(instance, marginals):
    """Check entries of ``marginals`` in random order for up to ``LOOP_SECONDS``, and return the number checked."""
    knapsack = ds.Knapsack(*instance)
    items = np.arange(len(marginals.chosen))
    deadline = time.perf_counter() + LOOP_SECONDS
    for checked_count, item in enumerate(np.random.default_rng(0).permutation(items)):
        if time.perf_counter() > deadline:
            return checked_count
        if marginals.chosen[item]:
            assert knapsack.restrict(allowed=items != item).solve().total == marginals.banned[item]
        else:
            assert knapsack.restrict(required=items == item).solve().total == marginals.forced[item]
    return len(items)


def measure_pisinger():
    solve_summary = Summary("The best knapsack of 10,000 items", "Pisinger's", "OR-Tools' knapsack solver")
    marginals_summary = Summary(
        "All forced and banned totals of a knapsack", "Pisinger's", "Our own solve for each item"
    )
    table = Table(
        "instance", "work", "ours, ms", "peer", "peer, ms", "times faster", summaries=[solve_summary, marginals_summary]
    )
    for name in ("knapPI_1_10000_1000_1", "knapPI_3_10000_1000_1"):
        instance = values, sizes, capacity = read_instance(name)
        peers = {
            peer: partial(solve_with_ortools, peer, values.tolist(), sizes.tolist(), capacity) for peer in ALGORITHMS
        }
        trials = {peer: time_call(call) for peer, call in peers.items()}
        _, fastest = min((seconds, peer) for peer, (seconds, total) in trials.items() if total is not None)
        (solve_seconds, marginals_seconds, peer), (best, marginals, expected) = time_interleaved(
            lambda instance=instance: ds.Knapsack(*instance).solve(),
            lambda instance=instance: ds.Knapsack(*instance).marginals(),
            peers[fastest],
        )
        assert best.total == marginals.optimum == expected and marginals.exact
        table.add_row(
            name, "solve", 1e3 * solve_seconds, fastest, 1e3 * peer, solve_summary.add_speedup(peer / solve_seconds)
        )
        loop_seconds, checked_count = time_call(partial(verify_by_resolving, instance, marginals))
        speedup = marginals_summary.add_speedup(loop_seconds / marginals_seconds, timed_out=checked_count < len(values))
        table.add_row(name, "table", 1e3 * marginals_seconds, f"{checked_count:,} solves", 1e3 * loop_seconds, speedup)
    return table
