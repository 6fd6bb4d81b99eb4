"""Tests of the workbook templates: optima against enumeration, typical user edits, and error messages."""

import datetime
import itertools
import random
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json
from support.tables import run_printed_commands
from support.templates import copy_example_sheets

#: Written by ``dualsieve template`` at commit d47fc0b, with the example data on the input sheets.
RELEASED_TEMPLATES = Path(__file__).parent / "released_templates"
COMMANDS = ["assign", "path", "intervals", "pack"]
#: The optimum of each example.
OPTIMA = {"assign": 240, "path": 42, "intervals": 240, "pack": 225}


@pytest.fixture(scope="module")
def templates(tmp_path_factory):
    directory = tmp_path_factory.mktemp("templates")
    for command in COMMANDS:
        run_cli("template", command, "-o", directory / f"{command}.xlsx")
    return directory


@pytest.fixture
def save_template(templates, tmp_path):
    """Return a function that saves the template of ``command`` with edits and returns its path.

    ``cells`` maps addresses to new values. ``sheets`` maps sheet titles to the rows that replace those below the help
    row. ``base`` is "filled" (the example copied to the input sheets), "blank", or "release" (``RELEASED_TEMPLATES``).
    """

    def write(command, cells=None, edit_workbook=None, base="filled", **sheets):
        path = tmp_path / f"{command}.xlsx"
        workbook = openpyxl.load_workbook((RELEASED_TEMPLATES if base == "release" else templates) / path.name)
        if base == "filled":
            copy_example_sheets(workbook)
        for title, rows in sheets.items():
            sheet = workbook[title] if title in workbook else workbook.create_sheet(title)
            sheet.delete_rows(2, 100)
            for row_number, row in enumerate(rows, 2):
                for column_number, value in enumerate(row, 1):
                    sheet.cell(row_number, column_number, value)
        for address, value in (cells or {}).items():
            title, cell = address.split("!")
            workbook[title][cell] = value
        if edit_workbook:
            edit_workbook(workbook)
        workbook.save(path)
        return path

    return write


def compute_optimum(command, path, *options):
    return run_cli_json(command, path, *options)["optimum"]


def run_template_interpretations(command, path):
    return run_printed_commands(command, path.read_bytes())


def iter_subsets(items):
    return itertools.chain.from_iterable(itertools.combinations(items, size) for size in range(len(items) + 1))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("base", ["filled", "release"])
def test_template_needs_no_options_and_gives_no_warning(save_template, command, base):
    path = save_template(command, base=base)
    answer = run_cli_json(command, path)
    assert (answer["optimum"], answer["warnings"]) == (OPTIMA[command], [])
    assert all(sheet["A1"].value.startswith("Help: ") for sheet in openpyxl.load_workbook(path))


@pytest.mark.parametrize("command", COMMANDS)
def test_moved_rows_columns_and_sheets_keep_optimum(save_template, command):
    def edit_workbook(workbook):
        for sheet in (sheet for sheet in workbook if not sheet.title.startswith("Example")):
            sheet.unmerge_cells(str(next(iter(sheet.merged_cells))))
            sheet.insert_rows(4, 2)
            sheet.insert_cols(1)
            sheet.insert_cols(3)
            sheet["C2"], sheet["C3"], sheet["C4"] = " notes to self", 7, "a line of its own"
        workbook.move_sheet("Settings", 2)
        workbook.create_sheet("Notes", 0)["A1"] = 5

    path = save_template(command, edit_workbook=edit_workbook)
    answer = run_cli_json(command, path)
    assert (answer["optimum"], answer["warnings"]) == (OPTIMA[command], [])


