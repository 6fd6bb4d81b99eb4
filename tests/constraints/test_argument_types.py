"""Unusual numeric types and shapes either work or raise ``InvalidInput``."""

import math
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import dualsieve as ds

MATRIX = [[4, 1], [2, 3]]
ARCS = {"tails": [0, 1], "heads": [1, 2], "costs": [1, 2], "source": 0, "sink": 2, "through": [1], "labels": [0, 1, 2]}
ASSIGNMENT = ds.Assignment(MATRIX)
CALLS = [
    (ds.Assignment, {"costs": MATRIX, "unmatched": [1, 2], "maximize": False, "labels": [[0, 1], [0, 1]]}),
    (ds.Assignment.from_domains, {"domains": [[1, 2], [1]], "costs": [[1, 2], [3]]}),
    (ds.Cardinality, {"costs": MATRIX, "lower": [0, 0], "upper": [2, 2], "row_lower": [1, 1], "row_upper": [1, 2]}),
    (ds.Knapsack, {"values": [1, 2], "sizes": [1, 1], "capacity": 1, "labels": [0, 1]}),
    (ds.DagPath, ARCS),
    (ds.ShortestPath, ARCS),
    (ds.Regular, {"costs": MATRIX, "transitions": [[0, 1], [0, -1]], "start": 0, "accepting": [0, 1]}),
    (ds.Intervals, {"starts": [0, 1], "ends": [2, 3], "weights": [1, 2], "groups": [0, 0], "capacity": 2}),
    (ds.StableSet, {"edges": [[0, 1]], "weights": [1, 2], "labels": [0, 1]}),
    (ds.LinearProgram, {"costs": [1, 2], "matrix": MATRIX, "lower": [0, 0], "upper": [4, 4], "groups": [[0]]}),
    (ds.stack, {"parts": [ASSIGNMENT] * 2, "labels": [0, 1]}),
    (ASSIGNMENT.subject_to, {"uses": MATRIX, "lower": [0], "upper": [5], "under": [1], "over": [1], "labels": ["x"]}),
    (ASSIGNMENT.subject_to, {"uses": MATRIX, "upper": [5, 5], "axis": 0}),
    (ASSIGNMENT.filter, {"bound": 5, "time_limit": 1, "max_duals": 1}),
    (ASSIGNMENT.propagator, {"max_duals": 1}),
    (ASSIGNMENT.dual_for, {"choices": [0]}),
]
VALUES = [10**400, -(10**400), 2**64, np.array(1), np.int8(-128), np.uint64(2**64 - 1), np.float16(65504), math.nan]
VALUES += [True, Fraction(1, 3), Fraction(10**400), Decimal("0.1"), Decimal("sNaN"), np.finfo(np.longdouble).max]


def replace_first_entry(argument, value):
    return [replace_first_entry(argument[0], value), *argument[1:]] if isinstance(argument, list) else value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("function", "arguments"), CALLS, ids=[function.__name__ for function, _ in CALLS])
def test_unusual_arguments_raise_only_invalid_input(function, arguments):
    expected_type = type(function(**arguments))
    for name, argument in arguments.items():
        for value in [*VALUES[:-1], [], *(replace_first_entry(argument, value) for value in VALUES)]:
            with suppress(ds.InvalidInput):
                assert type(function(**arguments | {name: value})) is expected_type


