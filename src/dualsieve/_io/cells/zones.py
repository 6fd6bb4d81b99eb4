"""Time zone lookup by abbreviation, UTC offset or IANA name."""

import datetime
import re
from collections.abc import Collection
from contextlib import suppress

#: Matches "Z", a UTC offset ("+01:00", "GMT-5"), an abbreviation ("CET") or an IANA name ("Europe/Paris").
ZONE_PATTERN = r"Z|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|(?-i:[A-Z]{1,4}[TZK]|UTC)|utc|[A-Za-z]+(?:/[\w+-]+)+"
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", re.IGNORECASE | re.ASCII)
_NORTH_AMERICAN_OFFSETS = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_UTC_OFFSET_HOURS = _NORTH_AMERICAN_OFFSETS | {
    **dict.fromkeys(["Z", "UTC", "GMT", "WET"], 0),
    **dict.fromkeys(["CET", "MEZ", "BST", "WEST"], 1),
    **dict.fromkeys(["CEST", "MESZ", "EET", "SAST"], 2),
    **dict.fromkeys(["EEST", "MSK"], 3),
    **dict.fromkeys(["SGT", "HKT", "AWST"], 8),
    **dict.fromkeys(["JST", "KST"], 9),
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "HST": -10,
    "BRT": -3,
}
_IANA_NAMES = {"ET": "America/New_York", "CT": "America/Chicago", "MT": "America/Denver", "PT": "America/Los_Angeles"}


def find_zone(text: str, other_names: Collection[str] = ()) -> datetime.tzinfo | None:
    """Return the time zone for ``text``, or ``None`` if it is unknown.

    "CST" also denotes China Standard Time, so it requires another North American zone in ``other_names``.
    """
    from zoneinfo import ZoneInfo

    name = text.upper()
    is_ambiguous = name == "CST" and not any(
        other != name and other in _NORTH_AMERICAN_OFFSETS for other in other_names
    )
    with suppress(KeyError, ValueError, OSError):
        if offset := _OFFSET.fullmatch(
            f"{_UTC_OFFSET_HOURS[name]:+}" if name in _UTC_OFFSET_HOURS and not is_ambiguous else text
        ):
            sign, hours, minutes = offset.groups("0")
            return datetime.timezone(datetime.timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        if name in _IANA_NAMES or ("/" in text and re.fullmatch(ZONE_PATTERN, text)):
            return ZoneInfo(_IANA_NAMES.get(name, text))
    return None
