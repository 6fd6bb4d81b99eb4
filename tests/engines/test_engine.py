"""The ``Engine`` interface: copies with other costs and domains, compared with enumeration."""

import dataclasses
import pickle

import numpy as np
import pytest
from support.models import MODELS, draw_costs, generate_interval_program
from support.oracle import Oracle, iter_cases

import dualsieve as ds
from dualsieve._constraints.units import Units
from dualsieve._constraints.view import View
from dualsieve._engines.linear import LpMethod
from dualsieve._runtime.solve_limits import SolveLimits

parametrize_models = pytest.mark.parametrize("generate", MODELS)


def replace_oracle_costs(oracle, costs):
    """Return the oracle for the same structure with the flat ``costs`` minimised."""
    model = dataclasses.replace(oracle.model, costs=costs.reshape(oracle.model.costs.shape), maximize=False)
    return Oracle(model, oracle.solutions[~oracle.solutions[:, np.isinf(costs)].any(axis=1)])


def iter_engines(generate, count):
    """Yield (rng, choices, engine, oracle) in internal units. Each engine has filtered once, to fill its caches."""
    for rng, constraint, oracle in iter_cases(generate, count // 2 if generate is generate_interval_program else count):
        constraint.filter(oracle.sign * np.inf)
        engine = constraint.view.engine
        yield rng, constraint.view.choices, engine, replace_oracle_costs(oracle, engine.costs)


def with_random_costs(rng, engine, oracle):
    costs = np.where(np.isinf(engine.costs), np.inf, draw_costs(rng, len(engine.costs), maximize=False))
    costs = np.maximum(costs, engine.min_cost)
    oracle = replace_oracle_costs(oracle, costs)
    return engine.with_costs(costs, oracle.is_integral), oracle


def with_random_domains(rng, engine, oracle):
    size = len(engine.costs)
    allowed = rng.random(size) < 0.85 if rng.random() < 0.7 else None
    if rng.random() < 0.3:
        return engine.with_domains(allowed), oracle.restrict(allowed)
    required = rng.random(size) < 1 / max(size, 1)
    return engine.with_domains(allowed, np.flatnonzero(required)), oracle.restrict(allowed, required)


def with_random_decisions(rng, engine, oracle):
    """Apply decisions in random order, which may repeat or contradict each other."""
    indices = np.arange(len(engine.costs))
    decisions = rng.choice(np.r_[indices, ~indices], rng.integers(4) if indices.size else 0)
    restricted = oracle.restrict(allowed=~np.isin(~indices, decisions), required=np.isin(indices, decisions))
    return engine.with_decisions(decisions), restricted


CHANGES = [with_random_costs, with_random_domains, with_random_decisions]


def assert_matches_oracle(rng, choices, engine, oracle, method=None):
    view = View(engine, choices, Units())
    for bound in oracle.draw_bounds(rng)[:3]:
        oracle.assert_filtering(view.filter(bound, SolveLimits(), method), bound, "lp" if method else "auto")
    if not len(oracle.solutions):
        with pytest.raises(ds.Infeasible):
            view.solve()
        return
    selected = engine.solve()
    assert oracle.has_solution(engine.to_mask(selected)) and len(selected) <= engine.max_term_count
    oracle.assert_close(engine.compute_total(selected), oracle.get_optimum())
    oracle.assert_marginals(
        view.compute_marginals(SolveLimits(), method), "lp" if isinstance(method, LpMethod) else "auto"
    )


@pytest.mark.parametrize("change", CHANGES)
@parametrize_models
def test_modified_copy_is_correct_and_independent(generate, change):
    feasible_count = 0
    for rng, choices, engine, oracle in iter_engines(generate, 8):
        costs = engine.costs.copy()
        required = engine.required.tolist()
        is_integral = engine.is_integral
        other, other_oracle = change(rng, engine, oracle)
        assert type(other) is type(engine) and (np.diff(other.required) > 0).all()
        assert_matches_oracle(rng, choices, other, other_oracle)
        feasible_count += bool(len(other_oracle.solutions))
        assert (
            np.array_equal(engine.costs, costs)
            and engine.required.tolist() == required
            and engine.is_integral == is_integral
        )
        assert_matches_oracle(rng, choices, engine, oracle)
    assert feasible_count


@parametrize_models
def test_changes_compose_in_any_order(generate):
    for rng, choices, engine, oracle in iter_engines(generate, 8):
        for change in rng.choice(CHANGES, 3):
            engine, oracle = change(rng, engine, oracle)
            assert_matches_oracle(rng, choices, engine, oracle)


@pytest.mark.parametrize("change", CHANGES)
@parametrize_models
def test_copies_share_structure_but_not_formulation(generate, change):
    for rng, choices, engine, oracle in iter_engines(generate, 2):
        earlier, _ = change(rng, engine, oracle)
        structure = earlier.get_structure()
        formulation = engine.get_formulation()
        other, other_oracle = change(rng, engine, oracle)
        assert engine.get_structure() is other.get_structure() is structure
        assert_matches_oracle(rng, choices, other, other_oracle, LpMethod(other))
        assert engine.get_formulation() is formulation is not other.get_formulation()


@parametrize_models
def test_with_costs_does_not_copy_or_mutate_costs(generate):
    for rng, choices, engine, oracle in iter_engines(generate, 8):
        costs = np.where(np.isinf(engine.costs), np.inf, rng.integers(-9, 10, len(engine.costs)))
        costs = np.maximum(costs, engine.min_cost)
        input_costs = costs.copy()
        other = engine.with_costs(input_costs, True)
        assert_matches_oracle(rng, choices, other, replace_oracle_costs(oracle, costs))
        assert other.costs is input_costs and np.array_equal(input_costs, costs)


@parametrize_models
def test_copies_share_structure_and_reset_formulation(generate):
    for _, _, engine, _ in iter_engines(generate, 4):
        formulation = engine.get_formulation()
        clone = engine.with_domains(np.zeros(len(engine.costs), bool))
        assert clone.get_formulation() is not formulation and engine.get_formulation() is formulation
        assert engine.has_penalties or clone.get_structure() is engine.get_structure()
        restored, restored_clone = pickle.loads(pickle.dumps((engine, clone)))
        assert restored.cache.formulation is not None and restored.cache is not restored_clone.cache
        assert engine.has_penalties or restored.shared_cache is restored_clone.shared_cache
