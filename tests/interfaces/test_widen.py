"""``widen`` with a user-supplied solver."""

import numpy as np
import pytest
from support.models import MODELS, generate_general_program, generate_interval_program
from support.oracle import iter_cases
from support.side_constraints import generate_with_limits

import dualsieve as ds


@pytest.mark.parametrize("generate", [*MODELS, generate_general_program, generate_with_limits])
def test_widen_matches_enumeration(generate):
    for rng, constraint, oracle in iter_cases(
        generate, 8 if generate in (generate_general_program, generate_interval_program) else 24
    ):
        valid_indices = np.flatnonzero(rng.random(len(oracle.solutions)) < 0.3)
        objective = oracle.totals.astype(float) + rng.choice([0, 0, 3], len(oracle.totals))
        best, stops_early = min(objective[valid_indices], default=np.inf), rng.random() < 0.3

        def solve(keep, oracle=oracle, valid_indices=valid_indices, objective=objective, stops_early=stops_early):
            candidates = sorted(
                (objective[index], index) for index in valid_indices if keep.ravel()[oracle.solutions[index]].all()
            )
            if stops_early and candidates:
                return ds.Attempt(
                    oracle.sign * candidates[-1][0], candidates[-1][1], False, oracle.sign * candidates[0][0]
                )
            return (oracle.sign * candidates[0][0], candidates[0][1]) if candidates else None

        result = ds.widen(constraint, solve)
        assert oracle.sign * result.bound <= best + oracle.get_tolerance(best)
        assert result.status == ("infeasible" if best == np.inf else "optimal") or (
            stops_early and result.status == "unknown"
        )
        if result.status == "optimal":
            oracle.assert_close([oracle.sign * result.total, objective[result.solution]], best)


def test_widen_grows_core_until_optimal():
    costs = np.random.default_rng(0).integers(0, 1000, (40, 40))
    constraint = ds.Assignment(costs)
    forced = constraint.marginals().forced
    for rank in (10, 300, 1500):
        pair = np.unravel_index(forced.argsort(axis=None)[rank], costs.shape)
        result = ds.widen(constraint, lambda keep, pair=pair: forced[pair] if keep[pair] else None)
        assert (result.status, result.total, result.bound) == ("optimal", forced[pair], forced[pair])
        assert result.kept[0] < 200 and result.kept[-1] > rank
    assert ds.widen(constraint, lambda keep: None).status == "infeasible"
    with pytest.raises(ds.InvalidInput, match="must include"):
        ds.widen(constraint, lambda keep: 0)


def test_widen_rejects_total_below_large_integer_optimum():
    constraint = ds.Assignment(10**9 + np.eye(3, dtype=int))
    assert ds.widen(constraint, lambda keep: 3 * 10**9 - 0.01).status == "optimal"
    with pytest.raises(ds.InvalidInput, match="rounded solution"):
        ds.widen(constraint, lambda keep: 3 * 10**9 - 1)
