"""Parsing cells as clock times, dates and durations, all in microseconds."""

import datetime
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.numbers import create_cell_ambiguity, parse_values, read_numbers, reject_cells
from dualsieve._io.cells.zones import ZONE_PATTERN, find_zone
from dualsieve._io.sheets.lexicon import MONTHS, WEEKDAYS, find_prefix_matches, fold_text
from dualsieve._io.sheets.number_formats import is_number
from dualsieve._io.sheets.sheet import Sheet
from dualsieve._runtime.types import AnyArray, Ints

MICROSECONDS_PER_DAY = 86_400_000_000
MICROSECONDS_PER_UNIT = {
    "seconds": 1_000_000,
    "minutes": MICROSECONDS_PER_DAY // 1440,
    "hours": MICROSECONDS_PER_DAY // 24,
    "days": MICROSECONDS_PER_DAY,
    "weeks": 7 * MICROSECONDS_PER_DAY,
}
_EPOCH = datetime.datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"(?!\d+\.\d\d[+-])"  # 9.30-11 is a range, not a time with an offset.
    # Hours, then optional minutes and seconds: 9, 9:30, 9h30, 9.30, 9:30:15.5.
    r"(?P<hours>\d{1,3})(?:(?:[:hu.]| h )(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d{1,9})?))?)?"
    # An optional am/pm suffix or word for "o'clock", then an optional time zone.
    rf" ?(?:(?P<meridiem>[ap])\.? ?m\.?|(?P<word>uhr|uur|hrs|h)\b)? ?(?P<zone>{ZONE_PATTERN})?",
    re.IGNORECASE | re.ASCII,
)
#: Two texts joined by a dash or by a word for "to".
_RANGE = re.compile(r"(.{1,30}?)\s*(?:[-\u2013\u2014]|\s(?:to|bis|à|a|tot)\s)\s*(.{1,30})")
#: A day, a month number or a month name.
_FIELD = r"(?:[0-9]{1,2}|[^\W\d]{3,10})"
#: Three date fields in any order and an optional time: "2024-03-02T09:00", "2.3.24", "March 2nd, 2024".
_DATE = re.compile(
    rf"(?P<first>[0-9]{{4}}|{_FIELD})(?:st|nd|rd|th|er)?(?P<separator>[-/. ]) ?(?P<second>{_FIELD})(?:st|nd|rd|th|er)?"
    r"(?:(?P=separator)|\.?,? |,) ?(?P<third>[0-9]{1,4})(?:(?:T|,? )(?P<time>.+))?",
    re.IGNORECASE,
)
#: A duration such as "1h30" or "1 hour 30 min".
_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,6}) ?h(?:rs?|ours?)? ?([0-9]{1,2}) ?(?:m|mins?|minutes)?", re.IGNORECASE)


class Timestamp(NamedTuple):
    #: Local time in microseconds: since midnight for a clock time, since 1970-01-01 for a date.
    microseconds: int
    zone: str = ""


def is_clock_time(cell: str) -> bool:
    return _parse_clock(cell) is not None


def is_time_of_day(cell: str) -> bool:
    """Return whether ``cell`` is a clock time and not also a number, such as 9.30."""
    return is_clock_time(cell) and not is_number(cell)


def is_date(cell: str) -> bool:
    return any(_parse_date(_match_date(cell), day_first) for day_first in (True, False))


def is_serial_date(cell: str) -> bool:
    """Return whether ``cell`` is a spreadsheet serial date (days since the end of 1899) from 1982 to 2091."""
    return bool(re.fullmatch(r"[3-6][0-9]{4}", cell))


