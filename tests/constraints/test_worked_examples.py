"""The paper's examples, and classes of input on which widely used solvers fail."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from support.worked_examples import ASSIGNMENT_CASES, PAPER_CASES, build_constraint, to_cost_array, to_vertex_indices

import dualsieve as ds

CASES = PAPER_CASES | ASSIGNMENT_CASES


@pytest.mark.parametrize("method", ["auto", "lp"])
@pytest.mark.parametrize("name", CASES)
def test_marginals_match_expected(name, method):
    case = CASES[name]
    constraint = build_constraint(case)
    if case["optimum"] is None:
        with pytest.raises(ds.Infeasible):
            constraint.marginals(method)
        assert not constraint.filter(np.inf, method=method).feasible
        return
    marginals = constraint.marginals(method)
    np.testing.assert_allclose(marginals.optimum, case["optimum"], rtol=1e-12)
    np.testing.assert_allclose(marginals.forced, to_cost_array(case["forced"]), rtol=1e-12)
    np.testing.assert_allclose(marginals.banned, to_cost_array(case["banned"]), rtol=1e-12)
    forced = to_cost_array(case["forced"])
    for bound in np.unique(forced[forced < 1e17]):
        expected = forced >= bound if constraint.maximize else forced <= bound
        np.testing.assert_array_equal(constraint.filter(bound, method=method).keep, expected)


@pytest.mark.parametrize("name", [name for name, case in ASSIGNMENT_CASES.items() if case["optimum"] is not None])
def test_sparse_marginals_match_expected(name):
    costs = to_cost_array(ASSIGNMENT_CASES[name]["costs"])
    stored_indices = np.nonzero(np.isfinite(costs))
    marginals = ds.Assignment(coo_array((costs[stored_indices], stored_indices), shape=costs.shape)).marginals()
    np.testing.assert_allclose(
        marginals.forced, to_cost_array(ASSIGNMENT_CASES[name]["forced"])[stored_indices], rtol=1e-12
    )
    np.testing.assert_allclose(
        marginals.banned, to_cost_array(ASSIGNMENT_CASES[name]["banned"])[stored_indices], rtol=1e-12
    )


def test_stable_set_at_bound_16():
    filtering = build_constraint(PAPER_CASES["stable_set"]).filter(16)
    assert np.flatnonzero(~filtering.keep).tolist() == to_vertex_indices("bc")
    assert np.flatnonzero(filtering.mandatory).tolist() == to_vertex_indices("a")
    assert filtering.best_bound == 21
