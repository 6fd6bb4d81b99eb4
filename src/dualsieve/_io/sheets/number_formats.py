"""Number formats: decimal marks, thousands separators, currencies, units and missing-value markers."""

import re
from typing import NamedTuple

from dualsieve._io.sheets import lexicon

#: Spaces and apostrophes, which separate thousands in either decimal style.
_GROUP_SEPARATORS = " \xa0\u202f\u2009'\u2019"
_CURRENCY_SYMBOLS = "$€£¥₹"


def _compile_number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Digit groups with one repeated separator. Inner groups may have two digits, as in the Indian 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}([{thousands}{_GROUP_SEPARATORS}])(?:\d{{3}}\1|\d\d\1)*\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


#: For a decimal point and for a decimal comma: the pattern, and the translation to a Python literal.
_STYLES = [
    (_compile_number_pattern(decimal, thousands), str.maketrans(decimal, ".", thousands + _GROUP_SEPARATORS))
    for decimal, thousands in (".,", ",.")
]
_INFINITY = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE | re.ASCII)
#: Groups 1 to 3 are the sign, symbol and amount of "-$5". Groups 4 and 5 are the amount and symbol of "5 €".
_SIGNED_CURRENCY = re.compile(rf"([+-]?)([{_CURRENCY_SYMBOLS}])\s*(.*)|(.*\d)\s*([{_CURRENCY_SYMBOLS}])")
#: The shape of a numeric date or a clock time, such as "2024-03-02", "2/3" or "9:30 pm".
_TIME = re.compile(r"\d{1,4}[-/.:]\d{1,2}(?:[-/.:T ].*)?|\d{1,2}:\d\d ?[AaPp]\.?[Mm]\.?")
#: Groups 1 and 2 are the amount and unit of "3 days". Groups 3 and 4 are the currency and amount of "EUR 5".
_WITH_UNIT = re.compile(r"(.*\d)\s*(%|[^\W\d]+)\.?|([^\W\d]+\$?)\.?\s*([-+\d].*)")
#: The sign, the colon-separated fields and the fractional digits of an elapsed time such as "-1:05.3".
_ELAPSED = re.compile(r"([-\u2212]?)([0-9]{1,6}(?::[0-5][0-9]){1,2})(?:[.,]([0-9]{1,9}))?")
_FOOTNOTE_MARKS = "*†‡¹²³"
_MAX_NUMBER_LENGTH = 400


class ParsedNumber(NamedTuple):
    """A cell as a Python literal under the decimal-point and the decimal-comma style; ``None`` where it is invalid."""

    point: str | None
    comma: str | None
    #: A currency, a unit, "%", or "h:mm" or "h:mm:ss" for a time, whose value is in units of its last field.
    unit: str = ""


def parse_number(cell: str) -> ParsedNumber:
    """Parse a number with optional thousands separators and a currency symbol, or an infinity."""
    # Only "inf" and "infinity" start with a letter.
    if len(cell) > _MAX_NUMBER_LENGTH or (cell[:1].isalpha() and cell[0] not in "iI"):
        return ParsedNumber(None, None)
    if cell.isdecimal() and cell.isascii():
        return ParsedNumber(cell, cell)
    cell = cell.replace("\u2212", "-")
    if _INFINITY.fullmatch(cell):
        infinity = "-inf" if cell[0] == "-" else "inf"
        return ParsedNumber(infinity, infinity)
    currency = ""
    if currency_match := _SIGNED_CURRENCY.fullmatch(cell):
        cell = currency_match[4] or currency_match[1] + currency_match[3]
        currency = currency_match[2] or currency_match[5]
    point, comma = (cell.translate(table) if pattern.fullmatch(cell) else None for pattern, table in _STYLES)
    return ParsedNumber(point, comma, currency)


def parse_formatted_value(cell: str) -> ParsedNumber:
    """Like ``parse_number``, but also accept formats that may be labels: ``80%``, ``(50)``, ``0:45``, ``3 days``,
    ``12*``.
    """
    parsed = parse_number(cell)
    if parsed.point or parsed.comma or len(cell) > _MAX_NUMBER_LENGTH:
        return parsed
    cell = cell.rstrip(_FOOTNOTE_MARKS + " ")
    if bracket_match := re.fullmatch(rf"([{_CURRENCY_SYMBOLS}]?)\s*\(([^-+()]+)\)", cell):
        cell = f"-{bracket_match[1]}{bracket_match[2]}"
    if time_match := _ELAPSED.fullmatch(cell):
        total = sum(int(field) * 60**power for power, field in enumerate(reversed(time_match[2].split(":"))))
        text = ("-" if time_match[1] else "") + str(total) + (f".{time_match[3]}" if time_match[3] else "")
        return ParsedNumber(text, text, "h:mm" if cell.count(":") == 1 else "h:mm:ss")
    if unit_match := _WITH_UNIT.fullmatch(cell):
        unit = lexicon.fold_text(unit_match[2] or unit_match[3])
        if unit_match[2] and unit in lexicon.UNITS:
            return parse_number(unit_match[1])._replace(unit=lexicon.UNITS[unit])
        if unit in lexicon.CURRENCIES:
            return parse_number(unit_match[1] or unit_match[4])._replace(unit=unit)
    return parse_number(cell)


def is_value(cell: str) -> bool:
    """Return whether ``parse_formatted_value`` accepts ``cell`` in either decimal style."""
    return any(parse_formatted_value(cell)[:2])


def is_formatted_value(cell: str) -> bool:
    """Return whether ``parse_formatted_value`` accepts ``cell`` and ``parse_number`` does not."""
    return is_value(cell) and not is_number(cell)


def is_missing_marker(cell: str) -> bool:
    """Return whether ``cell`` is a missing-value marker, such as "n/a"."""
    return (
        len(cell) < 20 and lexicon.fold_text(cell).rstrip(_FOOTNOTE_MARKS).replace(" ", "") in lexicon.MISSING_MARKERS
    )


def is_number(cell: str) -> bool:
    """Return whether ``parse_number`` accepts ``cell`` in either decimal style."""
    return any(parse_number(cell)[:2])


def is_text(cell: str) -> bool:
    """Return whether ``cell`` is non-empty and not a number."""
    return bool(cell) and not is_number(cell)


def is_number_or_time(cell: str) -> bool:
    """Return whether ``cell`` is a number or has the pattern of a date or a time."""
    return is_number(cell) or bool(_TIME.fullmatch(cell))


def parse_nonnegative_integers(cells: list[str]) -> list[int] | None:
    """Return ``cells`` as integers if each is a string of at most 18 ASCII digits (within int64), else ``None``."""
    are_digit_strings = all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in cells)
    return list(map(int, cells)) if are_digit_strings else None
