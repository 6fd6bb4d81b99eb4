"""Tests of features common to all lists (statuses, flags, value column, totals, labels) and of ``pack`` quantities."""

import io
import itertools
import random
import shlex

import pytest
from support.command_line import run_cli
from support.tables import as_bytes, run_on_table, run_printed_commands

import dualsieve as ds

PACK_COMMAND = "pack --at-most Weight=6"
ITEMS = "Item,Weight,Value / Tent,4,9 / Stove,2,5 / Rope,3,5 / Lamp,1,2"
PATH_COMMAND = "path --source A --sink C --one-way"
BOOKINGS = "Name,Start,End,Fee,{} / A,1,3,10,{} / B,2,4,20,{} / C,5,6,7,{}"


def add_column(table, *cells):
    return " / ".join(f"{line},{cell}" for line, cell in zip(table.split(" / "), cells, strict=True))


AMBIGUOUS_TABLES = {
    "cancelled-bookings": (
        "intervals",
        BOOKINGS.format("Status", "Confirmed", "Cancelled by client", "storniert"),
        {"--column status=Status": 10, "--ignore Status": 27},
    ),
    "closed-road": (
        PATH_COMMAND,
        "From,To,km,Notes / A,B,5,Road closed / B,C,6,not closed / A,C,20,",
        {"--column status=Notes": 20, "--ignore Notes": 11},
    ),
    "closed-booking": (
        "intervals",
        BOOKINGS.format("Status", "open", "closed", "open"),
        {"--column status=Status": 17, "--ignore Status": 27},
    ),
    "status-word-in-name": (
        "intervals",
        "Client,Start,End,Fee / Choir,1,3,10 / Closed Circle,2,4,20",
        {"--column status=Client": 10, "--column name=Client": 20},
    ),
    "price-or-unknown-header": (
        PACK_COMMAND,
        "Item,Weight,Price (€),Öröm / Tent,4,90,1 / Stove,3,50,7",
        {"--column 'value=Price (€)'": 90, "--column 'value=Öröm'": 7},
    ),
    "measure-or-unknown-header": (
        PACK_COMMAND,
        "Item,Weight,Hours saved,Ward / A,4,9,1 / B,3,2,7",
        {"--column 'value=Hours saved'": 9, "--column value=Ward": 7},
    ),
    "unrelated-rate": (
        PACK_COMMAND,
        "Item,Weight,Qty,Price per kg,Value / A,2,3,5,10 / B,5,2,3,15",
        {"--ignore Qty": 15, "--column quantity=Qty": 30},
    ),
    "copies-or-lots": (
        PACK_COMMAND,
        "Item,Weight,Qty,Unit price,Total price / Tea,2,3,5,15 / Jam,5,2,9,18",
        {"--ignore Qty": 18, "--column quantity=Qty": 15},
    ),
    "item-flag": (
        PACK_COMMAND,
        add_column(ITEMS, "Must", "no", "no", "yes", ""),
        {"--ignore Must": 14, "--column require=Must": 12, "--column forbid=Must": 14, "--column allow=Must": 5},
    ),
    "booking-flag": (
        "intervals",
        BOOKINGS.format("Paid", "yes", "no", "yes"),
        {"--ignore Paid": 27, "--column forbid=Paid": 20, "--column allow=Paid": 17},
    ),
    "miles-or-minutes": (
        PATH_COMMAND,
        "From,To,Miles,Minutes / A,B,5,9 / B,C,6,9",
        {"--column cost=Minutes": 18, "--column cost=Miles": 11},
    ),
    "hours-or-pay": (
        "assign",
        "Worker,Shift,Hours,Pay / Ann,Early,8,100",
        {"--column cost=Hours": 8, "--column cost=Pay": 100},
    ),
    "limited-value": (
        "pack --at-most Value=10 --maximize",
        "Row,Item,Joy,Value / 1,Tent,1,9 / 2,Stove,2,5 / 3,Rope,3,4",
        {"--column value=Joy": 5, "--column value=Value": 9},
    ),
    "quantity": (
        PACK_COMMAND,
        add_column(ITEMS, "Quantity", 1, 3, 1, 0),
        {"--ignore Quantity": 14, "--column quantity=Quantity": 15},
    ),
    "limited-quantity": (
        "pack --at-most Qty=3",
        "Item,Qty,Value / Tent,1,9 / Stove,3,5",
        {"--column use=Qty": 9, "--column quantity=Qty": 19},
    ),
    "wrong-total": (PACK_COMMAND, f"{ITEMS} / Total,5,30", {"--row cost=Total": 32, "--row ignore=Total": 14}),
    "chance-total": (
        "intervals",
        "Name,Start,End,Fee / A,0,1,2 / B,1,2,4 / Total Fitness,2,3,6 / C,3,4,1",
        {"--row 'cost=Total Fitness'": 13, "--row 'ignore=Total Fitness'": 7},
    ),
    "lines-without-values": (
        PACK_COMMAND,
        ITEMS.replace("Tent", "Camp,, / Tent") + " / Limit,6,",
        {"--row ignore=2 --row ignore=7": 14},
    ),
    "accents": (
        "path --source A --sink C --one-way",
        "From,To,km / A,Köln,1 / Koln,C,1 / A,C,9",
        {"--no-literal": 2, "--literal": 9},
    ),
    "empty-room": ("intervals", "Start,End,Room / 1,3,Hall / 2,4, / 1,2,Den", {"--column group=Room": 2}),
}


