"""Tests of ``--at-most``, ``--at-least`` and ``--resources`` against enumeration."""

import itertools
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support.command_line import run_cli, run_cli_json
from support.known_optima import RCSP_OPTIMA
from support.oracle import get_seeds

DATA = Path(__file__).parents[2] / "examples/data"
CREWS = ["assign", DATA / "crews.csv"]
HOURS = DATA / "crew-hours.csv"


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_csv(name, lines):
    lines = lines.split(" / ") if isinstance(lines, str) else [",".join(map(str, line)) for line in lines]
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def list_subsets(count):
    return [list(subset) for size in range(count + 1) for subset in itertools.combinations(range(count), size)]


def iter_simple_paths(arcs, vertex, sink, visited=()):
    if vertex == sink:
        yield []
        return
    for arc_index, tail, head in arcs:
        if tail == vertex and head not in visited:
            yield from ([arc_index, *suffix] for suffix in iter_simple_paths(arcs, head, sink, (*visited, vertex)))


def create_problem(kind, rng):
    """Return the command, the header and labels of its input list, and all solutions without side constraints."""
    if kind == "assign":
        pairs = [(f"r{row}", f"c{column}") for row in range(4) for column in range(4)]
        solutions = [
            [4 * row + column for row, column in enumerate(permutation)]
            for permutation in itertools.permutations(range(4))
        ]
        return ["assign", "list.csv"], ["worker", "job"], pairs, solutions
    if kind == "stable":
        edges = [pair for pair in itertools.combinations(range(8), 2) if rng.random() < 0.3]
        write_csv("edges.csv", [("first", "second"), *((f"v{u}", f"v{v}") for u, v in edges)])
        solutions = [subset for subset in list_subsets(8) if not any(set(edge) <= set(subset) for edge in edges)]
        return (
            ["stable", "edges.csv", "--weights", "list.csv"],
            ["vertex"],
            [(f"v{index}",) for index in range(8)],
            solutions,
        )
    if kind in ("intervals", "rooms"):
        capacity = 1 if kind == "intervals" else 2
        spans = [(start, start + rng.integers(1, 5)) for start in rng.integers(0, 8, 8)]
        load = np.array([[start <= time_step < end for time_step in range(12)] for start, end in spans])
        solutions = [subset for subset in list_subsets(8) if load[subset].sum(axis=0).max() <= capacity]
        return ["intervals", "list.csv", "--capacity", capacity], ["start", "end"], spans, solutions
    endpoints = list(itertools.permutations("abcde", 2) if kind == "cycles" else itertools.combinations("abcde", 2))
    arcs = [(arc_index, *pair) for arc_index, pair in enumerate(endpoints)]
    command = ["path", "list.csv", "--source", "a", "--sink", "e"]
    if kind == "two-way":
        arcs += [(arc_index, head, tail) for arc_index, tail, head in arcs]
        command.append("--two-way")
    else:
        command.append("--one-way")
    solutions = list(iter_simple_paths(arcs, "a", "e"))
    if kind == "through":
        command += ["--through", "c"]
        solutions = [path for path in solutions if any("c" in endpoints[arc] for arc in path)]
    return command, ["from", "to"], endpoints, solutions


