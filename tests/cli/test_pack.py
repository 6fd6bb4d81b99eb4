"""Tests of ``dualsieve pack`` and ``read_knapsack`` on item lists."""

import io
import itertools
import random

import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds

ITEMS = "Item,Weight,Value\nTent,4,9\nStove,2,5\nRope,3,5\nLamp,1,2\n"


def run_pack(text, *options, status=0):
    return run_cli("pack", "-", *options, text=text, status=status)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("at_most", "at_least"), [({"kg": 20}, {}), ({}, {"kg": 20}), ({"kg": 25, "litres": 22}, {"kg": 18})]
)
def test_pack_matches_enumeration(seed, at_most, at_least):
    rng = random.Random(seed)
    items = [{name: rng.randint(1, 12) for name in ("kg", "profit", "litres")} for _ in range(8)]
    text = "name,kg,profit,litres\n" + "".join(
        f"i{k},{','.join(map(str, item.values()))}\n" for k, item in enumerate(items)
    )
    subsets = [list(itertools.compress(items, mask)) for mask in itertools.product([0, 1], repeat=len(items))]
    totals = [
        sum(item["profit"] for item in subset)
        for subset in subsets
        if all(sum(item[name] for item in subset) <= upper for name, upper in at_most.items())
        and all(sum(item[name] for item in subset) >= lower for name, lower in at_least.items())
    ]
    maximize = seed % 2 == 0
    expected = max(totals) if maximize else min(totals)
    knapsack = ds.read_knapsack(io.StringIO(text), at_most, at_least, maximize=maximize)
    assert knapsack.solve().total == expected
    options = [f"--at-most={name}={upper}" for name, upper in at_most.items()]
    options += [f"--at-least={name}={lower}" for name, lower in at_least.items()]
    assert (
        run_cli_json("pack", "-", *options, "--maximize" if maximize else "--minimize", text=text)["optimum"]
        == expected
    )


@pytest.mark.parametrize(
    "text",
    [
        ITEMS,
        ITEMS + "Total,10,21\n",
        ITEMS.replace("Value", "Importance").replace("Item", "Thing"),
        ITEMS.replace(",", ";").replace(";9", ";9,0"),
        "ID,Weight,What,Price\n1,4,Tent,$9\n2,2,Stove,$5\n3,3,Rope,$5\n4,1,Lamp,$2\n",
    ],
)
def test_item_list_variants_give_same_optimum(text):
    answer = run_cli_json("pack", "-", "--at-most", "weight=6", text=text)
    assert answer["optimum"] == 14
    assert run_cli_json("pack", "-", "--at-most", "weight=100", "--ban", "Tent", text=text)["optimum"] == 12
    assert "warning" not in run_pack(text, "--at-most", "Weight=6").stderr


def test_pack_supports_force_gap_and_html_output(tmp_path):
    limit = ["--at-most", "Weight=6"]
    assert run_cli_json("pack", "-", *limit, "--force", "Rope", "--time-limit", 30, text=ITEMS)["optimum"] == 12
    records = run_pack(ITEMS, *limit, "--gap", 1, "--format", "csv", "--kept-only").stdout.splitlines()
    assert [line.split(",")[0] for line in records[1:]] == ["Tent", "Stove"]
    run_pack(ITEMS, *limit, "-o", tmp_path / "plan.html")
    assert "Packed: 2 of 4" in (tmp_path / "plan.html").read_text("utf-8")


def test_objective_sense_is_reported_or_required():
    assert "highest total Value" in run_pack(ITEMS, "--at-most", "Weight=6").stderr
    costs = ITEMS.replace("Value", "Cost")
    assert "--minimize" in run_pack(costs, "--at-least", "Weight=6", status=2).stderr
    stderr = run_pack(costs, "--at-least", "Weight=6", "--minimize").stderr
    assert "lowest total Cost" in stderr
    assert "warning" not in stderr
    assert "takes nothing" in run_pack(costs, "--at-most", "Weight=6", "--minimize").stdout


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ITEMS, [], "give --at-most NAME=VALUE"),
        (ITEMS, ["--at-most", "Wieght=6"], 'did you mean "Weight"?'),
        (ITEMS.replace("4,9", ",9"), ["--at-most", "Weight=6"], "line 2, column 2"),
        ("Tent,4,9\nStove,2,5\n", ["--at-most", "2=6"], "needs a header"),
        ("Item,kg,A,B\nTent,4,9,1\nStove,2,5,3\n", ["--at-most", "kg=6"], "--column value=B"),
        ("Item,kg,Price\nTent,4,9\nStove,2,5\n", ["--at-most", "kilos=6"], 'has no column "kilos"'),
    ],
)
def test_invalid_input_is_rejected(text, options, message):
    assert message in run_pack(text, *options, status=2).stderr


def test_infeasible_limit_is_named():
    for options in (["--at-least", "Weight=11"], ["--at-most", "Weight=3", "--force", "Tent"]):
        assert "infeasible: limit Weight" in run_pack(ITEMS, *options, status=1).stderr
