"""Resource limits specified in a graph file."""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.types import AnyArray, Ints


class ArcLimits(NamedTuple):
    """The arguments of ``subject_to``."""

    uses: AnyArray
    lower: AnyArray
    upper: AnyArray


class Resources(NamedTuple):
    """Resource consumption and limits. ``arc_uses`` and ``vertex_uses`` have one column per resource."""

    arc_uses: AnyArray
    vertex_uses: AnyArray
    lower: AnyArray
    upper: AnyArray

    def to_arc_limits(self, tails: Ints, heads: Ints, source: int, sink: int) -> ArcLimits:
        """Return the limits with ``vertex_uses`` added to the uses of the incident arcs.

        A path has two arcs at an interior vertex, so each arc gets half of that vertex's use. An arc at ``source`` or
        ``sink`` gets the full use.
        """
        shares = self.vertex_uses / 2
        shares[[source, sink]] = self.vertex_uses[[source, sink]]
        uses = self.arc_uses + shares[tails] + shares[heads] if shares.any() else self.arc_uses
        return ArcLimits(np.ascontiguousarray(uses.T), self.lower, self.upper)
