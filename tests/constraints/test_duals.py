"""Dual families, exactness and explanations of every constraint, against enumeration."""

import dataclasses

import numpy as np
import pytest
from support.models import MODELS, NON_IDEAL_MODELS, generate_general_program
from support.oracle import iter_cases

import dualsieve as ds

parametrize_ideal_models = pytest.mark.parametrize(
    "generate", [model for model in MODELS if model not in NON_IDEAL_MODELS]
)


def iter_feasible_cases(generate, count):
    return (
        (rng, constraint, oracle) for rng, constraint, oracle in iter_cases(generate, count) if len(oracle.solutions)
    )


@parametrize_ideal_models
def test_formulation_has_same_marginals_and_valid_groups(generate):
    for _, constraint, oracle in iter_feasible_cases(generate, 8):
        program, size = constraint.to_lp(), oracle.model.costs.size
        oracle.assert_close(program.marginals().forced[:size], oracle.compute_totals(True).ravel())
        assert set(np.concatenate(program.groups)) == set(range(len(program.costs)))
        if program is not constraint:
            assert all(oracle.solutions[:, group[group < size]].sum(axis=1).max() <= 1 for group in program.groups)


@parametrize_ideal_models
def test_duals_form_complete_family(generate):
    for _, constraint, oracle in iter_feasible_cases(generate, 8):
        forced, program = oracle.compute_totals(True), constraint.to_lp()
        if np.abs(oracle.model.costs[np.isfinite(oracle.model.costs)]).max(initial=0) > 1e17:
            continue
        family, covered = constraint.duals(), np.isinf(forced)
        assert program is constraint or len(family) <= max(len(program.groups), 1)
        for dual in family:
            oracle.assert_close(dual.objective, oracle.get_optimum())
            assert (oracle.sign * dual.reduced_costs >= 0).all()
            bounds = dual.objective + dual.reduced_costs
            exact_mask = np.isclose(
                bounds, forced, rtol=0, atol=1e-13 * oracle.scale * (not oracle.is_integral)
            ) & np.isfinite(forced)
            assert (exact_mask | (oracle.sign * bounds <= oracle.sign * forced)).all()
            np.testing.assert_array_equal(dual.exact, exact_mask)
            np.testing.assert_array_equal(constraint.dual(dual.row_duals).exact, exact_mask)
            for choice in np.flatnonzero(exact_mask)[:2]:
                witness = dual.witness(choice)
                assert oracle.has_solution(witness.chosen) and witness.chosen.flat[choice]
                oracle.assert_close(witness.total, forced.flat[choice])
            covered |= exact_mask
        assert covered.all()


@parametrize_ideal_models
def test_costless_dual_is_positive_exactly_on_unsupported_choices(generate):
    for _, constraint, oracle in iter_feasible_cases(generate, 16):
        dual = constraint.costless_dual()
        assert abs(dual.objective) < 1e-9
        np.testing.assert_array_equal(dual.reduced_costs > 0, np.isinf(oracle.compute_totals(True)))


@pytest.mark.parametrize("generate", [*MODELS, generate_general_program])
def test_explanations_are_correct_and_verifiable(generate):
    outcomes = set()
    for rng, constraint, oracle in iter_cases(generate, 8):
        for bound in oracle.draw_bounds(rng) * bool(oracle.model.costs.size):
            choice = rng.integers(oracle.model.costs.size)
            explanation = constraint.explain(choice, bound)
            assert explanation.keep >= oracle.select_within(bound)[:, choice].any()
            assert explanation.keep <= oracle.select_within(bound, oracle.get_tolerance(bound))[:, choice].any()
            oracle.assert_close(explanation.forced, oracle.compute_totals(True).flat[choice])
            is_within_tolerance = np.isfinite(explanation.forced) and abs(
                explanation.forced - bound
            ) <= oracle.get_tolerance(bound)
            has_proof = explanation.row_duals is not None or explanation.tolls is not None
            if (
                explanation.keep
                or has_proof
                or not (generate in (generate_general_program, *NON_IDEAL_MODELS) or is_within_tolerance)
            ):
                assert ds.verify(constraint, explanation)
            outcomes.add((explanation.keep, explanation.ray))
            if oracle.is_integral and np.isfinite(explanation.forced):
                wrong_bound = explanation.forced - oracle.sign * explanation.keep
                assert not ds.verify(constraint, dataclasses.replace(explanation, bound=wrong_bound))
    assert outcomes == {(True, False), (False, False), (False, True)}


def test_tampered_explanations_are_rejected():
    assignment = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    witness, proof = assignment.explain((0, 0), 6), assignment.explain((1, 2), 8)
    assert ds.verify(assignment, witness) and ds.verify(assignment, proof)
    invalid_point = witness.point.copy()
    invalid_point[4] = False
    tampered_explanations = [
        dataclasses.replace(witness, choice=1),
        dataclasses.replace(
            witness, point=invalid_point, solution=dataclasses.replace(witness.solution, chosen=invalid_point)
        ),
        dataclasses.replace(witness, solution=assignment.solve()),
        dataclasses.replace(witness, keep=False),
        dataclasses.replace(proof, keep=True),
        dataclasses.replace(proof, choice=0),
        dataclasses.replace(proof, ray=True),
        dataclasses.replace(proof, row_duals=proof.row_duals + 9),
        dataclasses.replace(proof, row_duals=proof.row_duals * np.nan),
        dataclasses.replace(proof, row_duals=proof.row_duals[:-1]),
    ]
    assert not any(ds.verify(assignment, tampered) for tampered in tampered_explanations)
    assert not ds.verify(assignment.restrict(allowed=~witness.solution.chosen), witness)


@pytest.mark.parametrize("generate", [*MODELS, generate_general_program])
def test_one_dual_is_sound(generate):
    removal_count = 0
    for rng, constraint, oracle in iter_cases(generate, 8):
        for bound in oracle.draw_bounds(rng):
            filtering = constraint.filter(bound, method="one-dual")
            oracle.assert_sound(filtering, bound)
            assert filtering.duals_used <= 1
            removal_count += filtering.feasible and (np.isfinite(constraint.costs) & ~filtering.keep).any()
    assert removal_count


def test_non_ideal_formulation_gives_bounds():
    weaker_count = 0
    for rng, constraint, oracle in iter_cases(generate_general_program, 16):
        for bound in oracle.draw_bounds(rng):
            oracle.assert_sound(constraint.filter(bound), bound)
        if not len(oracle.solutions):
            with pytest.raises(ds.Infeasible):
                constraint.marginals()
            continue
        marginals = constraint.marginals()
        assert oracle.has_solution(marginals.chosen)
        assert not marginals.exact or len(constraint.lower) == 1  # A single-row program may be solved as a knapsack.
        oracle.assert_close([marginals.optimum, constraint.solve().total], oracle.get_optimum())
        for actual, expected in [
            (marginals.forced, oracle.compute_totals(True)),
            (marginals.banned, oracle.compute_totals(False)),
        ]:
            assert all(
                oracle.sign * a <= oracle.sign * b + oracle.get_tolerance(b)
                for a, b in zip(actual, expected, strict=True)
            )
            weaker_count += not np.allclose(actual, expected)
            if marginals.exact:
                oracle.assert_close(actual, expected)
    assert weaker_count


def test_proof_is_rounded_up_only_for_integral_costs():
    assignment = ds.Assignment([[0.25, 0], [0, 0.25]])
    proof = assignment.explain((0, 0), 0.25)
    assert ds.verify(assignment, proof)
    assert not ds.verify(assignment, dataclasses.replace(proof, bound=0.5))
