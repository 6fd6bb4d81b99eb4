"""Tests that each variant of a table file gives the reference result, or an error that names the cause."""

import datetime
import gzip
import io

import numpy as np
import openpyxl
import pytest

import dualsieve as ds
from dualsieve._io.tables.large_matrix import _MIN_BYTE_COUNT

INF = np.inf
CLEAN = "crew,Zoë,Pier,Café,Mill\nNorth,1200.5,3,,7\nSouth,-2,0,4.25,1\nÉast,6,5,9,8\n"
COSTS = [[1200.5, 3, INF, 7], [-2, 0, 4.25, 1], [6, 5, 9, 8]]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read_content(reader, content, *arguments, **options):
    return reader(io.BytesIO(content.encode() if isinstance(content, str) else content), *arguments, **options)


def create_workbook(*sheets):
    workbook, stream = openpyxl.Workbook(), io.BytesIO()
    for index, rows in enumerate(sheets):
        sheet = workbook.create_sheet(f"S{index}")
        for row in rows:
            sheet.append(row)
    workbook.save(stream)
    return stream.getvalue()


FILE_VARIANTS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "thousands point": SEMICOLONS.replace("1200", "1.200"),
    "thousands space": SEMICOLONS.replace("1200", "1\xa0200").replace("-", "\u2212"),
    "thousands comma": CLEAN.replace("1200.5", '"$1,200.50"'),
    "declared": "sep=;\n" + SEMICOLONS,
    "title": "Costs for March,,,,\n,,,,\n" + CLEAN,
    "title with comma": "Costs, March\nexported today\n\n" + CLEAN,
    "comment": "# 3 crews\n" + CLEAN,
    "gaps": CLEAN.replace("\n", ",,\n\n,,,\n"),
    "margin": "".join("," + line for line in CLEAN.splitlines(True)),
    "spaces": CLEAN.replace(",", " , "),
    "empty corner": CLEAN.removeprefix("crew"),
    "no corner": CLEAN.removeprefix("crew,"),
    "inf": CLEAN.replace(",,", ",Inf,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": create_workbook(
        [["Title"], [], [None, "Zoë", "Pier", "Café", "Mill"], ["North", 1200.5, 3, None, 7]]
        + [[name, *row] for name, row in zip(["South", "Éast"], COSTS[1:], strict=True)]
    ),
}


@pytest.mark.parametrize("variant", FILE_VARIANTS)
def test_file_variants_give_same_matrix(variant):
    notes = []
    assignment = read_content(ds.read_assignment, FILE_VARIANTS[variant], report=notes.append)
    assert assignment.costs.tolist() == COSTS
    assert assignment.find("Éast", "Café") == (2, 2)
    assert len(notes) == 1
    assert "3 x 4 matrix with row and column labels" in notes[0]


