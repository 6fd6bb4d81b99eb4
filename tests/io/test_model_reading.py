"""MPS and LP files are read as their writers meant them."""

import io
import re

import numpy as np
import pytest

import dualsieve as ds
from dualsieve._fixing.formats import read_model
from dualsieve._io.models import draft, highs, mps_sections

INF = np.inf
#: Maximise 6a + 5b + 4c with 3a + 2b + 2c <= 4, all binary. The optimum is 9.
MPS = """NAME K
OBJSENSE
    MAX
ROWS
 N value
 L cap
COLUMNS
 a value 6 cap 3
 b value 5 cap 2
 c value 4
 c cap 2
RHS
 rhs cap 4
BOUNDS
 BV bnd a
 BV bnd b
 BV bnd c
ENDATA
"""
LP = "Maximize\n value: 6 a + 5 b + 4 c\nSubject To\n cap: 3 a + 2 b + 2 c <= 4\nBinaries\n a\n b\n c\nEnd\n"
SENSE = "OBJSENSE\n    MAX\n"
FIXED = """NAME          K
OBJSENSE
    MAX
ROWS
 N  value
 L  the cap
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    item a    value                6   the cap              3
    item b    value                5   the cap              2
    item c    value                4   the cap              2
    MARKER    'MARKER'                 'INTEND'
RHS
              the cap              4
BOUNDS
 UP BND 1     item a               1
ENDATA
"""


def read(text):
    return read_model(io.StringIO(text))


def renamed(text, old, new):
    return re.sub(rf"\b{old}\b", lambda _: new, text)


def assert_is_the_knapsack(model):
    assert (model.sign * model.costs).tolist() == [6, 5, 4]
    assert (model.sign, model.offset, model.binary.all()) == (-1, 0, True)
    assert model.system.by_column.toarray().tolist() == [[3, 2, 2]]
    assert (model.system.lower.tolist(), model.system.upper.tolist()) == ([-INF], [4])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (MPS.replace(SENSE, "OBJSENSE MAXIMIZE\n"), None),
        (MPS.replace(SENSE, "OBJSEN\nmaximise\n"), None),
        (SENSE + MPS.replace(SENSE, ""), None),
        (MPS.replace(SENSE, "").replace("ENDATA", "OBJSENSE MAX\nENDATA"), None),
        ("*SENSE:Maximize\n" + MPS.replace(SENSE, ""), "SENSE:Maximize"),
        ("*SENSE:Minimize\n" + MPS, None),
        (MPS.replace("ROWS\n", "OBJNAME\n value\nROWS\n N other\n").replace(" c cap 2", " c cap 2 other 9"), "other"),
        (MPS.replace(" L cap", " L cap\n N other").replace("rhs cap 4", "rhs other 7 cap 4"), "free rows"),
        (re.sub(r"(?m)^( \S.*|ROWS|RHS)$", r"\1  $ a remark, 1 2", MPS), None),
        (MPS.replace("COLUMNS\n", "COLUMNS\n* one\n   * two 2\n $ three\n\n"), None),
        (MPS.replace(" rhs ", " ").replace(" bnd ", " "), None),
        (MPS.replace(" rhs ", " cap ").replace(" bnd ", " a "), None),
        (MPS.replace("rhs cap 4", "rhs cap 4\n other cap 7"), "first set in RHS"),
        (MPS.replace("ENDATA", " UP other a 0\nENDATA"), "first set in BOUNDS"),
        (MPS.replace(" cap 3\n", "\n").replace("RHS", " a cap 0.3D1\nRHS"), None),
        (MPS.replace("ENDATA", "SOS\nQUADOBJ\nENDATA"), None),
        (MPS.lower().replace(" ", "\t"), None),
        (MPS.replace("\n ", "\n"), None),
        (MPS.replace("\n", "\n  "), None),
        (FIXED, "read as binary"),
        (FIXED.replace("3\n", "3.000" + " " * 7 + "K0000009\n"), "read as binary"),
        (FIXED.replace("  4\nBOUNDS", "  4   $ what the bag holds\nBOUNDS"), "read as binary"),
        (LP.replace("2 c <= 4", "2 c + 1 =< 5"), None),
        (LP.replace("3 a + 2 b + 2 c <=", "a+2b- -2*c+\n2e0a <"), None),
        (LP.replace("cap:", "-inf <="), None),
        (LP.replace("Binaries", "Bounds\n a <= 5\n b free\nBinaries"), "held to 0 and 1"),
        (LP.replace("End", "SOS\nGenerals\nEnd \\ done"), None),
        (LP.replace("\n ", " ").replace("Subject To", "s.t.").replace("Maximize", "MAX"), None),
        ("\\ ROWS\n" + renamed(LP, "a", "ROWS"), None),
    ],
)
def test_ways_to_write_one_model(text, note):
    model = read(text)
    assert_is_the_knapsack(model)
    assert any(note in line for line in model.notes) if note else not model.notes
    assert ds.fix(io.StringIO(text)).cutoff == 9