@pytest.mark.parametrize("price", [np.int8(-128), np.array(-128), Decimal(-128), (np.int8(-128), np.float16(-128))])
def test_unmatched_accepts_any_real_type(price):
    assert ds.Assignment(MATRIX, unmatched=price).solve().total == -512


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
def test_narrow_floats_convert_to_shortest_decimal(dtype):
    tenths = np.full(3, 0.1, dtype)
    for sizes in (tenths, pd.Series(tenths), [tenths[0], 0.1, 0.1], np.ma.array(tenths)):
        assert ds.Knapsack([1, 1, 1], sizes, 0.3).solve().total == 3
    assert ds.Knapsack([1] * 7, [0.1] * 7, dtype(0.7)).solve().total == 7
    items = ds.Knapsack(tenths, [0, 0, 0], 0)
    for limit in (dtype(0.3), np.array([0.3], dtype), pd.Series([0.3], dtype=dtype)):
        for uses in (tenths, csr_array(np.float32([[0.1] * 3]))):
            assert items.subject_to(uses, limit, limit).solve().total == 0.3
    assert items.filter(dtype(0.3)).feasible
    assert ds.LinearProgram([1, 1, 1], [tenths, [1.0] * 3], [dtype(0.3), 0], [0.3, 3]).solve().total == 3
    costs = np.array([[0.1, 0.9], [0.9, 0.7]], dtype)
    for matrix in (costs, list(map(list, costs)), pd.DataFrame({"a": costs[:, 0], "b": [0.9, 0.7]})):
        assert ds.Assignment(matrix).solve().total == 0.8
    assert ds.Assignment(costs, unmatched=dtype(0.1)).solve().total == 0.3
    assert ds.Intervals(np.array([0, 0.7], dtype), [0.7, 1], [1, 1]).solve().total == 2
    assert ds.Intervals([0, 0.3], np.array([0.3, 1], dtype), [1, 1]).solve().total == 2


def test_float32_conversion_matches_numpy_formatting():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=5000) * 10.0 ** rng.integers(-9, 6, 5000)).astype(np.float32)
    np.testing.assert_array_equal(ds.Knapsack(values, values, 0).costs, values.astype(str).astype(float))
    assert ds.Knapsack(np.float32([2**30, 3e10, -np.inf]), [1] * 3, 0).costs.tolist() == [2**30, 3e10, -np.inf]


def test_large_integer_times_mixed_with_floats_are_exact():
    assert ds.Intervals([0, 2**60], [2**60 + 1, math.inf], [1, 1]).solve().total == 1


def test_unweighted_networkx_graph_requires_explicit_attribute():
    graph = nx.DiGraph([(0, 1, {"length": 5, "name": "A1"}), (1, 2, {"length": 7})])
    for path_class in (ds.ShortestPath, ds.DagPath):
        with pytest.raises(ds.InvalidInput, match='one of "length", or weight=None'):
            path_class.from_networkx(graph, 0, 2)
        assert [path_class.from_networkx(graph, 0, 2, weight=name).solve().total for name in ("length", None)] == [
            12,
            2,
        ]
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, "red", "color")
    assert ds.StableSet.from_networkx(graph).solve().total == 2
    nx.set_node_attributes(graph, 4, "value")
    with pytest.raises(ds.InvalidInput, match=r'no node has a "weight".*"value"'):
        ds.StableSet.from_networkx(graph)


@pytest.mark.parametrize("length", [2, 3])
def test_from_rule_fails_early_above_state_limit(length):
    values = []

    def step(state, position, value):
        values.append(value)
        return (*state, value)

    with pytest.raises(ds.InvalidInput, match="more than 100,000 states"):
        ds.Regular.from_rule(np.zeros((length, 700)), (), step)
    assert len(values) <= 100_000 + 2 * 700


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda jobs: ds.verify(jobs, None), "explanation must be the result of explain, got NoneType"),
        (lambda jobs: ds.verify(None, jobs.explain((0, 0), 6)), "constraint must be a dualsieve Constraint"),
        (lambda jobs: ds.widen(jobs, None), "solve must be a function, got None"),
        (lambda _: ds.fix(3), "model must be a path, an open file or a highspy.Highs, got int"),
        (lambda _: ds.fix("model.lp", progress=3), "progress must be a function, got 3"),
    ],
)
def test_wrong_argument_type_names_parameter(call, message):
    with pytest.raises(ds.InvalidInput, match=message):
        call(ds.Assignment([[4, 1], [2, 0]]))