@pytest.mark.parametrize(
    ("content", "options", "costs", "last_labels"),
    [
        ("1,2,3\n4,5,6\n7,8,9", {}, [[1, 2, 3], [4, 5, 6], [7, 8, 9]], (3, 3)),
        (",2,3\n4,,6\n7,8,", {}, [[INF, 2, 3], [4, INF, 6], [7, 8, INF]], (3, 3)),
        ("1,x,3\n4,5,6\n7,8,9", {}, [[1, INF, 3], [4, 5, 6], [7, 8, 9]], (3, 3)),
        ("4 1\n2  0\n", {}, [[4, 1], [2, 0]], (2, 2)),
        ("5\n", {"labels": "none"}, [[5]], (1, 1)),
        ("Mon,Tue\n1,2\n3,4", {}, [[1, 2], [3, 4]], (2, "Tue")),
        ("Ann,1,2\nBob,3,4", {}, [[1, 2], [3, 4]], ("Bob", 2)),
        (",1,2\nAnn,5,6\nBob,7,8", {}, [[5, 6], [7, 8]], ("Bob", "2")),
        (",Mon,Tue\n7,5,6\n9,7,8", {}, [[5, 6], [7, 8]], ("9", "Tue")),
        (",0,1\n0,5,6\n1,7,8", {"labels": "both"}, [[5, 6], [7, 8]], ("1", "1")),
        ("a;b\n1.234;2", {"decimal": "comma"}, [[1234, 2]], (1, "b")),
        ("a;b\n1,234;2", {}, [[1.234, 2]], (1, "b")),
        ("1,1,5\n1,2,6\n2,1,7\n2,2,8", {"layout": "list"}, [5, 6, 7, 8], ("2", "2")),
        (" COST (€) ,Worker,Task,note\n5,a,x,\n0,b,y,ok", {}, [5, 0], ("b", "y")),
        ("a,x,5\nb,y,0", {}, [5, 0], ("b", "y")),
        ("p,q,r,s\n1,a,x,5\n2,b,y,0", {"columns": ["q", 3, "S"], "ignore": "p"}, [5, 0], ("b", "y")),
        (create_workbook([[1]], [[2, 3]]), {"sheet": "s1", "ignore": "S0"}, [[2, 3]], (1, 2)),
    ],
)
def test_layout_gives_expected_costs_and_labels(content, options, costs, last_labels):
    assignment = read_content(ds.read_assignment, content, **options)
    assert assignment.costs.tolist() == costs
    assert assignment.costs[assignment.find(*last_labels)] == np.ravel(costs)[-1]


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (ds.read_assignment, "", "empty"),
        (ds.read_assignment, CLEAN.encode() + b"\xe9,1,2,3,4", "line 5.*mixes encodings.*--encoding"),
        (ds.read_assignment, create_workbook([["Notes", "May"]], [[1]]), "which of 2 sheets"),
        (ds.read_assignment, b"\x00\x01\x02\x03" * 9, "zero byte"),
        (ds.read_assignment, ",0,1\n0,5,6\n1,7,8", "line 1.*numeric labels.*labels='both'"),
        (ds.read_assignment, "Sun,Mon,Tue\n7,5,6\n9,7,8", "line 1.*labels='both'.*labels='columns'"),
        (ds.read_assignment, "0,1,2,3\n" + "5,6,7,8\n" * 4, "line 1.*labels='columns'"),
        (ds.read_assignment, "1,1,5\n1,2,6\n2,1,7\n2,2,8", "layout='list'.*layout='matrix'"),
        (ds.read_assignment, "a;b\n1.234;2", "line 2, column 1.*decimal='comma'"),
        (ds.read_assignment, "a\tb\n1,234\t2", "line 2.*decimal='comma'"),
        (ds.read_assignment, "a;b\n1,5;2.5", 'line 2, column 2: "2.5" does not fit'),
        (ds.read_assignment, "$1,€2\n3,4", "another currency"),
        (ds.read_assignment, "1,y,3\n4,5,6\n7,8,9", 'line 1, column 2: the cost "y" is not a number'),
        (ds.read_assignment, "x,0.5,1\n2,5,6\n1,8,9", "numeric labels.*labels='both'"),
        (ds.read_assignment, CLEAN.replace("4.25", "nan"), 'line 3, column 4: the cost "nan"'),
        (ds.read_assignment, CLEAN.replace("4.25", "1_0"), "not a number"),
        (ds.read_assignment, CLEAN.replace("4.25", "-inf"), "line 3, column 4.*write inf"),
        (ds.read_assignment, CLEAN.replace("4.25", "1e999"), "line 3, column 4.*too large"),
        (ds.read_assignment, f"1,{10**18}\n3,4", r"line 1, column 2.*2\*\*53"),
        (ds.read_assignment, CLEAN[:-4], "line 4: has 4 cells.*cut short"),
        (ds.read_assignment, CLEAN.replace("South", "North"), 'line 3.*"North" is a duplicate.*line 2'),
        (ds.read_assignment, CLEAN.replace("Mill", "Pier"), 'column 5.*"Pier" is a duplicate'),
        (ds.read_assignment, CLEAN + "Total,1,2,3,4\n", '"Total" is labelled as a summary'),
        (ds.read_assignment, "a,x,5\nb,y,0\na,x,1", r"line 3: the pair \(a, x\) is a duplicate.*line 1"),
        (ds.read_assignment, "row,col,cost\na,x,5\nb,y,1,5", "line 3.*past the header"),
        (ds.read_assignment, 'a,b\n"1,2\n', "line 2.*never closed"),
        (ds.read_assignment, gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (ds.read_assignment, FILE_VARIANTS["xlsx"][:-200], "not a readable xlsx"),
        (ds.read_assignment, create_workbook([[1, "=A1"], [2, 3]]), "B1 has no saved value"),
        (ds.read_path, "a,b,oops\nb,c,2", 'line 1, column 3: the cost "oops"'),
        (ds.read_path, "a,b,1\nb,c", "line 2.*cut short"),
        (ds.read_path, "a,c,1\nb,c,2", "source could be any of: a, b; give --source"),
        (ds.read_path, "a,b,1\nb,a,2", "cycle: a -> b -> a"),
        (ds.read_path, "p,q,r,s\na,b,3,2", "which column is to be totalled"),
        (ds.read_stable_set, "a,b\nb,b", "line 2.*self-loop"),
        (ds.read_intervals, "start,end\n5,3", "line 2.*ends before it starts"),
        (ds.read_intervals, "start,end\n2026-02-01,2026-02-30", "line 2, column 2.*not a valid date"),
        (ds.read_intervals, "start,end\n13/01/2026,01/14/2026", "column 2.*not a valid date"),
        (ds.read_intervals, "start,end\n9:00,2026-02-03", "not a clock time"),
        (ds.read_intervals, "start,end\n2026-02-01T09:00Z,2026-02-01T10:00", "no time zone"),
    ],
)
def test_error_message_names_location_and_cause(reader, content, message):
    with pytest.raises(ds.InvalidInput, match=f"(?s)^the input.*{message}"):
        read_content(reader, content)


