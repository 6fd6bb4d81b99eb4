"""Bipartite row-to-column network, and an optimal assignment on it with its dual solution.

Each row sends one unit to a column. Column j sends a number of units between its lower and upper count to a hub
node with index ``len(lower)``. With potentials v on the columns and the hub, row i has the dual u[i] =
assigned_costs[i] - v[column[i]], and the reduced cost of a pair is (c - u) - v. This evaluation order keeps integers
exact up to 2**53.
"""

from dataclasses import dataclass
from typing import NamedTuple

from dualsieve._runtime.types import Bools, Floats, Ints, Nodes


class Network(NamedTuple):
    """Sparse rows and column counts. Row i may use the entries ``starts[i]:ends[i]``."""

    starts: Ints
    ends: Ints
    columns: Nodes
    costs: Floats
    lower: Ints
    upper: Ints


class OptimalAssignment(NamedTuple):
    """An optimal assignment with optimal potentials."""

    column: Ints
    assigned_costs: Floats
    potential: Floats

    def compute_row_duals(self) -> Floats:
        return self.assigned_costs - self.potential[self.column]


@dataclass(eq=False)
class NoAugmentingPath(Exception):
    """The rows in ``row_mask`` violate Hall's condition: their only adjacent columns are those in ``column_mask``."""

    row_mask: Bools
    column_mask: Bools
