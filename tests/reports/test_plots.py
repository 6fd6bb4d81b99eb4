"""Plots of every constraint type."""

import warnings

import numpy as np
import pytest
from support.samples import build_answer, generate_bookings, generate_dag_arcs

import dualsieve as ds
from dualsieve._reports.scenes.axis import TimeAxis
from dualsieve._reports.scenes.graph import build_graph_scene
from dualsieve._reports.scenes.timeline import build_timeline_scene


@pytest.mark.parametrize(
    "constraint",
    [
        ds.Assignment(np.random.default_rng(0).random((130, 300))),
        ds.Assignment(np.ones((0, 0))),
        ds.Assignment([[1.7e308, 1], [1, 1]]),
        ds.Regular([[3, 1], [4, 0]], [[0, 1], [0, -1]], 0, [0, 1]),
        ds.Knapsack([6, 10, 12], [1, 2, 3], 5),
        ds.stack([ds.Assignment([[1, 2], [4, 3]])] * 2),
        ds.stack([ds.Knapsack([6, 10, 12], [1, 2, 3], 5)] * 2),
        ds.concatenate([ds.Assignment([[1, 2], [4, 3]]), ds.DagPath([0, 0], [1, 1], [1, 2], 0, 1)]),
        ds.LinearProgram([1, 2], [[1, 1]], 1, 1),
        ds.StableSet([(0, 1), (1, 2), (2, 3), (3, 0)], [1, 2, 3, 4, 5], labels=["$", "$a^$", "\\$x$", "漢", ""]),
        ds.StableSet([], []),
        ds.DagPath([0, 0], [1, 1], [1, np.inf], 0, 1),
        ds.Intervals(np.arange(200).astype("datetime64[D]"), np.arange(3, 203).astype("datetime64[D]"), np.ones(200)),
        ds.Intervals([-np.inf, 0], [0, np.inf], [1, 1]),
        ds.Intervals([], [], []),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:no installed font")
def test_any_constraint_can_be_plotted(constraint, tmp_path):
    for kind, bound in [("auto", None), ("curve", 2)]:
        figure = ds.plot(constraint, tmp_path / "out.png", bound=bound, kind=kind)
        assert figure.axes[0].get_title().startswith("Optimum") and (tmp_path / "out.png").stat().st_size > 1000


def test_glyphs_fall_back_to_installed_fonts():
    """Matplotlib's bundled STIX font has U+210A, but its default font does not."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ds.plot(ds.Assignment([[1]], labels=(["\u210a"], ["x"]))).draw_without_rendering()


def test_missing_glyphs_warn_once(tmp_path, monkeypatch):
    monkeypatch.setattr("dualsieve._reports.plots.fonts._list_installed_families", list)
    with pytest.warns(UserWarning, match='no installed font has the letters "中田"') as caught:
        ds.plot(ds.Assignment([[1]], labels=(["田中"], ["田"])), tmp_path / "out.png")
    assert len(caught) == 1


def get_text_extents(figure, texts):
    figure.draw_without_rendering()
    return [text.get_window_extent() for text in texts if text.get_text()]


def assert_readable(figure, texts):
    """Assert that all ``texts`` lie inside ``figure`` and that no two overlap."""
    boxes = get_text_extents(figure, texts)
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    boxes = [box.padded(-1) for box in boxes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_matrix_plot_shows_all_labels_and_title():
    costs = np.random.default_rng(0).integers(10, 99, (60, 4)).astype(float)
    costs[::7, 1] = np.inf
    names = [f"Nurse number {row}" for row in range(60)]
    rota = ds.Cardinality(costs, 0, 16, labels=(names, ["Early", "Late", "Night", "Weekend cover"]))
    figure = ds.plot(rota, bound=rota.solve().total + 15)
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == names
    assert_readable(figure, [axes.title, *axes.get_yticklabels(), *axes.get_xticklabels()])
    legend_labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend_labels == ["mandatory", "chosen", "kept", "removed", "forbidden"]


@pytest.mark.parametrize(("days", "rooms", "capacity"), [(5, 3, 1), (30, 1, 1), (2, 2, 2)])
def test_every_interval_is_drawn_and_labelled(days, rooms, capacity):
    names = [f"Booking {index}" for index in range(150)]
    intervals = ds.Intervals(
        *generate_bookings(0, day_count=days), groups=np.arange(150) % rooms, labels=names, capacity=capacity
    )
    figure = ds.plot(intervals, bound=intervals.solve().total - 50)
    axes = figure.axes[0]
    assert sum(len(bars.get_paths()) for bars in axes.collections) == 150
    assert set(names) <= {text.get_text().partition(" (")[0] for text in axes.texts}
    assert_readable(figure, axes.texts)


def test_dense_timeline_keeps_all_intervals():
    scene = build_timeline_scene(build_answer(ds.Intervals(*generate_bookings(0, 3000, 100))))
    assert sorted(box.choice for box in scene.boxes) == list(range(3000))


def iter_road_graphs(seed):
    tails, heads, costs = generate_dag_arcs(seed)
    labels = [f"Town {index}" for index in range(17)]
    yield ds.DagPath(tails, heads, costs, 0, 14, labels=labels)
    yield ds.ShortestPath(heads, tails, costs, 0, 7, directed=False)
    loops = np.r_[tails, heads[::3], 3, 0, 15], np.r_[heads, tails[::3], 3, 1, 16]
    yield ds.ShortestPath(*loops, np.ones(len(loops[0])), 0, 14, labels=labels)


@pytest.mark.parametrize("seed", range(3))
def test_edges_do_not_cross_vertex_boxes(seed):
    for roads in iter_road_graphs(seed):
        scene = build_graph_scene(build_answer(roads))
        corners = np.array([box[:2] for box in scene.boxes])
        sizes = np.array([box[2:4] for box in scene.boxes])
        ends = np.c_[roads.view.choices.tails, roads.view.choices.heads]
        assert len(scene.lines) == len(ends)
        for line in scene.lines:
            sample_points = np.linspace(line.points[:-1], line.points[1:], 8).reshape(-1, 1, 2)
            assert not ((sample_points > corners + 0.01) & (sample_points < corners + sizes - 0.01)).all(axis=2).any()
            for point, vertex in zip(line.points[[0, -1]], ends[line.choice], strict=True):
                assert (np.abs(point - corners[vertex] - sizes[vertex] / 2) <= sizes[vertex] / 2 + 0.01).all()


def test_graph_is_drawn_without_layout_library(monkeypatch):
    monkeypatch.setattr("dualsieve._reports.scenes.graph.find_spec", lambda _: None)
    for roads in iter_road_graphs(0):
        assert len(ds.plot(roads).axes[0].lines) == roads.shape[0]


@pytest.mark.parametrize(
    ("start", "end", "expected_ticks"),
    [
        ("2026-03-06T22:00", "2026-03-07T23:00", ["2026-03-07", "03:00", "06:00"]),
        ("2026-03-06T09:00", "2026-03-06T17:00", ["2026-03-06 09:00", "10:00", "11:00"]),
    ],
)
def test_timeline_labels_each_date_once(start, end, expected_ticks):
    ticks = TimeAxis(np.array([start, end], "M8[us]")).compute_ticks()
    assert [text for _, text in ticks[:3]] == expected_ticks


def test_zero_capacity_group_has_no_room_lane():
    talks = ds.Intervals([0, 0, 0], [2, 2, 2], [1, 2, 3], groups=list("aab"), capacity={"a": 2, "b": 0})
    texts = [text.text for text in build_timeline_scene(build_answer(talks)).texts]
    assert [text for text in texts if text.startswith("room")] == ["room 1", "room 2"]
