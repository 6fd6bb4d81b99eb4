"""Geometric primitives, in points, with y increasing downward."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from dualsieve._reports.answer import Answer
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Floats

FONT_SIZE = 9.0
_ARROW_HEAD_LENGTH = 7.0
#: A shape is styled by the state of its ``choice``. A shape with no choice has one of these keys as ``choice``.
DEFAULT_STYLE = -1
ROUTE_STYLE = -2
GRIDLINE_STYLE = -3


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    choice: int
    is_round: bool = False


class Line(NamedTuple):
    points: Floats
    choice: int
    has_arrow: bool = False


class Text(NamedTuple):
    x: float
    y: float
    text: str
    #: "start", "middle" or "end".
    anchor: str = "middle"
    #: The choice whose box contains the text.
    choice: int = DEFAULT_STYLE
    #: Whether an opaque background hides the line under the text.
    has_background: bool = False
    #: Whether the text is rotated 90 degrees counterclockwise.
    is_vertical: bool = False


@dataclass
class Scene:
    width: float
    height: float
    boxes: list[Box] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    #: Explains the notation and any omitted content.
    caption: str = ""


def estimate_text_width(text: str) -> float:
    """Estimate the width of ``text`` in points, in DejaVu Sans, which is wider than most fonts."""
    return FONT_SIZE * sum(map(_estimate_character_width, text))


def _estimate_character_width(character: str) -> float:
    """Return the approximate width of ``character`` as a fraction of the font size."""
    if character in "fijlrtI.,:;'|!()- ":
        return 0.38
    if character in "mwMW@%≥" or cell_len(character) > 1:
        return 1.0
    return 0.75 if character.isupper() else 0.64


def format_compact_number(value: float) -> str:
    """Format ``value`` with few significant digits."""
    if 1000 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return format_number(float(f"{value:.4g}")) if abs(value) < 1000 else f"{value:.3g}"


def format_regret(answer: Answer, flat_index: int) -> str:
    text = format_compact_number(answer.regret[flat_index])
    return text if answer.proven[flat_index] else "≥" + text


def append_regret(text: str, answer: Answer, flat_index: int) -> str:
    if answer.chosen[flat_index] or np.isinf(answer.regret[flat_index]):
        return text
    return f"{text} ({format_regret(answer, flat_index)})"


def compute_arrow_head(points: Floats) -> tuple[Floats, Floats]:
    """Return the polyline ``points`` shortened by the arrow head, and the three corners of the head."""
    tip = points[-1]
    shaft_indices = np.flatnonzero(np.hypot(*(points - tip).T) >= _ARROW_HEAD_LENGTH)
    shaft = points[: shaft_indices[-1] + 1] if shaft_indices.size else points[:1]
    direction = (tip - shaft[-1]) / max(np.hypot(*(tip - shaft[-1])), 1e-9)
    base = tip - _ARROW_HEAD_LENGTH * direction
    normal = 0.4 * _ARROW_HEAD_LENGTH * np.array([-direction[1], direction[0]])
    return np.vstack([shaft, base]), np.array([tip, base + normal, base - normal])
