"""Tests of ambiguities in interval lists."""

import io

import pytest
from support.command_line import run_cli
from support.tables import as_bytes, run_on_table, run_printed_commands

import dualsieve as ds

HIRES = "Customer,First day,Last day,Days,Charge / Ann,2027-03-01,2027-03-04,{},300 / Bob,2027-03-04,2027-03-06,{},200"
STAYS = "Guest,{},Fee / Ann,2027-03-01,2027-03-04,300 / Bob,2027-03-04,2027-03-06,200"
CABINS = "Guest,Cabin,Start,End,Fee / Ann,Oak,1,4,300 / Bob,Elm,2,5,200"
OVERLAPPING = "Name,Start,End,Fee,{} / A,1,4,300,{} / B,2,5,200,{} / C,3,6,100,{} / D,2,6,50,{}"
OPTIMA_BY_END_CONVENTION = {"--exclusive": 500, "--inclusive": 300}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (HIRES.format(3, 2), OPTIMA_BY_END_CONVENTION),
        (HIRES.format(4, 3), OPTIMA_BY_END_CONVENTION),
        (HIRES.format(4, 3).replace("2027-03-0", ""), OPTIMA_BY_END_CONVENTION),
        (STAYS.format("Start,End"), OPTIMA_BY_END_CONVENTION),
        (STAYS.format("Out,Back"), OPTIMA_BY_END_CONVENTION),
        ("Name,From week,To week,Fee / A,1,4,300 / B,4,6,200", OPTIMA_BY_END_CONVENTION),
        ("Start,End,Fee / 4,4,200 / 3,5,300", OPTIMA_BY_END_CONVENTION),
        (CABINS.replace("Cabin", "Cabin name"), {"--ignore 'Cabin name'": 300, "--column 'group=Cabin name'": 500}),
        (
            "Cabin,Guest,Arrive,Depart,Nights,Total / Oak,Ann,1,4,3,300 / Elm,Bob,3,6,3,200",
            {"--ignore Cabin": 300, "--column group=Cabin": 500},
        ),
        (CABINS, {"--ignore Cabin": 300, "--column group=Cabin": 500}),
        ("Cabin,Start,End,Fee / Oak,1,4,300 / Elm,2,5,200", {"--ignore Cabin": 300, "--column group=Cabin": 500}),
        (OVERLAPPING.format("Vene", *"XYXY"), {"--ignore Vene": 300, "--column group=Vene": 500}),
        (OVERLAPPING.format("Van no", *"1212"), {"--ignore 'Van no'": 300, "--column 'group=Van no'": 500}),
        (OVERLAPPING.format("Stage", *"XYXY"), {"--column group=Stage": 500, "--ignore Stage": 300}),
        (
            STAYS.format("From,To").replace("Fee", "Days,Fee").replace(",300", ",3,300").replace(",200", ",2,200"),
            OPTIMA_BY_END_CONVENTION,
        ),
        ("Room,Wing,Start,End / 1,N,1,3 / 1,S,2,4", {"--ignore Wing": 1, "--column site=Wing": 2}),
        (
            "Group,From,To,Fee / Scouts,17:00,19:00,30 / Choir,18:00,20:00,45",
            {"--column group=Group": 75, "--ignore Group": 45},
        ),
        (
            "Name,Held,Start,End / A,2026-03-02,9:00,11:00 / B,2026-03-03,9:00,11:00",
            {"--ignore Held": 1, "--column day=Held": 2},
        ),
        (
            "Name,Office,Start,End / A,CET,9:00,11:00 / B,EST,9:00,11:00",
            {"--ignore Office": 1, "--column zone=Office": 2},
        ),
        ("Name,Start,Kesto,Fee / A,1,4,300 / B,4,6,200", {"--column end=Kesto": 500, "--column duration=Kesto": 300}),
        (
            "Hirer,Start,End,Hourly rate / Al,9:00,13:00,20 / Bea,10:00,11:30,30",
            {"--column 'rate=Hourly rate'": 80, "--column 'weight=Hourly rate'": 30},
        ),
        (
            "Guest,Start,End,Price/night,Total / Al,2027-05-01,2027-05-04,20,55 / Bea,2027-05-02,2027-05-03,30,30",
            {"--column rate=Price/night": 60, "--column weight=Price/night": 30, "--column weight=Total": 55},
        ),
        (
            "Name,Start,End,Priority / A,9:00,11:00,1 / B,10:00,12:00,3 / C,12:00,13:00,3",
            {"--column weight=Priority": 6, "--column rank=Priority": 4},
        ),
        ("Name,Start,End,Member / A,1,3,1041 / B,2,4,1057", {"--column weight=Member": 1057, "--ignore Member": 1}),
        (
            "Cabin,Start,End / 1,1,3 / 1,3,4 / 2,1,3 / 2,3,4",
            {"--column weight=Cabin": 4, "--column group=Cabin": 4, "--ignore Cabin": 2},
        ),
        ("Start,Duration / 9:00,7 / 9:10,50", {"--duration-unit minutes": 2, "--duration-unit hours": 1}),
        ("chr1 0 5 a 0 / chr1 4 9 b 0 / chr2 0 5 c 0", {"--ignore score": 2, "--column weight=score": 0}),
        ("Room,Start,End / Hall,1,3 / Gym,1,3 / Hall + Gym,1,3", {"--literal": 3}),
        ("Day,Start,End / Sun,22:00,6:00 / Mon,5:00,9:00", {"--literal": 2}),
        ("Day,Start,End / Mon,11:00,1:00 / Mon,2:00,3:00", {"--literal": 2}),
        ("Start,End / 9:00,11:00 / 10:00,10:00", {"--literal": 2}),
    ],
)
def test_printed_commands_give_expected_optima(content, expected):
    assert run_printed_commands("intervals", content)[1] == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (HIRES.format(3, 2).replace("First day,Last day,Days", "From,To,Nights"), 500),
        (STAYS.format("Check-in,Check-out"), 500),
        (STAYS.format("Arrival,Departure"), 500),
        (STAYS.format("Start,End").replace("Bob,2027-03-04", "Bob,2027-03-05"), 500),
        ("Start,End,Fee / 1,4,300 / 4,6,200", 500),
        ("Start,End,Fee / 9:00,11:00,300 / 11:00,12:00,200", 500),
        (CABINS.replace("2,5", "5,7"), 500),
        (OVERLAPPING.format("Customer", "Ann", "Bob", "Ann", "Bob"), 300),
        (OVERLAPPING.format("Notes", "paid", "due", "paid", "due"), 300),
        (OVERLAPPING.format("Guests", *"2424"), 300),
        (OVERLAPPING.format("Ref", "B1", "B2", "B3", "B4"), 300),
        (OVERLAPPING.format("Court", *"XYXY"), 500),
        (OVERLAPPING.format("Delivery to", *"XYXY"), 300),
        (STAYS.format("Van,T/m"), 300),
        ("Name,Departure,Return,Fee / A,8:00,12:00,300 / B,11:00,14:00,200", 300),
        ("Name,Mettől,Meddig,Fee / A,1,4,300 / B,3,6,200 / C,5,8,150", 450),
        (
            "Name,Start,End,Éj,Cena za noc,Összeg / A,2027-08-01,2027-08-06,5,30,150 / "
            "B,2027-08-04,2027-08-06,2,40,80 / C,2027-08-06,2027-08-09,3,20,60",
            210,
        ),
        ("chr1 0 5 a 3 / chr1 2 2 b 4", 7),
    ],
)
def test_unambiguous_table_is_read_without_warning(content, expected):
    optimum, _, warnings = run_on_table("intervals", content)
    assert (optimum, warnings) == (expected, "")


