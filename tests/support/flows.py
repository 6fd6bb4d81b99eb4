"""An LP oracle, using SciPy, for flows too large to enumerate."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp


def assert_matches_lp(rng, constraint, costs, matrix, lower, upper):
    """Compare ``constraint`` with minimising the flat ``costs`` over ``lower <= matrix @ x <= upper``.

    ``matrix`` must be totally unimodular.
    """
    sign = -1 if constraint.maximize else 1
    is_allowed = costs < 1e17

    def solve_lp(choice=None, value=None):
        box = np.array([np.zeros(len(costs)), is_allowed])
        if choice is not None:
            box[:, choice] = value
        rows = LinearConstraint(matrix, lower, upper)
        result = milp(
            np.where(is_allowed, costs, 0), bounds=Bounds(*box), constraints=rows, options={"presolve": False}
        )
        return result.fun if result.success else np.inf

    marginals = constraint.marginals()
    chosen = marginals.chosen.ravel()
    forced, banned = sign * marginals.forced.ravel(), sign * marginals.banned.ravel()
    assert marginals.exact and ((lower <= matrix @ chosen) & (matrix @ chosen <= upper)).all()
    assert sign * marginals.optimum == pytest.approx(solve_lp(), abs=1e-6)
    for choice in rng.permutation(np.flatnonzero(~chosen & (forced < 1e17)))[:2]:
        assert forced[choice] == pytest.approx(solve_lp(choice, 1), abs=1e-6)
    for choice in rng.permutation(np.flatnonzero(chosen & (banned < 1e17)))[:2]:
        assert banned[choice] == pytest.approx(solve_lp(choice, 0), abs=1e-6)
    for quantile in (0.02, 0.4):
        bound = np.quantile(forced[~chosen & (forced < 1e17)], quantile, method="lower")
        filtering = constraint.filter(sign * bound)
        np.testing.assert_array_equal(filtering.keep.ravel(), forced <= bound + 1e-6)
        np.testing.assert_array_equal(filtering.mandatory.ravel(), banned > bound + 1e-6)
