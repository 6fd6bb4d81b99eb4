"""An independent verifier of explanations, in exact rational arithmetic.

It shares no logic with the rest of the library, and reads only the public arrays of ``to_lp()`` and a path's arcs.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice
from typing import Any, TypeVar

from dualsieve._constraints.verify_paths import Exact, Poll, compute_lagrangian_bound, is_path, list_used_vertices
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public

_ULP = Fraction(1, 2**52)
_ITEMS_PER_POLL = 4096
_Item = TypeVar("_Item")


@public
def verify(constraint: Any, explanation: Any) -> bool:
    """Return whether the witness or proof in ``explanation`` is valid for ``constraint``.

    A proof is checked with no tolerance. A witness is also checked exactly if the data are integers. Otherwise its
    total and its rows may deviate by the rounding error of a floating-point sum, as 0.1 + 0.2 does from 0.3.

    Parameters
    ----------
    constraint : Constraint
        The constraint that was explained.
    explanation : Explanation
        The result of ``constraint.explain``.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> ds.verify(jobs, jobs.explain((1, 2), bound=8))
    True
    """
    if not hasattr(constraint, "to_lp"):
        raise InvalidInput(f"constraint must be a dualsieve Constraint, got {type(constraint).__name__}")
    if not hasattr(explanation, "bound"):
        raise InvalidInput(f"explanation must be the result of explain, got {type(explanation).__name__}")
    return verify_with_polling(constraint, explanation, poll=lambda: None)


def verify_with_polling(constraint: Any, explanation: Any, poll: Poll) -> bool:
    """Like ``verify``, but call ``poll`` periodically, so that the caller can enforce a deadline."""
    program = constraint.to_lp()
    sign = -1 if program.maximize else 1
    costs = [sign * cost for cost in program.costs.tolist()]
    bound = sign * explanation.bound
    entries = program.matrix.tocoo()
    values = map(_to_exact, _iter_with_polling(entries.data.tolist(), poll))
    matrix = list(zip(entries.row.tolist(), entries.col.tolist(), values, strict=True))
    rows = list(zip(program.lower.tolist(), program.upper.tolist(), strict=True))
    if not 0 <= explanation.choice < len(costs) or math.isnan(bound):
        return False
    required = {
        explanation.choice,
        *(column for column, is_required in enumerate(program.required.tolist()) if is_required),
    }
    choices = constraint.view.choices
    arcs = choices if hasattr(choices, "stops") else None
    if explanation.keep:
        if not _is_witness(explanation, costs, bound, matrix, rows, required):
            return False
        return arcs is None or is_path(arcs, explanation.solution.chosen.nonzero()[0].tolist())
    if explanation.tolls is not None:
        return arcs is not None and _is_vertex_multiplier_proof(
            explanation, costs[: len(arcs.tails)], bound, arcs, poll
        )
    if explanation.row_duals is None or len(explanation.row_duals) != len(rows):
        return False
    duals = [sign * float(dual) for dual in explanation.row_duals]
    if any(costs[column] == math.inf for column in required) or any(lower > upper for lower, upper in rows):
        return True
    # A ray proves infeasibility: with zero costs, it gives a positive lower bound.
    if explanation.ray:
        costs = [cost if cost == math.inf else 0.0 for cost in costs]
        bound = 0.0
    return _is_proof(duals, costs, bound, matrix, rows, required, poll)


def _iter_with_polling(items: Iterable[_Item], poll: Poll) -> Iterator[_Item]:
    """Iterate over ``items``, and call ``poll`` before each batch of ``_ITEMS_PER_POLL``."""
    iterator = iter(items)

    def read_batch() -> list[_Item]:
        poll()
        return list(islice(iterator, _ITEMS_PER_POLL))

    return chain.from_iterable(iter(read_batch, []))


def _to_exact(value: float) -> Exact:
    return int(value) if float(value).is_integer() else Fraction(value)


def _is_sum_within(terms: list[Exact], lower: float, upper: float) -> bool:
    magnitude = sum(max(term, -term) for term in terms)
    is_integral = all(isinstance(term, int) for term in terms) and magnitude <= 2**53
    tolerance = 0 if is_integral else 4 * (len(terms) + 2) * _ULP * magnitude
    return lower <= sum(terms) + tolerance and sum(terms) - tolerance <= upper


def _is_witness(
    explanation: Any, costs: list[float], bound: float, matrix: list[Any], rows: list[Any], required: set[int]
) -> bool:
    if explanation.point is None or len(explanation.point) != len(costs) or explanation.solution is None:
        return False
    selected = {column for column, value in enumerate(explanation.point) if value}
    solution_mask = explanation.solution.chosen.ravel().tolist()
    if not required <= selected or any(costs[column] == math.inf for column in selected):
        return False
    if solution_mask != [column in selected for column in range(len(solution_mask))]:
        return False
    terms: list[list[Exact]] = [[] for _ in rows]
    for row, column, value in matrix:
        if column in selected:
            terms[row].append(value)
    feasible = all(
        _is_sum_within(row_terms, lower, upper) for row_terms, (lower, upper) in zip(terms, rows, strict=True)
    )
    return feasible and _is_sum_within([_to_exact(costs[column]) for column in selected], -math.inf, bound)


def _is_proof(
    duals: list[float],
    costs: list[float],
    bound: float,
    matrix: list[Any],
    rows: list[Any],
    required: set[int],
    poll: Poll,
) -> bool:
    """Return whether ``duals`` prove that every solution with the ``required`` columns exceeds ``bound``.

    By weak duality, c.x = u.(Ax) + (c - uA).x, and each term has a lower bound.
    """
    sides = [_select_priced_side(dual, *row) for dual, row in zip(duals, rows, strict=True)]
    if not all(map(math.isfinite, duals + sides)):
        return False
    finite_costs = [cost for cost in costs if cost < math.inf]
    # With a common denominator the sums use integers, which are much faster than fractions.
    denominator = max((value.as_integer_ratio()[1] for value in {*finite_costs, *duals}), default=1)
    multipliers = [_scale_to_integer(dual, denominator) for dual in duals]
    reduced_costs = {
        column: _scale_to_integer(cost, denominator)
        for column, cost in enumerate(_iter_with_polling(costs, poll))
        if cost < math.inf
    }
    for row, column, value in _iter_with_polling(matrix, poll):
        if column in reduced_costs:
            reduced_costs[column] -= multipliers[row] * value
    lower_bound = sum(multiplier * _to_exact(side) for multiplier, side in zip(multipliers, sides, strict=True))
    lower_bound += sum(cost if column in required else min(cost, 0) for column, cost in reduced_costs.items())
    return _is_bound_exceeded(Fraction(lower_bound, denominator), bound, finite_costs, poll)


def _is_vertex_multiplier_proof(explanation: Any, costs: list[float], bound: float, arcs: Any, poll: Poll) -> bool:
    multipliers = [float(multiplier) for multiplier in explanation.tolls]
    if len(multipliers) != len(list_used_vertices(arcs)) or not all(
        0 <= multiplier < math.inf for multiplier in multipliers
    ):
        return False
    if explanation.choice >= len(costs) or (min(costs) < 0 and not explanation.ray):
        return False
    finite_costs = {arc: 0 if explanation.ray else _to_exact(cost) for arc, cost in enumerate(costs) if cost < math.inf}
    lower_bound = compute_lagrangian_bound(
        arcs, finite_costs, explanation.choice, list(map(_to_exact, multipliers)), poll
    )
    return lower_bound is None or _is_bound_exceeded(
        lower_bound, 0.0 if explanation.ray else bound, list(finite_costs.values()), poll
    )


def _is_bound_exceeded(lower_bound: Exact, bound: float, costs: Collection[Exact | float], poll: Poll) -> bool:
    """Return whether every total of ``costs`` that is at least ``lower_bound`` exceeds ``bound``."""
    if lower_bound > bound:
        return True
    non_integer_counts = {
        Fraction(cost): count for cost, count in _iter_with_polling(Counter(costs).items(), poll) if cost % 1
    }
    granularity = _find_decimal_granularity(non_integer_counts, poll)
    # Decimal costs are floats near multiples of ``granularity``, and so are their totals.
    cost_counts = _iter_with_polling(non_integer_counts.items(), poll)
    max_deviation = (
        sum(count * _compute_deviation(cost, granularity) for cost, count in cost_counts) if granularity else 0
    )
    return (
        granularity > 0 and math.ceil((lower_bound - max_deviation) / granularity) * granularity - max_deviation > bound
    )


def _scale_to_integer(value: float, denominator: int) -> int:
    """Return ``value * denominator`` exactly.

    A float's denominator is a power of two, so it divides any larger power of two.
    """
    value_numerator, value_denominator = value.as_integer_ratio()
    return value_numerator * (denominator // value_denominator)


def _select_priced_side(dual: float, lower: float, upper: float) -> float:
    if dual == 0:
        return 0.0
    return lower if dual > 0 else upper


def _find_decimal_granularity(costs: Collection[Fraction], poll: Poll) -> Fraction:
    """Return the largest of 1, 0.1, ... 0.000001 that divides all ``costs`` up to rounding error, or 0 if none does."""
    for granularity in (Fraction(1, 10**decimals) for decimals in range(7)):
        if all(
            _compute_deviation(cost, granularity) <= 8 * _ULP * max(cost, -cost)
            for cost in _iter_with_polling(costs, poll)
        ):
            return granularity
    return Fraction(0)


def _compute_deviation(cost: Exact, granularity: Fraction) -> Fraction:
    """Return the distance from ``cost`` to the nearest multiple of ``granularity``."""
    return abs(cost - round(cost / granularity) * granularity)
