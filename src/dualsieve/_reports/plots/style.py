"""Title, legend and styles shared by all plots. The styles distinguish states without relying on colour."""

from typing import Any

import numpy as np

from dualsieve._reports.answer import Answer, ChoiceState
from dualsieve._runtime.text import format_number

FOREGROUND = "#1b2430"
ACCENT = "#1f4e79"
LIGHT_BLUE = "#cfe2f3"
MUTED_GREY = "#9aa3ad"
GOLD = "#ffd23f"
GREY = "#b9bfc6"
FILL_STYLES: dict[int, dict[str, Any]] = {
    ChoiceState.MANDATORY: {"facecolor": GOLD, "edgecolor": FOREGROUND, "linewidth": 1.3},
    ChoiceState.CHOSEN: {"facecolor": ACCENT, "edgecolor": LIGHT_BLUE, "linewidth": 0.5},
    ChoiceState.KEPT: {"facecolor": LIGHT_BLUE, "edgecolor": FOREGROUND, "linewidth": 0.7},
    ChoiceState.REMOVED: {"facecolor": "white", "edgecolor": MUTED_GREY, "linewidth": 0.7, "hatch": "////"},
    ChoiceState.FORBIDDEN: {"facecolor": GREY, "edgecolor": FOREGROUND, "linewidth": 0.7, "linestyle": ":"},
}
#: Regrets are clipped to this value, because an axis overflows near the largest float.
MAX_PLOTTED_REGRET = 1e200
#: Background box for text drawn over hatching or lines.
TEXT_BACKGROUND = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}


def format_title(answer: Answer, separator: str = "; ") -> str:
    text = f"{'Optimum' if answer.marginals.optimal else 'Best found'} {format_number(answer.marginals.optimum)}"
    if answer.bound is None:
        return text
    kept = f"{'' if answer.filtering and answer.filtering.complete else 'at most '}{answer.keep.sum():,}"
    return f"{text}{separator}bound {format_number(answer.bound)} keeps {kept} of {answer.displayed.count:,} choices"


def escape_mathtext(text: str) -> str:
    """Escape dollar signs so that Matplotlib does not parse ``text`` as mathtext."""
    return text.replace("$", r"\$")


def list_present_states(answer: Answer) -> list[ChoiceState]:
    return [ChoiceState(state) for state in np.flatnonzero(np.bincount(answer.states, minlength=1)).tolist()]


def add_legend(figure: Any, handles: dict[str, Any], caption: str = "") -> None:
    if handles:
        figure.legend(
            handles.values(),
            handles,
            loc="outside lower center",
            ncols=len(handles),
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
            title=escape_mathtext(caption) or None,
            title_fontsize=9,
        )
