"""Step plot of the number of kept choices against the gap."""

from typing import Any

import numpy as np

from dualsieve._reports.answer import Answer
from dualsieve._reports.plots.style import ACCENT, FOREGROUND, MAX_PLOTTED_REGRET, add_legend, format_title

_MAX_STEP_COUNT = 2000
_MAX_MARKER_COUNT = 30
#: The axes are logarithmic if the number of kept choices grows by more than this factor.
_MAX_LINEAR_GROWTH = 50


def draw_curve(figure: Any, answer: Answer) -> None:
    axes = figure.subplots()
    regrets = answer.regret[np.isfinite(answer.regret)].clip(max=MAX_PLOTTED_REGRET)
    gaps, counts = np.unique(np.append(regrets, 0.0), return_counts=True)
    kept_counts = np.cumsum(counts) - 1  # The appended 0.0 starts the curve at gap 0, and is not a choice.
    step_indices = np.arange(len(gaps))
    if len(gaps) > _MAX_STEP_COUNT:
        step_indices = np.unique(np.geomspace(1, len(gaps), _MAX_STEP_COUNT).round().astype(int)) - 1
    marker = "o" if len(gaps) < _MAX_MARKER_COUNT else ""
    (line,) = axes.step(
        gaps[step_indices], kept_counts[step_indices], where="post", color=ACCENT, linewidth=2, marker=marker
    )
    handles = {"choices kept" if answer.proven.all() else "choices kept, at most": line}
    if answer.gap is not None and abs(answer.gap) <= MAX_PLOTTED_REGRET:
        handles["the bound"] = axes.axvline(answer.gap, color=FOREGROUND, linestyle="--", linewidth=1)
    if kept_counts[-1] > _MAX_LINEAR_GROWTH * max(kept_counts[0], 1):
        axes.set_yscale("log")
        axes.set_xscale("symlog", linthresh=max(gaps[1], gaps[-1] / 1e4))
        axes.set_xlim(left=0)
    else:
        axes.set_ylim(bottom=0)
    axes.set(xlabel="gap: distance of the bound from the optimum", ylabel="choices kept", title=format_title(answer))
    axes.grid(alpha=0.3)
    figure.set_size_inches(7, 4.2)
    add_legend(figure, handles)
