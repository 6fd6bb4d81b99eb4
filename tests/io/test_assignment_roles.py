"""Tests of inferring the row and column roles of an assignment table from its cells."""

import pytest
from support.command_line import run_cli
from support.tables import as_bytes, run_on_table, run_printed_commands

RANKS = "88231,Rossi,Ada,1,2 / 88117,Ferri,Leo,1,2 / 88954,Conti,Eva,1,2"
POLL = "Name,{},Sat,Sun / Tom,{},N,Y / Eva,{},Y,Y / Jo,{},Y,N / Needed,,2,1"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Devis,Transporteur,Tournée,Prix (€),Note / D1,Roux,Nantes,80, / D2,Roux,Lyon,50,hayon / "
            "D3,Petit,Nantes,60, / D4,Petit,Lyon,70,",
            110,
        ),
        (
            "Reviewer ID,Reviewer,Institution,Manuscript,Cost / R1,Chen,NTU,M-1,8 / R1,Chen,NTU,M-2,5 / "
            "R2,Novak,CTU,M-1,6 / R2,Novak,CTU,M-2,7",
            11,
        ),
        (f"Matricola,Cognome,Nome,Pediatria,Chirurgia / {RANKS} / Posti disponibili,,,2,2", 4),
        (f"Matricola,Cognome,Nome,Pediatria,Chirurgia / {RANKS} / ,Capacity,,2,2", 4),
        (POLL.format("Mobile", "07700 900267", "07700 900317", "07700 900493"), 3),
        ("Name,Role,Team,Oven,Till,Bar / Ann,Cook,Red,3,4,5 / Bob,Cook,Blue,4,2,6 / Cy,Host,Red,5,6,3", 8),
        (POLL.format("Age", 34, 51, 28), 3),
    ],
)
def test_roles_are_inferred_from_cells(content, expected):
    assert run_on_table("assign", content)[0] == expected


@pytest.mark.parametrize("command", ["assign", "assign --ignore Matricola"])
def test_row_without_names_is_ambiguous(command):
    content = f"Matricola,Cognome,Nome,Pediatria,Chirurgia / {RANKS} / Letti,,,2,2"
    assert run_printed_commands(command, content)[1]["--row upper=Letti"] == 4


def test_columns_with_different_units_are_not_read_as_matrix():
    content = "Devis,Nom,Trajet,Prix (€),Délai (jours) / D1,A,P,80,3 / D2,A,Q,50,4 / D3,B,P,60,1 / D4,B,Q,70,2"
    optima = run_printed_commands("assign", content)[1]
    assert optima == {"--column 'cost=Prix (€)'": 110, "--column 'cost=Délai (jours)'": 5}


def test_key_columns_with_unknown_headers_are_ambiguous():
    content = "Kod,Kto,Co,Ile,Kiedy / A1,Jan,Dach,8,3 / A2,Jan,Okno,5,4 / A3,Ewa,Dach,6,1 / A4,Ewa,Okno,7,2"
    assert run_printed_commands("assign", content)[1]["--layout list --column cost=Ile --minimize"] == 11


@pytest.mark.parametrize("numbers", [(1, 2, 3), (4711, 4718, 4725)])
def test_names_join_identifiers(numbers):
    content = "Lp.,Pracownik,Spawanie,Tokarka / {},Jan Król,3,9 / {},Ewa Bąk,8,4 / {},Ola Żak,7,6".format(*numbers)
    assert f"{numbers[1]} Ewa Bąk" in run_cli("assign", "-", text=as_bytes(content)).stdout


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Name,Room,Oven,Till / Tom,1.2.a,3,9 / Eva,2.4.b,8,4", {"--ignore Room": 7}),
        ("Name,Oven,Till / Tom,3,ill / Eva,2,4", {"--missing ill": 7}),
        ("Name,Fri,Sat,Sun / Tom,Y,N,Maybe / Eva,N,Y,N / Jo,Y,N,Y", {"--missing Maybe": 3}),
    ],
)
def test_unreadable_cells_print_resolving_command(content, expected):
    assert run_printed_commands("assign", content)[1] == expected


