"""State expansion: encode a linear limit in a layered decision diagram.

Each vertex is split by the partial sum of the paths that reach it. For example, "at most one b in three letters"
expands a chain of 4 vertices to 6. Equivalent vertices are then merged from the sink up, as in a reduced decision
diagram (Bryant, 1986). Both steps take O(arcs of the result).
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.dag.passes import LayerArcs, run_backward_pass, run_forward_pass, trace_path
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

#: 2**64 divided by the golden ratio, for multiplicative hashing.
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Diagram(NamedTuple):
    """DAG whose solutions are the paths from the first vertex to the last. Arcs have tail < head, sorted by tail."""

    vertex_count: int
    arcs: LayerArcs

    def find_shortest_path(self, costs: Floats, value_count: int) -> tuple[float, Ints]:
        """Return the cost and choices of a shortest path. ``value_count`` is the number of choices per position."""
        from_source = np.full(self.vertex_count, np.inf)
        from_source[0] = 0.0
        run_forward_pass(self.arcs, costs, from_source)
        path = np.empty(len(costs) // value_count if from_source[-1] < np.inf else 0, np.int64)
        if len(path):
            trace_path(self.arcs, costs, from_source, 0, self.vertex_count - 1, path)
        return from_source[-1], path

    def compute_distances(self, costs: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each vertex's distances from the source and to the sink, and each choice's forced total."""
        from_source, to_sink = np.full((2, self.vertex_count), np.inf)
        from_source[0] = to_sink[-1] = 0.0
        forced = np.full(len(costs), np.inf)
        run_forward_pass(self.arcs, costs, from_source)
        run_backward_pass(self.arcs, costs, from_source, to_sink, forced)
        return from_source, to_sink, forced

    def select_arcs(self, is_kept: Bools) -> "Diagram":
        """Return the reduced diagram of the arcs in the mask ``is_kept``."""
        return reduce_diagram(
            self.vertex_count, self.arcs.tails[is_kept], self.arcs.heads[is_kept], self.arcs.choices[is_kept]
        )


def reduce_diagram(vertex_count: int, tails: Nodes, heads: Nodes, choices: Nodes) -> Diagram:
    """Remove the vertices that cannot reach the sink, and merge equivalent ones.

    If no path exists, the result has two vertices and no arc.
    """
    output = np.empty((3, len(tails)), np.int32)
    merged_count, arc_count = _merge_equivalent_vertices(vertex_count, tails, heads, choices, output)
    # The kernel numbers the vertices from the sink, so reverse the arc order and the vertex indices.
    new_tails, new_heads, new_choices = output[:, :arc_count][:, ::-1]
    sink = np.int32(merged_count - 1)
    return Diagram(max(merged_count, 2), LayerArcs(sink - new_tails, sink - new_heads, new_choices.copy()))


def expand_diagram(
    diagram: Diagram, coefficients: Floats, lower: float, upper: float, max_arc_count: int
) -> Diagram | None:
    """Return the diagram of the paths whose integer ``coefficients`` sum to between ``lower`` and ``upper``.

    Return ``None`` if it would have more than ``max_arc_count`` arcs.
    """
    if not len(diagram.arcs.tails):
        return diagram
    divisor = max(int(np.gcd.reduce(coefficients.astype(np.int64))), 1)
    coefficients = coefficients / divisor
    min_prefix, min_suffix, _ = diagram.compute_distances(coefficients)
    max_prefix, max_suffix, _ = (-distances for distances in diagram.compute_distances(-coefficients))
    lower = max(float(np.ceil(lower / divisor)), min_suffix[0])
    upper = min(float(np.floor(upper / divisor)), max_suffix[0])
    if (lower, upper) == (min_suffix[0], max_suffix[0]):
        return diagram
    min_sums = np.maximum(min_prefix, lower - max_suffix)
    max_sums = np.minimum(max_prefix, upper - min_suffix)
    widths = np.maximum(max_sums - min_sums + 1, 0)
    # Merging shrinks the split diagram, so its vertex and arc limits are multiples of ``max_arc_count``.
    if widths.sum() > 8 * max_arc_count:
        return None
    # Every completion of a partial sum in this range is feasible, so those sums share one state.
    safe_range = np.array([np.maximum(lower - min_suffix, min_sums), upper - max_suffix]).astype(np.int64)
    offsets = np.append(0, np.cumsum(widths.astype(np.int64)))
    if not widths[0] or not widths[-1]:
        return diagram.select_arcs(np.zeros(len(diagram.arcs.tails), bool))
    split_arc_count = int(widths[diagram.arcs.tails].sum())
    output = np.empty((3, min(split_arc_count, 2 * max_arc_count)), np.int32)
    arc_count = _split_vertices(
        diagram.arcs, coefficients.astype(np.int64), min_sums.astype(np.int64), offsets, safe_range, output
    )
    if arc_count < 0:
        return None
    # All feasible sums at the sink share its first state, ``offsets[-2]``, which becomes the last vertex.
    result = reduce_diagram(int(offsets[-2]) + 1, *output[:, :arc_count])
    return result if len(result.arcs.tails) <= max_arc_count else None


