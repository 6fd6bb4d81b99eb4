"""Alignment of labelled arguments, and parsing of graphs and groups from pandas, NetworkX and SciPy objects."""

from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import dualsieve as ds

COSTS = pd.DataFrame([[1, 2, 3], [3, 1, 2]], ["p", "q"], ["A", "B", "C"])


@pytest.mark.parametrize("container_type", [dict, pd.Series])
@pytest.mark.parametrize("sparse", [False, True])
def test_counts_align_by_label(container_type, sparse):
    costs = csr_array(COSTS.to_numpy()) if sparse else COSTS
    labels = (COSTS.index, COSTS.columns) if sparse else None
    upper = container_type({"C": 2, "D": 1, "B": 0, "A": 0})
    assert ds.Cardinality(costs, 0, upper, labels=labels).solve().total == 5
    chosen = (
        ds.Cardinality(costs, 0, 2, row_lower=container_type({"q": 1, "p": 3}), row_upper=3, labels=labels)
        .solve()
        .chosen
    )
    assert chosen.reshape(2, 3).sum(axis=1).tolist() == [3, 1]


@pytest.mark.parametrize("index", [None, list("xyz"), list("ABC"), list("ABz")])
def test_uninformative_series_index_aligns_by_position(index):
    assert ds.Cardinality(COSTS, 0, pd.Series([0, 0, 2], index)).solve().total == 5


def test_default_index_on_either_side_aligns_by_position():
    assert ds.Cardinality(COSTS.to_numpy(), 0, pd.Series([0, 0, 2], [2, 1, 0])).solve().total == 5
    assert ds.Cardinality(COSTS.set_axis([2, 1, 0], axis=1), 0, pd.Series([0, 0, 2])).solve().total == 5


