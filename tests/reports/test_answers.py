"""Content of the text, CSV and JSON reports: cost ranges, swaps, wildcard bans, bounds, rooms, routes and schedules."""

import csv
import io
import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest
from rich.cells import cell_len
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from support.command_line import run_cli, run_cli_json
from support.samples import ADVERSARIAL_LABELS, build_answer, format_csv, format_matrix_csv, generate_dag_arcs

import dualsieve as ds
from dualsieve._cli.options import OutputOptions
from dualsieve._cli.output import write_answer
from dualsieve._reports.displayed_choices import DisplayedChoices

CREWS = Path(__file__).parents[2] / "examples/data/crews.csv"


def compute_optimum(costs, maximize=False):
    return costs[linear_sum_assignment(costs, maximize)].sum()


@pytest.fixture
def written(tmp_path):
    def write_report(answer, name="out.txt", **options):
        write_answer(answer, OutputOptions(output=tmp_path / name, **options), "input")
        text = (tmp_path / name).read_text("utf-8")
        return json.loads(text) if name.endswith(".json") else text

    return write_report


@pytest.mark.parametrize(
    ("name", "options", "expected_prefix"),
    [
        ("out.xlsx", [], b"PK"),
        ("out.csv", [], b"row,column,cost,chosen,forced,banned,regret,"),
        ("OUT.JSON", [], b'{\n  "optimum": 152'),
        ("out.html", [], b"<!DOCTYPE html>"),
        ("out.txt", [], b"Optimum 152"),
        ("out.csv", ["--format", "table"], b"Optimum 152"),
        ("out.xlsx", ["--format", "csv"], b"row,column"),
    ],
)
def test_suffix_selects_default_format(name, options, expected_prefix, tmp_path):
    run_cli("assign", CREWS, "-o", tmp_path / name, *options)
    assert [path.read_bytes()[: len(expected_prefix)] for path in tmp_path.iterdir()] == [expected_prefix]


def test_unsupported_suffix_format_and_infeasibility_are_reported(tmp_path):
    assert "gets the text summary" in run_cli("assign", CREWS, "-o", tmp_path / "out.xls").stderr
    assert "needs a file" in run_cli("assign", CREWS, "--format", "xlsx", status=2).stderr
    run_cli("assign", CREWS, "--lower", 2, "-o", tmp_path / "none.json", status=1)
    assert json.loads((tmp_path / "none.json").read_text())["feasible"] is False


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("shape", [(4, 4), (3, 5), (5, 3)])
def test_cost_ranges_match_reoptimization(shape, maximize):
    cents = np.random.default_rng(shape).integers(-300, 900, shape)
    sense = ["--maximize"] if maximize else []
    records = run_cli_json("assign", "-", *sense, text=format_matrix_csv(cents / 100))["choices"]
    chosen = np.reshape([record["chosen"] for record in records], shape)

    def is_still_optimal(flat_index, cost):
        changed = cents.copy()
        changed.flat[flat_index] = cost
        return changed[chosen].sum() == compute_optimum(changed, maximize)

    for flat_index, record in enumerate(records):
        for end, direction in [(record["lowest_cost"], -1), (record["highest_cost"], 1)]:
            if end is None:
                assert is_still_optimal(flat_index, direction * 10**6)
            else:
                assert end == round(end, 2)
                assert is_still_optimal(flat_index, round(100 * end)) and not is_still_optimal(
                    flat_index, round(100 * end) + direction
                )
        assert record["regret"] == round(record["regret"], 2)
    frame = ds.Assignment(cents / 100, maximize=maximize).marginals().to_frame(ranges=True)
    for name in ("lowest_cost", "highest_cost"):
        assert [end if np.isfinite(end) else None for end in frame[name]] == [record[name] for record in records]


def test_ranges_are_default_only_without_bound():
    assert "39 or less" in run_cli("assign", CREWS).stdout
    assert "39 or less" in run_cli("assign", CREWS, "--gap", 3, "--ranges").stdout
    assert "range" not in run_cli("assign", CREWS, "--gap", 3).stdout + run_cli("assign", CREWS, "--no-ranges").stdout
    header = run_cli("assign", CREWS, "--gap", 3, "--ranges", "--format", "csv").stdout.splitlines()[0]
    assert header.endswith("regret,keep,mandatory,lowest_cost,highest_cost")