@kernel
def _split_vertices(
    arcs: LayerArcs, coefficients: Ints, min_sums: Ints, offsets: Ints, safe_range: Ints, output: Nodes
) -> int:
    """Split vertex v with partial sum s into ``offsets[v] + s - min_sums[v]``.

    Return the number of arcs written to ``output``, or -1 if it overflows.
    """
    is_reached = np.zeros(offsets[-1], np.bool_)
    is_reached[0] = True
    arc_count = 0
    first = 0
    while first < len(arcs.tails):
        tail = arcs.tails[first]
        end = first
        while end < len(arcs.tails) and arcs.tails[end] == tail:
            end += 1
        for new_tail in range(offsets[tail], offsets[tail + 1]):
            if not is_reached[new_tail]:
                continue
            if arc_count + end - first > output.shape[1]:
                return -1
            for arc in range(first, end):
                head = arcs.heads[arc]
                prefix_sum = min_sums[tail] + new_tail - offsets[tail] + coefficients[arcs.choices[arc]]
                if safe_range[0, head] <= prefix_sum <= safe_range[1, head]:
                    prefix_sum = safe_range[0, head]
                new_head = offsets[head] + prefix_sum - min_sums[head]
                if offsets[head] <= new_head < offsets[head + 1]:
                    is_reached[new_head] = True
                    output[0, arc_count] = new_tail
                    output[1, arc_count] = new_head
                    output[2, arc_count] = arcs.choices[arc]
                    arc_count += 1
        first = end
    return arc_count


@kernel
def _merge_equivalent_vertices(
    vertex_count: int, tails: Nodes, heads: Nodes, choices: Nodes, output: Nodes
) -> tuple[int, int]:
    """Index the distinct vertices from the sink, and write their arcs in that order.

    The rows of ``output`` are the tails, heads and choices. Return the vertex count and the arc count, or ``(0, 0)`` if
    the source cannot reach the sink.
    """
    new_indices = np.full(vertex_count, -1, np.int32)
    new_indices[vertex_count - 1] = 0
    arc_starts = np.zeros(min(vertex_count, len(tails)) + 2, np.int64)
    slot_count = 2
    while slot_count < 2 * len(arc_starts):
        slot_count *= 2
    # Open addressing with linear probing. 0 marks an empty slot, because the sink (index 0) is never inserted.
    hash_table = np.zeros(slot_count, np.int32)
    merged_count = 1
    arc = len(tails) - 1
    while arc >= 0:
        tail = tails[arc]
        begin = arc_starts[merged_count]
        end = begin
        key = np.uint64(0)
        while arc >= 0 and tails[arc] == tail:
            if new_indices[heads[arc]] >= 0:
                output[0, end] = merged_count
                output[1, end] = new_indices[heads[arc]]
                output[2, end] = choices[arc]
                key += np.uint64(output[1, end]) + (np.uint64(choices[arc]) << np.uint64(24))
                key = np.multiply(key, _HASH_MULTIPLIER)  # Overflow is intended.
                end += 1
            arc -= 1
        if end == begin:
            continue
        slot = np.int64(key >> np.uint64(32)) & (slot_count - 1)
        while hash_table[slot] and new_indices[tail] < 0:
            candidate = hash_table[slot]
            is_same = arc_starts[candidate + 1] - arc_starts[candidate] == end - begin
            for offset in range(end - begin if is_same else 0):
                is_same &= output[1, begin + offset] == output[1, arc_starts[candidate] + offset]
                is_same &= output[2, begin + offset] == output[2, arc_starts[candidate] + offset]
            new_indices[tail] = candidate if is_same else -1
            slot = (slot + 1) & (slot_count - 1)
        if new_indices[tail] < 0:
            hash_table[slot] = merged_count
            new_indices[tail] = merged_count
            merged_count += 1
            arc_starts[merged_count] = end
    return (merged_count, arc_starts[merged_count]) if new_indices[0] >= 0 else (0, 0)
