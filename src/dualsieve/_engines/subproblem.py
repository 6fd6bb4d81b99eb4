"""The node type of k-best enumeration: a subset of the solutions, with its best and second-best totals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsieve._engines.results import MarginalTable
from dualsieve._runtime.types import Ints


class Subproblem(NamedTuple):
    #: An entry ``c`` requires choice c, and ``~c`` bans it.
    decisions: Ints
    selected: Ints
    #: The second-best total (inf if none), and a decision that the best solution satisfies and the second best
    #: violates. The total is NaN if the engine's ``SubproblemSolver`` leaves both to ``Engine.find_second_best``.
    second_best_total: float
    branching_decision: int
    #: Engine-specific state for warm-starting the next solve.
    warm_start: Any = None


#: Solves a subproblem. It takes the decisions (the parent's plus one), the parent, and whether the parent's best
#: solution is still feasible.
SubproblemSolver = Callable[[Ints, Subproblem | None, bool], Subproblem]


def find_separating_decision(selected: Ints, other: Ints) -> int | None:
    """Return a decision that ``selected`` satisfies and ``other`` violates, or ``None`` if they are equal."""
    differing = np.append(np.setdiff1d(selected, other), ~np.setdiff1d(other, selected))
    return int(differing[0]) if differing.size else None


def find_second_best_in_table(table: MarginalTable, selected: Ints) -> tuple[float, int]:
    """Return the second-best total and a separating decision. Any other solution flips at least one choice."""
    tie_decision = find_separating_decision(selected, table.selected)
    if tie_decision is not None:
        return table.optimum, tie_decision
    flipped_totals = np.append(table.forced, np.inf)
    flipped_totals[table.selected] = table.selected_banned
    choice = int(np.argmin(flipped_totals))
    return float(flipped_totals[choice]), choice if choice in selected else ~choice