@pytest.mark.parametrize(("command", "content", "expected"), AMBIGUOUS_TABLES.values(), ids=AMBIGUOUS_TABLES)
def test_printed_commands_give_expected_optima(command, content, expected):
    assert run_printed_commands(command, content)[1] == expected


UNAMBIGUOUS_TABLES = {
    "spare-numbers": (PACK_COMMAND, add_column(ITEMS, "Shelf", 7, 3, 9, 4), 14),
    "remarks": (PACK_COMMAND, add_column(ITEMS, "Notes", "", "borrowed", "", ""), 14),
    "total": (PACK_COMMAND, f"{ITEMS} / Total,10,21", 14),
    "unlabelled-total": (PACK_COMMAND, f"{ITEMS} / ,10,21", 14),
    "hyphenated-status-word": (PACK_COMMAND, ITEMS.replace("Tent", "Closed-cell mat"), 14),
    "status-without-effect": (PACK_COMMAND, add_column(ITEMS, "Status", "ok", "ok", "cancelled", "ok"), 14),
    "value-per-copy": (PACK_COMMAND, add_column(ITEMS.replace("Value", "Value each"), "Qty", 1, 3, 1, 0), 15),
    "withdrawn-pair": (
        "assign",
        "Name,Job,Cost,Status / Ann,X,1,withdrawn / Ann,Y,2,ok / Bob,X,5,ok / Bob,Y,3,ok",
        7,
    ),
    "cancelled-task": ("path", "Task,Days,Predecessors,Status / A,3,,open / B,4,A,cancelled / C,2,B,open", 5),
    "closed-road": (PATH_COMMAND, "From,To,km,Status / A,B,5,Closed / B,C,6,Open / A,C,20,Open", 20),
    "discontinued-item": (PACK_COMMAND, add_column(ITEMS, "Status", "discontinued", "", "", ""), 12),
    "ignored-status": (f"{PACK_COMMAND} --ignore Status", add_column(ITEMS, "Status", "discontinued", "", "", ""), 14),
    "unknown-header-beside-distance": (PATH_COMMAND, "From,To,Tengely,km / A,B,9,5 / B,C,9,6 / A,C,3,20", 11),
    "serial-number-beside-price": (PACK_COMMAND, "Item,Hajó,Weight,Price / A,9312345,4,90 / B,9456781,3,120", 120),
    "currency-beside-unknown-header": ("intervals", "Start,End,Láda,Fuvar (USD) / 1,3,45,90 / 2,4,31,120", 120),
    "attribute-beside-unknown-header": (PACK_COMMAND, "Item,Age,Weight,Szavazat / A,45,4,9 / B,31,3,12", 12),
    "identifier-with-value-word": ("intervals", "Quote no,Start,End,Fee / 812,1,3,10 / 517,2,4,20", 20),
    "total-beside-rate": (PACK_COMMAND, "Item,Weight,Price per kg,Total price / A,2,9,18 / B,5,6,30", 30),
    "limited-total": (
        "pack --at-most 'Total kg=6'",
        "Item,Qty,Total kg,Unit price,Total price / Tea,3,2,5,15 / Jam,2,5,9,18",
        18,
    ),
    "limited-rate": (
        "pack --at-most 'kg each=6'",
        "Item,Qty,kg each,Unit price,Total value / Tea,3,2,5,15 / Jam,2,5,9,18",
        15,
    ),
    "cost-beside-hours": ("assign", "Worker,Shift,Hours,Cost / Ann,Early,8,100", 100),
    "limited-minutes": (
        f"{PATH_COMMAND} --at-most Minutes=10",
        "From,To,Minutes,Miles / A,B,9,1 / B,C,9,1 / A,C,5,7",
        7,
    ),
    "row-number": ("intervals", "No,Start,End / 1,1,3 / 2,2,4 / 3,5,6", 2),
    "case": (PATH_COMMAND, "From,To,km / A,Old Town,1 / old town,C,1 / A,C,9", 2),
    "camel-case": (PATH_COMMAND, "FromNode,ToNode,RoadNo,TravelMinutes / A,B,41,1 / B,C,7,2", 3),
    "merged-days": ("intervals", "Date,Start,End / 2026-03-16,9:00,11:00 / ,10:00,12:00 / 2026-03-17,9:00,10:00", 2),
}


@pytest.mark.parametrize(("command", "content", "expected"), UNAMBIGUOUS_TABLES.values(), ids=UNAMBIGUOUS_TABLES)
def test_unambiguous_table_is_read_without_warning(command, content, expected):
    optimum, _, warnings = run_on_table(command, content)
    assert (optimum, warnings) == (expected, "")


