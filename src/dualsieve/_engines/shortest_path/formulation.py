"""A path as a unit flow that enters each vertex at most once. A 0/1 point is a path plus any disjoint cycles."""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from dualsieve._engines.exact_solver import Cuts
from dualsieve._engines.graph.connectivity import label_components
from dualsieve._engines.lp.formulation import Structure, build_set_matrix
from dualsieve._engines.shortest_path.network import PathNetwork
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools, Ints


def build_path_structure(network: PathNetwork) -> Structure:
    """Build a flow-balance row for each used vertex, in order, and then an inflow row for each.

    The inflow of a required vertex is fixed at 1. An undirected graph has two more columns per edge, its forward and
    backward flow, and a row that sums them.
    """
    arc_count = len(network.tails)
    vertices = network.find_used_vertices()
    leaving, entering = (
        build_set_matrix(np.searchsorted(vertices, ends), np.arange(arc_count), len(vertices), arc_count)
        for ends in (network.tails, network.heads)
    )
    balance = 1.0 * (vertices == network.source) - (vertices == network.sink)
    capacity = 1.0 * (vertices != network.source)
    lower = np.append(balance, np.where(np.isin(vertices, network.required_vertices), 1.0, -np.inf))
    upper = np.append(balance, capacity)
    if network.directed:
        system = LinearRows(vstack([leaving - entering, entering]), lower, upper)
    else:
        no_flow = csr_array(leaving.shape)
        leaving, entering = hstack([no_flow, leaving, entering]), hstack([no_flow, entering, leaving])
        identity = eye_array(arc_count)
        system = LinearRows(vstack([leaving - entering, entering]), lower, upper)
        system = system.with_rows(hstack([identity, -identity, -identity]), np.zeros(arc_count), np.zeros(arc_count))
    return Structure(system, csr_array(entering), is_ideal=False, is_bounded=network.directed)


def to_path_point(network: PathNetwork, selected: Ints) -> Bools:
    """Return the path ``selected`` as a 0/1 vector over all columns of the formulation."""
    arc_count = len(network.tails)
    point = np.zeros(arc_count if network.directed else 3 * arc_count, bool)
    point[selected] = True
    if not network.directed:
        path = network.sort_along_path(selected)
        is_reversed = network.compute_path_vertices(path)[:-1] != network.tails[path]
        # The columns are three blocks of ``arc_count``: the edges, their forward flows, and their backward flows.
        point[path + arc_count * (1 + is_reversed)] = True
    return point


def separate_subtour_cuts(network: PathNetwork, point: Bools) -> Cuts | None:
    """Return subtour elimination cuts: a path uses at most k - 1 arcs among the k vertices of a cycle in ``point``."""
    selected = np.flatnonzero(point[: len(network.tails)])
    detached = np.setdiff1d(selected, network.sort_along_path(selected))
    if not detached.size:
        return None
    component = label_components(network.size, network.tails[detached], network.heads[detached])
    cycles = np.unique(component[network.tails[detached]])
    tail_component = component[network.tails]
    internal_arcs = np.flatnonzero((tail_component == component[network.heads]) & np.isin(tail_component, cycles))
    matrix = build_set_matrix(
        np.searchsorted(cycles, tail_component[internal_arcs]), internal_arcs, len(cycles), len(point)
    )
    return Cuts(matrix, np.bincount(component)[cycles].astype(np.float64) - 1)
