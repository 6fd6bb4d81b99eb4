"""The text format of Curtois and Qu's shift scheduling benchmarks (2014): sections of comma-separated lines."""

from collections.abc import Mapping

from dualsieve._io.roster.days import MAX_DAY_COUNT, Days
from dualsieve._io.roster.rules import RosterRules
from dualsieve._io.source import Source
from dualsieve._io.templates.cell import Cell, index_names
from dualsieve._io.templates.roster_records import Dialect, Record, parse_rules
from dualsieve._runtime.text import format_label

_REQUEST_FIELDS = {"Name": "name", "Day": "day", "Shift": "shift", "Penalty": "weight"}
#: Fields of each section, as a mapping from the ``parse_rules`` column to the name in error messages.
_FIELDS = {
    "HORIZON": {"Days": "the horizon"},
    "SHIFTS": {"Shift": "shift", "Hours": "minutes", "Not followed by": "shifts that cannot follow"},
    "STAFF": {
        "Name": "name",
        "Most shifts": "most shifts",
        "Most hours": "most minutes",
        "Least hours": "least minutes",
        "Most days in a row": "longest run",
        "Least days in a row": "shortest run",
        "Least days off in a row": "shortest rest",
        "Most weekends": "weekends",
    },
    "DAYS_OFF": {"Name": "name", "Day": "day off"},
    "SHIFT_ON_REQUESTS": _REQUEST_FIELDS,
    "SHIFT_OFF_REQUESTS": _REQUEST_FIELDS,
    "COVER": {
        "Day": "day",
        "Shift": "shift",
        "People": "people needed",
        "Penalty if short": "weight for under",
        "Penalty if over": "weight for over",
    },
}
#: The fields that hold a list, which may be empty.
_LIST_FIELDS = ("shifts that cannot follow", "most shifts", "day off")


def read_roster_text(source: Source) -> RosterRules:
    sections = _split_sections(source)
    for row in sections["HORIZON"][1:]:
        raise row["Days"].create_error("the horizon must be one number of days")
    last_day = sections["HORIZON"][0]["Days"].read_integer(minimum=1, maximum=MAX_DAY_COUNT) - 1

    def match_days(row: Record) -> tuple[int, list[int]]:
        return 0, [cell.read_integer(maximum=last_day) for cell in row["Day"].split_entries(",")]

    tables = {name: sections[name.upper().replace(" ", "_")] for name in ("Shifts", "Staff", "Days off", "Cover")}
    tables["Requests"] = [
        row | {"Wanted": Cell(source, answer)}
        for section, answer in (("SHIFT_ON_REQUESTS", "yes"), ("SHIFT_OFF_REQUESTS", "no"))
        for row in sections[section]
    ]
    rules = parse_rules(
        tables, Days(last_day + 1), Dialect("minutes", "[|]", match_days, _split_count_cells, max_value=10**9)
    )
    # Whether sorted by day or by shift, a truncated section lacks an entry for the last day.
    for name in (
        format_label(shift.name) for index, shift in enumerate(rules.shifts) if (last_day, index) not in rules.cover
    ):
        raise source.create_error(
            f'SECTION_COVER has no line for "{name}" on day {last_day}, the last day; the file may be cut short. '
            f'If any number may work that shift, add the line "{last_day},{name},0,0,0"'
        )
    return rules


def _split_count_cells(row: Record, shift_indices: Mapping[str, int]) -> dict[int, Cell]:
    """Parse a field such as "Early=14|Late=4" into one count cell per shift index."""
    entries = row["Most shifts"].split_entries("[|]")
    names = [entry._replace(text=entry.text.partition("=")[0].strip()) for entry in entries]
    index_names(names)  # Raises for an empty or duplicate shift name.
    return {
        name.lookup_name(shift_indices, "Shifts"): entry._replace(
            text=entry.text.partition("=")[2].strip(), header=f'the count in "{name.text}=COUNT"'
        )
        for name, entry in zip(names, entries, strict=True)
    }


def _split_sections(source: Source) -> dict[str, list[dict[str, Cell]]]:
    sections: dict[str, list[dict[str, Cell]]] = {name: [] for name in _FIELDS}
    section = ""
    for line_number, line in enumerate(source.text.split("\n"), 1):
        text = line.strip().rstrip(", \t")
        if text.upper().startswith("SECTION_") and "," not in text:
            section = text.upper().removeprefix("SECTION_")
            if section not in sections:
                section_names = ", ".join(_FIELDS)
                raise source.create_error(
                    f'there is no section "{format_label(section)}"; there are {section_names}', line_number
                )
        elif text and not text.startswith("#"):
            fields = _FIELDS.get(section, {})
            # A DAYS_OFF line has a name and then a comma-separated list of days, which stays one field.
            values = text.split(",", 1 if section == "DAYS_OFF" else -1)
            row = {
                column: Cell(source, value.strip(), header=name, row_number=line_number)
                for (column, name), value in zip(fields.items(), [*values, *[""] * len(fields)], strict=False)
            }
            if len(values) > len(fields) or not all(cell.text or cell.header in _LIST_FIELDS for cell in row.values()):
                expected = ", ".join(fields.values()) or "SECTION_HORIZON, or a comment that starts with #"
                raise source.create_error(f'expected {expected}; not "{format_label(text)}"', line_number)
            sections[section].append(row)
    for name in (name for name in ("HORIZON", "SHIFTS", "STAFF", "COVER") if not sections[name]):
        raise source.create_error(f"has no lines under SECTION_{name}; the file may be cut short")
    return sections
