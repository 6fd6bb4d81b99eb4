"""Language-independent inference of column roles in an interval list from the cell contents."""

from collections.abc import Callable
from contextlib import suppress
from itertools import permutations

import numpy as np

from dualsieve._io.cells.numbers import read_numbers
from dualsieve._io.cells.times import (
    MICROSECONDS_PER_DAY,
    MICROSECONDS_PER_UNIT,
    is_date,
    is_serial_date,
    is_time_of_day,
    read_times,
)
from dualsieve._io.cells.zones import find_zone
from dualsieve._io.sheets.lexicon import WEEKDAYS, find_prefix_matches
from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.tables import vocabulary
from dualsieve._io.tables.endpoints import DEPARTURE_WORDS
from dualsieve._io.tables.headers import (
    Role,
    has_keyword,
    has_majority_match,
    is_numeric_or_date,
    match_roles,
    normalize_header,
)
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.vocabulary import DURATION, SITE
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.types import AnyArray

START = vocabulary.START._replace(
    secondary_keywords=f"{vocabulary.START.secondary_keywords} firstday firstnight firstweek pickup arrive arrivée"
)
END = vocabulary.END._replace(
    secondary_keywords=f"{vocabulary.END.secondary_keywords} lastday lastnight lastweek toweek today dropoff depart"
)
_MAX_COLUMN_COUNT = 30
#: Predicate of each cell type. The first match wins.
_CELL_KINDS: dict[str, Callable[[str], object]] = {
    "date": is_date,
    "clock": is_time_of_day,
    "number": is_value,
    "weekday": lambda cell: len(cell) > 1 and find_prefix_matches(cell, WEEKDAYS),
    # "EST" makes ``find_zone`` accept the otherwise ambiguous "CST".
    "zone": lambda cell: find_zone(cell, other_names=["EST"]),
}


def classify_column(table: ListTable, index: int) -> str:
    """Return the key in ``_CELL_KINDS`` that most of the column's cells match, or else "text"."""
    return next(
        (kind for kind, predicate in _CELL_KINDS.items() if has_majority_match(predicate, table.sample[:, index])),
        "text",
    )


def _find_unassigned_columns(table: ListTable, predicate: Callable[[str], object], keywords: str = "") -> list[int]:
    """Return the unassigned columns whose cells mostly satisfy ``predicate``.

    If ``keywords`` is non-empty, the header must also match one of them.
    """
    candidates = (
        index for index in table.list_unassigned() if not keywords or has_keyword(table.columns.names[index], keywords)
    )
    return [index for index in candidates if has_majority_match(predicate, table.sample[:, index])]


def assign_time_columns(table: ListTable) -> None:
    """Assign the missing roles among start, end, duration, day, end-day, site and zone."""
    _assign_date_columns(table, START, "day")
    _assign_date_columns(table, END, "end-day")
    if not table.has_role("duration"):
        _assign_endpoint_columns(table)
    names = table.columns.names
    # A numeric column with an unknown header directly after the start is more likely the end than a duration.
    numeric_indices = [
        index
        for index in _find_unassigned_columns(table, is_numeric_or_date)
        if not has_keyword(names[index], DURATION.secondary_keywords)
    ]
    if table.has_role("start") and not table.has_role("end") and table.get_index("start") + 1 not in numeric_indices:
        table.assign_by_header([DURATION])
    has_clock_times = table.has_role("start") and classify_column(table, table.get_index("start")) == "clock"
    day_indices = [
        index
        for index in table.list_unassigned()
        if match_roles([names[index]], [vocabulary.DAY], table.sample[:, [index]])
        # "Days" is a duration.
        if not (
            has_keyword(names[index], DURATION.secondary_keywords)
            and has_majority_match(is_value, table.sample[:, index])
        )
    ]
    # Prefer dates to weekdays, which do not distinguish weeks.
    day_indices.sort(
        key=lambda index: (classify_column(table, index) != "date", normalize_header(names[index]) != "day")
    )
    day_indices += _find_unassigned_columns(
        table, lambda cell: has_clock_times and len(cell) > 2 and find_prefix_matches(cell, WEEKDAYS)
    )
    zone_indices = [
        index
        for index in _find_unassigned_columns(
            table, _CELL_KINDS["zone"], "zone timezone tz zeitzone fuseau zona fuso tijdzone"
        )
        if len(set(table.body.cells[:, index]) - {""}) > 1
    ]
    for role, indices in (("day", day_indices), ("zone", zone_indices)):
        table.columns.replace_role(role, table.columns.get_indices(role) or indices[:1])
    table.assign_by_header(
        [SITE._replace(secondary_keywords=f"{SITE.secondary_keywords} {vocabulary.WEEK}") if has_clock_times else SITE]
    )


