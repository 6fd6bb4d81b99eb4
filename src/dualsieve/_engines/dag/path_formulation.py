"""The ideal formulation of a path: a unit flow."""

import numpy as np
from scipy.sparse import vstack

from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Ints, Nodes


def build_path_structure(
    vertices: Nodes, tails: Nodes, heads: Nodes, terminals: Nodes, arcs: Ints, layers: Nodes
) -> Structure:
    """Return a flow conservation row for each of the sorted ``vertices``, then an inflow row per required vertex.

    ``terminals`` contains the source, the sink and the required vertices. The sets are the topological layers: each arc
    leads to a higher layer, so a path uses at most one of the ``arcs`` that leave a layer.
    """
    leaving, entering = (
        build_set_matrix(np.searchsorted(vertices, ends[arcs]), arcs, len(vertices), len(tails))
        for ends in (tails, heads)
    )
    balance = 1.0 * (vertices == terminals[0]) - (vertices == terminals[1])
    waypoint_rows = np.searchsorted(vertices, np.setdiff1d(terminals[2:], terminals[:1]))
    right_hand_sides = np.append(balance, np.ones(len(waypoint_rows)))
    system = LinearRows(vstack([leaving - entering, entering[waypoint_rows]]), right_hand_sides, right_hand_sides)
    return Structure(system, build_set_matrix(layers, arcs, int(layers.max(initial=-1)) + 1, len(tails)))
