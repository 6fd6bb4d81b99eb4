"""Vertex marginals derived from arc marginals. Valid under any side constraints.

A path visits a vertex if and only if it uses an incident arc, and avoids it if and only if one of its arcs spans it.
"""

import numpy as np

from dualsieve._engines.dag.engine import Dag
from dualsieve._engines.dag.shortest_paths import compute_min_covering
from dualsieve._engines.results import MarginalTable
from dualsieve._runtime.types import Bools, Nodes


def derive_vertex_marginals(dag: Dag, arc_marginals: MarginalTable) -> MarginalTable:
    """Return the vertex marginals: exact where ``arc_marginals`` are exact, and otherwise bounds. O(E log V)."""
    totals = arc_marginals.forced[dag.sorted_arcs]
    on_path = np.isin(dag.sorted_arcs, arc_marginals.selected)
    visited = np.append(dag.tail_positions[on_path], dag.terminal_positions[1])
    is_proven = on_path if arc_marginals.proven is None else on_path | arc_marginals.proven[dag.sorted_arcs]
    # By vertex: the minimum forced total of its in-arcs, of its out-arcs, and of its arcs whose totals are exact.
    entering, leaving, attained = np.full((3, dag.vertex_count), np.inf)
    for min_totals, positions in ((entering, dag.head_positions), (leaving, dag.tail_positions)):
        endpoints = dag.sorted_vertices[positions]
        np.minimum.at(min_totals, endpoints, totals)
        np.minimum.at(attained, endpoints[is_proven], totals[is_proven])
    forced = np.maximum(entering, leaving)
    selected = dag.sorted_vertices[visited].astype(np.int64)
    forced[selected] = arc_marginals.optimum
    banned = compute_min_covering(
        len(dag.sorted_vertices), dag.tail_positions, dag.head_positions, totals, visited, tail_offset=1
    )
    return MarginalTable(
        arc_marginals.optimum, selected, forced, banned, arc_marginals.is_exact, proven=attained <= forced
    )


def find_mandatory_vertices(dag: Dag, keep: Bools) -> Nodes:
    """Return the vertices on every solution. ``keep`` must mark exactly the arcs that some solution uses."""
    vertex_count = len(dag.sorted_vertices)
    is_kept = keep[dag.sorted_arcs]
    span_starts = np.bincount(dag.tail_positions[is_kept] + 1, minlength=vertex_count)
    span_ends = np.bincount(dag.head_positions[is_kept], minlength=vertex_count)
    source, sink = dag.terminal_positions[:2].tolist()
    path_range = slice(source, sink + 1)
    return dag.sorted_vertices[path_range][np.cumsum(span_starts - span_ends)[path_range] == 0]
