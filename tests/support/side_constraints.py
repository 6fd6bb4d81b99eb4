"""Small models with random side constraints, and feasibility predicates in pure Python."""

import dataclasses
import math

import numpy as np
from scipy.sparse import csr_array

import dualsieve as ds
from support.models import MODELS, CostKindRng, generate_general_program, generate_interval_program
from support.number_families import COEFFICIENT_FAMILIES, LIMIT_KINDS, select_families
from support.oracle import Oracle, enumerate_solutions


def draw_coefficients(rng, size):
    kind = rng.choice(["whole", "signed", "counts", "tenths", "fractions", "large", "avoid"])
    integers = rng.integers(0, 10, size)
    return {
        "whole": integers,
        "signed": integers - 4,
        "counts": integers % 2,
        "tenths": (integers - 2) / 10,
        "fractions": rng.normal(size=size),
        "large": integers + 10**9 * rng.integers(0, 4, size),
        "avoid": np.where(rng.random(size) < 0.15, 1e18, integers),
    }[kind].astype(float)


def draw_sides(rng, coefficients, reference):
    """Return sides that the solution ``reference`` usually satisfies, often with no slack."""
    activity = math.fsum(coefficients[reference])
    if activity >= 1e18:
        return -np.inf, 25.0
    below, above = rng.choice([0, 0, 0, 0.25, 1, 3, -0.5], 2, p=[0.2, 0.2, 0.2, 0.1, 0.15, 0.12, 0.03])
    kinds = [(-np.inf, activity + above), (activity - below, np.inf), (activity - below, activity + above)]
    return kinds[rng.choice(3, p=[0.5, 0.25, 0.25])]


def is_row_satisfied(coefficients, lower, upper, x):
    tolerance = 0.0 if (coefficients == np.rint(coefficients)).all() else 1e-12
    return lower - tolerance <= math.fsum(coefficients[x]) <= upper + tolerance


def add_random_limits(rng, model, row_count):
    size = model.costs.size
    model = dataclasses.replace(model, candidates=None if model.candidates is None else list(model.candidates))
    solutions = enumerate_solutions(model)
    reference = solutions[rng.integers(len(solutions))] if len(solutions) else np.zeros(size, bool)
    coefficients = np.array([draw_coefficients(rng, size) for _ in range(row_count)]).reshape(row_count, size)
    sides = [draw_sides(rng, row, reference) for row in coefficients]
    if row_count > 3:
        sides[3:] = [(lower - 2, upper + 2) if lower <= upper else (-np.inf, np.inf) for lower, upper in sides[3:]]
    lower, upper = np.array(sides).T
    input_coefficients = np.where(np.isinf(model.costs.ravel()), rng.choice([np.nan, np.inf, 5]), coefficients)
    constraint = model.constraint
    form = rng.choice(["stacked", "one by one", "sparse"])
    if form == "one by one":
        for row, (low, high) in zip(input_coefficients, sides, strict=True):
            constraint = constraint.subject_to(row.reshape(model.costs.shape), low, high)
    else:
        matrix = (
            csr_array(input_coefficients)
            if form == "sparse"
            else input_coefficients.reshape(row_count, *model.costs.shape)
        )
        constraint = constraint.subject_to(matrix, lower, upper)

    def is_solution(x):
        return all(is_row_satisfied(row, *side, x) for row, side in zip(coefficients, sides, strict=True))

    candidates = [np.flatnonzero(x) for x in solutions]
    return dataclasses.replace(model, constraint=constraint, is_solution=is_solution, candidates=candidates)


def _generate_structured_model(rng):
    generators = [generate for generate in MODELS if generate is not generate_interval_program]
    return generators[rng.integers(len(generators))](rng)


def generate_with_limits(rng):
    return add_random_limits(rng, _generate_structured_model(rng), rng.integers(1, 4))


def generate_with_many_limits(rng):
    return add_random_limits(rng, _generate_structured_model(rng), rng.choice([8, 15]))


def generate_program_with_limits(rng):
    return add_random_limits(
        rng, (generate_interval_program, generate_general_program)[rng.integers(2)](rng), rng.integers(1, 3)
    )


def draw_sides_around(rng, kind, coefficients, solutions, reference_index):
    """Return one row's coefficients, its lower and upper sides, and the mask of solutions that satisfy it.

    No solution is so close to a side that its feasibility depends on rounding.
    """
    decimals = np.round(coefficients, 3)
    if (
        np.abs(decimals - coefficients).max(initial=0) <= 1e-15 * np.abs(coefficients).max(initial=0)
        and np.abs(coefficients).sum() < 1e12
    ):
        activities = solutions @ np.rint(1000 * decimals).astype(np.int64)
        slacks = rng.choice([0, 0, 1000, np.ptp(activities) // 7000 * 1000, -1000], 2, p=[0.3, 0.2, 0.2, 0.25, 0.05])
        lower, upper = LIMIT_KINDS[kind](activities[reference_index], *slacks)
        return decimals, lower / 1000, upper / 1000, (lower <= activities) & (activities <= upper)
    activities = np.array([math.fsum(coefficients[x]) for x in solutions])
    margin = 1e-13 * np.abs(coefficients).sum()
    lower, upper = LIMIT_KINDS[kind](activities[reference_index], *rng.choice([0, np.ptp(activities) / 7], 2))
    while ((activities < lower) & (activities > lower - margin)).any():
        lower -= margin
    while ((activities > upper) & (activities < upper + margin)).any():
        upper += margin
    return coefficients, lower, upper, (lower <= activities) & (activities <= upper)


def try_subject_to(constraint, coefficients, *sides, **options):
    """Call ``subject_to``. Return ``None`` if it rejects coefficients that float64 cannot sum (only from 2**53)."""
    try:
        return constraint.subject_to(coefficients, *sides, **options)
    except ds.InvalidInput as error:
        if np.abs(coefficients).max() < 2**53 or "would not count" not in str(error):
            raise
        return None


def generate_family_case(generate, seed):
    """Return (rng, constraint, oracle) with limits from the families of ``seed``, or ``None`` if unusable."""
    cost_family, coefficient_family, kind = select_families(seed)
    print(
        f"replay with generate_family_case({generate.__name__}, {seed}): "
        f"{cost_family} costs, {coefficient_family} uses, {kind}"
    )
    rng = CostKindRng(seed, cost_family)
    model = generate(rng)
    solutions = enumerate_solutions(model)
    if not (len(solutions) and model.costs.size):
        return None
    reference_index = rng.integers(len(solutions))
    rows = COEFFICIENT_FAMILIES[coefficient_family](rng, np.where(np.isfinite(model.costs), model.costs, 0.0))
    coefficients, lower, upper, is_satisfied = zip(
        *(draw_sides_around(rng, kind, row.ravel(), solutions, reference_index) for row in rows), strict=True
    )
    constraint = try_subject_to(model.constraint, np.reshape(coefficients, (-1, *model.costs.shape)), lower, upper)
    if constraint is None:
        return None
    return rng, constraint, Oracle(model, solutions[np.all(is_satisfied, axis=0)])
