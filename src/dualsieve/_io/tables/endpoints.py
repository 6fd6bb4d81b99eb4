"""Computation of interval endpoints from time, day, duration and time zone columns.

``points`` has one (start, end) row per interval. Its dtype is numeric, datetime64 (kind "M") for dates, or timedelta64
(kind "m") for clock times.
"""

import re
from dataclasses import replace

import numpy as np

from dualsieve._io.ambiguity import LITERAL_READING, Reading
from dualsieve._io.cells.numbers import create_cell_ambiguity, read_numbers, reject_cells
from dualsieve._io.cells.times import (
    MICROSECONDS_PER_DAY,
    MICROSECONDS_PER_UNIT,
    convert_to_utc,
    is_clock_time,
    is_date,
    is_serial_date,
    read_durations,
    read_times,
)
from dualsieve._io.cells.zones import find_zone
from dualsieve._io.sheets.lexicon import TIME_UNITS, WEEKDAYS, find_prefix_matches, fold_text
from dualsieve._io.sheets.number_formats import is_number
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._io.tables.headers import has_keyword, tokenize_header
from dualsieve._io.tables.list_table import ListTable
from dualsieve._runtime.text import format_count, format_label
from dualsieve._runtime.types import AnyArray, Ints

#: The spreadsheet serial date of 1970-01-01.
_UNIX_EPOCH_SERIAL = 25569
#: Header keywords of an exclusive end.
DEPARTURE_WORDS = "checkout departure depart abreise salida partenza vertrek saída wyjazd odjezd avresa afrejse avreise"
#: Matches the case-folded header of an inclusive end.
_INCLUSIVE_END = re.compile(
    r"\b(?:t/m|t\.?o\.?m|tot en met|till? o(?:ch|g) med|through|thru|inclus(?:ive|ief|o)?|einschl\w*|vcetne|w.acznie)\b"
)
_CALENDAR_UNITS = {"days", "weeks", "months"}
#: Headers of a day count. One that equals ``end - start`` may come from a formula that omits the last day.
_DAY_COUNT_WORDS = "days day tage jours días giorni dagen dias dni dny dní dagar dage dager päivät päivää"


def are_dates_only(points: AnyArray) -> bool:
    return points.dtype.kind == "M" and bool((points == points.astype("datetime64[D]")).all())


def reject_suspect_rows(table: ListTable, is_suspect: AnyArray, question: str) -> None:
    """Raise an ``Ambiguity`` at the first row where ``is_suspect`` is true, unless the option ``literal`` is set."""
    if is_suspect.any() and not table.source.options.get("literal"):
        raise table.source.create_ambiguity(
            question, LITERAL_READING, line=table.body.line_numbers[is_suspect.argmax()]
        )


def read_endpoints(table: ListTable, is_half_open: bool, is_rate: bool) -> tuple[AnyArray, list[str], bool]:
    """Return the starts and exclusive ends, the day labels if any, and whether the ends in ``table`` are inclusive.

    ``is_half_open`` is true if the file format defines ends as exclusive. ``is_rate`` is true if weights depend on
    lengths.
    """
    sides = ["start", "duration" if table.has_role("duration") else "end"]
    for side in sides:
        table.get_column(side).check_nonempty(side)
    block = table.body.select(columns=[table.get_index(side) for side in sides if side != "duration"])
    points, has_day_labels = (_read_numeric_points if is_number(block.cells[0, 0]) else _read_time_points)(table, block)
    for row in np.flatnonzero(points[:, 1] < points[:, 0]):
        hint = "; after noon, write pm or 24 hours; past midnight, write hours from 24 on or add dates"
        message = f"the interval ends before it starts: {' to '.join(map(format_label, block.cells[row]))}"
        raise table.source.create_error(message + (hint if points.dtype.kind == "m" else ""), block.line_numbers[row])
    is_inclusive = table.source.options.get("inclusive")
    if table.has_role("duration") or not (are_dates_only(points) or points.dtype.kind == "i"):
        question = "ends as it starts, so it clashes with nothing; if it should, change its end"
        reject_suspect_rows(table, points[:, 0] == points[:, 1], question)
        if is_inclusive:
            raise table.source.create_error("--inclusive is for ends that are whole days or whole numbers")
    elif is_inclusive is None and not is_half_open:
        is_inclusive = _infer_inclusive(table, points, is_rate)
    if is_inclusive:
        points[:, 1] += 1 if points.dtype.kind == "i" else np.timedelta64(1, "D")
        table.source.add_note("each end included")
    return points, _read_day_labels(table) if has_day_labels else [], bool(is_inclusive)


