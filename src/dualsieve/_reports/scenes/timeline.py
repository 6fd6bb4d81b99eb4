"""Timeline of intervals, with one band per group, on an axis without breaks.

The best solution is at the top of each band. The other intervals, in order of start, are assigned to the first lane
that fits the bar and its label. This greedy interval graph colouring minimises the number of lanes, in O(n k) for n
bars and k lanes.
"""

from dataclasses import dataclass

import numpy as np

from dualsieve._constraints.choices.intervals import IntervalChoices
from dualsieve._reports.answer import Answer
from dualsieve._reports.scenes.axis import TimeAxis
from dualsieve._reports.scenes.scene import (
    DEFAULT_STYLE,
    GRIDLINE_STYLE,
    Box,
    Line,
    Scene,
    Text,
    append_regret,
    estimate_text_width,
)
from dualsieve._reports.text_tables import truncate_label
from dualsieve._runtime.types import Floats, Ints

_MAX_LABELLED_BARS = 400
_MAX_GROUP_COUNT = 60
_MAX_LANE_COUNT = 200
_LANE_HEIGHT = 18.0
_BAR_HEIGHT = 13.0
_PADDING = 4.0
_MARGIN = 45.0
_MIN_BAR_WIDTH = 2.5
_MIN_DENSE_BAR_WIDTH = 0.8
_LINE_HEIGHT = 11.0
#: The maximum number of stacked text lines below a lane. Deeper labels are drawn vertically.
_MAX_LABEL_DEPTH = 8


@dataclass
class _Bars:
    """The horizontal extent and the label of each interval's bar."""

    left: Floats
    right: Floats
    names: list[str]
    scene_width: float


def build_timeline_scene(answer: Answer) -> Scene:
    intervals = answer.displayed.choices
    assert isinstance(intervals, IntervalChoices)
    groups = _group_intervals(intervals)
    interval_count = answer.displayed.count
    titles = [
        "" if intervals.groups is None else truncate_label(intervals.groups[members[0]], 22)
        for members in groups[:_MAX_GROUP_COUNT]
    ]
    axis_left = max([_MARGIN + _LANE_HEIGHT] + [estimate_text_width(title) + 3 * _PADDING for title in titles])
    axis_length = 640.0 if interval_count <= 40 else 1000.0
    axis = TimeAxis(np.concatenate([intervals.starts, intervals.ends]))
    left = axis_left + axis_length * axis.normalize_points(intervals.starts)
    min_width = _MIN_BAR_WIDTH if interval_count <= _MAX_LABELLED_BARS else _MIN_DENSE_BAR_WIDTH
    right = np.maximum(axis_left + axis_length * axis.normalize_points(intervals.ends), left + min_width)
    bars = _Bars(left, right, [], axis_left + axis_length + _MARGIN)
    if interval_count <= _MAX_LABELLED_BARS:
        labels = answer.displayed.describe_choices(np.arange(interval_count))["interval"]
        bars.names = [
            append_regret(truncate_label(label, 26), answer, flat_index) for flat_index, label in enumerate(labels)
        ]
    scene = _build_bands(answer, bars, groups, titles, axis_left)
    if scene.height > _MAX_LANE_COUNT * _LANE_HEIGHT and bars.names:
        bars.names = []
        scene = _build_bands(answer, bars, groups, titles, axis_left)
    scene.caption = "In brackets: the regret." if bars.names else "Too many to name, so the bars in a lane may overlap."
    if len(groups) > _MAX_GROUP_COUNT:
        scene.caption += f" The first {_MAX_GROUP_COUNT} of {len(groups):,} groups are shown, each whole."
    for position, text in axis.compute_ticks():
        x = axis_left + axis_length * position
        scene.lines.append(Line(np.array([[x, _LANE_HEIGHT], [x, scene.height]]), GRIDLINE_STYLE))
        scene.texts += [Text(x, _LANE_HEIGHT / 2, text), Text(x, scene.height + _LANE_HEIGHT / 2, text)]
    scene.height += _LANE_HEIGHT
    return scene


def _group_intervals(intervals: IntervalChoices) -> list[Ints]:
    """Return the interval indices of each group, sorted by start."""
    order = np.argsort(intervals.starts, kind="stable")
    if intervals.groups is None:
        return [order]
    members: dict[object, list[int]] = {group: [] for group in intervals.groups}
    for flat_index in order.tolist():
        members[intervals.groups[flat_index]].append(flat_index)
    return [np.array(flat_indices) for flat_indices in members.values()]


def _build_bands(answer: Answer, bars: _Bars, groups: list[Ints], titles: list[str], axis_left: float) -> Scene:
    """Build a scene with one band per group: the best solution on top, the other intervals below.

    Each lane extends the scene's height.
    """
    scene = Scene(bars.scene_width, _LANE_HEIGHT)
    for members, title in zip(groups, titles, strict=False):
        _add_separator(scene)
        scene.height += _PADDING
        scene.texts.append(Text(axis_left - 2 * _PADDING, scene.height + _LANE_HEIGHT / 2, title, "end"))
        if title and answer.rooms is not None:
            scene.height += _LANE_HEIGHT
        chosen = members[answer.chosen[members]]
        if answer.rooms is None:
            _add_single_lane(scene, bars, chosen)
        else:
            _add_room_lanes(scene, bars, chosen, answer.rooms[chosen], axis_left)
        unselected = members[~answer.chosen[members]]
        if bars.names:
            _add_packed_lanes(scene, bars, unselected)
        else:
            for state in np.unique(answer.states[unselected]):
                _add_single_lane(scene, bars, unselected[answer.states[unselected] == state])
        scene.height += _PADDING
    _add_separator(scene)
    return scene