@pytest.mark.parametrize("seed", get_seeds(1))
@pytest.mark.parametrize("kind", ["assign", "path", "through", "cycles", "two-way", "stable", "intervals", "rooms"])
def test_all_queries_match_enumeration(kind, seed):
    rng = np.random.default_rng(seed)
    command, header, labels, solutions = create_problem(kind, rng)
    costs, hours, fuel = rng.integers(1, 20, (3, len(labels)))
    records = [(*label, *numbers) for label, *numbers in zip(labels, hours, costs, fuel / 10, strict=True)]
    write_csv("list.csv", [(*header, "hours", "price", "fuel"), *records])
    sample = solutions[len(solutions) // 2]
    max_hours = hours[sample].sum() + 3
    min_fuel = fuel[sample].sum() - 4
    command += ["--at-most", f"hours={max_hours}", "--at-least", "hours=2", "--at-least", f"fuel={min_fuel / 10}"]
    sign = -1 if command[0] in ("stable", "intervals") else 1
    feasible = [
        selected
        for selected in solutions
        if 2 <= hours[selected].sum() <= max_hours and fuel[selected].sum() >= min_fuel
    ]
    totals = sorted(sign * costs[selected].sum() for selected in feasible)
    within_gap = [selected for selected in feasible if sign * costs[selected].sum() <= totals[0] + 6]

    answer = run_cli_json(*command, "--gap", 6, "--top", 4)
    assert sign * answer["optimum"] == totals[0]
    assert [sign * solution["total"] for solution in answer["solutions"]] == totals[: min(4, len(within_gap))]
    assert {index for index, choice in enumerate(answer["choices"]) if choice["keep"]} == set().union(*within_gap)
    chosen = [choice["chosen"] for choice in answer["choices"]]
    reported_limits = [(limit["name"], limit["lower"], limit["upper"], limit["used"]) for limit in answer["limits"]]
    assert reported_limits == [
        ("hours", 2, max_hours, hours[chosen].sum()),
        ("fuel", min_fuel / 10, None, fuel[chosen].sum() / 10),
    ]

    choice = sample[0]
    forced_total = min(sign * costs[selected].sum() for selected in feasible if choice in selected)
    assert sign * run_cli_json(*command, "--force", f"#{choice + 1}")["optimum"] == forced_total
    assert sign * run_cli_json(*command, "--explain", f"#{choice + 1}")["explanation"]["forced"] == forced_total
    assert sign * run_cli_json(*command, "--method", "lp")["optimum"] == totals[0]
    for flags in (["--method", "one-dual", "--time-limit", 60], ["--time-limit", 0]):
        inexact_answer = run_cli_json(*command, "--bound", sign * (totals[0] + 6), *flags)
        assert all(inexact_answer["choices"][index]["keep"] for index in set().union(*within_gap))


COSTS = ",x,y,z / a,1,5,9 / b,5,1, / c,9,5,1"


@pytest.mark.parametrize(
    "uses",
    [
        ",x,y,z / a,9,1,1 / b,1,9, / c,1,1,2",
        "who,Z,x,y / c,2,1,1 / a,1,9,1 / b,n/a,1,9",
        ",x (h),y (h),z (h) / a,9,1,1 / b,1,9, / c,1,1,2",
        "9,1,1 / 1,9,0 / 1,1,2",
        "row,column,hours / c,z,2 / a,x,9 / a,y,1 / a,z,1 / b,x,1 / b,y,9 / c,x,1 / c,y,1",
    ],
)
def test_uses_file_is_aligned_with_costs(uses):
    answer = run_cli_json("assign", write_csv("costs.csv", COSTS), "--at-most", write_csv("uses.csv", uses) + "=4")
    assert (answer["optimum"], answer["limits"][0]["used"]) == (11, 4)


@pytest.mark.parametrize(
    ("uses", "message"),
    [
        (",x,y,z / a,9,,1 / b,1,9, / c,1,1,2", 'uses.csv: the use in row "a", column "y" is missing'),
        (",x,y,z / a,9,1,1 / b,1,9,", 'has no row "c"'),
        (",x,y,zz / a,9,1,1 / b,1,9, / c,1,1,2", 'column "zz" that the costs do not have; did you mean "z"'),
        ("9,1 / 1,9 / 1,1", "has 2 columns, but the costs have 3"),
        (",x,y,z / a,9,1,1 / b,1,lots,1 / c,1,1,2", 'line 3, column 3: the use "lots" is not a number'),
    ],
)
def test_mismatched_uses_file_is_rejected(uses, message):
    result = run_cli("assign", write_csv("costs.csv", COSTS), "--at-most", write_csv("uses.csv", uses) + "=4", status=2)
    assert message in result.stderr


def test_uses_sheet_is_not_read_as_costs():
    workbook = openpyxl.Workbook()
    workbook.active.title = "Hours"
    for line in [["", "y", "x"], ["b", 9, 1], ["a", 1, 9]]:
        workbook.active.append(line)
    prices = workbook.create_sheet("Prices")
    for line in [["", "x", "y"], ["a", 1, 5], ["b", 6, 1]]:
        prices.append(line)
    workbook.save("book.xlsx")
    assert run_cli_json("assign", "book.xlsx", "--at-most", "hours=5")["optimum"] == 11
    assert run_cli_json("assign", "-", "--at-most", "Hours=5", text=Path("book.xlsx").read_bytes())["optimum"] == 11
    assert 'did you mean "Hours"' in run_cli("assign", "book.xlsx", "--at-most", "hour=5", status=2).stderr


def test_uses_matrix_is_aligned_with_distance_matrix():
    write_csv("km.csv", ",p,q,r / p,0,1,5 / q,1,0,1 / r,5,1,0")
    command = ["path", "km.csv", "--source", "p", "--sink", "r", "--at-most", "tolls.csv=3"]
    write_csv("tolls.csv", ",r,q,p / r,,2,1 / q,2,,2 / p,1,2,")
    assert run_cli_json(*command)["optimum"] == run_cli_json(*command, "--two-way")["optimum"] == 5
    write_csv("tolls.csv", ",r,q,p / r,,2,1 / q,3,,2 / p,1,2,")
    assert "one way and" in run_cli(*command, "--two-way", status=2).stderr


@pytest.mark.parametrize(
    ("header", "flags", "optimum"),
    [
        ("cost,hours", ["--at-least", "cost=2", "--column", "cost=cost"], 2),
        ("cost,hours", ["--at-most", "hours=25"], 2),
        ("minutes,cost", ["--at-most", "cost=25", "--column", "cost=minutes"], 2),
        ("toll,minutes", ["--at-most", "toll=2"], 20),
        ("foo,bar", ["--at-most", "foo=2", "--minimize"], 20),
        ("foo,bar", ["--at-least", "foo=2", "--at-least", "bar=15", "--column", "cost=foo", "--minimize"], 2),
        ("toll,minutes", ["--at-least", "toll=2", "--column", "cost=toll"], 2),
        ("cost,hours", ["--at-most", "hours=15", "--at-most", "Hours=25"], 3),
        ("cost,hours", ["--at-most", "hours=25", "--at-most", "hours=15"], 3),
        ("cost,hours", ["--at-most", "hours=1,000"], 1),
        ("cost,hours", ["--at-most", "hours=20,5"], 2),
    ],
)
def test_cost_column_is_inferred(header, flags, optimum):
    write_csv("arcs.csv", f"from,to,{header} / s,t,1,30 / s,t,2,20 / s,t,3,10")
    assert run_cli_json("path", "arcs.csv", *flags)["optimum"] == optimum


def test_weight_column_is_inferred():
    write_csv("spans.csv", "start,end,staff / 0,1,5 / 1,2,6 / 2,3,7")
    assert run_cli_json("intervals", "spans.csv", "--at-most", "staff=11")["optimum"] == 2
    write_csv("spans.csv", "start,duration,fee / 0,1,5 / 1,2,6 / 3,3,7")
    assert run_cli_json("intervals", "spans.csv", "--at-most", "duration=4")["optimum"] == 12
    assert run_cli_json("intervals", "spans.csv", "--at-most", "fee=11")["optimum"] == 11
    command = [
        "stable",
        write_csv("edges.csv", "first,second / a,b"),
        "--weights",
        "items.csv",
        "--at-most",
        "weight=5",
    ]
    write_csv("items.csv", "vertex,weight,value / a,4,10 / b,5,7")
    assert run_cli_json(*command)["optimum"] == 10
    write_csv("items.csv", "vertex,weight,size / a,4,10 / b,5,7")
    command += ["--column", "weight=weight"]
    assert run_cli_json(*command)["optimum"] == 5
    assert "--method frank cannot obey" in run_cli(*command, "--method", "frank", status=2).stderr


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        ("from,to,cost,hours / s,t,1,2", ["--at-most", "huors=1"], 'did you mean "hours"'),
        ("from,to,cost,hours / s,t,1,2", ["--at-most", "hours"], "must be NAME=VALUE"),
        ("from,to,cost,hours / s,t,1,2", ["--at-least", "hours=many"], "--at-least hours must be a number"),
        ("from,to,cost,hours / s,t,1,2", ["--resources"], "--resources is for OR-Library"),
        ("from,to,cost,hours / s,t,1,2 / s,t,1,", ["--at-most", "hours=1"], "line 3, column 4: the use"),
        ("task,duration,predecessors,crew / a,1,,2 / b,1,a,2", ["--at-most", "crew=1"], "--at-most and --at-least"),
    ],
)
def test_invalid_limit_is_rejected(lines, flags, message):
    assert message in run_cli("path", write_csv("arcs.csv", lines), *flags, status=2).stderr


