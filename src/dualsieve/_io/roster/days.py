"""The days of a roster, and their labels."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
#: Maximum horizon. Within it, (weekday, day of month, month) identifies a day uniquely.
MAX_DAY_COUNT = 1000


@dataclass(frozen=True)
class Days:
    """The planning horizon, with zero-based day indices. If ``start_date`` is ``None``, day 0 is a Monday."""

    count: int
    start_date: date | None = None

    def get_weekday(self, day: int) -> int:
        return (day + (self.start_date.weekday() if self.start_date else 0)) % 7

    @cached_property
    def dates(self) -> list[date]:
        """The date of each day; empty if ``start_date`` is ``None``."""
        return [self.start_date + timedelta(day) for day in range(self.count)] if self.start_date else []

    @cached_property
    def labels(self) -> list[str]:
        """Labels such as "Fri 3": weekday and day of month (or day index), plus the month if needed for uniqueness."""
        is_unique = len({tokens[:2] for tokens in self._tokens}) == self.count
        return [" ".join(tokens[: 2 if is_unique else 3]) for tokens in self._tokens]

    def find_matching_days(self, text: str) -> list[int]:
        """Return the day indices that match ``text``, such as "Fri 3", "fri3", "Friday", "3" or "2027-09-03"."""
        # A token is an ISO date, a number or a word. A negative number or another date format matches no day.
        query = set(re.findall(r"\d{4}-\d\d-\d\d|\d+|[^\W\d]+", text.casefold()))
        if not query or re.search(r"(?<!\d)-|[./]", text):
            return []
        return [day for day, tokens in enumerate(self._tokens) if query.issubset(map(str.casefold, tokens))]

    @cached_property
    def _tokens(self) -> list[tuple[str, ...]]:
        """The search tokens of each day, starting with those of its label."""
        names = [WEEKDAYS[self.get_weekday(day)] for day in range(self.count)]
        date_tokens = [(str(value.day), _MONTHS[value.month - 1], value.isoformat()) for value in self.dates]
        return [(name[:3], *(date_tokens[day] if date_tokens else [str(day)]), name) for day, name in enumerate(names)]
