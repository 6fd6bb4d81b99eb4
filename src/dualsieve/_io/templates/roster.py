"""The ``roster`` template."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product

from dualsieve._io.roster.days import MAX_DAY_COUNT, WEEKDAYS, Days
from dualsieve._io.roster.rules import OFF, RosterRules
from dualsieve._io.source import Source
from dualsieve._io.templates.cell import Cell, normalize_key
from dualsieve._io.templates.reader import Template, open_template
from dualsieve._io.templates.roster_records import Dialect, Record, parse_rules
from dualsieve._io.templates.spec import Setting, SheetSpec, TemplateSpec
from dualsieve._runtime.text import format_label, format_list

_EXAMPLE_DATES = [datetime.date(2027, 8, 30) + datetime.timedelta(day) for day in range(14)]
_EVERY_DAY = "every day"
#: Weekday indices for each recurring-day keyword.
_WEEKDAY_INDICES = {
    _EVERY_DAY: list(range(7)),
    **{word.lower(): [index] for index, name in enumerate(WEEKDAYS) for word in (name, name[:3])},
}
_RULE_COLUMNS = [
    "Least hours",
    "Most hours",
    "Least days in a row",
    "Most days in a row",
    "Least days off in a row",
    "Most weekends",
]
_DAY_HELP = f'Day is a date, a weekday such as Saturday, or "{_EVERY_DAY}".'
_EXPECTED_LEAVE_DATE = (
    "a date such as 2027-08-30 in a row with Until; for weekdays, give each a row and leave Until empty"
)

TEMPLATE = TemplateSpec(
    "roster",
    settings=[
        Setting("First day", _EXAMPLE_DATES[0], "The date on which the roster starts. It may be any day of the week."),
        Setting("Days", 14, "How many days the roster has."),
    ],
    sheets=[
        SheetSpec(
            "Shifts",
            "One row for each shift. Nobody works two in a day. List the shifts that may not be worked on the day "
            "after it, with commas between them.",
            ["Shift", "Hours", "Not followed by"],
            [["Early", 7.5, None], ["Late", 8, "Early"]],
            optional_columns=["Not followed by"],
            is_lookup=True,
        ),
        SheetSpec(
            "Staff",
            "One row for each person. These rules are never broken, and an empty cell is no rule. Hours and counts are "
            'for the whole roster. Add a column such as "Most Late" to limit any shift; 0 rules it out.',
            ["Name", *_RULE_COLUMNS],
            [
                ["Ann", 60, 75, 2, 5, 2, 1, None],
                ["Ben", 60, 75, 2, 5, 2, 1, None],
                ["Cara", 60, 75, 2, 5, 2, 1, 4],
                ["Dev", 30, 48, 2, 4, 2, 1, 0],
                ["Eva", 30, 48, None, 3, None, 1, None],
            ],
            optional_columns=_RULE_COLUMNS,
            example_columns=["Most Late"],
            amount_columns=["Least hours", "Most hours"],
        ),
        SheetSpec(
            "Cover",
            f"How many people each shift needs, and the penalty for each one too few or too many. {_DAY_HELP} A date "
            f'overrides a weekday, and a weekday overrides "{_EVERY_DAY}".',
            ["Day", "Shift", "People", "Penalty if short", "Penalty if over"],
            [
                [_EVERY_DAY, "Early", 2, 100, 1],
                [_EVERY_DAY, "Late", 1, 100, 1],
                ["Saturday", "Early", 1, 100, 1],
                ["Sunday", "Early", 1, 100, 1],
                [_EXAMPLE_DATES[10], "Late", 2, 100, 1],
            ],
        ),
        SheetSpec(
            "Days off",
            f"Days on which someone cannot work. {_DAY_HELP} For a longer leave, Day and Until are its first and last "
            "dates, not weekdays.",
            ["Name", "Day", "Until"],
            [["Ben", _EXAMPLE_DATES[2], _EXAMPLE_DATES[3]], ["Dev", "Monday", None]],
            optional_columns=["Until"],
            may_be_empty=True,
        ),
        SheetSpec(
            "Requests",
            f'Wishes, each with a penalty for every day on which it is not met. {_DAY_HELP} Shift may be "{OFF}". '
            "Wanted is yes to ask for it, and no to be spared it.",
            ["Name", "Day", "Shift", "Wanted", "Penalty"],
            [
                ["Ann", _EXAMPLE_DATES[4], "Early", "yes", 3],
                ["Ben", _EXAMPLE_DATES[11], OFF, "yes", 5],
                ["Cara", "Tuesday", "Late", "no", 2],
                ["Eva", _EXAMPLE_DATES[5], OFF, "yes", 2],
            ],
            may_be_empty=True,
        ),
    ],
)


def read_roster_template(source: Source) -> RosterRules:
    with open_template(source, TEMPLATE) as template:
        start = _read_date(template.get_setting("First day"), "a date, such as 2027-08-30")
        max_day_count = min(MAX_DAY_COUNT, (datetime.date.max - start).days)
        days = Days(template.get_setting("Days").read_integer(minimum=1, maximum=max_day_count), start)
        tables = {sheet.name: template.read_table(sheet.name).rows for sheet in TEMPLATE.sheets}
        dialect = Dialect("hours", "[,;\n]", partial(_match_days, template, days), _find_count_cells)
        rules = parse_rules(tables, days, dialect)
        pairs = product(range(rules.off_index), range(days.count))
        if uncovered := [(day, shift) for shift, day in pairs if (day, shift) not in rules.cover]:
            labels = (f'"{format_label(rules.duties[shift])}" on {days.labels[day]}' for day, shift in uncovered)
            question = f"no row covers {format_list(labels, len(uncovered))}; may anyone work then?"
            descriptions = {"ignore": "nobody works a shift that has no cover", "use": "any number may work it"}
            if template.is_ignored(
                "uncovered shifts", template.read_table("Cover").sheet.format_message(question), descriptions
            ):
                rules = replace(rules, closed_shifts=uncovered)
    return rules


def _read_date(cell: Cell, expected: str) -> datetime.date:
    match = re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:[ T]00:00(?::00)?)?", cell.text)
    try:
        return datetime.date.fromisoformat(match[1] if match else "")
    except ValueError:
        raise cell.create_value_error(expected) from None


def _find_count_cells(row: Record, shift_indices: Mapping[str, int]) -> dict[int, Cell]:
    return {index: cell for name, index in shift_indices.items() if (cell := row[f"Most {name}"])}


def _match_days(template: Template, days: Days, row: Record) -> tuple[int, list[int]]:
    """Return the precedence of ``row`` (0 for every day, 1 for a weekday, 2 for a date) and its day indices."""
    cell = row["Day"]
    until_cell = row["Until"] if cell.title == template.find_title("Days off") else None
    if not until_cell and (weekdays := _WEEKDAY_INDICES.get(normalize_key(cell.text))):
        return int(len(weekdays) == 1), [day for day in range(days.count) if days.get_weekday(day) in weekdays]
    expected = _EXPECTED_LEAVE_DATE if until_cell else f'a date such as 2027-08-30, a weekday or "{_EVERY_DAY}"'
    first_date = last_date = _read_date(cell, expected)
    if until_cell and (last_date := _read_date(until_cell, expected)) < first_date:
        raise until_cell.create_value_error(f"{first_date} or later")
    day_indices = [day for day, date in enumerate(days.dates) if first_date <= date <= last_date]
    if not day_indices:
        cause = f"{first_date} is outside the roster, which is from {days.dates[0]} to {days.dates[-1]}"
        template.unused_messages.append(cell.format_message(f"{cause}, so its row is not used"))
    return 2, day_indices
