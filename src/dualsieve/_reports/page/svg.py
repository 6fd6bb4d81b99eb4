"""SVG rendering of a ``Scene``.

The page's script sets each shape's CSS class from the state of its ``data-choice``.
"""

from html import escape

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
from dualsieve._runtime.types import Floats

_FIXED_CLASSES = {DEFAULT_STYLE: "plain", ROUTE_STYLE: "chosen", GRIDLINE_STYLE: "rule"}
_PIXELS_PER_POINT = 4 / 3


def render_svg(scene: Scene) -> str:
    shapes = [*map(_render_line, scene.lines), *map(_render_box, scene.boxes), *map(_render_text, scene.texts)]
    size_attributes = (
        f'viewBox="0 0 {scene.width:.1f} {scene.height:.1f}" width="{scene.width * _PIXELS_PER_POINT:.0f}"'
    )
    return (
        f'<svg id="scene" role="img" aria-label="The choices" {size_attributes} font-size="{FONT_SIZE}">'
        f"{''.join(shapes)}</svg>"
    )


def _format_style_attribute(choice: int) -> str:
    """Return the attribute that styles a shape. A negative ``choice`` is a key of ``_FIXED_CLASSES``."""
    return f'class="{_FIXED_CLASSES[choice]}"' if choice < 0 else f'data-choice="{choice}"'


def _format_points(points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points.tolist())


def _render_line(line: Line) -> str:
    if not line.has_arrow:
        return f'<polyline {_format_style_attribute(line.choice)} points="{_format_points(line.points)}"/>'
    shaft, head = map(_format_points, compute_arrow_head(line.points))
    return (
        f'<polyline {_format_style_attribute(line.choice)} points="{shaft}"/>'
        f'<polygon {_format_style_attribute(line.choice)} points="{head}"/>'
    )


def _render_box(box: Box) -> str:
    radius = box.width / 2 if box.is_round else 1.5
    geometry = f'x="{box.left:.1f}" y="{box.top:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'
    return f'<rect {_format_style_attribute(box.choice)} {geometry} rx="{radius:.1f}"/>'


def _render_text(text: Text) -> str:
    attributes = 'class="backed"' if text.has_background else _format_style_attribute(text.choice)
    if text.is_vertical:
        attributes += f' transform="rotate(-90 {text.x:.1f} {text.y:.1f})"'
    return (
        f'<text {attributes} x="{text.x:.1f}" y="{text.y:.1f}" text-anchor="{text.anchor}">{escape(text.text)}</text>'
    )
