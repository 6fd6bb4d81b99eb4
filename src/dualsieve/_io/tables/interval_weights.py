"""Weights of an interval list: amounts, rates per time unit, or ranks."""

import re

import numpy as np

from dualsieve._io.cells.numbers import read_cost_column
from dualsieve._io.cells.times import MICROSECONDS_PER_UNIT
from dualsieve._io.sheets.lexicon import TIME_UNITS, fold_text
from dualsieve._io.sheets.number_formats import is_value
from dualsieve._io.tables import vocabulary
from dualsieve._io.tables.column_roles import IGNORE
from dualsieve._io.tables.endpoints import are_dates_only, reject_suspect_rows
from dualsieve._io.tables.headers import has_keyword, has_majority_match
from dualsieve._io.tables.list_table import ListTable
from dualsieve._io.tables.sense import infer_sense
from dualsieve._runtime.types import AnyArray

WEIGHT = vocabulary.WEIGHT._replace(
    secondary_keywords=f"{vocabulary.WEIGHT.secondary_keywords} "
    "rate charge payment takings earnings offer bid dues donation ects"
)
_RATE_WORDS = {"hours": "hourly stundensatz", "days": "daily nightly tagessatz", "weeks": "weekly"}


def _find_rate_unit(header: str) -> str | None:
    """Return the time unit of a ``header`` such as "Hourly rate", "Day rate" or "Price per night", or ``None``."""
    units = [unit for unit, words in _RATE_WORDS.items() if has_keyword(header, words)]
    # The word after "/" or a word for "per", or the word before "rate".
    words = re.findall(r"(?:(?:/|\b(?:per|pro|je|par|por)\b)\s*|\b(?=\w+ rate))(\w+)", fold_text(header))
    return next(iter(units + [TIME_UNITS[word] for word in words if word in TIME_UNITS]), None)


def find_weight_kind(table: ListTable) -> str:
    """Return "rate" or "rank" if an option assigned that role, or else "weight".

    The column with the returned role gets the role "weight", unless it is an identifier without an explicit role.
    """
    kind = next(filter(table.has_role, ("rate", "rank")), "weight")
    indices = table.columns.get_indices(kind)  # "Quote no" contains a weight keyword, but is an identifier.
    table.columns.replace_role(
        "weight",
        [index for index in indices if index in table.columns.explicit_indices or not table.is_identifier(index)],
    )
    return kind


def check_weight_header(table: ListTable) -> None:
    """Raise an ``Ambiguity`` if the weight header names a rate or a rank, or is unrecognised."""
    columns = table.columns
    for index in columns.get_indices("weight") if table.has_header else []:
        header = columns.names[index]
        readings = [
            columns.create_reading(other, "weight", f"{columns.format_title(other)} is what each one is worth in all")
            for other in [index, *table.list_unassigned()]
            if other == index
            or (_is_amount_header(columns.names[other]) and has_majority_match(is_value, table.sample[:, other]))
            if other == index or not table.is_identifier(other)
        ]
        if _find_rate_unit(header) or has_keyword(header, "rate"):
            rate_reading = columns.create_reading(
                index, "rate", f"{columns.format_title(index)} is multiplied by the length"
            )
            columns.require_role(index, "looks like a rate: is it multiplied by the length?", rate_reading, *readings)
        elif has_keyword(header, vocabulary.RANKS) and not has_keyword(header, "weight score points value"):
            rank_reading = columns.create_reading(
                index, "rank", "1 is the most important, and each later rank is worth 1 less"
            )
            columns.require_role(index, "could be a rank: is a higher number better?", *readings, rank_reading)
        elif not (_is_amount_header(header) or infer_sense(header, "intervals")):
            roles = ["group", IGNORE] if table.is_grouping_column(index) else [IGNORE]
            columns.require_role(index, "holds numbers: should their total be highest?", *readings, *roles)


def _is_amount_header(header: str) -> bool:
    return has_keyword(header, f"{WEIGHT.keywords} {WEIGHT.secondary_keywords} {vocabulary.SUMS}")


def read_interval_weights(table: ListTable, points: AnyArray, kind: str) -> AnyArray:
    """Return each interval's weight, or 1 without a weight column. ``kind`` is the result of ``find_weight_kind``.

    A rate is multiplied by the length in the unit of its header, or else in days for dates and in hours for times.
    """
    if not table.has_role("weight"):
        return np.ones(len(points), np.int64)
    values = read_cost_column(table.get_column("weight"), "weight", maximize=True)
    if not values.any():
        table.columns.require_role(table.get_index("weight"), "is 0 on every line", IGNORE, "weight")
    if kind == "weight":
        return values
    if kind == "rank":
        table.source.add_note("the last rank weighs 1, and each earlier rank 1 more")
        return np.where(np.isfinite(values), values.max() + 1 - values, values)
    lengths, unit = points[:, 1] - points[:, 0], "end minus start"
    title = table.columns.format_title(table.get_index("weight"))
    if lengths.dtype.kind == "m":
        unit = _find_rate_unit(table.columns.names[table.get_index("weight")]) or (
            "days" if are_dates_only(points) else "hours"
        )
        if unit not in MICROSECONDS_PER_UNIT:
            raise table.source.create_error(
                f"{title} must be a rate for one of {', '.join(MICROSECONDS_PER_UNIT)}, not for {unit}"
            )
        lengths = lengths / np.timedelta64(MICROSECONDS_PER_UNIT[unit], "us")
        question = f"{title} is multiplied by parts of days too; for whole days, write dates without times"
        reject_suspect_rows(table, (lengths % 1 > 0) & (unit == "days"), question)
    table.source.add_note(f"{title} times {unit}")
    return values * np.where(np.isfinite(values), lengths, 1.0)
