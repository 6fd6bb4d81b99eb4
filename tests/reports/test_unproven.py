"""Reports distinguish proven totals from bounds."""

import csv
import io
import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json
from support.samples import build_answer

import dualsieve as ds
from dualsieve._cli import compute_answer, terminal
from dualsieve._cli.options import OutputOptions
from dualsieve._cli.output import write_answer
from dualsieve._reports.plots.style import format_title

COSTS = [[1, 2], [2, 9]]


def test_banned_proven_is_true_only_for_exact_totals():
    edges = [(vertex, (vertex + 1) % 5) for vertex in range(5)] + [(5, 6)]
    subsets = (set(subset) for size in range(8) for subset in itertools.combinations(range(7), size))
    stable_sets = [subset for subset in subsets if not any({*edge} <= subset for edge in edges)]
    table = "first,second\n" + "\n".join(f"v{first},v{second}" for first, second in edges)
    records = list(csv.DictReader(io.StringIO(run_cli("stable", "-", "--format", "csv", text=table).stdout)))
    assert {record["banned_proven"] for record in records} == {"true", "false"}
    for record in records:
        expected = max(len(subset) for subset in stable_sets if int(record["vertex"][1]) not in subset)
        actual = float(record["banned"])
        assert actual == expected if record["banned_proven"] == "true" else actual >= expected


@pytest.mark.parametrize("sign", [1, -1])
def test_unproven_plan_reports_dual_bound_not_optimum(sign, monkeypatch, tmp_path):
    constraint = ds.Assignment(sign * np.array(COSTS), maximize=sign < 0)
    marginals = replace(
        constraint.marginals(), forced=sign * np.array([[3.0, 2], [2, 3]]), exact=False, optimal=False, _proven=None
    )
    monkeypatch.setattr(compute_answer, "_compute_marginals", lambda *_: marginals)
    with terminal.handle_errors():
        answer = build_answer(constraint, explain="0,0")
        for name in ("plan.txt", "plan.json"):
            write_answer(answer, OutputOptions(output=tmp_path / name), "-")
    summary = (tmp_path / "plan.txt").read_text()
    assert f"past the best total found {4 * sign}" in summary
    assert "optimum" not in summary.lower() and "stays best" not in summary
    (warning,) = json.loads((tmp_path / "plan.json").read_text())["warnings"]
    assert warning.endswith(f"no total is better than {3 * sign}")
    assert "not ruled out" in answer.state_names


def test_incomplete_filtering_is_stated_for_csv_and_plots(tmp_path, capsys):
    answer = build_answer(ds.Assignment(COSTS), bound="4")
    answer.filtering = replace(answer.filtering, complete=False)
    write_answer(answer, OutputOptions(output=tmp_path / "plan.csv"), "-")
    assert "not complete" in capsys.readouterr().err
    assert "keeps at most 2 of 4" in format_title(answer)


def test_ranking_warns_on_time_limit():
    report = run_cli_json("assign", "-", "--top", "2", "--time-limit", "0", text="n,x,y\na,1,2\nb,2,9")
    assert len(report["solutions"]) == 1
    assert report["warnings"] == ["the time limit came first: --top lists only what was found"]


def test_acyclic_route_is_listed_in_travel_order():
    report = run_cli_json("path", "-", "--top", "1", "--gap", "0", "--no-ranges", text="from,to,cost\nb,c,1\na,b,2")
    assert [arc["tail"] for arc in report["solutions"][0]["choices"]] == ["a", "b"]
    assert [arc["step"] for arc in report["choices"]] == [2, 1]
