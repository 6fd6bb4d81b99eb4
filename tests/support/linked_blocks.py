"""Small blocks linked by hard and soft rows, with an enumeration oracle in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np

import dualsieve as ds
from support.models import (
    MODELS,
    CostKindRng,
    Model,
    generate_general_program,
    generate_near_tie_knapsack,
    generate_near_tie_program,
)
from support.number_families import COEFFICIENT_FAMILIES, COST_FAMILIES, LIMIT_KINDS, NEAR_TIE_COSTS, select_families
from support.oracle import Oracle, enumerate_solutions
from support.side_constraints import draw_sides_around, try_subject_to


class PenalisedOracle(Oracle):
    """An ``Oracle`` that compares totals of 2**53 or more up to their rounding error."""

    def get_tolerance(self, value):
        return max(super().get_tolerance(value), 1e-14 * abs(value) if 2**53 <= abs(value) < np.inf else 0)

    def assert_close(self, actual, expected):
        is_rounded = (np.abs(expected) >= 2**53) & np.isclose(actual, expected, rtol=1e-14, atol=0)
        super().assert_close(np.where(is_rounded, expected, actual), expected)


class LinkedCase:
    """A constraint, its feasible solutions, and their penalties in user units."""

    def __init__(self, constraint, costs, solutions, penalties=None):
        self.constraint, self.costs, self.solutions = constraint, costs, solutions
        self.penalties = np.full(len(solutions), Fraction(0)) if penalties is None else penalties
        #: Magnitude of the terms of the non-integral penalties, which scales the comparison tolerance.
        self.penalty_scale = 0.0

    def add_limits(self, rng, coefficients, kind, soft_probability, axis=None):
        """Add limits around the activity of a random solution. With ``axis``, add one for each sum along that axis."""
        if not len(self.solutions):
            return
        shape = self.costs.shape
        if axis is None:
            rows = [coefficients.ravel()]
        else:
            row_indices = np.expand_dims(
                np.arange(coefficients.size // shape[axis]).reshape(np.delete(shape, axis)), axis
            )
            rows = [
                np.where(row_indices == row_index, coefficients, 0.0).ravel()
                for row_index in range(row_indices.max() + 1)
            ]
        reference_index = rng.integers(len(self.solutions))
        rows, lower, upper, is_satisfied = map(
            np.array,
            zip(*(draw_sides_around(rng, kind, row, self.solutions, reference_index) for row in rows), strict=True),
        )
        is_soft = rng.random((2, len(rows))) < soft_probability
        # Large coefficients also get large weights, so that the maximum penalty exceeds 2**53.
        weights = [0, 1, 2, 10**6 + 1, 10**9] if np.abs(coefficients).max() >= 1e7 else [0, 1, 2, 0.25, 100]
        under, over = np.where(is_soft, rng.choice(weights, is_soft.shape), np.inf)
        under[(lower > upper) | np.isinf(lower)] = over[(lower > upper) | np.isinf(upper)] = np.inf
        sides_shape = () if axis is None else tuple(np.delete(shape, axis))
        sides = {"lower": lower, "upper": upper, "under": under, "over": over}
        options = {name: side.reshape(sides_shape) for name, side in sides.items()}
        constraint = try_subject_to(self.constraint, rows.sum(axis=0).reshape(shape), axis=axis, **options)
        if constraint is None:
            return
        self.constraint = constraint
        is_solution = np.ones(len(self.solutions), bool)
        for row, *sides, satisfies_row in zip(rows, lower, upper, under, over, is_satisfied, strict=True):
            is_solution &= self._apply_row(row, *sides, satisfies_row)
        self.solutions, self.penalties = self.solutions[is_solution], self.penalties[is_solution]

    def _apply_row(self, row, lower, upper, under, over, is_satisfied):
        """Add the penalties of ``row``, and return the mask of solutions that satisfy its hard sides."""
        exact_row = np.array([_to_fraction(coefficient) for coefficient in row], object)
        activities = np.array([sum(exact_row[x], Fraction(0)) for x in self.solutions])
        is_below = (
            np.array([activity < _to_fraction(lower) for activity in activities])
            if np.isfinite(lower)
            else np.zeros(len(activities), bool)
        )
        is_above = (
            np.array([activity > _to_fraction(upper) for activity in activities])
            if np.isfinite(upper)
            else np.zeros(len(activities), bool)
        )
        is_feasible = np.ones(len(activities), bool)
        for side, weight, is_violated in ((lower, under, is_below), (upper, over, is_above)):
            if weight == np.inf:
                is_feasible &= is_satisfied | ~is_violated
            else:
                self.penalties = self.penalties + is_violated * Fraction(weight) * abs(activities - _to_fraction(side))
                is_integral = all(number == round(number) for number in (weight, side, *row))
                self.penalty_scale += 0.0 if is_integral else weight * np.abs(row).sum()
        return is_feasible

    def build_oracle(self):
        oracle = PenalisedOracle(Model(self.constraint, self.costs, self.constraint.maximize, None), self.solutions)
        oracle.totals = oracle.totals + self.penalties
        oracle.float_totals = oracle.totals.astype(float)
        oracle.is_integral &= not self.penalty_scale
        oracle.scale += self.penalty_scale
        return oracle


def _to_fraction(value):
    """Convert ``value`` to a fraction: its decimal value if it has at most 3 decimal places, else its binary value."""
    return Fraction(str(value)) if round(value, 3) == value else Fraction(value)


def _generate_block(rng, cost_family, maximize, generators):
    """Return a case from one of ``generators`` with the objective sense ``maximize`` and 1 to 24 solutions."""
    if cost_family in NEAR_TIE_COSTS:
        generators = generators + 4 * [generate_near_tie_knapsack, generate_near_tie_program]
    while True:
        model = generators[rng.integers(len(generators))](CostKindRng(rng.integers(2**30), cost_family))
        if model.maximize == maximize and model.costs.size and 0 < len(solutions := enumerate_solutions(model)) <= 24:
            return LinkedCase(model.constraint, model.costs, solutions)


def _combine_blocks(blocks, combine, shape):
    combinations = list(itertools.product(*(range(len(block.solutions)) for block in blocks)))
    costs = np.concatenate([block.costs.ravel() for block in blocks]).reshape(shape)
    solutions = [
        np.concatenate([block.solutions[index] for block, index in zip(blocks, combination, strict=True)])
        for combination in combinations
    ]
    penalties = [
        sum(block.penalties[index] for block, index in zip(blocks, combination, strict=True))
        for combination in combinations
    ]
    case = LinkedCase(
        combine([block.constraint for block in blocks]),
        costs,
        np.reshape(solutions, (-1, costs.size)).astype(bool),
        np.array(penalties, object),
    )
    case.penalty_scale = sum(block.penalty_scale for block in blocks)
    return case


def _draw_coefficients(rng, family, costs):
    return COEFFICIENT_FAMILIES[family](rng, np.where(np.isfinite(costs), costs, 0.0))


def generate_soft_case(rng, cost_family, coefficient_family, kind):
    """Return one constraint of any type with soft limits."""
    case = _generate_block(rng, cost_family, bool(rng.integers(2)), [*MODELS, generate_general_program])
    for coefficients in _draw_coefficients(rng, coefficient_family, case.costs):
        case.add_limits(rng, coefficients, kind, 0.8)
    return case


def generate_mixed_case(rng, cost_family, coefficient_family, kind):
    """Return two blocks of any types, some with block-local limits, usually with linking rows."""
    maximize = bool(rng.integers(2))
    families = [cost_family, rng.choice([cost_family, "plain", "cents"])]
    blocks = [_generate_block(rng, family, maximize, [*MODELS, generate_general_program]) for family in families]
    for block in blocks:
        if rng.random() < 0.4:
            block.add_limits(rng, _draw_coefficients(rng, coefficient_family, block.costs)[0], kind, 0.3)
    case = _combine_blocks(blocks, ds.concatenate, -1)
    for coefficients in _draw_coefficients(rng, coefficient_family, case.costs) if rng.random() < 0.8 else ():
        case.add_limits(rng, coefficients, kind, 0.3)
    return case


def generate_knapsacks_case(rng, cost_family, coefficient_family, kind):
    """Return three knapsacks with one linking row per item."""
    values = COST_FAMILIES[cost_family](rng, (3, 3))
    subsets = np.array(list(itertools.product([False, True], repeat=3)))
    blocks = []
    for block_values in values:
        reference_index = rng.integers(8)
        sizes, _, capacity, is_feasible = draw_sides_around(
            rng, "upper", _draw_coefficients(rng, coefficient_family, block_values)[0], subsets, reference_index
        )
        blocks.append(LinkedCase(ds.Knapsack(block_values, sizes, capacity), block_values, subsets[is_feasible]))
    case = _combine_blocks(blocks, ds.stack, (3, 3))
    case.add_limits(rng, np.ones((3, 3)), kind, 0.2, axis=0)
    return case


def generate_capacities_case(rng, cost_family, coefficient_family, kind):
    """Return a generalised assignment with a limit of type ``kind`` on each column."""
    costs = COST_FAMILIES[cost_family](rng, (5, 3))
    solutions = np.eye(3, dtype=bool)[list(itertools.product(range(3), repeat=5))]
    max_count = rng.choice([2, 3, 5])
    solutions = solutions[(solutions.sum(axis=1) <= max_count).all(axis=1)].reshape(-1, 15)
    case = LinkedCase(ds.Cardinality(costs, 0, max_count, maximize=bool(rng.integers(2))), costs, solutions)
    for coefficients in _draw_coefficients(rng, coefficient_family, costs):
        case.add_limits(rng, coefficients, kind, 0.05, axis=0)
    return case


def generate_rosters_case(rng, cost_family, coefficient_family, kind):
    """Return words without consecutive 1s, each with local limits, and a soft cover row per position and value."""
    words = [word for word in itertools.product(range(2), repeat=4) if (1, 1) not in itertools.pairwise(word)]
    solutions = np.eye(2, dtype=bool)[words].reshape(-1, 8)
    blocks = []
    for costs in COST_FAMILIES[cost_family](rng, (3, 4, 2)):
        schedule = ds.Regular.from_rule(costs, 0, lambda last, _, value: None if last and value else value)
        blocks.append(LinkedCase(schedule, costs, solutions))
        for coefficients in _draw_coefficients(rng, coefficient_family, costs):
            blocks[-1].add_limits(rng, coefficients, kind, 0.1)
    case = _combine_blocks(blocks, ds.stack, (3, 4, 2))
    case.add_limits(rng, np.ones((3, 4, 2)), rng.choice(list(LIMIT_KINDS)), 0.8, axis=0)
    return case


CASE_GENERATORS = [
    generate_soft_case,
    generate_mixed_case,
    generate_knapsacks_case,
    generate_capacities_case,
    generate_rosters_case,
]


def generate_linked_case(generate, seed):
    families = select_families(seed)
    print(f"replay with generate_linked_case({generate.__name__}, {seed}): {families}")
    rng = np.random.default_rng(seed)
    case = generate(rng, *families)
    return rng, case