@pytest.mark.parametrize(
    ("start", "end", "options", "expected"),
    [
        ("2026-03-04", "2026-03-04T10:30", {}, ["2026-03-04", "2026-03-04T10:30"]),
        ("04/03/2026", "13/03/2026 9:05", {}, ["2026-03-04", "2026-03-13T09:05"]),
        ("3/4/26 12:15 AM", "3/13/26 1:00 PM", {}, ["2026-03-04T00:15", "2026-03-13T13:00"]),
        ("03/04/2026", "04/04/2026", {"day_first": False}, ["2026-03-04", "2026-04-04"]),
        ("04.03.2026", "05.03.2026", {}, ["2026-03-04", "2026-03-05"]),
        ("4 Mar 2026", '"March 5, 2026"', {}, ["2026-03-04", "2026-03-05"]),
        ("2026-03-04T01:00+02:00", "2026-03-04T00:00Z", {}, ["2026-03-03T23:00", "2026-03-04"]),
    ],
)
def test_date_formats_are_parsed(start, end, options, expected):
    frame = read_content(ds.read_intervals, f"From,To\n{start},{end}", **options).solve().to_frame()
    assert [frame.start[0], frame.end[0]] == [datetime.datetime.fromisoformat(text) for text in expected]


@pytest.mark.parametrize(
    "content",
    [
        "Name,Room,Start Time,END,Fee\na,x,9:00,11:00,5\nb,x,10:30 am,1 pm,4\nc,y,9:00,24:00,3",
        "a,0,2,5,x\nb,1,3,4,x\nc,0,9,3,y",
        "0,2,5,x\n1,3,4,x\n0,9,3,y",
        f"start,end,points\n0,{2**60 + 1},5\n{2**60},{2**61},4\n{2**61},{2**62},3",
        create_workbook(
            [
                ["start", "end", "value"],
                *([datetime.time(a), datetime.time(a + 2), w] for a, w in [(1, 5), (2, 4), (4, 3)]),
            ]
        ),
    ],
)
def test_interval_table_variants_give_same_marginals(content):
    assert read_content(ds.read_intervals, content).marginals().forced.tolist() == [8, 7, 8]