@pytest.mark.parametrize("seed", range(2))
def test_assign_matches_enumeration(save_template, seed):
    rng = random.Random(seed)
    people, jobs = ["Ann", "Ben", "Cy"], ["x", "y", "z"]
    pairs = list(itertools.product(people, jobs))
    cost = {pair: rng.randint(-3, 20) for pair in pairs}
    hours = {pair: rng.randint(1, 5) for pair in pairs}
    goal, select_best = [("lowest", min), ("highest", max)][seed % 2]

    def is_valid(selected):
        return (
            all(1 <= sum(job == assigned_job for _, assigned_job in selected) <= 2 for job in jobs)
            and sum(person == "Ann" for person, _ in selected) in (1, 2)
            and all(sum(hours[pair] for pair in selected if pair[0] == p) <= (9 if p == "Cy" else 6) for p in people)
            and sum(hours[pair] for pair in selected if pair[1] == "y") <= 5
            and sum(map(hours.get, selected)) >= 7
            and ("Ben", "z") not in selected
            and not any({("Ann", job), ("Cy", job)} <= set(selected) for job in jobs)
            and not any({(person, "x"), (person, "y")} <= set(selected) for person in people)
        )

    counts = {"Ann": [1, 2], "Ben": [0, "any"], "Cy": [0, 3]}
    path = save_template(
        "assign",
        {"Settings!B3": goal},
        Costs=[
            ["Name", "At least", "At most", *jobs],
            ["At least", None, None, 1, 1, 1],
            *([person, *counts[person], *(cost[person, job] for job in jobs)] for person in people),
            ["At most", None, None, 2, 2, 2],
        ],
        Hours=[["Name", *jobs[::-1]], *([p, *(hours[p, job] for job in jobs[::-1])] for p in people[::-1])],
        Limits=[
            ["Sum of", "For", "At least", "At most"],
            *(["Hours", *row] for row in [("Cy", None, 9), ("each row", None, 6), ("y", None, 5), ("all", 7)]),
        ],
        Conflicts=[["First", "Second"], ["Ann", "Cy"], ["y", "x"], ["z", "Ben"]],
    )
    assert compute_optimum("assign", path) == select_best(
        sum(map(cost.get, selected)) for selected in iter_subsets(pairs) if is_valid(selected)
    )


@pytest.mark.parametrize("two_way_values", [["yes"], ["no"], ["yes", "no"]])
def test_path_matches_enumeration(save_template, two_way_values):
    rng = random.Random(3)
    links = [
        [*endpoints, rng.randint(1, 20), rng.choice(two_way_values), rng.randint(0, 4)]
        for endpoints in itertools.combinations("ABCDE", 2)
    ]
    arcs = {(tail, head): (cost, toll) for tail, head, cost, _, toll in links}
    arcs |= {(head, tail): (cost, toll) for tail, head, cost, two_way, toll in links if two_way == "yes"}
    routes = [
        list(itertools.pairwise(["A", *via, "E"]))
        for n in (1, 2, 3)
        for via in itertools.permutations("BCD", n)
        if "C" in via
    ]
    totals = [[sum(arcs[arc][k] for arc in route) for k in (0, 1)] for route in routes if set(route) <= arcs.keys()]
    max_toll = sorted(toll for _, toll in totals)[1]
    path = save_template(
        "path",
        {"Settings!B3": "A", "Settings!B4": "E", "Limits!C3": max_toll, "Stops!A3": "C"},
        Links=[["From", "To", "Cost", "Two-way", "Toll"], *links],
    )
    assert compute_optimum("path", path) == min(cost for cost, toll in totals if toll <= max_toll)


@pytest.mark.parametrize(
    ("to_time_cell", "inclusive"),
    [
        (float, False),
        (int, True),
        (datetime.time, False),
        (lambda hour: f"{hour}:00", False),
        (lambda day: datetime.date(2027, 2, day), True),
        (lambda hour: datetime.datetime(2027, 2, 1, hour), False),
    ],
)
def test_intervals_match_enumeration(save_template, to_time_cell, inclusive):
    rng = random.Random(5)
    starts = [rng.randint(1, 8) for _ in range(9)]
    bookings = [
        (f"b{k}", start, start + rng.randint(1, 4), rng.randint(1, 30), rng.choice(["Hall", "Studio"]))
        for k, start in enumerate(starts)
    ]

    def is_feasible(selected):
        occupied_slots = [(room, hour) for _, start, end, _, room in selected for hour in range(start, end + inclusive)]
        return all(occupied_slots.count(slot) <= {"Hall": 1, "Studio": 2}[slot[0]] for slot in occupied_slots)

    rows = [[name, to_time_cell(start), to_time_cell(end), value, room] for name, start, end, value, room in bookings]
    cells = {"Settings!B4": "yes" if inclusive else "no"}
    path = save_template(
        "intervals", cells, Bookings=[["Name", "Start", "End", "Value", "Room"], *rows], Limits=[], Conflicts=[]
    )
    assert compute_optimum("intervals", path) == max(
        sum(booking[3] for booking in selected) for selected in iter_subsets(bookings) if is_feasible(selected)
    )