@pytest.mark.parametrize(
    ("command", "content", "expected"),
    [
        ("intervals", "Ref,Hirer,Start,End / B1,Choir,1,2 / B2,Choir,3,4", "B2 Choir"),
        ("intervals", "Ref,Hirer,Start,End / 101,Choir,1,2 / 102,Judo,3,4", "Judo"),
        ("assign", "Staff no.,Name,Shift,Cost / 17,Ann,Early,1 / 18,Bob,Late,2", "18 Bob"),
        ("assign", "Nom,Prénom,Poste,Coût / Roux,Léa,Four,1 / Petit,Luc,Bar,2", "Roux Léa"),
        ("assign", "Nom,Prénom,Four,Bar,Caisse / Roux,Léa,1,5,7 / Petit,Luc,6,2,8", "Roux Léa"),
        (PACK_COMMAND, "Notes,Code,Thing,Weight,Value / secret,A1,Tent,4,9 / secret too,A2,Stove,2,5", "A2 Stove"),
        (PACK_COMMAND, "Notes,Weight,Value / secret,4,9 / secret too,2,5", "line 3"),
    ],
)
def test_labels_show_names_and_no_remarks(command, content, expected):
    output = run_cli(*shlex.split(command), "-", "--format", "csv", text=as_bytes(content)).stdout
    assert expected in output
    assert "secret" not in output


def test_status_in_weights_file_is_ambiguous(tmp_path):
    weights = tmp_path / "weights.csv"
    weights.write_text("Vertex,Weight,Size,Status\na,3,7,ok\nb,4,9,postponed\n")
    optima = run_printed_commands(f"stable --weights {shlex.quote(str(weights))}", "a,b")[1]
    assert optima == {"--column status=Status": 3, "--ignore Status": 4}


@pytest.mark.parametrize("seed", range(5))
def test_quantities_match_enumeration(seed):
    rng = random.Random(seed)
    items = [(rng.randint(1, 6), rng.randint(1, 20), rng.randint(0, 3)) for _ in range(5)]
    text = "Item,kg,Value,N\n" + "".join(f"i{index},{','.join(map(str, item))}\n" for index, item in enumerate(items))
    expected = max(
        sum(count * item[1] for count, item in zip(counts, items, strict=True))
        for counts in itertools.product(*(range(item[2] + 1) for item in items))
        if sum(count * item[0] for count, item in zip(counts, items, strict=True)) <= 15
    )
    assert ds.read_knapsack(io.StringIO(text), {"kg": 15}, roles={"quantity": "N"}).solve().total == expected


@pytest.mark.parametrize(
    ("cell", "message"), [("1.5", "integer >= 0"), ("-1", "integer >= 0"), ("", "is missing"), ("1e9", "1 to 100,000")]
)
def test_invalid_quantity_is_rejected(cell, message):
    assert message in run_on_table(
        f"{PACK_COMMAND} --column quantity=N", add_column(ITEMS, "N", 1, cell, 1, 1), status=2
    )


UNKNOWN_WORD_TABLES = {
    "currency-under-an-unknown-header": (
        f"{PATH_COMMAND} --minimize",
        "From,To,km,Útdíj / A,B,5,€9 / B,C,6,€9 / A,C,20,€3",
        {"--column cost=km": 11, "--column 'cost=Útdíj'": 3},
    ),
    "unknown-status-with-columns": (
        f"{PATH_COMMAND} --columns From,To,km",
        "From,To,km,Status / A,B,5,lezárva / B,C,6,járható / A,C,20,járható",
        {"--column status=Status": 20, "--ignore Status": 11},
    ),
}


@pytest.mark.parametrize(("command", "content", "expected"), UNKNOWN_WORD_TABLES.values(), ids=UNKNOWN_WORD_TABLES)
def test_unknown_words_are_ambiguous(command, content, expected):
    assert run_printed_commands(command, content)[1] == expected


@pytest.mark.parametrize(
    ("command", "content", "expected"),
    [
        (PATH_COMMAND, "Út,Honnan,Hová,km / M1,A,B,5 / M2,B,C,6 / M3,A,C,20", 11),
        ("stable", "Vendor A,Vendor B,Miért / Taco,Pizza,grill / Pizza,Soup,power", 2),
        ("intervals", "Boekingsnr,Start,End,Personen,Huurprijs / 2701,1,3,40,100 / 2702,2,4,30,250", 250),
        (PACK_COMMAND, "Item,Weight,Szavazat / Tent,4,9 / Stove,2,5 / Rope,3,5", 14),
    ],
)
def test_roles_are_inferred_without_ambiguity(command, content, expected):
    assert run_on_table(command, content)[0] == expected


def test_item_code_is_joined_to_name_above_totals_row():
    content = "Auftrag,Bezeichnung,Weight,Value / A-1,Zelt,4,9 / A-2,Seil,3,5 / Summe,,7,14"
    assert "A-1 Zelt" in run_cli(*shlex.split(PACK_COMMAND), "-", text=as_bytes(content)).stdout


def test_count_column_is_offered_as_value():
    content = "Project,Cost,Antal besökare / Path,9,100 / Park,5,400 / Lamps,3,300"
    assert run_printed_commands("pack --at-most Cost=9", content)[1]["--column 'value=Antal besökare'"] == 700
