"""Search parameters are inherited by derived engines, and do not affect the original engine."""

import pickle

import numpy as np
import pytest
from support.params import HIGHS_ONLY, with_params

import dualsieve as ds
from dualsieve._constraints.vertex_splitting import split_vertices
from dualsieve._search.side_constraints.tuning import SideConstraintParams

USES = np.arange(9).reshape(3, 3)


def build_assignment():
    return ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])


@pytest.mark.parametrize(
    "derive",
    [
        lambda constraint: constraint.restrict(USES > 0),
        lambda constraint: constraint.subject_to(USES, upper=12),
        lambda constraint: constraint.subject_to(USES, upper=11, over=0.5),
        lambda constraint: ds.stack([constraint, constraint]).subject_to(np.stack([USES, USES]), upper=24),
        lambda constraint: pickle.loads(pickle.dumps(constraint)),
    ],
    ids=["restrict", "hard limit", "soft limit", "stack", "pickle"],
)
def test_params_reach_all_inner_engines(derive):
    original = derive(build_assignment())
    for constraint in (derive(with_params(build_assignment(), HIGHS_ONLY)), with_params(original, HIGHS_ONLY)):
        engine = constraint.view.engine
        for inner_engine in (engine, engine.base_engine, *engine.base_engine.iter_members()):
            assert inner_engine.get_params(SideConstraintParams) == HIGHS_ONLY
    assert original.view.engine.base_engine.get_params(SideConstraintParams) == SideConstraintParams()


def test_rebuilt_path_engines_keep_params():
    arcs = [0, 1, 0], [1, 2, 2], [1, 1, 1]
    split_path = split_vertices(with_params(ds.DagPath(*arcs, 0, 2), HIGHS_ONLY))
    path_engine = with_params(ds.ShortestPath(*arcs, 0, 2), HIGHS_ONLY).view.engine
    for engine in (split_path.view.engine, path_engine.with_required_vertices(np.array([1]))):
        assert engine.get_params(SideConstraintParams) == HIGHS_ONLY
