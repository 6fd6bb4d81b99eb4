"""BED parser. Each record has a chromosome, start and end, and optionally a name, a score and further fields."""

import re

from dualsieve._io.options import to_string_list
from dualsieve._io.sheets.number_formats import is_number_or_time
from dualsieve._io.sheets.sheet import build_sheet
from dualsieve._io.source import Source
from dualsieve._io.tables.interval_list import ROLES, IntervalList, read_interval_records
from dualsieve._io.tables.list_table import ListTable

#: A line that is not a record: a comment, a track or browser line, or a blank line.
_COMMENT = re.compile(r"[ \t]*+(?:#|(?:track|browser)[ \t]++(?!\d)|$)")
_FIRST_RECORD = re.compile(
    rf"(?:(?={_COMMENT.pattern})[^\n]*+\n)*+"
    r"(\S++)[ \t]++\d++[ \t]++\d++"  # The chromosome (group 1), start and end.
    r"(?:[ \t]*+$|[ \t]++([^\t\n]++)(\t[-+.\d])?)",  # Optionally the name (group 2) and the start of a score (group 3).
    re.MULTILINE,
)
#: The start of a sequence name, such as chr1, chrX, scaffold_7 or the RefSeq accession NC_000001.
_CHROMOSOME = re.compile(r"(?i:chr(?:om|[^a-z]|[ivxym]+\b|un|mt|.$)|scaffold|contig|N[CTW]_)")
#: The format's leading fields, in order, and their roles.
_FIELD_ROLES = {"chrom": "group", "start": "start", "end": "end", "name": "name", "score": "weight"}
#: Estimated memory for parsing.
_BYTES_PER_LINE = 900


def is_bed(source: Source, head: str) -> bool:
    """Return whether ``head`` starts with a BED record: a name and two integers.

    Detection also requires a .bed extension, a chromosome name, a track line, or name and score fields.
    """
    if not (record := _FIRST_RECORD.match(head)):
        return False
    has_marker = bool(
        source.name.lower().endswith((".bed", ".bed.gz"))
        or _CHROMOSOME.match(record[1])
        or re.match(r"\s*(?:track|browser) ", head)
    )
    if columns := to_string_list(source.options.get("columns")):
        return has_marker and all(name.isdecimal() for name in columns if name)
    return has_marker or bool(record[3] and not is_number_or_time(record[2]))


def read_bed(source: Source) -> IntervalList:
    """Read intervals weighted by score (column 4 in a bedGraph). Without a score, each weight is 1."""
    source.check_memory(_BYTES_PER_LINE * source.text.count("\n"))
    field_count = None if any(map(source.options.get, ("columns", "roles", "ignore"))) else len(_FIELD_ROLES)
    rows = (
        (line, text.split("\t" if "\t" in text else None, field_count or -1)[:field_count])
        for line, text in enumerate(source.text.split("\n"), 1)
        if not _COMMENT.match(text)
    )
    source.options["header"] = False
    sheet = build_sheet(source, rows, "\t")
    sheet.select(columns=slice(len(_FIELD_ROLES))).check_row_lengths()
    names = [*_FIELD_ROLES, *[""] * len(sheet.column_numbers)][: len(sheet.column_numbers)]
    # A numeric fourth and last field indicates a bedGraph. The first 1000 records are the sample.
    if len(names) == 4 and all(map(is_number_or_time, sheet.cells[:1000, 3])):
        names[3] = "score"
    table = ListTable(sheet, ROLES, names=names)
    for index, role in enumerate(map(_FIELD_ROLES.get, names[:1] if table.has_fixed_columns else names)):
        if role and not table.has_role(role) and (role != "weight" or (sheet.cells[:, index] != ".").any()):
            table.columns.roles.setdefault(index, role)
    table.has_fixed_columns = True
    table.resolve_roles(skip_summaries=False)
    return read_interval_records(table, "BED, columns", "chromosome")
