"""Square grid graphs."""

import numpy as np


def generate_grid(side, directed, seed=0):
    """Return tails, heads and costs in 1..99. If ``directed``, each edge becomes two arcs with independent costs."""
    vertices = np.arange(side * side, dtype=np.int32).reshape(side, side)
    tails = np.append(vertices[:, :-1], vertices[:-1])
    heads = np.append(vertices[:, 1:], vertices[1:])
    if directed:
        tails, heads = np.append(tails, heads), np.append(heads, tails)
    return tails, heads, np.random.default_rng(seed).integers(1, 100, len(tails)).astype(float)
