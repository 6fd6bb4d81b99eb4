"""Costs of very different magnitudes, solved one level of magnitude at a time.

The simplex method cannot resolve a difference of 1 next to a cost of 1e18. Large costs are therefore first clipped to
just above the maximum total of the small costs. Clipping only lowers totals, so every bound stays valid, and a result
below the level's threshold is exact for the true costs. Other results are recomputed at the next level.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._runtime.tolerance import are_exact_integers
from dualsieve._runtime.types import Floats

#: A cost is clipped only if it exceeds this multiple of the smallest magnitude of the level.
_MAX_COST_RATIO = 2.0**24
#: Integer costs below this magnitude need only one level.
_MAX_SINGLE_LEVEL_INTEGER = 2.0**40


class CostLevel(NamedTuple):
    costs: Floats
    #: A total below this value is the same under the clipped costs and the true costs.
    threshold: float
    is_integral: bool


def build_cost_levels(costs: Floats) -> list[CostLevel]:
    magnitudes = np.abs(costs[costs != 0])
    max_gain = -costs[costs < 0].sum()
    levels = []
    min_magnitude = magnitudes.min(initial=np.inf)
    while min_magnitude < np.inf and not (are_exact_integers(costs) and magnitudes.max() < _MAX_SINGLE_LEVEL_INTEGER):
        is_large = costs > max(_MAX_COST_RATIO * min_magnitude, 8 * max_gain)
        if not is_large.any():
            break
        min_magnitude = costs[is_large].min()
        # A power of two of at least 8 times the sum of the small costs. 1e-300 keeps the logarithm finite.
        clip = min(min_magnitude, 2.0 ** np.ceil(np.log2(8 * (np.abs(costs[~is_large]).sum() + 1e-300))))
        clipped = np.where(is_large, clip, costs)
        levels.append(CostLevel(clipped, 0.75 * clip - max_gain, are_exact_integers(clipped)))
    return [*levels, CostLevel(costs, np.inf, are_exact_integers(costs))]
