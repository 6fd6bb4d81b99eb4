"""User-specified row or column counts, and the messages that explain their infeasibility."""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.min_cost_flow.transportation_network import Counts
from dualsieve._engines.results import InfeasibilityCause, MessageItems
from dualsieve._runtime.types import Bools, Floats, Ints, Nodes

ROW_LOWER_HINT = "let rows go without a column with row_lower=0"


class CountBounds(NamedTuple):
    """Integral lower and upper counts of the rows or the columns. ``upper`` may be inf."""

    #: "row" or "column".
    kind: str
    lower: Floats
    upper: Floats

    def get_argument_name(self, bound_name: str) -> str:
        """Return the name of the argument that sets ``bound_name``, which is "lower" or "upper"."""
        return f"row_{bound_name}" if self.kind == "row" else bound_name

    def to_integer_counts(self, opposite_count: int) -> Counts:
        """Return the counts as integers, clipped for a line with ``opposite_count`` possible pairs."""
        # An unattainable lower count is clipped to ``opposite_count + 1``, so it stays infeasible.
        lower = np.minimum(self.lower, opposite_count + 1).astype(np.int64)
        return Counts(lower, np.minimum(self.upper, opposite_count).astype(np.int64))

    def check_order(self) -> None:
        inverted = np.flatnonzero(self.lower > self.upper)[:1]
        if inverted.size:
            line = inverted[0]
            counts_text = f"the lower count {self.lower[line]:.0f} above its upper count {self.upper[line]:.0f}"
            raise InfeasibilityCause(
                "{} has " + counts_text + _format_hint(self, self), MessageItems(self.kind, inverted)
            )

    def check_required(self, required_counts: Ints) -> None:
        """Raise ``InfeasibilityCause`` if a line's ``required_counts`` exceeds its upper count."""
        exceeded = np.flatnonzero(required_counts > self.upper)[:1]
        if exceeded.size:
            line = exceeded[0]
            required_text = _format_pair_count(required_counts[line], "required pair")
            counts_text = f"{required_text}, but its upper count is {self.upper[line]:.0f}"
            raise InfeasibilityCause(
                "{} has " + counts_text + f"; raise {self.get_argument_name('upper')}",
                MessageItems(self.kind, exceeded),
            )


def check_totals(rows: CountBounds, columns: CountBounds) -> None:
    """Raise ``InfeasibilityCause`` if the counts alone are infeasible."""
    rows.check_order()
    columns.check_order()
    for demand_side, supply_side in ((rows, columns), (columns, rows)):
        demand = demand_side.lower.sum()
        capacity = supply_side.upper.sum()
        if demand > capacity:
            demand_text = f"the {demand_side.kind}s need {_format_pair_count(demand)} in all"
            raise InfeasibilityCause(
                f"{demand_text}, but the {supply_side.kind}s have room for {capacity:.0f}"
                + _format_hint(demand_side, supply_side)
            )


class CutSide(NamedTuple):
    """The rows or the columns in an infeasible cut, and that side's endpoint of every allowed pair."""

    bounds: CountBounds
    is_in_cut: Bools
    endpoints: Nodes


def describe_shortage(deficit_lines: CutSide, saturated_lines: CutSide, required: Bools) -> InfeasibilityCause:
    """Explain that ``deficit_lines`` lack pairs even with ``saturated_lines`` full and all their other pairs selected.

    ``required`` is a mask over the allowed pairs.
    """
    demand_side, is_deficient, deficit_endpoints = deficit_lines
    supply_side, is_saturated, opposite_endpoints = saturated_lines
    required_counts = np.bincount(deficit_endpoints[required], minlength=len(is_deficient))
    demand = _format_pair_count(np.maximum(demand_side.lower, required_counts)[is_deficient].sum())
    lines = MessageItems(demand_side.kind, np.flatnonzero(is_deficient))
    outside_count = np.count_nonzero(is_deficient[deficit_endpoints] & ~is_saturated[opposite_endpoints])
    if not is_saturated.any():
        hint = f"allow more pairs or reduce {demand_side.get_argument_name('lower')}"
        return InfeasibilityCause(f"{{}} must get {demand}, but can get only {outside_count}; {hint}", lines)
    capacity = supply_side.upper[is_saturated].sum() - np.count_nonzero(
        required & is_saturated[opposite_endpoints] & ~is_deficient[deficit_endpoints]
    )
    message = f"{{}} must get {demand}, but can get only {capacity + outside_count:.0f} with {{}} full"
    return InfeasibilityCause(
        message + _format_hint(demand_side, supply_side),
        lines,
        MessageItems(supply_side.kind, np.flatnonzero(is_saturated)),
    )


def _format_pair_count(count: float, noun: str = "pair") -> str:
    return f"1 {noun}" if count == 1 else f"{count:.0f} {noun}s"


def _format_hint(demand_side: CountBounds, supply_side: CountBounds) -> str:
    if demand_side.kind == "row" and demand_side.lower.max(initial=0) == 1:
        return f"; raise {supply_side.get_argument_name('upper')}, or {ROW_LOWER_HINT}"
    return f"; raise {supply_side.get_argument_name('upper')} or reduce {demand_side.get_argument_name('lower')}"
