"""Tests of unambiguous and ambiguous input tables for ``dualsieve assign``.

In the test data, " / " is a line break.
"""

import io
import shlex

import numpy as np
import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json
from support.tables import as_bytes, run_on_table, run_printed_commands

import dualsieve as ds

WEEKDAY_COSTS = "Name,Mon,Tue,Wed / Ann,14,22,31 / Bob,25,12,27 / Cy,19,28,16"
COSTS_2X2 = "Name,Early,Late / Ann,50,10 / Bob,20,40"
COSTS_3X3 = "Name,Early,Late,Night / Ann,5,1,3 / Bob,2,4,3 / Cy,4,4,1"
PAIRS = "Name,Task,{} / Ann,A,9 / Ann,B,1 / Bob,A,1 / Bob,B,9"
RANKED_PREFERENCES = "Pupil,First choice,Second choice / Ann,Art,Chess / Bob,Art,Drama / Cy,Art,Chess / Di,Drama,Art"
HOURS = "Name,Early,Late,Night,Max hours / Ann,1,2,3,10 / Bob,10,20,35, / Needed,1,1,1, / Shift length (h),8,6,4,"
HOURS_LIST = (
    "Employee,Shift,Cost,Hours,Max hours / Ann,Early,1,8,10 / Ann,Late,2,6,10 / Ann,Night,3,4,10 / "
    "Bob,Early,10,8, / Bob,Late,20,6, / Bob,Night,30,4,"
)
POLL = "Name,Mon,Tue,Wed / Ann,OK,,OK / Bob,OK,OK, / Cy,,OK,"


def append_column(header, *cells):
    return " / ".join(f"{line},{cell}" for line, cell in zip(WEEKDAY_COSTS.split(" / "), [header, *cells], strict=True))


def create_workbook(title, content):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    workbook.active.title = title
    for line in content.split(" / "):
        workbook.active.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    workbook.save(stream)
    return stream.getvalue()


UNAMBIGUOUS = [
    *(("", PAIRS.format(header), 2) for header in ("Cost", "Price", "Hours", "km", "Travel time", "Rank", "Kosten")),
    ("--maximize", PAIRS.format("Quality"), 18),
    ("--maximize", PAIRS.format("Rank"), 18),
    ("", "Travel costs / " + COSTS_3X3, 4),
    ("", "March / " + WEEKDAY_COSTS, 42),
    ("", create_workbook("Sheet1", COSTS_3X3), 4),
    ("", "Name,Sat,Sun / Al,Yes,No / Bea,Yes,Yes", 2),
    ("", "Skills / Name,Sat,Sun,Comment / Al,Yes,No,late / Bea,Yes,Yes, / Cy,Yes,No, / Needed,2,1,", 3),
    ("", POLL, 3),
    *(("", append_column(header, 19, 24, 21), 42) for header in ("Age", "Edad", "Years of service")),
    ("", "Voorkeuren (1 = eerste keuze) / " + COSTS_3X3, 4),
    ("", ",Mon,,Tue, / Name,AM,PM,AM,PM / Ann,1,2,3,4 / Bob,9,8,7,6", 7),
    ("", "id,Mon,Tue / 7,5,6 / 9,7,9", 13),
    ("", "Name,1,2 / Ann,5,6 / Bob,7,9", 13),
    ("", POLL + " / Count,2,2,1", 3),
    ("", "Name,Mon,Tue,Wed,MinShifts,MaxShifts / Ann,1,2,3,1,2 / Bob,4,5,7,1,2", 9),
    ("", "Name,Mon,Tue,Wed,min_shifts,max_shifts / Ann,1,2,3,1,2 / Bob,4,5,7,1,2", 9),
    ("--upper Art=2,Chess=1,Drama=2,Press=3", RANKED_PREFERENCES, 5),
    ("--upper 1", "Name,First choice,Second choice / Al,Judo,No preference / Bea,Judo,Film / Cy,Film,Art", 4),
    ("", "Name,Early,Late,Notes / Ann,50,10,prefers late / Bob,20,40", 30),
    ("", "No.,Name,Task,Cost / 1,Ann,A,9 / 2,Ann,B,1 / 3,Bob,A,1 / 4,Bob,B,9", 2),
    ("", "Name,A,B / Ann,5,1 / Bob,2,4 / Cy,7,5", 3),
    ("--row-upper 101=2,102=0", "Staff no.,Name,Mon,Tue / 101,Ann,1,2 / 102,Bob,4,9", 3),
    ("--row-lower 0 --upper 1", "Name,A,B / Ann,-3,2 / Bob,-1,4", -3),
]


