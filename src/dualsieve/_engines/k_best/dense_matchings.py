"""K-best matchings of a dense matrix, from growing cores of its pairs.

A matching within a gap of the optimum uses only pairs whose regret is within that gap. Each pass takes a core of
minimum-regret pairs, and ``cycle_enumeration`` generates the matchings up to the largest regret in the core. With
regrets 2, 3, 3, 8 and 9, a core of three pairs contains every matching within 3. The next pass takes a larger core and
skips the matchings already yielded.

A pass takes O(r^3) for r movable rows, then usually little more than O(n) per matching. With many dead ends it falls
back to partitioning (Chegireddy and Hamacher, 1987), which is polynomial in the worst case.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dualsieve._engines.gap_schedule import compute_core_threshold
from dualsieve._engines.k_best import tuning
from dualsieve._engines.k_best.cycle_enumeration import RankingEdges, iter_matching_batches
from dualsieve._engines.min_cost_flow.bipartite_network import OptimalAssignment
from dualsieve._engines.ranking_fallback import RankingFallback
from dualsieve._model.pairs import Pairs
from dualsieve._runtime.types import Floats, Ints

#: Maximum sum of edge weights for the tie-breaking penalty. Larger sums could round the penalty away.
_MAX_PENALISED_WEIGHT = 2.0**40


class SolvedMatching(NamedTuple):
    """A dense matching problem and its optimum. If ``is_transposed``, the rows of ``optimum`` are cost columns."""

    pairs: Pairs
    is_transposed: bool
    costs: Floats
    is_integral: bool
    optimum: OptimalAssignment
    selected: Ints
    params: tuning.RankingParams


def iter_next_best_matchings(solved: SolvedMatching, regret: Floats, limit: float) -> Iterator[tuple[float, Ints]]:
    """Yield the other matchings with regret up to the finite ``limit``; raise ``RankingFallback`` if too slow."""
    regret[solved.selected] = np.inf
    batches = [solved.selected[None]]
    target_count = min(solved.params.initial_core_pairs, tuning.INITIAL_CORE_PAIRS_PER_ROW * len(solved.selected))
    gap = -np.inf
    while gap < limit:
        gap = compute_core_threshold(regret, target_count, limit)
        choices = np.flatnonzero(regret <= gap)
        target_count = tuning.CORE_GROWTH * max(target_count, len(choices))
        is_too_large = (
            len(choices) > solved.params.max_node_count**2
            or len(_find_movable_rows(solved, choices)) >= solved.params.max_node_count
        )
        if is_too_large:  # Tied second-best solutions may come in any order, so start with a subset of rows.
            gap = float(regret.min())
            choices = _restrict_row_count(solved, np.flatnonzero(regret == gap)[: solved.params.max_node_count**2])
        seen = _to_solution_keys(batches) if len(batches) > 1 else None
        try:
            for totals, solutions in _iter_core_matchings(solved, choices, gap):
                if seen is not None:
                    is_new = np.array([selected.tobytes() not in seen for selected in solutions], bool)
                    totals = totals[is_new]
                    solutions = solutions[is_new]
                batches.append(solutions)
                yield from zip(totals.tolist(), solutions, strict=True)
            if is_too_large:
                raise RankingFallback
        except RankingFallback:
            raise RankingFallback(_to_solution_keys(batches)) from None


def _to_solution_keys(batches: list[Ints]) -> set[bytes]:
    return {selected.tobytes() for batch in batches for selected in batch}


def _find_movable_rows(solved: SolvedMatching, choices: Ints) -> Ints:
    return np.flatnonzero(np.bincount(solved.pairs.to_coordinates(choices)[solved.is_transposed]))


def _restrict_row_count(solved: SolvedMatching, choices: Ints) -> Ints:
    last_row = _find_movable_rows(solved, choices)[: solved.params.max_node_count - 1][-1]
    return choices[solved.pairs.to_coordinates(choices)[solved.is_transposed] <= last_row]


def _iter_core_matchings(solved: SolvedMatching, choices: Ints, gap: float) -> Iterator[tuple[Floats, Ints]]:
    """Yield batches of the matchings within ``gap`` whose new pairs are all in ``choices``."""
    node_count, edges = _build_ranking_edges(solved, choices, gap)
    if solved.is_integral and edges.weights.sum() < _MAX_PENALISED_WEIGHT:
        # A penalty per edge breaks ties in favour of short cycles. Its sum over a set of cycles is below 1/2.
        edges = edges._replace(weights=edges.weights + 0.25 / solved.params.max_node_count)
        # Adding 0.75 admits the penalties, but not the next integer weight.
        gap = min(gap, _MAX_PENALISED_WEIGHT) + 0.75
    return iter_matching_batches(node_count, edges, gap, solved.selected, solved.costs, solved.params)


def _build_ranking_edges(solved: SolvedMatching, choices: Ints, gap: float) -> tuple[int, RankingEdges]:
    """Build the residual graph: one node per movable row and its column, and a last node for all free columns."""
    column, _, potential = solved.optimum
    rows, columns = solved.pairs.to_coordinates(choices)
    if solved.is_transposed:
        rows, columns = columns, rows
    weights = (solved.costs[choices] - solved.optimum.compute_row_duals()[rows]) - potential[columns]
    movable_rows = _find_movable_rows(solved, choices)
    hub = len(movable_rows)
    # Node of each column: ``hub`` if it is free, and -1 if its row is not movable.
    node = np.full(len(potential) - 1, hub)
    node[column] = -1
    node[column[movable_rows]] = np.arange(hub)
    tails = node[column[rows]]
    heads = node[columns]
    edges = RankingEdges(tails, heads, weights, np.where(heads == hub, hub + 1 + columns, heads), rows, choices)
    if len(column) < len(node):
        row_nodes = np.arange(hub)
        no_row = np.full(hub, -1)
        # The fields of ``RankingEdges`` for the edges from the hub, which vacate a column and reassign no row.
        from_hub = (
            np.full(hub, hub),
            row_nodes,
            potential[-1] - potential[column[movable_rows]],
            row_nodes,
            no_row,
            no_row,
        )
        edges = RankingEdges._make(map(np.concatenate, zip(edges, from_hub, strict=True)))
    np.maximum(edges.weights, 0.0, out=edges.weights)
    order = np.lexsort((edges.weights, edges.tails))
    order = order[((edges.heads >= 0) & (edges.weights <= gap))[order]]
    return hub + 1, RankingEdges._make(array[order] for array in edges)
