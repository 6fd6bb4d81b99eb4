"""The lexical level of an MPS file: sections, fields, comments and numbers."""

import re
from collections.abc import Callable, Container, Iterator
from functools import lru_cache
from itertools import dropwhile
from typing import NamedTuple

from dualsieve._io.source import Source
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

_UNSUPPORTED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "quadratic terms"),
    **dict.fromkeys(["LAZYCONS", "DELAYEDROWS"], "lazy constraints"),
    **dict.fromkeys(["USERCUTS", "MODELCUTS"], "user cuts"),
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets"),
    **dict.fromkeys(["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear terms"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "SCENARIOS": "scenarios",
}
_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJSEN", "OBJNAME")
_KEYWORDS = "|".join([*_PREAMBLE, "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", *_UNSUPPORTED])
#: The groups are the indent, the keyword and the rest of the line.
_HEADING = re.compile(rf"\n([ \t]*+)({_KEYWORDS})(?!\S)(.*)", re.IGNORECASE | re.ASCII)
#: A ROWS heading and any comments, followed by a row record or by COLUMNS.
_ROWS_START = re.compile(
    r"^[ \t]*ROWS[ \t]*(?:[ \t][$*].*)?\n(?:[ \t]*(?:\*.*)?\n)*+[ \t]*(?:[NLGE]\s|COLUMNS)", re.I | re.M
)
#: The six fields of the fixed format, which start in columns 2, 5, 15, 25, 40 and 50.
#: A number may extend into the following gap, and columns 73 to 80 may contain a sequence number.
_FIXED_RECORD = re.compile(r" (..) (.{8})  (.{8})  (.{15})(.{8})  (.{23}).{0,8} *")
#: A comment that starts with "$ " in column 15 or 40.
_FIXED_COMMENT = re.compile(r"(?:(?<=^.{14})|(?<=^.{39}))\$ .*")
NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
#: The width of a fixed-format line without its sequence number.
_FIXED_WIDTH = 72
#: Splits a line into its fields.
Splitter = Callable[[str], list[str]]


class Section(NamedTuple):
    #: Empty for the text before the first heading.
    keyword: str
    line: int
    #: The text after the keyword, including the rest of its line.
    text: str


def is_mps(text: str) -> bool:
    return bool(_ROWS_START.search(text))


def get_splitters(text: str) -> list[Splitter]:
    """Return the splitters to try in order. The first is for the free format; the others allow spaces in names."""
    is_from_scip = re.match(r"\s*\* SCIP STATISTICS", text)
    return [str.split, _split_scip_line, _split_fixed_line] if is_from_scip else [str.split, _split_fixed_line]


def split_sections(source: Source) -> list[Section]:
    """Return the supported sections. An unsupported section must be empty, and ENDATA must be the last."""
    text = "\n" + source.text
    headings = list(_iter_headings(text))
    ends = [heading.start() for heading in headings] + [len(text)]
    sections = [Section("", 0, text[: ends[0]])]
    for heading, end in zip(headings, ends[1:], strict=True):
        line = sections[-1].line + sections[-1].text.count("\n") + 1
        keyword, body = heading[2].upper(), text[heading.end(2) : end]
        if keyword in _UNSUPPORTED and re.search(r"\n(?!\*)[^\S\n]*+\S", body):
            raise source.create_error(f"{keyword} sections ({_UNSUPPORTED[keyword]}) are not supported", line)
        sections.append(Section(keyword, line, body))
    if not (tail := list(dropwhile(lambda section: section.keyword != "ENDATA", sections))):
        raise source.create_error("not a readable MPS model: ENDATA is missing, so the file may be cut short")
    for section in tail:
        if section.keyword != "ENDATA":
            raise source.create_error(f"a {section.keyword} section follows ENDATA", section.line)
    return [section for section in sections if section.keyword not in _UNSUPPORTED]


def strip_comment(fields: list[str], names: Container[str] = (), start: int = 0) -> list[str]:
    """Return ``fields`` without a trailing comment.

    A comment begins at the first field that starts with ``$`` or ``*``, has index >= ``start`` and is not in ``names``.
    """
    for index in range(start, len(fields)):
        if fields[index][0] in "$*" and fields[index] not in names:
            return fields[:index]
    return fields


@lru_cache(maxsize=1 << 16)
def parse_number(field: str) -> float:
    if not NUMBER.fullmatch(field):
        raise InvalidInput(f'"{format_label(field)}" is not a number')
    return float(field.lower().replace("d", "e"))  # Fortran writes an exponent with D.


def _iter_headings(text: str) -> Iterator[re.Match[str]]:
    """Yield the section headings. A keyword followed by data on its line is an ordinary name."""
    in_preamble = True
    for match in _HEADING.finditer(text):
        indent, keyword, rest = match[1], match[2].upper(), match[3].split()
        argument_count = len(strip_comment(rest))
        if keyword in _PREAMBLE:
            is_heading = in_preamble or (not indent and argument_count < 2)
        elif keyword in ("QSECTION", "QCMATRIX", "CSECTION"):
            is_heading = not indent or argument_count < 2
        else:
            is_heading = not rest or (not indent and argument_count == 0)
        if is_heading:
            in_preamble = in_preamble and keyword != "ROWS"
            yield match


def _split_fixed_line(line: str) -> list[str]:
    """Split a fixed-format ``line``, with field positions counted in characters or, failing that, in bytes."""
    line = _FIXED_COMMENT.sub("", line)
    if record := _FIXED_RECORD.fullmatch(line.ljust(_FIXED_WIDTH)):
        return [field.strip() for field in record.groups() if not field.isspace()]
    if record := _FIXED_RECORD.fullmatch(line.encode().decode("latin-1").ljust(_FIXED_WIDTH)):
        fields = [field.encode("latin-1").strip() for field in record.groups()]
        return [field.decode(errors="replace") for field in fields if field]
    return line.split()


def _split_scip_line(line: str) -> list[str]:
    """Split a ``line`` that SCIP wrote.

    The first 4 characters hold the type. The other fields vary in width, and at least two spaces separate them.
    """
    return line[:4].split() + [field for field in re.split(" {2,}", line[4:].strip()) if field]
