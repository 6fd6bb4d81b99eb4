"""Certificates that an engine computes combinatorially, without solving a linear program."""

from fractions import Fraction

import numpy as np
import pytest
from support.models import generate_dag_path, generate_intervals, generate_regular, generate_stable_set
from support.oracle import iter_cases

import dualsieve as ds


def compute_exact_dual_bound(formulation, duals, is_ray):
    system = formulation.rows
    reduced = [Fraction(0 if is_ray else cost) for cost in formulation.costs.tolist()]
    entries = system.by_row.tocoo()
    for row, column, value in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
        reduced[column] -= Fraction(duals[row]) * Fraction(value)
    sides = np.where(duals > 0, system.lower, system.upper)
    row_term = sum(Fraction(duals[row]) * Fraction(sides[row]) for row in np.flatnonzero(duals))
    lower, upper = formulation.bounds
    return row_term + sum(cost * int(lower[index] if cost > 0 else upper[index]) for index, cost in enumerate(reduced))


@pytest.mark.parametrize("generate", [generate_dag_path, generate_regular, generate_intervals, generate_stable_set])
def test_certificate_bound_is_valid_and_equals_optimum(generate):
    for rng, constraint, oracle in iter_cases(generate, 60):
        required = rng.random(constraint.shape) < 1 / np.prod(constraint.shape)
        engine = constraint.restrict(required=required).view.engine
        optimum = constraint.view.units.to_internal_units(oracle.restrict(required=required).get_optimum())
        duals, is_ray, dual_bound = engine.compute_certificate()
        assert is_ray == (optimum == np.inf)
        if engine.get_formulation().is_contradictory():
            continue
        assert compute_exact_dual_bound(engine.get_formulation(), duals, is_ray) >= dual_bound
        if is_ray:
            assert dual_bound > 0
        else:
            assert dual_bound == pytest.approx(optimum, rel=1e-12, abs=1e-12 * np.abs(duals).max(initial=0))


def test_explain_long_intervals_needs_no_formulation():
    starts = np.arange(100_000)
    weights = np.where(starts == 7, 1, 2)
    explanation = ds.Intervals(starts, starts + 50_000, weights).explain(7, bound=4)
    assert (explanation.keep, explanation.forced) == (False, 3)
    assert explanation.row_duals is not None
