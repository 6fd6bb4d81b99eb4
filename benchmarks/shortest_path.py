"""ShortestPath on Chicago's roads, against SciPy's Yen and Dijkstra and A* in Python; on grids, against CP-SAT."""

import heapq
import itertools
import math
import statistics
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, yen

import dualsieve as ds
from benchmarks import peers
from benchmarks.common import get_data_path, time_call, time_interleaved
from benchmarks.grids import generate_grid
from benchmarks.tables import SEEDED, Summary, Table
from dualsieve._io.formats.tntp import read_tntp
from dualsieve._io.source import open_source

TRIP_COUNT = 5
CONSTRAINED_TRIP_COUNT = 30
GRID_SIDE = 20
GRID_SEEDS = range(5)
#: Time limit of CP-SAT, in seconds.
GRID_TIME_LIMIT = 3.0
#: Numbers of paths to rank. SciPy runs once for each.
RANKING_LENGTHS = (10, 100)


def read_roads():
    """Return the links' free-flow times and lengths, in thousandths, and the file's number of the first node.

    Zones are excluded. SciPy's ``yen`` requires 32-bit indices.
    """
    with open_source(get_data_path("roads/ChicagoRegional_net.tntp.gz"), {}) as source:
        source.limit_names.append("length")
        links = read_tntp(source, maximize=False)
    kept = np.minimum(links.tails, links.heads) >= links.zone_count
    ends = tuple((array[kept] - links.zone_count).astype(np.int32) for array in (links.tails, links.heads))
    size = len(links.labels) - links.zone_count
    columns = (links.costs, links.uses["length"])
    times, lengths = (csr_array((np.rint(1000 * array[kept]), ends), shape=(size, size)) for array in columns)
    return times, lengths, links.labels[links.zone_count]


def sample_trips(roads, count=TRIP_COUNT):
    _, components = connected_components(roads, connection="strong")
    largest = np.flatnonzero(components == np.bincount(components).argmax())
    return np.random.default_rng(0).choice(largest, (count, 2), replace=False).tolist()


def compute_k_shortest_totals(roads, source, sink, count):
    paths = ds.ShortestPath.from_sparse(roads, source, sink).ranked()
    return [path.total for path in itertools.islice(paths, count)]


def compute_banned_totals(roads, source, sink):
    return ds.ShortestPath.from_sparse(roads, source, sink).marginals().banned


def compute_banned_with_dijkstra(roads, source, sink):
    """Run Dijkstra once per link of a shortest path. Removing any other link leaves the optimum unchanged."""
    distances, predecessors = dijkstra(roads, indices=source, return_predecessors=True)
    totals = np.full(roads.nnz, distances[sink])
    closed = roads.copy()
    head = sink
    while head != source:
        tail = predecessors[head]
        first, end = roads.indptr[tail : tail + 2]
        link = first + roads.indices[first:end].tolist().index(head)
        closed.data[link] = np.inf
        totals[link] = dijkstra(closed, indices=source)[sink]
        closed.data[link] = roads.data[link]
        head = tail
    return totals


def measure_chicago():
    roads, _, first_node = read_roads()
    rankings = Summary("The 10 and the 100 shortest paths", "Chicago's roads", "SciPy's `yen`")
    closures = Summary(
        "The best path without each road", "Chicago's roads", "SciPy's Dijkstra for each road on the path"
    )
    columns = ("question", "from, to", "links of the best path", "ours, ms", "SciPy, ms", "times faster")
    table = Table(*columns, summaries=[rankings, closures])
    queries = [
        (f"{k} shortest", partial(compute_k_shortest_totals, count=k), partial(yen, K=k), rankings)
        for k in RANKING_LENGTHS
    ]
    queries.append(("each road closed", compute_banned_totals, compute_banned_with_dijkstra, closures))
    for query, our_call, scipy_call, summary in queries:
        for trip in sample_trips(roads):
            (our_seconds, peer_seconds), answers = time_interleaved(
                partial(our_call, roads, *trip), partial(scipy_call, roads, *trip), seconds=0.5
            )
            np.testing.assert_array_equal(*answers)
            nodes = ", ".join(str(node + first_node) for node in trip)
            links = ds.ShortestPath.from_sparse(roads, *trip).solve().chosen.sum()
            table.add_row(
                query,
                nodes,
                links,
                1e3 * our_seconds,
                1e3 * peer_seconds,
                summary.add_speedup(peer_seconds / our_seconds),
            )
    return table


