"""Tests of the objective constant in files written by GLPK 5.0. The optimum is 9 - 30."""

import io

import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds

LP = r"""\* Problem: m *\

Minimize
 cost: + 6 a + 5 b + 4 c
\* constant term = -30 *\

Subject To
 need: + 2 b + 3 a + 2 c >= 4

Bounds
 0 <= a <= 1
 0 <= b <= 1
 0 <= c <= 1

Generals
 a
 b
 c

End
"""
HEADER = """* Problem:    m
* Class:      MIP
* Rows:       1
* Columns:    3 (3 integer, 3 binary)
* Non-zeros:  3
* Format:     Free MPS
*
"""
MPS = """NAME m
ROWS
 N R0000000
 G need
COLUMNS
 M0000001 'MARKER' 'INTORG'
 a R0000000 6 need 3
 b R0000000 5 need 2
 c R0000000 4 need 2
 M0000002 'MARKER' 'INTEND'
RHS
 RHS1 R0000000 -30 need 4
BOUNDS
 UP BND1 a 1
 UP BND1 b 1
 UP BND1 c 1
ENDATA
"""


@pytest.mark.parametrize("extension", ["lp", "mps"])
@pytest.mark.parametrize("text", [LP, LP.replace("-30", "-3e+01"), HEADER + MPS, (HEADER + MPS).replace("\n", "\r\n")])
def test_glpk_objective_constant_survives_round_trip(tmp_path, text, extension):
    fixing = ds.fix(io.StringIO(text), -21, maximize=False)
    assert fixing.feasible and "constant is -30" in fixing.notes[-1]
    fixing.write(tmp_path / f"out.{extension}")
    assert ds.fix(tmp_path / f"out.{extension}").cutoff == -21


def test_objective_rhs_is_negated_without_glpk_header():
    fixing = ds.fix(io.StringIO(MPS))
    assert (fixing.cutoff, fixing.notes) == (39, [])


def test_explicit_constant_is_not_counted_twice():
    assert ds.fix(io.StringIO(LP.replace("4 c", "4 c - 30"))).cutoff == -21


def test_note_reports_constant_omitted_from_mathprog_model():
    text = HEADER.replace("Rows:       1", "Rows:       2") + MPS.replace("R0000000 -30 ", "")
    (note,) = ds.fix(io.StringIO(text), maximize=False).notes
    assert "left out any constant" in note


def test_conflicting_constants_are_rejected():
    with pytest.raises(ds.InvalidInput, match="constant is 7, but -30"):
        ds.fix(io.StringIO(LP.replace("4 c", "4 c + 7")))


@pytest.mark.parametrize("header", [HEADER, "*<meta origsense='MAX'>\n", "* Objective sense: maximize\n", "MAXIMIZE\n"])
def test_missing_sense_requires_argument(header):
    text = header + MPS.replace(" G need", " L need").replace("R0000000 -30 ", "")
    with pytest.raises(ds.InvalidInput, match="--maximize or --minimize"):
        ds.fix(io.StringIO(text))
    assert ds.fix(io.StringIO(text), maximize=True).upper.tolist() == [0, 1, 1]
    assert ds.fix(io.StringIO(text), maximize=False).upper.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("text", "maximize", "message"),
    [
        (LP, True, "contradicts"),
        (LP.replace("Minimize", "Maximize"), False, "contradicts"),
        (MPS.replace("ROWS", "OBJSENSE\n MIN\nROWS"), True, "contradicts"),
        ("*SENSE:Minimize\n" + MPS, True, "contradicts"),
        ("*SENSE:Maximize\n" + MPS, False, "contradicts"),
        ("* ENCODING=ISO-8859-1\n" + MPS, True, "CPLEX negates"),
        (MPS, "no", "maximize must be"),
    ],
)
def test_contradicting_sense_is_rejected(text, maximize, message):
    with pytest.raises(ds.InvalidInput, match=message):
        ds.fix(io.StringIO(text), maximize=maximize)


def test_sense_flags_set_objective_sense(tmp_path):
    path = tmp_path / "model.mps"
    path.write_text(HEADER + MPS)
    assert "--maximize or --minimize" in run_cli("fix", path, status=2).stderr
    assert "not both" in run_cli("fix", path, "--maximize", "--minimize", status=2).stderr
    assert [run_cli_json("fix", path, flag)["cutoff"] for flag in ("--maximize", "--minimize")] == [-15, -21]
