"""The plan tables, and the warnings that precede them."""

import html
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from rich.cells import cell_len
from support.command_line import run_cli
from support.samples import ADVERSARIAL_LABELS, build_answer

import dualsieve as ds
from dualsieve._cli import terminal
from dualsieve._cli.options import OutputOptions
from dualsieve._cli.output import write_answer
from dualsieve._reports import messages, plan
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.plan_table import PlanTable


def with_headers(constraint, **headers):
    return replace(DisplayedChoices.from_constraint(constraint), headers=headers)


def read_summary_sheet(file):
    rows = openpyxl.load_workbook(file)["Summary"].values
    return [[cell for cell in row if cell is not None] for row in rows]


def test_each_note_appears_once_per_report(tmp_path):
    cycle_csv = "first,second\na,b\nb,c\nc,d\nd,a"
    for name in ("out.json", "out.html", "out.xlsx"):
        notes = run_cli("stable", "-", "--gap", "0,5", "-o", tmp_path / name, text=cycle_csv).stderr.splitlines()
    notes = ["read standard input" if line.startswith("read ") else line for line in notes]
    answer = json.loads((tmp_path / "out.json").read_text())
    assert list(answer)[-2:] == ["warnings", "assumptions"]
    assert sorted(answer["warnings"] + answer["assumptions"]) == sorted(notes)
    assert "not chordal" in answer["warnings"][-1] and answer["assumptions"][0] == "--gap 0,5 is read as 0.5"
    top_of_page = html.unescape((tmp_path / "out.html").read_text("utf-8").partition("<h1>")[0])
    top_of_sheet = "\n".join(row[0] for row in read_summary_sheet(tmp_path / "out.xlsx")[: len(notes)])
    for top in (top_of_page, top_of_sheet):
        assert [top.lower().count(line.lower()) for line in notes] == [1] * len(notes)


def test_warnings_are_deduplicated_and_scoped_to_command(capsys):
    with terminal.handle_errors():
        terminal.emit_warning("odd")
        terminal.emit_warning("odd")
        assert terminal.get_recorded_messages() == (("odd",), ())
    assert (capsys.readouterr().err, terminal.get_recorded_messages()) == ("warning: odd\n", ((), ()))


def test_infeasible_report_lists_assumptions():
    result = run_cli("assign", "-", "--format", "json", text="n,x,y\na,1,\nb,2,", status=1)
    assert json.loads(result.stdout)["assumptions"] == ["read standard input"]


def test_plan_lists_pairs_and_row_totals():
    scores = [[0.1, 0.2, 9], [8, 7, 0.4], [9, 9, 9]]
    papers = ds.Cardinality(scores, 1, 1, row_lower=0, row_upper=2, labels=(["Ann", "Bob", "Cy"], list("xyz")))
    displayed_choices = with_headers(papers, row="Reviewer", column="Paper", cost="Expertise score")
    assert messages.format_result(build_answer(displayed_choices)) == "Lowest total Expertise score: 0.7"
    pairs, totals = plan.build_plan_tables(build_answer(displayed_choices))
    assert pairs.headers == ["Reviewer", "Paper", "Expertise score"]
    assert pairs.rows == [["Ann", "x", 0.1], ["Ann", "y", 0.2], ["Bob", "z", 0.4]]
    assert totals.rows == [["Ann", 2, pytest.approx(0.3)], ["Bob", 1, 0.4], ["Cy", 0, 0]]
    assert plan.build_plan_tables(build_answer(displayed_choices, ban=["Cy,*"]))[0].headers == pairs.headers


def test_per_row_limits_add_no_plan_columns():
    hours = [[2, 3], [4, 5]]
    jobs = ds.Assignment([[1, 9], [9, 1]]).subject_to(hours, upper=6, axis=1).subject_to(hours, 0, labels="hours")
    answer = build_answer(jobs)
    assert plan.build_plan_tables(answer)[0].rows == [["0", "0", 1, 2], ["1", "1", 1, 5]]
    assert [row[2] for row in plan.build_limit_tables(answer)[0].rows] == [2, 5, 7]