@pytest.mark.parametrize("word", ["name", "NAME", "OBJSENSE", "RHS", "ENDATA", "SOS", "QSECTION", "max", "$x", "1"])
@pytest.mark.parametrize("old", ["b", "rhs", "cap", "bnd", "value"])
def test_any_word_is_a_name_in_mps(old, word):
    assert_is_the_knapsack(read(renamed(MPS, old, word)))


@pytest.mark.parametrize(
    "name",
    [
        *["x[0]", "x[Ann,Mon]", "x[New York,-1]", "x[9:30]", "x(a-b)", "x_('p',_1)", "é", "e1", "a/b", "x[1][2].y"],
        *["bin", "end", "End", "st", "max", "bounds", "free", "inf", "info", "sos", "Binaries"],
    ],
)
def test_any_word_is_a_name_in_lp(name):
    model = read(renamed(renamed(LP, "b", name), "cap", name))
    assert_is_the_knapsack(model)
    assert (model.names[1], model.lp.row_names_) == (name, [name])


@pytest.mark.parametrize("name", ["bin", "end", "gen", "st"])
def test_a_heading_word_in_a_list_that_is_not_indented(name):
    assert_is_the_knapsack(read(renamed(LP.replace("\n ", "\n"), "b", name)))


def test_a_negative_upper_bound_frees_the_lower_one():
    text = "NAME\nROWS\n N o\n G r\nCOLUMNS\n p o 3 r 4\n s o 1 r 1\nRHS\n v r -1\nBOUNDS\n BV b p\n UP b s -2\nENDATA"
    assert ds.fix(io.StringIO(text)).cutoff == -2
    assert "negative upper bound" in read(text).notes[0]


@pytest.mark.parametrize(
    ("records", "domain"),
    [
        ([], (0, 1, "kInteger")),
        (["LO b x 2"], (2, INF, "kInteger")),
        (["MI b x"], (-INF, INF, "kInteger")),
        (["UI b x -2"], (-INF, -2, "kInteger")),
        (["UP b x -2", "LO b x -5"], (-5, -2, "kInteger")),
        (["UP b x 0"], (0, 0, "kInteger")),
        (["UP b x 1e30"], (0, INF, "kInteger")),
        (["BV b x 1", "FX b x 1"], (1, 1, "kInteger")),
        (["FR b x", "UP b x 3"], (-INF, 3, "kInteger")),
        (["LO b x 2", "SC b x 7"], (2, 7, "kSemiInteger")),
        (["LO b x 2", "SC b x"], (2, INF, "kSemiInteger")),
    ],
)
def test_bounds_of_a_marked_column(records, domain):
    bounds = "".join(f" {record}\n" for record in records)
    lp = read(f"ROWS\n N o\nCOLUMNS\n m 'MARKER' 'INTORG'\n x o 1\n m 'MARKER' 'INTEND'\nBOUNDS\n{bounds}ENDATA").lp
    assert (lp.col_lower_[0], lp.col_upper_[0], lp.integrality_[0].name) == domain


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [("L", -3, (1, 4)), ("G", -3, (4, 7)), ("E", 3, (4, 7)), ("E", -3, (1, 4)), ("L", 0, (4, 4))],
)
def test_ranges_hold_even_before_the_right_sides(kind, width, sides):
    system = read(MPS.replace(" L cap", f" {kind} cap").replace("RHS", f"RANGES\n r cap {width}\nRHS")).system
    assert (*system.lower, *system.upper) == sides


