"""Tests of ``dualsieve roster`` and ``read_roster`` against enumeration and the benchmarks' reference checker."""

import datetime
import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json
from support.tables import run_printed_commands
from support.templates import copy_example_sheets

import dualsieve as ds
from benchmarks.roster_models import decode_roster
from benchmarks.roster_rules import compute_verified_total, read_rules
from dualsieve._io.templates.roster import TEMPLATE
from dualsieve._io.templates.writer import write_template
from dualsieve._runtime.progress import Progress

WARD = Path(__file__).parents[2] / "examples/data/ward.txt"
MONDAY = datetime.date(2027, 8, 30)
HOURS = {"E": Fraction("7.4"), "L": Fraction("8.1"), "off": 0}


def save_filled_template(path, first_day=MONDAY, day_count=14, **sheets):
    """Save the roster template to ``path``, filled with its example except for the rows in ``sheets``."""
    write_template(TEMPLATE, path)
    workbook = openpyxl.load_workbook(path)
    copy_example_sheets(workbook)
    workbook["Settings"]["B3"], workbook["Settings"]["B4"] = first_day, day_count
    workbook["Staff"]["H2"] = "Most L" if "Shifts" in sheets else "Most Late"
    for name, rows in sheets.items():
        sheet = workbook[name.replace("_", " ")]
        sheet.delete_rows(3, 100)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def write_edited_ward(path, old, new):
    text = WARD.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
    return path


def extract_roster(answer):
    roster = {}
    for choice in answer["choices"]:
        if choice["chosen"]:
            roster.setdefault(choice["person"], []).append(None if choice["shift"] == "off" else choice["shift"])
    return roster


class SmallRosterInstance:
    """Random instance with two people, 1 to 5 days from any weekday, decimal hours and penalties, and incomplete
    cover.
    """

    def __init__(self, seed):
        rng = random.Random(seed)
        first_day = MONDAY + datetime.timedelta(seed % 7)
        self.dates = [first_day + datetime.timedelta(day) for day in range(rng.choice([1, 3, 4, 5, 5]))]
        options = [[None, 7.4, 15.5], [None, 22.2, 23.6], [None, 2], [None, 2, 3], [None, 2], [None, None, 0, 1]]
        self.staff = [[name, *map(rng.choice, options), rng.choice([None, 0, 1])] for name in ("Ann", "Lee, Bo")]
        self.day_off = rng.choice(self.dates)
        slots = [(date, shift) for date in self.dates for shift in "EL" if rng.random() < 0.8]
        self.cover = [
            [*slot, rng.randrange(3), rng.choice([1.25, 10]), rng.choice([0, 0.1])]
            for slot in slots or [(first_day, "E")]
        ]
        options = [["Ann", "Lee, Bo"], self.dates, list(HOURS), ["yes", "no"], [0.1, 0.2, 3]]
        self.requests = [list(map(rng.choice, options)) for _ in range(6)]

    def save(self, path):
        sheets = {"Shifts": [["E", 7.4], ["L", 8.1, "E"]], "Staff": self.staff, "Cover": self.cover}
        sheets |= {"Days_off": [["Lee, Bo", self.day_off]], "Requests": self.requests}
        return save_filled_template(path, self.dates[0], len(self.dates), **sheets)

    def is_feasible_schedule(
        self,
        schedule,
        name,
        min_hours,
        max_hours,
        min_work_run,
        max_work_run,
        min_rest_run,
        max_weekends,
        max_late_shifts,
    ):
        worked_dates = [
            date for date, assigned_shift in zip(self.dates, schedule, strict=True) if assigned_shift != "off"
        ]
        runs = [
            (is_working, len(list(days)))
            for is_working, days in itertools.groupby(schedule, lambda assigned_shift: assigned_shift != "off")
        ]
        return (
            Fraction(str(min_hours or 0)) <= sum(map(HOURS.get, schedule)) <= Fraction(str(max_hours or 999))
            and all(length <= (max_work_run or 99) for is_working, length in runs if is_working)
            and all(
                length >= ((min_work_run if is_working else min_rest_run) or 1) for is_working, length in runs[1:-1]
            )
            and (
                max_weekends is None
                or len({date.isocalendar().week for date in worked_dates if date.weekday() > 4}) <= max_weekends
            )
            and (max_late_shifts is None or schedule.count("L") <= max_late_shifts)
            and ("L", "E") not in itertools.pairwise(schedule)
            and (name == "Ann" or self.day_off not in worked_dates)
        )

    def enumerate_schedules(self):
        candidates = list(itertools.product(HOURS, repeat=len(self.dates)))
        return [
            [schedule for schedule in candidates if self.is_feasible_schedule(schedule, *person)]
            for person in self.staff
        ]

    def compute_penalty(self, roster):
        """Return the total penalty of ``roster``, accumulated exactly in integer hundredths."""
        total = 0
        for name, date, assigned_shift, preference, penalty in self.requests:
            is_assigned = roster[name != "Ann"][self.dates.index(date)] == assigned_shift
            total += round(100 * penalty) * (is_assigned != (preference == "yes"))
        for date, shift, demand, under_penalty, over_penalty in self.cover:
            staff_count = sum(schedule[self.dates.index(date)] == shift for schedule in roster)
            total += round(100 * under_penalty) * max(demand - staff_count, 0) + round(100 * over_penalty) * max(
                staff_count - demand, 0
            )
        return total / 100