@pytest.mark.parametrize(
    ("command", "cells", "message"),
    [
        ("assign", {"Costs!E6": "fifty"}, 'sheet "Costs", cell E6: Kitchen is "fifty", but must be a number'),
        ("assign", {"Costs!E6": "1.500"}, 'cell E6: Kitchen is "1.500"'),
        ("assign", {"Costs!E6": "#N/A"}, "cell E6"),
        ("assign", {"Costs!E6": "=1+1"}, "the formula in E6 has no saved value"),
        ("assign", {"Costs!A6": "Ann"}, 'cell A6: "Ann" is in cell A5 too'),
        ("assign", {"Costs!C5": None}, "cell C5: the count is missing"),
        ("assign", {"Costs!B5": 3}, 'cell C5: At most is "2", but must be 3 or more'),
        ("assign", {"Costs!H2": "Garden", "Costs!H3": 0, "Costs!H4": 1}, 'sheet "Hours": has no column "Garden"'),
        ("assign", {"Hours!B3": None}, 'sheet "Hours", cell B3: Reception is empty'),
        ("assign", {"Conflicts!B3": "Benn"}, 'cell B3: there is no "Benn" on sheet "Costs"; did you mean "Ben"?'),
        ("assign", {"Limits!A3": "Hrs"}, 'sheet "Limits", cell A3: there is no sheet "Hrs"'),
        ("assign", {"Settings!B3": "best"}, 'cell B3: Goal is "best", but must be "lowest" or "highest"'),
        ("assign", {"Settings!A4": "Row are"}, 'cell A4: there is no setting "Row are"'),
        ("assign", {"Settings!B8": 2, "Settings!A4": "New"}, "cell B8: the template is of version 2"),
        ("assign", {"Settings!B7": "pack"}, "this template is for dualsieve pack"),
        ("path", {"Links!D4": None}, 'cell D4: Two-way is empty, but must be "yes" or "no"'),
        ("path", {"Links!C2": "Time"}, 'sheet "Links", row 2: has no header "Cost"'),
        ("path", {"Settings!B5": "highest"}, 'cell B5: "highest" needs one-way links'),
        ("intervals", {"Bookings!C3": "1/3/27"}, 'cell C3: End is "1/3/27", but must be a date such as'),
        ("intervals", {"Bookings!C3": "11:00"}, "must be a date, as the first Start is"),
        ("intervals", {"Bookings!C3": 11}, "cell C3: holds a small number that is formatted as a date"),
        ("intervals", {"Bookings!C3": "2027-03-01 08:00"}, "must be later than Start"),
        ("intervals", {"Bookings!E3": "hall"}, 'cell E3: there is no "hall" on sheet "Rooms"'),
        ("pack", {"Items!D3": datetime.timedelta(1.5)}, "not a time or a date; set the cell's format to Number"),
        ("pack", {"Limits!C3": None}, "cell C3: fill in At least or At most"),
        ("pack", {"Items!D2": "price"}, 'cell D2: "price" is in cell C2 too'),
    ],
)
def test_error_names_sheet_and_cell(save_template, command, cells, message):
    assert message in run_cli(command, save_template(command, cells), status=2).stderr


@pytest.mark.parametrize(
    ("command", "cells", "sheets", "message"),
    [
        ("pack", {"Items!E2": "Quantity", "Items!E3": 2}, {}, 'cell E2: the column "Quantity" is not used'),
        ("pack", {}, {"Conflict": [["a"]]}, 'sheet "Conflict": it is not used; did you mean "Conflicts"?'),
        ("pack", {}, {"More": [["Porch", 6]]}, 'sheet "More": it is not used'),
        ("pack", {"Items!A1": 90}, {}, "cell A1: 90 has no header above it"),
        ("assign", {"Costs!H5": 3}, {}, "cell H5: 3 has no header above it"),
        ("assign", {"Hours!B3": 1}, {"Limits": []}, 'sheet "Hours": it is not used'),
        ("pack", {"Example Conflicts!A3": "Bike shed"}, {"Conflicts": []}, 'sheet "Example Conflicts": it is not'),
    ],
)
def test_unused_input_is_ambiguous(save_template, command, cells, sheets, message):
    question, optima = run_template_interpretations(command, save_template(command, cells, **sheets))
    assert message in question
    assert list(optima) == ["--ignore unused"]