@pytest.mark.parametrize(
    ("edges", "weights"),
    [
        ("a,b\nb,c", "a,2\nb,5\nc,4\nd,1"),
        ("Left;Right\na;b\nc;b", "Vertex;Weight\na;2,0\nb;5\nc;4\nd;1"),
        ("1 2\n2 3", "2\n5\n4\n1"),
        ("u,v\n0,1\n1,2", "weight\n2\n5\n4\n1"),
        ("p edge 4 2\ne 1 2\ne 2 3", "4,1\n3,4\n2,5\n1,2"),
    ],
)
def test_edge_and_weight_file_variants_give_same_marginals(edges, weights):
    assert read_content(ds.read_stable_set, edges, io.StringIO(weights)).marginals().forced.tolist() == [7, 6, 7, 7]


def test_totals_row_is_not_read_as_vertex():
    assert read_content(ds.read_stable_set, "a,b", io.StringIO("a,1\nb,2\nTotal,3")).solve().total == 2


def test_extra_text_column_labels_intervals():
    assert read_content(ds.read_intervals, "guest,start,end\nAnn,1,2\nBob,2,3").find("Bob") == 1


def test_vertex_without_weight_is_named():
    with pytest.raises(ds.InvalidInput, match='line 2, column 2: the vertex "c" has no weight'):
        read_content(ds.read_stable_set, "a,b\nb,c", io.StringIO("a,1\nb,2"))


def generate_large_matrix(format_value, style, row_count=300):
    """Return the file text and the costs that ``float`` parses from its cells."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(row_count, 310)) * 10.0 ** rng.integers(-25, 9, (row_count, 310))
    cells = [[format_value(value) if rng.random() < 0.99 else "" for value in row] for row in values.tolist()]
    expected = [[float(cell or "inf") for cell in row] for row in cells]
    if style != "plain":
        cells = [
            ["", *(f"c{index}" for index in range(310))],
            *([f'"ré {index}"', *row] for index, row in enumerate(cells)),
        ]
    text = "\r\n".join(",".join(row) for row in cells)
    text = "Title\n" + text.replace(",", ";").replace(".", ",") if style == "semicolons" else text
    return text, expected


parametrize_style = pytest.mark.parametrize("style", ["plain", "labelled", "semicolons"])


@pytest.mark.parametrize(
    "format_value", [repr, "{:.18e}".format, "{:.3f}".format, lambda value: str(hash(value) % 10**6)]
)
@parametrize_style
def test_large_matrix_rounding_matches_python_float(format_value, style, monkeypatch):
    text, expected = generate_large_matrix(format_value, style)
    with monkeypatch.context() as patch:
        patch.delattr("dualsieve._io.readers.assignment.open_sheet")  # The fast path must not fall back.
        assignment = read_content(ds.read_assignment, text)
    assert assignment.costs.tolist() == expected
    assert style == "plain" or assignment.find("ré 299", "c309") == (299, 309)


@parametrize_style
def test_error_in_last_row_of_large_matrix_reports_line(style):
    text, _ = generate_large_matrix(repr, style, row_count=60)
    assert len(text) > _MIN_BYTE_COUNT
    for suffix, message in [("x", "is not a number"), ("\r\n1", "cut short")]:
        with pytest.raises(ds.InvalidInput, match=f"line 6[0-3].*{message}"):
            read_content(ds.read_assignment, text + suffix)
