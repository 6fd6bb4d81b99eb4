"""Assignment marginals against one solve by SciPy or lap, and against SciPy's solve plus Floyd-Warshall."""

from contextlib import suppress
from itertools import islice

import lap
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall
from scipy.spatial.distance import cdist

import dualsieve as ds
from benchmarks.common import MissingDataError, get_data_path, time_interleaved
from benchmarks.tables import SEEDED, Summary, Table


def iter_cost_families(size):
    rng = np.random.default_rng(size)
    yield "uniform integers", rng.integers(0, 10**6, (size, size))
    yield "uniform floats", rng.random((size, size))
    distances = cdist(rng.random((size, 2)), rng.random((size, 2)))
    yield "geometric integers", np.rint(1e4 * distances).astype(np.int64)
    yield "geometric floats", distances
    yield "many ties (1..100)", rng.integers(1, 101, (size, size))
    yield "Machol-Wien", np.outer(np.arange(size), np.arange(size))


def compute_forced_with_scipy(costs):
    """Return all forced totals from ``linear_sum_assignment`` and all-pairs shortest paths on the exchange graph."""
    rows, columns = linear_sum_assignment(costs)
    exchange = costs[:, columns] - costs[rows, columns][:, None] + 0.0
    forced = np.empty(costs.shape)
    distances = floyd_warshall(csgraph_from_dense(exchange + 1e-13 * (costs.dtype.kind == "f"), null_value=np.inf))
    forced[:, columns] = costs[rows, columns].sum() + exchange + distances.T
    return forced


def compare_dense(table, name, matrices, solve_summary, scipy_summary):
    """Add a row of times per matrix.

    Distinct small ``matrices`` keep the branch predictor from learning one instance.
    """
    calls = [
        linear_sum_assignment,
        lap.lapjv,
        lambda costs: ds.Assignment(costs).solve().total,
        lambda costs: ds.Assignment(costs).marginals().forced,
        compute_forced_with_scipy,
    ]
    times, results = time_interleaved(
        *(lambda call=call: [call(costs) for costs in matrices] for call in calls), seconds=1
    )
    pairs, lap_result, total, forced, expected = (answers[0] for answers in results)
    np.testing.assert_allclose([matrices[0][pairs].sum(), lap_result[0]], total)
    np.testing.assert_allclose(forced, expected, rtol=1e-9)
    scipy_ms, lap_ms, solve_ms, marginals_ms, reference_ms = 1e3 * np.array(times) / len(matrices)
    speedups = (
        solve_summary.add_speedup(min(scipy_ms, lap_ms) / marginals_ms),
        scipy_summary.add_speedup(reference_ms / marginals_ms),
    )
    table.add_row(name, len(matrices[0]), scipy_ms, lap_ms, solve_ms, marginals_ms, *speedups)


def measure_dense():
    peers = ("**One** solve by the faster of SciPy and lap", "SciPy's solve, then its `floyd_warshall`")
    public_summaries = [Summary("All forced totals of an assignment", "OR-Library's assign", peer) for peer in peers]
    seeded_summaries = [Summary("All forced totals of an assignment, n = 10 to 1,000", SEEDED, peer) for peer in peers]
    columns = ("costs", "n", "SciPy, ms", "lap, ms", "our solve, ms", "our table, ms")
    table = Table(
        *columns, "times faster than one solve", "than the recipe", summaries=public_summaries + seeded_summaries
    )
    with suppress(MissingDataError):
        for name in ("assign100", "assign300", "assign800"):
            compare_dense(
                table,
                name,
                [ds.read_assignment(get_data_path(f"assign/{name}.txt")).costs.astype(np.int64)],
                *public_summaries,
            )
    for size in (10, 20, 100):
        compare_dense(
            table, "uniform floats", list(np.random.default_rng(size).random((200, size, size))), *seeded_summaries
        )
    for name, costs in iter_cost_families(1000):
        compare_dense(table, name, [costs], *seeded_summaries)
    return table


def iter_tracking_frames(track_count, detection_count, frame_count):
    """Yield track-to-detection distance matrices, in which most detections lie near a track."""
    rng = np.random.default_rng(track_count)
    for _ in range(frame_count):
        positions = rng.random((detection_count, 2)) * np.sqrt(track_count)
        predicted = positions[rng.permutation(detection_count)[:track_count]] + rng.normal(0, 0.3, (track_count, 2))
        yield cdist(predicted, positions)


def pad_costs(costs, price):
    """Append one dummy column per row. Totals omit ``price`` for the surplus columns."""
    return np.hstack([costs, np.where(np.eye(len(costs)), 2 * price, np.inf)])


def compute_k_best_totals(constraint):
    return [solution.total for solution in islice(constraint.ranked(), 200)]


def compare_partial(table, name, matrices, price, solve_summary, ranking_summary):
    ranking_matrices = matrices[:20]
    padded_matrices = [pad_costs(costs, price) for costs in ranking_matrices]
    times, (lap_result, solutions, padded_totals, ranked) = time_interleaved(
        lambda: [lap.lapjv(costs, extend_cost=True, cost_limit=2 * price)[1] for costs in matrices],
        lambda: [ds.Assignment(costs, unmatched=price).solve() for costs in matrices],
        lambda: [compute_k_best_totals(ds.Assignment(costs)) for costs in padded_matrices],
        lambda: [compute_k_best_totals(ds.Assignment(costs, unmatched=price)) for costs in ranking_matrices],
    )
    row_count, column_count = matrices[0].shape
    for costs, columns, best in zip(matrices, lap_result, solutions, strict=True):
        rows = np.flatnonzero(columns >= 0)
        unmatched_count = row_count + column_count - 2 * len(rows)
        np.testing.assert_allclose(best.total, costs[rows, columns[rows]].sum() + price * unmatched_count)
    np.testing.assert_allclose(ranked, np.array(padded_totals) + price * (column_count - row_count))
    lap_ms, solve_ms, padded_ms, ranking_ms = (
        1e3 * np.array(times) / np.repeat([len(matrices), len(ranking_matrices)], 2)
    )
    speedups = solve_summary.add_speedup(lap_ms / solve_ms), ranking_summary.add_speedup(padded_ms / ranking_ms)
    table.add_row(
        name, f"{row_count} x {column_count}", lap_ms, solve_ms, speedups[0], padded_ms, ranking_ms, speedups[1]
    )


def measure_partial():
    peers = {
        "A best partial matching": "`lap.lapjv(cost_limit=)`",
        "The 200 best partial matchings": "Our own `Assignment`, padded beforehand",
    }
    public_summaries = [Summary(work, "OR-Library's assign", peer) for work, peer in peers.items()]
    seeded_summaries = [Summary(work, SEEDED, peer) for work, peer in peers.items()]
    columns = ("costs", "shape", "lap, ms", "our solve, ms", "times faster")
    table = Table(
        *columns,
        "200 best, padded, ms",
        "with `unmatched`, ms",
        "times as fast",
        summaries=public_summaries + seeded_summaries,
    )
    with suppress(MissingDataError):
        for name in ("assign100", "assign300"):
            compare_partial(
                table, name, [ds.read_assignment(get_data_path(f"assign/{name}.txt")).costs], 2, *public_summaries
            )
    for tracks, detections, count in ((5, 6, 200), (20, 23, 200), (200, 230, 10)):
        compare_partial(
            table, "distances", list(iter_tracking_frames(tracks, detections, count)), 0.3, *seeded_summaries
        )
        uniform = np.random.default_rng(tracks).random((count, tracks, detections))
        compare_partial(table, "uniform floats", list(uniform), 0.25, *seeded_summaries)
    return table
