"""Tests of inferring preference forms, flag columns, sheets and objective senses, and of the commands printed for an
ambiguity. In the test data, " / " is a line break.
"""

import io
import itertools
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import tables
from support.command_line import run_cli, run_cli_json
from support.tables import as_bytes

import dualsieve as ds
from dualsieve._applications.assignment import load_pairs
from dualsieve._io.source import open_source


def create_workbook(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, text in sheets.items():
        sheet = workbook.create_sheet(title.replace("_", " "))
        for line in text.split(" / "):
            sheet.append([int(cell) if cell.isdecimal() else cell or None for cell in line.split(",")])
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def run_table_command(command, content, status=0):
    """Return the optimum and the list of warnings, or the error message if ``status`` is nonzero."""
    answer = tables.run_on_table(command, content, status)
    return answer if status else (answer[0], answer[2].splitlines())


# Three rows rank Art first, and its capacity is 2. The optimum is 1 + 1 + 2, plus 1 for Di.
PREFERENCES = "Ann,Art,Chess / Bob,Art,Drama / Cy,Art,Chess / Di,Drama,Art"
NUMERIC_PREFERENCES = PREFERENCES.replace("Art", "7").replace("Chess", "8").replace("Drama", "9")
TIMESTAMPED_PREFERENCES = " / ".join(
    f"2026/03/01 10:1{index}:22 AM,p{index}@x.example,{line}" for index, line in enumerate(PREFERENCES.split(" / "))
)
PREFERENCE_GRID = (
    "Ann,1st choice,2nd choice, / Bob,1st choice,,2nd choice / Cy,1st choice,2nd choice, / Di,2nd choice,,1st choice"
)
REVIEWS = "Reviewer,Paper,Score,Conflict / Amy,P1,9,yes / Amy,P2,2, / Bob,P1,3,no / Bob,P2,8,"
ROADS = "From,To,Minutes,One-way / A,B,4,no / C,B,1,yes / D,B,5,no / C,D,1,no"
ROUTING = "id,source,target,cost,reverse_cost / 101,1,2,4,4 / 102,2,3,-1,3 / 103,1,4,9,-1 / 104,3,4,2,2"
TOLLS = "From,To,Minutes,Toll / A,B,1,£3.50 / B,C,1,free / A,C,9,free"
COSTS_2X2 = "Name,Early,Late / Ann,50,10 / Bob,20,40"
# Ann has the lowest costs but a limit of 10 hours. The optimum is 2 + 3 (Ann: Late, Night) + 10 (Bob: Early).
HOURS = "Name,Early,Late,Night,Max hours / Ann,1,2,3,10 / Bob,10,20,35, / Needed,1,1,1, / Shift length (h),8,6,4,"
HOURS_LIST = (
    "Employee,Shift,Cost,Hours,Max hours / Ann,Early,1,8,10 / Ann,Late,2,6,10 / Ann,Night,3,4,10 / "
    "Bob,Early,10,8, / Bob,Late,20,6, / Bob,Night,30,4,"
)

READABLE_CASES = [
    ("assign --upper 2", f"Timestamp,Email,Your name,First choice,Second choice / {TIMESTAMPED_PREFERENCES}", 5),
    ("assign --upper 2", f"Pupil,Choice 1,Choice 2 / {PREFERENCES}", 5),
    ("assign --upper 2", f"Kind,Erstwunsch,Zweitwunsch / {PREFERENCES}", 5),
    ("assign --upper 2", f"Student,1st preference,2nd preference / {NUMERIC_PREFERENCES}", 5),
    ("assign --upper 2 --column choice=Paras --column choice=Toinen", f"Nimi,Paras,Toinen / {PREFERENCES}", 5),
    ("assign --upper 2 --force Di,Drama", f"Name,Rank [Art],Rank [Chess],Rank [Drama] / {PREFERENCE_GRID}", 5),
    ("assign --upper 2", "Name,Clubs / Ann,Art;Chess; / Bob,Art;Drama; / Cy,Art;Chess; / Di,Drama;Art;", 5),
    ("assign", "Student,Art,Chess / Ann,1,2 / Bob,1,3 / Cy,1,4 / Team size,2,2", 4),
    ("assign", "Student,Club,Rank,Club capacity / A,Art,1,1 / A,Go,2,2 / B,Art,1,1 / B,Go,3,2 / C,Go,1,2", 4),
    ("assign --maximize --missing COI", "Who,P1,P2,Max papers / Amy,5,COI,2 / Bob,4,3,2 / Reviews needed,2,1,", 12),
    ("assign --maximize", REVIEWS, 5),
    ("assign --maximize --columns Reviewer,Paper,Score", REVIEWS.replace(",9,", ",,"), 5),
    ("assign --missing 0 --maximize", "Name,A,B,Max shifts / Ann,9,9,0 / Bob,1,0,1 / Cy,0,2,1", 3),
    ("assign --row-at-most 'Shift length (h)=Max hours'", HOURS, 15),
    ("assign --row-at-most 'Hours=Max hours'", HOURS_LIST, 15),
    (
        "assign --ignore 'Read me'",
        create_workbook(Read_me="How to use this / Fill in the yellow cells", Rota=COSTS_2X2),
        30,
    ),
    ("assign", "Van,Round,Cost / Van\xa0 A,X,1 / Van A,Y,2 / Van B,X,5 / Van B,Y,9", 7),
    ("path --source A --sink C", ROADS, 10),
    ("path --source A --sink C --two-way", ROADS, 10),
    ("path --source A --sink C", ROADS.replace("One-way", "Two-way"), 5),
    ("path --source 1 --sink 4", ROUTING, 9),
    ("path --source 4 --sink 1", ROUTING, 9),
    ("path --source B --sink A", "From,To,Minutes,Minutes back / A,B,4,7", 7),
    ("path --at-most Toll=2", TOLLS, 9),
    ("path --at-most Toll=2 --missing free", TOLLS, 9),
    ("path", "WBS,Task,Days,Depends on / 1,PLAN,, / 1.1,Survey,3, / 2,BUILD,, / 2.1,Dig,4,1.1", 7),
]


PAIRS_WITH_EXTRA_COLUMNS = (
    "Name,Shift,Cost,Bonus,Trained / Ann,E,1,7,no / Ann,L,5,1,yes / Bob,E,3,1,yes / Bob,L,2,7,yes"
)
BOOKINGS = "Name,Start,End,Fee / A,1,3,10 / B,2,4,20"
HIRERS = "Group,From,To,Fee / Scouts,17:00,19:00,30 / Choir,18:00,20:00,45"
RATES = "Hirer,Start,End,Hourly rate / Al,9:00,13:00,20 / Bea,10:00,11:30,30"
NIGHTS = "Guest,Start,End,Price per night / Al,2027-05-01,2027-05-04,20 / Bea,2027-05-02,2027-05-03,30"
QUOTES = "Firm,Roof,Drains / Acme,90,42 / Bolt,70,55 / Crow,99,61"
QUOTES_WITH_MINIMUM = "Firm,Roof,Drains,Cheapest / Acme,90,40,40 / Bolt,30,55,30 / Crow,99,60,60"
NO_PREFERENCE = "Name,First choice,Second choice / Al,Judo,No preference / Bea,Judo,Film / Cy,Film,Art"
DIRECTIONS = "From,To,Km,Direction / A,B,4,both / B,C,2,backward / A,C,9,both / C,D,3,forward"
REMARKS = "From,To,Km,Remarks / A,B,4, / C,B,2,one way only / A,C,9, / C,D,3,"
YES_NO = "Name,Sat,Sun,Mon / Al,Yes,No,No / Bea,Yes,Yes,No / Cy,No,Yes,No / Di,Yes,No,No"
ITEMS = "Item,Price,Votes / Piano,9,31 / Kiln,5,40 / Goals,4,22"


def create_struck_workbook(text, cells):
    workbook = openpyxl.load_workbook(io.BytesIO(create_workbook(List=text)))
    for cell in cells.split():
        workbook.active[cell].font = openpyxl.styles.Font(strike=True)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


UNAMBIGUOUS_CASES = [
    ("assign --ignore Trained", PAIRS_WITH_EXTRA_COLUMNS, 3),
    ("assign --row-upper 3 --row-lower 0 --ignore 'Max hours'", HOURS, 6),
    ("intervals", "Name,Start,End,Fee,Staff / A,1,3,10,1 / B,2,4,20,6", 20),
    ("path", TOLLS, 2),
    ("path", "Task,Days,Predecessors,Worst / A,3,,5 / B,4,A,9", 7),
    ("assign", f"{QUOTES} / Best,70,42", 112),
    ("assign --upper 1", NO_PREFERENCE, 4),
    ("path --source A --sink D", DIRECTIONS, 12),
    ("path --source C --sink A --two-way", DIRECTIONS, 6),
    ("path --source A --sink D --two-way", REMARKS, 12),
    ("assign", f"{YES_NO} / Needed,2,1,0", 3),
    ("assign", "Name,Sat,Sun / Al,Yes,No / Bea,Yes,Yes", 2),
    ("assign --lower 0 --upper 2", YES_NO, 4),
    ("path --source A --sink D", ",A,Be,C,D / A,0,2,9,9 / B,2,0,3,9 / C,9,3,0,1 / D,9,9,1,0", 6),
]


@pytest.mark.parametrize(
    ("command", "content", "optimum"), READABLE_CASES + UNAMBIGUOUS_CASES, ids=lambda value: str(value)[:20]
)
def test_unambiguous_table_is_read_without_warning(command, content, optimum):
    assert run_table_command(command, content) == (optimum, [])


#: The optimum for each printed command. ``None`` means infeasible.
AMBIGUOUS = [
    ("assign", "Reviewer,Paper,Expertise score / A,P,5 / A,Q,1 / B,P,1 / B,Q,5", {10, 2}),
    ("assign", create_workbook(Scores=COSTS_2X2), {90, 30}),
    ("assign", "Name,Mon,Tue,Wed / Ann,1,0,1 / Bob,1,1,0 / Cy,0,1,1", {0, 3}),
    ("assign --ignore Bonus", PAIRS_WITH_EXTRA_COLUMNS, {None, 8, 3}),
    ("assign --row-upper 3 --row-lower 0", HOURS, {15, 6}),
    ("assign --row-upper 3 --row-lower 0", HOURS_LIST, {15, 6}),
    ("assign", create_workbook(Rota=COSTS_2X2, Next_week=COSTS_2X2.replace("10", "15")), {35, 30}),
    ("assign", create_workbook(Rota=COSTS_2X2, Conflicts="Name,Shift / Ann,Late"), {30}),
    ("intervals", create_workbook(Hall=BOOKINGS, Studio=BOOKINGS.replace("20", "5")), {10, 20}),
    ("path", "From,To,Profit / A,B,1 / B,C,1 / A,C,9", {9, 2}),
    ("intervals", HIRERS, {75, 45}),
    ("intervals", RATES, {80, 30}),
    ("intervals", NIGHTS, {60, 30}),
    ("assign --maximize", f"{QUOTES} / Worst,99,61", {160, 154}),
    ("assign", QUOTES_WITH_MINIMUM, {130, 70}),
    ("path --source A --sink D", REMARKS.replace("one way only", "floods"), {12, 9}),
    ("pack --at-most Price=9", create_struck_workbook(ITEMS, "A3 B3 C3"), {62, 31}),
    ("assign", create_struck_workbook(QUOTES, "C1 C2 C3 C4"), {70, 112}),
    ("assign --upper 2", f"Student,Choice 1,Choice 2 / {NUMERIC_PREFERENCES}", {29, 5}),
]


@pytest.mark.parametrize(("command", "content", "optima"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_printed_commands_give_expected_optima(command, content, optima):
    assert set(tables.run_printed_commands(command, content)[1].values()) == optima


def test_sense_flags_accept_both_spellings_and_are_exclusive():
    assert run_table_command("assign --maximise", COSTS_2X2) == (90, [])
    assert "not both" in run_table_command("assign --maximize --minimize", COSTS_2X2, status=2)


def test_cp1252_text_gives_no_encoding_warning():
    assert run_table_command("assign", "Nom;Früh;Mañana m²\nJosé Muñoz;£1;£2\nFrançoise;£3;£5".encode("cp1252")) == (
        5,
        [],
    )


@pytest.mark.parametrize("command", ["assign", "path", "intervals"])
def test_error_message_suggests_template(command):
    assert f"dualsieve template {command} -o FILE.xlsx" in run_table_command(command, "a,b,c / d,e,f / g,h,i", status=2)


def test_read_path_accepts_direction_column():
    assert ds.read_path(io.BytesIO(as_bytes(ROADS)), "A", "C").solve().total == 10


def test_loaded_constraint_includes_role_headers():
    with open_source(io.BytesIO(as_bytes(REVIEWS)), {"maximize": True}) as source:
        headers = load_pairs(source).headers
    assert headers.items() >= {"row": "Reviewer", "column": "Paper", "cost": "Score"}.items()


@pytest.mark.parametrize("layout", ["matrix", "list"])
@pytest.mark.parametrize("side", ["row", "column"])
def test_per_row_and_per_column_limits_match_enumeration(layout, side, tmp_path, monkeypatch):
    """Assign five jobs to three machines. ``side`` selects whether the machines are the rows or the columns."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(3)
    costs = rng.integers(10, 60, (3, 5))
    sizes = rng.integers(1, 9, (3, 5))
    capacities = [7, 11, 9]
    totals = []
    for assignment in itertools.product(range(3), repeat=5):
        is_assigned = np.arange(3)[:, None] == assignment
        loads = (sizes * is_assigned).sum(axis=1)
        if (loads <= capacities).all() and (loads >= 3).all():
            totals.append(costs[is_assigned].sum())

    def format_csv(lines):
        oriented_lines = zip(*lines, strict=True) if side == "column" and layout == "matrix" else lines
        return "\n".join(",".join(map(str, line)) for line in oriented_lines)

    jobs = [f"J{job}" for job in range(5)]
    if layout == "matrix":
        table = format_csv(
            [["", *jobs, "Room"], *([f"M{machine}", *costs[machine], capacities[machine]] for machine in range(3))]
        )
        Path("Size").write_text(format_csv([["", *jobs], *([f"M{machine}", *sizes[machine]] for machine in range(3))]))
    else:
        header = ["Row", "Column"] if side == "row" else ["Column", "Row"]
        pairs = (
            [f"M{machine}", jobs[job], costs[machine, job], sizes[machine, job], capacities[machine]]
            for machine, job in np.ndindex(3, 5)
        )
        table = format_csv([[*header, "Cost", "Size", "Room"], *pairs])
    assert run_table_command(f"assign --{side}-at-most Size=Room --{side}-at-least Size=3", table) == (min(totals), [])


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("assign --row-at-most 'Hours=Max huors'", HOURS_LIST, 'did you mean "Max hours"'),
        ("assign --row-at-most Hours", HOURS_LIST, "must be NAME=VALUE"),
        ("assign --column-at-most 'Hours=Max hours'", HOURS_LIST, "is not that of line"),
        ("assign --row-at-most Length=9", HOURS, '"Length" is no'),
        ("assign --column forbid=Bonus", PAIRS_WITH_EXTRA_COLUMNS, "neither yes nor no"),
        ("path --at-most Toll=2", TOLLS.replace("free", "ask"), "write 0"),
        ("path --row-at-most Toll=2", TOLLS, "No such option"),
    ],
)
def test_error_message_names_cause(command, content, message):
    assert message in run_table_command(command, content, status=2)


@pytest.mark.parametrize(
    ("command", "reader"),
    [
        ("assign", ds.read_assignment),
        ("assign", ds.read_cardinality),
        ("path", ds.read_path),
        ("intervals", ds.read_intervals),
    ],
)
def test_python_readers_accept_template(command, reader, tmp_path):
    file = tmp_path / "form.xlsx"
    run_cli("template", command, "-o", file)
    assert reader(file).solve().total == run_cli_json(command, file)["optimum"]
