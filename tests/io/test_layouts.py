"""Tests of layout variants of cost tables, booking lists and task lists. In the test data, " / " is a line break."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from support.command_line import run_cli_json
from support.oracle import ROUNDS
from support.tables import as_bytes, run_on_table, run_printed_commands

import dualsieve as ds
from dualsieve._applications.assignment import load_pairs
from dualsieve._applications.intervals import load_intervals
from dualsieve._applications.path import load_path
from dualsieve._applications.stable_set import load_stable_set
from dualsieve._io.source import Source, open_source

COSTS_3X3 = "Name,Early,Late,Night / Ann,5,1,3 / Bob,2,4,3 / Cy,4,4,1"
COSTS_2X2 = "Name,Early,Late / Ann,50,10 / Bob,20,40"
TASKS = "Task,Duration,Predecessors / A,3, / B,5,A / C,10,A"
DISTANCES = ",A,B,C,D / A,0,2,9,9 / B,2,0,3,9 / C,9,3,0,1 / D,9,9,1,0"
CABINS = "Name,Cabin,Start,End,Fee / A,Oak,9:00,11:00,300 / B,Elm,10:00,12:00,200 / C,Oak,10:00,11:00,50"
BED = "browser position chr1:1-9 / track name=x / chr1 0 5 a 0 + 7 / chr1 4 9 b 0 + 9 / chr2 0 5 c 0 + 1"


def create_workbook(rows, *merged):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cells in merged:
        workbook.active.merge_cells(cells)
    stream = io.BytesIO()
    workbook.save(stream)
    return stream.getvalue()


def build_cases(command, *rows):
    return [
        pytest.param(f"{command} {flags}", *rest, id=f"{command}-{index}") for index, (flags, *rest) in enumerate(rows)
    ]


NINE, ELEVEN = datetime.time(9), datetime.time(11)
WEEKDAY_COSTS = "Name,Mon,Tue,Wed / Ann,14,22,31 / Bob,25,12,27 / Cy,19,28,16"
NUMBERED_TASKS = "Task,Duration,Predecessors / 1,A,3, / 2,B,5,1 / 3,C,4,1"


def append_column(header, *cells):
    """Return ``WEEKDAY_COSTS`` (optimum 42) with an extra column of ``header`` and ``cells``."""
    return " / ".join(f"{line},{cell}" for line, cell in zip(WEEKDAY_COSTS.split(" / "), [header, *cells], strict=True))


UNAMBIGUOUS = [
    *build_cases(
        "assign",
        ("", append_column("Staff ID", 1, 2, 3), 42, '"Staff ID" unused'),
        ("", append_column("Pers.-Nr.", 7, 3, 9), 42, '"Pers.-Nr." unused'),
        ("--maximize", append_column("Teléfono", 612345678, 698765432, 611222333), 84, '"Teléfono" unused'),
        ("", "Name,Haifa,Tel Aviv / Ann,1,5 / Bob,4,2", 3, "2 x 2"),
        ("", "Name,A,B,Spare / Ann,1,5,999 / Bob,4,2,999 / Cy,3,3,999", 1002, "3 x 3"),
        ("", "#,Name,Early,Late / 1,Ann,50,10 / 2,Bob,20,40", 30, "2 x 2"),
        ("", WEEKDAY_COSTS.replace("Wed", "Wed / ,30,31,1"), 42, "joined to the header"),
        ("", "March,2,3,4 / " + WEEKDAY_COSTS, 42, "joined to the header"),
        ("", WEEKDAY_COSTS.replace("Cy", "Name,Mon,Tue,Wed / Cy"), 42, "repeated header line skipped (line 4)"),
        ("", WEEKDAY_COSTS + " / * in pounds,,, / Prepared by,Jo,,", 42, "2 footnote lines"),
    ),
    *build_cases(
        "intervals",
        ("", "Name,Phone,Start,End / A,5550123,9:00,11:00 / B,5550456,10:00,12:00", 1, '"Phone" unused'),
        (
            "--ignore Guests",
            "Guest,Check-in,Nights,Guests,Total / A,2026-03-02,3,2,300 / B,2026-03-04,2,4,250",
            300,
            '"Total"',
        ),
        ("", "Day,Date,Start,End,Fee / Mon,2026-03-02,9:00,11:00,1 / Mon,2026-03-09,9:00,11:00,2", 3, 'day "Date"'),
        ("", "Name,Start (UTC),End (CET),Fee / A,9:00,11:00,10 / B,10:00,12:00,20", 30, "in UTC"),
        ("", "Name,Time,Fee / A,9-11am,10 / B,11-1pm,20 / C,12-2pm,25 / D,1-3pm,7", 37, "4 intervals"),
        ("", "Team,Kick-off,Finish,Charge / A,9:00,11:00,10 / B,10:00,12:00,20", 20, 'start "Kick-off"'),
        ("--row ignore=3", "Start,End,Fee,Status / 1,3,10,booked / 2,4,20,cancelled", 10, "ignored"),
    ),
    *build_cases(
        "path",
        *(("", f"{sign},{NUMBERED_TASKS}", 8, f'id "{sign}"') for sign in ("#", "N°", "№")),
        ("", f"ID,{NUMBERED_TASKS} / ,Total,12,", 8, "skipped as sums"),
        ("", "Task,Duration,Predecessors / A,3 days?, / B,5 days,A", 8, "in days"),
        ("", "Task,Duration,Predecessor 1,Predecessor 2 / A,3,, / B,9,, / C,1,A,B", 10, "links from 2 columns"),
    ),
    *build_cases(
        "intervals",
        (
            "",
            "Name,Room,Date,Start,End,Fee / Choir,Hall,2026-03-02,9:00,11:00,120 / Yoga,Hall,2026-03-03,9:00,11:00,60",
            180,
            'day "Date"',
        ),
        (
            "",
            "Name,Date,Start,End,Fee / A,02/03/2026,9:00,11:00,5 / B,3/3/2026,9:00,11:00,4 / C,2/3/26,10:00,11:00,1",
            9,
            "2 groups",
        ),
        ("", "Name,Date,Start,End,Fee / A,02/03/2026,9:00,11:00,5 / B,02/03/2026,10:00,11:00,4", 5, '"Date" unused'),
        (
            "",
            "Name,Room,Day,Start,End,Fee / A,X,Mon,9:00,11:00,5 / B,X,Tue,9:00,11:00,4 / C,X,Monday,9:00,10:00,1",
            9,
            "day",
        ),
        (
            "",
            "Name,Room,When,Start,End,Fee / A,X,Mon,22:00,6:00,5 / B,X,Tue,5:00,11:00,4 / C,X,Tue,22:00,23:00,1",
            6,
            "next day",
        ),
        (
            "",
            "Name,Date,Start,End,Fee / A,2026-03-02,22:00,6:00,5 / B,2026-03-03,5:00,9:00,4",
            5,
            "1 end on the next day",
        ),
        ("", "Name,Date,Start,End,Fee / A,2026-03-02,9,11,5 / B,2026-03-03,9,11,4", 9, 'day "Date"'),
        (
            "",
            "Kurs;Raum;Datum;Beginn;Ende;Gebühr / "
            "A;Saal;2. März 2026;9.00 Uhr;11.00 Uhr;1,5 / "
            "B;Saal;3. März 2026;9.00 Uhr;11.00 Uhr;2",
            3.5,
            'group "Raum"',
        ),
        (
            "",
            "Nom;Salle;Jour;Début;Fin;Prix / "
            "A;Bleue;lundi;9h;11h30;5 / "
            "B;Bleue;mardi;9h;11h;4 / "
            "C;Rouge;lundi;9h;10h;1",
            10,
            "3 groups",
        ),
        (
            "",
            "Evento,Fecha de inicio,Hora de inicio,Fecha de fin,Hora de fin,Precio / "
            "A,2 de marzo de 2026,9:00,3 de marzo de 2026,10:00,5 / "
            "B,3 de marzo de 2026,10:00,3 de marzo de 2026,11:00,4",
            9,
            "end-day",
        ),
        (
            "",
            "Client,Chambre,Arrivée,Départ,Prix / A,1,2026-03-02,2026-03-05,5 / B,2,2026-03-02,2026-03-04,4",
            9,
            'start "Arrivée"',
        ),
        (
            "",
            "Name,Start Date,Start Time,End Date,End Time,Fee / "
            "A,2026-03-02,9:00,2026-03-03,8:00,5 / "
            "B,2026-03-02,15:00,2026-03-02,16:00,4 / "
            "C,2026-03-03,9:00,2026-03-03,10:00,1",
            6,
            'end-day "End Date"',
        ),
        (
            "--column group=Location",
            "Name,Location,Start,End,Fee / A,Oak,9:00,11:00,300 / B,Elm,10:00,12:00,200",
            500,
            'group "Location"',
        ),
        ("", "Name,Building,Room,Start,End,Fee / A,N,1,1,3,3 / B,S,1,2,4,2", 5, 'site "Building"'),
        ("", "Start,End,Price,Total price / 1,4,100,300 / 2,4,125,250", 300, 'weight "Total price"'),
        ("", "Name,Start,Duration,Fee / A,1,4,300 / B,4,6,200", 300, "duration"),
        ("", "Name,Start,Duration,Fee / A,9:00,90,300 / B,10:00,30,200", 300, "in minutes"),
        (
            "",
            "Name,Date,Time,Length,Fee / "
            "A,2026-03-02,9:00,1h30,3 / "
            "B,2026-03-02,10:15,45 min,2 / "
            "C,2026-03-02,11:00,0:30,2",
            5,
            "duration",
        ),
        ("", "Guest,Check-in,Nights,Price / A,2026-03-02,2,3 / B,2026-03-03,1,2 / C,2026-03-04,1,1", 4, '"Nights"'),
        ("--duration-unit minutes", "Start,Duration / 9:00,7 / 9:10,50", 2, "duration"),
        ("", "Name,Day,Time,Fee / A,Mon,9:00-11:00,3 / B,Mon,10:00 - 12:00,2 / C,Tue,9:00-10:00,1", 4, "Start of Time"),
        ("", "Name,Room,Start,End,Fee / A,Hall,1,3,300 / B,hall,2,4,200", 300, '"Hall" and "hall"'),
        ("", "Name,Start,End,Fee / A,14:00 CET,15:00 CET,3 / B,14:30 CET,16:00 CET,2", 3, "all in CET"),
        ("", "Name,Start,End,Fee / A,14:00 CET,15:00 CET,3 / B,14:00 GMT,15:00 GMT,2", 5, "in UTC"),
        (
            "",
            "Name,Date,Start,End,Time zone,Fee / "
            "A,2026-07-01,15:00,16:00,Europe/Paris,3 / "
            "B,2026-07-01,9:00,10:00,America/New_York,2",
            3,
            'zone "Time zone"',
        ),
        ("", "Name,Start,End,Fee,Notes / A,1,3,3,paid / B,3,4,2,due / Total,,,5,", 5, 'row "Total" skipped as sums'),
        ("", "Name,Start,End,Fee / A,1,3,3 / B,3,4,2 / Kokku,,,5 /  / Fees exclude VAT, and cleaning", 5, "footnote"),
        ("", "Name,Start,End,Fee / A,1,3,n/a / B,2,4,2", 2, "not available"),
        ("", "Name,Start,Duration / ,,(min) / A,9:00,7 / B,9:10,50", 2, "units line"),
        ("", "Start Date,Start Time,End Date,End Time / 46083,9:00,46084,8:00 / 46084,7:00,46084,9:00", 1, "end-day"),
        ("", "Room,Start,End / Oak.,1,3 / OAK,2,4", 1, "are one"),
        ("", "Week,Day,Start,End / 1,Mon,9:00,10:00 / 2,Mon,9:00,10:00", 2, '"Week"'),
        ("--column group=Cabin", CABINS, 500, 'group "Cabin"'),
        ("--ignore cabin", CABINS, 300, '"Cabin" ignored'),
        ("--ignore A --ignore 2", CABINS, 200, 'row "A" ignored'),
        ("--inclusive", "Start,End,Fee / 2026-03-04,2026-03-04,3 / 2026-03-03,2026-03-05,2", 3, "end included"),
        ("--columns 2,3,7", BED, 10, "2 chromosomes"),
        ("--ignore score", BED, 2, "each of weight 1"),
        (
            "",
            create_workbook(
                [["Room", "Start", "End", "Fee"], ["Hall", 1, 3, 3], [None, 2, 4, 2], ["Den", 1, 2, 1]], "A2:A3"
            ),
            4,
            "merged",
        ),
        (
            "",
            create_workbook(
                [["Name", "Time", None, "Fee"], [None, "From", "To"], ["A", NINE, ELEVEN, 3], ["B", NINE, ELEVEN, 2]],
                "A1:A2",
                "B1:C1",
                "D1:D2",
            ),
            3,
            "header",
        ),
    ),
    *build_cases(
        "assign",
        ("--upper 2", COSTS_3X3 + " / Subtotal,11,9,7", 4, 'row "Subtotal" skipped as sums'),
        ("", COSTS_3X3 + " / Kokku,11,9,7", 4, '"Kokku" skipped as sums'),
        ("", COSTS_3X3 + " / ,11,9,7", 4, "line 5 skipped as sums"),
        ("--upper 2", COSTS_3X3 + " / Keskmine,3.67,3,2.33", 4, "skipped as means"),
        ("--upper 2", COSTS_3X3 + " / Summe,11,9,7 / Ø,3.7,3,2.3", 4, '"Ø" skipped as means'),
        (
            "--maximize",
            "Name,Early,Late,Night,Kokku / Ann,5,1,3,9 / Bob,2,4,3,9 / Cy,4,4,1,9 / Kokku,11,9,7,27",
            12,
            'column "Kokku"',
        ),
        ("--maximize", "Staff,Early shift,Late shift,Total hours / Ann,5,1,6 / Bob,2,4,6", 9, '"Total hours" skipped'),
        (
            "--upper 9",
            "Name,A,B / Ann,5,1 / Bob,2,4 / Team 1 total,7,5 / Cy,4,4 / Team 2 total,4,4 / Total,11,9",
            7,
            "3 x 2",
        ),
        ("--row cost=Kokku --upper 2", COSTS_3X3 + " / Kokku,11,9,7", 11, "4 x 3"),
        ("", COSTS_3X3 + " / Max Weber,1,1,1", 3, "4 x 3"),
        ("", "Name,A,B,C / Ann,1,2,3 / Max,20,40,70", 22, "2 x 3"),
        ("", COSTS_2X2 + " / Needed,1,1", 30, 'row "Needed" as the columns\' counts'),
        ("", COSTS_2X2 + " / Cy,30,30 / Di,60,60 / Bedarf,2,1", 60, "rows take from 0 to 1"),
        ("", COSTS_2X2 + " / Cy,30,15 / Min,0,0 / Max,2,1", 60, "greatest counts"),
        ("--upper 2", COSTS_3X3 + " / Min,2,1,1 / Max,5,4,3", 4, "skipped as extremes"),
        ("", "Name,A,B / Min,5,1 / Max,2,4 / Som,9,9", 3, "3 x 2"),
        ("--maximize", "Name,A,B / Ann,5,1 / Bob,2,4 / Suma,7,5", 9, "skipped as sums"),
        ("", "Ann,9:00,6 / Bob,10:00,1", 7, "2 pairs"),
        ("--maximize", "Late,Early,Name / 20%,80%,Ann / 70%,50%,Bob", 1.5, '"Name" as the row labels'),
        ("", COSTS_2X2 + " / Needed,1.00,1.00", 30, "counts"),
        ("", COSTS_2X2 + " / Cooks needed,0,2", 50, "counts"),
        ("--maximize", COSTS_2X2 + " / Kokku,70,50", 90, "skipped as sums"),
        ("", "ID,Name,Early,Late / 1,Ann,50,10 / 2,Bob,20,40", 30, "as the row labels"),
        ("", "Name,Early,Late,Notes / Ann,50,10,prefers late / Bob,20,40", 30, '"Notes" unused'),
        ("", "Name,Early,Late / Ann,50,10,on leave in May / Bob,20,40", 30, "unused"),
        ("", "Name,Shift,Cost / Ann,Early,1 / Bob,early,2", 1, "1 column"),
        ("--row count=Tarve", COSTS_2X2 + " / Tarve,0,2", 50, "counts"),
        ("", "Name,Early,Late,Max shifts / Ann,50,10,1 / Bob,20,40,1", 30, "rows' greatest counts"),
        ("", "Name,Early,Late,Night,Max shifts / Ann,1,1,1,2 / Bob,5,6,7,2", 7, "columns take 1"),
        ("", "Name,Early,Late,Max shifts / Ann,10%,20%,2 / Bob,50%,70%,1 / Staff needed,2,1,", 0.8, "percents"),
        ("", "Name,Shift,Cost,Max shifts / Ann,E,1,2 / Ann,L,1,2 / Bob,E,5,1 / Bob,L,5,1", 2, "row-upper"),
        ("--lower Early=2 --lower Late=1", COSTS_3X3, 7, "3 x 3"),
        ("", create_workbook([["Name", "Early", "Late"], ["Ann", 1], ["Bob", 2, 9]], "B2:C2"), 3, "1 merged cell"),
        (
            "--force 'Ann,Tue PM' --minimize",
            create_workbook(
                [
                    ["Rota"],
                    ["Name", "Mon", None, "Tue"],
                    [None, "AM", "PM", "AM", "PM"],
                    ["Ann", 1, 2, 3, 4],
                    ["Bob", 9, 8, 7, 6],
                ],
                "A1:E1",
                "A2:A3",
                "B2:C2",
                "D2:E2",
            ),
            11,
            "joined to the header",
        ),
        (
            "--force 'Ann,Tue PM'",
            ",Mon,,Tue, / Name,AM,PM,AM,PM / Ann,1,2,3,4 / Bob,9,8,7,6",
            11,
            "joined to the header",
        ),
        (
            "",
            create_workbook([["Team", "Name", "Early", "Late"], ["Red", "Ann", 5, 1], [None, "Bob", 2, 4]], "A2:A3"),
            3,
            "as the row labels",
        ),
        *[
            ("", f"Name,Early,Late / Ann,5,{mark} / Bob,2,4", 9, "not available")
            for mark in ("n/a", "x", "-", "N/A", "k.A.", "—")
        ],
        ("", "Name,Early,Late / Ann,x,1 / Bob,2,x", 3, "not available"),
        ("", "-,1,5 / 2,-,9 / 7,3,-", 10, "without labels"),
        ("--missing busy", "Name,Early,Late / Ann,5,busy / Bob,2,4", 9, '"busy"'),
        ("--maximize", "Name,Early,Late / Ann,80%,20% / Bob,50%,70%", 1.5, "percents"),
        ("--maximize", "80%,20% / 50%,70%", 1.5, "2 x 2"),
        ("", "Name,Early,Late / Ann,(50),10 / Bob,20,40", -10, "brackets"),
        ("", "Name,9:00,10:00 / Ann,0:45,1:30 / Bob,1:00,0:20", 65, "last field"),
        ("", "Name,Early,Late / Ann,50 EUR,10 EUR* / Bob,20 EUR,40 EUR / * agreed in May,,", 30, "1 footnote line"),
        ("", COSTS_2X2 + " / Source: payroll", 30, "footnote"),
        ("", "Name,Team,Early,Late / Ann,Red,50,10 / Bob,Red,20,40", 30, 'column "Team" unused'),
        ("", "| Name | Early | Late | / |---|---|---| / | Ann | 50 | 10 | / | Bob | 20 | 40 |", 30, "rule"),
        (
            "--ignore Hours",
            "Name,Shift,Hours,Cost / Ann,Early,8,50 / Ann,Late,6,10 / Bob,Early,8,20 / Bob,Late,6,40 / Total,,28,120",
            30,
            '"Hours" ignored',
        ),
        (
            "--ignore Stunden",
            "Name;Schicht;Stunden;Kosten / Ann;Früh;8;50 / Ann;Spät;6;10 / Bob;Früh;8;20 / Bob;Spät;6;n.v.",
            30,
            'cost "Kosten"',
        ),
        ("", "Name,Day,Shift,Cost / Ann,Mon,Early,1 / Bob,Tue,Early,2", 3, "2 columns"),
        ("--bound 1,000", COSTS_2X2, 30, "--bound 1,000 is read as 1000"),
        ("--bound 30,500 --decimal comma", COSTS_2X2, 30, "read as 30.500"),
        ("--gap 2,5% --maximize --maximize", COSTS_2X2, 90, "read as 2.5%"),
    ),
    *build_cases(
        "path",
        ("", TASKS + ' / D,8,"B,C"', 21, "4 tasks"),
        ("", "Task,Duration,Predecessors / A,3 / B,5,A / C,10,A / D,8,B,C / Total,26,", 21, "skipped as sums"),
        (
            "",
            "ID,Task Name,Duration,Predecessors,Owner / 1,Dig,3 days,-,Al / 2,Pour,1 day,1FS,Al / 3,Wire,4 days,1;2,Bo",
            8,
            '"Owner" unused',
        ),
        ("", "Vorgang;Dauer;Vorgänger / Rohbau;2,5; / Dach;4;rohbau / Garten;1;", 6.5, "3 tasks"),
        ("", "Activity,Days,Successors / A,3,B C / B,5, / C,10,", 13, "successors"),
        ("", "Tehtävä,Kesto,Edeltäjät / A,3, / B,5,A", 8, "2 tasks"),
        ("", "Task,Successor,Duration / A,B,3 / B,C,4", 7, "2 arcs"),
        ("--source A --sink D", DISTANCES, 6, "cycles"),
        ("--source A --sink D", DISTANCES.replace("A,B,C,D", "a,b,c,d"), 6, "4 vertices"),
        ("", "ID,Duration,Predecessors / 1,3, / 2,5,1.0", 8, "2 tasks"),
        ("--source D --sink A --two-way", DISTANCES, 6, "6 two-way edges"),
        ("--source 1 --sink 4 --missing 0", "0,2,0,9 / 0,0,3,0 / 0,0,0,1 / 0,0,0,0", 6, "4 arcs"),
        ("", "From,B,C,D / A,1,5, / B,,2, / C,,,1", 4, "4 arcs"),
        ("--two-way --source c --sink a", "a,b,1 / b,c,2", 3, "two-way"),
        ("", "a,b,1 / b,c,2 / c,b,2 / c,d,1", 4, "cycles"),
        ("", "Von;Nach;km / a;b;1,5 / b;c;2 / Summe;;3,5", 3.5, "skipped as sums"),
        ("", "a,b,1 / b,sum,1 / sum,c,2", 4, "3 arcs"),
    ),
    *build_cases("stable", ("", "1,2 / 2,3 / 3,4 / 4,5 / 5,1", 2, "not chordal")),
]


@pytest.mark.parametrize(("command", "content", "optimum", "expected_note"), UNAMBIGUOUS)
def test_table_is_read_with_note_and_no_warning(command, content, optimum, expected_note):
    actual, note, warnings = run_on_table(command, content)
    assert actual == pytest.approx(optimum)
    assert expected_note in note
    assert not warnings


AMBIGUOUS = [
    *build_cases(
        "assign",
        ("", append_column("Years with us", 3, 10, 1), 42, "--ignore 'Years with us'"),
        ("", "Name,Desk 1,Desk 2,Desk 3,Phone / Ann,5,6,7,1 / Bob,5,4,9,8", 5, "--column cost=Phone"),
        ("", WEEKDAY_COSTS + " / Hours,8,8,6", 42, "--row ignore=Hours"),
        ("", append_column("Can do", 2, 1, 1) + " / Cover,1,2,1,", 42, "--row ignore=Cover --ignore 'Can do'"),
        ("", COSTS_2X2 + " / Tarve,1,1", 30, "--row count=Tarve"),
        ("", "Name,Early,Late / Ann,5,1 / Bob,2,4 / Max,1,1", 3, "--row upper=Max"),
        ("", "Name,Early,Late,Max hours / Ann,50,10,8 / Bob,20,40,8", 30, "--ignore 'Max hours'"),
        ("", "Name,Early,Available / Ann,1,no / Bob,2,yes", 2, "--row ignore=2"),
        ("", "Worker,Shift,Hours,Pay / Ann,Early,8,100", 100, "--column cost=Pay"),
    ),
    *build_cases(
        "intervals",
        ("", "Start,End,Preis/Nacht / 1,9,100 / 2,4,125", 800, "--column rate=Preis/Nacht"),
        ("", "Name,Start,End,Member / A,1,3,1041 / B,2,4,1057", 1, "--ignore Member"),
        ("", "Start,End,Fee,Status / 1,3,10,booked / 2,4,20,postponed", 10, "--column status=Status"),
        ("", "Room,Start,End / Théâtre,1,3 / Theatre,2,4", 1, "--no-literal"),
        ("", "Room,Start,End / Hall,1,3 / Gym,1,3 / Hall + Gym,1,3", 3, "--literal"),
        ("", "Day,Start,End / Sun,22:00,6:00 / Mon,5:00,9:00", 2, "--literal"),
        ("", "Day,Start,End / Mon,11:00,1:00 / Mon,2:00,3:00", 2, "--literal"),
        ("", CABINS, 500, "--column group=Cabin"),
        (
            "",
            "Name,Booked on,Start,End / A,2026-03-02,9:00,11:00 / B,2026-03-03,9:00,11:00",
            1,
            "--ignore 'Booked on'",
        ),
        (
            "--columns Start,End",
            "Date,Start,End / 2026-03-02,9:00,11:00 / 2026-03-03,9:00,11:00",
            2,
            "--column day=Date",
        ),
        ("", "Name,Office,Start,End / A,CET,9:00,11:00 / B,EST,9:00,11:00", 2, "--column zone=Office"),
        ("", "Name,Start,Kesto,Fee / A,1,4,300 / B,4,6,200", 300, "--column duration=Kesto"),
        ("", "Start,End,Fee / 2026-03-04,2026-03-04,3 / 2026-03-03,2026-03-05,2", 3, "--inclusive"),
        ("", "Cabin,Start,End / 1,1,3 / 1,3,4 / 2,1,3 / 2,3,4", 4, "--column group=Cabin"),
        ("", BED, 2, "--ignore score"),
    ),
    *build_cases(
        "path",
        ("", "From,To,Miles,Minutes / A,B,5,9 / B,C,6,9", 11, "--column cost=Miles"),
        ("", "From,To,km,Status / A,B,5,postponed / B,C,6,open", 6, "--column status=Status"),
        ("", "WBS,Task,Duration,Predecessors / 1,Phase,8, / 1.1,A,3, / 1.2,B,5,", 5, "--row ignore=1"),
        ("", "Task,Duration,Predecessors,Also after / A,3,, / B,9,, / C,1,A,B", 9, "--ignore 'Also after'"),
        ("--source A --sink C", ",A,B,C / A,0,2,0 / B,2,0,3 / C,0,3,0", 5, "--missing 0"),
    ),
]


@pytest.mark.parametrize(("command", "content", "optimum", "option"), AMBIGUOUS)
def test_printed_option_gives_expected_optimum(command, content, optimum, option):
    assert run_printed_commands(command, content)[1][option] == optimum


def create_zip_archive(name):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, "x")
    return stream.getvalue()


INVALID = [
    *build_cases(
        "path",
        ("", "Task,Duration,Unit,Predecessors / A,3,days, / B,2,weeks,A", "mixed units"),
        ("", "Vorgang,Dauer,Vorgänger,Wartezeit / A,3,, / B,5,A,2", "--ignore Wartezeit"),
        ("", f"ID,{NUMBERED_TASKS} / 4,D,1,1-3", "could be several tasks"),
    ),
    *build_cases(
        "intervals",
        ("", "Name,Start,End / Monday,, / A,9:00,11:00 / Tuesday,, / B,9:00,11:00", '"Monday" stands alone'),
        ("", "Name,Start,End / A,11:00,1:00", "after noon, write pm"),
    ),
    *build_cases(
        "path",
        ("--maximize --source B --source A --sink E --sink D", "A,C,3 / B,C,5 / C,D,2 / C,E,4", "takes one value"),
        ("--maximize --minimize", "a,b,1", "not both"),
        ("--sink prot", "Depot,Port,1", 'did you mean "Port"'),
        ("", TASKS + " / D,8,BSS", "link type SS"),
        ("", TASKS + " / D,8,B FS+2d", "lag +2d"),
        ("", "Task,Duration,Predecessors,Calendar / A,3,,Night / B,5,A,", 'column "Calendar" sets'),
        ("", "Task,Duration,Predecessors / A,3 days, / B,1 week,A", "another unit"),
        ("", "Task,Duration,Predecessors / Design,3, / Build,5,Desing", 'did you mean "Design"'),
        ("", TASKS + " / D,1,E / E,1,D", "cycle"),
        ("", DISTANCES, "give --source"),
        ("--source A --sink D --maximize", DISTANCES, "a longest path needs"),
        ("--source A --sink D --vertices", DISTANCES, "--vertices needs"),
        ("--ignore x", "p sp 2 1 / a 1 2 3", "not a table"),
    ),
    *build_cases(
        "assign",
        ("--upper 2", COSTS_3X3 + " / Subtotal,11,9,8", "--row cost=Subtotal"),
        ("", "Name,Early,Late / Ann,x, / Bob,,x", "no costs"),
        ("", "Name,Early,Late / Ann,80%,20 / Bob,5,6", "unit"),
        ("", "Name,Early,Late / Ann,1,busy / Bob,5,6", "--missing"),
        ("--upper Erly=1", COSTS_2X2, 'did you mean "Early"'),
        ("--upper 1 --upper 2", COSTS_2X2, "more than one count"),
        ("--sheet Shet", create_workbook([[1]]), 'did you mean "Sheet"'),
        ("", '{"costs": [[1, 2], / [3, 4]]}', "is a JSON file"),
        ("", "<!DOCTYPE html> / <table>", "is an HTML page"),
        ("", b"%PDF-1.7\n\0", "is a PDF"),
        ("", create_zip_archive("mimetype"), "OpenDocument"),
        ("", create_zip_archive("costs.csv"), "zip archive"),
        ("", "NAME a / ROWS /  N cost", "dualsieve fix"),
    ),
    *build_cases(
        "intervals",
        ("--column group=Cabni", CABINS, 'did you mean "Cabin"'),
        ("--column grup=Cabin", CABINS, 'did you mean "group"'),
        ("--column Cabin", CABINS, "ROLE=NAME"),
        ("", "Start,Duration / 9:00,7 / 9:10,50", "--duration-unit"),
        ("", "Start,End / 9:00 IST,10:00 IST / 9:00 CET,10:00 CET", "IST"),
    ),
    *build_cases("fix", ("--cutoff 1 --cutoff 2", "", "takes one value")),
]


@pytest.mark.parametrize(("command", "content", "message"), INVALID)
def test_error_message_names_cause(command, content, message):
    assert message in run_on_table(command, content, status=2)


def test_task_regret_equals_float():
    tasks = run_cli_json("path", "-", text=as_bytes(TASKS + ' / D,8,"B,C"'))["choices"]
    assert {task["vertex"]: task["regret"] for task in tasks}.items() >= {"A": 0, "B": 5, "C": 0, "D": 0}.items()


def create_stream(content):
    return io.BytesIO(as_bytes(content))


def test_python_readers_accept_command_options():
    with pytest.raises(ds.InvalidInput, match="group"):
        ds.read_intervals(create_stream(CABINS))
    assert ds.read_intervals(create_stream(CABINS), roles={"group": "Cabin"}).solve().total == 500
    assert ds.read_assignment(create_stream(COSTS_2X2 + " / Needed,1,1")).solve().total == 30
    assert ds.read_cardinality(create_stream(COSTS_2X2 + " / Needed,2,0")).solve().total == 70
    with pytest.raises(ds.InvalidInput, match="read_cardinality"):
        ds.read_assignment(create_stream(COSTS_2X2 + " / Needed,2,0"))
    assert ds.read_path(create_stream(TASKS)).solve().total == 13
    assert ds.read_path(create_stream(DISTANCES), "A", "D", cycles=True).solve().total == 6
    with pytest.raises(ds.NotAcyclic, match="cycles=True"):
        ds.read_path(create_stream(DISTANCES), "A", "D")
    with pytest.raises(ds.InvalidInput, match='did you mean "Late"'):
        ds.read_assignment(create_stream(COSTS_2X2)).find("Ann", "late")


@pytest.mark.parametrize(
    ("load", "content"),
    [
        (
            load_pairs,
            "Name,Shift,Hours,Cost / b,y,10,1 / a,x,20,2 / Total,,30,3",
        ),
        (load_intervals, "Start,End,Hours,Fee / 5,6,10,1 / 1,2,20,2"),
        (
            load_path,
            "From,To,Hours,km / b,c,10,1 / a,b,20,2",
        ),
        (
            load_path,
            "Task,Hours,Duration,Predecessors / a,10,1, / b,20,2,a",
        ),
    ],
)
def test_uses_are_returned_in_choice_order(load, content):
    with open_source(create_stream(content), {"roles": {"use": "hours"}, "directed": True}) as source:
        loaded = load(source)
    assert loaded.uses["hours"].tolist() == (10 * loaded.constraint.costs).tolist()


def test_vertex_uses_are_read_from_weights_file():
    options = {"roles": {"use": "Size"}, "weights": Source(create_stream("Vertex,Size,Weight / 2,20,2 / 1,10,1"), {})}
    loaded = load_stable_set(Source(create_stream("p edge 2 1 / e 1 2"), options))
    assert loaded.uses["Size"].tolist() == [10, 20]


@pytest.mark.parametrize("last_row_kind", ["", "sums", "counts", "footnote"])
def test_large_matrix_margins_are_detected(last_row_kind):
    costs = np.random.default_rng(0).integers(1000, 9999, (260, 260))
    lines = [["", *(f"c{index}" for index in range(260))], *([f"r{index}", *row] for index, row in enumerate(costs))]
    lines += {
        "sums": [["Kokku", *costs.sum(axis=0)]],
        "counts": [["Needed", *[1] * 260]],
        "footnote": [["Source: us", *[""] * 260]],
    }.get(last_row_kind, [])
    text = "\n".join(",".join(map(str, line)) for line in lines)
    assert (ds.read_assignment(create_stream(text)).costs == costs).all()


def test_coincidental_sums_are_not_skipped():
    rng = np.random.default_rng(0)
    ambiguity_count = 0
    for _ in range(150 * ROUNDS):
        costs = rng.integers(0, rng.choice([2, 10, 100]), rng.integers(2, 6, 2))
        text = "".join(f",c{index}" for index in range(costs.shape[1]))
        text += "".join(f"\nr{index}," + ",".join(map(str, row)) for index, row in enumerate(costs))
        try:
            assert ds.read_assignment(create_stream(text), maximize=False).costs.tolist() == costs.tolist()
        except ds.InvalidInput:
            ambiguity_count += 1
    assert ambiguity_count <= 3 * ROUNDS


@pytest.mark.parametrize("label", ["Mon (2)", "Mon [2]", "Mon x2", "Mon (max 2)", "Mon (2 needed)", "Mon (2-3 staff)"])
def test_count_in_label_is_ambiguous(label):
    assert "--upper" in run_printed_commands("assign", WEEKDAY_COSTS.replace("Mon", label))[0]
    assert "--row-upper" in run_printed_commands("assign", WEEKDAY_COSTS.replace("Ann", label.replace("Mon", "Ann")))[0]
    assert not run_on_table("assign --upper 2", WEEKDAY_COSTS.replace("Mon", label))[2]


@pytest.mark.parametrize("header", ["Job (1),Job (2),Job (3)", "A,A (2),B (1)", "A (8h),B (2026),C (9-17)"])
def test_other_numbers_in_labels_give_no_warning(header):
    assert not run_on_table("assign", WEEKDAY_COSTS.replace("Mon,Tue,Wed", header))[2]


@pytest.mark.parametrize("header", ["Priority", "Rank", "Priorität"])
def test_rank_as_weight_is_ambiguous(header):
    bookings = f"Name,Start,End,{header} / A,9:00,11:00,1 / B,10:00,12:00,2"
    assert f"rank={header}" in run_printed_commands("intervals", bookings)[0]
    assert not run_on_table(f"intervals --column weight={header}", bookings)[2]


@pytest.mark.parametrize("label", ["Soma", "Social media", "Mean Girls", "Total Fitness"])
@pytest.mark.parametrize("fee", [3, 6])
def test_booking_coinciding_with_sum_or_mean_is_ambiguous(label, fee):
    bookings = f"Name,Start,End,Fee / A,0,1,2 / B,1,2,4 / {label},2,3,{fee} / C,3,4,1"
    assert sorted(run_printed_commands("intervals", bookings)[1].values()) == [7, 7 + fee]
    assert run_on_table("intervals --row cost=4", bookings)[0] == 7 + fee


def test_name_matching_sum_keyword_is_not_skipped():
    assert "skipped" not in run_on_table("assign", "Name,Desk,Till,Social media / Ann,1,3,2 / Bob,4,2,3 / Cy,5,6,5")[1]
    matrix = "Name,X,Y,Z / Sam,10,20,30 / Mia,20,40,60 / Soma,30,60,90 / Avi,40,80,120"
    assert run_printed_commands("assign", matrix)[1]["--row cost=Soma --column cost=Z"] == 100


def test_column_of_codes_is_not_read_as_costs():
    assert run_on_table("assign --maximize", append_column("Ref", 1001, 1002, 1003))[0] == 84
