"""Detection of side constraints that only require visiting vertices, such as "at least 1 arc into this vertex".

A visit row gives each vertex a weight, and each arc the weight of its head, of its tail or of both. If the lower bound
cannot be met when any one weighted vertex is omitted, the row holds exactly for the paths through all of them. O(E) per
row.
"""

import numpy as np

from dualsieve._engines.shortest_path.engine import ShortestPathEngine
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints


def detect_visit_rows(engine: ShortestPathEngine, rows: LinearRows) -> dict[int, Ints]:
    """Map the index of each row that only requires visits to its required vertices."""
    network = engine.network
    candidates = np.flatnonzero((rows.lower > 0) & (rows.rounding == 0) & rows.get_hard_mask())
    usable = _find_usable_arcs(engine)
    ends = np.array([network.tails[usable], network.heads[usable]])
    visits = {}
    for row_index in candidates.tolist():
        coefficients = rows.select_rows(np.array([row_index])).matrix[0, usable]
        for counted_ends in [ends[:1], ends[1:], ends] if network.directed else [ends]:
            weights = np.full(network.size, np.inf)
            for vertices in counted_ends:
                np.minimum.at(weights, vertices, coefficients)
            weights[weights == np.inf] = weights[[network.source, network.sink]] = 0.0
            weighted_vertices = np.flatnonzero(weights)
            if (
                not weighted_vertices.size
                or weights.min() < 0
                or (weights[counted_ends].sum(axis=0) != coefficients).any()
            ):
                continue
            # A visit uses one arc into the vertex and one out of it, so it adds the weight once per counted end.
            contributions = len(counted_ends) * weights[weighted_vertices]
            if (
                contributions.sum() - contributions.min()
                < rows.lower[row_index]
                <= contributions.sum()
                <= rows.upper[row_index]
            ):
                visits[row_index] = weighted_vertices
    return visits


def _find_usable_arcs(engine: ShortestPathEngine) -> Bools:
    """Return a mask that excludes the arcs that trivially lie on no path, including arcs into dead ends."""
    network = engine.network
    usable = np.zeros(len(engine.costs), bool)
    usable[network.forward_star.arcs] = True
    usable &= engine.costs < np.inf
    degrees = np.bincount(np.append(network.tails[usable], network.heads[usable]), minlength=network.size)
    is_passable = degrees > 1
    is_passable[[network.source, network.sink]] = True
    return usable & is_passable[network.tails] & is_passable[network.heads]
