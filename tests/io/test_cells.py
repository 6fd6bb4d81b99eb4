"""Tests of hidden and struck-through cells, multiple sheets, error values, durations, decimal marks and date order."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from support.command_line import run_cli
from support.tables import run_on_table, run_printed_commands

import dualsieve as ds

ITEMS = "Item,Value,Weight / Lathe,20,4 / Kiln,31,5 / Press,11,4"
PACK_COMMAND = "pack --at-most Weight=9"
COSTS = "Name,North,South,West / Ann,1,7,9 / Bob,6,2,8 / Cy,5,9,3"
PAIRS = "Name,Task,Cost / Ann,A,1 / Ann,B,5 / Bob,A,6 / Bob,B,2"
BOOKINGS = "Guest,Start,End,Fee / Ann,1,4,300 / Bob,2,5,200"


def create_workbook(*tables, struck="", hidden=(), values=None, hidden_sheets=()):
    """Return an xlsx file with sheets S0, S1, ... ``hidden`` lists the row numbers and column letters to hide in S0."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for index, table in enumerate(tables):
        sheet = workbook.create_sheet(f"S{index}")
        sheet.sheet_state = "hidden" if index in hidden_sheets else "visible"
        for line in table.split(" / "):
            sheet.append([int(cell) if cell.isdecimal() else cell or None for cell in line.split(",")])
    sheet = workbook["S0"]
    for coordinate in struck.split():
        sheet[coordinate].font = openpyxl.styles.Font(strike=True)
    for key in hidden:
        (sheet.row_dimensions if isinstance(key, int) else sheet.column_dimensions)[key].hidden = True
    for coordinate, value in (values or {}).items():
        sheet[coordinate] = value
        if isinstance(value, datetime.timedelta):
            sheet[coordinate].number_format = "[mm]:ss.00"
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


def create_struck_text(struck, suffix=""):
    return CellRichText(TextBlock(InlineFont(strike=True), struck), *filter(None, [suffix]))


@pytest.mark.parametrize(
    ("command", "table", "formatting", "optimum_if_skipped", "optimum_if_used"),
    [
        (PACK_COMMAND, ITEMS, {"hidden": [3]}, 31, 51),
        ("assign", COSTS, {"hidden": ["C"]}, 4, 6),
        (PACK_COMMAND, ITEMS, {"struck": "A3 B3 C3"}, 31, 51),
        (PACK_COMMAND, ITEMS, {"struck": "C3"}, 31, 51),
        (PACK_COMMAND, ITEMS, {"values": {"A3": create_struck_text("Kiln")}}, 31, 51),
        ("assign", COSTS, {"struck": "C1"}, 4, 6),
        ("assign", COSTS, {"struck": "A3"}, 4, 6),
        ("assign", COSTS, {"struck": "B2"}, 16, 6),
        ("assign", PAIRS, {"struck": "C2"}, 11, 3),
        ("assign", PAIRS, {"struck": "B2"}, 11, 3),
    ],
)
def test_hidden_or_struck_cells_are_ambiguous(command, table, formatting, optimum_if_skipped, optimum_if_used):
    flag = "--hidden" if "hidden" in formatting else "--struck"
    _, optima = run_printed_commands(command, create_workbook(table, **formatting))
    assert optima == {f"{flag} skip": optimum_if_skipped, f"{flag} use": optimum_if_used}


def test_partly_struck_cell_keeps_unstruck_text():
    content = create_workbook(ITEMS, values={"B3": create_struck_text("31", " 40")})
    assert run_printed_commands(PACK_COMMAND, content)[1] == {"--struck skip": 60}


def test_irrelevant_hidden_row_is_skipped_silently():
    result = run_cli(*PACK_COMMAND.split(), "-", "--format", "json", text=create_workbook(ITEMS, hidden=[4]))
    assert "Kiln" in result.stdout
    assert "Press" not in result.stdout + result.stderr


def test_second_data_sheet_is_ambiguous():
    content = create_workbook(BOOKINGS, "Guest,Start,End,Fee / Cy,1,4,70")
    assert run_printed_commands("intervals", content)[1] == {"--sheet S0": 300, "--sheet S1": 70}
    assert run_on_table("intervals --ignore S0", content)[0] == 70


def test_hidden_sheet_and_instructions_are_unambiguous():
    content = create_workbook("Type one booking a row", BOOKINGS, ITEMS, hidden_sheets=[2])
    assert run_on_table("intervals", content)[::2] == (300, "")


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NV"])
def test_error_value_is_ambiguous(error):
    table = COSTS.replace("Ann,1", f"Ann,{error}")
    for content in (table, create_workbook(table)):
        assert run_printed_commands("assign", content)[1] == {f"--missing '{error}'": 16}