def _assign_date_columns(table: ListTable, role: Role, day_role: str) -> None:
    """Assign ``day_role`` to the date column if the start or end ``role`` is split into a date and a clock time."""
    for index in [] if table.has_role(day_role) else table.columns.get_indices(role.name)[:1]:
        kind, keywords = classify_column(table, index), f"{role.keywords} {role.secondary_keywords}"
        clock_indices = _find_unassigned_columns(table, is_time_of_day, keywords) or [
            other for other in _find_unassigned_columns(table, is_time_of_day, vocabulary.TIME) if other == index + 1
        ]
        if kind == "clock":
            table.columns.replace_role(
                day_role,
                _find_unassigned_columns(table, lambda cell: is_date(cell) or is_serial_date(cell), keywords)[:1],
            )
        elif kind == "date" and clock_indices and index not in table.columns.explicit_indices:
            table.columns.roles |= {index: day_role, clock_indices[0]: role.name}


def _assign_endpoint_columns(table: ListTable) -> None:
    """Assign the missing roles among start and end to two time columns, if exactly one pair matches."""
    columns = table.columns
    unassigned = [
        index
        for index in table.list_unassigned()[:_MAX_COLUMN_COUNT]
        if not has_keyword(columns.names[index], DURATION.secondary_keywords)
    ]
    starts, ends = (columns.get_indices(role) or unassigned for role in ("start", "end"))
    kinds = {index: classify_column(table, index) for index in sorted({*starts, *ends})}
    time_indices = [index for index in kinds if kinds[index] == ("clock" if "clock" in kinds.values() else "date")]
    start_candidates = _find_unassigned_columns(table, is_numeric_or_date, vocabulary.TIME) or _find_unassigned_columns(
        table, is_date
    )
    adjacent = [(index, index + 1) for index in kinds if kinds[index] == kinds.get(index + 1) in ("date", "clock")]
    pairs = [(start, end) for start, end in adjacent if start in starts and end in ends]
    if table.has_role("start") or table.has_role("end"):
        # If there is no start column, a departure column may be the start, followed by the return.
        departures = [
            index
            for index in ends
            if index not in columns.explicit_indices and has_keyword(columns.names[index], DEPARTURE_WORDS)
        ]
        pairs = pairs or [pair for pair in adjacent if pair[0] in departures and not table.has_role("start")]
    elif len(time_indices) == 2:
        pairs = [(time_indices[0], time_indices[1])]
    elif len(start_candidates) == 1 and _find_unassigned_columns(
        table, is_numeric_or_date, DURATION.secondary_keywords
    ):
        columns.roles[start_candidates[0]], pairs = "start", []
    if len(pairs) == 1:
        columns.roles |= dict(zip(pairs[0], ("start", "end"), strict=True))


def _parse_sample(table: ListTable, rows: AnyArray, indices: list[int], are_times: bool) -> AnyArray:
    """Return the cells as microseconds or numbers, or all NaN if any is invalid or ambiguous. Adds no source note."""
    block, notes = table.body.select(rows, indices), list(table.source.notes)
    values = np.full(block.cells.shape, np.nan)
    with suppress(InvalidInput):
        values[:] = read_times(block)[0] if are_times else read_numbers(block, "value")
    table.source.notes[:] = notes
    return values


def assign_total_column(table: ListTable) -> None:
    """Assign "weight" to a column that equals another column times the interval length in every sampled row."""
    columns, weight_indices = table.columns, table.columns.get_indices("weight")
    numeric_indices = weight_indices + [
        index for index in _find_unassigned_columns(table, is_value) if not table.is_identifier(index)
    ]
    endpoint_indices = columns.get_indices("start")[:1] + columns.get_indices("end")[:1]
    rows = np.flatnonzero((table.sample[:, endpoint_indices] != "").all(axis=1))
    if min(len(numeric_indices), len(endpoint_indices), len(rows)) < 2 or columns.explicit_indices.intersection(
        weight_indices
    ):
        return
    are_times = classify_column(table, endpoint_indices[0]) != "number"
    if not np.ptp(lengths := np.diff(_parse_sample(table, rows, endpoint_indices, are_times))[:, 0]):
        return
    # The "+ 1" variants are the lengths if the ends are inclusive.
    factors = (
        [lengths / MICROSECONDS_PER_DAY, lengths / MICROSECONDS_PER_DAY + 1, lengths / MICROSECONDS_PER_UNIT["hours"]]
        if are_times
        else [lengths, lengths + 1]
    )
    values = {
        index: _parse_sample(table, rows, [index], are_times=False)[:, 0]
        for index in numeric_indices[:_MAX_COLUMN_COUNT]
    }
    values = {index: cells for index, cells in values.items() if np.isfinite(cells).all() and (cells != 1).any()}
    # The tolerance allows for a total that is rounded to two decimals.
    total_indices = {
        total_index
        for rate_index, total_index in permutations(values, 2)
        if values[rate_index].any() and {rate_index, total_index}.issuperset(weight_indices)
        if any(np.allclose(values[rate_index] * factor, values[total_index], rtol=0, atol=0.0051) for factor in factors)
    }
    # Without a recognised weight header, a product that is not the largest column may be a count, such as guest nights.
    if len(total_indices) == 1 and (
        weight_indices or max(values, key=lambda index: values[index].sum()) in total_indices
    ):
        table.columns.replace_role("weight", total_indices)
        columns.explicit_indices |= total_indices
