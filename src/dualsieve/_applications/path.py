"""Path constraints from graph files and project networks."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from dualsieve._applications.loaded_problem import LoadedProblem, load_constraint
from dualsieve._applications.side_constraints import add_side_constraints
from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.input.labels import Labels
from dualsieve._io.ambiguity import Reading
from dualsieve._io.options import ReadOptions, collect_options
from dualsieve._io.readers.path import read_arc_list
from dualsieve._io.sheets.lexicon import TIME_UNITS
from dualsieve._io.source import File, Source
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.headers import has_keyword
from dualsieve._io.tables.labels import normalize_label
from dualsieve._io.tables.sense import infer_sense, resolve_sense
from dualsieve._io.templates.path import TEMPLATE, read_path_template
from dualsieve._io.templates.reader import is_template, open_template
from dualsieve._runtime.errors import Infeasible, NotAcyclic
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_count, format_label

if TYPE_CHECKING:
    from dualsieve._constraints.shortest_path import ShortestPath

#: Headers and units that denote a length or a time, and so imply minimisation.
_LENGTH_OR_TIME_WORDS = (
    "m km mi ft nm längd längde lengde lengte longitud lunghezza comprimento długość délka vzdálenost pituus matka "
    "etäisyys avstand sträcka restid körtid aika čas doba " + " ".join(TIME_UNITS)
)


@public
def read_path(
    file: File,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    *,
    through: Iterable[Hashable] = (),
    maximize: bool | None = None,
    cycles: bool = False,
    directed: bool | None = None,
    layout: str | None = None,
    labels: str | None = None,
    **options: Unpack[ReadOptions],
) -> "DagPath | ShortestPath":
    """Read an arc list, a distance matrix, a task list, a DIMACS, TNTP, PSPLIB or OR-Library file, or .npy arcs.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    source, sink : labels, optional
        By default the unique vertices with in-degree 0 and with out-degree 0.
    through : labels
        Vertices that the path must visit.
    maximize : bool, optional
        By default true for a project only. A task list's vertices are its tasks, then "(start)" and "(finish)".
    cycles : bool
        Return a ``ShortestPath`` for a graph with a cycle, rather than raise ``NotAcyclic``.
    directed : bool, optional
        If false, return a ``ShortestPath`` with undirected edges. Required if it changes the best path
        and the table does not specify it.
    layout, labels
        As for ``read_assignment``.
    **options
        As for ``read_assignment``. The columns are tail, head, cost; or task, duration, predecessors.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_path("examples/data/routes.csv")
    <DagPath: 9 choices, minimising>
    """
    stops = [through] if isinstance(through, str) else list(through)
    path_options = {"source": source, "sink": sink, "through": stops, "maximize": maximize, "cycles": cycles}
    keywords = collect_options(
        options, **path_options, directed=directed, resources=False, layout=layout, labels=labels
    )
    return load_constraint(file, keywords, load_path)


def load_path(source: Source) -> "LoadedProblem[DagPath | ShortestPath]":
    if is_template(source):
        return _load_template(source)
    options = source.options
    arcs = read_arc_list(source)
    is_project, has_directions = arcs.durations is not None, arcs.record_endpoints is not None
    if options.get("resources") and arcs.resources is None:
        raise source.create_error(
            "states no limits: --resources is for OR-Library's rcsp files; limit a column with --at-most NAME=VALUE"
        )
    if is_project and source.limit_names:
        raise source.create_error("is a project, in which every task is done, so --at-most and --at-least do not apply")
    maximize = is_project if options.get("maximize") is None else options["maximize"]
    directed = has_directions or options.get("directed") in (None, True)
    vertex_labels = Labels(len(arcs.labels), arcs.labels)
    stops = [_find_vertex(source, vertex_labels, label, "--through") for label in options.get("through") or ()]
    acyclic_reason = "a project" if is_project else "a longest path" if maximize else None
    if not directed and acyclic_reason:
        raise source.create_error(f"--two-way makes cycles, but {acyclic_reason} needs a graph without them")
    allows_cycles = bool(not directed or options.get("cycles") or has_directions) and not acyclic_reason
    start, end = (_find_terminal(source, arcs, vertex_labels, role, allows_cycles) for role in ("source", "sink"))
    is_direction_known = (
        maximize or options.get("directed") is not None or options.get("vertices") or (arcs.costs < 0).any()
    )
    # A triangular distance matrix with no directed path from start to end is read as symmetric.
    if arcs.is_triangular and not is_direction_known and not _has_directed_path(arcs, start, end):
        directed, is_direction_known = False, True
    arc_summary = format_count(len(arcs.costs), "arc" if directed else "two-way edge")
    terminal_summary = " to ".join(map(vertex_labels.format_label, (start, end)))
    source.notes.append(
        f"{arc_summary} on {format_count(len(vertex_labels), 'vertex', 'vertices')}, "
        f"{'longest' if maximize else 'shortest'} path from {terminal_summary}"
    )
    resources = arcs.resources and arcs.resources.to_arc_limits(arcs.tails, arcs.heads, start, end)
    if arcs.zone_count:  # Forbid arcs that pass through a zone other than a terminal or a required stop.
        endpoints = np.array([arcs.tails] if directed else [arcs.tails, arcs.heads])
        is_forbidden = ((endpoints < arcs.zone_count) & ~np.isin(endpoints, [start, end, *stops])).any(axis=0)
        source.notes.append(f"no way through the {format_count(arcs.zone_count, 'zone')}")
        arcs = arcs._replace(costs=np.where(is_forbidden, -np.inf if maximize else np.inf, arcs.costs))
    path: DagPath | ShortestPath | None = None
    try:
        if directed:
            path = DagPath(
                arcs.tails, arcs.heads, arcs.costs, start, end, through=stops, maximize=maximize, labels=arcs.labels
            )
    except NotAcyclic as error:
        if not allows_cycles:
            hint = (
                f"{acyclic_reason} needs a graph without one"
                if acyclic_reason
                else "cycles=True reads it as a ShortestPath"
            )
            raise NotAcyclic(f"{error}; {hint}", error.cycle) from None
        source.notes.append("the graph has cycles, and a path visits no vertex twice")
    is_sense_fixed = path is None or is_project or _is_length_or_time(source.role_headers.get("cost", ""))
    resolve_sense(source, "path", maximize if is_sense_fixed else options.get("maximize"))
    if path is None:
        path = _build_shortest_path(arcs, start, end, stops, directed)
    if arcs.may_be_undirected and not is_direction_known:
        raise source.create_ambiguity(
            "can each link be travelled in both directions?",
            Reading("each leads one way, as written", {"directed": True}),
            Reading("each leads both ways", {"directed": False}),
        )
    if arcs.ids is not None and isinstance(choices := path.view.choices, ArcChoices):
        choices.keys, choices.key_noun = Labels(len(arcs.ids), arcs.ids), "id"
    return LoadedProblem(path, source, arcs.uses, arcs.durations, resources, source.role_headers)


def _load_template(source: Source) -> "LoadedProblem[DagPath | ShortestPath]":
    with open_template(source, TEMPLATE) as template:
        arcs, (start, end, *stops), directed, maximize, limits = read_path_template(template)
    path: DagPath | ShortestPath | None = None
    if directed:
        with suppress(NotAcyclic):
            path = DagPath(
                arcs.tails, arcs.heads, arcs.costs, start, end, through=stops, maximize=maximize, labels=arcs.labels
            )
    if path is None and maximize:
        raise template.get_setting("Goal").create_error('"highest" needs one-way links that form no cycle')
    if path is None:
        path = _build_shortest_path(arcs, start, end, stops, directed)
    return LoadedProblem(add_side_constraints(path, limits), source, arcs.uses, headers=source.role_headers)


def _build_shortest_path(arcs: ArcList, start: int, end: int, stops: list[int], directed: bool) -> "ShortestPath":
    from dualsieve._constraints.shortest_path import ShortestPath

    return ShortestPath(
        arcs.tails, arcs.heads, arcs.costs, start, end, through=stops, directed=directed, labels=arcs.labels
    )


def _is_length_or_time(header: str) -> bool:
    """Return whether ``header`` denotes a length or a time (or a unit of one), and is neither a ratio nor a profit."""
    return has_keyword(header, _LENGTH_OR_TIME_WORDS) and not (
        "/" in header or has_keyword(header, "per") or infer_sense(header, "intervals")
    )


def _has_directed_path(arcs: ArcList, start: int, end: int) -> bool:
    with suppress(Infeasible):
        return DagPath(arcs.tails, arcs.heads, arcs.costs, start, end, labels=arcs.labels).solve().optimal
    return False


def _find_vertex(source: Source, vertex_labels: Labels, label: Any, flag: str) -> int:
    """Return the index of ``label``. Without an exact match, case and spacing are ignored if one vertex matches."""
    indices = vertex_labels.find_indices(label)[:1]
    if not indices.size and len(vertex_labels) and isinstance(vertex_labels[0], str):
        indices = np.flatnonzero([normalize_label(name) == normalize_label(str(label)) for name in vertex_labels[:]])
    if len(indices) != 1:
        raise source.create_error(
            f'has no vertex "{format_label(label)}" for {flag}{vertex_labels.suggest_label(label)}'
        )
    return int(indices[0])


def _find_terminal(source: Source, arcs: ArcList, vertex_labels: Labels, role: str, allows_cycles: bool) -> int:
    """Return the index of the terminal ``role``, which is "source" or "sink".

    In order of priority, it is the option's vertex, the file format's vertex, or the only vertex with no incoming arc
    (for the sink, no outgoing arc).
    """
    if (label := source.options.get(role)) is not None:
        return _find_vertex(source, vertex_labels, label, f"--{role}")
    if arcs.terminals is not None and len(vertex_labels):
        return arcs.terminals[0 if role == "source" else 1]
    tails, heads = (arcs.tails, arcs.heads) if arcs.record_endpoints is None else arcs.record_endpoints.T
    candidates = np.setdiff1d(tails, heads) if role == "source" else np.setdiff1d(heads, tails)
    if len(candidates) == 1:
        return int(candidates[0])
    if len(arcs.costs) and not allows_cycles:
        # If the graph has a cycle, this raises ``NotAcyclic``, which takes priority over the error below.
        DagPath(arcs.tails, arcs.heads, np.zeros(len(arcs.costs)), 0, 0, labels=arcs.labels)
    raise source.create_error(
        f"the {role} could be any of: "
        f"{vertex_labels.format_list(candidates if len(candidates) else range(len(vertex_labels)))}; give --{role}"
    )