@pytest.mark.parametrize(("options", "content", "expected"), UNAMBIGUOUS, ids=range(len(UNAMBIGUOUS)))
def test_unambiguous_table_is_read_without_warning(options, content, expected):
    optimum, _, warnings = run_on_table(f"assign {options}", content)
    assert (optimum, warnings) == (expected, "")


AMBIGUOUS = [
    *(("", PAIRS.format(name), {"--minimize": 2, "--maximize": 18}) for name in ("Quality", "Fit", "Score", "Blorp")),
    ("", "Geschiktheid (5 = zeer geschikt) / " + COSTS_3X3, {"--minimize": 4, "--maximize": 12}),
    ("", "Hoe goed? / " + COSTS_3X3, {"--minimize": 4, "--maximize": 12}),
    ("", COSTS_2X2.replace("Name", "Score"), {"--minimize": 30, "--maximize": 90}),
    ("", create_workbook("Scores", COSTS_2X2), {"--minimize": 30, "--maximize": 90}),
    ("", "Name,A,B / Ann,1,0 / Bob,0,1", {"--missing 0": 2, "--minimize": 0, "--maximize": 2}),
    ("", append_column("Years", 3, 10, 1), {"--column cost=Years": 27, "--ignore Years": 42}),
    *(
        (
            "",
            append_column(header, 11, 13, 20).replace("Mon,Tue,Wed", jobs),
            {f"--column cost={header}": 39, f"--ignore {header}": 42},
        )
        for jobs, header in [("Mon,Tue,Wed", "Fy24"), ("Job A,Job B,Job C", "Blorp"), ("Jan,Feb,Mar", "Blorp")]
    ),
    ("--maximize", append_column("Ref", 101, 102, 103), {"--column cost=Ref": 161, "--ignore Ref": 84}),
    (
        "",
        "Name,Hours per week,Bar,Till / Ann,20,14,22 / Bob,10,25,12",
        {"--column 'cost=Hours per week'": 24, "--ignore 'Hours per week'": 26},
    ),
    (
        "--maximize",
        "Name,Bar,Till,Door / Ann,4,2,1 / Bob,5,2,3 / Cy,1,3,4 / Di,2,2,5 / People,2,1,1",
        {"--row cost=People": 13, "--row count=People": 17, "--row upper=People": 17, "--row ignore=People": 13},
    ),
    ("", WEEKDAY_COSTS + " / Hours,8,8,6", {"--row cost=Hours": 32, "--row ignore=Hours": 42}),
    (
        "",
        COSTS_2X2 + " / Tarve,0,2",
        {"--row cost=Tarve": 10, "--row count=Tarve": 50, "--row upper=Tarve": 50, "--row ignore=Tarve": 30},
    ),
    ("", "Name,A,B / Ann,5,1 / Bob,2,4 / Max,1,1", {"--row cost=Max": 2, "--row upper=Max": 3, "--row ignore=Max": 3}),
    ("--maximize", COSTS_3X3 + " / Total,11,9,8", {"--row ignore=Total": 12, "--row cost=Total": 18}),
    (
        "",
        "Firm,Roof,Drains,Best / Acme,90,40,40 / Bolt,30,55,30 / Crow,99,60,60",
        {"--column cost=Best": 130, "--ignore Best": 70},
    ),
    ("", "Name,Early,Available / Ann,1,no / Bob,2,yes", {"--ignore Available": 1, "--row ignore=2": 2}),
    ("", COSTS_2X2.replace("Late", "Late,Max hours").replace("0 /", "0,8 /") + ",8", {"--ignore 'Max hours'": 30}),
    (
        "--row-upper 3 --row-lower 0",
        HOURS,
        {"--row-at-most 'Shift length (h)=Max hours'": 15, "--ignore 'Max hours'": 6},
    ),
    ("--row-upper 3 --row-lower 0", HOURS_LIST, {"--row-at-most 'Hours=Max hours'": 15, "--ignore 'Max hours'": 6}),
    ("", "1,1,5 / 1,2,6 / 2,1,7 / 2,2,8", {"--layout list": 13, "--layout matrix": 7}),
    ("", "Driver,Cook,Porter / 7,5,6 / 19,7,9 / 25,30,30", {"--labels both": 13, "--labels columns": 38}),
    ("", RANKED_PREFERENCES, {"--upper 2": 5, "--partial": 4}),
    ("--upper 1", RANKED_PREFERENCES, {"--partial": 4}),
    ("--upper 1 --row-lower 0", RANKED_PREFERENCES, {"--partial": 4, "--literal": 0}),
    (
        "--upper 2",
        "Pupil,Choice 1,Choice 2 / Ann,7,8 / Bob,7,9 / Cy,7,8 / Di,9,7",
        {"--layout matrix": 29, "--column 'choice=Choice 1' --column 'choice=Choice 2'": 5},
    ),
    (
        "--upper 1",
        "Name,First choice,Second choice / Al,Judo,Not sure / Bea,Judo,Film / Cy,Film,Art",
        {"--missing 'Not sure'": 5, "--literal": 4},
    ),
    (
        "",
        "Name,Week,Shift,Cost / Ann,W1,Early,1 / Bob,W2,Early,2 / Cy,W2,Early,3",
        {"--ignore Week": 1, "--column column=Week --column column=Shift": 3},
    ),
]