def test_route_table_is_ordered_and_totals_truncated_rows(monkeypatch):
    roads = ds.ShortestPath([3, 1, 1, 0], [2, 0, 2, 3], [1, 2, 3, 9], 0, 3, directed=False, labels=list("abcd"))
    monkeypatch.setattr(plan, "MAX_TABLE_ROWS", 2)
    (route,) = plan.build_plan_tables(build_answer(roads))
    assert (route.rows, route.omitted_row_count, route.total[-1]) == ([["1", "a", "b", 2], ["2", "b", "c", 3]], 1, 6)
    path = ds.DagPath([1, 0, 0], [2, 1, 2], [1, 2, 9], 0, 2).subject_to([4, 0.5, 1], upper=7, labels="toll")
    (route,) = plan.build_plan_tables(build_answer(DisplayedChoices.from_vertices(path)))
    assert route.rows == [["1", "0", "1", 2, 0.5], ["2", "1", "2", 1, 4]]


def test_change_tables_list_banned_and_forced_totals():
    banned_table, forced_table = plan.build_sensitivity_tables(
        build_answer(ds.Knapsack([6, 10, 12], [1, 2, 3], 5), force=["1"])
    )
    assert (banned_table.rows, forced_table.rows) == ([["1", "no plan", ""], ["2", 16, 6]], [["0", 16, 6]])


def test_custom_plan_marks_soft_violations_in_all_reports(tmp_path):
    """With 2 people and a soft lower limit of 3, each day has a violation of 1 at penalty 10. A forced day off adds
    another.
    """
    days = [f"d{day}" for day in range(60)]
    line = ds.Regular(np.zeros((60, 2)), [[0, 0]], 0, [0], labels=(days, ["off", "on"]))
    roster = ds.stack([line, line], labels=["Ann", "Bo,b"]).subject_to(1, [0, 3], axis=0, under=10)

    def build_plan_tables(chosen):
        working = chosen.reshape(2, 60, 2)[:, :, 1].sum(axis=0).tolist()
        marked = {(0, day + 1) for day in range(60) if working[day] < 2}
        return [
            PlanTable(
                ADVERSARIAL_LABELS[4],
                [ADVERSARIAL_LABELS[0], *["Day"] * 60],
                [[text, *working] for text in ADVERSARIAL_LABELS],
                marked,
            )
        ]

    answer = build_answer(
        replace(DisplayedChoices.from_constraint(roster), build_plan=build_plan_tables),
        force=["Bo,b,d1,off"],
        time_limit=20,
    )
    for name in ("out.txt", "out.json", "out.html", "out.xlsx"):
        write_answer(answer, OutputOptions(output=tmp_path / name, show=2), "input")
    lines = (tmp_path / "out.txt").read_text("utf-8").splitlines()
    assert len(lines) < 30 and max(map(cell_len, lines)) <= 80
    assert "  ... and 8 more lines and 53 more columns (--show lists more)" in lines
    assert sum("1!" in line for line in lines) == 1
    assert json.loads((tmp_path / "out.json").read_text())["penalty"] == 610
    page = (tmp_path / "out.html").read_text("utf-8")
    assert page.count(' marked">1<') == 1 and "<img" not in page and page.count("<script") == 2
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"] for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"} and set(ADVERSARIAL_LABELS) <= {
        cell.value for cell in cells
    }
    assert [cell.value for cell in cells if cell.fill.fgColor.rgb.endswith("FFE9B3")] == [1]
    assert (
        "120 limits, 60 missed"
        in messages.format_headline(replace(answer, displayed=replace(answer.displayed, build_plan=None)))[1]
    )


def test_workbook_has_gantt_chart(tmp_path):
    run_cli("path", "-", "-o", tmp_path / "out.xlsx", text='Task,Duration,Predecessors\nA,2,\nB,1,A\nC,3,A\nD,1,"B,C"')
    marks = {"1F4E79": "#", "9DC3E6": "+", "DDE1E6": "-"}
    chart = {
        row[0].value: "".join(marks.get(cell.fill.fgColor.rgb[2:], " ") for cell in row[5:11])
        for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"]
    }
    assert [chart[task] for task in "ABCD"] == ["##    ", "  +-- ", "  ### ", "     #"]
