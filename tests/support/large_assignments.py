"""Assignments too large to enumerate."""

from scipy.sparse import coo_array

import dualsieve as ds


def generate_large_assignment(kind, rng):
    costs = rng.integers(
        0, 300, {"wide": (25, 60), "tall": (50, 20), "large": (270, 270), "counts": (80, 9)}.get(kind, (40, 40))
    )
    if kind == "counts":
        return ds.Cardinality(costs, 7, 11)
    if kind == "sparse":
        return ds.Assignment(coo_array(costs * (rng.random(costs.shape) < 0.4)))
    return ds.Assignment(costs / 7 if kind == "fractions" else costs, maximize=kind == "tall")
