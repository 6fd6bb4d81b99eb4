"""The ``intervals`` template: bookings and room capacities."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from dualsieve._io.tables.interval_list import IntervalList
from dualsieve._io.templates import common
from dualsieve._io.templates.cell import Cell
from dualsieve._io.templates.common import Conflict, SumLimit
from dualsieve._io.templates.reader import Template
from dualsieve._io.templates.spec import Setting, SheetSpec, TemplateSpec
from dualsieve._io.templates.table import Table
from dualsieve._runtime.text import format_count, format_label

_EXAMPLE_TIMES = [datetime(2027, 3, 1, hour) for hour in range(24)]
TEMPLATE = TemplateSpec(
    "intervals",
    [
        common.NOUN_SETTING._replace(example="Fee"),
        Setting("Last day counts", "no", "Whether an End that is a whole day or number is booked too.", ["yes", "no"]),
    ],
    [
        SheetSpec(
            "Bookings",
            "One row for each request; those of highest total Value are taken. Start and End are all dates, with or "
            "without a time, or all times of one day, or all numbers. One may start as another ends. With just one "
            "room, Room may be empty. Add a column for anything that you want to limit.",
            ["Name", "Start", "End", "Value", "Room"],
            [
                ["Yoga", _EXAMPLE_TIMES[9], _EXAMPLE_TIMES[11], 60, "Hall", 1],
                ["Choir", _EXAMPLE_TIMES[10], _EXAMPLE_TIMES[13], 110, "Hall", 2],
                ["Lunch club", _EXAMPLE_TIMES[11], _EXAMPLE_TIMES[14], 80, "Hall", 3],
                ["Pottery", _EXAMPLE_TIMES[9], _EXAMPLE_TIMES[12], 70, "Studio", 1],
                ["Drawing", _EXAMPLE_TIMES[10], _EXAMPLE_TIMES[12], 50, "Studio", 1],
                ["Drums", _EXAMPLE_TIMES[11], _EXAMPLE_TIMES[13], 90, "Studio", 1],
            ],
            optional_columns=["Room"],
            example_columns=["Staff"],
            amount_columns=["Value"],
        ),
        SheetSpec(
            "Rooms",
            "One row for each room, or kind of room. Capacity is how many bookings it holds at once.",
            ["Room", "Capacity"],
            [["Hall", 1], ["Studio", 2]],
            is_lookup=True,
        ),
        common.create_limits_sheet([["Staff", None, 5]], "Bookings"),
        common.create_conflicts_sheet(
            [["Choir", "Drums"]], "Two bookings that may not both be taken, whatever their times."
        ),
    ],
)

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9:.]+)?")
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?")
_TIME_TYPE_NAMES = {np.datetime64: "a date", np.timedelta64: "a time of day", float: "a number"}


def read_intervals_template(template: Template) -> tuple[IntervalList, list[SumLimit], list[Conflict]]:
    source = template.source
    noun = template.get_setting("Numbers are").read_text("Value")
    bookings = template.read_table("Bookings")
    names = bookings.index_names("Name")
    rooms = template.read_table("Rooms")
    capacities = {
        name: rooms.rows[index]["Capacity"].read_integer() for name, index in rooms.index_names("Room").items()
    }
    default_room = next(iter(capacities)) if len(capacities) == 1 else ""
    room_cells = [row["Room"] or row["Room"]._replace(text=default_room) for row in bookings.rows]
    source.add_note(f"highest total {format_label(noun)}")
    intervals = IntervalList(
        *_read_spans(bookings, template.get_setting("Last day counts")),
        weights=common.read_column(bookings, "Value"),
        labels=list(names),
        capacity={cell.text: cell.lookup_name(capacities, "Rooms") for cell in room_cells},
        groups=[cell.text for cell in room_cells],
        uses=common.read_limited_columns(template, bookings),
    )
    source.add_note(f"{format_count(len(names), 'booking')} for {format_count(len(intervals.capacity), 'room')}")
    source.role_headers = {
        "name": "Name",
        "start": "Start",
        "end": "End",
        "group": "Room",
        "weight": noun,
        "cost": noun,
    }
    return (
        intervals,
        common.read_list_limits(template, bookings),
        common.read_list_conflicts(template, names, "Bookings"),
    )


def _read_spans(bookings: Table, last_day_setting: Cell) -> tuple[Any, Any, bool]:
    """Return the starts, the exclusive ends, and whether the sheet's ends are inclusive."""
    cells = [row[column] for row in bookings.rows for column in ("Start", "End")]
    times = list(map(_parse_time, cells))
    time_type = type(times[0])
    for cell in (cell for cell, time in zip(cells, times, strict=True) if type(time) is not time_type):
        raise cell.create_value_error(f"{_TIME_TYPE_NAMES[time_type]}, as the first Start is")
    starts, ends = np.reshape(times, (-1, 2)).T
    # An end is integral if it is a date at midnight or an integer. A time of day is never integral.
    is_integral = (ends == ends.astype("datetime64[D]" if time_type is np.datetime64 else int)) & (
        time_type is not np.timedelta64
    )
    stated_values = [last_day_setting.read_boolean()] if last_day_setting else [] if is_integral.all() else [False]
    question = '"Last day counts" is empty; is the day or number under End booked too?'
    if is_inclusive := common.resolve_boolean_option(last_day_setting, "inclusive", stated_values, question):
        for index in np.flatnonzero(~is_integral):
            raise bookings.rows[index]["End"].create_value_error(
                'a whole day or number, since "Last day counts" is yes'
            )
        ends = ends + (1 if time_type is float else np.timedelta64(1, "D"))
    for index in np.flatnonzero(ends <= starts):
        hint = '; for whole days, set "Last day counts" to yes' if ends[index] == starts[index] else ""
        hint = "; past midnight, add the dates" if time_type is np.timedelta64 else hint
        raise bookings.rows[index]["End"].create_value_error(f"later than Start{hint}")
    return starts, ends, is_inclusive


def _parse_time(cell: Cell) -> Any:
    """Parse a date, a time of day or a number.

    Date and time cells have the format 2027-03-01 09:00:00, or part of it.
    """
    if clock := _CLOCK.fullmatch(cell.text):
        hours, minutes, seconds = map(int, clock.groups("0"))
        return np.timedelta64(3600 * hours + 60 * minutes + seconds, "s").astype("timedelta64[us]")
    # Spreadsheets count dates in days from 1900.
    if cell.text.startswith("1900-") and _DATE.fullmatch(cell.text):
        raise cell.create_error(
            "holds a small number that is formatted as a date; write a date, or clear the cell's format"
        )
    with suppress(ValueError):
        if _DATE.fullmatch(cell.text):
            return np.datetime64(datetime.fromisoformat(cell.text), "us")
        return cell.read_number()
    raise cell.create_value_error("a date such as 2027-03-01 09:00, a time such as 09:00, or a number")