def test_forbidden_choice_needs_no_coefficient():
    write_csv("arcs.csv", "from,to,cost,hours / s,t,4,2 / s,t,inf,")
    assert run_cli_json("path", "arcs.csv", "--at-most", "hours=2")["optimum"] == 4


def test_infeasible_limit_is_named():
    result = run_cli("path", DATA / "tolls.csv", "--at-most", "toll=-1", status=1)
    assert "limit toll (at most -1) cannot be met: the least that a solution uses is 0" in result.stderr


def test_vertex_filtering_respects_limit():
    answer = run_cli_json(
        "path", DATA / "tolls.csv", "--at-most", "toll=3", "--vertices", "--gap", 0, "--plot", "path.svg"
    )
    kept = {choice["vertex"] for choice in answer["choices"] if choice["keep"]}
    assert (answer["optimum"], kept) == (39, {"Depot", "Junction", "Bridge", "Port"})


def test_reports_include_limit_activity_and_price():
    write_csv("hours.csv", HOURS.read_text().strip())
    command = [*CREWS, "--at-most", "hours.csv=30", "--ban", "Reserve,*"]
    summary = run_cli(*command, "--plot", "crews.svg").stdout
    line = re.search(r"Limit hours.csv \(at most 30\): \d+ used, price [\d.]+", summary)[0]
    assert max(map(len, summary.splitlines())) <= 80
    run_cli(*command, "-o", "page.html")
    assert line in Path("page.html").read_text("utf-8")
    run_cli(*command, "-o", "plan.xlsx")
    assert line in [row[0] for row in openpyxl.load_workbook("plan.xlsx")["Plan"].values]
    assert "will not write over" in run_cli(*command, "-o", "./hours.csv", status=2).stderr


def test_explain_reports_proof_by_search():
    write_csv("arcs.csv", "from,to,cost,hours / s,m,0,0 / m,t,0,4 / m,t,10,0 / s,t,8,1")
    command = ["path", "arcs.csv", "--at-most", "hours=3", "--explain", "s,m"]
    assert "it took a search" in run_cli(*command).stdout
    assert run_cli_json(*command)["explanation"]["by_search"]


def test_rcsp_file_with_three_resources_is_solved():
    write_csv("rcsp.txt", "3 3 3 / 0 0 0 / 9 3 9 / 0 0 0 / 0 2 0 / 0 0 0 / 1 2 1 1 1 1 / 2 3 1 1 1 1 / 1 3 7 1 1 1")
    assert run_cli_json("path", "rcsp.txt", "--resources")["optimum"] == 7


@pytest.mark.parametrize(("instance_number", "optimum"), RCSP_OPTIMA.items())
def test_rcsp_optima_match_published_values(data, instance_number, optimum):
    file = data / f"dag/rcsp{instance_number}.txt"
    answer = run_cli_json("path", file, "--resources")
    assert (answer["optimum"], answer["optimal"]) == (optimum, True)
