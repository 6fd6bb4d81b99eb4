"""The XLSX report, read back with openpyxl."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json
from support.samples import ADVERSARIAL_LABELS, build_answer, format_matrix_csv

import dualsieve as ds
from dualsieve._reports import workbook

DATA = Path(__file__).parents[2] / "examples/data"
CREWS = DATA / "crews.csv"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "out.xlsx"


def test_workbook_sheets_match_json_report(file):
    arguments = ["assign", CREWS, "--gap", "10%", "--top", 2, "--explain", "North,Airport"]
    run_cli(*arguments, "-o", file)
    book = openpyxl.load_workbook(file)
    assert book.sheetnames == ["Summary", "What if", "Plan", "Regrets", "Records", "Solutions"]
    header, *rows = book["Records"].values
    records = run_cli_json(*arguments)["choices"]
    assert [dict(zip(header, row, strict=True)) for row in rows] == records
    plan = [row[:3] for row in book["Plan"].values]
    assert all((record["row"], record["column"], record["cost"]) in plan for record in records if record["chosen"])
    assert ("North", "University", "Airport") in plan
    lines = [line.split(",") for line in CREWS.read_text().splitlines()]
    matrix = list(book["Regrets"].iter_rows(max_row=7))
    assert [cell.value for cell in matrix[0][1:]] == lines[0][1:]
    assert [row[0].value for row in matrix[1:]] == [line[0] for line in lines[1:]]
    colours = {}
    for cell, record in zip((cell for row in matrix[1:] for cell in row[1:]), records, strict=True):
        assert cell.value == record["regret"]
        state = record["chosen"], record["keep"], record["mandatory"], record["cost"] is None
        assert colours.setdefault(cell.fill.fgColor.rgb, state) == state
    assert len(set(colours.values())) == 5


def test_labels_are_stored_as_text(file):
    labels = [*ADVERSARIAL_LABELS, "x\x1by", "_x0041_"]
    costs = [[row * column for column in range(12)] for row in range(12)]
    run_cli("assign", "-", "--explain", "#1", "-o", file, text=format_matrix_csv(costs, labels, labels))
    book = openpyxl.load_workbook(file)
    assert [cell.value for cell in book["Regrets"][1][1:-1]] == [*ADVERSARIAL_LABELS, "x\\x1by"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    with zipfile.ZipFile(file) as archive:
        assert not [name for name in archive.namelist() if b"<f>" in archive.read(name)]
        assert any(b"_x005F_x0041_" in archive.read(name) for name in archive.namelist())


def test_unrepresentable_cell_values_are_sanitized(file):
    labels = ["😀" * 20_000, "#N/A", "\uffff", 2**60]
    workbook.write_workbook(build_answer(ds.StableSet([], [1, 2, 3, 4], labels=labels)), False, True, file)
    long, error, _, large = (row[0] for row in openpyxl.load_workbook(file)["Records"].iter_rows(min_row=2))
    assert len(long.value.encode("utf-16-le")) <= 2 * 32_767
    assert (error.data_type, large.value) == ("s", str(2**60))


def test_sheet_truncation_is_reported(file, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 120)
    monkeypatch.setattr(workbook, "MAX_SHEET_COLUMNS", 10)
    costs = [[row * column for column in range(12)] for row in range(12)]
    notes = run_cli("assign", "-", "--top", 11, "-o", file, text=format_matrix_csv(costs)).stderr
    book = openpyxl.load_workbook(file)
    messages = notes, str(list(book["Plan"].values))
    assert all("120 choices of least regret" in text and "too large for a sheet" in text for text in messages)
    assert (book["Records"].max_row, book["Solutions"].max_row, "Regrets" in book) == (121, 121, False)
    assert sum(row[3] is True for row in book["Records"].values) == 12


def test_times_are_typed_and_bounds_are_marked(file):
    run_cli("intervals", DATA / "bookings.csv", "-o", file)
    assert openpyxl.load_workbook(file)["Records"]["C2"].value == datetime.timedelta(hours=9)
    run_cli("assign", CREWS, "--time-limit", 0, "-o", file)
    cells = [cell for row in openpyxl.load_workbook(file)["Regrets"]["B2:G7"] for cell in row]
    proven = [record["proven"] for record in run_cli_json("assign", CREWS, "--time-limit", 0)["choices"]]
    assert ["≥" not in cell.number_format for cell in cells] == proven


def test_failed_write_preserves_existing_workbook(file, monkeypatch):
    save = openpyxl.Workbook.save

    def save_and_raise(book, path):
        save(book, path)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(openpyxl.Workbook, "save", save_and_raise)
    file.write_text("old")
    assert "No space" in run_cli("assign", CREWS, "-o", file, status=2).stderr
    assert [path.read_text() for path in file.parent.iterdir()] == ["old"]
