"""Relax circuits to their degree constraints: one outgoing and one incoming arc per node.

This is the assignment relaxation of the TSP, which allows subtours. Building it takes O(m log m) for m arcs. If it
is weak, 1-trees may replace it.
"""

import numpy as np

from dualsieve._engines.tsp.branch_and_bound import TourSearch
from dualsieve._engines.tsp.tuning import TourParams
from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.parsed_model import Circuit, ParsedCpModel
from dualsieve._model.blocks import BipartiteBlock
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import Bools, Floats


def build_circuit_block(parsed_model: ParsedCpModel, circuit: Circuit) -> BipartiteBlock:
    """Build the assignment relaxation of ``circuit``.

    A self-loop, which lets a node be skipped, is an ordinary arc. The degree of a depot, node 0, is unbounded.
    """
    has_depot = circuit.kind == "routes"
    literals = circuit.literals
    nodes, endpoints = np.unique(np.append(circuit.tails, circuit.heads), return_inverse=True)
    endpoints = endpoints.reshape(2, -1)
    variables = np.maximum(literals, ~literals)
    values = (literals >= 0).astype(np.int64)
    is_unfixed = parsed_model.lower_bounds[variables] < parsed_model.upper_bounds[variables]
    is_selected = ~is_unfixed & (parsed_model.lower_bounds[variables] == values)
    degree_bounds = []
    for arc_nodes in endpoints:
        residual_degrees = np.maximum(1.0 - np.bincount(arc_nodes[is_selected], minlength=len(nodes)), 0)
        bounds = np.column_stack([residual_degrees, residual_degrees])
        if has_depot:
            bounds[nodes == 0] = 0, np.inf
        degree_bounds.append(bounds)
    return BipartiteBlock(
        kind="multiple circuit" if has_depot else "circuit",
        size_text=format_count(len(nodes), "node"),
        variables=variables[is_unfixed],
        values=values[is_unfixed],
        rows=endpoints[0, is_unfixed],
        columns=endpoints[1, is_unfixed],
        row_bounds=degree_bounds[0],
        column_bounds=degree_bounds[1],
        is_equivalent=False,
    )


def compute_two_cycle_fraction(arcs: BipartiteBlock, chosen: Bools) -> float:
    """Return the fraction of the ``chosen`` arcs, excluding self-loops, in two-cycles.

    Symmetric costs make it large.
    """
    is_selected = chosen[: len(arcs.rows)] & (arcs.rows != arcs.columns)
    tails = arcs.rows[is_selected]
    heads = arcs.columns[is_selected]
    node_count = len(arcs.row_bounds)
    return float(np.isin(tails * node_count + heads, heads * node_count + tails).sum() / max(len(tails), 1))


def create_tour_search(
    arcs: BipartiteBlock, costs: Floats, is_integral: bool, two_cycle_fraction: float, is_complete: bool
) -> TourSearch | None:
    """Return a 1-tree search for a Hamiltonian circuit if it is likely to beat the assignment bound, else ``None``.

    ``is_complete`` says that the model consists only of the circuit and linear rows.
    """
    node_count = len(arcs.row_bounds)
    has_parallel_arcs = len(costs) > len(arcs.rows)
    is_tour = arcs.kind == "circuit" and (arcs.row_bounds == 1).all() and (arcs.rows != arcs.columns).all()
    if not is_tour or has_parallel_arcs or not 3 <= node_count <= tuning.MAX_TOUR_NODES:
        return None
    if not is_complete:
        should_use_one_trees = two_cycle_fraction >= tuning.NO_TRIAL_TWO_CYCLE_FRACTION
    else:
        should_use_one_trees = (
            two_cycle_fraction >= tuning.ONE_TREE_TWO_CYCLE_FRACTION or node_count <= tuning.SMALL_TOUR_NODES
        )
    return (
        TourSearch(node_count, arcs.rows, arcs.columns, costs, is_integral, TourParams())
        if should_use_one_trees
        else None
    )