@pytest.mark.parametrize(
    ("seconds", "expected"), [([65.32, 65.48], [65.32, 65.48]), ([-90, 61], [-90, 61]), ([-5400, 600], [-90, 10])]
)
def test_workbook_durations_are_exact(seconds, expected):
    values = {cell: datetime.timedelta(seconds=value) for cell, value in zip(["B2", "C2"], seconds, strict=True)}
    content = create_workbook("Name,A,B / Ann,1,1", values=values)
    assert [run_on_table(f"assign {flag}", content)[0] for flag in ("--minimize", "--maximize")] == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [("1:05:00,45:30", [2730, 3900]), ("25:00:00,8:30", [510, 1500]), ("-1:30,0:45", [-90, 45])],
)
def test_elapsed_times_share_one_unit(cells, expected):
    assert [
        run_on_table(f"assign {flag}", f"Name,A,B / Ann,{cells}")[0] for flag in ("--minimize", "--maximize")
    ] == expected


def test_interval_durations_share_one_unit():
    assert run_on_table("intervals", "Start,Duration,Fee / 9:00,45:30,5 / 10:00,1:05:00,7")[0] == 12


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Name;A;B / Ann;1.234;950", {"--decimal point": 1.234, "--decimal comma": 950}),
        ("Name\tA\tB / Ann\t1.234\t950", {"--decimal point": 1.234, "--decimal comma": 950}),
        ("Name\tA\tB / Ann\t1,234\t950", {"--decimal point": 950, "--decimal comma": 1.234}),
        ("Name,A,B / Ann,1.234 €,950 €", {"--decimal point": 1.234, "--decimal comma": 950}),
        ("Name,A,B / Ann,8:00:00,7:30", {"--literal": 450}),
        ("Name,A,B / Ann,2 h,45 / Bob,1 h,3 h", {"--literal": 5}),
    ],
)
def test_ambiguous_number_prints_resolving_commands(table, expected):
    assert run_printed_commands("assign", table)[1] == expected


@pytest.mark.parametrize("table", ["Name;A;B / Ann;1.234;950", "Name\tA\tB / Ann\t1.234\t950"])
def test_decimal_ambiguity_names_keyword_argument(table):
    with pytest.raises(ds.InvalidInput, match="decimal='comma'"):
        ds.read_assignment(io.StringIO(table.replace(" / ", "\n")))


def test_date_order_is_ambiguous_only_if_solution_changes():
    table = "Guest,Start,End,Fee / Ann,01/02/2026,03/04/2026,5 / Bob,{},07/07/2026,7"
    optima = run_printed_commands("intervals", table.format("04/03/2026"))[1]
    assert optima == {"--day-first": 7, "--month-first": 12}
    assert run_on_table("intervals", table.format("06/05/2026"))[0] == 12


def test_limit_in_minutes_with_uses_in_seconds_is_rejected():
    table = "Name,Task,Cost,Time,Max / Ann,A,1,0:45:30,1:00:00 / Ann,B,5,0:01:30,1:00:00"
    assert "do not all have seconds" in run_on_table("assign --row-at-most Time=Max", table, status=2)


@pytest.mark.parametrize("option", ["hidden", "struck"])
def test_skipped_column_leaves_no_empty_column(option):
    formatting = {"hidden": ["B"]} if option == "hidden" else {"struck": "B1 B2"}
    content = io.BytesIO(create_workbook("1,7,9 / 6,2,8", **formatting))
    assert ds.read_assignment(content, labels="none", **{option: "skip"}).shape == (2, 2)


def test_struck_run_in_shared_string_is_ambiguous():
    """Excel stores rich text in the shared string table. openpyxl does not, so the test patches the XML."""
    strings = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><t/></si>'
        "<si><r><rPr><strike/></rPr><t>31</t></r><r><rPr><b/></rPr><t>40</t></r></si></sst>"
    )
    content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    replacements = {
        "<v>31</v>": "<v>1</v>",
        'r="B3" t="n"': 'r="B3" t="s"',
        "<Default ": f'<Override PartName="/xl/strings.xml" ContentType="{content_type}"/><Default ',
    }
    with (
        zipfile.ZipFile(io.BytesIO(create_workbook(ITEMS))) as old,
        zipfile.ZipFile(stream := io.BytesIO(), "w") as new,
    ):
        new.writestr("xl/strings.xml", strings)
        for name in old.namelist():
            markup = old.read(name).decode()
            for item in replacements.items():
                markup = markup.replace(*item, 1)
            new.writestr(name, markup)
    assert run_printed_commands(PACK_COMMAND, stream.getvalue())[1]["--struck skip"] == 60
