"""Reports contain no unused input data and no directory name, and they keep labels as text."""

import csv
import io
import re
import shutil
import zipfile
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.comments import Comment
from support.command_line import run_cli, run_cli_json
from support.samples import format_csv

import dualsieve as ds

DATA = Path(__file__).parents[2] / "examples/data"
SUFFIXES = ["txt", "csv", "json", "xlsx", "html"]
#: The command, its rows, and its options. Each table has enough rows for a sparse column to count as remarks.
TABLES = {
    "matrix": ("assign", [["Name", "A", "B", "C"], ["p", 1, 5, 7], ["q", 4, 2, 8], ["r", 6, 9, 3]], ["--minimize"]),
    "pairs": ("assign", [["Name", "Task", "Cost"], ["p", "A", 1], ["p", "B", 5], ["q", "A", 4], ["q", "B", 2]], []),
    "path": ("path", [["From", "To", "Cost"], ["p", "q", 1], ["q", "r", 2], ["p", "r", 9]], []),
    "project": ("path", [["Task", "Duration", "Predecessors"], ["p", 1, ""], ["q", 2, "p"], ["r", 4, "p"]], []),
    "stable": ("stable", [["First", "Second"], ["p", "q"], ["q", "r"], ["r", "s"]], []),
    "intervals": ("intervals", [["Name", "Start", "End", "Fee"], ["p", 1, 3, 5], ["q", 2, 4, 9], ["r", 5, 6, 1]], []),
    "pack": ("pack", [["Item", "Value", "Size"], ["p", 5, 3], ["q", 9, 4], ["r", 2, 2]], ["--at-most", "Size=6"]),
}


@pytest.fixture
def directory(tmp_path):
    (path := tmp_path / "canary-user").mkdir()
    return path


def read_unzipped(path):
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return b"".join(name.encode() + archive.read(name) for name in archive.namelist())


def write_reports(directory, *arguments, suffixes=SUFFIXES, status=0):
    """Return the paths of the reports, and the last run's standard error."""
    paths = [directory / f"report.{suffix}" for suffix in suffixes]
    results = [run_cli(*arguments, "-o", path, status=status) for path in paths]
    return paths, results[-1].stderr


def assert_no_canary(paths):
    assert {path.name: re.findall(rb"(?i).{0,40}canary.{0,20}", read_unzipped(path)) for path in paths} == {
        path.name: [] for path in paths
    }


def add_unused_workbook_parts(book):
    for state in ("hidden", "veryHidden", "visible"):
        sheet = book.create_sheet(f"canary {state}")
        sheet.sheet_state = state
        for row in (["canary a", "canary b"], ["canary c", 1], ["canary d", 2]):
            sheet.append(row)
    book.properties.creator = book.properties.title = "canary property"
    book.worksheets[0]["A2"].comment = Comment("canary comment", "canary author")
    book.worksheets[0].oddHeader.center.text = "canary page header"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", TABLES)
def test_reports_omit_unused_table_parts(layout, suffix, directory):
    command, (header, first, *others), options = TABLES[layout]
    rows = [["canary title"], [], [*header, "Remarks canary", "canary ignored"], [*first, "canary remark", "canary x"]]
    rows += [[*row, "", f"canary cell {index}"] for index, row in enumerate(others)] + [[], ["* canary footnote"]]
    source = directory / f"input.{suffix}"
    if suffix == "csv":
        source.write_text(format_csv(*rows))
    else:
        book = openpyxl.Workbook()
        book.active.title = "canary used"
        for row in rows:
            book.active.append(row)
        add_unused_workbook_parts(book)
        book.save(source)
        options = [*options, "--sheet", "canary used"]
    suffixes = SUFFIXES if suffix == "xlsx" else ["json", "html"]
    paths, stderr = write_reports(directory, command, source, "--ignore", "canary ignored", *options, suffixes=suffixes)
    assert_no_canary(paths)
    assert "Remarks canary" in stderr
    assert all(b"input." + suffix.encode() in read_unzipped(path) for path in paths[-3:])


@pytest.mark.parametrize("job", ["assign", "path", "intervals", "pack", "roster"])
def test_reports_omit_unused_template_parts(job, directory):
    source = directory / "input.xlsx"
    run_cli("template", job, "-o", source)
    assert_no_canary([source])
    book = openpyxl.load_workbook(source)
    for sheet in book:
        sheet["A1"] = "Help: canary help"
        sheet["K2"], sheet["K3"], sheet["M3"] = "Notes canary", "canary note", "canary stray cell"
    book["Settings"]["C3"] = "canary meaning"
    add_unused_workbook_parts(book)
    book.save(source)
    assert "canary hidden" in run_cli(job, source, status=2).stderr
    options = ["--ignore", "unused", *(["--time-limit", "0.2"] if job == "roster" else [])]
    paths, _ = write_reports(directory, job, source, *options, suffixes=["json", "xlsx", "html"])
    assert_no_canary(paths)
    assert all(b"EXAMPLE sheets" in read_unzipped(path) for path in paths)


