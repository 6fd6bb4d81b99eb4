"""The public ``plot`` function: select the plot kind, draw the figure and save it."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from dualsieve._constraints.constraint import Constraint, check_constraint
from dualsieve._constraints.input.checks import as_number
from dualsieve._io.atomic import PathLike, check_output_path, write_atomically
from dualsieve._io.source import input_files
from dualsieve._reports.answer import Answer
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.scenes.kinds import MAX_EDGE_COUNT, MAX_VERTEX_COUNT, get_native_plot_kind
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.extras import import_optional
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import escape_control_characters, format_label

_DOTS_PER_INCH = 120
#: Maximum side length of a PNG, in pixels.
_MAX_SIDE_PIXELS = 8000


@public
def plot(
    constraint: Constraint, file: PathLike | None = None, *, bound: float | None = None, kind: str = "auto"
) -> Any:
    """Plot each choice's regret and, given ``bound``, which choices are kept. Return the Matplotlib figure.

    Parameters
    ----------
    constraint : Constraint
        The constraint whose choices are plotted.
    file : path ending in .png or .svg, optional
        The output path of the figure.
    bound : float, optional
        Mark the choices that ``filter`` removes at this bound.
    kind : {"auto", "heatmap", "timeline", "graph", "curve"}
        A heat map suits matrices, a timeline suits intervals, and "graph" suits graphs of up to 60 vertices and 200
        edges. The curve of choices kept against the gap suits any input.

    Examples
    --------
    >>> import dualsieve as ds
    >>> jobs = ds.Assignment([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    >>> figure = ds.plot(jobs, "jobs.png", bound=6)
    >>> type(figure).__name__
    'Figure'
    """
    check_constraint(constraint)
    # Protect every input file that was read, since ``constraint`` may derive from any ``read_*`` result. No input
    # format is an image, so an earlier plot can still be overwritten.
    check_plot_file(file, *input_files.values())
    displayed = DisplayedChoices.from_constraint(constraint)
    kind = choose_plot_kind(displayed, kind)
    bound = None if bound is None else as_number(bound, "bound")
    filtering = None if bound is None else constraint.view.filter(bound, SolveLimits())
    answer = Answer(displayed, constraint.view.compute_marginals(SolveLimits()), bound, filtering)
    return draw_plot(answer, kind, file, partial(warnings.warn, stacklevel=3))


def check_plot_file(file: PathLike | None, *inputs: object) -> None:
    import_optional("matplotlib", "plot")
    if file is not None:
        if Path(file).suffix.lower() not in (".png", ".svg"):
            raise InvalidInput(f"{escape_control_characters(str(file))}: the name of a plot must end in .png or .svg")
        check_output_path(file, *inputs)


def choose_plot_kind(displayed: DisplayedChoices, kind: str) -> str:
    native_kind = get_native_plot_kind(displayed)
    supported_kinds = [native_kind, "curve"] if native_kind else ["curve"]
    if kind != "auto" and kind not in supported_kinds:
        size_hint = (
            f" (a graph may have {MAX_VERTEX_COUNT} vertices and {MAX_EDGE_COUNT} edges)" if kind == "graph" else ""
        )
        raise InvalidInput(f"this input can be plotted as {' or '.join(supported_kinds)}, not as {kind!r}{size_hint}")
    return supported_kinds[0] if kind == "auto" else kind


def draw_plot(answer: Answer, kind: str, file: PathLike | None, warn: Callable[[str], None] = warnings.warn) -> Any:
    figure = import_optional("matplotlib.figure", "plot").Figure(layout="constrained")
    from dualsieve._reports.plots import curve, fonts, heatmap, shapes
    from dualsieve._reports.scenes.graph import build_graph_scene
    from dualsieve._reports.scenes.timeline import build_timeline_scene

    if kind == "curve":
        curve.draw_curve(figure, answer)
    elif kind == "heatmap":
        heatmap.draw_heatmap(figure, answer)
    else:
        shapes.draw_scene(
            figure, answer, build_graph_scene(answer) if kind == "graph" else build_timeline_scene(answer)
        )
    if missing := fonts.add_fallback_fonts(figure):
        warn(f'no installed font has the letters "{format_label(missing)}", so the plot shows boxes in their place')
    if file is not None:
        dots_per_inch = min(_DOTS_PER_INCH, _MAX_SIDE_PIXELS / max(figure.get_size_inches()))
        with write_atomically(file) as temporary, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|.*not support.*natively|constrained_layout not applied")
            figure.savefig(temporary, format=Path(file).suffix[1:].lower(), dpi=dots_per_inch)
    return figure