@pytest.mark.parametrize(
    ("command", "content", "option", "optimum"),
    [
        (
            "assign --minimize",
            "Pupil,Class,Art,Go / Al,red,1,2 / Bo,blue,1,2 / Cy,red,2,1 / Férőhely,,2,1",
            "--row 'upper=Férőhely'",
            3,
        ),
        (
            "assign",
            "Field,Area,Rye,Oats,Hops / A,4.5,600,300,900 / B,8.5,800,400,500 / C,6.5,200,700,800",
            "--ignore Area",
            1000,
        ),
        (
            "assign",
            "Name,Sat,Sun / Al,Yes,No / Bo,Yes,Yes / Cy,Yes,Yes / Present,3,2 / Needed,1,1",
            "--row ignore=Present",
            2,
        ),
    ],
)
def test_margin_with_unknown_label_is_ambiguous(command, content, option, optimum):
    assert run_printed_commands(command, content)[1][option] == optimum


def test_last_row_named_as_demand_holds_counts():
    content = "Name,Sat,Sun / Al,1,2 / Bo,3,1 / Cy,2,4 / Stewards needed,2,1"
    assert run_on_table("assign", content)[0] == 4


QUOTES = "Driver,Tour,{},Fee / Ann,North,{},10 / Ann,South,{},20 / Bob,North,{},30 / Bob,South,{},70"


def test_column_with_plural_unit_is_not_key():
    content = QUOTES.format("Notice (days)", 9, 18, 8, 28)
    assert run_on_table("assign --column cost=Fee", content)[0] == 50


def test_date_beside_another_key_column_is_ambiguous():
    content = QUOTES.format("Date", "2026-03-02", "2026-03-03", "2026-03-03", "2026-03-02")
    optima = run_printed_commands("assign", content)[1]
    assert optima["--column column=Tour --ignore Date"] == 50
    assert optima["--column column=Date --column column=Tour"] == 40


def test_codes_among_numbers_suggest_label_column():
    content = "Line,Depot,Yard / 4,3.5,9 / 7A,4,2.5 / 16,6,7"
    assert run_printed_commands("assign", content)[1]["--labels both"] == 6


def test_last_row_of_integers_among_fractions_may_hold_capacities():
    content = "Bus,Depot,Yard / North,1.5,2.5 / South,2.5,4.5 / East,1.5,5.5 / Stalls,2,1"
    assert run_printed_commands("assign", content)[1]["--row upper=Stalls"] == 6.5


def test_vertex_column_has_distinct_cells(tmp_path):
    weights = tmp_path / "weights.csv"
    weights.write_text("Stand,Species,Revenue\n12a,beech,7\n12b,larch,9\n13a,beech,4\n")
    assert run_on_table(f"stable --weights {weights}", "From,To / 12a,12b / 12b,13a")[0] == 11


@pytest.mark.parametrize("fraction", [0, 0.5])
def test_first_column_with_atypical_numbers_is_ambiguous(fraction):
    rows = {
        "Ann,6": (24, 3, 35),
        "Bob,6": (32, 22, 14),
        "Cy,7": (37, 38, 39),
        "Di,7": (15, 34, 36),
        "Ed,5": (29, 19, 31),
    }
    lines = [",".join([start, *(str(cost + fraction) for cost in costs)]) for start, costs in rows.items()]
    optima = run_printed_commands("assign", " / ".join(["Name,Tier,Eastfield,Millbrook,Westgate", *lines]))[1]
    assert optima["--ignore Tier"] == 32 + 3 * fraction


def test_identifier_and_name_are_one_key():
    records = "C1,Ann,Fri,Late,6 / C1,Ann,Sat,Late,9 / C2,Bob,Fri,Late,5 / C2,Bob,Sat,Late,7"
    assert run_on_table("assign", f"Badge no,Colleague,Day,Shift,Pay / {records}")[0] == 13
