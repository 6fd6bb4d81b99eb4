"""All-pairs shortest distances from a dense weight matrix, in O(n^3) in the worst case.

The distances to and from a landmark node h give d(a, b) <= d(a, h) + d(h, b). An edge at least that long is dominated:
with d(a, h) = 1 and d(h, b) = 2, an edge from a to b matters only if its weight is below 3. In the residual graph of an
assignment few edges are undominated. These are passed to ``factorization`` and ``phast``, and ``floyd_warshall`` is the
fallback.
"""

from itertools import islice

import numpy as np

from dualsieve._engines.graph import floyd_warshall, tuning
from dualsieve._engines.graph.factorization import factorize
from dualsieve._engines.graph.landmarks import iter_landmarks
from dualsieve._engines.graph.phast import BatchSolver
from dualsieve._engines.graph.structures import Edges, Landmark, allocate_aligned, allocate_edges, select_distance_dtype
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.simd import compare_less, load, load_splat
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.threads import open_thread_pool
from dualsieve._runtime.types import Floats, Ints, Narrow, Nodes


def compute_distance_table(weights: Floats, is_integral: bool, limits: SolveLimits) -> tuple[Narrow, float]:
    """Return a table with ``table[b, a]`` = d(a, b), and the value at or above which an entry means "no path".

    The table may be padded. One landmark bounds every distance, which determines the narrowest dtype and shows that
    most edges are dominated. If few edges remain they are factorized; otherwise Floyd-Warshall runs on the full matrix.
    """
    size = len(weights)
    if size <= tuning.MAX_SMALL_SIZE:
        padded_size = floyd_warshall.compute_padded_size(size, np.float64)
        table = np.full((padded_size, padded_size), np.inf)
        table[:size, :size] = weights.T
        np.fill_diagonal(table, 0.0)
        floyd_warshall.compute_closure(table, limits)
        return table, np.inf
    landmark = _compute_landmark_from_short_edges(weights) or _compute_dense_landmark(weights)
    if not landmark.to_landmark.any() and not landmark.from_landmark.any():  # All distances are zero.
        return np.zeros((size, size), np.int16), 1.0
    edges = _find_undominated_edges(weights, landmark) if size >= tuning.MIN_ELIMINATION_SIZE else None
    if edges is not None and len(edges.tails) > 3 * size:
        central_landmark = _select_central_landmark(edges, landmark)
        if central_landmark is not landmark:
            landmark = central_landmark
            edges = _find_undominated_edges(weights, central_landmark)
    max_distance = landmark.to_landmark.max() + landmark.from_landmark.max()
    if max_distance == np.inf and is_integral:
        # A simple path leaves each node at most once.
        max_distance = weights.max(axis=1, initial=0.0, where=weights < np.inf).sum()
    dtype, infinity = select_distance_dtype(max_distance, is_integral)
    padded_size = floyd_warshall.compute_padded_size(size, dtype)
    table = allocate_aligned(padded_size * padded_size, dtype).reshape(padded_size, padded_size)
    if edges is None or not _fill_by_elimination(edges, landmark, max_distance, is_integral, table, limits):
        table[size:] = table[:, size:] = infinity
        _transpose_clipped(weights, *landmark, infinity, table)
        np.fill_diagonal(table, 0)
        floyd_warshall.compute_closure(table, limits)
    return table, infinity