def _list_units(header: str) -> set[str]:
    return {TIME_UNITS[word] for word in tokenize_header(header) if word in TIME_UNITS}


def _infer_inclusive(table: ListTable, points: AnyArray, is_rate: bool) -> bool:
    """Return whether integer or date ends are inclusive.

    Raise an ``Ambiguity`` if that is unclear and affects the result.
    """
    names = table.columns.names
    end_header, headers = (
        names[table.get_index("end")],
        f"{names[table.get_index('start')]} {names[table.get_index('end')]}",
    )
    starts, ends = (points.astype("datetime64[D]") if points.dtype.kind == "M" else points).astype(np.int64).T
    if not (np.isin(ends, starts).any() or is_rate):
        return False
    if _INCLUSIVE_END.search(fold_text(end_header)):
        return True
    # Under an unknown header, a match on few or constant lengths may be coincidental.
    has_varied_lengths = len(starts) > 2 and np.ptp(ends - starts) > 0
    # Only a night count is conclusive: a count of charged days does not imply that the end is exclusive.
    has_night_count = not has_keyword(end_header, "last") and any(
        table.body.cells[:, index].tolist() == list(map(str, ends - starts))
        for index, name in enumerate(names)
        if index not in (table.get_index("start"), table.get_index("end")) and not has_keyword(name, _DAY_COUNT_WORDS)
        if has_varied_lengths or has_keyword(name, "length duration") or _list_units(name) & _CALENDAR_UNITS
    )
    is_calendar = (
        points.dtype.kind == "M" or _list_units(headers) & _CALENDAR_UNITS or has_keyword(headers, "last date year")
    )
    is_nightly = is_rate and has_keyword(names[table.get_index("weight")], "night nightly")
    is_departure = has_keyword(end_header, DEPARTURE_WORDS) or (is_nightly and not has_keyword(end_header, "last"))
    if has_night_count or ((starts != ends).all() and (is_departure or not is_calendar)):
        return False
    readings = [
        Reading("the end is free for the next one to start", {"inclusive": False}),
        Reading("the last day or number is booked too", {"inclusive": True}),
    ]
    question = f"does the last day or number, in {table.columns.format_title(table.get_index('end'))}, count as booked?"
    # The same selection may need different room assignments, and only the inclusive one is valid under both readings.
    # With the option ``capacity``, the inclusive reading is therefore listed first.
    raise table.source.create_ambiguity(question, *readings[:: -1 if table.source.options.get("capacity") else 1])


def _read_numeric_points(table: ListTable, block: Sheet) -> tuple[AnyArray, bool]:
    """Return the numeric endpoints, and whether a "day" column partitions them.

    With a "day" column, the numbers are hours of that day. If any number lies outside [0, 24], the column loses that
    role, unless an option set it or its header has the word "day".
    """
    points = read_numbers(block, "end point")
    if table.has_role("duration"):
        amounts, scales = read_durations(durations := table.get_column("duration"))
        if np.ptp(scales) or ":" in durations.cells[0, 0]:
            raise durations.create_error(
                scales.argmax(), "the start is a plain number, so the duration {} must be one too"
            )
        points = np.column_stack([points[:, 0], points[:, 0] + amounts])
    for index in set(table.columns.get_indices("day")) - table.columns.explicit_indices:
        if (points.min() < 0 or points.max() > 24) and not has_keyword(table.columns.names[index], "day"):
            del table.columns.roles[index]
    return points, table.has_role("day")


