"""Cardinality, quotas and interval capacities, against one solve of OR-Tools' min-cost flow."""

from contextlib import suppress
from functools import partial

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse import csr_array

import dualsieve as ds
from benchmarks.common import MissingDataError, get_data_path, time_interleaved
from benchmarks.tables import SEEDED, Summary, Table


def solve_min_cost_flow(tails, heads, capacities, costs, supplies):
    flow = SimpleMinCostFlow()
    flow.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    flow.set_nodes_supplies(np.arange(len(supplies)), supplies)
    assert flow.solve() == flow.OPTIMAL
    return flow.optimal_cost()


def solve_cardinality_with_ortools(costs, lower, upper, row_demand=1):
    row_count, column_count = costs.shape
    rows, columns = np.indices(costs.shape, np.int32).reshape(2, -1)
    return solve_min_cost_flow(
        np.append(rows, row_count + np.arange(column_count, dtype=np.int32)),
        row_count + np.append(columns, np.full(column_count, column_count, np.int32)),
        np.repeat([1, upper - lower], [costs.size, column_count]),
        np.append(costs, np.zeros(column_count, int)),
        np.repeat([row_demand, -lower, lower * column_count - row_demand * row_count], [row_count, column_count, 1]),
    )


def solve_intervals_with_ortools(starts, ends, weights, capacity):
    """Solve a flow of ``capacity`` units along the sorted end points, from the first to the last."""
    points, nodes = np.unique(np.append(starts, ends), return_inverse=True)
    steps = np.arange(len(points) - 1)
    return -solve_min_cost_flow(
        np.append(nodes[: len(starts)], steps),
        np.append(nodes[len(starts) :], steps + 1),
        np.repeat([1, capacity], [len(starts), len(steps)]),
        np.append(-weights, 0 * steps),
        np.repeat([capacity, 0, -capacity], [1, len(points) - 2, 1]),
    )


def create_cardinality_case(costs, lower, upper, row_demand=1):
    """Return two callables: one builds the constraint, and one solves it with OR-Tools."""
    build_constraint = partial(ds.Cardinality, costs, lower, upper, row_lower=row_demand, row_upper=row_demand)
    return build_constraint, partial(solve_cardinality_with_ortools, costs, lower, upper, row_demand)


