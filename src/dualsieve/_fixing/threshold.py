"""Convert a cutoff to a threshold on ``costs @ x``, using the objective's step."""

import math

import numpy as np

from dualsieve._fixing.exact import to_fraction
from dualsieve._fixing.model import NormalizedModel
from dualsieve._runtime.tolerance import EPSILON, are_integers

_MAX_DECIMAL_PLACES = 12
#: A cost times a power of ten must stay below this magnitude, where floats still resolve 1/1024.
_MAX_SCALED_COST = 2**43


def compute_objective_step(model: NormalizedModel) -> float:
    """Return the greatest common divisor of the costs of the unfixed columns, which is the objective's step.

    Return 0 if one of these costs belongs to a continuous column or has too many decimal digits.
    """
    is_varying = (model.costs != 0) & (model.bounds.lower < model.bounds.upper)
    if not is_varying.any() or not model.is_integer[is_varying].all():
        return 0.0
    costs = model.costs[is_varying]
    for digits in range(_MAX_DECIMAL_PLACES + 1):
        scaled_costs = np.rint(costs * 10.0**digits)
        if np.abs(scaled_costs).max() < _MAX_SCALED_COST and (scaled_costs / 10.0**digits == costs).all():
            return float(np.gcd.reduce(np.abs(scaled_costs).astype(np.int64))) / 10.0**digits
    return 0.0


def _compute_cancellation(model: NormalizedModel) -> float:
    """Return the magnitude of the objective terms that can cancel. Their rounding error remains in a small total.

    An infinite bound counts as magnitude 1.
    """
    bounds = np.array(model.bounds)
    terms = model.costs * np.where(np.isinf(bounds), np.sign(bounds), bounds)
    positive = terms.max(axis=0, initial=0.0).sum()
    negative = terms.min(axis=0, initial=0.0).sum()
    # The cancelled amount occurs once among the positive terms and once among the negative terms.
    return 2 * float(min(positive, -negative))


def compute_cost_threshold(model: NormalizedModel, cutoff: float, strict: bool) -> float:
    """Return the maximum ``costs @ x`` to keep, with a tolerance because ``cutoff`` is often a rounded value."""
    threshold = model.sign * cutoff - model.offset
    step = compute_objective_step(model)
    if math.isinf(threshold):
        return threshold
    rounding_error = 1e-12 * (abs(threshold) + abs(model.offset))
    if step and not are_integers(model.costs):
        rounding_error += 16 * EPSILON * _compute_cancellation(model)
    if not step or rounding_error > step / 8:  # Rounding to a multiple of the step is impossible or unsafe.
        return threshold + 1e-7 * max(abs(threshold), min(np.abs(model.costs).max(), 1.0)) + rounding_error
    is_fixed = (model.bounds.lower == model.bounds.upper) & (model.costs != 0)
    factors = zip(model.costs[is_fixed].tolist(), model.bounds.lower[is_fixed].tolist(), strict=True)
    fixed_cost = sum(to_fraction(cost) * to_fraction(value) for cost, value in factors)
    # The attainable values are ``fixed_cost`` plus a multiple of ``step``. The next two values are in steps.
    distance = (to_fraction(model.sign * cutoff) - to_fraction(model.offset) - fixed_cost) / to_fraction(step)
    tolerance = 1e-5 + rounding_error / step
    step_count = math.ceil(distance) - 1 if strict else math.floor(distance + to_fraction(tolerance))
    return float(fixed_cost + to_fraction(step) * step_count) + step * tolerance / 8
