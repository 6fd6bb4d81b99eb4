"""Encodings, table bounds, long rows, and the fast path for large matrices."""

import io

import pytest
from support.tables import run_on_table, run_printed_commands

import dualsieve as ds
from dualsieve._io.sheets.sheet_loader import open_sheet
from dualsieve._io.source import Source


def create_source(content):
    return Source(io.BytesIO(content.encode() if isinstance(content, str) else content), {})


@pytest.mark.parametrize("row_count", [1, 150_000])
@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Łukasz Wałęsa", "cp1250"),
        ("Jméno,Začátek,Příjem", "cp1250"),
        ("Forlì", "cp1252"),
        ("José Muñoz,£50,Genève", "cp1252"),
        ("Товар,Цена", "cp1251"),
        ("Journée,Hélène,Inès", "mac-roman"),
        ("Forlì", "utf-8"),
        ("Forlì", "utf-16"),
        ("Forlì", "utf-16-le"),
    ],
)
def test_encoding_is_detected(label, encoding, row_count):
    text = "Name,Early,Late\n" + "Bob,3,4\n" * row_count + f"{label},1,2\n"
    source = create_source(text.encode(encoding))
    assert source.text[-50:] == text[-50:]


def test_encoding_option_overrides_detection():
    file = io.BytesIO(",A\nGdańsk,1".encode("cp1250"))
    assert ds.read_assignment(file, encoding="cp1250").find("Gdańsk", "A") == (0, 0)


def test_titles_are_recorded():
    source = create_source("Scores for May\nHigh is good\n\n,Mon,,Tue,\nName,AM,PM,AM,PM\nAnn,1,2,3,4\nBob,4,3,2,1")
    assert open_sheet(source).cells[0].tolist() == ["Name", "Mon AM", "Mon PM", "Tue AM", "Tue PM"]
    assert source.titles == ["Scores for May", "High is good", "Mon", "Tue"]


def test_title_resembling_data_row_is_ambiguous():
    _, optima = run_printed_commands("assign", "Cy,,, / Ann,5,1,7 / Bob,2,6,8")
    assert optima == {"--skip 1": 3, "--skip 0": None}
    assert run_on_table("assign", "Costs,,, / ,1,2,3 / Ann,5,1,7 / Bob,2,6,8")[0] == 3


def test_footnote_resembling_data_row_is_ambiguous():
    table = "Task,A,B,C / Paint the north wall,5,1,7 / Dig,2,6,8 / "
    _, optima = run_printed_commands("assign", table + "Paint the south wall,,,")
    assert optima == {"--row ignore=4": 3, "--literal": None}
    assert run_on_table("assign", table + "All of these prices exclude tax,,,")[0] == 3


def test_long_row_does_not_widen_other_rows():
    rows = "a,b,1\n" * 2000
    assert open_sheet(create_source(rows + "a,b,1" + "," * 10**5)).cells.shape == (2001, 3)
    assert open_sheet(create_source(rows + "a,b,1" + "," * 10**5 + "x")).cells.shape == (2001, 68)
    with pytest.raises(ds.InvalidInput, match="line 2001: has 5,000 cells"):
        open_sheet(create_source(rows + ",".join("1" * 5000)))


def read_large_matrix(last_cell):
    rows = [",".join(["123456.5"] * 200)] * 200
    return ds.read_assignment(io.StringIO("\n".join(rows).removesuffix("123456.5") + last_cell), labels="none")


@pytest.mark.parametrize("cell", ["1-2", "1.2.3", "1 2", "1e", ".", "nan", "1e999", "1,2"])
def test_large_matrix_does_not_truncate_malformed_cell(cell):
    with pytest.raises(ds.InvalidInput, match="line 200"):
        read_large_matrix(cell)


@pytest.mark.parametrize("cell", [".5", "5.", " -2 ", "1E+3", "1e-400", "0.1000000000000000055511151231257827"])
def test_large_matrix_parses_like_python(cell):
    assert read_large_matrix(cell).costs[-1, -1] == float(cell)


def test_warn_keyword_is_accepted_and_missing_bid_is_forbidden():
    assignment = ds.read_assignment(io.StringIO(",A,B\nAnn,No bid,5\nBob,3,1"), warn=pytest.fail)
    assert assignment.solve().total == 8
