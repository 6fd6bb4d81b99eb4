"""Random families of realistic costs and coefficients: correlated, clustered, in cents, tied and of mixed scales.

Each family takes a random generator. A coefficient family also takes the costs, with 0 for each forbidden choice, and
returns k rows.
"""

import numpy as np


def _draw_integers(rng, shape, high=30):
    return rng.integers(0, high, shape).astype(float)


def _draw_clustered(rng, shape):
    return 10.0 ** rng.integers(4, 10) + _draw_integers(rng, shape)


def _draw_cents(rng, shape):
    return _draw_integers(rng, shape, 10 ** rng.integers(3, 8)) / 100


def _draw_mixed_scales(rng, shape):
    return (1 + _draw_integers(rng, shape, 9)) * 10.0 ** rng.choice([0, 0, 3, 6, 9], shape) + _draw_integers(
        rng, shape, 3
    )


def draw_near_ties(rng, shape, multipliers=(1,), spread=8):
    """Return integers less than ``spread`` above a multiple of one magnitude, which is 1e7, 1e8 or 1e9."""
    return 10.0 ** rng.integers(7, 10) * rng.choice(multipliers, shape) + _draw_integers(rng, shape, spread)


NEAR_TIE_COSTS = {
    "near ties": draw_near_ties,
    "signed near ties": lambda rng, shape: draw_near_ties(rng, shape, (-1, 0, 0, 0, 1)) * (rng.random(shape) < 0.7),
}
GENERAL_COSTS = {
    "plain": lambda rng, shape: _draw_integers(rng, shape, 1000),
    "both signs": lambda rng, shape: _draw_integers(rng, shape, 200) - 100,
    "wide": lambda rng, shape: _draw_integers(rng, shape, 10 ** rng.integers(5, 10)),
    "clustered": _draw_clustered,
    "cents": _draw_cents,
    "heavy ties": lambda rng, shape: 5 * _draw_integers(rng, shape, 3),
    "mixed scales": _draw_mixed_scales,
    "minutes": lambda rng, shape: _draw_integers(rng, shape, 600) / 60,
    "reals": lambda rng, shape: rng.random(shape) * 10.0 ** rng.integers(-3, 7),
}
COST_FAMILIES = GENERAL_COSTS | NEAR_TIE_COSTS


def _draw_cost_decomposition(rng, costs):
    """Return rows ``u`` and ``v`` such that ``costs == 2 * u + 3 * v``."""
    v = 2 * _draw_integers(rng, costs.shape, 10)
    return [(costs - 3 * v) / 2, v]


def _add_axis_offsets(rng, costs):
    """Return ``costs`` plus a random offset for each row and each column."""
    coefficients = costs.copy()
    for axis, length in enumerate(costs.shape):
        coefficients += np.expand_dims(
            _draw_integers(rng, length), [other_axis for other_axis in range(costs.ndim) if other_axis != axis]
        )
    return [coefficients]


NEAR_TIE_COEFFICIENTS = {
    "near ties": lambda rng, costs: [draw_near_ties(rng, costs.shape)],
    "near ties with the costs": lambda rng, costs: [costs + _draw_integers(rng, costs.shape, 4)],
    "two signed near ties": lambda rng, costs: list(draw_near_ties(rng, (2, *costs.shape), (-1, 0, 1, 2))),
    "near ties in cents": lambda rng, costs: [draw_near_ties(rng, costs.shape, (1, 2)) / 100],
    "near ties and reals": lambda rng, costs: [draw_near_ties(rng, costs.shape), rng.random(costs.shape)],
}
GENERAL_COEFFICIENTS = {
    "equal": lambda rng, costs: [costs],
    "proportional": lambda rng, costs: [costs * rng.choice([3, 25, 0.5])],
    "opposed": lambda rng, costs: [costs.max(initial=0) * rng.integers(2) - costs * rng.choice([1, 3])],
    "nearly equal": lambda rng, costs: [costs + _draw_integers(rng, costs.shape, 2)],
    "equal and a count": lambda rng, costs: [-3 * costs, np.ones(costs.shape)],
    "blend": _draw_cost_decomposition,
    "offsets": _add_axis_offsets,
    "constant": lambda rng, costs: [np.full(costs.shape, rng.choice([1.0, 7.0, 1e6]))],
    "clustered": lambda rng, costs: [_draw_clustered(rng, costs.shape)],
    "cents": lambda rng, costs: [_draw_cents(rng, costs.shape)],
    "heavy ties": lambda rng, costs: list(_draw_integers(rng, (2, *costs.shape), 2)),
    "mixed scales": lambda rng, costs: [_draw_mixed_scales(rng, costs.shape)],
}
COEFFICIENT_FAMILIES = GENERAL_COEFFICIENTS | NEAR_TIE_COEFFICIENTS
#: Seeds >= this value select the near-tie families.
FIRST_NEAR_TIE_SEED = 10**9

#: The (lower, upper) sides for a solution's activity and the slack below and above it.
LIMIT_KINDS = {
    "upper": lambda activity, below, above: (-np.inf, activity + above),
    "lower": lambda activity, below, above: (activity - below, np.inf),
    "band": lambda activity, below, above: (activity - below, activity + above),
    "equality": lambda activity, below, above: (activity, activity),
}


def select_families(seed):
    """Return the names of the cost family, the coefficient family and the limit kind for ``seed``.

    Any 432 consecutive seeds cover every combination. From ``FIRST_NEAR_TIE_SEED``, 40 consecutive seeds cover every
    combination of the near-tie families.
    """
    is_near_tie = seed >= FIRST_NEAR_TIE_SEED
    tables = (NEAR_TIE_COSTS, NEAR_TIE_COEFFICIENTS) if is_near_tie else (GENERAL_COSTS, GENERAL_COEFFICIENTS)
    cost_names, coefficient_names, kinds = (list(table) for table in (*tables, LIMIT_KINDS))
    combination_index = seed * (17 if is_near_tie else 125) % (len(cost_names) * len(coefficient_names) * len(kinds))
    quotient, coefficient_index = divmod(combination_index, len(coefficient_names))
    kind_index, cost_index = divmod(quotient, len(cost_names))
    return cost_names[cost_index], coefficient_names[coefficient_index], kinds[kind_index]