def test_touching_days_get_separate_rooms():
    stays = ds.read_intervals(io.BytesIO(as_bytes(STAYS.format("Start,End"))), capacity=2)
    assert sorted(stays.rooms(stays.solve().chosen)) == [0, 1]


@pytest.mark.parametrize(("cells", "expected"), [("2027-04-12,2027-04-14", "2027-04-14"), ("21,25", "25")])
def test_inclusive_plan_shows_input_end(cells, expected):
    output = run_cli("intervals", "-", "--inclusive", text=as_bytes(f"Name,Start,End,Fee / Ann,{cells},300")).stdout
    assert ["Ann", cells.split(",")[0], expected] in [line.split()[:3] for line in output.splitlines()]


def test_identifier_label_includes_name():
    assert "B1 Ann" in run_cli("intervals", "-", text=as_bytes("Ref,Hirer,Start,End / B1,Ann,1,3 / B2,Bob,3,4")).stdout


def test_site_column_is_ambiguous():
    content = "Customer,Site,Start,End,Fee / Ann,Docks,1,4,300 / Bob,Mill,2,5,200"
    assert run_printed_commands("intervals", content)[1] == {"--column site=Site": 500, "--ignore Site": 300}


def test_distinct_texts_beside_identifier_are_names():
    content = "No.,Ügy,Start,End,Fee / 1,Knee,1,4,3 / 2,Hip,2,5,2 / 3,Eye,4,6,2 / 4,Ear,5,7,1"
    assert run_on_table("intervals --force Hip", content)[0] == 3


