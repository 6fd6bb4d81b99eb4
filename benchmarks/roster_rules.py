"""Parser and independent checker for Curtois and Qu's shift scheduling benchmarks (2014).

Day 0 is a Monday. A weekend is worked if its Saturday or its Sunday is. A run of work or rest at either end of the
horizon is exempt from the minimum length.
"""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from typing import NamedTuple


class Person(NamedTuple):
    name: str
    max_shift_counts: dict[str, int]
    max_minutes: int
    min_minutes: int
    max_work_run: int
    min_work_run: int
    min_rest_run: int
    max_weekends: int
    days_off: list[int]


class Rules(NamedTuple):
    days: int
    minutes: dict[str, int]
    cannot_follow: dict[str, set[str]]
    staff: list[Person]
    #: Each request is (person, day, shift, weight).
    on_requests: list[tuple[str, int, str, int]]
    off_requests: list[tuple[str, int, str, int]]
    #: Each entry is (day, shift, demand, penalty per person under, penalty per person over).
    cover: list[tuple[int, str, int, int, int]]


def read_rules(path):
    sections = defaultdict(list)
    for line in path.read_text().splitlines():
        if line.startswith("SECTION_"):
            section = sections[line.strip().removeprefix("SECTION_")]
        elif line.strip() and not line.startswith("#"):
            section.append(line.strip().split(","))
    days_off = {name: [int(day) for day in days] for name, *days in sections["DAYS_OFF"]}
    staff = []
    for name, counts, *fields in sections["STAFF"]:
        max_shift_counts = {shift: int(count) for shift, count in (pair.split("=") for pair in counts.split("|"))}
        staff.append(Person(name, max_shift_counts, *map(int, fields), days_off.get(name, [])))
    on_requests, off_requests = (
        [(name, int(day), shift, int(weight)) for name, day, shift, weight in sections[f"SHIFT_{kind}_REQUESTS"]]
        for kind in ("ON", "OFF")
    )
    return Rules(
        int(sections["HORIZON"][0][0]),
        {shift: int(minutes) for shift, minutes, _ in sections["SHIFTS"]},
        {shift: set(others.split("|")) - {""} for shift, _, others in sections["SHIFTS"]},
        staff,
        on_requests,
        off_requests,
        [(int(day), shift, *map(int, fields)) for day, shift, *fields in sections["COVER"]],
    )


def compute_verified_total(rules, roster):
    """Assert the hard rules and return the total. ``roster`` maps each name to a shift or ``None`` per day."""
    for person in rules.staff:
        _check_person(rules, person, roster[person.name])
    total = sum(weight for name, day, shift, weight in rules.on_requests if roster[name][day] != shift)
    total += sum(weight for name, day, shift, weight in rules.off_requests if roster[name][day] == shift)
    cover_counts = Counter(pair for line in roster.values() for pair in enumerate(line))
    for day, shift, demand, under, over in rules.cover:
        total += under * max(demand - cover_counts[day, shift], 0) + over * max(cover_counts[day, shift] - demand, 0)
    return total


def _check_person(rules, person, schedule):
    assert len(schedule) == rules.days
    assert not any(schedule[day] for day in person.days_off)
    assert not any(first and second in rules.cannot_follow[first] for first, second in pairwise(schedule))
    assert all(schedule.count(shift) <= max_count for shift, max_count in person.max_shift_counts.items())
    assert person.min_minutes <= sum(rules.minutes[shift] for shift in schedule if shift) <= person.max_minutes
    assert sum(any(schedule[day : day + 2]) for day in range(5, rules.days, 7)) <= person.max_weekends
    runs = [(is_working, len(list(days))) for is_working, days in groupby(schedule, bool)]
    assert all(length <= person.max_work_run for is_working, length in runs if is_working)
    assert all(
        length >= (person.min_work_run if is_working else person.min_rest_run) for is_working, length in runs[1:-1]
    )
