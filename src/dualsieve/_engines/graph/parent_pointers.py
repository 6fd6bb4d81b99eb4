"""Path reconstruction from parent pointers."""

import numpy as np

from dualsieve._runtime.jit import kernel
from dualsieve._runtime.types import Ints, Nodes


def trace_from_root(parent: Nodes, parent_arc: Nodes, node: int, max_length: int) -> Ints:
    """Return the arcs, at most ``max_length``, from the root to ``node``."""
    arcs = np.empty(max_length, np.int64)
    return arcs[: trace_to_root(parent, parent_arc, node, arcs)][::-1].copy()


@kernel
def trace_to_root(parent: Nodes, parent_arc: Nodes, node: int, arcs: Ints) -> int:
    """Write the arcs from ``node`` up to the root, whose parent is -1, into ``arcs``. Return their count."""
    count = 0
    while parent[node] >= 0:
        arcs[count] = parent_arc[node]
        count += 1
        node = parent[node]
    return count