@pytest.mark.parametrize("shape", [(6, 6), (4, 6), (6, 4)])
def test_swaps_transform_optimum_into_forced_optimum(shape):
    costs = np.random.default_rng(shape).integers(0, 4, shape)
    for row, column in np.ndindex(shape):
        answer = run_cli_json("assign", "-", "--explain", f"r{row},c{column}", text=format_matrix_csv(costs))
        if answer["explanation"]["keep"]:
            continue
        plan = {record["row"]: record["column"] for record in answer["choices"] if record["chosen"]}
        swaps = answer["explanation"]["swaps"]
        assert (swaps[0]["row"], swaps[0]["to"]) == (f"r{row}", f"c{column}")
        for swap in swaps:
            assert plan.pop(swap["row"], None) == swap["from"]
            if swap["to"]:
                plan[swap["row"]] = swap["to"]
        best = costs[row, column] + compute_optimum(np.delete(np.delete(costs, row, 0), column, 1))
        assert len(set(plan.values())) == len(plan) == min(shape)
        assert sum(costs[int(row_label[1:]), int(column_label[1:])] for row_label, column_label in plan.items()) == best
        assert sum(swap["change"] for swap in swaps) == best - compute_optimum(costs)


def test_swaps_precede_multipliers():
    text = run_cli("assign", CREWS, "--explain", "North,Airport", "--show", 0).stdout
    assert text.index("North    University  Airport") < text.index("In all: +29") < text.index("multipliers")


@pytest.mark.parametrize(
    "arguments",
    [
        ["path", CREWS.with_name("routes.csv"), "--explain", "Mill,Port"],
        ["path", CREWS.with_name("routes.csv"), "--vertices", "--explain", "Ferry"],
        ["intervals", CREWS.with_name("bookings.csv"), "--explain", "Chess club"],
        ["assign", CREWS, "--upper", 2, "--explain", "North,Airport"],
    ],
)
def test_swaps_sum_to_regret(arguments):
    answer = run_cli_json(*arguments)
    explanation = answer["explanation"]
    assert sum(swap["change"] for swap in explanation["swaps"]) == explanation["forced"] - answer["optimum"] != 0
    assert "In all" in run_cli(*arguments).stdout


def test_unassigned_rows_are_listed():
    text = "name,Early,Late\nAnn,1,9\nBob,9,1\nCy,5,5\nDi,6,6"
    assert "Unassigned: rows Cy, Di\n" in run_cli("assign", "-", text=text).stdout
    answer = run_cli_json("assign", "-", text=text)
    assert (answer["unassigned_rows"], answer["unassigned_columns"]) == (["Cy", "Di"], [])


@pytest.mark.parametrize("shape", [(5, 5), (4, 6), (6, 4)])
def test_wildcard_ban_removes_row_or_column(shape):
    costs = np.random.default_rng(shape).integers(0, 99, shape)
    for bans, remaining_costs in [
        (["r0,*"], costs[1:]),
        (["*,c0"], costs[:, 1:]),
        (["r0,*", "*:c0", "r1,"], costs[2:, 1:]),
    ]:
        answer = run_cli_json("assign", "-", *(f"--ban={ban}" for ban in bans), text=format_matrix_csv(costs))
        assert (answer["optimum"], answer["unrestricted_optimum"]) == (
            compute_optimum(remaining_costs),
            compute_optimum(costs),
        )
    sparse = ds.Assignment(coo_array(costs + 1))
    assert build_answer(sparse, ban=["0,*"]).marginals.optimum == compute_optimum(costs[1:] + 1)
    answer = build_answer(sparse, ban=["0,*"], force=["1,0"])
    assert answer.marginals.optimum == costs[1, 0] + 1 + compute_optimum(costs[2:, 1:] + 1)


