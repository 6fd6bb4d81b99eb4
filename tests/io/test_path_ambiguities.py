"""Tests of ambiguities in arc lists, distance matrices and task lists."""

import io

import pytest
from support.tables import as_bytes, run_on_table, run_printed_commands

import dualsieve as ds

ROADS = "From,To,Miles / A,B,11 / C,B,23 / C,D,13 / A,D,66"
ENDPOINT_OPTIONS = "--source A --sink D"
UPPER_TRIANGULAR = ",A,B,C,D / A,,11,,66 / B,,,23,50 / C,,,,13 / D,,,,"
DISTANCES = ",A,B,C,D / A,0,2,9,9 / B,2,0,3,9 / C,9,3,0,1 / D,9,9,1,0"
DIRECTIONS = "From,To,Km,Direction / A,B,4,both / B,C,2,backward / A,C,9,both / C,D,3,forward"
REMARKS = "From,To,Km,Remarks / A,B,4, / C,B,2,one way only / A,C,9, / C,D,3,"


@pytest.mark.parametrize(
    ("options", "content", "expected"),
    [
        (ENDPOINT_OPTIONS, ROADS, {"--one-way": 66, "--two-way": 47}),
        ("--source D --sink A", ROADS, {"--one-way": None, "--two-way": 47}),
        (ENDPOINT_OPTIONS, ROADS + " / B,A,11", {"--one-way": 66, "--two-way": 47}),
        (
            f"{ENDPOINT_OPTIONS} --one-way",
            ROADS.replace("Miles", "Minutes saved") + " / B,D,5",
            {"--minimize": 16, "--maximize": 66},
        ),
        ("--source A --sink C", ",A,B,C / A,0,2,0 / B,2,0,3 / C,0,3,0", {"--missing 0": 5, "--literal": 0}),
        (ENDPOINT_OPTIONS, DISTANCES.replace("A,B,C,D", "A,Be,C,D").replace(",0", ","), {"--literal": 9}),
        (f"{ENDPOINT_OPTIONS} --two-way", REMARKS.replace("A,B,4,", "A,B,4,floods"), {"--ignore Remarks": 9}),
        (
            "",
            "Task,Duration,Predecessors,Also after / A,3,, / B,9,, / C,1,A,B",
            {"--ignore 'Also after'": 9, "--column 'predecessors=Also after'": 10},
        ),
        (
            "",
            "WBS,Task,Duration,Predecessors / 1,Phase,8, / 1.1,A,3, / 1.2,B,5,",
            {"--row ignore=1": 5, "--row cost=1": 8},
        ),
    ],
)
def test_printed_commands_give_expected_optima(options, content, expected):
    assert run_printed_commands(f"path {options}", content)[1] == expected


@pytest.mark.parametrize(
    ("options", "content", "expected"),
    [
        (ENDPOINT_OPTIONS, ROADS.replace("66", "40"), 40),
        (f"{ENDPOINT_OPTIONS} --ban C,D", ROADS, 66),
        (ENDPOINT_OPTIONS, UPPER_TRIANGULAR, 47),
        ("--source Depot --sink port", "Tail,Head,Km / DEPOT,Mill,1 / Mill,Port,2 / Depot,Port,9", 3),
        ("--source D --sink A", UPPER_TRIANGULAR, 47),
        (ENDPOINT_OPTIONS, "Från,Till,Längd,Enkelriktad / A,B,11,Nej / C,B,23,Nej / D,C,1,Ja / B,D,50,Ja", 61),
        (f"{ENDPOINT_OPTIONS} --one-way", ROADS.replace("Miles", "Hossz (m)") + " / B,D,5", 16),
        (ENDPOINT_OPTIONS, ROADS.replace("From,To", "Tail,Head"), 66),
        (ENDPOINT_OPTIONS, ROADS.replace("From,To", "Predecessor,Successor"), 66),
        (f"{ENDPOINT_OPTIONS} --maximize", ROADS, 66),
        (f"{ENDPOINT_OPTIONS} --vertices", ROADS, 66),
        (ENDPOINT_OPTIONS, ROADS.replace("11", "-11"), 66),
        (ENDPOINT_OPTIONS, ROADS + " / B,A,12 / D,A,60", 66),
        (ENDPOINT_OPTIONS, DISTANCES.replace("A,B,C,D", "A,Be,C,D"), 6),
        (ENDPOINT_OPTIONS, DIRECTIONS, 12),
        ("--source C --sink A", DIRECTIONS, 6),
        (f"{ENDPOINT_OPTIONS} --two-way", REMARKS, 12),
        ("", "Task,Days,Pred 1,Pred 2 / A,3, / B,9,, / C,1,A,B", 10),
        ("", "Task,Days,Successors / A,3,B,C / B,2 / C,9", 12),
        ("", "From,To,Cost,Direction / a,b,1,north", 1),
        ("", "Task,Days,Predecessors,Due / A,3,,2027-03-01 / B,4,A,2027-03-09", 7),
    ],
)
def test_unambiguous_table_is_read_without_warning(options, content, expected):
    optimum, _, warnings = run_on_table(f"path {options}", content)
    assert (optimum, warnings) == (expected, "")


def test_python_reader_names_directed_keyword():
    with pytest.raises(ds.InvalidInput, match=r"(?s)total 66.*directed=True.*total 47.*directed=False"):
        ds.read_path(io.BytesIO(as_bytes(ROADS)), "A", "D")


def test_python_reader_rejects_cycle_before_ambiguity():
    with pytest.raises(ds.NotAcyclic):
        ds.read_path(io.BytesIO(as_bytes(ROADS + " / D,E,1 / E,A,1")), "A", "D")


@pytest.mark.parametrize("header", ["Pos.,Task", "#,What", "Código,Atividade", "Sorszám,Feladat"])
def test_task_ids_and_names_are_inferred_from_cells(header):
    content = f"{header},Days,Depends on / 10,Dig,4, / 20,Pour,6,10 / 30,Fence,7,"
    assert run_on_table("path --ban Pour", content)[0] == run_on_table("path --ban 20", content)[0] == 7
