"""Shortest paths in a DAG by dynamic programming. Each pass is O(E).

The forward pass computes each vertex's distance from the source, and the backward pass its distance to the sink. The
shortest path through an arc costs ``from_source[tail] + cost + to_sink[head]``.

Vertices are numbered in topological order, and arcs are sorted by tail. Several arcs may represent one choice and
share its cost. A layered graph is stored as the arcs of one layer and a repeat count.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.jit import kernel
from dualsieve._runtime.simd import compare_less_equal, load, splat
from dualsieve._runtime.types import Floats, Ints, Nodes


class LayerArcs(NamedTuple):
    tails: Nodes
    heads: Nodes
    choices: Nodes
    #: Repeat k offsets the vertices by ``k * vertex_stride`` and the choices by ``k * choice_stride``.
    repeat_count: int = 1
    vertex_stride: int = 0
    choice_stride: int = 0

    def unroll(self) -> "LayerArcs":
        """Return the arcs of all repeats as one explicit list."""
        if self.repeat_count == 1:
            return LayerArcs(self.tails, self.heads, self.choices)
        repeat = np.arange(self.repeat_count, dtype=np.int32)[:, None]
        tails, heads = ((repeat * self.vertex_stride + ends).ravel() for ends in (self.tails, self.heads))
        return LayerArcs(tails, heads, (repeat * self.choice_stride + self.choices).ravel())


@kernel
def run_forward_pass(arcs: LayerArcs, costs: Floats, from_source: Floats) -> None:
    """Update ``from_source``, initially 0 at the source and inf elsewhere, to the shortest distances."""
    tails, heads, choices, repeat_count, vertex_stride, choice_stride = arcs
    for repeat in range(repeat_count):
        distance = from_source[repeat * vertex_stride :]
        layer_costs = costs[repeat * choice_stride :]
        for arc in range(len(tails)):
            head = np.uint32(heads[arc])
            distance[head] = min(distance[head], distance[np.uint32(tails[arc])] + layer_costs[np.uint32(choices[arc])])


@kernel
def run_backward_pass(arcs: LayerArcs, costs: Floats, from_source: Floats, to_sink: Floats, forced: Floats) -> None:
    """Update ``to_sink``, initially 0 at the sinks, and reduce ``forced`` to each choice's minimum path total."""
    tails, heads, choices, repeat_count, vertex_stride, choice_stride = arcs
    for repeat in range(repeat_count - 1, -1, -1):
        layer_to_sink = to_sink[repeat * vertex_stride :]
        layer_from_source = from_source[repeat * vertex_stride :]
        layer_costs = costs[repeat * choice_stride :]
        totals = forced[repeat * choice_stride :]
        choice = np.uint32(choices[-1] if len(choices) else 0)
        min_total = np.inf
        for arc in range(len(tails) - 1, -1, -1):
            arc_index = np.uint64(arc)
            if choices[arc_index] != choice:  # A choice's arcs are contiguous, so its total stays in a register.
                totals[choice] = min(totals[choice], min_total)
                choice = np.uint32(choices[arc_index])
                min_total = np.inf
            tail = np.uint32(tails[arc_index])
            cost_to_go = layer_costs[choice] + layer_to_sink[np.uint32(heads[arc_index])]
            layer_to_sink[tail] = min(layer_to_sink[tail], cost_to_go)
            min_total = min(min_total, layer_from_source[tail] + cost_to_go)
        if min_total < np.inf:
            totals[choice] = min(totals[choice], min_total)


@kernel
def trace_path(arcs: LayerArcs, costs: Floats, from_source: Floats, source: int, sink: int, path: Ints) -> int:
    """Write the choices of a shortest path into ``path`` in reverse order, and return their count."""
    tails, heads, choices, repeat_count, vertex_stride, choice_stride = arcs
    vertex = sink
    count = 0
    for repeat in range(repeat_count - 1, -1, -1):
        vertex_offset = repeat * vertex_stride
        layer_costs = costs[repeat * choice_stride :]
        head = vertex - vertex_offset
        arc = len(tails)
        while arc and vertex != source:
            if arc >= 8:  # Skip eight arcs at once if none of them enters ``head``.
                block = load(heads, arc - 8)
                target = splat(heads, head)
                if not compare_less_equal(block, target) & compare_less_equal(target, block):
                    arc -= 8
                    continue
            for _ in range(min(arc, 8)):
                arc -= 1
                if (
                    heads[arc] == head
                    and from_source[tails[arc] + vertex_offset] + layer_costs[choices[arc]] == from_source[vertex]
                ):
                    path[count] = choices[arc] + repeat * choice_stride
                    count += 1
                    vertex = head = tails[arc] + vertex_offset
                    break
            # A path uses one arc per repeat of a layered graph.
            if vertex_stride and vertex < vertex_offset + vertex_stride:
                break
    return count