def test_wildcard_ban_edge_cases():
    assert 'write "North,*"' in run_cli("assign", CREWS, "--ban", "North", status=2).stderr
    assert "leaves out" in run_cli("assign", CREWS, "--ban", "North,*", "--force", "North,Airport", status=2).stderr
    assert run_cli_json("assign", CREWS, "--upper", 6, "--ban", "North,*")["optimum"] == 21 + 19 + 25 + 18 + 37
    assert run_cli_json("path", CREWS.with_name("routes.csv"), "--ban", "*,Mill")["optimum"] == 13
    assert "there is no solution" in run_cli("assign", "-", "--ban", "b,*", text="n,x,y\na,1,\nb,2,").stdout
    assert run_cli_json("assign", "-", "--ban", "a,*", text="n,*,y\na,1,2\nb,3,9")["optimum"] == 5
    cardinality = ds.Cardinality([[1, 2, 3], [4, 5, 7], [1, 1, 1]], 0, 2, row_lower=[1, 2, 3], row_upper=3)
    assert build_answer(cardinality, ban=["2,*"]).marginals.optimum == 1 + 4 + 5


@pytest.mark.parametrize("flag", ["--force", "--ban", "--explain"])
def test_misspelled_label_gets_suggestion(flag):
    assert 'did you mean "Airport"' in run_cli("assign", CREWS, flag, "North,Airprot", status=2).stderr


@pytest.mark.parametrize("options", [{}, {"gap": "1%"}, {"top": 3, "explain": "#2"}, {"explain": "#1", "ban": ["#3"]}])
def test_summary_fits_80_columns(options, written):
    labels = [f"{label} {'very long ' * 20}{index}" for index, label in enumerate(ADVERSARIAL_LABELS)]
    costs = np.random.default_rng(0).random((10, 10)) * 1e12 / 7
    starts = np.datetime64("2026-03-02T08:00:00.123456") + np.arange(10) * 10**9
    for constraint in [
        ds.Assignment(costs[:, :7], labels=(labels, labels[:7])),
        ds.Intervals(starts, starts + 3 * 10**9, costs[0], groups=labels[:2] * 5, labels=labels),
        ds.DagPath(*generate_dag_arcs(0, 10, 25), 0, 9, labels=labels),
    ]:
        text = written(build_answer(constraint, **options), ranges=True)
        assert max(map(cell_len, text.splitlines())) <= 80
        assert "total without" in text


def test_only_unproven_totals_are_marked(written):
    # The shortest walk through arc 1 -> 2 revisits vertex 1, so no simple path attains its total.
    route = ds.ShortestPath([0, 1, 2, 1, 2, 0], [1, 2, 1, 3, 3, 3], [1, 1, 1, 1, 50, 7], 0, 3)
    answer = build_answer(route, time_limit=0)
    assert not answer.proven.all()
    assert [record["proven"] for record in written(answer, "out.json")["choices"]] == answer.proven.tolist()
    assert route.marginals(time_limit=0).to_frame().proven.tolist() == answer.proven.tolist()
    answer = build_answer(route)
    best, others = written(answer).split("Nearest alternatives")
    assert ">=" not in best.split("Best solution")[1]
    assert others.count(">=") == 2 * np.count_nonzero(~answer.proven)


def test_route_is_listed_in_travel_order_and_direction(written):
    roads = ds.ShortestPath([3, 1, 1, 0], [2, 0, 2, 3], [1, 1, 1, 9], 0, 3, directed=False, labels=list("abcd"))
    answer = build_answer(roads, top=1)
    lines = written(answer).split("Best solution\n")[1].splitlines()[1:4]
    assert [line.split()[:2] for line in lines] == [["a", "b"], ["b", "c"], ["c", "d"]]
    records = written(answer, "out.json")
    assert [record["step"] for record in records["choices"]] == [3, 1, 2, None]
    assert [record["head"] for record in records["solutions"][0]["choices"]] == ["b", "c", "d"]
    assert build_answer(roads, ban=["b,*"]).marginals.optimum == 9


def test_chosen_intervals_list_rooms(written):
    answer = build_answer(ds.Intervals([0, 1, 2, 3], [3, 4, 5, 6], [5, 5, 1, 5], capacity=2))
    assert [record["room"] for record in csv.DictReader(io.StringIO(written(answer, "out.csv")))] == ["1", "2", "", "1"]
    assert "weight  room" in written(answer)


