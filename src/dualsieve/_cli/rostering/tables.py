"""Roster tables: the grid, the cover, and the violations, whose penalties sum to the total."""

import math
from calendar import SATURDAY
from collections.abc import Iterable

import numpy as np

from dualsieve._io.roster.rules import RosterRules
from dualsieve._reports.plan_table import PlanTable
from dualsieve._runtime.types import Bools, Ints


def build_roster_tables(rules: RosterRules, chosen: Bools) -> list[PlanTable]:
    """Build the non-empty report tables for the roster whose mask of selected choices is ``chosen``."""
    duties = chosen.reshape(rules.shape).argmax(axis=-1)  # The duty index by person and day.
    tables = [
        _build_roster_grid(rules, duties),
        _build_cover_table(rules, duties),
        _build_cover_violation_table(rules, duties),
        _build_unmet_request_table(rules, duties),
    ]
    return [table for table in tables if table.rows]


def _sum_rounded(numbers: Iterable[float]) -> float:
    """Return the sum of ``numbers``, rounded to 15 significant digits to remove floating-point error."""
    return float(f"{math.fsum(numbers):.15g}")


def _build_roster_grid(rules: RosterRules, duties: Ints) -> PlanTable:
    duty_names = rules.duties
    rows: list[list[str | float]] = []
    for person, person_duties in zip(rules.staff, duties.tolist(), strict=True):
        worked_days = [day for day, duty in enumerate(person_duties) if duty != rules.off_index]
        worked_time = _sum_rounded(rules.shifts[person_duties[day]].length for day in worked_days)
        # A weekend is identified by the day index of the preceding Monday.
        worked_weekends = {
            day - rules.days.get_weekday(day) for day in worked_days if rules.days.get_weekday(day) >= SATURDAY
        }
        rows.append(
            [
                person.name,
                *(duty_names[duty] for duty in person_duties),
                len(worked_days),
                worked_time,
                len(worked_weekends),
            ]
        )
    headers = ["Name", *rules.days.labels, "Shifts", rules.time_unit.capitalize(), "Weekends"]
    # The (row, column) of each cell to highlight. Column 0 holds the name, so a day's column is ``day + 1``.
    marked = {
        (request.person, request.day + 1)
        for request in rules.requests
        if not request.is_met_by(duties[request.person, request.day])
    }
    return PlanTable("Roster", headers, rows, marked, caption="A marked duty goes against a request" if marked else "")


def _count_assigned(duties: Ints, day: int, shift: int) -> int:
    return int(np.count_nonzero(duties[:, day] == shift))


def _build_cover_table(rules: RosterRules, duties: Ints) -> PlanTable:
    rows: list[list[str | float]] = [[shift.name] for shift in rules.shifts]
    marked = set()
    for shift, row in enumerate(rows):
        for day in range(rules.days.count):
            assigned_count = _count_assigned(duties, day, shift)
            needed = rules.cover[day, shift].demand if (day, shift) in rules.cover else assigned_count
            row.append(assigned_count if assigned_count == needed else f"{assigned_count} of {needed}")
            if assigned_count < needed:
                marked.add((shift, day + 1))  # Column 0 holds the shift name.
    caption = 'A marked shift is short of people: "1 of 2" has 1 and needs 2' if marked else ""
    return PlanTable("Cover", ["Shift", *rules.days.labels], rows, marked, caption=caption)


def _build_cover_violation_table(rules: RosterRules, duties: Ints) -> PlanTable:
    """Build the table of cover violations, by decreasing penalty."""
    violations = []
    for (day, shift), cover in sorted(rules.cover.items()):
        assigned_count = _count_assigned(duties, day, shift)
        penalty = _sum_rounded(
            [cover.under * max(cover.demand - assigned_count, 0), cover.over * max(assigned_count - cover.demand, 0)]
        )
        if assigned_count < cover.demand or penalty:
            violations.append((rules.days.labels[day], rules.shifts[shift].name, cover.demand, assigned_count, penalty))
    violations.sort(key=lambda violation: -violation[-1])
    return PlanTable(
        "Shifts short or over", ["Day", "Shift", "Needed", "Working", "Penalty"], list(map(list, violations))
    )


def _build_unmet_request_table(rules: RosterRules, duties: Ints) -> PlanTable:
    """Build the table of unmet requests, by decreasing penalty."""
    duty_names = rules.duties
    rows: list[list[str | float]] = []
    for request in sorted(rules.requests, key=lambda request: (-request.penalty, request.person, request.day)):
        duty = duties[request.person, request.day]
        if not request.is_met_by(duty):
            requested_duty = duty_names[request.duty] if request.is_on_request else f"not {duty_names[request.duty]}"
            person_name = rules.staff[request.person].name
            rows.append(
                [person_name, rules.days.labels[request.day], requested_duty, duty_names[duty], request.penalty]
            )
    return PlanTable("Requests not met", ["Name", "Day", "Asked for", "Given", "Penalty"], rows)
