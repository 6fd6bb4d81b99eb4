"""Tests of ``dualsieve path`` on cyclic graphs: required vertices, parallel arcs and TNTP files."""

from pathlib import Path

import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds

TNTP_FILE = Path(__file__).parents[2] / "examples/data/town_net.tntp"
ENDPOINT_OPTIONS = ("--source", 1, "--sink", 2)
CYCLIC_ARCS = "id,from,to,minutes\nA1,Gate,Yard,2\nA2,Gate,Yard,3\nB,Yard,Dock,1\nC,Yard,Gate,-1\nD,Gate,Dock,1\n"
PATH_COMMAND = ("path", "-", "--source", "Gate", "--sink", "Dock")


def test_cyclic_graph_supports_through_and_negative_costs():
    assert run_cli_json(*PATH_COMMAND, text=CYCLIC_ARCS)["optimum"] == 1
    assert run_cli_json(*PATH_COMMAND, "--through", "Yard", text=CYCLIC_ARCS)["optimum"] == 3
    stderr = run_cli(*PATH_COMMAND, text=CYCLIC_ARCS.replace("-1", "-3"), status=2).stderr
    assert "negative cycle, of total -1: Gate -> Yard -> Gate" in stderr


def test_parallel_arcs_are_named_by_id_or_number():
    stdout = run_cli(*PATH_COMMAND, "--top", 3, text=CYCLIC_ARCS).stdout
    assert "Gate,Yard (A1)" in stdout and "Gate,Yard (A2)" in stdout and "(B)" not in stdout
    assert "Gate,Yard (#2)" in run_cli(*PATH_COMMAND, "--top", 3, "--ignore", "id", text=CYCLIC_ARCS).stdout
    for name in ("A2", "Gate,Yard,A2", "Gate,Yard (A2)", "Gate,Yard (#2)"):
        assert run_cli_json(*PATH_COMMAND, "--force", name, text=CYCLIC_ARCS)["optimum"] == 4


@pytest.mark.parametrize(
    ("options", "optimum"),
    [((), 7.5), (("--through", 3), 4), (("--column", "cost=length"), 5), (("--two-way",), 7.5)],
)
def test_tntp_path_avoids_zones_by_default(options, optimum):
    assert run_cli_json("path", TNTP_FILE, *ENDPOINT_OPTIONS, *options)["optimum"] == optimum


def test_tntp_column_can_be_limited():
    answer = run_cli_json("path", TNTP_FILE, *ENDPOINT_OPTIONS, "--at-most", "length=6")
    assert answer["optimum"] == 10
    assert answer["limits"][0]["price"] == pytest.approx((10 - 7.5) / (6.5 - 5), rel=0.01)
    assert ds.read_path(TNTP_FILE, 1, 2, cycles=True).solve().total == 7.5


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("LINKS> 9", "LINKS> 10", "cut short"),
        ("NODES> 6", "NODES> 5", "node 6 is outside 1..5"),
        ("NODES> 6", "NODES> six", "line 2"),
        ("<END OF METADATA>", "", "END OF METADATA"),
        ("\t2.5\t2.5", "\t2.5\tsoon", "line 13"),
        ("\t2.5\t2.5", "\t2.5", "line 13"),
    ],
)
def test_malformed_tntp_file_is_rejected(old, new, message):
    assert (
        message
        in run_cli("path", "-", *ENDPOINT_OPTIONS, text=TNTP_FILE.read_text().replace(old, new), status=2).stderr
    )


def format_tntp(header, links, metadata=""):
    lines = ["<NUMBER OF NODES> 3", f"<NUMBER OF LINKS> {len(links)}", metadata, "<END OF METADATA>", f"~ {header} ;"]
    return "\n".join([*lines, *("\t".join(map(str, link)) + " ;" for link in links)])


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("init_node term_node capacity free_flow_time length", [0, 1, 2, 4, 3]),
        ("Init node\tTerm node\tFree Flow Time (min)\tCapacity (veh/h)\tLength", [0, 1, 4, 2, 3]),
        ("to from length fftt(min)", [1, 0, 3, 4]),
        ("Tail Head Capacity Length Free Flow Time", [0, 1, 2, 3, 4]),
        ("links of a test network", [0, 1, 2, 3, 4]),
    ],
)
def test_tntp_columns_follow_header_without_first_thru_node(header, order):
    links = [(1, 3, 900, 20, 2), (3, 2, 900, 30, 3), (1, 2, 900, 10, 9)]
    text = format_tntp(header, [[link[index] for index in order] for link in links])
    assert run_cli_json("path", "-", *ENDPOINT_OPTIONS, text=text)["optimum"] == 5


def test_tntp_header_without_free_flow_time_needs_cost_column():
    text = format_tntp("init_node term_node capacity length toll", [(1, 2, 900, 10, 9)])
    assert "give --column cost=NAME" in run_cli("path", "-", *ENDPOINT_OPTIONS, text=text, status=2).stderr
    assert run_cli_json("path", "-", *ENDPOINT_OPTIONS, "--column", "cost=length", text=text)["optimum"] == 10


def test_reordered_tntp_header_with_wrong_column_count_is_rejected():
    text = format_tntp("init_node term_node free_flow_time capacity", [(1, 2, 900, 10, 9)])
    assert (
        "the header has 4 names, but each link has 5"
        in run_cli("path", "-", *ENDPOINT_OPTIONS, text=text, status=2).stderr
    )


def test_tntp_file_truncated_in_last_number_is_rejected():
    text = format_tntp("init_node term_node free_flow_time", [(1, 3, 20), (3, 2, 30), (1, 2, 95)])
    assert "cut short" in run_cli("path", "-", *ENDPOINT_OPTIONS, text=text.removesuffix("5 ;"), status=2).stderr
