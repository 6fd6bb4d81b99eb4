"""Parsers for solution files. Feasibility is not checked here."""

import html
import re
from collections.abc import Iterator

from dualsieve._fixing.model import NormalizedModel
from dualsieve._io.models.reader import set_fallback_encoding
from dualsieve._io.source import Source
from dualsieve._runtime.text import format_label

#: The values that a file lists for one point, by column index.
SparsePoint = dict[int, float]

_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?")
#: An opening XML tag. Group 1 is its name, and group 2 is its attributes, whose quoted values may contain "<" or ">".
_TAG = re.compile(r"""<(CPLEXSolution|variable)(?=[\s>])((?:[^<>"']++|"[^"]*+"|'[^']*+')*+)""")
#: An XML attribute. Group 1 is its name, and group 2 is its value, including the quotes.
_ATTRIBUTE = re.compile(r"""(?<!\w)(\w++)\s*+=\s*+("[^"]*+"|'[^']*+')""")
#: Lower-case prefixes of the lines that hold no column value.
_HEADINGS = ("#", "=obj=", "=best=", "objective", "solution", "model", "optimal", "feasible", "stopped")
#: A heading that starts a new point.
_NEXT_POINT = re.compile(r"objective|=obj=|# columns", re.IGNORECASE)
#: The start of the HiGHS table format: a line "Columns", then the header line, which is group 1.
_TABLE = re.compile(r"^Columns[^\S\n]*\n([^\S\n]*Index\s+Status\s+Lower\s+Upper\s+Primal\b.*)\n", re.MULTILINE)


def read_sparse_points(source: Source, model: NormalizedModel) -> list[SparsePoint]:
    """Parse name-value lines (HiGHS, SCIP, Gurobi, CBC, MIPLIB), the HiGHS table format, or CPLEX XML.

    A solution pool yields several points. A file with an objective and no values yields the zero point.
    """
    set_fallback_encoding(source)
    columns = {name: column for column, name in enumerate(model.names)}
    if "<CPLEXSolution" in source.text[:1000]:
        points = _parse_xml(source, columns)
    elif table := _TABLE.search(source.text):
        points = [_parse_table(source, table, columns)]
    else:
        points = _parse_lines(source, columns, set(model.original.row_names))
    if not any(points) and not _NEXT_POINT.search(source.text):
        raise source.create_error("holds no values")
    return [point for point in points if point] or [{}]


def _parse_xml(source: Source, columns: dict[str, int]) -> list[SparsePoint]:
    points: list[SparsePoint] = [{}]
    for tag in _TAG.finditer(source.text):
        if tag[1] == "CPLEXSolution":
            points.append({})
            continue
        attributes = {key: quoted[1:-1] for key, quoted in _ATTRIBUTE.findall(tag[2])}
        name = attributes.get("name", "")
        value = attributes.get("value", "").strip()
        if html.unescape(name) in columns:
            name = html.unescape(name)
        if name not in columns:
            raise source.create_error(
                f'the model has no column "{format_label(name)}"', source.get_line_number(tag.start())
            )
        if not _NUMBER.fullmatch(value):
            raise source.create_error(
                f'expected a number, not "{format_label(value)}"', source.get_line_number(tag.start())
            )
        points[-1][columns[name]] = float(value)
    return points


def _parse_table(source: Source, table: re.Match[str], columns: dict[str, int]) -> SparsePoint:
    """Parse the HiGHS "pretty" style. Status and dual may be blank, and a model without names has only indices."""
    name_start = table[1].find("Name")
    point: SparsePoint = {}
    for line_number, text in enumerate(source.text[table.end() :].split("\n"), source.get_line_number(table.end())):
        if text.strip() == "Rows":
            return point
        if not text.strip():
            continue
        value_text = text if name_start < 0 else text[:name_start]
        # Without the upper-case status, the fields after the index are the lower bound, upper bound and value.
        index, *fields = [field for field in value_text.split() if not field.isupper()] or [""]
        if len(fields) < 3 or not _NUMBER.fullmatch(fields[2]):
            raise source.create_error(
                f'expected a column\'s bounds and value, not "{format_label(text.strip())}"', line_number
            )
        name = f"c{index}" if name_start < 0 else text[name_start:].strip()
        if name not in columns:
            raise source.create_error(f'the model has no column "{format_label(name)}"', line_number)
        point[columns[name]] = float(fields[2])
    raise source.create_error('"Rows" is missing after the columns, so the file may be cut short')


def _parse_lines(source: Source, columns: dict[str, int], rows: set[str]) -> list[SparsePoint]:
    """Parse name-value lines. Names in ``rows`` are skipped, since CBC may list the rows before the columns."""
    points: list[SparsePoint] = [{}]
    for line_number, text in _iter_primal_lines(source):
        name, value = _parse_name_and_value(text)
        if name in columns:
            points[-1][columns[name]] = value
        elif text.lower().startswith(_HEADINGS):
            if _NEXT_POINT.search(text):
                points.append({})
        elif name is None:
            raise source.create_error(f'expected a name and a value, not "{format_label(text)}"', line_number)
        elif name not in rows:
            raise source.create_error(f'the model has no column "{format_label(name)}"', line_number)
    return points


def _iter_primal_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Yield the numbered nonblank lines, without the run statistics, rows, duals and basis that HiGHS adds."""
    start = max(source.text.find("\n# Columns"), 0)
    for line_number, text in enumerate(source.text[start:].split("\n"), source.get_line_number(start)):
        if text.startswith(("# Rows", "# Dual")):
            return
        if text.strip():
            yield line_number, text.strip()


def _parse_name_and_value(text: str) -> tuple[str | None, float]:
    """Parse ``x 1``, ``x,1``, ``x = 1`` or CBC's ``7 x 1 0``, which has the prefix ``**`` if slightly infeasible."""
    fields = [field for field in text.removeprefix("**").split() if field not in ("=", ",")]
    if len(fields) == 4 and fields[0].isdecimal() and _NUMBER.fullmatch(fields[3]):
        fields = fields[1:]
    elif len(fields) == 1:
        separator_index = max(text.rfind(","), text.rfind("="), 0)
        fields = [text[:separator_index], text[separator_index + 1 :]] if separator_index else []
    if len(fields) < 2 or not _NUMBER.fullmatch(fields[1]):
        return None, 0.0
    return fields[0].rstrip(",="), float(fields[1])
