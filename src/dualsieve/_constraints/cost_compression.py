"""Exact results for big-M costs, which would absorb the small costs in a floating-point total.

Each large cost is split as ``count * unit + remainder``. If ``unit`` exceeds the range of all totals of the small costs
and the remainders, solutions are ordered lexicographically: by the sum of their counts, then by that total. Any smaller
unit that also exceeds the range gives the same order, so the problem is solved with one, and totals are mapped back.
"""

import math
import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.magnitudes import compute_safe_magnitude, measure_costs
from dualsieve._constraints.results.filtering import Filtering
from dualsieve._constraints.results.frames import ChoiceDescriber
from dualsieve._constraints.results.marginals import Marginals
from dualsieve._constraints.units import MAX_DECIMALS, Units, detect_decimal_scale
from dualsieve._engines.engine import Engine
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.granularity import find_common_unit
from dualsieve._runtime.tolerance import EPSILON, EXACT_LIMIT, are_integers, compute_tolerance
from dualsieve._runtime.types import Ints

#: A cost is large if it lies above the highest gap of at least this size between the binary exponents of the costs.
_MIN_EXPONENT_GAP = 20


class Compression(NamedTuple):
    #: The same problem with ``compressed_unit`` in place of ``unit``.
    engine: Engine
    units: Units
    #: The common divisor of the large costs, and its replacement. Both are in user units.
    unit: float
    compressed_unit: float

    def expand_totals(self, totals: Any) -> Any:
        """Map totals of ``engine``, or their differences, to the original costs.

        The map is monotone, so bounds stay valid.
        """
        finite = np.where(np.isinf(totals), 0.0, totals)
        counts = np.rint(finite / self.compressed_unit)
        with np.errstate(over="ignore"):
            expanded = counts * self.unit + (finite - counts * self.compressed_unit)
        expanded = np.where(np.isinf(totals), totals, np.clip(expanded, -sys.float_info.max, sys.float_info.max))
        return expanded if expanded.ndim else float(expanded)

    def expand_marginals(self, compressed: Marginals, **fields: Any) -> Marginals:
        """Map the marginals of ``engine`` to the original costs.

        Differences are mapped directly, to avoid absorption.
        """
        expand = self.expand_totals
        marginals = replace(compressed, optimum=expand(compressed.optimum), forced=expand(compressed.forced), **fields)
        vars(marginals).update(
            banned=expand(compressed.banned),
            regret=expand(compressed.regret),
            cost_range=tuple(map(expand, compressed.cost_range)),
        )
        return marginals

    def expand_filtering(self, compressed: Filtering, describe: ChoiceDescriber) -> Filtering:
        return replace(compressed, best_bound=self.expand_totals(compressed.best_bound), _describe=describe)

    def compress_bound(self, bound: float) -> float:
        """Invert ``expand_totals`` for ``bound``, relaxed by the rounding error of a sum of that magnitude."""
        if abs(bound) < self.compressed_unit / 2:
            return bound
        bound += self.units.sign * compute_tolerance(abs(bound), self.engine.max_term_count)
        if not math.isfinite(bound / self.unit):
            return math.copysign(math.inf, bound)
        remainder = math.remainder(bound, self.unit)
        radius = self.compressed_unit / 2
        return round((bound - remainder) / self.unit) * self.compressed_unit + min(max(remainder, -radius), radius)