@pytest.mark.parametrize("seed", range(14))
def test_tiny_rosters_match_enumeration(seed, tmp_path):
    instance = SmallRosterInstance(seed)
    file = instance.save(tmp_path / "ward.xlsx")
    schedules = instance.enumerate_schedules()
    unrestricted_totals = {roster: instance.compute_penalty(roster) for roster in itertools.product(*schedules)}
    day = seed % len(instance.dates)
    flag, assigned_shift = [("--force", "off"), ("--ban", "off"), ("--force", "E")][seed % 3]
    schedules[1] = [schedule for schedule in schedules[1] if (schedule[day] == assigned_shift) == (flag == "--force")]
    arguments = ["roster", file, flag, f"Lee, Bo,{instance.dates[day]},{assigned_shift}", "--gap", 1.3]
    arguments += ["--row", "use=uncovered shifts"] if len(instance.cover) < 2 * len(instance.dates) else []
    if not all(schedules):
        cause = run_cli_json(*arguments, status=1)["cause"]
        assert [f"for {name} " in cause for name, *_ in instance.staff] == [
            not person_schedules for person_schedules in schedules
        ]
        return
    totals = {roster: unrestricted_totals[roster] for roster in itertools.product(*schedules)}
    answer = run_cli_json(*arguments)
    optimum = min(totals.values())
    assert (answer["optimum"], answer["unrestricted_optimum"]) == (optimum, min(unrestricted_totals.values()))
    assert (
        totals[
            tuple(
                tuple(assigned_shift or "off" for assigned_shift in schedule)
                for schedule in extract_roster(answer).values()
            )
        ]
        == optimum
    )
    coordinates = itertools.product(range(2), range(len(instance.dates)), HOURS)
    for (person, day, assigned_shift), choice in zip(coordinates, answer["choices"], strict=True):
        forced, banned = (
            min(
                (total for roster, total in totals.items() if (roster[person][day] == assigned_shift) == is_selected),
                default=math.inf,
            )
            for is_selected in (True, False)
        )
        reported_forced, reported_banned = (
            math.inf if choice[name] is None else choice[name] for name in ("forced", "banned")
        )
        assert reported_forced == forced if choice.get("proven", True) else reported_forced <= forced
        assert reported_banned == banned if answer["exact"] else reported_banned <= banned
        assert (choice["keep"], choice["mandatory"]) == (forced <= optimum + 1.301, banned > optimum + 1.301)


def test_text_format_total_matches_checker(tmp_path):
    """The 13-day horizon ends on a Saturday, which counts as a separate weekend."""
    file = write_edited_ward(tmp_path / "ward.txt", "13,Early,1,100,1\n13,Late,1,100,1\n", "")
    file.write_text(file.read_text().replace("\n14\n", "\n13\n").replace("5,Late,1", "5,Late,4"))
    rules = read_rules(file)
    answer = run_cli_json("roster", file)
    best = ds.read_roster(file).solve()
    assert answer["optimal"]
    assert compute_verified_total(rules, extract_roster(answer)) == answer["optimum"] == best.total > 0
    assert compute_verified_total(rules, decode_roster(rules, best.chosen)) == best.total


def test_report_shows_shortfalls_and_unmet_requests(tmp_path):
    sheets = {"Shifts": [["E", 7.4]], "Staff": [["Ann"]], "Days_off": [], "Cover": [["every day", "E", 2, 9, 0]]}
    file = save_filled_template(
        tmp_path / "ward.xlsx", day_count=3, Requests=[["Ann", "Tue", "off", "yes", 0.5]], **sheets
    )
    rows = [line.replace("!", "").split() for line in run_cli("roster", file).stdout.splitlines()]
    assert ["Ann", "E", "E", "E", "3", "22.2", "0"] in rows
    assert ["E", *["1", "of", "2"] * 3] in rows
    assert ["Ann", "Tue", "31", "off", "E", "0.5"] in rows


