"""The ``path`` template: a list of one-way and two-way links."""

import numpy as np

from dualsieve._io.options import to_string_list
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.labels import merge_spellings
from dualsieve._io.templates import common
from dualsieve._io.templates.cell import Cell
from dualsieve._io.templates.common import SumLimit
from dualsieve._io.templates.reader import Template
from dualsieve._io.templates.spec import Setting, SheetSpec, TemplateSpec
from dualsieve._runtime.text import format_count, format_label

TEMPLATE = TemplateSpec(
    "path",
    [
        Setting("Start", "Depot", "Where the route starts."),
        Setting("End", "Port", "Where it ends."),
        common.GOAL_SETTING,
        common.NOUN_SETTING._replace(example="Minutes"),
    ],
    [
        SheetSpec(
            "Links",
            'One row for each link. Two-way is "yes", or "no" for a link that leads only from From to To. If the way '
            "back has another cost, give each way a row. Add a column for anything that you want to limit.",
            ["From", "To", "Cost", "Two-way"],
            [
                ["Depot", "Bridge", 10, "yes", 4],
                ["Depot", "Ferry", 15, "yes", 0],
                ["Ferry", "Bridge", 6, "no", 0],
                ["Bridge", "Mill", 12, "yes", 0],
                ["Ferry", "Mill", 25, "yes", 0],
                ["Mill", "Port", 9, "yes", 3],
                ["Port", "Bridge", 14, "no", 0],
            ],
            example_columns=["Toll"],
            key_column_count=2,
            amount_columns=["Cost"],
        ),
        SheetSpec(
            "Stops",
            "Places that the route must visit, in any order. It may be left empty.",
            ["Place"],
            may_be_empty=True,
        ),
        common.create_limits_sheet([["Toll", None, 5]], "Links"),
    ],
)


def read_path_template(template: Template) -> tuple[ArcList, list[int], bool, bool, list[SumLimit]]:
    """Return ``(arcs, route, directed, maximize, limits)``, where ``route`` has the vertices ``[start, end, *stops]``.

    The options ``source`` and ``sink`` override the settings; ``through`` extends the stops.
    """
    source = template.source
    maximize, noun = common.read_objective(template, "Cost")
    links = template.read_table("Links")
    names = merge_spellings(source, [row[column].read_text() for row in links.rows for column in ("From", "To")])
    labels = list(dict.fromkeys(names))
    vertices = {label: index for index, label in enumerate(labels)}
    endpoint_cells = [
        template.get_setting(name) if source.options.get(key) is None else Cell(source, str(source.options[key]))
        for name, key in (("Start", "source"), ("End", "sink"))
    ]
    stop_cells = [row["Place"] for row in template.read_table("Stops").rows]
    stop_cells += [Cell(source, label) for label in to_string_list(source.options.get("through"))]
    route = [cell.lookup_name(vertices, "Links") for cell in endpoint_cells + stop_cells]
    source.add_note(
        f"{format_count(len(links.rows), 'link')}, "
        f"from {format_label(labels[route[0]])} to {format_label(labels[route[1]])}"
    )
    is_two_way = np.array([row["Two-way"].read_boolean() for row in links.rows])
    directed = not is_two_way.all()
    # In a directed graph, each two-way link becomes two antiparallel arcs.
    reversed_rows = np.flatnonzero(is_two_way & directed)
    arc_rows = np.concatenate([np.arange(len(links.rows)), reversed_rows])
    endpoints = np.reshape([vertices[name] for name in names], (-1, 2))
    tails, heads = np.concatenate([endpoints, endpoints[reversed_rows, ::-1]]).T
    costs = common.read_column(links, "Cost")[arc_rows]
    limits = [limit._replace(uses=limit.uses[arc_rows]) for limit in common.read_list_limits(template, links)]
    uses = {name: column[arc_rows] for name, column in common.read_limited_columns(template, links).items()}
    source.role_headers = {"tail": "From", "head": "To", "cost": noun}
    return ArcList(tails, heads, costs, labels, uses=uses), route, directed, maximize, limits
