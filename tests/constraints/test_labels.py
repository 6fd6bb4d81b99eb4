"""Labels of pandas and NetworkX inputs appear in results and errors."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dualsieve as ds

TABLE = pd.DataFrame([[4, 1], [2, np.inf]], index=["Ann", "Bob"], columns=[("Mon", 1), ("Tue", 1)])


def test_dataframe_labels_are_preserved():
    assignment = ds.Assignment(TABLE)
    frame = assignment.marginals().to_frame()
    assert list(frame) == ["row", "column", "cost", "chosen", "forced", "banned", "regret"]
    assert frame[frame.chosen][["row", "column"]].to_numpy().tolist() == [["Ann", ("Tue", 1)], ["Bob", ("Mon", 1)]]
    assert assignment.filter(3).to_frame().keep.tolist() == [False, True, True, False]
    assert assignment.find("Bob", ("Mon", 1)) == (1, 0)
    assert ds.Cardinality(TABLE, 0, 2).solve().to_frame().row.tolist() == ["Ann", "Ann", "Bob", "Bob"]


def test_errors_use_labels():
    with pytest.raises(ds.InvalidInput, match=r"costs\[Bob, .*Tue.* is NaN"):
        ds.Assignment(TABLE.replace(np.inf, np.nan))
    with pytest.raises(ds.Infeasible, match="rows Ann, Bob can use only"):
        ds.Assignment(TABLE.replace(1, np.inf)).solve()
    with pytest.raises(ds.InvalidInput, match="no pairs have the labels 'Eve'"):
        ds.Assignment(TABLE).find("Eve", ("Mon", 1))
    with pytest.raises(ds.InvalidInput, match=r"labels\[1\] has 1 entries"):
        ds.Assignment(np.eye(2), labels=(None, ["x"]))


def test_networkx_paths():
    graph = nx.MultiDiGraph(
        [("s", (0, 1), {"km": 2}), ("s", (0, 1), {"km": 5}), ((0, 1), "t", {"km": 1}), ("s", "t", {"km": 4})]
    )
    path = ds.DagPath.from_networkx(graph, "s", "t", weight="km")
    assert path.marginals().to_frame()[["tail", "head", "forced"]].to_numpy().tolist() == [
        ["s", (0, 1), 3],
        ["s", (0, 1), 6],
        ["s", "t", 4],
        [(0, 1), "t", 3],
    ]
    assert path.vertex_marginals().to_frame().banned.tolist() == [np.inf, 4, np.inf]
    graph.add_edge("t", "s")
    with pytest.raises(ds.InvalidInput, match="edge 't' -> 's' has None for 'km'"):
        ds.DagPath.from_networkx(graph, "s", "t", weight="km")
    with pytest.raises(ds.NotAcyclic) as error:
        ds.DagPath.from_networkx(graph, "s", "t", weight=None)
    assert {"s", "t"} <= set(error.value.cycle)


def test_networkx_stable_sets():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 2, "b": 5, "c": 4}, "weight")
    assert ds.StableSet.from_networkx(graph).marginals().to_frame().set_index("vertex").banned.to_dict() == {
        "a": 5,
        "b": 6,
        "c": 5,
    }
    with pytest.raises(ds.NotChordal) as error:
        ds.StableSet.from_networkx(nx.cycle_graph("wxyz")).solve()
    assert sorted(error.value.cycle) == list("wxyz")
    with pytest.raises(ds.InvalidInput, match="undirected"):
        ds.StableSet.from_networkx(nx.DiGraph())


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_date_series_with_groups(zone):
    starts = pd.Series(pd.date_range("2026-03-02", periods=3, tz=zone), index=list("xyz"))
    rooms, weights = pd.Series([1, 1, 2], starts.index), pd.Series([2, 5, 4], starts.index)
    frame = ds.Intervals(starts, starts + pd.Timedelta(days=2), weights, groups=rooms).solve().to_frame()
    assert frame[frame.chosen].interval.tolist() == ["y", "z"]
    with pytest.raises(ds.InvalidInput, match="different indexes"):
        ds.Intervals(starts, starts, weights[::-1])


def test_results_have_summary_repr_and_pickle():
    assignment = ds.Assignment([[4, 1], [2, 9]])
    results = [
        assignment,
        assignment.solve(),
        assignment.marginals(),
        assignment.filter(3),
        assignment.explain(0, 3),
        assignment.duals()[0],
    ]
    assert results[-1].exact.any()
    assert [repr(pickle.loads(pickle.dumps(result))) for result in results[:5]] == [
        "<Assignment: 4 choices, minimising>",
        "<Solution: total 3, 2 of 4 chosen>",
        "<Marginals: optimum 3, exact totals for 4 choices>",
        "<Filtering: 2 of 4 kept, 2 mandatory, best bound 3>",
        "<Explanation: removed at bound 3, its best total is 13; with a dual proof>",
    ]
    assert pickle.loads(pickle.dumps(results[-1])).witness((0, 1)).total == 3