def create_intervals_case(capacity, overlap, count=10_000):
    rng = np.random.default_rng(0)
    starts = rng.integers(0, 1000 * count // overlap, count)
    intervals = starts, starts + rng.integers(1, 2000, count), rng.integers(1, 1000, count)
    return partial(ds.Intervals, *intervals, capacity=capacity), partial(
        solve_intervals_with_ortools, *intervals, capacity
    )


def load_midl_case(has_min_loads):
    """Load MIDL with affinities negated and scaled by 1e6 for both solvers, since OR-Tools requires integer costs."""
    costs = -np.rint(1e6 * np.load(get_data_path("reviewers/midl-scores.npy")).T).astype(np.int64, order="C")
    (row_demand,), (lower,), (upper,) = (
        np.unique(np.load(get_data_path(f"reviewers/midl-{name}.npy"))) for name in ("covs", "loads-lb", "loads")
    )
    return create_cardinality_case(costs, lower if has_min_loads else 0, upper, row_demand)


def measure_flows():
    peer = "**One** solve of OR-Tools' min-cost flow"
    public_summary = Summary("All forced and banned totals of papers and reviewers", "MIDL 2018", peer)
    seeded_summary = Summary("All forced and banned totals of counts and rooms", SEEDED, peer)
    columns = ("model", "OR-Tools' solve, ms", "our solve, ms", "our table, ms", "table, times faster")
    table = Table(*columns, summaries=[public_summary, seeded_summary])

    def compute_all_totals(build):
        marginals = build().marginals()
        return marginals.optimum, marginals.forced, marginals.banned

    def compare(name, build, solve_with_ortools, summary):
        times, (optimum, solution, totals) = time_interleaved(
            solve_with_ortools, lambda: build().solve(), partial(compute_all_totals, build)
        )
        assert optimum == solution.total == totals[0]
        table.add_row(name, *(1e3 * seconds for seconds in times), summary.add_speedup(times[0] / times[2]))

    with suppress(MissingDataError):
        compare("MIDL, at most 4 for a reviewer", *load_midl_case(has_min_loads=False), public_summary)
        compare("MIDL, 2 to 4 for a reviewer", *load_midl_case(has_min_loads=True), public_summary)
    rng = np.random.default_rng(0)
    for name, shape, counts in [
        ("5,000 by 100, 40 to 60 for a column", (5000, 100), (40, 60)),
        ("2,000 by 1,000, 3 for a row, at most 8 for a column", (2000, 1000), (0, 8, 3)),
    ]:
        uniform = rng.integers(0, 1000, shape)
        compare(name, *create_cardinality_case(uniform, *counts), seeded_summary)
        compare(
            "the same, some columns dearer",
            *create_cardinality_case(uniform + rng.integers(0, 1000, shape[1]), *counts),
            seeded_summary,
        )
    compare("10,000 intervals in 5 rooms", *create_intervals_case(5, overlap=20), seeded_summary)
    compare("10,000 intervals in 200 rooms", *create_intervals_case(200, overlap=400), seeded_summary)
    return table


def solve_quotas_with_ortools(costs, load, group, lower, upper):
    """Assign three reviewers per paper through a node per (paper, group).

    ``lower`` and ``upper`` are indexed by group.
    """
    row_count, column_count = costs.shape
    rows, columns = np.indices(costs.shape, np.int32).reshape(2, -1)
    papers, groups = np.indices((row_count, len(lower)), np.int32).reshape(2, -1)
    reviewers = np.arange(column_count, dtype=np.int32) + row_count
    first_group_node = row_count + column_count + 1
    return solve_min_cost_flow(
        np.concatenate([first_group_node + rows * len(lower) + group[columns], papers, reviewers]),
        np.concatenate(
            [
                row_count + columns,
                first_group_node + np.arange(len(papers)),
                np.full(column_count, first_group_node - 1),
            ]
        ),
        np.concatenate([np.ones(costs.size, int), (upper - lower)[groups], np.full(column_count, load)]),
        np.append(costs, np.zeros(len(papers) + column_count, int)),
        np.concatenate(
            [np.full(row_count, 3 - lower.sum()), np.zeros(column_count, int), [-3 * row_count], lower[groups]]
        ),
    )


def measure_quotas():
    summary = Summary("Reviewers under quotas for each paper", SEEDED, "OR-Tools' min-cost flow")
    columns = ("quotas", "OR-Tools' solve, ms", "our solve, ms", "our table, ms", "solve, times faster")
    table = Table(*columns, summaries=[summary])
    rng = np.random.default_rng(0)
    uniform = rng.integers(0, 1000, (1000, 600))
    institution = rng.integers(0, 40, 600)
    is_senior = rng.random(600) < 0.3
    popular = uniform + rng.integers(0, 1000, 600)

    def add_quota_matrix(committee):
        limits = (40 * np.arange(1000)[:, None] + institution).ravel()
        return committee.subject_to(csr_array((np.ones(len(limits)), (limits, np.arange(len(limits))))), upper=1)

    def add_quotas_separately(committee):
        for index in range(40):
            committee = committee.subject_to(institution == index, upper=1, axis=1)
        return committee

    def add_senior_quota(committee):
        return committee.subject_to(is_senior, lower=1, axis=1)

    def compare(name, costs, add_quotas, groups):
        def build():
            return add_quotas(ds.Cardinality(costs, 0, 6, row_lower=3, row_upper=3))

        solve_with_ortools = partial(solve_quotas_with_ortools, costs, 6, *groups)
        times, (optimum, solution, totals) = time_interleaved(
            solve_with_ortools, lambda: build().solve(), lambda: build().marginals()
        )
        assert totals.exact
        assert optimum == solution.total == totals.optimum
        table.add_row(name, *(1e3 * seconds for seconds in times), summary.add_speedup(times[0] / times[1]))

    institutions = institution, np.zeros(40, int), np.ones(40, int)
    seniors = is_senior.astype(int), np.array([0, 1]), np.array([3, 3])
    compare("at most one from each of 40 institutions, as a sparse matrix", uniform, add_quota_matrix, institutions)
    compare("the same, in 40 calls with `axis=1`", uniform, add_quotas_separately, institutions)
    compare("the same calls, some reviewers dearer", popular, add_quotas_separately, institutions)
    compare("at least one senior", uniform, add_senior_quota, seniors)
    compare("the same, some reviewers dearer", popular, add_senior_quota, seniors)
    return table