class ReferenceAStar:
    """Label-setting A* with bounds from two SciPy Dijkstra runs.

    Adjacency lists and reversed matrices are built once.
    """

    def __init__(self, times, lengths):
        self._reversed_graphs = (times.T.tocsr(), lengths.T.tocsr())
        links = list(zip(times.indices.tolist(), times.data.tolist(), lengths.data.tolist(), strict=True))
        self._outgoing_arcs = [links[first:end] for first, end in itertools.pairwise(times.indptr.tolist())]

    def find_min_time(self, source, sink, limit):
        time_to_go, length_to_go = (dijkstra(matrix, indices=sink).tolist() for matrix in self._reversed_graphs)
        min_lengths = {}
        heap = [(time_to_go[source], 0.0, 0.0, source)]
        while heap:
            _, length, time, node = heapq.heappop(heap)
            if node == sink:
                return time
            if length < min_lengths.get(node, math.inf):
                min_lengths[node] = length
                for head, arc_time, arc_length in self._outgoing_arcs[node]:
                    new_length = length + arc_length
                    if new_length + length_to_go[head] <= limit and new_length < min_lengths.get(head, math.inf):
                        new_time = time + arc_time
                        heapq.heappush(heap, (new_time + time_to_go[head], new_length, new_time, head))
        return None


def solve_length_constrained(links, lengths, source, sink, limit):
    return ds.ShortestPath(*links, source, sink).subject_to(lengths, upper=limit).solve().total


def measure_one_limit():
    times, lengths, _ = read_roads()
    links = (*times.tocoo().coords, times.data)
    peer = ReferenceAStar(times, lengths)
    summary = Summary("The quickest drive within a length", "Chicago's roads", "A* in Python on two SciPy Dijkstras")
    columns = ("limit", "ours, median ms", "A*, median ms", "times faster: median", "worst", "best")
    table = Table(*columns, summaries=[summary])
    for fraction in (0.1, 0.5, 0.9):
        seconds = []
        for trip in sample_trips(times, CONSTRAINED_TRIP_COUNT):
            min_length = ds.ShortestPath.from_sparse(lengths, *trip).solve().total
            unconstrained_length = lengths.data[ds.ShortestPath.from_sparse(times, *trip).solve().chosen].sum()
            query = (*trip, math.floor(min_length + fraction * (unconstrained_length - min_length)))
            calls = (
                partial(solve_length_constrained, links, lengths.data, *query),
                partial(peer.find_min_time, *query),
            )
            pair, (our_value, peer_value) = time_interleaved(*calls, seconds=0.1)
            assert our_value == peer_value, query
            seconds.append(pair)
        ratios = [summary.add_speedup(peer_value / our_value).ratio for our_value, peer_value in seconds]
        medians = 1e3 * np.median(seconds, axis=0)
        table.add_row(f"{fraction:.0%} of the way", *medians, statistics.median(ratios), min(ratios), max(ratios))
    return table


def solve_through_stops(arcs, source, sink, stops):
    return ds.ShortestPath(*arcs, source, sink, through=stops).solve().total


def solve_through_stops_with_cp_sat(arcs, source, sink, stops):
    """Model the path as a circuit closed by a zero-cost arc, with a self-loop on each optional vertex."""
    from ortools.sat.python import cp_model

    tails, heads, costs = (array.astype(int).tolist() for array in arcs)
    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in costs]
    optional = set(tails) - {source, sink, *stops}
    loops = [(vertex, vertex, model.new_bool_var("")) for vertex in sorted(optional)]
    model.add_circuit([*zip(tails, heads, variables, strict=True), *loops, (sink, source, True)])
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = GRID_TIME_LIMIT
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    seconds, status = time_call(lambda: solver.solve(model))
    return peers.Run("CP-SAT", seconds, solver.objective_value if status == cp_model.OPTIMAL else None)


def measure_required_vertices():
    summary = Summary("A path through one to four vertices of a grid", SEEDED, "CP-SAT")
    columns = ("vertices to visit", "ours, median ms", "CP-SAT, median ms", "times faster: median", "worst")
    table = Table(*columns, summaries=[summary])
    ends = (0, GRID_SIDE**2 - 1)
    for count in range(1, 5):
        seconds = []
        speedups = []
        for seed in GRID_SEEDS:
            stops = np.random.default_rng([seed, count]).choice(np.arange(1, ends[1]), count, replace=False).tolist()
            query = (generate_grid(GRID_SIDE, True, seed), *ends, stops)
            (our_seconds,), (total,) = time_interleaved(
                partial(solve_through_stops, *query), seconds=0.2, max_repeats=3
            )
            run = solve_through_stops_with_cp_sat(*query)
            assert run.optimum in (None, total), (count, seed)
            seconds.append((our_seconds, run.seconds))
            speedups.append(summary.add_speedup(run.seconds / our_seconds, timed_out=run.optimum is None))
        table.add_row(count, *(1e3 * np.median(seconds, axis=0)), statistics.median_low(speedups), min(speedups))
    return table
