"""Parser for the five roster tables common to both file formats, keyed by the template's column names."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from dualsieve._io.roster.days import Days
from dualsieve._io.roster.rules import OFF, Cover, Person, Request, RosterRules, Shift
from dualsieve._io.templates.cell import Cell, index_names, normalize_key
from dualsieve._io.templates.table import Row

Record = Row | dict[str, Cell]


class Dialect(NamedTuple):
    """The parsing rules that differ between the roster file formats."""

    time_unit: str
    #: The regular expression that splits a list of shifts.
    separator: str
    #: Returns a record's precedence and day indices. The record of highest precedence defines the cover.
    match_days: Callable[[Record], tuple[int, list[int]]]
    #: Takes a person's record and the shift indices, and returns the cell with the maximum count for each shift.
    find_count_cells: Callable[[Record, Mapping[str, int]], Mapping[int, Cell]]
    #: Upper bound on each penalty and each demand.
    max_value: float = math.inf


def parse_rules(tables: Mapping[str, Iterable[Record]], days: Days, dialect: Dialect) -> RosterRules:
    shift_indices = index_names(row["Shift"] for row in tables["Shifts"])
    shifts = [_parse_shift(row, shift_indices, dialect.separator) for row in tables["Shifts"]]
    person_indices = index_names(row["Name"] for row in tables["Staff"])
    days_off = defaultdict[int, set[int]](set)
    for row in tables["Days off"]:
        days_off[row["Name"].lookup_name(person_indices, "Staff")].update(dialect.match_days(row)[1])
    staff = [
        _parse_person(row, dialect.find_count_cells(row, shift_indices), days_off[index])
        for index, row in enumerate(tables["Staff"])
    ]
    requests = []
    for row in tables["Requests"]:
        person = row["Name"].lookup_name(person_indices, "Staff")
        duty = (
            len(shifts)
            if normalize_key(row["Shift"].text) == OFF
            else row["Shift"].lookup_name(shift_indices, "Shifts")
        )
        request_fields = row["Wanted"].read_boolean(), row["Penalty"].read_number(minimum=0, maximum=dialect.max_value)
        requests += [Request(person, day, duty, *request_fields) for day in dialect.match_days(row)[1]]
    cover = _parse_cover(tables["Cover"], shift_indices, dialect)
    return RosterRules(days, shifts, staff, requests, cover, dialect.time_unit)


def _parse_shift(row: Record, shift_indices: Mapping[str, int], separator: str) -> Shift:
    if normalize_key(row["Shift"].text) == OFF:
        raise row["Shift"].create_error(f'"{OFF}" stands for a day with no shift, and needs no row here')
    cell = row["Not followed by"]
    entries = [cell] if cell.text in shift_indices else cell.split_entries(separator)
    forbidden_successors = frozenset(entry.lookup_name(shift_indices, "Shifts") for entry in entries)
    return Shift(row["Shift"].text, row["Hours"].read_number(minimum=0), forbidden_successors)


def _parse_person(row: Record, count_cells: Mapping[int, Cell], days_off: set[int]) -> Person:
    return Person(
        row["Name"].text,
        min_time=row["Least hours"].read_number(default=0, minimum=0),
        max_time=row["Most hours"].read_number(default=math.inf, minimum=0),
        min_work_run=row["Least days in a row"].read_integer(default=1),
        max_work_run=row["Most days in a row"].read_integer() if row["Most days in a row"] else math.inf,
        min_rest_run=row["Least days off in a row"].read_integer(default=1),
        max_weekends=row["Most weekends"].read_integer() if row["Most weekends"] else math.inf,
        max_shift_counts={shift: cell.read_integer() for shift, cell in count_cells.items()},
        days_off=frozenset(days_off),
    )


def _parse_cover(
    rows: Iterable[Record], shift_indices: Mapping[str, int], dialect: Dialect
) -> dict[tuple[int, int], Cover]:
    """Return the cover by (day, shift). Where records overlap, the record of highest precedence applies."""
    # (record, cover) by (precedence, day, shift).
    entries: dict[tuple[int, int, int], tuple[Record, Cover]] = {}
    for row in rows:
        shift = row["Shift"].lookup_name(shift_indices, "Shifts")
        penalties = (
            row[column].read_number(minimum=0, maximum=dialect.max_value)
            for column in ("Penalty if short", "Penalty if over")
        )
        cover = Cover(row["People"].read_integer(maximum=dialect.max_value), *penalties)
        precedence, day_indices = dialect.match_days(row)
        for day in day_indices:
            first_row, _ = entries.setdefault((precedence, day, shift), (row, cover))
            if first_row is not row:
                address = first_row["Day"]._replace(column_number=0).address
                raise row["Day"].create_error(f"this shift on this day is in {address} too; delete one")
    return {(day, shift): cover for (_, day, shift), (_, cover) in sorted(entries.items())}
