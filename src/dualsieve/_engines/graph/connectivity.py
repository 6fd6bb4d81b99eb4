"""Edge lists as input to ``scipy.sparse.csgraph``. SciPy is slow to import, so it is imported on first use."""

from typing import TYPE_CHECKING

import numpy as np

from dualsieve._runtime.types import Nodes

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def build_adjacency_matrix(size: int, tails: Nodes, heads: Nodes) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(size, size))


def label_components(size: int, tails: Nodes, heads: Nodes, connection: str = "weak") -> Nodes:
    """Return the component of each node. ``connection`` is "weak" or "strong"."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(build_adjacency_matrix(size, tails, heads), connection=connection)[1]
