"""Duals of the path formulation, from the forward and backward passes. O(E)."""

import numpy as np

from dualsieve._engines.dag.passes import LayerArcs, run_backward_pass, run_forward_pass
from dualsieve._runtime.types import Floats, Ints


def compute_potentials(
    arcs: LayerArcs, costs: Floats, vertex_count: int, source: int, sinks: Ints
) -> tuple[Floats, float]:
    """Return finite potentials with ``p[tail] - p[head] <= cost`` on each arc, and the magnitude of their sums.

    The potentials are the distances to ``sinks`` when a path may also stop at any vertex for a penalty. The penalty
    keeps them finite, and is large enough that no optimal path stops early. The source's potential is the optimum, or
    positive if no sink is reachable. A sink's potential is 0, or less if it is unreachable.
    """
    from_source = np.full(vertex_count, np.inf)
    from_source[source] = 0.0
    run_forward_pass(arcs, costs, from_source)
    optimum = from_source[sinks].min(initial=np.inf)
    stop_penalty = (optimum if optimum < np.inf else 1.0) - from_source.min()
    to_sink = np.full(vertex_count, stop_penalty)
    to_sink[sinks] = 0.0
    run_backward_pass(arcs, costs, from_source, to_sink, np.full(len(costs), np.inf))
    return to_sink, float(max(np.abs(to_sink).max(), -from_source.min()))