def read_times(block: Sheet) -> tuple[Ints, AnyArray]:
    """Return the microseconds and zone name of each cell.

    The first cell determines whether all are clock times or dates.
    """
    cells = block.cells.ravel().tolist()
    if is_clock_time(cells[0]):
        timestamps, expected = {cell: _parse_clock(cell) for cell in dict.fromkeys(cells)}, "a clock time"
        block.source.add_note("clock times")
    else:
        timestamps, expected = _parse_dates(block), "a valid date"
    message = f"{{}} is not {expected if timestamps[cells[0]] else 'a number, a date or a time'}"
    reject_cells(block, (cell for cell, timestamp in timestamps.items() if timestamp is None), message)
    times, zones = zip(*filter(None, map(timestamps.get, cells)), strict=True)
    return np.array(times, np.int64).reshape(block.cells.shape), np.array(zones, object).reshape(block.cells.shape)


def convert_to_utc(block: Sheet, times: Ints, zone_names: AnyArray, is_dated: bool) -> Ints:
    """Return ``times`` in UTC, or unchanged if all share one zone whose offset is irrelevant or unknown."""
    names = set(zone_names.ravel())
    zones = {name: find_zone(name, names) for name in names}
    if len(names) == 1 and not (is_dated and all(zones.values())):
        block.source.notes.extend(f"all in {name}" for name in names if name)
        return times
    reject_cells(block, block.cells[zone_names == ""], "{} has no time zone, while other times have one")
    offsets = np.zeros(times.shape, "timedelta64[us]")
    for index, (time, name) in enumerate(zip(times.ravel().tolist(), zone_names.ravel(), strict=True)):
        local_time = _EPOCH + datetime.timedelta(microseconds=time) if is_dated else None
        if not (zone := zones[name]) or (offset := zone.utcoffset(local_time)) is None:
            cause = "needs a date" if zone else "is unknown or ambiguous"
            raise block.create_error(index, f"the time zone {name} of {{}} {cause}; write an offset such as +01:00")
        offsets.flat[index] = offset
    block.source.add_note("in UTC")
    return times - offsets.view(np.int64)


def read_durations(block: Sheet) -> tuple[AnyArray, Ints]:
    """Return each cell's amount and its unit in microseconds (0 if the cell has no unit)."""
    amounts, units = {}, {}
    # The unit "m" means minutes here. A two-field time is in minutes unless it has a fractional part.
    for cell, (literal, _, unit) in parse_values(block).items():
        if ":" in unit:
            amounts[cell], units[cell] = str(literal), "seconds" if unit == "h:mm:ss" or "." in str(literal) else "m"
        elif match := _HOURS_AND_MINUTES.fullmatch(cell):
            amounts[cell], units[cell] = str(60 * int(match[1]) + int(match[2])), "m"
        else:
            amounts[cell], units[cell] = re.sub(r"\s*[^\W\d]+\.?$", "", cell) if unit else cell, unit
    scales = MICROSECONDS_PER_UNIT | {"m": MICROSECONDS_PER_UNIT["minutes"], "": 0}
    invalid_cells = (cell for cell, unit in units.items() if unit not in scales)
    reject_cells(block, invalid_cells, "the duration {} is in none of " + ", ".join(MICROSECONDS_PER_UNIT))
    numbers = read_numbers(block.with_column([amounts[cell] for cell in block.cells.flat]), "duration")
    return numbers[:, 0], np.array([scales[units[cell]] for cell in block.cells.flat])


def split_clock_range(cell: str) -> tuple[str, str] | None:
    """Split a range such as 9:00-11:00. In 9-11am or 11-2pm, the start gets the am/pm suffix that minimises the
    duration.
    """
    if not ((match := _RANGE.fullmatch(cell)) and (end := _parse_clock(match[2]))):
        return None
    has_suffix = [bool(re.search(r"(?i)[ap]\.?m", side)) for side in match.groups()]
    starts = [f"{match[1]} am", f"{match[1]} pm"] if has_suffix == [False, True] else [match[1]]
    # Subtracting 1 before the modulo ranks an empty range as a full day, so that 9-9pm starts at 9 am.
    lengths = {
        text: (end.microseconds - start.microseconds - 1) % MICROSECONDS_PER_DAY
        for text in starts
        if (start := _parse_clock(text))
    }
    return (min(lengths, key=lengths.__getitem__), match[2]) if lengths and has_suffix != [True, False] else None