def _read_time_points(table: ListTable, block: Sheet) -> tuple[AnyArray, bool]:
    """Return the date or clock time endpoints, and whether a "day" column partitions them."""
    times, zones = read_times(block)
    zones = np.where(zones == "", _read_default_zones(table), zones)
    is_dated = not is_clock_time(block.cells[0, 0])
    lengths = _read_lengths(table, times, is_dated) if table.has_role("duration") else 0
    # With a duration column, ``times`` has only the start column, so index -1 is the start too.
    starts, ends = times[:, 0], times[:, -1] + lengths
    is_same_day = bool(
        (
            (starts <= ends) & (ends <= starts // MICROSECONDS_PER_DAY * MICROSECONDS_PER_DAY + MICROSECONDS_PER_DAY)
        ).all()
    )
    is_same_day &= len(set(zones.ravel())) == 1 and not table.has_role("end-day")
    has_day_labels = table.has_role("day") and is_same_day and _are_days_labels(table, is_dated)
    if table.has_role("day") and not has_day_labels:
        if is_dated or (is_same_day and len(set(table.read_labels("day"))) == 1):
            del table.columns.roles[table.get_index("day")]
        else:
            times, is_dated = _add_days(table, times)
    times = convert_to_utc(block, times, zones, is_dated)
    points = np.column_stack([times[:, 0], times[:, -1] + lengths])
    return points.view("datetime64[us]" if is_dated else "timedelta64[us]"), has_day_labels


def _read_default_zones(table: ListTable) -> AnyArray:
    """Return each record's time zone, or the two zones in the headers (as in "Start (UTC)"), or the empty string."""
    if table.has_role("zone"):
        return np.array(table.read_labels("zone"), object)[:, None]
    headers = [table.columns.names[table.get_index(side)] for side in ("start", "end") if table.has_role(side)]
    words = [re.split(r"[\s(\[]", header.rstrip(")]"))[-1] for header in headers]
    zones = [word for word in words if not word.islower() and find_zone(word, words)]
    return np.array(zones if len(set(zones)) == 2 and not table.has_role("duration") else "", object)


def _are_days_labels(table: ListTable, is_dated: bool) -> bool:
    """Return whether to partition the intervals by day. Each interval must lie within its day."""
    cells = set(table.read_labels("day"))
    fields = [re.fullmatch(r"(\d\d?)[-/](\d\d?)[-/](?:\d\d|\d{4})", cell) for cell in cells]
    is_order_ambiguous = all(match and max(int(match[1]), int(match[2])) <= 12 for match in fields)
    is_unordered = not any(map(is_date, cells)) or (
        is_order_ambiguous and table.source.options.get("day_first") is None
    )
    is_only_group = has_keyword(table.columns.names[table.get_index("day")], "day") and not table.has_role("group")
    return is_only_group or (is_unordered and len(cells) > 1 and not is_dated)


def _read_day_labels(table: ListTable) -> list[str]:
    """Return each row's day in the first spelling that occurs, so that Mon equals Monday and 2/3 equals 02/03."""
    cells = table.read_labels("day")
    # The key is the weekday index, or else the text without leading zeros and without the century of a final year.
    keys = {
        cell: weekdays.pop()
        if len(weekdays := find_prefix_matches(cell, WEEKDAYS)) == 1
        else re.sub(r"\b(?:0+|20(?=\d\d\b(?!\W\d)))(?=\d)", "", fold_text(cell))
        for cell in dict.fromkeys(cells)
    }
    first_by_key = {key: cell for cell, key in reversed(keys.items())}
    return [first_by_key[keys[cell]] for cell in cells]


def _add_days(table: ListTable, clock_times: Ints) -> tuple[Ints, bool]:
    """Return ``clock_times`` offset by their days, and whether the days are dates. Weekdays count from Monday."""
    start_days = np.array(table.read_labels("day"), object)
    columns = [table.get_index("day"), table.get_index("end-day" if table.has_role("end-day") else "day")][
        -clock_times.shape[1] :
    ]
    block = table.body.select(columns=columns)
    is_overnight = ((block.cells[:, -1] == "") | (not table.has_role("end-day"))) & (
        clock_times[:, -1] < clock_times[:, 0]
    )
    block = replace(block, cells=np.where(block.cells == "", start_days[:, None], block.cells))
    weekdays = {cell: find_prefix_matches(cell, WEEKDAYS) for cell in set(block.cells.ravel())}
    is_dated = any(len(days) != 1 for days in weekdays.values())
    if all(map(is_serial_date, weekdays)):
        days = block.cells.astype(np.int64) - _UNIX_EPOCH_SERIAL
    elif is_dated:
        days = read_times(block)[0] // MICROSECONDS_PER_DAY
    else:
        days = np.array([[min(weekdays[cell]) for cell in row] for row in block.cells], np.int64)
    days[:, -1] += is_overnight
    if is_overnight.any():
        table.source.add_note(f"{format_count(is_overnight.sum(), 'end')} on the next day")
    may_lack_pm = np.isin(clock_times // MICROSECONDS_PER_UNIT["hours"], range(1, 13)).all()
    reject_suspect_rows(
        table, is_overnight & may_lack_pm, "ends on the next day; if it ends after noon, write pm or 24 hours"
    )
    times = clock_times + MICROSECONDS_PER_DAY * days
    question = "runs into the next week, so it clashes with nothing on Monday; if it should, write dates"
    reject_suspect_rows(table, (times[:, -1] - 7 * MICROSECONDS_PER_DAY > times[:, 0].min()) & (not is_dated), question)
    return times, is_dated


def _read_lengths(table: ListTable, starts: Ints, is_dated: bool) -> Ints:
    """Return the durations in microseconds.

    A number without a unit takes it from the option ``duration_unit``, else from the header, else from a heuristic.
    """
    block = table.get_column("duration")
    amounts, unit_lengths = read_durations(block)
    header_units = _list_units(table.columns.names[table.get_index("duration")]) & MICROSECONDS_PER_UNIT.keys()
    unit = table.source.options.get("duration_unit") or (header_units.pop() if len(header_units) == 1 else "")
    if not (unit or unit_lengths.all()):
        # Large multiples of 5 suggest minutes, and other small amounts suggest hours. A mixed result is ambiguous.
        is_large, are_multiples_of_five = amounts.max() > 12, (amounts % 5 == 0).all()
        unit = (
            "days"
            if is_dated and not (starts % MICROSECONDS_PER_DAY).any()
            else "minutes"
            if are_multiples_of_five
            else "hours"
        )
        if unit_lengths.any() or (unit != "days" and are_multiples_of_five != is_large):
            units = ["minutes", "hours", "days"][: 2 + is_dated]
            readings = (Reading(f"the durations are in {name}", {"duration_unit": name}) for name in units)
            raise create_cell_ambiguity(
                block, block.cells[unit_lengths.argmin(), 0], "the duration {} has no unit", *readings
            )
        table.source.add_note(f"durations in {unit} (else give --duration-unit)")
    lengths = amounts * np.where(unit_lengths, unit_lengths, MICROSECONDS_PER_UNIT.get(unit, 0)).astype(np.float64)
    # 1e17 microseconds is about 3,000 years, well within int64.
    reject_cells(block, block.cells[np.abs(lengths) > 1e17, 0], "the duration {} is too long")
    return np.round(lengths).astype(np.int64)