@pytest.mark.parametrize(
    ("command", "cells", "sheets"),
    [
        ("pack", {"Items!E2": "Stock", "Items!E3": 2, "Items!G4": 2, "Items!A1": "Plan for 2027"}, {}),
        ("pack", {"Example Items!B3": 1}, {"Minutes": [["Agreed on Monday."]]}),
        ("path", {"Links!A5": "ferry"}, {}),
        ("intervals", {"Settings!B4": None}, {}),
    ],
)
def test_remarks_and_extra_columns_are_unambiguous(save_template, command, cells, sheets):
    answer = run_cli_json(command, save_template(command, cells, **sheets))
    assert (answer["optimum"], answer["warnings"]) == (OPTIMA[command], [])


@pytest.mark.parametrize(
    "command_line",
    [
        "assign --maximize",
        "assign --layout list",
        "assign --sheet Costs",
        "assign --skip 0",
        "path --two-way",
        "path --maximize",
        "intervals --capacity 1",
        "intervals --month-first",
        "pack --minimize",
        "pack --ignore Days",
    ],
)
def test_options_defined_by_template_are_rejected(save_template, command_line):
    command, flag, *value = command_line.split()
    assert flag in run_cli(command, save_template(command), flag, *value, status=2).stderr


@pytest.mark.parametrize(
    ("command_line", "total"),
    [
        ("assign --row-lower Dev=1 --ban Dev,Reception", 250),
        ("assign --at-least Costs=241", 245),
        ("path --source Ferry", 27),
        ("path --at-least Toll=4 --sink Mill", 22),
        ("intervals --at-most Staff=2", 160),
        ("pack --at-most Price=45", 125),
    ],
)
def test_other_options_are_applied(save_template, command_line, total):
    command, *options = command_line.split()
    assert compute_optimum(command, save_template(command), *options) == total


def build_cell_edits(sheet, **values):
    return {f"{sheet}!{address}": value for address, value in values.items()}


ITEMS = [["Item", "Value", "Price", "Days"], ["Lift", 200, 50, 25], ["Porch", 110, 30, 5], ["Ramp", 35, 10, 9]]
LIMITS = [["Sum of", "At least", "At most"], ["Price", None, 95]]


@pytest.mark.parametrize("command", COMMANDS)
def test_blank_template_solves_example_with_warning(save_template, command):
    path = save_template(command, base="blank")
    answer = run_cli_json(command, path)
    assert answer["optimum"] == OPTIMA[command]
    assert ["EXAMPLE sheets" in warning for warning in answer["warnings"]] == [True]
    assert all(row[1] is None for row in list(openpyxl.load_workbook(path)["Settings"].values)[2:-2])


def test_example_sheets_may_be_edited(save_template):
    assert compute_optimum("pack", save_template("pack", {"Example Items!B8": 120}, base="blank")) == 310
    assert (
        compute_optimum(
            "pack", save_template("pack", {f"Example Items!B{row}": 1 for row in range(3, 9)}, base="blank")
        )
        == 4
    )
    assert compute_optimum("path", save_template("path", {"Settings!B3": "Ferry"}, base="blank")) == 27


def test_example_is_not_merged_with_user_rows(save_template):
    path = save_template("pack", {"Settings!B3": "highest"}, base="blank", Items=ITEMS, Limits=LIMITS)
    assert compute_optimum("pack", path) == 345
    path = save_template("pack", {"Settings!B3": "highest"}, base="blank", Limits=LIMITS)
    assert 'sheet "Items": has no rows' in run_cli("pack", path, status=2).stderr
    path = save_template(
        "path", {"Settings!B5": "lowest", **build_cell_edits("Links", A3="Depot", B3="Port", C3=1)}, base="blank"
    )
    assert "cell B3: Start is empty" in run_cli("path", path, status=2).stderr


