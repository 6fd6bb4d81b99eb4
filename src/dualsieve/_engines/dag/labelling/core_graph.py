"""The core of a graph: the subgraph to search, with each chain of arcs contracted into one *link*.

A small core consists mostly of chains. If b and c have in-degree and out-degree 1, a-b-c-d becomes the link a-d with
the summed cost and resource usage, and no label is stored at b or c. Construction takes O(V + E).
"""

import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dualsieve._engines.dag.labelling.resources import Resources
from dualsieve._engines.dag.topological_sort import sort_topologically
from dualsieve._runtime.grouping import concatenate_ranges, group_by
from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


class PathGraph(NamedTuple):
    """An engine's solutions, represented as the simple paths from ``source`` to ``sink``."""

    vertex_count: int
    tails: Nodes
    heads: Nodes
    #: The choice that each arc represents, or the number of choices if it represents none.
    choices: Ints
    source: int
    sink: int
    #: Lower bound on the Lagrangian total of any solution through each arc, or ``inf`` for a forbidden arc.
    totals: Floats


class Links(NamedTuple):
    """The links into vertex v are ``starts[v]:starts[v + 1]``."""

    starts: Ints
    tails: Nodes
    heads: Nodes
    #: One row per link: its cost, followed by its usage of each resource.
    weights: Floats


class CoreGraph:
    """The contracted subgraph of ``arcs``. ``costs`` has one entry per choice, followed by a zero.

    Attributes
    ----------
    start, sink
        Paths begin at an artificial start vertex, the last one, which has a zero-cost arc to the source.
    order
        The vertices in topological order, or ``None`` if the links contain a cycle.
    max_term_count, magnitudes
        Upper bounds on a path's arc count, and on its sum of absolute weights in each column.
    """

    def __init__(self, graph: PathGraph, arcs: Ints, costs: Floats, resources: Resources) -> None:
        tails = graph.tails[arcs]
        heads = graph.heads[arcs]
        is_usable = (tails != heads) & (tails != graph.sink) & (heads != graph.source)
        tails = np.append(tails[is_usable], np.int32(graph.vertex_count))
        heads = np.append(heads[is_usable], np.int32(graph.source))
        self._arcs = arcs[is_usable]
        choices = np.append(graph.choices[self._arcs], len(costs) - 1)
        weights = np.vstack([costs[choices], resources.usage[:, choices]])

        out_degrees = np.bincount(tails, minlength=graph.vertex_count + 1)
        in_degrees = np.bincount(heads, minlength=graph.vertex_count + 1)
        is_interior = (out_degrees == 1) & (in_degrees == 1)
        self.max_term_count = int(np.count_nonzero(out_degrees))
        absolute_weights = np.abs(weights)
        self.magnitudes: Floats = np.minimum(
            absolute_weights.sum(axis=1), self.max_term_count * absolute_weights.max(axis=1)
        )

        first_arcs = np.flatnonzero(~is_interior[tails])
        next_arcs = np.empty(graph.vertex_count + 1, np.int64)
        next_arcs[tails] = np.arange(len(tails))
        #: Offsets and arcs in CSR format, by chain.
        self._chains = (np.zeros(len(first_arcs) + 1, np.int64), np.empty(len(tails), np.int64))
        chain_heads = np.empty(len(first_arcs), np.int32)
        chain_weights = np.zeros((len(first_arcs), len(weights)))
        _contract_chains(
            first_arcs,
            heads,
            is_interior,
            next_arcs,
            np.ascontiguousarray(weights),
            *self._chains,
            chain_heads,
            chain_weights,
        )

        is_junction = ~is_interior & (out_degrees + in_degrees > 0)
        is_junction[graph.sink] = True
        new_indices = np.cumsum(is_junction, dtype=np.int32) - np.int32(1)
        self.vertex_count = int(new_indices[-1]) + 1
        self.start = self.vertex_count - 1
        self.sink = int(new_indices[graph.sink])
        starts, self._link_chains = group_by(new_indices[chain_heads], self.vertex_count)
        self.links = Links(
            starts,
            new_indices[tails[first_arcs[self._link_chains]]],
            new_indices[chain_heads[self._link_chains]],
            chain_weights[self._link_chains],
        )
        positions, _, _ = sort_topologically(self.vertex_count, self.links.tails, self.links.heads)
        self.order: Ints | None = np.argsort(positions) if positions.min() >= 0 else None

    def expand_links(self, links: Ints) -> Ints:
        """Return the original arcs of ``links``, ordered by link and then along each chain."""
        starts, chain_arcs = self._chains
        chains = self._link_chains[links]
        arc_indices = chain_arcs[concatenate_ranges(starts[chains], starts[chains + 1] - starts[chains])]
        return self._arcs[arc_indices[arc_indices < len(self._arcs)]]  # Without the artificial arc to the source.

    @cached_property
    def reverse(self) -> Self:
        """The core with every link reversed, and ``start`` and ``sink`` swapped."""
        links = self.links
        starts, by_tail = group_by(links.tails, self.vertex_count)
        reversed_core: Self = copy.copy(self)
        reversed_core.links = Links(starts, links.heads[by_tail], links.tails[by_tail], links.weights[by_tail])
        reversed_core.start = self.sink
        reversed_core.sink = self.start
        reversed_core.order = None if self.order is None else self.order[::-1].copy()
        reversed_core._link_chains = self._link_chains[by_tail]
        return reversed_core


@kernel
def _contract_chains(
    first_arcs: Ints,
    heads: Nodes,
    is_interior: Bools,
    next_arcs: Ints,
    weights: Floats,
    chain_starts: Ints,
    chain_arcs: Ints,
    chain_heads: Nodes,
    chain_weights: Floats,
) -> None:
    """Follow each of ``first_arcs`` through the interior vertices, recording the chain's arcs, head and weights."""
    count = 0
    for chain in range(len(first_arcs)):
        arc = first_arcs[chain]
        while True:
            chain_arcs[count] = arc
            count += 1
            for column in range(len(weights)):
                chain_weights[chain, column] += weights[column, arc]
            if not is_interior[heads[arc]]:
                break
            arc = next_arcs[heads[arc]]
        chain_starts[chain + 1] = count
        chain_heads[chain] = heads[arc]