@pytest.mark.parametrize("seed", range(3))
def test_schedule_matches_longest_paths(seed, written):
    tails, heads, _ = generate_dag_arcs(seed, 10, 20)
    tails, heads = np.delete([tails, heads], np.flatnonzero(heads == tails + 1)[::2], axis=1)
    tenths = np.append(np.random.default_rng(seed).integers(0, 50, 10), [0, 0])
    tails = np.r_[tails, [10] * 10, range(10)]
    heads = np.r_[heads, range(10), [11] * 10]
    graph = nx.DiGraph((tail, head, {"weight": -tenths[tail]}) for tail, head in zip(tails, heads, strict=True))
    from_source = nx.single_source_bellman_ford_path_length(graph, 10)
    to_sink = nx.single_source_bellman_ford_path_length(graph.reverse(), 11)
    path = ds.DagPath(tails, heads, tenths[tails] / 10, 10, 11, maximize=True)
    answer = build_answer(DisplayedChoices.from_project(path, tenths[:10] / 10))
    records = written(answer, "out.json")["choices"]
    assert len(records) == 10
    for task, record in enumerate(records):
        slack = to_sink[task] + from_source[task] - from_source[11]
        assert (record["earliest_start"], record["latest_start"]) == (
            -from_source[task] / 10,
            (slack - from_source[task]) / 10,
        )
        assert (record["float"], record["regret"], record["critical"]) == (slack / 10, slack / 10, slack == 0)
    assert "earliest start  latest start  float" in written(answer)


@pytest.mark.parametrize("seed", range(3))
def test_limits_apply_after_row_ban_in_all_reports(seed, written, tmp_path):
    costs, tenths = np.random.default_rng(seed).integers(0, 30, (2, 5, 5))
    rows = np.arange(1, 5)
    plans = [(tenths[rows, plan].sum(), costs[rows, plan].sum()) for plan in permutations(range(5), 4)]
    limit = sorted(plans)[10][0]
    constrained = ds.Assignment(costs).subject_to(tenths / 10, upper=limit / 10, labels=["hours"])
    best = min(cost for use, cost in plans if use <= limit)
    answer = build_answer(constrained, ban=["0,*"], gap="3", top=2, explain="1,1")
    assert written(answer, "out.json")["optimum"] == best
    assert f"Optimum {best} " in written(answer) and f"Optimum {best} " in written(answer, "out.html")
    write_answer(answer, OutputOptions(output=tmp_path / "out.xlsx"), "input")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Plan"]["A1"].value.startswith(f"Optimum {best} ")


def test_regret_is_zero_when_bound_beats_incumbent():
    answer = build_answer(ds.Assignment([[1, 2], [2, 9]]))
    answer.marginals = replace(answer.marginals, forced=np.array([[1.0, 1], [1, 10]]), exact=False, optimal=False)
    assert answer.regret.tolist() == [0, 0, 0, 6]


def test_task_list_report_uses_scheduling_terms(tmp_path):
    tasks = 'Task,Duration,Predecessors\nA,3,\nB,5,A\nC,10,A\nD,8,"B,C"'
    text = run_cli("path", "-", "--explain", "B", "--plot", tmp_path / "tasks.svg", text=tasks).stdout
    assert "The project takes 21; critical: 3 of 4 tasks" in text
    assert "B has a float of 5: it can start from 3 to 8" in text
    assert "has float" in (tmp_path / "tasks.svg").read_text()
    run_cli("path", "-", "-o", tmp_path / "tasks.xlsx", text=tasks)
    assert ("B", 5, 3, 8, 5, False) in openpyxl.load_workbook(tmp_path / "tasks.xlsx")["Plan"].values


def test_truncated_labels_stay_distinct():
    rows = [[f"{'Department of Long Names ' * 4}{end}", f"x{end}", 1] for end in ("north", "south")]
    text = run_cli("assign", "-", text=format_csv(["row", "column", "cost"], *rows)).stdout
    assert "north  xnorth" in text and "south  xsouth" in text


def test_edge_and_task_cost_ranges_are_nonnegative():
    roads = "from,to,cost\na,b,1\nb,c,1\na,c,7\nb,d,2\n"
    records = run_cli_json("path", "-", "--two-way", "--source", "a", "--sink", "c", text=roads)["choices"]
    assert [record["lowest_cost"] for record in records] == [0, 0, 2, 0]
    tasks = "Task,Duration,Predecessors\nA,1,\nB,9,A\nC,2,\n"
    assert [record["lowest_cost"] for record in run_cli_json("path", "-", text=tasks)["choices"]] == [0, 1, 0]