@pytest.mark.parametrize(("base", "prefix"), [("release", ""), ("blank", "Example ")])
def test_leftover_example_limit_is_ambiguous(save_template, base, prefix):
    sheets = {f"{prefix}Items": ITEMS, f"{prefix}Conflicts": []}
    question, optima = run_template_interpretations(
        "pack", save_template("pack", {f"{prefix}Limits!C3": 95}, base=base, **sheets)
    )
    assert 'row 4 is still the example\'s ("Days, 30")' in question
    assert optima == {f"--row 'use={prefix}Limits row 4'": 310, f"--ignore '{prefix}Limits row 4'": 345}


def test_leftover_example_items_are_ambiguous(save_template):
    cells = {f"Items!{'ABCD'[j]}{i}": value for i, row in enumerate(ITEMS, 2) for j, value in enumerate(row)}
    cells["Limits!C3"] = 110
    _, optima = run_template_interpretations(
        "pack", save_template("pack", cells, base="release", Limits=LIMITS, Conflicts=[])
    )
    assert optima == {"--row 'use=Items row 6+'": 400, "--ignore 'Items row 6+'": 345}


@pytest.mark.parametrize("row_number", [3, 9])
def test_released_example_with_one_new_item_is_ambiguous(save_template, row_number):
    cells = {f"Items!{column}{row_number}": value for column, value in zip("ABCD", ITEMS[2], strict=True)}
    question, optima = run_template_interpretations(
        "pack", save_template("pack", cells, base="release", Limits=LIMITS, Conflicts=[])
    )
    assert "is still the example's" in question
    assert sorted(optima.values()) == [110, 285]


def test_released_example_with_one_new_link_is_ambiguous(save_template):
    cells = build_cell_edits("Links", A10="Depot", B10="Port", C10=99, D10="no", E10=0)
    assert sorted(run_template_interpretations("path", save_template("path", cells, base="release"))[1].values()) == [
        31,
        42,
        99,
    ]


def test_rows_similar_to_released_example_are_unambiguous(save_template):
    assert compute_optimum("pack", save_template("pack", {"Items!B8": 120}, base="release")) == 310
    items = [*ITEMS, ["Heat pump", 66, 15, 12]]
    assert (
        compute_optimum("pack", save_template("pack", base="release", Items=items, Limits=LIMITS, Conflicts=[])) == 376
    )


def test_leftovers_without_effect_are_silent(save_template):
    items = [[*row[:3], 1] if index else row for index, row in enumerate(ITEMS)]
    assert (
        compute_optimum("pack", save_template("pack", {"Limits!C3": 95}, base="release", Items=items, Conflicts=[]))
        == 345
    )
    cells = {"Limits!C3": 95, "Limits!D2": "Notes", "Limits!D4": "ours"}
    assert compute_optimum("pack", save_template("pack", cells, base="release", Items=ITEMS, Conflicts=[])) == 310
    bookings = [["Name", "Start", "End", "Value", "Room"], ["a", 1, 3, 5, "Hall"], ["b", 2, 4, 7, "Hall"]]
    assert (
        compute_optimum(
            "intervals", save_template("intervals", base="release", Bookings=bookings, Limits=[], Conflicts=[])
        )
        == 7
    )


@pytest.mark.parametrize(
    ("command", "cells"),
    [
        ("pack", build_cell_edits("Items", A9="Total", B9=350, C9=143, D9=44)),
        ("pack", build_cell_edits("Items", A9="All together", B9=350, C9=143, D9=44)),
        ("path", build_cell_edits("Links", A10="Total", C10=91, E10=7)),
        ("intervals", build_cell_edits("Bookings", A9="Total", D9=460, F9=9)),
        ("assign", build_cell_edits("Costs", A9="Total", D9=195, E9=215, F9=260, G9=160)),
        ("assign", build_cell_edits("Costs", H2="Total", H5=200, H6=155, H7=220, H8=255)),
        ("assign", build_cell_edits("Hours", A7="Sum", B7=25, C7=20, D7=17, E7=17)),
    ],
)
def test_totals_are_skipped(save_template, command, cells):
    assert compute_optimum(command, save_template(command, cells)) == OPTIMA[command]


def test_possible_total_is_ambiguous(save_template):
    items = [*ITEMS, ["Everything", 345, 90, 39]]
    _, optima = run_template_interpretations(
        "pack", save_template("pack", {"Limits!C3": 180}, Items=items, Limits=LIMITS, Conflicts=[])
    )
    assert optima == {"--ignore 'Items cell A6'": 345, "--row 'use=Items cell A6'": 690}