@pytest.mark.parametrize(("options", "content", "expected"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_printed_commands_give_expected_optima(options, content, expected):
    assert run_printed_commands(f"assign {options}", content)[1] == expected


@pytest.mark.parametrize("label", ["Mon (2)", "Mon [2]", "Mon x2", "Mon (2 needed)"])
def test_count_in_label_is_ambiguous(label):
    optima = run_printed_commands("assign", WEEKDAY_COSTS.replace("Mon", label) + " / Di,30,30,30 / Ed,20,20,20")[1]
    assert list(optima.values()) == [42, 62, 62]


@pytest.mark.parametrize(
    ("options", "content"),
    [
        ("", "Staff no.,Name,Mon,Tue / 101,Ann,1,2 / 102,Bob,9,4"),
        ("", "Staff no.,Name,Task,Cost / 101,Ann,A,1 / 101,Ann,B,2 / 102,Bob,A,9 / 102,Bob,B,4"),
        ("--upper 2", "Staff no.,Name,First choice,Second choice / 101,Ann,Art,Go / 102,Bob,Go,Art"),
    ],
)
def test_labels_include_names_with_identifiers(options, content):
    choices = run_cli_json("assign", "-", *shlex.split(options), text=as_bytes(content))["choices"]
    assert {choice["row"].split()[-1] for choice in choices} == {"Ann", "Bob"}


@pytest.mark.parametrize(
    "content",
    [
        "ID,Notes,Mon,Tue / 101,secret,1,2 / 102,secret too,9,4",
        "Team,Notes,Mon,Tue / Red,secret,1,2 / Red,secret too,9,4",
        "Notes,ID,First choice,Second choice / secret,101,Art,Go / secret too,102,Go,Art",
    ],
)
def test_remarks_never_become_labels(content):
    status = 2 if content.startswith("Team") else 0
    assert "secret" not in run_cli("assign", "-", text=as_bytes(content), status=status).stdout


def test_misspelled_choice_in_counts_is_rejected():
    assert 'did you mean "Drama"' in run_on_table("assign --upper Art=2,Chess=1,Dramma=2", RANKED_PREFERENCES, status=2)


def test_secondary_table_has_no_role_ambiguity(tmp_path):
    (tmp_path / "uses.csv").write_bytes(as_bytes("Name,Early,Late / Ann,1,5 / Bob,5,1 / Cy,6,6"))
    command = f"assign --at-most {shlex.quote(str(tmp_path / 'uses.csv'))}=2"
    assert run_on_table(command, COSTS_2X2 + " / Cy,61,63")[0] == 90


def test_random_matrices_lose_no_row_or_column():
    rng = np.random.default_rng(0)
    for _ in range(150):
        costs = rng.integers(0, rng.choice([3, 10, 100]), rng.integers(2, 6, 2))
        text = "".join(f",c{index}" for index in range(costs.shape[1]))
        text += "".join(f"\nr{index}," + ",".join(map(str, row)) for index, row in enumerate(costs))
        try:
            constraint = ds.read_assignment(io.StringIO(text), maximize=False)
        except ds.InvalidInput as error:
            constraint = error.interpretations[0].constraint
        assert constraint.costs.tolist() == costs.tolist()