def test_lp_ranges_constants_and_bounds():
    model = read(
        "min\n 2 + x + y + z + x + 3\nst\n -2 <= x - y + 1 <= 4\n 5 >= z >= 1\n none: >= -1\n 0 <= 1\n"
        "bounds\n 5 >= x >= -1\n -INF <= y\n 2 = z\nend"
    )
    assert (model.offset, model.costs.tolist()) == (5, [2, 1, 1])
    assert (model.system.lower.tolist(), model.system.upper.tolist()) == ([-3, 1, -1, -INF], [3, 5, INF, 1])
    assert (model.box.lower.tolist(), model.box.upper.tolist()) == ([-1, -INF, 2], [5, INF, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("MAX", "BEST"), 'line 2.*sense is "BEST"'),
        (MPS.replace("cap 3", "cap 3,5"), 'line 8.*"3,5" is not a number'),
        (MPS.replace("cap 3", "cap " + "1" * 100_000 + "x"), "line 8.*not a number"),
        (MPS.replace("cap 3", "cap nan"), "line 8.*not a number"),
        (MPS.replace("cap 3", "cup 3"), 'line 8.*no row "cup"'),
        (MPS.replace("cap 3", "cap"), "line 8.*rows with their values"),
        (MPS.replace("c value 4", "c cap 4"), '"c" has two entries in row "cap"'),
        (MPS.replace("c cap 2", "c value 2"), '"c" has two entries in row "value"'),
        (MPS.replace(" L cap", " L cap\n G cap"), "line 7.*same name"),
        (MPS.replace("cap 4", "cap 4 cap 5"), "line 13.*two different values"),
        (MPS.replace("BV bnd c", "UP bnd c 1\n UP bnd c 2"), "line 18.*two different upper"),
        (MPS.replace("BV bnd c", "XX bnd c 1"), "line 17.*kind of bound"),
        (MPS.replace("ROWS", "OBJNAME cap\nROWS"), "OBJNAME"),
        (MPS.replace(" N value", " N value 2 1 0 0"), "several objectives"),
        (MPS.replace("RHS", " s 'MARKER' 'SOSORG'\nRHS"), "SOSORG"),
        (MPS.replace("ENDATA", "QUADOBJ\n a a 1\nENDATA"), "line 18.*quadratic"),
        (MPS + "NAME\nQMATRIX\n a a 1\nENDATA", "quadratic"),
        (MPS + MPS, "follows ENDATA"),
        (MPS.replace("ENDATA", ""), "cut short"),
        (MPS.replace("cap 3", "cap 1e16"), 'column "a" in row "cap"'),
        (MPS.replace("value 6", "value 1e30"), '"a" has an infinite cost'),
        (FIXED.replace("3\n", "x\n"), 'line 9.*"x" is not a number'),
        (LP.replace("End", ""), "cut short"),
        (LP + LP, "line 10.*after"),
        (LP.replace("3 a", "3,5 a"), "line 4"),
        (LP.replace("+ 2 b", "2 b"), "line 4"),
        (LP.replace("<= 4", "<= 4 a"), "line 4.*right side"),
        (LP.replace("3 a", "3 a * b"), "line 4.*quadratic"),
        (LP.replace("cap:", "cap: a = 1 ->"), "line 4.*indicator"),
        (LP.replace("cap:", "cap: 1 >="), "same way"),
        (LP.replace("Binaries", "Lazy Constraints\n a <= 0\nBinaries"), "line 5.*lazy"),
        (LP.replace("End", "General Constraints\n g: a = MAX ( b , c )\nEnd"), "general constraints"),
        (LP.replace("Maximize", "Maximize multi-objectives"), "several objectives"),
        (renamed(LP.replace("\n ", "\n"), "b", "Generals"), "may be a heading"),
        ("max: 3x + 2y;\nc1: x + y <= 4;", "lp_solve"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(ds.InvalidInput, match=message):
        read(text)


@pytest.mark.parametrize("text", [MPS, FIXED, LP])
def test_a_damaged_file_is_read_or_refused(text):
    rng = np.random.default_rng(0)
    words = re.findall(r"\S+|\s+", text)
    refused = 0
    for _ in range(300):
        damaged = list(words)
        for place in rng.integers(len(words), size=2):
            damaged[place] = rng.choice([*words, "", "$", "*", "-", "[", "inf", "1e999", ":"])
        try:
            read("".join(damaged))
        except ds.InvalidInput:
            refused += 1
    assert 100 < refused < 300


def test_a_parser_that_lost_a_line_is_caught(monkeypatch):
    records = mps_sections.Section.records
    monkeypatch.setattr(
        mps_sections.Section, "records", lambda *given: (line for line in records(*given) if line[0] != 11)
    )
    with pytest.raises(ds.InvalidInput, match="smaller than the file: 5 of its 6 entries"):
        read(MPS)


def test_a_parser_that_lost_a_row_is_caught(monkeypatch):
    monkeypatch.setattr(draft.Draft, "add_row", lambda *_: None)
    with pytest.raises(ds.InvalidInput, match="smaller than the file: 0 of its 1 rows"):
        read(LP)


def test_an_entry_that_highs_dropped_is_caught(monkeypatch):
    monkeypatch.setattr(highs, "_SMALLEST", 1e-14)
    with pytest.raises(ds.InvalidInput, match="smaller than the file: 2 of its 3 entries"):
        read(LP.replace("3 a", "1e-13 a"))


def test_the_layout_that_highs_writes():
    """Its short headings stand over empty sections, even where a column has the same name."""
    model = read("min\n obj: +1 gen +1 bin  +3\nst\n c: +1 gen >= +1\n e: >= -1\nbounds\nbin\n bin\ngen\nsemi\nend\n")
    assert (model.names, model.integer.tolist(), model.offset) == (["gen", "bin"], [False, True], 3)
