"""Matplotlib rendering of a ``Scene``, at one typographic point per scene unit."""

from typing import Any

import numpy as np
from matplotlib import collections, lines, patches, patheffects

from dualsieve._reports.answer import Answer, ChoiceState
from dualsieve._reports.plots.style import (
    ACCENT,
    FILL_STYLES,
    FOREGROUND,
    GOLD,
    MUTED_GREY,
    TEXT_BACKGROUND,
    add_legend,
    escape_mathtext,
    format_title,
    list_present_states,
)
from dualsieve._reports.scenes.scene import (
    DEFAULT_STYLE,
    FONT_SIZE,
    GRIDLINE_STYLE,
    ROUTE_STYLE,
    Box,
    Line,
    Scene,
    Text,
    compute_arrow_head,
)

_POINTS_PER_INCH = 72
_MIN_WIDTH = 500.0
_TOP_MARGIN = 34.0
_BOTTOM_MARGIN = 48.0
#: With more boxes than this, outlines are omitted because they would hide the fill.
_MAX_OUTLINED_BOXES = 400
_OUTLINE_EFFECTS = [patheffects.Stroke(linewidth=5.2, foreground=FOREGROUND), patheffects.Normal()]
_LINE_STYLES: dict[int, dict[str, Any]] = {
    ChoiceState.MANDATORY: {"color": GOLD, "linewidth": 3.0, "path_effects": _OUTLINE_EFFECTS, "zorder": 1.9},
    ChoiceState.CHOSEN: {"color": ACCENT, "linewidth": 3.0, "zorder": 1.8},
    ChoiceState.KEPT: {"color": FOREGROUND, "linewidth": 1.1, "zorder": 1.7},
    ChoiceState.REMOVED: {"color": MUTED_GREY, "linewidth": 1.0, "linestyle": (0, (4, 2.5)), "zorder": 1.6},
    ChoiceState.FORBIDDEN: {"color": "#b5483c", "linewidth": 1.0, "linestyle": (0, (1, 2)), "zorder": 1.5},
    ROUTE_STYLE: {"color": ACCENT, "linewidth": 3.0, "zorder": 1.8},
    DEFAULT_STYLE: {"color": "#77818c", "linewidth": 0.8, "zorder": 1.4},
    GRIDLINE_STYLE: {"color": "#dde1e6", "linewidth": 0.6, "zorder": 1.0},
}
_BOX_STYLES = FILL_STYLES | {DEFAULT_STYLE: {"facecolor": "white", "edgecolor": FOREGROUND, "linewidth": 1.0}}
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def draw_scene(figure: Any, answer: Answer, scene: Scene) -> None:
    width = max(scene.width, _MIN_WIDTH)
    height = scene.height + _TOP_MARGIN + _BOTTOM_MARGIN
    figure.set_layout_engine("none")
    figure.set_size_inches(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
    axes = figure.add_axes((0, _BOTTOM_MARGIN / height, 1, scene.height / height))
    axes.set_axis_off()
    axes.set(xlim=((scene.width - width) / 2, (scene.width + width) / 2), ylim=(scene.height, 0))
    axes.set_title(format_title(answer), pad=10)

    def get_style_key(choice: int) -> int:
        """Return the state of ``choice``. A negative ``choice`` is already a style key."""
        return choice if choice < 0 else int(answer.states[choice])

    for line in scene.lines:
        _draw_line(axes, line, _LINE_STYLES[get_style_key(line.choice)])
    style_keys = [get_style_key(box.choice) for box in scene.boxes]
    for state in sorted(set(style_keys), reverse=True):
        boxes = [box for box, style_key in zip(scene.boxes, style_keys, strict=True) if style_key == state]
        _draw_boxes(axes, boxes, _get_fill_style(state, scene))
    for text in scene.texts:
        _draw_text(axes, text, get_style_key(text.choice))
    handles = {}
    for state in list_present_states(answer):
        # Boxes in the default style are the vertices of a graph whose choices are arcs, so the legend shows lines.
        handle = (
            lines.Line2D([], [], **_LINE_STYLES[state])
            if DEFAULT_STYLE in style_keys
            else patches.Patch(**_get_fill_style(state, scene))
        )
        handles[answer.state_names[state]] = handle
    add_legend(figure, handles, scene.caption)


def _get_fill_style(state: int, scene: Scene) -> dict[str, Any]:
    if len(scene.boxes) <= _MAX_OUTLINED_BOXES:
        return _BOX_STYLES[state]
    colours = {
        ChoiceState.MANDATORY: "#e0a800",
        ChoiceState.CHOSEN: ACCENT,
        ChoiceState.KEPT: "#7fb0dc",
        ChoiceState.REMOVED: "#d5d9de",
    }
    return {"facecolor": colours.get(ChoiceState(state), "#b5483c"), "linewidth": 0}


def _draw_line(axes: Any, line: Line, style: dict[str, Any]) -> None:
    points = line.points
    if line.has_arrow:
        points, head = compute_arrow_head(points)
        outline = FOREGROUND if "path_effects" in style else style["color"]
        axes.add_patch(
            patches.Polygon(head, facecolor=style["color"], edgecolor=outline, zorder=style["zorder"] + 0.05)
        )
    axes.add_line(lines.Line2D(*points.T, solid_capstyle="butt", **style))


def _draw_boxes(axes: Any, boxes: list[Box], fill: dict[str, Any]) -> None:
    outline = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    if boxes[0].is_round:
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        outline = (1 + np.c_[np.cos(angles), np.sin(angles)]) / 2
    rectangles = np.array([(box.left, box.top, box.width, box.height) for box in boxes])
    corners = rectangles[:, None, :2] + rectangles[:, None, 2:] * outline
    axes.add_collection(collections.PolyCollection(list(corners), zorder=2, **fill), autolim=False)


def _draw_text(axes: Any, text: Text, style_key: int) -> None:
    axes.text(
        text.x,
        text.y,
        escape_mathtext(text.text),
        ha=_ALIGNMENTS[text.anchor],
        va="center_baseline",
        rotation=90 if text.is_vertical else 0,
        rotation_mode="anchor",
        fontsize=FONT_SIZE,
        color="white" if style_key == ChoiceState.CHOSEN else FOREGROUND,
        bbox=TEXT_BACKGROUND if text.has_background or style_key == ChoiceState.REMOVED else None,
    )