def test_cover_precedence_is_date_then_weekday_then_default(tmp_path):
    cover = [[MONDAY, "E", 3, 1, 0], ["monday", "E", 5, 1, 0], ["Every day", "E", 1, 1, 0]]
    sheets = {"Shifts": [["E", 8]], "Staff": [["Ann"]], "Cover": cover, "Requests": []}
    leave = [["Ann", MONDAY - datetime.timedelta(9), MONDAY + datetime.timedelta(30)]]
    assert (
        ds.read_roster(save_filled_template(tmp_path / "ward.xlsx", day_count=8, Days_off=leave, **sheets))
        .solve()
        .total
        == 14
    )


def test_keyboard_interrupt_returns_incumbent_roster(tmp_path, monkeypatch):
    announce = Progress.report_incumbent

    def interrupt_after_callback(self, selected):
        announce(self, selected)
        if len(selected) == 5 * 14:
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "report_incumbent", interrupt_after_callback)
    file = write_edited_ward(tmp_path / "ward.txt", "5,Late,1", "5,Late,4")
    answer = run_cli_json("roster", file, "--force", "ann,fri4,OFF", "--gap", 0, status=130)
    monkeypatch.undo()
    assert compute_verified_total(read_rules(file), extract_roster(answer)) == answer["optimum"]
    assert extract_roster(answer)["Ann"][4] is None
    assert "unrestricted_optimum" not in answer
    assert not answer["complete"]
    assert not answer["optimal"]
    optimum = run_cli_json("roster", file, "--force", "Ann,4,off")["optimum"]
    assert min(choice["forced"] for choice in answer["choices"] if choice["chosen"]) <= optimum


def test_infeasibility_names_person_and_only_conflicting_rules(tmp_path):
    file = write_edited_ward(tmp_path / "ward.txt", "Dev,0,7", "Dev,0,7\nAnn,0,1,2,3,4,5,6")
    error = run_cli("roster", file, status=1).stderr.splitlines()[-1]
    assert "rules for Ann cannot all be met: at least 3600 minutes; off on Mon 0, Tue 1" in error
    assert error.endswith("Sun 6")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ("Ann,off", 'such as "Ann,Mon 0,off"'),
        ("Anne,4,off", 'did you mean "Ann"'),
        ("Ann,Friday,off", "give one of Fri 4, Fri 11"),
        ("Ann,Fri 3,off", "the days are Mon 0 to Sun 13"),
        ("Ann,-1,off", "there is no day"),
        ("Ann,4,Night", "there are Early, Late, off"),
    ],
)
def test_invalid_choice_is_rejected(choice, message):
    assert message in run_cli("roster", WARD, "--force", choice, status=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n14\n", "\n99999\n", "line 3: the horizon"),
        ("Late,480,Early", "Late,480,Erly", 'line 8: there is no "Erly" among the shifts'),
        ("Early,450,", "Early,nan,", 'line 7: minutes is "nan"'),
        ("Ben,2,3", "Ben,2,14", 'line 20: day off is "14", but must be at most 13'),
        ("Ben,Early", "Ann,Early", 'line 13: "Ann" is in line 12 too'),
        ("Ann,4,Early,3", "Ann,4,Early,3,5", "line 25: expected name, day"),
        ("Ann,4,Early,3", "Ann,4,Early,-3", 'line 25: weight is "-3"'),
        ("\n1,Late,1", "\n0,Late,1", "line 39: this shift on this day is in line 37 too"),
        ("Ann,4,Early,3", "Ann,,Early,3", "line 25: expected name, day"),
        ("Ann,4,Early,3", "Ann,4,Early,2000000000", "line 25: .* at most 1,000,000,000"),
        ("Early,450,", "Early,4.500,", "line 7: .* thousands separator"),
        ("SECTION_COVER", "SECTION_DEMAND", "there is no section"),
        ("SECTION_", "", "dualsieve template roster"),
    ],
)
def test_invalid_text_is_rejected_with_line_number(old, new, message, tmp_path):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.read_roster(write_edited_ward(tmp_path / "ward.txt", old, new))


def test_text_with_padding_crlf_and_utf16_is_read(tmp_path):
    file = tmp_path / "ward.txt"
    file.write_bytes(WARD.read_text().replace(",", " , ").replace("\n", ",,\r\n").encode("utf-16"))
    assert np.array_equal(ds.read_roster(file).costs, ds.read_roster(WARD).costs)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("Settings", "B3", "03/04/2027", "must be a date"),
        ("Shifts", "A3", "Off", "a day with no shift"),
        ("Staff", "D3", 1.5, "a whole number"),
        ("Cover", "A6", "Saturday", "in row 5 too"),
        ("Days off", "C3", MONDAY, "2027-09-01 or later"),
        ("Days off", "B3", "Tuesday", "for weekdays, give each a row and leave Until empty"),
        ("Shifts", "B3", datetime.time(8), "set the cell's format to Number"),
        ("Requests", "A3", "Anne", 'did you mean "Ann"'),
        ("Requests", "B3", datetime.date(2026, 9, 3), "is outside the roster"),
        ("Staff", "H2", "Most Lates", 'is not used; did you mean "Most Late"'),
        ("Days off", "C2", "To", "is not used"),
        ("Settings", "B3", None, "First day is empty"),
    ],
)
def test_template_error_names_cell(sheet, cell, value, message, tmp_path):
    file = save_filled_template(tmp_path / "ward.xlsx")
    workbook = openpyxl.load_workbook(file)
    workbook[sheet][cell] = value
    workbook.save(file)
    with pytest.raises(ds.InvalidInput) as error:
        ds.read_roster(file)
    assert f'sheet "{sheet}", cell {cell}' in str(error.value)
    assert message in str(error.value)