@pytest.mark.parametrize(
    ("options", "headers", "cells", "expected"),
    [
        ("", "Berth,Agent", "1,P 2,P 1,Q 2,Q", 500),
        ("", "Group,Court", "P,X P,Y Q,X Q,Y", 500),
        ("", "Theatre,Surgeon", "X,P Y,P X,Q Y,Q", 500),
        ("", "Vehicle,Driver", "Ford,P Fiat,P Ford,Q Fiat,Q", 500),
        ("--ignore Room", "Room,Lecturer", "X,P Y,P X,Q Y,Q", 300),
        ("--column group=Vene", "Vene,Kuski", "X,P Y,P X,Q Y,Q", 500),
    ],
)
def test_recognised_group_column_excludes_other_candidates(options, headers, cells, expected):
    assert run_on_table(f"intervals {options}", OVERLAPPING.format(headers, *cells.split()))[0] == expected


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Vehicle", "Ford Fiat Opel Audi", {"--ignore Vehicle": 300, "--column group=Vehicle": 650}),
        ("Room,Standort", "X,P Y,P X,Q Y,Q", {"--ignore Standort": 500, "--column site=Standort": 650}),
    ],
)
def test_possible_resource_column_is_ambiguous(headers, cells, expected):
    assert run_printed_commands("intervals", OVERLAPPING.format(headers, *cells.split()))[1] == expected


def test_group_column_with_distinct_cells_is_label_column():
    content = "Group,Start,End,Fee / Scouts,1,4,3 / Choir,2,5,2 / Band,4,6,2 / Judo,5,7,1 / Chess,6,8,4"
    assert run_on_table("intervals --force Choir", content)[0] == 6


def test_three_date_columns_are_ambiguous():
    content = (
        "Name,Varattu,Haku,Palautus,Fee / A,2027-01-01,2027-03-01,2027-03-04,3 / B,2027-01-02,2027-03-05,2027-03-07,2"
    )
    assert run_printed_commands("intervals", content)[1]["--column start=Haku"] == 5


def test_numeric_start_rejects_mixed_duration_units():
    assert "must be one too" in run_on_table("intervals", "Start,Duration / 1,45 min / 3,2", status=2)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Quote no,Start,End / 4401,1,4 / 4402,2,6", 1),
        ("Quote no,Start,End,Day rate,Hire total / 4401,1,4,20,60 / 4402,2,6,10,40", 60),
    ],
)
def test_identifier_is_not_weight(content, expected):
    assert run_on_table("intervals", content)[0] == expected
