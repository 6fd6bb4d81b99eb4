"""Reader for roster rules."""

import re

from dualsieve._io.roster.rules import RosterRules
from dualsieve._io.source import Source
from dualsieve._io.templates.reader import is_template
from dualsieve._io.templates.roster import read_roster_template
from dualsieve._io.templates.roster_text import read_roster_text
from dualsieve._runtime.text import format_count

#: The magic bytes of .xlsx (zip) and .xls (OLE2) files.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_roster_rules(source: Source) -> RosterRules:
    if is_template(source):
        rules = read_roster_template(source)
    elif not source.data.startswith(_WORKBOOK_SIGNATURES) and re.search(r"(?im)^\s*SECTION_", source.text):
        rules = read_roster_text(source)
        source.add_note("Curtois and Qu's format, in which day 0 is a Monday")
    else:
        hint = "for a template to fill in, run: dualsieve template roster -o roster.xlsx"
        raise source.create_error(f"is neither the template for a roster nor in Curtois and Qu's text format; {hint}")
    person_count, day_count, _ = rules.shape
    source.add_note(
        f"{format_count(person_count, 'person', 'people')}, {format_count(day_count, 'day')}, "
        f"{format_count(rules.off_index, 'shift')}"
    )
    return rules
