"""The 1-tree bound of Held and Karp (1970) on a tour, and its exact forced totals.

A 1-tree is a spanning tree on all vertices except 0, plus two edges at 0. Every tour is a 1-tree. A multiplier on each
vertex is added to the costs of its edges, which shifts all tours equally, and is adjusted to drive the tree's degrees
towards 2.

Forcing an edge into the minimum 1-tree removes the maximum-cost edge on the tree path between its ends. If that path
has the costs 2, 5 and 3, forcing an edge of cost 7 adds 2. A tree takes O(m + n²) by Prim's algorithm, and so do the
forced totals.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.tsp.tuning import DEFLECTION, STALL_FRACTION
from dualsieve._runtime.jit import kernel, subroutine
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Bools, Floats, Ints


class TourEdges(NamedTuple):
    """An edge list without self-loops."""

    firsts: Ints
    seconds: Ints
    costs: Floats
    required: Bools

    def select(self, keep: Bools) -> "TourEdges":
        return TourEdges(self.firsts[keep], self.seconds[keep], self.costs[keep], self.required[keep])

    def compute_degrees(self, mask: Bools, size: int) -> Ints:
        return np.bincount(self.firsts[mask], minlength=size) + np.bincount(self.seconds[mask], minlength=size)


@subroutine
def _build_incidence(edges: TourEdges, size: int) -> tuple[Ints, Ints, Ints]:
    """Return incidence lists in CSR format: the start offsets, the edges, and their other ends."""
    starts = np.zeros(size + 1, np.int64)
    for edge in range(len(edges.costs)):
        starts[edges.firsts[edge] + 1] += 1
        starts[edges.seconds[edge] + 1] += 1
    for vertex in range(size):
        starts[vertex + 1] += starts[vertex]
    cursor = starts.copy()
    incident_edges = np.empty(starts[size], np.int64)
    neighbours = np.empty(starts[size], np.int64)
    for edge in range(len(edges.costs)):
        for end in (edges.firsts[edge], edges.seconds[edge]):
            incident_edges[cursor[end]] = edge
            neighbours[cursor[end]] = edges.firsts[edge] + edges.seconds[edge] - end
            cursor[end] += 1
    return starts, incident_edges, neighbours


@subroutine
def _compute_weight(edges: TourEdges, multipliers: Floats, edge: int) -> float:
    """Return the Lagrangian cost of ``edge``, or -inf if it is required."""
    if edges.required[edge]:
        return -np.inf
    return edges.costs[edge] + multipliers[edges.firsts[edge]] + multipliers[edges.seconds[edge]]


@subroutine
def _build_one_tree(edges: TourEdges, incidence: tuple[Ints, Ints, Ints], multipliers: Floats, tree: Ints) -> bool:
    """Fill ``tree`` with the two edges at vertex 0, lower cost first, and then the rest in Prim's order from vertex 1.

    Return whether a 1-tree exists.
    """
    starts, incident_edges, neighbours = incidence
    size = len(multipliers)
    keys = np.full(size, np.inf)
    entering = np.empty(size, np.int64)
    is_in_tree = np.zeros(size, np.bool_)
    frontier = np.empty(size, np.int64)
    frontier_size = 0
    is_in_tree[0] = True
    vertex = 1
    for tree_index in range(2, size):
        is_in_tree[vertex] = True
        for slot in range(starts[vertex], starts[vertex + 1]):
            other = neighbours[slot]
            if is_in_tree[other]:
                continue
            weight = _compute_weight(edges, multipliers, incident_edges[slot])
            if weight < keys[other]:
                if keys[other] == np.inf:
                    frontier[frontier_size] = other
                    frontier_size += 1
                keys[other] = weight
                entering[other] = incident_edges[slot]
        if not frontier_size:
            return False
        nearest_slot = 0
        min_weight = np.inf
        for slot in range(frontier_size):
            if keys[frontier[slot]] < min_weight:
                min_weight = keys[frontier[slot]]
                nearest_slot = slot
        vertex = frontier[nearest_slot]
        frontier_size -= 1
        frontier[nearest_slot] = frontier[frontier_size]
        tree[tree_index] = entering[vertex]
    tree[0] = -1
    # Select the two minimum-weight edges at vertex 0, whose slots are ``0:starts[1]``.
    for tree_index in range(2):
        min_weight = np.inf
        first_edge = tree[0]
        for slot in range(starts[1]):
            weight = _compute_weight(edges, multipliers, incident_edges[slot])
            if weight < min_weight and incident_edges[slot] != first_edge:
                min_weight = weight
                tree[tree_index] = incident_edges[slot]
    return starts[1] >= 2


@subroutine
def _compute_bound(edges: TourEdges, multipliers: Floats, tree: Ints, excess: Floats) -> float:
    """Return the Lagrangian total of ``tree`` minus a rounding margin. Write the degrees minus 2 to ``excess``."""
    excess[:] = -2.0
    total = 0.0
    magnitude = 0.0
    for edge in tree:
        excess[edges.firsts[edge]] += 1
        excess[edges.seconds[edge]] += 1
        total += edges.costs[edge]
        magnitude += abs(edges.costs[edge])
    for vertex in range(len(multipliers)):
        total += excess[vertex] * multipliers[vertex]
        # The weight is the degree plus 2: the multiplier occurs once per edge, and twice in the constant term.
        magnitude += (4 + excess[vertex]) * abs(multipliers[vertex])
    return total - (len(tree) + 8) * EPSILON * magnitude


@kernel
def run_subgradient_ascent(
    edges: TourEdges, multipliers: Floats, cutoff: float, target: float, step_count: int, factor: float
) -> tuple[float, Ints, Floats]:
    """Take subgradient steps towards ``target`` until the bound exceeds ``cutoff``.

    The best point is left in ``multipliers``. Return its bound (``inf`` if there is no 1-tree), its tree, and the
    fraction of the trees that contain each edge.
    """
    size = len(multipliers)
    incidence = _build_incidence(edges, size)
    point = multipliers.copy()
    tree = np.empty(size, np.int64)
    best_tree = np.empty(size, np.int64)
    excess = np.empty(size)
    direction = np.zeros(size)
    frequencies = np.zeros(len(edges.costs))
    best_bound = -np.inf
    stall_count = 0
    for _ in range(step_count):
        if not _build_one_tree(edges, incidence, point, tree):
            return np.inf, best_tree, frequencies
        bound = _compute_bound(edges, point, tree, excess)
        squared_norm = 0.0
        for vertex in range(size):
            frequencies[tree[vertex]] += 1 / step_count
            direction[vertex] = (1 - DEFLECTION) * excess[vertex] + DEFLECTION * direction[vertex]
            squared_norm += excess[vertex] ** 2
        is_tour = squared_norm == 0
        stall_count += 1
        if bound > best_bound or is_tour:
            best_bound = bound
            stall_count = 0
            for vertex in range(size):
                multipliers[vertex] = point[vertex]
                best_tree[vertex] = tree[vertex]
        if is_tour or best_bound > cutoff:
            break
        if stall_count > STALL_FRACTION * step_count:
            factor /= 2
            stall_count = 0
        for vertex in range(size):
            point[vertex] += factor * (target - bound) / squared_norm * direction[vertex]
    return best_bound, best_tree, frequencies


@kernel
def compute_regrets(edges: TourEdges, multipliers: Floats, tree: Ints) -> Floats:
    """Return the cost increase from forcing each edge into ``tree``, the minimum 1-tree under ``multipliers``."""
    size = len(multipliers)
    # For each pair of vertices, the maximum weight of a removable edge on the tree path between them.
    max_path_weight = np.full((size, size), -np.inf)
    tree_vertices = np.ones(size, np.int64)
    is_in_tree = np.zeros(size, np.bool_)
    is_in_tree[1] = True
    for tree_index in range(2, size):
        parent = edges.firsts[tree[tree_index]]
        vertex = edges.seconds[tree[tree_index]]
        if is_in_tree[vertex]:
            parent, vertex = vertex, parent
        weight = _compute_weight(edges, multipliers, tree[tree_index])
        for other in tree_vertices[: tree_index - 1]:
            max_path_weight[vertex, other] = max_path_weight[other, vertex] = max(
                max_path_weight[parent, other], weight
            )
        tree_vertices[tree_index - 1] = vertex
        is_in_tree[vertex] = True
    # An edge at vertex 0 replaces the higher-cost tree edge at vertex 0.
    max_path_weight[0, :] = max_path_weight[:, 0] = _compute_weight(edges, multipliers, tree[1])
    regrets = np.empty(len(edges.costs))
    for edge in range(len(regrets)):
        first = edges.firsts[edge]
        second = edges.seconds[edge]
        rounding = 4 * EPSILON * (abs(edges.costs[edge]) + abs(multipliers[first]) + abs(multipliers[second]))
        weight = edges.costs[edge] + multipliers[first] + multipliers[second] - rounding
        regrets[edge] = np.inf if edges.required[edge] else max(weight - max_path_weight[first, second], 0.0)
    for edge in tree:
        regrets[edge] = 0.0
    return regrets
