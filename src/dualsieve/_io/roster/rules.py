"""Hard and soft roster rules, independent of the file format. People, days and shifts are zero-based indices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dualsieve._io.roster.days import Days

OFF = "off"


class Shift(NamedTuple):
    name: str
    length: float
    #: The shifts that may not be worked on the next day.
    forbidden_successors: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Person:
    """One person's hard constraints. Each default is unconstrained. Times are in the unit of ``Shift.length``."""

    name: str
    min_time: float = 0.0
    max_time: float = math.inf
    #: Run lengths in days. A run of work or rest at either end of the horizon is exempt from the minimum.
    min_work_run: int = 1
    max_work_run: float = math.inf
    min_rest_run: int = 1
    #: A weekend is worked if its Saturday or its Sunday is.
    max_weekends: float = math.inf
    #: Maximum number of assignments, by shift index.
    max_shift_counts: Mapping[int, int] = field(default_factory=dict)
    days_off: frozenset[int] = frozenset()


class Request(NamedTuple):
    person: int
    day: int
    #: A shift index, or ``RosterRules.off_index``.
    duty: int
    #: ``True`` for a request to be assigned ``duty``, ``False`` for a request not to be.
    is_on_request: bool
    penalty: float

    def is_met_by(self, duty: int) -> bool:
        return (duty == self.duty) == self.is_on_request


class Cover(NamedTuple):
    demand: int
    #: Penalties per person below and above ``demand``.
    under: float
    over: float


@dataclass(frozen=True)
class RosterRules:
    days: Days
    shifts: list[Shift]
    staff: list[Person]
    requests: list[Request]
    #: By (day, shift). A pair that is neither here nor in ``closed_shifts`` is unconstrained.
    cover: dict[tuple[int, int], Cover]
    #: "hours" or "minutes".
    time_unit: str
    #: The (day, shift) pairs forbidden for all staff.
    closed_shifts: Sequence[tuple[int, int]] = ()

    @property
    def off_index(self) -> int:
        """The duty index of a day off, which follows the shift indices."""
        return len(self.shifts)

    @property
    def duties(self) -> list[str]:
        return [*(shift.name for shift in self.shifts), OFF]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.staff), self.days.count, self.off_index + 1