def _parse_clock(text: str) -> Timestamp | None:
    """Parse a clock time, or return ``None``. Hours may exceed 24, as in timetables."""
    match = _CLOCK.fullmatch(" ".join(text[:80].split()))
    if not (match and (1 <= int(match["hours"]) <= 12 if match["meridiem"] else match["minutes"] or match["word"])):
        return None
    hours = int(match["hours"]) % 12 + 12 * (match["meridiem"] in "pP") if match["meridiem"] else int(match["hours"])
    seconds = 3600 * hours + 60 * int(match["minutes"] or 0) + float(match["seconds"] or 0)
    return Timestamp(round(seconds * 1e6), match["zone"] or "")


def _match_date(cell: str) -> re.Match[str] | None:
    """Match ``_DATE``, skipping a leading weekday. "Mar" is March if the date then matches, else Tuesday."""
    words = [word for word in cell[:80].split() if fold_text(word) not in ("de", "of", "at", "um", "a")]
    match = _DATE.fullmatch(" ".join(words))
    prefix = words[0].rstrip(",") if words and words[0][0].isalpha() else ""
    has_weekday = find_prefix_matches(prefix, WEEKDAYS) and not (match and find_prefix_matches(prefix, MONTHS))
    return _DATE.fullmatch(" ".join(words[1:])) if has_weekday else match


def _parse_dates(block: Sheet) -> dict[str, Timestamp | None]:
    """Parse each distinct cell of ``block`` with a common day/month order.

    If the ``day_first`` option is unset, a field above 12 determines the order. Dot separators imply day first.
    """
    matches = {cell: _match_date(cell) for cell in dict.fromkeys(block.cells.ravel().tolist())}
    numeric_dates = [
        (cell, int(match["first"]), int(match["second"]), match["separator"])
        for cell, match in matches.items()
        if match and len(match["first"]) <= 2 and (match["first"] + match["second"]).isdecimal()
    ]
    if (day_first := block.source.options.get("day_first")) is None:
        day_first_flags = [first > 12 for _, first, second, _ in numeric_dates if max(first, second) > 12]
        ambiguous_cells = [
            cell for cell, first, second, separator in numeric_dates if separator != "." and first != second
        ]
        if ambiguous_cells and not day_first_flags:
            readings = [Reading(f"the {field} is first", {"day_first": field == "day"}) for field in ("day", "month")]
            raise create_cell_ambiguity(
                block, ambiguous_cells[0], "does {} have the day or the month first?", *readings
            )
        # The first conclusive date determines the order. Without one, the day is first.
        day_first = all(day_first_flags[:1])
    block.source.add_note(f"dates, {'day' if day_first else 'month'} first" if numeric_dates else "dates")
    return {cell: _parse_date(match, day_first) for cell, match in matches.items()}


def _parse_date(match: re.Match[str] | None, day_first: bool) -> Timestamp | None:
    if not (match and (clock := _parse_clock(match["time"]) if match["time"] else Timestamp(0))):
        return None
    day, month, year = match.group("first", "second", "third")
    if day.isdecimal() and len(day) == 4:
        day, year = year, day
    elif month.isdecimal() and not (day.isdecimal() and day_first):
        day, month = month, day
    month_indices = {int(month) - 1} if month.isdecimal() else find_prefix_matches(month, MONTHS)
    # Two-digit years follow POSIX: 69 to 99 are in the 1900s, and 00 to 68 in the 2000s.
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    with suppress(ValueError):
        if clock.microseconds <= MICROSECONDS_PER_DAY and len(year) in (2, 4) and len(month_indices) == 1:
            midnight = datetime.datetime(century + int(year), month_indices.pop() + 1, int(day))
            return Timestamp((midnight - _EPOCH).days * MICROSECONDS_PER_DAY + clock.microseconds, clock.zone)
    return None
