"""Reader for the arcs of a path problem or a project network."""

from dualsieve._constraints.input.checks import as_indices
from dualsieve._io.formats import dimacs, orlib, psplib, tntp
from dualsieve._io.formats.npy import is_npy, read_npy
from dualsieve._io.options import check_allowed_value
from dualsieve._io.sheets.sheet_loader import open_sheet, read_text_head
from dualsieve._io.source import MAX_COUNT, Source, suggest_template_on_error
from dualsieve._io.tables.graph import ArcList, detect_distance_labels, read_arcs, read_distance_matrix
from dualsieve._io.tables.layout import LABEL_LAYOUTS
from dualsieve._io.tables.task_list import is_task_list, read_tasks


def read_arc_list(source: Source) -> ArcList:
    layout, labels = source.options.get("layout"), source.options.get("labels")
    check_allowed_value("layout", layout, ["matrix", "list"])
    check_allowed_value("labels", labels, list(LABEL_LAYOUTS))
    maximize, has_resources = bool(source.options.get("maximize")), bool(source.options.get("resources"))
    if is_npy(source):
        table = read_npy(source, ndim=2, column_counts=(3,))
        endpoints = as_indices(table[:, :2], "arcs", dimension_count=2, low=0, high=MAX_COUNT)
        return ArcList(endpoints[:, 0], endpoints[:, 1], table[:, 2], range(endpoints.max(initial=0) + 1))
    head = read_text_head(source)
    if dimacs.is_dimacs(head):
        return dimacs.read_gr(source, maximize)
    if tntp.is_tntp(head):
        source.options["maximize"] = maximize  # The format determines the objective sense, regardless of the headers.
        return tntp.read_tntp(source, maximize)
    if psplib.is_psplib(head):
        return psplib.read_psplib(source)
    if layout != "matrix" and orlib.is_path(head, has_resources):
        return orlib.read_path(source, has_resources)
    sheet = open_sheet(source)
    with suggest_template_on_error("path"):
        if layout != "list" and not (source.options.get("columns") or source.options.get("roles")):
            labels = labels or detect_distance_labels(sheet)
        if layout == "matrix" or (layout is None and labels):
            return read_distance_matrix(sheet, maximize, labels)
        return read_tasks(sheet) if is_task_list(sheet) else read_arcs(sheet, maximize)