def test_reports_and_plots_omit_secondary_input_directories(directory):
    shutil.copytree(DATA, directory, dirs_exist_ok=True)
    hours = directory / "crew-hours.csv"
    limits = ["--at-most", f"{hours}=1,000", "--row-at-most", f"{hours}=9"]
    assert_no_canary(write_reports(directory, "assign", directory / "crews.csv", *limits)[0])
    assert run_cli_json("assign", directory / "crews.csv", *limits)["limits"][0]["name"] == "crew-hours.csv"
    infeasible = ["assign", directory / "crews.csv", "--at-most", f"{hours}=1"]
    assert_no_canary(write_reports(directory, *infeasible, suffixes=["json"], status=1)[0])
    plots = [directory / "command.svg", directory / "function.png"]
    stable = ["stable", directory / "conflicts.csv", "--weights", directory / "weights.csv", "--plot", plots[0]]
    ds.plot(ds.read_assignment(directory / "crews.csv"), plots[1])
    assert_no_canary(write_reports(directory, *stable, suffixes=["json"])[0] + plots)


def test_fix_report_omits_directories_and_unused_rows(directory):
    model, solution = directory / "model.mps", directory / "start.sol"
    model.write_text(
        "* canary comment\nNAME model\nROWS\n N cost\n N canary\n G need\nCOLUMNS\n x cost 2 need 1\n x canary 1\n"
        "RHS\n rhs need 1\nBOUNDS\n BV bound x\nENDATA\n"
    )
    solution.write_text("x 1\n")
    result = run_cli("fix", model, "--solution", solution, "--minimize", "--format", "json")
    assert "canary" not in result.stdout
    assert "start.sol" in result.stdout


def test_json_names_standard_input():
    report = run_cli_json("pack", "-", "--at-most", "Size=6", text="Item,Value,Size\np,5,3\nq,9,4\n")
    assert (report["assumptions"], report["warnings"]) == (["read standard input"], [])


class TagCollector(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags = set()
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)


@pytest.mark.parametrize("layout", [*TABLES, "roster"])
def test_labels_stay_text_in_every_format(layout, tmp_path):
    def to_markup(label):
        return f"={label}+1</script><blink>$\\frac$"

    if layout == "roster":
        command, source, options = "roster", tmp_path / "<blink>.xlsx", ["--time-limit", "0.2"]
        run_cli("template", "roster", "-o", source)
        book = openpyxl.load_workbook(source)
        for cell in (cell for sheet in book for row in sheet for cell in row if cell.value in ("Ann", "Early")):
            cell.value, cell.data_type = to_markup(cell.value), "s"
        book.save(source)
    else:
        command, rows, options = TABLES[layout]
        source = tmp_path / "<blink>.csv"
        source.write_text(
            format_csv(*([to_markup(cell) if cell in ("p", "A") else cell for cell in row] for row in rows))
        )
    (records, workbook, page), _ = write_reports(tmp_path, command, source, *options, suffixes=["csv", "xlsx", "html"])
    cells = [cell for row in csv.reader(io.StringIO(records.read_text())) for cell in row if "blink" in cell]
    assert cells and all(cell.startswith("'=") for cell in cells)
    assert b"blink" in read_unzipped(workbook) and not re.search(rb"<f[ >/]", read_unzipped(workbook))
    assert "&lt;blink" in page.read_text() and "blink" not in TagCollector(page.read_text()).tags
    if layout in ("matrix", "path", "intervals"):
        run_cli(command, source, "--plot", tmp_path / "plot.svg")
        assert not [node for node in ElementTree.parse(tmp_path / "plot.svg").iter() if "blink" in str(node.tag)]


@pytest.mark.parametrize(
    ("arguments", "text", "optimum"),
    [
        (["intervals"], "Start,End,Fee,Medical\n1,4,300,secret one\n4,5,200,secret two\n", 500),
        (["pack", "--at-most", "Size=3"], "Value,Size,Private remarks\n5,2,secret one\n4,2,secret two\n", 5),
        (["assign"], "Remarks,Name,Mon,Tue\nsecret one,Ann,3,5\nsecret two,Bob,4,9\n", 9),
    ],
)
def test_remarks_column_is_not_used_as_labels(arguments, text, optimum):
    report = run_cli(*arguments, "-", "--format", "json", text=text).stdout
    assert f'"optimum": {optimum},' in report
    assert "secret" not in report


def test_large_decimal_total_keeps_cents():
    assert "Optimum 12345678901.25 " in run_cli("assign", "-", text="Name,Job\nAnn,12345678901.25\n").stdout
