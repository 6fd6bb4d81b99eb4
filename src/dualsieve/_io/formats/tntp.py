"""Parser for TNTP road networks: metadata tags in angle brackets, a header after "~", and one ";"-terminated link per
line.
"""

import re

from dualsieve._io.cells.numbers import read_cost_column
from dualsieve._io.formats.tokens import check_count_matches, read_indices
from dualsieve._io.sheets.sheet import build_sheet
from dualsieve._io.source import MAX_CELLS, MAX_COUNT, Source
from dualsieve._io.tables.graph import ArcList
from dualsieve._io.tables.headers import Role, match_roles
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.vocabulary import ARC_ROLES

#: Any "~" comment lines, then a metadata tag.
_METADATA_START = re.compile(r"(?:\s*+~[^\n]*+\n)*+\s*+<[A-Z ]++>", re.IGNORECASE)
_DEFAULT_HEADER = "init_node term_node capacity length free_flow_time b power speed toll link_type"
#: The column names that published networks use for each role.
_ROLES = [
    Role("tail", "initnode fromnode from tail"),
    Role("head", "termnode tonode to head"),
    Role("cost", "freeflowtime freeflowtraveltime freeflowtravel freeflow ftime fftime fftt fft"),
]
#: A space within a column name, as in "Free Flow Time".
_SPACE_IN_NAME = re.compile(r"(?<=\w)[ -](?=(?:node|flow|time|limit)\b)|(?<=link) (?=type)", re.IGNORECASE)
#: A unit, as in "Length (ft)".
_UNIT = re.compile(r"\([^()]*\)")
#: Estimated memory for parsing.
_BYTES_PER_NODE = 200
_BYTES_PER_LINE = 1200


def is_tntp(head: str) -> bool:
    return bool(_METADATA_START.match(head) and re.search("<NUMBER OF (?:ZONES|NODES|LINKS)>", head, re.IGNORECASE))


def read_tntp(source: Source, maximize: bool) -> ArcList:
    """Return arcs that cost their free-flow time.

    Nodes numbered below FIRST THRU NODE are zones, at which a path may start or end but not pass through.
    """
    if not (metadata_end := re.search(r"<END OF METADATA>[^\n]*", source.text, re.IGNORECASE)):
        raise source.create_error("has no line <END OF METADATA>; the file may be cut short")
    node_count = _read_metadata(source, "NUMBER OF NODES", MAX_COUNT)
    link_count = _read_metadata(source, "NUMBER OF LINKS", MAX_CELLS)
    zone_count = max(_read_metadata(source, "FIRST THRU NODE", node_count + 1, default=1) - 1, 0)
    source.check_memory(_BYTES_PER_NODE * node_count + _BYTES_PER_LINE * source.text.count("\n"))
    lines = dict(enumerate(source.text[metadata_end.end() :].split("\n"), source.get_line_number(metadata_end.end())))
    source.options.update(skip=0, header=False)
    rows = ((line, text.partition("~")[0].replace(";", " ").split()) for line, text in lines.items())
    sheet = build_sheet(source, rows, "\t")
    check_count_matches(source, "<NUMBER OF LINKS>", link_count, len(sheet.line_numbers), "links", line=None)
    if (
        sheet.line_numbers[-1] == max(lines)
        and ";" in lines[sheet.line_numbers[0]]
        and ";" not in lines[sheet.line_numbers[-1]]
    ):
        raise source.create_error('the last link has no ";" and no line end; the file may be cut short', max(lines))
    sheet.check_row_lengths()
    header = _read_header(source, lines, len(sheet.column_numbers))
    if not source.options.get("columns"):
        column_numbers = {role: index + 1 for role, index in match_roles(header, _ROLES).items()}
        source.options["roles"] = {"tail": 1, "head": 2, **column_numbers, **(source.options.get("roles") or {})}
        if "cost" not in source.options["roles"]:
            raise source.create_error(
                f"has no free_flow_time column among {', '.join(header)}; give --column cost=NAME"
            )
    table = ListTable(sheet, ARC_ROLES, names=header)
    table.resolve_roles(skip_summaries=False)
    tails, heads = (read_indices(table.get_column(role), node_count, "node")[:, 0] for role in ("tail", "head"))
    costs = read_cost_column(table.get_column("cost"), "cost", maximize)
    table.finish_reading("TNTP, columns")
    return ArcList(tails, heads, costs, range(1, node_count + 1), uses=table.read_uses(costs), zone_count=zone_count)


def _read_metadata(source: Source, tag: str, limit: int, default: int | None = None) -> int:
    if match := re.search(rf"<{tag}>([^\n~]*)", source.text, re.IGNORECASE):
        return source.parse_count(match[1].strip(), f"<{tag}>", source.get_line_number(match.start()), limit)
    if default is None:
        raise source.create_error(f"has no line <{tag}>, which a TNTP network (a _net file) has")
    return default


def _read_header(source: Source, lines: dict[int, str], column_count: int) -> list[str]:
    """Return the column names of the first comment that is a header, or else the format's default names."""
    for line in (line for line, text in lines.items() if text.lstrip().startswith("~")):
        header = _UNIT.sub(" ", _SPACE_IN_NAME.sub("_", lines[line])).strip("~; \t").split()
        columns = match_roles(header, _ROLES)
        if len(columns) > 1 and len(header) == column_count:
            return header
        if len(columns) == len(_ROLES) and columns != match_roles(_DEFAULT_HEADER.split(), _ROLES):
            raise source.create_error(
                f"the header has {len(header)} names, but each link has {column_count} numbers", line
            )
    return (_DEFAULT_HEADER.split() + [""] * column_count)[:column_count]