def test_released_and_blank_templates_give_same_roster(tmp_path):
    write_template(TEMPLATE, tmp_path / "blank.xlsx")
    released = ds.read_roster(Path(__file__).parents[1] / "io/released_templates/roster.xlsx")
    assert np.array_equal(released.costs, ds.read_roster(tmp_path / "blank.xlsx").costs)
    assert released.solve().total == 5


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        (
            {"Requests": [["Ann", "Tue", "E", "yes", 4]], "Cover": [["Mon", "E", 1, 9, 0]]},
            {"--ignore 'uncovered shifts'": 4, "--row 'use=uncovered shifts'": 0},
        ),
        ({"Days_off": [["Ann", MONDAY - datetime.timedelta(365)]]}, {"--ignore unused": 18}),
        (
            {"Staff": [["Ann"], ["Total"]]},
            {"--ignore 'Staff cell A4'": 18, "--row 'use=Staff cell A4'": 0},
        ),
    ],
)
def test_printed_commands_resolve_template_ambiguities(sheets, expected, tmp_path):
    base = {"Shifts": [["E", 8]], "Staff": [["Ann"]], "Cover": [["every day", "E", 2, 9, 0]]}
    file = save_filled_template(tmp_path / "ward.xlsx", day_count=2, **base | {"Days_off": [], "Requests": []} | sheets)
    assert run_printed_commands("roster", file.read_bytes())[1] == expected


def test_uncovered_shift_is_closed_silently_if_optimum_is_unchanged(tmp_path):
    sheets = {"Shifts": [["E", 8]], "Staff": [["Ann"]], "Cover": [["Mon", "E", 1, 9, 0]]}
    file = save_filled_template(tmp_path / "ward.xlsx", day_count=3, Days_off=[], Requests=[], **sheets)
    assert extract_roster(run_cli_json("roster", file)) == {"Ann": ["E", None, None]}


@pytest.mark.parametrize("removed_line_count", [1, 2, 15, 27])
def test_truncated_cover_section_is_rejected(tmp_path, removed_line_count):
    path = tmp_path / "ward.txt"
    path.write_text("\n".join(WARD.read_text().splitlines()[:-removed_line_count]))
    assert "on day 13, the last day; the file may be cut short" in run_cli("roster", path, status=2).stderr


def test_cover_line_suggested_for_last_day_is_accepted(tmp_path):
    path = write_edited_ward(tmp_path / "ward.txt", "13,Late,1,100,1\n", "")
    assert 'add the line "13,Late,0,0,0"' in run_cli("roster", path, status=2).stderr
    assert run_cli_json("roster", write_edited_ward(path, "13,Late,1,100,1", "13,Late,0,0,0"))["optimum"] == 0


def format_roster(person_count, day_count, shift_count, run_limits):
    """Return an instance in the text format, with a demand of 1 on the first shift of each day.

    Shift ``i`` cannot be followed by a shift with a lower index.
    """
    shifts = [f"S{index}" for index in range(shift_count)]
    lines = ["SECTION_HORIZON", str(day_count), "SECTION_SHIFTS"]
    lines += [f"{shift},480,{'|'.join(shifts[:index])}" for index, shift in enumerate(shifts)]
    lines += ["SECTION_STAFF", *(f"P{index},,999999,0,{run_limits},999" for index in range(person_count))]
    lines += ["SECTION_COVER"]
    lines += [f"{day},{shift},{int(shift == 'S0')},100,1" for day in range(day_count) for shift in shifts]
    return "\n".join(lines)


def test_roster_with_many_shifts_is_solved():
    assert run_cli_json("roster", "-", text=format_roster(1, 7, 100, "5,2,2"))["optimum"] == 200  # Two days off.


def test_roster_above_transition_limit_is_rejected():
    message = run_cli("roster", "-", text=format_roster(30, 1000, 2, "999,500,500"), status=2).stderr
    assert "224,820,000 transitions, and the limit is 100,000,000" in message