@pytest.mark.parametrize(
    ("upper", "message"),
    [
        ({"A": 1, "B": 1}, "upper has no entry for the column C"),
        (pd.Series({"C": 2, "B": 0, "Z": 0}), "upper has no entry for the column A"),
        (pd.Series([1, 1, 1], list("BBA")), "upper has several entries for the column B"),
    ],
)
def test_counts_with_mismatched_labels_are_rejected(upper, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.Cardinality(COSTS, 0, upper)


@pytest.mark.parametrize("path_class", [ds.ShortestPath, ds.DagPath])
def test_arc_series_require_same_index(path_class):
    with pytest.raises(ds.InvalidInput, match="different indexes"):
        path_class(pd.Series([0, 1]), pd.Series([1, 2]), pd.Series([5, 7])[::-1], 0, 2)


@pytest.mark.parametrize(("tails", "source"), [(["a"], 0), ([10**12], 0), ([0], "a"), ([0], 10**12)])
def test_vertex_names_and_large_ids_error_suggests_labels(tails, source):
    with pytest.raises(ds.InvalidInput, match="give their names as labels"):
        ds.ShortestPath(tails, [1], [1], source, 1)


def test_networkx_weight_attribute_parsing():
    graph = nx.Graph([(0, 1, {"weight": Decimal("0.1")}), (1, 2, {"weight": Decimal("0.2")})])
    assert ds.ShortestPath.from_networkx(graph, 0, 2).solve().total == 0.3
    with pytest.raises(ds.InvalidInput, match="name of an attribute of each edge, not a list"):
        ds.ShortestPath.from_networkx(graph, 0, 2, weight=["weight"])


def test_from_sparse_requires_one_label_per_row():
    matrix = csr_array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    route = ds.ShortestPath.from_sparse(matrix, 0, 1, labels=iter("abc"))
    assert route.vertices(route.solve()) == ["a", "b"]
    with pytest.raises(ds.InvalidInput, match="2 entries, where 3 are needed"):
        ds.ShortestPath.from_sparse(matrix, 0, 1, labels=["a", "b"])


@pytest.mark.parametrize("key", [pd.Timestamp("2026-01-01"), np.datetime64("2026-01-01", "ns")])
def test_nanosecond_datetimes_as_groups(key):
    days = np.array(["2026-01-01"] * 3, "datetime64[ns]")
    frame = ds.Intervals([0, 0, 0], [1, 1, 1], [1, 2, 3], groups=days, capacity={key: 2}).solve().to_frame()
    assert frame.chosen.tolist() == [False, True, True]
    assert (frame.group == key).all()


def test_rooms_accepts_solution_or_series():
    weights = pd.Series([1, 2, 3], list("xyz"))
    talks = ds.Intervals([0, 1, 2], [4, 4, 4], weights, capacity=2)
    assert talks.rooms(talks.solve()).tolist() == talks.rooms(weights > 1).tolist() == [-1, 0, 1]
    with pytest.raises(ds.InvalidInput, match="interval labels in another order"):
        talks.rooms((weights > 1)[::-1])


@pytest.mark.parametrize("name", ["allowed", "required"])
def test_reordered_mask_is_rejected(name):
    jobs = ds.Cardinality(COSTS, 0, 1)
    assert jobs.restrict(**{name: COSTS == 3}).solve().total == 6
    with pytest.raises(ds.InvalidInput, match=f"{name} has its row labels in another order"):
        jobs.restrict(**{name: (COSTS == 3).iloc[::-1]})


def test_find_on_parallel_arcs_reports_positions():
    with pytest.raises(ds.InvalidInput, match="positions are 0, 2"):
        ds.ShortestPath([0, 1, 0], [1, 2, 1], [1, 1, 2], 0, 2).find(0, 1)


TALKS = pd.DataFrame({"fee": [5, 4, 3], "hours": [3, 1, 2], "staff": [1, 2, 1]}, list("abc"))
SQUARE = pd.DataFrame([[4, 1], [2, 7]], list("pq"), list("AB"))


def build_talks(fees=TALKS.fee, **options):
    return ds.Intervals([0, 1, 2], [1, 2, 3], fees, **options)


def build_dag_path():
    return ds.DagPath([0, 1, 0], [1, 2, 2], [1, 1, 5], 0, 2)


@pytest.mark.parametrize("constraint", [build_talks(), build_talks([5, 4, 3]), build_dag_path()])
@pytest.mark.parametrize("wrap", [lambda uses: uses, lambda uses: [[1, 1, 1], uses], lambda uses: uses.to_frame().T])
def test_sorted_uses_with_default_index_are_rejected(constraint, wrap):
    hours = pd.Series([3, 1, 2])
    assert constraint.subject_to(wrap(hours), upper=3).solve().used[-1] <= 3
    with pytest.raises(ds.InvalidInput, match="labels in another order"):
        constraint.subject_to(wrap(hours.sort_values()), upper=3)


def test_columns_of_same_sorted_table_align():
    table = TALKS.reset_index().sort_values("hours")
    for constraint in [build_talks(table.fee), build_talks(table.fee, labels=table["index"])]:
        assert constraint.subject_to(table.hours, upper=3).solve().total == 7


@pytest.mark.parametrize(
    ("constraint", "uses", "message"),
    [
        (build_talks(), TALKS[["hours", "staff"]].T[list("cab")], "interval labels in another order"),
        (build_talks(), TALKS, "a row for each interval.*transpose"),
        (build_talks([5, 4, 3]), TALKS.reset_index(drop=True), "transpose"),
        (ds.Assignment(SQUARE), SQUARE.T, "transpose"),
        (ds.Assignment(SQUARE), [SQUARE, SQUARE.T], r"uses\[1\].*transpose"),
        (ds.Assignment(SQUARE), [SQUARE.loc["p"], SQUARE.loc["q"][::-1]], "column labels in another order"),
        (ds.Assignment(SQUARE), SQUARE.stack()[::-1].to_frame().T, "pair labels in another order"),
        (ds.Assignment(csr_array(SQUARE), labels=(list("pq"), list("AB"))), SQUARE.T, "transpose"),
        (build_dag_path(), pd.Series({(0, 2): 1, (0, 1): 2, (1, 2): 3}), "arc labels in another order"),
    ],
)
def test_uses_with_mismatched_labels_are_rejected(constraint, uses, message):
    with pytest.raises(ds.InvalidInput, match=message):
        constraint.subject_to(uses, upper=9)


@pytest.mark.parametrize("uses", [TALKS[["hours", "staff"]].T, [TALKS.hours, TALKS.staff]])
def test_sides_align_by_uses_labels(uses):
    assert build_talks().subject_to(uses, upper=pd.Series({"staff": 2, "hours": 5})).solve().total == 8
    with pytest.raises(ds.InvalidInput, match="another order than labels"):
        build_talks().subject_to(uses, upper=[2, 5], labels=["staff", "hours"])


def test_unalignable_sides_are_rejected():
    uses = [[3, 1, 2], [1, 2, 1]]
    with pytest.raises(ds.InvalidInput, match="upper has a sorted index"):
        build_talks().subject_to(uses, upper=pd.Series([5, 2]).sort_values())
    with pytest.raises(ds.InvalidInput, match="different indexes"):
        build_talks().subject_to(uses, pd.Series({"x": 0, "y": 1}), pd.Series({"y": 2, "x": 5}))


def test_masked_array_in_list_keeps_mask():
    hours = np.ma.array([[1, 2], [3, 4]], mask=[[True, False], [False, False]])
    for uses in [hours, [hours], list(hours), [np.ones((2, 2)), list(hours)]]:
        with pytest.raises(ds.InvalidInput, match=r"pair \(0, 0\).* is NaN"):
            ds.Assignment([[1, 2], [3, 4]]).subject_to(uses, upper=9)
        assert ds.Assignment([[np.inf, 2], [3, 4]]).subject_to(uses, upper=9).solve().used[-1] == 5
    with pytest.raises(ds.InvalidInput, match=r"upper\[0\] is NaN"):
        build_talks().subject_to([[3, 1, 2], [1, 2, 1]], upper=hours[0])


@pytest.mark.parametrize("path_class", [ds.ShortestPath, ds.DagPath])
def test_uses_align_with_sorted_arc_table(path_class):
    table = pd.DataFrame({"start": [0, 1, 0], "end": [1, 2, 2], "cost": [1, 1, 5], "hours": [3, 2, 1]})
    sorted_arcs = table.sort_values("hours")
    route = path_class(sorted_arcs.start, sorted_arcs.end, sorted_arcs.cost, 0, 2)
    assert route.subject_to(sorted_arcs.hours, upper=1).solve().total == 5
    with pytest.raises(ds.InvalidInput, match="labels in another order"):
        route.subject_to(table.hours, upper=1)
