"""Rank encoding for OR-Tools CP variables whose values span a wide range.

A domain with holes costs that solver one bit per integer between its bounds, and aborts the process at 2**32 of them.
A variable with a wide range is therefore channeled to an auxiliary variable for the rank of its value. Holes are
created only in the auxiliary variable.
"""

from typing import Any

from dualsieve._interfaces.channeling import Channel
from dualsieve._interfaces.ortools_cp.hooks import OrtoolsHook

#: Maximum distance between the smallest and largest values of a domain in which holes are created.
_MAX_DOMAIN_SPAN = 2**20


def compress_channel(solver: Any, channel: Channel) -> Channel:
    """Return ``channel`` if its values span at most ``_MAX_DOMAIN_SPAN``, else an equivalent on a rank variable."""
    variable = channel.variable
    low = variable.Min()
    high = variable.Max()
    values = sorted(channel.get_domain())
    values_in_bounds = [value for value in values if low <= value <= high]
    if not values_in_bounds or values_in_bounds[-1] - values_in_bounds[0] <= _MAX_DOMAIN_SPAN:
        return channel
    rank_variable = solver.IntVar(0, len(values) - 1)

    def propagate_ranks() -> None:
        rank_variable.RemoveValues([rank for rank, value in enumerate(values) if not variable.Contains(value)])
        variable.SetRange(values[rank_variable.Min()], values[rank_variable.Max()])

    solver.Add(
        OrtoolsHook(
            solver,
            [variable, rank_variable],
            cost=None,
            propagate_initially=propagate_ranks,
            propagate=propagate_ranks,
            on_change=None,
        )
    )
    ranks = {value: rank for rank, value in enumerate(values)}
    choices = {ranks[value]: choice for value, choice in channel.choices.items()}
    return Channel(
        rank_variable,
        choices,
        None if channel.absent_value is None else ranks[channel.absent_value],
        channel.presence_choice,
    )
