"""Command declarations and help text. The library is imported only when a command runs, to keep ``--help`` fast."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from dualsieve import __version__
from dualsieve._cli.command_class import StrictCommand
from dualsieve._cli.options import (
    INPUT_PANEL,
    OUTPUT_PANEL,
    File,
    Format,
    Layout,
    LimitOptions,
    MatrixLabels,
    Maximize,
    OutputFormat,
    OutputOptions,
    Question,
    ReadingOptions,
    Text,
    Texts,
    create_option,
    expand_option_groups,
    normalize_number_option,
)
from dualsieve._cli.pack import pack
from dualsieve._cli.roster import roster
from dualsieve._cli.template import template

app = typer.Typer(
    rich_markup_mode="markdown",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_requested: bool) -> None:
    if is_requested:
        print(f"dualsieve {__version__}")
        raise typer.Exit


@app.callback()
def _handle_global_options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """The exact best total with each choice forced or banned, and which choices can meet a bound.

    Example: dualsieve assign costs.csv --gap 5%

    Exit status: 0 done, 1 infeasible, 2 bad input or usage.
    """


@app.command(cls=StrictCommand)
@expand_option_groups
def assign(
    file: File,
    *,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    maximize: Maximize = None,
    lower: Annotated[
        Texts, create_option("Least uses of a column: 1, or 1,0,2, or Mon=1,Wed=2.", value="COUNTS")
    ] = None,
    upper: Annotated[Texts, create_option("Most uses of a column, likewise.", value="COUNTS")] = None,
    row_lower: Annotated[Texts, create_option("Least columns for a row (1), likewise.", value="COUNTS")] = None,
    row_upper: Annotated[Texts, create_option("Most columns for a row (1), likewise.", value="COUNTS")] = None,
    partial: Annotated[bool, create_option("As many pairs as possible, then the best total.", "--partial")] = False,
    layout: Layout = None,
    labels: MatrixLabels = None,
) -> None:
    """Match rows with columns.

    FILE is a cost matrix or a list of pairs (CSV, TSV, xlsx), or OR-Library, TSPLIB, DIMACS .asn or .npy.
    An empty cell forbids its pair. A CHOICE is ROW,COLUMN. With --lower or --upper every row takes a column,
    and columns may be shared. A row such as "Needed" or a column such as "Max shifts" gives counts too.
    With only --row-lower or --row-upper, each column is used once, or at most once if the rows are too few.

    Example: dualsieve assign costs.csv --gap 5% --force Ann,Monday

    Example: dualsieve assign costs.csv --at-most hours.csv=40 --partial
    """
    from dualsieve._cli import commands

    counts = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    commands.run_assign(
        file,
        question,
        limits,
        output,
        reading,
        counts,
        partial=partial,
        maximize=maximize,
        layout=layout,
        labels=labels,
    )


@app.command(cls=StrictCommand)
@expand_option_groups
def path(
    file: File,
    *,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    source: Annotated[Text, create_option("By default the one vertex that no arc enters.", value="VERTEX")] = None,
    sink: Annotated[Text, create_option("By default the one vertex that no arc leaves.", value="VERTEX")] = None,
    through: Annotated[Texts, create_option("A vertex to visit. May be repeated.", value="VERTEX")] = None,
    maximize: Annotated[bool | None, create_option("Longest or shortest path.", "--maximize/--minimize")] = None,
    vertices: Annotated[bool | None, create_option("What the choices are.", "--vertices/--arcs")] = None,
    directed: Annotated[bool | None, create_option("Whether a line leads only onward.", "--one-way/--two-way")] = None,
    resources: Annotated[bool, create_option("Obey an OR-Library file's own limits.", "--resources")] = False,
    layout: Layout = None,
    labels: MatrixLabels = None,
) -> None:
    """Find shortest paths, or a project's critical path.

    FILE is a list of tail, head and cost, a distance matrix, a list of task, duration and predecessors, or
    DIMACS .gr, TNTP, PSPLIB .sm or .npy. A CHOICE is TAIL,HEAD, an arc's id, or a project's task. Longest paths
    and --vertices need a graph without cycles.

    Example: dualsieve path arcs.csv --source Depot --sink Port --bound 40

    Example: dualsieve path roads.csv --two-way --source Depot --sink Port --at-most toll=5
    """
    from dualsieve._cli import commands

    route = {"source": source, "sink": sink, "through": through or [], "maximize": maximize, "resources": resources}
    commands.run_path(
        file,
        question,
        limits,
        output,
        reading,
        vertices=vertices,
        layout=layout,
        labels=labels,
        directed=directed,
        **route,
    )


@app.command(cls=StrictCommand)
@expand_option_groups
def stable(
    file: File,
    *,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    weights: Annotated[
        Text, create_option("Lines of vertex and weight, or of weights in order.", panel=INPUT_PANEL, value="FILE")
    ] = None,
) -> None:
    """Pick non-adjacent vertices of greatest weight.

    FILE is a list of edges, or DIMACS .col or .npy. A CHOICE is a vertex. Totals are exact for a chordal
    graph, and valid bounds for any other.

    Example: dualsieve stable conflicts.csv --weights values.csv --bound 16

    Example: dualsieve stable conflicts.csv --weights values.csv --at-most size=12
    """
    from dualsieve._cli import commands

    commands.run_stable(file, question, limits, output, reading, weights)


@app.command(cls=StrictCommand)
@expand_option_groups
def intervals(
    file: File,
    *,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    capacity: Annotated[Texts, create_option("How many may overlap: 2, or Hall=1,Studio=3.", value="COUNTS")] = None,
    day_first: Annotated[
        bool | None, create_option("How to read 03/04/2026.", "--day-first/--month-first", panel=INPUT_PANEL)
    ] = None,
    inclusive: Annotated[
        bool | None, create_option("Whether the last day is booked too.", "--inclusive/--exclusive", panel=INPUT_PANEL)
    ] = None,
    duration_unit: Annotated[Text, create_option("minutes, hours or days.", panel=INPUT_PANEL, value="UNIT")] = None,
) -> None:
    """Pick disjoint intervals of greatest weight.

    FILE is a list of start, end or duration and, if wanted, day, weight, group and name; or BED or .npy. End points
    are numbers, dates or clock times. A CHOICE is an interval's name or number.

    Example: dualsieve intervals bookings.csv --gap 10% --plot timeline.png

    Example: dualsieve intervals talks.csv --capacity 2 --at-most staff=10
    """
    from dualsieve._cli import commands

    commands.run_intervals(
        file,
        question,
        limits,
        output,
        reading,
        capacity,
        day_first=day_first,
        inclusive=inclusive,
        duration_unit=duration_unit,
    )


for _command in (pack, roster, template):
    app.command(cls=StrictCommand)(_command)


@app.command(cls=StrictCommand)
def fix(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="An MPS or LP file, or their .gz.", show_default=False)],
    cutoff: Annotated[
        Text, create_option("Keep every solution at least this good.", value="C", callback=normalize_number_option)
    ] = None,
    solution: Annotated[Text, create_option("Take the cutoff from this solution.", value="FILE")] = None,
    gap: Annotated[
        Text,
        create_option(
            "The cutoff as a distance from the LP bound: 12 or 5%.", value="G", callback=normalize_number_option
        ),
    ] = None,
    strict: Annotated[bool, create_option("Keep only solutions better than the cutoff.", "--strict")] = False,
    maximize: Annotated[bool, create_option("Maximise a model whose file states no sense.", "--maximize")] = False,
    minimize: Annotated[bool, create_option("Minimise a model whose file states no sense.", "--minimize")] = False,
    time_limit: Annotated[float, create_option("Write what is proven after this long (60).", value="SECONDS")] = 60.0,
    reduced: Annotated[
        Path | None, create_option("The reduced model: .mps, .lp or their .gz.", "--output", "-o", panel=OUTPUT_PANEL)
    ] = None,
    bounds: Annotated[
        Path | None, create_option("Every column's bounds, as CSV.", panel=OUTPUT_PANEL, value="FILE")
    ] = None,
    format: OutputFormat = Format.table,
) -> None:
    """Shrink a MIP, keeping every solution at least as good as a cutoff.

    With no cutoff, gap or solution, a short HiGHS run finds one. Ctrl-C writes what is proven so far.

    Example: dualsieve fix model.mps --cutoff 7615 -o reduced.mps
    """
    from dualsieve._cli import fix as command

    command.run_fix(model, cutoff, solution, strict, time_limit, reduced, bounds, format, gap, maximize, minimize)


@app.command("compile", cls=StrictCommand)
def compile_kernels() -> None:
    """Compile every kernel now, so that no later run waits for one.

    This takes about two minutes, once. The code is kept beside the package, or in NUMBA_CACHE_DIR if that is set.

    Example: dualsieve compile
    """
    from dualsieve._cli import compile as command

    command.compile_kernels()


def main() -> None:
    # Importing Numba allocates so many objects that garbage collection would take a fifth of a short command's run
    # time.
    gc.set_threshold(500_000)
    try:
        app(prog_name="dualsieve")
    finally:
        gc.freeze()