@pytest.mark.parametrize("cells", [{"Settings!B6": "Satisfaction score"}, {"Settings!B3": None, "Settings!B6": None}])
def test_missing_or_conflicting_goal_is_ambiguous(save_template, cells):
    max_total = compute_optimum("assign", save_template("assign", {"Settings!B3": "highest"}))
    question, optima = run_template_interpretations("assign", save_template("assign", cells))
    assert 'sheet "Settings", cell B3: Goal is' in question
    assert optima == {"--minimize": 240, "--maximize": max_total} and max_total > 240


def test_empty_last_day_setting_is_ambiguous(save_template):
    bookings = [["Name", "Start", "End", "Value", "Room"], ["a", 1, 3, 5, "Hall"], ["b", 3, 4, 7, "Hall"]]
    path = save_template("intervals", {"Settings!B4": None}, Bookings=bookings, Limits=[], Conflicts=[])
    assert run_template_interpretations("intervals", path)[1] == {"--exclusive": 12, "--inclusive": 7}


@pytest.mark.parametrize("option", ["struck", "hidden"])
def test_struck_or_hidden_row_is_ambiguous(save_template, option):
    def edit_workbook(workbook):
        workbook["Items"]["A5"].font = openpyxl.styles.Font(strike=option == "struck")
        workbook["Items"].row_dimensions[5].hidden = option == "hidden"

    question, optima = run_template_interpretations("pack", save_template("pack", edit_workbook=edit_workbook))
    assert 'sheet "Items"' in question
    assert optima == {f"--{option} skip": 190, f"--{option} use": 225}


def test_conflict_rows_are_omitted_from_workbook_report(save_template, tmp_path):
    path = save_template("assign", Limits=[["Sum of", "For", "At least", "At most"], ["Hours", "all", None, 99]])
    run_cli("assign", path, "-o", tmp_path / "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert ("Person", "Job", "Cost", "Hours") in [row[:4] for row in workbook["Summary"].values]
    assert not any("Ann or Ben" in str(row) for sheet in workbook for row in sheet.values)
    assert "Ann or Ben for Kitchen" in [limit["name"] for limit in run_cli_json("assign", path)["limits"]]


def test_warnings_do_not_shift_plan_sheet_rows(save_template, tmp_path):
    plan_sheets = []
    for base in ("filled", "blank"):
        run_cli("pack", save_template("pack", base=base), "-o", tmp_path / "plan.xlsx")
        plan_sheets.append(list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"].values))
    ((empty_row, warning_row),) = [rows for rows in zip(*plan_sheets, strict=True) if rows[0] != rows[1]]
    assert not any(empty_row)
    assert warning_row[0].startswith("Warning: this is the plan of the template's EXAMPLE sheets")


def test_text_cells_are_written_as_text(save_template, tmp_path):
    def edit_workbook(workbook):
        workbook["Items"]["A5"] = "=1+1"
        workbook["Items"]["A5"].data_type = "s"

    run_cli(
        "pack",
        save_template("pack", {"Items!A6": "007"}, edit_workbook),
        "--force",
        "007",
        "-o",
        tmp_path / "plan.xlsx",
    )
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row]
    assert {"=1+1", "007"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_template_command_never_overwrites(save_template, tmp_path):
    path = save_template("pack", {"Items!B3": 1})
    before = path.read_bytes()
    assert "exists" in run_cli("template", "pack", "-o", path, status=2).stderr
    assert ".xlsx" in run_cli("template", "pack", "-o", tmp_path / "a.csv", status=2).stderr
    assert "directory does not exist" in run_cli("template", "pack", "-o", tmp_path / "no/a.xlsx", status=2).stderr
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, before)]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_templates_survive_libreoffice_round_trip(save_template, tmp_path):
    edits = {"pack": {"Items!A9": "Porch", "Items!B9": "=2*3", "Items!C9": 0, "Items!D9": 2}}
    paths = [save_template(command, edits.get(command)) for command in COMMANDS]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved"]
    subprocess.run([*convert, *paths], check=True, capture_output=True, timeout=120)
    assert {command: compute_optimum(command, tmp_path / f"saved/{command}.xlsx") for command in COMMANDS} == OPTIMA | {
        "pack": 231
    }
