"""Heat map of the regrets of a matrix."""

from functools import cached_property
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, lines, patches

from dualsieve._reports.answer import Answer, ChoiceState
from dualsieve._reports.plots.style import (
    FILL_STYLES,
    FOREGROUND,
    GOLD,
    GREY,
    MAX_PLOTTED_REGRET,
    MUTED_GREY,
    TEXT_BACKGROUND,
    add_legend,
    escape_mathtext,
    format_title,
    list_present_states,
)
from dualsieve._reports.scenes.scene import estimate_text_width, format_regret
from dualsieve._reports.text_tables import truncate_label

#: Maximum number of labelled rows or columns. A larger matrix is drawn in blocks, each with its minimum regret.
_MAX_LABEL_COUNT = 120
_MAX_ANNOTATED_CELLS = 1500
_MAX_ANNOTATED_COLUMNS = 32
_MAX_ROWS_WITHOUT_TOP_LABELS = 30
#: In points, like all lengths in this module.
_MAX_HORIZONTAL_LABELS_WIDTH = 600
_POINTS_PER_INCH = 72
_BASE_MARKER = {"markeredgecolor": FOREGROUND, "linestyle": "none"}
_MARKERS: dict[ChoiceState, dict[str, Any]] = {
    ChoiceState.MANDATORY: _BASE_MARKER | {"marker": "D", "markerfacecolor": GOLD},
    ChoiceState.CHOSEN: _BASE_MARKER | {"marker": "*", "markerfacecolor": "white"},
}
#: A star marker appears smaller than a diamond of the same size.
_MARKER_SCALES = {ChoiceState.MANDATORY: 0.6, ChoiceState.CHOSEN: 1.0}


def draw_heatmap(figure: Any, answer: Answer) -> None:
    heatmap = _Heatmap(figure.subplots(), answer)
    figure.set_size_inches(heatmap.compute_figure_size())
    figure.colorbar(
        heatmap.draw_cells(),
        label="regret" if max(heatmap.block_shape) == 1 else "least regret in a block",
        shrink=min(0.85, 4 / heatmap.compute_figure_size()[1]),
    )
    heatmap.draw_markers()
    if heatmap.is_annotated:
        heatmap.draw_annotations()
    heatmap.label_axes()
    heatmap.axes.set_title(format_title(answer, "\n"))
    caption = "" if answer.proven.all() else "Some regrets are only bounds: the true ones are no less."
    add_legend(figure, heatmap.build_legend_handles(), caption)