def _add_room_lanes(scene: Scene, bars: _Bars, chosen: Ints, rooms: Floats, axis_left: float) -> None:
    """Add one lane per used room."""
    for room in np.unique(rooms).tolist():
        if np.isfinite(room):
            scene.texts.append(
                Text(axis_left - 2 * _PADDING, scene.height + _LANE_HEIGHT / 2, f"room {room:.0f}", "end")
            )
        _add_single_lane(scene, bars, chosen[rooms == room])


def _add_separator(scene: Scene) -> None:
    scene.lines.append(Line(np.array([[0.0, scene.height], [scene.width, scene.height]]), GRIDLINE_STYLE))


def _assign_lanes(lefts: Floats, rights: Floats) -> Ints:
    """Assign each interval to the first lane in which it overlaps no other."""
    lanes = np.zeros(len(lefts), np.int64)
    lane_ends: list[float] = []
    for index in np.argsort(lefts, kind="stable").tolist():
        lane = next((lane for lane, lane_end in enumerate(lane_ends) if lane_end <= lefts[index]), len(lane_ends))
        lane_ends[lane : lane + 1] = [rights[index]]  # Appends if the lane is new.
        lanes[index] = lane
    return lanes


def _add_bar(scene: Scene, bars: _Bars, flat_index: int, centre_y: float) -> bool:
    """Add a bar, and return whether its label does not fit inside and must be placed by the caller."""
    left = float(bars.left[flat_index])
    width = float(bars.right[flat_index]) - left
    scene.boxes.append(Box(left, centre_y - _BAR_HEIGHT / 2, width, _BAR_HEIGHT, flat_index))
    if bars.names and _can_fit_label(bars, flat_index):
        scene.texts.append(Text(left + width / 2, centre_y, bars.names[flat_index], choice=flat_index))
        return False
    return bool(bars.names)


def _can_fit_label(bars: _Bars, flat_index: int) -> bool:
    return bool(
        estimate_text_width(bars.names[flat_index]) + _PADDING <= bars.right[flat_index] - bars.left[flat_index]
    )


def _add_single_lane(scene: Scene, bars: _Bars, members: Ints) -> None:
    """Add the bars of ``members`` in one lane. Labels that do not fit inside are placed below, with leader lines."""
    centre_y = scene.height + _LANE_HEIGHT / 2
    external_labels = [flat_index for flat_index in members.tolist() if _add_bar(scene, bars, flat_index, centre_y)]
    scene.height += _LANE_HEIGHT
    if not external_labels:
        return
    leader_xs = (bars.left[external_labels] + bars.right[external_labels]) / 2
    order = np.argsort(leader_xs, kind="stable")
    leader_xs = leader_xs[order]
    names = [bars.names[external_labels[index]] for index in order]
    label_ends = leader_xs + [estimate_text_width(name) + 2 * _PADDING for name in names]
    depths = np.zeros(len(names))
    for index in reversed(range(len(names))):  # Place each label below the leader lines that it would cross.
        depths[index] = 1 + depths[leader_xs < label_ends[index]].max()
    if depths.max() > _MAX_LABEL_DEPTH:
        _add_vertical_labels(scene, leader_xs, names, centre_y)
        return
    for x, depth, name in zip(leader_xs.tolist(), depths.tolist(), names, strict=True):
        y = centre_y + _PADDING + depth * _LINE_HEIGHT
        scene.lines.append(Line(np.array([[x, centre_y], [x, y], [x + 2, y]]), DEFAULT_STYLE))
        scene.texts.append(Text(x + 3, y, name, "start"))
    scene.width = max(scene.width, label_ends.max())
    scene.height += _LINE_HEIGHT * depths.max()


def _add_vertical_labels(scene: Scene, leader_xs: Floats, names: list[str], centre_y: float) -> None:
    """Add vertical labels side by side, each as near its leader line as possible without overlap."""
    from scipy.optimize import isotonic_regression

    offsets = _LINE_HEIGHT * np.arange(len(names))
    label_xs = offsets + np.maximum(isotonic_regression(leader_xs - offsets).x, _LINE_HEIGHT)
    top = scene.height + min(_LINE_HEIGHT + np.abs(label_xs - leader_xs).max() / 2, 4 * _LANE_HEIGHT)
    for leader_x, x, name in zip(leader_xs.tolist(), label_xs.tolist(), names, strict=True):
        scene.lines.append(Line(np.array([[leader_x, centre_y], [leader_x, scene.height], [x, top]]), DEFAULT_STYLE))
        scene.texts.append(Text(x, top + 2, name, "end", is_vertical=True))
    scene.width = max(scene.width, label_xs[-1] + _LINE_HEIGHT)
    scene.height = top + max(map(estimate_text_width, names)) + 2 * _PADDING


def _add_packed_lanes(scene: Scene, bars: _Bars, members: Ints) -> None:
    """Pack the bars of ``members`` into lanes, reserving space after each bar whose label does not fit inside."""
    label_widths = [
        0.0 if _can_fit_label(bars, flat_index) else estimate_text_width(bars.names[flat_index]) + 3 * _PADDING
        for flat_index in members.tolist()
    ]
    label_ends = bars.right[members] + np.array(label_widths)
    lanes = _assign_lanes(bars.left[members], label_ends)
    for flat_index, lane in zip(members.tolist(), lanes.tolist(), strict=True):
        centre_y = scene.height + (lane + 0.5) * _LANE_HEIGHT
        if _add_bar(scene, bars, flat_index, centre_y):
            scene.texts.append(Text(float(bars.right[flat_index]) + 2, centre_y, bars.names[flat_index], "start"))
    scene.width = max(scene.width, label_ends.max(initial=0.0))
    scene.height += _LANE_HEIGHT * (lanes.max(initial=-1) + 1)
