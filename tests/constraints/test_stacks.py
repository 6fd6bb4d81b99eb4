"""Public API of ``stack``, ``axis``, soft limits and ``from_rule``: labels, errors and published optima."""

import numpy as np
import pytest

import dualsieve as ds


def build_van_stack():
    parcels = ["tea", "jam", "oil"]
    return ds.stack(
        {name: ds.Knapsack([6, 5, 4], [3, 2, 2], capacity, labels=parcels) for name, capacity in [("A", 3), ("B", 2)]}
    )


def test_choices_use_part_labels():
    loads = build_van_stack().subject_to(1, upper=1, axis=0)
    assert loads.find("B", "jam") == (1, 1)
    frame = loads.solve().to_frame()
    assert frame[frame.chosen].iloc[:, :2].to_numpy().tolist() == [["A", "tea"], ["B", "jam"]]


def test_infeasible_row_is_named_by_label():
    with pytest.raises(ds.Infeasible, match="tea"):
        build_van_stack().subject_to(1, lower=[2, 0, 0], axis=0).solve()
    jobs = ds.Cardinality([[1, 2], [3, 4]], 0, 2, labels=(["a", "b"], ["North", "South"]))
    with pytest.raises(ds.Infeasible, match="South"):
        jobs.subject_to([[1, 2], [2, 3]], lower=[0, 6], axis=0).solve()


def test_reordered_or_wrong_axis_labels_are_rejected():
    pd = pytest.importorskip("pandas")
    with pytest.raises(ds.InvalidInput, match="different orders"):
        ds.stack(ds.Knapsack([3, 4], [1, 2], 2, labels=labels) for labels in (["a", "b"], ["b", "a"]))
    jobs = ds.Cardinality(pd.DataFrame([[1, 2], [1, 5]], ["p", "q"], ["A", "B"]), 0, 2)
    with pytest.raises(ds.InvalidInput, match="an entry for each row"):
        jobs.subject_to(pd.Series({"p": 1, "q": 9}), upper=9, axis=0)
    with pytest.raises(ds.InvalidInput, match="another order"):
        build_van_stack().subject_to(pd.Series({"oil": 1, "jam": 2, "tea": 3}), upper=9, axis=1)
    assert jobs.subject_to(pd.Series({"A": 5, "B": 1}), upper=9, axis=0).solve().total == 3


def test_marginally_oversized_item_is_explained():
    explanation = ds.Knapsack([1, 1], [10**8, 10**8 + 1], 10**8).explain(1, 1)
    assert (explanation.keep, explanation.forced) == (False, -np.inf)


def raise_on_third_step(state, position, value):
    return 1 // (2 - position)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ds.stack([]), "empty"),
        (lambda: ds.stack([build_van_stack(), 3]), "part 1 must be one of"),
        (lambda: ds.stack([ds.Assignment([[1]]), ds.Assignment([[1]], maximize=True)]), "part 1 maximises"),
        (lambda: ds.stack({"a": ds.Assignment([[1]]), "b": ds.Assignment([[1, 2]])}), "b.* has shape .* concatenate"),
        (lambda: build_van_stack().subject_to(1, upper=1, axis=2), "axis"),
        (lambda: build_van_stack().subject_to(1, upper=[1, 1], axis=0), "upper"),
        (lambda: build_van_stack().subject_to(1, upper=1, axis=0, over=-1), "over"),
        (lambda: build_van_stack().subject_to(1, lower=1, axis=0, under=np.nan), "under"),
        (
            lambda: ds.Regular.from_rule(np.zeros((3, 2)), 0, raise_on_third_step),
            r"step\(1, 2, 0\) raised ZeroDivisionError",
        ),
        (lambda: ds.Regular.from_rule(np.zeros((3, 2)), 0, lambda *_: []), "hash"),
        (lambda: ds.Regular.from_rule(np.zeros((9, 50)), 0, lambda state, _, value: 50 * state + value), "subject_to"),
    ],
)
def test_invalid_input_is_rejected(build, message):
    with pytest.raises(ds.InvalidInput, match=message):
        build()


@pytest.mark.parametrize(("name", "optimum"), [("c05100", 1931), ("b10200", 2827), ("c20100", 1243)])
def test_generalised_assignment_matches_published_optimum(name, optimum, data):
    numbers = np.array((data / "gap" / name).read_text().split(), int)
    agent_count, job_count = numbers[:2]
    costs, sizes = numbers[2:-agent_count].reshape(2, agent_count, job_count).transpose(0, 2, 1)
    best = ds.Cardinality(costs, 0, job_count).subject_to(sizes, upper=numbers[-agent_count:], axis=0).solve()
    assert (best.total, best.optimal) == (optimum, True)
    assert costs[best.chosen].sum() == optimum
    assert (best.chosen.sum(axis=1) == 1).all()
    assert ((sizes * best.chosen).sum(axis=0) <= numbers[-agent_count:]).all()


def test_linear_program_does_not_align_labels_by_position():
    pd = pytest.importorskip("pandas")
    costs = pd.Series({"p": -5, "q": -4, "r": -3})
    matrix = pd.DataFrame([[9, 1, 2], [1, 1, 1]], ["weight", "count"], ["p", "q", "r"])
    assert ds.LinearProgram(costs, matrix, 0, pd.Series({"count": 1, "weight": 9})).solve().total == -5
    with pytest.raises(ds.InvalidInput, match="another order"):
        ds.LinearProgram(costs, matrix.iloc[:, ::-1], 0, 3)