def _compute_dense_landmark(weights: Floats) -> Landmark:
    """Compute the landmark at the node with the minimum total in-edge weight from a sample of about 32 rows."""
    size = len(weights)
    distances = np.full((2, size), np.inf)
    sample = weights[:: max(size // 32, 1)]
    # The weights are clipped so that a missing edge (inf) leaves the sums finite and comparable.
    centre = int(np.minimum(sample, np.finfo(np.float32).max).sum(axis=0).argmin())
    for distance, strides in zip(distances, [(1, size), (size, 1)], strict=True):
        _run_dense_dijkstra(weights.reshape(-1), *strides, centre, distance, np.arange(size))
    return Landmark(*distances)


def _compute_landmark_from_short_edges(weights: Floats) -> Landmark | None:
    """Compute a landmark from the short edges only, in one pass over ``weights``.

    An edge is short if its weight is below ``max_weight``, which is estimated from about 16 rows. The distances are
    exact if none exceeds ``max_weight``. Otherwise return ``None``.
    """
    size = len(weights)
    if size < tuning.MIN_SHORT_EDGE_SIZE:
        return None
    sample = weights[:: size // 16]
    rank = tuning.SHORT_EDGES_PER_NODE * len(sample)
    max_weight = np.partition(sample, rank, axis=None)[rank]
    if not 0 < max_weight < np.inf:
        return None
    # This artificial landmark dominates exactly the edges with a weight of at least ``max_weight``.
    edges = _find_undominated_edges(weights, Landmark(np.full(size, max_weight), np.zeros(size)))
    if edges is None:
        return None
    _, landmark = next(iter_landmarks(size, edges, np.zeros(size, np.int32)))
    return landmark if max(landmark.to_landmark.max(), landmark.from_landmark.max()) <= max_weight else None


def _find_undominated_edges(weights: Floats, landmark: Landmark) -> Edges | None:
    """Return the edges shorter than the path via ``landmark``, or ``None`` if there are too many."""
    # The capacity is 1/16 of the matrix, plus one row, since the kernel tests for overflow once per row.
    edges = allocate_edges(len(weights) ** 2 // 16 + len(weights))
    count = _list_undominated_edges(
        weights.reshape(-1), *landmark, float(landmark.from_landmark.max()), edges.tails, edges.heads, edges.weights
    )
    return None if count < 0 else edges.select(slice(count))


def _select_central_landmark(edges: Edges, landmark: Landmark) -> Landmark:
    """Return the landmark with the minimum sum of round-trip distances, among ``landmark`` and a few candidates.

    A shortest path either uses only the undominated ``edges`` or passes through ``landmark``, so the distances are
    exact.
    """
    size = len(landmark.to_landmark)
    landmarks = [landmark]
    candidates = iter_landmarks(size, edges, np.zeros(size, np.int32))
    for node, (to_landmark, from_landmark) in islice(candidates, tuning.EXTRA_LANDMARK_COUNT):
        to_landmark = np.minimum(to_landmark, landmark.to_landmark + landmark.from_landmark[node])
        from_landmark = np.minimum(from_landmark, landmark.to_landmark[node] + landmark.from_landmark)
        landmarks.append(Landmark(to_landmark, from_landmark))
    return min(landmarks, key=lambda candidate: candidate.to_landmark.sum() + candidate.from_landmark.sum())


def _fill_by_elimination(
    edges: Edges, landmark: Landmark, max_distance: float, is_integral: bool, table: Narrow, limits: SolveLimits
) -> bool:
    """Fill ``table`` from the undominated ``edges``, or return ``False`` if Floyd-Warshall would be faster."""
    size = len(landmark.to_landmark)
    reversed_landmark = Landmark(landmark.from_landmark, landmark.to_landmark)  # Reversed, so a batch fills columns.
    # Elimination may take half the estimated time of Floyd-Warshall.
    max_work = size**3 * table.itemsize / tuning.FLOYD_BYTES_PER_STEP / 2
    factors = factorize(
        size,
        Edges(edges.heads, edges.tails, edges.weights),
        reversed_landmark,
        max_distance,
        max_work,
        max_edges=size * size / 8,
        limits=limits,
    )
    if factors is None:
        return False
    solver = BatchSolver(factors, reversed_landmark, max_distance, is_integral)

    def fill_batch(first: int) -> None:
        stop = min(first + solver.batch_size, size)
        table[:size, first:stop] = solver.compute_distances(np.arange(first, stop))[:, : stop - first]

    with open_thread_pool(len(factors.endpoints) * size * table.itemsize > tuning.MIN_THREADED_BYTES) as map_batches:
        for _ in map_batches(fill_batch, range(0, size, solver.batch_size)):
            limits.check_deadline()
    return True


@kernel
def _run_dense_dijkstra(
    flat_weights: Floats, tail_stride: int, head_stride: int, source: int, distance: Floats, nodes: Ints
) -> None:
    """Compute distances from ``source``. Edge (a, b) has weight ``flat_weights[a * tail_stride + b * head_stride]``.

    ``nodes`` holds the open nodes, followed by the settled nodes that are not yet scanned. A node at the same distance
    as the node being scanned is settled immediately, so inputs with many ties take far less than O(n^2).
    """
    distance[source] = 0.0
    open_count = unscanned_count = len(nodes)
    nearest_slot = source
    while open_count:
        if unscanned_count == open_count:
            open_count -= 1
            nodes[nearest_slot], nodes[open_count] = nodes[open_count], nodes[nearest_slot]
        unscanned_count -= 1
        node = nodes[unscanned_count]
        node_distance = distance[node]
        min_distance = np.inf
        slot = 0
        while slot < open_count:
            other = np.uint64(nodes[np.uint64(slot)])
            length = min(
                distance[other],
                node_distance + flat_weights[np.uint64(node * tail_stride) + other * np.uint64(head_stride)],
            )
            distance[other] = length
            if length < min_distance:
                if length == node_distance:
                    open_count -= 1
                    nodes[slot], nodes[open_count] = nodes[open_count], nodes[slot]
                    continue
                min_distance = length
                nearest_slot = slot
            slot += 1
        if min_distance == np.inf and unscanned_count == open_count:
            return


@kernel
def _list_undominated_edges(
    flat_weights: Floats,
    to_landmark: Floats,
    from_landmark: Floats,
    max_from_landmark: float,
    tails: Nodes,
    heads: Nodes,
    lengths: Floats,
) -> int:
    """Write the edges shorter than the path via the landmark. Return their count, or -1 if ``tails`` is full."""
    size = len(to_landmark)
    count = 0
    for tail in range(size):
        if count + size > len(tails):
            return -1
        if to_landmark[tail] + max_from_landmark == 0:
            continue
        tail_distance = load_splat(to_landmark, tail)
        # One SIMD comparison skips four dominated edges.
        for first_head in range(0, size, 4):
            if first_head + 4 > size or compare_less(
                load(flat_weights, tail * size + first_head), tail_distance + load(from_landmark, first_head)
            ):
                for head in range(first_head, min(first_head + 4, size)):
                    weight = flat_weights[tail * size + head]
                    # Branch-free: write every edge, and advance ``count`` only if the edge is undominated.
                    tails[count] = tail
                    heads[count] = head
                    lengths[count] = weight
                    count += weight < to_landmark[tail] + from_landmark[head] and head != tail
    return count


@kernel
def _transpose_clipped(
    weights: Floats, to_landmark: Floats, from_landmark: Floats, infinity: float, table: Narrow
) -> None:
    """Write the transpose of ``weights`` to ``table``, capped by the path via the landmark and by ``infinity``."""
    size = len(weights)
    # Blocks of eight rows, for cache locality.
    for first in range(0, size, 8):
        for head in range(size):
            for tail in range(first, min(first + 8, size)):
                table[head, tail] = min(weights[tail, head], to_landmark[tail] + from_landmark[head], infinity)
