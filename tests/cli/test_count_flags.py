"""Tests of ``--row-lower``, ``--row-upper`` and ``--capacity`` against enumeration."""

import io
import itertools

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds

COSTS = np.array([[11, 12, 13], [25, 21, 29], [37, 38, 31], [44, 49, 46]])
ROOMS = "room,day,start,end,fee\n" + "".join(
    f"{room},{day},9:00,10:00,{fee}\n" for room in ("Hall", "Lab") for day in ("Mon", "Tue") for fee in (1, 10, 100)
)


def format_cost_table(costs):
    lines = [["", *"wxyz"[: costs.shape[1]]], *([name, *row] for name, row in zip("abcd", costs, strict=False))]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def compute_optimum_by_enumeration(costs, row_bounds, column_bounds):
    solutions = np.array(list(itertools.product([0, 1], repeat=costs.size))).reshape(-1, *costs.shape)
    for axis, (lower, upper) in [(2, row_bounds), (1, column_bounds)]:
        counts = solutions.sum(axis=axis)
        solutions = solutions[((counts >= lower) & (counts <= upper)).all(axis=1)]
    return (solutions * costs).sum(axis=(1, 2)).min()


@pytest.mark.parametrize(
    ("costs", "flags", "row_bounds", "column_bounds"),
    [
        (COSTS, "--row-lower 0", (0, 1), (1, 1)),
        (COSTS, "--row-upper 2", (0, 2), (1, 1)),
        (COSTS, "--row-lower d=1", ([0, 0, 0, 1], 1), (1, 1)),
        (COSTS, "--row-lower a=0", ([0, 1, 1, 1], 1), (1, 1)),
        (COSTS, "--row-upper a=2", (0, [2, 1, 1, 1]), (1, 1)),
        (COSTS, "--row-lower 0,0,1,1 --row-upper 3", ([0, 0, 1, 1], 3), (1, 1)),
        (COSTS, "--row-lower 2 --row-upper 2 --upper 3", (2, 2), (0, 3)),
        (COSTS, "--row-upper 3 --lower 2 --upper 2", (1, 3), (2, 2)),
        (COSTS, "--row-lower 0 --lower 1 --upper 1", (0, 1), (1, 1)),
        (COSTS.T, "--row-upper 2", (1, 2), (1, 1)),
        (COSTS.T, "--row-lower a=2", ([2, 1, 1], [4, 1, 1]), (1, 1)),
    ],
)
def test_row_counts_match_enumeration(costs, flags, row_bounds, column_bounds):
    assert run_cli_json("assign", "-", *flags.split(), text=format_cost_table(costs))[
        "optimum"
    ] == compute_optimum_by_enumeration(costs, row_bounds, column_bounds)


def test_note_states_assumed_counts():
    result = run_cli("assign", "-", "--row-lower", 0, text=format_cost_table(COSTS))
    assert "rows take from 0 to 1; columns take 1 (assumed" in result.stderr


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--upper 1", 2, "--upper 1 --partial"),
        ("--upper 1 --row-lower 0", 2, "places nobody"),
        ("--lower 2", 1, "reduce --lower, or let rows take several columns with --row-upper"),
        ("--row-lower 2", 1, "raise --upper or reduce --row-lower"),
        ("--row-lower 1.5", 2, "--row-lower is 1.5"),
        ("--row-upper 1,2", 2, "--row-upper has shape"),
        ("--row-upper e=2", 2, 'no row "e" for the --row-upper count'),
    ],
)
def test_error_message_names_flag(flags, status, message):
    assert message in run_cli("assign", "-", *flags.split(), text=format_cost_table(COSTS), status=status).stderr


@pytest.mark.parametrize(("capacity", "optimum"), [("2", 440), ("hall=3", 422), ("Hall=0,Lab=2", 220)])
def test_capacity_option_changes_optimum(capacity, optimum):
    assert run_cli_json("intervals", "-", "--capacity", capacity, text=ROOMS)["optimum"] == optimum


@pytest.mark.parametrize(
    ("capacity", "message"),
    [("Hal=2", 'did you mean "Hall"'), ("1,2", "--capacity must be one"), ("-1", "--capacity is -1")],
)
def test_invalid_capacity_is_rejected(capacity, message):
    assert message in run_cli("intervals", "-", "--capacity", capacity, text=ROOMS, status=2).stderr


@pytest.mark.parametrize("flag", ["--capacity", "--lower", "--upper", "--row-lower", "--row-upper"])
@pytest.mark.parametrize(("argument", "count"), [("-1", "-1"), ("a=0.5", "0.5"), ("1,-inf", "-inf")])
def test_invalid_count_error_omits_file_name(flag, argument, count):
    command, text = ("intervals", ROOMS) if flag == "--capacity" else ("assign", format_cost_table(COSTS))
    message = run_cli(command, "-", flag, argument, text=text, status=2).stderr
    assert message == f"error: {flag} is {count}, not a whole number from 0\n"


def test_python_readers_accept_count_options():
    assert ds.read_cardinality(
        io.StringIO(format_cost_table(COSTS)), row_lower=0
    ).solve().total == compute_optimum_by_enumeration(COSTS, (0, 1), (1, 1))
    assert ds.read_intervals(io.StringIO(ROOMS), capacity={"Hall": 3}).solve().total == 422
