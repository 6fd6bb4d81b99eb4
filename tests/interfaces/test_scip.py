"""``include_scip``: constraints as SCIP propagators."""

import numpy as np
import pyscipopt
import pytest
from support.oracle import get_seeds

import dualsieve as ds


def build_scip_model(costs, sense="minimize", offset=0.0, extra_weight=False):
    """Return an assignment model with two knapsack rows, which requires branching, and its variables."""
    rng, model = np.random.default_rng(1), pyscipopt.Model()
    model.hideOutput()
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    selected = model.addMatrixVar(costs.shape, vtype="B")
    for line in [*selected, *selected.T]:
        model.addCons(pyscipopt.quicksum(line) == 1)
    for coefficients in rng.integers(0, 100, (2, *costs.shape)):
        model.addCons(pyscipopt.quicksum((coefficients * selected).flat) <= 35 * len(costs))
    bonus = model.addVar(lb=-3, ub=4)
    model.addCons(bonus == 4 * selected[0, 1] - 3 * selected[1, 0])
    model.setObjective(pyscipopt.quicksum((costs * selected).flat) + offset + 9.5 * extra_weight * bonus, sense)
    return model, selected


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize(
    ("unit", "offset", "extra_weight"), [(1, 0, False), (4, -1000.5, False), (0.37, 50, True), (1, 0, True)]
)
def test_propagator_preserves_optimum(sense, unit, offset, extra_weight):
    fixing_count = 0
    for seed in get_seeds(2):
        costs = unit * np.random.default_rng(seed).integers(0, 100, (9, 9))
        (reference_model, _), (model, selected) = (
            build_scip_model(costs, sense, offset, extra_weight) for _ in range(2)
        )
        propagator = ds.include_scip(model, ds.Assignment(costs, maximize=sense == "maximize"), selected)
        reference_model.optimize()
        for restarts in (False, True):
            model.setParam("limits/autorestartnodes", 2 if restarts else -1)
            propagator.optimize()
            assert model.getStatus() == "optimal" and model.getObjVal() == pytest.approx(reference_model.getObjVal())
            model.freeTransform()
        fixing_count += propagator.fixings
    assert fixing_count or extra_weight


def test_cutoff_accounts_for_other_objective_terms():
    costs = np.random.default_rng(0).integers(0, 100, (9, 9))
    (reference_model, _), (model, selected) = (build_scip_model(costs, extra_weight=20) for _ in range(2))
    reference_model.optimize()
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setObjlimit(reference_model.getObjVal() + 0.25)
    ds.include_scip(model, ds.Assignment(costs), selected).optimize()
    assert model.getObjVal() == pytest.approx(reference_model.getObjVal())


def test_mismatched_objective_is_rejected():
    costs = np.arange(16).reshape(4, 4)
    model, selected = build_scip_model(costs)
    for constraint, message in [
        (ds.Assignment(costs + 1), "coefficient"),
        (ds.Assignment(costs, maximize=True), "must maximize"),
    ]:
        with pytest.raises(ds.InvalidInput, match=message):
            ds.include_scip(model, constraint, selected)
    ds.include_scip(model, ds.Assignment(costs + 1), selected, bound=99)


def build_model_with_extra_binary(costs, reoptimise):
    """Return the model with an extra binary that conflicts with the diagonal pairs, its variables, and a function from
    that binary's cost to the objective.
    """
    model, selected = build_scip_model(costs)
    model.enableReoptimization(reoptimise)
    extra_binary = model.addVar(vtype="B")
    for pair in selected.diagonal():
        model.addCons(pair + extra_binary <= 1)
    return model, selected, lambda price: pyscipopt.quicksum((costs * selected).flat) + price * extra_binary


@pytest.mark.parametrize("reoptimise", [False, True])
@pytest.mark.parametrize("fixed_bound", [False, True])
def test_resolve_after_objective_change(reoptimise, fixed_bound):
    for seed in range(3):
        costs = np.random.default_rng(seed).integers(0, 100, (7, 7))
        bound = 300 if fixed_bound else None
        model, selected, objective = build_model_with_extra_binary(costs, reoptimise)
        model.addCons(pyscipopt.quicksum((costs * selected).flat) <= 300)
        model.setObjective(objective(0))
        propagator = ds.include_scip(model, ds.Assignment(costs), selected, bound=bound)
        for price in (-150, 40, -20):
            propagator.optimize()
            if reoptimise:
                model.freeReoptSolve()
                model.chgReoptObjective(objective(price))
            else:
                model.freeTransform()
                model.setObjective(objective(price))
            propagator.optimize()
            reference_model, reference_selected, reference_objective = build_model_with_extra_binary(costs, False)
            reference_model.addCons(pyscipopt.quicksum((costs * reference_selected).flat) <= 300)
            reference_model.setObjective(reference_objective(price))
            reference_model.optimize()
            assert model.getObjVal() == pytest.approx(reference_model.getObjVal())
        assert bool(propagator.calls) != reoptimise


class NoOpPricer(pyscipopt.Pricer):
    def pricerredcost(self):
        return {"result": pyscipopt.SCIP_RESULT.SUCCESS}

    pricerfarkas = pricerredcost


@pytest.mark.parametrize(
    ("configure", "expects_propagation"),
    [
        (lambda model: model.setParam("misc/allowstrongdualreds", False), True),
        (lambda model: model.setParam("misc/allowweakdualreds", False), False),
        (lambda model: model.enableReoptimization(), False),
        (lambda model: model.includePricer(NoOpPricer(), "none", ""), False),
    ],
)
def test_scip_settings_control_cutoff_use(configure, expects_propagation):
    costs = np.random.default_rng(0).integers(0, 100, (9, 9))
    model, selected = build_scip_model(costs)
    propagator = ds.include_scip(model, ds.Assignment(costs), selected)
    configure(model)
    propagator.optimize()
    assert model.getStatus() == "optimal" and bool(propagator.fixings + propagator.cutoffs) == expects_propagation


@pytest.mark.parametrize("is_soft", [False, True])
def test_total_with_penalties_requires_bound(is_soft):
    costs = np.random.default_rng(0).integers(0, 100, (5, 5))
    jobs = ds.Assignment(costs).subject_to(costs, upper=0, over=1) if is_soft else ds.Assignment(costs, unmatched=30)
    (reference_model, _), (model, selected) = (build_scip_model(costs) for _ in range(2))
    with pytest.raises(ds.InvalidInput, match="give a bound"):
        ds.include_scip(model, jobs, selected)
    ds.include_scip(model, jobs, selected, bound=1000).optimize()
    reference_model.optimize()
    assert model.getStatus() == "optimal" and model.getObjVal() == pytest.approx(reference_model.getObjVal())


@pytest.mark.parametrize("sign", [1, -1])
def test_scip_cutoff_allows_for_coefficient_difference(sign):
    """The objective's coefficients are better than the costs by a relative 3e-13, which reverses the optimum."""
    costs = sign * (1e13 + np.array([[1, 0], [0, 1]]))
    model = pyscipopt.Model()
    selected = model.addMatrixVar((2, 2), vtype="B")
    objective = pyscipopt.quicksum(((costs - sign * 3 * np.eye(2)) * selected).flat)
    model.setObjective(objective, "minimize" if sign > 0 else "maximize")
    assert ds.include_scip(model, ds.Assignment(costs, maximize=sign < 0), selected)._min_residual == -6