class _Heatmap:
    def __init__(self, axes: Any, answer: Answer) -> None:
        self.axes = axes
        self.answer = answer
        self.labels = answer.displayed.choices.axes
        self.row_count, self.column_count = (max(len(labels), 1) for labels in self.labels.values())
        #: The rows and columns per drawn block. ``-(-a // b)`` divides and rounds up.
        self.block_shape = [-(-length // _MAX_LABEL_COUNT) for length in (self.row_count, self.column_count)]
        self.rows, self.columns = answer.displayed.choices.to_coordinates(np.arange(answer.displayed.count))
        self.is_kept = answer.states <= ChoiceState.KEPT  # Includes MANDATORY and CHOSEN.
        self.max_regret = min(float(answer.regret[self.is_kept].max(initial=0.0)), MAX_PLOTTED_REGRET) or 1.0
        is_small = (
            self.row_count * self.column_count <= _MAX_ANNOTATED_CELLS and self.column_count <= _MAX_ANNOTATED_COLUMNS
        )
        self.is_annotated = is_small and max(self.block_shape) == 1
        # Hatching obscures small cells, so without annotations removed cells are blank and the colormap is darker.
        self.removed_style = (
            FILL_STYLES[ChoiceState.REMOVED]
            if self.is_annotated
            else FILL_STYLES[ChoiceState.REMOVED] | {"hatch": None}
        )
        self.colormap = colors.ListedColormap(
            colormaps["Blues"](np.linspace(0.9, 0.12 if self.is_annotated else 0.35, 256))
        )
        self.ticks = [self._compute_ticks(len(labels)) for labels in self.labels.values()]
        self.tick_labels = [
            [truncate_label(label, 26) for label in labels[ticks]]
            for labels, ticks in zip(self.labels.values(), self.ticks, strict=True)
        ]

    @staticmethod
    def _compute_ticks(count: int) -> Any:
        """Return the indices to label: all of them, or at most 10 if ``count`` exceeds ``_MAX_LABEL_COUNT``."""
        return np.arange(0, count, 1 if count <= _MAX_LABEL_COUNT else -(-count // 10))

    @cached_property
    def cell_size(self) -> tuple[float, float]:
        """The width and height of a cell, in points: a share of the target plot size, enlarged to fit the text."""
        width = 500 / self.column_count if self.column_count > _MAX_LABEL_COUNT else max(280 / self.column_count, 11.0)
        height = (
            450 / self.row_count if self.row_count > _MAX_LABEL_COUNT else np.clip(450 / self.row_count, 11.0, 32.0)
        )
        labelled_width = self._measure_label_widths()[1] + 8
        if labelled_width * self.column_count <= _MAX_HORIZONTAL_LABELS_WIDTH:
            width = max(width, labelled_width)
        if not self.is_annotated:
            return width, height
        annotations = (
            format_regret(self.answer, flat_index)
            for flat_index in np.flatnonzero(np.isfinite(self.answer.regret)).tolist()
        )
        return max(width, max(map(estimate_text_width, annotations), default=0.0) + 26), max(height, 14.0)

    def _measure_label_widths(self) -> list[float]:
        """Return the maximum width of the row labels and of the column labels."""
        return [max(map(estimate_text_width, names), default=0.0) for names in self.tick_labels]

    def _needs_rotated_labels(self) -> bool:
        return self._measure_label_widths()[1] + 4 > self.cell_size[0] * self.column_count / max(len(self.ticks[1]), 1)

    def compute_figure_size(self) -> tuple[float, float]:
        cell_width, cell_height = self.cell_size
        row_label_width, column_label_width = self._measure_label_widths()
        label_height = column_label_width if self._needs_rotated_labels() else 14.0
        if self.row_count > _MAX_ROWS_WITHOUT_TOP_LABELS:
            label_height *= 2
        # The added constants reserve space for the colour bar, and for the title and the legend.
        width = max(self.column_count * cell_width + row_label_width + 110, 470.0)
        height = max(self.row_count * cell_height, 110.0) + label_height + 100
        return width / _POINTS_PER_INCH, height / _POINTS_PER_INCH

    def draw_cells(self) -> Any:
        """Draw the layers for forbidden, removed and kept cells, and return the top image, that of the kept cells."""
        blocks = self.rows // self.block_shape[0], self.columns // self.block_shape[1]
        grid = np.full(
            (-(-self.row_count // self.block_shape[0]), -(-self.column_count // self.block_shape[1])), np.inf
        )
        np.minimum.at(
            grid,
            (blocks[0][self.is_kept], blocks[1][self.is_kept]),
            self.answer.regret[self.is_kept].clip(max=MAX_PLOTTED_REGRET),
        )
        allowed = np.zeros(grid.shape, bool)
        allowed[blocks[0][~self.answer.forbidden], blocks[1][~self.answer.forbidden]] = True
        self.has_forbidden = not allowed.all()
        self.axes.add_patch(
            patches.Rectangle((-0.5, -0.5), self.column_count, self.row_count, **self.removed_style, zorder=-1)
        )
        extent = (-0.5, grid.shape[1] * self.block_shape[1] - 0.5, grid.shape[0] * self.block_shape[0] - 0.5, -0.5)
        style = {"extent": extent, "aspect": "auto", "interpolation": "nearest"}
        self.axes.imshow(np.ma.masked_array(np.zeros(grid.shape), allowed), colors.ListedColormap([GREY]), **style)
        if self.is_annotated:
            self.axes.plot(*np.nonzero(~allowed)[::-1], marker="x", color=FOREGROUND, markersize=5, linestyle="none")
        return self.axes.imshow(np.ma.masked_invalid(grid), self.colormap, vmin=0, vmax=self.max_regret, **style)

    def draw_markers(self) -> None:
        cell_width, cell_height = self.cell_size
        size = float(
            np.clip(min(cell_width, cell_height), 5 if max(self.row_count, self.column_count) < 1000 else 2, 13)
        )
        # In an annotated cell, the marker is 8 points from the left edge, beside the text.
        x_offset = 0.5 - 8 / cell_width if self.is_annotated else 0.0
        for state, marker_style in _MARKERS.items():
            mask = self.answer.states == state
            self.axes.plot(
                self.columns[mask] - x_offset,
                self.rows[mask],
                **marker_style,
                markersize=size * _MARKER_SCALES[state],
                markeredgewidth=size / 20,
            )

    def draw_annotations(self) -> None:
        regret = self.answer.regret
        for flat_index in np.flatnonzero(np.isfinite(regret)).tolist():
            style: dict[str, Any] = {"color": "#5c6670", "bbox": TEXT_BACKGROUND}
            if self.is_kept[flat_index]:
                style = {"color": "white" if regret[flat_index] < self.max_regret / 2 else FOREGROUND}
            position = self.columns[flat_index], self.rows[flat_index]
            text = format_regret(self.answer, flat_index)
            self.axes.text(*position, text, ha="center", va="center_baseline", fontsize=9, in_layout=False, **style)

    def label_axes(self) -> None:
        axes = self.axes
        for axis, axis_name, ticks, names in zip(
            (axes.yaxis, axes.xaxis), self.labels, self.ticks, self.tick_labels, strict=True
        ):
            axis.set_ticks(ticks, list(map(escape_mathtext, names)))
            if all(name.isdecimal() for name in names):
                axis.set_label_text(axis_name)
        if self.is_annotated:
            axes.hlines(np.arange(self.row_count) + 0.5, -0.5, self.column_count - 0.5, MUTED_GREY, linewidth=0.5)
            axes.vlines(np.arange(self.column_count) + 0.5, -0.5, self.row_count - 0.5, MUTED_GREY, linewidth=0.5)
        axes.tick_params(labelsize=9, labeltop=self.row_count > _MAX_ROWS_WITHOUT_TOP_LABELS)
        if self._needs_rotated_labels():
            axes.tick_params(axis="x", labelrotation=90)
        axes.set(xlim=(-0.5, self.column_count - 0.5), ylim=(self.row_count - 0.5, -0.5))

    def build_legend_handles(self) -> dict[str, Any]:
        handles: dict[ChoiceState, Any] = {
            state: lines.Line2D([], [], **marker_style, markersize=12 * _MARKER_SCALES[state])
            for state, marker_style in _MARKERS.items()
        }
        handles[ChoiceState.KEPT] = patches.Patch(facecolor=self.colormap(0.6))
        handles[ChoiceState.REMOVED] = patches.Patch(**self.removed_style)
        states = [state for state in list_present_states(self.answer) if state in handles]
        legend_handles = {self.answer.state_names[state]: handles[state] for state in states}
        if self.has_forbidden:
            legend_handles["forbidden"] = patches.Patch(facecolor=GREY)
        return legend_handles