def compress_costs(engine: Engine, units: Units, choices: Choices, optimum: float) -> Compression | None:
    """Return the compression needed for a result with this ``optimum`` (in user units), or ``None`` if none is needed.

    A large positive cost outside the optimal solution needs none. A large negative cost always affects the duals.
    Raises ``InvalidInput`` if small costs are absorbed and compression is impossible.
    """
    if engine.is_integral:
        return None
    min_cost, max_magnitude, min_magnitude = _measure_engine_costs(engine)
    total = abs(optimum * units.scale)
    magnitude = max(-min_cost, total if engine.has_penalties else min(total, max_magnitude))
    if min_magnitude == math.inf or magnitude <= compute_safe_magnitude(min_magnitude, min(units.scale, 1.0)):
        return None
    magnitudes = np.where(engine.costs < np.inf, np.abs(engine.costs), 0.0)
    # A float64 stores its binary exponent plus 1023 above its 52 mantissa bits.
    exponents = np.flatnonzero(np.bincount(magnitudes[magnitudes > 0].view(np.int64) >> 52))
    exponents_above_gaps = exponents[1:][np.diff(exponents) >= _MIN_EXPONENT_GAP]
    large_indices = np.flatnonzero(
        magnitudes >= (2.0 ** (exponents_above_gaps[-1] - 1023) if exponents_above_gaps.size else min_magnitude)
    )
    for find_unit in (np.min, find_common_unit):
        unit = find_unit(magnitudes[large_indices])
        if unit and (compression := _compress_by_unit(engine, units, large_indices, float(unit))):
            return compression
    # Compression is impossible. Raise if rounding at ``magnitude`` absorbs a difference between small costs.
    magnitude = max(magnitude, total) / units.scale
    small_magnitudes = (
        np.unique(np.append(magnitudes[magnitudes < magnitude * units.scale / 2**_MIN_EXPONENT_GAP], 0.0)) / units.scale
    )
    differences = np.diff(small_magnitudes)
    absorbed_indices = np.flatnonzero((differences >= 0.5 / 10**MAX_DECIMALS) & (differences <= EPSILON * magnitude))
    if absorbed_indices.size and (
        exponents_above_gaps.size or detect_decimal_scale(small_magnitudes[absorbed_indices + 1])
    ):
        choice = int(np.argmax(magnitudes / units.scale == small_magnitudes[absorbed_indices[0] + 1]))
        raise InvalidInput(
            f"the {choices.cost_noun} {units.to_user_units(engine.costs[[choice]])[0]:.15g} "
            f"of {choices.format_choice(choice)} needs "
            f"a precision of {differences[absorbed_indices[0]]:.2g}, "
            f"which float totals of magnitude {magnitude:g} lack. Forbid a choice with "
            f"{units.sign * math.inf}, require one with restrict(required=...), or use smaller costs and penalties"
        )
    return None


def _compress_by_unit(engine: Engine, units: Units, large_indices: Ints, unit: float) -> Compression | None:
    """Compress the costs at ``large_indices`` as multiples of ``unit``.

    Return ``None`` if compression could change the order of the solutions.
    """
    costs = engine.costs.copy()
    if np.abs(costs[large_indices]).max() > unit * EXACT_LIMIT:
        return None
    counts = np.rint(costs[large_indices] / unit)
    costs[large_indices] -= counts * unit
    max_remaining_cost = float(np.abs(costs).max(initial=0.0, where=costs < np.inf))
    total_range = max(engine.replace_costs(costs, is_integral=False).compute_total_range(), max_remaining_cost)
    total_range += engine.compute_max_penalty() + 2 * abs(units.constant)
    if not (max_remaining_cost and 64 * total_range < unit):
        return None
    # Between 8 and 16 times ``total_range``, so below ``unit / 4``. It is a multiple of ``max_remaining_cost``, so that
    # a lower tier of large costs can be compressed in turn.
    compressed_unit = max_remaining_cost * 2.0 ** math.ceil(math.log2(8 * total_range / max_remaining_cost))
    costs = costs.copy()
    costs[large_indices] += counts * compressed_unit
    is_exact = 4 * engine.max_term_count * compressed_unit * (np.abs(counts).max() + 1) < EXACT_LIMIT and are_integers(
        costs
    )
    compressed = engine.replace_costs(costs, bool(is_exact and not engine.has_penalties and not units.rounding_error))
    return Compression(
        compressed, units._replace(cancellation=total_range), unit / units.scale, compressed_unit / units.scale
    )


def _measure_engine_costs(engine: Engine) -> list[float]:
    """Return the cached result of ``measure_costs`` for the costs of ``engine``."""
    if engine.cache.cost_extremes is None:
        engine.cache.cost_extremes = measure_costs(np.ascontiguousarray(engine.costs)).tolist()
    return engine.cache.cost_extremes
