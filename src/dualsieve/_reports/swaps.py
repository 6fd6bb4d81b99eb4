"""The changes to the best solution that forcing one more choice requires."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Bools, Ints

NO_CHOICE = -1


class Swap(NamedTuple):
    """A dropped choice and the choice that replaces it. Either can be ``NO_CHOICE``."""

    dropped: int
    added: int


def compute_swaps(displayed: DisplayedChoices, best: Bools, choice: int, limits: SolveLimits) -> list[Swap]:
    """Return the swaps from ``best`` to an optimal solution that contains ``choice``. That solution must exist.

    In a matrix, each swap reassigns one row and is followed by the swap of the row that it displaces.
    """
    required = np.zeros(best.shape, bool)
    required.flat[choice] = True
    forced_solution = displayed.constraint.restrict(required=required).view.solve_to_optimality(limits)
    added = np.flatnonzero(forced_solution.chosen & ~best)
    dropped = np.flatnonzero(best & ~forced_solution.chosen)
    if displayed.is_matrix:
        swaps = _build_row_swaps(displayed, dropped, added)
        chain = _find_connected_swaps(displayed, swaps, choice)
        # With tied optima, the solver can also reassign rows unrelated to ``choice``.
        if len(chain) == len(swaps) or _is_total_attained(displayed, best, chain, forced_solution.total, limits):
            return chain
        return list(dict.fromkeys(chain + swaps))
    # The costs are on the arcs, which are indexed after the vertices.
    if displayed.path and displayed.durations is None:
        added = added[added >= displayed.count]
        dropped = dropped[dropped >= displayed.count]
    else:
        added = displayed.get_selected(forced_solution.chosen)
        added = added[~best.flat[added]]
        dropped = displayed.get_selected(best)
        dropped = dropped[~forced_solution.chosen.flat[dropped]]
    return [Swap(NO_CHOICE, flat_index) for flat_index in added.tolist()] + [
        Swap(flat_index, NO_CHOICE) for flat_index in dropped.tolist()
    ]


def _build_row_swaps(displayed: DisplayedChoices, dropped: Ints, added: Ints) -> list[Swap]:
    """Pair the ``dropped`` and ``added`` choices of each matrix row. A surplus choice is paired with ``NO_CHOICE``."""
    by_row: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, flat_indices in enumerate((dropped, added)):
        for flat_index, row in zip(
            flat_indices.tolist(), displayed.choices.to_coordinates(flat_indices)[0].tolist(), strict=True
        ):
            by_row[row][side].append(flat_index)
    return [Swap(*swap) for sides in by_row.values() for swap in zip_longest(*sides, fillvalue=NO_CHOICE)]


def _find_connected_swaps(displayed: DisplayedChoices, swaps: list[Swap], choice: int) -> list[Swap]:
    """Return the ``swaps`` connected through shared columns to the swap that adds ``choice``, in depth-first order."""

    def get_columns(swap: Swap) -> list[int]:
        return [int(displayed.choices.to_coordinates(flat_index)[1]) for flat_index in swap if flat_index != NO_CHOICE]

    swaps_by_column = defaultdict(list)
    for swap in swaps:
        for column in get_columns(swap):
            swaps_by_column[column].append(swap)
    stack = [swap for swap in swaps if swap.added == choice]
    chain: dict[Swap, None] = {}  # An ordered set.
    while stack:
        swap = stack.pop()
        chain[swap] = None
        for column in get_columns(swap):
            stack += swaps_by_column.pop(column, [])
    return list(chain)


def _is_total_attained(
    displayed: DisplayedChoices, best: Bools, swaps: list[Swap], total: float, limits: SolveLimits
) -> bool:
    """Return whether applying only ``swaps`` to ``best`` gives a feasible solution with total ``total``."""
    chosen = best.copy()
    for swap in swaps:
        for flat_index in set(swap) - {NO_CHOICE}:
            chosen.flat[flat_index] = flat_index == swap.added
    try:
        restricted = displayed.constraint.restrict(allowed=chosen, required=chosen)
        return restricted.view.solve_to_optimality(limits).total == total
    except Infeasible:
        return False
